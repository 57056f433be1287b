"""This module describes one direction of a mass-action reaction, or one mass-action term of a law."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from sbml_bimol.network.expression import ONE, Call, Expr, Number, Symbol, factorise, product, times
from sbml_bimol.network.model import Counts, Network


@dataclass(frozen=True, eq=False)
class Channel:
    """A mass-action rate: `coefficient` times the product of `reactants`, each as its id reads in formulas.

    `reactants` holds free species alone. A catalyst seen only in the law stands on both sides.
    """

    reaction: str
    backward: bool  # It runs from the reaction's products to its reactants.
    reactants: Counts
    products: Counts
    coefficient: Expr
    falling: bool  # Repeats are spelled X*(X-1), not X*X.
    fixed: Counts  # No reaction changes these listed reactants. They are part of the coefficient.
    unlisted: tuple[str, ...]  # The law repeats these species more often than they are listed.
    term: int = 0  # This is its place among the terms of one direction of a law, counted from 0.
    subtracted: bool = False  # It was no reaction of its own in the original, but lowered the rate of the opposite one.
    sensing: bool = False  # Its chain reads the reactants, and binds none. So it reads X*X as written.

    @property
    def order(self) -> int:
        """The number of free molecules that must meet."""
        return sum(self.reactants.values())

    @property
    def repeats(self) -> bool:
        """Whether some reactant is needed more than once."""
        return self.order > len(self.reactants)

    @property
    def label(self) -> str:
        """Its name in reports: "R" for a reaction, "R:reverse" for its reverse, and "R:2" for its second term."""
        direction = f"{self.reaction}:reverse" if self.backward else self.reaction
        return f"{direction}:{self.term + 1}" if self.term else direction

    @property
    def stem(self) -> str:
        """The label in a form that can be part of an SBML id."""
        return self.label.replace(":", "_")

    @property
    def rate(self) -> Expr:
        """The formula of its rate, with plain powers however the law spells them."""
        return times(self.coefficient, *map(Symbol, Counter(self.reactants).elements()))

    @cached_property
    def factors(self) -> dict[Expr, int]:
        """The coefficient's factors and exponents. F^n counts as n factors F if F is fixed and listed n times."""
        exponents: Counter[Expr] = Counter()
        for factor, exponent in factorise(self.coefficient).items():
            base, power = factor.args if isinstance(factor, Call) and factor.op == "power" else (factor, ONE)
            if isinstance(base, Symbol) and isinstance(power, Number) and self.fixed.get(base.id) == power.value:
                exponents[base] += exponent * round(power.value)
            else:
                exponents[factor] += exponent
        return exponents

    def constant(self, network: Network) -> Expr:
        """Return the part of the coefficient that a user would call the rate constant.

        Volumes are left out, and so are numbers unless there is nothing else.
        """
        without_volumes = {
            factor: exponent
            for factor, exponent in factorise(self.coefficient).items()
            if not (isinstance(factor, Symbol) and factor.id in network.compartments)
        }
        named: dict[Expr, int] = {
            factor: exponent for factor, exponent in without_volumes.items() if not isinstance(factor, Number)
        }
        return product(named or without_volumes)
