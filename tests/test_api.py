import libsbml
import pytest
from support import RECEPTOR, SCHLOGL, run_python

import sbml_bimol
from sbml_bimol import InputError, convert


def test_a_path_a_string_and_a_document_agree_and_the_document_is_untouched():
    document = libsbml.readSBMLFromFile(str(RECEPTOR))
    before = libsbml.writeSBMLToString(document)
    results = {convert(model).sbml for model in (RECEPTOR, str(RECEPTOR), RECEPTOR.read_text(), document)}
    assert len(results) == 1
    assert libsbml.writeSBMLToString(document) == before


@pytest.mark.parametrize(
    "options",
    [{"epsilon": 0}, {"epsilon": float("nan")}, {"epsilon": 1e-6, "tolerance": 0.1}, {"s": 0.5}, {"scaling": "x"}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        convert(SCHLOGL, **options)


def test_each_command_is_a_function():
    for name in ("inspect", "convert", "simulate", "validate", "sweep", "export", "batch", "suite"):
        assert callable(getattr(sbml_bimol, name))
        assert name in sbml_bimol.__all__


def test_heavy_libraries_are_imported_lazily():
    loaded = run_python("import sys, sbml_bimol.cli.main; print(*sys.modules)").split()
    assert not {"numba", "scipy", "matplotlib", "roadrunner", "tellurium", "distributed"} & set(loaded)
