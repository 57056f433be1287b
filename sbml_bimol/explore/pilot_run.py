"""The pilot run: it follows a model's ODE, decade by decade, until nothing new happens."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sbml_bimol.engines.ode.integrator import CLOCK, Columns, Integrator
from sbml_bimol.engines.ode.switches import equality_times, state_triggered_events, switch_times
from sbml_bimol.engines.ode.trajectory import Trajectory, initial_tolerances, recorded_ids
from sbml_bimol.errors import OutOfTimeError, UnsupportedError
from sbml_bimol.explore.exploration import DEFAULT_HORIZON, Exploration
from sbml_bimol.explore.motion import SMALLEST_MOTION, is_gathering_speed
from sbml_bimol.kinetics.recognise import MassActionRecogniser, NotMassActionError
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import symbols
from sbml_bimol.sbml.read.document import Model

if TYPE_CHECKING:
    from sbml_bimol.engines.ode.sparse import SparseIntegrator

# The decades of a run begin this many below the horizon. A model's unit of time can be anything, and with
# `_LATEST_TIME` this takes in microseconds to millennia where that unit is the second.
DECADES_BELOW_HORIZON = 9
# A run without a given horizon ends at this time at the latest.
_LATEST_TIME = 1e12

# libRoadRunner's default relative tolerance is enough, except where an event waits for an amount. The times of such
# events must be found closely, because the validator compares two models just before and after them.
_RELATIVE_TOLERANCE = 1e-6
_RELATIVE_TOLERANCE_FOR_EVENTS = 1e-9
_MOST_STEPS_BETWEEN_TIMES = 20_000  # This is libRoadRunner's default.

# The next four numbers are rules of thumb that bound the work. This many of the solver's own steps are recorded, which
# holds some hundreds of periods of an oscillator.
_MOST_ROWS = 100_000
# Beyond those rows, the rest of the horizon is covered by this many even intervals in each decade.
_INTERVALS_WITHOUT_ROWS = 900
# The solver is stopped for switches at most this many times, at the earliest ones.
_MOST_STOPS_FOR_SWITCHES = 1000
_MOST_EVENTS = 100  # More than these are taken to go on for ever.

# Near a blow-up the solver's steps become too short to move the clock, and a run at its own steps would never return.
# So a step must be this share of the time that the run heads for, which is the resolution of a double.
_SHORTEST_STEP = float(np.finfo(float).eps)
# After an event, a stiff model needs steps that are shorter still. This bound allows a rate of 1e16 up to t = 1e9.
_SHORTEST_STEP_WITH_EVENTS = 1e-30

# An oscillator is followed further while a decade raises some peak by this factor. It is small, since a drift that has
# only begun is ten times as large a decade later.
_DRIFT = 1.002

# libRoadRunner's work on a step grows as the cube of the number of species. From about this many reactions on, a rough
# solver is much quicker.
_LARGE_NETWORK = 600

# This share after a switch is far enough to be clear of the solver's root finding.
_JUST_AFTER = 1e-7


def explore(model: Model, t_end: float | None, allow_rough: bool = False) -> Exploration:
    """Follow a model's ODE up to `t_end`, or without one until it has settled or oscillates.

    A failure of the solver does not raise an error, but is noted in the result. Without `t_end`, the run also ends at
    the limits on its time, rows and events. With `allow_rough`, a very large mass-action network gets a quick solver of
    low accuracy. The result is kept in `model.derived`, unless the time budget ended it.
    """
    channels = large_mass_action(model) if allow_rough else None
    key = explore, t_end, channels is not None
    exploration: Exploration = model.derived.get(key) or _furthest_run(model, t_end, channels)
    if not exploration.ran_out_of_time:
        model.derived[key] = exploration
    return exploration


def times_within_pulses(switch_times: np.ndarray) -> np.ndarray:
    """Return a time just after each switch, and one halfway to the next."""
    return np.union1d(switch_times * (1 + _JUST_AFTER), (switch_times[1:] + switch_times[:-1]) / 2)


def large_mass_action(model: Model) -> list[Channel] | None:
    """Return the channels of a very large network with constant mass-action coefficients, and None for any other."""
    network = model.network
    only_reactions_act = (
        not network.events
        and network.varying.isdisjoint(network.assignment_rules)
        and network.varying <= network.dependents(network.free_species)
    )
    if len(network.reactions) <= _LARGE_NETWORK or not only_reactions_act:
        return None
    recogniser = MassActionRecogniser(model.values)
    try:
        channels = [channel for reaction in network.reactions.values() for channel in recogniser.channels(reaction)]
    except NotMassActionError:
        return None
    return channels if all(network.is_constant(channel.coefficient) for channel in channels) else None


def _furthest_run(model: Model, t_end: float | None, channels: list[Channel] | None) -> Exploration:
    """Make the run, and make it once more if the solver fails before the horizon.

    At its own steps, libRoadRunner stops on some models that it can solve at given times, for example where a first
    step must be shorter than `_SHORTEST_STEP` allows. So the second run covers the horizon at even times.
    """
    at_own_steps = _PilotRun(model, t_end, channels)
    first = at_own_steps.run()
    fell_short = first.failure and first.end < (t_end or DEFAULT_HORIZON)
    if not fell_short or not at_own_steps.has_loaded or first.ran_out_of_time or channels is not None:
        return first
    second = _PilotRun(model, t_end, channels, at_even_times=True).run()
    return second if second.end > first.end or second.ran_out_of_time else first


class _PilotRun:
    """One run in progress. If it is given the `channels` of a large network, it uses the rough solver.

    With `at_even_times`, it records even times up to the horizon, in place of the solver's own steps.

    Attributes:
        has_loaded: Whether the solver has accepted the model.
    """

    def __init__(
        self, model: Model, t_end: float | None, channels: list[Channel] | None, at_even_times: bool = False
    ) -> None:
        self._model = model
        self._t_end = t_end
        self._channels = channels
        self._at_even_times = at_even_times
        self._horizon = t_end or DEFAULT_HORIZON
        last_switch = t_end or _LATEST_TIME / 10
        self._switch_times = np.array([time for time in switch_times(model.values) if time <= last_switch])
        network = model.network
        read = {name for formula in network.definitions.values() for name in symbols(formula)}
        self._names = list(dict.fromkeys([*recorded_ids(model), *sorted(read & network.varying)]))
        self._pieces: list[Columns] = []
        self._rows = 0
        self.has_loaded = False

    def run(self) -> Exploration:
        """Advance by decades until the horizon that was asked for, or until a longer run would show nothing new.

        A failure of the solver ends the run too, and is noted in the result.
        """
        try:
            integrator = self._started_integrator()
            self.has_loaded = True
            stops = self._stops_for_switches()
            for goal in self._goals():
                for stop in [*stops[(stops > self._now) & (stops < goal)], goal]:
                    self._advance(integrator, float(stop))
                if goal >= self._horizon and self._is_over(exploration := self._so_far()):
                    return exploration
        except UnsupportedError as error:
            return replace(self._so_far(), failure=error.cause, ran_out_of_time=isinstance(error, OutOfTimeError))
        return self._so_far()

    def _goals(self) -> list[float]:
        """Return the time at which each decade ends."""
        decades_beyond = 0 if self._t_end else round(math.log10(_LATEST_TIME / DEFAULT_HORIZON))
        return [self._horizon * 10.0**decade for decade in range(-DECADES_BELOW_HORIZON, decades_beyond + 1)]

    def _stops_for_switches(self) -> np.ndarray:
        """Return times at which the solver must stop, so as not to step over a pulse. Only the earliest are kept."""
        stops = np.union1d(times_within_pulses(self._switch_times), equality_times(self._model.values))
        return stops[:_MOST_STOPS_FOR_SWITCHES]

    def _started_integrator(self) -> "Integrator | SparseIntegrator":
        """Load the model into a solver, at time zero."""
        model = self._model
        if self._channels is not None:
            from sbml_bimol.engines.ode.sparse import SparseIntegrator

            return SparseIntegrator(model.values, self._channels)
        integrator = Integrator(model.text, model.network)
        relative = _RELATIVE_TOLERANCE_FOR_EVENTS if state_triggered_events(model.network) else _RELATIVE_TOLERANCE
        integrator.start(relative, initial_tolerances(model), _MOST_STEPS_BETWEEN_TIMES)
        return integrator

    @property
    def _now(self) -> float:
        """The last time that was recorded, or zero before the first step."""
        return float(self._pieces[-1][CLOCK][-1]) if self._pieces else 0.0

    def _advance(self, integrator: "Integrator | SparseIntegrator", stop: float) -> None:
        """Record the solver's own steps up to a time.

        Even times cover the horizon instead if the run is `at_even_times`, or once its rows are used up.
        """
        wants_even_times = self._at_even_times and stop <= self._horizon
        if isinstance(integrator, Integrator) and self._rows < _MOST_ROWS and not wants_even_times:
            share = _SHORTEST_STEP_WITH_EVENTS if self._model.network.events else _SHORTEST_STEP
            rows_left = _MOST_ROWS - self._rows + 1  # The first row repeats the last one that was recorded.
            self._record(integrator.advance_by_steps(self._now, stop, self._names, rows_left, share * stop))
            if self._rows < _MOST_ROWS:
                return
        if self._now < stop and (stop <= self._horizon or not isinstance(integrator, Integrator)):
            self._record(integrator.advance(np.linspace(self._now, stop, _INTERVALS_WITHOUT_ROWS + 1), self._names))

    def _record(self, piece: Columns) -> None:
        """Add a piece of the solution, which starts where the last one ended. Raise if an amount is not finite."""
        if not all(np.isfinite(piece[name]).all() for name in self._model.network.free_species):
            raise UnsupportedError(f"amounts are no longer finite numbers by t = {piece[CLOCK][-1]:g}")
        self._pieces.append(piece)
        self._rows += len(piece[CLOCK])

    def _so_far(self) -> Exploration:
        """Return the record of the run up to now. Before the first step, it holds the initial values."""
        model = self._model
        pieces = self._pieces or [{CLOCK: np.zeros(1)} | {name: np.array([model.values(name)]) for name in self._names}]
        return Exploration(
            trajectory=Trajectory.joined(model, pieces), t_end=self._t_end, switch_times=self._switch_times
        )

    def _is_over(self, exploration: Exploration) -> bool:
        """Tell whether the run should end here, because it would show nothing new, or would cost too much."""
        if self._t_end or (self._rows >= _MOST_ROWS and self._channels is None):
            return True
        if exploration.end < 2 * self._switch_times.max(initial=0.0):
            return False
        if len(exploration.event_times) > _MOST_EVENTS:
            return True
        if exploration.end_of_periods is not None:
            next_decade_fits = 10 * self._rows <= _MOST_ROWS
            return not (next_decade_fits and exploration.grows_by(_DRIFT, exploration.motion).any())
        recent_motion = np.ptp(exploration.motion[:, exploration.last_decade :], axis=1).max(initial=0.0)
        is_still = exploration.end > DEFAULT_HORIZON and recent_motion < SMALLEST_MOTION
        return bool(is_still) and not is_gathering_speed(exploration.without_noise)
