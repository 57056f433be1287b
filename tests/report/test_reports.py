import json
import re
from xml.etree import ElementTree

import pytest
from support import RECEPTOR, SCHLOGL, run

from sbml_bimol import InputError, convert, save_report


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
