"""This module writes any formula as a sum of products, in which denominators and functions stay as they are written."""

import math
from collections.abc import Callable, Set

from sbml_bimol import limits
from sbml_bimol.kinetics.polynomial import Monomial, Polynomial, add_all, from_variable, multiply, negate, power
from sbml_bimol.network.expression import Call, Expr, Number, Symbol, call, divide, plus, product, symbols
from sbml_bimol.network.values import InitialValues, is_whole

# Such a function says whether a sum that is a factor of some product stays in its brackets.
SumTest = Callable[[Call], bool]


def _never(_: Call) -> bool:
    """Keep no sum in its brackets."""
    return False


def _always(_: Call) -> bool:
    """Keep every sum in its brackets."""
    return True


class ProductAlgebra:
    """This class turns formulas into polynomials in their factors, and polynomials back into formulas.

    Unlike `PolynomialAlgebra`, it takes any formula. What it cannot multiply out, such as `K + S` in a denominator or
    `X^n`, is one factor that keeps its spelling. The rules that read the `reacting` ids are opened.

    Attributes:
        values: The model's initial values.
        reacting: The ids that reactions change, or are going to change.
    """

    def __init__(self, values: InitialValues, reacting: Set[str]) -> None:
        network = values.network
        self.values = values
        self.reacting = reacting
        self._following = network.dependents(reacting)
        self._opened_rules = (self._following & network.definitions.keys()) - network.compartments.keys() - reacting
        self._variable_by_key: dict[str, int] = {}
        self._factors: list[Expr] = []

    def definition(self, expr: Expr) -> Expr | None:
        """Return the rule that is opened in the place of an id, or None for any other formula."""
        if isinstance(expr, Symbol) and expr.id in self._opened_rules:
            return self.values.network.definitions[expr.id]
        return None

    def opened(self, expr: Expr) -> Expr:
        """Return the rule that an id stands for in the end, or any other formula as it is."""
        while definition := self.definition(expr):
            expr = definition
        return expr

    def follows_reactions(self, expr: Expr) -> bool:
        """Return whether a formula reads a reacting id, directly or through rules."""
        return not self._following.isdisjoint(symbols(expr))

    def expand(self, expr: Expr, keeps_brackets: SumTest = _never) -> Polynomial:
        """Return a formula multiplied out, or raise `NotPolynomialError` if that gives too many terms.

        The formula's own outermost sum is always opened.
        """
        if definition := self.definition(expr):
            return self.expand(definition, keeps_brackets)
        if isinstance(expr, Call) and expr.op == "plus":
            return add_all(self.expand(term, keeps_brackets) for term in expr.args)
        return self._expand_factor(expr, keeps_brackets)

    def _expand_factor(self, expr: Expr, keeps_brackets: SumTest) -> Polynomial:
        """Return one factor of a product multiplied out."""
        if isinstance(expr, Number) and math.isfinite(expr.value) and not (expr.units and expr.value):
            return {(): expr.value} if expr.value else {}
        if expr == Number(1.0, units="dimensionless"):
            return {(): 1.0}
        written = expr
        expr = self.opened(written)
        if not isinstance(expr, Call):
            return self.factor(expr)
        if expr.op == "plus":
            return self.factor(written) if keeps_brackets(expr) else self.expand(expr, keeps_brackets)
        if expr.op == "neg":
            return negate(self._expand_factor(expr.args[0], keeps_brackets))
        if expr.op == "times":
            total: Polynomial = {(): 1.0}
            for factor in expr.args:
                total = multiply(total, self._expand_factor(factor, keeps_brackets))
            return total
        if expr.op == "divide":
            return multiply(self._expand_factor(expr.args[0], keeps_brackets), self._expand_power(expr.args[1], -1))
        if expr.op == "power" and not symbols(expr.args[1]) and self.values.network.is_constant(expr.args[1]):
            exponent = self.values.of(expr.args[1])
            if is_whole(exponent) and abs(exponent) <= limits.REACTION_ORDER:
                return self._expand_power(expr.args[0], round(exponent))
        return self.factor(written)

    def _expand_power(self, base: Expr, exponent: int) -> Polynomial:
        """Return a whole power of a formula, whose sums stay in their brackets."""
        return power(self._expand_factor(base, _always), exponent)

    def factor(self, expr: Expr) -> Polynomial:
        """Return the polynomial that has a formula as its only factor, in whatever order its terms stand."""
        key = _spelling_key(expr)
        if key not in self._variable_by_key:
            self._variable_by_key[key] = len(self._factors)
            self._factors.append(expr)
        return from_variable(self._variable_by_key[key])

    def factors_of(self, monomial: Monomial) -> dict[Expr, int]:
        """Return the factors of a monomial with their exponents."""
        return {self._factors[variable]: exponent for variable, exponent in monomial}

    def split(self, monomial: Monomial) -> tuple[Monomial, Monomial]:
        """Return the factors of a monomial that follow the reactions, and then the others."""
        following = tuple(pair for pair in monomial if self.follows_reactions(self._factors[pair[0]]))
        return following, tuple(pair for pair in monomial if pair not in following)

    def coefficients(self, polynomial: Polynomial) -> dict[Monomial, Polynomial]:
        """Return the coefficient of each product of factors that follow the reactions."""
        coefficients: dict[Monomial, Polynomial] = {}
        for monomial, number in polynomial.items():
            following, others = self.split(monomial)
            coefficients.setdefault(following, {})[others] = number
        return coefficients

    def reacting_id(self, monomial: Monomial) -> str | None:
        """Return the reacting id that a monomial is the first power of, or None if it is anything else."""
        if len(monomial) != 1 or monomial[0][1] != 1:
            return None
        factor = self._factors[monomial[0][0]]
        return factor.id if isinstance(factor, Symbol) and factor.id in self.reacting else None

    def lowest_power(self, expr: Expr, name: str) -> float:
        """Return the power with which a formula goes to zero as the id `name` does. It is 0 if that cannot be seen."""
        if definition := self.definition(expr):
            return self.lowest_power(definition, name)
        if not isinstance(expr, Call):
            return float(expr == Symbol(name))
        if expr.op == "piecewise":  # The conditions stand between the branches.
            branches = [branch for branch in expr.args[::2] if not (isinstance(branch, Number) and branch.value == 0)]
            return min((self.lowest_power(branch, name) for branch in branches), default=0.0)
        if expr.op == "power":
            return self.lowest_power(expr.args[0], name) * self.values.of(expr.args[1])
        if expr.op not in ("plus", "neg", "times", "divide"):
            return 0.0
        powers = [self.lowest_power(arg, name) for arg in expr.args]
        if expr.op == "divide":
            return powers[0] - powers[1]
        return sum(powers) if expr.op == "times" else min(powers, default=0.0)

    def to_expr(self, polynomial: Polynomial) -> Expr:
        """Return a polynomial as a formula, with what it adds before what it subtracts."""
        terms = sorted(polynomial.items(), key=lambda term: term[1] < 0)
        return plus(*(self._term_to_expr(monomial, number) for monomial, number in terms))

    def _term_to_expr(self, monomial: Monomial, number: float) -> Expr:
        """Return `number * monomial` as a formula, whose coefficient comes first."""
        if number < 0:
            return call("neg", self._term_to_expr(monomial, -number))
        following, others = self.split(monomial)
        factors = self.factors_of(others + following)
        if number < 1 and is_whole(1 / number):  # Written as a decimal, 1/3 would lose digits.
            return divide(product(factors), Number(round(1 / number)))
        return product(factors if number == 1 else {Number(number): 1, **factors})


def _spelling_key(expr: Expr) -> str:
    """Return a text that two formulas share if they differ at most in the order of summands and factors."""
    if not isinstance(expr, Call):
        return repr(expr)
    keys = [_spelling_key(arg) for arg in expr.args]
    return f"{expr.op}({', '.join(sorted(keys) if expr.op in ('plus', 'times') else keys)})"
