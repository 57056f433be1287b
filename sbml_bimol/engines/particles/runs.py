"""Exact runs of a particle network. They show how busy its steps are, and what a change of its rates does.

Our SSA is about a thousand times as fast as Smoldyn, so these runs are cheap for any model that Smoldyn can run.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.particles.network import ParticleNetwork
from sbml_bimol.engines.ssa.moments import Moments, MomentTally
from sbml_bimol.engines.ssa.sampler import RUNS_PER_BLOCK, Sampler, seconds_per_firing
from sbml_bimol.engines.system import System
from sbml_bimol.network.expression import Number

# One set of runs may do this much work, in the seconds of an `Allowance`. A model that needs more
# fires over ten million reactions in a run, which would take Smoldyn hours.
_MOST_WORK = 30.0
# The runs for one set of moments do about this much work, and are at most so many. Both are rules of thumb: with that
# many, a mean whose deviation is as large as itself is known to 1%.
_WORK_FOR_MOMENTS = 2.0
_MOST_RUNS_FOR_MOMENTS = 10_240

# The activity is recorded at so many even times, and at as many that rise by a fixed factor from this share of the
# horizon, so that an early burst is resolved too. Both are rules of thumb.
_RECORDED_TIMES = 40
_EARLIEST_SHARE = 1e-4


@dataclass(frozen=True)
class Activity:
    """How busy the steps of a network are over a horizon.

    Attributes:
        t_end: The horizon.
        firings: For each step, the mean number of its firings in a run.
        counts_while_firing: For each step and species, the mean count of that species at the times when the step fires.
            For a step that never fired, it is the mean over the whole run.
        molecules: The highest mean number of molecules at any time.
    """

    t_end: float
    firings: np.ndarray
    counts_while_firing: np.ndarray
    molecules: float


def measure_activity(network: ParticleNetwork, t_end: float, seed: int) -> Activity:
    """Run a network, and return its activity. Raise a `TooCostlyError` if it fires far too often for Smoldyn."""
    shares = np.union1d(np.linspace(0, 1, _RECORDED_TIMES + 1), np.geomspace(_EARLIEST_SHARE, 1, _RECORDED_TIMES))
    system = _as_system(network, counts_firings=True)
    sampler = Sampler(system, list(system.variables), jobs=None)
    chunks = sampler.sample(shares * t_end, range(RUNS_PER_BLOCK), seed, most_work=_MOST_WORK)
    samples = np.concatenate([chunk.samples for chunk in chunks])
    counts, firings_so_far = np.split(samples, [len(network.species)], axis=2)

    # These two have a row for each interval of each run.
    firings = np.diff(firings_so_far, axis=1).reshape(-1, len(network.steps))
    counts_between = ((counts[:, 1:] + counts[:, :-1]) / 2).reshape(-1, len(network.species))
    durations = np.tile(np.diff(shares), len(samples))
    weights = np.where(firings.any(axis=0), firings, durations[:, None])
    return Activity(
        t_end=t_end,
        firings=firings_so_far[:, -1].mean(axis=0),
        counts_while_firing=(weights / weights.sum(axis=0)).T @ counts_between,
        molecules=float(counts.sum(axis=2).mean(axis=0).max()),
    )


def measure_moments(network: ParticleNetwork, activity: Activity, times: np.ndarray, seed: int) -> Moments:
    """Return the moments of the observed species. The number of runs depends on the activity, and not on the clock."""
    system = _as_system(network, counts_firings=False)
    work_per_block = RUNS_PER_BLOCK * max(activity.firings.sum(), 1.0) * seconds_per_firing(system)
    runs = min(RUNS_PER_BLOCK * max(int(_WORK_FOR_MOMENTS / work_per_block), 1), _MOST_RUNS_FOR_MOMENTS)
    sampler = Sampler(system, [network.species[index] for index in network.observed], jobs=None)
    tally = MomentTally(times)
    for chunk in sampler.sample(times, range(runs), seed, most_work=2 * _MOST_WORK):  # Other rates may fire more.
        tally.add(chunk.samples)
    return tally.moments()


def _as_system(network: ParticleNetwork, *, counts_firings: bool) -> System:
    """Return a network in the form that the SSA runs. If it `counts_firings`, each step gets a variable for those."""
    names = list(network.species)
    jumps: list[Jump] = []
    for step in network.steps:
        change = Counter(step.products)
        change.subtract(step.reactants)
        if counts_firings:
            change[len(names)] = 1
            names.append(f"firings of step {len(jumps)}")
        factors = [(species, step.reactants[:place].count(species)) for place, species in enumerate(step.reactants)]
        jumps.append(
            Jump(
                reaction=step.label,
                rate=Number(step.rate),
                factors=tuple(factors),
                guards=(),
                change=tuple((variable, size) for variable, size in change.items() if size),
            )
        )
    return System(
        variables={name: index for index, name in enumerate(names)},
        counts=len(names),
        initial=[*map(float, network.initial), *[0.0] * (len(names) - len(network.species))],
        jumps=jumps,
        events=[],
        switch_times=[],
        amounts={},
        drifts={},
        rules={},
        outputs=set(),
        size=1.0,
        continuous=False,
        diagnostics=[],
        not_exact=None,
        not_gaussian=None,
    )
