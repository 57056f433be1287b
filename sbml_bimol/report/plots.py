"""Plots, drawn without pyplot so that a user's own figures and backend are left alone."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from sbml_bimol.compare.result import Comparison, Curves, Noise, Validation
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.engines.marginal import LEAST_VARIANCE, Marginal
from sbml_bimol.report.safe import printable
from sbml_bimol.report.text import worst_by_species

ORIGINAL, CONVERTED = "#1a1a1a", "#3b82c4"
_MOST_PANELS = 9


def panels(count: int, columns: int = 3) -> tuple[Figure, list[Any]]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(4.0 * columns, 6.0), 3.2 * rows), layout="constrained")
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


def _draw(panel: Any, comparison: Comparison) -> None:
    data, name = comparison.data, printable(comparison.species[0])[:40]
    when = "stationary" if comparison.time is None else f"t = {comparison.time:.3g}"
    if isinstance(data, Curves):
        panel.plot(data.times, data.converted, color=CONVERTED, linewidth=3.5, alpha=0.55, label="converted")
        panel.plot(data.times, data.original, color=ORIGINAL, linewidth=1, label="original")
        panel.axhline(0, linewidth=0)  # A gap is a share of the peak, so the axis starts at zero.
        panel.set(xlabel="time", ylabel="amount")
        title = f"{name}: gap {comparison.distance:.2g}"
    else:
        draw_marginals(panel, *(data or _bells(comparison)))
        title = f"{name}, {when}: ℓ1 = {comparison.distance:.2g}"
    panel.set_title(title, fontsize=10, parse_math=False)


def validation_figure(result: Validation | Noise) -> Figure:
    """The species that differ most, each at its worst time."""
    shown = [c for c in worst_by_species(result) if len(c.species) == 1][:_MOST_PANELS]
    figure, axes = panels(max(len(shown), 1))
    for panel, comparison in zip(axes, shown, strict=False):
        _draw(panel, comparison)
    if shown:
        axes[0].legend(frameon=False)
    else:
        axes[0].set_axis_off()
        axes[0].set_title("Nothing was compared")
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
    return figure
