"""Integrate very large mass-action networks roughly, for their pilot runs.

libRoadRunner's dense Jacobian costs the cube of the number of species. This integrator's cost is linear
in the network's size.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import bicgstab

from sbml_bimol.engines.ode.integrator import CLOCK, Columns
from sbml_bimol.engines.solver_time import solver_call
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.values import InitialValues

# These numbers are rules of thumb. They favour speed over accuracy, since a pilot run needs only rough amounts.
_STEPS_PER_CALL = 24  # Each call of `advance` takes this many steps.
_MOST_HALVINGS = 4  # A step that fails is halved up to this many times.
_LINEAR_TOLERANCE = 1e-5  # The linear system of a step is solved to this relative residual.
_MOST_LINEAR_ITERATIONS = 100  # A step fails if its linear system needs more iterations than this.
_LARGEST_UNDERSHOOT = 0.01  # A step fails if it takes a species below zero by more than this share of the largest one.


class SparseIntegrator:
    """This integrator takes linearly implicit Euler steps. Coefficients and volumes must be constant.

    Its state has the value of each free species as formulas read it, which is an amount or a concentration. There must
    be a channel that has a free species among its reactants or products.
    """

    def __init__(self, values: InitialValues, channels: Sequence[Channel]) -> None:
        self._values = values
        names = [name for name in values.network.species if name in values.network.free_species]
        self._index = {name: position for position, name in enumerate(names)}
        self._state = np.array([values(name) for name in names])
        self._coefficients = np.array([values.of(channel.coefficient) for channel in channels])
        self._reactant_slots = _reactant_slots(channels, self._index)
        self._stoichiometry = _stoichiometry_matrix(values, channels, self._index)

    def advance(self, times: np.ndarray, names: Sequence[str]) -> Columns:
        """Return the values of some ids from the first of `times` to the last, on a grid of the integrator's own.

        The grid is even if it starts at time zero, and geometric otherwise. It goes on from the state of the last call.
        An id that is no free species keeps its initial value.
        """
        spacing = np.geomspace if times[0] else np.linspace
        grid = spacing(times[0], times[-1], _STEPS_PER_CALL + 1)
        states = [self._state]
        with np.errstate(all="ignore"):
            for duration in np.diff(grid):
                with solver_call("the ODE solver"):
                    states.append(self._step(states[-1], duration, _MOST_HALVINGS))
        self._state = states[-1]
        by_species = np.array(states).T
        return {CLOCK: grid} | {
            name: by_species[self._index[name]] if name in self._index else np.full(len(grid), self._values(name))
            for name in names
        }

    def _step(self, state: np.ndarray, duration: float, halvings_left: int) -> np.ndarray:
        """Return the state after one step, or after two of half the length if that fails.

        A step of length h solves (I - h J) change = h f, where f is the right-hand side of the ODE and J its Jacobian.
        Small negative values become 0. A step that fails with no halvings left raises `UnsupportedError`.
        """
        factors = np.append(state, 1.0)[self._reactant_slots]
        matrix = sparse.eye_array(len(state), format="csr") - duration * self._jacobian(factors)
        explicit_change = duration * (self._stoichiometry @ (self._coefficients * factors.prod(1)))
        scale = np.abs(explicit_change).max() or 1.0
        preconditioner = sparse.diags_array(1 / np.maximum(np.abs(matrix.diagonal()), 1.0))
        scaled_change, failed = bicgstab(
            matrix, explicit_change / scale, rtol=_LINEAR_TOLERANCE, maxiter=_MOST_LINEAR_ITERATIONS, M=preconditioner
        )
        after = state + scaled_change * scale
        if not failed and np.isfinite(after).all() and after.min() >= -_LARGEST_UNDERSHOOT * state.max():
            return np.maximum(after, 0.0)
        if not halvings_left:
            raise UnsupportedError("the sparse pilot solver stopped converging")
        halfway = self._step(state, duration / 2, halvings_left - 1)
        return self._step(halfway, duration / 2, halvings_left - 1)

    def _jacobian(self, factors: np.ndarray) -> sparse.csr_array:
        """Return the Jacobian of the ODE. `factors` has the value in each reactant slot of each channel."""
        channel_count, slot_count = factors.shape
        slopes = [self._coefficients * np.delete(factors, slot, 1).prod(1) for slot in range(slot_count)]
        rows = np.repeat(np.arange(channel_count), slot_count)
        # The slopes of a repeated reactant add up. The last column is that of the spare slots, and is dropped.
        rate_gradients = sparse.csr_array(
            (np.stack(slopes, axis=1).ravel(), (rows, self._reactant_slots.ravel())),
            shape=(channel_count, len(self._index) + 1),
        )
        return self._stoichiometry @ rate_gradients[:, :-1]


def _reactant_slots(channels: Sequence[Channel], index: Mapping[str, int]) -> np.ndarray:
    """Return a row for each channel, with the position in the state of each molecule that it takes.

    The spare slots of a row point just beyond the state, where a step appends a constant 1.
    """
    highest_order = max(channel.order for channel in channels)
    slots = np.full((len(channels), max(1, highest_order)), len(index))
    for row, channel in enumerate(channels):
        slots[row, : channel.order] = [index[name] for name, count in channel.reactants.items() for _ in range(count)]
    return slots


def _stoichiometry_matrix(
    values: InitialValues, channels: Sequence[Channel], index: Mapping[str, int]
) -> sparse.csr_array:
    """Return the matrix, by species and channel, that turns the channels' rates into the state's rate of change."""
    value_per_extent = {name: values.conversion_factor(name) / values.amount_per_value(name) for name in index}
    entries = []
    for column, channel in enumerate(channels):
        for sign, side in ((-1, channel.reactants), (1, channel.products)):
            for name, count in side.items():
                if name in index:
                    entries.append((sign * count * value_per_extent[name], index[name], column))
    changes, rows, columns = zip(*entries, strict=True)
    return sparse.csr_array((changes, (rows, columns)), shape=(len(index), len(channels)))
