"""This module separates a reversible law of any form into a forward and a backward rate.

SBML gives only the net rate. A stochastic run needs a propensity for each direction. A *reading* is one way to write a
formula as a `Difference`.
"""

from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

from sbml_bimol.network.expression import ZERO, Call, Expr, Number, Symbol, call, factorise, plus, symbols, walk
from sbml_bimol.network.model import Network, Participant, Reaction

# These operators give no negative result unless one of their arguments is negative.
_SIGN_PRESERVING = {"plus", "times", "divide", "power", "root", "exp", "abs", "min", "max", "time", "piecewise"}


class Difference(NamedTuple):
    """A formula read as `added - subtracted`. For a law, these are the forward and the backward rate."""

    added: Expr
    subtracted: Expr


def directed_rates(reaction: Reaction, law: Expr, network: Network) -> list[Expr]:
    """Return the forward rate of a reaction, followed by its backward rate if it has one.

    If the law of a reversible reaction can be negative but is not written as a difference of two rates, its positive
    part is the forward rate and its negative part is the backward rate.
    """
    difference = written_directions(reaction, law, network)
    if difference is not None:
        return [difference.added, difference.subtracted]
    if reaction.reversible and _may_be_negative(law, network):
        return [call("max", law, ZERO), call("max", call("neg", law), ZERO)]
    return [law]


def written_directions(reaction: Reaction, law: Expr, network: Network) -> Difference | None:
    """Return the forward and the backward rate as a reversible law writes them, or None if it does not.

    What the law subtracts is a backward rate only if it can grow with the products, where the reaction has free ones.
    Of several readings, the one with the fewest products in its forward rate and reactants in its backward rate wins.
    """
    if not reaction.reversible:
        return None
    reactants = _free_species_and_dependents(reaction.reactants, network)
    products = _free_species_and_dependents(reaction.products, network)

    def count_misplaced(difference: Difference) -> int:
        return _count_occurrences(products, difference.added) + _count_occurrences(reactants, difference.subtracted)

    candidates = [
        difference
        for difference in _differences(law, network, _complement_forms(law, network))
        if not products or not products.isdisjoint(_ids_that_can_raise(difference.subtracted))
    ]
    return min(candidates, key=count_misplaced, default=None)


def _free_species_and_dependents(side: Sequence[Participant], network: Network) -> set[str]:
    """Return the free species on one side of a reaction, and the ids whose definitions read them."""
    listed = (participant.species for participant in side)
    return network.dependents(name for name in listed if name in network.free_species)


def _count_occurrences(names: set[str], expr: Expr) -> int:
    """Return how often any of the ids occurs in a formula."""
    return sum(isinstance(node, Symbol) and node.id in names for node in walk(expr))


def _definition(expr: Expr, network: Network) -> Expr | None:
    """Return the formula that defines a symbol, or None if it is no symbol or has no definition free of cycles."""
    if isinstance(expr, Symbol) and expr.id not in network.circular:
        return network.definitions.get(expr.id)
    return None


def _opened(expr: Expr, network: Network) -> Expr:
    """Return the formula that a symbol stands for in the end, or any other formula as it is."""
    while (definition := _definition(expr, network)) is not None:
        expr = definition
    return expr


def _nodes_through_rules(expr: Expr, network: Network) -> Iterator[Expr]:
    """Yield the parts of a formula, and of the rules that it reads."""
    pending = [expr]
    visited: set[Expr] = set()
    while pending:
        for node in walk(pending.pop()):
            yield node
            definition = _definition(node, network)
            if definition is not None and node not in visited:
                visited.add(node)
                pending.append(definition)


def _complement_forms(law: Expr, network: Network) -> set[Expr]:
    """Return the sums in a law that are amounts, and not two directions, as in `V*(total - X)/(K + total - X)`.

    Such a sum subtracts a species that a denominator subtracts too, and adds nothing that reads that species. Or it is
    one of several factors that each subtract species from a total, as in `(S0 - C)*(E0 - C)`.
    """

    def calls(op: str, expr: Expr) -> Iterator[Call]:
        return (node for node in _nodes_through_rules(expr, network) if isinstance(node, Call) and node.op == op)

    def species_in(expr: Expr) -> set[str]:
        nodes = _nodes_through_rules(expr, network)
        return {node.id for node in nodes if isinstance(node, Symbol) and node.id in network.free_species}

    def species_by_sign(total: Call) -> tuple[set[str], set[str]]:
        added, subtracted = zip(*map(_by_written_sign, total.args), strict=True)
        return species_in(plus(*added)), species_in(plus(*subtracted))

    def is_remainder(factor: Expr) -> bool:
        if not (isinstance(factor, Call) and factor.op == "plus"):
            return False
        added, subtracted = species_by_sign(factor)
        divides_by_species = any(species_in(quotient.args[1]) for quotient in calls("divide", factor))
        return bool(subtracted) and not added and not divides_by_species

    divisors = (total for quotient in calls("divide", law) for total in calls("plus", quotient.args[1]))
    bounded = {name for total in divisors for name in species_by_sign(total)[1]}
    sums = {total: species_by_sign(total) for total in calls("plus", law)} if bounded else {}
    forms: set[Expr] = {total for total, (added, subtracted) in sums.items() if (subtracted - added) & bounded}
    for product in calls("times", law):
        factors = [_opened(factor, network) for factor, exponent in factorise(product).items() if exponent > 0]
        remainders = [factor for factor in factors if is_remainder(factor)]
        forms.update(remainders if len(remainders) > 1 else ())
    return forms


