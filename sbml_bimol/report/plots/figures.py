"""Picks the plot for each kind of result."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from sbml_bimol.commands.simulate import Simulation
from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.conversion.results import Conversion
from sbml_bimol.report.plots.comparisons import validation_figure
from sbml_bimol.report.plots.networks import conversion_figure
from sbml_bimol.report.plots.simulations import simulation_figure
from sbml_bimol.report.plots.sweeps import sweep_figure


def figure_of(result: object, ids: Sequence[str] | None) -> Figure:
    """Return the plot of a result. `ids` picks a conversion's reactions, or the species of the others that have any."""
    if isinstance(result, Conversion):
        return conversion_figure(result, ids)
    if isinstance(result, Validation):
        return validation_figure(result, ids)
    if isinstance(result, Simulation):
        return simulation_figure(result, ids)
    assert isinstance(result, Sweep)
    return sweep_figure(result)
