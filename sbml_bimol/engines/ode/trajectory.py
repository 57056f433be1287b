"""A model's ODE solution at given times, as accurately as the solver manages."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_bimol.engines.ode.integrator import CLOCK, Columns, Integrator, along
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import UnsupportedError, unless_refused
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import Expr, Symbol, times
from sbml_bimol.sbml.read.document import Model

_PIECE = 200  # The solver starts afresh after so many times. Without that, it stops on some very stiff conversions.
_FEW_STEPS, _STEPS = 1000, 20_000  # Between two times. A tolerance that needs more than few is fighting rounding.
# Tried in turn: the relative tolerance, and the smallest peak that is resolved, as a share of the largest.
ACCURACIES = ((1e-9, 1e-22), (1e-8, 1e-14), (1e-7, 1e-10), (1e-6, 1e-6))


def amount_of(model: Model, species: str) -> Expr:
    declared = model.network.species[species]
    return Symbol(species) if declared.is_amount else times(Symbol(species), Symbol(declared.compartment))


def initial_tolerances(model: Model) -> dict[str, float]:
    """Absolute tolerances for a run whose peaks are not known yet."""
    free = sorted(model.network.free_species)
    amounts = [amount for name in free if 0 < (amount := model.values.amount(name)) < math.inf]
    return dict.fromkeys(free, max(min(amounts), max(amounts) * 1e-9) * 1e-10) if amounts else {}


def recorded_ids(model: Model) -> list[str]:
    network = model.network
    others = (network.event_targets | network.rate_rules.keys() | network.compartments.keys()) & network.varying
    return [*network.species, *sorted(others - network.species.keys())]


@dataclass(frozen=True, eq=False)
class Trajectory:
    model: Model
    columns: Columns  # Of the `recorded_ids`.

    @staticmethod
    def joined(model: Model, pieces: Sequence[Columns]) -> "Trajectory":
        """Each piece starts where the one before ended."""
        return Trajectory(
            model, {n: np.concatenate([pieces[0][n][:1], *(p[n][1:] for p in pieces)]) for n in pieces[0]}
        )

    @property
    def times(self) -> np.ndarray:
        return self.columns[CLOCK]

    @cached_property
    def amounts(self) -> dict[str, np.ndarray]:
        model = self.model
        return {
            name: along(lower(amount_of(model, name)), self.columns, model.values) for name in model.network.species
        }

    @cached_property
    def peaks(self) -> dict[str, float]:
        return {name: float(np.nan_to_num(np.abs(series), posinf=0.0).max()) for name, series in self.amounts.items()}

    def only(self, rows: np.ndarray | slice) -> "Trajectory":
        return Trajectory(self.model, {name: column[rows] for name, column in self.columns.items()})

    def at(self, times: np.ndarray) -> "Trajectory":
        """Return the solution at other times, by linear interpolation."""
        columns = {name: np.interp(times, self.times, column) for name, column in self.columns.items()}
        return Trajectory(self.model, columns | {CLOCK: times})

    def sizes_of(self, formulas: Sequence[Expr]) -> np.ndarray:
        """Return the absolute value of each formula at each time, with zero where it is undefined or infinite."""
        rows = np.abs([along(lower(formula), self.columns, self.model.values) for formula in formulas])
        return np.asarray(np.nan_to_num(rows, posinf=0.0)).reshape(len(formulas), len(self.times))

    def visits(self, system: System) -> VisitedStates:
        """The solver's noise below zero is cut off."""
        columns = [self.amounts[n] * system.size if n in self.amounts else self.columns[n] for n in system.variables]
        states = np.array(columns).reshape(len(columns), len(self.times)).T
        states[:, : system.counts] = np.maximum(states[:, : system.counts], 0.0)
        return VisitedStates.along(system, self.times, states[None])


class Solver:
    def __init__(self, model: Model, times: np.ndarray) -> None:
        self._model, self._times = model, times
        self._integrator = Integrator(model.text, model.network)

    def run(self, relative: float, absolute: dict[str, float], steps: int = _STEPS) -> Trajectory:
        self._integrator.start(relative, absolute, steps)
        names, firsts = recorded_ids(self._model), range(0, len(self._times) - 1, _PIECE)
        pieces = [self._integrator.advance(self._times[first : first + _PIECE + 1], names) for first in firsts]
        result = Trajectory.joined(self._model, pieces)
        for name in sorted(self._model.network.free_species):
            if not np.isfinite(result.amounts[name]).all():
                raise UnsupportedError(f"the ODE solution of {name} is not a finite number")
        return result

    def run_accurately(self, peaks: Mapping[str, float], first: int = 0) -> tuple[Trajectory, int]:
        """With the tightest tolerances that the solver gets through with, and which those were."""
        largest = max(peaks.values(), default=0.0) or 1.0
        for level, (relative, floor) in list(enumerate(ACCURACIES))[first:]:
            sizes = {name: max(peak, floor * largest) if peak else 1e-6 * largest for name, peak in peaks.items()}
            # A complex holds a small share of its parts, and its relative error goes straight into the flux.
            smallest = min(sizes.values(), default=1.0)
            sizes |= {name: 1e-6 * smallest for name in self._model.network.species if name not in peaks}
            with unless_refused():
                return self.run(
                    relative, {name: 1e-3 * relative * size for name, size in sizes.items()}, _FEW_STEPS
                ), level
        return self.run(1e-6, {}), len(ACCURACIES)
