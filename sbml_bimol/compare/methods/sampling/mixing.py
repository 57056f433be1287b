"""How long a model must run before it has forgotten where it started.

Runs from one state can all sit in one mode of a bistable model, and look settled. So runs also start from
states far away, which the model's own reactions lead to, and all must come to agree.
"""

from collections.abc import Callable

import numpy as np

from sbml_bimol.compare.methods.bounds import indistinguishable
from sbml_bimol.engines.propensities import changes, propensities
from sbml_bimol.engines.ssa.sampler import Sampler
from sbml_bimol.engines.system import System
from sbml_bimol.errors import OutOfTimeError, UnsupportedError

_RUNS = 2048
_QUICK_RUNS = 128
_REACH, _FAR_COUNT = 10, 2000.0
_MOST_PUSHED = 6
_MOVES = 300
_DOUBLINGS = 80


class NotMixedError(Exception):
    """The message says how far the search for a mixing time got."""


def _pushed(system: System, variable: int, goal: float) -> np.ndarray:
    """Fire whichever possible reaction moves one count towards a goal, however unlikely it is."""
    steps, state = changes(system), np.array(system.initial)
    choices = np.random.default_rng(variable)
    best = state
    for _ in range(_MOVES):
        possible = np.flatnonzero(propensities(system, state[None])[0])
        if not len(possible) or abs(state[variable] - goal) < 1:
            break
        gain = steps[possible, variable] * np.sign(goal - state[variable])
        jump = choices.choice(possible[gain >= min(gain.max(), 1)])
        repeats = max(1, int(abs(goal - state[variable]) / max(abs(steps[jump, variable]), 1) / 4))
        # The last of the repeats must still be possible.
        while repeats > 1:
            before_last = state + (repeats - 1) * steps[jump]
            if before_last[: system.counts].min() >= 0 and propensities(system, before_last[None])[0, jump] > 0:
                break
            repeats //= 2
        state = state + repeats * steps[jump]
        if abs(state[variable] - goal) < abs(best[variable] - goal):
            best = state
    return best


def far_states(system: System, typical: np.ndarray) -> np.ndarray:
    """The initial state, then states in which an abundant species is gone, or far above its usual size."""
    states = [np.array(system.initial)]
    for variable in np.argsort(-typical)[:_MOST_PUSHED]:
        for goal in (0.0, high := _REACH * typical[variable] + 20, max(high, _FAR_COUNT)):
            try:
                state = _pushed(system, int(variable), goal)
            except UnsupportedError:  # A law that is no propensity so far out.
                continue
            if not any((state == other).all() for other in states):
                states.append(state)
    return np.array(states)


def _agree(
    sampler: Sampler, starts: np.ndarray, time: float, runs: int, seed: int, deadline: float
) -> tuple[bool, np.ndarray]:
    """Whether no start can be told from the first, nor the first at `time` from itself later. Also the means."""
    chunks = sampler.sample(np.array([time, 2 * time]), range(runs * len(starts)), seed, starts, deadline)
    samples = np.concatenate([chunk.samples for chunk in chunks])
    ends = [samples[start :: len(starts), 0] for start in range(len(starts))] + [samples[:: len(starts), 1]]
    risk = 0.2 / len(ends)
    agree = all(indistinguishable(ends[0], other, risk) for other in ends[1:])
    return agree, ends[-1].mean(axis=0)


def mixing_time(system: System, jobs: int | None, seed: int, deadline: float, report: Callable[[float], None]) -> float:
    """A time after which the state is stationary, as far as thousands of runs can tell."""
    if system.events or system.switch_times or any(jump.timed for jump in system.jumps):
        raise UnsupportedError("a model with events or timed rates has no stationary distribution; give --t-end")
    sampler = Sampler(system, list(system.variables), jobs)
    typical = np.array(system.initial)
    starts = far_states(system, typical)
    fastest = propensities(system, starts).sum(axis=1).max(initial=0.0)
    if not fastest:
        return 1.0
    time = 1 / fastest
    try:
        for doubling in range(_DOUBLINGS):
            report(doubling / _DOUBLINGS)
            agree, means = _agree(sampler, starts, time, _QUICK_RUNS, seed + doubling, deadline)
            if (means > 2 * typical + 2).any():
                typical, agree = np.maximum(typical, means), False
                starts = far_states(system, typical)
            if agree and _agree(sampler, starts, time, _RUNS, seed + doubling, deadline)[0]:
                return 2 * time  # What is left of the start decays exponentially, so doubling squares it.
            time *= 2
    except OutOfTimeError:
        pass
    raise NotMixedError(
        f"the model has not mixed: runs from different starting states still differ at t = {time / 2:.3g}. "
        "It may be bistable, or have more than one closed class"
    )
