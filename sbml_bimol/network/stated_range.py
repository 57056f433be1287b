"""The range that a conversion states for a chain, or for the tokens of one term."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class StatedRange:
    """While every reaction of a model is within its range, each has its original's rate to within 1%, after a lag.

    Attributes:
        id: The reaction; "R:reverse" is the reverse direction of R, and "R:2" its second term.
        amounts: The most of each species that has an upper limit, as its id reads in formulas.
        constant: The rate constant: a parameter's id or a formula. Empty if the law has only a number.
        most: The largest value of that constant.
        least: The least of each species, or sum of species, that has a lower limit.
        lag: The longest mean time by which the rate follows a change. None in files that do not state it.
        assumed: The lowest and the highest value of each constant or fixed species in the law's denominators.
    """

    id: str
    amounts: dict[str, float]
    constant: str
    most: float
    least: dict[str, float] = field(default_factory=dict)
    lag: float | None = None
    assumed: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __str__(self) -> str:
        constant = f"{self.constant} = {self.most:.3g}" if self.constant else f"a rate constant of {self.most:.3g}"
        parts = [", ".join(filter(None, [_limits_text(self.amounts), constant]))]
        if self.least:
            parts.append(f"down to {_limits_text(self.least)}")
        if self.assumed:
            parts.append("for " + ", ".join(f"{name} = {_span_text(*span)}" for name, span in self.assumed.items()))
        if self.lag is not None:
            parts.append(f"lag {self.lag:.2g}")
        return "; ".join(parts)


def _span_text(low: float, high: float) -> str:
    """Return an interval as `low..high`, or as one number if its ends are equal."""
    return f"{low:.3g}" if low == high else f"{low:.3g}..{high:.3g}"


def _limits_text(limits: dict[str, float]) -> str:
    """Return some limits as `A = 1, B = 2`."""
    return ", ".join(f"{name} = {value:.3g}" for name, value in limits.items())
