"""Rate laws multiplied out, so that mass action is recognised by algebra and not by its spelling."""

import math
from collections.abc import Callable, Iterable, Iterator

from sbml_bimol import limits
from sbml_bimol.network.expression import Call, Expr, Number, Symbol, divide, plus, product, symbols, times
from sbml_bimol.network.values import InitialValues, is_whole

# Variables are numbered as they are met. A monomial is sorted (variable, exponent) pairs.
Monomial = tuple[tuple[int, int], ...]
Polynomial = dict[Monomial, float]

_MAX_TERMS = 3000
_MAX_EXPONENT = 10**9
_MAX_REPEATS = 12


class NotPolynomialError(Exception):
    """The message says what in the law is not a polynomial of the species."""


def add(left: Polynomial, right: Polynomial, sign: float = 1.0) -> Polynomial:
    total = dict(left)
    _add_to(total, right, sign)
    return total


def add_up(parts: Iterable[Polynomial]) -> Polynomial:
    """Refuses a sum that grows too long, as a product of n sums has 2^n terms."""
    total: Polynomial = {}
    for part in parts:
        _add_to(total, part, 1.0)
        if len(total) > _MAX_TERMS:
            raise NotPolynomialError("its law is a sum of many terms")
    return total


def _add_to(total: Polynomial, part: Polynomial, sign: float) -> None:
    for monomial, number in part.items():
        total[monomial] = total.get(monomial, 0.0) + sign * number
        if abs(total[monomial]) <= 1e-12 * abs(number):
            del total[monomial]


def multiply(left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) * len(right) > _MAX_TERMS:
        raise NotPolynomialError("its law is a sum of many terms")
    total: Polynomial = {}
    for first, a in left.items():
        for second, b in right.items():
            exponents = dict(first)
            for variable, exponent in second:
                exponents[variable] = exponents.get(variable, 0) + exponent
            monomial = tuple(sorted(item for item in exponents.items() if item[1]))
            total[monomial] = total.get(monomial, 0.0) + a * b
    return {monomial: number for monomial, number in total.items() if number}


def power(base: Polynomial, exponent: int) -> Polynomial:
    if len(base) == 1:
        ((monomial, number),) = base.items()
        if abs(exponent * math.log10(abs(number) or 1.0)) > 300:
            raise NotPolynomialError("a number in its law is out of range")
        return {tuple((variable, e * exponent) for variable, e in monomial if exponent): number**exponent}
    if exponent < 0:
        cause = "saturates: it divides by a sum that holds a species" if base else "divides by zero"
        raise NotPolynomialError(f"its law {cause}")
    if exponent > _MAX_TERMS:
        raise NotPolynomialError("its law is a sum of many terms")
    total: Polynomial = {(): 1.0}
    for _ in range(exponent):
        total = multiply(total, base)
    return total


