"""States at which an idle reaction would fire."""

from collections.abc import Sequence

import numpy as np

from sbml_bimol.engines.propensities import read_by
from sbml_bimol.engines.system import Jump, System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.sbml.read.document import Model

# So small that it is within the range of any chain, whatever the constant's unit.
SWITCHED_ON = 1e-30
_STATES = 32
# Nothing says how much there would be of an absent species, and at any one amount a law may be saturated.
_SHARES_OF_THE_USUAL = np.geomspace(1, 1e-3, 7)
_NOISE = 1e-20  # Of the largest amount.


def switched_off(model: Model) -> list[str]:
    """The constants that are zero."""
    network = model.network
    names = (name for name in (*network.parameters, *network.species) if name not in network.varying)
    return [name for name in names if name not in network.definitions and model.values(name) == 0]


def _usual_amount(system: System, peaks: np.ndarray, near: set[int]) -> float:
    """For a species that is absent: the least peak among its nearest neighbours in the network."""
    present = peaks[: system.counts] > _NOISE * peaks[: system.counts].max(initial=0.0)
    links = [read_by(system, jump) | {variable for variable, _ in jump.change} for jump in system.jumps]
    most = max(system.initial[: system.counts], default=0.0) or np.inf
    while not (found := [peaks[variable] for variable in near if variable < system.counts and present[variable]]):
        if (wider := near.union(*(link for link in links if link & near))) == near:
            return float(min(most, min(peaks[: system.counts][present], default=system.size)))
        near = wider
    return float(min(most, *found))


def lifted(visits: VisitedStates, system: System, jumps: Sequence[Jump], switch_on: bool) -> VisitedStates:
    """Some of the visits, with enough of whatever the `jumps` of `system` read, and also after each timed switch."""
    own, names = visits.system, list(system.variables)
    peaks = np.abs(visits.states).max(axis=0)
    read = {own.variables[names[v]]: v for v in read_by(system, *jumps) if names[v] in own.variables}
    some = visits.thinned(_STATES, visits.weights)
    moments = np.array([some.formulas(moment)[-1] * (1 + 1e-9) for moment in own.switch_times])
    states = np.vstack([some.states, np.tile(some.states[-1], (len(moments), 1))])
    times, usual = np.concatenate([some.times, moments]), _usual_amount(own, peaks, set(read))
    absent = {v for v in read if v < own.counts and not peaks[v] > _NOISE * peaks[: own.counts].max()}
    shares = _SHARES_OF_THE_USUAL if absent else np.ones(1)
    guesses = np.repeat(usual * shares, len(times))
    states, times = np.tile(states, (len(shares), 1)), np.tile(times, len(shares))
    for variable, known_as in read.items():
        column = states[:, variable]
        if variable >= own.counts:
            column[column == 0] = SWITCHED_ON * switch_on
            continue
        sizes = guesses if variable in absent else np.full(len(times), peaks[variable])
        needs = [taken + 1 for jump in jumps for v, taken in jump.factors if v == known_as]
        needs += [need for jump in jumps for v, need in jump.guards if v == known_as]
        least = _NOISE * sizes if own.continuous else max(needs, default=1)
        np.copyto(column, sizes if own.continuous else np.maximum(np.round(sizes), least), where=column < least)
    return VisitedStates(own, states, times, np.ones(len(states)))
