"""Error and cost on the paper's three networks, by the master equation at stationarity.

python benchmarks/networks.py
"""

import time
from pathlib import Path

from sbml_bimol import convert, sweep, validate

MODELS = Path(__file__).resolve().parents[1] / "models"
SIXTEEN = "inflow: => X; 1; trim: 16 X => 15 X; 1e-13*X^16; X = 15"

if __name__ == "__main__":
    for name in ("schlogl", "kronecker", "trimodal"):
        path = MODELS / f"{name}.xml"
        default, order = validate(path, stationary=True), sweep(path, stationary=True).order
        began = time.perf_counter()
        tuning = convert(path, tolerance=0.01, stationary=True).tuning
        assert tuning
        print(f"{name}: by default l1 {default.distance:.2g}, {default.event_ratio:.3g} x events, order {order:.2f}")
        print(f"  tuned: l1 {tuning.error:.2g}, {tuning.event_ratio:.4g} x events, {time.perf_counter() - began:.0f} s")
    for name, model in (("trimodal", str(MODELS / "trimodal.xml")), ("16 X", SIXTEEN)):
        fewest, chains = convert(model, minimize="species"), convert(model)
        order = sweep(model, (1e-9, 1e-12, 1e-15), stationary=True, convert_options={"minimize": "species"}).order
        error = validate(model, fewest, stationary=True).distance
        print(
            f"{name}: {len(fewest.complexes)} complexes for {len(chains.complexes)}, l1 {error:.2g}, order {order:.2f}"
        )
