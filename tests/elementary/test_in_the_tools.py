"""Models that once stopped the users' solvers, or ran there and were wrong. Both tools keep their own settings."""

import math
import re
from pathlib import Path

import libsbml
import numpy as np
import peers
import pytest
from support import edited, sbml

from sbml_bimol import convert, inspect, validate

CASES = Path(__file__).parent / "cases"

in_both_tools = pytest.mark.parametrize("tool", peers.ODE_TOOLS)


def case(name):
    return sbml((CASES / f"{name}.ant").read_text())


def with_values(text, **values):
    def change(model):
        for name, value in values.items():
            if species := model.getSpecies(name):
                species.setInitialConcentration(value)
            else:
                model.getParameter(name).setValue(value)

    return edited(text, change)


def final(tool, text, species, t_end):
    course = peers.ODE_TOOLS[tool](text, t_end)
    assert course is not None, f"{tool} stopped"
    return course[species][-1]


@in_both_tools
@pytest.mark.parametrize("target", [None, "copasi", "tellurium"])
def test_a_cascade_of_saturated_steps_runs(tool, target):
    result = convert(case("cascade"), elementary=True, for_=target)
    assert final(tool, result.sbml, "Cpp", 100) == pytest.approx(100, rel=1e-4)
    assert final(tool, result.sbml, "Cpp", 10_000) == pytest.approx(100, rel=1e-4)
    assert result.fastest_rate < 1e9


@in_both_tools
def test_a_drug_kills_however_small_the_tumour_is(tool):
    result = convert(case("dose"), elementary=True)
    assert final(tool, result.sbml, "N", 20) == pytest.approx(2.579e7, rel=0.01)


@in_both_tools
def test_a_high_dose_that_the_range_asks_for(tool):
    result = convert(case("dose"), elementary=True, t_end=60, range=["D=30"])
    assert final(tool, with_values(result.sbml, D=30), "N", 60) == pytest.approx(1.306e4, rel=0.01)


@in_both_tools
def test_a_substrate_washes_out_entirely(tool):
    result, exact = convert(case("washout"), elementary=True), final(tool, case("washout"), "E", 180)
    assert exact == pytest.approx(0.020, abs=5e-4)
    assert final(tool, result.sbml, "E", 180) == pytest.approx(exact, rel=0.01)


@in_both_tools
def test_substrate_inhibition_at_a_trace_of_substrate(tool):
    before, after = (
        with_values(text, S=1e-4) for text in (case("subinh"), convert(case("subinh"), elementary=True).sbml)
    )
    for t_end in (0.5, 5):
        assert final(tool, after, "P", t_end) == pytest.approx(final(tool, before, "P", t_end), rel=0.01)


@in_both_tools
def test_terms_that_cancel_move_nothing(tool):
    result = convert(case("cancel"), elementary=True)
    assert final(tool, result.sbml, "A", 100) == pytest.approx(0.005, rel=1e-6)
    before, after = (with_values(text, kf=1.001) for text in (case("cancel"), result.sbml))
    assert final(tool, after, "B", 100) == pytest.approx(final(tool, before, "B", 100), rel=0.01)


def test_the_validator_reads_terms_that_cancel_as_one_rate():
    result = validate(with_values(case("cancel"), kf=1.001), convert_options={"elementary": True})
    assert result.passed
    assert max(check.error or 0 for check in result.rates) < 0.01


@in_both_tools
def test_a_constant_may_be_zero_if_the_range_asks_for_it(tool):
    result = convert(case("k0"), elementary=True, range=["K=0"])
    assert final(tool, with_values(result.sbml, K=0), "Y", 10) == pytest.approx(1.0, rel=0.01)
    assert final(tool, result.sbml, "Y", 10) == pytest.approx(final(tool, case("k0"), "Y", 10), rel=0.01)
    assert not any("must stay positive" in note for note in result.notes)


def test_otherwise_a_note_says_that_it_must_stay_positive():
    assert any(note.startswith("K must stay positive") for note in convert(case("k0"), elementary=True).notes)


