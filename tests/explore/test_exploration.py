"""The one exploration of the original, against exact solutions, and the decisions that are read from it."""

import math

import numpy as np
import pytest
from support import ROOT

from sbml_bimol import convert, validate
from sbml_bimol.explore import pilot_run
from sbml_bimol.explore.exploration import Exploration
from sbml_bimol.explore.idle import is_idle_in
from sbml_bimol.explore.molecules import natural_size
from sbml_bimol.explore.pilot_run import explore
from sbml_bimol.explore.watched import WatchedFormulas
from sbml_bimol.network.expression import Symbol
from sbml_bimol.sbml.read.document import open_model

# X = 2 + cos(t), exactly.
OSCILLATOR = "a: => X; Y; b: X => ; 2; c: => Y; 2; d: Y => ; X; X = 3; Y = 2"
TRIMER = "r: 3 A => B; 0.01*A^3; B = 0; "


def watch(text, species, t_end=None):
    return WatchedFormulas(explore(open_model(text), t_end), [Symbol(species)])


@pytest.mark.parametrize("rate", [1e4, 1, 1e-7])
def test_a_decay_is_followed_to_its_end_in_any_unit_of_time(rate):
    exploration = explore(open_model(f"r: A => ; {rate}*A; A = 2.5"), None)
    assert exploration.failure is None
    assert exploration.activity.end == pytest.approx(math.log(20) / rate, rel=0.1)


def test_a_slow_drift_behind_a_quick_transient_is_seen():
    watched = watch("q: A => ; A; A = 1.5; s: => B; 1e-7; d: B => ; 1e-8*B; B = 1.5", "B")
    assert watched.peaks[0] == pytest.approx(10, rel=1e-3)
    assert not watched.is_unbounded[0]


@pytest.mark.parametrize(
    ("text", "plateau"),
    [
        ("a: => E; 1e-3; b: E => ; E; E = 1e-3; s: => S; 4e-16; d: S => ; 1e-7*S; S = 1e-12", 4e-9),
        ("s: => S; 1e-9; d: S => ; 1e-10*S; S = 1.5", 10),
    ],
)
def test_a_drift_is_seen_while_it_is_tiny_beside_another_species_or_itself(text, plateau):
    assert watch(text, "S").peaks[0] == pytest.approx(plateau, rel=1e-3)


def test_a_periodic_pulse_is_seen_though_only_its_first_start_is_known():
    text = "s: => A; 0.001 + piecewise(10, time - 1440*floor(time/1440) > 1200, 0); d: A => ; A; A = 0.001"
    watched = watch(text, "A")
    assert watched.peaks[0] == pytest.approx(10, rel=1e-3)
    assert watched.exploration.activity.end > 1200


def test_a_start_that_is_too_sudden_for_the_solvers_own_steps_is_run_at_even_times():
    # The trace of Y makes the tolerances tight, so the first step of X is shorter than the shortest one allowed.
    watched = watch("a: => X; 1e12; b: X => ; 1e12*X; c: Y => ; Y; X = 0; Y = 1e-12", "X")
    assert (watched.exploration.failure, watched.exploration.end >= 100) == (None, True)
    assert watched.peaks[0] == pytest.approx(1, rel=1e-3)


def test_an_oscillator_is_stopped_after_some_periods():
    exploration = explore(open_model(OSCILLATOR), None)
    assert exploration.end <= 1000
    assert exploration.activity.end == pytest.approx(10 * math.pi, rel=0.06)


def test_a_drift_behind_an_oscillation_is_followed_to_its_plateau():
    watched = watch(f"{OSCILLATOR}; s: => B; 0.05; e: B => ; 0.005*B; B = 0.5", "B")
    assert watched.peaks[0] == pytest.approx(10, rel=0.01)


def test_a_spike_between_the_times_of_the_grid_sets_the_peak():
    text = "a: => A; piecewise(1e5, time > 50.01 && time < 50.0101, 0); d: A => ; 1e3*A; A = 0"
    assert watch(text, "A", 100).peaks[0] == pytest.approx(100 * (1 - math.exp(-0.1)), rel=1e-3)


