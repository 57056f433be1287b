"""A system as flat arrays, for compiled code. Formulas become programs for a small stack machine."""

from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.propensities import read_by
from sbml_bimol.engines.system import Jump, System
from sbml_bimol.network.arithmetic import CORE
from sbml_bimol.network.expression import Expr, Number, Symbol, call

# The rows of a state block, which has a column for each lane. Triggers follow the variables.
# A lane runs while its time is before its stop. Its health turns NaN if a propensity is unusable.
# Its weight is the ratio times e to the log weight, so that a firing needs no logarithm.
TIME_ROW, STOP_ROW, HEALTH_ROW, FIRED_ROW, RATIO_ROW, LOG_WEIGHT_ROW, FIRST_VARIABLE = range(7)

# A lane kernel takes this many steps a call. Its random block has 4 rows of state and 2 for each step.
# The rows after those are room for the running sums of the propensities.
LANE_STEPS = 24
FIRST_SUM_ROW = 4 + 2 * LANE_STEPS

# Observe this in the place of a species to get the logarithm of each run's weight.
LOG_WEIGHT = "#log weight"

# A part that a formula uses more than once is kept in a slot of the stack, and recalled from there.
OPCODES = {name: code for code, name in enumerate(["number", "row", "recall", *CORE, "keep"])}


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


class Contrasts(NamedTuple):
    of_jump: np.ndarray  # -1 for a jump that is in none.
    timed: np.ndarray
    own: Ragged
    other: Ragged  # Positions in `other_jumps`.
    other_jumps: Jumps
    readers: Ragged  # For each row, the contrasts that are not timed and read it.


class Events(NamedTuple):
    first_row: int
    triggers: np.ndarray
    delays: np.ndarray  # -1 for none; priorities likewise.
    priorities: np.ndarray
    persistent: np.ndarray
    early_values: np.ndarray
    assignments: Ragged
    switch_times: np.ndarray
    counted_rows: int  # Rows below this one, among the variables, hold whole numbers.
    rounds: bool  # Amounts were scaled, so those that events set are rounded.


class Tables(NamedTuple):
    programs: Programs
    jumps: Jumps
    contrasts: Contrasts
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
        self.rows |= {"#ratio": RATIO_ROW, "#log": LOG_WEIGHT_ROW}
        self.code: list[tuple[int, float]] = []
        self.starts, self.shared = [0], system.shared
        self._slots: dict[str, int] = {}  # Of the shared parts in the current program, counted from the stack's end.

    def _emit(self, expr: Expr) -> None:
        if isinstance(expr, Symbol) and expr.id in self._slots:
            self.code.append((OPCODES["recall"], self._slots[expr.id]))
        elif isinstance(expr, Symbol) and expr.id in self.shared:
            self._emit(self.shared[expr.id])
            self._slots[expr.id] = -2 * (len(self._slots) + 1)
            self.code.append((OPCODES["keep"], self._slots[expr.id]))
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
        self._slots.clear()
        self._emit(expr)
        self.starts.append(len(self.code))
        return len(self.starts) - 2

    def add_all(self, exprs: Iterable[Expr | None]) -> np.ndarray:
        return _integers(map(self.add, exprs))


def _readers(system: System, readings: Iterable[set[int]]) -> Ragged:
    """For each row of the state, the positions of the `readings` that have its variable."""
    readers: list[list[tuple[int, int]]] = [[] for _ in range(FIRST_VARIABLE + len(system.variables))]
    for index, variables in enumerate(readings):
        for variable in variables:
            readers[FIRST_VARIABLE + variable].append((index, 0))
    return _ragged(readers)


def _jump_table(system: System, jumps: Sequence[Jump], compiler: _Compiler) -> Jumps:
    return Jumps(
        np.array([jump.rate.value if isinstance(jump.rate, Number) else 0.0 for jump in jumps], dtype=float),
        compiler.add_all(None if isinstance(jump.rate, Number) else jump.rate for jump in jumps),
        _integers(jump.timed for jump in jumps),
        _ragged([jump.factors for jump in jumps], FIRST_VARIABLE),
        _ragged([jump.guards for jump in jumps], FIRST_VARIABLE),
        _ragged([jump.change for jump in jumps], FIRST_VARIABLE),
        _readers(system, (read_by(system, jump) for jump in jumps)),
    )


def _contrast_table(system: System, compiler: _Compiler) -> Contrasts:
    contrasts, positions = system.contrasts, count()
    of_jump = np.full(len(system.jumps), -1, dtype=np.int64)
    readings = []
    for index, contrast in enumerate(contrasts):
        of_jump[list(contrast.own)] = index
        jumps = [*(system.jumps[own] for own in contrast.own), *contrast.other]
        readings.append(set() if contrast.timed else read_by(system, *jumps))
    return Contrasts(
        of_jump,
        _integers(contrast.timed for contrast in contrasts),
        _ragged([[(own, 0) for own in contrast.own] for contrast in contrasts]),
        _ragged([[(next(positions), 0) for _ in contrast.other] for contrast in contrasts]),
        _jump_table(system, system.other_jumps, compiler),
        _readers(system, readings),
    )


def build_tables(system: System, observed: Sequence[str]) -> Tables:
    compiler, events = _Compiler(system), system.events
    jump_table, contrast_table = _jump_table(system, system.jumps, compiler), _contrast_table(system, compiler)
    event_table = Events(
        FIRST_VARIABLE + len(system.variables),
        compiler.add_all(event.trigger for event in events),
        compiler.add_all(event.delay for event in events),
        compiler.add_all(event.priority for event in events),
        _integers(event.persistent for event in events),
        _integers(event.values_from_trigger_time for event in events),
        _ragged([[(compiler.rows[name], compiler.add(value)) for name, value in e.assignments] for e in events]),
        compiler.add_all(system.switch_times),
        FIRST_VARIABLE + system.counts,
        system.size != 1,
    )
    observable = {**system.amounts, LOG_WEIGHT: call("plus", Symbol("#log"), call("ln", Symbol("#ratio")))}
    observed_programs = compiler.add_all(observable.get(name, Symbol(name)) for name in observed)
    operands = np.array([operand for _, operand in compiler.code], dtype=float)
    programs = Programs(_integers(code for code, _ in compiler.code), operands, _integers(compiler.starts))
    return Tables(programs, jump_table, contrast_table, event_table, observed_programs)
