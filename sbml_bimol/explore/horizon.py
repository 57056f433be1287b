"""The horizon of a comparison, where the user gives none."""

import math
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.system import System
from sbml_bimol.explore.exploration import DEFAULT_HORIZON, Exploration
from sbml_bimol.numerics import ROUNDING

# The horizon of a model of molecules is chosen so that one run fires about this many reactions at most. A few thousand
# such runs then fit the default budget.
_MOST_FIRINGS = 1e5
# The horizon is shortened below the default only if the default would cost this many times more than is affordable. It
# is a rule of thumb.
_FAR_TOO_COSTLY = 1000
# A shortened horizon covers at least so many times the settling time. It is a rule of thumb.
_SETTLING_TIMES = 10
# It is then ten times the settling time, or this share of the affordable time if that is longer. It is a rule of thumb
# too.
_SHARE_OF_AFFORDABLE = 1 / 30
# A short horizon tests a reaction that fires this often within it.
_FIRES_OFTEN = 30
# A reaction that would fire fewer times than this in a default run is not tested by that run either.
_HARDLY_FIRES = 1e-3
# Where the solver gave up, the horizon stays below this share of its last time, even after rounding to one digit.
_SHARE_BEFORE_FAILURE = 0.6


class Horizon(NamedTuple):
    """The time up to which two models are compared, or None at stationarity, and a phrase that says why."""

    t_end: float | None
    reason: str


def rounded_up(time: float) -> float:
    """Round a positive time up to 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(time))
    candidates = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return next(candidate for candidate in candidates if candidate >= time * (1 - ROUNDING))


def natural_horizon(exploration: Exploration, molecular_limit: System | None) -> Horizon:
    """Choose a horizon that covers what the model does.

    For a model of molecules, `molecular_limit` is its deterministic limit at its size. Its exact runs must then be
    affordable too, which can cut the horizon short. Only such a model can get less than `DEFAULT_HORIZON`, unless the
    solver failed.
    """
    end, reason = exploration.activity
    if molecular_limit:
        firings = _cumulative_firings(exploration, molecular_limit)
        affordable = float(np.interp(_MOST_FIRINGS, firings.sum(axis=1), exploration.trajectory.times))
        if end > max(affordable, DEFAULT_HORIZON):
            reason = f"longer runs cost too much; the model moves until about t = {end:.2g}"
            end = affordable / 2
        elif short_horizon := _short_horizon(exploration, firings, affordable):
            return Horizon(short_horizon, "its ODE has long settled by then, and longer runs cost too much")
    if end <= DEFAULT_HORIZON:
        return Horizon(DEFAULT_HORIZON, reason)
    latest = float(f"{_SHARE_BEFORE_FAILURE * exploration.end:.1g}") if exploration.failure else math.inf
    return Horizon(min(rounded_up(end), latest), reason)


def _cumulative_firings(exploration: Exploration, system: System) -> np.ndarray:
    """Return how often each jump has fired, with a row for each time of the trajectory and a column for each jump."""
    rates = exploration.trajectory.visits(system).fluxes()
    in_each_step = np.diff(exploration.trajectory.times)[:, None] * (rates[1:] + rates[:-1]) / 2
    return np.vstack([np.zeros((1, rates.shape[1])), np.cumsum(in_each_step, axis=0)])


def _short_horizon(exploration: Exploration, firings: np.ndarray, affordable: float) -> float | None:
    """Return a horizon below the default for a busy model that settles early, and None for any other.

    It is also None if the model has a timed switch, or if that horizon would cut off a rare reaction.
    """
    settled = _SETTLING_TIMES * exploration.activity.end
    if len(exploration.switch_times) or not settled < affordable < DEFAULT_HORIZON / _FAR_TOO_COSTLY:
        return None
    horizon = rounded_up(max(settled, _SHARE_OF_AFFORDABLE * affordable))
    times = exploration.trajectory.times
    by_then = np.array([np.interp(horizon, times, of_jump) for of_jump in firings.T])
    by_default = np.array([np.interp(DEFAULT_HORIZON, times, of_jump) for of_jump in firings.T])
    is_covered = (by_then > _FIRES_OFTEN) | (by_default < 2 * by_then + _HARDLY_FIRES)
    return horizon if is_covered.all() else None
