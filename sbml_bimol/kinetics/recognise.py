"""This module decides whether a reaction is mass action, and if so with which reactants and coefficient."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sbml_bimol.kinetics.algebra import PolynomialAlgebra
from sbml_bimol.kinetics.guards import UnguardedLaw
from sbml_bimol.kinetics.polynomial import (
    Monomial,
    NotPolynomialError,
    Polynomial,
    degree,
    has_negative_exponent,
    multiply,
    negate,
    subtract,
)
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, operators, symbols
from sbml_bimol.network.model import Counts, Reaction
from sbml_bimol.network.values import InitialValues, is_whole

NESTED_TOO_DEEPLY = "the rules that its law reads are nested too deeply"
DIVIDES_BY_SPECIES = "its law divides by a species"
LAW_IS_ZERO = "its law is zero"
_SEVERAL_TERMS = "its law is a sum of several terms"


class NotMassActionError(Exception):
    """A reaction cannot be read in the form that was asked for. The message completes "it stays because ..."."""


class NoPolynomialLawError(NotMassActionError):
    """A law is no polynomial in the species, so it is not a sum of mass-action terms either."""


class Stoichiometry(NamedTuple):
    """The whole numbers of molecules that a reaction lists on its two sides, fixed species included."""

    reactants: Counts
    products: Counts

    def in_direction(self, *, backward: bool) -> "Stoichiometry":
        """Return the stoichiometry of one direction of the reaction. Going backward swaps the sides."""
        return Stoichiometry(reactants=self.products, products=self.reactants) if backward else self

    def fixed_reactants(self, free_species: frozenset[str]) -> Counts:
        """Return the listed reactants that no reaction changes."""
        return {species: count for species, count in self.reactants.items() if species not in free_species}

    def unlisted_repeats(self, in_law: Counts) -> tuple[str, ...]:
        """Return the species whose exponent in a law is above 1, and above their stoichiometry as reactants."""
        return tuple(species for species, count in in_law.items() if count > max(self.reactants.get(species, 0), 1))


class CheckedReaction(NamedTuple):
    """The law and the stoichiometry of a reaction on which algebra can be done."""

    law: Expr
    stoichiometry: Stoichiometry


class _MassActionTerm(NamedTuple):
    """A coefficient times a product of species."""

    species: Monomial
    coefficient: Polynomial
    falling: bool  # The law spells a repeated species as X*(X-1), and not as X*X.

    @property
    def negative(self) -> bool:
        """Whether the law subtracts the whole term."""
        return all(number < 0 for number in self.coefficient.values())


class MassActionRecogniser:
    """This class reads the reactions of one model as mass action, however their laws are written."""

    def __init__(self, values: InitialValues) -> None:
        network = values.network
        self._values = values
        self._network = network
        # The rules of these ids read a free species, and so may hide a part of a law.
        self._inlinable = network.dependents(network.free_species) - network.free_species
        self._inlinable -= network.marks.coefficients | network.compartments.keys()
        self._rule_is_product: dict[str, bool] = {}
        self._algebra_inlining_products = PolynomialAlgebra(values, self._product_rule)
        self._algebra_inlining_parameters = PolynomialAlgebra(values, self.rule_to_inline)

    def channels(self, reaction: Reaction) -> list[Channel]:
        """Return a channel for each direction in a reaction's law, forward first, or raise `NotMassActionError`.

        A law that reads rules is tried twice: with only those inlined that hide a product of species, and then with
        the rules of all parameters too. The reading of the higher order wins, or the first if they are level.
        """
        law, stoichiometry = self.check_reaction(reaction)
        unguarded = UnguardedLaw(self._values, law)
        algebras = [self._algebra_inlining_products]
        if self._inlinable.intersection(symbols(law)):
            algebras.append(self._algebra_inlining_parameters)
        readings = []
        refusal = NotMassActionError()
        for algebra in algebras:
            try:
                readings.append(self._read_channels(algebra, reaction, unguarded, stoichiometry))
            except NotMassActionError as error:
                refusal = error
            except NotPolynomialError as error:
                refusal = NoPolynomialLawError(str(error))
            except RecursionError:
                refusal = NoPolynomialLawError(NESTED_TOO_DEEPLY)
        if not readings:
            raise refusal
        return max(readings, key=lambda channels: sum(channel.order for channel in channels))

    def check_reaction(self, reaction: Reaction) -> CheckedReaction:
        """Return a reaction's law and stoichiometry, or raise `NotMassActionError` if they allow no algebra."""
        if reaction.law is None:
            raise NotMassActionError("it has no rate law")
        stoichiometry = self._whole_stoichiometry(reaction)
        if unknown := sorted(op[1:] for op in operators(reaction.law) if op.startswith("?")):
            raise NotMassActionError(f"its law calls `{unknown[0]}`, which has no usable definition")
        names = symbols(reaction.law)
        if undeclared := [name for name in names if not self._network.declares(name)]:
            raise NotMassActionError(f"its law names `{undeclared[0]}`, which the model does not declare")
        if not self._network.circular.isdisjoint(names):
            raise NotMassActionError("the rules that its law reads are circular")
        return CheckedReaction(law=reaction.law, stoichiometry=stoichiometry)

    def _whole_stoichiometry(self, reaction: Reaction) -> Stoichiometry:
        """Return the stoichiometry, or raise `NotMassActionError` unless it is constant, whole and positive."""
        participants = reaction.reactants + reaction.products
        if any(participant.variable for participant in participants):
            raise NotMassActionError("its stoichiometry is variable")
        listed = [participant.species for participant in participants]
        if undeclared := [species for species in listed if species not in self._network.species]:
            raise NotMassActionError(f"it names the species `{undeclared[0]}`, which the model does not declare")
        reactants = self._values.side(reaction.reactants)
        products = self._values.side(reaction.products)
        if not all(is_whole(count) and count > 0 for count in (*reactants.values(), *products.values())):
            raise NotMassActionError("its stoichiometry is fractional, negative or missing")
        return Stoichiometry(reactants=_rounded(reactants), products=_rounded(products))

    def rule_to_inline(self, name: str) -> Expr | None:
        """Return the rule to put in the place of an id, or None to leave the id as it is.

        A parameter's rule is inlined if it reads a free species. A species' rule must also be a product of species.
        """
        if name not in self._inlinable:
            return None
        if name in self._network.species:
            return self._product_rule(name)
        return self._network.definitions[name]

    def _product_rule(self, name: str) -> Expr | None:
        """Return the rule for an id if it is a coefficient times a product of free species, and None otherwise."""
        if name not in self._inlinable:
            return None
        rule = self._network.definitions[name]
        if name not in self._rule_is_product:
            self._rule_is_product[name] = False  # Storing this first ends a cycle of rules.
            algebra = self._algebra_inlining_products
            try:
                monomials = algebra.coefficients_by_species(algebra.expand(rule))
            except NotPolynomialError:
                return None
            if len(monomials) == 1:
                (species,) = monomials
                self._rule_is_product[name] = bool(species) and not has_negative_exponent(species)
        return rule if self._rule_is_product[name] else None

    def _read_channels(
        self, algebra: PolynomialAlgebra, reaction: Reaction, unguarded: UnguardedLaw, stoichiometry: Stoichiometry
    ) -> list[Channel]:
        """Return the channels that one algebra finds in a law. Raise `NotMassActionError` or `NotPolynomialError`."""
        terms = _one_or_two_terms(algebra, algebra.expand(unguarded.law))
        terms.sort(key=lambda term: term.negative)
        if len(terms) == 2:
            self._check_opposite_directions(algebra, reaction, terms, stoichiometry)
        channels = [self._build_channel(algebra, reaction, term, stoichiometry) for term in terms]
        if unguarded.guarded_species and not unguarded.matches_original(channels):
            raise NotMassActionError(f"its law is cut off at some amounts of {unguarded.guarded_species[0]}")
        return channels

    def _check_opposite_directions(
        self, algebra: PolynomialAlgebra, reaction: Reaction, terms: list[_MassActionTerm], stoichiometry: Stoichiometry
    ) -> None:
        """Raise `NotMassActionError` unless two terms are a forward rate and a backward rate, in that order."""
        forward, backward = terms
        if forward.negative or not backward.negative:
            raise NotMassActionError(_SEVERAL_TERMS)
        forward_species = algebra.species_counts(forward.species)
        backward_species = algebra.species_counts(backward.species)
        # On an irreversible reaction, k*(N - X) and k*X*(1 - X/K) are one propensity, not two that cancel.
        are_separate = forward_species and backward_species and forward_species.keys().isdisjoint(backward_species)
        new_products = (self._network.free_species & stoichiometry.products.keys()) - stoichiometry.reactants.keys()
        if not reaction.reversible and not are_separate:
            reason = "its law is a difference, but the reaction is irreversible"
        elif new_products and new_products.isdisjoint(backward_species):
            reason = "its law subtracts a term that is no reverse rate"
        else:
            return
        raise NotMassActionError(reason + self._falling_factorial_hint(forward_species, backward_species))

    def _falling_factorial_hint(self, added: Counts, subtracted: Counts) -> str:
        """Return a clause on why a difference like `X*X - X` is no falling factorial, or "" if it is unlike that."""
        if added.keys() != subtracted.keys() or sum(added.values()) != sum(subtracted.values()) + 1:
            return ""
        if self._values.molecules.are_possible:
            cause = "the number is not one molecule in its compartment"
        else:
            cause = "its amounts are not whole"
        return f"; it has a factor such as X*(X - 1), but {cause}"

    def _build_channel(
        self, algebra: PolynomialAlgebra, reaction: Reaction, term: _MassActionTerm, stoichiometry: Stoichiometry
    ) -> Channel:
        """Return the channel for a term, which runs backward if the term is negative.

        Molecules that the law reads beyond the listed reactants are catalysts, and are put on both sides.
        """
        listed = stoichiometry.in_direction(backward=term.negative)
        in_law = algebra.species_counts(term.species)
        self._check_law_reads_reactants(listed.reactants, in_law, backward=term.negative)
        reactants = in_listed_order(in_law, listed.reactants)
        products = dict(listed.products)
        for species, count in reactants.items():
            catalysts = count - listed.reactants.get(species, 0)
            if catalysts:
                products[species] = products.get(species, 0) + catalysts
        return Channel(
            reaction=reaction.id,
            backward=term.negative,
            reactants=reactants,
            products=products,
            coefficient=algebra.to_expr(negate(term.coefficient) if term.negative else term.coefficient),
            falling=term.falling,
            fixed=listed.fixed_reactants(self._network.free_species),
            unlisted=listed.unlisted_repeats(reactants),
        )

    def _check_law_reads_reactants(self, listed: Counts, in_law: Counts, *, backward: bool) -> None:
        """Raise `NotMassActionError` if more molecules of a free species are listed than the law's order in it."""
        for species, count in listed.items():
            if species in self._network.free_species and count > in_law.get(species, 0):
                direction = "reverse " if backward else ""
                raise NotMassActionError(
                    f"its stoichiometry is above the order of its {direction}law: it takes {count} {species}, "
                    f"but the law is of order {in_law.get(species, 0)} in {species}"
                )


