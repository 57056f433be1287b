"""Sparse linear systems of the master equation, solved within an `Allowance`."""

import time
from concurrent.futures import Future
from threading import TIMEOUT_MAX, Thread
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from sbml_bimol.cores import NATIVE_THREAD_NAME
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.errors import OutOfTimeError, UnsupportedError

# More states than this are factorised on a thread. Fewer take a second or two at most, however they are linked.
_BACKGROUND_STATES = 5000

# These rough estimates of work, in seconds, decide which models the master equation declines.
# Factorising up to `_SMALL_STATES` states counts as a flat amount, as it is not worth predicting.
_SMALL_STATES, _SMALL_SECONDS = 2000, 1e-3
# A larger factorisation costs the first for the cube of its widest cut, and the second for that cut times the states.
_SECONDS_PER_CUBED_WIDTH, _SECONDS_PER_BAND_CELL = 1.5e-9, 4e-8
# A solve has a fixed cost, and one for each entry of the factors and column of the right-hand side.
_SECONDS_PER_SOLVE, _SECONDS_PER_ENTRY = 2e-5, 2e-9

# A row with this many entries is taken for a sink, which would be a short cut through the state space. It is a rule
# of thumb: an ordinary state has at most one entry for each jump, and its own.
_ENTRIES_OF_A_SINK = 500

# Refinement ends once it changes the solution by this share. It is a rule of thumb, far below any accuracy asked for.
_NEGLIGIBLE_CORRECTION = 1e-10


class SingularError(UnsupportedError):
    """A matrix could not be factorised, because it is singular in double precision or does not fit in memory."""


class SparseLU:
    """The LU factors of an M-matrix, which needs no pivoting and so keeps tiny probabilities accurate.

    The factors are in double precision. The matrix is kept in extended precision, for refining solutions. Creating it
    spends from the allowance, and may raise `SingularError`.
    """

    def __init__(self, matrix: sparse.csr_array, allowance: Allowance) -> None:
        state_count = matrix.shape[0]
        self._matrix = matrix
        self._allowance = allowance
        self._task = f"the master equation, with {state_count:,} states,"
        in_doubles = sparse.csc_array(matrix, dtype=float)
        allowance.spend(
            _seconds_to_factorise(in_doubles) if state_count > _SMALL_STATES else _SMALL_SECONDS, self._task
        )
        try:
            self._factors = _factorise(in_doubles, allowance.deadline)
        except TimeoutError:
            raise OutOfTimeError(f"{self._task} does not fit the time budget") from None

    def solve(self, right_side: np.ndarray, refinements: int) -> np.ndarray:
        """Return the solution for one or more columns, improved by up to so many steps of iterative refinement."""
        seconds = _SECONDS_PER_SOLVE + _SECONDS_PER_ENTRY * self._factors.nnz * right_side.size / len(right_side)
        self._allowance.spend((1 + refinements) * seconds, self._task)
        solution = self._factors.solve(right_side)
        for _ in range(refinements):
            residual = right_side - self._matrix @ solution.astype(np.longdouble)
            correction = self._factors.solve(residual.astype(float))
            solution = solution + correction
            if np.abs(correction).sum() <= _NEGLIGIBLE_CORRECTION * np.abs(solution).sum():
                break
        return solution

    def most_jumps_before_draining(self, exit_rates: np.ndarray) -> float:
        """Return the mean number of jumps before a walk drains, from the worst start. Rounding errors grow with it."""
        return float(np.abs(self._factors.solve(exit_rates.astype(float), "T")).max())


def _factorise(matrix: sparse.csc_array, deadline: float) -> Any:
    """Return SuperLU's factors of a matrix. Raise `TimeoutError` if a large one is not done by the deadline.

    `deadline` is a `time.monotonic()` value. A failed factorisation raises `SingularError`.
    """
    factors: Future[Any] = Future()

    def run() -> None:
        try:
            factors.set_result(splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}))
        except (RuntimeError, MemoryError) as error:
            factors.set_exception(SingularError(f"the master equation cannot be solved: {error}"))

    if matrix.shape[0] > _BACKGROUND_STATES:
        # Neither Ctrl-C nor the clock would reach native code on the calling thread.
        # The new one is no daemon, because Python must not shut down under it.
        Thread(target=run, name=NATIVE_THREAD_NAME).start()
    else:
        run()
    return factors.result(min(max(deadline - time.monotonic(), 0.0), TIMEOUT_MAX))


def _seconds_to_factorise(matrix: sparse.csc_array) -> float:
    """Predict the work of a factorisation, which is about the cube of the widest cut through the state space.

    A cut is taken to be all states at the same distance from one far end of that space.
    """
    links = sparse.csr_matrix(matrix != 0)
    not_sinks = np.flatnonzero(np.diff(links.indptr) < _ENTRIES_OF_A_SINK)
    links = links[np.ix_(not_sinks, not_sinks)]
    distances = csgraph.shortest_path(links, directed=False, unweighted=True, indices=0)
    far_end = int(np.argmax(np.nan_to_num(distances, posinf=0.0)))
    distances = csgraph.shortest_path(links, directed=False, unweighted=True, indices=far_end)
    width = float(np.bincount(distances[np.isfinite(distances)].astype(int)).max())
    return _SECONDS_PER_CUBED_WIDTH * width**3 + _SECONDS_PER_BAND_CELL * width * matrix.shape[0]
