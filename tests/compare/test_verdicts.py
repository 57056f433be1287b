"""Inputs on which a verdict is easily wrong. The right values are from other software."""

from pathlib import Path

import numpy as np
import pytest
from support import SCHLOGL, run, sbml

from sbml_bimol import ToleranceError, convert, simulate, validate

CASES = Path(__file__).parent / "cases"
MARGINALS = ("cme", "ssa")
AMPLE = 600  # A budget that no slow machine uses up.


def case(name):
    return CASES / f"{name}.ant"


@pytest.mark.parametrize("method", ["auto", "ssa", "lna", "ode"])
def test_a_dose_between_the_even_times_is_seen(method):
    result = validate(case("pulse"), case("pulse_dead"), method=method, seed=1)
    assert result.verdict == "fail"
    assert max(c.mean_original for c in result.comparisons if c.species == ("C",)) == pytest.approx(34.6, rel=0.1)


def test_a_slow_model_is_followed_until_it_has_settled():
    dead, right = validate(case("slow_counts"), case("slow_counts_dead")), validate(case("slow_counts"))
    assert (dead.verdict, right.verdict, dead.t_end) == ("fail", "pass", 1e8)
    assert "up to t = 1e+08" in right.summary
    assert not any("shorter" in note for note in dead.notes)


def test_a_horizon_too_short_for_the_reaction_is_no_escape():
    result = validate(case("slow_counts"), case("slow_counts_dead"), t_end=100)
    assert (result.verdict, result.upper < 0.01, result.rates[0].fired) == ("fail", True, False)


@pytest.mark.parametrize(("method", "amount"), [("cme", 20), ("ssa", 20), ("lna", 2000), ("ode", 20.5)])
def test_a_model_that_settles_in_nanoseconds(method, amount):
    text = "r: 3 X => T; {0}*1e9*X^3/{1}^2; s: T => 3 X; {0}*1e9*T; X = {1}; T = 0"
    assert validate(text.format(1, amount), text.format(100, amount), method=method, seed=1).verdict == "fail"


def test_noise_that_only_speeds_up_is_seen_though_the_ode_stands_still():
    text = "a: => X; {0}*2e10; b: X => ; {0}*1e9*X; X = 20"
    assert validate(text.format(1), text.format(100)).verdict == "fail"


@pytest.mark.slow
def test_bursts_beside_a_costly_housekeeper():
    coarse = convert(case("burst_housekeeping"), scaling="paper", epsilon=1e-2)
    assert validate(case("burst_housekeeping"), coarse, t_end=40, method="ode").passed
    result = validate(case("burst_housekeeping"), coarse, t_end=40, seed=1, budget=AMPLE)
    assert (result.verdict, result.method) == ("fail", "ssa")
    right = validate(case("burst_housekeeping"), t_end=10, seed=1, runs=256, convert_options={"epsilon": 1e-16})
    assert right.verdict == "inconclusive"


@pytest.mark.parametrize("budget", [0.01, 0.3, 2, AMPLE])
def test_less_time_never_turns_a_fail_into_a_pass(budget):
    result = validate(SCHLOGL, t_end=5, budget=budget, seed=1, convert_options={"epsilon": 0.3})
    assert result.verdict in (("fail",) if budget == AMPLE else ("fail", "inconclusive"))
    assert budget < AMPLE or result.lower > 0.1


def test_an_event_that_only_molecules_trigger():
    result = validate(case("event_fallback"), t_end=10, jobs=1, seed=1, budget=AMPLE)
    assert (result.verdict, result.method) == ("pass", "ssa")
    (refills,) = (c for c in result.comparisons if (c.species, c.time) == (("n",), 10))
    assert (refills.mean_original, refills.mean_converted) == pytest.approx((3.7, 3.7), abs=0.03)


def test_odes_from_an_unstable_start_fail_no_model_of_molecules():
    result = validate(case("bruss_small_ss"), t_end=50, tolerance=0.15, seed=1, budget=AMPLE)
    assert result.verdict == "pass"
    assert result.method in MARGINALS
    assert result.ode_gap > 0.5


