"""The distribution of one species, or of a few together, as the engines hand it over."""

from dataclasses import dataclass

import numpy as np

# A Gaussian marginal is given at least this variance, since counts are whole. It is the variance of a count that is
# equally likely to be either of two neighbouring numbers.
LEAST_VARIANCE = 0.25
# Counts are tallied in a table, without sorting, if the table has at most so many cells for each row, and so many more.
# Both are rules of thumb, and affect only the speed.
_TALLY_CELLS_PER_ROW = 4
_TALLY_SPARE_CELLS = 1000
# Amounts that come from a rule may differ in their last bits, so they are told apart only to so many decimals.
_DECIMALS = 9


def _distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows in sorted order, and the position of each given row among them.

    Values are first rounded to `_DECIMALS` decimals.
    """
    if rows.shape[1] != 1:
        values, positions = np.unique(np.round(rows, _DECIMALS), axis=0, return_inverse=True)
        return values, positions.ravel()
    column = np.ascontiguousarray(rows[:, 0])
    if len(column) and np.ptp(column) < _TALLY_CELLS_PER_ROW * len(column) + _TALLY_SPARE_CELLS:
        least = column.min()
        offsets = (column - least).astype(np.intp)
        if least % 1 == 0 and (offsets + least == column).all():  # These are counts, which need no sorting.
            occurs = np.bincount(offsets) > 0
            return (np.flatnonzero(occurs) + least)[:, None], (np.cumsum(occurs) - 1)[offsets]
    values, positions = np.unique(np.round(column, _DECIMALS), return_inverse=True)
    return values[:, None], positions


@dataclass(frozen=True)
class Marginal:
    """This class is a histogram of the amounts of some species.

    `values` has a row for each combination of amounts that occurs, and a column for each species. `weights` has a
    column for each row of `values`, and a row for each group of runs. An exact distribution has a single group.
    """

    values: np.ndarray
    weights: np.ndarray

    @staticmethod
    def of(rows: np.ndarray, weights: np.ndarray | None, group: np.ndarray | int = 0, groups: int = 1) -> "Marginal":
        """Return the histogram of some samples, which are the rows. Without `weights`, each counts once.

        `group` gives the group of runs that each sample belongs to, and `groups` is the number of groups.
        """
        values, positions = _distinct_rows(rows)
        cells = np.bincount(group * len(values) + positions, weights, groups * len(values))
        return Marginal(values, cells.reshape(groups, len(values)).astype(float))

    @property
    def probabilities(self) -> np.ndarray:
        """The probability of each row of `values`, over all groups together."""
        return self.weights.sum(axis=0) / self.weights.sum()

    def moments(self) -> tuple[float, float]:
        """Return the mean and the variance of the first species."""
        mean = float(self.probabilities @ self.values[:, 0])
        return mean, float(self.probabilities @ (self.values[:, 0] - mean) ** 2)

    @property
    def shift_distance(self) -> float:
        """The ℓ1 distance by which the distribution moves if the first species gains one molecule."""
        return self.distance(Marginal(self.values + np.eye(1, self.values.shape[1]), self.weights))

    def aligned(self, other: "Marginal") -> tuple["Marginal", "Marginal"]:
        """Return this marginal and another one, both extended with zero weights to the same values."""
        values, positions = _distinct_rows(np.vstack([self.values, other.values]))
        own_weights = np.zeros((len(self.weights), len(values)))
        other_weights = np.zeros((len(other.weights), len(values)))
        own_weights[:, positions[: len(self.values)]] = self.weights
        other_weights[:, positions[len(self.values) :]] = other.weights
        return Marginal(values, own_weights), Marginal(values, other_weights)

    def __add__(self, other: "Marginal") -> "Marginal":
        left, right = self.aligned(other)
        return Marginal(left.values, left.weights + right.weights)

    def distance(self, other: "Marginal") -> float:
        """Return the ℓ1 distance to another marginal, which lies between 0 and 2."""
        left, right = self.aligned(other)
        return float(np.abs(left.probabilities - right.probabilities).sum())
