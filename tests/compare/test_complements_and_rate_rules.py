"""The validator on conversions with complements or inferred reactions: right ones by hand, and wrong ones."""

import pytest
from support import sbml

from sbml_bimol import convert, validate
from sbml_bimol.compare.complements import find_complements
from sbml_bimol.engines.conservation import ConservationLaws
from sbml_bimol.sbml.read.document import open_model

LOGISTIC = "g: N => 2 N; N*(1 - N/40); d: N => ; 0.2*N; N = 10"
BY_HAND = "g: N + V => 2 N; N*V/40; d: N => V; 0.2*N; N = 10; V = 30"
SWITCH = "on: => X; E*(12 - X)/(13.5 - X); off: X => ; 1.2*X/(2 + X); X = 12; E = 1"
CHAIN = "A' = 1 - A - A*Z; B' = A - B; Z' = -Z; A = 2; B = 0; Z = 0"
CHAIN_BY_HAND = "=> A; 1; A => B; A; B => ; B; A + Z => Z; A*Z; Z => ; Z; A = 2; B = 0; Z = 0"


def complements(original, converted):
    return set(find_complements(open_model(original), open_model(converted)).formulas)


def test_conservation_laws_are_solved_for_the_last_species():
    changes = [{"S": -1, "E": -1, "C": 1}, {"C": -1, "E": 1, "P": 2}, {"S": 1, "E": 1, "C": -1}]
    laws = ConservationLaws(changes, ["S", "P", "C", "E"])
    assert laws.slopes == {"C": {"S": -1, "P": -0.5}, "E": {"S": 1, "P": 0.5}}
    assert laws.implied_by({"S": -1, "P": 2}) == {}
    assert laws.implied_by({"S": -1}) == {"C": 1, "E": -1}


def test_neither_a_complex_nor_an_enzyme_is_a_complement():
    enzyme = "S + E => C; 9*S*E; C => S + E; 9*C; C => P + E; C; S = 5; E = 1; C = 0; P = 0"
    assert complements("S => P; S/(1 + S); S = 5; P = 0", enzyme) == set()
    assert complements("S' = -S/(1 + S); P' = S/(1 + S); S = 5; P = 0", enzyme) == set()


def test_a_complement_that_starts_at_zero_is_told_from_the_token_that_holds_it():
    result = convert(sbml(SWITCH, (2, 1)), elementary=True)
    without_annotations = result.sbml.replace("urn:sbml-bimol:annotation", "urn:other")
    assert complements(SWITCH, without_annotations) == {"bimol_complement_X"}


@pytest.mark.parametrize("method", ["cme", "ssa", "ode"])
@pytest.mark.parametrize(
    ("converted", "verdict"),
    [
        (BY_HAND, "pass"),
        (BY_HAND.replace("V = 30", "V = 40"), "fail"),
        (BY_HAND.replace("N => V", "N => "), "fail"),
        (BY_HAND.replace("N*V/40", "N*V/20"), "fail"),
    ],
    ids=["right", "wrong total", "not given back", "wrong constant"],
)
def test_a_complement_that_was_added_by_hand(method, converted, verdict):
    result = validate(LOGISTIC, converted, t_end=8, method=method, seed=1)
    assert result.verdict == verdict
    assert (max(check.error for check in result.rates) < 1e-9) == (verdict == "pass")


def test_gaussian_marginals_tell_a_complement_from_the_noise_of_a_difference():
    as_two_reactions = "g: N => 2 N; N; c: 2 N => N; N*N/40; d: N => ; 0.2*N; N = 10"
    options = {"t_end": 8, "method": "lna", "molecules": 1000, "seed": 1}
    assert validate(LOGISTIC, BY_HAND, **options).passed
    noisy = validate(LOGISTIC, as_two_reactions, **options)
    assert noisy.verdict == "fail"
    # Near the steady state, the two reactions have five times the variance. The master equation gives this distance.
    at_the_end = max(noisy.comparisons, key=lambda comparison: comparison.time)
    assert at_the_end.lower < 0.732 < at_the_end.upper


def test_weighted_runs_read_the_complement():
    right = validate(SWITCH, convert(SWITCH, elementary=True), t_end=5, method="ssa", seed=1)
    assert right.passed
    assert right.path_distance < right.tolerance
    wrong = convert(SWITCH.replace("13.5", "16"), elementary=True)
    assert validate(SWITCH, wrong, t_end=20, method="ssa", seed=1).verdict == "fail"


