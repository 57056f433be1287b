"""The original's cost per run, mixing time and visited states, which every comparison by exact simulation needs.

Work is given in seconds as an `Allowance` counts them, so it does not depend on the machine.

A `deadline` is a value of `time.monotonic()`.
"""

import math
import time
from functools import cached_property, partial

import numpy as np

from sbml_bimol.compare.methods.sampling.exact_runs import expected_firings
from sbml_bimol.compare.methods.sampling.mixing import find_mixing_time
from sbml_bimol.compare.methods.sampling.weighted import fewest_runs
from sbml_bimol.compare.reference import Reference
from sbml_bimol.engines.ssa.sampler import RUNS_PER_BLOCK, Sampler, seconds_per_firing
from sbml_bimol.engines.ssa.visiting import FEWEST_RUNS, sample_visited_states
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import TooCostlyError
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose

# Under `auto`, the work that exact runs get before anything weaker has its turn. It is half of the default budget.
EXACT_WORK = 30.0
# The work for the few runs that show which states the original visits. The share is a rule of thumb.
_WORK_FOR_VISITS = EXACT_WORK / 3
# Runs are not started as a last resort if one block of them takes more than this. It is a rule of thumb, somewhat
# above the default budget.
_HOPELESS_WORK = 100.0

# Before the mixing time is known, a stationary run is taken to last this many times as long as the ODE is active. It
# is a rule of thumb, which only serves to estimate the work.
_STATIONARY_HORIZON_FACTOR = 10
# The search for a mixing time makes about this many runs at full length.
_RUNS_TO_MIX = 2000
# This is added to the seed in that search, so that its runs are independent of those that are compared.
_MIXING_SEED_OFFSET = 2**40
# At stationarity, a run is sampled at so many times. It is a rule of thumb: closer samples are more alike.
_STATIONARY_SAMPLE_TIMES = 200
# At stationarity, the rates of a run are added up over so many even times. It is a rule of thumb.
_STATIONARY_WATCH_TIMES = 101


class OriginalRuns:
    """Estimates the cost of exact runs of the original, and makes those that do not depend on a conversion.

    The results are cached, so a search can reuse them.

    Attributes:
        reference: The original, with the options of the comparison.
        burn_in: The mixing time, once it has been found. It stays None unless stationary distributions are compared.
    """

    def __init__(self, reference: Reference) -> None:
        self.reference = reference
        self.burn_in: float | None = None
        self._visits: dict[bool, VisitedStates] = {}  # The key is `after_mixing` of `_cached_visits`.
        self._too_costly: TooCostlyError | None = None

    @cached_property
    def seconds_per_run(self) -> float:
        """The work of one run. It is estimated from the ODE, so that no run has to be made to know it."""
        reference = self.reference
        end = reference.t_end or reference.exploration.activity.end * _STATIONARY_HORIZON_FACTOR
        return float(expected_firings(reference, end).sum() * seconds_per_firing(reference.system))

    @property
    def is_affordable(self) -> bool:
        """Whether the fewest runs that could give a pass, or the option `runs` if that is less, fit `EXACT_WORK`."""
        reference = self.reference
        runs = _RUNS_TO_MIX if reference.stationary else fewest_runs(reference)
        return min(runs, reference.options["runs"] or math.inf) * self.seconds_per_run <= EXACT_WORK

    @property
    def is_beyond_sampling(self) -> bool:
        """Whether even `FEWEST_RUNS` runs, which would show bursts or several modes, exceed `_WORK_FOR_VISITS`."""
        return FEWEST_RUNS * self.seconds_per_run > _WORK_FOR_VISITS

    @property
    def is_worth_starting(self) -> bool:
        """Whether one block of runs fits `_HOPELESS_WORK`, so that it is worth trying for a clear fail."""
        return RUNS_PER_BLOCK * self.seconds_per_run <= _HOPELESS_WORK

    def compile(self) -> float:
        """Compile the simulator for the original, and return the seconds that this took.

        Compiled code is cached, so that time must not count against the budget.
        """
        self.reference.progress("compiling", 0.0)
        began = time.monotonic()
        Sampler(self.reference.system, observed=[], jobs=1)
        return time.monotonic() - began

    def sample_times(self, deadline: float) -> np.ndarray:
        """Return the times at which runs are sampled.

        At stationarity they fill the window from the mixing time to twice that. The search for the mixing time may
        take half of the time that is left, and raises `NotMixedError` if it fails.
        """
        reference = self.reference
        if not reference.stationary:
            return reference.times
        if self.burn_in is None:
            self.burn_in = find_mixing_time(
                reference.system.require_exact(),
                jobs=reference.options["jobs"],
                seed=reference.seed + _MIXING_SEED_OFFSET,
                deadline=(time.monotonic() + deadline) / 2,
                report=partial(reference.progress, "checking that the model mixes"),
            )
        return np.linspace(self.burn_in, 2 * self.burn_in, _STATIONARY_SAMPLE_TIMES)

    def watch_times(self, deadline: float) -> np.ndarray:
        """Return times from zero to the last sample time, close enough together to add up the rates of a run."""
        end = float(self.sample_times(deadline)[-1])
        if self.reference.stationary:
            return np.linspace(0, end, _STATIONARY_WATCH_TIMES)
        return self.reference.recording_times(end)

    def visits(self, deadline: float, *, limited: bool = False) -> VisitedStates:
        """Return the states of a few runs over the horizon, or after mixing if stationary distributions are compared.

        If the work is `limited`, `TooCostlyError` is raised where noise makes the runs far longer than the ODE says.
        """
        most_work = _WORK_FOR_VISITS if limited else math.inf
        return self._cached_visits(deadline, most_work, after_mixing=self.reference.stationary)

    def visits_from_start(self, deadline: float) -> VisitedStates:
        """Return the states of a few runs from time zero on, even if stationary distributions are compared."""
        return self._cached_visits(deadline, most_work=math.inf, after_mixing=False)

    def _cached_visits(self, deadline: float, most_work: float, *, after_mixing: bool) -> VisitedStates:
        """Return the states of a few runs, which are made once.

        After one `TooCostlyError`, a call that needs new runs raises it again unless `most_work` is infinite.
        """
        if after_mixing not in self._visits:
            if self._too_costly and most_work < math.inf:
                raise self._too_costly
            reference = self.reference
            times = self.sample_times(deadline) if after_mixing else self.watch_times(deadline)
            jobs = reference.options["jobs"]
            try:
                self._visits[after_mixing] = sample_visited_states(reference.system, times, jobs, deadline, most_work)
            except TooCostlyError as error:
                self._too_costly = error
                raise
        return self._visits[after_mixing]

    def mixing_notes(self, *, weighted: bool) -> list[Diagnostic]:
        """Return a note on when the runs were taken to be stationary, if stationary distributions were sampled."""
        if self.burn_in is None:
            return []
        if weighted:
            message = f"Runs were compared at t = {2 * self.burn_in:.3g}, twice the time in which the original mixes."
        else:
            message = f"Runs were sampled from t = {self.burn_in:.3g}, when the original had mixed, to twice that."
        return [diagnose(Code.SAMPLED_AFTER_MIXING, message)]
