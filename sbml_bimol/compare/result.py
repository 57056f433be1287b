"""What a validation answers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.marginal import Marginal

DEFAULT_POINTS = 10


@dataclass(frozen=True)
class Curves:
    """One species in both models, for plots of an ODE comparison."""

    times: np.ndarray
    original: np.ndarray
    converted: np.ndarray


@dataclass(frozen=True)
class Comparison:
    """One marginal at one time, or for ODEs one species at the time of its worst gap.

    Attributes:
        species: One id, or several for a joint marginal.
        time: None at stationarity.
        distance: The l1 distance, or for ODEs the gap as a share of the peak.
        lower: A bound on the true distance.
        upper: Likewise.
        mean_original: For one species; for ODEs, its amount.
        mean_converted: Likewise.
        variance_original: For the distribution of one species.
        variance_converted: Likewise.
        data: For the plots' use.
    """

    species: tuple[str, ...]
    time: float | None
    distance: float
    lower: float
    upper: float
    mean_original: float | None = None
    mean_converted: float | None = None
    variance_original: float | None = None
    variance_converted: float | None = None
    data: tuple[Marginal, Marginal] | Curves | None = field(default=None, repr=False, compare=False)


def compared(
    species: tuple[str, ...], time: float | None, original: Marginal, converted: Marginal, lower: float, upper: float
) -> Comparison:
    distance, bounds = original.distance(converted), (max(lower, 0.0), min(upper, 2.0))
    if len(species) > 1:
        return Comparison(species, time, distance, *bounds, data=(original, converted))
    (mean, variance), (other_mean, other_variance) = original.moments(), converted.moments()
    return Comparison(
        species, time, distance, *bounds, mean, other_mean, variance, other_variance, (original, converted)
    )


@dataclass(frozen=True)
class Evidence:
    """What one engine found."""

    method: str
    comparisons: list[Comparison]
    event_ratio: float | None = None
    mean_amounts: dict[str, float] = field(default_factory=dict)  # In the converted model.
    runs: int | None = None
    truncation_error: float | None = None
    shortfall: str | None = None  # Why more could not be learnt.
    notes: list[str] = field(default_factory=list)

    def worst(self) -> tuple[float | None, float | None, float | None]:
        """The largest distance, lower bound and upper bound."""
        if not self.comparisons:
            return None, None, None
        distance, lower, upper = zip(*((c.distance, c.lower, c.upper) for c in self.comparisons), strict=True)
        return max(distance), max(lower), max(upper)

    def verdict(self, tolerance: float) -> Verdict:
        if any(comparison.lower > tolerance for comparison in self.comparisons):
            return Verdict.FAIL
        within = all(comparison.upper <= tolerance for comparison in self.comparisons)
        return Verdict.PASS if self.comparisons and within else Verdict.INCONCLUSIVE


@dataclass(frozen=True)
class CrossCheck:
    """The comparison, repeated in another tool.

    Attributes:
        tool: Its name.
        agrees: Whether it sees what our engines see. None if it could not run the models.
        runs: How many runs it made of each model.
        distance: Between the two models, as the tool sees them.
        detail: The outcome in words.
    """

    tool: str
    agrees: bool | None
    runs: int
    distance: float | None
    detail: str


@dataclass(frozen=True)
class Validation:
    """What `validate` found. It is true only if it passed.

    Attributes:
        original: The name of the original's file.
        converted: That of the converted model.
        verdict: Pass, fail or inconclusive.
        summary: The verdict's grounds, in words.
        method: The engine: "cme", "ssa", "ode" or "none".
        method_reason: Why it was that one.
        tolerance: The largest distance that passes.
        confidence: How sure a sampled verdict is.
        t_end: The horizon; None at stationarity.
        stationary: Whether stationary distributions were compared.
        distance: The largest among the comparisons.
        lower: The largest of their lower bounds.
        upper: The largest of their upper bounds.
        runs: The number of stochastic runs of each model.
        seed: The seed that repeats them.
        truncation_error: The master equation's own error.
        event_ratio: How many times more reactions the converted model fires.
        share_in_complexes: For each species, its mean bound amount over its mean total.
        comparisons: One for each marginal and time.
        cross_checks: One for each tool that was asked for.
        reactions_before: The equations, by id, that only the original has.
        reactions_after: Those that only the converted model has.
        notes: What else bears on the verdict.
        seconds: The time that it took.
        conversion: The `Conversion`, if `validate` made it.
    """

    original: str
    converted: str
    verdict: Verdict
    summary: str
    method: str
    method_reason: str
    tolerance: float
    confidence: float
    t_end: float | None
    stationary: bool
    distance: float | None = None
    lower: float | None = None
    upper: float | None = None
    runs: int | None = None
    seed: int | None = None
    truncation_error: float | None = None
    event_ratio: float | None = None
    share_in_complexes: dict[str, float] = field(default_factory=dict)
    comparisons: list[Comparison] = field(default_factory=list)
    cross_checks: list[CrossCheck] = field(default_factory=list)
    reactions_before: dict[str, str] = field(default_factory=dict)
    reactions_after: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    seconds: float = 0.0
    conversion: Any = field(default=None, repr=False)

    @property
    def passed(self) -> bool:
        return self.verdict == Verdict.PASS

    def __bool__(self) -> bool:
        """So that `assert validate(...)` cannot let a failure through."""
        return self.passed
