"""The rates and steps of a system's jumps, at many states at once."""

import math
from typing import Any

import numpy as np

from sbml_bimol.engines.system import System, bad_propensity
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.arithmetic import compute
from sbml_bimol.network.expression import Expr


def values_at(system: System, expr: Expr, states: np.ndarray, moment: float = 0.0) -> Any:
    return compute(expr, lambda name: states[:, system.variables[name]], moment)


def propensities(system: System, states: np.ndarray) -> np.ndarray:
    """A row for each state and a column for each jump."""
    table = np.empty((len(system.jumps), len(states)))
    for row, jump in zip(table, system.jumps, strict=True):
        ways: Any = 1.0
        for variable, taken in jump.factors:
            ways = ways * (states[:, variable] - taken)
        for variable, need in jump.guards:
            ways = ways * (states[:, variable] >= need)
        with np.errstate(all="ignore"):
            row[:] = np.where(ways == 0, 0.0, values_at(system, jump.rate, states) * ways)
    if not (usable := (table >= 0) & (table < math.inf)).all():
        raise UnsupportedError(bad_propensity(system.jumps[int(np.argmin(usable.all(axis=1)))].reaction))
    return table.T


def changes(system: System) -> np.ndarray:
    """A row for each jump and a column for each variable."""
    table = np.zeros((len(system.jumps), len(system.variables)))
    for row, jump in zip(table, system.jumps, strict=True):
        for variable, step in jump.change:
            row[variable] = step
    return table
