"""The rates and steps of a system's jumps, at many states at once."""

import math
from typing import Any

import numpy as np

from sbml_bimol.engines.system import Jump, System, bad_propensity
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.arithmetic import compute
from sbml_bimol.network.expression import Expr, symbols


class Formulas:
    """The values of a system's formulas at some states, each a row of `states`, and at their times."""

    def __init__(self, system: System, states: np.ndarray, times: Any = 0.0) -> None:
        self._system, self._states, self._times = system, states, times
        self._shared: dict[str, Any] = {}

    def _value(self, name: str) -> Any:
        if name in self._system.variables:
            return self._states[:, self._system.variables[name]]
        if name not in self._shared:
            self._shared[name] = compute(self._system.shared[name], self._value, self._times)
        return self._shared[name]

    def __call__(self, expr: Expr) -> np.ndarray:
        return np.broadcast_to(compute(expr, self._value, self._times), len(self._states))

    def propensity(self, jump: Jump) -> np.ndarray:
        ways: Any = 1.0
        for variable, taken in jump.factors:
            ways = ways * np.maximum(self._states[:, variable] - taken, 0.0)
        for variable, need in jump.guards:
            ways = ways * (self._states[:, variable] >= need)
        with np.errstate(all="ignore"):
            return np.where(ways == 0, 0.0, self(jump.rate) * ways)

    def table(self) -> np.ndarray:
        """The propensities as they come, with a row for each state and a column for each jump."""
        rows = [self.propensity(jump) for jump in self._system.jumps]
        return np.array(rows).reshape(len(rows), len(self._states)).T


def propensities(system: System, states: np.ndarray) -> np.ndarray:
    """A row for each state and a column for each jump. Refuses a rate that is no propensity."""
    table = Formulas(system, states).table()
    if not (usable := (table >= 0) & (table < math.inf)).all():
        raise UnsupportedError(bad_propensity(system.jumps[int(np.argmin(usable.all(axis=0)))].reaction))
    return table


def read_by(system: System, *parts: Expr | Jump) -> set[int]:
    """The variables that some formulas or propensities depend on."""
    found = {variable for part in parts if isinstance(part, Jump) for variable, _ in part.factors + part.guards}
    pending = [part.rate if isinstance(part, Jump) else part for part in parts]
    opened: set[str] = set()
    while pending:
        for name in symbols(pending.pop()):
            if name in system.variables:
                found.add(system.variables[name])
            elif name not in opened:
                opened.add(name)
                pending.append(system.shared[name])
    return found


def changes(system: System) -> np.ndarray:
    """A row for each jump and a column for each variable."""
    table = np.zeros((len(system.jumps), len(system.variables)))
    for row, jump in zip(table, system.jumps, strict=True):
        for variable, step in jump.change:
            row[variable] = step
    return table