def test_an_idle_reaction_is_judged_by_its_rates_and_the_verdict_says_so():
    result = validate(case("idle_input"))
    assert (result.verdict, [(check.id, check.fired) for check in result.rates]) == ("pass", [("tri", False)])
    assert "judged by rates alone: tri" in result.summary
    assert validate(case("idle_input"), convert_options={"epsilon": 0.1}).verdict == "fail"


@pytest.mark.parametrize(
    ("name", "options"),
    [("bruss", {}), ("bruss", {"stationary": True, "method": "ssa"}), ("schnak", {}), ("nucl", {"t_end": 100})],
)
@pytest.mark.slow
def test_counted_models_get_their_marginals_compared(name, options):
    # benchmarks/verdicts.py runs them at the default tolerance and budget.
    result = validate(case(name), tolerance=0.15, seed=1, budget=AMPLE, **options)
    assert result.verdict == "pass"
    assert result.method in MARGINALS


def test_a_guess_that_amounts_are_molecules_is_stated_and_the_odes_are_compared_too():
    result = validate(case("selkov"), seed=1)
    assert "read as molecules" in result.notes[0]
    assert result.ode_gap == pytest.approx(validate(case("selkov"), method="ode").distance, rel=1e-3)


TUMOUR = (
    "grow: T => 2 T; 0.2*T; kill: T + E => E; {}*E*T/(1e7 + T); come: => E; 1e4; go: E => ; 0.04*E; T = 1e9; E = 3e5"
)


def test_whole_numbers_that_are_too_many_to_simulate_are_judged_as_odes():
    right = convert(TUMOUR.format(800), elementary=True, t_end=10)
    result = validate(TUMOUR.format(800), right, t_end=10)
    assert (result.verdict, result.method, result.size) == ("pass", "ode", None)
    assert "too many to simulate" in result.notes[0]
    assert validate(TUMOUR.format(900), right, t_end=10).verdict == "fail"


@pytest.mark.parametrize(
    ("common", "original", "noisier"),
    [
        ("f: A => B; 1e7*A; g: B => A; 1e7*B; A = 100; B = 100; d: X => ; X; X = 0", "=> X; 10", "=> 5 X; 2"),
        ("c: 2 X => X; 1e-9*X*(X - 1); X = 1", "X => 2 X; X", "X => 2 X; 2*X; d: X => ; X"),
    ],
)
@pytest.mark.slow
def test_odes_that_stand_in_for_molecules_do_not_pass_other_noise(common, original, noisier):
    result = validate(f"{common}; b: {original}", f"{common}; b: {noisier}", t_end=40)
    assert (result.verdict, result.method) == ("inconclusive", "ode")
    assert "may be molecules" in result.summary


def test_whole_numbers_that_an_event_breaks_later_are_judged_as_odes():
    result = validate("r: 3 A => B; 0.1*A^3; A = 4; B = 0; at time > 1: A = A + time/4", t_end=2)
    assert (result.verdict, result.method) == ("pass", "ode")
    assert "not a whole number" in result.notes[0]


@pytest.mark.parametrize("method", ["auto", "ssa", "ode"])
@pytest.mark.parametrize("late", ["piecewise(10, time > 1000, 5)", "k; k = 5; at time > 1000: k = 10", "5 + 1e-6*time"])
def test_a_conversion_that_changes_late_gets_no_stationary_pass(late, method):
    text = "d: X => ; X; X = 0; b: => X; {}"
    assert validate(text.format(5), text.format(late), stationary=True, method=method).verdict == "inconclusive"


def test_declared_molecules_are_never_judged_as_odes():
    text = "unit substance = item; substanceOnly species T, E; T has item; E has item\n" + TUMOUR.format(800)
    assert validate(text, t_end=10, convert_options={"elementary": True}, budget=5).method != "ode"


def test_a_law_that_turns_negative_gets_marginals_under_a_given_size():
    text = "r: 3 X => P; 0.001*X^3; s: X => 2 X; X*(4 - X); X = 10.5; P = 0"
    result = validate(text, molecules=30, t_end=0.5, seed=1)
    assert (result.verdict, result.method in MARGINALS) == ("pass", True)
    assert any("the law of s turns negative" in note for note in result.notes)


