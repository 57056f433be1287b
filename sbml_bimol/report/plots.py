"""Plots of results. They are drawn without pyplot, so that a user's own figures and backend are left alone.

A panel is one of matplotlib's `Axes`. Sizes of figures are in inches. Like the limits below, they were chosen by eye.
"""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from sbml_bimol.commands.simulate import Simulation
from sbml_bimol.compare.evidence import SAMPLED_METHODS
from sbml_bimol.compare.result import Comparison, Curves, Noise, Validation
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.engines.marginal import LEAST_VARIANCE, Marginal
from sbml_bimol.report.escaping import printable
from sbml_bimol.report.validation_text import format_bounds, worst_by_species
from sbml_bimol.sbml.write.editor import NEW_ID_PREFIX
from sbml_bimol.wording import format_percent

_ORIGINAL_COLOUR = "#1a1a1a"
_CONVERTED_COLOUR = "#3b82c4"
_DIFFERENCE_COLOUR = "#c4622d"

# A figure shows at most this many species.
_MAX_SPECIES = 6
# At most this many panels stand side by side.
_MAX_COLUMNS = 3
# A species' name is cut to this many characters, so that the title fits above its panel.
_MAX_NAME_LENGTH = 30

# The tails of a distribution are cut off where they fall below this share of its highest probability.
_VISIBLE_SHARE = 1e-3
# A distribution over more counts than this is drawn as an area, as bars would be too thin.
_MAX_BARS = 40
# A bar takes this share of the space between two counts.
_BAR_WIDTH = 0.85
# A Gaussian is drawn to this many standard deviations on each side of its mean.
_GAUSSIAN_DEVIATIONS = 5
# It is evaluated at no more than this many counts.
_GAUSSIAN_POINTS = 400
# This is added to its heights, so that one which is too narrow to reach any of those counts can be normalised.
_GAUSSIAN_FLOOR = 1e-300

# An oscillation with more periods than this is too dense to read, so the plot zooms in on a few of them.
_MAX_PERIODS = 12
# The zoom shows this many periods.
_ZOOMED_PERIODS = 4
# Periods are counted at the level halfway between these percentiles, which a brief transient hardly moves.
_SWING_PERCENTILES = (5, 95)
# Below a zoom, the whole run is cut into this many stretches, and the extremes of the gap in each are drawn.
_ENVELOPE_STRETCHES = 60

# The line that shows the fitted slope lies this factor above the errors, so that it does not hide them.
_SLOPE_LINE_OFFSET = 1.5


class ShownFigure(Figure):
    """A figure that a notebook shows even if pyplot has not been loaded."""

    def _repr_png_(self) -> bytes:
        """Return the image for a notebook."""
        return figure_bytes(self, "png")


def figure_of(result: object) -> Figure:
    """Return the plot of a result, which must be a validation, a simulation or a sweep."""
    if isinstance(result, Validation):
        return comparison_figure(most_different(result), result)
    if isinstance(result, Simulation):
        return _simulation_figure(result)
    assert isinstance(result, Sweep)
    return _sweep_figure(result)


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """Return a figure as the bytes of a "png" or "svg" file, without the date and the random ids that would vary."""
    buffer = io.BytesIO()
    varying_key = "Date" if kind == "svg" else "Software"
    with rc_context({"svg.hashsalt": "sbml-bimol"}):
        figure.savefig(buffer, format=kind, dpi=130, metadata={varying_key: None})
    return buffer.getvalue()


