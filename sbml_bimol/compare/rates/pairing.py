"""Deciding which jumps of the converted model stand for which of the original's, among those with one net change.

If all jumps with one net change were compared as a whole, a right reaction would dilute the error of a wrong one beside
it. So they are paired off. Only their rates decide how, since a label in a file could be used to hide an error.
"""

from dataclasses import dataclass

import numpy as np

from sbml_bimol.numerics import ROUNDING

# One grouping is clearly worse than another if its gap is this many times as large. A smaller difference may be a
# conversion's own error. This is a rule of thumb.
_CLEARLY_WORSE_FACTOR = 2.0


@dataclass(frozen=True)
class JumpGroup:
    """Some jumps of each model, by their indices, whose summed rates are compared.

    If some of them undo the net change of the others, they are also in `opposite`, and their rates are subtracted.
    """

    original: list[int]
    converted: list[int]
    opposite: "JumpGroup | None" = None

    def net_rates(self, original: np.ndarray, converted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the group's rate in each model at some states, given both models' rates by state and jump."""
        opposite = self.opposite or JumpGroup(original=[], converted=[])

        def net(table: np.ndarray, jumps: list[int], subtracted: list[int]) -> np.ndarray:
            return np.asarray((table[:, jumps] * np.where(np.isin(jumps, subtracted), -1, 1)).sum(axis=1))

        return net(original, self.original, opposite.original), net(converted, self.converted, opposite.converted)

    def __add__(self, other: "JumpGroup") -> "JumpGroup":
        return JumpGroup(
            original=sorted(self.original + other.original), converted=sorted(self.converted + other.converted)
        )


@dataclass(frozen=True)
class FiringSample:
    """How often each model's jumps fire at some states, in tables by state and jump."""

    original: np.ndarray
    converted: np.ndarray

    def gap(self, group: JumpGroup) -> float:
        """Return the absolute difference between the firings of a group's two sides, summed over the states."""
        original, converted = group.net_rates(self.original, self.converted)
        return float(np.abs(original - converted).sum())

    def total(self, group: JumpGroup) -> float:
        """Return the number of firings of a group in both models together, each counted without its sign."""
        return float(np.abs(self.original[:, group.original]).sum() + np.abs(self.converted[:, group.converted]).sum())

    def mismatch(self, group: JumpGroup) -> float:
        """Return a group's relative gap, from 0 for equal rates to 1 for rates that have nothing in common.

        It is `gap` over `total`, and 0 if nothing fires.
        """
        return self.gap(group) / (self.total(group) or 1.0)

    def is_clearly_worse(self, grouping: list[JumpGroup], than: list[JumpGroup]) -> bool:
        """Return whether the summed gaps of `grouping` exceed `_CLEARLY_WORSE_FACTOR` times those of `than`."""
        rounding = ROUNDING * sum(map(self.total, grouping))
        return sum(map(self.gap, grouping)) > _CLEARLY_WORSE_FACTOR * sum(map(self.gap, than)) + rounding


def pair_off(whole: JumpGroup, samples: list[FiringSample]) -> list[JumpGroup]:
    """Split the jumps with one net change into the smallest groups whose rates correspond.

    The `samples` are taken at different sets of states, so that every jump fires in some of them. If the split is
    clearly worse than no split, `whole` is returned as the only group.
    """
    groups = _best_pairs(whole, samples)
    unmatched = []
    for single in _left_over(whole, groups):
        home = _best_home(single, groups, samples)
        if home is None:
            unmatched.append(single)
        else:
            groups[home] += single
    groups = sorted(groups + unmatched, key=lambda group: (not group.original, group.original, group.converted))
    return [whole] if errors_cancel(groups, whole, samples) else groups


def errors_cancel(groups: list[JumpGroup], whole: JumpGroup, samples: list[FiringSample]) -> bool:
    """Return whether the errors of some groups cancel in the `whole` of them, just where they look worst.

    They then come from the grouping, and are none of the model's.
    """
    worst_sample = max(samples, key=lambda sample: max(map(sample.mismatch, groups)))
    return worst_sample.is_clearly_worse(groups, than=[whole])


def _worst_mismatch(group: JumpGroup, samples: list[FiringSample]) -> float:
    """Return the largest mismatch that a group has in any of the samples."""
    return max(sample.mismatch(group) for sample in samples)


def _best_pairs(whole: JumpGroup, samples: list[FiringSample]) -> list[JumpGroup]:
    """Return pairs of one jump from each model, chosen greedily from the best match down, until one side runs out."""
    candidates = [JumpGroup(original=[i], converted=[j]) for i in whole.original for j in whole.converted]
    free_original = set(whole.original)
    free_converted = set(whole.converted)
    pairs = []
    for pair in sorted(candidates, key=lambda candidate: _worst_mismatch(candidate, samples)):
        if free_original.issuperset(pair.original) and free_converted.issuperset(pair.converted):
            pairs.append(pair)
            free_original.difference_update(pair.original)
            free_converted.difference_update(pair.converted)
    return pairs


def _left_over(whole: JumpGroup, pairs: list[JumpGroup]) -> list[JumpGroup]:
    """Return a group of one for each jump of `whole` that is in none of the `pairs`."""
    original = set(whole.original).difference(*(pair.original for pair in pairs))
    converted = set(whole.converted).difference(*(pair.converted for pair in pairs))
    singles = [JumpGroup(original=[index], converted=[]) for index in sorted(original)]
    return singles + [JumpGroup(original=[], converted=[index]) for index in sorted(converted)]


def _best_home(single: JumpGroup, groups: list[JumpGroup], samples: list[FiringSample]) -> int | None:
    """Return the position of the group that a left-over jump fits best, as one of several routes for the same rate.

    The result is None if the jump would make every group clearly worse.
    """

    def is_spoiled(group: JumpGroup) -> bool:
        return any(sample.is_clearly_worse([group + single], than=[group]) for sample in samples)

    def added_mismatch(position: int) -> float:
        return _worst_mismatch(groups[position] + single, samples) - _worst_mismatch(groups[position], samples)

    possible = [position for position, group in enumerate(groups) if not is_spoiled(group)]
    return min(possible, key=added_mismatch, default=None)
