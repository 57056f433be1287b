"""Comparing two models by weighted runs: only the original is run, and each run carries the converted model's weight.

Most of the distance between two independent histograms is sampling noise. Here both come from the same runs, so that
the noise in their difference is as small as the difference between the rates. `weighted_bounds` has the statistics,
and defines the deficit of a run.

A look is one evaluation of the bounds, after a batch of runs.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from sbml_bimol.compare.evidence import Evidence, compare_marginals
from sbml_bimol.compare.methods.bounds import LARGEST_DISTANCE, widen_for_slow_scale
from sbml_bimol.compare.methods.sampling import weighted_bounds
from sbml_bimol.compare.methods.sampling.tally import SampleTable, Tally, counting_work
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Comparison
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.fast.error_bound import SlowScaleErrorBound
from sbml_bimol.engines.fast.process_choice import elimination_note
from sbml_bimol.engines.fast.slow_scale import slow_scale_system
from sbml_bimol.engines.likelihood_ratio import weighted_by
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.ssa.sampler import RUNS_PER_BLOCK, Chunk, Sampler, seconds_per_firing
from sbml_bimol.engines.ssa.tables import LOG_WEIGHT
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import OutOfTimeError, UnsupportedError
from sbml_bimol.numerics import TINY
from sbml_bimol.sbml.read.document import Model

# The share of the tolerance that may go to what no number of weighted runs can remove. Beyond it, independent runs
# have the better chance. It is a rule of thumb.
_LARGEST_BIAS = 0.5
# The runs grow by this factor from one look at the data to the next. It is a rule of thumb: a larger factor makes more
# runs than were needed, and a smaller one divides the risk of a wrong fail among more looks.
_RUN_GROWTH = 1.5
# At the first look the margin of a perfect conversion is at most this share of the tolerance. The rest is left for
# the error of a good conversion, so that it passes at once. It is a rule of thumb.
_FIRST_MARGIN_SHARE = 0.9


def _round_up_to_blocks(runs: float) -> int:
    """Return the least number of runs that fills whole blocks of the sampler and is at least `runs`."""
    return RUNS_PER_BLOCK * math.ceil(runs / RUNS_PER_BLOCK)


def fewest_runs(reference: Reference) -> int:
    """Return the number of weighted runs before the first look, a little more than a perfect conversion needs."""
    options = reference.options
    runs = weighted_bounds.fewest_runs(_FIRST_MARGIN_SHARE * options["tolerance"], risk=1 - options["confidence"])
    return _round_up_to_blocks(runs)


class _WeightedTally(Tally):
    """The histograms of weighted runs, whose last observed quantity must be the logarithm of the weight.

    Each histogram has four groups. The first two count the even and the odd runs, and stand for the original. The
    last two add up the capped weights of the same runs, and stand for the converted model.

    Attributes:
        squared_deficits: The sum of the squared deficits, at each time.
        final_deficit: The sum of the deficits at the last time.
        final_loss: The sum of the positive deficits at the last time.
    """

    def __init__(self, sampler: Sampler, marginals: list[tuple[str, ...]], times: np.ndarray) -> None:
        super().__init__(sampler, marginals, times, groups=4, pooled=False)
        self.squared_deficits = np.zeros(len(times))
        self.final_deficit = 0.0
        self.final_loss = 0.0

    def _tables(self, chunk: Chunk) -> Iterator[SampleTable]:
        """Add a chunk's deficits to the sums, and yield each time's samples twice: plain, and with their weights."""
        weights = weighted_bounds.capped_weights(chunk.samples[:, :, -1])
        deficits = 1 - weights
        self.squared_deficits += (deficits**2).sum(axis=0)
        self.final_deficit += float(deficits[:, -1].sum())
        self.final_loss += float(np.maximum(deficits[:, -1], 0.0).sum())
        halves = (chunk.first_run + np.arange(len(weights))) % 2
        for amounts, weights_then in zip(chunk.samples.transpose(1, 0, 2), weights.T, strict=True):
            yield SampleTable(
                amounts=np.vstack([amounts, amounts]),
                weights=np.append(np.ones(len(weights_then)), weights_then),
                groups=np.append(halves, halves + 2),
            )


class WeightedRuns:
    """The comparison of one converted model with the original by weighted runs, to which more runs can be added.

    Attributes:
        seconds_per_run: The work of one run, as an `Allowance` counts it.
        why_hopeless: Why no number of runs could give a pass, once that is known.
    """

    def __init__(
        self, reference: Reference, converted: Model, times: np.ndarray, visits: VisitedStates, seed: int
    ) -> None:
        """Prepare a comparison at the given `times`, or raise `UnsupportedError` if weights cannot compare the models.

        `visits` are the states of the original from time zero up to the last of the `times`.
        """
        self._reference = reference
        self._times = times
        self._seed = seed
        self._tolerance = reference.options["tolerance"]
        self._risk = 1 - reference.options["confidence"]

        fast = reference.fast_species(converted)
        if fast.variables and reference.options["fast_species"] == "keep":
            raise UnsupportedError("the fast species were to be kept")
        effective = slow_scale_system(fast, keep_recycled=False) if fast.variables else fast.system
        self._system = weighted_by(reference.system, effective, reference.species)
        self._error_bound = SlowScaleErrorBound(fast, visits.in_system(effective)) if fast.variables else None
        self._path_error = self._checked_path_error(self._error_bound) if self._error_bound else 0.0

        firings = float(visits.weights @ visits.in_system(self._system).fluxes().sum(axis=1))
        counting = counting_work(len(times), len(reference.marginals))
        self.seconds_per_run = firings * seconds_per_firing(self._system) + counting
        self.why_hopeless: str | None = None
        self._evidence = Evidence(method="ssa", comparisons=[], runs=0)
        self._looks = 0
        self._tally: _WeightedTally | None = None

    def _checked_path_error(self, error_bound: SlowScaleErrorBound) -> float:
        """Return a bound on the ℓ1 distance between whole runs of the slow-scale process and of the full one.

        Raise `UnsupportedError` if the slow-scale process leaves out too much for a pass.
        """
        allowed = _LARGEST_BIAS * self._tolerance
        # A run with one more firing is wholly another run, so its probability counts twice in an ℓ1 distance.
        missed_firing_error = 2 * error_bound.missed_firings
        if missed_firing_error > allowed:
            raise UnsupportedError(
                "a recycled complex often fires twice at once, which no run of the original does "
                "(--levels 3 converts without such complexes)"
            )
        path_error = error_bound.path_error + missed_firing_error
        if (
            not path_error + error_bound.expected_marginal_error(self._reference.species) <= allowed
        ):  # NaN is refused too.
            raise UnsupportedError("the time in complexes is too long to be left out")
        return path_error

    def extend(self, first_runs: int, most_runs: float, deadline: float, *, stop_at_verdict: bool) -> Evidence:
        """Add runs until they decide, prove hopeless, or reach `most_runs` or the deadline. Return the evidence so far.

        The first look at the data comes after `first_runs`. Without `stop_at_verdict`, runs go on after a verdict.
        `deadline` is a value of `time.monotonic()`, and is put off by the time for compiling.
        """
        reference = self._reference
        began = time.monotonic()
        if self._tally is None:
            sampler = Sampler(self._system, [*reference.species, LOG_WEIGHT], reference.options["jobs"])
            self._tally = _WeightedTally(sampler, reference.marginals, self._times)
        tally = self._tally
        deadline += time.monotonic() - began  # The time for compiling must not change the verdict.
        while tally.runs < most_runs and not self.why_hopeless:
            wanted_runs = _round_up_to_blocks(_RUN_GROWTH * tally.runs) if tally.runs else first_runs
            runs = int(min(wanted_runs, most_runs))
            try:
                tally.extend(runs, self._seed, deadline, partial(reference.progress, "weighted runs"))
            except OutOfTimeError:
                why_undecided = f"the time budget ended after {tally.runs:,} runs; raise --budget"
                return replace(self._evidence, why_undecided=why_undecided)
            self._looks += 1
            self._evidence = self._evidence_from(tally)
            verdict = self._evidence.verdict(self._tolerance)
            if verdict != Verdict.INCONCLUSIVE and stop_at_verdict:
                break
            if verdict != Verdict.PASS and self._missing_weight_bias(tally) > _LARGEST_BIAS * self._tolerance:
                self.why_hopeless = "the converted model often makes runs that the original seldom or never makes"
        return replace(self._evidence, why_undecided=f"{tally.runs:,} runs are too few to tell")

    def _missing_weight_bias(self, tally: _WeightedTally) -> float:
        """Return a lower bound on twice the mean deficit, which no number of runs removes from the distance.

        The mean deficit is the converted model's probability that the capped weights put nowhere.
        """
        margin = weighted_bounds.margin(tally.runs, tally.squared_deficits[-1], self._risk)
        return 2 * tally.final_deficit / tally.runs - margin

    def _evidence_from(self, tally: _WeightedTally) -> Evidence:
        """Return the bounds on each marginal and on whole runs, widened by what the slow-scale process leaves out."""
        # The upper bounds hold at all looks at once, so their risk is not divided.
        margins = [weighted_bounds.margin(tally.runs, squares, self._risk) for squares in tally.squared_deficits]
        comparisons = [
            self._compare_marginal(tally, time_index, species, margins[time_index])
            for time_index, species in tally.marginals
        ]
        path_distance = min(2 * tally.final_loss / tally.runs + margins[-1] + self._path_error, LARGEST_DISTANCE)
        evidence = Evidence(method="ssa", comparisons=comparisons, runs=tally.runs, path_distance=path_distance)
        if not self._error_bound:
            return evidence
        comparisons, widening = widen_for_slow_scale(comparisons, self._error_bound, self._path_error)
        return replace(
            evidence, comparisons=comparisons, fast_species_eliminated=True, diagnostics=[elimination_note(widening)]
        )

    def _compare_marginal(
        self, tally: _WeightedTally, time_index: int, species: tuple[str, ...], upper_margin: float
    ) -> Comparison:
        """Compare one marginal at one time. The upper bound is the distance plus `upper_margin`, up to 2."""
        # Any one marginal can fail a model by chance, at any look. The shares 1/(k(k + 1)) of the looks add up to 1.
        fail_risk = self._risk / (self._looks * (self._looks + 1) * len(tally.marginals))
        marginal = tally.marginals[time_index, species]
        counts, weights = marginal.weights[:2], marginal.weights[2:]
        deficits = counts - weights
        distance = weighted_bounds.distance(deficits.sum(axis=0), tally.runs)
        comparison = compare_marginals(
            species=species,
            time=None if self._reference.stationary else float(self._times[time_index]),
            original=Marginal(marginal.values, counts),
            converted=Marginal(marginal.values, weights + TINY),  # All weights may be zero.
            lower=weighted_bounds.lower_bound(deficits, tally.runs, tally.squared_deficits[time_index], fail_risk),
            upper=distance + upper_margin,
        )
        # The distance between the normalised histograms would hide the weight that is missing.
        return replace(comparison, distance=distance)
