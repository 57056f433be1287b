"""Does Smoldyn, given the file of `convert --for smoldyn`, have the original's means and deviations?

Each model's exact moments come from its master equation, which is written out here. The peer is the same network, with
the same time step, but with plain rate constants, so that Smoldyn chooses the radii and places the products itself.

python benchmarks/smoldyn_runs.py [--runs N] [MODEL ...]
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import expm_multiply

from sbml_bimol import convert

TOLERANCE = 0.05
STANDARD_ERRORS = 3  # A gap may exceed the tolerance by so many.
ROWS = (20, 50, 100)  # These rows of the counts are compared, which are at 20%, 50% and all of the horizon.
PROCESSES = 2

# This runs the configuration of argument 1 with each seed after it, and keeps each file of counts under that seed.
_RUN_SMOLDYN = """
import pathlib, sys
from smoldyn._smoldyn import loadModel
path = pathlib.Path(sys.argv[1])
text = path.read_text()
for seed in sys.argv[2:]:
    path.write_text(f"random_seed {seed}\\n{text}")
    loadModel(str(path), "t", True, True)
    next(path.parent.glob("*_counts.txt")).rename(path.with_name(seed))
"""

State = tuple[int, ...]


@dataclass(frozen=True)
class Case:
    """A model, and its master equation: `moves` gives each state that a state leads to, with the propensity."""

    antimony: str
    t_end: float
    start: dict[str, int]
    moves: Callable[..., list[tuple[State, float]]]
    most: int = 150  # No count gets near this.
    diffusion: float | None = None


CASES = {
    "michaelis-menten": Case(
        antimony="r: S => P; 10*S/(30 + S); S = 100; P = 0",
        t_end=5,
        start={"S": 100, "P": 0},
        moves=lambda s, p: [((s - 1, p + 1), 10 * s / (30 + s))],
    ),
    "hill": Case(
        antimony="species X = 30, P = 0; r: => P; 20*X^2/(30^2 + X^2)",
        t_end=5,
        start={"P": 0},
        moves=lambda p: [((p + 1,), 10.0)],
    ),
    "three-reactants": Case(
        antimony="r: A + B + C => P; 2e-4*A*B*C; A = 50; B = 50; C = 50; P = 0",
        t_end=2,
        start={"A": 50, "P": 0},
        moves=lambda a, p: [((a - 1, p + 1), 2e-4 * a**3)],
    ),
    "trimer": Case(
        antimony="species M = 0, T = 0; make: => M; 10; assemble: 3 M => T; 0.002*M^3; split: T => 3 M; 0.5*T;"
        "decay: M => ; M",
        t_end=5,
        start={"M": 0, "T": 0},
        moves=lambda m, t: [
            ((m + 1, t), 10.0),
            ((m - 3, t + 1), 0.002 * m * (m - 1) * (m - 2)),
            ((m + 3, t - 1), 0.5 * t),
            ((m - 1, t), m),
        ],
        most=45,
    ),
    "switch": Case(
        antimony="species X = 15; basal: => X; 4; feedback: => X; 40*X^2/(25^2 + X^2); decay: X => ; X",
        t_end=5,
        start={"X": 15},
        moves=lambda x: [((x + 1,), 4 + 40 * x**2 / (25**2 + x**2)), ((x - 1,), x)],
    ),
}
# These are at the diffusion limit, to set the stated bias beside the measured one.
AT_THE_LIMIT = {
    "slow-hill": replace(CASES["hill"], diffusion=1.0),
    "slow-switch": replace(CASES["switch"], diffusion=1.0),
    "repression": Case(
        antimony="species P = 0; make: => P; 40/(1 + (P/10)^2); decay: P => ; P",
        t_end=2,
        start={"P": 0},
        moves=lambda p: [((p + 1,), 40 / (1 + (p / 10) ** 2)), ((p - 1,), p)],
    ),
    "fast-binding": Case(
        antimony="species A = 50, B = 50, C = 0; bind: A + B => C; 20*A*B; unbind: C => A + B; 10*C",
        t_end=0.05,
        start={"A": 50},
        moves=lambda a: [((a - 1,), 20 * a * a), ((a + 1,), 10 * (50 - a))],
    ),
}


def exact_moments(case: Case) -> np.ndarray:
    """Return the mean and then the deviation of each species at each of the `ROWS`."""
    states = [tuple(case.start.values())]
    numbers = {states[0]: 0}
    entries = []
    for source, state in enumerate(states):  # The list grows on the way.
        for successor, rate in case.moves(*state):
            if rate > 0 and max(successor) <= case.most:
                if successor not in numbers:
                    numbers[successor] = len(states)
                    states.append(successor)
                entries += [(rate, numbers[successor], source), (-rate, source, source)]
    rates, rows, columns = zip(*entries, strict=True)
    generator = coo_array((rates, (rows, columns)), shape=(len(states), len(states)), dtype=float).tocsc()
    at_start = np.eye(1, len(states))[0]
    probabilities = np.array([expm_multiply(generator * case.t_end * row / 100, at_start) for row in ROWS])
    counts = np.array(states, dtype=float)
    means = probabilities @ counts
    return np.stack([means, np.sqrt(probabilities @ counts**2 - means**2)])


def counts_in_smoldyn(configuration: str, seeds: range) -> dict[str, np.ndarray]:
    """Run a configuration with each seed, and return each column of its counts by run and row."""

    def tables(some_seeds: range) -> list[np.ndarray]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.txt")
            path.write_text(configuration)
            command = [sys.executable, "-c", _RUN_SMOLDYN, str(path), *map(str, some_seeds)]
            done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
            assert done.returncode == 0 and "ERROR" not in done.stdout, done.stdout[-1000:] + done.stderr
            return [np.genfromtxt(path.with_name(str(seed)), names=True) for seed in some_seeds]

    with ThreadPoolExecutor(PROCESSES) as pool:
        parts = pool.map(tables, [seeds[first::PROCESSES] for first in range(PROCESSES)])
        runs = [table for part in parts for table in part]
    return {name: np.array([table[name] for table in runs]) for name in runs[0].dtype.names or ()}


def gaps_and_errors(case: Case, counts: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the signed gaps from the `exact_moments`, and their standard errors. Both are shares of those moments."""
    samples = np.stack([counts[name][:, ROWS] for name in case.start], axis=2)
    mean, deviation = samples.mean(axis=0), samples.std(axis=0, ddof=1)
    spreads = np.stack([deviation, ((samples - mean) ** 2).std(axis=0) / (2 * deviation)])
    exact = exact_moments(case)
    return np.stack([mean, deviation]) / exact - 1, spreads / np.sqrt(len(samples)) / exact


