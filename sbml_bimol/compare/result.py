"""The results of a validation: the public `Validation`, and its parts."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.display import Plotted
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.network.listing import Listing
from sbml_bimol.network.stated_range import StatedRange


@dataclass(frozen=True)
class Curves:
    """The amounts of one species in both models at the same times, for plots of an ODE comparison."""

    times: np.ndarray
    original: np.ndarray
    converted: np.ndarray


@dataclass(frozen=True)
class Comparison:
    """One marginal at one time, or for ODEs one species at the time of its worst gap.

    Attributes:
        species: One id, or several for a joint marginal.
        time: The time of the comparison, or None at stationarity.
        distance: The l1 distance. For ODEs the gap as a share of the peak, and for moments the larger relative gap.
        lower: A lower bound on the true distance.
        upper: An upper bound on it.
        mean_original: The mean in the original, or for ODEs the amount. None for a joint marginal.
        mean_converted: The same in the converted model.
        variance_original: The variance in the original. None for a joint marginal, and for ODEs.
        variance_converted: The same in the converted model.
        data: The two marginals or curves, for the plots' use.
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


@dataclass(frozen=True)
class RateCheck:
    """A changed reaction, or a rule or an event that differs, compared at the states that the original visits.

    Attributes:
        id: Its id; "R:reverse" is the reverse direction of R, and "R:2" one of the terms of its law. Several,
            if they were compared as one net change.
        kind: "reaction", "rule" or "event". With "new" in front, only the converted model has it.
        error: How far its effective rate is off, as a share of the original's. None if it cannot fire in either.
        fired: Whether it did enough for the comparison to see it. If not, `error` is held to the tolerance.
        firings: How often a reaction fires in one run of the original; for ODEs, the amount that passed through it.
    """

    id: str
    kind: str
    error: float | None
    fired: bool
    firings: float | None


@dataclass(frozen=True)
class CrossCheck:
    """The comparison, repeated in another tool.

    Attributes:
        tool: Its name.
        agrees: Whether it sees what our engines see. None if it could not run the models.
        runs: How many runs it made of each model.
        distance: The distance between the two models, as the tool sees them.
        detail: The outcome in words.
        prevents_pass: Whether it disagrees, runs the original but not the conversion, or ran out of time.
    """

    tool: str
    agrees: bool | None
    runs: int
    distance: float | None
    detail: str
    prevents_pass: bool = False


@dataclass(frozen=True)
class Noise:
    """For a model without a size: how large it can be before its Gaussian marginals differ by the tolerance.

    Attributes:
        molecules: That size, as the option `molecules` gives it. None if there is no such size, or it is not known.
        size: The same, as molecules per unit of amount.
        comparisons: At that size, each species at its worst time.
        summary: The same in words.
    """

    molecules: float | None
    size: float | None
    comparisons: list[Comparison]
    summary: str


@dataclass(frozen=True, repr=False)
class Validation(Plotted):
    """What `validate` found. It is true only if it passed, or if there was nothing to check.

    Attributes:
        original: The name of the original's file.
        converted: The name of the converted model's file.
        verdict: Pass, fail, inconclusive, or skipped if the two models are the same.
        summary: The verdict's grounds, in words.
        method: The engine: "cme", "ssa", "lna", "ode", "moments" or "none".
        method_reason: Why that engine was used.
        tolerance: The largest distance that passes.
        confidence: How sure a sampled verdict is.
        t_end: The horizon; None at stationarity.
        stationary: Whether stationary distributions were compared.
        distance: The largest distance among the comparisons.
        lower: The largest of their lower bounds.
        upper: The largest of their upper bounds.
        runs: The number of stochastic runs of each model, or of weighted runs.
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
        horizon_reason: Why `t_end` is what it is.
        rates: The rate check: an entry for each changed reaction, and for each rule or event that differs.
        remaining: The ids of the reactions and the rate rules of higher order in the converted model.
        size: Molecules per unit of amount, if marginals were compared.
        fast_species: For the master equation and the SSA: "keep", or "eliminate" for slow-scale runs.
        ode_gap: The worst gap between the ODEs, beside marginals, unless these decide a model that declares items.
        noise: Beside an ODE verdict: the largest size at which the marginals agree.
        warnings: What was odd about the original's file, and where the other is used beyond its stated range.
        names: The names of the species whose ids say nothing.
        title: What the original calls itself.
        ranges: Those that the converted model states for its chains and tokens.
        listings: The laws that differ between the two models, for the reports' use.
        path_distance: After weighted runs, an upper bound on the l1 distance between whole runs of the two models.
        diagnostics: The notes and warnings as data, each with a code and the element that it concerns.
        remaining_rules: Those of the `remaining` that are the variables of rate rules.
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
    horizon_reason: str = ""
    rates: list[RateCheck] = field(default_factory=list)
    remaining: list[str] = field(default_factory=list)
    size: float | None = None
    fast_species: str | None = None
    ode_gap: float | None = None
    noise: Noise | None = None
    warnings: list[str] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)
    title: str = ""
    ranges: list[StatedRange] = field(default_factory=list)
    listings: tuple[Listing, ...] = field(default=(), repr=False, compare=False)
    path_distance: float | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    remaining_rules: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """Whether the verdict is a pass, or there was nothing to check."""
        return self.verdict.acceptable

    def __bool__(self) -> bool:
        """Return `passed`, so that `assert validate(...)` cannot let a failure through."""
        return self.passed
