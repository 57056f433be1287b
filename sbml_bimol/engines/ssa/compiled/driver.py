"""The compiled code that every network shares: the stack machine, the dependency-graph kernel and the driver.

It is one file because numba's cache notices changes only in the file of the function that it stores.

A kernel advances each lane until its stop time or until a trigger changes. The driver then runs events,
records the state, and gives the lane its next stop or its next run. Stopping is exact, as waiting times
have no memory. Each stretch has its own seed, so a run does not depend on its lane or its thread.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sbml_bimol.engines.ssa.compiled.jit import cached_njit
from sbml_bimol.engines.ssa.tables import (
    FIRED_ROW,
    FIRST_VARIABLE,
    HEALTH_ROW,
    LOG_WEIGHT_ROW,
    OPCODES,
    RATIO_ROW,
    STOP_ROW,
    TIME_ROW,
    Events,
    Jumps,
    Programs,
    Tables,
)

DONE, PAUSED, BAD_PROPENSITY, BAD_ASSIGNMENT, TOO_MANY_EVENTS = range(5)

_GRAPH_STEPS = 20_000
_MOST_REJECTIONS = 16
_LONGEST_CASCADE = 10_000
# A ratio beyond this, either way, is moved into the log weight, long before it could leave the range of numbers.
_LARGE_RATIO = 1e30
_RETIRED = -2  # In place of a run, for a lane that will get no more. A lane between runs has -1.

_NAMES = "number row plus times divide power min max lt leq eq and or if not neg abs floor gamma ln exp"
(_NUMBER, _ROW, _PLUS, _TIMES, _DIVIDE, _POWER, _MIN, _MAX, _LT, _LEQ, _EQ, _AND, _OR, _IF) = (
    OPCODES[name] for name in _NAMES.split()[:14]
)
_NOT, _NEG, _ABS, _FLOOR, _GAMMA, _LN, _EXP = (OPCODES[name] for name in _NAMES.split()[14:])
_RECALL, _KEEP = OPCODES["recall"], OPCODES["keep"]
_SIN = OPCODES["sin"]  # The trigonometric functions follow it, in the order of `_trigonometric`.

# Nothing here allocates, and reference counting would cost more than the work itself.
compiled = cached_njit(nogil=True, error_model="numpy", _nrt=False)


class Lanes(NamedTuple):
    """One thread's working memory."""

    state: np.ndarray
    random: np.ndarray
    run: np.ndarray
    point: np.ndarray
    stretch: np.ndarray
    waiting: np.ndarray  # How many events are queued; then their indices, times and values.
    queued: np.ndarray
    due: np.ndarray
    values: np.ndarray
    stack: np.ndarray  # Twice as long as a formula needs, for the two ends of an interval.
    tree: np.ndarray
    excess: np.ndarray  # A tree of sums too: by how much the other rate of each contrast exceeds its own.
    progress: np.ndarray  # Runs started, runs finished, reactions fired, and the lane at fault.


class Job(NamedTuple):
    seed: np.uint64
    first_run: int
    times: np.ndarray
    starts: np.ndarray  # Run r starts from row r modulo their number.
    samples: np.ndarray


@compiled
def _trigonometric(which: int, x: float) -> float:
    if which < 3:
        return math.sin(x) if which == 0 else math.cos(x) if which == 1 else math.tan(x)
    if which < 6:
        return math.sinh(x) if which == 3 else math.cosh(x) if which == 4 else math.tanh(x)
    if which < 9:
        return math.asin(x) if which == 6 else math.acos(x) if which == 7 else math.atan(x)
    return math.asinh(x) if which == 9 else math.acosh(x) if which == 10 else math.atanh(x)


@compiled
def _unary(op: int, x: float) -> float:
    if op == _NEG:
        return -x
    if op == _NOT:
        return 1.0 * (x == 0)
    if op == _ABS:
        return abs(x)
    if op == _FLOOR:
        return np.floor(x)
    if op == _GAMMA:
        return math.gamma(x)
    if op == _LN:
        return math.log(x)
    return math.exp(x) if op == _EXP else _trigonometric(op - _SIN, x)


