import dataclasses
import doctest
import enum
import inspect
import re
import shutil
import typing

import libsbml
import peers
import pytest
from support import MODELS, RECEPTOR, ROOT, SCHLOGL, run_python

import sbml_bimol
from sbml_bimol import Action, Status, Verdict, convert, validate
from sbml_bimol.testing import assert_equivalent


def test_a_path_a_string_and_a_document_agree_and_the_document_is_untouched():
    document = libsbml.readSBMLFromFile(str(RECEPTOR))
    before = libsbml.writeSBMLToString(document)
    results = {convert(model).sbml for model in (RECEPTOR, str(RECEPTOR), RECEPTOR.read_text(), document)}
    assert len(results) == 1
    assert libsbml.writeSBMLToString(document) == before


def test_each_command_is_a_function():
    for name in ("inspect", "convert", "simulate", "validate", "sweep", "export", "batch", "suite"):
        assert callable(getattr(sbml_bimol, name))
        assert name in sbml_bimol.__all__


def test_heavy_libraries_are_imported_lazily():
    loaded = run_python("import sys, sbml_bimol.cli.main; print(*sys.modules)").split()
    assert not {"libsbml", "numpy", "numba", "scipy", "matplotlib", "roadrunner", "tellurium", "distributed"} & set(
        loaded
    )


def test_a_libsbml_model_is_a_model_with_or_without_its_document():
    document = libsbml.readSBMLFromFile(str(RECEPTOR))
    assert convert(document.getModel()).sbml == convert(RECEPTOR).sbml
    loose = document.getModel().clone()
    loose.getParameter("kon").setValue(0.125)
    result = convert(loose).document
    assert result.getModel().getParameter("kon").getValue() == 0.125


def test_a_roadrunner_is_read_with_the_values_set_in_it():
    runner = peers.load(SCHLOGL.read_text())
    runner["k4"], runner["X"] = 0.002, 50
    converted = peers.load(convert(runner).sbml)
    assert (converted["k4"], converted["X"]) == (0.002, 50)
    assert runner.model.getNumReactions() == 4


def test_enums_equal_their_strings():
    assert convert(SCHLOGL).reactions[0].action is Action.CHAIN
    assert validate(SCHLOGL, stationary=True).verdict is Verdict.PASS
    assert [Verdict.FAIL, f"{Action.LEAVE}", str(Status.UNCHANGED)] == ["fail", "leave", "unchanged"]


def test_no_function_hides_a_package():
    assert not {path.stem for path in (ROOT / "sbml_bimol").iterdir()} & set(sbml_bimol.__all__)


PUBLIC = [getattr(sbml_bimol, name) for name in sbml_bimol.__all__] + [assert_equivalent]


@pytest.mark.parametrize("function", list(filter(inspect.isfunction, PUBLIC)), ids=lambda function: function.__name__)
def test_help_names_every_parameter_and_its_example_runs(function, tmp_path, monkeypatch):
    for name, parameter in inspect.signature(function).parameters.items():
        assert parameter.kind != parameter.VAR_KEYWORD
        assert re.search(rf"^ +{name}: \S", function.__doc__, re.MULTILINE), name
    shutil.copytree(MODELS, tmp_path / "models")
    (tmp_path / "models" / "suite.toml").write_text('[[model]]\npath = "kronecker.xml"\nstationary = true')
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder().find(function, globs={function.__name__: function})
    assert example.examples
    assert doctest.DocTestRunner().run(example).failed == 0


def reachable_classes(kinds):
    for kind in kinds:
        yield from reachable_classes(typing.get_args(kind))
        if dataclasses.is_dataclass(kind):
            yield kind
            yield from reachable_classes(field.type for field in dataclasses.fields(kind) if field.repr)
        elif isinstance(kind, enum.EnumType):
            yield kind


@pytest.mark.parametrize("kind", list(dict.fromkeys(reachable_classes(PUBLIC))), ids=lambda kind: kind.__name__)
def test_help_names_every_field(kind):
    for part in kind if isinstance(kind, enum.EnumType) else dataclasses.fields(kind):
        assert re.search(rf"^ +{part.name}: \S", kind.__doc__, re.MULTILINE), part.name
