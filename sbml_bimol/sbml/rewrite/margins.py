"""Rewrites that move the threshold of a comparison just aside, so that a whole number cannot rest exactly on it.

A solver finds the moment at which a comparison changes as a root of the difference of its sides. That fails where the
difference stays at zero.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from sbml_bimol.network.expression import RELATIONS, Call, Expr, Number, Symbol, call, minus, symbols, walk
from sbml_bimol.network.model import Network
from sbml_bimol.sbml.mathml import MathReader
from sbml_bimol.sbml.rewrite.draft import Draft
from sbml_bimol.sbml.rewrite.operators import is_truth_valued
from sbml_bimol.sbml.rewrite.triggers import NEGLIGIBLE, ROUNDING_OPERATORS

# A function of this kind returns the margin that a comparison needs, which is zero if it needs none.
MarginOf = Callable[[Call], float]

# Half a step is as far as a threshold can be from both of its whole neighbours. A negligible margin would do for the
# meaning, but COPASI's search for the root of such a lopsided jump does not end.
_HALF_A_STEP = 0.5


def margin_for_molecules(network: Network) -> MarginOf:
    """Return the margins for comparisons that read numbers of molecules. They are negligible, as ODE runs need."""
    counted = network.dependents(network.free_species)

    def margin_of(comparison: Call) -> float:
        has_one = any(abs(part.value) == NEGLIGIBLE for part in walk(comparison) if isinstance(part, Number))
        return 0.0 if has_one or counted.isdisjoint(symbols(comparison)) else NEGLIGIBLE

    return margin_of


def margin_for_rounded_values(network: Network) -> MarginOf:
    """Return the margins for comparisons of values that change, but are always whole, as in `floor(time/24) == 1`."""

    def is_always_whole(formula: Expr) -> bool:
        if isinstance(formula, Number):
            return formula.value % 1 == 0
        if isinstance(formula, Symbol):
            rule = network.assignment_rules.get(formula.id)
            return rule is not None and formula.id not in network.circular and is_always_whole(rule)
        keeps_whole = formula.op in ("plus", "neg", "times", "rem") and all(map(is_always_whole, formula.args))
        return keeps_whole or formula.op in ROUNDING_OPERATORS

    def margin_of(comparison: Call) -> float:
        can_rest = not network.is_constant(comparison) and all(map(is_always_whole, comparison.args))
        return _HALF_A_STEP if can_rest else 0.0

    return margin_of


def with_margins(formula: Expr, margin_of: MarginOf, units_of: Callable[[Expr], str] = lambda _: "") -> Expr:
    """Return a formula in which each comparison has the margin that it needs.

    With a margin of 0.5, `n >= 2` becomes `n - 2 >= -0.5`, which is true for the same whole n. `units_of` gives the id
    of the units that the new number needs in a comparison.
    """
    if not isinstance(formula, Call):
        return formula
    args = tuple(with_margins(arg, margin_of, units_of) for arg in formula.args)
    compares_numbers = formula.op in RELATIONS and len(args) > 1 and not any(map(is_truth_valued, args))
    margin = margin_of(formula) if compares_numbers else 0.0
    if not margin:
        return Call(formula.op, args)
    threshold = Number(margin, units_of(formula))
    parts = [_compared_with_zero(formula.op, minus(left, right), threshold) for left, right in pairwise(args)]
    return parts[0] if len(parts) == 1 else call("and", *parts)


def _compared_with_zero(relation: str, difference: Expr, margin: Number) -> Expr:
    """Return the condition that a difference stands in some relation to zero, with thresholds a margin beside zero."""
    if relation == "eq":
        return call("and", *(_compared_with_zero(part, difference, margin) for part in ("geq", "leq")))
    if relation == "neq":
        return call("or", *(_compared_with_zero(part, difference, margin) for part in ("lt", "gt")))
    return call(relation, difference, margin if relation in ("gt", "leq") else replace(margin, value=-margin.value))


def add_margins_for_molecules(draft: Draft, _: Sequence[str]) -> None:
    """Give each trigger the `margin_for_molecules`."""
    margin_of, units_of = margin_for_molecules(draft.network), partial(_units_of, draft)
    reader = MathReader(draft.model)
    for event in draft.model.getListOfEvents():
        trigger = reader.read(event.getTrigger())
        if trigger is not None and (rewritten := with_margins(trigger, margin_of, units_of)) != trigger:
            event.getTrigger().setMath(draft.to_global_math(rewritten))


def add_margins_for_rounded_values(draft: Draft, _: Sequence[str]) -> None:
    """Give every formula the `margin_for_rounded_values`."""
    margin_of, units_of = margin_for_rounded_values(draft.network), partial(_units_of, draft)
    draft.rewrite_formulas(lambda formula: with_margins(formula, margin_of, units_of))


def _units_of(draft: Draft, comparison: Expr) -> str:
    """Return the id of the units of what a comparison compares, or "" if they are unknown or cannot be written."""
    unit = next(filter(None, map(draft.unit_of, _terms_of(comparison))), None)
    return draft.define_unit(unit) if unit and draft.sbml_version >= (3, 1) else ""  # Numbers had no units before.


def _terms_of(formula: Expr) -> list[Expr]:
    """Return the terms that a formula compares, adds or subtracts. They all have the same units."""
    if isinstance(formula, Call) and formula.op in (*RELATIONS, "plus", "neg"):
        return [term for arg in formula.args for term in _terms_of(arg)]
    return [formula]
