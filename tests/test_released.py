"""What a release offered, and what users stored with it, must keep working.

`released/v1` is from a900cd6, and `released/v2` is from a21c20f. Each interface is whole, except that it lists only the
exit statuses that were new. Fields that serve only the plots and reports are no part of it.
"""

import dataclasses
import inspect
import json
import shutil

import libsbml
import pytest
import typer
from support import KRONECKER, MODELS, RECEPTOR, ROOT, SCHLOGL, run

import sbml_bimol
from sbml_bimol import (
    Chain,
    InputError,
    OptionWarning,
    ToleranceError,
    batch,
    convert,
    export,
    save_report,
    suite,
    validate,
)
from sbml_bimol.cli.main import app
from sbml_bimol.testing import assert_equivalent

RELEASED = ROOT / "tests" / "released"
V1, V2 = RELEASED / "v1", RELEASED / "v2"
INTERFACES = {release: json.loads((RELEASED / release / "interface.json").read_text()) for release in ("v1", "v2")}

each_release = pytest.mark.parametrize("release", INTERFACES)


def offered(part):
    """Return each entry of one part of the interfaces, together with its release."""
    return [(release, entry) for release, interface in INTERFACES.items() for entry in interface.get(part, ())]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return {
        "Batch": batch(V1 / "batch_source", tmp_path_factory.mktemp("batch"), jobs=1),
        "Chain": Chain(),
        "Conversion": convert(KRONECKER, tolerance=0.01, stationary=True),
        "Inspection": sbml_bimol.inspect(RECEPTOR),
        "ReactionList": export(V1 / "schlogl_frozen.xml"),
        "Simulation": sbml_bimol.simulate(KRONECKER, points=3, runs=8, seed=1, marginals=True),
        "Suite": suite(V1 / "suite.toml"),
        "Sweep": sbml_bimol.sweep(KRONECKER, [1e-4, 1e-6], stationary=True),
        "Tokens": convert(V2 / "enzyme.ant", elementary=True),
        "Validation": validate(RECEPTOR, cross_check=["tellurium"]),
    }


@each_release
def test_names(release):
    assert set(INTERFACES[release]["names"]) <= set(sbml_bimol.__all__)
    assert all(hasattr(sbml_bimol, name) for name in INTERFACES[release]["names"])


def test_errors_and_warnings():
    assert issubclass(InputError, ValueError)
    assert issubclass(sbml_bimol.OptionWarning, UserWarning)
    assert (InputError("why").cause, ToleranceError("why", "closest").conversion) == ("why", "closest")


@pytest.mark.parametrize(("release", "name"), offered("functions"))
def test_keywords_and_their_defaults(release, name):
    released = INTERFACES[release]["functions"][name]
    parameters = inspect.signature(getattr(sbml_bimol, name, assert_equivalent)).parameters
    assert list(parameters)[: len(released["positional"])] == released["positional"]
    for keyword, value in released["defaults"].items():
        if not callable(default := parameters[keyword].default):
            assert json.loads(json.dumps(default)) == value or (default in ((), {}) and not value), keyword


@pytest.mark.parametrize(("release", "name"), offered("option_sets"))
def test_keys_of_option_sets(release, name):
    assert set(INTERFACES[release]["option_sets"][name]) <= getattr(sbml_bimol, name).__annotations__.keys()


@pytest.mark.parametrize(("release", "name"), offered("enums"))
def test_enum_members_equal_their_strings(release, name):
    released = INTERFACES[release]["enums"][name]
    assert {member: getattr(sbml_bimol, name)[member] for member in released} == released


def members(value):
    """Return what a field holds as a list, whether that is a list, a dictionary or one object."""
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list | tuple) else [value]


