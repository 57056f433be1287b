"""Weighted runs: their weights against closed forms, their bounds against exact distances, and where they give way."""

import math
from pathlib import Path

import numpy as np
import pytest
import weighted_runs
from scipy import stats
from support import SCHLOGL, sbml

from sbml_bimol import convert, validate
from sbml_bimol.compare.methods.sampling import weighted_bounds
from sbml_bimol.engines.likelihood_ratio import weighted_by
from sbml_bimol.engines.ssa.sampler import Sampler
from sbml_bimol.engines.ssa.tables import LOG_WEIGHT
from sbml_bimol.engines.system import build_system
from sbml_bimol.sbml.read.document import open_model

CASES = Path(__file__).parent / "cases"
AMPLE = 600
BIRTHS = "a: => X; {}; b: X => ; X; X = 0\n"
# With these, the lane kernel searches for each lane's jump.
BYSTANDERS = "".join(f"by{i}: => B{i}; 0.1; B{i} = 0\n" for i in range(30))


def counts_and_log_weights(original, other, t_end, runs, kernel=None, jobs=2):
    before, after = (build_system(open_model(sbml(text))) for text in (original, other))
    sampler = Sampler(weighted_by(before, after, ["X"]), ["X", LOG_WEIGHT], jobs, kernel)
    return np.concatenate([chunk.samples for chunk in sampler.sample(np.array([t_end]), range(runs), 1)])[:, 0].T


@pytest.mark.parametrize(("kernel", "rest"), [("lanes", ""), ("lanes", BYSTANDERS), ("graph", "")])
@pytest.mark.parametrize(("rate", "other"), [(10, 12), (4000, 8000)])
def test_the_weight_of_a_poisson_process(kernel, rest, rate, other):
    # The second pair's product of ratios is far beyond the range of numbers.
    text = "a: => X; {}; X = 0\n" + rest
    counts, logs = counts_and_log_weights(text.format(rate), text.format(other), 2, 64, kernel)
    assert logs == pytest.approx(counts * math.log(other / rate) - 2 * (other - rate), abs=1e-8)


@pytest.mark.parametrize(
    ("kernel", "law", "event", "mean"),
    [
        ("lanes", "{}", "at time > 1: X = 0", 11 * (1 - math.exp(-1))),
        ("graph", "{}", "at 0.5 after time > 0.5: X = 0", 11 * (1 - math.exp(-1))),
        ("lanes", "piecewise({}, time < 1, 0)", "", 11 * (math.exp(-1) - math.exp(-2))),
        ("graph", "{}*time", "", 11 * (1 + math.exp(-2))),
    ],
)
def test_weighted_runs_have_the_other_models_distribution(kernel, law, event, mean):
    original, other = (BIRTHS.format(law.format(rate)) + event for rate in (10, 11))
    counts, logs = counts_and_log_weights(original, other, 2, 40_000, kernel)
    assert np.exp(logs).mean() == pytest.approx(1, abs=0.015)
    assert np.average(counts, weights=np.exp(logs)) == pytest.approx(mean, rel=0.015)


@pytest.mark.parametrize("kernel", ["lanes", "graph"])
def test_a_pulse_that_only_the_other_model_has_is_in_every_weight(kernel):
    text = "a: => X; {}; X = 0"
    pulsed = text.format("1 + piecewise(50, time > 3 && time < 3.1, 0)")
    _, logs = counts_and_log_weights(text.format(1), pulsed, 4, 64, kernel)
    firings_in_the_pulse = (logs + 5) / math.log(51)
    assert firings_in_the_pulse == pytest.approx(np.round(firings_in_the_pulse), abs=1e-9)
    assert validate(text.format(1), pulsed, t_end=10, seed=1).verdict == "fail"


def test_a_seed_gives_the_same_weights_for_any_jobs():
    one, other = (counts_and_log_weights(BIRTHS.format(500), BIRTHS.format(900), 3, 100, jobs=n) for n in (1, 3))
    assert (one == other).all()


def test_the_margin_holds_for_the_worst_kind_of_deficit():
    # A share of the runs has lost all its weight. The bound must hold at every look at once.
    share, risk, looks = 0.025, 0.1, np.arange(64, 4097, 64)
    lost = np.cumsum(np.random.default_rng(1).random((2000, looks[-1])) < share, axis=1)[:, looks - 1]
    uppers = 2 * lost / looks + np.vectorize(weighted_bounds.margin)(looks, lost, risk)
    assert 0 < (uppers < 2 * share).any(axis=1).mean() < risk


@pytest.mark.parametrize("family", weighted_runs.FAMILIES)
@pytest.mark.slow
def test_bounds_cover_the_exact_distance(family):
    # benchmarks/weighted_runs.py has 200 seeds.
    for case in weighted_runs.FAMILIES[family](family):
        results = list(weighted_runs.weighted_evidence(case, seeds=3, most_runs=1024))
        assert weighted_runs.misses(case, results) == 0, case.name
        if case.exact < 0.002 and results:
            assert {result.verdict(0.05) for result in results} == {"pass"}


