"""Solve a model's ODEs at given times, as accurately as the solver manages, and hold the solution."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.ode.integrator import CLOCK, Columns, Integrator, evaluate_along
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import UnsupportedError, unless_refused
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import Expr, Symbol, times
from sbml_bimol.sbml.read.document import Model

# The numbers in this module are rules of thumb. Tighter tolerances resolve more, but stop the solver more often.

# The solver starts afresh after this many output intervals. Without that, it stops on some very stiff conversions.
_INTERVALS_PER_PIECE = 200
# The solver may take this many steps between two output times, which is libRoadRunner's default.
_MOST_STEPS = 20_000
# At a tight tolerance it may take only this many. If it needs more, it is fighting rounding errors.
_MOST_STEPS_AT_TIGHT_TOLERANCE = 1000
# This relative tolerance is the last resort, if the solver gets through at none of the `ACCURACIES`.
_FALLBACK_RELATIVE_TOLERANCE = 1e-6
# A species keeps its relative accuracy down to this share of its scale. Below that, the absolute tolerance takes over.
_RESOLVED_SHARE_OF_SCALE = 1e-3
# A species whose peak is zero gets this share of the largest peak as its scale.
_ABSENT_SPECIES_SHARE = 1e-6
# A species with no known peak, such as a complex, gets this share of the smallest scale. A complex holds a small share
# of its parts, and its relative error goes straight into the flux.
_NEW_SPECIES_SHARE = 1e-6
# Before the peaks are known, the absolute tolerance is this share of the smallest positive initial amount.
_INITIAL_TOLERANCE_SHARE = 1e-10
# For that purpose, the smallest initial amount counts as at least this share of the largest.
_SMALLEST_INITIAL_SHARE = 1e-9


class Accuracy(NamedTuple):
    """One level of accuracy at which a run is tried.

    Attributes:
        relative_tolerance: The solver's relative tolerance.
        smallest_peak_share: The smallest peak that is resolved, as a share of the largest.
    """

    relative_tolerance: float
    smallest_peak_share: float


# These levels are tried in turn, from the tightest to the loosest.
ACCURACIES = (
    Accuracy(relative_tolerance=1e-9, smallest_peak_share=1e-22),
    Accuracy(relative_tolerance=1e-8, smallest_peak_share=1e-14),
    Accuracy(relative_tolerance=1e-7, smallest_peak_share=1e-10),
    Accuracy(relative_tolerance=1e-6, smallest_peak_share=1e-6),
)


def amount_formula(model: Model, species: str) -> Expr:
    """Return the formula for the amount of a species, whose id may stand for a concentration."""
    declared = model.network.species[species]
    return Symbol(species) if declared.is_amount else times(Symbol(species), Symbol(declared.compartment))


def initial_tolerances(model: Model) -> dict[str, float]:
    """Return the absolute tolerance of each free species, for a run whose peaks are not known yet.

    All get the same one. The result is empty if none starts at a positive, finite amount.
    """
    free = sorted(model.network.free_species)
    amounts = [model.values.amount(name) for name in free]
    positive = [amount for amount in amounts if 0 < amount < math.inf]
    if not positive:
        return {}
    smallest = max(min(positive), max(positive) * _SMALLEST_INITIAL_SHARE)
    return dict.fromkeys(free, smallest * _INITIAL_TOLERANCE_SHARE)


def recorded_ids(model: Model) -> list[str]:
    """Return the ids that a run records: all species, the changing compartments, and what events or rate rules set."""
    network = model.network
    others = (network.event_targets | network.rate_rules.keys() | network.compartments.keys()) & network.varying
    return [*network.species, *sorted(others - network.species.keys())]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A trajectory is the solution of a model's ODEs at a series of times.

    Attributes:
        model: The model that was run.
        columns: The times, and the values of the `recorded_ids` as formulas read them.
    """

    model: Model
    columns: Columns

    @staticmethod
    def joined(model: Model, pieces: Sequence[Columns]) -> "Trajectory":
        """Join the pieces of a run. Each starts where the one before ended, and that row is kept only once."""
        columns = {}
        for name, first_column in pieces[0].items():
            continuations = [piece[name][1:] for piece in pieces]
            columns[name] = np.concatenate([first_column[:1], *continuations])
        return Trajectory(model, columns)

    @property
    def times(self) -> np.ndarray:
        """The time of each row."""
        return self.columns[CLOCK]

    @cached_property
    def amounts(self) -> dict[str, np.ndarray]:
        """The amount of each species at each time."""
        return {name: self.values_of(amount_formula(self.model, name)) for name in self.model.network.species}

    @cached_property
    def peaks(self) -> dict[str, float]:
        """The largest absolute amount of each species, over the times at which it is finite."""
        return {name: float(np.nan_to_num(np.abs(series), posinf=0.0).max()) for name, series in self.amounts.items()}

    def only(self, rows: np.ndarray | slice) -> "Trajectory":
        """Return the solution at some of its times, which are chosen by positions, a mask or a slice."""
        return Trajectory(self.model, {name: column[rows] for name, column in self.columns.items()})

    def at(self, times: np.ndarray) -> "Trajectory":
        """Return the solution at other times, by linear interpolation.

        Beyond either end of the run, the values at that end are repeated.
        """
        columns = {name: np.interp(times, self.times, column) for name, column in self.columns.items()}
        return Trajectory(self.model, columns | {CLOCK: times})

    def magnitudes_of(self, formulas: Sequence[Expr]) -> np.ndarray:
        """Return the absolute value of each formula at each time, with zero where it is undefined or infinite."""
        rows = np.abs([self.values_of(formula) for formula in formulas])
        return np.asarray(np.nan_to_num(rows, posinf=0.0)).reshape(len(formulas), len(self.times))

    def visits(self, system: System) -> VisitedStates:
        """Return the solution as states of a system, in molecules. The solver's noise below zero is cut off."""
        columns = [
            self.amounts[name] * system.size if name in self.amounts else self.columns[name]
            for name in system.variables
        ]
        states = np.array(columns).reshape(len(columns), len(self.times)).T
        states[:, : system.counts] = np.maximum(states[:, : system.counts], 0.0)
        return VisitedStates.along(system, self.times, states[None])

    def values_of(self, formula: Expr) -> np.ndarray:
        """Return the value of a formula at each time."""
        return evaluate_along(lower(formula), self.columns, self.model.values)


