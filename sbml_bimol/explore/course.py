"""Where a model moves, and for how long: its ODE at the solver's own steps."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_bimol.engines.ode.blow_up import Scout
from sbml_bimol.engines.ode.integrator import CLOCK, Columns, Integrator
from sbml_bimol.engines.ode.switches import switch_times
from sbml_bimol.engines.ode.trajectory import Trajectory, first_tolerances, recorded_ids
from sbml_bimol.errors import UnsupportedError, unless_refused
from sbml_bimol.explore.pilot import DEFAULT_HORIZON
from sbml_bimol.network.expression import symbols
from sbml_bimol.sbml.read.document import Model

_LONGEST = 1e12
_MOST_ROWS, _MOST_SWITCHES = 100_000, 500
_RESOLVED = 1e-8  # Of the largest peak. Smaller motion is not told from the solver's noise.
_DONE = 0.05  # A species has done what it does once it stays within this share of its range.
_PERIODS = 5


def state_triggered(model: Model) -> list[int]:
    """The positions of the events whose times depend on how the species move."""
    network = model.network
    moving = network.dependents(network.free_species | network.rate_rules.keys())
    return [index for index, event in enumerate(network.events) if not moving.isdisjoint(symbols(event.trigger))]


def instants(model: Model) -> np.ndarray:
    """The times in tests such as `time == 5`, which the solver notices only if it is stopped just then."""
    return np.array([float(f"{moment:.12g}") for moment in switch_times(model.values, ("eq",))])


@dataclass(frozen=True, eq=False)
class Course:
    trajectory: Trajectory
    switches: np.ndarray  # Times that the model's formulas name.
    failed: bool  # The solver gave up at the last time.

    @property
    def end(self) -> float:
        return float(self.trajectory.times[-1])

    def up_to(self, end: float) -> "Course":
        times = self.trajectory.times
        kept = np.append(times[times < end], end) if end < self.end else times
        columns = {name: column[: len(kept)].copy() for name, column in self.trajectory.columns.items()}
        for name, column in columns.items():
            column[-1] = np.interp(kept[-1], times, self.trajectory.columns[name])
        shorter = Trajectory(self.trajectory.model, columns)
        return Course(shorter, self.switches[self.switches < end], self.failed and end > self.end)

    @cached_property
    def leaps(self) -> np.ndarray:
        """For each step, whether it is an event's assignment."""
        times, columns = self.trajectory.times, self.trajectory.columns
        assigned = np.zeros(len(times) - 1, dtype=bool)
        for name in self.trajectory.model.network.event_targets & columns.keys():
            change, span = np.abs(np.diff(columns[name])), np.diff(times)
            sudden = change[1:] * span[:-1] > 100 * change[:-1] * span[1:]  # A fast reaction is as fast a step earlier.
            assigned[1:] |= sudden & (change[1:] > 1e-6 * np.abs(columns[name]).max())
        return assigned & (np.diff(times) <= 2e-11 * np.maximum(times[1:], 1.0))

    @cached_property
    def events(self) -> np.ndarray:
        """The time of each. In a stiff model the step after an event can be as short as its leap, and is no event."""
        times, follows_a_leap = self.trajectory.times, np.append(False, self.leaps)[:-1]
        return (times[1:] + times[:-1])[self.leaps & ~follows_a_leap] / 2

    @cached_property
    def moving(self) -> np.ndarray:
        """A row for each species or rate-driven value that moves, as a share of its range."""
        trajectory, network = self.trajectory, self.trajectory.model.network
        least = _RESOLVED * max((trajectory.peaks[name] for name in network.free_species), default=0.0)
        rows = [(trajectory.amounts[name], least) for name in sorted(network.free_species)]
        rows += [(trajectory.columns[name], 0.0) for name in network.rate_rules]
        kept = [row / np.ptp(row) for row, floor in rows if np.ptp(row) > max(floor, 1e-5 * np.abs(row).max())]
        return np.array(kept).reshape(len(kept), len(trajectory.times))

    @cached_property
    def periods_end(self) -> float | None:
        """If something oscillates, when it has done so several times."""
        ends = []
        for row in self.moving:
            turns = _turning_points(row, 0.1)
            if len(turns) >= 2 * _PERIODS:
                ends.append(float(self.trajectory.times[turns[2 * _PERIODS - 1]]))
        return max(ends, default=None)

    @cached_property
    def done(self) -> tuple[float, str]:
        """When the model has done what it does, and what that was."""
        times, rows = self.trajectory.times, self.moving
        earlier = np.abs(rows[:, : max(1, int(np.searchsorted(times, self.end / 10)))]).max(axis=1)
        bounded = rows[np.abs(rows[:, -1]) <= 1.5 * earlier]
        if self.periods_end is not None:
            return max(self.periods_end, 2 * self.switches.max(initial=0.0)), f"it holds {_PERIODS} periods or more"
        away = np.flatnonzero((np.abs(bounded - bounded[:, -1:]) > _DONE).any(axis=0))
        settled = float(times[away[-1] + 1]) if len(away) else 0.0
        if self.failed and settled > self.end / 2:
            return self.end / 2, "the ODE solver gives up soon after"
        return settled, "its ODE has settled by then" + (", but for steady growth" if len(bounded) < len(rows) else "")


