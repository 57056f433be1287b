"""The rate check, on conversions made by hand and on ours."""

from pathlib import Path

import libsbml
import numpy as np
import pytest
import verdicts
from support import RECEPTOR, TRIMODAL, edited, sbml, set_law

from sbml_bimol import convert, validate
from sbml_bimol.compare.rates.check import check_rates
from sbml_bimol.engines.system import build_system
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.sbml.read.document import open_model

CASES = Path(__file__).parent / "cases"
MOLES, MOLECULES = "A = 5.5; B = 4.5; D = 0; C = {}", "A = 5; B = 4; D = 0; C = {}"
ORIGINAL = "r: A + B + C => D; 0.01*A*B*C; back: D => A + B + C; 0.3*D\n"
BY_HAND = "on: A + B => Y; 10*A*B; off: Y => A + B; 1e5*Y; r: Y + C => D; 100*Y*C; back: D => A + B + C; 0.3*D; Y = 0\n"
FAULTS = {
    "half": (("100*Y", "50*Y"), 0.5),
    "double": (("100*Y", "200*Y"), 1.0),
    "dead": (("100*Y", "0*Y"), 1.0),
    "product": (("C => D; 100", "C => 2 D; 100"), 1.0),
    "unbinding returns too little": (("Y => A + B; 1e5", "Y => A; 1e5"), 1.0),
}


def errors(result):
    return {check.id: check.error for check in result.rates}


def test_the_error_is_the_last_steps_chance():
    # A fixed partner keeps the chance at 100·600/(1e5 + 100·600).
    original = "r: A + B + C => C; 0.01*A*B*C; A = 5; B = 4; C = 600"
    converted = "on: A + B => Y; 10*A*B; off: Y => A + B; 1e5*Y; r: Y + C => C; 100*Y*C; A = 5; B = 4; C = 600"
    for method in ("ode", "cme", "ssa"):
        assert errors(validate(original, converted, method=method, t_end=1, seed=1)) == {"r": pytest.approx(0.375)}


@pytest.mark.parametrize("amounts", [MOLES, MOLECULES])
@pytest.mark.parametrize("fault", FAULTS)
def test_an_idle_reaction_with_a_wrong_rate_fails(fault, amounts):
    change, error = FAULTS[fault]
    start = amounts.format(0)
    assert validate(ORIGINAL + start, BY_HAND + start).passed
    result = validate(ORIGINAL + start, BY_HAND.replace(*change) + start)
    assert result.verdict == "fail"
    assert max(errors(result).values()) == pytest.approx(error, abs=0.02)


@pytest.mark.parametrize("amounts", [MOLES, MOLECULES])
def test_a_large_error_without_effect_passes_and_is_named(amounts):
    # The reaction is so fast that the slow supply of C sets the pace.
    text = "r: A + B + C => A + B + D; {}*A*B*C; s: => C; 0.1\n" + amounts.format(0)
    result = validate(text.format(1e3), convert(text.format(2e3)), species=["D"], t_end=10)
    assert (result.verdict, errors(result)) == ("pass", {"r": pytest.approx(1.0, abs=0.1)})
    assert "the rate of r is off by" in result.summary


def test_a_right_reaction_does_not_hide_a_wrong_one_with_the_same_net_change():
    text = "r: 3 X => 2 X; {}*X^3; s: X => ; X; X = 2.5"
    assert validate(text.format(1e-9), convert(text.format(3e-9))).verdict == "fail"


@pytest.mark.parametrize("name", ["hint_wrong", "hint_relabelled"])
def test_an_annotation_cannot_help_a_file_to_pass(name):
    result = validate(CASES / "hint.ant", CASES / f"{name}.xml")
    assert (result.verdict, errors(result)["r2"]) == ("fail", pytest.approx(9, rel=1e-3))


