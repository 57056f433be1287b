"""What a release offered, and what users stored with it, must keep working. `released/v1` is from a900cd6."""

import dataclasses
import inspect
import json
import shutil

import libsbml
import pytest
import typer
from support import KRONECKER, MODELS, RECEPTOR, ROOT, SCHLOGL, run

import sbml_bimol
from sbml_bimol import Chain, InputError, ToleranceError, batch, convert, export, save_report, suite, validate
from sbml_bimol.cli.main import app
from sbml_bimol.testing import assert_equivalent

V1 = ROOT / "tests" / "released" / "v1"
INTERFACE = json.loads((V1 / "interface.json").read_text())


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return {
        "Batch": batch(V1 / "batch_source", tmp_path_factory.mktemp("batch"), jobs=1),
        "Chain": Chain(),
        "Conversion": convert(KRONECKER, tolerance=0.01, stationary=True),
        "Inspection": sbml_bimol.inspect(RECEPTOR),
        "ReactionList": export(V1 / "schlogl_frozen.xml"),
        "Simulation": sbml_bimol.simulate(KRONECKER, points=3, runs=8, seed=1),
        "Suite": suite(V1 / "suite.toml"),
        "Sweep": sbml_bimol.sweep(KRONECKER, [1e-4, 1e-6], stationary=True),
        "Validation": validate(RECEPTOR, cross_check=["tellurium"]),
    }


def test_names():
    assert set(INTERFACE["names"]) <= set(sbml_bimol.__all__)
    assert all(hasattr(sbml_bimol, name) for name in INTERFACE["names"])
    assert issubclass(InputError, ValueError)
    assert (InputError("why").cause, ToleranceError("why", "closest").conversion) == ("why", "closest")


@pytest.mark.parametrize("name", INTERFACE["functions"])
def test_keywords_and_their_defaults(name):
    released = INTERFACE["functions"][name]
    parameters = inspect.signature(getattr(sbml_bimol, name, assert_equivalent)).parameters
    assert list(parameters)[: len(released["positional"])] == released["positional"]
    for keyword, value in released["defaults"].items():
        if not callable(default := parameters[keyword].default):
            assert json.loads(json.dumps(default)) == value or (default in ((), {}) and not value), keyword


@pytest.mark.parametrize("path", INTERFACE["results"])
def test_result_fields(results, path):
    kind, _, inner = path.partition(".")
    found = results[kind]
    assert isinstance(found, getattr(sbml_bimol, kind))
    if inner:
        found = part[0] if isinstance(part := getattr(found, inner), list) else part
    released = INTERFACE["results"][path]
    assert [field.name for field in dataclasses.fields(found)][: len(released["fields"])] == released["fields"]
    assert all(hasattr(found, name) for name in released["properties"])


@pytest.mark.parametrize("name", INTERFACE["commands"])
def test_flags(name):
    released, given = INTERFACE["commands"][name], typer.main.get_command(app).commands[name].params
    assert set(released["flags"]) <= {flag for parameter in given for flag in parameter.opts}
    assert [parameter.name for parameter in given if not parameter.opts[0].startswith("-")] == released["arguments"]


@pytest.mark.parametrize(("status", "line"), INTERFACE["exit_statuses"])
def test_exit_statuses(tmp_path, status, line):
    places = {
        name: V1 / name for name in ("suite.toml", "batch_source", "batch_source/decay.ant", "schlogl_frozen.xml")
    }
    shutil.copytree(MODELS, tmp_path / "models")
    run(*(places.get(word, word) for word in line.split()), status=status, cwd=tmp_path)


def test_suite_keys(tmp_path):
    for table, keys in (("{} = {{ x = 1 }}", "suite_keys"), ("convert.{} = {{ x = 1 }}", "suite_convert_keys")):
        for key in INTERFACE[keys]:
            (tmp_path / "suite.toml").write_text(f"[[model]]\n{table.format(key)}\n" + 'path = "a"' * (key != "path"))
            with pytest.raises(InputError) as refusal:  # For its value, and not as a stranger.
                suite(tmp_path / "suite.toml")
            assert f"unknown key {key!r}" not in str(refusal.value)


