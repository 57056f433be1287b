"""Do slow-scale and Gaussian bounds cover the exact ℓ1, on networks that the master equation can solve in full?

python benchmarks/coverage_of_bounds.py
"""

import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sbml_bimol import InputError, OptionWarning, Validation, convert, validate

MODELS = Path(__file__).resolve().parents[1] / "models"
SCHLOGL_IN_MOLES = "a: => X; 5.625; b: X => ; 37.5*X; c: 2 X => 3 X; 72*X^2; r: 3 X => 2 X; 40*X^3; X = 0.5"
NETWORKS: dict[str, tuple[Any, dict[str, Any]]] = {
    "Schlögl": (MODELS / "schlogl.xml", {"t_end": 2}),
    "Schlögl, stationary": (MODELS / "schlogl.xml", {"stationary": True}),
    "Kronecker": (MODELS / "kronecker.xml", {"stationary": True}),
    "tri-modal": (MODELS / "trimodal.xml", {"t_end": 2}),
    "assembly": ("on: A + B + C => D; 0.04*A*B*C; off: D => A + B + C; D; A = 10; B = 10; C = 10; D = 0", {"t_end": 2}),
    "trimer": ("on: 3 X => T; 1e-5*X^3; off: T => 3 X; T; X = 400; T = 0", {"t_end": 2}),
    "trimer, stationary": ("on: 3 X => T; 1e-5*X^3; off: T => 3 X; T; X = 400; T = 0", {"stationary": True}),
    "crowding": ("a: => X; 300; r: 3 X => 2 X; 1e-4*X^3; X = 20", {"t_end": 2}),
    "catalysts": ("r: X + 2 E => 2 E; 1e-4*X*E^2; a: => X; 50; X = 100; E = 100", {"t_end": 2}),
    "fifth order": ("r: 5 X => 2 X; 3e-6*X^5; a: => X; 20; X = 25", {"t_end": 2}),
    "bursts": ("a: => 20 X; 0.5; b: X => ; 2*X; r: 3 X => ; 1e-3*X^3; X = 0", {"t_end": 4}),
    "few": ("a: => X; 2; r: 3 X => ; 0.1*X^3; X = 1", {"t_end": 4}),
    "extinction": ("a: 2 X => 3 X; 0.2*X^2; r: 3 X => 2 X; 0.007*X^3; b: X => ; X; X = 20", {"t_end": 10}),
    "Schlögl, from moles": (SCHLOGL_IN_MOLES, {"t_end": 2, "molecules": 100}),
    "Schlögl, from moles, stationary": (SCHLOGL_IN_MOLES, {"stationary": True, "molecules": 100}),
    "few, from moles": ("a: => X; 0.5; r: 3 X => ; 1.6*X^3; X = 0.5", {"t_end": 4, "molecules": 2}),
}
QUICK = ["assembly", "trimer", "trimer, stationary", "crowding", "bursts"]
ENGINES: dict[str, dict[str, Any]] = {
    "cme": {"method": "cme", "fast_species": "eliminate"},
    "ssa": {"method": "ssa", "fast_species": "eliminate", "seed": 1},
    "lna": {"method": "lna"},
}


def _misses(exact: Validation, result: Validation) -> list[str]:
    truth = {(c.species, c.time and round(c.time, 9)): c for c in exact.comparisons}
    pairs = ((truth[c.species, c.time and round(c.time, 9)], c) for c in result.comparisons)
    return [
        f"{c.species[0]} at {c.time}: {true.distance:.3g} is not in [{c.lower:.3g}, {c.upper:.3g}]"
        for true, c in pairs
        if c.lower > true.upper + 1e-9 or c.upper < true.lower - 1e-9
    ]


def outcomes(name: str, epsilons: Sequence[float] = (1e-1, 1e-3, 1e-6)) -> Counter[tuple[str, str]]:
    """For each engine, over several conversions. Every species is compared at five times."""
    (model, span), counts = NETWORKS[name], Counter[tuple[str, str]]()
    span = span | {"budget": 600} | ({"runs": 128} if "stationary" in span else {"runs": 8192, "points": 5})
    shapes: list[dict[str, Any]] = [{}, {"products": "original", "split": 10}]
    for options in ({"epsilon": epsilon, **shape} for epsilon in epsilons for shape in shapes):
        converted = convert(model, **options)
        exact = validate(model, converted, method="cme", fast_species="keep", **span)
        for engine, settings in ENGINES.items():
            try:
                with warnings.catch_warnings(action="error", category=OptionWarning):
                    result = validate(model, converted, **settings, **span)
            except (InputError, OptionWarning):
                counts[engine, "declined"] += 1
                continue
            counts[engine, "MISSED" if (misses := _misses(exact, result)) else "covered"] += 1
            if misses:
                print(name, options, engine, misses[0], f"({len(misses)} of {len(result.comparisons)})", flush=True)
    return counts


if __name__ == "__main__":
    total = sum(map(outcomes, NETWORKS), Counter())
    print(*(f"{engine}: {count} {outcome}" for (engine, outcome), count in sorted(total.items())), sep="\n")
    sys.exit(any(outcome == "MISSED" for _, outcome in total))