@pytest.mark.parametrize(
    ("law", "elementary"),
    [("X^3 + {}*X^3*Y", False), ("5*X/(1 + X) + {}*X*Y/(2 + Y)", True), ("5*X^2/(1 + X^2) - {}*P*X", True)],
)
@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_wrong_small_term_of_a_sum_is_named(law, elementary, factor):
    text = "species Y = 1.5; y: Y => ; 0.01*Y; s: => X; 1; X = 2.5; P = 0; r: 3 X => P; " + law
    right, wrong = (
        validate(text.format(1e-3), convert(text.format(k), elementary=elementary), t_end=10)
        for k in (1e-3, factor * 1e-3)
    )
    assert (right.verdict, max(errors(right).values()) < 0.01) == ("pass", True)
    assert max(errors(wrong).values()) == pytest.approx(abs(factor - 1), abs=0.01)
    assert "Rate check: the rate of r" in wrong.summary


def test_a_coefficient_that_dips_below_zero_is_one_signed_rate_as_an_ode():
    text = "r: A -> B; f*A/(1 + A); f := 0.1*sin(time); A = 2.5; B = 1.5"
    result = validate(text, t_end=3.2, convert_options={"elementary": True})
    assert (result.verdict, errors(result)) == ("pass", {"r": pytest.approx(0, abs=0.005)})


IDLE_Z = "; d: X => ; X; X = 2.5; species Z = 0; z: Z => ; Z"


@pytest.mark.parametrize(
    ("original", "other", "verdict"),
    [
        ("r: => X; 1/3 + Z/(1 + Z)", "r: => X; 0.333333/(1 + Z); s: => X; 1.333333*Z/(1 + Z)", "pass"),
        ("r: => X; 5 + Z/(1 + Z)", "r: => X; 5.000001/(1 + Z); s: => X; 6*Z/(1 + Z)", "pass"),
        ("r: => X; 5 + Z", "q: => X; 5 + 100*Z", "fail"),
        ("r: => X; 5", "r: => X; 5 + 100*Z", "fail"),
        ("r: => X; 5/(1 + X)", "q: => X; 5.001/(1 + X); s: => X; 100*Z", "fail"),
        ("r: => X; 5; s: X => Z; k*X; k = 0", "r: => X; 5; s: X => Z; 100*k*X; k = 0", "fail"),
        ("r: => X; 5 + k*X; k = 0", "r: => X; 5; s: => X; 100*k*X; k = 0", "fail"),
    ],
)
def test_idle_terms_are_judged_however_the_reactions_are_named_and_grouped(original, other, verdict):
    assert validate(original + IDLE_Z, other + IDLE_Z, t_end=5).verdict == verdict


@pytest.mark.parametrize(
    "law", ["0.5*X*(1 - (X + Y)/10)", "0.5*X*room; room := 1 - (X + Y)/10", "0.5*X*(1 - Y/10)", "X*Y*(1 - Y/9)/(1 + X)"]
)
def test_a_difference_that_became_two_reactions_is_right_as_an_ode(law):
    result = validate(
        f"X = 2.5; Y = 1.5; y: => Y; 0.1; r: X => 2 X; {law}", t_end=10, convert_options={"elementary": True}
    )
    assert (result.verdict, max(errors(result).values(), default=0) < 0.01) == ("pass", True)


def test_the_error_of_each_mutant_is_the_one_that_libroadrunner_finds():
    original = sbml("s: => X; 1; r: X => P; 3*X/(2 + X); X = 2.5; P = 0")
    conversion = convert(original, elementary=True)
    mutants = {kind: text for kind, text in verdicts.mutated(conversion, "seed") if "halve" in kind}
    assert len(mutants) == 2
    for text in mutants.values():
        change = verdicts.rate_change(original, conversion, text, 10)
        assert change > 0.1
        assert errors(validate(original, text, t_end=10))["r"] == pytest.approx(change, rel=0.05)


