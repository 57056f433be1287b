"""The states that a system can reach within a box, and the transitions between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.propensities import changes, propensities
from sbml_bimol.engines.system import System
from sbml_bimol.errors import UnsupportedError

MAX_STATES = 400_000
_MAX_CELLS = 30_000_000  # States times reactions or species.


@dataclass(frozen=True)
class Transitions:
    """Those that leave the box have `target` −1, and cross `face`: 2i below bound i, 2i + 1 above it."""

    source: np.ndarray
    target: np.ndarray
    rate: np.ndarray
    face: np.ndarray


class StateSpace:
    """Grows from the initial state, which stays first. The box bounds each count, and each of the `sums` of counts."""

    def __init__(self, system: System, sums: Sequence[Mapping[str, float]] = ()) -> None:
        rows = [[weights.get(name, 0.0) for name in system.variables] for weights in sums]
        self._sums = np.array(rows).reshape(len(rows), len(system.variables)).T
        self.system, self._changes = system, changes(system)
        self.states = np.array([system.initial], dtype=float).reshape(1, -1)
        self.rates = propensities(system, self.states)
        start = self._position(self.states)[0]
        self.low, self.high = np.maximum(start - 2, 0), start + 2
        # A state's key is linear in its counts, so a neighbour's key is one addition away.
        # Two of a million states collide with a chance below 1e-7.
        self._weights = np.random.default_rng(0).integers(0, 2**64, len(system.variables), np.uint64) | np.uint64(1)
        self._steps = self._key(self._changes)
        self._known = set(self._key(self.states).tolist())
        self._edge = np.zeros(1, dtype=int)

    def _position(self, states: np.ndarray) -> np.ndarray:
        return np.hstack([states, states @ self._sums])

    def _key(self, states: np.ndarray) -> np.ndarray:
        return states.astype(np.int64).astype(np.uint64) @ self._weights

    def widen(self, faces: np.ndarray, growth: float = 0.4) -> None:
        """Far enough for at least one more jump."""
        longest_jump = np.abs(self._position(self._changes)).max(axis=0, initial=0)
        step = np.maximum(np.ceil(growth * (self.high - self.low)), longest_jump)
        self.low, self.high = np.maximum(self.low - step * faces[0::2], 0), self.high + step * faces[1::2]

    def explore(self, allowance: Allowance) -> None:
        """Add every state of the box that can be reached."""
        layers, rate_layers = [self.states], [self.rates]
        states, rates = self.states[self._edge], self.rates[self._edge]
        most = min(MAX_STATES, allowance.states, _MAX_CELLS // max(*self._changes.shape, 1))
        while len(states):
            source, jump = np.nonzero(rates)
            keys, first = np.unique(self._key(states)[source] + self._steps[jump], return_index=True)
            fresh = np.array([key not in self._known for key in keys.tolist()], dtype=bool)
            if fresh.sum() > 2 * most or len(self._known) > most:
                raise UnsupportedError(f"the master equation has too many states (over {len(self._known):,})")
            allowance.spend(1e-4 + 2e-5 * len(self.system.jumps) + 4e-7 * len(source), "the master equation")
            states = states[source[first[fresh]]] + self._changes[jump[first[fresh]]]
            position = self._position(states)
            inside = ((position >= self.low) & (position <= self.high)).all(axis=1)
            self._known.update(keys[fresh][inside].tolist())
            states = states[inside]
            rates = propensities(self.system, states)
            layers.append(states)
            rate_layers.append(rates)
        self.states, self.rates = np.vstack(layers), np.vstack(rate_layers)

    def transitions(self) -> Transitions:
        keys = self._key(self.states)
        order = np.argsort(keys)
        source, jump = np.nonzero(self.rates)
        wanted = keys[source] + self._steps[jump]
        target = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
        leaves = keys[target] != wanted
        beyond = self._position(self.states[source[leaves]] + self._changes[jump[leaves]])
        face = np.full(len(source), -1)
        if leaves.any():
            face[leaves] = np.stack([beyond < self.low, beyond > self.high], axis=2).reshape(len(beyond), -1).argmax(1)
        self._edge = np.unique(source[leaves])
        return Transitions(source, np.where(leaves, -1, target), self.rates[source, jump], face)
