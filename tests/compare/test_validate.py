import numpy as np
import pytest
from scipy import stats
from support import RECEPTOR, SCHLOGL, TRIMODAL, edited, run, sbml

from sbml_bimol import InputError, convert, validate
from sbml_bimol.compare.methods.bounds import grouped_bounds, independent_bounds, marginals_of
from sbml_bimol.engines.marginal import Marginal
from sbml_bimol.testing import assert_equivalent

HEAD = "compartment V = 2; species A in V = 5, B in V = 4, C in V = 6, D in V = 0\n"
ORIGINAL = sbml(HEAD + "r: A + B + C => D; V*0.01*A*B*C; back: D => A + B + C; V*0.3*D")
BY_HAND = (
    HEAD + "species Y in V = 0; on: A + B => Y; V*10*A*B; off: Y => A + B; V*1e5*Y\n"
    "r: Y + C => D; V*100*Y*C; back: D => A + B + C; V*0.3*D"
)
BROKEN = {
    "coefficient": BY_HAND.replace("V*100*", "V*150*"),
    "product": BY_HAND.replace("Y + C => D", "Y + C => D + A"),
    "unbinding": BY_HAND.replace("off: Y => A + B; V*1e5*Y", ""),
    "volume": BY_HAND.replace("V*10*A*B", "10*A*B"),
}
METHODS = pytest.mark.parametrize("method", ["cme", "ssa", "ode"])


@METHODS
def test_a_conversion_made_by_hand_passes(method):
    result = validate(ORIGINAL, sbml(BY_HAND), method=method, t_end=2, seed=1)
    assert result.passed
    assert result.share_in_complexes["A"] == pytest.approx(3e-4, rel=0.5)
    assert ("Only ODEs" in result.summary) == (method == "ode")


@METHODS
@pytest.mark.parametrize("fault", BROKEN)
def test_broken_conversions_fail(method, fault):
    assert validate(ORIGINAL, sbml(BROKEN[fault]), method=method, t_end=2, seed=1).verdict == "fail"


def test_the_file_is_judged_and_not_its_annotations():
    tampered = edited(
        convert(SCHLOGL).sbml, lambda model: model.getReaction("bimol_unbind_Y1").getProduct(0).setStoichiometry(1)
    )
    assert validate(SCHLOGL, tampered, t_end=0.05).verdict == "fail"


def test_a_missing_species_fails():
    result = validate(ORIGINAL, sbml("species A = 1"))
    assert (result.verdict, result.summary) == ("fail", "The converted model lacks the species B.")


def test_a_model_without_species_gets_no_verdict():
    model = sbml("k = 1; at time > 1: k = 2")
    assert validate(model, model, method="ssa").summary == "No verdict: there is no species to compare."


def test_a_reaction_that_cannot_fire_as_molecules_is_judged_by_its_rates():
    one, other = (sbml(f"r: 2 A + B => D; {k}*A^2*B; A = 1; B = 1; D = 0") for k in (1, 1000))
    result = validate(one, convert(other).sbml)
    assert (result.verdict, result.method, result.rates[0].fired) == ("fail", "cme", False)
    assert validate(one).passed


def test_a_transient_before_the_first_even_time_is_not_overlooked():
    one, other = (sbml(f"r: A + B + C => D; {k}*A*B*C; A = 2; B = 20; C = 30; D = 0") for k in (50, 1))
    for method in ("ode", "cme"):
        assert validate(one, convert(other), method=method).verdict == "fail"
    assert not validate(one, convert(other), method="ssa", t_end=1, seed=1)
    assert "the rate of r is off by 98%" in validate(one, convert(other), method="cme", points=10).summary


def test_twenty_runs_are_inconclusive(tmp_path):
    (tmp_path / "a.xml").write_text(ORIGINAL)
    done = run("validate", tmp_path / "a.xml", "--method", "ssa", "--runs", 20, "--t-end", 2, "--seed", 1, status=3)
    assert b"20 runs are too few" in done.stdout


@pytest.mark.parametrize(("tolerance_factor", "wrong"), [(1.02, "fail"), (0.98, "pass")])
@pytest.mark.slow
def test_wrong_verdicts_are_no_more_frequent_than_stated(tolerance_factor, wrong):
    # The true distance is right at the tolerance, where a wrong verdict is most likely.
    one, other = (sbml(f"a: => X; {rate}; b: X => ; X; X = 0") for rate in (10, 12))
    exact = validate(one, other, method="cme", t_end=1, points=1).distance
    settings = {
        "method": "ssa",
        "t_end": 1,
        "points": 1,
        "runs": 2048,
        "confidence": 0.9,
        "tolerance": exact * tolerance_factor,
    }
    results = [validate(one, other, seed=seed, **settings) for seed in range(100)]
    assert sum(result.verdict == wrong for result in results) <= 10
    assert sum(not result.lower <= exact <= result.upper for result in results) <= 10


