"""The forward and backward rates in a reversible law of any form."""

from sbml_bimol.network.expression import Call, Expr, plus, symbols
from sbml_bimol.network.model import Network, Reaction


def _difference(expr: Expr, network: Network) -> tuple[Expr, Expr] | None:
    if not isinstance(expr, Call):
        rule = network.definitions.get(getattr(expr, "id", ""))
        return None if rule is None or not network.circular.isdisjoint(symbols(expr)) else _difference(rule, network)
    if expr.op == "plus" and not network.is_constant(expr):
        added = [term for term in expr.args if not (isinstance(term, Call) and term.op == "neg")]
        taken = [term.args[0] for term in expr.args if isinstance(term, Call) and term.op == "neg"]
        return (plus(*added), plus(*taken)) if added and taken else None
    if expr.op not in ("times", "divide"):
        return None
    candidates = expr.args if expr.op == "times" else expr.args[:1]
    found = [(index, sides) for index, arg in enumerate(candidates) if (sides := _difference(arg, network))]
    if len(found) != 1:
        return None
    index, sides = found[0]
    forward, backward = (Call(expr.op, (*expr.args[:index], side, *expr.args[index + 1 :])) for side in sides)
    return forward, backward


def directions(reaction: Reaction, law: Expr, network: Network) -> list[Expr]:
    """Two rates where a reversible law subtracts a term that grows with the products; else the law itself."""
    sides = _difference(law, network) if reaction.reversible else None
    if sides is None:
        return [law]
    products = [p.species for p in reaction.products if p.species in network.free_species]
    runs_back = not products or not network.dependents(products).isdisjoint(symbols(sides[1]))
    return list(sides) if runs_back else [law]
