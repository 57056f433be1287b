"""The dependency-graph kernel: Gillespie's direct method for any network, in a workspace that has a single lane.

Propensities are the leaves of a tree of sums, and a firing updates only those that read what it changed. In such a
tree, node 1 is the total, node n is the sum of nodes 2n and 2n + 1, and the second half of the array is the leaves.

A timed jump is drawn at a bound on its propensity, and then accepted with probability propensity/bound (thinning).

A *window* is the span of time for which those bounds hold.
"""

import math

import numpy as np

from sbml_bimol.engines.ssa.compiled.intervals import bounds_until
from sbml_bimol.engines.ssa.compiled.jit import compiled, inlined
from sbml_bimol.engines.ssa.compiled.random_numbers import uniform
from sbml_bimol.engines.ssa.compiled.stack_machine import evaluate
from sbml_bimol.engines.ssa.compiled.workspace import Workspace
from sbml_bimol.engines.ssa.tables import (
    FIRED_ROW,
    HEALTH_ROW,
    LOG_WEIGHT_ROW,
    RATIO_ROW,
    STOP_ROW,
    TIME_ROW,
    Events,
    Jumps,
    Programs,
    Tables,
)

# A call returns after this many steps, so that a run can be interrupted. It is a rule of thumb: each call fills the
# trees anew, which fewer steps would not repay.
_STEPS_PER_CALL = 20_000

# These rules of thumb trade the cost of new bounds against that of rejected candidates; thinning is exact for any.
# A window is divided by `_WINDOW_SHRINKAGE` until each upper bound, beyond `_TOLERATED_BOUND_RATIO` times the lower
# one, gives at most `_SPARE_CANDIDATES` candidates in it. After `_MOST_REJECTIONS`, a new window is chosen.
_WINDOW_SHRINKAGE, _TOLERATED_BOUND_RATIO, _SPARE_CANDIDATES, _MOST_REJECTIONS = 4, 1.25, 2, 16

# A ratio beyond this, either way, is moved into the log weight, long before it could leave the range of numbers.
_LARGE_RATIO = 1e30


@inlined
def _combinations(jumps: Jumps, jump: int, state: np.ndarray) -> float:
    """Return the product of a jump's factors, which counts the ways to pick its reactants, or 0 if a guard fails."""
    product = 1.0
    for at in range(jumps.guards.starts[jump], jumps.guards.starts[jump + 1]):
        product *= state[jumps.guards.rows[at], 0] >= jumps.guards.numbers[at]
    for at in range(jumps.factors.starts[jump], jumps.factors.starts[jump + 1]):
        product *= state[jumps.factors.rows[at], 0] - jumps.factors.numbers[at]
    return product


@inlined
def _propensity_bound(
    programs: Programs, jumps: Jumps, jump: int, state: np.ndarray, stack: np.ndarray, until: float
) -> float:
    """Return a jump's propensity, or for a timed jump its upper bound up to `until`. A negative one becomes NaN."""
    combinations = _combinations(jumps, jump, state)
    if jumps.programs[jump] < 0 or combinations == 0:
        return jumps.constants[jump] * combinations
    if jumps.timed[jump]:
        propensity = bounds_until(programs, jumps.programs[jump], state, until, stack)[1] * combinations
    else:
        propensity = evaluate(programs, jumps.programs[jump], state, 0, stack) * combinations
    return propensity if propensity >= 0 else math.nan


@compiled
def _propensity_now(programs: Programs, jumps: Jumps, jump: int, state: np.ndarray, stack: np.ndarray) -> float:
    """Return a jump's propensity at this very time, also if it is timed. A negative one becomes NaN."""
    combinations = _combinations(jumps, jump, state)
    if jumps.programs[jump] < 0 or combinations == 0:
        return jumps.constants[jump] * combinations
    propensity = evaluate(programs, jumps.programs[jump], state, 0, stack) * combinations
    return propensity if propensity >= 0 else math.nan