def is_within_tolerance(gaps: np.ndarray, errors: np.ndarray) -> bool:
    """Return whether every gap is within the tolerance plus its sampling error."""
    return bool((np.abs(gaps) <= TOLERANCE + STANDARD_ERRORS * errors).all())


def with_plain_constants(configuration: str) -> str:
    """Return the peer of a configuration, which leaves the radii and the placement of products to Smoldyn."""
    plain = re.sub(r"\nbinding_radius .*\nreaction_probability \S+ ([^*]+)\*.*", r" \1", configuration)
    return re.sub(r"\nproduct_placement .*", "", plain)


def measure(case: Case, configuration: str, runs: int) -> float:
    """Print the worst gaps of a configuration's runs, and return the seconds that one run takes."""
    began = time.perf_counter()
    counts = counts_in_smoldyn(configuration, range(1, runs + 1))
    seconds = (time.perf_counter() - began) * PROCESSES / runs
    gaps, errors = gaps_and_errors(case, counts)
    worst = []
    for name, of_statistic, their_errors in zip(("mean", "deviation"), gaps, errors, strict=True):
        index = np.abs(of_statistic).argmax()
        worst.append(f"{name} {of_statistic.flat[index]:+.1%} ± {their_errors.flat[index]:.1%}")
    outcome = "within" if is_within_tolerance(gaps, errors) else "BEYOND"
    print(f"{runs} runs of {seconds:.2f} s; worst {', '.join(worst)}; {outcome} the tolerance", flush=True)
    return seconds


def main() -> None:
    """Measure the models that the command line names, or else all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=[*CASES, *AT_THE_LIMIT])
    parser.add_argument("--runs", type=int, default=1000)
    arguments = parser.parse_args()
    for name in arguments.models:
        case = (CASES | AT_THE_LIMIT)[name]
        result = convert(case.antimony, for_="smoldyn", t_end=case.t_end, diffusion=case.diffusion)
        assert result.smoldyn
        codes = sorted({each.code for each in result.diagnostics if each.severity == "warning"})
        print(f"{name}: {result.smoldyn}; warnings: {', '.join(codes) or 'none'}")
        print("  ours: ", end="")
        seconds = measure(case, result.smoldyn.text, arguments.runs)
        if name in CASES:
            print("  peer: ", end="")
            peer_seconds = measure(case, with_plain_constants(result.smoldyn.text), arguments.runs // 4)
            print(f"  ours takes {seconds / peer_seconds:.2f} times as long")


if __name__ == "__main__":
    main()
