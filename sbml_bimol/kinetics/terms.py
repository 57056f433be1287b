"""A law as a sum of terms, each of which can be a reaction of its own."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from sbml_bimol import limits
from sbml_bimol.kinetics.directions import written_directions
from sbml_bimol.kinetics.polynomial import Monomial, NotPolynomialError, Polynomial, add, multiply
from sbml_bimol.kinetics.rational import Fractions
from sbml_bimol.kinetics.recognise import NotMassActionError, Recogniser
from sbml_bimol.kinetics.signs import has_negative_constant, never_negative
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, call
from sbml_bimol.network.model import Counts, Reaction
from sbml_bimol.network.term import Denominator, Draws, Summand, Term
from sbml_bimol.network.values import InitialValues

TOO_MANY_TOKENS = f"its law would need more tokens than the limit of {limits.TOKENS}"


class _Part(NamedTuple):
    negative: bool
    coefficient: Expr
    species: Monomial
    falling: bool
    below: Monomial


def _negatives(polynomial: Polynomial) -> int:
    return sum(number < 0 for number in polynomial.values())


def _has_like_terms_in_both_directions(directed: list[tuple[_Part, bool]]) -> bool:
    """As two reactions they could be far faster than their difference, which would magnify the error of each."""
    forward, reverse = ({(part.species, part.below) for part, way in directed if way == each} for each in (False, True))
    return not forward.isdisjoint(reverse)


def _placed(products: list[Counts]) -> list[Draws]:
    """Each product with its species in places, so that few different ones share a place.

    Among equally good places a species gets the last, so that a token which takes it there meets it in no later race.
    """
    degree = max(sum(each.values()) for each in products)
    places: list[set[str]] = [set() for _ in range(degree)]
    found: dict[int, Draws] = {}
    for index in sorted(range(len(products)), key=lambda index: -sum(products[index].values())):
        draws: list[str | None] = [None] * degree
        known = set().union(*places)
        for name in sorted(Counter(products[index]).elements(), key=lambda name: name not in known):
            empty = (at for at in range(degree) if draws[at] is None)
            at = min(empty, key=lambda at: (name not in places[at], len(places[at]), -at))
            draws[at] = name
            places[at].add(name)
        found[index] = tuple(draws)
    return [found[index] for index in range(len(products))]


class Terms:
    def __init__(self, values: InitialValues, recogniser: Recogniser, opened: Callable[[str], Expr | None]) -> None:
        """`opened` gives the rule to put in an id's place."""
        self._values, self._network, self._recogniser = values, values.network, recogniser
        self._algebra = Fractions(values, opened)

    def of(self, reaction: Reaction) -> list[Term]:
        """Forward ones first. Raises `NotMassActionError` unless the law is rational, with positive denominators."""
        law, left, right = self._recogniser.readable(reaction)
        try:
            directed = [(part, False) for part in self._parts(law)]
            if any(part.negative for part, _ in directed):
                rates = written_directions(reaction, law, self._network) or [law]
                directed = [(part, bool(at)) for at, rate in enumerate(rates) for part in self._fewest_negative(rate)]
                if _has_like_terms_in_both_directions(directed):
                    directed = [(part, False) for part in self._fewest_negative(law)]
        except NotPolynomialError as error:
            raise NotMassActionError(str(error)) from None
        except RecursionError:
            raise NotMassActionError("the rules that its law reads are nested too deeply") from None
        if not directed:
            raise NotMassActionError("its law is zero")
        terms, numbers = [], Counter[bool]()
        for part, reverse in sorted(directed, key=lambda pair: pair[0].negative != pair[1]):
            backward = part.negative != reverse
            sides = (right, left) if backward else (left, right)
            terms.append(self._term(reaction, part, backward, numbers[backward], *sides))
            numbers[backward] += 1
        if is_sum_of_mass_action(terms):  # What is listed twice means two molecules, as in a law of one term.
            return [replace(term, literal=term.literal and bool(term.numerator.unlisted)) for term in terms]
        return terms

    def mass_action_sum(self, reaction: Reaction) -> list[Term]:
        """Empty unless the law is one."""
        try:
            terms = self.of(reaction)
        except NotMassActionError:
            return []
        return terms if is_sum_of_mass_action(terms) else []

    def _parts(self, law: Expr, together: bool = False) -> list[_Part]:
        algebra = self._algebra
        terms = algebra.settled(algebra.expand(law))
        groups = algebra.by_denominator(algebra.settled(algebra.factored(terms)) if together else terms)
        return [part for below, numerator in groups.items() for part in self._peeled(numerator, below)]

    def _fewest_negative(self, law: Expr) -> list[_Part]:
        """Over one denominator, 1 - X/(K + X) is no difference."""
        parts = self._parts(law)
        if any(part.negative for part in parts) and len({part.below for part in parts}) > 1:
            try:
                together = self._parts(law, together=True)
            except NotPolynomialError:
                return parts
            return parts if any(part.negative for part in together) else together
        return parts

    def _peeled(self, numerator: Polynomial, below: Monomial) -> Iterator[_Part]:
        """The terms from the highest order down. One is a falling factorial if that explains negative ones."""
        algebra = self._algebra
        while groups := algebra.by_species(numerator):
            top = max(groups, key=lambda monomial: sum(exponent for _, exponent in monomial))
            if any(exponent < 0 for _, exponent in top):
                raise NotPolynomialError("its law divides by a species")
            shapes = [{top: 1.0}, *(algebra.falling_shapes(top) if _negatives(numerator) else ())]
            rests = [add(numerator, multiply(groups[top], shape), -1.0) for shape in shapes]
            numerator = rests[0] if _negatives(groups[top]) else min(rests, key=_negatives)
            for negative, coefficient in self._signed(groups[top]):
                yield _Part(negative, coefficient, top, numerator is not rests[0], below)

    def _signed(self, coefficient: Polynomial) -> list[tuple[bool, Expr]]:
        """Each with whether it is subtracted. A constant is one number; what varies is taken apart by its signs."""
        to_expr, whole, signed = self._algebra.to_expr, self._algebra.to_expr(coefficient), []
        sides = [{m: n for m, n in coefficient.items() if (n > 0) == positive} for positive in (True, False)]
        for part in [coefficient] if self._network.is_constant(whole) else filter(None, sides):
            minus = _negatives(part) == len(part)
            size = to_expr(add({}, part, -1.0) if minus else part)
            turned = has_negative_constant(size, self._values)
            signed.append((minus != turned, call("neg", size) if turned else size))
        return signed

    def _counts(self, monomial: Monomial) -> dict[str, int]:
        return {self._algebra.species_of(variable) or "": exponent for variable, exponent in monomial}

    def _denominator(self, variable: int) -> Denominator:
        groups = self._algebra.by_species(self._algebra.sums[variable])
        products = [self._counts(monomial) for monomial in groups]
        if len(groups) > 2 * limits.TOKENS or max(sum(each.values()) for each in products) > limits.TOKENS:
            raise NotMassActionError(TOO_MANY_TOKENS)
        summands = []
        for draws, part in zip(
            _placed([dict(sorted(each.items())) for each in products]), groups.values(), strict=True
        ):
            coefficient = self._algebra.to_expr(part)
            if not never_negative(coefficient, self._values):
                raise NotMassActionError("a denominator in its law can change sign")
            summands.append(Summand(draws, coefficient, self._values.of(coefficient) > 0))
        return Denominator(tuple(summands))

    def _term(self, reaction: Reaction, part: _Part, backward: bool, number: int, left: Counts, right: Counts) -> Term:
        free, in_law = self._network.free_species, self._counts(part.species)
        if sum(exponent for _, exponent in part.below) > limits.TOKENS:
            raise NotMassActionError(TOO_MANY_TOKENS)
        denominators = [each for variable, exponent in part.below for each in [self._denominator(variable)] * exponent]
        reactants = {name: in_law[name] for name in (*left, *sorted(in_law)) if name in in_law}
        numerator = Channel(
            reaction.id,
            backward,
            reactants,
            reactants,
            part.coefficient,
            part.falling,
            {name: count for name, count in left.items() if name not in free},
            tuple(name for name, count in reactants.items() if count > max(left.get(name, 0), 1)),
            number,
            part.negative,
        )
        # Those that can vanish have the fewest summands to pick from, and so pick first.
        ordered = tuple(sorted(denominators, key=lambda each: not each.can_vanish))
        return Term(numerator, ordered, *net_change(left, right, free), numerator.repeats and not part.falling)


def net_change(left: Counts, right: Counts, free: frozenset[str]) -> tuple[Counts, Counts]:
    """What is taken, and what is given."""
    taken = Counter({name: count for name, count in left.items() if name in free})
    return dict(taken - Counter(right)), dict(Counter(right) - taken)


def is_sum_of_mass_action(terms: list[Term]) -> bool:
    return not any(term.denominators or term.lacking or term.numerator.subtracted for term in terms)


def as_channel(term: Term) -> Channel:
    """For a term with no denominator, which lacks nothing."""
    products: Mapping[str, int] = Counter(term.numerator.reactants) - Counter(term.takes) + Counter(term.gives)
    return replace(term.numerator, products=dict(products))
