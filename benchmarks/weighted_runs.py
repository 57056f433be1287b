"""Weighted runs: whether their bounds cover the exact ℓ1, how soon they decide, and what the weight costs.

python benchmarks/weighted_runs.py [coverage] [verdict_time] [speed]
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import inputs
import numpy as np
from scipy import linalg, stats

from sbml_bimol import convert, validate
from sbml_bimol.compare.evidence import Evidence
from sbml_bimol.compare.methods.sampling.independent import IndependentRuns
from sbml_bimol.compare.methods.sampling.original_runs import OriginalRuns
from sbml_bimol.compare.methods.sampling.weighted import WeightedRuns, fewest_runs
from sbml_bimol.compare.reference import Reference
from sbml_bimol.engines.fast.slow_scale import slow_scale_system
from sbml_bimol.engines.likelihood_ratio import weighted_by
from sbml_bimol.engines.ssa.sampler import Sampler
from sbml_bimol.engines.system import System
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.options.catalogue import ValidateOptions, resolve
from sbml_bimol.progress import silent
from sbml_bimol.sbml.read.document import open_model

ROOT = Path(__file__).resolve().parents[1]
TEXTBOOK = [
    ROOT / "tests" / "compare" / "cases" / f"{name}.ant" for name in ("sir", "repress", "repress_items", "mapk")
]
TOLERANCE, RISK = 0.05, 0.01
COUNTS = np.arange(400.0)


@dataclass(frozen=True)
class Case:
    name: str
    original: str
    converted: str
    t_end: float
    exact: float  # The ℓ1 distance of the worst species at the end.


def evolved(start: np.ndarray, jumps: list[tuple[int, Any]], duration: float, reset: Any = COUNTS) -> np.ndarray:
    """One species' distribution, by a dense exponential. A jump is a step and its rate; `reset` is a count's event."""
    generator = np.zeros((len(COUNTS), len(COUNTS)))
    for step, rate in jumps:
        targets = reset[np.clip(COUNTS + step, 0, COUNTS[-1]).astype(int)].astype(int)
        np.add.at(generator, (targets, COUNTS.astype(int)), rate)
    return np.asarray(linalg.expm((generator - np.diag(generator.sum(axis=0))) * duration) @ start)


def _family(
    name: str, text: str, t_end: float, solve: Callable[[float], np.ndarray], errors: list[float]
) -> Iterator[Case]:
    """The first of the `errors` gives the original."""
    for error in errors:
        exact = float(np.abs(solve(error) - solve(errors[0])).sum())
        yield Case(f"{name}, {error:g}", text.format(errors[0]), text.format(error), t_end, exact)


def _schlogl(error: float) -> np.ndarray:
    x = COUNTS
    third = 1e-3 * x * (x - 1) * (x - 2) / (1 + error * x / 200)
    return evolved(1.0 * (x == 100), [(1, 1125 + 0.36 * x * (x - 1)), (-1, 37.5 * x + third)], 1)


def _rare_state(threshold: float) -> np.ndarray:
    return evolved(1.0 * (COUNTS == 4), [(1, 4), (-1, COUNTS * (threshold > COUNTS))], 5)


def _new_step(rate: float) -> np.ndarray:
    return evolved(1.0 * (COUNTS == 4), [(1, 4), (-1, 0.5 * COUNTS), (40, rate)], 1)


def _events(error: float) -> np.ndarray:
    jumps, reset = [(1, 30 * (1 + error)), (-1, COUNTS)], np.where(COUNTS > 25, 5, COUNTS)
    before = evolved(1.0 * (COUNTS == 0), jumps, 1, reset)
    return evolved(np.bincount(np.maximum(COUNTS - 7, 0).astype(int), before, len(COUNTS)), jumps, 0.5, reset)


def _timed_rate(error: float) -> np.ndarray:
    return np.asarray(stats.poisson(10 * (1 + error) * (2 + (1 - math.cos(6)) / 3)).pmf(COUNTS))


def _conversions(name: str, text: str, epsilons: list[float], **options: Any) -> Iterator[Case]:
    """Ours, against the master equation of the whole converted model."""
    for epsilon in epsilons:
        converted = convert(text, epsilon=epsilon, **options).sbml
        exact = validate(text, converted, method="cme", fast_species="keep", t_end=2, points=1, budget=600).distance
        yield Case(f"{name}, {epsilon:g}", text, converted, 2, exact or 0.0)


FAMILIES: dict[str, Callable[[str], Iterator[Case]]] = {
    "Schlögl": lambda name: _family(
        name,
        "a: => X; 1125; b: X => ; 37.5*X; c: 2 X => 3 X; 0.36*X*(X - 1)\n"
        "r: 3 X => 2 X; 1e-3*X*(X - 1)*(X - 2)/(1 + {}*X/200); X = 100",
        1,
        _schlogl,
        [0, 1e-4, 1e-3, 5e-3, 1e-2],
    ),
    "no way back from a rare state": lambda name: _family(
        name, "a: => X; 4; b: X => ; piecewise(X, X < {}, 0); X = 4", 5, _rare_state, [1000, 14, 13, 12, 11]
    ),
    "a step that only the conversion has": lambda name: _family(
        name, "a: => X; 4; b: X => ; 0.5*X; c: => 40 X; {}; X = 4", 1, _new_step, [0, 0.002, 0.01, 0.027, 0.1]
    ),
    "events": lambda name: _family(
        name,
        "a: => X; 30*(1 + {}); b: X => ; X; X = 0; at X > 25: X = 5; at time > 1: X = max(X - 7, 0)",
        1.5,
        _events,
        [0, 0.002, 0.01, 0.02, 0.05],
    ),
    "a timed rate": lambda name: _family(
        name, "a: => X; 10*(1 + {})*(1 + sin(3*time)); X = 0", 2, _timed_rate, [0, 0.002, 0.01, 0.015, 0.05]
    ),
    "a pulse that only the conversion has": lambda name: _family(
        name,
        "a: => X; 1 + piecewise({}, time > 1 && time < 1.02, 0); X = 0",
        2,
        lambda height: np.asarray(stats.poisson(2 + 0.02 * height).pmf(COUNTS)),
        [0, 1, 6, 50],
    ),
    "a chain": lambda name: _conversions(
        name,
        "on: A + B + C => D; 0.04*A*B*C; off: D => A + B + C; D; A = 10; B = 10; C = 10; D = 0",
        [1e-10, 1e-8, 3e-7, 3e-6],
        split=0.01,
    ),
    "a recycled complex": lambda name: _conversions(
        name, "a: => X; 2; r: 3 X => 2 X; 0.1*X^3; X = 1", [1e-8, 1e-5, 1e-4]
    ),
    "tokens": lambda name: _conversions(
        name, "a: => X; 7; r: X => ; 10*X/(2 + X); X = 0", [1e-3, 0.1, 0.5], elementary=True
    ),
}


def _reference(original: Any, **options: Any) -> Reference:
    return Reference(open_model(original), resolve(ValidateOptions, {"jobs": 1, "seed": 1, **options}), silent)


def weighted_evidence(case: Case, seeds: int, most_runs: int = 8192) -> Iterator[Evidence]:
    """As `validate` gathers it: runs are added until they decide or prove useless. None if the method declines."""
    reference, converted = _reference(case.original, t_end=case.t_end, points=1), open_model(case.converted)
    visits = OriginalRuns(reference).visits(math.inf)
    for seed in range(seeds):
        try:
            runs = WeightedRuns(reference, converted, reference.times, visits, seed)
        except UnsupportedError:
            return
        yield runs.extend(fewest_runs(reference), most_runs, math.inf, stop_at_verdict=True)


def misses(case: Case, results: list[Evidence]) -> int:
    """How often the exact distance lies outside the bounds, or beyond the one on whole runs."""
    bounds = [(*result.worst()[1:], result.path_distance) for result in results]
    return sum(not (lower or 0.0) <= case.exact <= min(upper or 0.0, path or 0.0) for lower, upper, path in bounds)


def coverage(seeds: int = 200) -> bool:
    """No case has more misses than its risk allows on average."""
    worst = 0
    for case in (case for name, family in FAMILIES.items() for case in family(name)):
        if not (results := list(weighted_evidence(case, seeds))):
            print(f"{case.name:48} exact {case.exact:.4f}  declined")
            continue
        verdicts = [str(result.verdict(TOLERANCE)) for result in results]
        worst = max(worst, missed := misses(case, results))
        print(
            f"{case.name:48} exact {case.exact:.4f}  missed {missed} of {seeds}  "
            f"pass {verdicts.count('pass'):3}  fail {verdicts.count('fail'):3}  "
            f"median runs {np.median([result.runs or 0 for result in results]):,.0f}",
            flush=True,
        )
    return worst <= RISK * seeds


def verdict_time(patience: float = 60.0) -> bool:
    """Whole calls of `validate --elementary` on one core, once compiled, against independent histograms."""
    slowest = 0.0
    for path in TEXTBOOK:
        run = partial(validate, path, jobs=1, seed=1, convert_options={"elementary": True})
        run()
        began, result = time.monotonic(), run()
        ours = time.monotonic() - began
        slowest = max(slowest, ours if result.passed and result.path_distance else math.inf)
        histograms = IndependentRuns(OriginalRuns(_reference(path)), open_model(result.conversion.sbml), 1)
        histograms.sample(64, math.inf, stop_at_verdict=True)
        began = time.monotonic()
        evidence = histograms.sample(math.inf, began + patience, stop_at_verdict=True)
        theirs = time.monotonic() - began
        print(
            f"{path.stem:14} {result.verdict} after {result.runs} weighted runs in {ours:.1f} s. Histograms: "
            f"{evidence.verdict(TOLERANCE)} after {evidence.runs:,} runs in {theirs:.0f} s, {theirs / ours:.0f} times "
            f"as long, with an upper bound of {evidence.worst()[2]:.2g}",
            flush=True,
        )
    return slowest < 15


def _runs_a_second(system: System, t_end: float, runs: int) -> float:
    sampler, best = Sampler(system, [], 1), 0.0
    for _ in range(3):
        began = time.perf_counter()
        list(sampler.sample(np.array([t_end]), range(runs), seed=1))
        best = max(best, runs / (time.perf_counter() - began))
    return best


def speed() -> bool:
    """Weighted runs are at least half as fast as plain runs of the original."""
    timed = "a: => X; 50*(1 + sin(time)); r: X => P; 80*(1 + cos(time)/2)*X/(20 + X); d: P => ; P; X = 0; P = 0"
    models: list[tuple[str, Path | str, int]] = [(path.stem, path, 1024) for path in TEXTBOOK]
    models += [("Schlögl", ROOT / "models" / "schlogl.xml", 64), ("timed rates", timed, 64)]
    ratios = []
    for name, model, runs in models:
        reference = _reference(model)
        converted = open_model(convert(model, elementary=True, products="original").sbml)
        fast, t_end = reference.fast_species(converted), reference.t_end or 1.0
        other = slow_scale_system(fast, keep_recycled=False) if fast.variables else fast.system
        weighted = weighted_by(reference.system, other, reference.species)
        ratios.append(_runs_a_second(weighted, t_end, runs) / _runs_a_second(reference.system, t_end, runs))
        print(f"{name:14} {len(weighted.contrasts):2} rates differ: {ratios[-1]:.2f} times the speed of plain runs")
    return min(ratios) >= 0.5


if __name__ == "__main__":
    inputs.run_checks({"coverage": coverage, "verdict_time": verdict_time, "speed": speed}, __doc__)
