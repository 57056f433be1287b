"""Sorting the jumps that differ between two models into the groups whose rates are to be compared."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from sbml_bimol.compare.rates.pairing import FiringSample, JumpGroup, errors_cancel, pair_off
from sbml_bimol.compare.rates.probes import probe_states, within_complements
from sbml_bimol.compare.rates.system_pair import SystemPair, finite_or_zero
from sbml_bimol.engines.fast.contents import STOICHIOMETRY_DECIMALS
from sbml_bimol.engines.visits import VisitedStates

# Jumps are paired off by their rates at this many of the visited states. It is a rule of thumb that keeps the pairing
# quick, as every jump is tried against every other with its net change.
_MOST_STATES_FOR_PAIRING = 200

# The change that a jump makes to the total amounts of the original's species, sorted by their ids.
NetChange = tuple[tuple[str, float], ...]


def differing_groups(pair: SystemPair, visits: VisitedStates) -> list[tuple[NetChange, JumpGroup]]:
    """Return a net change and a group for each set of jumps to compare, leaving out those that both models have alike.

    One side of a group is empty if that model has nothing that corresponds to the other side.
    """
    return _with_net_rates_joined(pair, _paired_groups(pair, visits))


def _paired_groups(pair: SystemPair, visits: VisitedStates) -> Iterator[tuple[NetChange, JumpGroup]]:
    """Yield the smallest groups of jumps whose rates correspond, each with its net change."""
    by_change = {change: _without_twins(pair, group) for change, group in _group_by_net_change(pair).items()}
    if pair.converted.complements and pair.converted.continuous:
        by_change = _with_directions_joined(pair, visits, by_change)
    ambiguous = {
        change: group
        for change, group in by_change.items()
        if (len(group.original) > 1 or len(group.converted) > 1) and not group.opposite
    }
    samples = []
    if ambiguous:
        samples = _firing_samples(pair, visits, sum(ambiguous.values(), JumpGroup(original=[], converted=[])))
    for change, whole in by_change.items():
        if change in ambiguous and whole.original and whole.converted:
            for group in pair_off(whole, samples):
                yield change, group
        elif whole.original or whole.converted:
            yield change, whole


def _group_by_net_change(pair: SystemPair) -> dict[NetChange, JumpGroup]:
    """Return the jumps of both models by their net change, without converted ones that change no original species.

    What the converted jumps do to a variable that has a rate rule in the original is compared with that rule instead.
    """
    groups: dict[NetChange, JumpGroup] = {}
    compared = pair.original.variables.keys() - pair.original.drifts.keys()

    def group_of(change: NetChange) -> JumpGroup:
        return groups.setdefault(change, JumpGroup(original=[], converted=[]))

    original_names = list(pair.original.variables)
    for index, jump in enumerate(pair.original.jumps):
        steps = [(original_names[variable], round(step, STOICHIOMETRY_DECIMALS)) for variable, step in jump.change]
        group_of(tuple(sorted(steps))).original.append(index)
    converted_names = list(pair.converted.variables)
    for index, net in enumerate(pair.fast.net_changes):
        steps = [(converted_names[variable], step) for variable, step in net.items()]
        steps = [(name, step) for name, step in steps if name in compared]
        if steps:
            group_of(tuple(sorted(steps))).converted.append(index)
    return groups


def _with_directions_joined(
    pair: SystemPair, visits: VisitedStates, by_change: dict[NetChange, JumpGroup]
) -> dict[NetChange, JumpGroup]:
    """Return the groups, with two opposite ones joined wherever only their net rates correspond.

    In the continuous limit, `k*(1 - M)` is a forward term and a backward one, but with a complement it is one jump. A
    law that divides by `K + 1 - M` has no terms in the original, but may have both kinds once it is converted.
    """
    samples = _firing_samples(pair, visits, sum(by_change.values(), JumpGroup(original=[], converted=[])))
    joined: dict[NetChange, JumpGroup] = {}
    for change, group in by_change.items():
        reverse = _reversed(change)
        if reverse in joined:
            both = replace(joined[reverse] + group, opposite=group)
            if errors_cancel([joined[reverse], group], both, samples):
                joined[reverse] = both
                continue
        joined[change] = group
    return joined


def _with_net_rates_joined(
    pair: SystemPair, groups: Iterable[tuple[NetChange, JumpGroup]]
) -> list[tuple[NetChange, JumpGroup]]:
    """Return the groups, with the two directions of each net rate of the original joined.

    An original with the net rate `b*Y - d*X` fires only one way at a time, while its conversion fires both ways. So
    neither direction has the same rate in both. The noise that this adds is left to the comparison of the marginals.
    """
    split_by_sign = pair.original.split_by_sign
    joined: list[tuple[NetChange, JumpGroup]] = []
    # For a reaction and a net change, this has the position of the group that waits for its other direction.
    waiting: dict[tuple[str, NetChange], int] = {}
    for change, group in groups:
        reactions = (pair.original.jumps[index].reaction for index in group.original)
        reaction = next((name for name in reactions if name in split_by_sign), None)
        if reaction is None:
            joined.append((change, group))
        elif (position := waiting.pop((reaction, _reversed(change)), None)) is None:
            waiting[reaction, change] = len(joined)
            joined.append((change, group))
        else:
            first_change, first = joined[position]
            joined[position] = first_change, replace(first + group, opposite=group)
    return joined


def _reversed(change: NetChange) -> NetChange:
    """Return the net change that undoes another."""
    return tuple((name, -step) for name, step in change)


def _without_twins(pair: SystemPair, group: JumpGroup) -> JumpGroup:
    """Return a group without the jumps that have a twin, with the same label and law, in the other model."""
    original = []
    converted = list(group.converted)
    for index in group.original:
        twins = (candidate for candidate in converted if _are_twins(pair, index, candidate))
        # Two laws that were written differently may only look alike because a constant is zero.
        if pair.original.jumps[index].reaction in pair.changed_reactions:
            twins = (candidate for candidate in twins if _are_twins(pair.switched_on, index, candidate))
        twin = next(twins, None)
        if twin is None:
            original.append(index)
        else:
            converted.remove(twin)
    return JumpGroup(original=original, converted=converted)


def _are_twins(pair: SystemPair, original: int, converted: int) -> bool:
    """Return whether a jump of each model, given by its index, has the same label and the same law."""
    same_label = pair.original.jumps[original].label == pair.converted.jumps[converted].label
    return same_label and pair.has_identical_laws(JumpGroup(original=[original], converted=[converted]))


def _firing_samples(pair: SystemPair, visits: VisitedStates, group: JumpGroup) -> list[FiringSample]:
    """Return three samples of firings by which the jumps of a group can be told apart.

    The first is taken at the visits, and the second at states where every jump of the group has its species. The third
    is like the second, with all constants of zero switched on.
    """
    original_jumps = [pair.original.jumps[index] for index in group.original]
    converted_jumps = [pair.converted.jumps[index] for index in group.converted]

    def probes(*, switch_on: bool) -> VisitedStates:
        for_original = probe_states(visits, pair.original, original_jumps, switch_on=switch_on)
        for_both = probe_states(for_original, pair.converted, converted_jumps, switch_on=switch_on)
        return within_complements(for_both, pair.converted)

    return [
        _firing_sample(pair, visits.thinned(_MOST_STATES_FOR_PAIRING, visits.weights)),
        _firing_sample(pair, probes(switch_on=False)),
        _firing_sample(pair.switched_on, probes(switch_on=True)),
    ]


def _firing_sample(pair: SystemPair, states: VisitedStates) -> FiringSample:
    """Return the rates of both models at some states, multiplied by the weights of those states.

    A rate that is not finite counts as zero.
    """
    rates = pair.rates(states)
    weights = states.weights[:, None]
    return FiringSample(
        original=weights * finite_or_zero(rates.original), converted=weights * finite_or_zero(rates.converted.fluxes)
    )
