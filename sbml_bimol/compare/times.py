"""The times at which two models are compared, which are chosen from how the original's ODE solution moves."""

import numpy as np

from sbml_bimol.engines.ode.switches import equality_times, state_triggered_events
from sbml_bimol.engines.propensities import stoichiometric_matrix
from sbml_bimol.engines.system import System
from sbml_bimol.explore.exploration import Exploration
from sbml_bimol.explore.motion import EVENT_STEP

# Times are rounded to so many digits, so that a time which is computed in two ways is one and the same number.
TIME_DIGITS = 12

# The next four numbers set the times for ODEs. They are rules of thumb, which trade the solver's time against the risk
# of missing a brief gap.
ODE_POINTS = 2001  # So many even times are used, with zero and the horizon among them.
_EARLY_ODE_POINTS = 60  # So many more lie before the first even time after zero, on a logarithmic scale.
_EARLIEST_SHARE = 1e-6  # The first of those is at this share of that even time.
_MOST_STEPS = 3000  # At most so many of the solver's own steps are used, and at most so many events.

# ODEs are compared this share of an event's time before and after it. The solver knows the time of a timed event up to
# rounding. It must search for the time at which an amount triggers one, so that margin is 10 times the relative
# tolerance with which the original is explored.
_TIMED_EVENT_MARGIN = 1e-9
_TRIGGERED_EVENT_MARGIN = 1e-5

# The next five numbers set the times for marginals. They are rules of thumb: each further time may catch a brief error,
# but costs work, and widens the lower bounds of sampled distances.
_MOTION_BETWEEN_MARGINALS = 0.2  # A time is added whenever a count has moved by this share of its range.
_MOST_MOTION_TIMES = 24  # At most so many are added in that way.
_EARLY_TIMES_PER_DECADE = 2  # So many are added in each decade of time before the first even time.
_MOST_EARLY_TIMES = 10  # At most so many are added in that way.
_EARLIEST_TURNOVER = 0.1  # They go back to when the busiest species has turned over this share of its molecules.

# Times that come from the ODE solution are rounded to so many digits, so that they are the same on every machine. The
# counts are rules of thumb. An event's time needs the most digits, as a fast transient may follow it.
_EVENT_TIME_DIGITS = 10
_MOTION_TIME_DIGITS = 3
_EARLY_TIME_DIGITS = 2


def round_to_digits(values: np.ndarray, digits: int) -> np.ndarray:
    """Return the values, rounded to so many significant digits."""
    return np.array([float(f"{value:.{digits}g}") for value in values])


def ode_times(exploration: Exploration, horizon: float) -> np.ndarray:
    """Return the times at which ODE solutions are compared, from zero to the horizon.

    They are even times, early times, the two sides of each event, and the solver's own steps, which crowd together
    wherever something happens. Times are left out where a solver could put them on the wrong side of an event. The
    solver's steps are thinned to at most `_MOST_STEPS`, and only the first so many events are used.
    """
    has_triggered_events = bool(state_triggered_events(exploration.model.network))
    margin = _TRIGGERED_EVENT_MARGIN if has_triggered_events else _TIMED_EVENT_MARGIN
    events = np.union1d(exploration.event_times, exploration.switch_times)[:_MOST_STEPS]
    before_events = events * (1 - margin) - EVENT_STEP
    after_events = events * (1 + margin) + EVENT_STEP

    def away_from_events(times: np.ndarray) -> np.ndarray:
        """Return the times that are outside the margin of every event, or at an end of the run."""
        is_outside = np.searchsorted(before_events, times) == np.searchsorted(after_events, times)
        return times[is_outside | (times == 0) | (times == horizon)]

    even = np.linspace(0, horizon, ODE_POINTS)
    early = np.geomspace(even[1] * _EARLIEST_SHARE, even[1], _EARLY_ODE_POINTS, endpoint=False)
    if has_triggered_events:
        even = away_from_events(even)
    all_steps = exploration.trajectory.times
    steps = away_from_events(all_steps[:: 1 + len(all_steps) // _MOST_STEPS])
    times = np.concatenate([even, early, steps, before_events, after_events, equality_times(exploration.model.values)])
    return np.unique(round_to_digits(times[(times >= 0) & (times <= horizon)], TIME_DIGITS))


def marginal_times(exploration: Exploration, system: System, even: np.ndarray) -> np.ndarray:
    """Return the `even` times, with earlier ones down to the fastest time scale, and more wherever the model moves.

    Both kinds of added times are capped in number. `even` must be ascending, and start above zero.
    """
    decades = max(0.0, np.log10(even[0] / min(earliest_time(exploration, system), even[0])))
    count = min(int(np.ceil(_EARLY_TIMES_PER_DECADE * decades)), _MOST_EARLY_TIMES)
    early = round_to_digits(even[0] * np.logspace(-decades, 0, count, endpoint=False), _EARLY_TIME_DIGITS)
    moving = motion_times(exploration, system, _MOTION_BETWEEN_MARGINALS, _MOST_MOTION_TIMES)
    return np.unique(np.concatenate([even, early, moving[(moving > 0) & (moving < even[-1])]]))


def motion_times(exploration: Exploration, system: System, step: float, most: int) -> np.ndarray:
    """Return a time whenever the counts have moved by the share `step` of their ranges.

    At each moment, the motion is that of the count which moves fastest. What an event assigns is not counted as motion.
    The step is enlarged if it would give more than `most` times.
    """
    times = exploration.trajectory.times
    counts = exploration.trajectory.visits(system).states[:, : system.counts]
    scaled_counts = counts / np.maximum(np.ptp(counts, axis=0), 1.0)
    moves = np.abs(np.diff(scaled_counts, axis=0)).max(axis=1, initial=0.0)
    path_length = np.concatenate([[0.0], np.cumsum(np.where(exploration.event_steps, 0.0, moves))])
    step = max(step, path_length[-1] / most)
    unrounded = np.interp(np.arange(step, path_length[-1], step), path_length, times)
    # Only the time since the last event is rounded coarsely, so that no time moves back across that event.
    events = round_to_digits(np.concatenate([[0.0], exploration.event_times]), _EVENT_TIME_DIGITS)
    last_event = events[np.searchsorted(events, unrounded, "right") - 1]
    return last_event + round_to_digits(unrounded - last_event, _MOTION_TIME_DIGITS)


def earliest_time(exploration: Exploration, system: System) -> float:
    """Return the fastest time scale: the time in which the busiest species turns over a small share of its molecules.

    All that is made and consumed counts, and not the net change, because noise builds up on that time scale even in a
    steady state. The result is infinite if nothing fires.
    """
    visits = exploration.trajectory.visits(system)
    turnover = visits.fluxes() @ np.abs(stoichiometric_matrix(system))
    fastest_rate = (turnover / np.maximum(visits.states.max(axis=0), 1.0)).max(initial=0.0)
    return _EARLIEST_TURNOVER / fastest_rate if fastest_rate else np.inf
