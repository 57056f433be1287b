"""Defines `Chain`, with which the option `chains` sets the chain of a single reaction."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Chain:
    """The choices that the paper leaves open for one reaction.

    Attributes:
        order: Every reactant, in the order of binding, such as ("X2", "X2", "X1").
        gamma: How many of each complex, first to last, the last step leaves among its products.
        first_order_start: Begin with X <-> Y. None follows the option for the whole model.
        kappa: For each binding a pair (c, e), which means κ = c·ε^e. Only with the paper's scaling.
    """

    order: Sequence[str] | None = None
    gamma: Sequence[int] | None = None
    first_order_start: bool | None = None
    kappa: Sequence[tuple[float, float]] | None = None
