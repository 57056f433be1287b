"""Whether a coefficient can turn negative."""

from sbml_bimol.network.expression import Call, Expr, Symbol, factorise, product
from sbml_bimol.network.values import InitialValues

_KEEP_A_SIGN = ("plus", "min")


def never_negative(expr: Expr, values: InitialValues, assumed: frozenset[str] = frozenset()) -> bool:
    """By its form, and by the values of its constants. A species is taken to be an amount."""
    network = values.network

    def holds(part: Expr) -> bool:
        return never_negative(part, values, assumed | {expr.id} if isinstance(expr, Symbol) else assumed)

    if network.is_constant(expr):
        return values.of(expr) >= 0
    if isinstance(expr, Symbol):
        name = expr.id
        if name in assumed or name in network.species or name in network.compartments:
            return not values(name) < 0
        if name in network.definitions:
            return holds(network.definitions[name])
        sources = [value for event in network.events for target, value in event.assignments if target == name]
        sources += [network.rate_rules[name]] if name in network.rate_rules else []
        return values(name) >= 0 and all(map(holds, sources))
    assert isinstance(expr, Call)
    if expr.op in ("times", "divide", "neg"):
        sign, whole = (-1, expr.args[0]) if expr.op == "neg" else (1, expr)
        factors = factorise(whole)
        constant = product({factor: n for factor, n in factors.items() if network.is_constant(factor)})
        varying = (factor for factor, n in factors.items() if n % 2 and not network.is_constant(factor))
        return sign * values.of(constant) >= 0 and all(map(holds, varying))
    if expr.op in _KEEP_A_SIGN or expr.op == "piecewise":
        return all(map(holds, expr.args[:: 2 if expr.op == "piecewise" else 1]))
    if expr.op == "if":  # A `piecewise` that has been lowered.
        return all(map(holds, expr.args[1:]))
    if expr.op == "max":
        return any(map(holds, expr.args))
    if expr.op == "power":
        return holds(expr.args[0]) or (network.is_constant(expr.args[1]) and values.of(expr.args[1]) % 2 == 0)
    return expr.op in ("time", "exp", "abs", "root")


def has_negative_constant(coefficient: Expr, values: InitialValues) -> bool:
    """Whether the factors that never change multiply to less than zero."""
    constant = {factor: n for factor, n in factorise(coefficient).items() if values.network.is_constant(factor)}
    return values.of(product(constant)) < 0
