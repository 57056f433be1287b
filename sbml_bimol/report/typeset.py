"""Formulas as HTML, with fractions stacked and exponents raised."""

from collections.abc import Collection, Mapping

from markupsafe import Markup

from sbml_bimol.network.expression import Call, Expr, Number, Symbol
from sbml_bimol.report.escaping import printable

# A formula with more terms than this is not shown. It is a rule of thumb for what no one would read.
_MAX_TERMS = 600

_CONDITION_SIGNS = {
    "lt": " < ",
    "leq": " ≤ ",
    "gt": " > ",
    "geq": " ≥ ",
    "eq": " = ",
    "neq": " ≠ ",
    "and": " and ",
    "or": " or ",
}
_INFIX_SIGNS = {"times": " · ", **_CONDITION_SIGNS}

# These operations get brackets when they are the operand of a minus or an infix sign, or the base of a power.
_BRACKETED_AS_OPERAND = ("plus", "neg", *_CONDITION_SIGNS)
_BRACKETED_AS_BASE = (*_BRACKETED_AS_OPERAND, "times", "divide", "power")


def typeset(formula: Expr, names: Mapping[str, str]) -> Markup:
    """Return a formula as HTML, with all its text escaped. An id that is a key of `names` is shown by that name.

    Numbers have six significant digits. A formula of more than `_MAX_TERMS` terms gives "(too long to show)".
    """
    if formula.size > _MAX_TERMS:
        return Markup("(too long to show)")
    return _expression(formula, names)


def _expression(expr: Expr, names: Mapping[str, str]) -> Markup:
    """Return an expression as HTML, without brackets around it."""
    if isinstance(expr, Number):
        return Markup("{:.6g}").format(expr.value)
    if isinstance(expr, Symbol):
        own_id = expr.id.rpartition(".")[2]  # A local parameter is shown without the id of its reaction.
        return Markup("<var>{}</var>").format(printable(names.get(expr.id, own_id)))
    if expr.op == "plus":
        return _sum(expr, names)
    if expr.op == "neg":
        return Markup("− {}").format(_operand(expr.args[0], names))
    if expr.op == "divide":
        fraction = Markup('<span class="over"><span>{}</span><span>{}</span></span>')
        return fraction.format(_expression(expr.args[0], names), _expression(expr.args[1], names))
    if expr.op == "power":
        base = _operand(expr.args[0], names, _BRACKETED_AS_BASE)
        return Markup("{}<sup>{}</sup>").format(base, _expression(expr.args[1], names))
    if expr.op in _INFIX_SIGNS:
        return Markup.escape(_INFIX_SIGNS[expr.op]).join(_operand(argument, names) for argument in expr.args)
    function = Markup.escape(printable(expr.op.lstrip("?")))
    if not expr.args:
        return function
    arguments = Markup(", ").join(_expression(argument, names) for argument in expr.args)
    return Markup("{}({})").format(function, arguments)


def _sum(expr: Call, names: Mapping[str, str]) -> Markup:
    """Return a sum as HTML. A negated term brings its own sign, so it gets no plus."""
    html = _expression(expr.args[0], names)
    for term in expr.args[1:]:
        is_negated = isinstance(term, Call) and term.op == "neg"
        html += Markup(" " if is_negated else " + ") + _expression(term, names)
    return html


def _operand(expr: Expr, names: Mapping[str, str], bracketed: Collection[str] = _BRACKETED_AS_OPERAND) -> Markup:
    """Return an expression as HTML, in brackets if it is a negative number or one of the operations `bracketed`."""
    html = _expression(expr, names)
    if (isinstance(expr, Call) and expr.op in bracketed) or (isinstance(expr, Number) and expr.value < 0):
        return Markup("({})").format(html)
    return html
