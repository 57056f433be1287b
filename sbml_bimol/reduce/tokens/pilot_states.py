"""The states that the original visits in its pilot runs, to which tokens are fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sbml_bimol.network.arithmetic import compute, lower
from sbml_bimol.network.expression import Expr, Symbol
from sbml_bimol.network.values import InitialValues

# A floor that is taken from the pilot runs is at least this share of the species' peak. It is a rule of thumb for the
# depth below which a run shows only the solver's noise.
DEEPEST_FLOOR = 1e-9


@dataclass(frozen=True)
class PilotStates:
    """A table of states of the original, from its own pilot run and from that of every scenario.

    Every array has one entry for each state. A species has the value that its id has in formulas, which may be an
    amount or a concentration.
    """

    values: InitialValues  # An id without a column has its initial value in every state.
    columns: Mapping[str, np.ndarray]  # The values of the ids that differ between states.
    times: np.ndarray
    runs: np.ndarray  # The number of the run that each state is from. The original's own run is 0.
    durations: np.ndarray  # Each state stands for this share of its run.
    peaks: Mapping[str, float]  # The largest amounts that the speeds are fitted to. None is zero.
    floors: Mapping[str, float]  # The smallest amounts that the speeds are fitted to. None is zero.
    turnovers: Mapping[str, float]  # This is 1/τ, the rate at which each species can change by its peak.
    flux: float  # The mean rate of all reactions together.
    horizon: float
    restart: float  # The last time at which an event or a switch restarts an ODE solver, or zero.
    counted: bool  # True if amounts stand for numbers of molecules, so that a single one matters.

    def evaluate(self, expr: Expr, known: Mapping[str, float] | None = None) -> np.ndarray:
        """Return a formula's value at each state. `known` has the values of ids that the original lacks."""

        def value_of(name: str) -> np.ndarray | float:
            if known and name in known:
                return known[name]
            return self.columns[name] if name in self.columns else self.values(name)

        return np.broadcast_to(compute(lower(expr), value_of, self.times), self.times.shape)

    def largest(self, expr: Expr) -> float:
        """Return the largest absolute value of a formula among the states at which it is finite, or else zero."""
        return float(finite_magnitudes(self.evaluate(expr)).max())

    def mean(self, series: np.ndarray) -> float:
        """Return the time average of a series' absolute value over the original's own run.

        A state at which the series is not finite counts as zero: where a law is undefined, there is nothing to count.
        """
        weights = self.durations * (self.runs == 0)
        return float(weights @ finite_magnitudes(series))

    def lowest_while_firing(self, series: np.ndarray, rate: np.ndarray, share: float) -> float:
        """Return the value below which a series lies for no more than this `share` of any run's firings.

        The firings are those of a reaction with this `rate`, at the states where the series is positive. If there are
        none, the result is infinite. The shares of all runs are added up, so with several runs the value can be lower
        than any one of them needs.
        """
        firings = self.durations * finite_magnitudes(rate) * (series > 0)
        firings_by_run = np.bincount(self.runs, firings)
        share_of_run = firings / np.where(firings_by_run, firings_by_run, 1.0)[self.runs]
        rising = np.argsort(series)
        beyond_the_share = np.cumsum(share_of_run[rising]) > share
        return float(series[rising][beyond_the_share].min(initial=np.inf))

    def extent(self, name: str) -> tuple[float, float]:
        """Return the lowest and the highest value of an id."""
        series = self.evaluate(Symbol(name))
        return float(series.min()), float(series.max())

    def with_amounts(self, rows: np.ndarray, amounts: Mapping[str, np.ndarray], kept_ids: list[str]) -> "PilotStates":
        """Return a table of the states in `rows`, in which some species are set to other `amounts`.

        Of the other columns, only those of `kept_ids` are copied. No run visited the new states, so they have no
        duration.
        """
        columns = {name: self.columns[name][rows] for name in kept_ids if name in self.columns}
        columns |= amounts
        return replace(
            self, columns=columns, times=self.times[rows], runs=self.runs[rows], durations=np.zeros(len(rows))
        )


def finite_magnitudes(series: np.ndarray) -> np.ndarray:
    """Return the absolute value of each number, or zero where it is undefined or infinite."""
    return np.where(np.isfinite(series), np.abs(series), 0.0)
