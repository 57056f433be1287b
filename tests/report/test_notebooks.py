import numpy as np
import pytest
from scipy.stats import poisson
from support import KRONECKER, RECEPTOR, SCHLOGL, run, run_python

from sbml_bimol import Batch, Status, Suite, convert, export, inspect, save_report, simulate, sweep, validate
from sbml_bimol.compare.suite import case_from_validation
from sbml_bimol.report.typeset import typeset
from sbml_bimol.repository.job import Record
from sbml_bimol.sbml.read.document import open_model

BIRTHS = "species X = 0; => X; 3"
RESULTS = {
    "reason": lambda: inspect(RECEPTOR),
    "coefficient": lambda: convert(RECEPTOR),
    "distance": lambda: validate(SCHLOGL, stationary=True),
    "X-mean": lambda: simulate(BIRTHS, t_end=1, runs=50, seed=1, marginals=True),
    "epsilon": lambda: sweep(KRONECKER, [1e-4, 1e-6], stationary=True),
    "k": lambda: export(convert(SCHLOGL)),
    "verdict": lambda: Suite("s.toml", [case_from_validation("a", validate(KRONECKER, stationary=True))]),
    "status": lambda: Batch([Record("a.xml", Status.UNCHANGED)], {}),
}


@pytest.mark.parametrize("column", RESULTS)
def test_every_result_shows_itself(column, tmp_path):
    result = RESULTS[column]()
    assert len(repr(result).replace(str(SCHLOGL.parent), "")) < 110
    frame = result.to_frame()
    assert frame[column].notna().all()
    assert result._repr_html_().count("<tr>") == 1 + min(len(frame), 15) > 1
    save_report(result, tmp_path / "table.csv")
    assert len((tmp_path / "table.csv").read_text().splitlines()) == 1 + len(frame)
    if column in ("distance", "X-mean", "epsilon"):
        assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_models_text_stays_text_and_pandas_is_loaded_late():
    named = 'r: 3 A => B; A^3; A = 2.5; r is "<script>"'
    code = "import sys, sbml_bimol; print(sbml_bimol.inspect(sys.argv[1])._repr_html_(), 'pandas' in sys.modules)"
    printed = run_python(code, named)
    assert "&lt;script&gt;" in printed
    assert printed.endswith("False\n")


def test_a_law_is_typeset_with_the_brackets_that_it_needs():
    law = open_model("r: A => B; (k - (A + B))*(A*B)^2/(1 + A); A = 1; k = 2").network.reactions["r"].law
    html = str(typeset(law, {"A": "<A>"})).replace("<var>", "").replace("</var>", "").replace("&lt;A&gt;", "A")
    assert html == '<span class="over"><span>(k − (A + B)) · (A · B)<sup>2</sup></span><span>1 + A</span></span>'


def test_simulate_writes_the_marginals_themselves(tmp_path):
    (model := tmp_path / "m.ant").write_text(BIRTHS)
    outputs = ("-o", tmp_path / "m.csv", "--marginals", tmp_path / "p.csv", "--plot", tmp_path / "p.png")
    run("simulate", model, "--t-end", 1, "--points", 3, "--runs", 20_000, "--seed", 1, *outputs)
    table = np.genfromtxt(tmp_path / "p.csv", delimiter=",", names=True)
    assert table["probability"] == pytest.approx(poisson.pmf(table["count"], 3 * table["time"]), abs=0.012)
    assert table["probability"].sum() == pytest.approx(3)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_has_the_difference_below_and_zooms_in_on_a_fast_oscillator():
    cycle = "=> X; 1; r: 2 X + Y => 3 X; X^2*Y; X => Y; 3*X; X => ; X; X = 1.5; Y = 1.5"
    for t_end, zoomed in ((20, False), (500, True)):
        above, below = (panel for panel in validate(cycle, t_end=t_end, method="ode").plot().axes[:2])
        assert "difference" in below.get_ylabel()
        assert np.ptp(below.get_xlim()) >= t_end
        assert (np.ptp(above.get_xlim()) < t_end / 10) == zoomed
