"""This module reads a rational law as a sum of terms, each of which can become a reaction of its own.

A term is a coefficient times a product of species, over any number of denominators.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from sbml_bimol import limits
from sbml_bimol.kinetics.algebra import RuleLookup
from sbml_bimol.kinetics.denominators import TOO_MANY_TOKENS, build_denominator
from sbml_bimol.kinetics.directions import written_directions
from sbml_bimol.kinetics.polynomial import (
    Monomial,
    NotPolynomialError,
    Polynomial,
    count_negative_terms,
    degree,
    has_negative_exponent,
    multiply,
    negate,
    subtract,
)
from sbml_bimol.kinetics.rational import RationalAlgebra
from sbml_bimol.kinetics.recognise import (
    DIVIDES_BY_SPECIES,
    LAW_IS_ZERO,
    NESTED_TOO_DEEPLY,
    MassActionRecogniser,
    NotMassActionError,
    Stoichiometry,
    in_listed_order,
)
from sbml_bimol.kinetics.signs import has_negative_constant
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, call
from sbml_bimol.network.model import Network, Reaction
from sbml_bimol.network.term import Denominator, Term
from sbml_bimol.network.values import InitialValues


class _SignedCoefficient(NamedTuple):
    """A coefficient with its sign taken out."""

    magnitude: Expr
    negative: bool


@dataclass(frozen=True)
class _Fraction:
    """One term of a rate in the variables of the algebra, before it is joined with the reaction's stoichiometry."""

    coefficient: Expr  # Its sign is in `negative`.
    negative: bool  # The rate subtracts this term.
    species: Monomial
    falling: bool  # The law spells a repeated species as X*(X-1), and not as X*X.
    denominator: Monomial  # A product of the variables that stand for sums.
    in_backward_rate: bool = False  # The term is part of the backward rate that a reversible law writes out.

    @property
    def runs_backward(self) -> bool:
        """Whether the term undoes the reaction. One that the backward rate subtracts runs forward."""
        return self.negative != self.in_backward_rate


