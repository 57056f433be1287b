"""The same jobs on a Dask cluster. Files travel with the jobs, so no file system is shared."""

import logging
import multiprocessing
import queue
from concurrent.futures import Future
from typing import Any

from sbml_bimol.errors import InputError
from sbml_bimol.log import logger
from sbml_bimol.progress import Progress
from sbml_bimol.repository.job import Job, Outcome, failure
from sbml_bimol.repository.workers import Limits, Workers
from sbml_bimol.version import __version__

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS, _NEXT_WORKER_SECONDS = 120, 30
_WAITING = "waiting for a Dask worker"

# On a Dask worker: child processes that are between jobs.
_idle: dict[Limits, "queue.SimpleQueue[Workers]"] = {}


def _run_remotely(job: Job, limits: Limits, version: str) -> Outcome:
    """In a child of the Dask worker, so that limits and crashes work as they do on one machine."""
    if version != __version__:
        return failure(job.path, f"a Dask worker has sbml-bimol {__version__}, but this machine has {version}")
    multiprocessing.current_process().daemon = False  # Dask's workers are daemons, which may not have children.
    idle = _idle.setdefault(limits, queue.SimpleQueue())
    try:
        workers = idle.get_nowait()
    except queue.Empty:
        workers = Workers(1, limits)
    try:
        return workers.outcome(job, workers.submit(job))
    finally:
        idle.put(workers)


def _release() -> None:
    for idle in _idle.values():
        while not idle.empty():
            idle.get().close()


class Cluster:
    def __init__(self, address: str, limits: Limits, progress: Progress) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs the extra `dask`: pip install distributed") from None
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        self._limits, self._address, self._progress = limits, address, progress
        try:
            self._client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"the Dask scheduler at {address} cannot be reached: {error}") from None
        self._await_worker(_FIRST_WORKER_SECONDS, "has no workers")
        self._executor = self._client.get_executor(pure=False)
        self.capacity = max(16, 4 * sum(self._client.nthreads().values()))

    def _await_worker(self, seconds: float, otherwise: str) -> None:
        try:
            if not self._client.nthreads():
                self._progress(_WAITING, 0.0)
                logger.warning("sbml-bimol: %s, for up to %d s", _WAITING, seconds)
                self._client.wait_for_workers(1, timeout=seconds)
        except (OSError, RuntimeError):  # A time-out is one, and so is a scheduler that has gone.
            self._client.close()
            raise InputError(f"the Dask scheduler at {self._address} {otherwise}") from None

    def check(self) -> None:
        """Dask keeps jobs for ever, for a worker that may never come."""
        self._await_worker(_NEXT_WORKER_SECONDS, "has lost its last worker, or has gone; run again to go on")

    def submit(self, job: Job) -> "Future[Outcome]":
        return self._executor.submit(_run_remotely, job, self._limits, __version__)

    def outcome(self, job: Job, future: "Future[Outcome]") -> Outcome:
        try:
            return future.result()
        except Exception as error:  # Dask has already tried again on other workers.
            return failure(job.path, f"the cluster could not run it: {type(error).__name__}: {error}")

    def close(self) -> None:
        if self._client.status == "running":
            self._client.run(_release, on_error="ignore")
        self._client.close()