@compiled
def _binary(op: int, a: float, b: float) -> float:
    if op == _TIMES:
        return a * b
    if op == _PLUS:
        return a + b
    if op == _DIVIDE:
        return a / b
    if op == _POWER:
        return a**b
    if op <= _MAX:
        return min(a, b) if op == _MIN else max(a, b)
    if op <= _EQ:
        return 1.0 * (a < b if op == _LT else a <= b if op == _LEQ else a == b)
    return 1.0 * ((a != 0 and b != 0) if op == _AND else (a != 0 or b != 0))


@compiled
def _evaluate(programs: Programs, index: int, state: np.ndarray, lane: int, stack: np.ndarray) -> float:
    top = -1
    for at in range(programs.starts[index], programs.starts[index + 1]):
        op = programs.opcodes[at]
        if op <= _ROW:
            top += 1
            stack[top] = programs.operands[at] if op == _NUMBER else state[int(programs.operands[at]), lane]
        elif op == _RECALL:
            top += 1
            stack[top] = stack[int(programs.operands[at])]
        elif op <= _OR:
            top -= 1
            stack[top] = _binary(op, stack[top], stack[top + 1])
        elif op == _IF:
            top -= 2
            stack[top] = stack[top + 1] if stack[top] != 0 else stack[top + 2]
        elif op == _KEEP:
            stack[int(programs.operands[at])] = stack[top]
        else:
            stack[top] = _unary(op, stack[top])
    return stack[0]


