"""Means and standard deviations of sampled counts, and how far those of two models are apart."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# A value that is below this share of its own peak is measured against that share instead. In the first part of the
# horizon it is measured against the whole peak, as ODEs are, since any delay is a large share of the first counts. Both
# numbers are rules of thumb, which trade the accuracy of a start against the speed of the rates.
_LEAST_SHARE_OF_PEAK = 0.2
_FIRST_PART = 0.099  # A tenth of the horizon is beyond it, however that is rounded.

STATISTICS = ("mean", "deviation")


@dataclass(frozen=True)
class Moments:
    """The means and deviations of some runs.

    Attributes:
        times: The times at which the runs were sampled, in rising order.
        values: These are by statistic, as in `STATISTICS`, and then by time and species.
        spreads: The standard error of each value, times the square root of the number of runs.
        runs: That number.
    """

    times: np.ndarray
    values: np.ndarray
    spreads: np.ndarray
    runs: int

    @property
    def scales(self) -> np.ndarray:
        """What a gap in each value is a share of.

        That is the value itself, but at least the deviation, one molecule, and a share of the value's peak.
        """
        shares = np.where(self.times < _FIRST_PART * self.times[-1], 1.0, _LEAST_SHARE_OF_PEAK)
        of_peaks = shares[:, None] * np.abs(self.values).max(axis=1, keepdims=True)
        return np.asarray(np.maximum(np.maximum(np.abs(self.values), of_peaks), np.maximum(self.values[1], 1.0)))


class MomentTally:
    """Adds up the powers of sampled counts, so that the moments of many runs need no more memory than those of one."""

    def __init__(self, times: np.ndarray) -> None:
        self._times = times
        self.runs = 0
        self._origin = np.zeros(0)
        self._sums = np.zeros(0)

    def add(self, samples: np.ndarray) -> "MomentTally":
        """Count some more runs, which are given by run, time and species. Return the tally itself."""
        if (
            not self.runs
        ):  # The powers are taken about the first mean, or those of large counts would lose their digits.
            self._origin = samples.mean(axis=0)
            self._sums = np.zeros((4, *self._origin.shape))
        offsets = samples - self._origin
        squares = offsets * offsets
        self._sums += [power.sum(axis=0) for power in (offsets, squares, squares * offsets, squares * squares)]
        self.runs += len(samples)
        return self

    def moments(self) -> Moments:
        """Return the moments of the runs so far, of which there must be two or more."""
        first, second, third, fourth = self._sums / self.runs
        variance = np.maximum(second - first**2, 0.0)
        fourth_central = fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4
        deviation = np.sqrt(variance * self.runs / (self.runs - 1))
        # The error of a deviation follows from that of the variance, which is found for any shape of distribution.
        spread_of_variance = np.sqrt(np.maximum(fourth_central - variance**2, 0.0))
        spread_of_deviation = spread_of_variance / np.where(deviation > 0, 2 * deviation, 1.0)
        return Moments(
            times=self._times,
            values=np.stack([self._origin + first, deviation]),
            spreads=np.stack([deviation, spread_of_deviation]),
            runs=self.runs,
        )


class MomentGaps(NamedTuple):
    """The differences between two sets of moments, and their standard errors. Both are shares of the `scales`."""

    gaps: np.ndarray
    errors: np.ndarray


def moment_gaps(expected: Moments, found: Moments) -> MomentGaps:
    """Return the gaps between some moments and those that were expected.

    A small sample that has missed a rare outcome understates its own error, so it is given at least the expected
    spreads.
    """
    found_spreads = np.maximum(found.spreads, expected.spreads)
    errors = np.sqrt(expected.spreads**2 / expected.runs + found_spreads**2 / found.runs)
    return MomentGaps(gaps=np.abs(found.values - expected.values) / expected.scales, errors=errors / expected.scales)
