"""The stationary distribution by the elimination of Grassmann, Taksar and Heyman.

It never subtracts, so it stays accurate where a chain switches between modes too rarely for LU to see.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import sparse
from scipy.sparse import csgraph

# These rules of thumb limit the multiplications (states times the band squared) and the memory (states times the band,
# at 16 bytes each, so 800 MB).
_MOST_WORK, _MOST_CELLS = 3e9, 5e7


def _banded_zeros(state_count: int, band: int) -> np.ndarray:
    """Return a square matrix that stores only the cells within `band` of its diagonal. No other may be touched."""
    storage = np.zeros((state_count + 1) * (2 * band + 1))
    return as_strided(
        storage, shape=(state_count, state_count), strides=(2 * band * storage.itemsize, storage.itemsize)
    )


def stationary_distribution(generator: sparse.csr_array) -> np.ndarray | None:
    """Return the stationary distribution of the generator of one closed class, or None if that is too large."""
    state_count = generator.shape[0]
    flows = sparse.csr_matrix(generator, dtype=float)
    order = csgraph.reverse_cuthill_mckee(flows)
    cells = sparse.coo_array(flows[order][:, order])
    band = max(1, int(np.abs(cells.row - cells.col).max(initial=0)))
    if state_count * band**2 > _MOST_WORK or state_count * band > _MOST_CELLS:
        return None
    rates = _banded_zeros(state_count, band)
    rates[cells.col, cells.row] = cells.data  # Unlike the generator, it has a row for each source.
    # A long double has the range for a tail hundreds of decades below a mode.
    weights = np.ones(state_count, np.longdouble)
    with np.errstate(all="ignore"):
        # The states are removed from the last one down, and the paths through each are added to those that remain.
        for state in range(state_count - 1, 0, -1):
            near = slice(max(0, state - band), state)
            rates[near, state] /= rates[state, near].sum()
            rates[near, near] += np.outer(rates[near, state], rates[state, near])
        for state in range(1, state_count):
            near = slice(max(0, state - band), state)
            weights[state] = weights[near] @ rates[near, state]
        return (weights / weights.sum()).astype(float)[np.argsort(order)]
