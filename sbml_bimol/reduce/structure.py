"""From trees to complexes and last steps that meet the stoichiometric condition."""

from collections import Counter
from collections.abc import Mapping, Sequence

from sbml_bimol.errors import InputError
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.model import equation
from sbml_bimol.options.chain import Chain
from sbml_bimol.reduce.chains import chain_tree
from sbml_bimol.reduce.plan import Complex, Family, LastStep, Multiset, Part, Structure, Tree, contains, multiset


def build_structure(
    channels: Sequence[Channel],
    trees: Mapping[Multiset, Tree],
    choices: Mapping[str, Chain],
    recycle: bool,
    first_order_start: bool,
    levels: int,
) -> Structure:
    if unknown := choices.keys() - {channel.label for channel in channels}:
        raise InputError(f"a chain is given for {min(unknown)!r}, which is not a reaction that gets one")
    builder = _Builder()
    steps, coexisting = [], 1
    for channel in channels:
        choice = choices.get(channel.label, Chain())
        if channel.sensing:
            tree = _sensing_tree(channel, choice, first_order_start)
        else:
            tree = _chosen_tree(channel, trees[multiset(channel.reactants)], choice, first_order_start)
        bindings: list[int] = []
        parts = tuple(builder.part(branch, channel, bindings) for branch in tree)
        gamma = builder.gamma(channel, choice, parts, bindings, recycle)
        steps.append(LastStep(channel, parts, builder.products(channel, parts, gamma), tuple(bindings)))
        coexisting = max(coexisting, _coexisting(tree))
    return Structure(builder.complexes, steps, _families(steps, levels), coexisting)


def _families(steps: Sequence[LastStep], levels: int) -> list[Family]:
    users: dict[int, list[int]] = {}
    for position, step in enumerate(steps):
        for index in step.bindings:
            users.setdefault(index, []).append(position)
    families = []
    while users:
        indices, members = [next(iter(users))], set[int]()
        for index in indices:
            fresh = set(users.pop(index, ())) - members
            members |= fresh
            indices += [other for position in fresh for other in steps[position].bindings]
        own = [steps[position] for position in sorted(members)]
        families.append(Family(sorted(set(indices)), own, levels if any(step.uses_up for step in own) else 1))
    return families


def _leaves(tree: Tree) -> list[str]:
    return [tree] if isinstance(tree, str) else [leaf for branch in tree for leaf in _leaves(branch)]


def _chosen_tree(channel: Channel, planned: Tree, choice: Chain, first_order_start: bool) -> Tree:
    if choice.order is None and choice.first_order_start is None:
        return planned
    order = _leaves(planned) if choice.order is None else choice.order
    if Counter(order) != Counter(channel.reactants):
        needed = equation(channel.reactants, {}, "")
        raise InputError(f"the binding order of {channel.label} must list each molecule of {needed} once")
    start = first_order_start if choice.first_order_start is None else choice.first_order_start
    return chain_tree(order, start or channel.order == 2)


def _sensing_tree(channel: Channel, choice: Chain, first_order_start: bool) -> Tree:
    """No step repeats a species, which some simulators would read as X*(X-1)."""
    order = [*channel.reactants, *(Counter(channel.reactants) - Counter(channel.reactants.keys())).elements()]
    order = _leaves(_chosen_tree(channel, chain_tree(order, False), choice, first_order_start))
    for taken in Counter(channel.reactants) - Counter(channel.products):  # Only the last step can take a molecule.
        order.remove(taken)
        order.append(taken)
    return chain_tree(order, first_order_start or bool(choice.first_order_start) or order[0] == order[1])


def _coexisting(tree: Tree) -> int:
    """The Strahler number: one finished complex waits while the other part is put together."""
    if isinstance(tree, str):
        return 0
    needs = sorted((_coexisting(branch) for branch in tree), reverse=True)
    return max(1, needs[0], needs[-1] + 1 if len(needs) == 2 else 0)


class _Builder:
    def __init__(self) -> None:
        self.complexes: list[Complex] = []
        self._index: dict[tuple[Part | bool, ...], int] = {}

    def part(self, tree: Tree, channel: Channel, bindings: list[int]) -> Part:
        if isinstance(tree, str):
            return tree
        parts = tuple(self.part(branch, channel, bindings) for branch in tree)
        key = (channel.sensing, *sorted(parts, key=repr))
        if key not in self._index:
            self._index[key] = len(self.complexes)
            self.complexes.append(Complex(parts, dict(Counter(_leaves(tree))), []))
        index = self._index[key]
        if index not in bindings:
            self.complexes[index].channels.append(channel)
        bindings.append(index)
        return index

    def gamma(
        self, channel: Channel, choice: Chain, parts: tuple[Part, ...], bindings: list[int], recycle: bool
    ) -> dict[int, int]:
        own = list(dict.fromkeys(bindings))
        if choice.gamma is not None:
            if len(choice.gamma) != len(own) or any(count < 0 or count % 1 for count in choice.gamma):
                raise InputError(f"gamma of {channel.label} needs {len(own)} whole numbers, none of them negative")
            return {index: int(count) for index, count in zip(own, choice.gamma, strict=True)}
        gamma: Counter[int] = Counter()
        left = Counter(channel.products)
        for part in parts if recycle else ():
            if isinstance(part, int) and contains(left, self.complexes[part].holds):
                left.subtract(self.complexes[part].holds)
                gamma[part] += 1
        return gamma

    def products(self, channel: Channel, parts: tuple[Part, ...], gamma: Mapping[int, int]) -> dict[Part, int]:
        products: dict[Part, int] = {species: count for species, count in channel.products.items()}  # noqa: C416
        # What a sensing chain has read was never taken, and so is not given back.
        for index, count in (
            {part: 1 for part in parts if isinstance(part, int)} if channel.sensing else gamma
        ).items():
            for species, held in self.complexes[index].holds.items():
                products[species] = products.get(species, 0) - count * held
        products.update(gamma.items())
        if short := [(species, count) for species, count in products.items() if count < 0]:
            raise InputError(
                f"gamma {tuple(gamma.values())} is infeasible for {channel.label}: "
                f"its last step would make {short[0][1]} {short[0][0]}"
            )
        return {part: count for part, count in products.items() if count}
