"""Check that a result gets through the users' ODE solvers at their default settings, and follows the original."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from sbml_bimol.conversion.trial.gap import Gap, GapFinder, compared_species
from sbml_bimol.engines.ode.default_run import DefaultRuns, SolverName, Stop, first_new_stop
from sbml_bimol.explore.exploration import DEFAULT_HORIZON
from sbml_bimol.sbml.read.document import Model

# Where no horizon is given, a result should also get this far. Solvers fail there for a reason of their own: their
# steps grow so long that the fast steps drown in rounding errors. The factor is a rule of thumb.
_LONG_RUN = 100 * DEFAULT_HORIZON
# Beyond the default horizon a run is made only if the original needs at most this many steps, as one that settles
# does. Hundreds of periods of an oscillator would take COPASI minutes. The number is a rule of thumb.
_FEW_STEPS = 3000
# The time that COPASI needs for a step grows as the square of the number of species. So a small result can afford the
# long run at more steps, as long as steps times species squared stay below this, which takes about two seconds.
_AFFORDABLE_WORK = 30_000_000


@dataclass(frozen=True)
class Outcome:
    """The faults that a trial run showed, if any.

    Attributes:
        stop: A solver's failure up to the horizon. If there is one, the other two checks were not made.
        gap: The widest gap between the result and the original, over the shortest horizon that has one.
        late_stop: A solver's failure in the long run beyond the horizon.
    """

    stop: Stop | None = None
    gap: Gap | None = None
    late_stop: Stop | None = None

    @property
    def fault(self) -> Stop | Gap | None:
        """The gravest thing that went wrong, or None if nothing did."""
        return self.stop or self.gap or self.late_stop


class TrialRun:
    """Tries results against one original, whose runs it keeps.

    A run counts only if the same solver gets through the original.
    """

    def __init__(
        self,
        original: Model,
        solvers: list[SolverName],
        t_end: float | None,
        span: float,
        result_species: int,
        reacting_rules: Collection[str] = (),
    ) -> None:
        """Prepare the trial run, without running anything yet.

        Args:
            original: The model before conversion.
            solvers: The solvers in which to try each result.
            t_end: The horizon that the user gave. Without one, the runs go to the default horizon and over `span`.
            span: The time over which the original moves.
            result_species: The number of species in a result, which decides whether the long run is affordable.
            reacting_rules: The variables of rate rules that a result changes by reactions.
        """
        self._model = original.with_parameters_as_species(reacting_rules)
        self._solvers = solvers
        self._t_end = t_end
        self._span = span
        self._long_run_steps = max(_FEW_STEPS, _AFFORDABLE_WORK // result_species**2)
        self._species = compared_species(self._model, reacting_rules)
        self._original = self._runs_of(original.text)

    @property
    def is_possible(self) -> bool:
        """Whether at least one of the solvers gets through the original."""
        return any(self._original.stop(solver, self._t_end or DEFAULT_HORIZON) is None for solver in self._solvers)

    def outcome(self, sbml: str, *, same_ode: bool) -> Outcome:
        """Run a result and return what went wrong. It is compared with the original only if `same_ode` is true."""
        result = self._runs_of(sbml)
        if stop := first_new_stop(self._original, result, self._solvers, self._horizons):
            return Outcome(stop=stop)
        gap = None
        if same_ode:
            # The shortest horizon with a gap counts, so that a late gap which no speed mends cannot hide an early one.
            gaps = (finder.widest_gap(result, self._solvers) for finder in self._gap_finders)
            gap = next(filter(None, gaps), None)
        late_stop = first_new_stop(self._original, result, self._solvers, self._long_horizons)
        return Outcome(gap=gap, late_stop=late_stop)

    def _runs_of(self, sbml: str) -> DefaultRuns:
        """Return the runs of the original or of a result, which all record the same species."""
        return DefaultRuns(sbml, self._species.free, observed=self._species.set_by_rules)

    @cached_property
    def _horizons(self) -> list[float]:
        """The times up to which a result must run and follow the original, in rising order."""
        if self._t_end:
            return [self._t_end]
        if self._span > DEFAULT_HORIZON and self._original.is_quick(self._span, _FEW_STEPS):
            return [DEFAULT_HORIZON, self._span]
        return [DEFAULT_HORIZON]

    @cached_property
    def _long_horizons(self) -> list[float]:
        """The end of the long run, which a result only has to reach. The list is empty if that run is not made."""
        is_wanted = self._t_end is None and self._horizons[-1] < _LONG_RUN
        return [_LONG_RUN] if is_wanted and self._original.is_quick(_LONG_RUN, self._long_run_steps) else []

    @cached_property
    def _gap_finders(self) -> list[GapFinder]:
        """A gap finder for each of the horizons."""
        return [GapFinder(self._model, self._species, self._original, t_end) for t_end in self._horizons]
