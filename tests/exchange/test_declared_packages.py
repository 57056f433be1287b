"""Only a package that a model uses keeps its reactions from being converted."""

import libsbml
import numpy as np
import pytest
from support import sbml
from target_tools import TOOLS

from sbml_bimol import convert, inspect, register_converter
from sbml_bimol.sbml.read.document import open_model

TRIMER = "r: 3 A => ; 0.01*A^3; A = 9"
FLAT = sbml(TRIMER, (3, 1))


def declaring(text, package):
    uri = f"http://www.sbml.org/sbml/level3/version1/{package}/version1"
    return text.replace("<sbml ", f'<sbml xmlns:p="{uri}" p:required="true" ', 1)


@pytest.mark.parametrize("package", ["arrays", "dyn", "fbc", "multi", "qual", "spatial"])
def test_a_declaration_alone_changes_nothing(package):
    assert open_model(declaring(FLAT, package)).text == open_model(FLAT).text
    assert inspect(declaring(FLAT, package)) == inspect(FLAT)


@pytest.mark.parametrize("package", ["arrays", "fbc", "qual"])
@pytest.mark.parametrize("tool", ["copasi", "tellurium"])
def test_a_tool_gets_a_file_that_it_runs_even_if_nothing_is_converted(tool, package):
    written = convert(declaring(sbml("r: A => ; A; A = 2.5", (3, 1)), package), for_=tool).sbml
    assert f"/{package}/" not in written
    assert TOOLS[tool].ode(written, np.linspace(0, 1, 2))["A"][-1] == pytest.approx(2.5 / np.e, rel=1e-4)


def test_it_does_not_stop_flattening():
    hierarchy = sbml(f"model part()\n{TRIMER}\nend\nmodel whole()\none: part()\nend")
    assert [finding.action for finding in inspect(declaring(hierarchy, "arrays")).reactions] == ["chain"]


def test_it_does_not_stop_the_plugin():
    register_converter()
    document, properties = libsbml.readSBMLFromString(declaring(FLAT, "arrays")), libsbml.ConversionProperties()
    properties.addOption("bimolecular", True)
    assert document.convert(properties) == libsbml.LIBSBML_OPERATION_SUCCESS
    assert "bimol_Y1" in libsbml.writeSBMLToString(document)


@pytest.mark.parametrize(
    ("package", "old", "new"),
    [
        ("arrays", "<listOfReactants>", '<p:listOfDimensions><p:dimension p:size="n"/></p:listOfDimensions>'),
        ("multi", 'id="A"', 'p:speciesType="type" '),
    ],
)
def test_a_package_in_use_leaves_the_reaction(package, old, new):
    (finding,) = convert(declaring(FLAT, package).replace(old, new + old)).remaining
    assert f"uses the SBML package {package}" in finding.reason
