"""Stiff continuous-time Markov chains: the distribution at given times, and in the long run."""

import math
import time
from concurrent.futures import Future
from functools import cache
from threading import TIMEOUT_MAX, Thread
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from sbml_bimol.cores import NATIVE_THREAD
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.cme import gth
from sbml_bimol.errors import OutOfTimeError, UnsupportedError

# One pole serves rational approximations of exp of orders 7 and 5, and both are L-stable with it.
_POLE = 0.2
_STAGES = (8, 6)
_MOST_STEPS = 4096
_BACKGROUND_STATES = 5000  # Fewer are factorised within a second or two, however they are linked.
_MOST_JUMPS = 1e13


def generator(source: np.ndarray, target: np.ndarray, rate: np.ndarray, size: int) -> sparse.csr_array:
    """Columns add up to zero in extended precision, since a slow rate must survive beside a fast one."""
    wide = rate.astype(np.longdouble)
    cells = (np.concatenate([wide, -wide]), (np.concatenate([target, source]), np.concatenate([source, source])))
    return sparse.csr_array(cells, shape=(size, size))


class _SingularError(UnsupportedError):
    pass


class _Solver:
    """Sparse LU of an M-matrix, which needs no pivoting and keeps tiny probabilities accurate."""

    def __init__(self, matrix: sparse.csr_array, allowance: Allowance) -> None:
        self._matrix = matrix
        narrow = sparse.csc_array(matrix, dtype=float)
        self._allowance, self._task = allowance, f"the master equation, with {matrix.shape[0]:,} states,"
        allowance.spend(_predicted_seconds(narrow) if matrix.shape[0] > 2000 else 1e-3, self._task)
        done: Future[Any] = Future()

        def factorise() -> None:
            try:
                done.set_result(splu(narrow, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}))
            except (RuntimeError, MemoryError) as error:
                done.set_exception(_SingularError(f"the master equation cannot be solved: {error}"))

        if matrix.shape[0] > _BACKGROUND_STATES:  # Neither Ctrl-C nor the clock reaches native code on this thread.
            # No daemon: Python must not shut down under it.
            Thread(target=factorise, name=NATIVE_THREAD).start()
        else:
            factorise()
        try:
            self._lu = done.result(min(max(allowance.deadline - time.monotonic(), 0.0), TIMEOUT_MAX))
        except TimeoutError:
            raise OutOfTimeError(f"{self._task} does not fit the time budget") from None

    def solve(self, right: np.ndarray, refinements: int) -> np.ndarray:
        self._allowance.spend((1 + refinements) * (2e-5 + 2e-9 * self._lu.nnz * right.size / len(right)), self._task)
        solution = self._lu.solve(right)
        for _ in range(refinements):
            correction = self._lu.solve((right - self._matrix @ solution.astype(np.longdouble)).astype(float))
            solution = solution + correction
            if np.abs(correction).sum() <= 1e-10 * np.abs(solution).sum():
                break
        return solution

    def most_jumps(self, exits: np.ndarray) -> float:
        """The most jumps that a walk takes, on average, before it drains. Rounding errors grow in proportion."""
        return float(np.abs(self._lu.solve(exits.astype(float), "T")).max())


def _predicted_seconds(matrix: sparse.csc_array) -> float:
    """Elimination costs about the cube of the widest cut through the state space."""
    pattern = sparse.csr_matrix(matrix != 0)
    pattern = pattern[np.ix_(*[np.flatnonzero(np.diff(pattern.indptr) < 500)] * 2)]  # Leave out the sinks.
    distance = csgraph.shortest_path(pattern, directed=False, unweighted=True, indices=0)
    far = int(np.argmax(np.nan_to_num(distance, posinf=0.0)))
    distance = csgraph.shortest_path(pattern, directed=False, unweighted=True, indices=far)
    width = float(np.bincount(distance[np.isfinite(distance)].astype(int)).max())
    return 1.5e-9 * width**3 + 4e-8 * width * matrix.shape[0]


@cache
def _weights(stages: int) -> np.ndarray:
    """c such that the sum of c[j]·(1 − pole·z)^−(j + 1) matches exp(z) as far as it can."""
    series = [[math.comb(j + k, k) for j in range(stages)] for k in range(stages)]
    return np.linalg.solve(np.array(series, float), [1 / (math.factorial(k) * _POLE**k) for k in range(stages)])


