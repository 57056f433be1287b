"""Confidence bounds on ℓ1 distances, from runs of the original that carry the converted model's likelihood ratio W.

Call d = 1 − min(W, 2) the deficit of a run; it lies between −1 and 1. For a set S of outcomes, the mean of d·1_S is at
least the probability that S loses in the converted model. The ℓ1 distance is twice that loss for the worst set. None
of the bounds assumes a shape, and all hold at any number of runs.
"""

import math

import numpy as np

LARGEST_WEIGHT = 2.0
# The bound of `margin` holds for any one stake between 0 and 1. A high one suits runs whose deficits are all tiny, and
# a low one suits many runs with larger deficits. The risk is divided among these, and the best one is taken.
_STAKES = (0.9, 0.3, 0.1, 0.03)


def capped_weights(log_weights: np.ndarray) -> np.ndarray:
    """A weight that is no number counts as zero, which can only widen the bounds."""
    return np.nan_to_num(np.exp(np.minimum(log_weights, math.log(LARGEST_WEIGHT))))


def margin(runs: int, squares: float, risk: float) -> float:
    """How far twice the sample mean of d·1_S, or of its negative, can be from twice its expectation, on one side.

    `squares` is the sum of d² over the runs. For y ≥ −1, ln(1 + λy) ≥ λy − ψy² with ψ = −ln(1 − λ) − λ (Fan, Grama
    and Liu, 2015). That gives a supermartingale, so by Ville's inequality the bound holds at every look at once.
    """
    surprise = math.log(len(_STAKES) / risk)
    return 2 * min(((-math.log1p(-stake) - stake) * squares + surprise) / stake for stake in _STAKES) / runs


def fewest_runs(tolerance: float, risk: float) -> float:
    """With fewer, not even a perfect conversion passes: a rare state with a large error could have been missed."""
    return margin(1, 0.0, risk) / tolerance


def distance(deficits: np.ndarray, runs: int) -> float:
    """From the sum of d over the runs with each outcome. No set of outcomes loses more in the sample."""
    return float(2 * np.maximum(deficits, 0.0).sum() / runs)


def lower_bound(halves: np.ndarray, runs: int, squares: float, risk: float) -> float:
    """`halves` has the sums of d by outcome, for each half of the runs. One half picks a set, the other measures it.

    The sets are those that seem to gain probability, because a capped weight can only understate a gain.
    """
    gains = []
    for picks, measures in (halves, halves[::-1]):
        gains.append(-measures[picks < 0].sum())
        # In a wide marginal single outcomes are too noisy to pick, but all those below or above some count are not.
        below, above = np.cumsum(picks), np.cumsum(picks[::-1])
        tail = slice(below.argmin() + 1) if below.min() <= above.min() else slice(-above.argmin() - 1, None)
        gains.append(-measures[tail].sum())
    half = (runs + 1) // 2
    return float(2 * max(gains) / half - margin(half, squares, risk / len(gains)))
