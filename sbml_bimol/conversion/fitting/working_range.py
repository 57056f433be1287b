"""The working range of the chains: how large their reactants and coefficients get, wherever the model can go."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbml_bimol.conversion.fitting.exhaustion import find_exhaustions
from sbml_bimol.conversion.fitting.quantities import quantity_formulas
from sbml_bimol.engines.system import build_system
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import unless_refused
from sbml_bimol.explore.attractors import Attractor, other_attractors
from sbml_bimol.explore.exploration import DEFAULT_HORIZON
from sbml_bimol.explore.molecules import Size
from sbml_bimol.explore.scenario_runs import ScenarioRun
from sbml_bimol.explore.stochastic_peaks import PeakSearch, search_peaks
from sbml_bimol.explore.watched import WatchedFormulas
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each, ids_of
from sbml_bimol.reduce.chains.cost import WeightedStates
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import format_list

# A peak of exact runs is listed only if it exceeds the ODE's by this factor. It is a rule of thumb.
_NOTABLE = 1.05
# The runs at another attractor get this share of the work. It is a rule of thumb too.
_WORK_AT_AN_ATTRACTOR = 1 / 4
# Exact runs stand for the model's usual activity if they cover this share of the span, or if their flux is within this
# factor of the ODE's. Otherwise they have seen only its beginning.
_MOST_OF_THE_SPAN = 0.9
_SIMILAR_FLUX = 3


@dataclass(frozen=True)
class ScaleEstimate:
    """One size that the coefficients were fitted to.

    Attributes:
        id: A species, or a reaction.
        value: The species' amount, or the reaction's coefficient for a law in amounts.
        source: Where the value came from.
    """

    id: str
    value: float
    source: str


@dataclass
class WorkingRange:
    """What the runs of the original show of the chains' reactants and coefficients.

    Attributes:
        own: The peaks in runs of the file as it is. Like the next two lists, it may name a quantity many times.
        asked: The peaks in the runs that the SED-ML or `--range` asks for.
        elsewhere: The peaks at other attractors.
        binding_orders: The binding orders, by channel, that those peaks depend on.
        timescales: For each reactant, the shortest time in which it changes by its peak, capped at the horizon.
        last_restart: The last time at which an event or a switch restarts an ODE solver, or zero.
        weighted_states: The states of the file's own run, from which the cost of the chains is estimated.
        diagnostics: Warnings of what the runs may have missed.
    """

    own: list[ScaleEstimate] = field(default_factory=list)
    asked: list[ScaleEstimate] = field(default_factory=list)
    elsewhere: list[ScaleEstimate] = field(default_factory=list)
    binding_orders: dict[str, list[str]] = field(default_factory=dict)
    timescales: dict[str, float] = field(default_factory=dict)
    last_restart: float = 0.0
    weighted_states: WeightedStates | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)


def find_working_range(
    model: Model, channels: Sequence[Channel], runs: Sequence[ScenarioRun], size: Size | None
) -> WorkingRange:
    """Collect the working range of some channels over all scenarios. With a `size`, exact runs are tried too.

    If the SSA refuses the model, the ODE runs stand alone, without a warning.
    """
    working = WorkingRange()
    for run in runs:
        reader = _ScenarioReader(working, model, channels, run)
        reader.add_pilot_run()
        attractors = other_attractors(reader.watched)
        reader.add_attractors(attractors)
        if size:
            # The file's own scenario gets the usual work, and the others share as much again.
            with unless_refused():
                reader.add_exact_runs(size, 1 / len(runs) if run.scenario.origin else 1.0, attractors)
    return working


class _ScenarioReader:
    """Adds to a working range what one scenario shows."""

    def __init__(self, working: WorkingRange, model: Model, channels: Sequence[Channel], run: ScenarioRun) -> None:
        self._working = working
        self._channels = channels
        self._scenario = run.scenario
        self._model = run.exploration.model
        self._is_own = not run.scenario.origin
        self._estimates = working.own if self._is_own else working.asked
        self._quantities = quantity_formulas(model, self._model, channels)
        self.watched = WatchedFormulas(run.exploration, list(self._quantities.values()))

    def add_pilot_run(self) -> None:
        """Add the peaks and the timescales of the scenario's ODE run."""
        working, watched = self._working, self.watched
        sizes = dict(zip(self._quantities, watched.magnitudes, strict=True))
        exhaustions = find_exhaustions(self._channels, sizes)
        working.binding_orders = exhaustions.binding_orders | working.binding_orders

        peaks = self._pilot_peaks()
        for name, peak in exhaustions.lowered_peaks.items():
            peaks[name] = ScaleEstimate(name, peak, "peak of the pilot run until a co-reactant was used up")
        self._estimates += [
            replace(peak, source=peak.source + self._scenario.message_clause) for peak in peaks.values()
        ]

        for name in (name for name in sizes if name in self._model.network.species):
            shortest = working.timescales.get(name, self._scenario.t_end or DEFAULT_HORIZON)
            working.timescales[name] = min(shortest, watched.timescale(sizes[name]))
        working.last_restart = max(working.last_restart, watched.exploration.last_restart(watched.horizon))

        unbounded = [key for key, is_unbounded in zip(sizes, watched.is_unbounded, strict=True) if is_unbounded]
        growing = [key for key in unbounded if key not in exhaustions.lowered_peaks]
        has_warned = any(diagnostic.code == Code.UNBOUNDED_GROWTH for diagnostic in working.diagnostics)
        if not has_warned:  # One scenario is enough to warn of.
            working.diagnostics += self._growth_warnings(growing)
        if self._is_own:
            flux = sum(watched.mean_fluxes.values())
            working.weighted_states = WeightedStates(
                quantities=sizes, weights=watched.weights, molecule=0.0, flux=flux, horizon=watched.span
            )

    def add_attractors(self, attractors: Sequence[Attractor]) -> None:
        """Add the peaks at the scenario's other attractors."""
        for attractor in attractors:
            self._working.elsewhere += self._named(attractor.peaks, "another attractor")

    def add_exact_runs(self, size: Size, work_share: float, attractors: Sequence[Attractor]) -> None:
        """Add the peaks of exact runs, from the scenario's initial state and from its other attractors.

        In the file's own scenario, complete and typical runs also replace `weighted_states`. Incomplete ones get a
        warning.
        """
        search = self._search(self._model, size, work_share, thorough=True)
        if search.found:
            self._estimates += self._beyond_the_ode(search.found.peaks, "highest in exact runs")
            for attractor in attractors:
                start = self._model.with_values(attractor.state)
                if there := self._search(start, size, _WORK_AT_AN_ATTRACTOR * work_share, thorough=False).found:
                    peaks = np.where(attractor.has_moved, there.peaks, 0.0)
                    self._working.elsewhere += self._beyond_the_ode(peaks, "exact runs at another attractor")
        if self._is_own and not search.is_complete:
            message = (
                "Long exact runs cost too much, so rare bursts may lie beyond the working range. --range adds them."
            )
            self._working.diagnostics.append(diagnose(Code.BURSTS_NOT_EXPLORED, message))
        elif self._is_own and search.found:
            self._working.weighted_states = (
                self._states_of_exact_runs(search.found.visits) or self._working.weighted_states
            )

    def _pilot_peaks(self) -> dict[str, ScaleEstimate]:
        """Return the peak of each quantity in the ODE run, with the words that say where it comes from."""
        watched, end = self.watched, self.watched.exploration.end
        peaks = {}
        for index, (key, formula) in enumerate(self._quantities.items()):
            if not end:
                source = "initial value"
            elif self._model.network.is_constant(formula):
                source = "constant"
            else:
                source = f"peak of the pilot run to t = {watched.horizon if watched.is_unbounded[index] else end:g}"
            peaks[key] = ScaleEstimate(key, float(watched.peaks[index]), source)
        return peaks

    def _growth_warnings(self, growing: list[str]) -> list[Diagnostic]:
        """Warn of the species and coefficients that were still growing at the end of the ODE run."""
        message = (
            f"{format_list(growing)} kept growing in the pilot run{self._scenario.message_clause}. The coefficients "
            f"suit t up to {self.watched.horizon:g}; give --t-end for longer runs."
        )
        return diagnose_each(Code.UNBOUNDED_GROWTH, message, ids_of(growing))

    def _search(self, start: Model, size: Size, work_share: float, thorough: bool) -> PeakSearch:
        """Look for the peaks of the quantities in exact runs of a model."""
        system = build_system(start, size.per_unit, watched=self.watched.formulas)
        return search_peaks(self.watched, system, work_share, thorough)

    def _beyond_the_ode(self, peaks: np.ndarray, source: str) -> list[ScaleEstimate]:
        """Return estimates for those of some `peaks` that clearly exceed the ODE's."""
        return self._named(np.where(peaks > _NOTABLE * self.watched.peaks, peaks, 0.0), source)

    def _named(self, peaks: np.ndarray, source: str) -> list[ScaleEstimate]:
        """Return an estimate for each quantity whose peak is not zero."""
        pairs = zip(self._quantities, peaks.tolist(), strict=True)
        return [ScaleEstimate(key, peak, source + self._scenario.message_clause) for key, peak in pairs if peak]

    def _states_of_exact_runs(self, visits: VisitedStates) -> WeightedStates | None:
        """Return the states of exact runs for the estimate of the cost, unless they are not typical of the model."""
        watched, system = self.watched, visits.system
        duration = visits.weights.sum() or math.nan
        flux = float(visits.weights @ visits.fluxes().sum(axis=1) / duration / system.size)
        # The reactions with no bearing on the chains were left out of the runs.
        flux += sum(rate for name, rate in watched.mean_fluxes.items() if name not in watched.influences)
        flux_ratio = flux / (sum(watched.mean_fluxes.values()) or math.inf)
        if not (duration > _MOST_OF_THE_SPAN * watched.span or 1 / _SIMILAR_FLUX < flux_ratio < _SIMILAR_FLUX):
            return None
        sizes: Mapping[str, np.ndarray] = dict(zip(self._quantities, map(visits.formulas, system.watched), strict=True))
        weights = visits.weights / duration
        return WeightedStates(
            quantities=sizes, weights=weights, molecule=1 / system.size, flux=flux, horizon=watched.span
        )
