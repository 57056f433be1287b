"""The plot of a sweep: the error against ε."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sbml_bimol.compare.distances import SHARE_METHODS, format_distance_value
from sbml_bimol.compare.evidence import SAMPLED_METHODS
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.report.plots.canvas import CONVERTED_COLOUR, ORIGINAL_COLOUR, figure_with_panels

# The line that shows the fitted slope lies this factor above the errors, so that it does not hide them.
_SLOPE_LINE_OFFSET = 1.5


def draw_errors(
    panel: Any, epsilons: Sequence[float], errors: Sequence[float], order: float | None, label: str
) -> None:
    """Draw errors against ε on logarithmic axes, and a line of the slope `order`. `label` names the errors' axis.

    The line is drawn a little above the errors, and is left out if `order` is None.
    """
    panel.loglog(epsilons, errors, "o-", color=ORIGINAL_COLOUR, linewidth=1, markersize=4)
    if order is not None:
        ends = np.array([min(epsilons), max(epsilons)])
        line = _SLOPE_LINE_OFFSET * errors[int(np.argmin(epsilons))] * (ends / ends[0]) ** order
        panel.loglog(ends, line, "--", color=CONVERTED_COLOUR, label=f"slope {order:.2f}")
        panel.legend(frameon=False)
    panel.set(xlabel="ε", ylabel=label)


def sweep_figure(result: Sweep) -> Figure:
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
    if result.method in SHARE_METHODS:
        panel.yaxis.set_major_formatter(lambda value, _: format_distance_value(value, result.method))
    if result.method in SAMPLED_METHODS:
        panel.vlines(epsilons, lower_bounds, upper_bounds, color=ORIGINAL_COLOUR, alpha=0.4, label="bounds")
        panel.legend(frameon=False)
    return figure
