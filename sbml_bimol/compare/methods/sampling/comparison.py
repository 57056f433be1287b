"""Comparing two models by exact simulation: weighted runs where they apply, and else independent runs of each."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from sbml_bimol.compare.methods.sampling.independent import IndependentRuns
from sbml_bimol.compare.methods.sampling.mixing import NotMixedError
from sbml_bimol.compare.methods.sampling.original_runs import EXACT_WORK, OriginalRuns
from sbml_bimol.compare.methods.sampling.weighted import WeightedRuns, fewest_runs
from sbml_bimol.compare.result import Evidence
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
_RUNS_IN_A_SEARCH = 9
# A clear fail takes a small part of the runs that a pass does. So this much work is worth a try, and so is each trial.
_SHORT_WORK = EXACT_WORK / 6


@dataclass
class _Comparison:
    """What has been done for one conversion, so that more work can be added to it."""

    converted: Model
    checked: Evidence  # It has the rate check, and no marginals yet.
    independent: IndependentRuns
    weighted: WeightedRuns | None = None
    not_weighted: list[str] = field(default_factory=list)  # Why weighted runs do not apply, or did not help.


class SampledEngine:
    def __init__(self, original: OriginalRuns, in_search: bool) -> None:
        self._reference, self._original, self._in_search = original.reference, original, in_search
        self._current: _Comparison | None = None
        self._comparisons = 0

    def compare(
        self,
        converted: Model,
        deadline: float,
        stop_at_verdict: bool,
        with_rates: Callable[[Evidence], Evidence],
        limited: bool = False,
    ) -> Evidence:
        """`with_rates` adds the rate check, which may decide before much is sampled.

        If it is `limited`, it raises `TooCostlyError` where a fixed amount of work gives no verdict. Neither the budget
        nor the machine has a say in that. A later call for the same conversion goes on from there.
        """
        reference, original = self._reference, self._original
        reference.system_of(converted).exact()
        if limited and not original.is_affordable:
            raise TooCostlyError("exact runs are costly here")
        deadline += original.compile()
        try:
            comparison = self._comparison(converted, deadline, with_rates, limited)
        except NotMixedError as error:
            return Evidence("ssa", [], runs=0, shortfall=str(error))
        evidence, checked = self._sample(comparison, deadline, stop_at_verdict, limited), comparison.checked
        diagnostics = original.mixing_notes(weighted=evidence.path_distance is not None) + evidence.diagnostics
        if evidence.path_distance is None and comparison.not_weighted:
            message = f"Each model was run by itself, as {comparison.not_weighted[0]}."
            diagnostics.append(diagnose(Code.INDEPENDENT_RUNS, message))
            log(f"weighted runs gave way to independent ones, as {comparison.not_weighted[0]}")
        return replace(
            evidence,
            diagnostics=diagnostics,
            visits=checked.visits,
            rates=checked.rates,
            noticeable=checked.noticeable,
            way=rounded_up(original.burn_in / 2) if original.burn_in else 0.0,
        )

    def _comparison(
        self, converted: Model, deadline: float, with_rates: Callable[[Evidence], Evidence], limited: bool
    ) -> _Comparison:
        if self._current is None or self._current.converted is not converted:
            reference, original = self._reference, self._original
            visits = original.visits(deadline, limited)
            self._comparisons += 1  # Each gets seeds of its own.
            seed = reference.seed + (self._comparisons << 48)
            checked = with_rates(Evidence("ssa", [], visits=visits, noticeable=reference.noticeable))
            comparison = _Comparison(converted, checked, IndependentRuns(original, converted, seed))
            with unless_refused(comparison.not_weighted):
                way = original.visits_on_the_way(deadline)
                times = original.times(deadline)[-1:] if reference.stationary else reference.times
                comparison.weighted = WeightedRuns(reference, converted, times, way, seed + (1 << 46))
            self._current = comparison
        return self._current

    def _sample(self, comparison: _Comparison, deadline: float, stop_at_verdict: bool, limited: bool) -> Evidence:
        reference, options = self._reference, self._reference.options
        weighted, independent = comparison.weighted, comparison.independent
        most_runs = options["runs"] or math.inf
        if stop_at_verdict and not reference.stationary and comparison.checked.deciding_error > options["tolerance"]:
            most_runs, limited = min(most_runs, RUNS_PER_BLOCK), False  # It has failed; the runs are for the report.
        if weighted:
            evidence = self._by_weights(weighted, most_runs, deadline, stop_at_verdict, limited)
            if not weighted.dead_end or self._in_search:
                return evidence
            comparison.not_weighted.append(weighted.dead_end)
        if not limited or independent.is_affordable(deadline):
            return independent.sample(most_runs, deadline, stop_at_verdict)
        if weighted and (few_runs := _runs_for(_SHORT_WORK, independent.seconds_per_run(deadline))):
            evidence = independent.sample(min(few_runs, most_runs), deadline, stop_at_verdict)
            if evidence.verdict(options["tolerance"]) == Verdict.FAIL or (evidence.runs or 0) < few_runs:
                return evidence
        raise TooCostlyError(f"independent runs are costly here, and {comparison.not_weighted[0]}")

    def _by_weights(
        self, weighted: WeightedRuns, most_runs: float, deadline: float, stop_at_verdict: bool, limited: bool
    ) -> Evidence:
        fewest = fewest_runs(self._reference)
        allowed = _runs_for(EXACT_WORK, weighted.seconds_per_run) if limited else math.inf
        if allowed < min(fewest, most_runs):
            raise TooCostlyError("exact runs are costly here")
        if self._in_search:
            runs = max(fewest, min(_RUNS_IN_A_SEARCH * fewest, _runs_for(_SHORT_WORK, weighted.seconds_per_run)))
            return weighted.extend(runs, runs, deadline, stop_at_verdict)
        evidence = weighted.extend(fewest, min(most_runs, allowed), deadline, stop_at_verdict)
        undecided = evidence.verdict(self._reference.options["tolerance"]) == Verdict.INCONCLUSIVE
        if undecided and not weighted.dead_end and evidence.runs == allowed < most_runs:
            raise TooCostlyError(f"{allowed:,} weighted runs did not decide, and more are costly")
        return evidence


def _runs_for(work: float, seconds_per_run: float) -> int:
    return int(work / seconds_per_run) // RUNS_PER_BLOCK * RUNS_PER_BLOCK
