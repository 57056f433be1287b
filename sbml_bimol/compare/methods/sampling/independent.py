"""Comparing two models by independent exact runs of each, with more of them until the bounds decide."""

import math
import time
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from sbml_bimol.compare.methods.bounds import grouped_bounds, independent_bounds, runs_needed, widened
from sbml_bimol.compare.methods.sampling.exact_runs import sampled_amounts
from sbml_bimol.compare.methods.sampling.original_runs import EXACT_WORK, OriginalRuns
from sbml_bimol.compare.methods.sampling.tally import SECONDS_PER_VALUE, Tally
from sbml_bimol.compare.result import Evidence, compared
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.fast.balance import balance
from sbml_bimol.engines.fast.sampling import Process, process_to_sample
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.ssa.sampler import RUNS_PER_BLOCK, Sampler, seconds_per_firing
from sbml_bimol.errors import OutOfTimeError
from sbml_bimol.sbml.read.document import Model

_MANY_RUNS = 2**16
_STATIONARY_GROUPS = 32
_PATIENCE = 3600.0


def _bounds(tally: Tally, original: Marginal, converted: Marginal, risk: float) -> tuple[float, float]:
    if not tally.pooled:
        return independent_bounds(original, converted, risk)
    return grouped_bounds(original, converted, risk, tally.runs) if tally.runs >= tally.groups else (0.0, 2.0)


