"""Draw the pictures of the manual that explain something. `paper_figures.py` draws those that repeat the paper's.

python benchmarks/manual_pictures.py docs/img    (needs the `dev` extra, and Chromium)
"""

import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import peers
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

from sbml_bimol import convert, save_report, validate
from sbml_bimol.files.atomic import write
from sbml_bimol.report.plots.canvas import (
    CONVERTED_COLOUR,
    DIFFERENCE_COLOUR,
    ORIGINAL_COLOUR,
    figure_bytes,
    figure_with_panels,
)
from sbml_bimol.report.plots.comparisons import comparison_figure
from sbml_bimol.sbml.read.document import open_model

SCHLOGL = Path(__file__).resolve().parents[1] / "models" / "schlogl.xml"
ENZYME_START = "E = 10; S = 10; P = 0; K = 2; kcat = 0.1"
# The page of this model is the picture in the README.
SMALL_PATHWAY = """
species S = 20, A = 0, B = 10, C = 10, P = 0
cleave:   S => A; V*S/(K + S)
assemble: A + B + C => P; k*A*B*C
V = 10; K = 30; k = 0.002
"""


def distances() -> Figure:
    """Return what three ℓ1 distances look like, on coarse conversions of the Schlögl network."""
    conversions = (convert(SCHLOGL, scaling="paper", epsilon=epsilon) for epsilon in (6.6e-7, 1.7e-5, 3.1e-4))
    results = [validate(SCHLOGL, conversion, stationary=True) for conversion in conversions]
    return comparison_figure([result.comparisons[0] for result in results], results[0])


def enzyme() -> Figure:
    """Return the free substrate under a Michaelis-Menten law, under its token, and under the enzyme mechanism."""
    law = f"R: S => P; kcat*E*S/(K + S); species E; {ENZYME_START}"
    mechanism = (
        f"E + S => ES; kon*E*S; ES => E + S; (K*kon - kcat)*ES; ES => E + P; kcat*ES; ES = 0; kon = 100; {ENZYME_START}"
    )
    curves: list[tuple[str, str, dict[str, Any]]] = [
        ("the token", convert(law, elementary=True).sbml, {"color": CONVERTED_COLOUR, "linewidth": 5, "alpha": 0.5}),
        ("the law", open_model(law).text, {"color": ORIGINAL_COLOUR, "linewidth": 1}),
        ("E + S ⇌ ES → E + P", open_model(mechanism).text, {"color": DIFFERENCE_COLOUR}),
    ]
    figure, (panel,) = figure_with_panels(1)
    t_end = 25
    for label, sbml, style in curves:
        substrate = np.ravel(peers.trajectory(sbml, ["S"], t_end))
        panel.plot(np.linspace(0, t_end, len(substrate)), substrate, label=label, **style)
    panel.set(xlabel="time", ylabel="free S")
    panel.legend(frameon=False)
    return figure


def report_picture() -> bytes:
    """Return a screenshot of the page of a validation, down to its last diagram."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        (model := Path(folder) / "pathway.ant").write_text(SMALL_PATHWAY)
        result = validate(
            model, t_end=10, points=2, species=["S", "A", "P"], convert_options={"elementary": True}, seed=1
        )
        save_report(replace(result, original=model.name), report := Path(folder) / "report.html")
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": 1100, "height": 800}
        )
        page.goto(report.as_uri())
        last_row = page.locator("section").last.bounding_box()
        assert last_row
        return page.screenshot(
            full_page=True, clip={"x": 0, "y": 0, "width": 1100, "height": last_row["y"] + last_row["height"]}
        )


if __name__ == "__main__":
    pictures = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
    write(pictures / "distances.png", figure_bytes(distances(), "png"))
    write(pictures / "enzyme.png", figure_bytes(enzyme(), "png"))
    write(pictures / "report.png", report_picture())
