"""Comparing two models by exact simulation, with more runs until the bounds decide."""

import math
import time
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from sbml_bimol.compare.bounds import grouped_bounds, independent_bounds, runs_needed
from sbml_bimol.compare.mixing import NotMixedError, mixing_time
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Evidence, compared
from sbml_bimol.compare.tally import Tally
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.ssa.sampler import OutOfTimeError, Sampler
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.sbml.document import Model

_FIRST_RUNS = 64
_EARLY = (0.001, 0.01, 0.03, 0.1, 0.3)  # More times to compare, as shares of the first even one.
_STATIONARY_GROUPS = 32
_STATIONARY_POINTS = 200


class SampledEngine:
    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._burn_in: float | None = None
        self._calls = 0

    def _times(self, deadline: float) -> np.ndarray:
        reference = self._reference
        if reference.t_end is not None:
            even = np.linspace(0, reference.t_end, reference.points + 1)[1:]
            return np.concatenate([even[0] * np.array(_EARLY if reference.looks_early else []), even])
        if self._burn_in is None:
            halfway = (time.monotonic() + deadline) / 2
            report = partial(reference.progress, "checking that the model mixes")
            self._burn_in = mixing_time(
                reference.system, reference.options["jobs"], reference.seed + 2**40, halfway, report
            )
        return np.linspace(self._burn_in, 2 * self._burn_in, _STATIONARY_POINTS)

    def compare(self, converted: Model, deadline: float, may_give_up: bool, stop_at_verdict: bool) -> Evidence:
        """If `may_give_up`, a model that is too slow to pass is declined, so that ODEs can take over."""
        reference, options, began = self._reference, self._reference.options, time.monotonic()
        stationary, system = reference.t_end is None, reference.system_of(converted)
        reference.progress("compiling", 0.0)
        extra = [name for name in system.amounts if name not in reference.species]
        samplers = (
            Sampler(reference.system, reference.species, options["jobs"]),
            Sampler(system, reference.species + extra, options["jobs"]),
        )
        deadline += time.monotonic() - began  # Compiling is done once, and must not change the verdict.
        try:
            times = self._times(deadline)
        except NotMixedError as error:
            return Evidence("ssa", [], runs=0, shortfall=str(error))
        groups = _STATIONARY_GROUPS if stationary else 2
        tallies = [Tally(sampler, reference.marginals, times, groups, stationary) for sampler in samplers]
        self._calls += 1  # Each comparison gets seeds of its own.
        return self._sample(tallies, reference.seed + (self._calls << 48), deadline, may_give_up, stop_at_verdict)

    def _sample(
        self, tallies: list[Tally], seed: int, deadline: float, may_give_up: bool, stop_at_verdict: bool
    ) -> Evidence:
        reference, options = self._reference, self._reference.options
        stationary, most = reference.t_end is None, options["runs"] or 2**62
        comparisons = len(reference.marginals) * (1 if stationary else len(tallies[0].times))
        risk = (1 - options["confidence"]) / (2 * comparisons)
        needed = (
            2 * math.log(1 / risk) / options["tolerance"] if stationary else runs_needed(options["tolerance"], risk)
        )
        needed = min(needed, most)
        evidence, began = Evidence("ssa", [], runs=0), time.monotonic()
        runs = min(_FIRST_RUNS, most)
        for look in count(1):
            try:
                for side, tally in enumerate(tallies):
                    task = f"{runs:,} runs of the {('original', 'converted')[side]} model"
                    # The first few runs show the speed, so they get only a part of the time.
                    limit = began + (deadline - began) / 10 if may_give_up and look == 1 else deadline
                    tally.extend(runs, seed + (side << 47), limit, partial(reference.progress, task))
            except OutOfTimeError:
                break
            # The risks of all the looks add up to the one allowed.
            evidence = self._evidence(tallies, risk / (look * (look + 1)))
            if stop_at_verdict and evidence.verdict(options["tolerance"]) != Verdict.INCONCLUSIVE:
                return evidence
            if runs == most:
                return replace(evidence, shortfall=f"{runs:,} runs are too few to tell")
            _, lower, upper = evidence.worst()
            if upper and not lower:  # All noise so far. It falls as the root of the runs, and wide marginals have much.
                needed = max(needed, min(runs * (upper / options["tolerance"] / 2) ** 2, most))
            spent = time.monotonic() - began
            affordable = int(runs * 0.9 * (deadline - began) / spent)
            hopeless = may_give_up and affordable < needed and spent > (deadline - began) / 20
            if affordable < 1.1 * runs or hopeless:
                break
            runs = min(2 * runs, most, affordable - affordable % _FIRST_RUNS + _FIRST_RUNS)
        if may_give_up and (evidence.runs or 0) < needed:
            raise UnsupportedError(f"a pass needs over {needed:,.0f} runs, which do not fit the time budget")
        return replace(evidence, shortfall=f"the time budget ended after {evidence.runs:,} runs; raise --budget")

    def _evidence(self, tallies: list[Tally], risk: float) -> Evidence:
        before, after = tallies
        comparisons = []
        for (point, names), original in before.marginals.items():
            converted = after.marginals[point, names]
            if not before.pooled:
                bounds = independent_bounds(original, converted, risk)
            else:
                bounds = (
                    grouped_bounds(original, converted, risk, before.runs) if before.runs >= before.groups else (0, 2)
                )
            moment = None if before.pooled else float(before.times[point])
            comparisons.append(compared(names, moment, original, converted, *bounds))
        notes = []
        if before.pooled:
            notes = [f"Runs were sampled from t = {before.times[0]:.3g}, when the original had mixed, to twice that."]
        ratio = after.fired / before.fired if before.fired else None
        return Evidence("ssa", comparisons, ratio, after.mean_amounts(), before.runs, notes=notes)
