"""A few exact runs, to see which states a system visits."""

import math
from contextlib import suppress

import numpy as np

from sbml_bimol.engines.ssa.sampler import Sampler, seconds_per_firing
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import TooCostlyError

# The fewest runs fill the lanes of the widest kernel once. Further batches of that size are added up to the most runs,
# as long as all together should take no more than the usual work, in seconds as an `Allowance` counts them.
# The last two are rules of thumb, which trade seeing rare states against time.
FEWEST_RUNS, _MOST_RUNS, USUAL_WORK = 32, 256, 2.0

# The added runs are dropped if they take this much after all, as they can where a few runs are far longer than most.
_MOST_ADDED_WORK = 4 * USUAL_WORK

# This is added to the work of the first batch, which is zero if nothing fires.
_NEGLIGIBLE_WORK = 1e-9

# What is decided from these runs, such as the engine, must not depend on the user's seed. The value is arbitrary.
_SEED = 2**61


def sample_visited_states(
    system: System,
    times: np.ndarray,
    jobs: int | None,
    deadline: float,
    most_work: float = math.inf,
    starts: np.ndarray | None = None,
) -> VisitedStates:
    """Return the states that some exact runs are in at the given times. `Sampler` explains the arguments.

    The first `FEWEST_RUNS` must fit `most_work`, or `TooCostlyError` is raised. More are added, up to `_MOST_RUNS`, as
    far as all should fit `USUAL_WORK`. The seed is fixed, and `deadline` is a `time.monotonic()` value.
    """
    sampler = Sampler(system, list(system.variables), jobs)
    chunks = list(sampler.sample(times, range(FEWEST_RUNS), _SEED, starts, deadline, most_work=most_work))
    work_per_batch = sum(chunk.fired for chunk in chunks) * seconds_per_firing(system)
    batches = int(min(USUAL_WORK / (work_per_batch + _NEGLIGIBLE_WORK), _MOST_RUNS / FEWEST_RUNS))
    if batches > 1:
        added_runs = range(FEWEST_RUNS, batches * FEWEST_RUNS)
        with suppress(TooCostlyError):
            chunks += list(sampler.sample(times, added_runs, _SEED, starts, deadline, most_work=_MOST_ADDED_WORK))
    return VisitedStates.along(system, times, np.concatenate([chunk.samples for chunk in chunks]))
