"""Plots, drawn without pyplot so that a user's own figures and backend are left alone."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from sbml_bimol.commands.simulate import Simulation
from sbml_bimol.compare.result import Comparison, Curves, Noise, Validation
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.engines.marginal import LEAST_VARIANCE, Marginal
from sbml_bimol.report.safe import printable
from sbml_bimol.report.text import worst_by_species
from sbml_bimol.sbml.write.editor import PREFIX
from sbml_bimol.wording import percent

ORIGINAL, CONVERTED, DIFFERENCE = "#1a1a1a", "#3b82c4", "#c4622d"
_MOST_PANELS = 6
_PERIODS = 4


class ShownFigure(Figure):
    """A notebook shows it even before pyplot is loaded."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def panels(count: int, columns: int = 3) -> tuple[Figure, list[Any]]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = ShownFigure(figsize=(max(4.0 * columns, 6.0), 3.2 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with rc_context({"svg.hashsalt": "sbml-bimol"}):
        figure.savefig(buffer, format=kind, dpi=130, metadata={"Date" if kind == "svg" else "Software": None})
    return buffer.getvalue()


def draw_marginals(panel: Any, original: Marginal, converted: Marginal, label: str = "converted") -> None:
    one, other = original.aligned(converted)
    x, p, q = one.values[:, 0], one.probabilities, other.probabilities
    seen = np.flatnonzero(np.maximum(p, q) > 1e-3 * max(p.max(), q.max()))
    shown = slice(max(seen[0] - 1, 0), seen[-1] + 2)
    x, p, q = x[shown], p[shown], q[shown]
    if len(x) > 40:
        panel.fill_between(x, q, step="mid", color=CONVERTED, alpha=0.55, linewidth=0, label=label)
        panel.plot(x, p, color=ORIGINAL, linewidth=1.2, label="original")
    else:
        panel.bar(x, q, 0.85 * np.diff(x).min(initial=1.0), color=CONVERTED, alpha=0.55, label=label)
        panel.plot(x, p, "o-", color=ORIGINAL, linewidth=0.8, markersize=4, label="original")
        panel.xaxis.get_major_locator().set_params(integer=True)
    panel.set(xlabel="molecules", ylabel="probability", ylim=(0, None))


def _bells(comparison: Comparison) -> tuple[Marginal, Marginal]:
    """Gaussian marginals, which are kept as means and variances alone."""
    means = np.array([comparison.mean_original, comparison.mean_converted])[:, None]
    variances = np.array([comparison.variance_original, comparison.variance_converted])[:, None]
    spreads = np.sqrt(np.maximum(variances, LEAST_VARIANCE))
    counts = np.unique(np.round(np.linspace(max((means - 5 * spreads).min(), 0), (means + 5 * spreads).max() + 1, 400)))
    heights = np.exp(-(((counts - means) / spreads) ** 2) / 2) + 1e-300
    return Marginal(counts[:, None], heights[:1]), Marginal(counts[:, None], heights[1:])


def _draw_distributions(above: Any, below: Any, original: Marginal, converted: Marginal) -> None:
    draw_marginals(above, original, converted)
    one, other = original.aligned(converted)
    counts, gaps = one.values[:, 0], other.probabilities - one.probabilities
    low, high = above.get_xlim()
    shown = (counts >= low) & (counts <= high)
    below.fill_between(counts[shown], gaps[shown], step="mid", color=DIFFERENCE, linewidth=0)
    below.set(xlim=(low, high), xlabel="molecules", ylabel="difference")
    below.xaxis.get_major_locator().set_params(integer=True)
    above.set(xlabel="")


