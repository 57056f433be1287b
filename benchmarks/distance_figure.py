"""Draw what three ℓ1 distances look like, on coarse conversions of the Schlögl network.

python benchmarks/distance_figure.py docs/img/distances.png
"""

import sys
from pathlib import Path

from sbml_bimol import convert, validate
from sbml_bimol.report.plots.canvas import figure_bytes
from sbml_bimol.report.plots.comparisons import comparison_figure

SCHLOGL = Path(__file__).resolve().parents[1] / "models" / "schlogl.xml"

if __name__ == "__main__":
    conversions = (convert(SCHLOGL, scaling="paper", epsilon=epsilon) for epsilon in (6.6e-7, 1.7e-5, 3.1e-4))
    results = [validate(SCHLOGL, conversion, stationary=True) for conversion in conversions]
    figure = comparison_figure([result.comparisons[0] for result in results], results[0])
    Path(sys.argv[1]).write_bytes(figure_bytes(figure, "png"))
