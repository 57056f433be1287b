"""A Dask cluster that runs a batch's jobs. Files travel with the jobs, so the machines need no shared file system."""

import logging
import multiprocessing
import queue
from concurrent.futures import Future
from typing import Any

from sbml_bimol.errors import InputError
from sbml_bimol.log import logger
from sbml_bimol.progress import Progress
from sbml_bimol.repository.job import Job, Outcome, failed_outcome
from sbml_bimol.repository.workers import JOBS_PER_WORKER, JobLimits, WorkerPool
from sbml_bimol.version import __version__

# The waits below are rules of thumb, which trade patience with a slow cluster against a prompt error.
# The scheduler must answer within this time.
_CONNECT_SECONDS = 10
# A cluster that is still starting has this long to get its first worker.
_FIRST_WORKER_SECONDS = 120
# A cluster that has lost all its workers has this long to get another.
_NEXT_WORKER_SECONDS = 30
# At least this many jobs are handed out at a time, as more workers may join after they were counted. It is a rule of
# thumb.
_MIN_CAPACITY = 16

_WAITING = "waiting for a Dask worker"

# On a Dask worker, this holds the pools of one child process each that are between jobs, so that they are reused.
_idle_pools: dict[JobLimits, "queue.SimpleQueue[WorkerPool]"] = {}


def _run_on_dask_worker(job: Job, limits: JobLimits, client_version: str) -> Outcome:
    """Run a job in a child of the Dask worker, so that limits and crashes work as they do on one machine."""
    if client_version != __version__:
        cause = f"a Dask worker has sbml-bimol {__version__}, but this machine has {client_version}"
        return failed_outcome(job.path, cause)
    multiprocessing.current_process().daemon = False  # Dask's workers are daemons, which may not have children.
    idle_pools = _idle_pools.setdefault(limits, queue.SimpleQueue())
    try:
        pool = idle_pools.get_nowait()
    except queue.Empty:
        pool = WorkerPool(1, limits)
    try:
        return pool.outcome(job, pool.submit(job))
    finally:
        idle_pools.put(pool)


def _close_idle_pools() -> None:
    """Stop the child processes that a Dask worker has kept between jobs."""
    for idle_pools in _idle_pools.values():
        while not idle_pools.empty():
            idle_pools.get().close()


class Cluster:
    """A connection to a Dask scheduler, with the same interface as `WorkerPool`.

    Attributes:
        capacity: How many unfinished jobs the cluster should be given at a time.
    """

    def __init__(self, address: str, limits: JobLimits, progress: Progress) -> None:
        """Connect to the scheduler and wait until it has a worker, or raise an InputError if either fails."""
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs the extra `dask`: pip install distributed") from None
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        self._address = address
        self._limits = limits
        self._progress = progress
        try:
            self._client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"the Dask scheduler at {address} cannot be reached: {error}") from None
        self._wait_for_worker(_FIRST_WORKER_SECONDS, "has no workers")
        self._executor = self._client.get_executor(pure=False)
        self.capacity = max(_MIN_CAPACITY, JOBS_PER_WORKER * sum(self._client.nthreads().values()))

    def submit(self, job: Job) -> "Future[Outcome]":
        """Send a job to the cluster."""
        return self._executor.submit(_run_on_dask_worker, job, self._limits, __version__)

    def outcome(self, job: Job, future: "Future[Outcome]") -> Outcome:
        """Wait for a job's outcome. If the cluster gave none, return a failure that says why."""
        try:
            return future.result()
        except Exception as error:  # Dask has already tried again on other workers.
            return failed_outcome(job.path, f"the cluster could not run it: {type(error).__name__}: {error}")

    def ensure_workers(self) -> None:
        """Raise an `InputError` if the cluster has no worker and gets none soon. Dask would keep the jobs for ever."""
        self._wait_for_worker(_NEXT_WORKER_SECONDS, "has lost its last worker, or has gone; run again to go on")

    def close(self) -> None:
        """Stop the child processes on the Dask workers, and disconnect. The cluster itself keeps running."""
        if self._client.status == "running":
            self._client.run(_close_idle_pools, on_error="ignore")
        self._client.close()

    def _wait_for_worker(self, seconds: float, complaint: str) -> None:
        """Wait until the cluster has a worker. If none comes, raise an `InputError` that ends with `complaint`."""
        try:
            if not self._client.nthreads():
                self._progress(_WAITING, 0.0)
                logger.warning("sbml-bimol: %s, for up to %d s", _WAITING, seconds)
                self._client.wait_for_workers(1, timeout=seconds)
        except (OSError, RuntimeError):  # These cover both a time-out and a scheduler that has gone.
            self._client.close()
            raise InputError(f"the Dask scheduler at {self._address} {complaint}") from None
