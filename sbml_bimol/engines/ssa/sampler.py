"""The exact stochastic simulation algorithm: many runs, on all cores, a chunk at a time."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sbml_bimol.cores import available_cores
from sbml_bimol.engines.jumps import bad_propensity_message
from sbml_bimol.engines.propensities import FormulaEvaluator
from sbml_bimol.engines.ssa import lanes, vectors
from sbml_bimol.engines.ssa.allocation import new_job, new_workspace
from sbml_bimol.engines.ssa.compiled.driver import GRAPH_KERNEL, drive
from sbml_bimol.engines.ssa.compiled.workspace import (
    BAD_ASSIGNMENT,
    CULPRIT,
    DONE,
    FIRINGS,
    PAUSED,
    RUNS_FINISHED,
    TOO_MANY_EVENTS,
    Job,
    Workspace,
)
from sbml_bimol.engines.ssa.lane_cache import lane_kernel_address
from sbml_bimol.engines.ssa.tables import FIRED_ROW, FIRST_VARIABLE, TIME_ROW, build_tables
from sbml_bimol.engines.system import System
from sbml_bimol.errors import OutOfTimeError, TooCostlyError, UnsupportedError
from sbml_bimol.network.expression import Call, walk

# A multiple of this many runs fills every lane of two cores.
RUNS_PER_BLOCK = 64

# A chunk holds at most this many values (16 MB) and runs. Both are rules of thumb: a larger chunk needs more memory,
# and a smaller one leaves lanes idle more often while its last runs end.
_MOST_VALUES_IN_A_CHUNK, _MOST_RUNS_IN_A_CHUNK = 2_000_000, 8192

# Stepping a single lane costs about as much as so many lanes of a full vector, as measured on 4 to 106 reactions.
_COST_OF_A_SINGLE_LANE = 6

# Compiling the kernel for a single lane takes about this long. It is done once mostly idle lanes have taken as long.
_SECONDS_TO_COMPILE = 0.25

# A thread looks this often for whether it is cancelled, and its caller this often at the progress and the limits.
# Both are rules of thumb: too short for a user to notice, and long enough for the looks to cost nothing.
_SECONDS_PER_DRIVE, _SECONDS_PER_POLL = 0.02, 0.05

# These estimate the nanoseconds of a firing. They are rough, and their values decide which engine a model gets.
# The graph kernel has a fixed cost, and one for each operation in an average jump's formulas.
_GRAPH_FIXED_COST, _GRAPH_OPERATION_COST = 200, 100
# A lane kernel has a fixed cost and one for each rate, which depend on how it finds the jump that fires.
_MASK_FIXED_COST, _MASK_RATE_COST = 2, 1.15
_SEARCH_FIXED_COST, _SEARCH_RATE_COST = 12, 0.3

# This is added to the seconds of a firing, which are at least 2e-9, where they are a divisor.
_NEGLIGIBLE_SECONDS = 1e-12


@dataclass(frozen=True)
class Chunk:
    """The samples of some consecutive runs."""

    first_run: int
    samples: np.ndarray  # By run, time and observed quantity.
    fired: int  # The number of firings in all these runs together.


class _PendingChunk(NamedTuple):
    """A chunk that has been handed to a thread, and the workspace that shows how far it has come."""

    future: Future[Chunk]
    work: Workspace


def seconds_per_firing(system: System) -> float:
    """Return an estimate of the time that a firing takes on one ordinary core, as an `Allowance` counts work."""
    formulas = system.stepping_formulas()
    if not lanes.fits(system):
        cost_of_formulas = _GRAPH_OPERATION_COST * sum(formula.size - 1 for formula in formulas)
        return 1e-9 * (_GRAPH_FIXED_COST + cost_of_formulas / max(len(system.jumps), 1))
    rates = len(system.jumps) + len(system.other_jumps)
    cost_of_choosing = min(_MASK_FIXED_COST + _MASK_RATE_COST * rates, _SEARCH_FIXED_COST + _SEARCH_RATE_COST * rates)
    operations = {node for formula in formulas for node in walk(formula) if isinstance(node, Call)}
    return 1e-9 * (cost_of_choosing + sum(map(vectors.nanoseconds, operations)))


class Sampler:
    """This class makes exact runs of a system. Creating it compiles or loads the code, so `sample` need not.

    `observed` names the species or variables that are sampled, or `LOG_WEIGHT`. `jobs` is the number of threads, or
    None for one on each core. `kernel` is "lanes", "graph", or None for the one that suits the network.
    """

    def __init__(self, system: System, observed: Sequence[str], jobs: int | None, kernel: str | None = None) -> None:
        self.system = system.require_exact()
        self.observed = list(observed)
        self.jobs = jobs or available_cores()
        self.kernel = kernel or ("lanes" if lanes.fits(system) else "graph")
        self._lanes = lanes.layout(system).lanes if self.kernel == "lanes" else 1
        self._address = lane_kernel_address(system) if self.kernel == "lanes" else GRAPH_KERNEL
        self._tables = build_tables(system, observed)
        self._single_lane_address: int | None = None
        self._mostly_idle_seconds = 0.0
        no_runs = new_job(system, len(observed), times=np.zeros(1), runs=range(0), seed=0, starts=None)
        drive(self._tables, new_workspace(system, self._lanes), no_runs, self._address, single_lane=False, rounds=0)

    def sample(
        self,
        times: np.ndarray,
        runs: range,
        seed: int,
        starts: np.ndarray | None = None,
        deadline: float = math.inf,
        report: Callable[[float], None] = lambda share: None,
        most_work: float = math.inf,
    ) -> Iterator[Chunk]:
        """Yield the samples of some runs at the given times, in chunks that are in the order of their runs.

        A run depends only on the seed and its number. Run r starts from row r of `starts`, modulo their number, or else
        from the initial state. `report` is told the share of the work that is done. Passing the `deadline` raises
        `OutOfTimeError`, and needing over `most_work` raises `TooCostlyError`; both are as in an `Allowance`. `runs`
        must be consecutive and not empty, and `times` must rise. A fault of the model, such as a negative propensity,
        raises `UnsupportedError`.
        """
        unstarted = deque(self._split_into_chunks(runs, len(times)))
        pending: deque[_PendingChunk] = deque()
        cancelled = threading.Event()
        runs_yielded = 0
        firings_left = most_work / (seconds_per_firing(self.system) + _NEGLIGIBLE_SECONDS)
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                while unstarted or pending:
                    while unstarted and len(pending) <= self.jobs:
                        work = new_workspace(self.system, self._lanes)
                        job = new_job(self.system, len(self.observed), times, unstarted.popleft(), seed, starts)
                        pending.append(_PendingChunk(pool.submit(self._make_chunk, work, job, cancelled), work))
                    if wait([pending[0].future], timeout=_SECONDS_PER_POLL).done:
                        chunk = pending.popleft().future.result()
                        runs_yielded += len(chunk.samples)
                        firings_left -= chunk.fired
                        yield chunk
                    workspaces = [work for _, work in pending]
                    if _firings_charged(workspaces) > firings_left:
                        raise TooCostlyError("one exact run fires too many reactions")
                    report((runs_yielded + sum(_runs_done(work, times[-1]) for work in workspaces)) / len(runs))
                    if runs_yielded < len(runs) and time.monotonic() > deadline:
                        raise OutOfTimeError("the exact runs do not fit the time budget")
            finally:
                cancelled.set()

    def _split_into_chunks(self, runs: range, sample_times: int) -> list[range]:
        """Return the runs of each chunk. The chunks are about equal, and each thread gets about as many."""
        values_per_run = max(1, sample_times * len(self.observed))
        largest = max(1, min(_MOST_RUNS_IN_A_CHUNK, _MOST_VALUES_IN_A_CHUNK // values_per_run))
        chunks_per_thread = math.ceil(len(runs) / (self.jobs * largest))
        runs_per_chunk = math.ceil(len(runs) / (self.jobs * chunks_per_thread))
        return [runs[first : first + runs_per_chunk] for first in range(0, len(runs), runs_per_chunk)]

    def _make_chunk(self, work: Workspace, job: Job, cancelled: threading.Event) -> Chunk:
        """Drive a job until it is done or cancelled. This is what each thread runs.

        Once most lanes are idle, the last runs are stepped one by one. That changes nothing but the speed. A cancelled
        job leaves samples unwritten. A fault of the model raises `UnsupportedError`.
        """
        rounds = 1
        outcome = PAUSED
        mostly_idle = False
        while outcome == PAUSED and not cancelled.is_set():
            single_lane = mostly_idle and self._mostly_idle_seconds >= _SECONDS_TO_COMPILE
            address = self._single_lane_kernel() if single_lane else self._address
            began = time.perf_counter()
            outcome = drive(self._tables, work, job, address, single_lane, rounds)
            seconds = time.perf_counter() - began
            rounds = rounds * 2 if seconds < _SECONDS_PER_DRIVE else max(1, rounds // 2)
            if mostly_idle:
                self._mostly_idle_seconds += seconds
            busy_lanes = int(np.count_nonzero(work.run >= 0))
            mostly_idle = 0 < busy_lanes < self._lanes / _COST_OF_A_SINGLE_LANE
        if outcome not in (DONE, PAUSED):
            raise UnsupportedError(self._describe_fault(outcome, work))
        return Chunk(first_run=job.first_run, samples=job.samples, fired=int(work.progress[FIRINGS]))

    def _single_lane_kernel(self) -> int:
        """Return the address of the kernel for a single lane, which is compiled or loaded on first use."""
        if self._single_lane_address is None:
            self._single_lane_address = lane_kernel_address(self.system, single_lane=True)
        return self._single_lane_address

    def _describe_fault(self, outcome: int, work: Workspace) -> str:
        """Return the message for a fault of the driver, which names the event or the reaction where it can."""
        if outcome == TOO_MANY_EVENTS:
            return "events trigger each other without end, or too many delayed ones are waiting"
        if outcome == BAD_ASSIGNMENT:
            name = self.system.events[work.progress[CULPRIT]].id
            return f"event {name} sets an amount that is not a whole number of molecules"
        state = work.state[:, work.progress[CULPRIT]]
        formulas = FormulaEvaluator(self.system, state[None, FIRST_VARIABLE:], state[TIME_ROW])
        for jump in self.system.jumps:
            if not 0 <= formulas.propensity(jump)[0] < math.inf:
                return bad_propensity_message(jump.reaction)
        return "the propensities have grown beyond the range of numbers"


def _firings_charged(workspaces: Sequence[Workspace]) -> float:
    """Return the firings of the finished runs, plus those of the longest unfinished one at a single lane's cost."""
    unfinished = [work.state[FIRED_ROW, work.run >= 0] for work in workspaces]
    finished = sum(work.progress[FIRINGS] for work in workspaces)
    longest = max((firings.max(initial=0.0) for firings in unfinished), default=0.0)
    return finished + _COST_OF_A_SINGLE_LANE * longest


def _runs_done(work: Workspace, t_end: float) -> float:
    """Return how many runs a workspace has made. An unfinished one counts by the share of the time it has covered."""
    return float(work.progress[RUNS_FINISHED] + work.state[TIME_ROW, work.run >= 0].sum() / (t_end or 1.0))
