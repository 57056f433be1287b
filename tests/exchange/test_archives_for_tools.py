"""The SED-ML of an archive whose model is rewritten for a tool stays true to it, or there is a warning."""

import io
import zipfile

import numpy as np
import pytest
from archives import sedml_model, sedml_text, target, zipped
from support import edited, sbml
from target_tools import TOOLS

from sbml_bimol import convert, validate
from sbml_bimol.sbml.read.document import open_model

TRIMER = "compartment c = 1; species A in c = 1.5, P in c = 0; r: 3 A => P; c*k*A^3; k = 0.1\n"
DECAY = "compartment c = 1; species A in c = 1.5, P in c = 0; r: A => P; c*k*A; k = 0.1\n"
STEADY_STATE = '<steadyState id="s"><algorithm kisaoID="KISAO:0000569"/></steadyState>'


def archive(model, *, sets=None, reads=None, **parts):
    changes = f'<changeAttribute target="{sets}" newValue="2"/>' if sets else ""
    variables = f'<variable id="v" target="{reads}" taskReference="t"/>' if reads else ""
    sedml = sedml_text(models=sedml_model(changes=changes), variables=variables, **parts)
    return zipped({"model.xml": model if model.startswith("<") else sbml(model), "sim.sedml": sedml})


def elements(result, code):
    return [each.element for each in result.diagnostics if each.code == code]


def with_local_parameter(model):
    local = model.getReaction("r").getKineticLaw().createLocalParameter()
    local.setId("k")
    local.setValue(0.3)


@pytest.mark.parametrize(
    ("model", "path", "new_id"),
    [
        (f"{DECAY}s: P => ; t*P; t = 1", target("parameter", "t", "value"), "bimol_t"),
        (f"{TRIMER}s: P => ; t*P; t = 1", target("parameter", "t", "value"), "bimol_t"),
        (
            edited(sbml(DECAY), with_local_parameter),
            f"{target('reaction', 'r')}/sbml:kineticLaw/sbml:listOfLocalParameters/sbml:localParameter[@id='k']/@value",
            "r_k",
        ),
    ],
    ids=["renamed", "renamed beside a chain", "promoted"],
)
def test_a_change_follows_its_parameter_to_a_new_id(tmp_path, model, path, new_id):
    result = convert(archive(model, sets=path), tmp_path / "out.omex", for_="gillespy2")
    written = open_model(tmp_path / "out.omex")
    ((change,),) = [experiment.changes for experiment in written.source.experiments]
    assert change.target.id_in(written.network) == new_id
    assert elements(result, "sedml-target-missing") == elements(result, "change-has-no-effect") == []


@pytest.mark.parametrize(
    ("model", "kind", "name"),
    [
        (f"{DECAY}total := A + P", "parameter", "total"),
        (f"{DECAY}x = 0; x' = A", "parameter", "x"),
        (TRIMER, "reaction", "r"),
    ],
)
def test_an_output_that_the_tool_cannot_have_is_warned_of(model, kind, name):
    content = archive(model, reads=target(kind, name))
    assert elements(convert(content, for_="bioscrape"), "sedml-target-missing") == [name]
    assert elements(convert(content, for_="copasi"), "sedml-target-missing") == []


@pytest.mark.parametrize(
    ("model", "kind", "name"),
    [
        (f"{DECAY}P = 0.8*A", "species", "A"),
        (f"{DECAY}w := 2*q; q = 1; k = w/10", "parameter", "q"),
        (f"{DECAY}s: P => ; cos(q)*P; q = 1", "parameter", "q"),
        (DECAY, "compartment", "c"),
    ],
)
def test_a_change_of_a_value_that_is_built_in_is_warned_of(model, kind, name):
    content = archive(model, sets=target(kind, name))
    assert elements(convert(content, for_="gillespy2"), "change-has-no-effect") == [name]
    assert elements(convert(content, for_="tellurium"), "change-has-no-effect") == []


@pytest.mark.parametrize(("kind", "name"), [("parameter", "k"), ("species", "A")])
def test_a_change_that_stays_live_gets_no_such_warning(kind, name):
    result = convert(archive(TRIMER, sets=target(kind, name), reads=target("species", "P")), for_="gillespy2")
    assert elements(result, "change-has-no-effect") == elements(result, "sedml-target-missing") == []


def test_a_steady_state_is_warned_of_where_there_are_new_steps():
    content = archive(f"{TRIMER}s: P => 3 A; P", simulations=STEADY_STATE)
    assert elements(convert(content), "sedml-steady-state")
    assert "solves for a steady state, which was not done" in validate(content, t_end=2).summary
    assert not elements(convert(archive(DECAY, simulations=STEADY_STATE), for_="gillespy2"), "sedml-steady-state")


@pytest.fixture
def exported_by_copasi(tmp_path):
    import basico

    model = basico.load_model_from_string(sbml(TRIMER))
    assert model.exportCombineArchive(str(tmp_path / "copasi.omex"))
    basico.remove_datamodel(model)
    return (tmp_path / "copasi.omex").read_bytes()


def test_copasis_own_copy_of_the_original_is_warned_of(exported_by_copasi):
    (name,) = elements(convert(exported_by_copasi, for_="copasi"), "unconverted-copy")
    assert b"<COPASI" in zipfile.ZipFile(io.BytesIO(exported_by_copasi)).read(name)


def test_an_export_of_copasi_is_read_by_gillespy2(exported_by_copasi):
    times = np.linspace(0, 2, 3)
    original = open_model(exported_by_copasi).source.sbml
    with pytest.raises(TypeError):  # This is how GillesPy2 fails on a warning of libSBML.
        TOOLS["gillespy2"].ode(original, times)
    result = convert(exported_by_copasi, for_="gillespy2")
    expected = TOOLS["tellurium"].ode(original, times)["P"]
    assert TOOLS["gillespy2"].ode(result.sbml, times)["P"] == pytest.approx(expected, rel=0.01)
    assert open_model(result.sbml).network.marks.ranges
