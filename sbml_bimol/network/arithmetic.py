"""This module computes the values of formulas. MathML is first lowered to the few operators of `CORE`."""

import math
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from sbml_bimol.network.expression import ONE, ZERO, Call, Expr, Number, Symbol, call, divide, minus, times

AVOGADRO = 6.02214179e23  # The value that SBML Level 3 fixes.
NAN = Number(math.nan)

# These core operators take one argument. Each is given with its name in the `math` module.
MATH_FUNCTIONS = {
    **{name: name for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": "log",
}


def _gamma(x: Any) -> Any:
    """Return the gamma function. SciPy is imported only here, since few models need it and it is slow to load."""
    from scipy.special import gamma

    return gamma(x)


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a test so that it returns 1.0 or 0.0."""
    return lambda *args: test(*args) * 1.0


# Every engine implements these operators. Truth is 1.0 or 0.0, so that every value is a float.
CORE: dict[str, Callable[..., Any]] = {
    "plus": np.add,
    "times": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "lt": _truth(np.less),
    "leq": _truth(np.less_equal),
    "eq": _truth(np.equal),
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "if": lambda test, yes, no: np.where(test != 0, yes, no),
    "not": _truth(np.logical_not),
    "neg": np.negative,
    "abs": np.abs,
    "floor": np.floor,
    "gamma": _gamma,
    **{op: getattr(np, "log" if op == "ln" else op) for op in MATH_FUNCTIONS},
}

_CONSTANTS = {"pi": math.pi, "exponentiale": math.e, "avogadro": AVOGADRO, "true": 1.0, "false": 0.0}
# These operators take any number of arguments. Each is given with its value for none.
_VARIADIC = {"plus": ZERO, "times": ONE, "and": ONE, "or": ZERO, "min": NAN, "max": NAN}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_RELATIONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "lt": lambda a, b: call("lt", a, b),
    "leq": lambda a, b: call("leq", a, b),
    "gt": lambda a, b: call("lt", b, a),
    "geq": lambda a, b: call("leq", b, a),
    "eq": lambda a, b: call("eq", a, b),
    "neq": lambda a, b: call("not", call("eq", a, b)),
}


def _quotient(a: Expr, b: Expr) -> Expr:
    """Return a formula for a/b, rounded towards zero."""
    ratio = call("divide", a, b)
    return call("if", call("lt", ratio, ZERO), call("ceiling", ratio), call("floor", ratio))


# These functions write an operator in terms of simpler ones. The key is its name and its number of arguments.
_REWRITES: dict[tuple[str, int], Callable[..., Expr]] = {
    ("ceiling", 1): lambda x: call("neg", call("floor", call("neg", x))),
    ("factorial", 1): lambda x: call("gamma", call("plus", x, ONE)),
    ("root", 2): lambda degree, x: call("power", x, divide(ONE, degree)),
    ("log", 2): lambda base, x: divide(call("ln", x), call("ln", base)),
    ("implies", 2): lambda a, b: call("or", call("not", a), b),
    ("quotient", 2): _quotient,
    ("rem", 2): lambda a, b: minus(a, times(b, _quotient(a, b))),
    **{(op, 1): (lambda x, base=base: divide(ONE, call(base, x))) for op, base in _RECIPROCALS.items()},
    **{(f"arc{op}", 1): (lambda x, base=base: call(f"arc{base}", divide(ONE, x))) for op, base in _RECIPROCALS.items()},
}
# The other core operators that are neither variadic nor relations take one argument.
_ARITY = {"if": 3, "divide": 2, "power": 2}
# Up to so many operands are combined from left to right, as written. More are halved, to keep the tree shallow.
# It is a rule of thumb, which affects only the depth and the rounding.
_LONGEST_CHAIN = 4


def _balanced(op: str, operands: list[Expr]) -> Expr:
    """Combine one or more operands with a binary operator, in a tree whose depth grows as their logarithm."""
    if len(operands) <= _LONGEST_CHAIN:
        return reduce(lambda a, b: call(op, a, b), operands)
    half = len(operands) // 2
    return call(op, _balanced(op, operands[:half]), _balanced(op, operands[half:]))


def _nested_ifs(pieces: list[Expr]) -> Expr:
    """Return a `piecewise` as nested `if`s. Its arguments are pairs of a value and a test, and perhaps a default."""
    result = pieces[-1] if len(pieces) % 2 else NAN
    for value, test in reversed(list(zip(pieces[::2], pieces[1::2], strict=False))):
        result = call("if", test, value, result)
    return result


def lower(expr: Expr) -> Expr:
    """Return the same formula in the operators of `CORE`. `time`, `delay`, `rateOf` and unknown operators stay.

    A core operator with the wrong number of arguments becomes an unknown one.
    """
    if not isinstance(expr, Call):
        return expr
    op = expr.op
    if op in _CONSTANTS:
        return Number(_CONSTANTS[op])
    if (op, len(expr.args)) in _REWRITES:
        return lower(_REWRITES[op, len(expr.args)](*expr.args))
    args = [lower(arg) for arg in expr.args]
    if op in _VARIADIC:
        return _balanced(op, args) if args else _VARIADIC[op]
    if op in _RELATIONS:
        return _balanced("and", [_RELATIONS[op](a, b) for a, b in pairwise(args)] or [ONE])
    if op == "xor":
        return reduce(lambda a, b: _RELATIONS["neq"](call("not", a), call("not", b)), [ZERO, *args])
    if op == "piecewise":
        return _nested_ifs(args)
    if op in CORE and len(args) != _ARITY.get(op, 1):
        op = f"?{op}"
    return Call(op, tuple(args))


def compute(core: Expr, value_of: Callable[[str], Any], time: Any = 0.0) -> Any:
    """Return the value of a lowered formula, on numbers or arrays, or NaN where it has none.

    `value_of` gives the value of an id. A `delay` is taken to be zero, and `rateOf` has no value.
    """

    def visit(node: Expr) -> Any:
        if isinstance(node, Number):
            return node.value
        if isinstance(node, Symbol):
            return value_of(node.id)
        if node.op in CORE:
            return CORE[node.op](*[visit(arg) for arg in node.args])
        if node.op == "delay" and node.args:
            return visit(node.args[0])
        return time if node.op == "time" else math.nan

    with np.errstate(all="ignore"):
        return visit(core)


def evaluate(expr: Expr, value_of: Callable[[str], Any], time: float = 0.0) -> float:
    """Return the value of a formula that need not be lowered, or NaN. `value_of` gives the value of an id."""
    return float(compute(lower(expr), value_of, time))


def simplified(core: Expr, replacement: Callable[[Symbol], Expr]) -> Expr:
    """Return a lowered formula with its ids replaced, and without the operations that numbers then make needless.

    Numbers lose their units. 0*x and 0/x become 0, even where x would be undefined.
    """
    if isinstance(core, Call):
        return _simplified_call(Call(core.op, tuple(simplified(arg, replacement) for arg in core.args)))
    return replacement(core) if isinstance(core, Symbol) else Number(core.value)


def _simplified_call(node: Call) -> Expr:
    """Simplify one operation whose arguments are simplified: compute it if they are numbers, and drop a 0 or a 1."""
    op, args = node.op, node.args
    if args and all(isinstance(arg, Number) for arg in args):
        return Number(float(compute(node, lambda name: 0.0)))
    if op == "plus" and ZERO in args:
        return args[1 - args.index(ZERO)]
    if (op == "times" and ZERO in args) or (op == "divide" and args[0] == ZERO):
        return ZERO
    if op == "times" and ONE in args:
        return args[1 - args.index(ONE)]
    return args[0] if op == "divide" and args[1] == ONE else node