@pytest.mark.parametrize(("assignments", "verdict"), [("N = 5, V = 35", "pass"), ("N = 5", "fail")])
def test_an_event_that_never_happens_must_keep_the_complement_true(assignments, verdict):
    result = validate(
        f"{LOGISTIC}; at time > 99: N = 5", f"{BY_HAND}; at time > 99: {assignments}", method="ode", t_end=5
    )
    assert result.verdict == verdict


@pytest.mark.parametrize(("constant", "verdict"), [("13.5", "pass"), ("20", "fail")])
def test_an_idle_reaction_is_tested_where_its_complement_is_left(constant, verdict):
    original = "on: => X; (12 - X)/(13.5 - X); X = 12"
    result = validate(original, convert(original.replace("13.5", constant), elementary=True), t_end=5)
    assert result.verdict == verdict
    assert not result.rates[0].fired


def test_a_difference_over_a_complement_is_compared_by_its_net_rate():
    text = "on: => X; (A - B)*(3 - X)/(4 - X); off: X => ; X/(1 + X); A => B; A; B => A; 3*B; A = 1; B = 0.1; X = 0.5"
    right, wrong = (convert(each, elementary=True) for each in (text, text.replace("4 - X", "5 - X")))
    assert max(check.error for check in validate(text, right).rates) < 0.005
    assert max(check.error for check in validate(text, wrong).rates) > 0.1


def test_reactions_for_rate_rules_are_judged_as_an_ode_and_the_report_says_so():
    result = validate(CHAIN, CHAIN_BY_HAND)
    assert (result.verdict, result.method, result.noise) == ("pass", "ode", None)
    assert sorted(comparison.species for comparison in result.comparisons) == [("A",), ("B",), ("Z",)]
    assert "rate rules, which define no noise" in result.notes[0]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("A => B; A", "A => ; A"),
        ("B => ; B", "B => ; 1.2*B"),
        ("A = 2", "A = 2.5"),
        ("A + Z => Z; A*Z", "A + Z => Z; 3*A*Z"),
        ("A + Z => Z; A*Z;", ""),
    ],
    ids=["wrong product", "wrong constant", "wrong start", "wrong idle term", "lost idle term"],
)
def test_wrong_reactions_for_rate_rules_fail(right, wrong):
    assert validate(CHAIN, CHAIN_BY_HAND.replace(right, wrong)).verdict == "fail"


def test_a_falling_factorial_is_not_the_square_of_an_ode():
    original = "N' = N - N*N/10; N = 2"
    verdicts = [validate(original, f"N => 2 N; N; 2 N => N; {law}/10; N = 2").verdict for law in ("N*N", "N*(N - 1)")]
    assert verdicts == ["pass", "fail"]


@pytest.mark.parametrize(
    "original",
    [
        "T' = 0.5*T*(1 - T/1e12); T = 1",
        "T' = 1e4 - 0.01*T - k*V*T; I' = k*V*T - I; V' = 3000*I - 23*V; k = 2.4e-8; T = 1e6; I = 0; V = 1e-3",
    ],
    ids=["tumour", "virus"],
)
def test_growth_from_a_small_seed_shows_no_gap_that_is_the_solvers(original):
    assert validate(original, convert_options={"elementary": True}).distance < 1e-3


def test_a_rule_that_only_the_original_reads_is_still_compared():
    original = "g: N => 2 N; N*free/40; free := 40 - N; N = 10"
    by_hand = "g: N + V => 2 N; N*V/40; N = 10; V = 30; free := "
    assert [validate(original, by_hand + rule).verdict for rule in ("40 - N", "40 + N")] == ["pass", "fail"]


def test_a_rule_that_remains_is_called_a_rule():
    text = "x' = y; y' = -x; A' = -A; x = 1; y = 0; A = 1"
    result = validate(text, convert_options={"elementary": True}, strict=True, t_end=10)
    assert result.remaining == result.remaining_rules == ["x", "y"]
    assert result.summary.startswith("Still not elementary in the converted model: the rate rule for x")


@pytest.mark.parametrize(("dose", "verdict"), [(2, "pass"), (3, "fail")])
def test_a_term_that_is_switched_on_after_the_horizon(dose, verdict):
    original = "A' = piecewise(2, time > 50, 0) - A; A = 1"
    converted = f"=> A; piecewise({dose}, time > 50, 0); A => ; A; A = 1"
    assert validate(original, converted, t_end=5).verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize("tool", ["copasi", "tellurium"])
def test_a_cross_check_reads_ruled_parameters(tool):
    (check,) = validate(CHAIN, CHAIN_BY_HAND, cross_check=[tool]).cross_checks
    assert check.agrees
    assert check.distance < 1e-5
