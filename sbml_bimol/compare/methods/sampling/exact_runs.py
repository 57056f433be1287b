"""A few exact runs of the original. They give the states for the rate check, and put the Gaussians to the test."""

import numpy as np

from sbml_bimol.compare.reference import Reference
from sbml_bimol.engines.ssa.sampler import seconds_per_firing
from sbml_bimol.engines.ssa.visiting import FEWEST_RUNS, USUAL_WORK, visit
from sbml_bimol.engines.system import System, build_system
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import TooCostlyError

_MOST_WORK = 10.0
_PLENTY = 30  # A smaller copy keeps this many molecules of each species, and firings of each reaction.


def sampled_times(runs: VisitedStates) -> np.ndarray:
    """Return the times at which each of some exact runs was looked at."""
    return np.unique(runs.times)


def sampled_amounts(runs: VisitedStates, species: str) -> np.ndarray:
    """Return the amounts of a species in some exact runs, with a row for each run and a column for each time."""
    return runs.formulas(runs.system.amounts[species]).reshape(-1, len(sampled_times(runs)))


def firings(reference: Reference, end: float) -> np.ndarray:
    """Of each jump in one run, as the ODE has them. Where it stops early, its last rates go on."""
    visits = reference.exploration.up_to(end).trajectory.visits(reference.limit)
    rates = visits.fluxes()
    return np.asarray(visits.weights @ rates + max(end - visits.times[-1], 0.0) * rates[-1])


def _smallest_scale(system: System, fired: np.ndarray) -> float:
    counts = [count for count in system.initial[: system.counts] if count] + list(fired[fired > 1e-3])
    return min(1.0, _PLENTY / min(counts, default=1.0))


def exact_runs(reference: Reference, end: float, deadline: float, starts: np.ndarray | None = None) -> VisitedStates:
    """If a fixed amount of work does not allow enough of them, they are runs of a smaller copy."""
    system, fired = reference.system.exact(), firings(reference, end)
    work, scale = FEWEST_RUNS * fired.sum() * seconds_per_firing(system), 1.0
    if work > _MOST_WORK:
        scale = max(USUAL_WORK / (4 * work), _smallest_scale(system, fired))
        if scale * work > _MOST_WORK:
            raise TooCostlyError(f"one exact run fires about {fired.sum():.1g} reactions, which is too many")
        system = build_system(
            reference.model, system.size * scale, reference.options["literal"], two_way=system.two_way
        )
        starts = None if starts is None else np.round(starts * scale)
    reference.progress("exact runs of the original", 0.0)
    times = reference.watch_times(end)
    return visit(system, times, reference.options["jobs"], deadline, _MOST_WORK, starts)