def figure_with_panels(count: int, columns: int = _MAX_COLUMNS) -> tuple[Figure, list[Any]]:
    """Return a new figure and its `count` empty panels, in rows of `columns`. There must be at least one."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = ShownFigure(figsize=(max(4.0 * columns, 6.0), 3.2 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    _hide_frames(figure)
    return figure, axes


def _stacked_panels(count: int, heights: Sequence[float]) -> tuple[Figure, list[list[Any]]]:
    """Return a new figure and `count` stacks of empty panels. A stack has a panel for each height, from the top."""
    columns = min(count, _MAX_COLUMNS)
    rows = math.ceil(count / columns)
    figure = ShownFigure(figsize=(4.2 * columns, sum(heights) * rows), layout="constrained")
    grid = figure.add_gridspec(rows * len(heights), columns, height_ratios=list(heights) * rows)
    stacks = []
    for index in range(count):
        row, column = divmod(index, columns)
        top = row * len(heights)
        stacks.append([figure.add_subplot(grid[top + offset, column]) for offset in range(len(heights))])
    _hide_frames(figure)
    return figure, stacks


def _hide_frames(figure: Figure) -> None:
    """Hide the lines at the top and the right of every panel."""
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)


def _label_with_unit(label: str, unit: str) -> str:
    """Return the label of an axis, followed by its unit if it has one."""
    return f"{label} ({printable(unit)})" if unit else label


def most_different(result: Validation | Noise) -> list[Comparison]:
    """Return the comparisons of up to `_MAX_SPECIES` single species that differ most, each at its worst time."""
    return [comparison for comparison in worst_by_species(result) if len(comparison.species) == 1][:_MAX_SPECIES]


def comparison_figure(comparisons: Sequence[Comparison], result: Validation) -> Figure:
    """Return a figure that shows each comparison's species in both models, with their difference below.

    Each comparison must be of a single species. Without any, the figure says that nothing was compared.
    """
    figure, stacks = _stacked_panels(max(len(comparisons), 1), heights=(2.7, 1.2))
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
    name = printable(result.names.get(species, species))[:_MAX_NAME_LENGTH]
    below.axhline(0, color=_ORIGINAL_COLOUR, linewidth=0.5)
    if isinstance(comparison.data, Curves):
        worst_time = comparison.time or float(comparison.data.times[-1])
        _draw_trajectories(above, below, comparison.data, worst_time)
        listing = result.listings[0] if result.listings else None
        above.set_ylabel(_label_with_unit("amount", listing.amount_units.get(species, "") if listing else ""))
        below.set_xlabel(_label_with_unit("time", listing.time_unit if listing else ""))
        title = f"{name}: gap {format_percent(comparison.distance)} of peak"
    else:
        original, converted = comparison.data or _gaussian_marginals(comparison)
        _draw_distributions(above, below, original, converted)
        when = "stationary" if comparison.time is None else f"t = {comparison.time:.3g}"
        is_sampled = result.method in SAMPLED_METHODS
        distance = format_bounds(comparison.lower, comparison.upper) if is_sampled else f"{comparison.distance:.2g}"
        title = f"{name}, {when}: {'gap' if result.method == 'moments' else 'ℓ1'} = {distance}"
    above.set_title(title, fontsize=10, parse_math=False, pad=20)


def draw_marginals(panel: Any, original: Marginal, converted: Marginal, label: str = "converted") -> None:
    """Draw the original's distribution as a line over the converted model's, which has `label` in the legend.

    Both must be of a single species. Tails below `_VISIBLE_SHARE` of the highest probability are cut off.
    """
    original, converted = original.aligned(converted)
    higher = np.maximum(original.probabilities, converted.probabilities)
    visible = np.flatnonzero(higher > _VISIBLE_SHARE * higher.max())
    shown = slice(max(visible[0] - 1, 0), visible[-1] + 2)  # One more count is shown on each side.
    counts = original.values[shown, 0]
    line_heights = original.probabilities[shown]
    bar_heights = converted.probabilities[shown]
    if len(counts) > _MAX_BARS:
        panel.fill_between(
            counts, bar_heights, step="mid", color=_CONVERTED_COLOUR, alpha=0.55, linewidth=0, label=label
        )
        panel.plot(counts, line_heights, color=_ORIGINAL_COLOUR, linewidth=1.2, label="original")
    else:
        width = _BAR_WIDTH * np.diff(counts).min(initial=1.0)
        panel.bar(counts, bar_heights, width, color=_CONVERTED_COLOUR, alpha=0.55, label=label)
        panel.plot(counts, line_heights, "o-", color=_ORIGINAL_COLOUR, linewidth=0.8, markersize=4, label="original")
        panel.xaxis.get_major_locator().set_params(integer=True)
    panel.set(xlabel="molecules", ylabel="probability", ylim=(0, None))


def _gaussian_marginals(comparison: Comparison) -> tuple[Marginal, Marginal]:
    """Return Gaussians for the original and the converted model, from a comparison's means and variances.

    They are cut off at zero, and their variances are raised to at least `LEAST_VARIANCE`.
    """
    means = np.array([comparison.mean_original, comparison.mean_converted])[:, None]
    variances = np.array([comparison.variance_original, comparison.variance_converted])[:, None]
    deviations = np.sqrt(np.maximum(variances, LEAST_VARIANCE))
    lowest = max((means - _GAUSSIAN_DEVIATIONS * deviations).min(), 0)
    highest = (means + _GAUSSIAN_DEVIATIONS * deviations).max() + 1
    counts = np.unique(np.round(np.linspace(lowest, highest, _GAUSSIAN_POINTS)))
    heights = np.exp(-(((counts - means) / deviations) ** 2) / 2) + _GAUSSIAN_FLOOR
    return Marginal(counts[:, None], heights[:1]), Marginal(counts[:, None], heights[1:])


def _draw_distributions(above: Any, below: Any, original: Marginal, converted: Marginal) -> None:
    """Draw two distributions in the upper panel, and converted minus original over the same counts in the lower one."""
    draw_marginals(above, original, converted)
    original, converted = original.aligned(converted)
    counts = original.values[:, 0]
    differences = converted.probabilities - original.probabilities
    low, high = above.get_xlim()
    shown = (counts >= low) & (counts <= high)
    below.fill_between(counts[shown], differences[shown], step="mid", color=_DIFFERENCE_COLOUR, linewidth=0)
    below.set(xlim=(low, high), xlabel="molecules", ylabel="difference")
    below.xaxis.get_major_locator().set_params(integer=True)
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
        times[shown], curves.converted[shown], color=_CONVERTED_COLOUR, linewidth=3, alpha=0.55, label="converted"
    )
    above.plot(times[shown], curves.original[shown], color=_ORIGINAL_COLOUR, linewidth=1, label="original")
    above.axhline(0, linewidth=0)  # A gap is a share of the peak, so this unseen line makes the axis start at zero.
    peak = np.nanmax(np.abs(curves.original)) or 1.0
    gaps_in_percent = 100 * (curves.converted - curves.original) / peak
    if window:
        _draw_envelope(below, times, gaps_in_percent)
        below.axvspan(*window, facecolor="none", edgecolor=_ORIGINAL_COLOUR, zorder=3)
        above.set_xlabel("the stretch that is framed below", fontsize=8)
    else:
        below.plot(times, gaps_in_percent, color=_DIFFERENCE_COLOUR, linewidth=1)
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
        color=_DIFFERENCE_COLOUR,
        alpha=0.6,
        linewidth=0,
    )


def _simulation_figure(result: Simulation) -> Figure:
    """Return a figure of each species' mean and deviation over time, above its last distribution if that was kept.

    Only the first `_MAX_SPECIES` species are drawn. Those that a conversion added count only if the simulation kept no
    others.
    """
    own_species = [species for species in result.mean if not species.startswith(NEW_ID_PREFIX)]
    shown_species = (own_species or list(result.mean))[:_MAX_SPECIES]
    figure, stacks = _stacked_panels(max(len(shown_species), 1), heights=(2.7, 2.0) if result.marginals else (3.0,))
    for stack, species in zip(stacks, shown_species, strict=False):
        _draw_mean(stack[0], result, species)
        if result.marginals:
            _draw_last_distribution(stack[1], result, species)
    return figure


def _draw_mean(panel: Any, result: Simulation, species: str) -> None:
    """Draw a species' mean over time, in a band of one standard deviation on each side."""
    mean = result.mean[species]
    deviation = result.sd[species]
    panel.fill_between(
        result.times, mean - deviation, mean + deviation, color=_CONVERTED_COLOUR, alpha=0.3, linewidth=0
    )
    panel.plot(result.times, mean, color=_ORIGINAL_COLOUR, linewidth=1.2)
    panel.set(xlabel=_label_with_unit("time", result.time_unit), ylabel="molecules")
    panel.set_title(f"{printable(species)[:_MAX_NAME_LENGTH]}: mean ± deviation", fontsize=10, parse_math=False)