@pytest.mark.parametrize("method", ["lna", pytest.param("auto", marks=pytest.mark.slow)])
def test_futile_tokens_do_not_hide_the_delay_of_those_that_succeed(method):
    result = validate(case("lag"), case("lag_hand"), t_end=20, method=method, seed=1, budget=AMPLE)
    assert result.verdict == "fail"
    (late,) = (c for c in result.comparisons if (c.species, c.time) == (("P",), 6))
    assert (late.mean_original, late.mean_converted) == pytest.approx((4.5, 1.22), rel=0.1)


def test_slow_scale_runs_allow_for_the_delay_of_tokens_that_succeed():
    settings = {"t_end": 20, "method": "ssa", "fast_species": "eliminate", "runs": 2048, "seed": 1}
    assert validate(case("lag"), case("lag_hand"), **settings).upper > 1


@pytest.mark.parametrize("method", ["lna", pytest.param("auto", marks=pytest.mark.slow)])
def test_a_rate_that_is_wrong_only_at_whole_counts_moves_the_mean(method):
    result = validate(case("ff"), case("ff_hand"), method=method, seed=1, budget=AMPLE)
    assert (result.verdict, result.lower < 0.26 < result.upper) == ("fail", True)
    last = [c for c in result.comparisons if c.species == ("Z",)][-1]
    assert (last.mean_original - last.mean_converted) / last.variance_original**0.5 == pytest.approx(1 / 3, rel=0.15)


@pytest.mark.parametrize("order", [4, 5])
def test_an_error_that_the_odes_show_moves_the_gaussian_mean_only_once(order):
    model = f"r: {order} X => 2 X; {20 / (order - 2) / 20**order}*X^{order}; a: => X; 20; X = 25"
    converted, span = convert(model, epsilon=1e-3), {"t_end": 2, "points": 2, "budget": AMPLE, "seed": 1}
    exact = validate(model, converted, method="cme", fast_species="keep", **span).comparisons[-1]
    gaussian = validate(model, converted, method="lna", **span).comparisons[-1]
    gap = exact.mean_converted - exact.mean_original
    assert gaussian.mean_converted - gaussian.mean_original == pytest.approx(gap, rel=0.15)
    assert gaussian.lower < exact.distance < gaussian.upper


def test_a_declared_physical_size_is_used():
    result = validate(case("femtolitre"))
    assert (result.verdict, result.method, result.size) == ("pass", "cme", pytest.approx(6.022e14, rel=1e-3))
    runs = simulate(case("femtolitre"), t_end=2, points=2, runs=20_000, seed=1)
    assert (runs.mean["A"][0], runs.mean["C"][-1]) == (12, pytest.approx(2.2, abs=0.06))
    assert validate(case("femtolitre").read_text().replace("1e-15", "1e-3")).method == "ode"


def test_a_tool_that_runs_only_the_original_prevents_a_pass():
    stiff = (
        "species F = 2000000.5, I = 0, P = 0, Y = 0; feed: => I; 1\n"
        "on: I + F => Y; 4e10*I*F; off: Y => I + F; 8e21*Y; use: Y + F => P; 4e12*Y*F"
    )
    assert validate(case("scarce_intermediate"), stiff).passed
    result = validate(case("scarce_intermediate"), stiff, cross_check=["copasi"])
    assert result.verdict == "inconclusive"
    assert "runs the original, but not the conversion" in result.summary


@pytest.mark.slow
def test_copasi_runs_our_conversion_of_a_scarce_intermediate():
    import basico

    result = validate(case("scarce_intermediate"), cross_check=["copasi"])
    assert (result.verdict, result.cross_checks[0].agrees) == ("pass", True)
    basico.load_model_from_string(result.conversion.sbml)
    assert basico.run_time_course(duration=100)["P"].iloc[-1] == pytest.approx(100, rel=1e-3)