def _window(curves: Curves, worst: float) -> tuple[float, float] | None:
    """A few periods around the worst time, if there are too many to tell apart."""
    low, high = np.nanpercentile(curves.original, [5, 95])
    above = curves.original > (low + high) / 2
    rises = curves.times[1:][above[1:] & ~above[:-1]]
    if len(rises) <= 3 * _PERIODS:
        return None
    first = int(np.clip(np.searchsorted(rises, worst) - _PERIODS // 2 - 1, 0, len(rises) - _PERIODS - 1))
    return min(float(rises[first]), worst), max(float(rises[first + _PERIODS]), worst)


def _draw_trajectories(above: Any, below: Any, curves: Curves, worst: float) -> None:
    times, window = curves.times, _window(curves, worst)
    shown = (times >= window[0]) & (times <= window[1]) if window else slice(None)
    above.plot(times[shown], curves.converted[shown], color=CONVERTED, linewidth=3, alpha=0.55, label="converted")
    above.plot(times[shown], curves.original[shown], color=ORIGINAL, linewidth=1, label="original")
    above.axhline(0, linewidth=0)  # A gap is a share of the peak, so the axis starts at zero.
    gaps = 100 * (curves.converted - curves.original) / (np.nanmax(np.abs(curves.original)) or 1.0)
    if window:  # The whole run, as the extremes of each stretch.
        starts = np.unique(np.searchsorted(times, np.linspace(times[0], times[-1], 60, endpoint=False)))
        extremes = np.fmin.reduceat(gaps, starts), np.fmax.reduceat(gaps, starts)
        below.fill_between(
            np.append(times[starts], times[-1]),
            *(np.append(e, e[-1]) for e in extremes),
            step="post",
            color=DIFFERENCE,
            alpha=0.6,
            linewidth=0,
        )
        below.axvspan(*window, facecolor="none", edgecolor=ORIGINAL, zorder=3)
        above.set_xlabel("the stretch that is framed below", fontsize=8)
    else:
        below.plot(times, gaps, color=DIFFERENCE, linewidth=1)
    below.set(ylabel="difference,\n% of peak")


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({printable(unit)})" if unit else label


def _draw(above: Any, below: Any, comparison: Comparison, result: Validation) -> None:
    data, species, units = comparison.data, comparison.species[0], result.listings[0] if result.listings else None
    name = printable(result.names.get(species, species))[:30]
    below.axhline(0, color=ORIGINAL, linewidth=0.5)
    if isinstance(data, Curves):
        _draw_trajectories(above, below, data, comparison.time or float(data.times[-1]))
        above.set_ylabel(_with_unit("amount", units.amount_units.get(species, "") if units else ""))
        below.set_xlabel(_with_unit("time", units.time_unit if units else ""))
        title = f"{name}: gap {percent(comparison.distance)} of peak"
    else:
        _draw_distributions(above, below, *(data or _bells(comparison)))
        when = "stationary" if comparison.time is None else f"t = {comparison.time:.3g}"
        size = (
            f"{comparison.lower:.2g} to {comparison.upper:.2g}"
            if result.method == "ssa"
            else f"{comparison.distance:.2g}"
        )
        title = f"{name}, {when}: ℓ1 = {size}"
    above.set_title(title, fontsize=10, parse_math=False, pad=20)


def most_different(result: Validation | Noise) -> list[Comparison]:
    """Single species, each at its worst time."""
    return [each for each in worst_by_species(result) if len(each.species) == 1][:_MOST_PANELS]


def _stacked(count: int, heights: Sequence[float]) -> tuple[Figure, list[list[Any]]]:
    """For each of `count` things, some panels above each other."""
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    figure = ShownFigure(figsize=(4.2 * columns, sum(heights) * rows), layout="constrained")
    grid = figure.add_gridspec(rows * len(heights), columns, height_ratios=[*heights] * rows)
    places = [divmod(index, columns) for index in range(count)]
    stacks = [[figure.add_subplot(grid[row * len(heights) + i, at]) for i in range(len(heights))] for row, at in places]
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, stacks


def comparison_figure(comparisons: Sequence[Comparison], result: Validation) -> Figure:
    figure, stacks = _stacked(max(len(comparisons), 1), (2.7, 1.2))
    for (above, below), comparison in zip(stacks, comparisons, strict=False):
        _draw(above, below, comparison, result)
    if comparisons:
        stacks[0][0].legend(
            frameon=False, fontsize=9, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.97), borderpad=0
        )
    else:
        for panel in stacks[0]:
            panel.set_axis_off()
        stacks[0][0].set_title("Nothing was compared")
    return figure


def simulation_figure(result: Simulation) -> Figure:
    """The model's own species, unless only new ones were kept. Under each, its last distribution, if that was kept."""
    names = ([name for name in result.mean if not name.startswith(PREFIX)] or list(result.mean))[:_MOST_PANELS]
    figure, stacks = _stacked(max(len(names), 1), (2.7, 2.0) if result.marginals else (3.0,))
    for (course, *last), name in zip(stacks, names, strict=False):
        mean, sd = result.mean[name], result.sd[name]
        course.fill_between(result.times, mean - sd, mean + sd, color=CONVERTED, alpha=0.3, linewidth=0)
        course.plot(result.times, mean, color=ORIGINAL, linewidth=1.2)
        course.set(xlabel=_with_unit("time", result.time_unit), ylabel="molecules")
        course.set_title(f"{printable(name)[:30]}: mean ± deviation", fontsize=10, parse_math=False)
        for panel in last:
            found = result.marginals[name]
            seen = found.probabilities[-1] > 0
            width = np.diff(found.counts[seen]).min(initial=max(np.ptp(found.counts[seen]), 1.0))
            panel.bar(found.counts[seen], found.probabilities[-1, seen], width, color=CONVERTED)
            panel.set(xlabel=f"molecules at t = {result.times[-1]:g}", ylabel="probability")
    return figure


def draw_errors(
    panel: Any, epsilons: Sequence[float], errors: Sequence[float], order: float | None, label: str
) -> None:
    panel.loglog(epsilons, errors, "o-", color=ORIGINAL, linewidth=1, markersize=4)
    if order is not None:
        ends = np.array([min(epsilons), max(epsilons)])
        line = 1.5 * errors[int(np.argmin(epsilons))] * (ends / ends[0]) ** order
        panel.loglog(ends, line, "--", color=CONVERTED, label=f"slope {order:.2f}")
        panel.legend(frameon=False)
    panel.set(xlabel="ε", ylabel=label)


def sweep_figure(result: Sweep) -> Figure:
    figure, (panel,) = panels(1)
    if points := [(point.epsilon, point.distance) for point in result.points if point.distance]:
        epsilons, errors = zip(*points, strict=True)
        label = "worst gap, as a share of the peak" if result.method == "ode" else "worst ℓ1 distance"
        draw_errors(panel, epsilons, errors, result.order, label)
        if result.method == "ssa":
            bounded = [point for point in result.points if point.distance]
            ends = ([getattr(point, side) for point in bounded] for side in ("lower", "upper"))
            panel.vlines(epsilons, *ends, color=ORIGINAL, alpha=0.4, label="bounds")
            panel.legend(frameon=False)
    return figure


def figure_of(result: object) -> Figure:
    if isinstance(result, Validation):
        return comparison_figure(most_different(result), result)
    if isinstance(result, Simulation):
        return simulation_figure(result)
    assert isinstance(result, Sweep)
    return sweep_figure(result)
