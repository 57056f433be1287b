"""This module treats units as products of SBML base units. `None` stands for units that are not declared."""

import math
from typing import NamedTuple

from sbml_bimol.network.arithmetic import AVOGADRO


class Factor(NamedTuple):
    """One factor of a unit, as in SBML: (`multiplier` · 10^`scale` · `kind`)^`exponent`."""

    kind: str
    scale: int = 0
    multiplier: float = 1.0
    exponent: float = 1.0

    @property
    def size(self) -> float:
        """The magnitude in base units, before it is raised to the exponent."""
        return self.multiplier * 10.0**self.scale


Unit = tuple[Factor, ...]

_LITRES_PER_CUBIC_METRE = 1000.0  # This holds by definition.


def combine(*powers: tuple[Unit | None, float]) -> Unit | None:
    """Return the product of some units, each raised to a power. It is None if any of them is."""
    exponents: dict[Factor, float] = {}
    for unit, power in powers:
        if unit is None:
            return None
        for factor in unit:
            base = factor._replace(exponent=1.0)
            exponents[base] = exponents.get(base, 0.0) + factor.exponent * power
    exponents.pop(Factor("dimensionless"), None)
    return tuple(base._replace(exponent=exponent) for base, exponent in sorted(exponents.items()) if exponent)


def are_same(first: Unit, second: Unit) -> bool:
    """Return whether two units are one, though they may spread their powers of ten over their factors differently."""
    ratio = combine((first, 1), (second, -1)) or ()
    kinds = combine((tuple(Factor(factor.kind, exponent=factor.exponent) for factor in ratio), 1))
    return not kinds and math.isclose(math.prod(factor.size**factor.exponent for factor in ratio), 1)


def _measure(unit: Unit | None, magnitudes: dict[tuple[str, float], float]) -> float | None:
    """Return the magnitude of a unit, or None unless it is a multiple of one of the base units in `magnitudes`.

    `magnitudes` is keyed by kind and exponent. A dimensionless unit counts as items.
    """
    if unit is None:
        return None
    dimensions = [(factor.kind, factor.exponent) for factor in unit if factor.kind != "dimensionless"] or [("item", 1)]
    if len(dimensions) > 1 or dimensions[0] not in magnitudes:
        return None
    return magnitudes[dimensions[0]] * math.prod(factor.size**factor.exponent for factor in unit)


def molecules_in(unit: Unit | None) -> float | None:
    """Return how many molecules one unit of substance is, or None if that is not known.

    A dimensionless unit counts as items.
    """
    return _measure(unit, {("mole", 1): AVOGADRO, ("avogadro", 1): AVOGADRO, ("item", 1): 1.0})


def litres_in(unit: Unit | None) -> float | None:
    """Return how many litres one unit of volume is, or None if that is not known."""
    return _measure(unit, {("litre", 1): 1.0, ("metre", 3): _LITRES_PER_CUBIC_METRE})


def seconds_in(unit: Unit | None) -> float | None:
    """Return how many seconds one unit of time is, or None if that is not known."""
    return _measure(unit, {("second", 1): 1.0})


_SYMBOLS = {
    "mole": "mol",
    "litre": "l",
    "second": "s",
    "metre": "m",
    "gram": "g",
    "kilogram": "kg",
    "dimensionless": "",
}
# The SI prefixes by their power of ten, and the symbols that can take one.
_PREFIXES = {3: "k", 0: "", -1: "d", -2: "c", -3: "m", -6: "u", -9: "n", -12: "p", -15: "f", -18: "a"}
_PREFIXABLE = ("mol", "l", "s", "m", "g")
# These multiples of a second have names. A multiple is matched to so many decimals, which allows for rounding.
_SECONDS = {60: "min", 3600: "h", 86400: "day"}
_DECIMALS_OF_SECONDS = 6


def _symbol(factor: Factor) -> str:
    """Return the symbol of a factor without its exponent, such as `nmol`, `min` or `(2.5 l)`."""
    size = factor.size
    name = _SYMBOLS.get(factor.kind, factor.kind)
    if factor.kind == "second" and round(size, _DECIMALS_OF_SECONDS) in _SECONDS:
        return _SECONDS[round(size)]
    decade = round(math.log10(size))
    if math.isclose(size, 10.0**decade) and decade in _PREFIXES and (not decade or name in _PREFIXABLE):
        return _PREFIXES[decade] + name
    return f"({size:g} {name})" if name else f"{size:g}"


def unit_text(unit: Unit | None) -> str:
    """Return a unit as text, such as `l/(nmol min)`. It is empty if the unit is dimensionless or not declared."""
    powers: dict[str, float] = {}
    for factor in unit or ():
        powers[_symbol(factor)] = powers.get(_symbol(factor), 0.0) + factor.exponent
    above = " ".join(_power_text(name, power) for name, power in powers.items() if power > 0)
    below = [_power_text(name, -power) for name, power in powers.items() if power < 0]
    if len(below) > 1:
        return f"{above}/({' '.join(below)})"
    return f"{above}/{below[0]}" if below else above


def _power_text(symbol: str, power: float) -> str:
    """Return a symbol with its power, unless that is 1."""
    return symbol if power == 1 else f"{symbol}^{power:g}"


def time_unit(rate_unit: Unit | None) -> Unit:
    """Return the unit of time within a unit of rate. It is empty if there is none."""
    return tuple(factor._replace(exponent=1.0) for factor in rate_unit or () if factor.kind == "second")
