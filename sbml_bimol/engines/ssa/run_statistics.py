"""Means, standard deviations and histograms over many runs."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.ssa.sampler import Chunk
from sbml_bimol.errors import InputError

# All histograms together may have this many cells. It is a rule of thumb that keeps them to about 160 MB.
_MOST_CELLS = 20_000_000


class RunStatistics(NamedTuple):
    """The mean and the standard deviation of some runs, by time and species, and their number of firings."""

    mean: np.ndarray
    deviation: np.ndarray
    fired: int


def _add_in_order(total: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Return a total with some terms added one by one. `sum` adds in pairs, so its rounding depends on their number."""
    return np.cumsum(np.concatenate([total[None], terms]), axis=0)[-1]


def mean_and_deviation(chunks: Iterable[Chunk]) -> RunStatistics:
    """Return the statistics of the runs in some chunks. Not even their last digits depend on the sizes of these.

    There must be at least one run. The deviation is that of a sample, and is 0 for a single run.
    """
    runs = fired = 0
    origin = sums = squares = np.zeros(0)
    for chunk in chunks:
        if not runs:
            origin = chunk.samples[0].copy()  # Measuring from the first run keeps the squares small.
            sums = squares = np.zeros_like(origin)
        offsets = chunk.samples - origin
        sums = _add_in_order(sums, offsets)
        squares = _add_in_order(squares, offsets**2)
        runs += len(offsets)
        fired += chunk.fired
    variance = np.maximum(squares - sums**2 / runs, 0.0) / max(runs - 1, 1)
    return RunStatistics(mean=origin + sums / runs, deviation=np.sqrt(variance), fired=fired)


def add_to_histograms(histograms: dict[int, Marginal], chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Yield the chunks unchanged, and meanwhile add their samples to `histograms`.

    Each species gets a histogram under the number of its column, with a group for each time. Raise `InputError` if all
    together would exceed `_MOST_CELLS`.
    """
    for chunk in chunks:
        runs, points, species = chunk.samples.shape
        for column in range(species):
            values = chunk.samples[:, :, column].reshape(-1, 1)
            cells = sum(histogram.weights.size for histogram in histograms.values())
            if cells + points * len(np.unique(values)) > _MOST_CELLS:
                raise InputError("the marginals have too many values to keep; ask for fewer --points or --species")
            added = Marginal.of(values, None, np.tile(np.arange(points), runs), points)
            histograms[column] = histograms[column] + added if column in histograms else added
        yield chunk
