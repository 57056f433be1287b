"""Confidence bounds on ℓ1 distances, from runs of the original that carry the converted model's likelihood ratio W.

Call d = 1 − min(W, 2) the deficit of a run; it lies between −1 and 1. For a set S of outcomes, the mean of d·1_S is at
least the probability that S loses in the converted model. The ℓ1 distance is twice that loss for the worst set. None
of the bounds assumes a shape, and all hold at any number of runs.

Throughout, `risk` is the probability with which a bound may be wrong, and `squared_deficits` is the sum of d² over
the runs.
"""

import math

import numpy as np

# Weights are capped here. It is the largest cap that keeps the deficit at −1 or above, as `margin` needs it.
_LARGEST_WEIGHT = 2.0
# The bound of `margin` holds for any one stake λ between 0 and 1. A high one suits runs whose deficits are all tiny,
# and a low one suits many runs with larger deficits. The risk is divided among these, and the best one is taken.
_STAKES = (0.9, 0.3, 0.1, 0.03)


def capped_weights(log_weights: np.ndarray) -> np.ndarray:
    """Return min(W, 2) for each log W. A weight that is no number counts as zero, which can only widen the bounds."""
    return np.nan_to_num(np.exp(np.minimum(log_weights, math.log(_LARGEST_WEIGHT))))


def margin(runs: int, squared_deficits: float, risk: float) -> float:
    """Return how far twice the sample mean of d·1_S, or of its negative, can be from its expectation, on one side.

    For y ≥ −1, ln(1 + λy) ≥ λy − ψy² with ψ = −ln(1 − λ) − λ (Fan, Grama and Liu, 2015). That gives a
    supermartingale, so by Ville's inequality the bound holds at every look at the data at once.
    """
    log_threshold = math.log(len(_STAKES) / risk)
    margins_of_sum = []
    for stake in _STAKES:
        psi = -math.log1p(-stake) - stake
        margins_of_sum.append((psi * squared_deficits + log_threshold) / stake)
    return 2 * min(margins_of_sum) / runs


def fewest_runs(tolerance: float, risk: float) -> float:
    """Return the number of runs below which not even a perfect conversion passes.

    With fewer, a rare state with a large error could have been missed.
    """
    return margin(runs=1, squared_deficits=0.0, risk=risk) / tolerance


def distance(deficits: np.ndarray, runs: int) -> float:
    """Return the sampled ℓ1 distance, given the sum of d over the runs with each outcome.

    It is twice the loss of the outcomes whose sum is positive. No set of outcomes loses more in the sample.
    """
    return float(2 * np.maximum(deficits, 0.0).sum() / runs)


def lower_bound(deficits_by_half: np.ndarray, runs: int, squared_deficits: float, risk: float) -> float:
    """Return a lower bound on the ℓ1 distance, given the sums of d with a row for each half of the runs.

    The columns are the outcomes, in order. One half of the runs picks a set of outcomes, and the other measures it. The
    sets are those that seem to gain probability, because a capped weight can only understate a gain. The result may be
    negative.
    """
    gains = []
    for picking, measuring in (deficits_by_half, deficits_by_half[::-1]):
        gains.append(-measuring[picking < 0].sum())
        gains.append(-measuring[_tail_with_largest_gain(picking)].sum())
    runs_per_half = (runs + 1) // 2
    return float(2 * max(gains) / runs_per_half - margin(runs_per_half, squared_deficits, risk / len(gains)))


def _tail_with_largest_gain(deficits: np.ndarray) -> slice:
    """Return the outcomes up to some count, or from some count on, whose deficits have the most negative sum.

    In a wide marginal single outcomes are too noisy to pick, but such tails are not.
    """
    lower_tails = np.cumsum(deficits)
    upper_tails = np.cumsum(deficits[::-1])
    if lower_tails.min() <= upper_tails.min():
        return slice(lower_tails.argmin() + 1)
    return slice(-upper_tails.argmin() - 1, None)
