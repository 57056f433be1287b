"""The rules and events whose effects differ between two models."""

from collections.abc import Iterator, Set

import numpy as np

from sbml_bimol.compare.rates.rate_rules import idle_term_errors, rate_rule_errors, relative_gap
from sbml_bimol.compare.rates.system_pair import RateTables, SystemPair
from sbml_bimol.compare.result import RateCheck
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.network.expression import ZERO, Expr, Symbol
from sbml_bimol.network.model import Event
from sbml_bimol.numerics import ROUNDING

# Events are also compared with the amounts, or the time, scaled by these factors. With a hundred to a decade, a
# threshold that is off by more than 2.3% is found. The six decades each way are a rule of thumb.
_SCALE_FACTORS = np.geomspace(1e-6, 1e6, 1201)


def differing_rules_and_events(pair: SystemPair, visits: VisitedStates, rates: RateTables) -> list[RateCheck]:
    """Return a check for each rule and event that differs, at the states that the original `visits` and their `rates`.

    A check is marked as fired if the marginals can show the difference, and so decide about it. That holds for the
    rule of a species, and for an event that is seen to happen.
    """
    visits = visits.in_system(pair.original)
    converted_visits = visits.in_system(pair.converted)
    errors = _assignment_errors(visits, converted_visits) | rate_rule_errors(pair, visits, rates)
    rules = [
        RateCheck(id=name, kind="rule", error=error, fired=name in pair.original.amounts, firings=None)
        for name, error in sorted(errors.items())
    ]
    rules += [
        RateCheck(id=name, kind="rule", error=error, fired=False, firings=None)
        for name, error in idle_term_errors(pair, visits).items()
    ]
    events = _differing_events(visits, converted_visits, pair.complements.broken_by)
    return [*(check for check in rules if (check.error or 0.0) > ROUNDING), *events]


def _assignment_errors(visits: VisitedStates, converted_visits: VisitedStates) -> dict[str, float]:
    """Return the error of each assignment rule or fixed amount that has another formula after the conversion.

    A rule counts if nothing in the converted model reads it, as the rates show any other. One whose id the converted
    model lacks is skipped.
    """
    original = visits.system
    converted = converted_visits.system
    not_variable = original.amounts.keys() - original.variables.keys()
    rules = [(name, original.amounts[name], converted.amounts.get(name)) for name in not_variable]
    rules += [
        (name, formula, converted.rules.get(name))
        for name, formula in original.rules.items()
        if name in converted.outputs
    ]
    return {
        name: relative_gap(visits.formulas(formula), converted_visits.formulas(converted_formula))
        for name, formula, converted_formula in rules
        if converted_formula is not None and converted_formula != formula
    }


def _differing_events(visits: VisitedStates, converted_visits: VisitedStates, broken: Set[str]) -> Iterator[RateCheck]:
    """Yield a check for each event that the converted model has changed or lost, and for each that it has added.

    An added event counts only if it sets something of the original's. The `broken` events, which leave a complement
    wrong, count in any case.
    """
    original = visits.system
    converted = converted_visits.system
    unmatched = list(converted.events)
    for event in original.events:
        # The ids of events are optional, and so may differ. An event without a namesake gets the most similar one.
        candidates = [candidate for candidate in unmatched if candidate.id == event.id] or list(unmatched)
        errors = [1.0 if each.id in broken else _event_error(event, each, visits, converted) for each in candidates]
        if errors:
            unmatched.remove(candidates[int(np.argmin(errors))])
        error = min(errors, default=1.0)
        if error > ROUNDING:
            yield RateCheck(id=event.id, kind="event", error=error, fired=_happens(event, visits), firings=None)
    for event in unmatched:
        sets_an_original = any(name in original.variables or name in original.amounts for name, _ in event.assignments)
        if sets_an_original or event.id in broken:
            fired = _happens(event, converted_visits)
            yield RateCheck(id=event.id, kind="new event", error=1.0, fired=fired, firings=None)


def _event_error(event: Event, counterpart: Event, visits: VisitedStates, converted: System) -> float:
    """Return how much an event of the original differs from its `counterpart` in the converted model, from 0 to 1.

    It is 1 if they trigger differently, and otherwise the largest relative gap in a delay, priority or assigned value.
    `useValuesFromTriggerTime` is not compared.
    """
    if counterpart == event:
        return 0.0
    if (event.initially_true, event.persistent) != (counterpart.initially_true, counterpart.persistent):
        return 1.0
    states = _with_scaled_states(visits)
    in_original = states.formulas
    in_converted = states.in_system(converted).formulas
    if ((in_original(event.trigger) != 0) != (in_converted(counterpart.trigger) != 0)).any():
        return 1.0
    gaps = []
    for formula, converted_formula in _corresponding_formulas(event, counterpart, visits.system, converted):
        value = in_original(formula)
        converted_value = np.nan_to_num(in_converted(converted_formula))
        with np.errstate(all="ignore"):
            gaps.append(np.abs(value - converted_value) / np.maximum(np.abs(value), np.abs(converted_value)))
    return float(min(np.nan_to_num(gaps).max(), 1.0))


def _corresponding_formulas(
    event: Event, counterpart: Event, original: System, converted: System
) -> Iterator[tuple[Expr, Expr]]:
    """Yield the delays of two events, their priorities, and the values that they leave in the original's variables."""
    yield event.delay or ZERO, counterpart.delay or ZERO
    yield event.priority or ZERO, counterpart.priority or ZERO
    assigned = dict(event.assignments)
    converted_assigned = dict(counterpart.assignments)
    for name in (assigned.keys() | converted_assigned.keys()) & original.variables.keys():
        converted_value = converted_assigned.get(name, Symbol(name)) if name in converted.variables else ZERO
        yield assigned.get(name, Symbol(name)), converted_value


def _with_scaled_states(visits: VisitedStates) -> VisitedStates:
    """Return the visits, and the peak amounts and the last time scaled far up and down to reach every threshold."""
    peaks = np.abs(visits.states).max(axis=0)
    typical_state = np.where(peaks > 0, peaks, peaks.max(initial=0.0) or 1.0)
    end = visits.times.max() or 1.0
    ones = np.ones(len(_SCALE_FACTORS))
    scaled_amounts = VisitedStates(
        system=visits.system, states=np.outer(_SCALE_FACTORS, typical_state), times=end * ones, weights=ones
    )
    last_state = np.tile(visits.states[-1], (len(_SCALE_FACTORS), 1))
    scaled_times = VisitedStates(system=visits.system, states=last_state, times=end * _SCALE_FACTORS, weights=ones)
    return VisitedStates.joined([visits, scaled_amounts, scaled_times])


def _happens(event: Event, visits: VisitedStates) -> bool:
    """Return whether an event's trigger is true at some of the visits and false at others."""
    is_triggered = visits.formulas(event.trigger) != 0
    return bool(is_triggered.any() and not is_triggered.all())