@inlined
def _set_leaf(tree: np.ndarray, leaf: int, value: float) -> None:
    """Set a leaf of a tree of sums, and update the sums above it."""
    node = len(tree) // 2 + leaf
    if value != tree[node]:
        tree[node] = value
        while node > 1:
            value += tree[node ^ 1]  # That is the node's sibling.
            node >>= 1
            tree[node] = value


@inlined
def _choose_leaf(tree: np.ndarray, share: float) -> int:
    """Return the leaf at which the running sum passes a share of the total. Rounding never leads to an empty leaf."""
    first_leaf = len(tree) // 2
    node, remainder = 1, share * tree[1]
    while node < first_leaf:
        # This is arithmetic and no branch, because the processor could not predict which way it goes.
        goes_right = (remainder >= tree[2 * node]) & (tree[2 * node + 1] > 0)
        remainder -= tree[2 * node] * goes_right
        node = 2 * node + goes_right
    return node - first_leaf


@compiled
def _contrast_rates(tables: Tables, work: Workspace, contrast: int) -> tuple[float, float]:
    """Return the total propensity of a contrast's own jumps, and that of the other process's jumps."""
    own, other, other_jumps = tables.contrasts.own, tables.contrasts.other, tables.contrasts.other_jumps
    own_rate = other_rate = 0.0
    for at in range(own.starts[contrast], own.starts[contrast + 1]):
        own_rate += _propensity_now(tables.programs, tables.jumps, own.items[at], work.state, work.stack)
    for at in range(other.starts[contrast], other.starts[contrast + 1]):
        other_rate += _propensity_now(tables.programs, other_jumps, other.items[at], work.state, work.stack)
    return own_rate, other_rate


@compiled
def _update_excess(tables: Tables, work: Workspace, contrast: int) -> None:
    """Store by how much a contrast's other rate exceeds its own. The log weight falls at the total of these."""
    own_rate, other_rate = _contrast_rates(tables, work, contrast)
    _set_leaf(work.excess_tree, contrast, other_rate - own_rate)


@inlined
def keep_ratio_in_range(state: np.ndarray, lane: int) -> None:
    """Move a lane's ratio into its log weight if it has grown very large or very small. The weight stays the same."""
    if not 1 / _LARGE_RATIO < state[RATIO_ROW, lane] < _LARGE_RATIO:
        state[LOG_WEIGHT_ROW, lane] += math.log(state[RATIO_ROW, lane])
        state[RATIO_ROW, lane] = 1.0


@compiled
def _weigh_firing(tables: Tables, work: Workspace, contrast: int) -> None:
    """Multiply the weight by the ratio of a contrast's rates, just before one of its jumps fires."""
    own_rate, other_rate = _contrast_rates(tables, work, contrast)
    work.state[RATIO_ROW, 0] *= other_rate / own_rate
    keep_ratio_in_range(work.state, 0)


@compiled
def _thinning_window_end(programs: Programs, jumps: Jumps, state: np.ndarray, stack: np.ndarray) -> float:
    """Return a time, at most the stop, up to which the timed rates have bounds so tight that few draws are rejected."""
    now, until = state[TIME_ROW, 0], state[STOP_ROW, 0]
    for jump in range(len(jumps.timed)):
        combinations = _combinations(jumps, jump, state) if jumps.timed[jump] else 0.0
        while combinations > 0:
            low, high = bounds_until(programs, jumps.programs[jump], state, until, stack)
            spare_candidates = (high - _TOLERATED_BOUND_RATIO * max(low, 0.0)) * combinations * (until - now)
            sooner = now + (until - now) / _WINDOW_SHRINKAGE
            if spare_candidates <= _SPARE_CANDIDATES or not now < sooner < until:
                break
            until = sooner
    return until


