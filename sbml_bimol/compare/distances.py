"""The one form in which messages, tables, plots and pages write a distance between two models."""

from typing import Protocol

from sbml_bimol.wording import format_percent_to

# These methods measure a gap as a share, which is written as a percentage. The others measure an ℓ1 distance.
SHARE_METHODS = ("ode", "moments")

# Bounds that are within this share of each other are written as one number. It is about the last digit that is shown.
_NARROW_BOUNDS = 0.01


class Bounded(Protocol):
    """A distance with a lower and an upper bound on its true value. Each is None if it is not known."""

    @property
    def distance(self) -> float | None: ...

    @property
    def lower(self) -> float | None: ...

    @property
    def upper(self) -> float | None: ...


def format_distance_value(value: float, method: str | None) -> str:
    """Return a distance, a bound or a tolerance of this method, with three significant digits."""
    return format_percent_to(value, digits=3) if method in SHARE_METHODS else f"{value:.3g}"


def format_distance(measured: Bounded, method: str | None) -> str:
    """Return a distance as one number if its bounds agree, and otherwise by its bounds. An unknown one gives a dash.

    A sampled distance is thus never shown by itself, as it can be nothing but noise.
    """
    distance, lower, upper = measured.distance, measured.lower, measured.upper
    if distance is None:
        return "-"
    if lower is None or upper is None or lower >= (1 - _NARROW_BOUNDS) * upper:
        return format_distance_value(distance, method)
    if lower == 0:
        return f"at most {format_distance_value(upper, method)}"
    return f"{format_distance_value(lower, method)} to {format_distance_value(upper, method)}"
