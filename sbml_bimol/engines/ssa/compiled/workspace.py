"""The job that compiled code is given besides the tables, and the memory in which it does that job."""

from typing import NamedTuple

import numpy as np

# The outcomes of a call of the driver. The last three are faults of the model.
DONE, PAUSED, BAD_PROPENSITY, BAD_ASSIGNMENT, TOO_MANY_EVENTS = range(5)

# The entries of `Workspace.progress`. FIRINGS counts those of finished runs only.
# CULPRIT is the lane after a BAD_PROPENSITY, and the event after a BAD_ASSIGNMENT.
RUNS_STARTED, RUNS_FINISHED, FIRINGS, CULPRIT = range(4)

# These stand in `Workspace.run` for a lane that waits for its next run, and for one that will get no more.
BETWEEN_RUNS, RETIRED = -1, -2


class Job(NamedTuple):
    """Some consecutive runs for one thread to make, and the array that receives their samples."""

    seed: np.uint64
    first_run: int
    times: np.ndarray  # The times at which each run is sampled, in rising order.
    starts: np.ndarray  # Initial variables and triggers. Run r starts from row r modulo the number of rows.
    samples: np.ndarray  # By run, time and observed quantity.


class Workspace(NamedTuple):
    """One thread's working memory. It has several lanes, each of which makes one run at a time."""

    state: np.ndarray  # By row and lane. `tables` describes the rows of this and of `random`.
    random: np.ndarray
    run: np.ndarray  # Each lane's run, counted from the job's first.
    next_sample: np.ndarray  # For each lane, the index of the next time at which it is sampled.
    stretch: np.ndarray  # For each lane, how many stretches between two stops its run has begun.
    queue_length: np.ndarray  # For each lane, how many events are triggered and have not run yet.
    queued_event: np.ndarray  # By lane and slot of its queue.
    due_time: np.ndarray  # By lane and slot.
    assigned_values: np.ndarray  # By lane, slot and assignment of the event.
    stack: np.ndarray  # It is twice as long as a formula needs, for the two ends of an interval.
    propensity_tree: np.ndarray  # The graph kernel's tree of sums, with a leaf for each jump.
    excess_tree: np.ndarray  # Another one, of how much each contrast's other rate exceeds its own.
    progress: np.ndarray  # Python reads these counters while the thread works.
