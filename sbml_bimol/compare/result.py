"""The results of a validation: the public `Validation` with its parts, and the `Evidence` from which it is made."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.display import Plotted
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.network.listing import Listing
from sbml_bimol.network.stated import StatedRange

# Two distributions with nothing in common are this far apart in ℓ1.
_LARGEST_DISTANCE = 2.0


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
        distance: The l1 distance, or for ODEs the gap as a share of the peak.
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


def compared(
    species: tuple[str, ...], time: float | None, original: Marginal, converted: Marginal, lower: float, upper: float
) -> Comparison:
    """Return the comparison of two marginals, with the given bounds cut to the range that an ℓ1 distance can have."""
    comparison = Comparison(
        species=species,
        time=time,
        distance=original.distance(converted),
        lower=max(lower, 0.0),
        upper=min(upper, _LARGEST_DISTANCE),
        data=(original, converted),
    )
    if len(species) > 1:
        return comparison
    mean_original, variance_original = original.moments()
    mean_converted, variance_converted = converted.moments()
    return replace(
        comparison,
        mean_original=mean_original,
        mean_converted=mean_converted,
        variance_original=variance_original,
        variance_converted=variance_converted,
    )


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
class Rates:
    """The outcome of the rate check, and what it tells of the converted model without a simulation of that model.

    Attributes:
        checks: An entry for each changed reaction, and for each rule or event that differs.
        event_ratio: An estimate of how many times more reactions the converted model fires.
        mean_amounts: An estimate of the mean amounts in the converted model.
    """

    checks: list[RateCheck]
    event_ratio: float | None
    mean_amounts: dict[str, float]

    def largest(self, fired: bool | None = None) -> float:
        """Return the largest error, or 0. If `fired` is given, only the checks that did or did not fire count."""
        checks = [check for check in self.checks if fired is None or check.fired == fired]
        return max((check.error or 0.0 for check in checks), default=0.0)


class WorstDistance(NamedTuple):
    """The largest distance, lower bound and upper bound of some comparisons. They need not be of the same one."""

    distance: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Evidence:
    """What one method found out about two models, from which the verdict follows.

    Attributes:
        method: "cme", "ssa", "lna" or "ode", or "none" if no method could compare them.
        comparisons: One for each marginal and time, or for ODEs one for each species.
        event_ratio: How many times more reactions the converted model fires.
        mean_amounts: The mean amounts in the converted model.
        runs: The number of stochastic runs of each model, or of weighted runs.
        truncation_error: The master equation's own error, for both models together.
        shortfall: A clause that says why more could not be learnt. It is shown only if the comparisons do not decide.
        diagnostics: The method's notes and warnings.
        visits: The states that the original visits, at which the rates are checked.
        noticeable: For each species, the least change that the method can see. A reaction that does less is idle.
        rates: The rate check, once it has been made.
        rates_decide: Whether the rates are all that there is to judge, as the converted model does not integrate.
        eliminated: Whether the fast species were taken out of the converted model.
        way: At stationarity, a time that covers the way to the final state. It is 0 if there is none to compare.
        path_distance: An upper bound on the ℓ1 distance between whole runs. Only weighted runs give one.
        can_pass: Whether agreement is enough for a pass. If not, `shortfall` says why.
    """

    method: str
    comparisons: list[Comparison]
    event_ratio: float | None = None
    mean_amounts: dict[str, float] = field(default_factory=dict)
    runs: int | None = None
    truncation_error: float | None = None
    shortfall: str | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    visits: VisitedStates | None = None
    noticeable: dict[str, float] = field(default_factory=dict)
    rates: Rates | None = None
    rates_decide: bool = False
    eliminated: bool = False
    way: float = 0.0
    path_distance: float | None = None
    can_pass: bool = True

    @property
    def deciding_error(self) -> float:
        """The largest error among the rates that no comparison has judged, which is held to the tolerance itself."""
        if self.rates is None:
            return 0.0
        return self.rates.largest() if self.rates_decide else self.rates.largest(fired=False)

    def worst(self) -> WorstDistance:
        """Return the largest distance, lower bound and upper bound. Each is None if there are no comparisons."""
        return WorstDistance(
            distance=max((comparison.distance for comparison in self.comparisons), default=None),
            lower=max((comparison.lower for comparison in self.comparisons), default=None),
            upper=max((comparison.upper for comparison in self.comparisons), default=None),
        )

    def verdict(self, tolerance: float) -> Verdict:
        """Return the verdict that this evidence supports.

        It fails if a lower bound or the `deciding_error` is beyond the tolerance. It passes only if something was
        compared, every upper bound is within the tolerance, and `can_pass` holds.
        """
        if self.deciding_error > tolerance or any(comparison.lower > tolerance for comparison in self.comparisons):
            return Verdict.FAIL
        all_within = all(comparison.upper <= tolerance for comparison in self.comparisons)
        return Verdict.PASS if self.comparisons and all_within and self.can_pass else Verdict.INCONCLUSIVE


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
        method: The engine: "cme", "ssa", "lna", "ode" or "none".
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
        remaining: The ids of the reactions of higher order in the converted model.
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

    @property
    def passed(self) -> bool:
        """Whether the verdict is a pass, or there was nothing to check."""
        return self.verdict.acceptable

    def __bool__(self) -> bool:
        """Return `passed`, so that `assert validate(...)` cannot let a failure through."""
        return self.passed
