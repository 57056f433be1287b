"""A few exact runs of the original. They give the states for the rate check, and put the Gaussians to the test."""

import numpy as np

from sbml_bimol.compare.reference import Reference
from sbml_bimol.engines.ssa.sampler import seconds_per_firing
from sbml_bimol.engines.ssa.visiting import FEWEST_RUNS, USUAL_WORK, sample_visited_states
from sbml_bimol.engines.system import System, build_system
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import TooCostlyError

# The fewest runs may take this much work, in seconds as an `Allowance` counts them. It is a rule of thumb, and a sixth
# of the default budget.
_MOST_WORK = 10.0
# A smaller copy is sized so that the usual work pays for this many batches of the fewest runs. It is a rule of thumb,
# which trades the size of the copy against the number of runs.
_BATCHES_OF_SMALLER_COPY = 4
# A smaller copy keeps at least this many molecules of each species, and firings of each reaction. It is the usual rule
# of thumb for a count that is about normal.
_LEAST_COUNT = 30
# A reaction that is expected to fire no more often than this in a run does not limit the copy. It is a rule of thumb.
_NEGLIGIBLE_FIRINGS = 1e-3


def sampled_times(runs: VisitedStates) -> np.ndarray:
    """Return the distinct times at which some exact runs were recorded, in ascending order."""
    return np.unique(runs.times)


def sampled_amounts(runs: VisitedStates, species: str) -> np.ndarray:
    """Return the amounts of a species in some exact runs, with a row for each run and a column for each time."""
    return runs.formulas(runs.system.amounts[species]).reshape(-1, len(sampled_times(runs)))


def expected_firings(reference: Reference, end: float) -> np.ndarray:
    """Return how often each jump of the original fires in one run up to time `end`, as the ODE has it.

    If the ODE's solution stops before that time, its last rates are taken to go on.
    """
    visits = reference.exploration.up_to(end).trajectory.visits(reference.ode_system)
    rates = visits.fluxes()
    time_left = max(end - visits.times[-1], 0.0)
    return np.asarray(visits.weights @ rates + time_left * rates[-1])


def _smallest_scale(system: System, firings: np.ndarray) -> float:
    """Return the smallest factor on a system's size that keeps each initial count and jump's firings at 30 or more.

    That 30 is `_LEAST_COUNT`. Counts of zero and negligible firings are ignored. The factor is capped at 1, so it is 1
    if something is below that already.
    """
    initial_counts = [count for count in system.initial[: system.counts] if count]
    counts = initial_counts + list(firings[firings > _NEGLIGIBLE_FIRINGS])
    return min(1.0, _LEAST_COUNT / min(counts, default=1.0))


def affordable_runs(
    reference: Reference, end: float, deadline: float, starts: np.ndarray | None = None
) -> VisitedStates:
    """Return the states of a few exact runs of the original up to time `end`, or of a smaller copy if need be.

    The copy is the same model at a smaller size. Its counts are not scaled back, and the result's `system.size` tells
    its size. It is used if `FEWEST_RUNS` runs would take more than `_MOST_WORK`, and `TooCostlyError` is raised if it
    is too costly as well. The runs start from the rows of `starts` in turn, or else from the initial state. For a copy,
    `starts` is scaled down too. `deadline` is a value of `time.monotonic()`.
    """
    system = reference.system.require_exact()
    firings = expected_firings(reference, end)
    work = FEWEST_RUNS * firings.sum() * seconds_per_firing(system)
    if work > _MOST_WORK:
        scale = max(USUAL_WORK / (_BATCHES_OF_SMALLER_COPY * work), _smallest_scale(system, firings))
        if scale * work > _MOST_WORK:
            raise TooCostlyError(
                f"one exact run to t = {end:g} fires about {firings.sum():.1g} reactions, which is too many"
            )
        literal = reference.options["literal"]
        system = build_system(reference.model, system.size * scale, literal, two_way=system.two_way)
        if starts is not None:
            starts = np.round(starts * scale)
    reference.progress("exact runs of the original", 0.0)
    times = reference.recording_times(end)
    return sample_visited_states(
        system, times, reference.options["jobs"], deadline, most_work=_MOST_WORK, starts=starts
    )
