"""Worker processes on this machine. A crash, a hang or a memory hog costs only its own job."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import Future
from concurrent.futures import TimeoutError as FutureTimeoutError
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from multiprocessing.connection import wait

import psutil
from pebble import ProcessExpired, ProcessPool

from sbml_bimol.limits import MIB
from sbml_bimol.repository.job import Job, Outcome, failure, run_job

_ROUNDS_PER_SEARCH = 20  # Finding a process's children reads the whole table of processes, so it is done once a second.


@dataclass(frozen=True)
class Limits:
    seconds: float
    memory_mib: float


def _memory_of(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)


def _start_worker(started: "multiprocessing.SimpleQueue[int]") -> None:
    started.put(os.getpid())
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with open(os.devnull, "w") as nowhere:  # Native libraries print, and logs must stay clean.
        for stream in (1, 2):
            os.dup2(nowhere.fileno(), stream)


class Workers:
    def __init__(self, size: int, limits: Limits) -> None:
        self.capacity, self._limits = 4 * size, limits
        context = multiprocessing.get_context("spawn")  # Forking a process that has threads can deadlock.
        self._started = context.SimpleQueue()
        self._pool = ProcessPool(size, initializer=_start_worker, initargs=[self._started], context=context)
        self._too_large: set[int] = set()
        self._open = True
        threading.Thread(target=self._watch_memory, daemon=True).start()

    def _watch_memory(self) -> None:
        """From outside, since a worker that is deep in native code cannot watch itself."""
        watched: list[psutil.Process] = []
        solvers: dict[int, list[psutil.Process]] = {}  # Their memory counts as that of the worker which started them.
        for rounds in count():
            if not self._open:
                return
            time.sleep(0.05)
            while not self._started.empty():
                with suppress(psutil.Error):
                    watched.append(psutil.Process(self._started.get()))
            for process in list(watched):
                try:
                    if rounds % _ROUNDS_PER_SEARCH == 0:
                        solvers[process.pid] = process.children()
                    family = [process, *solvers.get(process.pid, ())]
                    if process.memory_info().rss + sum(map(_memory_of, family[1:])) > self._limits.memory_mib * MIB:
                        self._too_large.add(process.pid)
                        for member in family:
                            with suppress(psutil.Error):
                                member.kill()
                except psutil.Error:
                    watched.remove(process)

    def check(self) -> None:
        """The pool replaces a worker that dies."""

    def submit(self, job: Job) -> "Future[Outcome]":
        return self._pool.schedule(run_job, [job], timeout=self._limits.seconds)

    def outcome(self, job: Job, future: "Future[Outcome]") -> Outcome:
        try:
            return future.result()
        except FutureTimeoutError:
            return failure(job.path, f"it ran beyond the time limit of {self._limits.seconds:g} s")
        except ProcessExpired as error:
            if error.pid in self._too_large:
                return failure(job.path, f"it grew beyond the memory limit of {self._limits.memory_mib:g} MiB")
            names = {-number.value: number.name for number in signal.Signals}
            return failure(
                job.path, f"its worker crashed ({names.get(error.exitcode, f'exit status {error.exitcode}')})"
            )
        except Exception as error:
            return failure(job.path, f"internal error: {type(error).__name__}: {error}")

    def close(self) -> None:
        self._open = False
        self._pool.stop()
        self._pool.join()
