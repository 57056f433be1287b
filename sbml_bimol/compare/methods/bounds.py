"""Confidence bounds on the ℓ1 distance between two distributions, from independent samples of each.

The distance between two histograms is too large on average, because noise adds to it in every bin. That makes
it safe for an upper bound. A lower bound must get rid of the bias.

Throughout, `risk` is the probability with which a bound may be wrong.

A slow-scale process is the converted model with its fast species taken out.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sbml_bimol.compare.result import Comparison
from sbml_bimol.engines.fast.error_bound import SlowScaleErrorBound
from sbml_bimol.engines.marginal import Marginal

# The ℓ1 distance between two distributions that have no outcome in common.
LARGEST_DISTANCE = 2.0


class Bounds(NamedTuple):
    """A lower and an upper bound on an ℓ1 distance. They may lie outside the range that a distance can have."""

    lower: float
    upper: float


def _frequencies(counts: np.ndarray) -> np.ndarray:
    """Return a histogram, or each row of a table of them, divided by its total. An empty one stays at zero."""
    return counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1.0)


def independent_bounds(original: Marginal, converted: Marginal, risk: float) -> Bounds:
    """Return bounds on the distance between two distributions, from histograms that have one sample of each run.

    Each histogram must keep its runs in two groups, as `marginals_of` does. Each bound holds with probability
    1 − risk, at any sample size.
    """
    # Both tables have a row for each half of the runs, and a column for each bin.
    p, q = (marginal.weights for marginal in original.aligned(converted))
    gap = _frequencies(p.sum(axis=0)) - _frequencies(q.sum(axis=0))
    # One of n runs moves the distance by at most 2/n, so McDiarmid's inequality gives the margin.
    upper = np.abs(gap).sum() + math.sqrt(2 * (1 / p.sum() + 1 / q.sum()) * math.log(1 / risk))

    # The lower bound is the best of three. The first takes half of the risk, and the other two a quarter each.
    # The distance is at least twice the largest gap between the two cumulative distributions, and the inequality of
    # Dvoretzky, Kiefer and Wolfowitz says how far each of those can be off.
    cumulative_margin = sum(math.sqrt(math.log(8 / risk) / (2 * counts.sum())) for counts in (p, q))
    lower = 2 * (np.abs(np.cumsum(gap)).max() - cumulative_margin)
    # One half of the runs picks the bins where p seems larger. The other half measures the excess there without bias,
    # and Hoeffding's inequality gives the margin.
    for picking, measuring in ((0, 1), (1, 0)):
        p_runs, q_runs = p[measuring].sum(), q[measuring].sum()
        if p_runs and q_runs:
            picked = _frequencies(p[picking]) > _frequencies(q[picking])
            excess = p[measuring, picked].sum() / p_runs - q[measuring, picked].sum() / q_runs
            margin = math.sqrt((1 / p_runs + 1 / q_runs) * math.log(4 / risk) / 2)
            lower = max(lower, 2 * (excess - margin))
    return Bounds(lower=float(lower), upper=float(upper))


def marginals_of(samples: np.ndarray) -> list[Marginal]:
    """Return a histogram of each quantity in an array whose first axis is the run.

    The even and the odd runs are kept in two groups, as `independent_bounds` needs them.
    """
    halves = np.arange(len(samples)) % 2
    columns = samples.reshape(len(samples), -1).T
    return [Marginal.of(column[:, None], weights=None, group=halves, groups=2) for column in columns]


def are_indistinguishable(samples: np.ndarray, other_samples: np.ndarray, risk: float) -> bool:
    """Return whether no quantity is shown to differ between two sets of runs. The first axis of each is the run.

    `risk` is the probability that some quantity seems to differ although none does. True is no proof that they are
    alike: with few runs, nothing can be shown.
    """
    pairs = list(zip(marginals_of(samples), marginals_of(other_samples), strict=True))
    return all(independent_bounds(first, second, risk / len(pairs)).lower <= 0 for first, second in pairs)


def grouped_bounds(original: Marginal, converted: Marginal, risk: float, runs: int) -> Bounds:
    """Return bounds on the distance between two distributions, from histograms that have many samples of each run.

    The samples of one run are correlated, but the groups of runs are independent. The margin comes from the scatter
    between the groups, which is taken to be about normal. `runs` counts the runs of one model in all groups. There must
    be at least two groups.
    """
    from scipy.special import stdtrit

    p, q = (marginal.weights for marginal in original.aligned(converted))
    gaps = _frequencies(p) - _frequencies(q)
    groups = len(gaps)
    mean_gap = gaps.mean(axis=0)
    deviations = gaps - mean_gap
    # The distance is a signed sum over the bins. Of two sets of signs, those of the first principal component and
    # those of the mean gap, the one along which the groups scatter most is taken.
    principal_component = np.linalg.svd(deviations, full_matrices=False)[2][:1]
    signs = np.sign(np.vstack([principal_component, mean_gap]))
    standard_error = (deviations @ signs.T).std(axis=0, ddof=1).max() / math.sqrt(groups)
    # Normal noise with a deviation of σ adds at most σ·√(2/π) to the mean absolute gap in a bin.
    bias = np.sqrt(deviations.var(axis=0, ddof=1) / groups).sum() * math.sqrt(2 / math.pi)
    # No scatter can show a rare kind of run that was never seen. Its probability is at most ln(1/risk)/runs.
    unseen = 2 * math.log(1 / risk) / runs
    student_quantile = stdtrit(groups - 1, 1 - risk)
    margin = student_quantile * standard_error + unseen
    distance = float(np.abs(mean_gap).sum())
    return Bounds(lower=distance - bias - margin, upper=distance + margin)


def runs_needed(tolerance: float, risk: float, breadth: float = 0.0) -> float:
    """Return about how many runs of each model `independent_bounds` needs to pass two equal marginals.

    `breadth` is the sum of √p over the bins, to which the bias of the sampled distance is proportional. Without it
    only the margin counts, and the result is the fewest runs with which any marginal can pass.
    """
    return ((2 * math.sqrt(math.log(1 / risk)) + 2 * breadth / math.sqrt(math.pi)) / tolerance) ** 2


def widen_for_slow_scale(
    comparisons: list[Comparison], error_bound: SlowScaleErrorBound, path_error: float
) -> tuple[list[Comparison], float]:
    """Widen the bounds of comparisons with a slow-scale process, so that they hold for the full process.

    Each is widened by the `path_error`, which adds up over a run, and by the error of its own marginal. Return the new
    comparisons, and the most by which one was widened. Widening lowers the lower bound and raises the upper one, within
    0 and 2. Each comparison's `data` must be its two marginals.
    """
    widened_comparisons = []
    largest_margin = 0.0
    for comparison in comparisons:
        assert isinstance(comparison.data, tuple)
        _, converted = comparison.data
        margin = path_error + error_bound.marginal_error(comparison.species, comparison.time, converted)
        lower = max(comparison.lower - margin, 0.0)
        upper = min(comparison.upper + margin, LARGEST_DISTANCE)
        widened_comparisons.append(replace(comparison, lower=lower, upper=upper))
        largest_margin = max(largest_margin, margin)
    return widened_comparisons, largest_margin
