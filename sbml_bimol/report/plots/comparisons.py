"""The plots of a validation: each species in both models, with their difference below."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sbml_bimol.compare.distances import format_distance
from sbml_bimol.compare.result import Comparison, Curves, Noise, Validation
from sbml_bimol.report.plots.canvas import (
    CONVERTED_COLOUR,
    DIFFERENCE_COLOUR,
    MAX_SPECIES,
    ORIGINAL_COLOUR,
    check_picked,
    label_with_unit,
    short_name,
    stacked_panels,
)
from sbml_bimol.report.plots.histograms import (
    Histogram,
    draw_heights,
    draw_overlay,
    gaussian_histogram,
    histogram_of_marginals,
    most_bins,
)
from sbml_bimol.report.validation_text import worst_by_species

# A difference between two probabilities is drawn to so many decimals. Any more would magnify their rounding errors.
_PROBABILITY_DECIMALS = 12

# An oscillation with more periods than this is too dense to read, so the plot zooms in on a few of them.
_MAX_PERIODS = 12
# The zoom shows this many periods.
_ZOOMED_PERIODS = 4
# Periods are counted at the level halfway between these percentiles, which a brief transient hardly moves.
_SWING_PERCENTILES = (5, 95)
# Below a zoom, the whole run is cut into this many stretches, and the extremes of the gap in each are drawn.
_ENVELOPE_STRETCHES = 60


def validation_figure(result: Validation, species: Sequence[str] | None) -> Figure:
    """Return a figure of the given species, or else of those that differ most."""
    if species is None:
        return comparison_figure(most_different(result), result)
    telling = _telling_comparisons(result)
    check_picked(species, telling, model=result.original, kind="compared species")
    return comparison_figure([telling[name] for name in species], result)


def most_different(result: Validation | Noise) -> list[Comparison]:
    """Return a comparison to plot for each of the `MAX_SPECIES` species that differ most."""
    return list(_telling_comparisons(result).values())[:MAX_SPECIES]


def _telling_comparisons(result: Validation | Noise) -> dict[str, Comparison]:
    """Return the comparison of each single species at its worst time, from the worst species to the best.

    If no difference was shown at any time, the last time is taken, as an early distribution has little to look at.
    """
    latest = {each.species: each for each in sorted(result.comparisons, key=lambda each: each.time or 0.0)}
    single = [each for each in worst_by_species(result) if len(each.species) == 1]
    return {each.species[0]: each if each.lower else latest[each.species] for each in single}


def comparison_figure(comparisons: Sequence[Comparison], result: Validation) -> Figure:
    """Return a figure that shows each comparison's species in both models, with their difference below.

    Each comparison must be of a single species. Without any, the figure says that nothing was compared.
    """
    figure, stacks = stacked_panels(max(len(comparisons), 1), heights=(2.7, 1.2))
    for (above, below), comparison in zip(stacks, comparisons, strict=False):
        _draw_comparison(above, below, comparison, result)
    first_panel = stacks[0][0]
    if comparisons:
        first_panel.legend(frameon=False, fontsize=9, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.97), borderpad=0)
    else:
        for panel in stacks[0]:
            panel.set_axis_off()
        first_panel.set_title("Nothing was compared")
    return figure


def _draw_comparison(above: Any, below: Any, comparison: Comparison, result: Validation) -> None:
    """Draw one species' trajectories or distributions in the upper panel, and their difference in the lower one."""
    species = comparison.species[0]
    name = short_name(result.names.get(species, species))
    below.axhline(0, color=ORIGINAL_COLOUR, linewidth=0.5)
    if isinstance(comparison.data, Curves):
        worst_time = comparison.time or float(comparison.data.times[-1])
        _draw_trajectories(above, below, comparison.data, worst_time)
        listing = result.listings[0] if result.listings else None
        above.set_ylabel(label_with_unit("amount", listing.amount_units.get(species, "") if listing else ""))
        below.set_xlabel(label_with_unit("time", listing.time_unit if listing else ""))
        title = f"{name}: gap {format_distance(comparison, 'ode')} of its peak"
    else:
        if comparison.data:
            shown = histogram_of_marginals(*comparison.data, most_bins(result.runs))
        else:
            shown = gaussian_histogram(comparison)
        _draw_distributions(above, below, shown)
        when = "stationary" if comparison.time is None else f"t = {comparison.time:.4g}"
        # Distributions beside a verdict on ODEs are the Gaussians of its report on noise.
        method = "lna" if result.method == "ode" else result.method
        title = (
            f"{name}, {when}: {'gap' if method == 'moments' else 'ℓ1 distance'} {format_distance(comparison, method)}"
        )
    above.set_title(title, fontsize=10, parse_math=False, pad=20)


