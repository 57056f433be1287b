"""Formulas that read the clock, but only step at known moments. The SSA stops at those, and needs no thinning."""

from sbml_bimol.network.expression import TIME, ZERO, Call, Expr, Number, call, operators


def _linear(expr: Expr) -> tuple[float, Expr] | None:
    """(a, b) such that the formula is a·time + b."""
    if expr == TIME:
        return 1.0, ZERO
    if not isinstance(expr, Call) or "time" not in operators(expr):
        return 0.0, expr
    parts = [part for arg in expr.args if (part := _linear(arg))]
    if len(parts) < len(expr.args):
        return None
    rest = Call(expr.op, tuple(b for _, b in parts))
    if expr.op in ("plus", "neg"):
        return sum(a for a, _ in parts) * (-1 if expr.op == "neg" else 1), rest
    if expr.op == "times" and isinstance(factor := expr.args[0], Number):
        return parts[1][0] * factor.value, rest
    if expr.op in ("times", "divide") and isinstance(factor := expr.args[1], Number) and factor.value:
        return parts[0][0] * factor.value ** (1 if expr.op == "times" else -1), rest
    return None


def _just_after(moment: Expr) -> Expr:
    return call("plus", moment, call("max", call("times", call("abs", moment), Number(2.3e-16)), Number(1e-300)))


def as_steps(expr: Expr, moments: list[Expr]) -> Expr | None:
    """A lowered formula with the clock only in tests `time < moment`, or None. Adds those moments to `moments`."""
    if expr == TIME:
        return None
    if not isinstance(expr, Call):
        return expr
    line = _linear(call("plus", expr.args[0], call("neg", expr.args[1]))) if expr.op in ("lt", "leq", "eq") else None
    if line is None or not line[0]:
        args = [stepped for arg in expr.args if (stepped := as_steps(arg, moments))]
        return Call(expr.op, tuple(args)) if len(args) == len(expr.args) else None
    slope, offset = line
    crossing = call("divide", offset, Number(-slope))

    def before(moment: Expr) -> Expr:
        moments.append(moment)
        return call("lt", TIME, moment)

    if expr.op == "eq":
        return call("and", call("not", before(crossing)), before(_just_after(crossing)))
    test = before(_just_after(crossing) if (expr.op == "leq") == (slope > 0) else crossing)
    return test if slope > 0 else call("not", test)