@pytest.mark.parametrize(("release", "path"), offered("results"))
def test_result_fields(results, release, path):
    kind, *inner = path.split(".")
    assert isinstance(results[kind], getattr(sbml_bimol, kind))
    found = [results[kind]]
    for name in inner:
        found = [member for each in found for member in members(getattr(each, name))]
    released = INTERFACES[release]["results"][path]
    assert [field.name for field in dataclasses.fields(found[0])][: len(released["fields"])] == released["fields"]
    assert all(hasattr(found[0], name) for name in released["properties"])
    assert all(callable(getattr(found[0], name)) for name in released.get("methods", ()))


@pytest.mark.parametrize(("release", "name"), offered("commands"))
def test_flags(release, name):
    released, given = INTERFACES[release]["commands"][name], typer.main.get_command(app).commands[name].params
    assert set(released["flags"]) <= {flag for parameter in given for flag in parameter.opts}
    assert [parameter.name for parameter in given if not parameter.opts[0].startswith("-")] == released["arguments"]


@pytest.mark.parametrize(
    ("release", "status", "line"), [(release, *entry) for release, entry in offered("exit_statuses")]
)
def test_exit_statuses(tmp_path, release, status, line):
    folder, (command, *words) = RELEASED / release, line.split()
    shutil.copytree(MODELS, tmp_path / "models")
    run(command, *(folder / word if (folder / word).exists() else word for word in words), status=status, cwd=tmp_path)


@each_release
def test_suite_keys(tmp_path, release):
    for table, keys in (('{} = {{ x = "y" }}', "suite_keys"), ('convert.{} = {{ x = "y" }}', "suite_convert_keys")):
        for key in INTERFACES[release][keys]:
            (tmp_path / "suite.toml").write_text(f"[[model]]\n{table.format(key)}\n" + 'path = "a"' * (key != "path"))
            with pytest.raises(InputError) as refusal:  # For its value, and not as a stranger.
                suite(tmp_path / "suite.toml")
            assert f"unknown key {key!r}" not in str(refusal.value)


@pytest.mark.parametrize("name", sorted({name for _, name in offered("plugin_options")}))
def test_plugin_options(name):
    sbml_bimol.register_converter()
    document, properties = libsbml.readSBMLFromFile(str(SCHLOGL)), libsbml.ConversionProperties()
    properties.addOption("bimolecular", True)
    if isinstance(inspect.signature(convert).parameters[name].default, bool):
        properties.addOption(name, True)
        assert document.convert(properties) == libsbml.LIBSBML_OPERATION_SUCCESS
        assert libsbml.writeSBMLToString(document) == convert(SCHLOGL, **{name: True}).sbml
    else:  # An option that is read refuses nonsense.
        properties.addOption("tolerance", 0.01)
        properties.addOption(name, "nonsense")
        assert document.convert(properties) == libsbml.LIBSBML_OPERATION_FAILED


@pytest.mark.parametrize(("release", "cases"), [("v1", 1), ("v2", 3)])
def test_a_stored_suite_passes(release, cases):
    assert [case.verdict for case in suite(RELEASED / release / "suite.toml").cases] == ["pass"] * cases


def test_a_converted_model_is_recognised():
    assert not convert(V1 / "receptor.xml").changed
    with pytest.warns(OptionWarning, match="no reaction needs a chain"):
        assert convert(V1 / "receptor.xml", chain_dimers=True).remaining == []


@pytest.mark.parametrize("name", ["schlogl_live.xml", "schlogl_frozen.xml"])
def test_stored_conversions_open_whole(name):
    assert not convert(V1 / name).changed
    assert validate(SCHLOGL, V1 / name, stationary=True).distance == pytest.approx(0.00046, rel=0.1)
    assert export(V1 / name).text == (V1 / "schlogl.crn").read_text()


def test_a_second_conversion_shares_the_stored_epsilon():
    assert convert(V1 / "schlogl_live.xml", chain_dimers=True).epsilon_id == "bimol_epsilon"


@pytest.mark.filterwarnings("ignore:.*no reaction needs a chain")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("enzyme_tokens.xml", {}),
        ("enzyme_tokens.xml", {"elementary": True}),
        ("trimer_levels.xml", {}),
        ("trimer_levels.xml", {"levels": 3}),
    ],
)
def test_stored_tokens_and_levels_are_not_converted_again(tmp_path, name, options):
    result = convert(V2 / name, tmp_path / name, **options)
    assert (result.changed, result.remaining) == (False, [])
    assert (tmp_path / name).read_bytes() == (V2 / name).read_bytes()


