"""The record of what a model's ODE does. `pilot_run.explore` makes it.

The converter reads it to fit chains and tokens, and to estimate their cost. The validator reads it to choose a horizon
and the times of a comparison, and for the states of the rate check. It depends on the model alone, so nothing that the
converter decides can reach the validator through it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.ode.switches import state_triggered_events
from sbml_bimol.engines.ode.trajectory import Trajectory
from sbml_bimol.engines.solver_time import SolverTimeError
from sbml_bimol.explore.motion import PERIODS, end_of_periods, event_steps, relative_motion
from sbml_bimol.sbml.read.document import Model

# A model is run at least this long if no horizon is given. SBML has no horizon of its own, so this is a convention.
DEFAULT_HORIZON = 100.0

# A species has settled once it stays within this share of its range. It is the default tolerance of a validation.
_SETTLED = 0.05
# A quantity grows without bound if the last decade of time raised its peak by more than this factor. That takes in any
# growth as fast as t^0.18, and leaves out a quantity that was within two thirds of its final value a decade earlier.
UNBOUNDED_GROWTH = 1.5
# An amount below this share of the largest initial amount is taken for the solver's noise. It is a rule of thumb, which
# lies below one molecule in a mole.
NOISE = 1e-24


class Activity(NamedTuple):
    """The time by which a model has shown all that it does, and a phrase that says why it is that time."""

    end: float
    reason: str


@dataclass(frozen=True, eq=False)
class Exploration:
    """The solution of a model's ODE, and what can be read from it.

    Attributes:
        trajectory: The states at the solver's own steps, and on both sides of each event. Where those steps are too
            many, or the solver fails at them, it has the states at even times.
        t_end: The horizon that was asked for. Without one, the run went on until nothing new happened.
        switch_times: The times at which the model's own formulas switch something.
        failure: Why the run ended early, if it did.
        ran_out_of_time: Whether that failure was the end of the time budget, which says nothing about the model.
    """

    trajectory: Trajectory
    t_end: float | None
    switch_times: np.ndarray
    failure: str | None = None
    ran_out_of_time: bool = False

    @property
    def model(self) -> Model:
        """The model that was run."""
        return self.trajectory.model

    @property
    def end(self) -> float:
        """The last time that was reached. It is zero if nothing could be integrated."""
        return float(self.trajectory.times[-1])

    def unless_out_of_time(self) -> "Exploration":
        """Return this exploration, or raise if the clock ended it. No verdict may depend on how far it got."""
        if self.ran_out_of_time:
            raise SolverTimeError(self.failure)
        return self

    def up_to(self, end: float) -> "Exploration":
        """Return the part of this exploration up to a time, which becomes its `t_end`. A later failure is dropped."""
        times = self.trajectory.times
        return replace(
            self,
            trajectory=self.trajectory.at(np.append(times[times < end], end)) if end < self.end else self.trajectory,
            t_end=end,
            switch_times=self.switch_times[self.switch_times < end],
            failure=self.failure if end > self.end else None,
        )

    @cached_property
    def event_steps(self) -> np.ndarray:
        """For each step of the trajectory, whether it is the assignment of an event."""
        return event_steps(self.trajectory)

    @cached_property
    def event_times(self) -> np.ndarray:
        """The times at which events change something.

        Assignments in consecutive steps count as one time. They are closer together than the solver resolves, and in a
        stiff model the step after an event can be as short and as sudden as the event itself.
        """
        times = self.trajectory.times
        follows_an_event = np.append(False, self.event_steps)[:-1]
        return (times[1:] + times[:-1])[self.event_steps & ~follows_an_event] / 2

    @cached_property
    def motion(self) -> np.ndarray:
        """A row for each species or rate-ruled value that moves, divided by its range, with a column for each time."""
        return relative_motion(self.trajectory)

    @cached_property
    def end_of_periods(self) -> float | None:
        """The time by which the model has oscillated several times, or None if it does not oscillate."""
        return end_of_periods(self.trajectory.times, self.motion)

    @property
    def last_decade(self) -> int:
        """The position of the last row that is not later than a tenth of the end."""
        return int(np.searchsorted(self.trajectory.times, self.end / 10, side="right")) - 1

    def grows_by(self, factor: float, rows: np.ndarray) -> np.ndarray:
        """Return, for each row of values, whether the last decade raised its peak magnitude by more than a factor."""
        magnitudes = np.abs(rows)
        return np.asarray(magnitudes.max(axis=1) > factor * magnitudes[:, : self.last_decade + 1].max(axis=1))

    @cached_property
    def activity(self) -> Activity:
        """The time by which the model has oscillated several times, or has settled but for unbounded growth.

        If the solver failed while the model still moved, it is half the time that was reached.
        """
        if self.end_of_periods is not None:
            end = max(self.end_of_periods, 2 * self.switch_times.max(initial=0.0))
            return Activity(end, f"it holds {PERIODS} periods or more")
        earlier_peaks = np.abs(self.motion[:, : self.last_decade + 1]).max(axis=1)
        bounded = self.motion[np.abs(self.motion[:, -1]) <= UNBOUNDED_GROWTH * earlier_peaks]
        unsettled = np.flatnonzero((np.abs(bounded - bounded[:, -1:]) > _SETTLED).any(axis=0))
        settling_time = float(self.trajectory.times[unsettled[-1] + 1]) if len(unsettled) else 0.0
        if self.failure and settling_time > self.end / 2:
            return Activity(self.end / 2, "the ODE solver gives up soon after")
        if len(bounded) < len(self.motion):
            return Activity(settling_time, "its ODE has settled by then, but for steady growth")
        return Activity(settling_time, "its ODE has settled by then")

    def last_restart(self, horizon: float) -> float:
        """Return the last time up to a horizon at which an event or a switch restarts an ODE solver, or else zero.

        An event that waits for an amount could come at any time, so it is taken to come at the horizon.
        """
        if state_triggered_events(self.model.network):
            return horizon
        return float(self.switch_times[self.switch_times <= horizon].max(initial=0.0))

    @cached_property
    def noise_level(self) -> float:
        """The amount that cannot be told from the solver's noise.

        The solver's tolerances go by the initial amounts, however far a species grows later. If those are all zero, the
        largest peak stands in for them.
        """
        free_species = self.model.network.free_species
        initial = [amount for name in free_species if 0 < (amount := self.model.values.amount(name)) < math.inf]
        return NOISE * max(initial or [self.trajectory.peaks[name] for name in free_species], default=0.0)

    @cached_property
    def without_noise(self) -> Trajectory:
        """The trajectory, with zero for each free species that never rises above the solver's noise."""
        free_species = self.model.network.free_species
        absent = [name for name in free_species if self.trajectory.peaks[name] <= self.noise_level]
        zeros = np.zeros(len(self.trajectory.times))
        return Trajectory(self.model, self.trajectory.columns | dict.fromkeys(absent, zeros))
