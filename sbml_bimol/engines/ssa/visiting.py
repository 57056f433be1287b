"""A few exact runs, to see where a system goes."""

import math
from contextlib import suppress

import numpy as np

from sbml_bimol.engines.ssa.sampler import Sampler, seconds_per_firing
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import TooCostlyError

FEWEST_RUNS, MOST_RUNS = 32, 256
USUAL_WORK = 2.0
# What is decided from these runs, such as the engine, must not depend on the user's seed.
_SEED = 2**61


def visit(
    system: System,
    times: np.ndarray,
    jobs: int | None,
    deadline: float,
    most_work: float = math.inf,
    starts: np.ndarray | None = None,
) -> VisitedStates:
    """The fewest runs must fit `most_work`. More are added as far as they are cheap."""
    sampler = Sampler(system, list(system.variables), jobs)
    chunks = list(sampler.sample(times, range(FEWEST_RUNS), _SEED, starts, deadline, most_work=most_work))
    work = sum(chunk.fired for chunk in chunks) * seconds_per_firing(system)
    if (runs := FEWEST_RUNS * int(min(USUAL_WORK / (work + 1e-9), MOST_RUNS / FEWEST_RUNS))) > FEWEST_RUNS:
        with suppress(TooCostlyError):
            chunks += list(
                sampler.sample(times, range(FEWEST_RUNS, runs), _SEED, starts, deadline, most_work=4 * USUAL_WORK)
            )
    return VisitedStates.along(system, times, np.concatenate([chunk.samples for chunk in chunks]))
