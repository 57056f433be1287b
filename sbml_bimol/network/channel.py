"""One direction of a mass-action reaction."""

from dataclasses import dataclass

from sbml_bimol.network.expression import Expr
from sbml_bimol.network.model import Counts


@dataclass(frozen=True, eq=False)
class Channel:
    """Its rate is `coefficient` times the product of `reactants`, each as its id reads in formulas.

    `reactants` holds free species alone. A catalyst seen only in the law stands on both sides.
    """

    reaction: str
    backward: bool
    reactants: Counts
    products: Counts
    coefficient: Expr
    falling: bool  # Repeats are spelled X*(X-1), not X*X.

    @property
    def order(self) -> int:
        return sum(self.reactants.values())

    @property
    def repeats(self) -> bool:
        return self.order > len(self.reactants)

    @property
    def label(self) -> str:
        return f"{self.reaction}:reverse" if self.backward else self.reaction
