"""Notes and warnings as data, and the log that `--verbose` shows."""

import ast
import csv
import dataclasses
import json
import logging
import re
import shutil

import pytest
import typer
from support import KRONECKER, ROOT, run, sbml

import sbml_bimol
from sbml_bimol import Diagnostic, OptionWarning, batch, convert, simulate, validate
from sbml_bimol.cli.main import app
from sbml_bimol.network.codes import Code
from sbml_bimol.report.json_csv import to_json

# Users filter by these, so none may go or change its severity. A new code is added here too.
PROMISED_NOTES = """
    id-replaced levels-chosen reported-as-amount rewritten-for-tool solver-settings
    amount-rounded character-replaced negative-law-runs-backwards power-read-as-molecules sedml-limit-removed
    amounts-read-as-molecules annotation-dropped copasi-step-limit divisor-must-stay-positive
    elementary-would-convert falling-factorials-as-powers fast-species-eliminated fast-species-kept
    gaussians-confirmed gaussians-untested hierarchy-flattened independent-runs joint-compared-singly judged-as-odes
    level-raised literal-spelling-differs negative-read-as-zero reaction-remains sampled-after-mixing
    sedml-solver-replaced sedml-target-moved size-from-option size-from-units smaller-epsilon-helps speeds-changed
    stalls-below-lower-limit transient-compared value-built-in complement-added rules-became-reactions
    particle-box species-without-particles well-mixed-only
"""
PROMISED_WARNINGS = """
    long-particle-run near-diffusion-limit smoldyn-bias-too-large
    falling-factorial-respelled likely-typing-error ode-runs-only sedml-steady-state unconverted-copy value-missing
    amounts-not-molecules beyond-stated-range bursts-not-explored change-has-no-effect coarse-at-range-edge
    coarse-epsilon coarse-outside-tuning coefficient-not-frozen complexes-bind-each-other difference-adds-noise
    encoding-guessed entry-not-converted epsilon-above-stated epsilon-raised event-misses-bound-amount
    falling-factorial-chain fixed-repeat-as-falling-factorial fixed-repeat-as-power idle-reaction invalid-sbml
    level-contradicts-namespace missing-stoichiometry negative-amount no-trial-run option-not-applied
    pilot-run-failed repeat-as-falling-factorial repeat-as-power repeat-corrected-twice repeat-not-mass-action
    repeat-only-in-law reversible-reaction sedml-change-not-followed sedml-not-adapted sedml-stochastic-runs
    sedml-target-missing solver-stops time-dependent-rate trial-run-differs unbounded-growth vanishing-denominator
    very-stiff sedml-not-understood original-steps-past-total
"""

SOURCES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "sbml_bimol").rglob("*.py")}
TRIMER = "r: 3 A => B; k*A^3; A = 2.5; B = 0; k = 0.1"
IDLE_REACTIONS = [f"r{number}" for number in range(6)]
IDLE = "".join(f"{name}: 3 A => B; k*A^3; " for name in IDLE_REACTIONS) + "A = 2.5; B = 0; k = 0"
SATURATING = "r: S => P; V*S/(K + S); S = 2.5; P = 0; V = 1; K = 0.5"


def elements(result, code):
    """Return the elements of a result's diagnostics with one code, having checked that its messages match them all."""
    for severity in ("note", "warning"):
        messages = [diagnostic.message for diagnostic in result.diagnostics if diagnostic.severity == severity]
        if hasattr(result, f"{severity}s"):
            assert getattr(result, f"{severity}s") == list(dict.fromkeys(messages))
    return [diagnostic.element for diagnostic in result.diagnostics if diagnostic.code == code]


def test_the_codes_are_those_that_were_promised():
    promised = dict.fromkeys(PROMISED_NOTES.split(), "note") | dict.fromkeys(PROMISED_WARNINGS.split(), "warning")
    assert {code: code.severity for code in Code} == promised


def test_every_code_is_explained_and_used():
    used = {
        name
        for source in SOURCES.values()
        for name in re.findall(r"(?:diagnose\w*\(\s*|code\b.*= ?)Code\.(\w+)", source)
    }
    assert used == set(Code.__members__)
    for code in Code:
        assert code == code.name.lower().replace("_", "-")
        assert code.meaning.endswith(".")
        assert code.remedy.endswith(".")


@pytest.mark.parametrize(("code", "severity"), [("no-such-code", "note"), ("idle-reaction", "note")])
def test_a_diagnostic_must_agree_with_the_catalogue(code, severity):
    with pytest.raises(ValueError, match=code):
        Diagnostic(code, severity, None, "Some words.")


def test_no_code_fills_in_notes_or_warnings_by_itself():
    makers_of_results = {path: source for path, source in SOURCES.items() if path.parent.name != "report"}
    for path, source in makers_of_results.items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.keyword) and node.arg in ("notes", "warnings"):
                assert ast.unparse(node.value) == "[]", (path, node.lineno)


def test_one_message_has_a_diagnostic_for_each_element():
    result = convert(IDLE)
    assert elements(result, "idle-reaction") == IDLE_REACTIONS
    assert sum("r3 and 2 more. Nothing shows" in warning for warning in result.warnings) == 1
    assert dataclasses.replace(result, warnings=["Mine."]).warnings == ["Mine."]


