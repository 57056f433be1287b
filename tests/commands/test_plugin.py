import libsbml
import pytest
from support import SCHLOGL, START, run_python, sbml

from sbml_bimol import ConvertOptions, OptionWarning, convert, inspect, register_converter

IMPORT_ORDER = """
import gc, hashlib, importlib, sys
for name in sys.argv[2:]:
    importlib.import_module(name)
import libsbml, sbml_bimol
sbml_bimol.register_converter()
for _ in range(3):
    document = libsbml.readSBMLFromFile(sys.argv[1])
    text = sbml_bimol.convert(document).sbml
    properties = libsbml.ConversionProperties()
    properties.addOption("bimolecular", True)
    assert document.convert(properties) == libsbml.LIBSBML_OPERATION_SUCCESS
    assert libsbml.writeSBMLToString(document) == text
    gc.collect()
print(text)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "order",
    [
        "sbml_bimol libsbml",
        "libsbml tellurium sbml_bimol",
        "tellurium libsbml sbml_bimol",
        "libsedml sbml_bimol libsbml",
        "sbml_bimol libsedml tellurium",
    ],
)
def test_any_import_order(order, tmp_path):
    path = tmp_path / "model.xml"
    path.write_text(sbml(f"function f(a) a^2 end; r: 2 A + B -> D; k*f(A)*B - D; v := r; at A < 1: k = 1; {START}"))
    assert run_python(IMPORT_ORDER, path, *order.split()).strip() == convert(path).sbml.strip()


def converted_in_place(text, **options):
    register_converter()
    document, properties = libsbml.readSBMLFromString(text), libsbml.ConversionProperties()
    properties.addOption("bimolecular", True)
    for name, value in options.items():
        properties.addOption(name, value)
    return document.convert(properties), libsbml.writeSBMLToString(document)


def test_the_plugin_takes_options_and_leaves_the_document_alone_on_failure():
    text = SCHLOGL.read_text()
    assert converted_in_place(text, epsilon=1e-8, scaling="paper") == (
        0,
        convert(text, epsilon=1e-8, scaling="paper").sbml,
    )
    assert converted_in_place(text, scaling="nonsense") == (libsbml.LIBSBML_OPERATION_FAILED, text)


@pytest.mark.parametrize(
    "text",
    [
        sbml(f"compartment V = 1; species A in V, D in V; r: 3 A => D; k*A^3; {START}", (1, 2)),
        sbml("model part()\nr: 3 A => ; A^3; A = 1.5\nend\nmodel whole()\none: part()\nend"),
    ],
    ids=["level 1", "comp"],
)
def test_the_plugin_reshapes_the_document(text):
    status, after = converted_in_place(text)
    assert status == 0
    assert "bimol_Y1" in after
    assert inspect(after).reactions == []


def test_registering_twice_adds_one_converter():
    register_converter()
    count = libsbml.SBMLConverterRegistry.getInstance().getNumConverters()
    register_converter()
    assert libsbml.SBMLConverterRegistry.getInstance().getNumConverters() == count


def test_an_unknown_option_is_named_and_an_unreadable_one_fails(caplog):
    text = SCHLOGL.read_text()
    with pytest.warns(OptionWarning, match="'epsilom'; did you mean 'epsilon'"):
        assert converted_in_place(text, epsilom=1e-8) == (0, convert(text).sbml)
    assert "epsilom" in caplog.text
    assert converted_in_place(text, freeze="perhaps") == (libsbml.LIBSBML_OPERATION_FAILED, text)
    assert converted_in_place(text, scaling="paper", s=0.25)[1] == convert(text, scaling="paper", s=0.25).sbml


@pytest.mark.filterwarnings("error::sbml_bimol.OptionWarning")
def test_the_plugin_lists_its_options_and_their_defaults_change_nothing():
    register_converter()
    wanted = libsbml.ConversionProperties()
    wanted.addOption("bimolecular", True)
    converter = libsbml.SBMLConverterRegistry.getInstance().getConverterFor(wanted)
    properties = converter.getDefaultProperties()
    listed = {properties.getOption(index).getKey() for index in range(properties.getNumOptions())}
    assert listed == ConvertOptions.__annotations__.keys() - {"chains"} | {"bimolecular"}
    assert "auto, paper" in properties.getDescription("scaling")
    document = libsbml.readSBMLFromFile(str(SCHLOGL))
    assert document.convert(properties) == libsbml.LIBSBML_OPERATION_SUCCESS
    assert libsbml.writeSBMLToString(document) == convert(SCHLOGL).sbml
