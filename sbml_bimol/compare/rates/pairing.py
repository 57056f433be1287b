"""Which of the converted model's jumps stand for which of the original's, among those with one net change.

Compared as a whole, a right reaction would dilute the error of a wrong one beside it. So they are paired off. Only
their rates decide how, since a label in a file could be used to hide an error.
"""

from dataclasses import dataclass

import numpy as np

# Two gaps are told apart if one is this many times the other. Below it, the difference may be a conversion's own error.
_CLEARLY = 2.0
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Part:
    """Jumps of the two models, by their indices, that are compared as a whole."""

    before: list[int]
    after: list[int]

    def __add__(self, other: "Part") -> "Part":
        return Part(sorted(self.before + other.before), sorted(self.after + other.after))


@dataclass(frozen=True)
class Firings:
    """How often each jump fires in some states: a row for each state, and a column for each jump."""

    before: np.ndarray
    after: np.ndarray

    def gap(self, part: Part) -> float:
        return float(np.abs(self.before[:, part.before].sum(axis=1) - self.after[:, part.after].sum(axis=1)).sum())

    def total(self, part: Part) -> float:
        return float(np.abs(self.before[:, part.before]).sum() + np.abs(self.after[:, part.after]).sum())

    def mismatch(self, part: Part) -> float:
        """From 0 for equal rates to 1 for rates that have nothing in common."""
        return self.gap(part) / (self.total(part) or 1.0)

    def is_clearly_worse(self, these: list[Part], those: list[Part]) -> bool:
        rounding = _ROUNDING * sum(map(self.total, these))
        return sum(map(self.gap, these)) > _CLEARLY * sum(map(self.gap, those)) + rounding


def paired_off(whole: Part, samples: list[Firings]) -> list[Part]:
    """The `samples` are at different sets of states, so that every jump fires in some of them."""

    def mismatch(part: Part) -> float:
        return max(sample.mismatch(part) for sample in samples)

    def spoils(single: Part, part: Part) -> bool:
        return any(sample.is_clearly_worse([part + single], [part]) for sample in samples)

    before, after, parts = set(whole.before), set(whole.after), []
    for pair in sorted((Part([i], [j]) for i in whole.before for j in whole.after), key=mismatch):
        if before.issuperset(pair.before) and after.issuperset(pair.after):
            parts.append(pair)
            before, after = before.difference(pair.before), after.difference(pair.after)
    alone = []
    # A jump that is left over belongs to a pair, as one of several routes, unless that makes the pair clearly worse.
    for single in [*(Part([i], []) for i in sorted(before)), *(Part([], [j]) for j in sorted(after))]:
        homes = [index for index, part in enumerate(parts) if not spoils(single, part)]
        if homes:
            parts[min(homes, key=lambda index: mismatch(parts[index] + single) - mismatch(parts[index]))] += single
        else:
            alone.append(single)
    parts = sorted(parts + alone, key=lambda part: (not part.before, part.before, part.after))
    # If the errors cancel just where they look worst, they come from the pairing, and are none of the model's.
    worst = max(samples, key=lambda sample: max(map(sample.mismatch, parts)))
    return [whole] if worst.is_clearly_worse(parts, [whole]) else parts
