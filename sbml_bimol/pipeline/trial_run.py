"""A trial run: does a result get through the users' ODE solvers at their own settings, and follow the original?"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_bimol.engines.ode.default_run import DefaultRuns, SolverName, Stop, first_new_stop
from sbml_bimol.engines.ode.pilot import DEFAULT_HORIZON
from sbml_bimol.reduce.accuracy import ACCURATE
from sbml_bimol.sbml.document import Model
from sbml_bimol.wording import percent

# Where no horizon is given, a result should also get this far. Solvers fail there for a reason of their own: their
# steps grow so long that the fast steps drown in rounding errors.
_LONG_RUN = 100 * DEFAULT_HORIZON
# Beyond the default horizon a run is made only if the original needs at most this many steps, as one that settles
# does. Hundreds of periods of an oscillator would take COPASI minutes.
_FEW_STEPS = 3000
# A step costs COPASI time as the square of the number of species. So a small result can afford the long run at more
# steps: this product of the two takes it about two seconds.
_AFFORDABLE_WORK = 30_000_000
# A distance of up to this multiple of the error that a solver makes on the original may be the solver's own.
_SOLVER_ERRORS = 3
# The solvers' absolute tolerance is 1e-12, so they resolve a concentration to 1% only from about here on.
_SMALLEST_RESOLVED = 1e-9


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

    def __init__(
        self, original: Model, solvers: Sequence[SolverName], t_end: float | None, span: float, result_species: int
    ) -> None:
        """Without a `t_end`, it runs to the default horizon, and over the `span` in which the original moves."""
        self._model, self._solvers, self._t_end, self._span = original, solvers, t_end, span
        self._long_run_steps = max(_FEW_STEPS, _AFFORDABLE_WORK // result_species**2)
        self._species = sorted(original.network.free_species)
        self._original = DefaultRuns(original.text, self._species)

    @property
    def is_possible(self) -> bool:
        return any(self._original.stop(solver, self._t_end or DEFAULT_HORIZON) is None for solver in self._solvers)

    def outcome(self, sbml: str, same_ode: bool) -> Outcome:
        """A result that is not meant to have the `same_ode` as the original only has to run."""
        runs = DefaultRuns(sbml, self._species)
        if stop := first_new_stop(self._original, runs, self._solvers, self._horizons):
            return Outcome(stop=stop)
        gaps = [self._gap(runs, solver, t_end) for solver in self._solvers for t_end in self._horizons if same_ode]
        widest = max(filter(None, gaps), key=lambda gap: gap.share, default=None)
        return Outcome(gap=widest, late_stop=first_new_stop(self._original, runs, self._solvers, self._long_runs))

    @cached_property
    def _horizons(self) -> list[float]:
        if self._t_end:
            return [self._t_end]
        longer = self._span > DEFAULT_HORIZON and self._original.is_quick(self._span, _FEW_STEPS)
        return [DEFAULT_HORIZON, self._span] if longer else [DEFAULT_HORIZON]

    @cached_property
    def _long_runs(self) -> list[float]:
        wanted = self._t_end is None and self._horizons[-1] < _LONG_RUN
        return [_LONG_RUN] if wanted and self._original.is_quick(_LONG_RUN, self._long_run_steps) else []

    def _gap(self, runs: DefaultRuns, solver: SolverName, t_end: float) -> Gap | None:
        baseline = self._original.outcome("libRoadRunner", t_end)
        if isinstance(baseline, Stop) or isinstance(after := runs.outcome(solver, t_end), Stop):
            return None
        peaks = self._peaks(baseline)

        def distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            return np.asarray(np.abs(first - second).max(axis=0) / peaks)

        if (distances(after, baseline) <= ACCURATE).all():
            return None
        # Some of that may be the solver's own error, which its run of the original shows.
        if isinstance(before := self._original.outcome(solver, t_end), Stop):
            return None
        accurate = self._original.accurate_outcome(t_end)
        reference = baseline if isinstance(accurate, Stop) else accurate
        shares = distances(after, reference)
        beyond_noise = shares - _SOLVER_ERRORS * distances(before, reference)
        if beyond_noise.max() > ACCURATE:
            worst = int(beyond_noise.argmax())
            return Gap(float(shares[worst]), self._species[worst], solver, t_end)
        # That error can also hide a gap, as it does in the phase of an oscillator. Accurate runs of both decide then.
        if isinstance(accurate, Stop) or isinstance(accurate_after := runs.accurate_outcome(t_end), Stop):
            return None
        shares = distances(accurate_after, accurate)
        worst = int(shares.argmax())
        return (
            Gap(float(shares[worst]), self._species[worst], "libRoadRunner", t_end)
            if shares[worst] > ACCURATE
            else None
        )

    def _peaks(self, amounts: np.ndarray) -> np.ndarray:
        """Each species' peak, or the least amount that the solvers resolve if that is more."""
        peaks = np.abs(amounts).max(axis=0)
        volumes = np.array([self._model.values.amount_per_value(name) for name in self._species])
        resolved = _SMALLEST_RESOLVED * np.fmin(volumes, peaks.max() or 1.0)
        return np.asarray(np.maximum(peaks, resolved) + np.finfo(float).tiny)