def test_unbounded_growth_is_cut_off_at_the_horizon():
    watched = watch("s: => A; 0.5; A = 0.5", "A")
    assert watched.is_unbounded[0]
    assert watched.peaks[0] == pytest.approx(50.5)


def test_a_switch_that_the_run_could_not_reach_sets_no_horizon():
    dosing = "d: A => ; A; A = 1.5; n = 1; at time > 5*n: A = A + 1, n = n + 1; at time > 1e7: A = 0"
    assert watch(dosing, "A").horizon == 100


def test_the_horizon_is_covered_after_the_rows_are_used_up(monkeypatch):
    monkeypatch.setattr(pilot_run, "_MOST_ROWS", 300)
    trajectory = explore(open_model(OSCILLATOR), 100).trajectory
    assert trajectory.times[-1] == 100
    assert trajectory.amounts["X"] == pytest.approx(2 + np.cos(trajectory.times), abs=0.01)


@pytest.mark.parametrize("event", ["", "; at time > 1: X = 2.5"])
def test_a_blow_up_ends_the_run_and_keeps_what_came_before(event):
    exploration = explore(open_model(f"r: 2 X => 3 X; 0.01*X^2; X = 2.5{event}"), None)
    assert exploration.failure and not exploration.ran_out_of_time
    assert exploration.end == 10
    assert exploration.trajectory.peaks["X"] == pytest.approx(1 / (0.4 - (0.09 if event else 0.1)), rel=1e-4)


def test_steps_that_cannot_move_the_clock_end_the_run():
    exploration = explore(open_model(ROOT / "tests" / "compare" / "cases" / "runaway.ant"), 100)
    assert exploration.failure and not exploration.ran_out_of_time


def test_events_are_found_in_a_stiff_model():
    text = "a: A => B; 1e13*A; b: B => A; 1e13*B; A = 0.5; B = 0.5; at time > 30: A = 3"
    exploration = explore(open_model(text), 100)
    assert exploration.failure is None
    assert exploration.event_times == pytest.approx([30])


def test_a_validation_and_its_conversion_share_one_run():
    model = open_model("species $E = 1; m: S => P; S/(0.3 + S); S = 2.5; P = 0; " + TRIMER + "A = 2.5")
    assert validate(model, convert_options={"elementary": True}).passed
    assert sum(isinstance(kept, Exploration) for kept in model.derived.values()) == 1


@pytest.mark.parametrize(
    ("start", "idle"), [("A = 0; k = 1", True), ("A = 1; k = 0", True), ("A = 1; k = 1e-40", False)]
)
def test_only_a_reaction_that_never_fires_is_idle(start, idle):
    model = open_model(f"r: A => B; k*A; B = 1; {start}")
    assert is_idle_in(explore(model, None), model.network.reactions["r"].law) is idle


def test_tokens_without_a_substrate_are_idle_as_a_chain_without_one_is():
    result = convert("m: S => P; S/(0.3 + S); S = 0; P = 1.5; " + TRIMER + "A = 0", elementary=True)
    assert {each.element for each in result.diagnostics if each.code == "idle-reaction"} == {"m", "r"}


@pytest.mark.parametrize(
    ("rest", "are_molecules"),
    [
        ("A = 5", True),
        ("A = 5.5", False),
        ("A = 5; h: B => 0.5 C; B; C = 0", False),
        ("A = 5; at time > 1: A = 2.5", False),
        ("A = 5; n: B => ; 0.1*(B - 1)/(1 + B)", False),
        ("A = 0; s: => A; 1e-6; d: A => ; A", False),
        ("A = 0; s: => 10 A; 1e-6; d: A => ; A", True),
        ("A = 0; s: => A; 0.1; d: A => ; A", True),
    ],
)
def test_the_converter_and_the_validator_agree_on_what_molecules_are(rest, are_molecules):
    text = TRIMER + rest
    assert (natural_size(open_model(text), 1.0) is not None) is are_molecules
    result = validate(text, t_end=1, seed=1)
    assert (result.size is not None) is are_molecules
    fitted_for_molecules = any("molecules" in s.source or "exact runs" in s.source for s in result.conversion.scales)
    assert fitted_for_molecules <= are_molecules
