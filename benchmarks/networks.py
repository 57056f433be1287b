"""Error and cost on the paper's three networks and an assembly, by the master equation at stationarity.

python benchmarks/networks.py
"""

import time
from pathlib import Path

from sbml_bimol import convert, sweep, validate

MODELS = Path(__file__).resolve().parents[1] / "models"
ASSEMBLY = MODELS.parent / "tests" / "conversion" / "cases" / "assembly.ant"
SIXTEEN = "inflow: => X; 1; trim: 16 X => 15 X; 1e-13*X^16; X = 15"

if __name__ == "__main__":
    for path in (*(MODELS / f"{name}.xml" for name in ("schlogl", "kronecker", "trimodal")), ASSEMBLY):
        default, order = validate(path, stationary=True), sweep(path, stationary=True).order
        three = validate(path, stationary=True, convert_options={"levels": 3})
        print(
            f"{path.stem}: by default l1 {default.distance:.2g}, {default.event_ratio:.3g} x firings, order {order:.2f}"
        )
        print(f"  three levels: l1 {three.distance:.2g}, {three.event_ratio:.3g} x firings")
        for tolerance in (0.01, 1e-4):
            began = time.perf_counter()
            result = convert(path, tolerance=tolerance, stationary=True)
            seconds, levels = time.perf_counter() - began, result.settings["levels"]
            print(
                f"  at {tolerance:g}: {result.event_ratio:.4g} x firings, {levels} levels, {seconds:.0f} s", flush=True
            )
    for name, model in (("trimodal", str(MODELS / "trimodal.xml")), ("16 X", SIXTEEN)):
        fewest, chains = convert(model, minimize="species"), convert(model)
        order = sweep(model, (1e-9, 1e-12, 1e-15), stationary=True, convert_options={"minimize": "species"}).order
        error = validate(model, fewest, stationary=True).distance
        print(
            f"{name}: {len(fewest.complexes)} complexes for {len(chains.complexes)}, l1 {error:.2g}, order {order:.2f}"
        )
