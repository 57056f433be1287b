"""The plot of a simulation: the mean and the deviation of each species over time, and its last distribution."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from sbml_bimol.commands.simulate import Simulation
from sbml_bimol.report.plots.canvas import (
    CONVERTED_COLOUR,
    MAX_SPECIES,
    ORIGINAL_COLOUR,
    check_picked,
    label_with_unit,
    short_name,
    stacked_panels,
)
from sbml_bimol.report.plots.histograms import draw_heights, histogram, most_bins
from sbml_bimol.sbml.write.editor import NEW_ID_PREFIX


def simulation_figure(result: Simulation, species: Sequence[str] | None) -> Figure:
    """Return a figure of each species' mean and deviation over time, above its last distribution if that was kept.

    Unless `species` are given, the first `MAX_SPECIES` are drawn. Those that a conversion added count only if the
    simulation kept no others.
    """
    if species is None:
        own_species = [name for name in result.mean if not name.startswith(NEW_ID_PREFIX)]
        species = (own_species or list(result.mean))[:MAX_SPECIES]
    check_picked(species, result.mean, model=result.model, kind="species")
    figure, stacks = stacked_panels(max(len(species), 1), heights=(2.7, 2.0) if result.marginals else (3.0,))
    for stack, name in zip(stacks, species, strict=False):
        _draw_mean(stack[0], result, name)
        if result.marginals:
            _draw_last_distribution(stack[1], result, name)
    return figure


def _draw_mean(panel: Any, result: Simulation, species: str) -> None:
    """Draw a species' mean over time, in a band of one standard deviation on each side."""
    mean = result.mean[species]
    deviation = result.sd[species]
    panel.fill_between(result.times, mean - deviation, mean + deviation, color=CONVERTED_COLOUR, alpha=0.3, linewidth=0)
    panel.plot(result.times, mean, color=ORIGINAL_COLOUR, linewidth=1.2)
    panel.set(xlabel=label_with_unit("time", result.time_unit), ylabel="molecules")
    panel.set_title(f"{short_name(species)}: mean ± deviation", fontsize=10, parse_math=False)


def _draw_last_distribution(panel: Any, result: Simulation, species: str) -> None:
    """Draw a species' distribution at the last time."""
    marginals = result.marginals[species]
    last = marginals.probabilities[-1]
    shown = histogram(marginals.counts[last > 0], [last[last > 0]], most_bins(result.runs))
    draw_heights(panel, shown, shown.heights[0], color=CONVERTED_COLOUR)
    panel.set(xlabel=f"molecules at t = {result.times[-1]:g}", ylabel=shown.height_label, ylim=(0, None))
