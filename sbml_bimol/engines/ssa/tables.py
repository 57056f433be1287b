"""A system as flat arrays, for compiled code. Formulas become programs for a small stack machine."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.propensities import read_by
from sbml_bimol.engines.system import System
from sbml_bimol.network.arithmetic import CORE
from sbml_bimol.network.expression import Expr, Number, Symbol

# The rows of a state block, which has a column for each lane. Triggers follow the variables.
# A lane runs while its time is before its stop. Its health turns NaN if a propensity is unusable.
TIME_ROW, STOP_ROW, HEALTH_ROW, FIRED_ROW, FIRST_VARIABLE = range(5)

# A lane kernel takes this many steps a call. Its random block has 4 rows of state and 2 for each step.
LANE_STEPS = 24

OPCODES = {name: code for code, name in enumerate(["number", "row", *CORE])}


class Programs(NamedTuple):
    opcodes: np.ndarray
    operands: np.ndarray
    starts: np.ndarray


class Ragged(NamedTuple):
    """Lists of (first, second) pairs; list i is at starts[i]:starts[i + 1]."""

    starts: np.ndarray
    first: np.ndarray
    second: np.ndarray


class Jumps(NamedTuple):
    constants: np.ndarray
    programs: np.ndarray  # -1 where the rate is the constant.
    timed: np.ndarray
    factors: Ragged
    guards: Ragged
    changes: Ragged
    readers: Ragged  # For each row, the jumps whose propensity reads it.


class Events(NamedTuple):
    first_row: int
    triggers: np.ndarray
    delays: np.ndarray  # -1 for none; priorities likewise.
    priorities: np.ndarray
    persistent: np.ndarray
    early_values: np.ndarray
    assignments: Ragged
    moments: np.ndarray
    counted_rows: int  # Rows below this one, among the variables, hold whole numbers.
    rounds: bool  # Amounts were scaled, so those that events set are rounded.


class Tables(NamedTuple):
    programs: Programs
    jumps: Jumps
    events: Events
    observed: np.ndarray


def _integers(values: Iterable[float]) -> np.ndarray:
    return np.array(list(values), dtype=np.int64)


def _ragged(lists: Sequence[Sequence[tuple[int, float]]], offset: int = 0) -> Ragged:
    pairs = [pair for items in lists for pair in items]
    starts = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return Ragged(starts, _integers(first + offset for first, _ in pairs), _integers(second for _, second in pairs))


class _Compiler:
    def __init__(self, system: System) -> None:
        self.rows = {name: FIRST_VARIABLE + index for name, index in system.variables.items()}
        self.code: list[tuple[int, float]] = []
        self.starts, self.shared = [0], system.shared

    def _emit(self, expr: Expr) -> None:
        if isinstance(expr, Symbol) and expr.id in self.shared:
            self._emit(self.shared[expr.id])
        elif isinstance(expr, Number):
            self.code.append((OPCODES["number"], expr.value))
        elif isinstance(expr, Symbol) or expr.op == "time":
            self.code.append((OPCODES["row"], self.rows[expr.id] if isinstance(expr, Symbol) else TIME_ROW))
        else:
            for arg in expr.args:
                self._emit(arg)
            self.code.append((OPCODES[expr.op], 0.0))

    def add(self, expr: Expr | None) -> int:
        if expr is None:
            return -1
        self._emit(expr)
        self.starts.append(len(self.code))
        return len(self.starts) - 2

    def add_all(self, exprs: Iterable[Expr | None]) -> np.ndarray:
        return _integers(map(self.add, exprs))


def build_tables(system: System, observed: Sequence[str]) -> Tables:
    compiler, jumps, events = _Compiler(system), system.jumps, system.events
    readers: list[list[tuple[int, int]]] = [[] for _ in range(FIRST_VARIABLE + len(system.variables))]
    for index, jump in enumerate(jumps):
        for variable in read_by(system, jump):
            readers[FIRST_VARIABLE + variable].append((index, 0))
    jump_table = Jumps(
        np.array([jump.rate.value if isinstance(jump.rate, Number) else 0.0 for jump in jumps], dtype=float),
        compiler.add_all(None if isinstance(jump.rate, Number) else jump.rate for jump in jumps),
        _integers(jump.timed for jump in jumps),
        _ragged([jump.factors for jump in jumps], FIRST_VARIABLE),
        _ragged([jump.guards for jump in jumps], FIRST_VARIABLE),
        _ragged([jump.change for jump in jumps], FIRST_VARIABLE),
        _ragged(readers),
    )
    event_table = Events(
        FIRST_VARIABLE + len(system.variables),
        compiler.add_all(event.trigger for event in events),
        compiler.add_all(event.delay for event in events),
        compiler.add_all(event.priority for event in events),
        _integers(event.persistent for event in events),
        _integers(event.values_from_trigger_time for event in events),
        _ragged([[(compiler.rows[name], compiler.add(value)) for name, value in e.assignments] for e in events]),
        compiler.add_all(system.moments),
        FIRST_VARIABLE + system.counts,
        system.size != 1,
    )
    observed_programs = compiler.add_all(system.amounts.get(name, Symbol(name)) for name in observed)
    operands = np.array([operand for _, operand in compiler.code], dtype=float)
    programs = Programs(_integers(code for code, _ in compiler.code), operands, _integers(compiler.starts))
    return Tables(programs, jump_table, event_table, observed_programs)