@in_both_tools
@pytest.mark.parametrize("scarce", [False, True])
def test_the_stated_range_is_true_at_its_corner(tool, scarce):
    result = convert(case("stated"), elementary=True)
    (stated,) = result.ranges
    corner = stated.amounts | {stated.constant: stated.most} | ({"Y": 1e-6} if scarce else {})
    assert not stated.least

    def held(text):
        """Only r is left, and it is so slow that the amounts stay at the corner."""
        return edited(with_values(text, **corner), lambda model: [model.removeReaction(name) for name in "iojd"])

    start, end = 5 * stated.lag, 20 * stated.lag
    before, after = (
        math.log(final(tool, held(text), "Y", start) / final(tool, held(text), "Y", end))
        for text in (case("stated"), result.sbml)
    )
    assert after == pytest.approx(before, rel=0.01)
    assert stated.lag < 0.01


def test_a_sum_with_a_product_of_forty_sums_stays_with_its_reason():
    (left,) = convert(case("many_factors"), elementary=True).remaining
    assert "many terms" in left.reason


@in_both_tools
def test_a_product_of_forty_sums_is_converted_factor_by_factor(tool):
    names = [f"X{number}" for number in range(40)]
    below = "*".join(f"(1 + {name})" for name in names)
    original = sbml(f"J: => P; 1/({below}); P = 0; " + "; ".join(f"species {name} = 0.01" for name in names))
    result = convert(original, elementary=True)
    assert len(result.tokens) == 40
    assert final(tool, result.sbml, "P", 100) == pytest.approx(100 / 1.01**40, rel=0.01)


@pytest.mark.parametrize("options", [{}, {"elementary": True}, {"for_": "copasi"}])
@pytest.mark.parametrize(
    "reaction", ["A + F + B => C; k*A*F*B", "A + F + B + D => C + F; k*A*F*B*D", "F + A -> C; k*A*F*B - C"]
)
def test_the_printed_steps_are_those_in_the_file_and_list_two_reactants_at_most(reaction, options):
    original = sbml(f"species $F = 3, A = 5, B = 4, C = 0, D = 2; J: {reaction}; k = 0.1")
    result = convert(original, **options)
    document = libsbml.readSBMLFromString(result.sbml)
    assert result.steps
    for step in result.steps:
        written = document.getModel().getReaction(step.id)
        left, right = (
            {each.getSpecies(): each.getStoichiometry() for each in side}
            for side in (written.getListOfReactants(), written.getListOfProducts())
        )
        assert (step.reactants, step.products) == (left, right)
        assert sum(left.values()) <= 2
    assert not inspect(result.sbml).reactions
    for tool in peers.ODE_TOOLS:
        assert final(tool, result.sbml, "C", 0.5) == pytest.approx(final(tool, original, "C", 0.5), rel=0.01)


def test_a_fixed_third_reactant_becomes_a_modifier():
    result = convert(case("fixed_third"))
    document = libsbml.readSBMLFromString(result.sbml)
    assert [each.getSpecies() for each in document.getModel().getReaction("J").getListOfModifiers()] == ["F"]
    assert [(step.equation, step.coefficient) for step in result.steps] == [("A + B -> C", pytest.approx(0.3))]


@pytest.mark.slow
@pytest.mark.parametrize("size", [{"molecules": 3}, {"volume": 1e-23}])
def test_a_given_size_makes_the_conversion_one_for_molecules(size):
    text = "species X = 1.5, Z = 0; i: => X; 7.5; o: X => ; 5*X; R: => Z; 6*X^2/(3 + Z); d: Z => ; 3*Z"
    judged = {"t_end": 1, "method": "cme", "tolerance": 0.01, **size}
    assert validate(text, convert(text, elementary=True), **judged).verdict == "fail"  # 2 X fires at X*(X-1).
    assert validate(text, convert(text, elementary=True, t_end=1, **size), **judged).passed
    assert validate(text, convert_options={"elementary": True}, **judged).passed


def test_a_hill_function_is_right_for_single_molecules_at_a_given_size():
    result = validate(case("ffc"), convert_options={"elementary": True}, molecules=150, t_end=1, seed=1, budget=20)
    assert result.passed
    assert result.rates[0].error < 1e-3  # X*(X-1) would be off by 1/150.
    assert not any(re.match(r"2 X", step.equation) for step in result.conversion.steps)


