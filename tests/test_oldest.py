"""One use of each dependency. `.ci/run` also runs these on the oldest releases that are allowed."""

import numpy as np
import pytest
from support import KRONECKER, MODELS, RECEPTOR, SCHLOGL, TRIMODAL, run, sbml

from sbml_bimol import convert, simulate, validate
from sbml_bimol.engines.ode.integrator import Integrator
from sbml_bimol.sbml.read.document import open_model

pytestmark = pytest.mark.oldest


@pytest.mark.slow
def test_the_command_line(tmp_path):
    assert b"--levels" in run("convert", "--help").stdout
    assert b"MODEL" in run("inspect", status=2).stderr
    assert b"Usage" in run(status=2).stdout
    run("convert", RECEPTOR, "-o", tmp_path / "out.ant", "--range", "kon=1e-3", "--strict", "--freeze")
    run("validate", SCHLOGL, "--stationary", "--html", tmp_path / "page.html")
    assert "data:image/svg" in (tmp_path / "page.html").read_text()


def test_the_fewest_species():
    assert (result := convert(TRIMODAL, minimize="species")).minimum == "exact"
    assert len(result.complexes) == 4


def test_a_tolerance_reaches_the_species_that_it_is_meant_for():
    """Beside a rate rule, whose variable comes first in the solver's state."""
    model = open_model(sbml("species $E = 1, A = 1e-18; E' = 0; q' = 0; q = 1; r: A => ; 5*A"))
    integrator = Integrator(model.text, model.network)
    integrator.start(1e-8, {"A": 1e-30}, 20_000)
    assert integrator.advance(np.array([0.0, 2.0]), ["A"])["A"][-1] / 1e-18 == pytest.approx(4.54e-5, rel=1e-3)


@pytest.mark.slow
def test_odes_and_a_cross_check():
    assert validate(RECEPTOR, t_end=5, cross_check=["tellurium"]).cross_checks[0].agrees


def test_the_ssa():
    assert simulate(KRONECKER, t_end=1e5, points=2, runs=64, seed=1).mean["X"][-1] == pytest.approx(3, abs=0.1)


@pytest.mark.slow
def test_a_batch(tmp_path):
    assert b"6 converted" in run("batch", MODELS, "-o", tmp_path, "--jobs", 1).stdout
