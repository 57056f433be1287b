"""This module integrates the rate equations of a continuous `System` with SciPy, events included.

The package leaves its ODEs to libRoadRunner, so nothing there turns a `System` into a time course without noise.
This does, and reads nothing but the `System`. An error in the time course is then an error in how the model was read.
"""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA

from sbml_bimol.engines.propensities import FormulaEvaluator, stoichiometric_matrix, variables_read_by
from sbml_bimol.engines.system import System
from sbml_bimol.network.expression import Expr
from sbml_bimol.network.model import Event

# The solver's tolerances are far below those of the cases, which are 1e-4 and, at the least, 1e-9.
RELATIVE_TOLERANCE = 1e-10
ABSOLUTE_TOLERANCE = 1e-14  # This is a share of the largest initial value, if that is below 1.
# Triggers are tested at so many times within a step, and a step spans at most the time between two outputs.
# This is a rule of thumb: a trigger that is true for less than one such interval can be missed.
TRIGGER_TESTS_PER_STEP = 32
# A run that takes more solver steps and events than this is taken to be stuck. It is a rule of thumb.
MOST_STEPS = 100_000
# The solver cannot take a step below some tens of roundings of the time, or one near underflow. Nothing moves in those.
SHORTEST_RELATIVE_STEP = 1e-14
SHORTEST_STEP = 1e-100


class OrderOfEventsError(Exception):
    """Events are due at once, their priorities leave their order open, and the outcome depends on it."""


class Solution(NamedTuple):
    """The time course of a system."""

    states: np.ndarray  # It is indexed by time and variable.
    # This is the first time at which a trigger that reads a free species turned false between events, or infinity.
    first_release: float


@dataclass(eq=False)
class _PendingEvent:
    """An event that has been triggered, and not yet executed."""

    event: Event
    due: float
    values: list[float]  # Its assignments had these values when it was triggered.


def integrate(system: System, times: np.ndarray) -> Solution:
    """Return the states at some times, starting from time zero. Events at one of those times come before its state.

    Raises `OrderOfEventsError` if the model has no single time course.
    """
    return _Integration(system, times).run()


def reads_counts(system: System, event: Event) -> bool:
    """Return whether an event's trigger depends on a free species, and so on noise in a stochastic run."""
    return any(variable < system.counts for variable in variables_read_by(system, event.trigger))


