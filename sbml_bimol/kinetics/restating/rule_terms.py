"""This module infers reactions from rate rules, after Fages, Gay and Soliman (2015).

Each rule is written as a sum of terms. The terms that are whole multiples of each other, across all rules, are one
reaction. A term is *well formed* if it vanishes with the variable that it lowers, so that it can consume that variable.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from sbml_bimol.kinetics.polynomial import (
    Monomial,
    NotPolynomialError,
    Polynomial,
    add_all,
    count_negative_terms,
    multiply,
    power,
)
from sbml_bimol.kinetics.rational import RationalAlgebra
from sbml_bimol.kinetics.restating.products import ProductAlgebra
from sbml_bimol.network.expression import Call, Expr, Symbol, call, product, walk
from sbml_bimol.network.model import Counts
from sbml_bimol.network.values import InitialValues, is_whole

# A term that is more than this many times another gets a reaction of its own. Such a factor converts between units, and
# as a stoichiometry it would soon be beyond the integers that simulators keep it in.
_MAX_STOICHIOMETRY = 1000

# Such a function returns 1 for a coefficient that is never negative, -1 for a negative constant, and else 0.
SignTest = Callable[[Expr], int]


class RuleError(Exception):
    """A rate rule cannot be written as reactions. The message completes "it stays because ...".

    Attributes:
        variable: The id that the rule sets.
    """

    def __init__(self, variable: str, reason: str) -> None:
        super().__init__(reason)
        self.variable = variable


@dataclass(frozen=True)
class RuleReaction:
    """An irreversible reaction that stands for one term in each of some rate rules.

    Attributes:
        reactants: The molecules that it takes, and the catalysts of a mass-action law.
        products: The molecules that it leaves.
        law: Its rate, in amounts.
    """

    reactants: Counts
    products: Counts
    law: Expr

    @property
    def variables(self) -> list[str]:
        """The ids that it changes."""
        return [
            name for name in {**self.reactants, **self.products} if self.reactants.get(name) != self.products.get(name)
        ]


def infer_reactions(values: InitialValues, variables: Sequence[str], sign_of: SignTest) -> list[RuleReaction]:
    """Return reactions that change some variables just as their rate rules do, or raise `RuleError`."""
    return _RuleSplitter(values, variables, sign_of).reactions()


class _RuleSplitter:
    """This class splits the rate rules of some variables into terms, and gathers the terms into reactions."""

    def __init__(self, values: InitialValues, variables: Sequence[str], sign_of: SignTest) -> None:
        self._network = values.network
        self._variables = variables
        self._algebra = ProductAlgebra(values, self._network.free_species | set(variables))
        self._sign_of = cache(sign_of)
        self._is_sound_difference = cache(self._never_negative_by_algebra)
        self._kept_sums: set[Call] = set()

    def reactions(self) -> list[RuleReaction]:
        """Return the reactions, in the order in which the rules first mention their terms."""
        self._keep_differences_that_must_stay_whole()
        multiples_by_term: dict[Monomial, dict[str, float]] = {}
        for name in self._variables:
            for monomial, number in self._with_signs_taken_out(name, self._terms_in_amounts(name)).items():
                multiples_by_term.setdefault(monomial, {})[name] = number
        return [
            reaction
            for term, multiples in multiples_by_term.items()
            for reaction in self._reactions_of(term, multiples)
        ]

    # Which brackets are opened

    def _keeps_brackets(self, total: Call) -> bool:
        """Return whether a sum stays one factor of a term.

        A sum that follows no reaction is opened only if all its terms are positive constants, as in `(k1 + k2)*X`.
        """
        if self._algebra.follows_reactions(total):
            return total in self._kept_sums or self._is_sound_difference(total)
        values = self._algebra.values
        return not (self._network.is_constant(total) and all(values.of(term) >= 0 for term in total.args))

    def _never_negative_by_algebra(self, total: Call) -> bool:
        """Return whether a difference has only positive terms once it is over one denominator, as `1 - X/(K + X)` has.

        As reactions of their own, its terms would be larger than it is, which would magnify their errors.
        """
        try:
            if not count_negative_terms(self._algebra.expand(total)):
                return False
            rational = RationalAlgebra(
                self._algebra.values, lambda name: self._algebra.definition(Symbol(name)), self._algebra.reacting
            )
            combined = rational.normalise(rational.as_single_product(rational.normalise(rational.expand(total))))
        except NotPolynomialError:
            return False
        return not count_negative_terms(combined)

    def _keep_differences_that_must_stay_whole(self) -> None:
        """Find the linear differences, such as `1 - M`, that may be species of their own, and must not be opened.

        Those are the ones that subtract what a denominator subtracts too, and the ones whose terms are ill formed.
        """
        differences = {name: list(self._linear_differences(self._rule(name))) for name in self._variables}
        in_denominators = {
            species
            for name in self._variables
            for monomial in self._terms(name)
            for factor, exponent in self._algebra.factors_of(monomial).items()
            if exponent < 0
            for difference in self._linear_differences(factor)
            for species in self._subtracted_by(difference)
        }
        for name in self._variables:
            self._kept_sums.update(each for each in differences[name] if self._subtracted_by(each) & in_denominators)
        for name in self._variables:
            for difference in differences[name]:
                ill_formed = self._count_ill_formed(name)
                if ill_formed and difference not in self._kept_sums:
                    self._kept_sums.add(difference)
                    if self._count_ill_formed(name) >= ill_formed:
                        self._kept_sums.remove(difference)

    def _linear_differences(self, formula: Expr) -> Iterator[Call]:
        """Yield the sums in a formula, and in the rules that it reads, that are linear and subtract a reacting id."""
        pending = [formula]
        seen: set[Expr] = set()
        while pending:
            for node in walk(pending.pop()):
                if node not in seen:
                    seen.add(node)
                    pending += filter(None, [self._algebra.definition(node)])
                    if isinstance(node, Call) and node.op == "plus" and self._subtracted_by(node):
                        yield node

    def _subtracted_by(self, total: Call) -> set[str]:
        """Return the reacting ids whose first power a sum subtracts, or none if it subtracts anything else."""
        try:
            coefficients = self._algebra.coefficients(self._algebra.expand(total))
        except NotPolynomialError:
            return set()
        subtracted = [part for part, coefficient in coefficients.items() if part and count_negative_terms(coefficient)]
        names = [self._algebra.reacting_id(part) for part in subtracted]
        return set(filter(None, names)) if all(names) else set()

    # The terms of one rule

    def _rule(self, name: str) -> Expr:
        """Return the rate rule of a variable."""
        return self._network.rate_rules[name]

    def _terms(self, name: str) -> Polynomial:
        """Return the terms of a variable's rule, or raise `RuleError` if they are too many."""
        try:
            return self._algebra.expand(self._rule(name), self._keeps_brackets)
        except NotPolynomialError as error:
            raise RuleError(name, str(error).replace("its law", "it")) from None

    def _is_ill_formed(self, name: str, monomial: Monomial, number: float) -> bool:
        """Return whether a term lowers a variable even when none of it is left."""
        return number < 0 and not self._order_in(monomial, name) > 0

    def _count_ill_formed(self, name: str) -> int:
        """Return how many terms of a variable's rule are ill formed."""
        return sum(self._is_ill_formed(name, monomial, number) for monomial, number in self._terms(name).items())

    def _order_in(self, monomial: Monomial, name: str) -> float:
        """Return the power with which a term goes to zero as a variable does."""
        factors = self._algebra.factors_of(monomial)
        return sum(exponent * self._algebra.lowest_power(factor, name) for factor, exponent in factors.items())

    def _terms_in_amounts(self, name: str) -> Polynomial:
        """Return the terms of a variable's rule as the rates of reactions.

        A term that cannot stand alone is joined with those that differ from it only in their coefficient. That goes for
        an ill-formed one, and for one whose coefficient swings below zero, as in `1 + sin(time)`.
        """
        algebra = self._algebra
        parts = []
        for following, coefficient in algebra.coefficients(self._terms(name)).items():
            has_both_signs = 0 < count_negative_terms(coefficient) < len(coefficient)
            swings = not all(self._sign_of(product(algebra.factors_of(others))) for others in coefficient)
            is_joined = len(coefficient) > 1 and (
                swings or (has_both_signs and self._is_ill_formed(name, following, -1))
            )
            parts.append(
                multiply({following: 1.0}, algebra.factor(algebra.to_expr(coefficient)) if is_joined else coefficient)
            )
        terms = add_all(parts)
        species = self._network.species.get(name)
        if species and not species.is_amount:
            terms = multiply(terms, algebra.factor(Symbol(species.compartment)))
        if species and species.conversion_factor:  # It applies to reactions, but did not apply to the rule.
            terms = multiply(terms, power(algebra.factor(Symbol(species.conversion_factor)), -1))
        return terms

    def _with_signs_taken_out(self, name: str, terms: Polynomial) -> Polynomial:
        """Return terms whose sign is in their number alone, or raise `RuleError` if a coefficient moves below zero."""
        algebra = self._algebra
        parts = []
        for monomial, number in terms.items():
            following, others = algebra.split(monomial)
            coefficient = product(algebra.factors_of(others))
            sign = self._sign_of(coefficient)
            if not sign:
                raise RuleError(name, "the coefficient of one of its terms goes below zero, which no rate may do")
            if sign > 0:
                parts.append({monomial: number})
            else:
                parts.append(multiply({following: -number}, algebra.factor(call("neg", coefficient))))
        return add_all(parts)

    # From terms to reactions

    def _reactions_of(self, term: Monomial, multiples: Mapping[str, float]) -> Iterator[RuleReaction]:
        """Yield as few reactions as possible that change each variable by its multiple of one term."""
        left = dict(multiples)
        while left:
            # A rule that has 2*k*X^2 may lose two molecules at the rate k*X^2, or one at twice that rate.
            rates = [abs(number) / count for name, number in left.items() for count in self._counts(term, name, number)]
            rate = max(rates, key=lambda rate: (len(self._steps_at(rate, term, left)), rate))
            steps = self._steps_at(rate, term, left)
            yield self._reaction(term, rate, steps)
            left = {name: number for name, number in left.items() if name not in steps}

    def _counts(self, term: Monomial, name: str, number: float) -> range:
        """Return the numbers of molecules that one firing could take of a variable, or just 1 if it makes them."""
        order = self._order_in(term, name) if number < 0 else 1
        return range(1, 1 + (int(min(order, _MAX_STOICHIOMETRY)) if order > 1 else 1))

    def _steps_at(self, rate: float, term: Monomial, multiples: Mapping[str, float]) -> dict[str, int]:
        """Return the whole steps that a reaction at `rate` times a term can make, without taking more than it reads."""
        steps = {}
        for name, number in multiples.items():
            step = number / rate
            most = _MAX_STOICHIOMETRY if step > 0 else max(self._counts(term, name, number))
            if is_whole(step) and abs(round(step)) <= most:
                steps[name] = round(step)
        return steps

    def _reaction(self, term: Monomial, rate: float, steps: Mapping[str, int]) -> RuleReaction:
        """Return the reaction that makes some steps at `rate` times a term."""
        following, _ = self._algebra.split(term)
        factors = self._algebra.factors_of(following)
        in_law = {factor.id: count for factor, count in factors.items() if isinstance(factor, Symbol) and count > 0}
        is_mass_action = len(in_law) == len(factors) and in_law.keys() <= self._algebra.reacting
        reactants = dict(in_law) if is_mass_action else {}
        for name, step in steps.items():
            if step < 0:
                reactants[name] = max(reactants.get(name, 0), -step)
        products = {name: reactants.get(name, 0) + steps.get(name, 0) for name in {**reactants, **steps}}
        return RuleReaction(
            reactants=reactants,
            products={name: count for name, count in products.items() if count},
            law=self._algebra.to_expr({term: rate}),
        )
