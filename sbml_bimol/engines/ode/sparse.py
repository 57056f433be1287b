"""A rough integrator for pilot runs of very large mass-action networks.

libRoadRunner's dense Jacobian costs the cube of the number of species. This one is linear in the network's size.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import bicgstab

from sbml_bimol.engines.ode.integrator import CLOCK, Columns
from sbml_bimol.engines.solver_time import solver_call
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.values import InitialValues

_STEPS_PER_CALL = 24
_HALVINGS = 4


class SparseIntegrator:
    """Linearly implicit Euler steps. Coefficients and volumes must be constant."""

    def __init__(self, values: InitialValues, channels: Sequence[Channel]) -> None:
        self._values = values
        names = [name for name in values.network.species if name in values.network.free_species]
        self._index = index = {name: position for position, name in enumerate(names)}
        self._state = np.array([values(name) for name in names])
        self._k = np.array([values.of(channel.coefficient) for channel in channels])
        # A slot for each molecule that a channel takes; spare slots point at a constant 1.
        self._slots = np.full((len(channels), max(1, *(channel.order for channel in channels))), len(names))
        effect = [values.conversion_factor(name) / values.amount_per_value(name) for name in names]
        cells = []
        for column, channel in enumerate(channels):
            self._slots[column, : channel.order] = [index[s] for s, n in channel.reactants.items() for _ in range(n)]
            for sign, side in ((-1, channel.reactants), (1, channel.products)):
                cells += [(sign * n * effect[index[s]], index[s], column) for s, n in side.items() if s in index]
        data, rows, columns = zip(*cells, strict=True)
        self._change = sparse.csr_array((data, (rows, columns)), shape=(len(names), len(channels)))

    def _step(self, state: np.ndarray, step: float, halvings: int) -> np.ndarray:
        factors = np.append(state, 1.0)[self._slots]
        count, width = factors.shape
        slopes = np.stack([self._k * np.delete(factors, slot, 1).prod(1) for slot in range(width)], axis=1)
        gradient = sparse.csr_array(
            (slopes.ravel(), (np.repeat(np.arange(count), width), self._slots.ravel())), shape=(count, len(state) + 1)
        )
        matrix = sparse.eye_array(len(state), format="csr") - step * (self._change @ gradient[:, :-1])
        drift = step * (self._change @ (self._k * factors.prod(1)))
        size = np.abs(drift).max() or 1.0
        preconditioner = sparse.diags_array(1 / np.maximum(np.abs(matrix.diagonal()), 1.0))
        change, failed = bicgstab(matrix, drift / size, rtol=1e-5, maxiter=100, M=preconditioner)
        after = state + change * size
        if not failed and np.isfinite(after).all() and after.min() >= -0.01 * state.max():
            return np.maximum(after, 0.0)
        if not halvings:
            raise UnsupportedError("the sparse pilot solver stopped converging")
        return self._step(self._step(state, step / 2, halvings - 1), step / 2, halvings - 1)

    def advance(self, times: np.ndarray, names: Sequence[str]) -> Columns:
        """Values from the first time to the last, on a grid of its own."""
        grid = (np.geomspace if times[0] else np.linspace)(times[0], times[-1], _STEPS_PER_CALL + 1)
        states = [self._state]
        with np.errstate(all="ignore"):
            for step in np.diff(grid):
                with solver_call("the ODE solver"):
                    states.append(self._step(states[-1], step, _HALVINGS))
        self._state, table = states[-1], np.array(states).T
        return {CLOCK: grid} | {
            name: table[self._index[name]] if name in self._index else np.full(len(grid), self._values(name))
            for name in names
        }
