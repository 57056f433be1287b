"""What a validation is asked, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.tools.runner import require_tool
from sbml_bimol.errors import InputError, id_list, require_choice, require_positive

PASS, FAIL, INCONCLUSIVE = "pass", "fail", "inconclusive"
DEFAULT_TOLERANCE = 0.05
DEFAULT_BUDGET = 60.0
DEFAULT_POINTS = 10


@dataclass(frozen=True, kw_only=True)
class ValidateOptions:
    """Each is a keyword of `validate`. docs/python.md describes them."""

    method: str = "auto"
    t_end: float | None = None
    stationary: bool = False
    tolerance: float = DEFAULT_TOLERANCE
    confidence: float = 0.99
    points: int | None = None
    runs: int | None = None
    seed: int | None = None
    jobs: int | None = None
    budget: float = DEFAULT_BUDGET
    species: Sequence[str] | None = None
    joint: Sequence[Sequence[str]] = ()
    molecules: float | None = None
    volume: float | None = None
    literal: bool = False
    cross_check: Sequence[str] = ()

    def __post_init__(self) -> None:
        require_choice("method", self.method, ("auto", "cme", "ssa", "ode"))
        require_positive(t_end=self.t_end, tolerance=self.tolerance, points=self.points, runs=self.runs)
        require_positive(jobs=self.jobs, budget=self.budget, molecules=self.molecules, volume=self.volume)
        if self.t_end and self.stationary:
            raise InputError("give t-end or stationary, not both")
        if self.molecules and self.volume:
            raise InputError("give molecules or volume, not both")
        if not 0.5 <= self.confidence < 1:
            raise InputError(f"confidence must be at least 0.5 and below 1, not {self.confidence}")
        if self.tolerance >= 2:
            raise InputError(f"a tolerance of {self.tolerance:g} would pass anything; 5% is 0.05")
        for name in ("species", "cross_check"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, id_list(getattr(self, name)))
        joint = [self.joint] if isinstance(self.joint, str) else self.joint
        object.__setattr__(self, "joint", [id_list(names) for names in joint])
        for tool in self.cross_check:
            require_tool(tool)


@dataclass(frozen=True)
class Curves:
    """One species in both models, for plots of an ODE comparison."""

    times: np.ndarray
    original: np.ndarray
    converted: np.ndarray


@dataclass(frozen=True)
class Comparison:
    """One marginal at one time (None if stationary). For ODEs, a species at the time of its worst gap."""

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

    def verdict(self, tolerance: float) -> str:
        if any(comparison.lower > tolerance for comparison in self.comparisons):
            return FAIL
        within = all(comparison.upper <= tolerance for comparison in self.comparisons)
        return PASS if self.comparisons and within else INCONCLUSIVE


@dataclass(frozen=True)
class CrossCheck:
    """`agrees` is None if the tool could not run the models."""

    tool: str
    agrees: bool | None
    runs: int
    distance: float | None  # Between the two models, as the tool sees them.
    detail: str


@dataclass(frozen=True)
class Validation:
    original: str
    converted: str
    verdict: str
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
    conversion: Any = field(default=None, repr=False)  # The `Conversion`, if `validate` made it.

    @property
    def passed(self) -> bool:
        return self.verdict == PASS

    def __bool__(self) -> bool:
        """So that `assert validate(...)` cannot let a failure through."""
        return self.passed
