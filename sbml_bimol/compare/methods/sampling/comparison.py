"""Comparing two models by exact simulation: weighted runs where they apply, and else independent runs of each."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from sbml_bimol.compare.evidence import Evidence
from sbml_bimol.compare.methods.sampling.independent import IndependentRuns
from sbml_bimol.compare.methods.sampling.mixing import NotMixedError
from sbml_bimol.compare.methods.sampling.original_runs import EXACT_WORK, OriginalRuns
from sbml_bimol.compare.methods.sampling.weighted import WeightedRuns, fewest_runs
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.ssa.sampler import RUNS_PER_BLOCK
from sbml_bimol.errors import TooCostlyError, unless_refused
from sbml_bimol.explore.horizon import rounded_up
from sbml_bimol.log import log
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import diagnose
from sbml_bimol.sbml.read.document import Model

# A search steers by the upper bounds, so it takes this many times the fewest runs if that is cheap. The part of a bound
# that only stands for unseen states is then a tenth of the tolerance.
_RUN_FACTOR_IN_SEARCH = 9
# A clear fail takes a small part of the runs that a pass does, so this much work is worth a try where a pass is too
# costly. Each trial of a search gets as much. The share is a rule of thumb.
_SHORT_WORK = EXACT_WORK / 6
# The seed moves on by the first number for each conversion, and its weighted runs add the second. The values are
# arbitrary, but must keep these seeds apart from those of the independent runs and of the search for a mixing time.
_SEED_STEP_PER_CONVERSION, _WEIGHTED_SEED_OFFSET = 1 << 48, 1 << 46


@dataclass
class _ComparisonState:
    """What has been done for one conversion, so that more work can be added to it.

    Attributes:
        converted: The converted model.
        rate_evidence: The evidence of the rate check alone, without any marginals.
        independent: The comparison by independent runs, which makes none until it is asked to.
        weighted: The comparison by weighted runs, or None if they do not apply.
        why_not_weighted: The reasons why weighted runs do not apply, or did not help.
    """

    converted: Model
    rate_evidence: Evidence
    independent: IndependentRuns
    weighted: WeightedRuns | None = None
    why_not_weighted: list[str] = field(default_factory=list)


class SampledEngine:
    """Compares converted models with one original by exact runs, and chooses the kind and the number of the runs."""

    def __init__(self, original: OriginalRuns, in_search: bool) -> None:
        """`in_search` says that the comparisons steer a search, which needs close bounds more than a verdict."""
        self._reference = original.reference
        self._original = original
        self._in_search = in_search
        self._latest: _ComparisonState | None = None
        self._conversions_seen = 0

    def compare(
        self,
        converted: Model,
        deadline: float,
        stop_at_verdict: bool,
        with_rates: Callable[[Evidence], Evidence],
        limited: bool = False,
    ) -> Evidence:
        """Compare a converted model with the original, and return the evidence.

        `with_rates` adds the rate check to some evidence. That check may decide before much is sampled. Without
        `stop_at_verdict`, runs go on after a verdict.

        If the work is `limited`, `TooCostlyError` is raised where a fixed amount of it gives no verdict. Neither the
        budget nor the machine has a say in that. A later call for the same conversion goes on from there.
        """
        original = self._original
        self._reference.system_of(converted).require_exact()
        if limited and not original.is_affordable:
            raise TooCostlyError("exact runs are costly here")
        deadline += original.compile()
        state = self._latest
        if state is None or state.converted is not converted:
            try:
                state = self._latest = self._prepare(converted, deadline, with_rates, limited=limited)
            except NotMixedError as error:
                return Evidence(method="ssa", comparisons=[], runs=0, why_undecided=str(error))
        evidence = self._sample(state, deadline, stop_at_verdict=stop_at_verdict, limited=limited)

        is_weighted = evidence.path_distance is not None
        diagnostics = original.mixing_notes(weighted=is_weighted) + evidence.diagnostics
        if not is_weighted and state.why_not_weighted:
            reason = state.why_not_weighted[0]
            diagnostics.append(diagnose(Code.INDEPENDENT_RUNS, f"Each model was run by itself, as {reason}."))
            log(f"weighted runs gave way to independent ones, as {reason}")
        return replace(
            evidence,
            diagnostics=diagnostics,
            visits=state.rate_evidence.visits,
            rates=state.rate_evidence.rates,
            noticeable=state.rate_evidence.noticeable,
            # The burn-in is twice the time at which the runs from all starts first agreed.
            transient_time=rounded_up(original.burn_in / 2) if original.burn_in else 0.0,
        )

    def _prepare(
        self, converted: Model, deadline: float, with_rates: Callable[[Evidence], Evidence], *, limited: bool
    ) -> _ComparisonState:
        """Check the rates of a new conversion, and set up both kinds of runs for it as far as they apply.

        If weighted runs refuse the models, their reason is kept.
        """
        reference, original = self._reference, self._original
        visits = original.visits(deadline, limited=limited)
        self._conversions_seen += 1
        seed = reference.seed + self._conversions_seen * _SEED_STEP_PER_CONVERSION
        unchecked = Evidence(method="ssa", comparisons=[], visits=visits, noticeable=reference.noticeable)
        state = _ComparisonState(
            converted=converted,
            rate_evidence=with_rates(unchecked),
            independent=IndependentRuns(original, converted, seed),
        )
        with unless_refused(state.why_not_weighted):
            visits_from_start = original.visits_from_start(deadline)
            times = original.sample_times(deadline)[-1:] if reference.stationary else reference.times
            state.weighted = WeightedRuns(reference, converted, times, visits_from_start, seed + _WEIGHTED_SEED_OFFSET)
        return state

    def _sample(self, state: _ComparisonState, deadline: float, *, stop_at_verdict: bool, limited: bool) -> Evidence:
        """Return the evidence of weighted runs, or that of independent runs if the weighted ones cannot serve.

        If the rate check has failed already, one block of runs may be all that is made. Raise `TooCostlyError` if
        `limited` work is too little. A reason why the weights did not help is added to `state`.
        """
        options = self._reference.options
        weighted, independent = state.weighted, state.independent
        most_runs = options["runs"] or math.inf
        has_failed = state.rate_evidence.deciding_rate_error > options["tolerance"]
        if has_failed and stop_at_verdict and not self._reference.stationary:
            # The rate check has decided, so a few runs are made only for the report.
            most_runs = min(most_runs, RUNS_PER_BLOCK)
            limited = False
        if weighted:
            evidence = self._sample_weighted(
                weighted, most_runs, deadline, stop_at_verdict=stop_at_verdict, limited=limited
            )
            if not weighted.why_hopeless or self._in_search:
                return evidence
            state.why_not_weighted.append(weighted.why_hopeless)
        if not limited or independent.is_affordable(deadline):
            return independent.sample(most_runs, deadline, stop_at_verdict=stop_at_verdict)
        # A pass is too costly. But where the weights were hopeless the model may well be wrong, as a few runs can show.
        few_runs = _runs_within(_SHORT_WORK, independent.seconds_per_run(deadline)) if weighted else 0
        if few_runs:
            evidence = independent.sample(min(few_runs, most_runs), deadline, stop_at_verdict=stop_at_verdict)
            ended_early = (evidence.runs or 0) < few_runs
            if evidence.verdict(options["tolerance"]) == Verdict.FAIL or ended_early:
                return evidence
        raise TooCostlyError(f"independent runs are costly here, and {state.why_not_weighted[0]}")

    def _sample_weighted(
        self, weighted: WeightedRuns, most_runs: float, deadline: float, *, stop_at_verdict: bool, limited: bool
    ) -> Evidence:
        """Return the evidence of weighted runs. Raise `TooCostlyError` if `limited` work is too little to decide.

        In a search, `most_runs` does not limit the number of runs.
        """
        fewest = fewest_runs(self._reference)
        allowed = _runs_within(EXACT_WORK, weighted.seconds_per_run) if limited else math.inf
        if allowed < min(fewest, most_runs):
            raise TooCostlyError("exact runs are costly here")
        if self._in_search:
            cheap_runs = _runs_within(_SHORT_WORK, weighted.seconds_per_run)
            runs = max(fewest, min(_RUN_FACTOR_IN_SEARCH * fewest, cheap_runs))
            return weighted.extend(first_runs=runs, most_runs=runs, deadline=deadline, stop_at_verdict=stop_at_verdict)
        evidence = weighted.extend(fewest, min(most_runs, allowed), deadline, stop_at_verdict=stop_at_verdict)
        is_undecided = evidence.verdict(self._reference.options["tolerance"]) == Verdict.INCONCLUSIVE
        stopped_by_work = evidence.runs == allowed and allowed < most_runs
        if is_undecided and stopped_by_work and not weighted.why_hopeless:
            raise TooCostlyError(f"{allowed:,} weighted runs did not decide, and more are costly")
        return evidence


def _runs_within(work: float, seconds_per_run: float) -> int:
    """Return the number of runs that some work pays for, rounded down to whole blocks of the sampler. It may be 0."""
    return int(work / seconds_per_run) // RUNS_PER_BLOCK * RUNS_PER_BLOCK
