"""The distances and rate errors that a method of comparison has found, from which the verdict follows."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sbml_bimol.compare.result import Comparison, RateCheck
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.network.diagnostics import Diagnostic

# These methods follow single molecules exactly.
EXACT_METHODS = ("cme", "ssa", "moments")
# The distances of these have a sampling error.
SAMPLED_METHODS = ("ssa", "moments")

# Two distributions with nothing in common are this far apart in ℓ1.
_LARGEST_DISTANCE = 2.0


def compare_marginals(
    species: tuple[str, ...], time: float | None, original: Marginal, converted: Marginal, lower: float, upper: float
) -> Comparison:
    """Return the comparison of two marginals, with the given bounds cut to the range that an ℓ1 distance can have.

    `lower` is raised to 0 and `upper` is capped at 2. A joint marginal gets no means or variances.
    """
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
class RateReport:
    """The outcome of the rate check, and what it tells of the converted model without a simulation of that model.

    Attributes:
        checks: An entry for each changed reaction, and for each rule or event that differs.
        event_ratio: An estimate of how many times more reactions the converted model fires.
        mean_amounts: An estimate of the mean amounts in the converted model.
    """

    checks: list[RateCheck]
    event_ratio: float | None
    mean_amounts: dict[str, float]

    def largest_error(self, fired: bool | None = None) -> float:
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
        method: "cme", "ssa", "lna", "ode" or "moments", or "none" if no method could compare them.
        comparisons: One for each marginal and time, or for ODEs one for each species.
        event_ratio: How many times more reactions the converted model fires.
        mean_amounts: The mean amounts in the converted model.
        runs: The number of stochastic runs of each model, or of weighted runs.
        truncation_error: The master equation's own error, for both models together.
        why_undecided: A clause that says why more could not be learnt. It is shown only if there is no verdict.
        diagnostics: The method's notes and warnings.
        visits: The states that the original visits, at which the rates are checked.
        noticeable: For each species, the least change that the method can see. A reaction that does less is idle.
        rates: The rate check, once it has been made.
        rates_decide: Whether the rates are all that there is to judge, as the converted model does not integrate.
        fast_species_eliminated: Whether the fast species were taken out of the converted model.
        transient_time: At stationarity, a time that covers the way to the final state. It is 0 if there is none.
        path_distance: An upper bound on the ℓ1 distance between whole runs. Only weighted runs give one.
        can_pass: Whether agreement is enough for a pass. If not, `why_undecided` says why.
    """

    method: str
    comparisons: list[Comparison]
    event_ratio: float | None = None
    mean_amounts: dict[str, float] = field(default_factory=dict)
    runs: int | None = None
    truncation_error: float | None = None
    why_undecided: str | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    visits: VisitedStates | None = None
    noticeable: dict[str, float] = field(default_factory=dict)
    rates: RateReport | None = None
    rates_decide: bool = False
    fast_species_eliminated: bool = False
    transient_time: float = 0.0
    path_distance: float | None = None
    can_pass: bool = True

    @property
    def deciding_rate_error(self) -> float:
        """The largest error among the rates that no comparison has judged, which is held to the tolerance itself.

        Those are the idle ones, or all if `rates_decide`. It is 0 without a rate check.
        """
        if self.rates is None:
            return 0.0
        return self.rates.largest_error() if self.rates_decide else self.rates.largest_error(fired=False)

    def worst(self) -> WorstDistance:
        """Return the largest distance, lower bound and upper bound. Each is None if there are no comparisons."""
        return WorstDistance(
            distance=max((comparison.distance for comparison in self.comparisons), default=None),
            lower=max((comparison.lower for comparison in self.comparisons), default=None),
            upper=max((comparison.upper for comparison in self.comparisons), default=None),
        )

    def verdict(self, tolerance: float) -> Verdict:
        """Return the verdict that this evidence supports.

        It fails if a lower bound or the `deciding_rate_error` is beyond the tolerance. It passes only if something was
        compared, every upper bound is within the tolerance, and `can_pass` holds.
        """
        if self.deciding_rate_error > tolerance or any(comparison.lower > tolerance for comparison in self.comparisons):
            return Verdict.FAIL
        all_within = all(comparison.upper <= tolerance for comparison in self.comparisons)
        return Verdict.PASS if self.comparisons and all_within and self.can_pass else Verdict.INCONCLUSIVE
