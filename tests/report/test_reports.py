import json
import re
from xml.etree import ElementTree

import pytest
from support import RECEPTOR, SCHLOGL, run

from sbml_bimol import InputError, convert, save_report, validate


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_sampled_distance_is_shown_by_its_bounds_everywhere(tmp_path):
    # A recycled complex leaves only independent runs. With so few, their distance is large and means nothing.
    (tmp_path / "in").mkdir()
    (model := tmp_path / "in" / "m.xml").write_text(SCHLOGL.read_text(encoding="utf-8"), encoding="utf-8")
    result = validate(model, method="ssa", runs=64, t_end=0.5, seed=1)
    bounds = f"at most {result.upper:.3g}"
    assert result.distance > 0.5
    assert bounds in repr(result)
    assert all("at most" in axes.get_title() for axes in result.plot().axes if axes.get_title())
    save_report(result, tmp_path / "table.md")
    assert f"| {bounds} |" in (tmp_path / "table.md").read_text().replace("\\", "")
    run("batch", tmp_path / "in", "-o", tmp_path / "out", "--validate", "--method", "ssa", "--t-end", 1e-4)
    assert re.search(r">at most 0\.0\d+</td>", (tmp_path / "out" / "index.html").read_text())
    assert ",lower,upper,codes," in (tmp_path / "out" / "summary.csv").read_text().splitlines()[0]


@pytest.mark.slow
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
        save_report(convert(RECEPTOR), tmp_path / "p.md")
