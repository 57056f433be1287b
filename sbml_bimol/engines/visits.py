"""A weighted sample of the states that a model passes through."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbml_bimol.engines.propensities import FormulaEvaluator
from sbml_bimol.engines.system import System
from sbml_bimol.network.expression import ZERO, operators
from sbml_bimol.numerics import TINY


@dataclass(frozen=True)
class VisitedStates:
    """This class holds states of a system, a row for each visit, with the time and the weight of each.

    The weight is the mean time that a run spends there, so `weights @ rate` is the mean number of firings.
    """

    system: System
    states: np.ndarray
    times: np.ndarray
    weights: np.ndarray

    @staticmethod
    def along(system: System, times: np.ndarray, runs: np.ndarray) -> "VisitedStates":
        """Return the visits of some runs that were sampled at `times`. `runs` is indexed by run, time and variable.

        The weights are those of the trapezoidal rule, averaged over the runs. With a single time, they are 0.
        """
        edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
        weights = np.tile(np.diff(edges) / len(runs), len(runs))
        return VisitedStates(
            system=system, states=runs.reshape(len(weights), -1), times=np.tile(times, len(runs)), weights=weights
        )

    @staticmethod
    def joined(parts: Sequence["VisitedStates"]) -> "VisitedStates":
        """Return several sets of visits of one system as a single set, with their weights unchanged.

        There must be at least one set.
        """
        return VisitedStates(
            system=parts[0].system,
            states=np.concatenate([part.states for part in parts]),
            times=np.concatenate([part.times for part in parts]),
            weights=np.concatenate([part.weights for part in parts]),
        )

    @property
    def formulas(self) -> FormulaEvaluator:
        """An evaluator of the system's formulas at these visits."""
        return FormulaEvaluator(self.system, self.states, self.times)

    def fluxes(self) -> np.ndarray:
        """Return the absolute propensities, by visit and jump. One that is not finite counts as 0."""
        return np.asarray(np.nan_to_num(np.abs(self.formulas.table()), posinf=0.0))

    def only(self, rows: np.ndarray | slice) -> "VisitedStates":
        """Return the visits that an index, a mask or a slice selects."""
        return replace(self, states=self.states[rows], times=self.times[rows], weights=self.weights[rows])

    def thinned(self, most: int, importance: np.ndarray) -> "VisitedStates":
        """Return at most `most` visits, drawn in proportion to `importance` and reweighted to stand for them all.

        If there are no more than `most`, all are returned. Otherwise a visit of zero importance is never drawn, and
        drops out of weighted sums. If all importance is zero, the first `most` are returned with their weights
        unchanged.
        """
        if len(self.weights) <= most or not importance.any():
            return self.only(slice(most))
        expected = importance * (most / importance.sum())
        # This is systematic sampling: a visit is drawn whenever the rounded running sum of `expected` goes up.
        drawn = np.diff(np.floor(np.cumsum(expected) + 0.5), prepend=0.0)
        kept = self.only(drawn > 0)
        return replace(kept, weights=kept.weights * (drawn / np.maximum(expected, TINY))[drawn > 0])

    def in_system(self, other: System) -> "VisitedStates":
        """Return the same visits as states of another system.

        A variable that only it has keeps its initial value, unless it tells the time or is a complement.
        """
        states = np.tile(np.array(other.initial, dtype=float), (len(self.states), 1))
        for name, index in other.variables.items():
            if name in self.system.variables:
                states[:, index] = self.states[:, self.system.variables[name]]
            elif index in other.clock_rates:
                states[:, index] += other.clock_rates[index] * self.times
            elif "time" in operators(self.system.amounts.get(name, ZERO)):
                states[:, index] = self.formulas(self.system.amounts[name])
        for name, formula in other.complements.items():
            if name not in self.system.variables:
                amounts = FormulaEvaluator(other, states, self.times)(formula)
                states[:, other.variables[name]] = amounts if other.continuous else np.round(amounts)
        return replace(self, system=other, states=states)