def _turning_points(row: np.ndarray, swing: float) -> list[int]:
    """The crests and troughs that are at least a `swing` apart."""
    slopes = np.diff(row)
    candidates = np.flatnonzero(slopes[1:] * slopes[:-1] <= 0) + 1
    turns: list[int] = []
    extreme, rising = 0, None
    for index in [*candidates.tolist(), len(row) - 1]:
        change = row[index] - row[extreme]
        if rising is not None and (change > 0) == rising:
            extreme = index
        elif abs(change) >= swing:
            turns += [extreme] if rising is not None else []
            extreme, rising = index, bool(change > 0)
    return turns


def follow(model: Model, t_end: float | None) -> Course:
    """Up to `t_end`, or else decade by decade until nothing moves or something oscillates. It may end early."""
    names = recorded_ids(model)
    switches = np.array([moment for moment in switch_times(model.values) if moment < (t_end or _LONGEST / 10)])
    pieces: list[Columns] = [{CLOCK: np.zeros(1)} | {name: np.array([model.values(name)]) for name in names}]
    goals = [t_end] if t_end else DEFAULT_HORIZON * 10.0 ** np.arange(round(math.log10(_LONGEST / DEFAULT_HORIZON)) + 1)
    with unless_refused():
        integrator = Integrator(model.text, model.network)
        tolerances = 1e-9 if state_triggered(model) else 1e-6, first_tolerances(model)
        integrator.start(*tolerances, 20_000)
        scout = Scout(model, *tolerances)
        now, rows = 0.0, 0
        for goal in goals:
            if scout.finds_a_blow_up(goal):
                break
            # The solver could step over a short pulse, so it is stopped inside each stretch between two switches.
            stops = np.union1d((switches[1:] + switches[:-1]) / 2, instants(model))[:_MOST_SWITCHES]
            for stop in [*stops[(stops > now) & (stops < goal)], goal]:
                piece = integrator.advance_by_steps(now, stop, names, _MOST_ROWS - rows)
                if not all(np.isfinite(piece[name]).all() for name in model.network.free_species):
                    raise UnsupportedError("amounts are no longer finite numbers")
                pieces, now, rows = [*pieces, piece] if rows else [piece], stop, rows + len(piece[CLOCK])
                if rows >= _MOST_ROWS - 1:
                    return Course(Trajectory.of(model, pieces), switches, False)
            course = Course(Trajectory.of(model, pieces), switches, False)
            if goal == goals[-1] or (goal >= 2 * switches.max(initial=0.0) and _is_over(course)):
                return course
    return Course(Trajectory.of(model, pieces), switches, True)


def _is_over(course: Course) -> bool:
    last_decade = course.moving[:, np.searchsorted(course.trajectory.times, course.end / 10, "right") - 1 :]
    quiet = course.end > DEFAULT_HORIZON and np.ptp(last_decade, axis=1).max(initial=0.0) < 1e-5
    return bool(quiet or course.periods_end is not None or len(course.events) > 100)
