"""Comparing two models by independent exact runs of each, with more of them until the bounds decide.

A look is one evaluation of the bounds, after a batch of runs. A `deadline` is a value of `time.monotonic()`.
"""

import math
import time
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from sbml_bimol.compare.evidence import Evidence, compare_marginals
from sbml_bimol.compare.methods.bounds import (
    LARGEST_DISTANCE,
    Bounds,
    grouped_bounds,
    independent_bounds,
    runs_needed,
    widen_for_slow_scale,
)
from sbml_bimol.compare.methods.sampling.exact_runs import sampled_amounts
from sbml_bimol.compare.methods.sampling.original_runs import EXACT_WORK, OriginalRuns
from sbml_bimol.compare.methods.sampling.tally import Tally, counting_work
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.fast.balance import solve_balance
from sbml_bimol.engines.fast.process_choice import Process, process_to_sample
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.ssa.sampler import RUNS_PER_BLOCK, Sampler, seconds_per_firing
from sbml_bimol.errors import OutOfTimeError
from sbml_bimol.sbml.read.document import Model

# The runs double from one look at the data to the next, and from so many on they grow by the smaller factor. Both are
# rules of thumb: each look uses up some of the risk, but doubling many runs makes far more than were needed.
_MANY_RUNS, _LATE_RUN_GROWTH = 2**16, 1.25
# This stands in for an unlimited number of runs. It fits a 64-bit integer.
_UNLIMITED_RUNS = 2**62
# At stationarity the bounds come from the scatter between so many groups of runs. It is a rule of thumb: more groups
# show the scatter better, and larger groups are closer to normal.
_STATIONARY_GROUPS = 32
# This is added to the seed for the converted model, so that its runs are independent of the original's.
_CONVERTED_SEED_OFFSET = 1 << 47

# Runs are planned to fill this share of the time, since a batch that misses the deadline is lost. They are only added
# if they make the total grow by the factor. Both are rules of thumb.
_USABLE_SHARE_OF_TIME, _LEAST_RUN_GROWTH = 0.9, 1.1
# A larger budget is only advised if a pass would take less than this, which is an hour.
_LONGEST_ADVISED_SECONDS = 3600.0

# The cost of a pass is estimated as if sampling noise could use this share of the tolerance, and the deciding look
# had the risk divided by this number, as the tenth look about has. Both are rules of thumb.
_NOISE_SHARE_OF_TOLERANCE, _LATE_LOOK_RISK_DIVISOR = 0.7, 100
# For a normal distribution with a deviation of σ, the sum of √p over the counts is (8π)^¼·√σ. This is (8π)^¼.
_NORMAL_BREADTH = 2.24


class _Tallies(NamedTuple):
    """The histograms of the two models."""

    original: Tally
    converted: Tally


def _bounds(tally: Tally, original: Marginal, converted: Marginal, risk: float) -> Bounds:
    """Return bounds on the distance between two histograms, of the kind that suits the way `tally` counts them.

    A pooled tally with fewer runs than groups gets the bounds 0 and 2, which say nothing.
    """
    if not tally.pooled:
        return independent_bounds(original, converted, risk)
    if tally.runs < tally.groups:
        return Bounds(lower=0.0, upper=LARGEST_DISTANCE)
    return grouped_bounds(original, converted, risk, tally.runs)


def _next_run_count(runs: int, affordable_runs: int) -> int:
    """Return the total number of runs for the next look, in whole blocks of the sampler.

    The `runs` double, or grow more slowly once they are many, but to at most one block beyond `affordable_runs`.
    """
    growth = 2 if runs < _MANY_RUNS else _LATE_RUN_GROWTH
    wanted_blocks = int(growth * runs) // RUNS_PER_BLOCK
    affordable_blocks = affordable_runs // RUNS_PER_BLOCK + 1
    return min(wanted_blocks, affordable_blocks) * RUNS_PER_BLOCK