class AccurateRun(NamedTuple):
    """A trajectory, and the accuracy at which the solver got through it.

    Attributes:
        trajectory: The solution.
        level: The position in `ACCURACIES`, or the length of that table if the last resort was needed.
    """

    trajectory: Trajectory
    level: int


class TrajectorySolver:
    """This class solves one model's ODEs at fixed output times, at any tolerances."""

    def __init__(self, model: Model, times: np.ndarray) -> None:
        self._model = model
        self._times = times
        self._integrator = Integrator(model.text, model.network)

    def run(self, relative: float, absolute: dict[str, float], steps: int = _MOST_STEPS) -> Trajectory:
        """Return the solution at the tolerances and the limit on steps that `Integrator.start` explains.

        Raises:
            UnsupportedError: The solver stops, or the amount of a free species is not finite.
        """
        self._integrator.start(relative, absolute, steps)
        names = recorded_ids(self._model)
        pieces = [
            self._integrator.advance(self._times[start : start + _INTERVALS_PER_PIECE + 1], names)
            for start in range(0, len(self._times) - 1, _INTERVALS_PER_PIECE)
        ]
        result = Trajectory.joined(self._model, pieces)
        for name in sorted(self._model.network.free_species):
            if not np.isfinite(result.amounts[name]).all():
                raise UnsupportedError(f"the ODE solution of {name} is not a finite number")
        return result

    def run_accurately(self, peaks: Mapping[str, float], first_level: int = 0) -> AccurateRun:
        """Solve at the tightest of the `ACCURACIES`, from `first_level` on, at which the solver gets through.

        `peaks` has the largest amounts in an earlier run, which may be one of the original model. If it gets through at
        none, a last run has no tolerances for single species, and may raise `UnsupportedError`.
        """
        for level in range(first_level, len(ACCURACIES)):
            accuracy = ACCURACIES[level]
            absolute = self._absolute_tolerances(peaks, accuracy)
            with unless_refused():
                trajectory = self.run(accuracy.relative_tolerance, absolute, _MOST_STEPS_AT_TIGHT_TOLERANCE)
                return AccurateRun(trajectory, level)
        return AccurateRun(self.run(_FALLBACK_RELATIVE_TOLERANCE, absolute={}), level=len(ACCURACIES))

    def _absolute_tolerances(self, peaks: Mapping[str, float], accuracy: Accuracy) -> dict[str, float]:
        """Return an absolute tolerance for each species, in proportion to its scale, which is its peak as a rule."""
        largest = max(peaks.values(), default=0.0) or 1.0
        scales = {
            name: max(peak, accuracy.smallest_peak_share * largest) if peak else _ABSENT_SPECIES_SHARE * largest
            for name, peak in peaks.items()
        }
        smallest = min(scales.values(), default=1.0)
        scales |= {name: _NEW_SPECIES_SHARE * smallest for name in self._model.network.species if name not in peaks}
        return {name: _RESOLVED_SHARE_OF_SCALE * accuracy.relative_tolerance * scale for name, scale in scales.items()}
