"""This module estimates how fast the species that a token reads can change, which the token must keep up with.

Each estimate is a *turnover*: a rate 1/τ, where τ is the time in which a species changes by its own amount. A
*widening* is a factor in `WIDENINGS`, by which the fitted range of amounts is stretched or shrunk. A species' *half
saturation* is its scale in a gate, such as the K of a Hill function. Its *floor* and *peak* are the ends of its fitted
range.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sbml_bimol.network.expression import ONE
from sbml_bimol.network.term import Term
from sbml_bimol.reduce.tokens.pilot_states import PilotStates, finite_magnitudes
from sbml_bimol.reduce.tokens.range_corners import WIDENINGS, ProbeAmounts, probe_corners
from sbml_bimol.reduce.tokens.readings import Readings, count_molecules

# An inhibitor is tried at least this many times below its half saturation. It is a rule of thumb: a simple inhibition
# then leaves over 90% of the full rate.
_BELOW_HALF_SATURATION = 10


def observed_turnover(term: Term, pilot: PilotStates) -> float:
    """Return the fastest turnover that the pilot runs show for a term, which is at least one over the horizon.

    Two kinds count: how fast the species that the term reads change for any reason, and how fast the term itself
    changes a species by its peak.
    """
    turnovers = [1 / pilot.horizon]
    turnovers += [pilot.turnovers[name] for name in term.species]
    largest_rate = pilot.largest(term.rate)
    for name, change in _absolute_changes_per_firing(term, pilot).items():
        turnovers.append(change * largest_rate / pilot.peaks[name])
    return float(max(turnovers))


def turnovers_per_coefficient(
    term: Term, readings: Readings, pilot: PilotStates, half_saturations: Mapping[str, float]
) -> np.ndarray:
    """Return, for each widening, the fastest turnover at which a term changes or holds a species that it reads.

    The numerator's coefficient is taken to be 1. A saturating law is fastest in this sense where its species is scarce,
    though the pilot run may never go there. Only the corners of each range are probed, and an amount below its floor
    counts as the floor.
    """
    probe_amounts = _probe_amounts(term, pilot, half_saturations)
    probes = probe_corners(pilot, probe_amounts, term.denominator_coefficients)
    states = probes.states

    unit_term = replace(term, numerator=replace(term.numerator, coefficient=ONE))
    firing_rate = finite_magnitudes(states.evaluate(unit_term.rate))
    start_coefficient, _ = unit_term.without(tuple(passage.picked for passage in readings.passages))
    start_rate = finite_magnitudes(states.evaluate(replace(readings.start, coefficient=start_coefficient).rate))

    held = _molecules_held_while_racing(readings)
    turnovers = np.zeros(len(states.times))
    for name, change in _absolute_changes_per_firing(term, pilot).items():
        if name not in probe_amounts:
            continue
        amount = np.maximum(states.columns[name], pilot.floors[name])
        if name not in term.numerator.reactants:  # An inhibitor matters from its half saturation on.
            amount = np.maximum(amount, half_saturations.get(name, pilot.peaks[name]))
        turnovers = np.maximum(turnovers, change * firing_rate / amount)
        if name in held:  # Tokens that will lose hold the species too, so here every start counts.
            if name not in readings.held_from_the_start:  # Below its half saturation, it wins only some of the races.
                amount = np.maximum(amount, half_saturations.get(name, 0.0))
            turnovers = np.maximum(turnovers, change * start_rate / amount)
    return probes.largest_by_widening(turnovers)


def species_with_upper_limit(term: Term) -> list[str]:
    """Return the species whose range needs an upper limit, since more of one raises a turnover or slows a gate.

    The substrate of a Michaelis-Menten law is not among them, but its enzyme is.
    """
    numerator = term.numerator.reactants
    read = set(numerator)
    limited = set()
    for denominator in term.denominators:
        read.update(denominator.species)
        # Only a gate with several races among several species can take many attempts.
        if len(denominator.places) > 1 and len(denominator.species) > 1:
            limited.update(denominator.species)
    read_and_changed = read & {*term.takes, *term.gives}
    for name, power in numerator.items():
        turns_over_another = bool(read_and_changed - {name})
        turns_over_itself = name in read_and_changed and power > 1
        if turns_over_another or turns_over_itself:
            limited.add(name)
    return [name for name in term.species if name in limited]


def _probe_amounts(term: Term, pilot: PilotStates, half_saturations: Mapping[str, float]) -> dict[str, ProbeAmounts]:
    """Return the amounts of each species of a term at which its turnover could be fastest."""
    probe_amounts: dict[str, ProbeAmounts] = {}
    for name in term.species:
        floor = pilot.floors[name]
        peaks = pilot.peaks[name] * WIDENINGS
        if name not in term.numerator.reactants:  # The rate never rises with this species.
            probe_amounts[name] = [min(floor, half_saturations.get(name, floor) / _BELOW_HALF_SATURATION)]
        elif name in half_saturations:
            probe_amounts[name] = [floor, np.clip(half_saturations[name], floor, np.maximum(peaks, floor)), peaks]
        else:  # The rate only rises with this species.
            probe_amounts[name] = [peaks]
    return probe_amounts


def _absolute_changes_per_firing(term: Term, pilot: PilotStates) -> dict[str, float]:
    """Return the unsigned change that one firing of a term makes to each species that has a peak.

    It is in the units that the species has in formulas. A volume of zero counts as 1.
    """
    values = pilot.values
    stoichiometry = {**term.takes, **term.gives}
    return {
        name: abs(count * values.conversion_factor(name)) / (values.amount_per_value(name) or 1.0)
        for name, count in stoichiometry.items()
        if name in pilot.peaks
    }


def _molecules_held_while_racing(readings: Readings) -> Counter[str]:
    """Return the molecules that a token takes while it still has a race to run, and so keeps from other reactions.

    They are taken in its start, or in any race but the last of its last gate.
    """
    taken_by_race = [name for passage in readings.passages for name in passage.takes]
    return readings.held_from_the_start + count_molecules(taken_by_race[:-1])