class IndependentRuns:
    """The comparison of one converted model with the original by independent runs of each."""

    def __init__(self, original: OriginalRuns, converted: Model, seed: int) -> None:
        self._original = original
        self._reference = original.reference
        self._converted = converted
        self._seed = seed
        self._tolerance = self._reference.options["tolerance"]
        # A wrong pass and a wrong fail each get the whole risk, as only one of them is possible for a given model.
        self._risk = 1 - self._reference.options["confidence"]
        self._process: Process | None = None

    def _converted_process(self, deadline: float) -> Process:
        """Return the process that is run for the converted model, with or without its fast species."""
        if self._process is None:
            reference = self._reference
            self._process = process_to_sample(
                fast=reference.fast_species(self._converted),
                mode=reference.options["fast_species"],
                times=self._original.watch_times(deadline),
                species=reference.species,
                tolerance=self._tolerance,
                jobs=reference.options["jobs"],
                deadline=deadline,
            )
        return self._process

    def seconds_per_run(self, deadline: float) -> float:
        """Return the work for one run of each model, as an `Allowance` counts it."""
        reference = self._reference
        visits = self._original.visits_from_start(deadline)
        system = self._converted_process(deadline).system
        if system is reference.system_of(self._converted):
            # The original's states lack the fast species that are kept here, so those are put at their balance.
            rates = solve_balance(reference.fast_species(self._converted), visits.in_system(system)).fluxes
        else:
            rates = visits.in_system(system).fluxes()
        converted_work = float(visits.weights @ rates.sum(axis=1)) * seconds_per_firing(system)
        counting = counting_work(len(self._original.sample_times(deadline)), len(reference.marginals))
        return self._original.seconds_per_run + converted_work + counting

    def is_affordable(self, deadline: float) -> bool:
        """Return whether the runs that a pass is likely to take fit `EXACT_WORK`. At stationarity it is always true."""
        reference = self._reference
        if reference.stationary:  # Each run then gives many samples, and the search for a mixing time costs most.
            return True
        most_runs = reference.options["runs"] or math.inf
        # The first estimate needs no runs. It takes the converted model to cost as much as the original.
        fewest_runs = min(most_runs, runs_needed(self._tolerance, self._risk))
        if 2 * fewest_runs * self._original.seconds_per_run > EXACT_WORK:
            return False
        visits = self._original.visits(deadline)
        widest_deviation = max(sampled_amounts(visits, name).std(axis=0).max() for name in reference.species)
        likely_runs = runs_needed(
            tolerance=_NOISE_SHARE_OF_TOLERANCE * self._tolerance,
            risk=self._risk / _LATE_LOOK_RISK_DIVISOR,
            breadth=_NORMAL_BREADTH * math.sqrt(np.nan_to_num(widest_deviation)),
        )
        return min(most_runs, likely_runs) * self.seconds_per_run(deadline) <= EXACT_WORK

    def sample(self, most_runs: float, deadline: float, *, stop_at_verdict: bool) -> Evidence:
        """Run both models until the bounds decide, or `most_runs` or the deadline is reached, and return the evidence.

        Each call starts anew. Without `stop_at_verdict`, runs go on after a verdict.
        """
        reference = self._reference
        times = self._original.sample_times(deadline)
        process = self._converted_process(deadline)
        is_eliminated = process.error_bound is not None
        observed = list(reference.species)
        if not is_eliminated:  # The report gives the mean amounts of the new species.
            observed += [name for name in process.system.amounts if name not in reference.model.network.species]
        jobs = reference.options["jobs"]
        tallies = _Tallies(
            original=self._new_tally(Sampler(reference.system, reference.species, jobs), times),
            converted=self._new_tally(Sampler(process.system, observed, jobs), times),
        )
        most_runs = int(min(most_runs, _UNLIMITED_RUNS))
        evidence = self._add_runs(tallies, process, most_runs, deadline, stop_at_verdict=stop_at_verdict)
        return replace(evidence, diagnostics=process.diagnostics, fast_species_eliminated=is_eliminated)

    def _new_tally(self, sampler: Sampler, times: np.ndarray) -> Tally:
        """Return an empty tally with the groups of runs that the bounds need. At stationarity it pools the times."""
        reference = self._reference
        groups = _STATIONARY_GROUPS if reference.stationary else 2
        return Tally(sampler, reference.marginals, times, groups=groups, pooled=reference.stationary)

    def _add_runs(
        self, tallies: _Tallies, process: Process, most_runs: int, deadline: float, *, stop_at_verdict: bool
    ) -> Evidence:
        """Add ever larger batches of runs, look at the bounds after each, and return the last evidence.

        If the deadline cuts a batch short, that batch is left out, and nothing is raised.
        """
        evidence = Evidence(method="ssa", comparisons=[], runs=0)
        began = time.monotonic()
        seconds_spent = 0.0
        runs = min(RUNS_PER_BLOCK, most_runs)
        fewest_to_pass = runs_needed(self._tolerance, self._risk / 2)
        expected_runs = min(fewest_to_pass, most_runs)
        looks_that_can_pass = 0
        for look in count(1):
            try:
                self._extend_both(tallies, runs, expected_runs, deadline)
            except OutOfTimeError:
                break
            # Look k gets the share 1/(k(k + 1)) of the risk, and these add up to 1. A look with too few runs to pass
            # spends none of the risk of a wrong pass.
            if self._reference.stationary or runs >= fewest_to_pass:
                looks_that_can_pass += 1
            fail_risk = self._risk / (look * (look + 1))
            pass_risk = self._risk / max(looks_that_can_pass * (looks_that_can_pass + 1), 2)
            evidence = self._evidence_from(tallies, process, fail_risk=fail_risk, pass_risk=pass_risk)
            if stop_at_verdict and evidence.verdict(self._tolerance) != Verdict.INCONCLUSIVE:
                return evidence
            if runs == most_runs:
                return replace(evidence, why_undecided=f"{runs:,} runs are too few to tell")
            seconds_spent = time.monotonic() - began
            expected_runs = min(runs * self._growth_to_pass(evidence), most_runs)
            affordable_runs = int(runs * _USABLE_SHARE_OF_TIME * (deadline - began) / seconds_spent)
            if affordable_runs < _LEAST_RUN_GROWTH * runs:
                break
            runs = min(_next_run_count(runs, affordable_runs), most_runs)
        return replace(evidence, why_undecided=self._out_of_time_message(evidence, seconds_spent))

    def _growth_to_pass(self, evidence: Evidence) -> float:
        """Return the factor by which the runs must grow for a pass, if the upper bound falls as 1/√runs."""
        _, _, upper = evidence.worst()
        return ((upper or LARGEST_DISTANCE) / self._tolerance) ** 2

    def _out_of_time_message(self, evidence: Evidence, seconds_spent: float) -> str:
        """Return the message that the time budget has ended, with advice on whether a larger one would help."""
        seconds_needed = 2 * seconds_spent * self._growth_to_pass(evidence)  # The estimate is doubled to be safe.
        advice = "raise --budget" if 0 < seconds_needed < _LONGEST_ADVISED_SECONDS else "a pass would take hours"
        return f"the time budget ended after {evidence.runs:,} runs; {advice}"

    def _extend_both(self, tallies: _Tallies, runs: int, expected_runs: float, deadline: float) -> None:
        """Bring both tallies up to `runs` runs. Progress is reported as a share of the `expected_runs` of a pass."""

        def report(running: Tally, share_of_batch: float) -> None:
            """Report the progress, with each model's runs weighted by what they have cost so far."""
            progress = 0.0
            if tallies.converted.runs:  # Until then the cost of the converted model is not known.
                costs = [tally.seconds / tally.runs for tally in tallies]
                done = [
                    tally.runs + (runs - tally.runs) * share_of_batch if tally is running else tally.runs
                    for tally in tallies
                ]
                progress = float(np.dot(costs, done) / sum(costs) / max(expected_runs, runs))
            self._reference.progress("exact simulation", progress)

        original, converted = tallies
        original.extend(runs, self._seed, deadline, partial(report, original))
        converted.extend(runs, self._seed + _CONVERTED_SEED_OFFSET, deadline, partial(report, converted))

    def _evidence_from(self, tallies: _Tallies, process: Process, *, fail_risk: float, pass_risk: float) -> Evidence:
        """Return the bounds on each marginal, given the risks of a wrong fail and of a wrong pass at this look."""
        tally = tallies.original
        comparisons = []
        for (time_index, species), original in tally.marginals.items():
            converted = tallies.converted.marginals[time_index, species]
            # Any one marginal can fail a model by chance. A wrong pass needs the truly worst one to be missed.
            lower = _bounds(tally, original, converted, fail_risk / len(tally.marginals)).lower
            upper = _bounds(tally, original, converted, pass_risk).upper
            sample_time = None if tally.pooled else float(tally.times[time_index])
            comparisons.append(compare_marginals(species, sample_time, original, converted, lower, upper))
        if process.error_bound:
            comparisons, _ = widen_for_slow_scale(comparisons, process.error_bound, process.error_bound.path_error)
            return Evidence(method="ssa", comparisons=comparisons, runs=tally.runs)
        return Evidence(
            method="ssa",
            comparisons=comparisons,
            event_ratio=tallies.converted.firings / tally.firings if tally.firings else None,
            mean_amounts=tallies.converted.mean_amounts(),
            runs=tally.runs,
        )
