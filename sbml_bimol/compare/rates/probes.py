"""Probes: made-up states at which an idle reaction would fire, so that its rate can be compared all the same."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.propensities import FormulaEvaluator, variables_read_by
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.network.expression import Expr, symbols
from sbml_bimol.numerics import ROUNDING
from sbml_bimol.sbml.read.document import Model

# A constant of zero is given this value, to switch on the reactions that it switches off. It is so small that it is
# within the range of any chain, whatever the constant's unit.
TRACE_VALUE = 1e-30

# The probes are made from this many of the visited states. It is a rule of thumb that trades coverage against time,
# since each idle reaction gets probes of its own.
_MOST_BASE_STATES = 32

# An absent species is tried at these shares of a guessed amount, two to a decade. Nothing says how much of it there
# would be, and at any one amount a law may be saturated. The three decades are a rule of thumb.
_SHARES_OF_GUESSED_AMOUNT = np.geomspace(1, 1e-3, 7)

# An amount below this share of a peak is taken for a solver's noise. It is a rule of thumb, set low so that a model may
# have species of very different amounts.
_NOISE_SHARE = 1e-20

# The amounts of a probe are halved at most so many times to leave room for a complement, which covers nine decades.
_MOST_HALVINGS = 30


def zero_constants(model: Model) -> list[str]:
    """Return the ids of the parameters and species that are zero and never change.

    Those that a formula defines are left out.
    """
    network = model.network
    constants = (name for name in (*network.parameters, *network.species) if name not in network.varying)
    return [name for name in constants if name not in network.definitions and model.values(name) == 0]


def probe_states(visits: VisitedStates, system: System, jumps: Sequence[Jump], *, switch_on: bool) -> VisitedStates:
    """Return a few states like the visited ones, with the species that the `jumps` of `system` read filled in.

    A count that is too low for them to fire is raised to its peak, or to several guesses if the species is always
    absent. The result belongs to the system of the `visits`, which may be another one, and all its weights are 1. With
    `switch_on`, a variable that the jumps read and that is no count gets `TRACE_VALUE` wherever it is zero.
    """
    visited = visits.system
    names = list(system.variables)
    # For each variable that the jumps read: its index in `system`, by its index in the visited system.
    read = {
        visited.variables[names[index]]: index
        for index in variables_read_by(system, *jumps)
        if names[index] in visited.variables
    }
    peaks = np.abs(visits.states).max(axis=0)
    is_present = _is_present(visited, peaks)
    absent = {variable for variable in read if variable < visited.counts and not is_present[variable]}

    states, times = _base_states(visits)
    shares = _SHARES_OF_GUESSED_AMOUNT if absent else np.ones(1)
    guesses = np.repeat(_guess_amount(visited, peaks, set(read)) * shares, len(times))
    states = np.tile(states, (len(shares), 1))
    times = np.tile(times, len(shares))

    for variable, index_in_system in read.items():
        column = states[:, variable]
        if variable >= visited.counts:
            column[column == 0] = TRACE_VALUE if switch_on else 0.0
            continue
        supply = guesses if variable in absent else np.full(len(times), peaks[variable])
        if visited.continuous:
            np.copyto(column, supply, where=column < _NOISE_SHARE * supply)
        else:
            needed = _molecules_needed(jumps, index_in_system)
            np.copyto(column, np.maximum(np.round(supply), needed), where=column < needed)
    return VisitedStates(system=visited, states=states, times=times, weights=np.ones(len(states)))


def within_complements(probes: VisitedStates, converted: System) -> VisitedStates:
    """Return the probes at which no complement is negative, and others at which none has run out.

    For the latter, the species that an exhausted complement subtracts are halved until some of it is left.
    """
    if not converted.complements:
        return probes
    columns = [converted.variables[name] for name in converted.complements]
    roomy = replace(probes, states=probes.states.copy())
    for name, formula in converted.complements.items():
        subtracted = _lowering_variables(formula, converted, probes.system)
        for _ in range(_MOST_HALVINGS):
            exhausted = np.flatnonzero(roomy.in_system(converted).states[:, converted.variables[name]] <= 0)
            if not len(exhausted):
                break
            halved = roomy.states[np.ix_(exhausted, subtracted)] / 2
            roomy.states[np.ix_(exhausted, subtracted)] = halved if converted.continuous else np.floor(halved)
    both = VisitedStates.joined([probes, roomy])
    return both.only(both.in_system(converted).states[:, columns].min(axis=1) >= 0)


def _lowering_variables(formula: Expr, converted: System, visited: System) -> np.ndarray:
    """Return the species with which the formula of a complement falls, as indices in the visited system."""
    names = [name for name in symbols(formula) if name in visited.variables and name in visited.amounts]
    states = np.tile(np.array(converted.initial, dtype=float), (len(names) + 1, 1))
    for row, name in enumerate(names, start=1):
        states[row, converted.variables[name]] += 1
    values = FormulaEvaluator(converted, states)(formula)
    return np.array([visited.variables[name] for name in names], dtype=int)[values[1:] < values[0]]


def _base_states(visits: VisitedStates) -> tuple[np.ndarray, np.ndarray]:
    """Return the states and times of some of the visits, and the last of them again just after each timed switch."""
    sample = visits.thinned(_MOST_BASE_STATES, visits.weights)
    after_switches = np.array([sample.formulas(time)[-1] * (1 + ROUNDING) for time in visits.system.switch_times])
    states = np.vstack([sample.states, np.tile(sample.states[-1], (len(after_switches), 1))])
    return states, np.concatenate([sample.times, after_switches])


def has_absent_species(visits: VisitedStates, names: Iterable[str]) -> bool:
    """Return whether any of some ids is that of a counted species which never rises above noise."""
    is_present = _is_present(visits.system, np.abs(visits.states).max(axis=0))
    variables = (visits.system.variables.get(name) for name in names)
    return any(not is_present[each] for each in variables if each is not None and each < visits.system.counts)


def _is_present(system: System, peaks: np.ndarray) -> np.ndarray:
    """Return whether each counted species ever rises above noise, given the `peaks` of all variables."""
    species_peaks = peaks[: system.counts]
    return np.asarray(species_peaks > _NOISE_SHARE * species_peaks.max(initial=0.0))


def _guess_amount(system: System, peaks: np.ndarray, variables: set[int]) -> float:
    """Return an amount for the absent species among some `variables`: the least peak of their nearest neighbours.

    The neighbourhood starts as the variables themselves, and grows along the reactions until a species in it is
    present. The guess is never more than the largest initial amount, unless all of those are zero. If no connected
    species is present, it is the least peak of any species, or else one unit of amount.
    """
    is_present = _is_present(system, peaks)
    linked_sets = [variables_read_by(system, jump) | {variable for variable, _ in jump.change} for jump in system.jumps]
    ceiling = max(system.initial[: system.counts], default=0.0) or np.inf
    nearby = variables
    while True:
        nearby_peaks = [peaks[variable] for variable in nearby if variable < system.counts and is_present[variable]]
        if nearby_peaks:
            return float(min(ceiling, *nearby_peaks))
        wider = nearby.union(*(linked for linked in linked_sets if linked & nearby))
        if wider == nearby:
            least_peak_anywhere = min(peaks[: system.counts][is_present], default=system.size)
            return float(min(ceiling, least_peak_anywhere))
        nearby = wider


def _molecules_needed(jumps: Sequence[Jump], variable: int) -> int:
    """Return how many molecules of a species let all of the `jumps` fire, or 1 if only their rate formulas read it."""
    needs = [taken + 1 for jump in jumps for factor, taken in jump.factors if factor == variable]
    needs += [need for jump in jumps for guarded, need in jump.guards if guarded == variable]
    return max(needs, default=1)