class _Integration:
    """This class holds one run: its time, its state, the values of the triggers and the pending events."""

    def __init__(self, system: System, times: np.ndarray) -> None:
        self._system = system
        self._times = times
        self._stoichiometry = stoichiometric_matrix(system)
        self._time = 0.0
        self._state = np.array(system.initial, dtype=float)
        self._triggers = [event.initially_true for event in system.events]
        self._pending: list[_PendingEvent] = []
        self._recorded: list[np.ndarray] = []
        self._first_release = math.inf
        self._steps = 0
        largest = np.nan_to_num(np.abs(self._state)).max(initial=0.0)
        self._absolute_tolerance = ABSOLUTE_TOLERANCE * min(largest or 1.0, 1.0)
        drifting = {system.variables[name] for name in system.drifts}
        self._fixed_switch_times = [
            time for time in system.switch_times if not variables_read_by(system, time) & drifting
        ]
        # The solver gets only these, since another variable may well be infinite or NaN.
        self._moving = sorted(drifting | {variable for jump in system.jumps for variable, _ in jump.change})

    def run(self) -> Solution:
        """Alternate between executing events and integrating, up to the last time."""
        while True:
            self._note_releases()
            self._execute_events_in_both_orders()
            while len(self._recorded) < len(self._times) and self._times[len(self._recorded)] <= self._time:
                self._recorded.append(self._state.copy())
            if len(self._recorded) == len(self._times):
                return Solution(states=np.array(self._recorded), first_release=self._first_release)
            stops = [*map(self._value, self._fixed_switch_times), *(pending.due for pending in self._pending)]
            self._advance(min([self._times[-1], *(stop for stop in stops if stop > self._time)]))

    def _count_step(self) -> None:
        self._steps += 1
        if self._steps > MOST_STEPS:
            raise RuntimeError(f"the integration is stuck at time {self._time:g}")

    def _value(self, formula: Expr) -> float:
        """Return the present value of a formula."""
        return float(FormulaEvaluator(self._system, self._state[None], self._time)(formula)[0])

    def _with_moving(self, values: np.ndarray) -> np.ndarray:
        """Return a copy of the present state for each row of `values`, which replaces the variables that move."""
        states = np.tile(self._state, (len(values), 1))
        states[:, self._moving] = values
        return states

    def _derivative(self, time: float, moving: np.ndarray) -> np.ndarray:
        """Return the rates of change of the variables that move."""
        formulas = FormulaEvaluator(self._system, self._with_moving(moving[None]), time)
        derivative = formulas.table()[0] @ self._stoichiometry
        for name, drift in self._system.drifts.items():
            derivative[self._system.variables[name]] += formulas(drift)[0]
        return np.asarray(derivative[self._moving])

    def _advance(self, stop: float) -> None:
        """Integrate up to `stop`, or until a trigger changes, and record the states on the way."""
        if math.isclose(stop, self._time, rel_tol=SHORTEST_RELATIVE_STEP, abs_tol=SHORTEST_STEP):
            self._time = stop
            return
        longest_step = self._times[-1] / len(self._times)
        if not self._moving:
            while self._time < stop:
                end = min(stop, self._time + longest_step)
                if self._accept_step(end, lambda times: np.empty((0, len(times)))):
                    return
            return
        just_before_stop = math.nextafter(stop, 0.0)  # A rate that steps at `stop` must keep its earlier value.
        solver = LSODA(
            lambda time, moving: self._derivative(min(time, just_before_stop), moving),
            self._time,
            self._state[self._moving],
            stop,
            rtol=RELATIVE_TOLERANCE,
            atol=self._absolute_tolerance,
            max_step=longest_step,
        )
        while solver.status == "running":
            failure = solver.step()
            if failure:
                raise RuntimeError(f"the solver fails at time {self._time:g}: {failure}")
            if self._accept_step(solver.t, solver.dense_output()):
                return

    def _accept_step(self, end: float, interpolant: Callable[[np.ndarray], np.ndarray]) -> bool:
        """Move to the end of a step, or to the first change of a trigger within it. Return whether one changed."""

        def states_at(times: np.ndarray) -> np.ndarray:
            return self._with_moving(interpolant(times).T)

        self._count_step()
        change = self._first_trigger_change(end, states_at)
        end = end if change is None else change
        outputs = self._times[len(self._recorded) :]
        states = states_at(np.append(outputs[outputs < end], end))
        self._recorded.extend(states[:-1])
        self._time, self._state = end, states[-1]
        return change is not None

    def _first_trigger_change(self, end: float, states_at: Callable[[np.ndarray], np.ndarray]) -> float | None:
        """Return the first floating-point time up to `end` at which a trigger has changed, if there is one."""
        start, change = self._time, None
        while self._system.events and math.nextafter(start, math.inf) <= end:
            times = np.linspace(start, end, TRIGGER_TESTS_PER_STEP + 1)
            formulas = FormulaEvaluator(self._system, states_at(times), times)
            triggers = np.array([formulas(event.trigger) != 0 for event in self._system.events]).T
            changed = (triggers != self._triggers).any(axis=1) & (times > start)
            if not changed.any():
                break
            first = int(changed.argmax())
            change = float(times[first])
            if (times[first - 1], change) == (start, end):
                break
            start, end = times[first - 1], change
        return change

    def _note_releases(self) -> None:
        """Record the time if a trigger that reads a free species has just turned false, as `Solution` explains."""
        for event, was_true in zip(self._system.events, self._triggers, strict=True):
            if self._time > 0 and was_true and reads_counts(self._system, event) and not self._value(event.trigger):
                self._first_release = min(self._first_release, self._time)

    def _execute_events_in_both_orders(self) -> None:
        """Execute the events that are due, and make sure that breaking ties the other way ends in the same state."""
        before = copy(self._state), copy(self._triggers), copy(self._pending)
        self._execute_events(tie_winner=-1)
        other_state = self._state
        self._state, self._triggers, self._pending = before
        self._execute_events(tie_winner=0)
        if not np.allclose(self._state, other_state, rtol=RELATIVE_TOLERANCE, atol=0, equal_nan=True):
            raise OrderOfEventsError

    def _execute_events(self, tie_winner: int) -> None:
        """Execute the events that are due, one at a time, and test all triggers again after each.

        `tie_winner` is the index of the one that goes first, among events of equal priority in the order of triggering.
        """
        while True:
            self._update_triggers()
            due = [pending for pending in self._pending if pending.due <= self._time]
            if not due:
                return
            self._count_step()
            chosen = self._most_urgent(due)[tie_winner]
            self._pending.remove(chosen)
            event = chosen.event
            values = chosen.values if event.values_from_trigger_time else self._assigned_values(event)
            for (name, _), value in zip(event.assignments, values, strict=True):
                self._state[self._system.variables[name]] = value

    def _assigned_values(self, event: Event) -> list[float]:
        return [self._value(formula) for _, formula in event.assignments]

    def _update_triggers(self) -> None:
        """Queue each event whose trigger has turned true, and drop those not persistent whose trigger is false."""
        for index, event in enumerate(self._system.events):
            is_true = self._value(event.trigger) != 0
            if is_true and not self._triggers[index]:
                due = self._time + (self._value(event.delay) if event.delay else 0.0)
                self._pending.append(_PendingEvent(event=event, due=due, values=self._assigned_values(event)))
            elif not is_true and not event.persistent:
                self._pending = [pending for pending in self._pending if pending.event is not event]
            self._triggers[index] = is_true

    def _most_urgent(self, due: list[_PendingEvent]) -> list[_PendingEvent]:
        """Return the events that have the highest priority. Those without a priority come last."""
        priorities = [self._value(pending.event.priority) if pending.event.priority else -math.inf for pending in due]
        return [pending for pending, priority in zip(due, priorities, strict=True) if priority == max(priorities)]
