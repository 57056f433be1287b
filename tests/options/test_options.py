"""Each way in takes the same options, checks them alike, and drops none in silence."""

import inspect
import json

import numpy as np
import pytest
import typer
from support import KRONECKER, PLAIN, RECEPTOR, SCHLOGL, run, sbml

import sbml_bimol
from sbml_bimol import InputError, OptionWarning, batch, convert, simulate, sweep, validate
from sbml_bimol.cli.main import app

pytestmark = pytest.mark.filterwarnings("error::sbml_bimol.OptionWarning")

COMMANDS = typer.main.get_command(app).commands
ONLY_IN_PYTHON = {"progress", "on_result", "convert_options", "chains"}
NOT_ON_THE_COMMAND_LINE = {
    "batch": {"include", "exclude", "range"},
    "sweep": {"tolerance", "confidence", "joint", "cross_check", "strict"},
}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_keyword_has_a_flag(name):
    parameters = inspect.signature(getattr(sbml_bimol, name)).parameters.values()
    keywords = {parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY}
    missing = keywords - {option.name for option in COMMANDS[name].params} - ONLY_IN_PYTHON
    assert missing <= NOT_ON_THE_COMMAND_LINE.get(name, set())


def test_validate_takes_every_flag_of_a_conversion():
    flags = {name: {option.name for option in COMMANDS[name].params} for name in ("convert", "validate")}
    assert flags["convert"] - flags["validate"] <= {"model", "report"}
    assert b"--max-rate raised epsilon" in run("validate", KRONECKER, "--stationary", "--max-rate", 1e4).stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"epsilon": 0}, "epsilon must be a positive number"),
        ({"epsilon": float("nan")}, "epsilon must be a positive number"),
        ({"epsilon": "small"}, "epsilon cannot be 'small'"),
        ({"freeze": "false"}, "freeze cannot be 'false'"),
        ({"seed": 1.5}, "seed cannot be 1.5"),
        ({"include": [1]}, "include cannot be"),
        ({"chains": {"crowding": ["X", "X", "X"]}}, "must be a Chain"),
        ({"epsilon": 1e-6, "tolerance": 0.1}, "not both"),
        ({"s": 0.5}, "belong to the scaling 'paper'"),
        ({"scaling": "x"}, "must be one of auto, paper"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        convert(SCHLOGL, **options)


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(TypeError, match="did you mean 'epsilon'"):
        convert(SCHLOGL, epsilom=1e-3)
    with pytest.raises(TypeError, match="pass it in convert_options"):
        validate(SCHLOGL, epsilon=1e-3)


def test_numpy_numbers_whole_floats_and_none_are_taken():
    assert convert(SCHLOGL, epsilon=np.float32(0.0078125), freeze=np.True_, scaling=None).epsilon == 0.0078125
    assert simulate(KRONECKER, runs=1e1, seed=np.int64(2**62 + 1), points=2).seed == 2**62 + 1


@pytest.mark.parametrize("joint", [["A", "B"], [["A", "B"]], "A,B", ["A,B"]])
def test_every_spelling_of_joint_compares_the_pair(joint):
    together, apart = sbml("r: => A + B; 3; A = 0; B = 0"), sbml("r: => A; 3; s: => B; 3; A = 0; B = 0")
    assert ("A", "B") in {
        comparison.species for comparison in validate(together, apart, t_end=1, joint=joint).comparisons
    }


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: convert(RECEPTOR, propensity="falling"), "not whole numbers"),
        (lambda: convert(convert(SCHLOGL), epsilon=1e-8), "converted already"),
        (lambda: convert(sbml(PLAIN), epsilon=1e-8), "epsilon was not applied"),
        (lambda: convert(SCHLOGL, include=["crowding", "growth"]), "include names growth"),
        (lambda: convert(SCHLOGL, method="ssa", molecules=5), "did not use method[.]"),
        (lambda: convert(SCHLOGL.read_text(), entry="a.xml"), "entry was not applied"),
        (lambda: validate(KRONECKER, stationary=True, points=3), "points was not applied"),
        (lambda: validate(KRONECKER, stationary=True, joint=[["X"]]), "two species or more"),
        (lambda: validate(RECEPTOR, method="ode", joint=["L", "R"]), "no joint marginals"),
        (lambda: validate(RECEPTOR, method="ode", runs=100), "runs was not applied"),
        (lambda: validate(RECEPTOR, method="ode", molecules=100), "molecules was not applied"),
        (lambda: sweep(KRONECKER, [1e-4], stationary=True, convert_options={"epsilon": 1e-3}), "epsilon was not"),
        (lambda: sweep(KRONECKER, [1e-4], stationary=True, cross_check=["copasi"]), "cross_check was not"),
    ],
)
def test_an_option_that_cannot_be_applied_warns_at_the_callers_line(call, named):
    with pytest.warns(OptionWarning, match=named) as caught:
        call()
    assert {warning.filename for warning in caught if warning.category is OptionWarning} == {__file__}


def test_options_that_apply_do_not_warn():
    assert convert(KRONECKER, tolerance=0.05, stationary=True, method="cme", seed=1).changed
    assert validate(KRONECKER, t_end=1, points=2, convert_options={"epsilon": 1e-7, "include": "trim"}).passed


@pytest.mark.parametrize(
    ("flags", "words"), [(("--seed", 1), b"did not use seed"), (("--propensity", "falling"), b"whole")]
)
def test_the_command_says_so_once(tmp_path, flags, words):
    done = run("convert", RECEPTOR, "-o", tmp_path / "out.xml", *flags)
    assert (done.stdout + done.stderr).count(words) == 1
    assert b"OptionWarning" not in done.stderr


def test_a_batch_records_what_a_worker_could_not_apply(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.xml").write_bytes(KRONECKER.read_bytes())
    batch(tmp_path / "in", tmp_path / "out", jobs=1, stationary=True, validate={"points": 3})
    (record,) = json.loads((tmp_path / "out" / "summary.json").read_text())["models"]
    assert any("points was not applied" in warning for warning in record["warnings"])
