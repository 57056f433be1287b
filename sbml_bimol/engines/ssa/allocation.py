"""The arrays of a job and of a workspace are allocated here, because compiled code cannot allocate."""

import numpy as np

from sbml_bimol import limits
from sbml_bimol.engines.ssa.compiled.workspace import BETWEEN_RUNS, CULPRIT, Job, Workspace
from sbml_bimol.engines.ssa.tables import FIRST_SUM_ROW, FIRST_VARIABLE, WORD_BYTES
from sbml_bimol.engines.system import System

# The length of a cache line on common processors, and of their widest vectors.
_CACHE_LINE_BYTES = 64

# An event can be in the queue several times at once, and with a delay very often. These rules of thumb give the slots
# for each event without delays, those for each event with delays, and the further slots that delays get.
# A run that needs more is refused.
_SLOTS_PER_EVENT, _SLOTS_PER_EVENT_WITH_DELAYS, _SLOTS_FOR_DELAYS = 4, 2, 256

# The stack has room for this many values for each level of a formula (`if` has three operands), for each shared part,
# and to spare. The last two are generous rules of thumb, as compiled code does not check its indices.
_VALUES_PER_LEVEL, _VALUES_PER_SHARED_PART, _SPARE_VALUES = 3, 10, 64


def _aligned_zeros(rows: int, columns: int, dtype: type) -> np.ndarray:
    """Return a block of 64-bit zeros that starts on a cache line, so that no vector straddles two."""
    padded: np.ndarray = np.zeros(rows * columns + _CACHE_LINE_BYTES // WORD_BYTES, dtype=dtype)
    skipped = -padded.ctypes.data % _CACHE_LINE_BYTES // WORD_BYTES
    return padded[skipped : skipped + rows * columns].reshape(rows, columns)


def _tree_of_sums(leaves: int) -> np.ndarray:
    """Return an empty tree of sums. Its number of leaves is rounded up to a power of two, and is at least two."""
    depth = max(1, (leaves - 1).bit_length())
    return np.zeros(2 * 2**depth)


def new_workspace(system: System, lanes: int) -> Workspace:
    """Return the memory in which one thread makes runs of a system in so many lanes."""
    events = system.events
    if any(event.delay for event in events):
        slots = _SLOTS_FOR_DELAYS + _SLOTS_PER_EVENT_WITH_DELAYS * len(events)
    else:
        slots = _SLOTS_PER_EVENT * len(events)
    most_assignments = max((len(event.assignments) for event in events), default=0)
    values = _VALUES_PER_LEVEL * limits.FORMULA_DEPTH + _VALUES_PER_SHARED_PART * len(system.shared) + _SPARE_VALUES
    return Workspace(
        state=_aligned_zeros(FIRST_VARIABLE + len(system.variables) + len(events), lanes, np.float64),
        random=_aligned_zeros(FIRST_SUM_ROW + len(system.jumps), lanes, np.uint64),
        run=np.full(lanes, BETWEEN_RUNS, dtype=np.int64),
        next_sample=np.zeros(lanes, dtype=np.int64),
        stretch=np.zeros(lanes, dtype=np.int64),
        queue_length=np.zeros(lanes, dtype=np.int64),
        queued_event=np.zeros((lanes, slots), dtype=np.int64),
        due_time=np.zeros((lanes, slots)),
        assigned_values=np.zeros((lanes, slots, most_assignments)),
        stack=np.zeros(2 * values),
        propensity_tree=_tree_of_sums(len(system.jumps)),
        excess_tree=_tree_of_sums(len(system.contrasts)),
        progress=np.zeros(CULPRIT + 1, dtype=np.int64),
    )


def new_job(system: System, columns: int, times: np.ndarray, runs: range, seed: int, starts: np.ndarray | None) -> Job:
    """Return a job that samples `columns` quantities. Without `starts`, its runs start from the initial state."""
    variables = np.array([system.initial]) if starts is None else starts
    triggers = np.tile([float(event.initially_true) for event in system.events], (len(variables), 1))
    return Job(
        seed=np.uint64(seed % 2**64),
        first_run=runs.start,
        times=np.array(times, dtype=float),
        starts=np.ascontiguousarray(np.hstack([variables, triggers]), dtype=float),
        samples=np.empty((len(runs), len(times), columns)),
    )