def test_a_tiny_term_with_a_wrong_product_is_named():
    rest = "; species Y = 1.5; y: Y => ; 0.01*Y; s: => X; 1; X = 2.5; P = 0"
    wrong = "r: X => P; 0.999*X; t: X => 2 P; 1e-5*X*Y"
    result = validate("r: X => P; X + 1e-5*X*Y" + rest, wrong + rest, t_end=10)
    assert "the original has nothing like the reaction t" in result.summary


def test_a_missing_term_is_named():
    text = "species Y = 0; y: Y => ; Y; r: 3 X => P; X^3{}; X = 2.5; P = 0"
    assert validate(text.format(" + X^3*Y"), convert(text.format(""))).verdict == "fail"


@pytest.mark.parametrize(
    "other",
    [
        "r1: X => P; 0.7*X; r2: X => P; 0.3*X; s: X => P; 1e-4*X*Y",
        "r1: X => P; X*X/(1 + X); r2: X => P; X/(1 + X) + 1e-4*X*Y",
        "both: X => P; 1.001*X*(1 + 1e-4*Y)",
    ],
)
def test_terms_that_are_split_in_another_way_are_no_error(other):
    rest = "; species Y = 1.5; y: Y => ; 0.01*Y; X = 2.5; P = 0"
    result = validate("r: X => P; X + 1e-4*X*Y" + rest, other + rest, t_end=5)
    assert (result.verdict, max(errors(result).values()) < 0.01) == ("pass", True)


def test_an_untouched_reaction_is_compared_too():
    text = "r: 3 X => P; X^3; idle: Q => P; {}*Q; X = 2.5; P = 0; Q = 0"
    result = validate(text.format(1), convert(text.format(2)))
    assert (result.verdict, errors(result)["idle"]) == ("fail", pytest.approx(1.0))
    assert validate(text.format(1), convert(text.format(1) + "; extra: Q => X; Q")).verdict == "fail"


def test_a_reaction_that_is_switched_off_shows_its_law_all_the_same():
    original = sbml("r: 3 X => P; k*X^3; X = 2.5; P = 0; k = 0")
    live = convert(original)

    def halve(model):
        model.getReaction("r").getKineticLaw().setMath(libsbml.parseL3Formula("0.5*bimol_k_r*bimol_Y1*X"))

    assert validate(original, live).passed
    assert validate(original, edited(live.sbml, halve)).verdict == "fail"
    assert validate(original, convert("r: 3 X => 2 P; k*X^3; X = 2.5; P = 0; k = 0")).verdict == "fail"
    assert "Switched off in both models" in validate(original, convert(original, freeze=True)).summary


def test_a_reaction_that_starts_after_the_horizon_is_checked():
    for switch in (
        "r: 3 X => P; piecewise({}, time > 500, 0)*X^3",
        "r: 3 X => P; {}*k*X^3; k = 0; at time > 500: k = 1",
    ):
        original, wrong = (f"{switch.format(k)}; X = 2.5; P = 0" for k in (0.1, 0.3))
        assert validate(original, t_end=10).passed
        assert validate(original, convert(wrong), t_end=10).verdict == "fail"


@pytest.mark.parametrize(
    ("part", "other", "named"),
    [
        ("at X > 40: P = 7", "at X > 50: P = 7", "event"),
        ("at X > 40: P = 7", "at X > 40: P = 9", "event"),
        ("at time > 900: P = 7", "at time > 1200: P = 7", "event"),
        ("at 2 after X > 40: P = 7", "at 3 after X > 40: P = 7", "event"),
        ("at X > 40: P = 7", "", "event"),
        ("", "at X > 40: P = 7", "new event"),
        ("seen := 2*P", "seen := 3*P", "rule"),
        ("v' = P; v = 0", "v' = 2*P; v = 0", "rule"),
    ],
)
def test_events_and_rules_that_no_species_shows(part, other, named):
    text = "r: 3 X => P; X^3; X = 2.5; P = 0\n"
    assert validate(text + part, t_end=10).passed
    result = validate(text + part, convert(text + other), t_end=10)
    assert (result.verdict, result.rates[-1].kind) == ("fail", named)


