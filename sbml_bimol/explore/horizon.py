"""How long to compare for, if no horizon is given."""

import math

import numpy as np

from sbml_bimol.engines.system import System
from sbml_bimol.explore.course import Course
from sbml_bimol.explore.pilot import DEFAULT_HORIZON

_MOST_FIRINGS = 1e5  # In one run of a model of molecules, as far as the choice is ours.
_OFTEN = 30


def rounded_up(time: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(time))
    return next(value for digit in (1, 2, 5, 10) if (value := float(f"{digit}e{power}")) >= time * (1 - 1e-9))


def _firings(course: Course, system: System) -> np.ndarray:
    """Of each jump, up to each time of the course."""
    rates = course.trajectory.visits(system).fluxes()
    steps = np.diff(course.trajectory.times)[:, None] * (rates[1:] + rates[:-1]) / 2
    return np.vstack([np.zeros((1, rates.shape[1])), np.cumsum(steps, axis=0)])


def natural_horizon(course: Course, counted: System | None) -> tuple[float, str]:
    """The horizon and its reason. `counted` is the deterministic limit of a model whose runs must be affordable."""
    (done, reason), times = course.done, course.trajectory.times
    if counted:
        fired = _firings(course, counted)
        affordable = float(np.interp(_MOST_FIRINGS, fired.sum(axis=1), times))
        if done > max(affordable, DEFAULT_HORIZON):
            done, reason = affordable / 2, f"longer runs cost too much; the model moves until about t = {done:.2g}"
        elif 10 * done < affordable < DEFAULT_HORIZON / 1000 and not len(course.switches):
            short = rounded_up(max(10 * done, affordable / 30))
            by_then, in_all = (
                np.array([np.interp(end, times, each) for each in fired.T]) for end in (short, DEFAULT_HORIZON)
            )
            if ((by_then > _OFTEN) | (in_all < 2 * by_then + 1e-3)).all():  # No rare reaction is cut off.
                return short, "its ODE has long settled by then, and longer runs cost too much"
    if done <= DEFAULT_HORIZON:
        return DEFAULT_HORIZON, reason
    return min(rounded_up(done), float(f"{0.6 * course.end:.1g}") if course.failed else math.inf), reason
