"""This module estimates the order of any rate law, whether it is mass action or not.

The order is the number of molecules that must meet in the law's largest term. *Largest* means of the highest order, not
of the highest value. Fixed species count too, and an order can be fractional.
"""

import math
from collections.abc import Collection

from sbml_bimol.network.expression import Call, Expr, Symbol, call, factorise, symbols, times
from sbml_bimol.network.values import InitialValues

# This maps each species to its exponent in the largest term of a formula.
Degrees = dict[str, float]

# These operators have the order of whichever argument has the highest.
_ORDER_OF_LARGEST_ARGUMENT = {"plus", "neg", "abs", "min", "max", "floor", "ceiling"}


def _total(degrees: Degrees) -> float:
    """Return the order of a term with these degrees."""
    return sum(degrees.values())


class OrderEstimator:
    """This class reads the order of a law from its form, without multiplying it out.

    A species that also saturates the law, as in a Hill function, counts once at most.
    """

    def __init__(self, values: InitialValues, *, through_rules: bool, extra_species: Collection[str] = ()) -> None:
        """With `through_rules`, the species that rules read count too. The ids in `extra_species` count as species."""
        self._values = values
        self._network = values.network
        self._species = values.network.species.keys() | set(extra_species)
        self._through_rules = through_rules
        self._degrees_by_id: dict[str, Degrees] = {}
        self._species_by_id: dict[str, set[str]] = {}

    def order(self, law: Expr) -> float:
        """Return how many molecules must meet in the largest term of a law."""
        return _total(self.degrees(law))

    def degrees(self, expr: Expr) -> Degrees:
        """Return the exponent of each species in the largest term. One inside a function such as `exp` has none."""
        if isinstance(expr, Symbol):
            return self._degrees_of_id(expr.id)
        if not isinstance(expr, Call) or not expr.args:
            return {}
        if expr.op in ("times", "divide"):
            return self._degrees_of_product(expr)
        if expr.op == "power":
            return self._degrees_of_power(expr)
        if expr.op == "delay":
            return self.degrees(expr.args[0])
        if expr.op in _ORDER_OF_LARGEST_ARGUMENT or expr.op == "piecewise":
            branches = expr.args[::2] if expr.op == "piecewise" else expr.args
            return max([self.degrees(branch) for branch in branches], key=_total)
        return {}

    def _degrees_of_power(self, expr: Call) -> Degrees:
        """Return the degrees of a power. A negative exponent counts as 0, and one without a finite value as 1."""
        base = self.degrees(expr.args[0])
        if not base:
            return {}
        exponent = self._values.of(expr.args[1])
        exponent = max(exponent, 0.0) if math.isfinite(exponent) else 1.0
        return {species: degree * exponent for species, degree in base.items()}

    def _degrees_of_product(self, expr: Call) -> Degrees:
        """Return the degrees of a product or quotient, capped at 1 for the species that its denominator reads."""
        degrees: Degrees = {}
        divisors: list[Expr] = []
        for factor, exponent in factorise(expr).items():
            if exponent < 0:
                reciprocal = self._reciprocal_of_negative_power(factor)
                if reciprocal is None:
                    divisors.append(factor)
                    continue
                factor = reciprocal
            for species, degree in self.degrees(factor).items():
                degrees[species] = degrees.get(species, 0.0) + degree * abs(exponent)
        if any(degree > 1 for degree in degrees.values()):
            for species in self._species_in(times(*divisors)) & degrees.keys():
                degrees[species] = min(degrees[species], 1.0)
        return degrees

    def _reciprocal_of_negative_power(self, factor: Expr) -> Expr | None:
        """Return X^n if a factor is X^-n, and None otherwise. Dividing by such a factor raises the order."""
        if isinstance(factor, Call) and factor.op == "power" and self._values.of(factor.args[1]) < 0:
            return call("power", factor.args[0], call("neg", factor.args[1]))
        return None

    def _degrees_of_id(self, name: str) -> Degrees:
        """Return the degrees of an id: its own if it is a species, or those of its rule if they are higher."""
        if name not in self._degrees_by_id:
            own_degrees = {name: 1.0} if name in self._species else {}
            self._degrees_by_id[name] = own_degrees  # Storing this first ends a cycle of rules.
            rule = self._rule_to_follow(name)
            if rule is not None:
                self._degrees_by_id[name] = max(own_degrees, self.degrees(rule), key=_total)
        return self._degrees_by_id[name]

    def _species_in(self, expr: Expr) -> set[str]:
        """Return the species that a formula reads, directly or through the rules that are followed."""
        species: set[str] = set()
        for name in symbols(expr):
            if name not in self._species_by_id:
                own_species = {name} if name in self._species else set()
                self._species_by_id[name] = own_species  # Storing this first ends a cycle of rules.
                rule = self._rule_to_follow(name)
                if rule is not None:
                    self._species_by_id[name] = own_species | self._species_in(rule)
            species |= self._species_by_id[name]
        return species

    def _rule_to_follow(self, name: str) -> Expr | None:
        """Return the rule for an id if rules are followed, unless it is a volume or a converted coefficient."""
        if not self._through_rules or name in self._network.marks.coefficients or name in self._network.compartments:
            return None
        return self._network.definitions.get(name)
