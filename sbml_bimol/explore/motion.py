"""Tests on an ODE solution at the solver's own steps: where events happen, and whether it oscillates or has settled."""

import numpy as np

from sbml_bimol.engines.ode.trajectory import Trajectory

# libRoadRunner records the state before an event this much earlier than the state after it, at most. It is a share of
# the time, or an absolute time before t = 1.
EVENT_STEP = 2e-11
# An assignment changes a value at least this many times faster than the step before it did, whereas a fast reaction is
# about as fast one step earlier. The factor is a rule of thumb.
_SUDDEN = 100
# A change below this share of a value's peak is within the solver's relative tolerance, and so is no assignment.
_SMALLEST_ASSIGNMENT = 1e-6

# A species counts as moving only if its range exceeds this share of its own peak. It is 10 times the solver's relative
# tolerance.
SMALLEST_MOTION = 1e-5
# Its range must also exceed this share of the largest peak of any species. It is 100 times the absolute tolerance.
_SMALLEST_RESOLVED = 1e-8
# A drift is seen from this share of a value on. Rounding errors add up to less, and a false alarm costs only a decade.
_SMALLEST_DRIFT = 1e-7

# An oscillation swings by at least this share of its range. It is a rule of thumb.
_SMALLEST_SWING = 0.1
# An oscillation is recognised after this many periods. It is a rule of thumb: fewer would take an overshoot for an
# oscillation, and more would make every comparison longer.
PERIODS = 5


def event_steps(trajectory: Trajectory) -> np.ndarray:
    """Return, for each step between two rows, whether it is the assignment of an event."""
    durations = np.diff(trajectory.times)
    is_sudden = np.zeros(len(durations), dtype=bool)
    for name in trajectory.model.network.event_targets & trajectory.columns.keys():
        series = trajectory.columns[name]
        changes = np.abs(np.diff(series))
        is_faster = changes[1:] * durations[:-1] > _SUDDEN * changes[:-1] * durations[1:]
        is_sudden[1:] |= is_faster & (changes[1:] > _SMALLEST_ASSIGNMENT * np.abs(series).max())
    return is_sudden & (durations <= EVENT_STEP * np.maximum(trajectory.times[1:], 1.0))


def relative_motion(trajectory: Trajectory) -> np.ndarray:
    """Return a row for each species or rate-ruled value that moves. Each row is divided by its own range."""
    network = trajectory.model.network
    largest_peak = max((trajectory.peaks[name] for name in network.free_species), default=0.0)
    candidates = [
        (trajectory.amounts[name], _SMALLEST_RESOLVED * largest_peak) for name in sorted(network.free_species)
    ]
    candidates += [(trajectory.columns[name], 0.0) for name in network.rate_rules]
    rows = [
        series / np.ptp(series)
        for series, noise in candidates
        if np.ptp(series) > max(noise, SMALLEST_MOTION * np.abs(series).max())
    ]
    return np.array(rows).reshape(len(rows), len(trajectory.times))


def is_gathering_speed(trajectory: Trajectory) -> bool:
    """Tell whether some species or rate-ruled value moved over twice as far in the last decade as in the one before.

    Each is measured against its own peak. A drift that has only begun moves ten times as far in every decade, so this
    shows it long before it is a visible share of anything.
    """
    network, times = trajectory.model.network, trajectory.times
    earlier, last = np.searchsorted(times, [times[-1] / 100, times[-1] / 10], side="right") - 1
    candidates = [trajectory.amounts[name] for name in network.free_species]
    candidates += [trajectory.columns[name] for name in network.rate_rules]
    return any(
        np.ptp(series[last:]) > 2 * np.ptp(series[earlier : last + 1]) + _SMALLEST_DRIFT * np.abs(series).max()
        for series in candidates
    )


def end_of_periods(times: np.ndarray, motion: np.ndarray) -> float | None:
    """Return the time by which each row of `motion` that makes `PERIODS` periods has made them. None if none does."""
    ends = []
    for row in motion:
        turns = _turning_points(row)
        if len(turns) >= 2 * PERIODS:
            ends.append(float(times[turns[2 * PERIODS - 1]]))
    return max(ends, default=None)


def _turning_points(row: np.ndarray) -> list[int]:
    """Return the positions of the crests and troughs that differ from their neighbours by a swing or more."""
    slopes = np.diff(row)
    candidates = np.flatnonzero(slopes[1:] * slopes[:-1] <= 0) + 1
    turns: list[int] = []
    extreme = 0
    is_rising = None  # The direction is unknown until the first swing.
    for index in [*candidates.tolist(), len(row) - 1]:
        change = row[index] - row[extreme]
        if is_rising is not None and (change > 0) == is_rising:
            extreme = index
        elif abs(change) >= _SMALLEST_SWING:
            if is_rising is not None:
                turns.append(extreme)
            extreme = index
            is_rising = bool(change > 0)
    return turns
