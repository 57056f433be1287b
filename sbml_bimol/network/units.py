"""Units as products of SBML base units. `None` stands for units that the model does not declare."""

import math
from typing import NamedTuple

from sbml_bimol.network.arithmetic import AVOGADRO


class Factor(NamedTuple):
    kind: str
    scale: int = 0
    multiplier: float = 1.0
    exponent: float = 1.0


Unit = tuple[Factor, ...]


def combine(*powers: tuple[Unit | None, float]) -> Unit | None:
    """The product of units, each raised to a power."""
    exponents: dict[Factor, float] = {}
    for unit, power in powers:
        if unit is None:
            return None
        for factor in unit:
            base = factor._replace(exponent=1.0)
            exponents[base] = exponents.get(base, 0.0) + factor.exponent * power
    exponents.pop(Factor("dimensionless"), None)
    return tuple(base._replace(exponent=exponent) for base, exponent in sorted(exponents.items()) if exponent)


def _measure(unit: Unit | None, sizes: dict[tuple[str, float], float]) -> float | None:
    if unit is None:
        return None
    dimensions = [(factor.kind, factor.exponent) for factor in unit if factor.kind != "dimensionless"]
    size = sizes.get(dimensions[0] if dimensions else ("item", 1)) if len(dimensions) < 2 else None
    return size and size * math.prod((f.multiplier * 10.0**f.scale) ** f.exponent for f in unit)


def molecules_in(unit: Unit | None) -> float | None:
    """How many molecules one unit of substance is, where that is known."""
    return _measure(unit, {("mole", 1): AVOGADRO, ("avogadro", 1): AVOGADRO, ("item", 1): 1.0})


def litres_in(unit: Unit | None) -> float | None:
    return _measure(unit, {("litre", 1): 1.0, ("metre", 3): 1000.0})
