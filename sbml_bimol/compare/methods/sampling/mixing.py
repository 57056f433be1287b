"""Finding how long a model must run before it has forgotten where it started.

Runs from one state can all sit in one mode of a bistable model, and look settled. So runs also start from
states far away, which the model's own reactions lead to, and all must come to agree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbml_bimol.compare.methods.bounds import are_indistinguishable
from sbml_bimol.engines.propensities import propensities, stoichiometric_matrix
from sbml_bimol.engines.ssa.sampler import Sampler
from sbml_bimol.engines.system import System
from sbml_bimol.errors import OutOfTimeError, UnsupportedError

# Each time is tried with the smaller number of runs from each start, and only if those agree with the larger number.
# Both are rules of thumb: more runs show smaller differences, and cost more.
_SCREENING_RUNS, _CONFIRMING_RUNS = 128, 2048
# The probability that runs which have mixed seem to differ. It can be high, as that only costs one more doubling.
_FALSE_ALARM_RISK = 0.2
# The time doubles at most so often. That spans 24 decades, so the deadline nearly always ends the search first.
_MOST_DOUBLINGS = 80
# The far states are made anew when a mean count exceeds twice its typical value by this many molecules. It is a rule
# of thumb, which keeps the noise of small counts from doing that.
_OUTGROWN_MARGIN = 2

# So many of the most abundant species get far states. It is a rule of thumb: each adds up to three starts to run from.
_MOST_PUSHED_SPECIES = 6
# A high count is this multiple of the typical one, plus so many molecules for a species that is typically absent.
# Both are rules of thumb: a higher start finds more distant modes, and takes longer to come back.
_HIGH_COUNT_FACTOR, _HIGH_COUNT_OFFSET = 10, 20
# Each of those species is also pushed to this count, for a mode far above a small typical count. It is a rule of thumb.
_FAR_COUNT = 2000.0
# A push ends after so many moves, each of which repeats one reaction to cover up to this share of the way that is
# left. Both are rules of thumb. The moves are many, since some only supply the reactants of others.
_MOST_MOVES, _SHARE_PER_MOVE = 300, 0.25


class NotMixedError(Exception):
    """No mixing time was found. The message says how far the search got."""


def _possible_repeats(system: System, state: np.ndarray, jump: int, change: np.ndarray, repeats: int) -> int:
    """Halve a number of `repeats` of a jump from a state until the last of them is still possible, and return it.

    A single repeat is not tested, so the result is at least 1.
    """
    while repeats > 1:
        before_last = state + (repeats - 1) * change
        if before_last[: system.counts].min() >= 0 and propensities(system, before_last[None])[0, jump] > 0:
            break
        repeats //= 2
    return repeats


def _push_towards(system: System, variable: int, goal: float) -> np.ndarray:
    """Return a reachable state in which one count is as near to a goal as a greedy walk from the initial state gets.

    The walk fires whichever possible reaction moves the count towards the goal, however unlikely that reaction is.
    """
    stoichiometry = stoichiometric_matrix(system)
    generator = np.random.default_rng(variable)
    state = np.array(system.initial)
    nearest = state
    for _ in range(_MOST_MOVES):
        possible = np.flatnonzero(propensities(system, state[None])[0])
        remaining = goal - state[variable]
        if not len(possible) or abs(remaining) < 1:
            break
        gains = stoichiometry[possible, variable] * np.sign(remaining)
        # Any jump that gains a molecule will do. If there is none, one of those that lose least is taken.
        jump = generator.choice(possible[gains >= min(gains.max(), 1)])
        change = stoichiometry[jump]
        wanted_repeats = max(1, int(abs(remaining) / max(abs(change[variable]), 1) * _SHARE_PER_MOVE))
        state = state + _possible_repeats(system, state, jump, change, wanted_repeats) * change
        if abs(state[variable] - goal) < abs(nearest[variable] - goal):
            nearest = state
    return nearest


def far_states(system: System, typical: np.ndarray) -> np.ndarray:
    """Return the initial state, and then states in which an abundant species is gone or far above its usual count.

    `typical` has the usual value of each variable. The result has a row for each state, and no two are the same. Only
    the `_MOST_PUSHED_SPECIES` most abundant species are tried, and the reactions may get only part of the way. A state
    is left out if a law is no propensity on the way there.
    """
    states = [np.array(system.initial)]
    for variable in np.argsort(-typical)[:_MOST_PUSHED_SPECIES]:
        high_count = _HIGH_COUNT_FACTOR * typical[variable] + _HIGH_COUNT_OFFSET
        for goal in (0.0, high_count, max(high_count, _FAR_COUNT)):
            try:
                state = _push_towards(system, int(variable), goal)
            except UnsupportedError:  # A law is no propensity so far out.
                continue
            if not any((state == known).all() for known in states):
                states.append(state)
    return np.array(states)


class _MixingTest(NamedTuple):
    """The outcome of one test of whether a model has mixed by some time.

    Attributes:
        has_mixed: Whether no difference was found.
        late_means: The mean of each variable at twice that time, in the runs from the initial state.
    """

    has_mixed: bool
    late_means: np.ndarray


def _test_mixing(
    sampler: Sampler, starts: np.ndarray, time: float, runs_per_start: int, seed: int, deadline: float
) -> _MixingTest:
    """Compare the runs from the first start at `time` with those from every other, and with themselves at 2·`time`."""
    chunks = sampler.sample(np.array([time, 2 * time]), range(runs_per_start * len(starts)), seed, starts, deadline)
    samples = np.concatenate([chunk.samples for chunk in chunks])
    from_first, *from_others = (samples[start :: len(starts), 0] for start in range(len(starts)))
    from_first_later = samples[:: len(starts), 1]
    risk = _FALSE_ALARM_RISK / (len(starts) + 1)
    has_mixed = all(are_indistinguishable(from_first, states, risk) for states in [*from_others, from_first_later])
    return _MixingTest(has_mixed=has_mixed, late_means=from_first_later.mean(axis=0))


def find_mixing_time(
    system: System, jobs: int | None, seed: int, deadline: float, report: Callable[[float], None]
) -> float:
    """Return a time after which the state is stationary, as far as thousands of runs can tell.

    The time doubles until the runs from all starts agree. `NotMixedError` is raised if they do not by the deadline.
    `report` is told the share of the allowed doublings that is done. `deadline` is a value of `time.monotonic()`. A
    model with events or timed rates raises `UnsupportedError`, and one in which nothing can fire gets the time 1.
    """
    if system.events or system.switch_times or any(jump.timed for jump in system.jumps):
        raise UnsupportedError("a model with events or timed rates has no stationary distribution; give --t-end")
    sampler = Sampler(system, list(system.variables), jobs)
    typical = np.array(system.initial)
    starts = far_states(system, typical)
    fastest_rate = propensities(system, starts).sum(axis=1).max(initial=0.0)
    if not fastest_rate:
        return 1.0  # Nothing can fire, so any time will do.
    time = 1 / fastest_rate
    try:
        for doubling in range(_MOST_DOUBLINGS):
            report(doubling / _MOST_DOUBLINGS)
            screening = _test_mixing(sampler, starts, time, _SCREENING_RUNS, seed + doubling, deadline)
            if (screening.late_means > 2 * typical + _OUTGROWN_MARGIN).any():
                typical = np.maximum(typical, screening.late_means)
                starts = far_states(system, typical)
            elif screening.has_mixed:
                confirmation = _test_mixing(sampler, starts, time, _CONFIRMING_RUNS, seed + doubling, deadline)
                if confirmation.has_mixed:
                    return 2 * time  # What is left of the start decays exponentially, so doubling squares it.
            time *= 2
    except OutOfTimeError:
        pass
    raise NotMixedError(
        f"the model has not mixed: runs from different starting states still differ at t = {time / 2:.3g}. "
        "It may be bistable, or have more than one closed class"
    )
