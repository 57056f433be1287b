"""The number of cores that this process may use, and the name that marks its threads in native code."""

import os

# A thread has this name if it is in native code, and so cannot be stopped. The command line exits without waiting
# for such a thread.
NATIVE_THREAD_NAME = "sbml-bimol native"


def available_cores() -> int:
    """Return how many cores this process may run on, or all the machine's where the system does not say."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
