"""Formulas as text for people to read."""

from sbml_bimol.network.expression import Call, Expr, Number, Symbol, call, replace_symbols, symbols, times
from sbml_bimol.sbml.mathml import to_infix


def formula_text(formula: Expr) -> str:
    """Return a formula as text for the user, or an empty string if it has no ids.

    A local parameter goes by the name that it gets as a global one.
    """
    if not symbols(formula):
        return ""
    with_global_names = replace_symbols(formula, lambda symbol: Symbol(symbol.id.replace(".", "_")))
    return readable_infix(with_global_names)


def readable_infix(formula: Expr) -> str:
    """Return a formula as text, with its negative terms subtracted."""
    return to_infix(_with_subtractions(formula))


def _with_subtractions(formula: Expr) -> Expr:
    """Return a formula in which each `a + -b` and `a + -1 * b` has become `a - b`."""
    if not isinstance(formula, Call):
        return formula
    operands = [_with_subtractions(operand) for operand in formula.args]
    if formula.op != "plus":
        return Call(formula.op, tuple(operands))
    terms = operands[:1]
    for term in operands[1:]:
        subtracted = _without_minus(term)
        if subtracted is None:
            terms.append(term)
        else:
            # Only the last term of a sum is printed as a subtraction, so the sum so far is closed here.
            terms = [call("plus", *terms, call("neg", subtracted))]
    return terms[0] if len(terms) == 1 else call("plus", *terms)


def _without_minus(term: Expr) -> Expr | None:
    """Return a term without its minus sign or its leading factor of -1, or None if it has neither."""
    if isinstance(term, Call) and term.op == "neg":
        return term.args[0]
    if not (isinstance(term, Call) and term.op in ("times", "divide") and term.args):
        return None
    first, *rest = term.args
    if term.op == "times" and first == Number(-1.0):
        return times(*rest)
    new_first = _without_minus(first)
    return None if new_first is None else call(term.op, new_first, *rest)
