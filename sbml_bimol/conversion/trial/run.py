"""A trial run: does a result get through the users' ODE solvers at their own settings, and follow the original?"""

from dataclasses import dataclass
from functools import cached_property

from sbml_bimol.conversion.trial.gap import Gap, GapFinder, compared_species, widest_of
from sbml_bimol.engines.ode.default_run import DefaultRuns, SolverName, Stop, first_new_stop
from sbml_bimol.explore.exploration import DEFAULT_HORIZON
from sbml_bimol.sbml.read.document import Model

# Where no horizon is given, a result should also get this far. Solvers fail there for a reason of their own: their
# steps grow so long that the fast steps drown in rounding errors.
_LONG_RUN = 100 * DEFAULT_HORIZON
# Beyond the default horizon a run is made only if the original needs at most this many steps, as one that settles
# does. Hundreds of periods of an oscillator would take COPASI minutes.
_FEW_STEPS = 3000
# A step costs COPASI time as the square of the number of species. So a small result can afford the long run at more
# steps: this product of the two takes it about two seconds.
_AFFORDABLE_WORK = 30_000_000


@dataclass(frozen=True)
class Outcome:
    """What went wrong in a trial run, if anything. The later checks are made only if the result does not stop."""

    stop: Stop | None = None
    gap: Gap | None = None
    late_stop: Stop | None = None  # In the long run.

    @property
    def fault(self) -> Stop | Gap | None:
        """The gravest one."""
        return self.stop or self.gap or self.late_stop


class TrialRun:
    """Tries results against one original. A run counts only if the same solver gets through the original."""

    def __init__(
        self, original: Model, solvers: list[SolverName], t_end: float | None, span: float, result_species: int
    ) -> None:
        """Without a `t_end`, it runs to the default horizon, and over the `span` in which the original moves."""
        self._model, self._solvers, self._t_end, self._span = original, solvers, t_end, span
        self._long_run_steps = max(_FEW_STEPS, _AFFORDABLE_WORK // result_species**2)
        self._species = compared_species(original)
        self._original = DefaultRuns(original.text, *self._species)

    @property
    def is_possible(self) -> bool:
        return any(self._original.stop(solver, self._t_end or DEFAULT_HORIZON) is None for solver in self._solvers)

    def outcome(self, sbml: str, same_ode: bool) -> Outcome:
        """A result that is not meant to have the `same_ode` as the original only has to run."""
        runs = DefaultRuns(sbml, *self._species)
        if stop := first_new_stop(self._original, runs, self._solvers, self._horizons):
            return Outcome(stop=stop)
        gaps = [finder.widest(runs, self._solvers) for finder in self._gap_finders] if same_ode else []
        return Outcome(
            gap=widest_of(gaps), late_stop=first_new_stop(self._original, runs, self._solvers, self._long_runs)
        )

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

    @cached_property
    def _gap_finders(self) -> list[GapFinder]:
        return [GapFinder(self._model, self._original, t_end) for t_end in self._horizons]
