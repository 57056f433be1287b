"""Distributions of one species, or of a few together, as the engines hand them over."""

from dataclasses import dataclass

import numpy as np

LEAST_VARIANCE = 0.25  # Of a Gaussian marginal, since counts are whole.


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in order, and where each given row is among them."""
    if rows.shape[1] == 1 and len(rows) and np.ptp(column := np.ascontiguousarray(rows[:, 0])) < 4 * len(rows) + 1000:
        offsets = (column - (least := column.min())).astype(np.intp)
        if least % 1 == 0 and (offsets + least == column).all():  # Counts, which need no sorting.
            seen = np.bincount(offsets) > 0
            return (np.flatnonzero(seen) + least)[:, None], (np.cumsum(seen) - 1)[offsets]
    rows = np.round(rows, 9)  # Amounts that come from a rule may differ in their last bits.
    if rows.shape[1] == 1:
        values, positions = np.unique(rows[:, 0], return_inverse=True)
        return values[:, None], positions
    values, positions = np.unique(rows, axis=0, return_inverse=True)
    return values, positions.ravel()


@dataclass(frozen=True)
class Marginal:
    """`weights` has a column for each row of `values`, and a row for each group of runs (one, if exact)."""

    values: np.ndarray
    weights: np.ndarray

    @staticmethod
    def of(rows: np.ndarray, weights: np.ndarray | None, group: np.ndarray | int = 0, groups: int = 1) -> "Marginal":
        values, positions = distinct_rows(rows)
        cells = np.bincount(group * len(values) + positions, weights, groups * len(values))
        return Marginal(values, cells.reshape(groups, len(values)).astype(float))

    @property
    def probabilities(self) -> np.ndarray:
        return self.weights.sum(axis=0) / self.weights.sum()

    def moments(self) -> tuple[float, float]:
        """Mean and variance of the first species."""
        mean = float(self.probabilities @ self.values[:, 0])
        return mean, float(self.probabilities @ (self.values[:, 0] - mean) ** 2)

    @property
    def roughness(self) -> float:
        """The ℓ1 distance between the first species' distribution and the same, one molecule higher."""
        return self.distance(Marginal(self.values + np.eye(1, self.values.shape[1]), self.weights))

    def aligned(self, other: "Marginal") -> tuple["Marginal", "Marginal"]:
        """Both, on the same values."""
        values, positions = distinct_rows(np.vstack([self.values, other.values]))
        mine, theirs = (np.zeros((len(marginal.weights), len(values))) for marginal in (self, other))
        mine[:, positions[: len(self.values)]] = self.weights
        theirs[:, positions[len(self.values) :]] = other.weights
        return Marginal(values, mine), Marginal(values, theirs)

    def __add__(self, other: "Marginal") -> "Marginal":
        mine, theirs = self.aligned(other)
        return Marginal(mine.values, mine.weights + theirs.weights)

    def distance(self, other: "Marginal") -> float:
        mine, theirs = self.aligned(other)
        return float(np.abs(mine.probabilities - theirs.probabilities).sum())
