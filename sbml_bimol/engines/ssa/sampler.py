"""The exact stochastic simulation algorithm: many runs, on all cores, a chunk at a time."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from sbml_bimol import limits
from sbml_bimol.cores import available_cores
from sbml_bimol.engines.propensities import Formulas
from sbml_bimol.engines.ssa import lanes, vectors
from sbml_bimol.engines.ssa.compiled import driver
from sbml_bimol.engines.ssa.lane_cache import lane_kernel
from sbml_bimol.engines.ssa.tables import FIRED_ROW, FIRST_SUM_ROW, FIRST_VARIABLE, TIME_ROW, build_tables
from sbml_bimol.engines.system import System, bad_propensity
from sbml_bimol.errors import OutOfTimeError, TooCostlyError, UnsupportedError
from sbml_bimol.network.expression import Call, walk

RUNS_PER_BLOCK = 64  # A multiple of this fills every lane of two cores.

_CHUNK_VALUES = 2_000_000
_CHUNK_RUNS = 8192
# Stepping a single lane costs about as much as so many lanes of a full vector, as measured on 4 to 106 reactions.
_COST_OF_A_SINGLE_LANE = 6
# The kernel for a single lane is compiled once mostly idle lanes have taken as long as that will.
_SECONDS_TO_COMPILE = 0.25
_SLICE_SECONDS = 0.02


@dataclass(frozen=True)
class Chunk:
    first_run: int
    samples: np.ndarray  # By run, time and species.
    fired: int


def seconds_per_firing(system: System) -> float:
    """On one ordinary core, as an `Allowance` counts work."""
    formulas = system.stepping_formulas()
    if not lanes.fits(system):
        return 1e-9 * (200 + 100 * sum(formula.size - 1 for formula in formulas) / max(len(system.jumps), 1))
    rates = len(system.jumps) + len(system.other_jumps)
    operations = {node for formula in formulas for node in walk(formula) if isinstance(node, Call)}
    return 1e-9 * (min(2 + 1.15 * rates, 12 + 0.3 * rates) + sum(map(vectors.nanoseconds, operations)))


def _aligned(rows: int, columns: int, dtype: type) -> np.ndarray:
    """Rows that start on a cache line, so that no vector straddles two."""
    raw: np.ndarray = np.zeros(rows * columns + 8, dtype=dtype)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + rows * columns].reshape(rows, columns)


def _tree_of_sums(leaves: int) -> np.ndarray:
    return np.zeros(2 << max(1, (leaves - 1).bit_length()))


class Sampler:
    """`kernel` is "lanes", "graph", or None for the one that suits the network."""

    def __init__(self, system: System, observed: Sequence[str], jobs: int | None, kernel: str | None = None) -> None:
        self.system, self.observed = system.exact(), list(observed)
        self.jobs = jobs or available_cores()
        self.kernel = kernel or ("lanes" if lanes.fits(system) else "graph")
        self.width = math.prod(lanes.layout(system)) if self.kernel == "lanes" else 1
        self._address = lane_kernel(system) if self.kernel == "lanes" else 0
        self._tables = build_tables(system, observed)
        self._single_lane_address, self._idle_seconds = 0, 0.0
        driver.drive(self._tables, self._new_lanes(), self._job(0, 0, 0, np.zeros(1), None), self._address, False, 0)

    def _new_lanes(self) -> driver.Lanes:
        system, width = self.system, self.width
        state = _aligned(FIRST_VARIABLE + len(system.variables) + len(system.events), width, np.float64)
        slots = 256 + 2 * len(system.events) if any(e.delay for e in system.events) else 4 * len(system.events)
        run, point, stretch, waiting = (np.full(width, -1, dtype=np.int64) for _ in range(4))
        return driver.Lanes(
            state,
            _aligned(FIRST_SUM_ROW + len(system.jumps), width, np.uint64),
            run,
            point,
            stretch,
            waiting,
            np.zeros((width, slots), dtype=np.int64),
            np.zeros((width, slots)),
            np.zeros((width, slots, max((len(event.assignments) for event in system.events), default=0))),
            np.zeros(2 * (3 * limits.FORMULA_DEPTH + 10 * len(system.shared) + 64)),
            _tree_of_sums(len(system.jumps)),
            _tree_of_sums(len(system.contrasts)),
            np.zeros(4, dtype=np.int64),
        )

    def _job(self, seed: int, first: int, count: int, times: np.ndarray, starts: np.ndarray | None) -> driver.Job:
        states = np.array([self.system.initial]) if starts is None else starts
        triggers = np.tile([float(event.initially_true) for event in self.system.events], (len(states), 1))
        samples = np.empty((count, len(times), len(self.observed)))
        begin = np.ascontiguousarray(np.hstack([states, triggers]), dtype=float)
        return driver.Job(np.uint64(seed % 2**64), first, np.array(times, dtype=float), begin, samples)

    def _work(self, memory: driver.Lanes, job: driver.Job, cancelled: threading.Event) -> Chunk:
        """Once most lanes are idle, the last runs are stepped one by one. That changes nothing but the speed."""
        rounds, outcome, mostly_idle = 1, driver.PAUSED, False
        while outcome == driver.PAUSED and not cancelled.is_set():
            single_lane = mostly_idle and self._idle_seconds >= _SECONDS_TO_COMPILE
            if single_lane and not self._single_lane_address:
                self._single_lane_address = lane_kernel(self.system, single_lane=True)
            address, began = self._single_lane_address if single_lane else self._address, time.perf_counter()
            outcome = driver.drive(self._tables, memory, job, address, single_lane, rounds)
            seconds = time.perf_counter() - began
            rounds = rounds * 2 if seconds < _SLICE_SECONDS else max(1, rounds // 2)
            if mostly_idle:
                self._idle_seconds += seconds
            busy_lanes = int(np.count_nonzero(memory.run >= 0))
            mostly_idle = 0 < busy_lanes < self.width / _COST_OF_A_SINGLE_LANE
        if outcome not in (driver.DONE, driver.PAUSED):
            raise UnsupportedError(self._fault(outcome, memory))
        return Chunk(job.first_run, job.samples, int(memory.progress[2]))

    def _fault(self, outcome: int, memory: driver.Lanes) -> str:
        if outcome == driver.TOO_MANY_EVENTS:
            return "events trigger each other without end, or too many delayed ones are waiting"
        if outcome == driver.BAD_ASSIGNMENT:
            name = self.system.events[memory.progress[3]].id
            return f"event {name} sets an amount that is not a whole number of molecules"
        state = memory.state[:, memory.progress[3]]
        value = Formulas(self.system, state[None, FIRST_VARIABLE:], state[TIME_ROW])
        for jump in self.system.jumps:
            if not 0 <= value.propensity(jump)[0] < math.inf:
                return bad_propensity(jump.reaction)
        return "the propensities have grown beyond the range of numbers"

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
        """Chunks in the order of their runs. `deadline` and `most_work` are as in an `Allowance`."""
        largest = max(1, min(_CHUNK_RUNS, _CHUNK_VALUES // max(1, len(times) * len(self.observed))))
        size = math.ceil(len(runs) / (self.jobs * math.ceil(len(runs) / (self.jobs * largest))))
        firsts = deque(runs[::size])
        active: deque[tuple[Future[Chunk], driver.Lanes]] = deque()
        cancelled, finished, firings_left = threading.Event(), 0, most_work / (seconds_per_firing(self.system) + 1e-12)
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                while firsts or active:
                    while firsts and len(active) <= self.jobs:
                        first, memory = firsts.popleft(), self._new_lanes()
                        job = self._job(seed, first, min(size, runs.stop - first), times, starts)
                        active.append((pool.submit(self._work, memory, job, cancelled), memory))
                    if wait([active[0][0]], timeout=0.05).done:
                        chunk = active.popleft()[0].result()
                        finished, firings_left = finished + len(chunk.samples), firings_left - chunk.fired
                        yield chunk
                    running = [memory.state[FIRED_ROW, memory.run >= 0] for _, memory in active]
                    done = sum(memory.progress[2] for _, memory in active)
                    longest = max((each.max(initial=0.0) for each in running), default=0.0)
                    if done + _COST_OF_A_SINGLE_LANE * longest > firings_left:
                        raise TooCostlyError("one exact run fires too many reactions")
                    share = (finished + sum(_runs_done(memory, times[-1]) for _, memory in active)) / len(runs)
                    report(share)
                    if finished < len(runs) and time.monotonic() > deadline:
                        raise OutOfTimeError("the exact runs do not fit the time budget")
            finally:
                cancelled.set()


def _runs_done(memory: driver.Lanes, t_end: float) -> float:
    return float(memory.progress[1] + memory.state[TIME_ROW, memory.run >= 0].sum() / (t_end or 1.0))
