import subprocess
import sys
from pathlib import Path

import antimony
import inputs
import libsbml
import peers
import pytest

from sbml_bimol import register_converter

ROOT = Path(__file__).resolve().parents[1]
MODELS = ROOT / "models"
SCHLOGL, KRONECKER, TRIMODAL, RECEPTOR = (
    MODELS / f"{name}.xml" for name in ("schlogl", "kronecker", "trimodal", "receptor")
)
CLEAN = SCHLOGL.read_text(encoding="utf-8")  # Its name has an umlaut.
START = "A = 2.5; B = 1.5; C = 3.5; D = 0.5; k = 0.2"
PLAIN = "species A = 1.5, B = 0; r: A => B; 0.3*A"

needs_corpus = pytest.mark.skipif(not inputs.CORPUS.is_dir(), reason="the corpus is absent; set SBML_BIMOL_CORPUS")


def sbml(text, level=None):
    """SBML from Antimony, made by the Antimony library."""
    antimony.clearPreviousLoads()
    assert antimony.loadAntimonyString(text) >= 0, antimony.getLastError()
    result = (antimony.getCompSBMLString if "model " in text else antimony.getSBMLString)(antimony.getMainModuleName())
    if level:
        document = libsbml.readSBMLFromString(result)
        assert document.setLevelAndVersion(*level, False)
        result = libsbml.writeSBMLToString(document)
    return result


def edited(text, change):
    document = libsbml.readSBMLFromString(text)
    change(document.getModel())
    return libsbml.writeSBMLToString(document)


def set_law(model, reaction, formula):
    model.getReaction(reaction).getKineticLaw().setMath(libsbml.parseL3Formula(formula))


def assert_faithful(original, result, t_end=10.0, gap=0.005, selections=None):
    """Judged by libSBML and libRoadRunner alone."""
    assert result.changed
    assert peers.new_complaints(original, result.sbml) == []
    document = libsbml.readSBMLFromString(result.sbml)
    for step in result.steps:
        reaction = document.getModel().getReaction(step.id)
        fixed = {s.getId() for s in document.getModel().getListOfSpecies() if s.getBoundaryCondition()}
        assert sum(r.getStoichiometry() for r in reaction.getListOfReactants() if r.getSpecies() not in fixed) <= 2
        assert not reaction.getReversible()
    assert peers.ode_gap(original, result.sbml, t_end, selections) < gap


def made_elementary_by_the_plugin(text):
    """SBML as libSBML's own `convert` leaves it, which must succeed."""
    register_converter()
    document, properties = libsbml.readSBMLFromString(text), libsbml.ConversionProperties()
    properties.addOption("bimolecular", True)
    properties.addOption("elementary", True)
    assert document.convert(properties) == libsbml.LIBSBML_OPERATION_SUCCESS
    return libsbml.writeSBMLToString(document)


def command(*arguments):
    return [sys.executable, "-m", "sbml_bimol", *map(str, arguments)]


def run(*arguments, status=0, **keywords):
    done = subprocess.run(command(*arguments), capture_output=True, timeout=300, **keywords)
    output = (done.stdout + done.stderr).decode(errors="replace")
    assert done.returncode == status, output
    assert "Traceback" not in output
    assert "internal error" not in output
    return done


def run_python(code, *arguments):
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
