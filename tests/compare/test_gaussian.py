"""Gaussian marginals against closed forms, and the models that they must not decide."""

import math

import coverage_of_bounds
import numpy as np
import pytest
from scipy import stats
from support import RECEPTOR, SCHLOGL

from sbml_bimol import InputError, convert, save_report, validate
from sbml_bimol.compare.methods.gaussian.marginals import normal_distance

SOURCE = "a: => X; {}; b: X => ; X; X = 0\n"


def last(result, name="X"):
    return [c for c in result.comparisons if c.species == (name,)][-1]


@pytest.mark.parametrize("parts", [(0, 1, 1, 1), (0, 1, 0, 4), (5, 9, -2, 2), (3, 2, 3, 2), (0, 1, 1e-4, 1.0001)])
def test_the_distance_between_two_normals(parts):
    x = np.linspace(-40, 40, 400_001)
    densities = [stats.norm(mean, math.sqrt(variance)).pdf(x) for mean, variance in (parts[:2], parts[2:])]
    assert normal_distance(*map(np.array, parts)) == pytest.approx(
        np.abs(np.subtract(*densities)).sum() * 2e-4, abs=1e-6
    )


@pytest.mark.parametrize("span", [{"t_end": 2}, {"stationary": True}])
def test_immigration_and_death_is_poisson(span):
    result = validate(SOURCE.format(1e4), SOURCE.format(1.002e4), method="lna", **span)
    mean = 1e4 * (1 - math.exp(-span.get("t_end", math.inf)))
    assert (last(result).mean_original, last(result).variance_original) == pytest.approx((mean, mean), rel=0.005)
    counts = np.arange(20_000)
    exact = np.abs(stats.poisson(mean).pmf(counts) - stats.poisson(1.002 * mean).pmf(counts)).sum()
    assert (result.verdict, last(result).distance) == ("fail", pytest.approx(exact, rel=0.01))
    assert "approximation" in result.summary


def test_a_difference_in_noise_alone_fails():
    assert validate(SOURCE.format(4000), "a: => 4 X; 1000; b: X => ; X; X = 0", method="lna", t_end=5).verdict == "fail"


@pytest.mark.parametrize(("assignment", "factor"), [("X = 500", 0), ("X = 2*X", 4)])
def test_an_event_acts_on_the_variance(assignment, factor):
    text = f"a: => X; 1000; X = 0; at time > 1: {assignment}"
    assert last(validate(text, text, method="lna", t_end=1.5)).variance_original == pytest.approx(
        1000 * factor + 500, rel=0.01
    )


def test_a_reversible_law_makes_the_noise_of_both_directions():
    text = "r: A -> B; (A - B)/(1 + (A + B)/1000); A = 500; B = 500"
    assert last(validate(text, text, method="lna", t_end=20), "A").variance_original == pytest.approx(250, rel=0.01)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (SCHLOGL, {"t_end": 5}, "not Gaussian"),
        (SCHLOGL, {"stationary": True}, "not Gaussian"),
        ("a: => 200 X; 0.05; b: X => ; 10*X; r: 4 X => T; 3e-7*X^4; X = 0; T = 0", {}, "mislead|not Gaussian"),
        ("r: 3 X => 2 X; 1e-6*X^3; X = 900; at X < 500: X = 900", {"t_end": 5}, "noise decides when event"),
        ("r: 3 X => 2 X; 1e-6*X^3; X = 900; k' = k; k = 1", {"t_end": 5}, "rate rule"),
        (coverage_of_bounds.SCHLOGL_IN_MOLES, {"t_end": 5, "molecules": 100}, "not Gaussian"),
        (RECEPTOR, {"molecules": 1000, "joint": ["L", "R"]}, "joint"),
    ],
)
def test_it_declines(model, options, cause):
    with pytest.raises(InputError, match=cause):
        validate(model, method="lna", **options)


def test_a_model_in_moles_gets_a_verdict_where_the_ssa_cannot_run_it():
    text = "r: 3 X => P; {}*v*X^3; v' = -0.1*v; v = 1; X = 2.5; P = 0; Trace = 1e-5; s: Trace => ; Trace"
    result = validate(text.format(0.1), molecules=1000, t_end=10)
    assert (result.verdict, result.method) == ("pass", "lna")
    assert any("No exact runs" in note for note in result.notes)
    assert validate(text.format(0.1), convert(text.format(0.11)), molecules=1000, t_end=10).verdict == "fail"


@pytest.mark.slow
def test_very_many_molecules_are_put_to_the_test_at_a_smaller_size():
    model = "r: A + B + C => D; 1e-15*A*B*C; s: D => A + B + C; D; A = 2e7; B = 3e7; C = 4e7; D = 0"
    result = validate(model, t_end=10, molecules=40_000_000, convert_options={"epsilon": 1e-14})
    assert (result.verdict, result.method) == ("pass", "lna")
    assert any("at a smaller size" in note for note in result.notes)
    assert validate(model, t_end=5, molecules=40_000_000, convert_options={"epsilon": 1e-4}).verdict == "fail"


@pytest.mark.slow
def test_an_ode_verdict_reports_the_largest_size_at_which_the_marginals_agree(tmp_path):
    result = validate(RECEPTOR, t_end=20)
    assert (result.method, result.verdict) == ("ode", "pass")
    uppers = [validate(RECEPTOR, t_end=20, method="lna", molecules=f * result.noise.molecules).upper for f in (0.5, 4)]
    assert uppers[0] < 0.05 < uppers[1]
    assert validate(RECEPTOR, t_end=20, convert_options={"epsilon": 1e-8}).noise.molecules > 5 * result.noise.molecules
    save_report(result, tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text().partition("<h2>Gaussian")[2].count("<img") == 6


@pytest.mark.parametrize("name", coverage_of_bounds.QUICK)
def test_bounds_cover_the_exact_distance_or_the_engine_declines(name):
    outcomes = coverage_of_bounds.outcomes(name, epsilons=(1e-3,))
    assert outcomes["cme", "covered"]
    assert not any(count for (_, outcome), count in outcomes.items() if outcome == "MISSED")


def test_gaussians_decline_a_rate_that_is_right_only_along_the_ode():
    original = "b: => X; 1000; d: X => ; X; X = 1000"
    wrong_off_the_mean = "b: => X; 1000; d: X => ; X*(1 + (X - 1000)^2/10000); X = 1000"
    with pytest.raises(InputError, match="Gaussian marginals would mislead"):
        validate(original, wrong_off_the_mean, t_end=5, method="lna", seed=1)
