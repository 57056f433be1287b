"""The chemical master equation, by finite state projection on a box that grows until it is large enough."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_bimol.engines.cme import markov
from sbml_bimol.engines.cme.states import StateSpace
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.propensities import values_at
from sbml_bimol.engines.system import System
from sbml_bimol.errors import UnsupportedError

# A small state space is solved far more accurately than asked, since that costs little.
# Its box also grows much further than it seems to need, because a second mode can lie behind a deep valley.
_CHEAP_STATES, _CHEAP_ACCURACY, _CHEAP_EDGE_MASS = 4000, 1e-6, 1e-60
_GROSS = 1e-3

# For some species, the range of counts that the box should cover from the start.
Hint = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Solution:
    system: System
    states: np.ndarray
    times: list[float]  # [inf] for the stationary distribution.
    probabilities: np.ndarray  # A row for each time.
    error: float  # In ℓ1, from truncation and time stepping.
    event_rate: float

    def marginal(self, point: int, species: Sequence[str]) -> Marginal:
        columns = [
            values_at(self.system, self.system.amounts[name], self.states, self.times[point]) for name in species
        ]
        rows = np.column_stack([np.broadcast_to(column, len(self.states)) for column in columns])
        return Marginal.of(rows, np.maximum(self.probabilities[point], 0.0))

    def extent(self, accuracy: float) -> Hint:
        likely = self.states[self.probabilities.max(axis=0) > accuracy * 1e-5]
        return {name: (likely[:, i].min(), likely[:, i].max()) for name, i in self.system.variables.items()}


def solve(
    system: System,
    t_end: float | None,
    points: int = 1,
    accuracy: float = 1e-5,
    deadline: float = math.inf,
    hint: Hint | None = None,
    totals: Mapping[str, Mapping[str, float]] | None = None,
) -> Solution:
    """At `points` even times up to `t_end`, or stationary if that is None, to about `accuracy` in ℓ1.

    `totals` gives, for a species, the weights with which counts add up to it. Neither they nor `hint` change
    the answer: they only spare the box its empty corners.
    """
    if system.events:
        raise UnsupportedError(f"the master equation cannot follow events ({system.events[0].id})")
    if system.moments:
        raise UnsupportedError("the master equation cannot follow rates that change with time")
    space = StateSpace(system, list((totals or {}).values()))
    for index, name in enumerate([*system.variables, *(totals or ())]):
        if hint and name in hint:
            space.low[index], space.high[index] = (
                min(space.low[index], hint[name][0]),
                max(space.high[index], hint[name][1]),
            )
    if t_end is None:
        times, (probabilities, error) = (
            [math.inf],
            _stationary(space, accuracy, deadline, _CHEAP_STATES // (8 if hint else 1)),
        )
    else:
        times = [t_end * (point + 1) / points for point in range(points)]
        probabilities, error = _transient(space, t_end / points, points, accuracy, deadline)
    event_rate = float((probabilities @ space.rates.sum(axis=1)).mean())
    return Solution(system, space.states, times, probabilities, error, event_rate)


def _faces_to_move(space: StateSpace, mass: np.ndarray, allowed: float) -> np.ndarray:
    """While a narrow side cuts off much, the rest of the solution is wrong too, and says nothing of other sides."""
    gross = mass > _GROSS
    if not gross.any():
        return mass > allowed
    widths = np.repeat(space.high - space.low, 2)
    return gross & (widths <= 2 * widths[gross].min())


def _transient(
    space: StateSpace, interval: float, points: int, accuracy: float, deadline: float
) -> tuple[np.ndarray, float]:
    """What leaves the box goes into a sink for each face, and their mass bounds the truncation error."""
    faces = 2 * len(space.low)
    while True:
        space.explore(deadline)
        moves, size = space.transitions(), len(space.states)
        allowed = min(accuracy, _CHEAP_ACCURACY) if size < _CHEAP_STATES else accuracy
        target = np.where(moves.target < 0, size + moves.face, moves.target)
        evolution = markov.Evolution(
            markov.generator(moves.source, target, moves.rate, size + faces), interval, deadline
        )
        for stepping in (0.3, allowed):  # A rough run is enough to show that the box is too small.
            result, stepping_error = evolution.run(points, stepping)
            if (leaked := np.abs(result[-1, size:])).sum() > allowed / 4:
                break
        else:
            return result[:, :size], 2 * float(leaked.sum()) + stepping_error
        space.widen(_faces_to_move(space, leaked, allowed / 4 / faces))


def _stationary(space: StateSpace, accuracy: float, deadline: float, cheap_states: int) -> tuple[np.ndarray, float]:
    """Moves out of the box are dropped. The error is the mass at its edge, and what the last widening changed."""
    previous = None
    while True:
        space.explore(deadline)
        moves, size = space.transitions(), len(space.states)
        inside, cheap = moves.target >= 0, size < cheap_states
        matrix = markov.generator(moves.source[inside], moves.target[inside], moves.rate[inside], size)
        chain = markov.LongRun(matrix, deadline)
        result, sound = chain.distribution()
        if inside.all():
            error = 0.0
            break
        source, rate, face = moves.source[~inside], moves.rate[~inside], moves.face[~inside]
        # Leaving on the way to a closed class counts too: beyond the box there may be another one.
        escapes = np.abs(chain.time_on_the_way(np.bincount(source, rate, size)))[source] * rate
        edge = np.bincount(face, result[source] + escapes, 2 * len(space.low))
        wanted = _faces_to_move(space, edge, _CHEAP_EDGE_MASS if cheap else accuracy / 1000)
        if wanted.any():
            space.widen(wanted)
            previous = None
            continue
        if previous is not None:
            change = float(np.abs(result[: len(previous)] - previous).sum() + result[len(previous) :].sum())
            if change < accuracy or not sound:
                error = float(edge.sum()) + change
                break
        space.widen(np.bincount(face, minlength=len(edge)) > 0, 0.4 if cheap else 0.1)
        previous = result
    if not sound:
        raise UnsupportedError("the master equation is too ill-conditioned: its slowest switch is lost in rounding")
    return result[None], error