def _without_minus(expr: Expr) -> Expr | None:
    """Return x if a formula is written as -x, and None otherwise. The minus may stand on a factor."""
    if isinstance(expr, Number):
        return Number(-expr.value) if expr.value < 0 else None
    if isinstance(expr, Call) and expr.op == "neg":
        is_double_negation = _without_minus(expr.args[0]) is not None
        return None if is_double_negation else expr.args[0]
    if isinstance(expr, Call) and expr.op in ("times", "divide"):
        stripped = [_without_minus(factor) for factor in expr.args]
        minus_signs = sum(factor is not None for factor in stripped)
        if minus_signs % 2:
            return Call(expr.op, tuple(new or old for new, old in zip(stripped, expr.args, strict=True)))
    return None


def _differences(expr: Expr, network: Network, whole: Set[Expr]) -> Iterator[Difference]:
    """Yield some ways to read a formula as one part minus another, looking through rules.

    A constant has none, and neither have the amounts: a species that a rule defines, and the sums that must stay
    `whole`.
    """
    definition = _definition(expr, network)
    if definition is not None and not (isinstance(expr, Symbol) and expr.id in network.species):
        yield from _differences(definition, network, whole)
    if not isinstance(expr, Call) or expr in whole or network.is_constant(expr):
        return
    negated = _without_minus(expr)
    if negated is not None:
        for difference in _differences(negated, network, whole):
            yield Difference(added=difference.subtracted, subtracted=difference.added)
    elif expr.op == "plus":
        yield from _differences_of_sum(expr, network, whole)
    elif expr.op in ("times", "divide"):
        yield from _differences_of_product(expr, network, whole)


def _differences_of_sum(expr: Call, network: Network, whole: Set[Expr]) -> Iterator[Difference]:
    """Yield the readings of a sum: first by the signs of its terms, and then with each term split as well."""
    by_sign = [_by_written_sign(term) for term in expr.args]
    split = [next(_differences(term, network, whole), signed) for term, signed in zip(expr.args, by_sign, strict=True)]
    for terms in (by_sign, split):
        added = plus(*(term.added for term in terms))
        subtracted = plus(*(term.subtracted for term in terms))
        if added != ZERO and subtracted != ZERO:
            yield Difference(added=added, subtracted=subtracted)


def _by_written_sign(term: Expr) -> Difference:
    """Return a term as `0 - x` if it is written with a minus, and as `term - 0` otherwise."""
    negated = _without_minus(term)
    if negated is None:
        return Difference(added=term, subtracted=ZERO)
    return Difference(added=ZERO, subtracted=negated)


def _differences_of_product(expr: Call, network: Network, whole: Set[Expr]) -> Iterator[Difference]:
    """Yield the readings of a product or quotient that multiply out one factor, as `V*(a - b)` gives `V*a - V*b`."""
    factors = expr.args if expr.op == "times" else expr.args[:1]
    for index, factor in enumerate(factors):
        for difference in _differences(factor, network, whole):
            yield Difference(
                added=_with_argument(expr, index, difference.added),
                subtracted=_with_argument(expr, index, difference.subtracted),
            )


def _with_argument(expr: Call, index: int, argument: Expr) -> Call:
    """Return a copy of a call in which one argument is replaced."""
    args = list(expr.args)
    args[index] = argument
    return Call(expr.op, tuple(args))


def _may_be_negative(law: Expr, network: Network) -> bool:
    """Return whether a law, or a rule that it reads, has a minus or an operator that may give a negative result.

    Only the form counts: an id whose value is negative goes unnoticed.
    """
    return any(
        (isinstance(node, Call) and node.op not in _SIGN_PRESERVING) or _without_minus(node) is not None
        for node in _nodes_through_rules(law, network)
    )


def _ids_that_can_raise(expr: Expr, *, in_denominator: bool = False) -> Iterator[str]:
    """Yield the ids with which a formula may grow, which are all but those that occur only in denominators."""
    if isinstance(expr, Symbol) and not in_denominator:
        yield expr.id
    if not isinstance(expr, Call):
        return
    if expr.op not in ("plus", "times", "divide", "neg"):
        yield from symbols(expr)
        return
    for index, arg in enumerate(expr.args):
        is_divisor = expr.op == "divide" and index > 0
        # The denominator of a denominator is a numerator again.
        yield from _ids_that_can_raise(arg, in_denominator=in_denominator != is_divisor)