@pytest.mark.parametrize(
    ("model", "options", "code", "expected"),
    [
        (TRIMER, {"epsilon": 0.1}, "coarse-epsilon", ["--epsilon"]),
        (TRIMER, {}, "repeat-as-power", ["bimol_bind_Y1"]),
        (TRIMER, {"for_": "tellurium"}, "amounts-not-molecules", [None]),
        (TRIMER.replace("A^3", "A^n") + "; n = 3", {}, "value-built-in", ["n"]),
        (TRIMER + "; s: B -> C; B - C; C = 0", {}, "reversible-reaction", ["s"]),
        ("r: B -> 3 A; B - k*A^3; A = 0; B = 2.5; k = 0", {}, "idle-reaction", ["r"]),
        (SATURATING, {}, "elementary-would-convert", ["r"]),
        (SATURATING, {"elementary": True}, "divisor-must-stay-positive", ["K"]),
    ],
)
def test_a_conversion_names_the_element(model, options, code, expected):
    assert elements(convert(model, **options), code) == expected


def test_an_option_that_was_not_applied_is_the_element():
    with pytest.warns(OptionWarning):
        result = convert(TRIMER, propensity="falling")
    assert elements(result, "option-not-applied") == ["--propensity"]


def test_what_was_odd_about_a_file_reaches_each_result():
    model = sbml(TRIMER).replace(' stoichiometry="1"', "")
    for result in (sbml_bimol.inspect(model), convert(model), validate(model, model)):
        assert elements(result, "missing-stoichiometry") == ["r"]
    assert elements(result, "reaction-remains") == []  # A skipped validation says that in its summary.


def test_a_validation_and_its_json():
    result = validate(TRIMER + "; s: 3 B => A; B^3", t_end=1, convert_options={"exclude": ["s"]})
    assert elements(result, "reaction-remains") == ["s"]
    written = json.loads(to_json(result))["diagnostics"]
    assert [Diagnostic(**diagnostic) for diagnostic in written] == result.diagnostics
    assert list(written[0]) == ["code", "severity", "element", "message"]


def test_a_simulation_says_how_it_read_the_amounts():
    result = simulate("r: A => B; A; A = 1.5; B = 0.4", molecules=10, t_end=1, runs=2, points=2, jobs=1)
    assert elements(result, "size-from-option") == ["--molecules"]
    assert len(elements(result, "amount-rounded")) == 1


@pytest.mark.parametrize("release", ["v1", "v2"])
def test_a_released_batch_folder_gains_codes_and_keeps_them(tmp_path, release):
    released = ROOT / "tests" / "released" / release
    source, out = (shutil.copytree(released / name, tmp_path / name) for name in ("batch_source", "batch"))
    first = batch(source, out, jobs=1)
    assert elements(first.models[-1], "repeat-as-power") == ["bimol_bind_Y1"]
    assert json.loads((out / "summary.json").read_text())["codes"] == first.codes == {"repeat-as-power": 1}
    rows = csv.DictReader((out / "summary.csv").read_text().splitlines())
    assert [row["codes"] for row in rows] == ["", "", "repeat-as-power"]
    second = batch(source, out, jobs=1)
    assert (second.resumed, second.models, second.codes) == (2, first.models, first.codes)


def test_a_record_that_was_stored_without_diagnostics_is_made_again(tmp_path):
    source = ROOT / "tests" / "released" / "v2" / "batch_source"
    first = batch(source, tmp_path, jobs=1)
    for path in (tmp_path / ".sbml-bimol").glob("*.json"):
        state = json.loads(path.read_text())
        del state["record"]["diagnostics"]
        path.write_text(json.dumps(state))
    second = batch(source, tmp_path, jobs=1)
    assert (second.resumed, second.models) == (0, first.models)


def test_every_command_has_verbose():
    for command in typer.main.get_command(app).commands.values():
        assert any("--verbose" in parameter.opts for parameter in command.params), command.name


def test_python_logs_only_when_asked(caplog):
    convert(TRIMER)
    assert caplog.messages == []
    caplog.set_level(logging.INFO, "sbml_bimol")
    convert(KRONECKER, tolerance=0.05, stationary=True)
    stages = ["reading", "surveying the reactions", "exploring the original", "writing"]
    for stage in [*stages, "search trial 1", "comparing by master equation", "checking the rates"]:
        assert re.search(rf"{stage} took [\d.]+ s", caplog.text), stage
    for choice in ("size: 1 molecules", "horizon: stationarity", "method: cme, as", "speed chosen"):
        assert choice in caplog.text


def test_verbose_leaves_standard_output_alone():
    done = run("convert", "-", "-o", "-", "--verbose", input=TRIMER.encode())
    assert done.stdout.decode() == convert(TRIMER).sbml
    assert b"Log: planning took" in done.stderr


def test_a_verbose_batch_names_the_model_in_printable_text(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a\u202eb.ant").write_text(TRIMER)
    done = run("batch", tmp_path / "in", "-o", tmp_path / "out", "--jobs", 1, "--verbose")
    assert rb"Log: a\u202eb.ant: writing took" in done.stderr
    assert b"Log:" not in done.stdout


def test_the_log_of_a_suite_names_the_model(tmp_path, caplog):
    (tmp_path / "trimer.ant").write_text(TRIMER)
    (tmp_path / "suite.toml").write_text('[[model]]\npath = "trimer.ant"\nt_end = 1')
    caplog.set_level(logging.INFO, "sbml_bimol")
    sbml_bimol.suite(tmp_path / "suite.toml")
    assert caplog.messages
    assert all(message.startswith("trimer.ant: ") for message in caplog.messages)
