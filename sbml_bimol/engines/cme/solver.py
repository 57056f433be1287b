"""The solution of a system's chemical master equation, at given times or at stationarity."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.cme.projection import long_run_within_box, solve_at_times, solve_stationary
from sbml_bimol.engines.cme.states import StateSpace
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.propensities import FormulaEvaluator
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import UnsupportedError

# The error in ℓ1 that is aimed at unless the caller says otherwise. It is far below any usual tolerance.
_DEFAULT_ACCURACY = 1e-5

# Stationarity has no duration, so its visits are given the time of this many firings. It is a rule of thumb.
_FIRINGS_AT_STATIONARITY = 1e6

# A state with less probability than this does not count as visited. That is about the rounding error of a solution.
_LEAST_VISITED_PROBABILITY = 1e-14

# A state is likely if its probability exceeds this share of the accuracy. It is a rule of thumb, and small because
# many unlikely states add up.
_LIKELY_SHARE_OF_ACCURACY = 1e-5

# A perturbed propensity keeps at least this share of its value, so that no transition is lost. It is a rule of thumb.
_LEAST_SHARE_OF_PROPENSITY = 1e-3

# For some species, the range of counts that the box should cover from the start.
CountRanges = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Solution:
    """The probability of each state of a system, at some times or at stationarity."""

    space: StateSpace
    times: list[float]  # It is [inf] for the stationary distribution.
    probabilities: np.ndarray  # By time and state.
    error: float  # In ℓ1, from truncation and time stepping.
    firing_rate: float  # The mean number of firings in a unit of time, averaged over the `times`.
    transient_time: float  # At stationarity, the mean time before a closed class is reached. Otherwise it is 0.

    @property
    def system(self) -> System:
        """The system that was solved."""
        return self.space.system

    @property
    def states(self) -> np.ndarray:
        """The variables in each state, with a row for each column of `probabilities`."""
        return self.space.states

    def visits(self, first: int = 0) -> VisitedStates:
        """Return the states from the time with index `first` on, each weighted by the mean time spent in it.

        Very unlikely states are left out. At stationarity all times are 0, and the weights add up to the time of
        `_FIRINGS_AT_STATIONARITY` firings.
        """
        probabilities = self.probabilities[first:]
        points, rows = np.nonzero(probabilities > _LEAST_VISITED_PROBABILITY)
        if math.isinf(self.times[0]):
            interval = _FIRINGS_AT_STATIONARITY / self.firing_rate if self.firing_rate > 0 else 1.0
            times = np.zeros(len(rows))
        else:
            interval = self.times[0]
            times = np.array(self.times[first:])[points]
        return VisitedStates(self.system, self.states[rows], times, interval * probabilities[points, rows])

    def distance_if_perturbed(self, errors: np.ndarray, allowance: Allowance) -> float:
        """Return how far the stationary distribution moves, in ℓ1, if `errors` are added to the propensities.

        `errors` is by state and jump. If the new distribution cannot be trusted, the result is 2, the largest distance.
        The solution must be stationary. No propensity falls below `_LEAST_SHARE_OF_PROPENSITY` of its value, and one
        that is zero stays so.
        """
        propensities = self.space.propensities
        perturbed = np.maximum(propensities + errors, _LEAST_SHARE_OF_PROPENSITY * propensities)
        transitions = replace(self.space.transitions(), rate=perturbed[np.nonzero(propensities)])
        moved = long_run_within_box(transitions, len(self.states), allowance).distribution()
        return float(np.abs(moved.probabilities - self.probabilities[0]).sum()) if moved.is_reliable else 2.0

    def marginal(self, point: int, species: Sequence[str]) -> Marginal:
        """Return the joint distribution of some species at the time with index `point`.

        A probability that came out negative counts as 0.
        """
        evaluate = FormulaEvaluator(self.system, self.states, self.times[point])
        amounts = np.column_stack([evaluate(self.system.amounts[name]) for name in species])
        return Marginal.of(amounts, np.maximum(self.probabilities[point], 0.0))

    def likely_ranges(self, accuracy: float, similar: System) -> CountRanges:
        """Return the range of each variable of a similar system over the states that are ever likely, as a hint."""
        likely = self.states[self.probabilities.max(axis=0) > accuracy * _LIKELY_SHARE_OF_ACCURACY]
        zeros = np.zeros(len(likely))
        states = np.maximum(VisitedStates(self.system, likely, zeros, zeros).in_system(similar).states, 0)
        return {name: (states[:, i].min(), states[:, i].max()) for name, i in similar.variables.items()}


def _first_box(system: System, hint: CountRanges, totals: Mapping[str, Mapping[str, float]]) -> StateSpace:
    """Return a state space whose box covers the initial state and the hint."""
    space = StateSpace(system, list(totals.values()))
    for axis, name in enumerate([*system.variables, *totals]):
        if name in hint:
            low, high = hint[name]
            space.low[axis] = min(space.low[axis], low)
            space.high[axis] = max(space.high[axis], high)
    return space


def solve(
    system: System,
    t_end: float | None,
    points: int = 1,
    accuracy: float = _DEFAULT_ACCURACY,
    allowance: Allowance | None = None,
    hint: CountRanges | None = None,
    totals: Mapping[str, Mapping[str, float]] | None = None,
) -> Solution:
    """Solve at `points` even times up to `t_end`, or at stationarity if that is None, to about `accuracy` in ℓ1.

    `totals` gives, for a species, the weights with which counts add up to it. Neither they nor `hint` change the
    answer: they only spare the box its empty corners. Raise `UnsupportedError` for events, rates that change with time,
    or too many states.
    """
    allowance = allowance or Allowance()
    if system.require_exact().events:
        raise UnsupportedError(f"the master equation cannot follow events ({system.events[0].id})")
    if system.switch_times or any(jump.timed for jump in system.jumps):
        raise UnsupportedError("the master equation cannot follow rates that change with time")
    space = _first_box(system, hint or {}, totals or {})
    if t_end is None:
        times = [math.inf]
        projection = solve_stationary(space, accuracy, allowance, has_hint=bool(hint))
    else:
        times = [t_end * (point + 1) / points for point in range(points)]
        projection = solve_at_times(space, t_end / points, points, accuracy, allowance)
    return Solution(
        space=space,
        times=times,
        probabilities=projection.probabilities,
        error=projection.error,
        firing_rate=float((projection.probabilities @ space.propensities.sum(axis=1)).mean()),
        transient_time=projection.transient_time,
    )
