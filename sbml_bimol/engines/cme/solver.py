"""The chemical master equation, by finite state projection on a box that grows until it is large enough."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.cme import markov
from sbml_bimol.engines.cme.states import StateSpace, Transitions
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.propensities import Formulas
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import UnsupportedError

# A small state space is solved far more accurately than asked, since that costs little.
# Its box also grows much further than it seems to need, because a second mode can lie behind a deep valley.
_CHEAP_STATES, _CHEAP_ACCURACY, _CHEAP_EDGE_MASS = 4000, 1e-6, 1e-60
_GROSS = 1e-3

# For some species, the range of counts that the box should cover from the start.
Hint = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Solution:
    space: StateSpace
    times: list[float]  # [inf] for the stationary distribution.
    probabilities: np.ndarray  # A row for each time.
    error: float  # In ℓ1, from truncation and time stepping.
    event_rate: float
    way: float  # At stationarity: the mean time before a closed class is reached.

    @property
    def system(self) -> System:
        return self.space.system

    @property
    def states(self) -> np.ndarray:
        return self.space.states

    def visits(self, first: int = 0) -> VisitedStates:
        """From the `first` time on. Stationarity lasts for a million reactions."""
        stationary, times = math.isinf(self.times[0]), np.array(self.times[first:])
        interval = (1e6 / self.event_rate if self.event_rate > 0 else 1.0) if stationary else self.times[0]
        points, rows = np.nonzero(self.probabilities[first:] > 1e-14)
        moments = np.zeros(len(rows)) if stationary else times[points]
        return VisitedStates(
            self.system, self.states[rows], moments, interval * self.probabilities[first:][points, rows]
        )

    def shift(self, errors: np.ndarray, allowance: Allowance) -> float:
        """How far the stationary distribution moves, in ℓ1, if `errors` are added to the propensities."""
        moves, rates = self.space.transitions(), self.space.rates
        changed = np.maximum(rates + errors, 1e-3 * rates)[np.nonzero(rates)]
        other, sound = _long_run(replace(moves, rate=changed), len(rates), allowance).distribution()
        return float(np.abs(other - self.probabilities[0]).sum()) if sound else 2.0

    def marginal(self, point: int, species: Sequence[str]) -> Marginal:
        value = Formulas(self.system, self.states, self.times[point])
        rows = np.column_stack([value(self.system.amounts[name]) for name in species])
        return Marginal.of(rows, np.maximum(self.probabilities[point], 0.0))

    def extent(self, accuracy: float) -> Hint:
        likely = self.states[self.probabilities.max(axis=0) > accuracy * 1e-5]
        return {name: (likely[:, i].min(), likely[:, i].max()) for name, i in self.system.variables.items()}


def solve(
    system: System,
    t_end: float | None,
    points: int = 1,
    accuracy: float = 1e-5,
    allowance: Allowance | None = None,
    hint: Hint | None = None,
    totals: Mapping[str, Mapping[str, float]] | None = None,
) -> Solution:
    """At `points` even times up to `t_end`, or stationary if that is None, to about `accuracy` in ℓ1.

    `totals` gives, for a species, the weights with which counts add up to it. Neither they nor `hint` change
    the answer: they only spare the box its empty corners.
    """
    allowance = allowance or Allowance()
    if system.exact().events:
        raise UnsupportedError(f"the master equation cannot follow events ({system.events[0].id})")
    if system.switch_times or any(jump.timed for jump in system.jumps):
        raise UnsupportedError("the master equation cannot follow rates that change with time")
    space = StateSpace(system, list((totals or {}).values()))
    for index, name in enumerate([*system.variables, *(totals or ())]):
        if hint and name in hint:
            space.low[index], space.high[index] = (
                min(space.low[index], hint[name][0]),
                max(space.high[index], hint[name][1]),
            )
    if t_end is None:
        times = [math.inf]
        probabilities, error, way = _stationary(space, accuracy, allowance, _CHEAP_STATES // (8 if hint else 1))
    else:
        times, way = [t_end * (point + 1) / points for point in range(points)], 0.0
        probabilities, error = _transient(space, t_end / points, points, accuracy, allowance)
    event_rate = float((probabilities @ space.rates.sum(axis=1)).mean())
    return Solution(space, times, probabilities, error, event_rate, way)


def _faces_to_move(space: StateSpace, mass: np.ndarray, allowed: float) -> np.ndarray:
    """While a narrow side cuts off much, the rest of the solution is wrong too, and says nothing of other sides."""
    gross = mass > _GROSS
    if not gross.any():
        return mass > allowed
    widths = np.repeat(space.high - space.low, 2)
    return gross & (widths <= 2 * widths[gross].min())


def _transient(
    space: StateSpace, interval: float, points: int, accuracy: float, allowance: Allowance
) -> tuple[np.ndarray, float]:
    """What leaves the box goes into a sink for each face, and their mass bounds the truncation error."""
    faces = 2 * len(space.low)
    while True:
        space.explore(allowance)
        moves, size = space.transitions(), len(space.states)
        allowed = min(accuracy, _CHEAP_ACCURACY) if size < _CHEAP_STATES else accuracy
        target = np.where(moves.target < 0, size + moves.face, moves.target)
        evolution = markov.Evolution(
            markov.generator(moves.source, target, moves.rate, size + faces), interval, allowance
        )
        for stepping in (0.3, allowed):  # A rough run is enough to show that the box is too small.
            result, stepping_error = evolution.run(points, stepping)
            if (leaked := np.abs(result[-1, size:])).sum() > allowed / 4:
                break
        else:
            return result[:, :size], 2 * float(leaked.sum()) + stepping_error
        space.widen(_faces_to_move(space, leaked, allowed / 4 / faces))


def _long_run(moves: Transitions, size: int, allowance: Allowance) -> markov.LongRun:
    inside = moves.target >= 0
    return markov.LongRun(
        markov.generator(moves.source[inside], moves.target[inside], moves.rate[inside], size), allowance
    )


def _stationary(
    space: StateSpace, accuracy: float, allowance: Allowance, cheap_states: int
) -> tuple[np.ndarray, float, float]:
    """Moves out of the box are dropped. The error is the mass at its edge, and what the last widening changed."""
    previous = None
    while True:
        space.explore(allowance)
        moves, size = space.transitions(), len(space.states)
        inside, cheap = moves.target >= 0, size < cheap_states
        chain = _long_run(moves, size, allowance)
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
    return result[None], error, float(chain.time_on_the_way(np.zeros(size)).sum())
