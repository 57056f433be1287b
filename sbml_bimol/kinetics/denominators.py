"""This module arranges a sum of species as the `Denominator` from which a gate is built.

The gate for a denominator of degree n runs n races. So each summand is laid out over n *places*, one for each race,
and each place holds one molecule of a species or the constant 1.
"""

from collections import Counter

from sbml_bimol import limits
from sbml_bimol.kinetics.algebra import PolynomialAlgebra
from sbml_bimol.kinetics.polynomial import Polynomial, degree
from sbml_bimol.kinetics.recognise import NotMassActionError
from sbml_bimol.kinetics.signs import never_negative
from sbml_bimol.network.model import Counts
from sbml_bimol.network.term import Denominator, Draws, Summand
from sbml_bimol.network.values import InitialValues

CAN_CHANGE_SIGN = "a denominator in its law can change sign"
TOO_MANY_TOKENS = f"its law would need more tokens than the limit of {limits.TOKENS}"

# A denominator with more summands is refused before they are laid out, and so before its tokens can be counted. The
# factor is a rule of thumb, which allows for summands that differ only in their last place and share all their tokens.
_MAX_SUMMANDS = 2 * limits.TOKENS


def build_denominator(algebra: PolynomialAlgebra, terms: Polynomial, values: InitialValues) -> Denominator:
    """Return a sum as a denominator, or raise `NotMassActionError` if it is too large or a summand may be negative."""
    coefficients = algebra.coefficients_by_species(terms)
    if len(coefficients) > _MAX_SUMMANDS or max(map(degree, coefficients)) > limits.TOKENS:
        raise NotMassActionError(TOO_MANY_TOKENS)
    layouts = _assign_places([algebra.species_counts(monomial) for monomial in coefficients])
    summands = []
    for draws, polynomial in zip(layouts, coefficients.values(), strict=True):
        coefficient = algebra.to_expr(polynomial)
        if not never_negative(coefficient, values):
            raise NotMassActionError(CAN_CHANGE_SIGN)
        summands.append(Summand(draws=draws, coefficient=coefficient, positive=values.of(coefficient) > 0))
    return Denominator(tuple(summands))


def _assign_places(products: list[Counts]) -> list[Draws]:
    """Return the layout of each product of species, chosen so that few different species share a place.

    The products are laid out greedily, from the highest degree down.
    """
    degrees = [sum(product.values()) for product in products]
    species_by_place: list[set[str]] = [set() for _ in range(max(degrees))]
    layouts: dict[int, Draws] = {}
    for index in sorted(range(len(products)), key=lambda index: -degrees[index]):
        layouts[index] = _place_product(products[index], species_by_place)
    return [layouts[index] for index in range(len(products))]


def _place_product(product: Counts, species_by_place: list[set[str]]) -> Draws:
    """Return the layout of one product, and add its species to `species_by_place`.

    Species that already have a place choose first. Each prefers a place that it has, and then the least crowded one.
    Among equally good places it gets the last, so that a token which takes it there meets it in no later race.
    """
    draws: list[str | None] = [None] * len(species_by_place)
    already_placed = set().union(*species_by_place)
    for species in sorted(Counter(product).elements(), key=lambda species: (species not in already_placed, species)):
        empty_places = [place for place, drawn in enumerate(draws) if drawn is None]
        best_place = min(
            empty_places,
            key=lambda place: (species not in species_by_place[place], len(species_by_place[place]), -place),
        )
        draws[best_place] = species
        species_by_place[best_place].add(species)
    return tuple(draws)
