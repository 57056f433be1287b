"""Rewrites of the operators and numbers within formulas."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import (
    ONE,
    RELATIONS,
    ZERO,
    Call,
    Expr,
    Number,
    Symbol,
    call,
    divide,
    minus,
    operators,
    plus,
    times,
)
from sbml_bimol.network.values import InitialValues, is_whole
from sbml_bimol.sbml.rewrite.draft import Draft
from sbml_bimol.sbml.write.editor import DIMENSIONLESS

ARITHMETIC = frozenset({"plus", "neg", "times", "divide", "power"})

_LOGICAL = ("and", "or", "not", "xor", "implies")
_TRUTH_VALUED = (*_LOGICAL, *RELATIONS, "true", "false")


def _exponential(exponent: Expr) -> Expr:
    """Return e to some power."""
    return call("power", Number(math.e), exponent)


def _magnitude(value: Expr) -> Expr:
    """Return the absolute value of a formula, as the root of its square."""
    return call("power", call("power", value, Number(2.0)), Number(1 / 2))


def _hyperbolic_tangent(value: Expr) -> Expr:
    """Return the hyperbolic tangent of a formula, in a form that cannot overflow."""
    size = call("abs", value)
    rising, falling = (call("exp", minus(signed, size)) for signed in (value, call("neg", value)))
    return divide(minus(rising, falling), plus(rising, falling))


# These functions write an operator with one argument in terms of plainer ones.
_IN_PLAINER_TERMS = {"exp": _exponential, "abs": _magnitude, "tanh": _hyperbolic_tangent}


def _in_parentheses(base: Expr) -> Expr:
    """Return the base of a power in a form that keeps its meaning when libSBML prints it and Python parses that.

    libSBML prints (a^b)^c as `a^b^c`, which in Python is a^(b^c). A sum keeps its parentheses.
    """
    return Call("plus", (base, ZERO)) if isinstance(base, Call) and base.op == "power" else base


def keep_to_operators(draft: Draft, _: Sequence[str], *, known: Collection[str]) -> None:
    """Write each formula with the `known` operators as far as it can be, and without units on its numbers.

    Another operator gives way to its value if that is constant, and otherwise to a formula in plainer terms if there
    is one. Nested sums and products are merged.
    """
    network, values = draft.network, draft.original_values

    def rewritten(formula: Expr) -> Expr:
        if not isinstance(formula, Call):
            return Number(formula.value) if isinstance(formula, Number) else formula
        if formula.op in known:
            args = [rewritten(arg) for arg in formula.args]
            if formula.op == "power":
                args[0] = _in_parentheses(args[0])
            join = {"plus": plus, "times": times}.get(formula.op)
            return join(*args) if join else Call(formula.op, tuple(args))
        if network.is_constant(formula) and math.isfinite(values.of(formula)):
            return Number(draft.build_in(formula))
        if formula.op in _IN_PLAINER_TERMS and len(formula.args) == 1:
            return rewritten(_IN_PLAINER_TERMS[formula.op](*formula.args))
        lowered = lower(formula)
        if isinstance(lowered, Call) and lowered.op in known:
            plainer = rewritten(lowered)
            if operators(plainer) <= set(known):
                return plainer
        return formula

    draft.rewrite_formulas(rewritten, always=True)


def with_real_arithmetic(formula: Expr, species: Collection[str], one: Expr) -> Expr:
    """Return a formula that is right in a language where species and whole numbers are unsigned integers.

    Wherever an operation would be done on such integers alone, its first operand is multiplied by a real `one`.
    """
    if not isinstance(formula, Call):
        return formula
    factorial_parts = _falling_factorial_parts(formula)
    args = [arg if arg in factorial_parts else with_real_arithmetic(arg, species, one) for arg in formula.args]

    def is_integer(operand: Expr) -> bool:
        if isinstance(operand, Call):
            return operand in factorial_parts or (operand.op == "neg" and isinstance(operand.args[0], Number))
        return operand.value % 1 == 0 if isinstance(operand, Number) else operand.id in species

    # Operations are done from left to right, so the first two operands decide the type of all that follows.
    is_negative_number = formula.op == "neg" and isinstance(args[0], Number)
    if formula.op != "power" and not is_negative_number and all(map(is_integer, args[:2])):
        args[0] = times(one, args[0])
    return times(*args) if formula.op == "times" else Call(formula.op, tuple(args))


def _falling_factorial_parts(formula: Call) -> list[Expr]:
    """Return the factors X - 1, X - 2 and so on of a product that has X as a factor too, as far as none is missing.

    Such a factor can be negative only where an earlier one is zero, so it may stay an integer.
    """
    parts = []
    for factor in formula.args if formula.op == "times" else ():
        taken = 1
        while isinstance(factor, Symbol) and (part := minus(factor, Number(float(taken)))) in formula.args:
            parts.append(part)
            taken += 1
    return parts


def use_real_arithmetic(draft: Draft, _: Sequence[str]) -> None:
    """Apply `with_real_arithmetic` to every formula, with a new parameter for the real number one."""
    one = draft.add_parameter(draft.reserve_id("one"), role="coefficient", value=1.0, unit=DIMENSIONLESS)
    draft.rewrite_formulas(lambda formula: with_real_arithmetic(formula, draft.network.species, one))


def is_truth_valued(formula: Expr) -> bool:
    """Tell whether a formula is true or false, and no number."""
    if isinstance(formula, Call) and formula.op == "piecewise":
        return bool(formula.args) and all(map(is_truth_valued, formula.args[::2]))
    return isinstance(formula, Call) and formula.op in _TRUTH_VALUED


def with_separate_types(formula: Expr, *, as_truth: bool = False) -> Expr:
    """Return a formula in which no number stands for a truth value, and no truth value for a number.

    `as_truth` says which of the two the formula as a whole must be.
    """
    if not isinstance(formula, Call):
        return call("neq", formula, ZERO) if as_truth else formula
    if formula.op == "piecewise":
        are_truths = [index % 2 == 1 or as_truth for index in range(len(formula.args))]
    else:
        compares_truths = formula.op in ("eq", "neq") and all(map(is_truth_valued, formula.args))
        are_truths = [formula.op in _LOGICAL or compares_truths] * len(formula.args)
    args = (with_separate_types(arg, as_truth=is_truth) for arg, is_truth in zip(formula.args, are_truths, strict=True))
    typed = Call(formula.op, tuple(args))
    if formula.op == "piecewise" or as_truth == (formula.op in _TRUTH_VALUED):
        return typed
    return call("neq", typed, ZERO) if as_truth else call("piecewise", ONE, typed, ZERO)


def separate_types(draft: Draft, _: Sequence[str]) -> None:
    """Apply `with_separate_types` to every formula."""
    draft.rewrite_formulas(with_separate_types, conditions=lambda formula: with_separate_types(formula, as_truth=True))


def without_double_negation(formula: Expr) -> Expr:
    """Return a formula in which no minus sign stands before another."""
    if not isinstance(formula, Call):
        return formula
    args = tuple(map(without_double_negation, formula.args))
    if formula.op == "neg" and isinstance(args[0], Call) and args[0].op == "neg":
        return args[0].args[0]
    if formula.op == "neg" and isinstance(args[0], Number) and args[0].value < 0:
        return replace(args[0], value=-args[0].value)
    return Call(formula.op, args)


def cancel_double_negations(draft: Draft, _: Sequence[str]) -> None:
    """Apply `without_double_negation` to every formula."""
    draft.rewrite_formulas(without_double_negation)


def with_positive_bases(formula: Expr, values: InitialValues) -> Expr:
    """Return a formula whose fractional powers stay defined if a solver steps below zero, as `abs(X)^1.5` does.

    Only the bases that start at zero are changed. A power of any other is left as its author wrote it.
    """
    if not isinstance(formula, Call):
        return formula
    args = [with_positive_bases(arg, values) for arg in formula.args]
    if formula.op == "power" and not (isinstance(args[0], Call) and args[0].op == "abs"):
        base, exponent = formula.args
        if not is_whole(values.of(exponent)) and values.of(base) == 0 and not values.network.is_constant(base):
            args[0] = call("abs", args[0])
    return Call(formula.op, tuple(args))


def make_bases_positive(draft: Draft, _: Sequence[str]) -> None:
    """Apply `with_positive_bases` to every formula."""
    draft.rewrite_formulas(lambda formula: with_positive_bases(formula, draft.original_values))
