"""The forward and backward rates in a reversible law of any form."""

from collections.abc import Iterator

from sbml_bimol.network.expression import ZERO, Call, Expr, Number, Symbol, call, plus, symbols, walk
from sbml_bimol.network.model import Network, Reaction

_KEEP_A_SIGN = {"plus", "times", "divide", "power", "root", "exp", "abs", "min", "max", "time", "piecewise"}


def _rule(expr: Expr, network: Network) -> Expr | None:
    return network.definitions.get(expr.id) if isinstance(expr, Symbol) and expr.id not in network.circular else None


def _negated(expr: Expr) -> Expr | None:
    """What a term is minus of, if it is written with a minus."""
    if isinstance(expr, Number):
        return Number(-expr.value) if expr.value < 0 else None
    if isinstance(expr, Call) and expr.op == "neg":
        return None if _negated(expr.args[0]) else expr.args[0]
    if isinstance(expr, Call) and expr.op in ("times", "divide"):
        plain = [_negated(arg) for arg in expr.args]
        if sum(arg is not None for arg in plain) % 2:
            return Call(expr.op, tuple(new or old for new, old in zip(plain, expr.args, strict=True)))
    return None


def _differences(expr: Expr, network: Network) -> Iterator[tuple[Expr, Expr]]:
    """Each way to read a formula as one part minus another."""
    if (rule := _rule(expr, network)) is not None:
        yield from _differences(rule, network)
    if not isinstance(expr, Call) or network.is_constant(expr):
        return
    if (plain := _negated(expr)) is not None:
        yield from ((taken, added) for added, taken in _differences(plain, network))
    elif expr.op == "plus":
        signed = [(ZERO, plain) if (plain := _negated(term)) else (term, ZERO) for term in expr.args]
        opened = [next(_differences(term, network), sides) for term, sides in zip(expr.args, signed, strict=True)]
        for terms in (signed, opened):
            if ZERO not in (sides := (plus(*(term[0] for term in terms)), plus(*(term[1] for term in terms)))):
                yield sides
    elif expr.op in ("times", "divide"):
        for index, factor in enumerate(expr.args if expr.op == "times" else expr.args[:1]):
            for parts in _differences(factor, network):
                added, taken = (Call(expr.op, (*expr.args[:index], part, *expr.args[index + 1 :])) for part in parts)
                yield added, taken


def _may_be_negative(law: Expr, network: Network) -> bool:
    pending, seen = [law], set()
    while pending:
        for node in walk(pending.pop()):
            if (isinstance(node, Call) and node.op not in _KEEP_A_SIGN) or _negated(node):
                return True
            if (rule := _rule(node, network)) is not None and node not in seen:
                seen.add(node)
                pending.append(rule)
    return False


def _raising(expr: Expr, inverted: bool = False) -> Iterator[str]:
    """The ids with which a formula can grow: those that do not stand only below the line."""
    if isinstance(expr, Symbol) and not inverted:
        yield expr.id
    if isinstance(expr, Call):
        for index, arg in enumerate(expr.args):
            if expr.op in ("plus", "times", "divide", "neg"):
                yield from _raising(arg, inverted != (expr.op == "divide" and index > 0))
            else:
                yield from symbols(arg)


def written_directions(reaction: Reaction, law: Expr, network: Network) -> list[Expr]:
    """The forward and backward rate of a reversible law that subtracts a part which grows with the products."""
    if not reaction.reversible:
        return []
    listed = (
        [p.species for p in side if p.species in network.free_species]
        for side in (reaction.reactants, reaction.products)
    )
    reactants, products = map(network.dependents, listed)

    def fit(sides: tuple[Expr, Expr]) -> int:
        """Products have no place in the forward rate, nor reactants in the backward one."""
        misplaced = zip(sides, (products, reactants), strict=True)
        return -sum(isinstance(node, Symbol) and node.id in names for side, names in misplaced for node in walk(side))

    found = [
        sides for sides in _differences(law, network) if not products or not products.isdisjoint(_raising(sides[1]))
    ]
    return list(max(found, key=fit, default=()))


def directions(reaction: Reaction, law: Expr, network: Network) -> list[Expr]:
    """The forward rate, and the backward one if a reversible law has one: as written, or else its negative part."""
    if found := written_directions(reaction, law, network):
        return found
    if reaction.reversible and _may_be_negative(law, network):
        return [call("max", side, ZERO) for side in (law, call("neg", law))]
    return [law]