class Evolution:
    """Time stepping from state 0, over intervals of one length."""

    def __init__(self, matrix: sparse.csr_array, interval: float, allowance: Allowance) -> None:
        self._matrix, self._interval, self._allowance = matrix, interval, allowance
        self._solvers: dict[int, _Solver] = {}
        self._refinements = 0
        self._weights = np.zeros((max(_STAGES), len(_STAGES)))
        for column, stages in enumerate(_STAGES):
            self._weights[:stages, column] = _weights(stages)

    def _cross(self, start: np.ndarray, steps: int) -> tuple[np.ndarray, float]:
        """One interval by both approximations. The better result, and their difference."""
        if steps not in self._solvers:
            shifted = sparse.eye_array(len(start), format="csr") - self._matrix * (_POLE * self._interval / steps)
            self._solvers[steps] = _Solver(shifted, self._allowance)
        current = start[:, None]
        for _ in range(steps):
            stage, current = current, np.zeros((len(start), len(_STAGES)))
            for weight in self._weights:
                stage = self._solvers[steps].solve(stage, self._refinements)
                current += stage * weight
        lost = abs(current[:, 0].sum() - start.sum())
        if lost > 1e-7 and not self._refinements:  # Rounding shows as lost mass.
            self._refinements = 3
            return self._cross(start, steps)
        return current[:, 0], float(np.abs(current[:, 0] - current[:, 1]).sum() + lost)

    def run(self, points: int, allowed: float) -> tuple[np.ndarray, float]:
        """The distribution after each interval, and an estimate of the ℓ1 error that aims at `allowed`."""
        results, total, steps = [np.eye(1, self._matrix.shape[0])[0]], 0.0, 1
        while len(results) <= points:
            result, error = self._cross(results[-1], steps)
            if error <= (allowed - total) / math.sqrt(points + 2 - len(results)):
                results.append(result)
                total += error
                steps = max(1, steps // 4) if error < 1e-3 * allowed or len(results) == 2 else steps
            elif (steps := 4 * steps) > _MOST_STEPS:
                raise UnsupportedError("the master equation's time steps do not converge")
        return np.array(results[1:]), total


class LongRun:
    """From state 0: each closed class in its own balance, weighted by the chance of ending up in it."""

    def __init__(self, matrix: sparse.csr_array, allowance: Allowance) -> None:
        self._matrix, self._allowance = matrix, allowance
        flows = sparse.coo_array(matrix, dtype=float)
        count, self._label = csgraph.connected_components(sparse.csr_matrix(flows), connection="strong")
        source, target = self._label[flows.col], self._label[flows.row]
        self._closed = np.ones(count, dtype=bool)
        self._closed[source[source != target]] = False
        self._transient = np.flatnonzero(~self._closed[self._label])

    def time_on_the_way(self, losses: np.ndarray) -> np.ndarray:
        """The mean time in each state before a closed class is reached, if states also drain at `losses`."""
        transient, stay = self._transient, np.zeros(len(losses))
        if len(transient):  # Then state 0 is the first of them.
            matrix = sparse.csr_array(sparse.diags_array(losses[transient]) - self._matrix[transient][:, transient])
            stay[transient] = _Solver(matrix, self._allowance).solve(np.eye(1, len(transient))[0], 8)
        return stay

    def distribution(self) -> tuple[np.ndarray, bool]:
        """And whether it can be trusted: rounding may have swallowed the slowest switch."""
        label, result = self._label, np.zeros(len(self._label))
        recurrent, chance = np.flatnonzero(self._closed[label]), self._closed.astype(float)
        if self._closed.sum() > 1:
            inflow = (self._matrix @ self.time_on_the_way(np.zeros(len(label)))).astype(float)
            chance = np.bincount(label[recurrent], inflow[recurrent], len(chance))
        within, sound = _balance(self._matrix[recurrent][:, recurrent], label[recurrent], self._allowance)
        result[recurrent] = within * chance[label[recurrent]]
        return result, sound and abs(result.sum() - 1) < 1e-6


def _balance(matrix: sparse.csr_array, label: np.ndarray, allowance: Allowance) -> tuple[np.ndarray, bool]:
    """The stationary distribution within each class, with one state of each pinned.

    Pinning an unlikely state makes the system nearly singular, so a first, rough solve finds the likely ones.
    """
    _, pinned, classes = np.unique(label, return_index=True, return_inverse=True)
    exits, weights = -matrix.diagonal(), np.ones(len(label))
    for rough in (True, False):
        # An extra way out of the pinned state, fed back in through the right-hand side, leaves the balance alone.
        drain = np.zeros(len(label), dtype=np.longdouble)
        drain[pinned] = np.where(exits[pinned] > 0, exits[pinned], 1.0)
        try:
            solver = _Solver(sparse.csr_array(sparse.diags_array(drain + exits * 1e-14 * rough) - matrix), allowance)
        except _SingularError:
            break
        weights = np.abs(solver.solve(drain.astype(float), 0 if rough else 8))
        weights /= np.bincount(classes, weights)[classes]
        if not rough and solver.most_jumps(exits) < _MOST_JUMPS:
            return weights, True
        order = np.lexsort((weights, classes))
        pinned = order[np.append(np.flatnonzero(np.diff(classes[order])), len(order) - 1)]
    for index in np.flatnonzero(np.bincount(classes) > 1):
        members = np.flatnonzero(classes == index)
        if (exact := gth.balance(matrix[members][:, members])) is None:
            return weights, False
        weights[members] = exact
    return weights, True
