"""Means and standard deviations over many runs."""

from collections.abc import Iterable

import numpy as np

from sbml_bimol.engines.ssa.sampler import Chunk


def mean_and_deviation(chunks: Iterable[Chunk]) -> tuple[np.ndarray, np.ndarray, int]:
    """By time and species, and the reactions fired. Runs are added one by one, so chunk sizes cannot matter."""
    runs = fired = 0
    origin = sums = squares = np.zeros(0)
    for chunk in chunks:
        if not runs:
            origin = chunk.samples[0].copy()  # Measuring from it keeps the squares small.
            sums = squares = np.zeros_like(origin)
        offsets = chunk.samples - origin
        sums = np.cumsum(np.concatenate([sums[None], offsets]), axis=0)[-1]
        squares = np.cumsum(np.concatenate([squares[None], offsets**2]), axis=0)[-1]
        runs, fired = runs + len(offsets), fired + chunk.fired
    variance = np.maximum(squares - sums**2 / runs, 0.0) / max(runs - 1, 1)
    return origin + sums / runs, np.sqrt(variance), fired