@pytest.mark.parametrize("path", weighted_runs.TEXTBOOK, ids=lambda path: path.stem)
def test_textbook_models_pass_by_exact_runs(path):
    result = validate(path, convert_options={"elementary": True}, seed=1, jobs=1, budget=AMPLE)
    assert (result.verdict, result.method) == ("pass", "ssa")
    assert result.runs <= 2048
    assert result.distance < 0.01
    assert result.path_distance < 0.05
    assert "any statistic of a run" in result.summary


def test_a_rate_that_is_a_little_off_fails_by_weighted_runs():
    result = validate(BIRTHS.format(400), BIRTHS.format(403), t_end=1, points=1, method="ssa", seed=1, budget=AMPLE)
    mean, counts = 400 * (1 - math.exp(-1)), np.arange(1000)
    exact = np.abs(stats.poisson(mean).pmf(counts) - stats.poisson(mean * 403 / 400).pmf(counts)).sum()
    assert (result.verdict, result.path_distance > exact) == ("fail", True)
    assert result.lower < exact < result.upper
    assert "any statistic" not in result.summary


def test_equal_marginals_make_no_claim_about_whole_runs():
    # Both rates are 3% higher, so the stationary distribution is the same, but the runs are busier.
    text = "a: => X; 20*{0}; b: X => ; {0}*X; X = 20"
    result = validate(text.format(1), text.format(1.03), t_end=4, points=1, method="ssa", seed=1, budget=AMPLE)
    assert (result.verdict, result.path_distance > 0.25) == ("pass", True)
    assert "any statistic" not in result.summary


@pytest.mark.parametrize(
    ("original", "other", "cause"),
    [
        ("", "X = 3", "do not start with the same X"),
        ("at time > 1: X = 0", "at time > 1: X = 3", "different events"),
        ("", "at X > 6: X = 0", "different events"),
        ("species Y; Y := X", "species Y; Y := 2*X", "different formulas for Y"),
        ("", "species H = 1; h: H => 2 H; H; k: X => ; 0.3*H*X", "H, which the original lacks"),
        ("", "species H = 0; k: X => ; H*X; at time > 0.5: H = 1", "H, which the original lacks"),
        ("", "c: => 9 X; 0.5", "seldom or never"),
    ],
)
def test_what_a_weight_cannot_show_is_sampled_and_fails(original, other, cause):
    base = BIRTHS.format(10)
    result = validate(base + original, base + other, t_end=2, method="ssa", seed=1, budget=AMPLE)
    assert (result.verdict, result.path_distance) == ("fail", None)
    assert any(cause in note for note in result.notes)


def test_a_new_species_that_nothing_reads_is_no_obstacle():
    result = validate(
        BIRTHS.format(10), "a: => X; 10; b: X => Waste; X; X = 0; Waste = 0", method="ssa", t_end=2, seed=1
    )
    assert (result.verdict, result.distance, result.runs) == ("pass", 0, 320)


def test_a_recycled_complex_is_weighed_only_while_it_seldom_fires_twice():
    settings = {"t_end": 0.05, "method": "ssa", "runs": 512, "seed": 1}
    usual, fine = (validate(SCHLOGL, convert_options={"epsilon": epsilon}, **settings) for epsilon in (1e-4, 1e-12))
    assert (usual.path_distance, fine.verdict, fine.path_distance < 0.05) == (None, "pass", True)
    assert any("recycled complex" in note for note in usual.notes)


def test_an_event_that_empties_the_complexes_is_the_same_event():
    text = "compartment c = 3; species A in c = 9, B in c = 8, C in c = 7, D in c = 0\n"
    text += "r: A + B + C => D; 0.002*c*A*B*C; at time > 1: A = 9"
    result = validate(text, t_end=2, seed=1)
    assert (result.verdict, result.path_distance < 0.05) == ("pass", True)


def test_a_total_does_not_see_the_tokens_that_move_molecules_within_it():
    text = "species Total; Total := A + B; r: A => B; 9000*A/(50 + A); s: B => A; 9000*B/(50 + B); A = 300; B = 300"
    result = validate(text, t_end=0.2, method="ssa", seed=1, convert_options={"elementary": True})
    assert (result.verdict, result.path_distance < 0.05) == ("pass", True)


@pytest.mark.slow
def test_a_search_for_a_tolerance_steers_by_weighted_runs():
    text = "r: A + B + C => D; 0.002*A*B*C; s: D => A + B + C; D; A = 20; B = 20; C = 20; D = 0; at time > 1: A = 20"
    tuned = convert(text, tolerance=0.05, t_end=2, levels=1, budget=AMPLE)
    assert (tuned.tuning.verdict, tuned.tuning.method) == ("pass", "ssa")
    assert "independent" not in tuned.tuning.note
    assert tuned.event_ratio < convert(text, t_end=2).event_ratio / 5
    assert validate(text, tuned, t_end=2, fast_species="keep", seed=5, runs=20_000).lower < 0.05