def _draw_distributions(above: Any, below: Any, shown: Histogram) -> None:
    """Draw two distributions in the upper panel, and converted minus original over the same bins in the lower one."""
    draw_overlay(above, shown)
    original, converted = shown.heights
    draw_heights(below, shown, np.round(converted - original, _PROBABILITY_DECIMALS), color=DIFFERENCE_COLOUR)
    below.set(xlim=above.get_xlim(), xlabel="molecules", ylabel="difference")
    above.set(xlabel="")


def _zoom_window(curves: Curves, worst_time: float) -> tuple[float, float] | None:
    """Return the start and the end of a few periods around the worst time, or None for up to `_MAX_PERIODS`."""
    low, high = np.nanpercentile(curves.original, _SWING_PERCENTILES)
    is_high = curves.original > (low + high) / 2
    rise_times = curves.times[1:][is_high[1:] & ~is_high[:-1]]
    if len(rise_times) <= _MAX_PERIODS:
        return None
    centred_first = np.searchsorted(rise_times, worst_time) - _ZOOMED_PERIODS // 2 - 1
    first = int(np.clip(centred_first, 0, len(rise_times) - _ZOOMED_PERIODS - 1))
    start = min(float(rise_times[first]), worst_time)
    end = max(float(rise_times[first + _ZOOMED_PERIODS]), worst_time)
    return start, end


def _draw_trajectories(above: Any, below: Any, curves: Curves, worst_time: float) -> None:
    """Draw two trajectories in the upper panel, zoomed in if need be, and their gap over the whole run below.

    The gap is converted minus original, as a percentage of the original's peak, or of 1 if that peak is zero.
    """
    times = curves.times
    window = _zoom_window(curves, worst_time)
    shown = (times >= window[0]) & (times <= window[1]) if window else slice(None)
    above.plot(
        times[shown], curves.converted[shown], color=CONVERTED_COLOUR, linewidth=3, alpha=0.55, label="converted"
    )
    above.plot(times[shown], curves.original[shown], color=ORIGINAL_COLOUR, linewidth=1, label="original")
    above.axhline(0, linewidth=0)  # A gap is a share of the peak, so this unseen line makes the axis start at zero.
    peak = np.nanmax(np.abs(curves.original)) or 1.0
    gaps_in_percent = 100 * (curves.converted - curves.original) / peak
    if window:
        _draw_envelope(below, times, gaps_in_percent)
        below.axvspan(*window, facecolor="none", edgecolor=ORIGINAL_COLOUR, zorder=3)
        above.set_xlabel("the stretch that is framed below", fontsize=8)
    else:
        below.plot(times, gaps_in_percent, color=DIFFERENCE_COLOUR, linewidth=1)
    below.set(ylabel="difference,\n% of peak")


def _draw_envelope(panel: Any, times: np.ndarray, gaps: np.ndarray) -> None:
    """Draw a quickly oscillating gap as a band between its lowest and highest value in each stretch of time."""
    start_times = np.linspace(times[0], times[-1], _ENVELOPE_STRETCHES, endpoint=False)
    starts = np.unique(np.searchsorted(times, start_times))
    lowest = np.fmin.reduceat(gaps, starts)
    highest = np.fmax.reduceat(gaps, starts)
    # The last values are repeated, so that the last stretch reaches the end of the run.
    panel.fill_between(
        np.append(times[starts], times[-1]),
        np.append(lowest, lowest[-1]),
        np.append(highest, highest[-1]),
        step="post",
        color=DIFFERENCE_COLOUR,
        alpha=0.6,
        linewidth=0,
    )
