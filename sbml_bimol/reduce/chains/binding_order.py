"""This module chooses the order in which each chain binds its reactants, one molecule at a time.

Chains whose orders begin alike share complexes, and a greedy search makes them share as many as it can. A *target* is
the multiset of reactants that a chain must bring together.
"""

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import Literal

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.model import Counts
from sbml_bimol.reduce.chains.plan import Multiset, Tree, contains, multiset

# The preference decides between orders that share equally well. It favours complexes that the last step can recycle,
# the paper's orders, or binding the scarce or the abundant species first.
BindingPreference = Literal["recycle", "paper", "scarce", "abundant"]

# This lists molecules in the order in which they bind. Each prefix of it stands for a complex.
_BindingOrder = tuple[str, ...]


def shared_chains(
    channels: Sequence[Channel], preference: BindingPreference, first_order_start: bool, amounts: dict[str, float]
) -> dict[Multiset, Tree]:
    """Return a chain for each distinct set of reactants among the channels, so that they share many complexes.

    With `first_order_start`, the first complex forms from one molecule instead of two. The `amounts` of the species
    matter only to the preferences "scarce" and "abundant".
    """
    search = _BindingOrderSearch(channels, preference, amounts)
    search.extend(prefix=(), targets=list(search.channels_by_target), added=1 if first_order_start else 2)
    return {target: chain_tree(order, first_order_start) for target, order in search.orders.items()}


def chain_tree(order: Sequence[str], first_order_start: bool) -> Tree:
    """Return the tree of a chain that binds molecules in this order.

    With `first_order_start`, the first molecule becomes a complex on its own.
    """
    tree: Tree = (order[0],) if first_order_start else order[0]
    for species in order[1:]:
        tree = (tree, species)
    return tree


class _BindingOrderSearch:
    """This class builds binding orders greedily from their common prefixes, and collects them in `orders`."""

    def __init__(self, channels: Sequence[Channel], preference: BindingPreference, amounts: dict[str, float]) -> None:
        self._preference = preference
        self._amounts = amounts
        self.orders: dict[Multiset, _BindingOrder] = {}
        self.channels_by_target: dict[Multiset, list[Channel]] = {}
        for channel in channels:
            self.channels_by_target.setdefault(multiset(channel.reactants), []).append(channel)
        # The rank breaks the last ties. As in the paper, the species of a reaction come by rising stoichiometry.
        self._rank: dict[str, int] = {}
        for channel in sorted(channels, key=lambda channel: -channel.order):
            for species in sorted(channel.reactants, key=channel.reactants.__getitem__):
                self._rank.setdefault(species, len(self._rank))

    def extend(self, prefix: _BindingOrder, targets: list[Multiset], added: int) -> None:
        """Find an order that begins with `prefix` for each of the targets, and store it in `orders`.

        The prefix is extended by `added` molecules, in as few ways as the greedy choice needs to serve all targets.
        Each of those extensions is then extended in turn.
        """
        served: dict[_BindingOrder, list[Multiset]] = {}
        for target in targets:
            if sum(self._reactants(target).values()) == len(prefix) + 1:  # Only the last step is left.
                self.orders[target] = next(self._extensions(target, prefix, added=1))
                continue
            for extension in self._extensions(target, prefix, added):
                served.setdefault(extension, []).append(target)
        queue = [(self._cost(extension, served[extension]), extension) for extension in served]
        heapq.heapify(queue)
        while queue:
            _, extension = heapq.heappop(queue)
            waiting = [target for target in served[extension] if target not in self.orders]
            if len(waiting) == len(served[extension]):
                self.extend(extension, waiting, added=1)
            elif waiting:  # A better extension took some of its targets, so its cost is out of date.
                served[extension] = waiting
                heapq.heappush(queue, (self._cost(extension, waiting), extension))

    def _reactants(self, target: Multiset) -> Counts:
        """Return the molecule counts of a target."""
        return self.channels_by_target[target][0].reactants

    def _extensions(self, target: Multiset, prefix: _BindingOrder, added: int) -> Iterator[_BindingOrder]:
        """Yield each way to lengthen the prefix by `added` molecules that the target still needs."""
        unbound = Counter(self._reactants(target)) - Counter(prefix)
        for molecules in combinations_with_replacement(sorted(unbound, key=self._rank.__getitem__), added):
            if contains(unbound, Counter(molecules)):
                yield prefix + molecules

    def _cost(self, prefix: _BindingOrder, targets: list[Multiset]) -> tuple[float, ...]:
        """Return the sort key of a complex that would serve these targets. The lowest key is the best.

        Serving more targets comes first, then the preference, and last the rank of the species.
        """
        held = Counter(prefix)
        is_homodimer = len(prefix) == 2 and len(held) == 1
        ranks = [self._rank[species] for species in prefix]
        if self._preference == "paper":
            # Its single chains start with two different species, and its shared ones run through a species at a time.
            return (-len(targets), is_homodimer and len(targets) == 1, *ranks)
        if self._preference == "recycle":
            channels = [channel for target in targets for channel in self.channels_by_target[target]]
            recycling = sum(contains(channel.products, held) for channel in channels)
            return (-len(targets), -recycling, is_homodimer, *ranks)
        total_amount = sum(self._amounts[species] for species in prefix)
        return (-len(targets), total_amount if self._preference == "scarce" else -total_amount, *ranks)
