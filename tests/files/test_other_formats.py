"""The files of other tools, as inputs and as the names of outputs."""

import pytest
from support import PLAIN
from typer.testing import CliRunner

from sbml_bimol import InputError, OptionWarning, convert, inspect, validate
from sbml_bimol.cli.main import app

pytestmark = pytest.mark.filterwarnings("error::sbml_bimol.OptionWarning")

BNGL = "# Schlögl\nbegin model\nbegin reaction rules\n  M() + M() -> T() k\nend reaction rules\nend model\n"
NET = "begin species\n  1 M() 20\n  2 T() 0\nend species\nbegin reactions\n  1 1,1 2 0.5*k\nend reactions\n"
BNG_XML = """<sbml xmlns="http://www.sbml.org/sbml/level3" level="3" version="1">
<model id="m"><ListOfMoleculeTypes><MoleculeType id="M"/></ListOfMoleculeTypes></model></sbml>"""


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("m.bngl", BNGL, "BioNetGen model.*writeSBML"),
        ("m.txt", BNGL, "BioNetGen model.*writeSBML"),
        ("m.net", NET, "BioNetGen network.*writeSBML"),
        ("m.xml", NET, "BioNetGen network.*writeSBML"),
        ("m.xml", BNG_XML, "BioNetGen model.*writeSBML"),
        ("m.BNGL", 'readFile({file=>"m.net"})', "By its name it is a BioNetGen model.*writeSBML"),
        ("m.cps", '<?xml version="1.0"?><COPASI versionMajor="4"/>', "COPASI file.*Export SBML"),
    ],
)
def test_another_tools_file_is_told_how_to_become_sbml(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        inspect(tmp_path / name)


@pytest.mark.parametrize("name", ["BIOMD0000000012", "model1234567890"])
def test_an_id_of_biomodels_is_explained_unless_it_is_a_file(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=f"{name}: .*nothing is downloaded.*biomodels.org/{name.upper()}"):
        inspect(name)
    (tmp_path / name).write_text(PLAIN)
    assert inspect(name).model == name


@pytest.mark.parametrize("write", [convert, validate])
@pytest.mark.parametrize(("name", "remedy"), [("m.cps", "Import SBML"), ("m.NET", "atomize"), ("m.bngl.gz", "atomize")])
def test_an_output_with_another_tools_suffix_is_sbml_with_a_warning(tmp_path, write, name, remedy):
    with pytest.warns(OptionWarning, match=f"{name} is written as SBML.*{remedy}"):
        write(PLAIN, output=tmp_path / name)
    assert convert(tmp_path / name).sbml == convert(PLAIN).sbml


@pytest.mark.parametrize("name", ["m", "m.out", "m.sbml"])
def test_a_suffix_that_promises_nothing_gives_no_warning(tmp_path, name):
    convert(PLAIN, tmp_path / name)
    assert "<sbml" in (tmp_path / name).read_text()


def test_an_export_under_such_a_name_warns_too(tmp_path):
    with pytest.warns(OptionWarning, match="m.net is written as a plain reaction list"):
        assert CliRunner().invoke(app, ["export", PLAIN, "-o", str(tmp_path / "m.net")]).exit_code == 0
    assert "A -> B" in (tmp_path / "m.net").read_text()


def test_a_script_for_tellurium_is_named_as_such():
    with pytest.raises(InputError, match="a Python script"):
        inspect(f'import tellurium as te\nrunner = te.loada("""{PLAIN}""")\n')
