"""The times at which two models are compared. They follow the original's own motion."""

import numpy as np

from sbml_bimol.engines.ode.switches import equality_times, state_triggered_events
from sbml_bimol.engines.propensities import changes
from sbml_bimol.engines.system import System
from sbml_bimol.explore.exploration import Exploration

ODE_POINTS = 2001
_EARLY_POINTS, _MOST_STEPS = 60, 3000
_MOST_LANDMARKS, _MOST_EARLY = 24, 10


def significant(values: np.ndarray, digits: int) -> np.ndarray:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def dense_times(exploration: Exploration, horizon: float) -> np.ndarray:
    """Even times, and the solver's own steps, which crowd together wherever something happens."""
    even, steps = np.linspace(0, horizon, ODE_POINTS), exploration.trajectory.times
    steps = steps[:: 1 + len(steps) // _MOST_STEPS]
    # No time is so close to an event that a solver could put it on the wrong side.
    marks = np.union1d(exploration.event_times, exploration.switch_times)[:_MOST_STEPS]
    waits = state_triggered_events(exploration.model.network)
    margin = 1e-5 if waits else 1e-9
    before, after = marks * (1 - margin) - 2e-11, marks * (1 + margin) + 2e-11

    def clear(times: np.ndarray) -> np.ndarray:
        return times[
            (np.searchsorted(before, times) == np.searchsorted(after, times)) | (times == 0) | (times == horizon)
        ]

    early = np.geomspace(even[1] * 1e-6, even[1], _EARLY_POINTS, endpoint=False)
    parts = clear(even) if waits else even, early, clear(steps), before, after, equality_times(exploration.model.values)
    times = np.concatenate(parts)
    return np.unique(significant(times[(times >= 0) & (times <= horizon)], 12))


def by_motion(exploration: Exploration, system: System, step: float, most: int) -> np.ndarray:
    """A time whenever some count has moved by a `step` of its range. An event's own leap does not count."""
    times, counts = exploration.trajectory.times, exploration.trajectory.visits(system).states[:, : system.counts]
    moves = np.abs(np.diff(counts / np.maximum(np.ptp(counts, axis=0), 1.0), axis=0)).max(axis=1, initial=0.0)
    length = np.concatenate([[0.0], np.cumsum(np.where(exploration.event_steps, 0.0, moves))])
    step = max(step, length[-1] / most)
    picked = np.interp(np.arange(step, length[-1], step), length, times)
    # Rounded, so that they are the same on every machine, but not across an event.
    anchors = significant(np.concatenate([[0.0], exploration.event_times]), 10)
    since = anchors[np.searchsorted(anchors, picked, "right") - 1]
    return since + significant(picked - since, 3)


def earliest_time(exploration: Exploration, system: System) -> float:
    """In this time the busiest species turns over a tenth of its molecules. Noise does that in a steady state too."""
    visits = exploration.trajectory.visits(system)
    turnover = visits.fluxes() @ np.abs(changes(system))
    fastest = (turnover / np.maximum(visits.states.max(axis=0), 1.0)).max(initial=0.0)
    return 0.1 / fastest if fastest else np.inf


def landmarks(exploration: Exploration, system: System, even: np.ndarray) -> np.ndarray:
    """The even times, and more through each faster time scale and wherever the model moves."""
    decades = max(0.0, np.log10(even[0] / min(earliest_time(exploration, system), even[0])))
    count = min(int(np.ceil(2 * decades)), _MOST_EARLY)
    early = significant(even[0] * np.logspace(-decades, 0, count, endpoint=False), 2)
    moving = by_motion(exploration, system, 0.2, _MOST_LANDMARKS)
    return np.unique(np.concatenate([even, early, moving[(moving > 0) & (moving < even[-1])]]))
