import json
import re
from xml.etree import ElementTree

import pytest
from support import RECEPTOR, SCHLOGL, run

from sbml_bimol import InputError, convert, save_report, validate


def test_reports(tmp_path):
    paths = {kind: tmp_path / f"report.{kind}" for kind in ("json", "html", "xml", "png")}
    options = ("--json", paths["json"], "--html", paths["html"], "--junit", paths["xml"], "--plot", paths["png"])
    run("validate", SCHLOGL, "--stationary", "--scaling", "paper", "--epsilon", 1e-4, *options, status=1)
    report = json.loads(paths["json"].read_text())
    assert (report["verdict"], report["method"], report["format_version"]) == ("fail", "cme", 1)
    assert report["comparisons"][0]["mean_original"] == pytest.approx(105.984, rel=1e-5)
    page = paths["html"].read_text()
    assert all(part in page for part in ("FAIL", "3 X -&gt; 2 X", "2 X -&gt; bimol_Y1"))
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert len(ElementTree.parse(paths["xml"]).findall(".//failure")) == 1
    assert paths["png"].read_bytes().startswith(b"\x89PNG")


def test_a_sampled_distance_is_shown_by_its_bounds_everywhere(tmp_path):
    # Against itself, with so few runs, the distance between two histograms is large and means nothing.
    (tmp_path / "in").mkdir()
    (model := tmp_path / "in" / "m.xml").write_text(SCHLOGL.read_text(encoding="utf-8"), encoding="utf-8")
    few = ("--method", "ssa", "--fast-species", "keep", "--runs", 64, "--t-end", 0.05, "--seed", 1)
    result = validate(model, method="ssa", fast_species="keep", runs=64, t_end=0.05, seed=1)
    bounds = f"0 to {result.upper:.2g}"
    assert result.distance > 0.5
    assert bounds in repr(result)
    assert all(" to " in axes.get_title() for axes in result.plot().axes if axes.get_title())
    run("validate", model, *few, "--markdown", tmp_path / "table.md", status=3)
    assert f"| {bounds} |" in (tmp_path / "table.md").read_text().replace("\\", "")
    run("batch", tmp_path / "in", "-o", tmp_path / "out", "--validate", *few, status=3)
    assert f">{bounds}</td>" in (tmp_path / "out" / "index.html").read_text()
    assert (tmp_path / "out" / "summary.csv").read_text().splitlines()[0].endswith(",lower,upper")


def test_sweep_fits_the_order_and_plots_it(tmp_path):
    done = run(
        "sweep",
        RECEPTOR,
        "--epsilon",
        "1e-4,1e-6",
        "--plot",
        tmp_path / "p.svg",
        "--html",
        tmp_path / "p.html",
        "--json",
        "-",
    )
    assert json.loads(done.stdout)["order"] == pytest.approx(0.5, abs=0.02)
    assert ElementTree.parse(tmp_path / "p.svg").getroot().tag.endswith("svg")
    with pytest.raises(InputError, match="can be saved as"):
        save_report(convert(RECEPTOR), tmp_path / "p.png")