def _draw_last_distribution(panel: Any, result: Simulation, species: str) -> None:
    """Draw a species' distribution at the last time, with bars as wide as the smallest step between its counts."""
    marginals = result.marginals[species]
    occurred = marginals.probabilities[-1] > 0
    counts = marginals.counts[occurred]
    width = np.diff(counts).min(initial=max(np.ptp(counts), 1.0))
    panel.bar(counts, marginals.probabilities[-1, occurred], width, color=_CONVERTED_COLOUR)
    panel.set(xlabel=f"molecules at t = {result.times[-1]:g}", ylabel="probability")


def draw_errors(
    panel: Any, epsilons: Sequence[float], errors: Sequence[float], order: float | None, label: str
) -> None:
    """Draw errors against ε on logarithmic axes, and a line of the slope `order`. `label` names the errors' axis.

    The line is drawn a little above the errors, and is left out if `order` is None.
    """
    panel.loglog(epsilons, errors, "o-", color=_ORIGINAL_COLOUR, linewidth=1, markersize=4)
    if order is not None:
        ends = np.array([min(epsilons), max(epsilons)])
        line = _SLOPE_LINE_OFFSET * errors[int(np.argmin(epsilons))] * (ends / ends[0]) ** order
        panel.loglog(ends, line, "--", color=_CONVERTED_COLOUR, label=f"slope {order:.2f}")
        panel.legend(frameon=False)
    panel.set(xlabel="ε", ylabel=label)


def _sweep_figure(result: Sweep) -> Figure:
    """Return a figure of the error against ε, with the bounds on errors that were sampled.

    Points whose distance is zero or unknown are left out.
    """
    figure, (panel,) = figure_with_panels(1)
    epsilons = []
    errors = []
    lower_bounds = []
    upper_bounds = []
    for point in result.points:
        if point.distance:  # A logarithmic axis has no place for zero.
            epsilons.append(point.epsilon)
            errors.append(point.distance)
            lower_bounds.append(point.lower)
            upper_bounds.append(point.upper)
    if not errors:
        return figure
    labels = {"ode": "worst gap, as a share of the peak", "moments": "worst gap in a mean or a deviation"}
    label = labels.get(result.method, "worst ℓ1 distance")
    draw_errors(panel, epsilons, errors, result.order, label)
    if result.method in SAMPLED_METHODS:
        panel.vlines(epsilons, lower_bounds, upper_bounds, color=_ORIGINAL_COLOUR, alpha=0.4, label="bounds")
        panel.legend(frameon=False)
    return figure