def test_collecting_states_its_lower_limit_and_a_range_lowers_it():
    text = sbml("species A = 2.5, D = 40, B = 0; r: A + D => B; 0.01*A; s: => D; 0.02")
    usual, lowered = (convert(text, elementary=True, t_end=10, range=low) for low in ((), ["D=1e-4..40"]))
    assert 1e-4 < usual.ranges[0].least["D"] < 1
    assert lowered.ranges[0].least["D"] <= 1e-4
    assert "down to D" in str(usual.ranges[0])
    scarce = with_values(text, D=1e-4, A=1e-3)
    assert peers.ode_gap(scarce, with_values(lowered.sbml, D=1e-4, A=1e-3), 10) < 0.01
    warnings = validate(scarce, with_values(usual.sbml, D=1e-4, A=1e-3), t_end=1).warnings
    assert any("D falls to" in warning for warning in warnings)
    assert np.isfinite(usual.ranges[0].lag)


def fading(law, decay=0.1):
    return sbml(f"a: => P; {law}; P => ; 0.1*P; R => ; {decay}*R; R = 10.5; K = 1; P = 0")


@pytest.mark.parametrize(("law", "value"), [("R/(K + R)", 0), ("K^2/(K^2 + R^2)", 1e-3), ("K^2/(K^2 + R^2)", 1e-4)])
def test_a_gate_without_a_constant_follows_a_regulator_down_for_as_long_as_it_fires(law, value):
    result = convert(fading(law), elementary=True, t_end=100, range=["K=0..1"])
    assert peers.ode_gap(*(with_values(text, K=value) for text in (fading(law), result.sbml))) < 0.01
    assert result.ranges[0].least["R"] < 10.5 * math.exp(-10)
    assert result.warnings == []


def test_a_denominator_that_vanishes_while_the_reaction_fires_is_warned_of():
    result = convert(fading("R/(K + R)", decay=1), elementary=True, t_end=100, range=["K=0"])
    assert any("goes on firing a" in warning for warning in result.warnings)


def test_a_range_that_takes_the_original_below_zero_is_warned_of():
    result = convert("S => P; S/(K + S); S = 10.5; P = 0; K = 2", elementary=True, range=["K=0"])
    assert any("takes S below zero, with K = 0" in warning for warning in result.warnings)
    assert all(peers.integrates(result.sbml).values())


def test_the_lower_limit_of_a_single_race_is_on_its_whole_sum():
    result = convert("a: S => I; 0.5*S*I/(S + I + R); I => R; 0.1*I; S = 999.5; I = 1; R = 0", elementary=True)
    assert list(result.ranges[0].least) == ["S + I + R"]
    assert any(note.startswith("Tokens wait for S + I + R") for note in result.notes)


def test_the_range_names_the_fixed_inhibitor_that_it_assumes():
    text = sbml("a: S => P; S/(K*(1 + I/0.01) + S); species $I = 10; S = 1.5; P = 0; K = 0.5")
    usual, wider = convert(text, elementary=True), convert(text, elementary=True, range={"I": 0})
    assert "for K = 0.5, I = 10;" in str(usual.ranges[0])
    assert wider.ranges[0].assumed == {"K": (0.5, 0.5), "I": (0, 10)}
    assert validate(text, wider, t_end=1).ranges == wider.ranges  # As read back from the file.
    assert peers.ode_gap(*(with_values(each, I=0) for each in (text, wider.sbml)), 10, ["S", "P"]) < 0.01


def test_what_the_tokens_had_to_guess_or_read_otherwise_is_warned_of():
    off = convert("a: S => P; V*S/(2 + S); S = 1.5; P = 0; V = 0", elementary=True)
    assert any("switched off in the file: a" in warning for warning in off.warnings)
    twice = "a: 2 S => P; 2*S/(1 + S); => S; 1; S = 4; P = 0"
    for tool, warned in (("copasi", True), ("tellurium", False)):
        warnings = convert(twice, elementary=True, for_=tool, t_end=1).warnings
        assert any("listed twice in a" in warning for warning in warnings) == warned
