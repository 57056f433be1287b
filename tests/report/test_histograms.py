"""Wide distributions are binned, and a plot shows the species that are picked."""

import numpy as np
import pytest
from scipy.stats import poisson
from support import RECEPTOR

from sbml_bimol import InputError, simulate, validate
from sbml_bimol.compare.result import Comparison
from sbml_bimol.report.plots.histograms import gaussian_histogram, histogram


def test_a_narrow_distribution_keeps_a_bin_for_each_count():
    counts = np.arange(12.0)
    shown = histogram(counts, [poisson.pmf(counts, 4)], bins=40)
    assert (shown.is_binned, shown.height_label) == (False, "probability")
    assert shown.centres == pytest.approx(counts)
    assert shown.heights[0] == pytest.approx(poisson.pmf(counts, 4))


@pytest.mark.parametrize("spacing", [1, 2, 0.25])
def test_each_bin_of_a_wide_distribution_takes_equally_many_counts(spacing):
    counts = 100 + spacing * np.arange(1000)
    shown = histogram(counts, [np.full(1000, 0.001)], bins=40)
    assert shown.heights[0] == pytest.approx(np.full(40, 0.025))
    assert shown.heights[0] @ shown.centres == pytest.approx(counts.mean())
    assert shown.height_label == f"probability per bin of {25 * spacing:g}"


@pytest.mark.parametrize("mean", [0.2, 30, 1e6])
def test_gaussians_are_binned_without_losing_probability(mean):
    comparison = Comparison(("X",), 1.0, 0, 0, 0, mean + 5, mean + 6, mean, mean)
    shown = gaussian_histogram(comparison)
    assert len(shown.centres) <= 150
    assert shown.heights.sum(axis=1) == pytest.approx([1, 1], abs=1e-5)
    assert shown.heights @ (shown.centres - mean) == pytest.approx([5, 6], abs=0.05)


def test_a_sampled_wide_distribution_is_drawn_as_a_few_bars():
    runs = simulate("species X = 0, Y = 0; => X; 1e4; => Y; 1", t_end=1, points=2, runs=1000, seed=1, marginals=True)
    assert len(runs.marginals["X"].counts) > 300
    mean_panel, distribution_panel = runs.plot(species="X").axes
    bars = distribution_panel.patches
    assert mean_panel.get_title().startswith("X")
    assert 25 <= len(bars) <= 31
    assert sum(bar.get_height() for bar in bars) == pytest.approx(1)


def test_a_plot_of_a_validation_takes_species():
    result = validate(RECEPTOR, t_end=10)
    titles = [panel.get_title() for panel in result.plot(species=["L", "C"]).axes if panel.get_title()]
    assert [title.partition(":")[0] for title in titles] == ["L", "C"]
    with pytest.raises(InputError, match="no compared species 'Q' to plot; the result has "):
        result.plot(species=["Q"])