@compiled
def _hull(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    if a != a or b != b or c != c or d != d:
        return -math.inf, math.inf
    return min(min(a, b), min(c, d)), max(max(a, b), max(c, d))


@compiled
def _truth_range(low: float, high: float) -> tuple[float, float]:
    return 1.0 * (low > 0 or high < 0), 1.0 * (low != 0 or high != 0)


@compiled
def _unary_range(op: int, low: float, high: float) -> tuple[float, float]:
    if op == _NOT:
        surely, maybe = _truth_range(low, high)
        return 1 - maybe, 1 - surely
    if op in (_LN, _SIN + 7, _SIN + 6, _SIN + 10):  # Rounding must not carry an end out of the function's domain.
        low = max(low, 0.0 if op == _LN else 1.0 if op == _SIN + 10 else -1.0)
        high = min(high, 1.0) if op in (_SIN + 6, _SIN + 7) else high
    first, last = _unary(op, low), _unary(op, high)
    least, most = _hull(first, last, first, last)
    if op in (_SIN, _SIN + 1):  # A crest or a trough may lie between the ends.
        start, end = (low / math.pi - 0.5 * (op == _SIN)) / 2, (high / math.pi - 0.5 * (op == _SIN)) / 2
        return -1.0 if np.ceil(start - 0.5) <= end - 0.5 else least, 1.0 if np.ceil(start) <= end else most
    if (op == _SIN + 2 and np.ceil(low / math.pi - 0.5) <= high / math.pi - 0.5) or (op == _GAMMA and low <= 0):
        return -math.inf, math.inf
    if op == _GAMMA and low < 1.4617 and high > 1.4616:
        return 0.885, most
    return _unary(op, 0.0) if op in (_ABS, _SIN + 4) and low < 0 < high else least, most


@compiled
def _binary_range(op: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """For operands in [a, b] and [c, d]."""
    if op == _EQ:
        return 1.0 * (a == b == c == d), 1.0 * (a <= d and c <= b)
    if op in (_AND, _OR):
        (a, b), (c, d) = _truth_range(a, b), _truth_range(c, d)
    if op == _POWER and a < 0 and not (c == d and c % 1 == 0):
        a = 0.0
    if (op == _DIVIDE and c <= 0 <= d) or (op == _POWER and a < 0 <= b and c < 0):
        return -math.inf, math.inf
    least, most = _hull(_binary(op, a, c), _binary(op, a, d), _binary(op, b, c), _binary(op, b, d))
    return min(least, 0.0) if op == _POWER and a < 0 < b else least, most


@compiled
def _range(programs: Programs, index: int, state: np.ndarray, until: float, stack: np.ndarray) -> tuple[float, float]:
    """Bounds on a formula from now until a time, in lane 0, by interval arithmetic."""
    top = -2
    for at in range(programs.starts[index], programs.starts[index + 1]):
        op = programs.opcodes[at]
        if op <= _ROW:
            top += 2
            low = programs.operands[at] if op == _NUMBER else state[int(programs.operands[at]), 0]
            high = until if op == _ROW and programs.operands[at] == TIME_ROW else low
        elif op == _RECALL:
            top += 2
            low, high = stack[int(programs.operands[at])], stack[int(programs.operands[at]) + 1]
        elif op == _KEEP:
            low, high = stack[top], stack[top + 1]
            stack[int(programs.operands[at])], stack[int(programs.operands[at]) + 1] = low, high
        elif op <= _OR:
            top -= 2
            low, high = _binary_range(op, stack[top], stack[top + 1], stack[top + 2], stack[top + 3])
        elif op == _IF:
            top -= 4
            surely, maybe = _truth_range(stack[top], stack[top + 1])
            one, other = top + (2 if maybe else 4), top + (2 if surely else 4)
            low, high = _hull(stack[one], stack[one + 1], stack[other], stack[other + 1])
        else:
            low, high = _unary_range(op, stack[top], stack[top + 1])
        stack[top], stack[top + 1] = low, high
    return stack[0], stack[1]


@compiled
def _mix(x: np.uint64) -> np.uint64:
    """SplitMix64."""
    x += np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@compiled
def _reseed(lanes: Lanes, job: Job, lane: int) -> None:
    run = _mix(_mix(job.seed) ^ np.uint64(job.first_run + lanes.run[lane]))
    stretch = _mix(np.uint64(lanes.stretch[lane]))
    lanes.stretch[lane] += 1
    for word in range(4):
        run = _mix(run)
        lanes.random[word, lane] = _mix(run ^ stretch)


@compiled
def _uniform(random: np.ndarray, lane: int) -> float:
    """xoshiro256+, in [0, 1). The lane kernel draws the same numbers."""
    a, b, c, d = random[0, lane], random[1, lane], random[2, lane] ^ random[0, lane], random[3, lane]
    result = a + d
    d ^= b
    random[0, lane], random[1, lane], random[2, lane] = a ^ d, b ^ c, c ^ (b << np.uint64(17))
    random[3, lane] = (d << np.uint64(45)) | (d >> np.uint64(19))
    return np.int64(result >> np.uint64(12)) * 2.0**-52


@cached_njit(error_model="numpy", _nrt=False, forceinline=True)
def _ways(jumps: Jumps, index: int, state: np.ndarray) -> float:
    ways = 1.0
    for at in range(jumps.guards.starts[index], jumps.guards.starts[index + 1]):
        ways *= state[jumps.guards.first[at], 0] >= jumps.guards.second[at]
    for at in range(jumps.factors.starts[index], jumps.factors.starts[index + 1]):
        ways *= state[jumps.factors.first[at], 0] - jumps.factors.second[at]
    return ways


@cached_njit(error_model="numpy", _nrt=False, forceinline=True)
def _propensity(
    programs: Programs, jumps: Jumps, index: int, state: np.ndarray, stack: np.ndarray, until: float
) -> float:
    """For a timed jump, a bound on it up to a time."""
    ways = _ways(jumps, index, state)
    if jumps.programs[index] < 0 or ways == 0:
        return jumps.constants[index] * ways
    if jumps.timed[index]:
        rate = _range(programs, jumps.programs[index], state, until, stack)[1] * ways
    else:
        rate = _evaluate(programs, jumps.programs[index], state, 0, stack) * ways
    return rate if rate >= 0 else math.nan


@compiled
def _rate_now(programs: Programs, jumps: Jumps, index: int, state: np.ndarray, stack: np.ndarray) -> float:
    """A propensity at this very time, also that of a timed jump."""
    ways = _ways(jumps, index, state)
    if jumps.programs[index] < 0 or ways == 0:
        return jumps.constants[index] * ways
    rate = _evaluate(programs, jumps.programs[index], state, 0, stack) * ways
    return rate if rate >= 0 else math.nan


@cached_njit(error_model="numpy", _nrt=False, forceinline=True)
def _set_leaf(tree: np.ndarray, index: int, value: float) -> None:
    node = len(tree) // 2 + index
    if value != tree[node]:
        tree[node] = value
        while node > 1:
            value += tree[node ^ 1]
            node >>= 1
            tree[node] = value


@compiled
def _contrast_rates(tables: Tables, lanes: Lanes, index: int) -> tuple[float, float]:
    """The total of a contrast's own propensities, and that of the other ones."""
    contrasts, own, other = tables.contrasts, 0.0, 0.0
    for at in range(contrasts.own.starts[index], contrasts.own.starts[index + 1]):
        own += _rate_now(tables.programs, tables.jumps, contrasts.own.first[at], lanes.state, lanes.stack)
    for at in range(contrasts.other.starts[index], contrasts.other.starts[index + 1]):
        other += _rate_now(tables.programs, contrasts.other_jumps, contrasts.other.first[at], lanes.state, lanes.stack)
    return own, other


@compiled
def _update_excess(tables: Tables, lanes: Lanes, index: int) -> None:
    own, other = _contrast_rates(tables, lanes, index)
    _set_leaf(lanes.excess, index, other - own)


@compiled
def _weigh_firing(tables: Tables, lanes: Lanes, index: int) -> None:
    """Multiplies the weight by the ratio of a contrast's rates, just before one of its jumps fires."""
    own, other = _contrast_rates(tables, lanes, index)
    lanes.state[RATIO_ROW, 0] *= other / own
    _fold_ratio(lanes.state, 0)


@cached_njit(error_model="numpy", _nrt=False, forceinline=True)
def _fold_ratio(state: np.ndarray, lane: int) -> None:
    if not 1 / _LARGE_RATIO < state[RATIO_ROW, lane] < _LARGE_RATIO:
        state[LOG_WEIGHT_ROW, lane] += math.log(state[RATIO_ROW, lane])
        state[RATIO_ROW, lane] = 1.0


@compiled
def _window(programs: Programs, jumps: Jumps, state: np.ndarray, stack: np.ndarray) -> float:
    """A time up to which the bounds on the timed rates are so tight that few candidates are rejected."""
    now, until = state[TIME_ROW, 0], state[STOP_ROW, 0]
    for index in range(len(jumps.timed)):
        ways = _ways(jumps, index, state) if jumps.timed[index] else 0.0
        while ways > 0:
            low, high = _range(programs, jumps.programs[index], state, until, stack)
            shorter = now + (until - now) / 4
            if (high - 1.25 * max(low, 0.0)) * ways * (until - now) <= 2 or not now < shorter < until:
                break
            until = shorter
    return until


@compiled
def _advance_graph(tables: Tables, lanes: Lanes) -> None:
    """One lane. Propensities sit in a tree of sums, and a reaction updates only those that it touches.

    A timed jump is drawn at a bound on its rate, and then accepted with the chance rate/bound (thinning).
    Timed contrasts come in pairs whose excesses cancel, so only their firings change the weight.
    """
    programs, jumps, contrasts, events = tables.programs, tables.jumps, tables.contrasts, tables.events
    weighted = len(contrasts.timed) > 0
    state, tree, stack, leaves = lanes.state, lanes.tree, lanes.stack, len(lanes.tree) // 2
    change_starts, change_rows, steps = jumps.changes
    reader_starts, readers, _ = jumps.readers
    until, rejections = _window(programs, jumps, state, stack), 0
    for index in range(len(jumps.constants)):
        tree[leaves + index] = _propensity(programs, jumps, index, state, stack, until)
    for node in range(leaves - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]
    for index in range(len(contrasts.timed)):
        if not contrasts.timed[index]:
            _update_excess(tables, lanes, index)
    for step in range(_GRAPH_STEPS):
        if not tree[1] < math.inf:
            if step == 0:  # Else the next call looks again, with a window that suits the new state.
                state[HEALTH_ROW, 0] = math.nan
            return
        later = state[TIME_ROW, 0] - math.log(1.0 - _uniform(lanes.random, 0)) / abs(tree[1])
        if weighted:
            state[LOG_WEIGHT_ROW, 0] -= lanes.excess[1] * ((later if later < until else until) - state[TIME_ROW, 0])
        if not later < until:
            state[TIME_ROW, 0] = until
            return
        state[TIME_ROW, 0] = later
        node, mark = 1, _uniform(lanes.random, 0) * tree[1]
        while node < leaves:
            right = (mark >= tree[2 * node]) & (tree[2 * node + 1] > 0)
            mark -= tree[2 * node] * right
            node = 2 * node + right
        if jumps.timed[node - leaves]:
            rate = _rate_now(programs, jumps, node - leaves, state, stack)
            if not rate >= 0:
                state[HEALTH_ROW, 0] = math.nan
                return
            if _uniform(lanes.random, 0) * tree[node] >= rate:
                rejections += 1
                if rejections == _MOST_REJECTIONS:
                    return
                continue
        state[FIRED_ROW, 0] += 1
        if weighted and contrasts.of_jump[node - leaves] >= 0:
            _weigh_firing(tables, lanes, contrasts.of_jump[node - leaves])
        begin, end = change_starts[node - leaves], change_starts[node - leaves + 1]
        for at in range(begin, end):
            state[change_rows[at], 0] += steps[at]
        for at in range(begin, end):
            row = change_rows[at]
            for reader in range(reader_starts[row], reader_starts[row + 1]):
                _set_leaf(tree, readers[reader], _propensity(programs, jumps, readers[reader], state, stack, until))
            if weighted:
                for reader in range(contrasts.readers.starts[row], contrasts.readers.starts[row + 1]):
                    _update_excess(tables, lanes, contrasts.readers.first[reader])
        for event in range(len(events.triggers)):
            if (_evaluate(programs, events.triggers[event], state, 0, stack) != 0) != state[
                events.first_row + event, 0
            ]:
                state[STOP_ROW, 0] = later
                return


@intrinsic
def _call(_context: Any, address: Any, state: Any, random: Any, constants: Any) -> Any:
    """Call a lane kernel by its address, so that the driver is compiled once for all networks."""

    def generate(_: Any, builder: Any, _signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [arg.type for arg in args[1:]])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.void(types.intp, types.uintp, types.uintp, types.uintp), generate


@compiled
def _store_values(programs: Programs, events: Events, lanes: Lanes, lane: int, slot: int) -> None:
    begin = events.assignments.starts[lanes.queued[lane, slot]]
    for at in range(begin, events.assignments.starts[lanes.queued[lane, slot] + 1]):
        lanes.values[lane, slot, at - begin] = _evaluate(
            programs, events.assignments.second[at], lanes.state, lane, lanes.stack
        )


@compiled
def _unqueue(lanes: Lanes, lane: int, slot: int) -> None:
    lanes.waiting[lane] -= 1
    for later in range(slot, lanes.waiting[lane]):
        lanes.queued[lane, later], lanes.due[lane, later] = lanes.queued[lane, later + 1], lanes.due[lane, later + 1]
        for at in range(lanes.values.shape[2]):
            lanes.values[lane, later, at] = lanes.values[lane, later + 1, at]


@compiled
def _check_triggers(programs: Programs, events: Events, lanes: Lanes, lane: int) -> bool:
    """Queue the events whose trigger has turned true. False if the queue is full."""
    state = lanes.state
    for event in range(len(events.triggers)):
        now = _evaluate(programs, events.triggers[event], state, lane, lanes.stack) != 0
        if now and state[events.first_row + event, lane] == 0:
            slot = lanes.waiting[lane]
            if slot == lanes.queued.shape[1]:
                return False
            lanes.waiting[lane] += 1
            lanes.queued[lane, slot], lanes.due[lane, slot] = event, state[TIME_ROW, lane]
            if events.delays[event] >= 0:
                lanes.due[lane, slot] += _evaluate(programs, events.delays[event], state, lane, lanes.stack)
            _store_values(programs, events, lanes, lane, slot)
        elif not now and not events.persistent[event]:
            for slot in range(lanes.waiting[lane] - 1, -1, -1):
                if lanes.queued[lane, slot] == event:
                    _unqueue(lanes, lane, slot)
        state[events.first_row + event, lane] = 1.0 * now
    return True


@compiled
def _next_event(programs: Programs, events: Events, lanes: Lanes, lane: int) -> int:
    """The slot of the event to run now, or -1. SBML breaks ties in priority at random."""
    chosen, highest, ties = -1, -math.inf, 1
    for slot in range(lanes.waiting[lane]):
        if lanes.due[lane, slot] <= lanes.state[TIME_ROW, lane]:
            program = events.priorities[lanes.queued[lane, slot]]
            priority = _evaluate(programs, program, lanes.state, lane, lanes.stack) if program >= 0 else -math.inf
            if chosen < 0 or priority > highest:
                chosen, highest, ties = slot, priority, 1
            elif program >= 0 and priority == highest:
                ties += 1
                if _uniform(lanes.random, lane) * ties < 1:
                    chosen = slot
    return chosen


@compiled
def _run_events(programs: Programs, events: Events, lanes: Lanes, lane: int) -> int:
    for _ in range(_LONGEST_CASCADE):
        if not _check_triggers(programs, events, lanes, lane):
            break
        slot = _next_event(programs, events, lanes, lane)
        if slot < 0:
            return DONE
        event = lanes.queued[lane, slot]
        if not events.early_values[event]:
            _store_values(programs, events, lanes, lane, slot)
        begin = events.assignments.starts[event]
        for at in range(begin, events.assignments.starts[event + 1]):
            row, value = events.assignments.first[at], lanes.values[lane, slot, at - begin]
            if row < events.counted_rows:
                whole = np.rint(value)
                near = abs(whole - value) <= 1e-9 * max(1.0, whole)
                if not (whole >= 0 and (near or events.rounds)):
                    lanes.progress[3] = event
                    return BAD_ASSIGNMENT
                value = whole
            lanes.state[row, lane] = value
        _unqueue(lanes, lane, slot)
    return TOO_MANY_EVENTS


@compiled
def _start_run(lanes: Lanes, job: Job, lane: int) -> bool:
    if lanes.progress[0] == job.samples.shape[0]:
        lanes.run[lane] = _RETIRED
        return False
    lanes.run[lane] = lanes.progress[0]
    lanes.progress[0] += 1
    lanes.point[lane] = lanes.stretch[lane] = lanes.waiting[lane] = 0
    lanes.state[TIME_ROW, lane] = lanes.state[FIRED_ROW, lane] = lanes.state[LOG_WEIGHT_ROW, lane] = 0.0
    lanes.state[RATIO_ROW, lane] = 1.0
    for column in range(job.starts.shape[1]):
        start = (job.first_run + lanes.run[lane]) % job.starts.shape[0]
        lanes.state[FIRST_VARIABLE + column, lane] = job.starts[start, column]
    return True


@compiled
def _serve(tables: Tables, lanes: Lanes, job: Job, lane: int) -> int:
    programs, events, state = tables.programs, tables.events, lanes.state
    while lanes.run[lane] >= 0 or _start_run(lanes, job, lane):
        _reseed(lanes, job, lane)
        fault = _run_events(programs, events, lanes, lane)
        if fault != DONE:
            return fault
        now = state[TIME_ROW, lane]
        while lanes.point[lane] < len(job.times) and job.times[lanes.point[lane]] <= now:
            for column in range(len(tables.observed)):
                value = _evaluate(programs, tables.observed[column], state, lane, lanes.stack)
                job.samples[lanes.run[lane], lanes.point[lane], column] = value
            lanes.point[lane] += 1
        if lanes.point[lane] < len(job.times):
            stop = job.times[lanes.point[lane]]
            for program in events.switch_times:
                moment = _evaluate(programs, program, state, lane, lanes.stack)
                if now < moment < stop:
                    stop = moment
            for slot in range(lanes.waiting[lane]):
                stop = min(stop, lanes.due[lane, slot])
            state[STOP_ROW, lane] = stop
            break
        lanes.run[lane], state[STOP_ROW, lane] = -1, now
        lanes.progress[1] += 1
        lanes.progress[2] += int(state[FIRED_ROW, lane])
    return DONE


@compiled
def drive(tables: Tables, lanes: Lanes, job: Job, kernel: int, single_lane: bool, rounds: int) -> int:
    """Work on a job for some rounds, then return, so that Python can look up. `kernel=0` is the graph kernel.

    With `single_lane`, the kernel is one that has to be called for each lane that still has a run.
    """
    state, weighted, constants = lanes.state, len(tables.contrasts.timed) > 0, tables.jumps.constants.ctypes.data
    for _ in range(rounds):
        for lane in range(state.shape[1]):
            if state[HEALTH_ROW, lane] != 0:
                lanes.progress[3] = lane
                return BAD_PROPENSITY
            if weighted:
                _fold_ratio(state, lane)
            if state[TIME_ROW, lane] >= state[STOP_ROW, lane] and lanes.run[lane] != _RETIRED:
                fault = _serve(tables, lanes, job, lane)
                if fault != DONE:
                    return fault
        if lanes.progress[1] == job.samples.shape[0]:
            return DONE
        if single_lane:
            for lane in range(state.shape[1]):
                if lanes.run[lane] >= 0:
                    _call(kernel, state[0, lane:].ctypes.data, lanes.random[0, lane:].ctypes.data, constants)
        elif kernel:
            _call(kernel, state.ctypes.data, lanes.random.ctypes.data, constants)
        else:
            _advance_graph(tables, lanes)
    return PAUSED
