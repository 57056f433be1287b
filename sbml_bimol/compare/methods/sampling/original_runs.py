"""What every comparison by exact simulation needs of the original: its cost, its mixing time, and its states."""

import math
import time
from functools import cached_property, partial

import numpy as np

from sbml_bimol.compare.methods.sampling.exact_runs import firings
from sbml_bimol.compare.methods.sampling.mixing import mixing_time
from sbml_bimol.compare.methods.sampling.weighted import fewest_runs
from sbml_bimol.compare.reference import Reference
from sbml_bimol.engines.ssa.sampler import RUNS_PER_BLOCK, Sampler, seconds_per_firing
from sbml_bimol.engines.ssa.visiting import FEWEST_RUNS, visit
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import TooCostlyError
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose

# Under `auto`, the work that exact runs get before anything weaker has its turn. It is half of the default budget.
EXACT_WORK = 30.0
_WORK_FOR_A_LOOK = EXACT_WORK / 3  # For the few runs that show where the original goes.
_HOPELESS_WORK = 100.0
_STATIONARY_POINTS = 200
_RUNS_TO_MIX = 2000  # About as many as the search for a mixing time makes at full length.


class OriginalRuns:
    def __init__(self, reference: Reference) -> None:
        self.reference = reference
        self.burn_in: float | None = None  # At stationarity, once it has been found.
        self._visits: dict[bool, VisitedStates] = {}
        self._too_costly: TooCostlyError | None = None

    @cached_property
    def seconds_per_run(self) -> float:
        """By the firings of the ODE, so that no run has to be made to know it."""
        reference = self.reference
        end = reference.t_end or reference.exploration.activity.end * 10
        return float(firings(reference, end).sum() * seconds_per_firing(reference.system))

    @property
    def is_affordable(self) -> bool:
        """Whether the fewest runs that could give a pass fit `EXACT_WORK`."""
        reference = self.reference
        runs = _RUNS_TO_MIX if reference.stationary else fewest_runs(reference)
        return min(runs, reference.options["runs"] or math.inf) * self.seconds_per_run <= EXACT_WORK

    @property
    def is_beyond_sampling(self) -> bool:
        """Whether not even the few runs can be had that would show bursts or several modes."""
        return FEWEST_RUNS * self.seconds_per_run > _WORK_FOR_A_LOOK

    @property
    def is_within_reach(self) -> bool:
        """Whether it is worth starting runs at all, in the hope of a clear fail."""
        return RUNS_PER_BLOCK * self.seconds_per_run <= _HOPELESS_WORK

    def compile(self) -> float:
        """Returns the seconds that it took. That is done once, and so must not count against the budget."""
        self.reference.progress("compiling", 0.0)
        began = time.monotonic()
        Sampler(self.reference.system, [], 1)
        return time.monotonic() - began

    def times(self, deadline: float) -> np.ndarray:
        """At which runs are sampled. At stationarity they fill a window that opens when the original has mixed."""
        reference = self.reference
        if not reference.stationary:
            return reference.times
        if self.burn_in is None:
            halfway = (time.monotonic() + deadline) / 2
            report = partial(reference.progress, "checking that the model mixes")
            jobs, seed = reference.options["jobs"], reference.seed + 2**40
            self.burn_in = mixing_time(reference.system.exact(), jobs, seed, halfway, report)
        return np.linspace(self.burn_in, 2 * self.burn_in, _STATIONARY_POINTS)

    def watch_times(self, deadline: float) -> np.ndarray:
        """From zero to the last of the `times`, and close enough together to add up the rates."""
        end = float(self.times(deadline)[-1])
        return np.linspace(0, end, 101) if self.reference.stationary else self.reference.watch_times(end)

    def visits(self, deadline: float, limited: bool = False) -> VisitedStates:
        """The states that the question is about. If `limited`, it refuses where noise makes the runs far longer."""
        return self._visit(self.reference.stationary, deadline, _WORK_FOR_A_LOOK if limited else math.inf)

    def visits_on_the_way(self, deadline: float) -> VisitedStates:
        """The same from time zero on, also at stationarity."""
        return self._visit(False, deadline, math.inf)

    def _visit(self, in_window: bool, deadline: float, most_work: float) -> VisitedStates:
        if in_window not in self._visits:
            if self._too_costly and most_work < math.inf:
                raise self._too_costly
            reference, times = self.reference, self.times(deadline) if in_window else self.watch_times(deadline)
            try:
                self._visits[in_window] = visit(reference.system, times, reference.options["jobs"], deadline, most_work)
            except TooCostlyError as error:
                self._too_costly = error
                raise
        return self._visits[in_window]

    def mixing_notes(self, weighted: bool) -> list[Diagnostic]:
        """Return a note on when the runs were taken to be stationary, if stationary distributions were sampled."""
        if self.burn_in is None:
            return []
        if weighted:
            message = f"Runs were compared at t = {2 * self.burn_in:.3g}, twice the time in which the original mixes."
        else:
            message = f"Runs were sampled from t = {self.burn_in:.3g}, when the original had mixed, to twice that."
        return [diagnose(Code.SAMPLED_AFTER_MIXING, message)]
