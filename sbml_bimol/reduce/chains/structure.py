"""This module turns binding trees into complexes and last steps that meet the stoichiometric condition.

The condition is that a last step changes the state as the original reaction did, if each complex is counted as the
molecules that it holds. As in the paper, *gamma* says how many of each complex a last step makes.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from sbml_bimol.errors import InputError
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.model import equation
from sbml_bimol.options.chain import Chain
from sbml_bimol.reduce.chains.binding_order import chain_tree
from sbml_bimol.reduce.chains.plan import (
    Complex,
    Family,
    LastStep,
    Multiset,
    Part,
    Structure,
    Tree,
    complexes_among,
    contains,
    multiset,
)


def build_structure(
    channels: Sequence[Channel],
    trees: Mapping[Multiset, Tree],
    choices: Mapping[str, Chain],
    recycle: bool,
    first_order_start: bool,
    levels: int,
) -> Structure:
    """Return the complexes and last steps that replace the channels.

    `trees` has the planned tree for each set of reactants, and `choices` overrides that for single channels, by label.
    With `recycle`, a last step leaves a complex intact if the products contain all that it holds. With
    `first_order_start`, a chain starts from a single molecule. `levels` is the number of copies of each complex. An
    `InputError` is raised for a choice that names no channel, or whose order or gamma does not suit it.
    """
    if unknown := choices.keys() - {channel.label for channel in channels}:
        raise InputError(f"a chain is given for {min(unknown)!r}, which is not a reaction that gets one")
    builder = _ChainBuilder(recycle=recycle)
    steps = []
    coexisting = 1
    for channel in channels:
        choice = choices.get(channel.label, Chain())
        if channel.sensing:
            tree = _sensing_tree(channel, choice, first_order_start)
        else:
            tree = _chosen_tree(channel, trees[multiset(channel.reactants)], choice, first_order_start)
        steps.append(builder.add_chain(channel, tree, choice))
        coexisting = max(coexisting, _coexisting_complexes(tree))
    return Structure(
        complexes=builder.complexes,
        last_steps=steps,
        families=_group_families(steps, levels),
        coexisting_complexes=coexisting,
    )


def _group_families(steps: Sequence[LastStep], levels: int) -> list[Family]:
    """Group the chains that are connected by shared complexes.

    A family in which every last step recycles its complex gets one level, since more would do nothing for it.
    """
    steps_through: dict[int, list[int]] = {}  # This has the positions of the steps for each complex not yet reached.
    for position, step in enumerate(steps):
        for index in step.bindings:
            steps_through.setdefault(index, []).append(position)
    families = []
    while steps_through:
        complexes = [next(iter(steps_through))]
        positions: set[int] = set()
        for index in complexes:  # The list grows during the loop, which makes this a breadth-first search.
            for position in steps_through.pop(index, ()):
                if position not in positions:
                    positions.add(position)
                    complexes.extend(steps[position].bindings)
        members = [steps[position] for position in sorted(positions)]
        needs_levels = any(step.consumes_complex for step in members)
        families.append(Family(complexes=sorted(set(complexes)), steps=members, levels=levels if needs_levels else 1))
    return families


def _leaves(tree: Tree) -> list[str]:
    """Return the molecules of a tree from left to right. For a chain, that is the binding order."""
    if isinstance(tree, str):
        return [tree]
    return [leaf for branch in tree for leaf in _leaves(branch)]


def _chosen_tree(channel: Channel, planned: Tree, choice: Chain, first_order_start: bool) -> Tree:
    """Return the planned tree of a channel, or a chain in its place if the choice sets the order or the start.

    An `InputError` is raised unless the order lists exactly the channel's reactants.
    """
    if choice.order is None and choice.first_order_start is None:
        return planned
    order = _leaves(planned) if choice.order is None else choice.order
    if Counter(order) != Counter(channel.reactants):
        needed = equation(channel.reactants, {}, "")
        raise InputError(f"the binding order of {channel.label} must list each molecule of {needed} once")
    if choice.first_order_start is not None:
        first_order_start = choice.first_order_start
    # Two molecules that met at once would form no complex at all.
    return chain_tree(order, first_order_start=first_order_start or channel.order == 2)


def _sensing_tree(channel: Channel, choice: Chain, first_order_start: bool) -> Tree:
    """Return the tree of a chain that reads its reactants without binding them.

    No step of it has the same species twice, which some simulators would read as X*(X-1).
    """
    distinct = list(channel.reactants)
    repeats = Counter(channel.reactants) - Counter(distinct)
    planned = chain_tree([*distinct, *repeats.elements()], first_order_start=False)
    order = _leaves(_chosen_tree(channel, planned, choice, first_order_start))
    # Only the last step can take a molecule, so a species that is consumed moves to the end.
    for consumed in Counter(channel.reactants) - Counter(channel.products):
        order.remove(consumed)
        order.append(consumed)
    starts_alone = first_order_start or bool(choice.first_order_start) or order[0] == order[1]
    return chain_tree(order, first_order_start=starts_alone)


def _coexisting_complexes(tree: Tree) -> int:
    """Return how many complexes must exist at once to put a tree together, which is its Strahler number."""
    if isinstance(tree, str):
        return 0
    needs = [_coexisting_complexes(branch) for branch in tree]
    if len(needs) == 2:
        # The more demanding part is finished first, and then waits while the other is put together.
        return max(max(needs), min(needs) + 1)
    return max(1, *needs)


class _ChainBuilder:
    """This class builds chains one by one, and collects their `complexes`. Complexes with the same parts are shared."""

    def __init__(self, *, recycle: bool) -> None:
        self._recycle = recycle
        self.complexes: list[Complex] = []
        self._index_of: dict[tuple[Part | bool, ...], int] = {}

    def add_chain(self, channel: Channel, tree: Tree, choice: Chain) -> LastStep:
        """Add the complexes of a channel's tree, and return its last step."""
        bindings: list[int] = []
        parts = tuple(self._add_part(branch, channel, bindings) for branch in tree)
        if choice.gamma is not None:
            gamma = _given_gamma(channel, choice.gamma, bindings)
        elif self._recycle:
            gamma = self._recycling_gamma(channel, parts)
        else:
            gamma = {}
        products = self._products(channel, parts, gamma)
        return LastStep(channel=channel, parts=parts, products=products, bindings=tuple(bindings))

    def _add_part(self, tree: Tree, channel: Channel, bindings: list[int]) -> Part:
        """Return the species or the complex that a tree stands for, adding any complexes that do not exist yet.

        Every complex of the tree is appended to `bindings`, after its own parts.
        """
        if isinstance(tree, str):
            return tree
        parts = tuple(self._add_part(branch, channel, bindings) for branch in tree)
        key = (channel.sensing, *sorted(parts, key=repr))  # A sensing chain cannot share with one that binds.
        if key not in self._index_of:
            self._index_of[key] = len(self.complexes)
            self.complexes.append(Complex(parts=parts, holds=dict(Counter(_leaves(tree))), channels=[]))
        index = self._index_of[key]
        if index not in bindings:
            self.complexes[index].channels.append(channel)
        bindings.append(index)
        return index

    def _recycling_gamma(self, channel: Channel, parts: tuple[Part, ...]) -> dict[int, int]:
        """Return the gamma that gives back each complex of a last step whose molecules are all among the products."""
        gamma: Counter[int] = Counter()
        products_left = Counter(channel.products)
        for index in complexes_among(parts):
            holds = self.complexes[index].holds
            if contains(products_left, holds):
                products_left.subtract(holds)
                gamma[index] += 1
        return gamma

    def _products(self, channel: Channel, parts: tuple[Part, ...], gamma: Mapping[int, int]) -> dict[Part, int]:
        """Return the products of a last step: the complexes of `gamma`, and the original products not held in them.

        An `InputError` is raised if those complexes hold more than the original products.
        """
        products: dict[Part, int] = {}
        products.update(channel.products.items())
        # What a sensing chain has read was never taken, and so is not given back.
        withheld = dict.fromkeys(complexes_among(parts), 1) if channel.sensing else gamma
        for index, copies in withheld.items():
            for species, count in self.complexes[index].holds.items():
                products[species] = products.get(species, 0) - copies * count
        products.update(gamma.items())
        for part, count in products.items():
            if count < 0:
                raise InputError(
                    f"gamma {tuple(gamma.values())} is infeasible for {channel.label}: "
                    f"its last step would make {count} {part}"
                )
        return {part: count for part, count in products.items() if count}


def _given_gamma(channel: Channel, counts: Sequence[int], bindings: list[int]) -> dict[int, int]:
    """Return the gamma that the user gave for a chain by the index of each complex, or raise `InputError`."""
    complexes = list(dict.fromkeys(bindings))
    if len(counts) != len(complexes) or any(count < 0 or count % 1 for count in counts):
        raise InputError(f"gamma of {channel.label} needs {len(complexes)} whole numbers, none of them negative")
    return {index: int(count) for index, count in zip(complexes, counts, strict=True)}