@pytest.mark.parametrize(
    ("original", "name", "method", "distance"),
    [("enzyme.ant", "enzyme_tokens.xml", "ode", 2.3e-6), ("trimer.ant", "trimer_levels.xml", "cme", 4.1e-6)],
)
def test_stored_tokens_and_levels_keep_their_distance(original, name, method, distance):
    result = validate(V2 / original, V2 / name, t_end=10, method=method, strict=True)
    assert (result.verdict, result.remaining) == ("pass", [])
    assert result.distance == pytest.approx(distance, rel=0.5)


def test_a_stored_range_is_read_from_the_annotation():
    (stated,) = validate(V2 / "trimer.ant", V2 / "trimer_levels.xml", t_end=10).ranges
    assert (stated.id, stated.amounts, stated.constant, stated.most) == ("assemble", {"M": 26.2}, "kon", 0.01)


def test_a_stored_step_that_lists_a_fixed_third_reactant_validates():
    assert validate(V2 / "fuelled.ant", V2 / "fuelled_listed.xml", t_end=10).verdict == "pass"


def assert_keeps_keys(stored, current, where):
    if isinstance(stored, dict):
        assert stored.keys() <= current.keys(), where
        for key in stored.keys() & {"tuning", "validation", "noise", "settings"}:
            assert_keeps_keys(stored[key], current[key], key)
        for key in (key for key, value in stored.items() if isinstance(value, list) and value and current[key]):
            assert_keeps_keys(stored[key][0], current[key][0], key)


@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("v1/conversion", "Conversion"),
        ("v1/tuned", "Conversion"),
        *((f"v1/{kind.lower()}", kind) for kind in ("Validation", "Inspection", "Simulation", "Suite", "Sweep")),
        ("v2/conversion", "Tokens"),
        ("v2/validation", "Validation"),
    ],
)
def test_reports_keep_their_fields(results, tmp_path, name, result):
    stored = json.loads((RELEASED / f"{name}.json").read_text())
    save_report(results[result], tmp_path / "report.json")
    current = json.loads((tmp_path / "report.json").read_text())
    assert (current["format"], current["format_version"]) == (stored["format"], 1)
    assert_keeps_keys(stored, current, name)


@pytest.mark.parametrize(
    ("release", "options", "verdicts"),
    [
        # The first release gave a pass to the model that it had not simulated, and that must not be kept.
        ("v1", {"validate": True, "t_end": 10}, ["skipped", None, "pass"]),
        ("v2", {"levels": 3}, [None, None, None]),
    ],
)
def test_a_stored_batch_folder_is_taken_up(tmp_path, release, options, verdicts):
    source, out = (shutil.copytree(RELEASED / release / name, tmp_path / name) for name in ("batch_source", "batch"))
    batch(source, out, jobs=1, **options)
    folders = RELEASED / release / "batch", out
    stored, current = (json.loads((folder / "summary.json").read_text()) for folder in folders)
    assert_keeps_keys(stored, current, "summary")
    for key in ("path", "status", "report"):
        assert [model[key] for model in current["models"]] == [model[key] for model in stored["models"]]
    assert [model["verdict"] for model in current["models"]] == verdicts
    header = (RELEASED / release / "batch" / "summary.csv").read_text().splitlines()[0]
    assert (out / "summary.csv").read_text().startswith(header)
    assert batch(source, out, jobs=1, **options).resumed == 2


@each_release
def test_a_stored_batch_folder_still_knows_its_own_outputs(tmp_path, release):
    source, out = (shutil.copytree(RELEASED / release / name, tmp_path / name) for name in ("batch_source", "batch"))
    (source / "trimer.ant").write_text("")
    batch(source, out, jobs=1)
    assert not (out / "trimer.ant").exists()
