"""Slow-scale runs against the full process."""

import numpy as np
import pytest
from support import SCHLOGL, TRIMODAL, sbml

from sbml_bimol import Chain, OptionWarning, convert, simulate, validate
from sbml_bimol.engines.fast.slow_scale import slow_scale_system
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.ssa.sampler import Sampler
from sbml_bimol.engines.system import build_system
from sbml_bimol.sbml.read.document import open_model

ORDER_FIVE = "r: 2 X + 3 Z => 4 X + 2 Z; 3e-3*X^2*Z^3; s: X => Z; X; t: X => ; X; X = 4; Z = 5"


def slow_system(conversion):
    return slow_scale_system(FastSpecies(build_system(open_model(conversion)), conversion.complexes))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"products": "original"},
        {"first_order_start": True},
        {"chains": {"r": Chain(("X", "X", "Z", "Z", "Z"), (2, 0, 0))}},
    ],
)
def test_a_coarse_chain_keeps_its_own_distribution(options):
    # The last step's chance is a third and the complexes are nearly empty, so only the chain's own error is left.
    converted = convert(ORDER_FIVE, epsilon=1e-4, split=0.03, t_end=0.3, **options)
    full, slow = (
        validate(ORDER_FIVE, converted, t_end=0.3, points=1, method="cme", fast_species=mode)
        for mode in ("keep", "eliminate")
    )
    assert (slow.fast_species, full.distance > 0.002) == ("eliminate", True)
    for one, other in zip(full.comparisons, slow.comparisons, strict=True):
        assert one.data[1].distance(other.data[1]) < 3e-4
    assert slow.event_ratio == pytest.approx(full.event_ratio, rel=0.3)


@pytest.mark.parametrize("kernel", ["lanes", "graph"])
def test_both_kernels_run_the_effective_jumps(kernel):
    converted = convert(TRIMODAL, epsilon=1e-3, split=0.1)
    exact = validate(TRIMODAL, converted, t_end=1, points=1, species=["X1"]).comparisons[0]
    runs = 40_000 if kernel == "lanes" else 300
    chunks = Sampler(slow_system(converted), ["X1"], 2, kernel).sample(np.ones(1), range(runs), seed=1)
    found = np.concatenate([chunk.samples for chunk in chunks])
    assert found.mean() == pytest.approx(exact.mean_converted, abs=4 * found.std() / runs**0.5)


def test_simulate_is_exact_unless_asked():
    converted = convert(SCHLOGL)
    exact, slow = (simulate(converted, t_end=0.05, runs=2000, seed=1, **o) for o in ({}, {"fast_species": "auto"}))
    assert exact.events > 100 * slow.events
    assert (list(exact.mean), list(slow.mean)) == (["X", "bimol_Y1"], ["X"])
    assert slow.mean["X"][-1] == pytest.approx(exact.mean["X"][-1], abs=4 * exact.sd["X"][-1] / 1000**0.5)
    assert "taken out" in slow.notes[0]


def test_auto_keeps_complexes_that_hold_much():
    settings = {"t_end": 0.05, "method": "ssa", "runs": 256, "seed": 1}
    assert validate(SCHLOGL, **settings).fast_species == "eliminate"
    assert validate(SCHLOGL, fast_species="keep", **settings).fast_species == "keep"
    assert validate(SCHLOGL, convert_options={"epsilon": 1e-2, "split": 30}, **settings).fast_species == "keep"


HEAD = "X = 4; P = 0; hit = 0; species hit\n"
CHAIN = HEAD + "on: 2 X => Y; 100*X^2; off: Y => 2 X; 1e8*Y; r: Y + X => Y + X + P; 1e5*Y*X; Y = 0\n"


@pytest.mark.parametrize(
    ("extra", "other", "cause"),
    [
        ("at X < 3: hit = 1", "at X < 3: hit = 1", "tells bound molecules from free ones"),
        ("", "leak: => hit; 1e6*Y/(1 + Y)", "only while a complex exists"),
    ],
)
def test_what_notices_every_round_keeps_the_complexes_and_fails(extra, other, cause):
    original = sbml(HEAD + "r: 3 X => 3 X + P; 0.1*X^3\n" + extra)
    with pytest.warns(OptionWarning, match=cause):
        result = validate(original, CHAIN + other, t_end=1, method="ssa", fast_species="eliminate", seed=1)
    assert (result.verdict, result.fast_species) == ("fail", "keep")


def test_complexes_that_bind_each_other_are_kept():
    with pytest.warns(OptionWarning, match="bind each other"):
        result = validate(TRIMODAL, stationary=True, fast_species="eliminate", convert_options={"minimize": "species"})
    assert (result.verdict, result.fast_species) == ("pass", "keep")


def test_a_coefficient_that_follows_time_or_a_total():
    text = "r: 3 X => P; f*X^3; f := {}*(1 + sin(3*time))/X; X = 20; P = 0"
    settings = {"t_end": 1, "seed": 1, "tolerance": 0.1, "budget": 600}
    result = validate(text.format(0.02), **settings)
    assert (result.verdict, result.method, result.fast_species) == ("pass", "ssa", "eliminate")
    assert validate(text.format(0.02), convert(text.format(0.03)), **settings).verdict == "fail"