class TermReader:
    """This class reads the laws of one model as sums of rational terms."""

    def __init__(self, values: InitialValues, recogniser: MassActionRecogniser, rule_to_inline: RuleLookup) -> None:
        """`rule_to_inline` returns the rule to put in the place of an id, or None to leave the id as it is."""
        self._values = values
        self._network = values.network
        self._recogniser = recogniser
        self._algebra = RationalAlgebra(values, rule_to_inline)
        self._denominators: dict[int, Denominator] = {}  # Each is kept by the variable that stands for its sum.

    def read(self, reaction: Reaction) -> list[Term]:
        """Return the terms of a reaction's law, with the forward ones first.

        Raises:
            NotMassActionError: The reaction fails `check_reaction`, its law is zero or not rational, or a denominator
                can change sign or is too large.
        """
        law, stoichiometry = self._recogniser.check_reaction(reaction)
        try:
            fractions = self._directed_fractions(reaction, law)
        except NotPolynomialError as error:
            raise NotMassActionError(str(error)) from None
        except RecursionError:
            raise NotMassActionError(NESTED_TOO_DEEPLY) from None
        if not fractions:
            raise NotMassActionError(LAW_IS_ZERO)
        terms = []
        for backward in (False, True):
            in_direction = [fraction for fraction in fractions if fraction.runs_backward == backward]
            for index, fraction in enumerate(in_direction):
                terms.append(self._build_term(reaction, fraction, index, stoichiometry))
        if _is_sum_of_mass_action(terms):
            # A reactant that is listed twice means two molecules and not X*X, as it does in a law of one term.
            return [replace(term, literal=term.literal and self._is_read_as_written(term.numerator)) for term in terms]
        return terms

    def _is_read_as_written(self, channel: Channel) -> bool:
        """Return whether a mass-action term of a sum means the X*X that it spells."""
        return bool(channel.unlisted) or squares_a_complement(channel, self._network)

    def mass_action_sum(self, reaction: Reaction) -> list[Term]:
        """Return the terms of a law that is a sum of mass-action terms, and an empty list for any other law."""
        try:
            terms = self.read(reaction)
        except NotMassActionError:
            return []
        return terms if _is_sum_of_mass_action(terms) else []

    def _directed_fractions(self, reaction: Reaction, law: Expr) -> list[_Fraction]:
        """Return the fractions of a law, and mark those that belong to a backward rate that the law writes out."""
        fractions = self._fractions(law)
        if not _any_negative(fractions):
            return fractions
        directions = written_directions(reaction, law, self._network)
        if directions is not None:
            forward = self._fractions_avoiding_negatives(directions.added)
            backward = self._fractions_avoiding_negatives(directions.subtracted)
            # As two reactions, like terms could be far faster than their difference, which would magnify their errors.
            if not _have_like_terms(forward, backward):
                return forward + [replace(fraction, in_backward_rate=True) for fraction in backward]
        return self._fractions_avoiding_negatives(law)

    def _fractions_avoiding_negatives(self, rate: Expr) -> list[_Fraction]:
        """Return the fractions of a rate, over one denominator if that removes all the negative ones.

        For example, `1 - X/(K + X)` is `K/(K + X)`.
        """
        fractions = self._fractions(rate)
        if not _any_negative(fractions) or len({fraction.denominator for fraction in fractions}) == 1:
            return fractions
        try:
            combined = self._fractions(rate, over_one_denominator=True)
        except NotPolynomialError:
            return fractions
        return fractions if _any_negative(combined) else combined

    def _fractions(self, rate: Expr, *, over_one_denominator: bool = False) -> list[_Fraction]:
        """Return the fractions that add up to a rate, or raise `NotPolynomialError`."""
        algebra = self._algebra
        expanded = algebra.normalise(algebra.expand(rate))
        if over_one_denominator:
            expanded = algebra.normalise(algebra.as_single_product(expanded))
        fractions: list[_Fraction] = []
        for denominator, numerator in algebra.numerators_by_denominator(expanded).items():
            if denominator and len(algebra.coefficients_by_species(numerator)) > limits.TOKENS:
                raise NotPolynomialError(TOO_MANY_TOKENS)  # Each term over a denominator needs a token.
            fractions += self._split_numerator(numerator, denominator)
        return fractions

    def _split_numerator(self, numerator: Polynomial, denominator: Monomial) -> Iterator[_Fraction]:
        """Yield a fraction for each term of a numerator, from the highest order down.

        A positive term is read as a falling factorial if that leaves fewer negative terms than reading it as a power.
        """
        while numerator:
            coefficients = self._algebra.coefficients_by_species(numerator)
            species = max(coefficients, key=degree)
            if has_negative_exponent(species):
                raise NotPolynomialError(DIVIDES_BY_SPECIES)
            coefficient = coefficients[species]
            after_power = subtract(numerator, multiply(coefficient, {species: 1.0}))
            remainders = [after_power]
            if count_negative_terms(numerator):
                for falling_factorial in self._algebra.falling_factorials(species):
                    remainders.append(subtract(numerator, multiply(coefficient, falling_factorial)))
            numerator = after_power if count_negative_terms(coefficient) else min(remainders, key=count_negative_terms)
            for signed in self._split_by_sign(coefficient):
                yield _Fraction(
                    coefficient=signed.magnitude,
                    negative=signed.negative,
                    species=species,
                    falling=numerator is not after_power,
                    denominator=denominator,
                )

    def _split_by_sign(self, coefficient: Polynomial) -> list[_SignedCoefficient]:
        """Return what a coefficient adds and what it subtracts. A constant is one number, and is not split."""
        if self._network.is_constant(self._algebra.to_expr(coefficient)):
            return [self._take_out_sign(coefficient)]
        added = {monomial: number for monomial, number in coefficient.items() if number > 0}
        subtracted = {monomial: number for monomial, number in coefficient.items() if monomial not in added}
        return [self._take_out_sign(part) for part in (added, subtracted) if part]

    def _take_out_sign(self, coefficient: Polynomial) -> _SignedCoefficient:
        """Return the sign and magnitude of a coefficient, by its minus signs and by the values of its constants."""
        has_minus = count_negative_terms(coefficient) == len(coefficient)
        formula = self._algebra.to_expr(negate(coefficient) if has_minus else coefficient)
        if has_negative_constant(formula, self._values):
            return _SignedCoefficient(magnitude=call("neg", formula), negative=not has_minus)
        return _SignedCoefficient(magnitude=formula, negative=has_minus)

    def _build_term(self, reaction: Reaction, fraction: _Fraction, index: int, stoichiometry: Stoichiometry) -> Term:
        """Return the term for a fraction, which has the place `index` among the terms of its direction."""
        listed = stoichiometry.in_direction(backward=fraction.runs_backward)
        free_species = self._network.free_species
        in_law = in_listed_order(self._algebra.species_counts(fraction.species), listed.reactants)
        numerator = Channel(
            reaction=reaction.id,
            backward=fraction.runs_backward,
            reactants=in_law,
            products=in_law,
            coefficient=fraction.coefficient,
            falling=fraction.falling,
            fixed=listed.fixed_reactants(free_species),
            unlisted=listed.unlisted_repeats(in_law),
            term=index,
            subtracted=fraction.negative,
        )
        consumed = Counter({species: count for species, count in listed.reactants.items() if species in free_species})
        produced = Counter(listed.products)
        return Term(
            numerator=numerator,
            denominators=self._build_denominators(fraction.denominator),
            takes=dict(consumed - produced),
            gives=dict(produced - consumed),
            literal=numerator.repeats and not fraction.falling,
        )

    def _build_denominators(self, product_of_sums: Monomial) -> tuple[Denominator, ...]:
        """Return a denominator for each factor in a product of sums, or raise `NotMassActionError`."""
        if degree(product_of_sums) > limits.TOKENS:
            raise NotMassActionError(TOO_MANY_TOKENS)
        denominators: list[Denominator] = []
        for variable, exponent in product_of_sums:
            if variable not in self._denominators:
                self._denominators[variable] = build_denominator(
                    self._algebra, self._algebra.sums[variable], self._values
                )
            denominators += [self._denominators[variable]] * exponent
        # Those that can vanish have the fewest summands to pick from, and so pick first.
        return tuple(sorted(denominators, key=lambda denominator: not denominator.can_vanish))


