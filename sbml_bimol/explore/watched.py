"""How large some formulas get in an exploration, and the time span over which their averages are taken."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sbml_bimol.engines.ode.trajectory import Trajectory
from sbml_bimol.explore.exploration import DEFAULT_HORIZON, UNBOUNDED_GROWTH, Exploration
from sbml_bimol.explore.pilot_run import DECADES_BELOW_HORIZON, times_within_pulses
from sbml_bimol.kinetics.directions import directed_rates
from sbml_bimol.network.expression import Expr, symbols
from sbml_bimol.network.influence import upstream

# Authors write a switch at a very late time where they mean never, so one beyond this time does not set the horizon.
_NEVER = 1e8
# The horizon is this multiple of the last switch, so that it takes in the response. It is a rule of thumb.
_PAST_THE_LAST_SWITCH = 10
# Each decade of the grid has so many even intervals, and the last two before the horizon have the larger number. Both
# are round numbers for the nine tenths of its end that a decade spans: the spacing is 0.5% and 0.1% of that end.
_INTERVALS = 180
_INTERVALS_NEAR_THE_HORIZON = 900
# A quantity has risen once it is at this share of its peak. The usual definition of a rise time ends there too.
_RISEN = 0.9


class WatchedFormulas:
    """The magnitudes of some formulas along an exploration. An undefined or infinite value counts as zero.

    Peaks are taken at the solver's own steps. Slopes and averages are taken on a fixed grid, so that they depend
    neither on how the solver stepped nor on how sharply it resolved an event.
    """

    def __init__(self, exploration: Exploration, formulas: Sequence[Expr]) -> None:
        self.exploration = exploration
        self.formulas = formulas
        self.model = exploration.model

    @cached_property
    def horizon(self) -> float:
        """The time that the model is expected to be run for: as asked, or else well past the switches it reached.

        Unless it was asked for, it is at least `DEFAULT_HORIZON`.
        """
        exploration = self.exploration
        passed = exploration.switch_times[exploration.switch_times < min(_NEVER, exploration.end)]
        past_the_switches = min(_PAST_THE_LAST_SWITCH * float(passed.max(initial=0.0)), exploration.end)
        return exploration.t_end or max(DEFAULT_HORIZON, past_the_switches)

    def up_to_the_horizon(self) -> "WatchedFormulas":
        """Return the same formulas, watched only up to the horizon."""
        return WatchedFormulas(self.exploration.up_to(self.horizon), self.formulas)

    @cached_property
    def influences(self) -> set[str]:
        """The ids and the reactions that can change the formulas, directly or not."""
        return upstream(self.model.values, [name for formula in self.formulas for name in symbols(formula)])

    @cached_property
    def grid(self) -> Trajectory:
        """The trajectory at times that are evenly spaced within each decade, and inside each timed pulse."""
        end, switch_times = self.exploration.end, self.exploration.switch_times
        times = [np.array([0.0, end]), times_within_pulses(switch_times)]
        decade = -DECADES_BELOW_HORIZON
        if not self.exploration.t_end:  # A late switch must not hide what happens early.
            decade -= math.floor(math.log10(self.horizon / DEFAULT_HORIZON))
        start = 0.0
        while start < end:
            stop = self.horizon * 10.0**decade
            times.append(
                np.linspace(start, stop, 1 + (_INTERVALS_NEAR_THE_HORIZON if decade in (-1, 0) else _INTERVALS))
            )
            start = stop
            decade += 1
        merged = np.unique(np.concatenate(times))
        return self.exploration.trajectory.at(merged[merged <= end])

    @cached_property
    def magnitudes(self) -> np.ndarray:
        """The magnitude of each formula on the grid, with a row for each formula and a column for each time."""
        return self.grid.magnitudes_of(self.formulas)

    @cached_property
    def _magnitudes_at_steps(self) -> np.ndarray:
        """The magnitude of each formula at the solver's own steps, with a row for each formula."""
        return self.exploration.trajectory.magnitudes_of(self.formulas)

    @cached_property
    def is_unbounded(self) -> np.ndarray:
        """For each formula, whether it was still growing when a run without a given horizon ended."""
        exploration = self.exploration
        if exploration.t_end or exploration.end < DEFAULT_HORIZON:
            return np.zeros(len(self.formulas), dtype=bool)
        return exploration.grows_by(UNBOUNDED_GROWTH, self._magnitudes_at_steps)

    @cached_property
    def peaks(self) -> np.ndarray:
        """The largest magnitude of each formula. For one that is unbounded, it is the largest up to the horizon."""
        peaks = self._magnitudes_at_steps.max(axis=1)
        if self.is_unbounded.any():
            return np.where(self.is_unbounded, self.up_to_the_horizon().peaks, peaks)
        return np.asarray(peaks)

    @cached_property
    def span(self) -> float:
        """The time span of averages. It is the horizon, or longer if some formula rises only later."""
        times = self.exploration.trajectory.times
        first_risen = (self._magnitudes_at_steps >= _RISEN * self.peaks[:, None]).argmax(axis=1)
        rise_time = times[first_risen].max(initial=0.0)
        if rise_time <= self.horizon:
            return self.horizon
        return float(f"{min(2 * rise_time, self.exploration.end):.1g}")

    @cached_property
    def weights(self) -> np.ndarray:
        """The share of the `span` that each time of the grid stands for."""
        times = np.minimum(self.grid.times, self.span)
        if not times[-1]:
            return np.ones(1)
        edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
        return np.asarray(np.diff(edges) / times[-1])

    @cached_property
    def fluxes(self) -> dict[str, np.ndarray]:
        """Each reaction's rate on the grid, with the magnitudes of its two directions added."""
        network = self.model.network
        fluxes = {}
        for name, reaction in network.reactions.items():
            rates = directed_rates(reaction, reaction.law, network) if reaction.law else []
            fluxes[name] = self.grid.magnitudes_of(rates).sum(axis=0)
        return fluxes

    @cached_property
    def mean_fluxes(self) -> dict[str, float]:
        """The mean of each reaction's flux over the `span`."""
        return {name: float(flux @ self.weights) for name, flux in self.fluxes.items()}

    @cached_property
    def largest_gross_fluxes(self) -> dict[str, float]:
        """For each species that reactions change, the peak of the summed fluxes of those reactions."""
        values = self.model.values
        totals: dict[str, np.ndarray] = {}
        for reaction in self.model.network.reactions.values():
            left, right = values.side(reaction.reactants), values.side(reaction.products)
            for name in left | right:
                if left.get(name) != right.get(name):
                    totals[name] = totals.get(name, 0.0) + self.fluxes[reaction.id]
        return {name: float(flux.max()) for name, flux in totals.items()}

    def timescale(self, series: np.ndarray) -> float:
        """Return the time in which a series on the grid changes by its peak at its steepest slope, or inf if flat."""
        steepest = np.max(np.abs(np.diff(series)) / np.diff(self.grid.times), initial=0.0)
        return float(series.max() / steepest) if steepest else math.inf
