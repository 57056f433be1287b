"""This module multiplies rate laws out, so that mass action is recognised by algebra and not by how it is written."""

import math
from collections.abc import Callable, Iterator, Set

from sbml_bimol import limits
from sbml_bimol.kinetics.polynomial import (
    Monomial,
    NotPolynomialError,
    Polynomial,
    add,
    from_variable,
    multiply,
    negate,
    power,
)
from sbml_bimol.network.expression import ONE, ZERO, Call, Expr, Number, Symbol, divide, plus, product, symbols, times
from sbml_bimol.network.values import InitialValues, is_whole

# Such a function returns the rule to put in the place of an id, or None to leave the id as it is.
RuleLookup = Callable[[str], Expr | None]

# A larger exponent is not taken for a number of molecules. From about here on, `is_whole` accepts any number, as its
# tolerance is one part in a billion.
_MAX_EXPONENT = 10**9

# Up to this exponent, a factor of a coefficient is written out as k*k*k, since a bare exponent has no units. It is a
# rule of thumb, which trades clean units against the length of the formula.
_MAX_WRITTEN_REPEATS = 12


class PolynomialAlgebra:
    """This class turns formulas into polynomials in the free species, and polynomials back into formulas.

    Any other part of a formula, such as a parameter or `sin(time)`, becomes a variable that is never looked into.
    Variables are numbered as they are met, so a polynomial has a meaning only for the algebra that made it.
    """

    def __init__(self, values: InitialValues, rule_to_inline: RuleLookup, species: Set[str] | None = None) -> None:
        """`species` are the ids that count as free species, if they are not just the model's own."""
        self._values = values
        self._rule_to_inline = rule_to_inline
        self._free_species = values.network.free_species if species is None else species
        self._variable_by_formula: dict[Expr, int] = {}
        self._formula_by_variable: list[Expr] = []
        self._expanded_rules: dict[str, Polynomial] = {}

    def expand(self, expr: Expr, *, bare_numbers: bool = False) -> Polynomial:
        """Return a formula multiplied out, or raise `NotPolynomialError`.

        A zero or a number with units normally becomes a variable, so that it is written back as it was. With
        `bare_numbers` it is a plain number, as the 1 of `X - 1` must be for a falling factorial to be recognised.
        """
        if isinstance(expr, Number):
            return self._expand_number(expr, bare=bare_numbers)
        if isinstance(expr, Symbol):
            return self._expand_symbol(expr)
        if expr.op == "times":
            total: Polynomial = {(): 1.0}
            for factor in expr.args:
                total = multiply(total, self.expand(factor, bare_numbers=bare_numbers))
            return total
        if expr.op == "neg":
            return negate(self.expand(expr.args[0], bare_numbers=not self._reads_species(expr)))
        if expr.op == "divide":
            numerator = self.expand(expr.args[0], bare_numbers=bare_numbers)
            return multiply(numerator, power(self.expand(expr.args[1]), -1))
        if not self._reads_species(expr):
            return self._as_variable(expr)
        if expr.op == "plus":
            total = {}
            for term in expr.args:
                total = add(total, self.expand(term, bare_numbers=term == ZERO))  # An added zero is dropped.
            return self._represent_sum(total)
        if expr.op == "power":
            return power(self.expand(expr.args[0]), self._whole_exponent(expr.args[1]))
        if expr.op == "root":
            return power(self.expand(expr.args[1]), self._whole_exponent(divide(ONE, expr.args[0])))
        if expr.op == "piecewise" and not any(map(self._reads_species, expr.args[1::2])):
            return self._expand_piecewise(expr)
        raise NotPolynomialError(f"its law has a species inside `{expr.op.lstrip('?')}`")

    def _expand_number(self, number: Number, *, bare: bool) -> Polynomial:
        """Return a number as a constant, or as a variable if it must be written back as it is."""
        if not math.isfinite(number.value):
            return self._as_variable(number)
        if not bare and (number.units or number.value == 0):
            return self._as_variable(number)
        return {(): number.value} if number.value else {}

    def _expand_symbol(self, symbol: Symbol) -> Polynomial:
        """Return an id as a variable, or the expansion of its rule if that is to be inlined."""
        if symbol.id in self._values.network.marks.molecules:  # An earlier conversion wrote it for the 1 of X - 1.
            return {(): self._values(symbol.id)}
        rule = self._rule_to_inline(symbol.id)
        if rule is None:
            return self._as_variable(symbol)
        if symbol.id not in self._expanded_rules:
            self._expanded_rules[symbol.id] = self.expand(rule)
        return self._expanded_rules[symbol.id]

    def _expand_piecewise(self, expr: Call) -> Polynomial:
        """Return the sum of the branches of a `piecewise`, each times a switch that is 1 while that branch holds."""
        total: Polynomial = {}
        branch_indices = range(0, len(expr.args), 2)  # The conditions stand between them.
        for chosen in branch_indices:
            branch = expr.args[chosen]
            if isinstance(branch, Number) and branch.value == 0:
                continue
            switch_args = list(expr.args)
            for index in branch_indices:
                switch_args[index] = ONE if index == chosen else ZERO
            switch = Call("piecewise", tuple(switch_args))
            total = add(total, multiply(self.expand(branch), self._as_variable(switch)))
        return self._represent_sum(total)

    def _represent_sum(self, terms: Polynomial) -> Polynomial:
        """Return what stands for a sum in the formula around it. That is the sum itself, unless a subclass differs."""
        return terms

    def _whole_exponent(self, expr: Expr) -> int:
        """Return the value of an exponent, or raise `NotPolynomialError` unless it is a constant whole number."""
        if not self._values.network.is_constant(expr):
            raise NotPolynomialError("an exponent in its law can change")
        value = self._values.of(expr)
        reason = f"its law has the exponent {value:g}, which is no whole number of molecules"
        if not abs(value) <= _MAX_EXPONENT:
            raise NotPolynomialError(reason)
        if not is_whole(value):
            # Zero would take the species out of the law, and so is no way out.
            nearest = math.copysign(max(math.floor(abs(value) + 0.5), 1), value)
            raise NotPolynomialError(f"{reason}; the nearest whole exponent is {nearest:g}")
        return round(value)

    def _reads_species(self, expr: Expr) -> bool:
        """Return whether a formula names a free species, or an id whose rule is inlined."""
        return any(name in self._free_species or self._rule_to_inline(name) is not None for name in symbols(expr))

    def _variable_for(self, expr: Expr) -> int:
        """Return the variable that stands for a formula, and number a new one if there is none yet."""
        if expr not in self._variable_by_formula:
            self._variable_by_formula[expr] = len(self._formula_by_variable)
            self._formula_by_variable.append(expr)
        return self._variable_by_formula[expr]

    def _as_variable(self, expr: Expr) -> Polynomial:
        """Return the polynomial that consists of the variable for a formula."""
        return from_variable(self._variable_for(expr))

    def species_of(self, variable: int) -> str | None:
        """Return the free species that a variable stands for, or None if it stands for something else."""
        expr = self._formula_by_variable[variable]
        return expr.id if isinstance(expr, Symbol) and expr.id in self._free_species else None

    def species_counts(self, monomial: Monomial) -> dict[str, int]:
        """Return the exponent of each species in a monomial that holds nothing but species."""
        return {self.species_of(variable) or "": exponent for variable, exponent in monomial}

    def coefficients_by_species(self, polynomial: Polynomial) -> dict[Monomial, Polynomial]:
        """Return the coefficient of each product of species, as a polynomial in the other variables."""
        coefficients: dict[Monomial, Polynomial] = {}
        for monomial, number in polynomial.items():
            species = tuple((variable, exponent) for variable, exponent in monomial if self.species_of(variable))
            others = tuple((variable, exponent) for variable, exponent in monomial if not self.species_of(variable))
            coefficients.setdefault(species, {})[others] = number
        return coefficients

    def falling_factorials(self, monomial: Monomial) -> Iterator[Polynomial]:
        """Yield a product of species with X*(X-1) in the place of X*X, and so on for higher powers.

        One molecule of a concentration is 1/V. The first result has the volume V as an id, and the second as a number.
        There are none if no species repeats, if one repeats beyond `limits.REACTION_ORDER`, or if the amounts cannot be
        counts.
        """
        highest_exponent = max((exponent for _, exponent in monomial), default=0)
        if not (self._values.molecules.are_possible and 1 < highest_exponent <= limits.REACTION_ORDER):
            return
        exponents = self.species_counts(monomial)
        for volume_as_number in (False, True):
            total: Polynomial = {(): 1.0}
            for species, exponent in exponents.items():
                molecule = self._one_molecule(species, volume_as_number=volume_as_number)
                for taken in range(exponent):
                    total = multiply(total, add(self._as_variable(Symbol(species)), molecule, scale=-taken))
            yield total

    def _one_molecule(self, name: str, *, volume_as_number: bool) -> Polynomial:
        """Return the value that a species has in formulas when there is one molecule of it.

        With `volume_as_number`, a constant volume is put in by its value, where zero counts as 1.
        """
        network = self._values.network
        species = network.species[name]
        if species.is_amount:
            return {(): 1.0}
        volume = Symbol(species.compartment)
        if volume_as_number and network.is_constant(volume):
            return {(): 1.0 / (self._values(volume.id) or 1.0)}
        return power(self._as_variable(volume), -1)

    def to_expr(self, polynomial: Polynomial) -> Expr:
        """Return a polynomial as a formula."""
        return plus(*(self._term_to_expr(monomial, number) for monomial, number in polynomial.items()))

    def _term_to_expr(self, monomial: Monomial, number: float) -> Expr:
        """Return `number * monomial` as a formula."""
        factors: dict[Expr, int] = {}
        for variable, exponent in monomial:
            base = self._formula_by_variable[variable]
            if abs(exponent) > _MAX_WRITTEN_REPEATS:
                factors[Call("power", (base, Number(exponent)))] = 1
            else:
                factors[base] = exponent
        if 0 < number < 1 and is_whole(1 / number):  # Written as a decimal, 1/6 would lose digits.
            return divide(product(factors), Number(round(1 / number)))
        return times(Number(number), product(factors))
