"""What the original does in its pilot runs, as far as tokens are fitted to it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sbml_bimol.network.arithmetic import compute, lower
from sbml_bimol.network.expression import Expr
from sbml_bimol.network.values import InitialValues


@dataclass(frozen=True)
class Course:
    """States of the original, from its own run and from every scenario. Species are as their ids read in formulas."""

    values: InitialValues
    columns: Mapping[str, np.ndarray]  # An id without one is the same in every state.
    times: np.ndarray
    weights: np.ndarray  # The share of the horizon that each state stands for. Those of other scenarios have none.
    peaks: Mapping[str, float]  # Never zero.
    floors: Mapping[str, float]  # The smallest amounts that the speeds are fitted to. Never zero.
    turnovers: Mapping[str, float]  # 1/τ: how fast each species changes by its peak.
    flux: float  # The mean of all reactions together.
    horizon: float
    counted: bool  # Whether amounts stand for numbers of molecules, so that a single one matters.

    def of(self, expr: Expr, known: Mapping[str, float] | None = None) -> np.ndarray:
        """A formula's value at each state. `known` has the values of ids that the original lacks."""

        def value(name: str) -> np.ndarray | float:
            if known and name in known:
                return known[name]
            return self.columns[name] if name in self.columns else self.values(name)

        return np.broadcast_to(compute(lower(expr), value, self.times), self.times.shape)

    def mean(self, series: np.ndarray) -> float:
        """Where the original's law is undefined, there is nothing to count."""
        return float(self.weights @ finite(series))

    def moved(self, rows: np.ndarray, amounts: Mapping[str, np.ndarray], read: list[str]) -> "Course":
        """The states in `rows`, with some species at other `amounts`. Only the ids that will be `read` are kept."""
        columns = {name: self.columns[name][rows] for name in read if name in self.columns}
        return replace(self, columns=columns | dict(amounts), times=self.times[rows], weights=np.zeros(len(rows)))


def finite(series: np.ndarray) -> np.ndarray:
    """The size of each number, or zero where it is undefined or infinite."""
    return np.where(np.isfinite(series), np.abs(series), 0.0)
