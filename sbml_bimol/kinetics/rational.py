"""This module writes a rational law as a sum of polynomials, each over a product of sums."""

from collections.abc import Set

from sbml_bimol.kinetics.algebra import PolynomialAlgebra, RuleLookup
from sbml_bimol.kinetics.polynomial import Monomial, Polynomial, add_all, from_variable, multiply, power
from sbml_bimol.network.expression import Call, Number
from sbml_bimol.network.values import InitialValues


class RationalAlgebra(PolynomialAlgebra):
    """This algebra can also divide by sums of species, such as the `K + S` of a Michaelis-Menten law.

    `expand` makes each such sum a variable, so that it can cancel, or stay as a factor of a denominator. A sum is
    *plain* if it is a polynomial in the species that holds no other sum, and no species divides it.

    Attributes:
        sums: The terms of each sum, by the variable that stands for it.
    """

    def __init__(self, values: InitialValues, rule_to_inline: RuleLookup, species: Set[str] | None = None) -> None:
        super().__init__(values, rule_to_inline, species)
        self.sums: dict[int, Polynomial] = {}
        self._variable_by_terms: dict[frozenset[tuple[Monomial, float]], int] = {}
        self._plain_sums: set[int] = set()

    def _represent_sum(self, terms: Polynomial) -> Polynomial:
        """Return a single variable for a sum of several terms. Equal sums of species get the same variable."""
        if len(terms) < 2:
            return terms
        variables = {variable for monomial in terms for variable, _ in monomial}
        if not any(map(self._is_species_or_sum, variables)):
            return self._as_variable(self.to_expr(terms))
        key = frozenset(terms.items())
        if key not in self._variable_by_terms:
            placeholder = Call("?sum", (Number(len(self.sums)),))
            sum_variable = self._variable_for(placeholder)
            self._variable_by_terms[key] = sum_variable
            self.sums[sum_variable] = terms
            if not self._common_factor(terms) and variables.isdisjoint(self.sums):
                self._plain_sums.add(sum_variable)
        return from_variable(self._variable_by_terms[key])

    def _is_species_or_sum(self, variable: int) -> bool:
        """Return whether a variable stands for a free species, or for a sum that holds one."""
        return variable in self.sums or self.species_of(variable) is not None

    def _common_factor(self, terms: Polynomial) -> Monomial:
        """Return the product of each species and sum to the lowest power that it has in any of the terms.

        That power is negative if a term divides by it, so the result includes the common denominator.
        """
        exponents_by_term = [dict(monomial) for monomial in terms]
        variables = {variable for monomial in terms for variable, _ in monomial if self._is_species_or_sum(variable)}
        factor = []
        for variable in sorted(variables):
            lowest = min(exponents.get(variable, 0) for exponents in exponents_by_term)
            if lowest:
                factor.append((variable, lowest))
        return tuple(factor)

    def as_single_product(self, terms: Polynomial) -> Polynomial:
        """Return terms as one product of powers of species and sums.

        One factor is the plain sum that is left once all terms are over one denominator.
        """
        extracted: Polynomial = {(): 1.0}
        while True:
            common = self._common_factor(terms)
            if not common:
                # Multiplying out the sums in the terms can bring another common factor to light.
                terms = self.normalise(terms)
                common = self._common_factor(terms)
            if not common:
                return multiply(extracted, self._represent_sum(terms))
            extracted = multiply(extracted, {common: 1.0})
            terms = multiply(terms, power({common: 1.0}, -1))

    def normalise(self, terms: Polynomial) -> Polynomial:
        """Return terms rewritten so that the only sums left in them are plain ones in denominators."""
        while True:
            # The smallest of these tuples goes first. So plain sums are multiplied out last, as they may still cancel.
            # Otherwise denominators come before numerators, and a sum comes before the older sums that it may hold.
            pending = [
                (variable in self._plain_sums, exponent > 0, -variable)
                for monomial in terms
                for variable, exponent in monomial
                if variable in self.sums and (exponent > 0 or variable not in self._plain_sums)
            ]
            if not pending:
                return terms
            _, in_numerator, negated_variable = min(pending)
            terms = self._substitute_sum(terms, -negated_variable, in_numerator=in_numerator)

    def _substitute_sum(self, terms: Polynomial, variable: int, *, in_numerator: bool) -> Polynomial:
        """Return terms with a sum multiplied out in their numerators, or else factored in their denominators."""
        replacement = self.sums[variable] if in_numerator else self.as_single_product(self.sums[variable])
        summands = []
        for monomial, number in terms.items():
            other_factors = dict(monomial)
            exponent = other_factors.pop(variable, 0)
            is_replaced = exponent > 0 if in_numerator else exponent < 0
            if is_replaced:
                summands.append(multiply({tuple(other_factors.items()): number}, power(replacement, exponent)))
            else:
                summands.append({monomial: number})
        return add_all(summands)

    def numerators_by_denominator(self, terms: Polynomial) -> dict[Monomial, Polynomial]:
        """Return the numerator over each product of sums, for terms that come from `normalise`."""
        numerators: dict[Monomial, Polynomial] = {}
        for monomial, number in terms.items():
            denominator = tuple((variable, -exponent) for variable, exponent in monomial if variable in self.sums)
            numerator = tuple((variable, exponent) for variable, exponent in monomial if variable not in self.sums)
            numerators.setdefault(denominator, {})[numerator] = number
        return numerators