class Algebra:
    """Polynomials in the free species. Whatever else a law holds is a variable that is never opened."""

    def __init__(self, values: InitialValues, opened: Callable[[str], Expr | None]) -> None:
        """`opened` gives the rule to put in an id's place, or None to leave the id as it is."""
        self._values, self._opened = values, opened
        self._free = values.network.free_species
        self._numbers: dict[Expr, int] = {}
        self._variables: list[Expr] = []
        self._rules: dict[str, Polynomial] = {}

    def variable(self, expr: Expr) -> Polynomial:
        if expr not in self._numbers:
            self._numbers[expr] = len(self._variables)
            self._variables.append(expr)
        return {((self._numbers[expr], 1),): 1.0}

    def species_of(self, variable: int) -> str | None:
        expr = self._variables[variable]
        return expr.id if isinstance(expr, Symbol) and expr.id in self._free else None

    def _holds_species(self, expr: Expr) -> bool:
        return any(name in self._free or self._opened(name) is not None for name in symbols(expr))

    def expand(self, expr: Expr, subtracted: bool = False) -> Polynomial:
        if isinstance(expr, Number):
            # A number with units stays whole, to keep them. The 1 of X - 1 must count as a number.
            if (expr.units and not subtracted) or not math.isfinite(expr.value) or expr.value == 0:
                return self.variable(expr) if expr.value or not subtracted else {}
            return {(): expr.value}
        if isinstance(expr, Symbol):
            return self._symbol(expr)
        if expr.op == "times":
            total: Polynomial = {(): 1.0}
            for factor in expr.args:
                total = multiply(total, self.expand(factor, subtracted))
            return total
        if expr.op == "neg":
            return add({}, self.expand(expr.args[0], not self._holds_species(expr)), -1.0)
        if expr.op == "divide":
            return multiply(self.expand(expr.args[0], subtracted), power(self.expand(expr.args[1]), -1))
        if not self._holds_species(expr):
            return self.variable(expr)
        if expr.op == "plus":
            total = {}
            for term in expr.args:
                total = add(total, self.expand(term, term == Number(0.0)))
            return self._sum(total)
        if expr.op == "power":
            return power(self.expand(expr.args[0]), self._exponent(expr.args[1]))
        if expr.op == "piecewise" and not any(map(self._holds_species, expr.args[1::2])):
            return self._branches(expr)
        raise NotPolynomialError(f"its law has a species inside `{expr.op.lstrip('?')}`")

    def _branches(self, expr: Call) -> Polynomial:
        """Each branch, times a switch that is 1 while that branch holds."""
        total: Polynomial = {}
        for chosen in range(0, len(expr.args), 2):
            if not (isinstance(branch := expr.args[chosen], Number) and branch.value == 0):
                switch = (arg if index % 2 else Number(float(index == chosen)) for index, arg in enumerate(expr.args))
                total = add(total, multiply(self.expand(branch), self.variable(Call("piecewise", tuple(switch)))))
        return self._sum(total)

    def _sum(self, terms: Polynomial) -> Polynomial:
        return terms

    def _symbol(self, symbol: Symbol) -> Polynomial:
        if symbol.id in self._values.network.marks.molecules:
            return {(): self._values(symbol.id)}
        if (rule := self._opened(symbol.id)) is None:
            return self.variable(symbol)
        if symbol.id not in self._rules:
            self._rules[symbol.id] = self.expand(rule)
        return self._rules[symbol.id]

    def _exponent(self, expr: Expr) -> int:
        if not self._values.network.is_constant(expr):
            raise NotPolynomialError("an exponent in its law can change")
        value = self._values.of(expr)
        if not is_whole(value) or abs(value) > _MAX_EXPONENT:
            raise NotPolynomialError(f"its law has the exponent {value:g}, which is no whole number of molecules")
        return round(value)

    def by_species(self, polynomial: Polynomial) -> dict[Monomial, Polynomial]:
        """The coefficient of each product of species."""
        groups: dict[Monomial, Polynomial] = {}
        for monomial, number in polynomial.items():
            species = tuple(item for item in monomial if self.species_of(item[0]))
            rest = tuple(item for item in monomial if not self.species_of(item[0]))
            groups.setdefault(species, {})[rest] = number
        return groups

    def falling_shapes(self, monomial: Monomial) -> Iterator[Polynomial]:
        """A product of species with X*(X-1) for X*X, in each way that a volume can be written."""
        network = self._values.network
        if not (self._values.countable and 1 < max((e for _, e in monomial), default=0) <= limits.REACTION_ORDER):
            return
        for volume_as_number in (False, True):
            total: Polynomial = {(): 1.0}
            for variable, exponent in monomial:
                species = network.species[self.species_of(variable) or ""]
                volume = Symbol(species.compartment)
                molecule: Polynomial = {(): 1.0}
                if not species.is_amount and volume_as_number and network.is_constant(volume):
                    molecule = {(): 1.0 / (self._values(volume.id) or 1.0)}
                elif not species.is_amount:
                    molecule = power(self.variable(volume), -1)
                for taken in range(exponent):
                    total = multiply(total, add({((variable, 1),): 1.0}, molecule, -taken))
            yield total

    def to_expr(self, polynomial: Polynomial) -> Expr:
        return plus(*(self._term(monomial, number) for monomial, number in polynomial.items()))

    def _term(self, monomial: Monomial, number: float) -> Expr:
        factors: dict[Expr, int] = {}
        for variable, exponent in monomial:
            base = self._variables[variable]
            if abs(exponent) > _MAX_REPEATS:
                base, exponent = Call("power", (base, Number(exponent))), 1
            factors[base] = exponent
        if 0 < number < 1 and is_whole(1 / number):  # 1/6 as a decimal would lose digits.
            return divide(product(factors), Number(round(1 / number)))
        return times(Number(number), product(factors))
