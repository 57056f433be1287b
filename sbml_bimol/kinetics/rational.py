"""Rational laws, as polynomials over products of sums."""

from collections.abc import Callable

from sbml_bimol.kinetics.polynomial import Algebra, Monomial, Polynomial, add_up, multiply, power
from sbml_bimol.network.expression import Call, Expr, Number
from sbml_bimol.network.values import InitialValues


class Fractions(Algebra):
    """A sum that holds a species is a variable too, so that it can cancel, or stay as a factor of a denominator.

    A *plain* sum is a polynomial in the species, none of which divides it.
    """

    def __init__(self, values: InitialValues, opened: Callable[[str], Expr | None]) -> None:
        super().__init__(values, opened)
        self.sums: dict[int, Polynomial] = {}
        self._names: dict[frozenset[tuple[Monomial, float]], Polynomial] = {}
        self._plain: set[int] = set()

    def _varies(self, variable: int) -> bool:
        return variable in self.sums or self.species_of(variable) is not None

    def _sum(self, terms: Polynomial) -> Polynomial:
        if len(terms) < 2:
            return terms
        if not any(self._varies(variable) for monomial in terms for variable, _ in monomial):
            return self.variable(self.to_expr(terms))
        if (key := frozenset(terms.items())) not in self._names:
            self._names[key] = named = self.variable(Call("?sum", (Number(len(self._names)),)))
            (((variable, _),),) = named
            self.sums[variable] = terms
            if not self._common(terms) and self.sums.keys().isdisjoint(v for each in terms for v, _ in each):
                self._plain.add(variable)
        return self._names[key]

    def _common(self, terms: Polynomial) -> Monomial:
        """The lowest power of each species and sum."""
        exponents = [dict(monomial) for monomial in terms]
        variables = sorted({variable for each in exponents for variable in each if self._varies(variable)})
        return tuple((v, least) for v in variables if (least := min(each.get(v, 0) for each in exponents)))

    def factored(self, terms: Polynomial) -> Polynomial:
        """As one product: of species, sums, and a plain sum that is left once all are over one denominator."""
        outside: Polynomial = {(): 1.0}
        while common := self._common(terms) or self._common(terms := self.settled(terms)):
            outside = multiply(outside, {common: 1.0})
            terms = multiply(terms, power({common: 1.0}, -1))
        return multiply(outside, self._sum(terms))

    def settled(self, terms: Polynomial) -> Polynomial:
        """With no sums left but plain ones that divide. Those that can still cancel are opened last."""
        while pending := [
            (variable in self._plain, exponent > 0, -variable)
            for monomial in terms
            for variable, exponent in monomial
            if variable in self.sums and (exponent > 0 or variable not in self._plain)
        ]:
            _, above, variable = min(pending)
            terms = self._replaced(terms, -variable, above)
        return terms

    def _replaced(self, terms: Polynomial, variable: int, above: bool) -> Polynomial:
        value = self.sums[variable] if above else self.factored(self.sums[variable])
        parts = []
        for monomial, number in terms.items():
            rest = dict(monomial)
            exponent = rest.pop(variable) if rest.get(variable, 0) * (1 if above else -1) > 0 else 0
            part = {tuple(rest.items()): number}
            parts.append(multiply(part, power(value, exponent)) if exponent else part)
        return add_up(parts)

    def by_denominator(self, terms: Polynomial) -> dict[Monomial, Polynomial]:
        """For `settled` terms: the numerator over each product of sums."""
        groups: dict[Monomial, Polynomial] = {}
        for monomial, number in terms.items():
            below = tuple((variable, -exponent) for variable, exponent in monomial if variable in self.sums)
            groups.setdefault(below, {})[tuple(item for item in monomial if item[0] not in self.sums)] = number
        return groups