@pytest.mark.parametrize(
    "options", [{}, {"products": "original"}, {"minimize": "species"}, {"first_order_start": True}, {"freeze": True}]
)
def test_every_shape_of_our_own_has_small_errors(options):
    for model, settings in ((TRIMODAL, {"stationary": True}), (RECEPTOR, {})):
        result = validate(model, convert_options=options, **settings)
        assert result.rates
        assert all(check.fired and check.error < 0.02 for check in result.rates)


def test_an_idle_reaction_whose_complexes_bind_each_other():
    text = "r: 8 X => P; {}*X^8; X = 0; P = 0; Z = 1.5; s: Z => ; Z"
    assert validate(text.format(1), convert_options={"minimize": "species"}).passed
    assert validate(text.format(1), convert(text.format(2), minimize="species")).verdict == "fail"


def test_a_conversion_that_blows_up_fails_by_its_rates():
    result = validate("r: 3 X => 2 X; X^3; X = 1.5", "r: 3 X => 5 X; X^3; X = 1.5")
    assert result.verdict == "fail"
    assert "the rate of r is off by 100%" in result.summary
    assert "does not integrate" in result.summary


@pytest.mark.parametrize("method", ["auto", "ode"])
@pytest.mark.parametrize(("expiry", "verdict"), [(2000, "pass"), (20, "fail"), (10_000, "fail")])
def test_an_idle_law_is_probed_below_its_saturation_too(expiry, verdict, method):
    common = "species M = 0, P = 0, I = 0; b: => M; 10; d: M => ; 0.1*M"
    tokens = f"species T = 0; start: => T; 2; expire: T => ; {expiry}*T; r: T + I => I + P; 1000*T*I"
    result = validate(f"{common}; r: => P; 2*I/(2 + I)", f"{common}; {tokens}", t_end=100, method=method, seed=1)
    assert result.verdict == verdict


def test_an_infinite_rate_at_one_state_does_not_hide_a_new_reaction():
    original = "s: => X; 1/Y; g: => Y; 1; X = 1.5; Y = 0"
    before, after = open_model(original), open_model(f"{original}; n: X => 3 X; 7*X")
    system = build_system(before, 1.0, continuous=True)
    states = np.array([[{"X": 1.5, "Y": y}[name] for name in system.variables] for y in (0.0, 0.5, 1.0)])
    visits = VisitedStates.along(system, np.array([0.0, 0.5, 1.0]), states[None])
    (check,) = check_rates(before, after, visits, False, {"X": 0.01, "Y": 0.01}).checks
    assert (check.id, check.error) == ("n", 1.0)


# Each model has a feature that `--for bioscrape` turns into a reaction, and the reaction that it then gets.
AS_REACTIONS = {
    "a parameter's rate rule": ("r: A => B; k*A; k = 0.7; k' = -0.2*k", "bimol_change_k"),
    "a species' rate rule": ("species $C = 1; r: A => B; C*A; C' = -0.2*C*A", "bimol_change_C"),
    "a constant rate rule": ("r: A => B; k*A; k = 0; k' = 1", "bimol_change_k"),
    "the time": ("r: A => B; exp(-time)*A; s: => A; 1 + time", "bimol_clock"),
}


@pytest.mark.parametrize("feature", AS_REACTIONS)
def test_reactions_may_stand_in_for_rate_rules_and_the_time(feature):
    text, reaction = AS_REACTIONS[feature]
    original = f"species A = 2.5, B = 0; {text}"
    written = convert(original, for_="bioscrape").sbml
    right = validate(original, written, t_end=2)
    assert right.passed
    assert not any(errors(right).values())

    def doubled(model):
        law = libsbml.formulaToL3String(model.getReaction(reaction).getKineticLaw().getMath())
        set_law(model, reaction, f"2*({law})")

    wrong = validate(original, edited(written, doubled), t_end=2)
    assert wrong.verdict == "fail"
    assert max(errors(wrong).values()) > 0.3
