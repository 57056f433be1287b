"""Configurations in the real Smoldyn, against exact solutions."""

import subprocess
import sys

import numpy as np
import pytest
import smoldyn_runs
from smoldyn_runs import CASES, counts_in_smoldyn
from support import run

from sbml_bimol import Verdict, convert, validate
from sbml_bimol.compare.methods.in_particles import are_within_tolerance

TRIMER = CASES["trimer"].antimony
BINDING = "species A = 30, B = 30, C = 0; r: A + B => C; 0.03*A*B"


def final_counts(model, runs, **options):
    counts = counts_in_smoldyn(convert(model, for_="smoldyn", **options).smoldyn.text, range(1, runs + 1))
    return {name: table[:, -1] for name, table in counts.items()}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "runs"), [("michaelis-menten", 150), ("trimer", 400)])
def test_smoldyn_has_the_means_and_deviations_of_the_master_equation(name, runs):
    case = CASES[name]
    result = convert(case.antimony, for_="smoldyn", t_end=case.t_end)
    gaps, errors = smoldyn_runs.gaps_and_errors(case, counts_in_smoldyn(result.smoldyn.text, range(1, runs + 1)))
    assert smoldyn_runs.is_within_tolerance(gaps, errors)
    assert errors[0, -1].max() < 0.04  # The runs are enough to see a final mean that is off by a fifth.
    assert not smoldyn_runs.is_within_tolerance(gaps + 0.2, errors)


def test_smoldyns_own_command_runs_the_file_as_it_is(tmp_path):
    (tmp_path / "my enzyme.ant").write_text(CASES["michaelis-menten"].antimony)
    flags = ["--for", "smoldyn", "--t-end", "1", "--epsilon", "0.05"]
    printed = run("convert", "my enzyme.ant", "-o", "model.txt", *flags, cwd=tmp_path).stdout.decode()
    assert "Smoldyn: a time step of" in printed
    assert "steps up to t = 1 s" in printed
    assert "only for this well-mixed box" in printed
    command = [sys.executable, "-m", "smoldyn", "model.txt", "--quit-at-end"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, stdin=subprocess.DEVNULL).stdout
    assert "No errors" in log
    counts = np.genfromtxt(tmp_path / "my_enzyme_counts.txt", names=True)
    assert counts["time"] == pytest.approx(np.linspace(0, 1, 101))
    assert (counts["S"][0], counts["P"][0]) == (100, 0)
    assert set(counts["S"] + counts["P"]) <= set(range(95, 101))


def test_two_of_a_kind_react_at_k_times_x_times_x_minus_one():
    """Two molecules react at 2k. With the other convention they would be left with the chance 0.61 or 0.14."""
    counts = final_counts("species X = 2, D = 0; r: 2 X => D; 0.5*X^2", runs=600, t_end=1)
    assert (counts["X"] == 2).mean() == pytest.approx(np.exp(-1), abs=0.07)


def test_two_reactions_of_one_pair_keep_their_shares():
    """With Smoldyn's own radii, the first reaction would take every pair."""
    model = "species A = 100, E = 5, P = 0, Q = 0; a: A + E => P + E; 0.3*A*E; b: A + E => Q + E; 0.1*A*E"
    counts = final_counts(model, runs=60, t_end=0.5)
    assert counts["P"].mean() == pytest.approx(75 * (1 - np.exp(-1)), rel=0.05)
    assert counts["Q"].mean() == pytest.approx(25 * (1 - np.exp(-1)), rel=0.1)


def test_each_order_has_its_units_in_a_model_of_nanomoles_and_minutes():
    """In 8 fL, 1 nM is 4.8177 molecules. E is made at 300 and lost at 4, and takes S away at 0.01 for each nM."""
    model = """
        unit substance = 1e-9 mole; unit extent = 1e-9 mole; unit time_unit = 60 second; unit volume = litre
        compartment cell = 1; species E in cell = 75, S in cell = 50
        make: => E; cell*300; lose: E => ; cell*4*E; take: S + E => E; cell*0.01*S*E
    """
    configuration = convert(model, for_="smoldyn", t_end=1, volume=8e-15, diffusion=1).smoldyn
    assert configuration.time_unit == "min"
    assert "times are in min" in configuration.text
    assert "\ndifc E 60\n" in configuration.text
    counts = counts_in_smoldyn(configuration.text, range(1, 31))
    assert counts["E"][:, -1].mean() == pytest.approx(75 * 4.8177, rel=0.04)
    assert counts["S"][:, -1].mean() == pytest.approx(50 * 4.8177 * np.exp(-0.75), rel=0.05)


