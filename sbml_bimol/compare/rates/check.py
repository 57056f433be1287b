"""The rate check, which compares the converted model's effective rates with the original's.

The rates are compared at the states that the original visits. That takes no stiff simulation, and shows a wrong
coefficient whatever the horizon.

A jump is one way in which a `System` changes, such as one direction of a reaction. A group is a set of jumps with the
same net change, whose rates are summed in each model and then compared.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sbml_bimol.compare.changed_reactions import changed_reactions
from sbml_bimol.compare.evidence import RateReport
from sbml_bimol.compare.rates.grouping import NetChange, differing_groups
from sbml_bimol.compare.rates.pairing import JumpGroup
from sbml_bimol.compare.rates.rate_error import count_firings, idle_rate_error, rate_error
from sbml_bimol.compare.rates.rules_and_events import differing_rules_and_events
from sbml_bimol.compare.rates.system_pair import RateTables, Reading, SystemPair
from sbml_bimol.compare.result import RateCheck
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.explore.idle import is_idle
from sbml_bimol.numerics import ROUNDING
from sbml_bimol.sbml.read.document import Model

# The visits are thinned, so that a table of rates by state and jump has about this many cells (24 MB). Like the next
# two numbers, it is a rule of thumb that trades the noise of the sample against time and memory.
_MOST_TABLE_CELLS = 3_000_000
_BASE_STATES = 100  # Every network gets this many states on top of that, however large it is.
_MOST_STATES = 20_000  # No network gets more states than this, however small it is.


def check_rates(
    original: Model, converted: Model, visits: VisitedStates, literal: bool, noticeable: Mapping[str, float]
) -> RateReport:
    """Compare the reactions, rules and events of two models at the states that the original `visits`.

    `literal` reads X*X as written. `noticeable` gives, for each species, the least change that the comparison of the
    models can see. A reaction that moves no species by that much is idle, and is also tested where it would fire. Only
    a sample of the visits is used. A reaction with an unchanged equation is listed only if it has an error.
    """
    visited = visits.system
    reading = Reading(size=visited.size, literal=literal, continuous=visited.continuous, two_way=visited.two_way)
    pair_as_visited = SystemPair(original, converted, reading)
    pair = pair_as_visited
    if (
        not pair.fast.is_linear
    ):  # The balance of complexes that bind each other can be solved only in the continuous limit.
        pair = SystemPair(original, converted, replace(reading, continuous=True))
    visits = _thin_visits(visits, jumps=len(pair_as_visited.converted.jumps))
    rates = pair.rates(visits)
    original_firings = _original_firings(pair, pair_as_visited, visits)
    rewritten, _ = changed_reactions(original, converted)

    checks = []
    for change, group in differing_groups(pair, visits):
        if group.original:
            firings = float(original_firings[group.original].sum())
        else:
            firings = count_firings(group, rates).converted
        fired = not is_idle(firings, change, noticeable)
        error = _group_error(pair, change, group, visits, rates, is_idle=not fired)
        if error or any(pair.original.jumps[index].reaction in rewritten for index in group.original):
            kind = "reaction" if group.original else "new reaction"
            checks.append(RateCheck(id=_label(pair, group), kind=kind, error=error, fired=fired, firings=firings))
    checks += differing_rules_and_events(pair, visits, rates)
    return RateReport(checks=checks, event_ratio=_firing_ratio(rates), mean_amounts=_mean_amounts(pair, visits, rates))


def _thin_visits(visits: VisitedStates, jumps: int) -> VisitedStates:
    """Return a reweighted sample of the visits, which is smaller the more `jumps` the network has.

    They are drawn by the square root of their weights, so that rare states keep more than their share.
    """
    most = min(_MOST_STATES, _MOST_TABLE_CELLS // max(jumps, 1) + _BASE_STATES)
    return visits.thinned(most, np.sqrt(visits.weights))


def _original_firings(pair: SystemPair, pair_as_visited: SystemPair, visits: VisitedStates) -> np.ndarray:
    """Return how often each of the original's jumps in `pair` fires in a run.

    `pair` may be the continuous limit of a model of molecules. The firings at whole counts, from `pair_as_visited`, are
    then preferred, provided that it has the same jumps.
    """
    labels = [jump.label for jump in pair.original.jumps]
    has_same_jumps = labels == [jump.label for jump in pair_as_visited.original.jumps]
    system = pair_as_visited.original if has_same_jumps else pair.original
    return np.asarray(visits.weights @ visits.in_system(system).fluxes())


def _group_error(
    pair: SystemPair, change: NetChange, group: JumpGroup, visits: VisitedStates, rates: RateTables, *, is_idle: bool
) -> float | None:
    """Return a group's error at the visits, or for an idle group the larger of that and its error where it would fire.

    The result is None if neither can be measured, and 0 if the error is only rounding.
    """
    errors = [rate_error(pair, change, group, rates)]
    if is_idle:
        errors.append(idle_rate_error(pair, change, group, visits))
    largest = max((error for error in errors if error is not None), default=None)
    if largest is not None and largest < ROUNDING:
        return 0.0
    return largest


def _label(pair: SystemPair, group: JumpGroup) -> str:
    """Return the labels of a group's jumps in the original, or in the converted model if the original has none."""
    labels = [pair.original.jumps[index].label for index in group.original]
    if not labels:
        labels = [pair.converted.jumps[index].label for index in group.converted]
    return ", ".join(dict.fromkeys(labels))


def _firing_ratio(rates: RateTables) -> float | None:
    """Return the converted model's firings for each one of the original, or None if the original has none.

    Rates count without their sign, and as zero where they are not finite.
    """

    def total_firings(table: np.ndarray) -> float:
        return float(rates.weights @ np.nan_to_num(np.abs(table), posinf=0.0).sum(axis=1))

    original = total_firings(rates.original)
    return total_firings(rates.converted.fluxes) / original if original > 0 else None


def _mean_amounts(pair: SystemPair, visits: VisitedStates, rates: RateTables) -> dict[str, float]:
    """Return the time averages of the original's variables, and of the fast species in their quasi-steady state."""
    amounts = {name: visits.states[:, variable] for name, variable in visits.system.variables.items()}
    converted_names = list(pair.converted.variables)
    amounts |= {converted_names[variable]: amount for variable, amount in rates.converted.amounts.items()}
    duration = visits.weights.sum() or 1.0
    return {name: float(visits.weights @ amount / duration) for name, amount in amounts.items()}
