"""Measuring how far the converted model's rate for one group of jumps is from the original's.

A group holds the jumps of both models that have one net change and stand for each other.
"""

from collections.abc import Set
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sbml_bimol.compare.rates.grouping import NetChange
from sbml_bimol.compare.rates.pairing import JumpGroup
from sbml_bimol.compare.rates.probes import probe_states, within_complements
from sbml_bimol.compare.rates.system_pair import RateTables, SystemPair
from sbml_bimol.engines.propensities import variables_read_by
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.numerics import TINY

# Two rates that differ by less than this share are taken for the same term. It is ten times the error of a default
# conversion.
_SAME_RATE_SHARE = 0.01


class GroupFirings(NamedTuple):
    """The firings of a group in each model, and the `gap`, which adds up their differences state by state."""

    original: float
    converted: float
    gap: float


def count_firings(group: JumpGroup, rates: RateTables) -> GroupFirings:
    """Return the expected firings of some jumps in each model: rate times time, summed over the states.

    States at which the original's own law is undefined are left out, as there is nothing to be true to. Rates count
    without their sign.
    """
    original, converted = group.net_rates(rates.original, rates.converted.fluxes)
    is_defined = np.isfinite(original)
    converted = np.nan_to_num(converted, posinf=0.0)
    original_flux = np.abs(original)
    if group.opposite:
        # A net rate vanishes at a steady state, so errors are shares of the flux both ways. The smaller one counts, as
        # the terms of `k*(1 - M)` are larger than any flux.
        both_ways = replace(group, opposite=None).net_rates(rates.original, rates.converted.fluxes)
        original_flux = np.fmax(original_flux, np.fmin(*np.abs(both_ways)))
    weights = rates.weights[is_defined]
    return GroupFirings(
        original=float(weights @ original_flux[is_defined]),
        converted=float(weights @ np.abs(converted[is_defined])),
        gap=float(weights @ np.abs(original[is_defined] - converted[is_defined])),
    )


def rate_error(pair: SystemPair, change: NetChange, group: JumpGroup, rates: RateTables) -> float | None:
    """Return the gap in a group's firings as a share of the original's, or None if it fires in neither model.

    A group that fires only in the converted model is measured against the least throughput among the species that it
    changes, and its error is at most 1. If it has the rate of some jump of the original, then its products are wrong,
    and the error is 1.
    """
    firings = count_firings(group, rates)
    if firings.original:
        return firings.gap / firings.original
    if not firings.converted:
        return None
    flux = np.nan_to_num(rates.converted.fluxes[:, group.converted].sum(axis=1, keepdims=True), posinf=0.0)
    gap_to_each_original_jump = rates.weights @ np.abs(np.nan_to_num(rates.original, posinf=0.0) - flux)
    if (gap_to_each_original_jump < _SAME_RATE_SHARE * firings.converted).any():
        return 1.0  # It is one of the original's terms with the wrong products, however small that term is.
    least_throughput = min(_throughput(pair, name, rates) / abs(step) for name, step in change)
    return firings.gap / max(firings.gap, least_throughput)


def _throughput(pair: SystemPair, species: str, rates: RateTables) -> float:
    """Return the amount of a species that the original's reactions make and consume, added up.

    An infinite rate counts as zero. It would otherwise make any new reaction look negligible.
    """
    variable = pair.original.variables[species]
    steps = [abs(dict(jump.change).get(variable, 0)) for jump in pair.original.jumps]
    return float(rates.weights @ np.nan_to_num(np.abs(rates.original), posinf=0.0) @ steps)


def idle_rate_error(pair: SystemPair, change: NetChange, group: JumpGroup, visits: VisitedStates) -> float | None:
    """Return the error of an idle group at made-up states that have its species, or None if it cannot be tested.

    If it does not fire there either, constants of zero get a tiny value for a second try. The share of its species that
    complexes hold at such states counts as an error too, since no marginal shows it. A group with identical laws in
    both models gets 0 without a test.
    """
    if pair.has_identical_laws(group) and pair.switched_on.has_identical_laws(group):
        return 0.0  # A large network has hundreds of these, the halves of reversible reactions, and probes take long.
    system = pair.original if group.original else pair.converted
    jumps = [system.jumps[index] for index in group.original or group.converted]
    names = list(system.variables)
    names_read = [names[variable] for variable in variables_read_by(system, *jumps)]
    for switch_on in (False, True):
        probed = pair.switched_on if switch_on else pair
        probes = within_complements(probe_states(visits, system, jumps, switch_on=switch_on), probed.converted)
        variables_read = {probed.converted.variables[name] for name in names_read if name in probed.converted.variables}
        rates = probed.rates_of_group(group, probes, held_variables=variables_read)
        if switch_on and group.converted and not count_firings(group, rates).converted:
            return None  # Frozen coefficients do not follow the constant, and are right for the value that it has.
        error = rate_error(probed, change, group, rates)
        if error is not None:
            return float(max([error, *_bound_shares(probed, group, probes, rates, variables_read)]))
    return None


def _bound_shares(
    pair: SystemPair, group: JumpGroup, probes: VisitedStates, rates: RateTables, variables: Set[int]
) -> list[float]:
    """Return the bound share of each of the `variables` that complexes hold.

    It is averaged over the made-up states in `probes`, weighted by the group's flux.
    """
    free = probes.in_system(pair.converted).states
    bound = rates.converted.bound_amounts(pair.fast)
    flux = np.nan_to_num(np.abs(rates.converted.fluxes[:, group.converted]), posinf=0.0).sum(axis=1) + TINY
    shares = []
    for variable in variables:
        if variable in bound:
            share_by_probe = np.nan_to_num(bound[variable] / (bound[variable] + free[:, variable] + TINY))
            shares.append(float(np.average(share_by_probe, weights=flux)))
    return shares
