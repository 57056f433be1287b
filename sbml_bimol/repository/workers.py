"""Worker processes that run a batch's jobs on this machine.

A model that crashes its worker, hangs or takes too much memory costs only its own job.
"""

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
from sbml_bimol.repository.job import Job, Outcome, failed_outcome, run_job

# This many jobs for each worker are handed out at a time. It is a rule of thumb: no worker should wait for its next
# job, but each job holds its model's file in memory.
JOBS_PER_WORKER = 4
# The workers' memory is measured this often. It is a rule of thumb, which trades the cost of measuring against how
# far a worker can overshoot its limit.
_MEMORY_POLL_SECONDS = 0.05
# Finding a process's children reads the whole table of processes, so it is done only about once a second.
_POLLS_PER_CHILD_SEARCH = 20


@dataclass(frozen=True)
class JobLimits:
    """The time and the memory that one job may take before its worker is killed.

    Attributes:
        seconds: The time on the clock.
        memory_mib: The resident memory of the worker and its child processes together.
    """

    seconds: float
    memory_mib: float


class WorkerPool:
    """A pool of processes that runs jobs within their limits. `Cluster` has the same interface.

    Attributes:
        capacity: How many unfinished jobs the pool should be given at a time.
    """

    def __init__(self, size: int, limits: JobLimits) -> None:
        self.capacity = JOBS_PER_WORKER * size
        self._limits = limits
        context = multiprocessing.get_context("spawn")  # Forking a process that has threads can deadlock.
        self._new_pids = context.SimpleQueue()
        self._pool = ProcessPool(size, initializer=_start_worker, initargs=[self._new_pids], context=context)
        self._pids_killed_for_memory: set[int] = set()
        self._is_open = True
        threading.Thread(target=self._watch_memory, daemon=True).start()

    def submit(self, job: Job) -> "Future[Outcome]":
        """Queue a job for the next free worker."""
        return self._pool.schedule(run_job, [job], timeout=self._limits.seconds)

    def outcome(self, job: Job, future: "Future[Outcome]") -> Outcome:
        """Wait for a job's outcome. If its worker gave none, return a failure that says why."""
        try:
            return future.result()
        except FutureTimeoutError:
            cause = f"it ran beyond the time limit of {self._limits.seconds:g} s"
        except ProcessExpired as error:
            if error.pid in self._pids_killed_for_memory:
                cause = f"it grew beyond the memory limit of {self._limits.memory_mib:g} MiB"
            else:
                cause = f"its worker crashed ({_describe_exit(error.exitcode)})"
        except Exception as error:
            cause = f"internal error: {type(error).__name__}: {error}"
        return failed_outcome(job.path, cause)

    def ensure_workers(self) -> None:
        """Do nothing, since the pool replaces a worker that dies."""

    def close(self) -> None:
        """Stop all workers, without waiting for their jobs."""
        self._is_open = False
        self._pool.stop()
        self._pool.join()

    def _watch_memory(self) -> None:
        """Kill each worker that exceeds the memory limit, until the pool is closed.

        This runs in a thread of the parent, since a worker that is deep in native code cannot watch itself.
        """
        workers: list[psutil.Process] = []
        children_by_pid: dict[int, list[psutil.Process]] = {}
        for poll in count():
            if not self._is_open:
                return
            time.sleep(_MEMORY_POLL_SECONDS)
            while not self._new_pids.empty():
                with suppress(psutil.Error):
                    workers.append(psutil.Process(self._new_pids.get()))
            for worker in list(workers):
                try:
                    if poll % _POLLS_PER_CHILD_SEARCH == 0:
                        children_by_pid[worker.pid] = worker.children()
                    self._kill_if_too_large(worker, children_by_pid.get(worker.pid, []))
                except psutil.Error:  # The worker has ended.
                    workers.remove(worker)

    def _kill_if_too_large(self, worker: psutil.Process, children: list[psutil.Process]) -> None:
        """Kill a worker and its child processes, if together they exceed the memory limit."""
        used_bytes = worker.memory_info().rss
        for child in children:
            with suppress(psutil.Error):
                used_bytes += child.memory_info().rss
        if used_bytes > self._limits.memory_mib * MIB:
            self._pids_killed_for_memory.add(worker.pid)
            for process in (worker, *children):
                with suppress(psutil.Error):
                    process.kill()


def _describe_exit(exit_code: int) -> str:
    """Return the name of the signal that ended a process, or else its exit status."""
    signal_names = {-known_signal.value: known_signal.name for known_signal in signal.Signals}
    return signal_names.get(exit_code, f"exit status {exit_code}")


def _start_worker(new_pids: "multiprocessing.SimpleQueue[int]") -> None:
    """Prepare a new worker: tell the parent its process id, tie its life to the parent's, and silence its output."""
    new_pids.put(os.getpid())
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with open(os.devnull, "w") as nowhere:  # Native libraries print, and logs must stay clean.
        for descriptor in (1, 2):  # These are standard output and standard error.
            os.dup2(nowhere.fileno(), descriptor)


def _exit_with_parent() -> None:
    """Wait until the parent process has ended, and then end this one, so that a killed batch leaves no workers."""
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)
