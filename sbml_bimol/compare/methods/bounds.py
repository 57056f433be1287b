"""Confidence bounds on the ℓ1 distance between two sampled distributions.

The distance between two histograms is too large on average, because noise adds to it in every bin. That makes
it safe for an upper bound. A lower bound must get rid of the bias.
"""

import math
from dataclasses import replace

import numpy as np

from sbml_bimol.compare.result import Comparison
from sbml_bimol.engines.fast.error_bound import SlowScaleErrorBound
from sbml_bimol.engines.marginal import Marginal


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1.0)


def independent_bounds(original: Marginal, converted: Marginal, risk: float) -> tuple[float, float]:
    """For one sample a run, in two groups of runs. Each bound holds with chance 1 − risk, at any sample size."""
    p, q = (marginal.weights for marginal in original.aligned(converted))
    gap = _shares(p.sum(axis=0)) - _shares(q.sum(axis=0))
    # McDiarmid: one run moves the distance by at most 2/n.
    upper = np.abs(gap).sum() + math.sqrt(2 * (1 / p.sum() + 1 / q.sum()) * math.log(1 / risk))
    # Dvoretzky, Kiefer and Wolfowitz: the distance is at least twice the largest gap between the two CDFs.
    slack = sum(math.sqrt(math.log(8 / risk) / (2 * weights.sum())) for weights in (p, q))
    lower = 2 * (np.abs(np.cumsum(gap)).max() - slack)
    # One half picks the bins where p seems larger. The other measures the excess there, without bias (Hoeffding).
    for picks, measures in ((0, 1), (1, 0)):
        if (n := p[measures].sum()) and (m := q[measures].sum()):
            chosen = _shares(p[picks]) > _shares(q[picks])
            excess = p[measures, chosen].sum() / n - q[measures, chosen].sum() / m
            lower = max(lower, 2 * (excess - math.sqrt((1 / n + 1 / m) * math.log(4 / risk) / 2)))
    return float(lower), float(upper)


def marginals_of(samples: np.ndarray) -> list[Marginal]:
    """One for each quantity in an array whose first axis is the run."""
    halves = np.arange(len(samples)) % 2
    return [Marginal.of(column[:, None], None, halves, 2) for column in samples.reshape(len(samples), -1).T]


def indistinguishable(some: np.ndarray, others: np.ndarray, risk: float) -> bool:
    """Whether no quantity is shown to differ between two sets of runs."""
    pairs = list(zip(marginals_of(some), marginals_of(others), strict=True))
    return all(independent_bounds(one, other, risk / len(pairs))[0] <= 0 for one, other in pairs)


def grouped_bounds(original: Marginal, converted: Marginal, risk: float, runs: int) -> tuple[float, float]:
    """For many correlated samples a run. Groups of runs are independent, and taken to be about normal."""
    from scipy.special import stdtrit

    p, q = (marginal.weights for marginal in original.aligned(converted))
    gaps = _shares(p) - _shares(q)
    groups, mean = len(gaps), gaps.mean(axis=0)
    deviations = gaps - mean
    # The distance is a signed sum over bins. Take the signs along which the groups scatter most.
    principal = np.linalg.svd(deviations, full_matrices=False)[2][:1]
    signs = np.sign(np.vstack([principal, mean]))
    spread = (deviations @ signs.T).std(axis=0, ddof=1).max() / math.sqrt(groups)
    bias = np.sqrt(deviations.var(axis=0, ddof=1) / groups).sum() * math.sqrt(2 / math.pi)
    # No scatter can show a rare kind of run that was never seen.
    margin = stdtrit(groups - 1, 1 - risk) * spread + 2 * math.log(1 / risk) / runs
    distance = float(np.abs(mean).sum())
    return distance - bias - margin, distance + margin


def runs_needed(tolerance: float, risk: float, breadth: float) -> float:
    """About how many runs `independent_bounds` needs to pass equal marginals. `breadth` is the sum of their √p."""
    return ((2 * math.sqrt(math.log(1 / risk)) + 2 * breadth / math.sqrt(math.pi)) / tolerance) ** 2


def widened(
    comparisons: list[Comparison], neglect: SlowScaleErrorBound, drift: float
) -> tuple[list[Comparison], float]:
    """Comparisons with a slow-scale process, as bounds for the full one. Also the most that was added."""
    result, most = [], 0.0
    for each in comparisons:
        assert isinstance(each.data, tuple)
        margin = drift + neglect.marginal_error(each.species, each.time, each.data[1])
        result.append(replace(each, lower=max(each.lower - margin, 0.0), upper=min(each.upper + margin, 2.0)))
        most = max(most, margin)
    return result, most