class IndependentRuns:
    """The comparison of one conversion with the original."""

    def __init__(self, original: OriginalRuns, converted: Model, seed: int) -> None:
        self._original, self._reference, self._converted, self._seed = original, original.reference, converted, seed
        # Of a wrong pass, or of a wrong fail: only one of them is possible for a given model.
        self._risk = 1 - self._reference.options["confidence"]
        self._chosen: Process | None = None

    def _process(self, deadline: float) -> Process:
        """The converted model's, with or without its fast species."""
        if self._chosen is None:
            reference, options = self._reference, self._reference.options
            fast, times = reference.fast_species(self._converted), self._original.watch_times(deadline)
            wanted = options["fast_species"], times, reference.species, options["tolerance"]
            self._chosen = process_to_sample(fast, *wanted, options["jobs"], deadline)
        return self._chosen

    def seconds_per_run(self, deadline: float) -> float:
        """The work for one run of each model."""
        reference, visits = self._reference, self._original.visits_on_the_way(deadline)
        system = self._process(deadline).system
        if system is reference.system_of(self._converted):
            rates = balance(reference.fast_species(self._converted), visits.seen_by(system)).fluxes
        else:
            rates = visits.seen_by(system).fluxes()
        converted = float(visits.weights @ rates.sum(axis=1)) * seconds_per_firing(system)
        values = 2 * len(self._original.times(deadline)) * (len(reference.marginals) + 4)
        return self._original.seconds_per_run + converted + values * SECONDS_PER_VALUE

    def is_affordable(self, deadline: float) -> bool:
        """Whether a pass fits `EXACT_WORK`."""
        reference, original, tolerance = self._reference, self._original, self._reference.options["tolerance"]
        if reference.stationary:  # Each run then gives many samples, and the search for a mixing time costs most.
            return True
        most = reference.options["runs"] or math.inf
        if 2 * min(most, runs_needed(tolerance, self._risk, 0.0)) * original.seconds_per_run > EXACT_WORK:
            return False
        runs = original.visits(deadline)
        spread = max(sampled_amounts(runs, name).std(axis=0).max() for name in reference.species)
        needed = runs_needed(0.7 * tolerance, self._risk / 100, 2.24 * math.sqrt(np.nan_to_num(spread)))
        return min(most, needed) * self.seconds_per_run(deadline) <= EXACT_WORK

    def sample(self, most_runs: float, deadline: float, stop_at_verdict: bool) -> Evidence:
        reference, jobs = self._reference, self._reference.options["jobs"]
        times, process = self._original.times(deadline), self._process(deadline)
        extra = [name for name in process.system.amounts if name not in reference.model.network.species]
        samplers = (
            Sampler(reference.system, reference.species, jobs),
            Sampler(process.system, reference.species + ([] if process.neglect else extra), jobs),
        )
        groups = _STATIONARY_GROUPS if reference.stationary else 2
        tallies = [Tally(sampler, reference.marginals, times, groups, reference.stationary) for sampler in samplers]
        evidence = self._sample(tallies, process, int(min(most_runs, 2**62)), self._seed, deadline, stop_at_verdict)
        return replace(evidence, diagnostics=process.diagnostics, eliminated=process.neglect is not None)

    def _sample(
        self, tallies: list[Tally], process: Process, most: int, seed: int, deadline: float, stop_at_verdict: bool
    ) -> Evidence:
        reference, options = self._reference, self._reference.options
        evidence, began = Evidence("ssa", [], runs=0), time.monotonic()
        runs, spent, hopeful = min(RUNS_PER_BLOCK, most), 0.0, 0
        expected = min(runs_needed(options["tolerance"], self._risk / 2, 0.0), most)

        def report(side: int, share: float) -> None:
            """Of all the runs that a pass is likely to take, each weighted by what it has cost so far."""
            costs = [tally.seconds / tally.runs if tally.runs else 1.0 for tally in tallies]
            done = [tally.runs + (runs - tally.runs) * share * (index == side) for index, tally in enumerate(tallies)]
            reference.progress(
                "exact simulation",
                float(np.dot(costs, done) / sum(costs) / max(expected, runs)) * (tallies[1].runs > 0),
            )

        for look in count(1):
            try:
                for side, tally in enumerate(tallies):
                    tally.extend(runs, seed + (side << 47), deadline, partial(report, side))
            except OutOfTimeError:
                break
            # The risks of all the looks add up to the one allowed. A look that cannot pass spends none on that.
            hopeful += reference.stationary or runs >= runs_needed(options["tolerance"], self._risk / 2, 0.0)
            risks = self._risk / (look * (look + 1)), self._risk / max(hopeful * (hopeful + 1), 2)
            evidence = self._evidence(tallies, process, *risks)
            if stop_at_verdict and evidence.verdict(options["tolerance"]) != Verdict.INCONCLUSIVE:
                return evidence
            if runs == most:
                return replace(evidence, shortfall=f"{runs:,} runs are too few to tell")
            spent, upper = time.monotonic() - began, evidence.worst()[2] or 2.0
            expected = min(
                runs * (upper / options["tolerance"]) ** 2, most
            )  # The margin falls as the root of the runs.
            if (affordable := int(runs * 0.9 * (deadline - began) / spent)) < 1.1 * runs:
                break
            growth = 2 if runs < _MANY_RUNS else 1.25
            runs = min(
                int(growth * runs) // RUNS_PER_BLOCK * RUNS_PER_BLOCK,
                most,
                affordable - affordable % RUNS_PER_BLOCK + RUNS_PER_BLOCK,
            )
        needed = 2 * spent * ((evidence.worst()[2] or 2.0) / options["tolerance"]) ** 2
        advice = "raise --budget" if 0 < needed < _PATIENCE else "a pass would take hours"
        return replace(evidence, shortfall=f"the time budget ended after {evidence.runs:,} runs; {advice}")

    def _evidence(self, tallies: list[Tally], process: Process, fail_risk: float, pass_risk: float) -> Evidence:
        before, after = tallies
        comparisons = []
        for (point, names), original in before.marginals.items():
            converted = after.marginals[point, names]
            # Any one marginal can fail a model by chance. A wrong pass needs the truly worst one to be missed.
            bounds = (
                _bounds(before, original, converted, fail_risk / len(before.marginals))[0],
                _bounds(before, original, converted, pass_risk)[1],
            )
            moment = None if before.pooled else float(before.times[point])
            comparisons.append(compared(names, moment, original, converted, *bounds))
        if process.neglect:
            comparisons, _ = widened(comparisons, process.neglect, process.neglect.path_error)
            return Evidence("ssa", comparisons, runs=before.runs)
        ratio = after.fired / before.fired if before.fired else None
        return Evidence("ssa", comparisons, ratio, after.mean_amounts(), before.runs)
