"""This module finds the linear forms in laws that could be species, and writes laws in terms of such species.

A *complement* is a species whose amount is a total plus whole multiples of the amounts of other species, such as
`1 - M`. No spelling is looked for. A sum counts if it is linear in the species once its common factor is taken out.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from sbml_bimol import limits
from sbml_bimol.kinetics.polynomial import (
    Monomial,
    NotPolynomialError,
    Polynomial,
    add,
    add_all,
    multiply,
    negate,
    power,
    subtract,
)
from sbml_bimol.kinetics.restating.products import ProductAlgebra
from sbml_bimol.kinetics.signs import never_negative
from sbml_bimol.network.expression import Call, Expr, Symbol
from sbml_bimol.network.model import Counts, Reaction
from sbml_bimol.network.values import InitialValues, is_whole


@dataclass(frozen=True)
class Complement:
    """A linear form in the species. Two are equal if they have the same `formula`.

    Attributes:
        formula: Its value, in the units that the species `like` has in formulas.
        weights: The molecules that it gains with each molecule of another species. Most are negative.
        like: The species whose compartment and units it has.
        terms: The `formula` in the algebra that found it.
    """

    formula: Expr
    weights: Counts = field(compare=False)
    like: str = field(compare=False)
    terms: Polynomial = field(compare=False, repr=False)

    def change_by(self, reaction: Reaction, values: InitialValues) -> float:
        """Return the molecules that the complement gains when a reaction fires once."""
        return sum(self.weights.get(name, 0) * count for name, count in values.net_stoichiometry(reaction).items())


class Difference(NamedTuple):
    """A sum in a law that subtracts something, and whether the law divides by it."""

    total: Call
    is_divisor: bool


class ComplementFinder:
    """This class finds the complements that the laws of one model could use, and puts chosen ones into those laws."""

    def __init__(self, values: InitialValues) -> None:
        self._values = values
        self._network = values.network
        self._algebra = ProductAlgebra(values, self._network.free_species)

    # The forms that could be species

    def differences(self, formula: Expr, *, is_divisor: bool = False) -> Iterator[Difference]:
        """Yield the sums in a formula, and in the rules that it reads, that follow the species and subtract something.

        Functions are not looked into, since no complement would make them mass action.
        """
        formula = self._algebra.opened(formula)
        if not isinstance(formula, Call) or not self._algebra.follows_reactions(formula):
            return
        for operand, divides in self._operands(formula):
            yield from self.differences(operand, is_divisor=divides or (is_divisor and formula.op != "plus"))
        if formula.op == "plus" and self._count_negative(self._factored(formula)[1]):
            yield Difference(formula, is_divisor)

    def _operands(self, formula: Call) -> list[tuple[Expr, bool]]:
        """Return the operands that a rational law is built from, each with whether the formula divides by it."""
        if formula.op == "power":
            return [(formula.args[0], self._values.of(formula.args[1]) < 0)]
        if formula.op == "piecewise":  # The conditions stand between the branches.
            return [(branch, False) for branch in formula.args[::2]]
        if formula.op in ("plus", "times", "neg", "divide"):
            return [(arg, formula.op == "divide" and index == 1) for index, arg in enumerate(formula.args)]
        return []

    def candidates(self, difference: Difference) -> list[Complement]:
        """Return the complements that a difference could be written in, with the likeliest first.

        That is the difference itself or its negative. A divisor must keep a summand beside the complement, as in
        `K + (total - X)`, so its candidates each leave one out.
        """
        _, terms = self._factored(difference.total)
        linear = {monomial: number for monomial, number in terms.items() if self._is_linear(monomial)}
        forms = [linear, negate(linear)]
        if difference.is_divisor:
            positive = [monomial for monomial, number in linear.items() if number > 0]
            forms = [{monomial: number for monomial, number in linear.items() if monomial != out} for out in positive]
            if len(linear) < len(terms):
                forms.append(linear)
        complements = [complement for form in forms if (complement := self._as_complement(form))]
        return sorted(complements, key=lambda complement: -self._values.of(complement.formula))

    def _factored(self, total: Expr) -> tuple[Polynomial, Polynomial]:
        """Return the species that all terms of a sum have in common, and what is left of the terms without them.

        A sum with too many terms to multiply out is left with none.
        """
        try:
            terms = self._algebra.expand(total)
        except NotPolynomialError:
            return {}, {}
        exponents = [dict(self._algebra.split(monomial)[0]) for monomial in terms]
        common = []
        for variable in sorted(exponents[0]) if exponents else ():
            own = [each.get(variable, 0) for each in exponents]
            if min(own) > 0 or max(own) < 0:
                common.append((variable, min(own, key=abs)))
        factor: Polynomial = {tuple(common): 1.0}
        return factor, multiply(terms, power(factor, -1))

    def _is_linear(self, monomial: Monomial) -> bool:
        """Return whether a term reads no species, or just one to the first power."""
        following, _ = self._algebra.split(monomial)
        return not following or self._algebra.reacting_id(following) is not None

    def _as_complement(self, linear: Polynomial) -> Complement | None:
        """Return a linear form scaled so that its weights are the smallest whole numbers, or None if it has no such.

        The form must add and subtract. Its coefficients must differ by plain numbers, since a stoichiometry cannot
        follow a parameter.
        """
        coefficients = self._algebra.coefficients(linear)
        per_amount = {}
        for following, coefficient in coefficients.items():
            if name := self._algebra.reacting_id(following):
                per_amount[name] = multiply(coefficient, power(self._volume_of(name), -1))
        shared = {monomial for coefficient in per_amount.values() for monomial in coefficient}
        if len(shared) != 1 or not 0 < self._count_negative(linear) < len(coefficients):
            return None
        scale: Polynomial = {shared.pop(): 1.0}
        scale_value = self._values.of(self._algebra.to_expr(scale))
        if not 0 < abs(scale_value) < math.inf:
            return None
        sign = math.copysign(1.0, scale_value)
        numbers = {name: sign * sum(coefficient.values()) for name, coefficient in per_amount.items()}
        weights = _smallest_whole_multiples(numbers)
        if weights is None:
            return None
        like = min(weights, key=lambda name: (weights[name] > 0, abs(weights[name])))
        per_value = multiply(multiply(scale, self._volume_of(like)), {(): sign * numbers[like] / weights[like]})
        terms = multiply(linear, power(per_value, -1))
        terms = {monomial: round(number) if is_whole(number) else number for monomial, number in terms.items()}
        return Complement(formula=self._algebra.to_expr(terms), weights=weights, like=like, terms=terms)

    def _volume_of(self, name: str) -> Polynomial:
        """Return the factor from what a species' id means in formulas to its amount."""
        species = self._network.species[name]
        return {(): 1.0} if species.is_amount else self._algebra.factor(Symbol(species.compartment))

    def species_defined_as(self, complement: Complement) -> str | None:
        """Return a species whose assignment rule makes it the complement, in the same compartment, or else None."""
        like = self._network.species[complement.like]
        for name in self._network.assignment_rules:
            species = self._network.species.get(name)
            if species and (species.compartment, species.is_amount) == (like.compartment, like.is_amount):
                with suppress(NotPolynomialError):
                    is_same = not subtract(self._algebra.expand(Symbol(name)), complement.terms)
                    if is_same and species.conversion_factor == like.conversion_factor:
                        return name
        return None

    # Laws in terms of complements

    def rewritten(self, formula: Expr, complements: Mapping[str, Complement]) -> Expr:
        """Return a formula in which each difference that can do so reads complements, and no longer subtracts.

        `complements` has them by their ids. A rule is opened only if something in it is replaced.
        """
        if isinstance(formula, Symbol) and formula.id in complements:
            return formula
        opened = self._algebra.opened(formula)
        if not isinstance(opened, Call) or not self._algebra.follows_reactions(opened):
            return formula
        operands = [operand for operand, _ in self._operands(opened)]
        args = tuple(self.rewritten(arg, complements) if arg in operands else arg for arg in opened.args)
        with_inner = formula if args == opened.args else Call(opened.op, args)
        if opened.op == "plus" and self._subtracts(Call("plus", args), complements):
            return self._without_subtraction(opened, complements) or with_inner
        return with_inner

    def _subtracts(self, total: Call, complements: Mapping[str, Complement]) -> bool:
        """Return whether a sum has a negative term, if each complement in it counts as a species."""
        algebra = ProductAlgebra(self._values, self._network.free_species | complements.keys())
        try:
            return any(
                self._is_negative(each, algebra) for each in algebra.coefficients(algebra.expand(total)).values()
            )
        except NotPolynomialError:
            return False

    def resolves(self, difference: Difference, complements: Sequence[Complement]) -> bool:
        """Return whether a difference can be written in some complements without any subtraction."""
        by_id = {f"#{index}": complement for index, complement in enumerate(complements)}
        rewritten = self.rewritten(difference.total, by_id)
        return rewritten != difference.total and not self._subtracts(Call("plus", (rewritten,)), by_id)

    def _without_subtraction(self, total: Call, complements: Mapping[str, Complement]) -> Expr | None:
        """Return a sum as multiples of complements and other terms that all have one sign, or None if it is no such."""
        common, terms = self._factored(total)
        for sign in (1.0, -1.0):
            positive = self._as_positive_terms(multiply(terms, {(): sign}), complements)
            if positive and len(positive) == 1:
                return self._algebra.to_expr(multiply(multiply(common, positive), {(): sign}))
            if positive:
                in_brackets = self._algebra.factor(self._algebra.to_expr(positive))
                return self._algebra.to_expr(multiply(multiply(common, in_brackets), {(): sign}))
        return None

    def _as_positive_terms(self, terms: Polynomial, complements: Mapping[str, Complement]) -> Polynomial | None:
        """Take multiples of complements out of a sum until nothing is subtracted. Return None if that gets stuck."""
        taken_out = []
        while negative_count := self._count_negative(terms):
            options = [
                (subtract(terms, multiply(multiple, complement.terms)), multiple, name)
                for name, complement in complements.items()
                for multiple in self._cancelling_multiples(terms, complement)
            ]
            best = min(options, key=lambda option: (self._count_negative(option[0]), len(option[0])), default=None)
            if best is None or self._count_negative(best[0]) >= negative_count:
                return None
            terms, multiple, name = best
            taken_out.append(multiply(multiple, self._algebra.factor(Symbol(name))))
        return add(terms, add_all(taken_out)) if taken_out else None

    def _cancelling_multiples(self, terms: Polynomial, complement: Complement) -> Iterator[Polynomial]:
        """Yield each positive multiple of a complement that has as much of one species as a sum has."""
        in_sum = self._algebra.coefficients(terms)
        for following, own in self._algebra.coefficients(complement.terms).items():
            if following and following in in_sum:
                multiple = multiply(in_sum[following], power(own, -1))
                if not self._is_negative(multiple, self._algebra):
                    yield multiple

    def _count_negative(self, terms: Polynomial) -> int:
        """Return how many products of species, the empty one too, have a coefficient that may be negative in a sum."""
        return sum(self._is_negative(each, self._algebra) for each in self._algebra.coefficients(terms).values())

    def _is_negative(self, coefficient: Polynomial, algebra: ProductAlgebra) -> bool:
        """Return whether a coefficient is negative, or could become so."""
        return not never_negative(algebra.to_expr(coefficient), self._values)


def _smallest_whole_multiples(numbers: Mapping[str, float]) -> Counts | None:
    """Return the smallest whole numbers in the same ratios and with the same signs, or None if they would be large."""
    smallest = min(map(abs, numbers.values()))
    ratios = {
        name: Fraction(number / smallest).limit_denominator(limits.REACTION_ORDER) for name, number in numbers.items()
    }
    multiple = math.lcm(*(ratio.denominator for ratio in ratios.values()))
    if not all(is_whole(multiple * number / smallest) for number in numbers.values()):
        return None
    weights = {name: int(multiple * ratio) for name, ratio in ratios.items()}
    return weights if max(map(abs, weights.values())) <= limits.REACTION_ORDER else None