def squares_a_complement(channel: Channel, network: Network) -> bool:
    """Return whether a channel has a power of a complement. `(total - X)^2` was read as written, and must stay so."""
    return not channel.falling and any(channel.reactants.get(name, 0) > 1 for name in network.marks.complements)


def _any_negative(fractions: list[_Fraction]) -> bool:
    """Return whether any of the fractions is subtracted."""
    return any(fraction.negative for fraction in fractions)


def _have_like_terms(forward: list[_Fraction], backward: list[_Fraction]) -> bool:
    """Return whether a forward and a backward fraction have the same species over the same denominator."""
    forward_shapes = {(fraction.species, fraction.denominator) for fraction in forward}
    return any((fraction.species, fraction.denominator) in forward_shapes for fraction in backward)


def _is_sum_of_mass_action(terms: list[Term]) -> bool:
    """Return whether no term has a denominator, takes more molecules than its law reads, or is subtracted."""
    return not any(term.denominators or term.lacking or term.numerator.subtracted for term in terms)


def as_channel(term: Term) -> Channel:
    """Return the mass-action channel for a term that has no denominator, and takes only molecules that it reads."""
    products = Counter(term.numerator.reactants) - Counter(term.takes) + Counter(term.gives)
    return replace(term.numerator, products=dict(products))