@pytest.mark.slow
def test_advice_is_given_only_where_it_helps():
    spelling = run("validate", SCHLOGL, "--stationary", "--literal", status=1).stdout
    assert b"The spelling is the cause" in spelling
    assert b"smaller epsilon" not in spelling
    coarse = validate(SCHLOGL, stationary=True, convert_options={"epsilon": 0.3})
    assert any("smaller epsilon" in note for note in coarse.notes)
    wrong = validate(SCHLOGL, convert(SCHLOGL.read_text().replace('"0.001"', '"0.002"')), stationary=True)
    assert (wrong.verdict, wrong.notes) == ("fail", [])


def test_a_model_of_molecules_is_not_tuned_on_its_ode():
    with pytest.raises(ToleranceError) as refusal:
        convert(case("burst_housekeeping"), tolerance=0.01, budget=4)
    assert refusal.value.conversion.tuning.method != "ode"


@pytest.mark.slow
def test_a_toggle_switch_gets_no_pass_from_its_ode():
    by_ode = convert(case("toggle"), tolerance=0.01, t_end=5, method="ode")
    assert validate(case("toggle"), by_ode, t_end=5, tolerance=0.01, seed=1, budget=AMPLE).verdict == "fail"
    try:
        tuning = convert(case("toggle"), tolerance=0.01, t_end=5, budget=6).tuning
    except ToleranceError as error:
        tuning = error.conversion.tuning
    assert tuning.method in (*MARGINALS, "none")
    assert tuning.verdict != "pass" or tuning.error <= 0.01


@pytest.mark.slow
def test_the_way_to_an_absorbing_state_counts():
    coarse = convert(case("allee"), epsilon=20)
    assert validate(case("allee"), coarse, stationary=True).verdict == "fail"
    assert validate(case("allee"), coarse, stationary=True, method="ssa", seed=1).verdict == "fail"
    tuned = convert(case("allee"), tolerance=0.01, stationary=True, levels=1, products="recycle", budget=60)
    check = validate(case("allee"), tuned, t_end=200, points=200, method="cme")
    alive = [1 - c.data[1].probabilities[0] for c in check.comparisons]
    assert 0.5 + np.sum(alive) == pytest.approx(22.0, rel=0.015)


def test_an_oscillator_is_followed_for_some_periods():
    slow = sbml("a: => X; 1e-3; b: 2 X + Y => 3 X; 1e-3*X^2*Y; c: X => Y; 3e-3*X; d: X => ; 1e-3*X; X = 1.5; Y = 1.5")
    result = validate(slow)
    assert result.passed
    assert 3 * 7200 < result.t_end < 10 * 7200  # Its period is about 7,200.
    assert "periods" in result.horizon_reason


@pytest.mark.parametrize("epsilon", [None, 1e-6, 1e-8])
def test_an_event_that_waits_for_an_amount_may_come_a_little_late(epsilon):
    text = "r: 3 A => B; {}*A^3; A = 2.5; B = 0; at A < 1: A = 2.5"
    assert validate(text.format(0.01), t_end=200, convert_options={"epsilon": epsilon}).passed
    assert validate(text.format(0.01), convert(text.format(0.012), epsilon=epsilon), t_end=200).verdict == "fail"


@pytest.mark.parametrize(
    ("extra", "method"),
    [
        ("at time > 1: A = 4", "ssa"),
        ("at time > 1: A = 2.5", "ode"),
        ("at time > 1: A = A/2", "ode"),
        ("s: => 0.5 A; 1", "ode"),
        ("s: => B; 1 - B; t: => B; 5", "ode"),
    ],
)
def test_whole_amounts_are_molecules_only_if_the_rest_of_the_model_agrees(extra, method):
    result = validate(f"r: 3 A => B; 0.1*A^3; A = 4; B = 0; {extra}", t_end=2, tolerance=0.2, seed=1)
    assert (result.verdict, result.method) == ("pass", method)


def test_odes_do_not_stand_in_for_an_ssa_that_cannot_run():
    result = validate("r: 3 A => B; 0.1*v*A^3; A = 4; B = 0; v' = -v; v = 1", t_end=2)
    assert result.verdict == "inconclusive"
    assert "--method ode" in result.summary
