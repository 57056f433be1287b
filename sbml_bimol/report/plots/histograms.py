"""Distributions of molecule counts as histograms, which are binned if they are wide."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbml_bimol.compare.result import Comparison
from sbml_bimol.engines.marginal import LEAST_VARIANCE, Marginal
from sbml_bimol.report.plots.canvas import CONVERTED_COLOUR, ORIGINAL_COLOUR

# The tails of a distribution are cut off where they fall below this share of its highest probability.
_VISIBLE_SHARE = 1e-3
# A histogram with more bins than this is drawn as an area, as bars would be too thin.
_MAX_BARS = 40
# An exact distribution is smooth, and may have the most bins. A sampled one may have the square root of its runs, which
# is the usual rule, within these limits.
_MIN_BINS = 20
_MAX_BINS = 150
# A bar takes this share of the width of its bin.
_BAR_WIDTH = 0.85
# A Gaussian is drawn to this many standard deviations on each side of its mean.
_GAUSSIAN_DEVIATIONS = 5


@dataclass(frozen=True, kw_only=True)
class Histogram:
    """Some distributions of one species over the same bins.

    Attributes:
        centres: The count at the middle of each bin.
        width: The width of a bin.
        heights: A row for each distribution, with the probability of each bin.
        is_binned: Whether a bin takes in several of the counts that can occur.
    """

    centres: np.ndarray
    width: float
    heights: np.ndarray
    is_binned: bool

    @property
    def height_label(self) -> str:
        """The label for the axis of the heights."""
        return f"probability per bin of {self.width:.4g}" if self.is_binned else "probability"


def most_bins(runs: int | None) -> int:
    """Return how many bins suit a distribution from so many runs. None stands for an exact distribution."""
    return _MAX_BINS if runs is None else min(max(math.isqrt(runs), _MIN_BINS), _MAX_BINS)


def histogram(counts: np.ndarray, probabilities: Sequence[np.ndarray], bins: int) -> Histogram:
    """Return distributions over the same rising `counts` in about so many bins at most, without their tails.

    Counts that are whole numbers get bins that each take in equally many of them. That also holds if only every second
    count can occur, as for a species that is made in pairs.
    """
    heights = np.array(probabilities)
    highest = heights.max(axis=0)
    visible = np.flatnonzero(highest > _VISIBLE_SHARE * highest.max())
    shown = slice(max(visible[0] - 1, 0), visible[-1] + 2)  # One more count is shown on each side.
    counts, heights = counts[shown], heights[:, shown]
    gaps = np.diff(counts)
    are_whole = bool((counts % 1 == 0).all())
    spacing = 1.0
    if len(gaps):
        spacing = float(np.gcd.reduce(gaps.astype(np.int64)) if are_whole else gaps.min())
    counts_per_bin = math.ceil((np.ptp(counts) / spacing + 1) / bins)
    width = counts_per_bin * spacing
    first_edge = counts[0] - spacing / 2
    bin_numbers = ((counts - first_edge) // width).astype(int)
    return Histogram(
        centres=first_edge + width * (np.arange(bin_numbers[-1] + 1) + 0.5),
        width=width,
        heights=np.array([np.bincount(bin_numbers, row) for row in heights]),
        is_binned=counts_per_bin > 1,
    )


def histogram_of_marginals(original: Marginal, converted: Marginal, bins: int) -> Histogram:
    """Return the marginals of a single species in the two models as one histogram."""
    original, converted = original.aligned(converted)
    return histogram(original.values[:, 0], [original.probabilities, converted.probabilities], bins)


def gaussian_histogram(comparison: Comparison) -> Histogram:
    """Return Gaussians for the original and the converted model, from a comparison's means and variances.

    They are cut off at zero, and their variances are raised to at least `LEAST_VARIANCE`.
    """
    from scipy.special import ndtr

    means = np.array([comparison.mean_original, comparison.mean_converted])[:, None]
    variances = np.array([comparison.variance_original, comparison.variance_converted])[:, None]
    deviations = np.sqrt(np.maximum(variances, LEAST_VARIANCE))
    lowest = math.floor(max((means - _GAUSSIAN_DEVIATIONS * deviations).min(), 0))
    highest = max((means + _GAUSSIAN_DEVIATIONS * deviations).max(), lowest) + 1
    width = math.ceil((highest - lowest) / _MAX_BINS)
    edges = lowest - 0.5 + width * np.arange(math.ceil((highest - lowest) / width) + 1, dtype=float)
    return Histogram(
        centres=edges[:-1] + width / 2,
        width=width,
        heights=np.diff(ndtr((edges - means) / deviations)),
        is_binned=width > 1,
    )


def draw_heights(panel: Any, shown: Histogram, heights: np.ndarray, **style: Any) -> None:
    """Draw a height for each bin of a histogram, as bars or, if they are many, as an area."""
    if len(shown.centres) > _MAX_BARS:
        panel.fill_between(shown.centres, heights, step="mid", linewidth=0, **style)
    else:
        panel.bar(shown.centres, heights, _BAR_WIDTH * shown.width, **style)
    if shown.width % 1 == 0:
        panel.xaxis.get_major_locator().set_params(integer=True)


def draw_overlay(panel: Any, shown: Histogram, label: str = "converted") -> None:
    """Draw the original's distribution as a line over the converted model's, which has `label` in the legend."""
    original, converted = shown.heights
    draw_heights(panel, shown, converted, color=CONVERTED_COLOUR, alpha=0.55, label=label)
    marker = "" if len(shown.centres) > _MAX_BARS else "o"
    panel.plot(
        shown.centres, original, color=ORIGINAL_COLOUR, linewidth=1, marker=marker, markersize=3, label="original"
    )
    panel.set(xlabel="molecules", ylabel=shown.height_label, ylim=(0, None))
