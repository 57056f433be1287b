"""Interval arithmetic, which bounds a formula over a span of time. An interval is the pair of its two ends."""

import math

import numpy as np

from sbml_bimol.engines.ssa.compiled import opcodes
from sbml_bimol.engines.ssa.compiled.jit import compiled, inlined
from sbml_bimol.engines.ssa.compiled.stack_machine import apply_binary, apply_unary, as_number
from sbml_bimol.engines.ssa.tables import TIME_ROW, Programs

Interval = tuple[float, float]

# For positive x, the gamma function has its one minimum, 0.88560..., at x = 1.46163... These are rounded outwards.
_GAMMA_MINIMUM, _BEFORE_GAMMA_MINIMUM, _AFTER_GAMMA_MINIMUM = 0.885, 1.4616, 1.4617


@inlined
def _hull(a: float, b: float, c: float, d: float) -> Interval:
    """Return the smallest interval that holds four numbers, or the whole line if one of them is NaN."""
    if math.isnan(a) or math.isnan(b) or math.isnan(c) or math.isnan(d):
        return -math.inf, math.inf
    return min(min(a, b), min(c, d)), max(max(a, b), max(c, d))


@inlined
def _truth_bounds(low: float, high: float) -> Interval:
    """Return whether a value in [low, high] is surely true, and whether it may be true, each as 0 or 1."""
    return as_number(low > 0 or high < 0), as_number(low != 0 or high != 0)


@inlined
def _within_domain(op: int, low: float, high: float) -> Interval:
    """Return an interval without what rounding may have carried out of a function's domain."""
    if op == opcodes.LN:
        return max(low, 0.0), high
    if op == opcodes.ARCCOSH:
        return max(low, 1.0), high
    if op in (opcodes.ARCSIN, opcodes.ARCCOS):
        return max(low, -1.0), min(high, 1.0)
    return low, high


@inlined
def _unary_bounds(op: int, low: float, high: float) -> Interval:
    """Return bounds on a function over [low, high]: its values at the ends, and any extreme or pole between them."""
    if op == opcodes.NOT:
        surely, maybe = _truth_bounds(low, high)
        return 1 - maybe, 1 - surely
    low, high = _within_domain(op, low, high)
    at_low, at_high = apply_unary(op, low), apply_unary(op, high)
    least, most = _hull(at_low, at_high, at_low, at_high)
    if op in (opcodes.SIN, opcodes.COS):
        # The ends are measured in periods from a crest. Crests then lie at whole numbers, and troughs halfway between.
        first_crest = 0.5 if op == opcodes.SIN else 0.0
        start, end = (low / math.pi - first_crest) / 2, (high / math.pi - first_crest) / 2
        if np.ceil(start - 0.5) <= end - 0.5:
            least = -1.0
        if np.ceil(start) <= end:
            most = 1.0
    elif op == opcodes.TAN and np.ceil(low / math.pi - 0.5) <= high / math.pi - 0.5:
        return -math.inf, math.inf
    elif op == opcodes.GAMMA:
        if low <= 0:
            return -math.inf, math.inf
        if low < _AFTER_GAMMA_MINIMUM and high > _BEFORE_GAMMA_MINIMUM:
            least = _GAMMA_MINIMUM
    elif op in (opcodes.ABS, opcodes.COSH) and low < 0 < high:
        least = apply_unary(op, 0.0)
    return least, most


@inlined
def _binary_bounds(op: int, a: float, b: float, c: float, d: float) -> Interval:
    """Return bounds on an operation whose left operand is in [a, b], and whose right operand is in [c, d]."""
    if op == opcodes.EQ:
        return as_number(a == b == c == d), as_number(a <= d and c <= b)
    if op in (opcodes.AND, opcodes.OR):
        a, b = _truth_bounds(a, b)
        c, d = _truth_bounds(c, d)
    if op == opcodes.POWER and a < 0 and not (c == d and c % 1 == 0):
        a = 0.0  # A negative base has only whole powers.
    may_divide_by_zero = (op == opcodes.DIVIDE and c <= 0 <= d) or (op == opcodes.POWER and a < 0 <= b and c < 0)
    if may_divide_by_zero:
        return -math.inf, math.inf
    least, most = _hull(apply_binary(op, a, c), apply_binary(op, a, d), apply_binary(op, b, c), apply_binary(op, b, d))
    if op == opcodes.POWER and a < 0 < b:
        least = min(least, 0.0)  # An even power is smallest at a base of zero.
    return least, most


@compiled
def bounds_until(programs: Programs, program: int, state: np.ndarray, until: float, stack: np.ndarray) -> Interval:
    """Return bounds on a program in lane 0 from its present time to `until`, if nothing but the time changes.

    This is the stack machine with two entries for each value: its lower end, and then its upper end.
    """
    top = -2
    for at in range(programs.starts[program], programs.starts[program + 1]):
        op, operand = programs.opcodes[at], programs.operands[at]
        if op <= opcodes.ROW:
            top += 2
            low = operand if op == opcodes.NUMBER else state[int(operand), 0]
            high = until if op == opcodes.ROW and operand == TIME_ROW else low
        elif op == opcodes.RECALL:
            top += 2
            low, high = stack[int(operand)], stack[int(operand) + 1]
        elif op == opcodes.KEEP:
            low, high = stack[top], stack[top + 1]
            stack[int(operand)], stack[int(operand) + 1] = low, high
        elif op <= opcodes.OR:
            top -= 2
            low, high = _binary_bounds(op, stack[top], stack[top + 1], stack[top + 2], stack[top + 3])
        elif op == opcodes.IF:
            top -= 4
            surely, maybe = _truth_bounds(stack[top], stack[top + 1])
            if_true, if_false = top + 2, top + 4
            # These are the same branch if the condition is decided, and else they are the two branches.
            first = if_true if maybe else if_false
            second = if_true if surely else if_false
            low, high = _hull(stack[first], stack[first + 1], stack[second], stack[second + 1])
        else:
            low, high = _unary_bounds(op, stack[top], stack[top + 1])
        stack[top], stack[top + 1] = low, high
    return stack[0], stack[1]
