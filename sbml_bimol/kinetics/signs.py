"""This module decides whether a coefficient or a rate can turn negative."""

from sbml_bimol.network.expression import Call, Expr, Symbol, factorise, product
from sbml_bimol.network.values import InitialValues


def never_negative(expr: Expr, values: InitialValues, assumed: frozenset[str] = frozenset()) -> bool:
    """Return whether the form of a formula and the values of its constants show that it is never negative.

    False means only that this could not be shown. Species and compartments are taken to keep the sign that they start
    with. So are the ids in `assumed`, whose own formulas are being checked further up; that ends a cycle.
    """
    if values.network.is_constant(expr):
        return values.of(expr) >= 0
    if isinstance(expr, Symbol):
        return _id_is_never_negative(expr.id, values, assumed)
    assert isinstance(expr, Call)

    def holds_for(part: Expr) -> bool:
        return never_negative(part, values, assumed)

    if expr.op in ("times", "divide", "neg"):
        return _product_is_never_negative(expr, values, assumed)
    if expr.op in ("plus", "min"):
        return all(map(holds_for, expr.args))
    if expr.op == "piecewise":  # The conditions stand between the branches.
        return all(map(holds_for, expr.args[::2]))
    if expr.op == "if":  # A `piecewise` that has been lowered, and its condition comes first.
        return all(map(holds_for, expr.args[1:]))
    if expr.op == "max":
        return any(map(holds_for, expr.args))
    if expr.op == "power":
        return holds_for(expr.args[0]) or _is_even_constant(expr.args[1], values)
    return expr.op in ("time", "exp", "abs", "root")


def _id_is_never_negative(name: str, values: InitialValues, assumed: frozenset[str]) -> bool:
    """Return whether an id whose value varies is never negative, by the rules and events that set it."""
    network = values.network
    if name in assumed or name in network.species or name in network.compartments:
        return not values(name) < 0  # A value that the model leaves open is NaN, and passes.
    assumed |= {name}
    if name in network.definitions:
        return never_negative(network.definitions[name], values, assumed)
    changes = [value for event in network.events for target, value in event.assignments if target == name]
    if name in network.rate_rules:
        changes.append(network.rate_rules[name])
    return values(name) >= 0 and all(never_negative(change, values, assumed) for change in changes)


def _product_is_never_negative(expr: Call, values: InitialValues, assumed: frozenset[str]) -> bool:
    """Return whether a product, quotient or negation is never negative. A factor with an even exponent is harmless."""
    is_negation = expr.op == "neg"
    unsigned = expr.args[0] if is_negation else expr
    constant = _value_of_constant_factors(unsigned, values)
    if is_negation:
        constant = -constant
    return constant >= 0 and all(
        never_negative(factor, values, assumed)
        for factor, exponent in factorise(unsigned).items()
        if exponent % 2 and not values.network.is_constant(factor)
    )


def _is_even_constant(expr: Expr, values: InitialValues) -> bool:
    """Return whether a formula is an even number that never changes."""
    return values.network.is_constant(expr) and values.of(expr) % 2 == 0


def has_negative_constant(coefficient: Expr, values: InitialValues) -> bool:
    """Return whether the factors of a coefficient that never change multiply to less than zero."""
    return _value_of_constant_factors(coefficient, values) < 0


def _value_of_constant_factors(expr: Expr, values: InitialValues) -> float:
    """Return the product of those factors of a formula that never change, or 1 if there are none."""
    is_constant = values.network.is_constant
    constant_factors = {factor: exponent for factor, exponent in factorise(expr).items() if is_constant(factor)}
    return values.of(product(constant_factors))
