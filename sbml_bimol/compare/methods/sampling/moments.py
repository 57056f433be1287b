"""Comparing two models by the means and standard deviations of their exact runs.

This asks less than the ℓ1 distance does. A narrow distribution that is shifted by 2% of its mean is far off in ℓ1, and
a model that must avoid that needs rates that no particle simulator can follow.

The bounds are a number of standard errors wide, so they rest on the central limit theorem.
"""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from sbml_bimol.compare.evidence import Evidence
from sbml_bimol.compare.methods.bounds import marginals_of
from sbml_bimol.compare.methods.sampling.original_runs import OriginalRuns
from sbml_bimol.compare.result import Comparison
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.ssa.moments import MomentTally, moment_gaps
from sbml_bimol.engines.ssa.sampler import RUNS_PER_BLOCK, Sampler
from sbml_bimol.engines.system import System
from sbml_bimol.errors import OutOfTimeError
from sbml_bimol.options.particles import SMOLDYN_SHARE_OF_TOLERANCE, is_for_particles
from sbml_bimol.sbml.read.document import Model

# The runs are looked at when there are so many, and again whenever they have doubled, at most so many times in all.
_FIRST_RUNS = 1024
_MOST_LOOKS = 12
# With fewer runs than this there is no pass, since standard errors are too low while a rare outcome has been missed.
# It is a rule of thumb.
_FEWEST_RUNS_TO_PASS = 4096
# The gap between two Gaussian deviations has a standard error of 1/√runs. To show that it is within a tolerance takes
# about this many runs over the square of that tolerance, where three standard errors are half of it.
_RUNS_TIMES_SQUARED_TOLERANCE = 36
# Those runs of the original may do this much work, in the seconds of an `Allowance`. A conversion fires about ten
# times as often, so a search can then make a few trials within the default budget.
_MOST_WORK_FOR_THE_ORIGINAL = 1.0
# Where those runs are not affordable, fewer can still refute a conversion. They may do this much work for the original.
_WORK_TO_REFUTE = 0.3
# A search takes the first trial that passes, which may owe that to luck. So it samples on until the bound is within
# this share of the tolerance, and the final check can then confirm it. It is a rule of thumb.
_CLEAR_PASS = 0.9
# This is added to the seed of the converted model's runs, so that they are independent of the original's.
_SEED_OFFSET = 2**41


class _Runs:
    """The runs of one model so far.

    Attributes:
        tally: Their moments.
        marginals: The histograms of the first few thousand runs, by time and species, for the plots.
    """

    def __init__(self, original: OriginalRuns, system: System, seed: int) -> None:
        self._reference = original.reference
        self._sampler = Sampler(system, self._reference.species, self._reference.options["jobs"])
        self._seed = seed
        self.tally = MomentTally(self._reference.times)
        self.marginals: list[Marginal] = []

    def extend_to(self, runs: int, deadline: float) -> None:
        """Make runs until there are at least so many. Raise an `OutOfTimeError` at the deadline."""
        if runs <= self.tally.runs:
            return
        times = self._reference.times
        for chunk in self._sampler.sample(times, range(self.tally.runs, runs), self._seed, deadline=deadline):
            if not self.marginals:
                self.marginals = marginals_of(chunk.samples)
            elif self.tally.runs < _FEWEST_RUNS_TO_PASS:
                self.marginals = [
                    old + new for old, new in zip(self.marginals, marginals_of(chunk.samples), strict=True)
                ]
            self.tally.add(chunk.samples)


