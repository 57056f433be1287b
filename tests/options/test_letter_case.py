"""A choice may be written in any letter case, on each way in."""

import libsbml
import pytest
from typer.testing import CliRunner

from sbml_bimol import convert, register_converter, save_report
from sbml_bimol.cli.main import app
from sbml_bimol.options import catalogue
from sbml_bimol.options.declare import fields
from sbml_bimol.repository.suite_file import read_suite

DIMER = "r: 2 A => B; 0.01*A^2; A = 9; B = 0"


@pytest.mark.parametrize("name", ["BatchOptions", "ValidateOptions", "SimulateOptions", "ExportOptions"])
def test_every_choice_of_every_option(name):
    choices = [(field, choice) for field in fields(getattr(catalogue, name)).values() for choice in field.choices]
    assert choices
    for field, choice in choices:
        assert field.check(choice.upper()) == field.check(choice.title()) == ([choice] if field.many else choice)


def test_python_the_command_and_the_plugin_agree(tmp_path):
    expected = convert(DIMER, propensity="falling")
    assert expected.sbml != convert(DIMER).sbml
    assert convert(DIMER, propensity="Falling").sbml == expected.sbml

    done = CliRunner().invoke(app, ["convert", DIMER, "-o", str(tmp_path / "out.xml"), "--propensity", "FALLING"])
    assert done.exit_code == 0
    assert (tmp_path / "out.xml").read_text() == expected.sbml

    register_converter()
    document, properties = convert(DIMER).document, libsbml.ConversionProperties()
    properties.addOption("bimolecular", True)
    properties.addOption("propensity", "Falling")
    assert document.convert(properties) == libsbml.LIBSBML_OPERATION_SUCCESS
    assert libsbml.writeSBMLToString(document) == expected.sbml

    save_report(expected, tmp_path / "steps", "CSV")
    assert (tmp_path / "steps").read_text().startswith("id,role")


def test_a_suite_file(tmp_path):
    text = '[[model]]\npath = "a.xml"\nmethod = "SSA"\ncross_check = ["Tellurium"]\nconvert = { for = "COPASI" }'
    (tmp_path / "suite.toml").write_text(text)
    keywords = read_suite(tmp_path / "suite.toml")[0].keywords
    assert (keywords["method"], keywords["cross_check"]) == ("ssa", ["tellurium"])
    assert keywords["convert_options"] == {"for_": "copasi"}
