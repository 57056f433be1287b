"""The rules and events that differ between two models. A conversion has no reason to change what they give."""

from collections.abc import Iterator

import numpy as np

from sbml_bimol.compare.result import RateCheck
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.network.expression import ZERO, Expr, Symbol
from sbml_bimol.network.model import Event

_ROUNDING = 1e-9
_FACTORS = np.geomspace(1e-6, 1e6, 1201)


def _gap(one: np.ndarray, other: np.ndarray) -> float:
    """As a share of the original's largest value, and at most 1."""
    known = np.isfinite(one)
    gap = np.abs(one[known] - np.nan_to_num(other[known])).max(initial=0.0)
    return float(gap / max(np.abs(one[known]).max(initial=0.0), gap, 1e-300))


def _far_and_wide(visits: VisitedStates) -> VisitedStates:
    """The visits, and the largest state and the last time scaled far up and down, to find a threshold that is off."""
    peaks, end = np.abs(visits.states).max(axis=0), visits.times.max() or 1.0
    typical = np.where(peaks > 0, peaks, peaks.max(initial=0.0) or 1.0)
    ones, last = np.ones(len(_FACTORS)), np.tile(visits.states[-1], (len(_FACTORS), 1))
    amounts = VisitedStates(visits.system, np.outer(_FACTORS, typical), end * ones, ones)
    return VisitedStates.joined([visits, amounts, VisitedStates(visits.system, last, end * _FACTORS, ones)])


def _event_error(event: Event, other: Event, here: VisitedStates, after: System) -> float:
    if (event.initially_true, event.persistent) != (other.initially_true, other.persistent):
        return 1.0
    before, converted = here.formulas, here.seen_by(after).formulas
    if ((before(event.trigger) != 0) != (converted(other.trigger) != 0)).any():
        return 1.0
    mine, theirs = dict(event.assignments), dict(other.assignments)
    pairs: list[tuple[Expr, Expr]] = [
        (event.delay or ZERO, other.delay or ZERO),
        (event.priority or ZERO, other.priority or ZERO),
    ]
    for name in (mine.keys() | theirs.keys()) & here.system.variables.keys():
        pairs.append(
            (mine.get(name, Symbol(name)), theirs.get(name, Symbol(name)) if name in after.variables else ZERO)
        )
    values = [(before(one), np.nan_to_num(converted(another))) for one, another in pairs]
    with np.errstate(all="ignore"):
        gaps = [np.abs(one - another) / np.maximum(np.abs(one), np.abs(another)) for one, another in values]
    return float(min(np.nan_to_num(gaps).max(), 1.0))


def differing_formulas(visits: VisitedStates, after: System) -> Iterator[RateCheck]:
    """The marginals decide for what they show: the rule of a species, and an event that is seen to happen."""
    before, there = visits.system, visits.seen_by(after)
    shown = [
        (name, before.amounts[name], after.amounts.get(name))
        for name in before.amounts.keys() - before.variables.keys()
    ]
    shown += [(name, drift, after.drifts.get(name, ZERO)) for name, drift in before.drifts.items()]
    unseen = [(name, rule, after.outputs.get(name)) for name, rule in before.outputs.items()]
    for name, one, other in sorted(shown + unseen, key=lambda entry: entry[0]):
        if (
            other is not None
            and other != one
            and (error := _gap(visits.formulas(one), there.formulas(other))) > _ROUNDING
        ):
            yield RateCheck(name, "rule", error, name in before.amounts, None)
    # The ids of events are optional, and so may differ.
    spare = list(after.events)
    for event in before.events:
        candidates = [other for other in spare if other.id == event.id] or list(spare)
        errors = [
            0.0 if other == event else _event_error(event, other, _far_and_wide(visits), after) for other in candidates
        ]
        if errors:
            spare.remove(candidates[int(np.argmin(errors))])
        if (error := min(errors, default=1.0)) > _ROUNDING:
            yield RateCheck(event.id, "event", error, _happens(event, visits), None)
    for event in spare:
        if any(name in before.variables or name in before.amounts for name, _ in event.assignments):
            yield RateCheck(event.id, "new event", 1.0, _happens(event, there), None)


def _happens(event: Event, visits: VisitedStates) -> bool:
    truth = visits.formulas(event.trigger) != 0
    return bool(truth.any() and not truth.all())
