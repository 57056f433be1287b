"""Testing whether exact runs of a model have the mean, the width and the shape of its Gaussian marginals.

The limits here are rules of thumb. Tighter ones make the Gaussians decline more models, and looser ones let them
decide models that they describe badly. benchmarks/coverage_of_bounds.py puts them to the test.
"""

import numpy as np

from sbml_bimol.compare.methods.gaussian.marginals import LEAST_BELL_DEVIATION, standard_deviation
from sbml_bimol.numerics import TINY

# Each test allows for sampling noise of this many times 1/√runs. For the mean, those are standard errors.
_STANDARD_ERRORS = 4
# Counts are whole, so a mean or a standard deviation may be off by this many molecules.
_ROUNDING_IN_MOLECULES = 0.5
# Beyond that, the mean may be off by this many standard deviations.
_LARGEST_MEAN_SHIFT = 0.5
# The standard deviation may be too large or too small by this factor.
_LARGEST_WIDTH_RATIO = 1.3
# The cumulative distribution may be this far from a normal one.
_LARGEST_CUMULATIVE_GAP = 0.05
# With whole counts it also rises in steps. The highest is about this number, 1/√(2π), over the standard deviation.
_NORMAL_PEAK_DENSITY = 0.4
# The cumulative distribution gets this share of the allowance for noise. That makes 1.6/√runs, which is about the 1%
# point of the Kolmogorov-Smirnov test.
_CUMULATIVE_SHARE_OF_NOISE = 0.4


def contradicts_gaussian(samples: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return, for each time, whether some runs clearly lack the mean, the width or the shape of a Gaussian.

    `samples` has a row for each run and a column for each time. `mean` and `variance` have an entry for each time. The
    shape is tested only where the sampled standard deviation exceeds `LEAST_BELL_DEVIATION`.
    """
    predicted = standard_deviation(variance)
    sampled = samples.std(axis=0)
    noise = _STANDARD_ERRORS / np.sqrt(len(samples))

    allowed_shift = _ROUNDING_IN_MOLECULES + _LARGEST_MEAN_SHIFT * predicted + noise * np.maximum(sampled, predicted)
    is_shifted = np.abs(samples.mean(axis=0) - mean) > allowed_shift

    allowed_ratio = _LARGEST_WIDTH_RATIO + noise
    is_too_wide = sampled > allowed_ratio * predicted + _ROUNDING_IN_MOLECULES
    is_too_narrow = sampled + _ROUNDING_IN_MOLECULES < predicted / allowed_ratio

    highest_step = _NORMAL_PEAK_DENSITY / np.maximum(sampled, LEAST_BELL_DEVIATION)
    allowed_gap = _LARGEST_CUMULATIVE_GAP + highest_step + _CUMULATIVE_SHARE_OF_NOISE * noise
    is_misshapen = (sampled > LEAST_BELL_DEVIATION) & (_gap_to_normal(samples) > allowed_gap)
    return np.asarray(is_shifted | is_too_wide | is_too_narrow | is_misshapen)


def _gap_to_normal(samples: np.ndarray) -> np.ndarray:
    """Return the largest gap between each column's cumulative distribution and a normal one with the same moments."""
    from scipy.special import ndtr

    runs = len(samples)
    standardised = (np.sort(samples, axis=0) - samples.mean(axis=0)) / np.maximum(samples.std(axis=0), TINY)
    ranks = (np.arange(runs)[:, None] + 0.5) / runs
    return np.asarray(np.abs(ndtr(standardised) - ranks).max(axis=0))
