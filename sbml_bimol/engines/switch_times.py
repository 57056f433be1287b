"""This module rewrites formulas that read the time, but change only in steps, at times that are known in advance.

The SSA stops at those switch times, and so needs no thinning for such a formula.
"""

from typing import NamedTuple

from sbml_bimol.network.expression import TIME, ZERO, Call, Expr, Number, call, operators
from sbml_bimol.numerics import TINY

# Adding this share of a double to it always gives a larger double, as it is just above the machine epsilon of 2.2e-16.
_SMALLEST_RELATIVE_STEP = 2.3e-16


class _Line(NamedTuple):
    """The formula `slope`·time + `offset`, whose offset does not read the time."""

    slope: float
    offset: Expr


def _as_line(expr: Expr) -> _Line | None:
    """Return a lowered formula as a linear function of time, or None unless it is one with a number as its slope."""
    if expr == TIME:
        return _Line(1.0, ZERO)
    if not isinstance(expr, Call) or "time" not in operators(expr):
        return _Line(0.0, expr)
    lines = [line for line in map(_as_line, expr.args) if line is not None]
    if len(lines) < len(expr.args):
        return None
    offset = Call(expr.op, tuple(line.offset for line in lines))
    if expr.op == "plus":
        return _Line(sum(line.slope for line in lines), offset)
    if expr.op == "neg":
        return _Line(-lines[0].slope, offset)
    if expr.op not in ("times", "divide"):
        return None
    left, right = expr.args
    if expr.op == "times" and isinstance(left, Number):
        return _Line(lines[1].slope * left.value, offset)
    if isinstance(right, Number) and right.value:
        factor = right.value if expr.op == "times" else right.value**-1
        return _Line(lines[0].slope * factor, offset)
    return None


def _just_after(time: Expr) -> Expr:
    """Return a formula for a time that is later than the given one by as little as floating point allows."""
    step = call("times", call("abs", time), Number(_SMALLEST_RELATIVE_STEP))
    return call("plus", time, call("max", step, Number(TINY)))


def as_steps(expr: Expr, switch_times: list[Expr]) -> Expr | None:
    """Rewrite a lowered formula so that it reads the time only in tests `time < switch time`, or return None.

    The formulas of those switch times are appended to `switch_times`, some of them even if None is returned.
    """
    if expr == TIME:
        return None
    if not isinstance(expr, Call):
        return expr
    if expr.op in ("lt", "leq", "eq"):
        difference = _as_line(call("plus", expr.args[0], call("neg", expr.args[1])))
        if difference is not None and difference.slope:
            return _comparison_as_steps(expr.op, difference, switch_times)
    args = [as_steps(arg, switch_times) for arg in expr.args]
    return None if None in args else Call(expr.op, tuple(filter(None, args)))


def _comparison_as_steps(relation: str, line: _Line, switch_times: list[Expr]) -> Expr:
    """Return the comparison of a line with zero in terms of the time at which the line crosses zero."""
    crossing = call("divide", line.offset, Number(-line.slope))

    def before(switch_time: Expr) -> Expr:
        switch_times.append(switch_time)
        return call("lt", TIME, switch_time)

    if relation == "eq":
        return call("and", call("not", before(crossing)), before(_just_after(crossing)))
    if line.slope > 0:  # The comparison holds at first, and "leq" still holds at the crossing.
        return before(_just_after(crossing) if relation == "leq" else crossing)
    return call("not", before(crossing if relation == "leq" else _just_after(crossing)))
