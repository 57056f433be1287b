"""A trial run: does a result get through the users' ODE solvers at their own settings, and follow the original?"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.ode.default_run import INTERVALS, DefaultRuns, SolverName
from sbml_bimol.engines.ode.pilot import DEFAULT_HORIZON
from sbml_bimol.engines.ode.trajectory import Solver, first_tolerances
from sbml_bimol.errors import unless_refused
from sbml_bimol.reduce.accuracy import ACCURATE
from sbml_bimol.sbml.document import Model
from sbml_bimol.wording import percent

# Where no horizon is given, a result should also get this far. Solvers fail there for a reason of their own: their
# steps grow so long that the fast steps drown in rounding errors.
_LONG_RUN = 100 * DEFAULT_HORIZON
# Beyond the default horizon a run is made only if the original needs at most this many steps, as one that settles
# does. Hundreds of periods of an oscillator would take COPASI minutes.
_FEW_STEPS = 3000
# The reference is a hundred times more accurate than the solvers are by default.
_RELATIVE_TOLERANCE = 1e-8
# A gap counts only as far as it exceeds this multiple of the error that the solver makes on the original.
_SOLVER_ERRORS = 3
# The solvers' absolute tolerance is 1e-12, so they resolve a concentration to 1% only from about here on.
_SMALLEST_RESOLVED = 1e-9


@dataclass(frozen=True)
class Stop:
    solver: SolverName
    t_end: float
    cause: str

    def __str__(self) -> str:
        return f"does not run to t = {self.t_end:g} in {self.solver} at its default settings"


@dataclass(frozen=True)
class Gap:
    share: float  # Of the species' peak.
    species: str
    solver: SolverName
    t_end: float

    def __str__(self) -> str:
        where = f"in {self.solver} up to t = {self.t_end:g}"
        return f"differs from the original by {percent(self.share)} of the peak of {self.species}, {where}"


@dataclass(frozen=True)
class Outcome:
    """What went wrong in a trial run, if anything. The later checks are made only if the result does not stop."""

    stop: Stop | None = None
    gap: Gap | None = None  # Only one above 1%.
    late_stop: Stop | None = None  # In the long run.

    @property
    def fault(self) -> Stop | Gap | None:
        """The gravest one."""
        return self.stop or self.gap or self.late_stop


class TrialRun:
    """Tries results against one original. A run counts only if the same solver gets through the original."""

    def __init__(self, original: Model, solvers: Sequence[SolverName], t_end: float | None, span: float) -> None:
        """Without a `t_end`, it runs to the default horizon, and over the `span` in which the original moves."""
        self._model, self._solvers, self._t_end, self._span = original, solvers, t_end, span
        self._species = sorted(original.network.free_species)
        self._original = DefaultRuns(original.text, self._species)
        self._references: dict[float, np.ndarray | None] = {}

    @property
    def is_possible(self) -> bool:
        return any(self._original.failure(solver, self._t_end or DEFAULT_HORIZON) is None for solver in self._solvers)

    def outcome(self, sbml: str, same_ode: bool) -> Outcome:
        """A result that is not meant to have the `same_ode` as the original only has to run."""
        runs = DefaultRuns(sbml, self._species)
        if stop := self._first_stop(runs, self._horizons):
            return Outcome(stop=stop)
        gaps = [self._gap(runs, solver, t_end) for solver in self._solvers for t_end in self._horizons if same_ode]
        widest = max(filter(None, gaps), key=lambda gap: gap.share, default=None)
        return Outcome(gap=widest, late_stop=self._first_stop(runs, self._long_runs))

    @cached_property
    def _horizons(self) -> list[float]:
        if self._t_end:
            return [self._t_end]
        longer = self._span > DEFAULT_HORIZON and self._original.is_quick(self._span, _FEW_STEPS)
        return [DEFAULT_HORIZON, self._span] if longer else [DEFAULT_HORIZON]

    @cached_property
    def _long_runs(self) -> list[float]:
        wanted = self._t_end is None and self._horizons[-1] < _LONG_RUN
        return [_LONG_RUN] if wanted and self._original.is_quick(_LONG_RUN, _FEW_STEPS) else []

    def _first_stop(self, runs: DefaultRuns, horizons: list[float]) -> Stop | None:
        for t_end in horizons:
            for solver in self._solvers:
                if solver == "libRoadRunner" and self._original.failure(solver, t_end):
                    continue  # It has no time limit, and can take very long over a model that blows up.
                if (cause := runs.failure(solver, t_end)) and not self._original.failure(solver, t_end):
                    return Stop(solver, t_end, cause)
        return None

    def _gap(self, runs: DefaultRuns, solver: SolverName, t_end: float) -> Gap | None:
        baseline = self._original.outcome("libRoadRunner", t_end)
        if isinstance(baseline, str) or isinstance(after := runs.outcome(solver, t_end), str):
            return None
        peaks = np.abs(baseline).max(axis=0)
        volumes = np.array([self._model.values.amount_per_value(name) for name in self._species])
        peaks = np.maximum(peaks, _SMALLEST_RESOLVED * np.fmin(volumes, peaks.max() or 1.0)) + np.finfo(float).tiny
        if (np.abs(after - baseline).max(axis=0) <= ACCURATE * peaks).all():
            return None
        # Some of that may be the solver's own error, which takes two more runs to tell.
        before, reference = self._original.outcome(solver, t_end), self._reference(t_end)
        if isinstance(before, str):
            return None
        reference = baseline if reference is None else reference
        distance, noise = (np.abs(amounts - reference).max(axis=0) for amounts in (after, before))
        worst = int(np.argmax((distance - _SOLVER_ERRORS * noise) / peaks))
        if distance[worst] - _SOLVER_ERRORS * noise[worst] <= ACCURATE * peaks[worst]:
            return None
        return Gap(float(distance[worst] / peaks[worst]), self._species[worst], solver, t_end)

    def _reference(self, t_end: float) -> np.ndarray | None:
        """The original at tight tolerances, if the solver gets through with those."""
        if t_end not in self._references:
            self._references[t_end] = None
            with unless_refused():
                solver = Solver(self._model, np.linspace(0, t_end, INTERVALS + 1), Allowance())
                amounts = solver.run(_RELATIVE_TOLERANCE, first_tolerances(self._model)).amounts
                self._references[t_end] = np.column_stack([amounts[name] for name in self._species])
        return self._references[t_end]
