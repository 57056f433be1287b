"""The rules by which a trial becomes the result of a search: the rate cap, a robust error, and the lowest cost.

`trials.py` defines the *chance* and the *share*. An error is *robust* if it does not rest on their errors cancelling.
"""

import math
from contextlib import suppress
from dataclasses import replace

from sbml_bimol.conversion.planner import Shape
from sbml_bimol.reduce.chains.cost import WORTH_MORE_SPECIES
from sbml_bimol.tuning.trials import OutOfBudgetError, Trial, Trials

# Two costs within this factor count as equal, and the slower rates then decide. It is a rule of thumb, which gives up a
# few firings for a model that is less stiff.
EQUAL_COST = 1.1

# The tolerance divided by this is a share whose error is negligible. With the headroom of 100, the complexes then hold
# a thousandth of the tolerance. It is a rule of thumb: a still smaller share would only make the trials stiffer.
_TINY_SHARE_DIVISOR = 10
# The error of the share is seen alone if that of the chance is made this many times smaller. It is a rule of thumb.
_ISOLATION_FACTOR = 30

# The share is raised at most this many times to get the rates under the cap. It is a rule of thumb: one round is enough
# for a rate that falls as 1/ε, while some rates do not fall with the share at all.
_MOST_CAP_ROUNDS = 8
# Each round raises it by this factor more than seems needed, as rounding ε and the split to four digits can take back
# up to 0.05% each.
_CAP_MARGIN = 1.002


class Candidates:
    """Makes trials that keep to `--max-rate`, and picks the best of all trials so far.

    Attributes:
        max_rate: The cap on every rate, which is infinite if none was given.
        tiny_share: A share so small that the error of a trial comes from its chance alone.
    """

    def __init__(self, trials: Trials) -> None:
        self._trials = trials
        self._planner = trials.planner
        self.max_rate = trials.options["max_rate"] or math.inf
        self.tiny_share = trials.tolerance / _TINY_SHARE_DIVISOR

    def trial(self, shape: Shape, chance: float, share: float) -> Trial:
        """Return the trial at this share, or at the nearest larger one that keeps every rate under the cap.

        If none is found in a few rounds, the trial is not measured, and has an infinite error and cost.
        """
        coexisting = self._planner.structure(shape).coexisting_complexes
        for _ in range(_MOST_CAP_ROUNDS):
            plan, split = self._trials.plan(shape, chance, share)
            excess = self._planner.fastest_rate(plan, split) / self.max_rate
            if excess <= 1:
                return self._trials.make(shape, chance, share)
            share *= _CAP_MARGIN * excess ** (1 / coexisting)
        conversion = self._trials.write(shape, chance, share)
        return Trial(
            shape=shape, chance=chance, share=share, error=math.inf, firing_ratio=math.inf, conversion=conversion
        )

    def robust_trial(self, shape: Shape, chance: float, share: float) -> Trial:
        """Return the same trial as `trial`, but with its `robust_error` as its error."""
        trial = self.trial(shape, chance, share)
        return replace(trial, error=self.robust_error(trial))

    def robust_error(self, trial: Trial) -> float:
        """Return a trial's error, without any cancellation that a small change of a rate constant would undo.

        The errors of the chance and of the share can have opposite signs. A trial that may owe its pass to that is
        measured again with the rate constants moved, and gets the worst of its errors.
        """
        if self._may_pass_by_cancellation(trial):
            return max(trial.error, self._trials.error_with_moved_constants(trial))
        return trial.error

    def _may_pass_by_cancellation(self, trial: Trial) -> bool:
        """Return whether a trial passes although its chance or its share would fail alone. This makes more trials.

        It is always false without chains, and where complexes bind each other.
        """
        if not self._planner.chained or trial.error > 1 or trial.share <= self.tiny_share:
            return False
        structure = self._planner.structure(trial.shape)
        if structure.coexisting_complexes > 1:
            return False
        chance_alone = self._trials.make(trial.shape, trial.chance, self.tiny_share)
        if chance_alone.error <= 1:
            # An error that is within the tolerance can still hide an opposite one that is not.
            tiny_chance = trial.chance / _ISOLATION_FACTOR ** (1 / structure.error_power)
            share_alone = self._trials.make(trial.shape, tiny_chance, trial.share)
            if share_alone.error <= 1:
                return False
        return True

    def under_the_cap(self) -> list[Trial]:
        """Return the trials so far whose rates keep to the cap."""
        return [trial for trial in self._trials.made.values() if trial.fastest_rate <= self.max_rate]

    def best(self) -> Trial | None:
        """Return the preferred trial among those whose robust error meets the tolerance, or None if there is none.

        Finding a robust error can take further trials. A trial is passed over if the budget has no time for those.
        """
        passing = [trial for trial in self.under_the_cap() if trial.error <= 1]
        while passing:
            preferred = _preferred(passing)
            with suppress(OutOfBudgetError):
                if self.robust_error(preferred) <= 1:
                    return preferred
            passing.remove(preferred)
        return None


def _preferred(trials: list[Trial]) -> Trial:
    """Return, among the trials with about the fewest firings, that with the fewest species, then the slowest rates."""
    cheap = _nearly_cheapest(trials, WORTH_MORE_SPECIES)
    fewest_complexes = min(len(trial.conversion.complexes) for trial in cheap)
    small = [trial for trial in trials if len(trial.conversion.complexes) <= fewest_complexes]
    return min(_nearly_cheapest(small, EQUAL_COST), key=lambda trial: trial.fastest_rate)


def _nearly_cheapest(trials: list[Trial], factor: float) -> list[Trial]:
    """Return the trials that fire at most `factor` times as often as the cheapest of them."""
    lowest = min(trial.firing_ratio for trial in trials)
    return [trial for trial in trials if trial.firing_ratio <= factor * lowest]
