"""Redraw the three figures of Plesa's paper from our own conversions and runs.

python benchmarks/paper_figures.py [FOLDER]
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from sbml_bimol import Chain, convert
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.cme import solver as cme
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.engines.ssa.sampler import Sampler
from sbml_bimol.engines.system import build_system
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.files.atomic import write
from sbml_bimol.report.plots.canvas import figure_bytes, figure_with_panels
from sbml_bimol.report.plots.histograms import draw_overlay, histogram_of_marginals
from sbml_bimol.report.plots.sweeps import draw_errors
from sbml_bimol.sbml.read.document import open_model

MODELS = Path(__file__).resolve().parents[1] / "models"
OTHER_COLOURS = ("#8e44ad", "#c0622b", "#2e8b57")
# No distribution here has so many counts, so each count gets a bin of its own, as in the paper.
BINS = 10_000


def draw_marginals(panel: Any, original: Marginal, converted: Marginal, label: str) -> None:
    """Draw the original's distribution over the converted model's, which has `label` in the legend."""
    draw_overlay(panel, histogram_of_marginals(original, converted, BINS), label)


class Network:
    """A model, and its conversions under the paper's scaling."""

    def __init__(self, name: str, species: str, **options: Any) -> None:
        self.path, self.species, self.options = MODELS / f"{name}.xml", species, options
        solution = cme.solve(build_system(open_model(self.path)), None)
        self.original, self.hint = solution.marginal(0, [species]), solution.likely_ranges(1e-4, solution.system)

    def converted(self, epsilon: float, species: str | None = None, **options: Any) -> Marginal:
        sbml = convert(self.path, scaling="paper", epsilon=epsilon, **self.options, **options).sbml
        system, observed = build_system(open_model(sbml)), [species or self.species]
        try:
            return cme.solve(system, None, 1, 1e-3, Allowance(time.monotonic() + 4), self.hint).marginal(0, observed)
        except UnsupportedError:  # Hundreds of complexes make too many states, but few events.
            chunks = Sampler(system, observed, None).sample(np.linspace(20, 60, 4000), range(256), seed=1)
            return Marginal.of(np.concatenate([chunk.samples for chunk in chunks]).reshape(-1, 1), None)

    def overlay(self, panel: Any, title: str, epsilon: float, coarse: float | None = None, **options: Any) -> None:
        draw_marginals(panel, self.original, self.converted(epsilon, **options), f"ε = {epsilon:g}")
        if coarse:
            other, limits = self.converted(coarse, **options), panel.get_xlim()
            panel.plot(other.values[:, 0], other.probabilities, "--", color=OTHER_COLOURS[0], label=f"ε = {coarse:g}")
            panel.set(xlim=limits, ylim=(0, 1.08 * max(m.probabilities.max() for m in (other, self.original))))
        panel.set_title(title, fontsize=10)
        panel.legend(frameon=False)

    def convergence(self, panel: Any, title: str, epsilons: np.ndarray, order: float, **options: Any) -> None:
        errors = [self.original.distance(self.converted(epsilon, **options)) for epsilon in epsilons]
        draw_errors(panel, list(epsilons), errors, order, "ℓ1 distance")
        panel.set_title(title, fontsize=10)


def first_figure(schlogl: Network) -> Any:
    figure, (a, b, c, d) = figure_with_panels(4, columns=2)
    epsilons = np.logspace(-11, -3, 9)
    schlogl.overlay(a, "(a) Schlögl, s = 1/2", 1e-6, coarse=1e-2)
    schlogl.convergence(b, "(b) error in X", epsilons, 1 / 2)
    empty = Marginal(np.zeros((1, 1)), np.ones((1, 1)))
    draw_marginals(c, empty, schlogl.converted(1e-6, "bimol_Y1"), "ε = 1e-06")
    c.lines[0].set_label("limit")
    c.legend(frameon=False)
    c.set_title("(c) the complex Y", fontsize=10)
    draw_errors(
        d, list(epsilons), [empty.distance(schlogl.converted(e, "bimol_Y1")) for e in epsilons], 1 / 2, "ℓ1 distance"
    )
    d.set_title("(d) distance of Y from zero", fontsize=10)
    return figure


def second_figure(schlogl: Network) -> Any:
    figure, (a, b, c) = figure_with_panels(3)
    schlogl.overlay(a, "(a) Schlögl, s = 1/3", 1e-2, s=1 / 3)
    schlogl.convergence(b, "(b) error in X", np.logspace(-10, -2, 9), 1 / 3, s=1 / 3)
    for epsilon, largest, colour in zip((1e-2, 1e-4, 1e-6), (0.5, 0.65, 0.75), OTHER_COLOURS, strict=True):
        splits = np.arange(0.05, largest + 0.01, 0.05)
        errors = [schlogl.original.distance(schlogl.converted(epsilon, s=s)) for s in splits]
        c.semilogy(splits, errors, "o-", color=colour, markersize=3, linewidth=1, label=f"ε = {epsilon:g}")
    c.set(xlabel="s", ylabel="ℓ1 distance")
    c.set_title("(c) error against the split", fontsize=10)
    c.legend(frameon=False)
    return figure


def third_figure() -> Any:
    figure, (a, b, c) = figure_with_panels(3)
    kronecker = Network("kronecker", "X", chains={"trim": Chain(kappa=[(1e-2, -2 / 3), (1, -2 / 3)])})
    kronecker.overlay(a, "(a) Kronecker delta", 1e-2)
    kronecker.convergence(b, "(b) error in X", np.logspace(-8, -1, 8), 1 / 3)
    Network("trimodal", "X1", products="original", beta=1 / 12).overlay(c, "(c) tri-modal, β = 1/12", 1e-6, coarse=1e-3)
    return figure


if __name__ == "__main__":
    folder, network = Path(sys.argv[1] if len(sys.argv) > 1 else "out"), Network("schlogl", "X")
    for number, figure in enumerate((first_figure(network), second_figure(network), third_figure()), 1):
        write(folder / f"figure{number}.png", figure_bytes(figure, "png"))
        print(f"Wrote {folder / f'figure{number}.png'}")
