"""The stationary distribution by the elimination of Grassmann, Taksar and Heyman.

It never subtracts, so it stays accurate where a chain switches between modes too rarely for LU to see.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import sparse
from scipy.sparse import csgraph

_MOST_WORK = 3e9
_MOST_CELLS = 5e7


def balance(matrix: sparse.csr_array) -> np.ndarray | None:
    """For the generator of one closed class, with a column for each state that is left. None if too large."""
    size = matrix.shape[0]
    flows = sparse.csr_matrix(matrix, dtype=float)
    order = csgraph.reverse_cuthill_mckee(flows)
    cells = sparse.coo_array(flows[order][:, order])
    band = max(1, int(np.abs(cells.row - cells.col).max(initial=0)))
    if size * band**2 > _MOST_WORK or size * band > _MOST_CELLS:
        return None
    # A square view of band storage; only cells within the band are touched.
    rates = as_strided(np.zeros((size + 1) * (2 * band + 1)), (size, size), (16 * band, 8))
    rates[cells.col, cells.row] = cells.data
    weights = np.ones(size, np.longdouble)  # For its range: a tail can lie hundreds of decades below a mode.
    with np.errstate(all="ignore"):
        for state in range(size - 1, 0, -1):
            near = slice(max(0, state - band), state)
            rates[near, state] /= rates[state, near].sum()
            rates[near, near] += np.outer(rates[near, state], rates[state, near])
        for state in range(1, size):
            near = slice(max(0, state - band), state)
            weights[state] = weights[near] @ rates[near, state]
        return (weights / weights.sum()).astype(float)[np.argsort(order)]