def in_listed_order(in_law: Counts, listed: Counts) -> Counts:
    """Return the species of a law with the `listed` ones first, in their order, and the others sorted by id."""
    return {species: in_law[species] for species in (*listed, *sorted(in_law)) if species in in_law}


def _rounded(counts: Mapping[str, float]) -> Counts:
    """Return counts as integers."""
    return {species: round(count) for species, count in counts.items()}


def _one_or_two_terms(algebra: PolynomialAlgebra, law: Polynomial) -> list[_MassActionTerm]:
    """Return the one or two mass-action terms that add up to a law, or raise `NotMassActionError`."""
    monomials = algebra.coefficients_by_species(law)
    if any(map(has_negative_exponent, monomials)):
        raise NotMassActionError(DIVIDES_BY_SPECIES)
    if not law:
        raise NotMassActionError(LAW_IS_ZERO)
    readings = list(_split_off_leading_term(algebra, law))
    for term, remainder in readings:
        # A negative falling factorial, such as X*(1 - X), is logistic growth and not a backward reaction.
        if not remainder and not (term.falling and term.negative):
            return [term]
    for first, remainder in readings:
        if not remainder:  # The negative falling factorial that was passed over above.
            continue
        for second, left_over in _split_off_leading_term(algebra, remainder):
            if not left_over and (first.falling or second.falling or len(monomials) == 2):
                return [first, second]
    raise NotMassActionError(_SEVERAL_TERMS)


def _split_off_leading_term(
    algebra: PolynomialAlgebra, law: Polynomial
) -> Iterator[tuple[_MassActionTerm, Polynomial]]:
    """Yield a law's term of the highest order with the remainder of the law, as a power and as falling factorials.

    The law must not be zero.
    """
    coefficients = algebra.coefficients_by_species(law)
    species = max(coefficients, key=degree)
    coefficient = coefficients[species]
    as_power = _MassActionTerm(species=species, coefficient=coefficient, falling=False)
    yield as_power, subtract(law, multiply(coefficient, {species: 1.0}))
    if len(coefficients) > 1:
        for falling_factorial in algebra.falling_factorials(species):
            yield as_power._replace(falling=True), subtract(law, multiply(coefficient, falling_factorial))
