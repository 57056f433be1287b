"""The states that a system can reach within a box, and the transitions between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.propensities import propensities, stoichiometric_matrix
from sbml_bimol.engines.system import System
from sbml_bimol.errors import UnsupportedError

# These rules of thumb limit the time and the memory. The cells are the states times the jumps or the variables,
# whichever are more, so a table of them takes at most 240 MB.
_MOST_STATES, _MOST_CELLS = 400_000, 30_000_000

# The box first reaches this far from the initial state, and a face usually moves out by this share of its width.
# Both are rules of thumb: a box that grows slowly is solved more often, and one that grows fast ends up too large.
_FIRST_REACH, USUAL_GROWTH = 2, 0.4

# These roughly estimate the seconds that a layer of states takes to explore: a fixed part, a part for each jump of the
# system, and one for each transition.
_SECONDS_PER_LAYER, _SECONDS_PER_JUMP, _SECONDS_PER_TRANSITION = 1e-4, 2e-5, 4e-7


@dataclass(frozen=True)
class Transitions:
    """Every jump that can fire in every state, with one entry for each in all four arrays."""

    source: np.ndarray
    target: np.ndarray  # It is −1 for a transition that leaves the box.
    rate: np.ndarray
    face: np.ndarray  # The face through which it leaves the box, or −1 if it stays inside.


def generator_matrix(source: np.ndarray, target: np.ndarray, rate: np.ndarray, state_count: int) -> sparse.csr_array:
    """Return the generator of a Markov chain on `state_count` states, with a column for each source.

    The columns add up to zero in extended precision, since a slow rate must survive beside a fast one.
    """
    precise_rate = rate.astype(np.longdouble)
    values = np.concatenate([precise_rate, -precise_rate])
    rows, columns = np.concatenate([target, source]), np.concatenate([source, source])
    return sparse.csr_array((values, (rows, columns)), shape=(state_count, state_count))


class StateSpace:
    """The states that can be reached from the initial one without leaving a box. They keep their order as it grows.

    The box has an axis for each variable, and then one for each of the weighted `sums` of counts. Axis i runs from
    `low[i]`, which is face 2i, to `high[i]`, which is face 2i + 1. `states` has a row for each state, with the initial
    one first, and `propensities` has the same rows and a column for each jump.
    """

    def __init__(self, system: System, sums: Sequence[Mapping[str, float]] = ()) -> None:
        self.system = system
        sum_weights = [[weights.get(name, 0.0) for name in system.variables] for weights in sums]
        self._sum_weights = np.array(sum_weights).reshape(len(sums), len(system.variables)).T
        self._changes = stoichiometric_matrix(system)
        self.states = np.array([system.initial], dtype=float).reshape(1, -1)
        self.propensities = propensities(system, self.states)
        start = self._coordinates(self.states)[0]
        self.low, self.high = np.maximum(start - _FIRST_REACH, 0), start + _FIRST_REACH
        # A state's key is linear in its counts, so a neighbour's key is one addition away.
        # Two of a million states collide with a chance below 1e-7.
        random_words = np.random.default_rng(0).integers(0, 2**64, len(system.variables), np.uint64)
        self._key_weights = random_words | np.uint64(1)
        self._key_changes = self._keys(self._changes)
        self._known_keys = set(self._keys(self.states).tolist())
        self._frontier = np.zeros(1, dtype=int)  # The states from which `explore` goes on.

    @property
    def faces(self) -> int:
        """The number of faces of the box."""
        return 2 * len(self.low)

    def _coordinates(self, states: np.ndarray) -> np.ndarray:
        """Return where some states lie on the axes of the box."""
        return np.hstack([states, states @ self._sum_weights])

    def _keys(self, states: np.ndarray) -> np.ndarray:
        """Return a 64-bit hash of each state."""
        return states.astype(np.int64).astype(np.uint64) @ self._key_weights

    def widen(self, faces: np.ndarray, growth: float = USUAL_GROWTH) -> None:
        """Move the faces in a mask outwards by a share of the box's width, and far enough for at least one jump.

        No face goes below zero. The states are added only by the next `explore`.
        """
        longest_jump = np.abs(self._coordinates(self._changes)).max(axis=0, initial=0)
        distance = np.maximum(np.ceil(growth * (self.high - self.low)), longest_jump)
        self.low = np.maximum(self.low - distance * faces[0::2], 0)
        self.high = self.high + distance * faces[1::2]

    def explore(self, allowance: Allowance) -> None:
        """Add every state of the box that can be reached, one layer of neighbours at a time.

        Raise `UnsupportedError` if they are too many.
        """
        state_layers, propensity_layers = [self.states], [self.propensities]
        states, rates = self.states[self._frontier], self.propensities[self._frontier]
        most_states = min(_MOST_STATES, allowance.states, _MOST_CELLS // max(*self._changes.shape, 1))
        while len(states):
            states = self._add_neighbours(states, rates, most_states, allowance)
            rates = propensities(self.system, states)
            state_layers.append(states)
            propensity_layers.append(rates)
        self.states, self.propensities = np.vstack(state_layers), np.vstack(propensity_layers)

    def _add_neighbours(
        self, states: np.ndarray, rates: np.ndarray, most_states: float, allowance: Allowance
    ) -> np.ndarray:
        """Return the unknown states in the box that are one jump from the given ones, and mark them as known."""
        source, jump = np.nonzero(rates)
        keys, first_with_key = np.unique(self._keys(states)[source] + self._key_changes[jump], return_index=True)
        is_new = np.array([key not in self._known_keys for key in keys.tolist()], dtype=bool)
        # Many of the new states may lie outside the box, so their limit is looser.
        if is_new.sum() > 2 * most_states or len(self._known_keys) > most_states:
            raise UnsupportedError(f"the master equation has too many states (the limit here is {most_states:,.0f})")
        work = _SECONDS_PER_LAYER + _SECONDS_PER_JUMP * len(self.system.jumps) + _SECONDS_PER_TRANSITION * len(source)
        allowance.spend(work, "the master equation")
        to_new = first_with_key[is_new]
        neighbours = states[source[to_new]] + self._changes[jump[to_new]]
        coordinates = self._coordinates(neighbours)
        inside = ((coordinates >= self.low) & (coordinates <= self.high)).all(axis=1)
        self._known_keys.update(keys[is_new][inside].tolist())
        return neighbours[inside]

    def transitions(self) -> Transitions:
        """Return the transitions of all states. The next `explore` goes on from those states that can leave the box."""
        keys = self._keys(self.states)
        order = np.argsort(keys)
        source, jump = np.nonzero(self.propensities)
        target_keys = keys[source] + self._key_changes[jump]
        target = order[np.minimum(np.searchsorted(keys[order], target_keys), len(keys) - 1)]
        leaves = keys[target] != target_keys
        face = np.full(len(source), -1)
        if leaves.any():
            outside = self._coordinates(self.states[source[leaves]] + self._changes[jump[leaves]])
            is_beyond_face = np.stack([outside < self.low, outside > self.high], axis=2).reshape(len(outside), -1)
            face[leaves] = is_beyond_face.argmax(axis=1)
        self._frontier = np.unique(source[leaves])
        return Transitions(
            source=source, target=np.where(leaves, -1, target), rate=self.propensities[source, jump], face=face
        )
