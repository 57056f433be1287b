"""`convert` tries its result in the real solvers, and `validate` passes no file that libRoadRunner cannot run."""

import numpy as np
import peers
import pytest
from support import ROOT, edited, sbml, set_law

from sbml_bimol import convert, validate
from sbml_bimol.conversion.trial import speeds as adapt
from sbml_bimol.conversion.trial.run import TrialRun
from sbml_bimol.sbml.read.document import open_model

CASES = ROOT / "tests" / "elementary" / "cases"
TUMOUR = sbml((CASES / "dose.ant").read_text())  # Fifty doublings magnify any delay.


def equilibrium(speed):
    return sbml(f"r: A + B + C -> D; {2 * speed}*A*B*C - {speed}*D; A = 2.5; B = 1.5; C = 3.5; D = 0")


def predator_and_prey(speed, more=""):
    return sbml(f"X => 2 X; {speed}*X; X + Y => 2 Y; {speed}*X*Y; Y => ; {speed}*Y; X = 3.5; Y = 0.5; {more}")


def stops(result):
    return [warning for warning in result.warnings if "does not run" in warning]


def test_a_result_that_runs_is_left_as_it_is():
    result = convert(equilibrium(1), for_="copasi")
    assert (result.epsilon, result.warnings) == (1e-6, [])
    assert not any("usual speeds" in note for note in result.notes)


def test_a_gap_is_closed_by_faster_steps_and_the_note_gives_the_flags():
    result = convert(TUMOUR, elementary=True)
    (note,) = (note for note in result.notes if "usual speeds" in note)
    assert f"made faster, as with --epsilon {result.epsilon:g}." in note
    assert peers.ode_gap(TUMOUR, result.sbml, selections=["N"]) < 0.01
    assert result.sbml == convert(TUMOUR, elementary=True).sbml
    assert result.sbml == convert(TUMOUR, elementary=True, epsilon=result.epsilon).sbml


def test_a_given_epsilon_is_kept_though_it_leaves_a_gap():
    result = convert(TUMOUR, elementary=True, epsilon=1e-3)
    assert result.epsilon == 1e-3
    assert peers.ode_gap(TUMOUR, result.sbml, selections=["N"]) > 0.01
    assert any("of the peak of N" in warning for warning in result.warnings)


def test_faster_steps_stay_below_a_rate_cap():
    cap = 2 * convert(TUMOUR, elementary=True, epsilon=1e-3).fastest_rate
    result = convert(TUMOUR, elementary=True, max_rate=cap)
    assert result.fastest_rate <= cap
    assert any("differs from the original" in warning for warning in result.warnings)


@pytest.mark.slow
def test_slower_steps_get_a_result_through_both_tools():
    """Which stiff model stops a solver depends on rounding, so several are tried."""
    rescued = 0
    for speed in (1e7, 1e9, 1e11):
        usual, result = (convert(equilibrium(speed), for_="copasi", epsilon=each) for each in (1e-6, None))
        for each in (usual, result):
            warned = any("t = 100 " in warning for warning in stops(each))
            assert all(peers.integrates(each.sbml).values()) == (not warned)
        rescued += stops(usual) != stops(result) and any("made slower" in note for note in result.notes)
    assert rescued


def test_a_given_epsilon_that_does_not_run_is_kept_with_a_warning():
    result = convert(equilibrium(1e11), epsilon=1e-18)
    assert not peers.integrates(result.sbml)["libRoadRunner"]
    assert result.epsilon == 1e-18
    (warning,) = stops(result)
    assert "t = 100 in libRoadRunner" in warning
    assert "kept as you chose" in warning


def test_tokens_that_stop_copasi_at_an_event_are_warned_of_where_it_is_not_tried():
    dosed = "species I = 0; at time > 20: I = 1e-7; I => ; 0.1*I"
    result = convert(f"S => P; 1e-6*S/(1e-6*(1 + I/1e-9) + S); S = 1e-4; P = 0; {dosed}", elementary=True)
    assert peers.integrates(result.sbml) == {"libRoadRunner": True, "COPASI": False}
    assert any("may stop on it at an event" in warning for warning in result.warnings)


def test_a_model_that_does_not_run_itself_is_not_held_against_the_result():
    result = convert("r: 3 X => 4 X; X^3; X = 1.5")
    assert result.epsilon == 1e-6
    assert any("was not tried" in warning and "the original does not run" in warning for warning in result.warnings)


def test_a_very_large_result_is_not_tried_and_says_so():
    count = adapt.MOST_SPECIES // 3 + 1
    text = "\n".join(f"r{n}: S{n} => P{n}; S{n}/(2 + S{n}); S{n} = 1.5; P{n} = 0" for n in range(count))
    assert any("was not tried" in warning for warning in convert(text, elementary=True, t_end=1).warnings)


