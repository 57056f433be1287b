"""What the original does in its pilot runs, as far as tokens are fitted to it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sbml_bimol.network.arithmetic import compute, lower
from sbml_bimol.network.expression import Expr, Symbol
from sbml_bimol.network.values import InitialValues

DEEPEST_FLOOR = 1e-9  # As a share of the peak. Below it, a pilot run shows the solver's noise.


@dataclass(frozen=True)
class Course:
    """States of the original, from its own run and from every scenario. Species are as their ids read in formulas."""

    values: InitialValues
    columns: Mapping[str, np.ndarray]  # An id without one is the same in every state.
    times: np.ndarray
    runs: np.ndarray  # The number of the run that each state is from. The original's own is 0.
    durations: np.ndarray  # The share of its run that each state stands for.
    peaks: Mapping[str, float]  # Never zero.
    floors: Mapping[str, float]  # The smallest amounts that the speeds are fitted to. Never zero.
    turnovers: Mapping[str, float]  # 1/τ: how fast each species changes by its peak.
    flux: float  # The mean of all reactions together.
    horizon: float
    restart: float  # The last time at which an event or a switch restarts an ODE solver; zero if none does.
    counted: bool  # Whether amounts stand for numbers of molecules, so that a single one matters.

    def of(self, expr: Expr, known: Mapping[str, float] | None = None) -> np.ndarray:
        """A formula's value at each state. `known` has the values of ids that the original lacks."""

        def value(name: str) -> np.ndarray | float:
            if known and name in known:
                return known[name]
            return self.columns[name] if name in self.columns else self.values(name)

        return np.broadcast_to(compute(lower(expr), value, self.times), self.times.shape)

    def mean(self, series: np.ndarray) -> float:
        """Over the original's own run. Where its law is undefined, there is nothing to count."""
        return float((self.durations * (self.runs == 0)) @ finite(series))

    def lowest_while_firing(self, series: np.ndarray, rate: np.ndarray, share: float) -> float:
        """The value below which a positive series lies for no more than this `share` of any run's firings."""
        firings = self.durations * finite(rate) * (series > 0)
        totals = np.bincount(self.runs, firings)
        shares, order = firings / np.where(totals, totals, 1.0)[self.runs], np.argsort(series)
        return float(series[order][np.cumsum(shares[order]) > share].min(initial=np.inf))

    def extent(self, name: str) -> tuple[float, float]:
        """The lowest and the highest value of an id."""
        series = self.of(Symbol(name))
        return float(series.min()), float(series.max())

    def moved(self, rows: np.ndarray, amounts: Mapping[str, np.ndarray], read: list[str]) -> "Course":
        """The states in `rows`, with some species at other `amounts`. Only the ids that will be `read` are kept."""
        columns = {name: self.columns[name][rows] for name in read if name in self.columns}
        columns |= amounts
        return replace(
            self, columns=columns, times=self.times[rows], runs=self.runs[rows], durations=np.zeros(len(rows))
        )


def finite(series: np.ndarray) -> np.ndarray:
    """The size of each number, or zero where it is undefined or infinite."""
    return np.where(np.isfinite(series), np.abs(series), 0.0)
