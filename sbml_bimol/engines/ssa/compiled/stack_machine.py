"""The stack machine that evaluates a formula at the state of one lane."""

import math

import numpy as np

from sbml_bimol.engines.ssa.compiled import opcodes
from sbml_bimol.engines.ssa.compiled.jit import compiled, inlined
from sbml_bimol.engines.ssa.tables import Programs


@inlined
def as_number(condition: bool) -> float:
    """Return 1 for true and 0 for false. numba's `float` takes no boolean."""
    return 1.0 if condition else 0.0


@inlined
def _apply_trigonometric(op: int, x: float) -> float:
    """Return a circular or hyperbolic function of x, or the inverse of one."""
    if op == opcodes.SIN:
        return math.sin(x)
    if op == opcodes.COS:
        return math.cos(x)
    if op == opcodes.TAN:
        return math.tan(x)
    if op == opcodes.SINH:
        return math.sinh(x)
    if op == opcodes.COSH:
        return math.cosh(x)
    if op == opcodes.TANH:
        return math.tanh(x)
    if op == opcodes.ARCSIN:
        return math.asin(x)
    if op == opcodes.ARCCOS:
        return math.acos(x)
    if op == opcodes.ARCTAN:
        return math.atan(x)
    if op == opcodes.ARCSINH:
        return math.asinh(x)
    if op == opcodes.ARCCOSH:
        return math.acosh(x)
    return math.atanh(x)


@inlined
def apply_unary(op: int, x: float) -> float:
    """Return the result of an operation that takes one operand."""
    if op == opcodes.NEG:
        return -x
    if op == opcodes.NOT:
        return as_number(x == 0)
    if op == opcodes.ABS:
        return abs(x)
    if op == opcodes.FLOOR:
        return np.floor(x)
    if op == opcodes.GAMMA:
        return math.gamma(x)
    if op == opcodes.LN:
        return math.log(x)
    if op == opcodes.EXP:
        return math.exp(x)
    return _apply_trigonometric(op, x)


@inlined
def apply_binary(op: int, left: float, right: float) -> float:
    """Return the result of an operation that takes two operands."""
    if op == opcodes.TIMES:
        return left * right
    if op == opcodes.PLUS:
        return left + right
    if op == opcodes.DIVIDE:
        return left / right
    if op == opcodes.POWER:
        return left**right
    if op == opcodes.MIN:
        return min(left, right)
    if op == opcodes.MAX:
        return max(left, right)
    if op == opcodes.LT:
        return as_number(left < right)
    if op == opcodes.LEQ:
        return as_number(left <= right)
    if op == opcodes.EQ:
        return as_number(left == right)
    if op == opcodes.AND:
        return as_number(left != 0 and right != 0)
    return as_number(left != 0 or right != 0)


@compiled
def evaluate(programs: Programs, program: int, state: np.ndarray, lane: int, stack: np.ndarray) -> float:
    """Return the value of a program at the state of a lane."""
    top = -1
    for at in range(programs.starts[program], programs.starts[program + 1]):
        op = programs.opcodes[at]
        if op <= opcodes.ROW:
            top += 1
            stack[top] = programs.operands[at] if op == opcodes.NUMBER else state[int(programs.operands[at]), lane]
        elif op == opcodes.RECALL:
            top += 1
            stack[top] = stack[int(programs.operands[at])]
        elif op <= opcodes.OR:
            top -= 1
            stack[top] = apply_binary(op, stack[top], stack[top + 1])
        elif op == opcodes.IF:
            top -= 2
            stack[top] = stack[top + 1] if stack[top] != 0 else stack[top + 2]
        elif op == opcodes.KEEP:
            stack[int(programs.operands[at])] = stack[top]
        else:
            stack[top] = apply_unary(op, stack[top])
    return stack[0]
