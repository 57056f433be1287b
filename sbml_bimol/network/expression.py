"""This module represents formulas as immutable trees.

Operators carry their MathML names, except that `a - b` is `plus(a, neg(b))`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from sbml_bimol import limits
from sbml_bimol.errors import InputError


@dataclass(frozen=True, slots=True)
class Number:
    """A number in a formula. `units` is the id of its units, if it has any; see also `amount_like`."""

    value: float
    units: str = ""
    size: ClassVar[int] = 1
    depth: ClassVar[int] = 1


@dataclass(frozen=True, slots=True)
class Symbol:
    """An id in a formula."""

    id: str
    size: ClassVar[int] = 1
    depth: ClassVar[int] = 1


@dataclass(frozen=True, slots=True)
class Call:
    """An operator and its arguments. The name of an operator that is not known starts with `?`."""

    op: str
    args: tuple[Expr, ...] = ()
    # The number of nodes and of levels are kept on the node, since inlined functions share subtrees and a walk
    # could be exponential.
    size: int = field(init=False, compare=False, repr=False)
    depth: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        size = depth = 0
        for arg in self.args:
            size += arg.size
            if arg.depth > depth:
                depth = arg.depth
        object.__setattr__(self, "size", size + 1)
        object.__setattr__(self, "depth", depth + 1)


Expr = Number | Symbol | Call

ZERO = Number(0.0)
ONE = Number(1.0)
TIME = Call("time")
RELATIONS = ("lt", "leq", "gt", "geq", "eq", "neq")


def amount_like(species: str, value: float) -> Number:
    """Return a number in the units of a species. It is written to a file as a parameter that has those units."""
    return Number(value, f"#{species}")


def call(op: str, *args: Expr) -> Call:
    """Return an operator applied to some arguments, without any simplification."""
    return Call(op, args)


def _join(op: str, neutral: Number, operands: Iterable[Expr]) -> Expr:
    """Return a sum or a product, with nested ones of the same kind merged into it and neutral operands dropped."""
    flat: list[Expr] = []
    for operand in operands:
        if isinstance(operand, Call) and operand.op == op:
            flat.extend(operand.args)
        elif operand != neutral:
            flat.append(operand)
    if len(flat) > 1:
        return Call(op, tuple(flat))
    return flat[0] if flat else neutral


def plus(*terms: Expr) -> Expr:
    """Return the sum of some terms, without those that are zero."""
    return _join("plus", ZERO, terms)


def times(*factors: Expr) -> Expr:
    """Return the product of some factors, without those that are one."""
    return _join("times", ONE, factors)


def minus(left: Expr, right: Expr) -> Expr:
    """Return the difference of two formulas."""
    return plus(left, call("neg", right))


def divide(top: Expr, bottom: Expr) -> Expr:
    """Return the quotient of two formulas, or just the first if the second is one."""
    return top if bottom == ONE else call("divide", top, bottom)


def walk(expr: Expr) -> Iterator[Expr]:
    """Yield every node of a formula, parents first and from left to right."""
    stack = [expr]
    while stack:
        node = stack.pop()
        yield node
        if isinstance(node, Call):
            stack.extend(reversed(node.args))


def symbols(expr: Expr) -> list[str]:
    """Return the ids in a formula, once each, in order of appearance."""
    return list(dict.fromkeys(node.id for node in walk(expr) if isinstance(node, Symbol)))


def operators(expr: Expr) -> set[str]:
    """Return the names of the operators in a formula."""
    return {node.op for node in walk(expr) if isinstance(node, Call)}


def replace_amounts(expr: Expr, replacement: Callable[[str, float], Expr]) -> Expr:
    """Return a formula with each `amount_like` number replaced by what a function makes of its species and value."""
    if isinstance(expr, Number) and expr.units.startswith("#"):
        return replacement(expr.units[1:], expr.value)
    if isinstance(expr, Call) and expr.args:
        return Call(expr.op, tuple(replace_amounts(arg, replacement) for arg in expr.args))
    return expr


def replace_symbols(expr: Expr, replacement: Callable[[Symbol], Expr]) -> Expr:
    """Return a formula with each id replaced by what a function makes of it."""
    if isinstance(expr, Symbol):
        return replacement(expr)
    if isinstance(expr, Call) and expr.args:
        return Call(expr.op, tuple([replace_symbols(arg, replacement) for arg in expr.args]))
    return expr


def substitute(expr: Expr, mapping: Mapping[str, Expr]) -> Expr:
    """Return a formula with the ids that `mapping` has replaced by their formulas."""
    return replace_symbols(expr, lambda symbol: mapping.get(symbol.id, symbol))


def factorise(expr: Expr) -> dict[Expr, int]:
    """Return the factors of a product or quotient with their exponents. Equal factors above and below cancel.

    Powers are not opened, so `X^2` is one factor with the exponent 1. Any other formula is its own only factor, and 1
    has none.
    """
    exponents: dict[Expr, int] = {}

    def collect(node: Expr, sign: int) -> None:
        if isinstance(node, Call) and node.op == "times":
            for factor in node.args:
                collect(factor, sign)
        elif isinstance(node, Call) and node.op == "divide":
            collect(node.args[0], sign)
            collect(node.args[1], -sign)
        elif node != ONE:
            exponents[node] = exponents.get(node, 0) + sign

    collect(expr, 1)
    return {factor: exponent for factor, exponent in exponents.items() if exponent}


def product(exponents: Mapping[Expr, int]) -> Expr:
    """Return the formula that has these factors and exponents, which undoes `factorise`.

    A factor is repeated rather than raised to a power, since a bare exponent has no units.
    """
    top = [factor for factor, exponent in exponents.items() for _ in range(exponent)]
    bottom = [factor for factor, exponent in exponents.items() for _ in range(-exponent)]
    return divide(times(*top), times(*bottom))


def cancel(expr: Expr) -> Expr:
    """Return a product or quotient without the factors that stand both above and below the line."""
    return product(factorise(expr))


def check_limits(expr: Expr) -> Expr:
    """Return a formula unchanged, or raise an `InputError` if it is too large or too deeply nested."""
    if expr.size > limits.FORMULA_NODES:
        raise InputError(f"written out, a formula has more terms than the limit of {limits.FORMULA_NODES}")
    if expr.depth > limits.FORMULA_DEPTH:
        raise InputError(f"a formula is nested beyond the depth limit of {limits.FORMULA_DEPTH}")
    return expr
