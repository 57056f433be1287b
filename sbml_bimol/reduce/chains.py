"""Binding orders: one reactant at a time, sharing as many complexes as a greedy choice finds."""

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import Literal

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.model import Counts
from sbml_bimol.reduce.plan import Multiset, Tree, contains, multiset

# What decides between orders that share equally well.
Preference = Literal["recycle", "paper", "scarce", "abundant"]

Order = tuple[str, ...]


def chain_tree(order: Sequence[str], first_order_start: bool) -> Tree:
    tree: Tree = (order[0],) if first_order_start else order[0]
    for species in order[1:]:
        tree = (tree, species)
    return tree


def group_by_reactants(channels: Sequence[Channel]) -> dict[Multiset, list[Channel]]:
    groups: dict[Multiset, list[Channel]] = {}
    for channel in channels:
        groups.setdefault(multiset(channel.reactants), []).append(channel)
    return groups


class _Planner:
    def __init__(self, channels: Sequence[Channel], preference: Preference, amounts: dict[str, float]) -> None:
        self.groups = group_by_reactants(channels)
        self.preference, self.amounts = preference, amounts
        self.orders: dict[Multiset, Order] = {}
        self.rank: dict[str, int] = {}
        # The paper lists the species of a reaction by rising stoichiometry.
        for channel in sorted(channels, key=lambda channel: -channel.order):
            for species in sorted(channel.reactants, key=channel.reactants.__getitem__):
                self.rank.setdefault(species, len(self.rank))

    def _reactants(self, target: Multiset) -> Counts:
        return self.groups[target][0].reactants

    def _extensions(self, target: Multiset, prefix: Order, size: int) -> Iterator[Order]:
        left = Counter(self._reactants(target)) - Counter(prefix)
        for added in combinations_with_replacement(sorted(left, key=self.rank.__getitem__), size):
            if contains(left, Counter(added)):
                yield prefix + added

    def _cost(self, prefix: Order, targets: list[Multiset]) -> tuple[float, ...]:
        held = Counter(prefix)
        repeats = len(prefix) == 2 and len(held) == 1
        position = [self.rank[species] for species in prefix]
        if self.preference == "paper":
            # Its single chains start with two different species, its shared ones run through a species at a time.
            return (-len(targets), repeats and len(targets) == 1, *position)
        if self.preference == "recycle":
            recyclable = sum(contains(c.products, held) for target in targets for c in self.groups[target])
            return (-len(targets), -recyclable, repeats, *position)
        sign = 1.0 if self.preference == "scarce" else -1.0
        return (-len(targets), sign * sum(self.amounts[species] for species in prefix), *position)

    def branch(self, prefix: Order, targets: list[Multiset], size: int) -> None:
        """Extend a complex by `size` molecules, in as few ways as will serve all the targets."""
        candidates: dict[Order, list[Multiset]] = {}
        for target in targets:
            if self.groups[target][0].order == len(prefix) + 1:
                self.orders[target] = next(self._extensions(target, prefix, 1))
                continue
            for extension in self._extensions(target, prefix, size):
                candidates.setdefault(extension, []).append(target)
        queue = [(self._cost(extension, served), extension) for extension, served in candidates.items()]
        heapq.heapify(queue)
        while queue:
            _, extension = heapq.heappop(queue)
            waiting = [target for target in candidates[extension] if target not in self.orders]
            if len(waiting) == len(candidates[extension]):
                self.branch(extension, waiting, 1)
            elif waiting:
                candidates[extension] = waiting
                heapq.heappush(queue, (self._cost(extension, waiting), extension))


def shared_chains(
    channels: Sequence[Channel], preference: Preference, first_order_start: bool, amounts: dict[str, float]
) -> dict[Multiset, Tree]:
    planner = _Planner(channels, preference, amounts)
    planner.branch((), list(planner.groups), 1 if first_order_start else 2)
    return {target: chain_tree(order, first_order_start) for target, order in planner.orders.items()}