@pytest.mark.parametrize("name", INTERFACE["plugin_options"])
def test_plugin_options(name):
    sbml_bimol.register_converter()
    document, properties = libsbml.readSBMLFromFile(str(SCHLOGL)), libsbml.ConversionProperties()
    properties.addOption("bimolecular", True)
    if isinstance(INTERFACE["functions"]["convert"]["defaults"][name], bool):
        properties.addOption(name, True)
        assert document.convert(properties) == libsbml.LIBSBML_OPERATION_SUCCESS
        assert libsbml.writeSBMLToString(document) == convert(SCHLOGL, **{name: True}).sbml
    else:  # An option that is read refuses nonsense.
        properties.addOption("tolerance", 0.01)
        properties.addOption(name, "nonsense")
        assert document.convert(properties) == libsbml.LIBSBML_OPERATION_FAILED


def test_a_converted_model_is_recognised_and_its_suite_passes():
    assert not convert(V1 / "receptor.xml").changed
    assert convert(V1 / "receptor.xml", chain_dimers=True).remaining == []
    assert suite(V1 / "suite.toml").passed


@pytest.mark.parametrize("name", ["schlogl_live.xml", "schlogl_frozen.xml"])
def test_stored_conversions_open_whole(name):
    assert not convert(V1 / name).changed
    assert validate(SCHLOGL, V1 / name, stationary=True).distance == pytest.approx(0.00046, rel=0.1)
    assert export(V1 / name).text == (V1 / "schlogl.crn").read_text()


def test_a_second_conversion_shares_the_stored_epsilon():
    assert convert(V1 / "schlogl_live.xml", chain_dimers=True).epsilon_id == "bimol_epsilon"


def assert_keeps_keys(stored, current, where):
    if isinstance(stored, dict):
        assert stored.keys() <= current.keys(), where
        for key in stored.keys() & {"tuning", "validation"}:
            assert_keeps_keys(stored[key], current[key], key)
        for key in (key for key, value in stored.items() if isinstance(value, list) and value and current[key]):
            assert_keeps_keys(stored[key][0], current[key][0], key)


@pytest.mark.parametrize("name", ["conversion", "tuned", "validation", "inspection", "simulation", "suite", "sweep"])
def test_reports_keep_their_fields(results, tmp_path, name):
    stored = json.loads((V1 / f"{name}.json").read_text())
    save_report(results[stored["format"].removeprefix("sbml-bimol/").title()], tmp_path / "report.json")
    current = json.loads((tmp_path / "report.json").read_text())
    assert (current["format"], current["format_version"]) == (stored["format"], 1)
    assert_keeps_keys(stored, current, name)


def test_a_stored_batch_folder_is_taken_up(tmp_path):
    source, out = (shutil.copytree(V1 / name, tmp_path / name) for name in ("batch_source", "batch"))
    batch(source, out, validate=True, t_end=10, jobs=1)
    stored, current = (json.loads((folder / "summary.json").read_text()) for folder in (V1 / "batch", out))
    assert_keeps_keys(stored, current, "summary")
    for key in ("path", "status", "report"):
        assert [model[key] for model in current["models"]] == [model[key] for model in stored["models"]]
    # The release gave a pass to the model that it had not simulated, and that must not be kept.
    assert [model["verdict"] for model in current["models"]] == ["skipped", None, "pass"]
    header = (V1 / "batch" / "summary.csv").read_text().splitlines()[0]
    assert (out / "summary.csv").read_text().startswith(header)
    assert batch(source, out, validate=True, t_end=10, jobs=1).resumed == 2


def test_a_stored_batch_folder_still_knows_its_own_outputs(tmp_path):
    source, out = (shutil.copytree(V1 / name, tmp_path / name) for name in ("batch_source", "batch"))
    (source / "trimer.ant").write_text("")
    batch(source, out, jobs=1)
    assert not (out / "trimer.ant").exists()