@inlined
def _fill_propensity_tree(
    programs: Programs, jumps: Jumps, state: np.ndarray, stack: np.ndarray, tree: np.ndarray, until: float
) -> None:
    """Work out every leaf and every sum of the tree of propensities."""
    first_leaf = len(tree) // 2
    for jump in range(len(jumps.constants)):
        tree[first_leaf + jump] = _propensity_bound(programs, jumps, jump, state, stack, until)
    for node in range(first_leaf - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@inlined
def _fire(tables: Tables, work: Workspace, jump: int, until: float) -> None:
    """Fire a jump: update the weight, the counts, and the leaves of both trees that read those counts."""
    jumps, contrasts, state = tables.jumps, tables.contrasts, work.state
    weighted = len(contrasts.timed) > 0
    state[FIRED_ROW, 0] += 1
    if weighted and contrasts.of_jump[jump] >= 0:
        _weigh_firing(tables, work, contrasts.of_jump[jump])
    begin, end = jumps.changes.starts[jump], jumps.changes.starts[jump + 1]
    for change in range(begin, end):
        state[jumps.changes.rows[change], 0] += jumps.changes.numbers[change]
    for change in range(begin, end):
        row = jumps.changes.rows[change]
        for at in range(jumps.readers.starts[row], jumps.readers.starts[row + 1]):
            reader = jumps.readers.items[at]
            propensity = _propensity_bound(tables.programs, jumps, reader, state, work.stack, until)
            _set_leaf(work.propensity_tree, reader, propensity)
        if weighted:
            for at in range(contrasts.readers.starts[row], contrasts.readers.starts[row + 1]):
                _update_excess(tables, work, contrasts.readers.items[at])


@inlined
def _has_trigger_changed(programs: Programs, events: Events, state: np.ndarray, stack: np.ndarray) -> bool:
    """Return whether any trigger differs from what it was when the driver last looked."""
    for event in range(len(events.triggers)):
        is_true = evaluate(programs, events.triggers[event], state, 0, stack) != 0
        if is_true != state[events.first_row + event, 0]:
            return True
    return False


@compiled
def advance(tables: Tables, work: Workspace) -> None:
    """Advance the lane towards its stop, for at most one thinning window. A changed trigger stops it at once.

    It also returns after `_STEPS_PER_CALL` steps or `_MOST_REJECTIONS` rejections. A propensity that is negative or not
    finite turns the lane's health to NaN.
    """
    programs, jumps, contrasts = tables.programs, tables.jumps, tables.contrasts
    state, tree, stack = work.state, work.propensity_tree, work.stack
    until = _thinning_window_end(programs, jumps, state, stack)
    _fill_propensity_tree(programs, jumps, state, stack, tree, until)
    for contrast in range(len(contrasts.timed)):
        # Timed contrasts come in pairs whose excesses cancel, so only their firings change the weight.
        if not contrasts.timed[contrast]:
            _update_excess(tables, work, contrast)
    rejections = 0
    for step in range(_STEPS_PER_CALL):
        if not tree[1] < math.inf:
            if step == 0:  # After a firing, the next call looks again, with a window that suits the new state.
                state[HEALTH_ROW, 0] = math.nan
            return
        now = state[TIME_ROW, 0]
        firing_time = now - math.log(1.0 - uniform(work.random, 0)) / abs(tree[1])  # The total can be -0.0.
        state[TIME_ROW, 0] = firing_time if firing_time < until else until
        if len(contrasts.timed) > 0:
            state[LOG_WEIGHT_ROW, 0] -= work.excess_tree[1] * (state[TIME_ROW, 0] - now)
        if not firing_time < until:
            return
        jump = _choose_leaf(tree, uniform(work.random, 0))
        if jumps.timed[jump]:
            propensity = _propensity_now(programs, jumps, jump, state, stack)
            if not propensity >= 0:
                state[HEALTH_ROW, 0] = math.nan
                return
            if uniform(work.random, 0) * tree[len(tree) // 2 + jump] >= propensity:
                rejections += 1
                if rejections == _MOST_REJECTIONS:
                    return
                continue
        _fire(tables, work, jump, until)
        if _has_trigger_changed(programs, tables.events, state, stack):
            state[STOP_ROW, 0] = firing_time
            return
