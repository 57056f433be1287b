"""The distribution of a stiff continuous-time Markov chain at given times.

A step applies a rational approximation of the matrix exponential. All its poles are the same, so one sparse LU serves
every step of one length, and the cost does not grow with the fastest rate.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.cme.sparse_lu import SparseLU
from sbml_bimol.errors import UnsupportedError

# With these numbers of stages, the approximations have orders 7 and 5. Both are L-stable with this pole.
_STAGES, _POLE = (8, 6), 0.2

# These rules of thumb set the number of steps in an interval. It changes by a large factor, as each number needs its
# own LU. It falls after an interval that used less than a small share of the allowed error.
_STEP_FACTOR, _MOST_STEPS, _SMALL_SHARE_OF_ERROR = 4, 4096, 1e-3

# Rounding shows as lost probability. Once an interval loses more than this, each solve gets so many refinements.
# Both are rules of thumb.
_TOLERATED_LOSS, _REFINEMENTS = 1e-7, 3


class Estimate(NamedTuple):
    """Some probabilities, and an estimate of their error in ℓ1."""

    probabilities: np.ndarray
    error: float


@cache
def _stage_weights(stages: int) -> np.ndarray:
    """Return the c for which the sum of c[j]·(1 − pole·z)^−(j + 1) matches the series of exp(z) as far as it can."""
    series = [[math.comb(j + k, k) for j in range(stages)] for k in range(stages)]
    return np.linalg.solve(np.array(series, float), [1 / (math.factorial(k) * _POLE**k) for k in range(stages)])


class TimeStepper:
    """This class follows a chain from state 0 over intervals of one length, and keeps its LUs between calls."""

    def __init__(self, generator: sparse.csr_array, interval: float, allowance: Allowance) -> None:
        self._generator = generator
        self._interval = interval
        self._allowance = allowance
        self._lu_by_steps: dict[int, SparseLU] = {}
        self._refinements = 0
        self._weights = np.zeros((max(_STAGES), len(_STAGES)))  # By stage and approximation.
        for column, stages in enumerate(_STAGES):
            self._weights[:stages, column] = _stage_weights(stages)

    def _cross_interval(self, start: np.ndarray, steps: int) -> Estimate:
        """Return the distribution one interval later, by the better approximation. The other one gives the error."""
        if steps not in self._lu_by_steps:
            identity = sparse.eye_array(len(start), format="csr")
            shifted = identity - self._generator * (_POLE * self._interval / steps)
            self._lu_by_steps[steps] = SparseLU(shifted, self._allowance)
        current = start[:, None]
        for _ in range(steps):
            stage = current
            current = np.zeros((len(start), len(_STAGES)))
            for weights in self._weights:
                stage = self._lu_by_steps[steps].solve(stage, self._refinements)
                current += stage * weights
        better, worse = current[:, 0], current[:, 1]
        lost = abs(better.sum() - start.sum())
        if lost > _TOLERATED_LOSS and not self._refinements:
            self._refinements = _REFINEMENTS
            return self._cross_interval(start, steps)
        return Estimate(probabilities=better, error=float(np.abs(better - worse).sum() + lost))

    def run(self, intervals: int, allowed_error: float) -> Estimate:
        """Return the distribution after each interval, a row for each, with steps that aim at the allowed error.

        The error is summed over the intervals. Raise `UnsupportedError` if `_MOST_STEPS` in an interval do not suffice.
        """
        current = np.eye(1, self._generator.shape[0])[0]
        distributions: list[np.ndarray] = []
        total_error = 0.0
        steps = 1
        while len(distributions) < intervals:
            crossed = self._cross_interval(current, steps)
            intervals_left = intervals - len(distributions)
            if crossed.error <= (allowed_error - total_error) / math.sqrt(intervals_left + 1):
                current = crossed.probabilities
                distributions.append(current)
                total_error += crossed.error
                # The first interval starts from a single state, and so tends to need more steps than the rest.
                if crossed.error < _SMALL_SHARE_OF_ERROR * allowed_error or len(distributions) == 1:
                    steps = max(1, steps // _STEP_FACTOR)
            else:
                steps *= _STEP_FACTOR
                if steps > _MOST_STEPS:
                    raise UnsupportedError("the master equation's time steps do not converge")
        return Estimate(probabilities=np.array(distributions), error=total_error)
