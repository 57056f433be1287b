"""This module evaluates a system's formulas and propensities at many states at once."""

import math
from typing import Any

import numpy as np

from sbml_bimol.engines.jumps import Jump, bad_propensity_message
from sbml_bimol.engines.system import System
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.arithmetic import compute
from sbml_bimol.network.expression import Expr, symbols


class FormulaEvaluator:
    """This class evaluates a system's formulas at some states, which are the rows of `states`.

    `times` is one time for all states, or a time for each. Call an instance with a formula to get its value at each
    state.
    """

    def __init__(self, system: System, states: np.ndarray, times: Any = 0.0) -> None:
        self._system = system
        self._states = states
        self._times = times
        self._shared: dict[str, Any] = {}

    def _value(self, name: str) -> Any:
        """Return the values of a variable, or of a shared part, which is computed only once."""
        if name in self._system.variables:
            return self._states[:, self._system.variables[name]]
        if name not in self._shared:
            self._shared[name] = compute(self._system.shared[name], self._value, self._times)
        return self._shared[name]

    def __call__(self, expr: Expr) -> np.ndarray:
        return np.broadcast_to(compute(expr, self._value, self._times), len(self._states))

    def propensity(self, jump: Jump) -> np.ndarray:
        """Return a jump's propensity at each state. It is zero where reactants are lacking, whatever the rate is."""
        combinations: Any = 1.0
        for variable, taken in jump.factors:
            combinations = combinations * np.maximum(self._states[:, variable] - taken, 0.0)
        for variable, need in jump.guards:
            combinations = combinations * (self._states[:, variable] >= need)
        with np.errstate(all="ignore"):
            return np.where(combinations == 0, 0.0, self(jump.rate) * combinations)

    def table(self) -> np.ndarray:
        """Return the propensities, unchecked, with a row for each state and a column for each jump."""
        rows = [self.propensity(jump) for jump in self._system.jumps]
        return np.array(rows).reshape(len(rows), len(self._states)).T


def propensities(system: System, states: np.ndarray) -> np.ndarray:
    """Return the propensities at time zero, by state and jump, and refuse any that is negative or not finite."""
    table = FormulaEvaluator(system, states).table()
    usable = ((table >= 0) & (table < math.inf)).all(axis=0)
    if not usable.all():
        first_unusable = system.jumps[int(np.argmin(usable))]
        raise UnsupportedError(bad_propensity_message(first_unusable.reaction))
    return table


def variables_read_by(system: System, *parts: Expr | Jump) -> set[int]:
    """Return the indices of the variables that some formulas, or the propensities of some jumps, depend on."""
    jumps = [part for part in parts if isinstance(part, Jump)]
    variables = {variable for jump in jumps for variable, _ in jump.factors + jump.guards}
    pending = [part.rate if isinstance(part, Jump) else part for part in parts]
    visited_parts: set[str] = set()
    while pending:
        for name in symbols(pending.pop()):
            if name in system.variables:
                variables.add(system.variables[name])
            elif name not in visited_parts:
                visited_parts.add(name)
                pending.append(system.shared[name])
    return variables


def stoichiometric_matrix(system: System) -> np.ndarray:
    """Return the stoichiometric matrix, with a row for each jump and a column for each variable."""
    table = np.zeros((len(system.jumps), len(system.variables)))
    for row, jump in zip(table, system.jumps, strict=True):
        for variable, step in jump.change:
            row[variable] = step
    return table