@pytest.mark.parametrize("solver", ["libRoadRunner", "COPASI"])
def test_the_trial_sees_a_wrong_rate_and_a_blow_up(solver):
    original = sbml("r: A => B; 0.1*A; A = 2.5; B = 0")
    trial = TrialRun(open_model(original), [solver], t_end=10, span=10, result_species=2)

    def outcome(law):
        return trial.outcome(edited(original, lambda model: set_law(model, "r", law)), same_ode=True)

    assert outcome("0.101*A").fault is None
    assert outcome("0.11*A").gap.share == pytest.approx(0.055, abs=0.005)
    assert outcome("-A^3").stop.solver == solver


def test_the_solvers_own_error_neither_hides_a_gap_nor_makes_one():
    """At default tolerances the phase of this oscillator drifts by more than either change moves it."""
    original = predator_and_prey(5)
    trial = TrialRun(open_model(original), ["libRoadRunner"], t_end=100, span=100, result_species=2)
    right, wrong = predator_and_prey(5.000005), predator_and_prey(5.0005)
    assert trial.outcome(right, same_ode=True).gap is None
    assert trial.outcome(wrong, same_ode=True).gap.share == pytest.approx(peers.ode_gap(original, wrong), rel=0.05)


def test_an_oscillator_gets_the_long_run_if_the_result_is_small():
    original = open_model(predator_and_prey(0.1))
    blowing_up_late = predator_and_prey(0.1, "=> Z; 0.001*Z^2; Z = 0.5")

    def late_stop(result_species):
        trial = TrialRun(original, ["libRoadRunner"], t_end=None, span=100, result_species=result_species)
        return trial.outcome(blowing_up_late, same_ode=True).late_stop

    assert late_stop(3).t_end == 10_000
    assert late_stop(500) is None


@pytest.mark.slow
def test_a_spike_between_two_outputs_is_not_missed():
    original = sbml("=> S; 0.3; S => P; 0.1*S + 500*S*P^4/(1 + P^4); P => ; 3*P; S = 0.5; P = 0")

    def gap(result, points):
        return peers.worst_gap(*(peers.trajectory(each, ["S", "P"], 100, points) for each in (original, result.sbml)))

    too_slow = convert(original, elementary=True, epsilon=1e-4)
    assert gap(too_slow, 201) < 0.01
    assert gap(too_slow, 50_001) > 0.4
    assert any("differs from the original" in warning for warning in too_slow.warnings)
    adapted = convert(original, elementary=True)
    assert any("differs from the original" in warning for warning in adapted.warnings) == (gap(adapted, 50_001) > 0.05)


@pytest.mark.parametrize("tool", [None, "copasi"])
def test_a_small_difference_that_a_rule_shows_is_kept_within_one_percent(tool):
    original = sbml("species A, D; => A; 1.001; A => ; 2*A/(10 + A); A = 10.0001; D := A - 10")
    assert peers.ode_gap(original, convert(original, elementary=True, epsilon=1e-3).sbml) > 0.1
    result = convert(original, elementary=True, for_=tool)
    assert peers.ode_gap(original, result.sbml) < 0.01
    assert result.warnings == []


def test_rules_that_are_zero_or_undefined_do_not_change_the_speeds():
    rules = "species balance, share; balance := S + P + Q - 2.5; share := P/(P + Q)"
    original = sbml(f"S => P; 2*S/(3 + S); S => Q; 0.3*S; S = 2.5; P = 0; Q = 0; {rules}")
    assert np.isnan(peers.trajectory(original, ["share"], 1)[0, 0])
    result = convert(original, elementary=True, for_="copasi")
    assert (result.epsilon, result.warnings) == (1e-3, [])


def test_a_file_that_libroadrunner_cannot_run_gets_no_pass():
    """An earlier release wrote this file. Its ODE is right, and tight tolerances get through it."""
    stiff = sbml((CASES / "cascade_collecting.ant").read_text())
    assert peers.in_roadrunner(stiff, 100) is None
    result = validate(CASES / "cascade.ant", stiff)
    assert result.verdict == "inconclusive"
    assert result.distance < 1e-5
    assert "does not run to t = 100 in libRoadRunner" in result.summary
    assert validate(CASES / "cascade.ant", convert_options={"elementary": True}).passed


def test_a_late_gap_that_no_speed_mends_does_not_hide_an_early_one():
    """The outflow of Z goes on after Z has run out, at about t = 150,000, which no mass action can follow."""
    original = sbml("m: S => P; 2e-6*S/(0.1 + S); S = 1.5; P = 0; o: Z => ; 1e-5*(1 - P/1.5); Z = 1.35")
    result = convert(original, elementary=True)
    assert "trial-run-differs" in {diagnostic.code for diagnostic in result.diagnostics}
    assert peers.ode_gap(original, result.sbml, 100) < 0.01
