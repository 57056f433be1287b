"""How fast things can change that a token must keep up with. Each pace is a rate, 1/τ."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sbml_bimol.network.expression import ONE
from sbml_bimol.network.term import Term
from sbml_bimol.reduce.course import Course, finite
from sbml_bimol.reduce.probes import WIDENINGS, Levels, probes
from sbml_bimol.reduce.readings import Readings


def observed_pace(term: Term, course: Course) -> float:
    """In the pilot runs: how fast what the term reads changes, and how fast the term changes a species by its peak."""
    rate, paces = finite(course.of(term.rate)).max(), [course.turnovers[name] for name in term.species]
    for name, count in _changes(term, course).items():
        paces.append(count * rate / course.peaks[name])
    return float(max([1 / course.horizon, *paces]))


def own_paces(term: Term, readings: Readings, course: Course, half_saturations: Mapping[str, float]) -> np.ndarray:
    """How fast the term changes or holds a species that it reads, anywhere in each widening of the range.

    The numerator's coefficient is taken to be 1. A saturating law is fastest in this sense where its species is
    scarce, though the pilot run may never go there.
    """
    numerator, changes = term.numerator.reactants, _changes(term, course)
    levels: dict[str, Levels] = {}
    for name in term.species:
        floor, peak = course.floors[name], course.peaks[name] * WIDENINGS
        if name in numerator and name in half_saturations:
            levels[name] = [floor, np.clip(half_saturations[name], floor, np.maximum(peak, floor)), peak]
        else:  # The rate only rises with this species, or only falls.
            levels[name] = [peak if name in numerator else min(floor, half_saturations.get(name, floor) / 10)]
    unit = replace(term, numerator=replace(term.numerator, coefficient=ONE))
    probed = probes(course, levels, term.coefficients_below)
    states, rate = probed.states, probed.states.of(unit.rate)
    picked = tuple(passage.picked for passage in readings.passages)
    starts = states.of(replace(readings.start, coefficient=unit.without(picked)[0]).rate)
    held = _held(readings)
    paces = np.zeros(len(states.times))
    for name in (name for name in changes if name in levels):
        amount = np.maximum(states.columns[name], course.floors[name])
        if name not in numerator:  # An inhibitor matters from its half saturation on.
            amount = np.maximum(amount, half_saturations.get(name, course.peaks[name]))
        pace = changes[name] * finite(rate) / amount
        if name in held:  # Tokens that will lose hold it too.
            drawn = name not in readings.held_from_the_start
            holding = np.maximum(amount, half_saturations.get(name, 0.0)) if drawn else amount
            pace = np.maximum(pace, changes[name] * finite(starts) / holding)
        paces = np.maximum(paces, pace)
    return probed.worst(paces)


def limiting_species(term: Term) -> list[str]:
    """The species of which there can be too much: more of one makes the term's own pace faster, or a gate slower.

    The substrate of a Michaelis-Menten law is not among them, but its enzyme is.
    """
    numerator = term.numerator.reactants
    below = {name for denominator in term.denominators for name in denominator.species}
    changed = {*term.takes, *term.gives} & {*numerator, *below}
    # Only a gate with several races among several species can take many attempts.
    slowing = {
        name for each in term.denominators if min(len(each.places), len(each.species)) > 1 for name in each.species
    }
    quickening = {name for name, power in numerator.items() if changed - {name} or (name in changed and power > 1)}
    return [name for name in term.species if name in slowing | quickening]


def _changes(term: Term, course: Course) -> dict[str, float]:
    """By how much one firing changes each free species, as its id reads in formulas."""
    values, counts = course.values, {**term.takes, **term.gives}
    return {
        name: abs(count * values.conversion_factor(name)) / (values.amount_per_value(name) or 1.0)
        for name, count in counts.items()
        if name in course.peaks
    }


def _held(readings: Readings) -> Counter[str]:
    """The molecules that are taken before the last race."""
    drawn = [name for passage in readings.passages for name in passage.takes]
    return readings.held_from_the_start + Counter(filter(None, drawn[:-1]))
