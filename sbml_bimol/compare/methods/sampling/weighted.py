"""Comparing two models by weighted runs: only the original is run, and each run carries the converted model's weight.

Most of the distance between two independent histograms is sampling noise. Here both come from the same runs, so that
the noise in their difference is as small as the difference between the rates.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from sbml_bimol.compare.methods.bounds import widened
from sbml_bimol.compare.methods.sampling import weighted_bounds as bounds
from sbml_bimol.compare.methods.sampling.tally import SECONDS_PER_VALUE, Tally
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Evidence, compared
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.fast.error_bound import SlowScaleErrorBound
from sbml_bimol.engines.fast.sampling import elimination_note
from sbml_bimol.engines.fast.slow_scale import slow_scale
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.ssa.sampler import RUNS_PER_BLOCK, Chunk, Sampler, seconds_per_firing
from sbml_bimol.engines.ssa.tables import LOG_WEIGHT
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.engines.weighing import weighted_by
from sbml_bimol.errors import OutOfTimeError, UnsupportedError
from sbml_bimol.sbml.read.document import Model

# The share of the tolerance that may go to what no number of weighted runs can remove. Beyond it, independent runs
# have the better chance.
_LARGEST_BIAS = 0.5
_GROWTH = 1.5  # Of the runs, from one look to the next.


def _whole_blocks(runs: float) -> int:
    return RUNS_PER_BLOCK * math.ceil(runs / RUNS_PER_BLOCK)


def fewest_runs(reference: Reference) -> int:
    """Those of the first look. They are a little more than a perfect conversion needs, so that a good one passes."""
    options = reference.options
    return _whole_blocks(bounds.fewest_runs(0.9 * options["tolerance"], 1 - options["confidence"]))


class _WeightedTally(Tally):
    """Each marginal has four groups: the two halves of the runs, and the same two with their weights."""

    def __init__(self, sampler: Sampler, marginals: list[tuple[str, ...]], times: np.ndarray) -> None:
        super().__init__(sampler, marginals, times, groups=4, pooled=False)
        self.squares = np.zeros(len(times))  # The sum of the squared deficits, at each time.
        self.deficit = self.loss = 0.0  # At the last time: the sum of the deficits, and that of the positive ones.

    def _tables(self, chunk: Chunk) -> Iterator[tuple[np.ndarray, np.ndarray | None, np.ndarray]]:
        weights = bounds.capped_weights(chunk.samples[:, :, -1])
        self.squares += ((1 - weights) ** 2).sum(axis=0)
        self.deficit += float((1 - weights[:, -1]).sum())
        self.loss += float(np.maximum(1 - weights[:, -1], 0.0).sum())
        half = (chunk.first_run + np.arange(len(weights))) % 2
        for table, column in zip(chunk.samples.transpose(1, 0, 2), weights.T, strict=True):
            yield np.vstack([table, table]), np.append(np.ones(len(column)), column), np.append(half, half + 2)


class WeightedRuns:
    """One comparison, to which runs can be added. Making it refuses a pair of models that the method cannot compare."""

    def __init__(
        self, reference: Reference, converted: Model, times: np.ndarray, visits: VisitedStates, seed: int
    ) -> None:
        """`visits` are the original's, up to the last of the `times`."""
        self._reference, self._times, self._seed = reference, times, seed
        self._tolerance, self._risk = reference.options["tolerance"], 1 - reference.options["confidence"]
        fast = reference.fast_species(converted)
        if fast.variables and reference.options["fast_species"] == "keep":
            raise UnsupportedError("the fast species were to be kept")
        other = slow_scale(fast, keep_recycled=False) if fast.variables else fast.system
        self._system = weighted_by(reference.system, other, reference.species)
        self._neglect = SlowScaleErrorBound(fast, visits.seen_by(other)) if fast.variables else None
        self._drift = self._checked_drift(self._neglect) if self._neglect else 0.0
        firings = float(visits.weights @ visits.seen_by(self._system).fluxes().sum(axis=1))
        values = 2 * len(times) * (len(reference.marginals) + 4)
        self.seconds_per_run = firings * seconds_per_firing(self._system) + values * SECONDS_PER_VALUE
        self._evidence = Evidence("ssa", [], runs=0)
        self.dead_end: str | None = None  # Why no number of runs could give a pass, once that is known.
        self._looks = 0
        self._tally: _WeightedTally | None = None

    def _checked_drift(self, neglect: SlowScaleErrorBound) -> float:
        """What the slow-scale process leaves out of a whole run. One that has a firing more is wholly another run."""
        allowed = _LARGEST_BIAS * self._tolerance
        if 2 * neglect.refirings > allowed:
            raise UnsupportedError(
                "a recycled complex often fires twice at once, which no run of the original does "
                "(--levels 3 converts without such complexes)"
            )
        drift = neglect.path_error + 2 * neglect.refirings
        if not drift + neglect.expected(self._reference.species) <= allowed:
            raise UnsupportedError("the time in complexes is too long to be left out")
        return drift

    def extend(self, first_runs: int, most_runs: float, deadline: float, stop_at_verdict: bool) -> Evidence:
        """Adds runs until they decide, prove useless, or reach a limit."""
        reference, began = self._reference, time.monotonic()
        if self._tally is None:
            sampler = Sampler(self._system, [*reference.species, LOG_WEIGHT], reference.options["jobs"])
            self._tally = _WeightedTally(sampler, reference.marginals, self._times)
        tally, deadline = self._tally, deadline + time.monotonic() - began  # Compiling must not change the verdict.
        while tally.runs < most_runs and not self.dead_end:
            runs = int(min(_whole_blocks(_GROWTH * tally.runs) or first_runs, most_runs))
            try:
                tally.extend(runs, self._seed, deadline, partial(reference.progress, "weighted runs"))
            except OutOfTimeError:
                return replace(
                    self._evidence, shortfall=f"the time budget ended after {tally.runs:,} runs; raise --budget"
                )
            self._evidence = self._look(tally)
            verdict = self._evidence.verdict(self._tolerance)
            if verdict != Verdict.INCONCLUSIVE and stop_at_verdict:
                break
            if verdict != Verdict.PASS and self._unplaced(tally) > _LARGEST_BIAS * self._tolerance:
                self.dead_end = "the converted model often makes runs that the original seldom or never makes"
        return replace(self._evidence, shortfall=f"{tally.runs:,} runs are too few to tell")

    def _unplaced(self, tally: _WeightedTally) -> float:
        """A lower bound on twice the mean deficit: the probability that the capped weights put nowhere."""
        return 2 * tally.deficit / tally.runs - bounds.margin(tally.runs, tally.squares[-1], self._risk)

    def _look(self, tally: _WeightedTally) -> Evidence:
        comparisons = []
        self._looks += 1
        # Any one marginal can fail a model by chance, at any look. The upper bounds hold at all looks at once.
        fail_risk = self._risk / (self._looks * (self._looks + 1) * len(tally.marginals))
        margins = [bounds.margin(tally.runs, squares, self._risk) for squares in tally.squares]
        for (point, names), marginal in tally.marginals.items():
            counts, weights = marginal.weights[:2], marginal.weights[2:]
            distance = bounds.distance((counts - weights).sum(axis=0), tally.runs)
            lower = bounds.lower_bound(counts - weights, tally.runs, tally.squares[point], fail_risk)
            moment = None if self._reference.stationary else float(self._times[point])
            histograms = Marginal(marginal.values, counts), Marginal(marginal.values, weights + 1e-300)
            comparison = compared(names, moment, *histograms, lower, distance + margins[point])
            comparisons.append(replace(comparison, distance=distance))
        path_distance = min(2 * tally.loss / tally.runs + margins[-1] + self._drift, 2.0)
        evidence = Evidence("ssa", comparisons, runs=tally.runs, path_distance=path_distance)
        if not self._neglect:
            return evidence
        comparisons, added = widened(comparisons, self._neglect, self._drift)
        return replace(evidence, comparisons=comparisons, eliminated=True, diagnostics=[elimination_note(added)])