class MomentsEngine:
    """Compares converted models with one original by their means and deviations. It keeps the original's runs."""

    def __init__(self, original: OriginalRuns, in_search: bool) -> None:
        self._original = original
        self._reference = original.reference
        self._options = original.reference.options
        self._in_search = in_search
        self._original_runs: _Runs | None = None

    @property
    def _usual_runs(self) -> float:
        """About how many runs show that a conversion is within the tolerance."""
        return _RUNS_TIMES_SQUARED_TOLERANCE / self._options["tolerance"] ** 2

    @property
    def _most_runs(self) -> float:
        """The option `runs`, unless there is a cross-check in Smoldyn. Its runs are far dearer, so it counts those."""
        if "smoldyn" in self._options["cross_check"]:
            return math.inf
        return max(self._options["runs"] or math.inf, RUNS_PER_BLOCK)

    @property
    def is_affordable(self) -> bool:
        """Whether enough runs for a pass fit a fixed amount of work. Only the original has a say in that."""
        return self._usual_runs * self._original.seconds_per_run <= _MOST_WORK_FOR_THE_ORIGINAL

    @property
    def runs_to_refute(self) -> int:
        """How many runs fit a small amount of work. It is zero if not even one block of them does."""
        blocks = _WORK_TO_REFUTE / (RUNS_PER_BLOCK * self._original.seconds_per_run)
        return RUNS_PER_BLOCK * int(blocks)

    def compare(self, converted: Model, deadline: float, *, limited: bool) -> Evidence:
        """Make runs of both models until they decide, or until the deadline or the option `runs` ends them.

        If they are `limited`, there are no more than `runs_to_refute`.
        """
        reference = self._reference
        visits = self._original.visits(deadline)
        before = self._original_runs = self._original_runs or _Runs(self._original, reference.system, reference.seed)
        after = _Runs(self._original, reference.system_of(converted), reference.seed + _SEED_OFFSET)
        evidence = Evidence(method="moments", comparisons=[], runs=0)
        most_runs = self.runs_to_refute if limited else self._most_runs
        why_undecided = "more runs would be needed; raise --runs"
        if most_runs == math.inf:
            why_undecided = "the gap is too near the tolerance, or rare runs make it too uncertain"
        for look in range(_MOST_LOOKS):
            runs = int(min(_FIRST_RUNS * 2**look, most_runs))
            reference.progress("exact runs of both models", min(runs / self._usual_runs, 1.0) / 2)
            try:
                before.extend_to(runs, deadline)
                after.extend_to(runs, deadline)
            except OutOfTimeError:
                why_undecided = "the time budget ended; raise --budget"
                break
            evidence = self._evidence(before, after)
            if self._is_enough(evidence) or runs == most_runs:
                break
        return replace(evidence, visits=visits, why_undecided=why_undecided)

    def _is_enough(self, evidence: Evidence) -> bool:
        """Return whether more runs would change nothing.

        A search needs to know whether the conversion keeps to its own share of the tolerance.
        """
        tolerance = self._options["tolerance"]
        if not self._in_search:
            return evidence.verdict(tolerance) != Verdict.INCONCLUSIVE
        distance, lower, upper = (bound or 0.0 for bound in evidence.worst())
        allowed = tolerance * (1 - SMOLDYN_SHARE_OF_TOLERANCE if is_for_particles(self._options) else 1)
        is_measured = (evidence.runs or 0) >= self._usual_runs
        return lower > allowed or (is_measured and (upper <= _CLEAR_PASS * tolerance or distance > allowed))

    def _evidence(self, before: _Runs, after: _Runs) -> Evidence:
        """Return the evidence of the runs so far. Each comparison has the larger of its two gaps."""
        reference = self._reference
        expected, found = before.tally.moments(), after.tally.moments()
        gaps, errors = moment_gaps(expected, found)
        # A wrong pass needs one particular bound to be wrong, whereas any one bound can cause a wrong fail.
        risk = (1 - self._options["confidence"]) / _MOST_LOOKS
        uppers = gaps - NormalDist().inv_cdf(risk) * errors
        lowers = np.maximum(gaps + NormalDist().inv_cdf(risk / gaps.size) * errors, 0.0)
        cells = np.ndindex(len(reference.times), len(reference.species))
        comparisons = [
            Comparison(
                species=(reference.species[column],),
                time=float(reference.times[row]),
                distance=float(gaps[:, row, column].max()),
                lower=float(lowers[:, row, column].max()),
                upper=float(uppers[:, row, column].max()),
                mean_original=float(expected.values[0, row, column]),
                mean_converted=float(found.values[0, row, column]),
                variance_original=float(expected.values[1, row, column] ** 2),
                variance_converted=float(found.values[1, row, column] ** 2),
                data=(of_original, of_converted),
            )
            for (row, column), of_original, of_converted in zip(cells, before.marginals, after.marginals, strict=True)
        ]
        # A reaction is idle if it changes no species by the tolerance, as a share of the largest scale of its mean.
        noticeable = self._options["tolerance"] * expected.scales[0].max(axis=0)
        return Evidence(
            method="moments",
            comparisons=comparisons,
            runs=found.runs,
            noticeable=reference.noticeable | dict(zip(reference.species, map(float, noticeable), strict=True)),
            can_pass=found.runs >= _FEWEST_RUNS_TO_PASS,
        )
