"""The states that a model passes through."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbml_bimol.engines.propensities import Formulas
from sbml_bimol.engines.system import System


@dataclass(frozen=True)
class VisitedStates:
    """A row for each visit. Its weight is the mean time spent there, so `weights @ rate` counts firings."""

    system: System
    states: np.ndarray
    times: np.ndarray
    weights: np.ndarray

    @staticmethod
    def along(system: System, times: np.ndarray, runs: np.ndarray) -> "VisitedStates":
        """`runs` holds the variables by run, time and variable."""
        edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
        weights = np.tile(np.diff(edges) / len(runs), len(runs))
        return VisitedStates(system, runs.reshape(len(weights), -1), np.tile(times, len(runs)), weights)

    @staticmethod
    def joined(parts: Sequence["VisitedStates"]) -> "VisitedStates":
        columns = zip(*((part.states, part.times, part.weights) for part in parts), strict=True)
        return VisitedStates(parts[0].system, *map(np.concatenate, columns))

    @property
    def formulas(self) -> Formulas:
        return Formulas(self.system, self.states, self.times)

    def fluxes(self) -> np.ndarray:
        """The size of each jump's rate, by visit and jump. A rate that is no finite number counts as 0."""
        return np.asarray(np.nan_to_num(np.abs(self.formulas.table()), posinf=0.0))

    def only(self, rows: np.ndarray | slice) -> "VisitedStates":
        return VisitedStates(self.system, self.states[rows], self.times[rows], self.weights[rows])

    def thinned(self, most: int, importance: np.ndarray) -> "VisitedStates":
        """At most so many, drawn in proportion to `importance`, with weights that keep every sum unbiased."""
        if len(self.weights) <= most or not importance.any():
            return self.only(slice(most))
        expected = importance * (most / importance.sum())
        drawn = np.diff(np.floor(np.cumsum(expected) + 0.5), prepend=0.0)
        kept = self.only(drawn > 0)
        return VisitedStates(
            self.system, kept.states, kept.times, kept.weights * (drawn / np.maximum(expected, 1e-300))[drawn > 0]
        )

    def seen_by(self, other: System) -> "VisitedStates":
        """The same visits in another system. A variable that only this one has keeps its initial value."""
        states = np.tile(np.array(other.initial, dtype=float), (len(self.states), 1))
        for name, index in other.variables.items():
            if name in self.system.variables:
                states[:, index] = self.states[:, self.system.variables[name]]
        return VisitedStates(other, states, self.times, self.weights)