@pytest.mark.parametrize("shift", [0, 3])
def test_bounds_allow_for_the_bias_of_wide_distributions(shift):
    rng, support = np.random.default_rng(1), np.arange(2000)
    exact = np.abs(stats.poisson(900).pmf(support) - stats.poisson(900 + shift).pmf(support)).sum()
    misses = {"independent": 0, "grouped": 0}
    for _ in range(100):
        draws = [rng.poisson(mean, (1024, 1)).astype(float) for mean in (900, 900 + shift)]
        pair = [marginals_of(draw)[0] for draw in draws]
        assert pair[0].distance(pair[1]) > exact + 0.1
        lower, upper = independent_bounds(*pair, 0.025)
        misses["independent"] += not lower <= exact <= upper
        # Samples that are perfectly correlated within a run must not count as more.
        groups = np.repeat(np.arange(1024) % 32, 5)
        lower, upper = grouped_bounds(
            *(Marginal.of(np.repeat(d, 5, axis=0), None, groups, 32) for d in draws), 0.025, 1024
        )
        misses["grouped"] += not lower <= exact <= upper
    assert max(misses.values()) <= 5


@pytest.mark.parametrize(
    ("model", "options"), [(SCHLOGL, {"s": 1 / 3, "epsilon": 1e-5}), (TRIMODAL, {"beta": 1 / 12, "epsilon": 1e-6})]
)
@pytest.mark.slow
def test_stationary_sampling_agrees_with_the_master_equation(model, options):
    converted = convert(model, scaling="paper", **options).sbml
    exact = validate(model, converted, method="cme", stationary=True)
    sampled = validate(model, converted, method="ssa", stationary=True, seed=1, runs=512, tolerance=exact.distance)
    assert sampled.lower <= exact.distance <= sampled.upper < 0.4


@pytest.mark.parametrize("start", [0, 20])
def test_a_bistable_model_that_has_not_mixed_is_noticed(start):
    # The two agree near the lower mode, where every run stays; only the first has an upper mode.
    low = "a: => X; 5; b: X => ; X; c: 2 X => 3 X; 0.012*X^2; d: 3 X => 2 X; {}*X^3; X = " + str(start)
    result = validate(sbml(low.format(2e-5)), sbml(low.format(4e-5)), method="ssa", stationary=True, seed=1, budget=4)
    assert result.verdict == "inconclusive"
    assert "has not mixed" in result.summary


def test_a_joint_marginal_sees_what_single_ones_cannot():
    together, apart = sbml("r: => A + B; 3; A = 0; B = 0"), sbml("r: => A; 3; s: => B; 3; A = 0; B = 0")
    assert validate(together, apart, t_end=1).passed
    for method in ("cme", "ssa"):
        assert validate(together, apart, t_end=1, joint=[["A", "B"]], method=method, seed=1).verdict == "fail"


def test_auto_says_which_engine_and_why():
    assert validate(ORIGINAL, t_end=1).method == "cme"
    events = validate(sbml("r: 3 X => 2 X; 0.01*X^3; X = 9; at time > 0.5: X = 7"), t_end=1, seed=1)
    assert (events.method, events.verdict) == ("ssa", "pass")
    assert "events" in events.method_reason
    moles = validate(RECEPTOR)
    assert (moles.method, moles.verdict) == ("ode", "pass")
    assert "not numbers of molecules" in moles.method_reason
    assert validate(sbml("r: 3 X => 2 X; X^3; X = 0.3"), t_end=1, molecules=30).method == "cme"
    with pytest.raises(InputError, match="not a number of molecules"):
        validate(RECEPTOR, method="ssa")


def test_marginals_too_wide_to_sample_get_no_pass_from_odes():
    # Few events, but each run ends on a value of its own.
    bursts = "; ".join(f"b{size}: => {size} W; 20" for size in (1, 300, 90_000))
    model = sbml(f"r: 3 X => 2 X; 0.01*X^3; X = 9; W = 0; {bursts}; at time > 0.5: X = 7")
    result = validate(model, t_end=1, budget=3, seed=1, convert_options={"epsilon": 1e-4})
    assert result.verdict == "inconclusive"
    assert "--method ode" in result.summary


def test_stationary_odes_need_a_steady_state():
    assert validate(RECEPTOR, stationary=True).passed
    cycle = sbml("a: => X; 1; b: 2 X + Y => 3 X; X^2*Y; c: X => Y; 3*X; d: X => ; X; X = 1.5; Y = 1.5")
    assert "has not settled" in validate(cycle, stationary=True).summary


@pytest.mark.parametrize("tool", ["tellurium", "copasi"])
@pytest.mark.slow
def test_cross_checks_agree(tool):
    model = sbml("a: -> X; 5 - 0.2*X; r: 3 X => 2 X; 0.1*X^3; X = 4")
    (check,) = validate(
        model, t_end=2, seed=1, runs=500, cross_check=[tool], convert_options={"epsilon": 1e-3}
    ).cross_checks
    assert (check.agrees, check.runs) == (True, 500)
    (check,) = validate(RECEPTOR, cross_check=[tool]).cross_checks
    assert check.agrees
    assert 1e-4 < check.distance < 0.01


@pytest.mark.slow
def test_a_tool_that_reads_the_model_otherwise_is_reported():
    # Read literally by us, and corrected by COPASI.
    model = sbml("a: => X; 5; r: 2 X => X; X^2; X = 4")
    result = validate(model, model, t_end=2, seed=1, literal=True, cross_check=["copasi"])
    assert result.cross_checks[0].agrees is False
    assert result.verdict == "inconclusive"


def test_the_assertion_helper():
    assert assert_equivalent(SCHLOGL, stationary=True).passed
    with pytest.raises(AssertionError, match="FAIL"):
        assert_equivalent(ORIGINAL, sbml(BROKEN["product"]), t_end=2)
    with pytest.raises(AssertionError, match="INCONCLUSIVE"):
        assert_equivalent(ORIGINAL, method="ssa", runs=20, t_end=1)