@pytest.mark.parametrize(("species", "burst"), [("Protein", 62), ("P", 250), ("P" * 499, 1)], ids=["62", "250", "1"])
def test_the_longest_reactions_that_are_written_run(species, burst):
    counts = final_counts(f"{species} = 0; r: => {burst} {species}; 10", runs=2, t_end=1)[species]
    assert counts.all()
    assert not (counts % burst).any()


def test_a_models_text_stays_a_comment(tmp_path):
    long_id = "R" * 200
    path = tmp_path / "a\nmol 1000 A u u u\nb.ant"
    path.write_text(f"species A = 3, time_ = 0, dt = 0; {long_id}: A + dt => time_; A*dt; s: => dt; 0.001")
    assert set(final_counts(path, runs=2, t_end=0.1)["A"]) == {3}


def test_the_cross_check_confirms_a_right_model():
    result = validate(BINDING, cross_check=["smoldyn"], t_end=1, runs=100, seed=1)
    (check,) = result.cross_checks
    assert (result.verdict, result.method, check.agrees) == (Verdict.PASS, "moments", True)
    assert check.runs == 100


@pytest.mark.slow
def test_the_cross_check_converts_for_smoldyn_and_writes_the_file(tmp_path):
    output = tmp_path / "trimer.txt"
    result = validate(TRIMER, output=output, cross_check=["smoldyn"], t_end=2, runs=100, seed=1)
    assert (result.verdict, result.cross_checks[0].agrees, result.cross_checks[0].runs) == (Verdict.PASS, True, 100)
    assert output.read_text() == result.conversion.smoldyn.text


@pytest.mark.slow
def test_the_cross_check_runs_the_configuration_that_was_made():
    """A conversion at a given ε is set up for the default tolerance, and not for that of the validation."""
    model = CASES["michaelis-menten"].antimony
    options = {"cross_check": ["smoldyn"], "t_end": 0.2, "tolerance": 0.2, "runs": 50, "seed": 1}
    result = validate(model, convert_options={"epsilon": 0.05}, **options)
    of_the_file_alone = validate(model, result.conversion.sbml, **options)
    run_as_made = f"50 runs of {result.conversion.smoldyn.steps:,} time steps"
    assert run_as_made in result.cross_checks[0].detail
    assert run_as_made not in of_the_file_alone.cross_checks[0].detail


@pytest.mark.parametrize(
    ("original", "wrong"),
    [
        pytest.param(BINDING, BINDING.replace("0.03", "0.04"), id="mean"),
        pytest.param("species X = 0; r: => X; 40", "species X = 0; r: => 4 X; 10", id="deviation"),
    ],
)
def test_the_cross_check_objects_to_a_wrong_model(original, wrong):
    result = validate(original, wrong, cross_check=["smoldyn"], t_end=1, runs=100, seed=1)
    assert (result.verdict, result.cross_checks[0].agrees) == (Verdict.FAIL, False)


def test_the_cross_check_withholds_a_pass_where_diffusion_is_too_slow():
    """The file is right, so only Smoldyn can see that four enzymes which stand still use up what is near them."""
    model = "species A = 100, E = 4; r: A + E => E; 0.5*A*E"
    result = validate(model, model, cross_check=["smoldyn"], t_end=1, runs=60, diffusion=1e-3, seed=1)
    assert (result.verdict, result.cross_checks[0].agrees) == (Verdict.INCONCLUSIVE, False)
    assert "smoldyn does not confirm it" in result.summary


@pytest.mark.parametrize(
    ("gap", "expected_bias", "agrees"),
    [(0.12, 0.01, True), (0.17, 0.01, False), (0.12, 0.06, False), (0.1, 0.06, True)],
)
def test_a_gap_gets_no_benefit_of_the_doubt_where_a_large_bias_is_expected(gap, expected_bias, agrees):
    assert are_within_tolerance(np.array([0.0, gap]), np.array([0.01, 0.11]), 0.05, expected_bias) is agrees


def test_a_few_runs_confirm_nothing():
    result = validate(BINDING, BINDING, cross_check=["smoldyn"], t_end=1, runs=5, seed=1)
    assert (result.verdict, result.cross_checks[0].agrees) == (Verdict.INCONCLUSIVE, None)
    assert "raise --runs" in result.summary


def test_a_conversion_that_smoldyn_cannot_take_does_not_pass():
    result = validate(TRIMER, TRIMER, cross_check=["smoldyn"], t_end=1, seed=1)
    assert (result.verdict, result.cross_checks[0].agrees) == (Verdict.INCONCLUSIVE, None)
    assert "reaction assemble is not mass action of order two at most" in result.summary
