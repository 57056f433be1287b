"""The distribution of a stiff continuous-time Markov chain in the long run."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.cme import gth
from sbml_bimol.engines.cme.sparse_lu import SingularError, SparseLU

# An accurate solve is refined up to this many times. It is a rule of thumb; refinement ends once it has converged.
_REFINEMENTS = 8

# Each jump of a walk adds a rounding error of about 1e-16. LU is trusted up to this many jumps, or an error of 1e-3.
_MOST_JUMPS = 1e13

# In a rough solve every state leaks this share of its exit rate. That is just enough to survive rounding, and keeps
# the matrix from being singular.
_ROUGH_LEAK = 1e-14

# A distribution is not trusted if its sum is this far from 1. It is a rule of thumb.
_TOLERATED_LOSS = 1e-6


class Stationary(NamedTuple):
    """Stationary probabilities, and whether they can be trusted: rounding may have swallowed the slowest switch."""

    probabilities: np.ndarray
    is_reliable: bool


class LongRun:
    """This class finds where a chain that starts in state 0 ends up, and how long it takes to get there.

    A class is a largest set of states that can all reach each other. It is closed if nothing leaves it, and the states
    of all other classes are transient.
    """

    def __init__(self, generator: sparse.csr_array, allowance: Allowance) -> None:
        self._generator = generator
        self._allowance = allowance
        flows = sparse.coo_array(generator, dtype=float)
        classes, self._class_of = csgraph.connected_components(sparse.csr_matrix(flows), connection="strong")
        source_class, target_class = self._class_of[flows.col], self._class_of[flows.row]
        self._is_closed = np.ones(classes, dtype=bool)
        self._is_closed[source_class[source_class != target_class]] = False
        self._transient = np.flatnonzero(~self._is_closed[self._class_of])

    def transient_times(self, loss_rates: np.ndarray | None = None) -> np.ndarray:
        """Return the mean time in each state before a closed class is reached, if states also drain at `loss_rates`."""
        transient = self._transient
        times = np.zeros(len(self._class_of))
        if len(transient):
            losses = np.zeros(len(transient)) if loss_rates is None else loss_rates[transient]
            matrix = sparse.csr_array(sparse.diags_array(losses) - self._generator[transient][:, transient])
            start = np.eye(1, len(transient))[0]  # State 0 reaches every state, so it is transient if any is.
            times[transient] = SparseLU(matrix, self._allowance).solve(start, _REFINEMENTS)
        return times

    def distribution(self) -> Stationary:
        """Return the stationary distribution of each closed class, weighted by the probability of ending up in it."""
        recurrent = np.flatnonzero(self._is_closed[self._class_of])
        classes = self._class_of[recurrent]
        chance_of_class = self._is_closed.astype(float)
        if self._is_closed.sum() > 1:
            inflow = (self._generator @ self.transient_times()).astype(float)
            chance_of_class = np.bincount(classes, inflow[recurrent], len(chance_of_class))
        within = _stationary_within_classes(self._generator[recurrent][:, recurrent], classes, self._allowance)
        probabilities = np.zeros(len(self._class_of))
        probabilities[recurrent] = within.probabilities * chance_of_class[classes]
        adds_up = abs(probabilities.sum() - 1) < _TOLERATED_LOSS
        return Stationary(probabilities, is_reliable=within.is_reliable and adds_up)


def _likeliest_states(probabilities: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Return the likeliest state of each class."""
    order = np.lexsort((probabilities, classes))
    last_of_each_class = np.append(np.flatnonzero(np.diff(classes[order])), len(order) - 1)
    return order[last_of_each_class]


def _stationary_within_classes(generator: sparse.csr_array, labels: np.ndarray, allowance: Allowance) -> Stationary:
    """Return the stationary distribution within each closed class. `labels` gives the class of each state.

    LU solves for it with one state of each class pinned. Pinning an unlikely state makes the system nearly singular, so
    a first, rough solve finds the likely ones. Where LU cannot be trusted, the slower `gth` takes over. If a class is
    too large for that too, the result is marked as not reliable.
    """
    _, pinned, classes = np.unique(labels, return_index=True, return_inverse=True)
    exit_rates = -generator.diagonal()
    probabilities = np.ones(len(labels))
    for rough in (True, False):
        # An extra way out of the pinned state, fed back in through the right-hand side, leaves the balance alone.
        drain = np.zeros(len(labels), dtype=np.longdouble)
        drain[pinned] = np.where(exit_rates[pinned] > 0, exit_rates[pinned], 1.0)
        losses = drain + exit_rates * _ROUGH_LEAK if rough else drain
        try:
            lu = SparseLU(sparse.csr_array(sparse.diags_array(losses) - generator), allowance)
        except SingularError:
            break
        probabilities = np.abs(lu.solve(drain.astype(float), 0 if rough else _REFINEMENTS))
        probabilities /= np.bincount(classes, probabilities)[classes]
        if not rough and lu.most_jumps_before_draining(exit_rates) < _MOST_JUMPS:
            return Stationary(probabilities, is_reliable=True)
        pinned = _likeliest_states(probabilities, classes)
    for large_class in np.flatnonzero(np.bincount(classes) > 1):
        members = np.flatnonzero(classes == large_class)
        exact = gth.stationary_distribution(generator[members][:, members])
        if exact is None:
            return Stationary(probabilities, is_reliable=False)
        probabilities[members] = exact
    return Stationary(probabilities, is_reliable=True)
