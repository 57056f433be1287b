"""A system as flat arrays, for compiled code. Formulas become programs for a small stack machine."""

from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.propensities import variables_read_by
from sbml_bimol.engines.system import System
from sbml_bimol.network.arithmetic import CORE
from sbml_bimol.network.expression import Expr, Number, Symbol, call

# The rows of the state block, which has a column for each lane. The triggers follow the variables.
# A lane runs while its time is before its stop. Its health is zero, and turns NaN if a propensity is unusable.
# Its weight is the ratio times e to the log weight, so that a firing needs no logarithm.
TIME_ROW, STOP_ROW, HEALTH_ROW, FIRED_ROW, RATIO_ROW, LOG_WEIGHT_ROW, FIRST_VARIABLE = range(7)

# Every entry of the state block and of the random block has 64 bits.
WORD_BYTES = 8

# A lane kernel takes this many steps a call. It is a rule of thumb: more steps spread the cost of a call, but a lane
# that has reached its stop is idle for the rest of them.
LANE_STEPS = 24

# The random block has a column for each lane too. It begins with the four words of the generator's state. Then come
# the two random numbers of each step of a lane kernel, and then room for the running sums of the propensities.
GENERATOR_ROWS = 4
FIRST_SUM_ROW = GENERATOR_ROWS + 2 * LANE_STEPS

# Observe this in the place of a species to get the logarithm of each run's weight.
LOG_WEIGHT = "#log weight"

# The stack machine's instructions. `compiled/opcodes.py` describes them, and what their order must be.
OPCODES = {name: code for code, name in enumerate(["number", "row", "recall", *CORE, "keep"])}

# This index stands for a program or a contrast that is not there.
_ABSENT = -1


class Programs(NamedTuple):
    """All formulas of a system in postfix order, end to end. Program i is at starts[i]:starts[i + 1]."""

    opcodes: np.ndarray
    operands: np.ndarray  # The number, row or slot of each instruction that has one.
    starts: np.ndarray


class IndexLists(NamedTuple):
    """Lists of indices, end to end. List i is at starts[i]:starts[i + 1]."""

    starts: np.ndarray
    items: np.ndarray


class RowLists(NamedTuple):
    """Lists of rows of the state, each row with a whole number, end to end. List i is at starts[i]:starts[i + 1]."""

    starts: np.ndarray
    rows: np.ndarray
    numbers: np.ndarray


class Jumps(NamedTuple):
    """The fields of some `Jump`s, with an entry or a list for each jump."""

    constants: np.ndarray  # The rate, where that is a plain number.
    programs: np.ndarray  # The program of the rate, or -1 where that is the constant.
    timed: np.ndarray
    factors: RowLists  # The number is subtracted from the count.
    guards: RowLists  # The number is the least count at which the jump can fire.
    changes: RowLists  # The number is added to the count.
    readers: IndexLists  # For each row of the state, the jumps whose propensity reads it.


class Contrasts(NamedTuple):
    """The fields of a system's `Contrast`s, which define the weight of a run."""

    of_jump: np.ndarray  # The contrast of each jump, or -1 for a jump that is in none.
    timed: np.ndarray
    own: IndexLists  # Positions among the system's jumps.
    other: IndexLists  # Positions in `other_jumps`.
    other_jumps: Jumps
    readers: IndexLists  # For each row of the state, the contrasts that are not timed and read it.


class Events(NamedTuple):
    """The fields of a system's `Event`s, with the index of a program in the place of each formula."""

    first_row: int  # The rows from this one on hold the last known value of each trigger.
    triggers: np.ndarray
    delays: np.ndarray  # It is -1 for an event without a delay, and likewise for the priorities.
    priorities: np.ndarray
    persistent: np.ndarray
    values_from_trigger_time: np.ndarray
    assignments: RowLists  # The number is the program of the value.
    switch_times: np.ndarray  # The programs of the times at which a propensity or a trigger steps.
    end_of_counts: int  # The variables in the rows before this one are counts of molecules.
    rounds_counts: bool  # Amounts were scaled, so the counts that events set are rounded.


class Tables(NamedTuple):
    """Everything that compiled code knows of a system."""

    programs: Programs
    jumps: Jumps
    contrasts: Contrasts
    events: Events
    observed: np.ndarray  # The program of each quantity that is sampled.


def _integers(values: Iterable[float]) -> np.ndarray:
    """Return the values as an array of the one integer type that compiled code expects.

    Any fraction is cut off.
    """
    return np.array(list(values), dtype=np.int64)


def _starts(lists: Sequence[Sequence[object]]) -> np.ndarray:
    """Return where each list begins when they are put end to end, and where the last one ends."""
    return np.cumsum([0, *map(len, lists)], dtype=np.int64)


def _index_lists(lists: Sequence[Sequence[int]]) -> IndexLists:
    """Put lists of indices end to end."""
    return IndexLists(starts=_starts(lists), items=_integers(index for indices in lists for index in indices))


def _row_lists(lists: Sequence[Sequence[tuple[int, float]]]) -> RowLists:
    """Put lists of (variable, number) end to end, with each variable's row of the state in its place."""
    pairs = [pair for items in lists for pair in items]
    return RowLists(
        starts=_starts(lists),
        rows=_integers(FIRST_VARIABLE + variable for variable, _ in pairs),
        numbers=_integers(number for _, number in pairs),
    )


class _ProgramWriter:
    """This class translates a system's formulas into programs, and collects them."""

    def __init__(self, system: System) -> None:
        self._rows = {name: FIRST_VARIABLE + index for name, index in system.variables.items()}
        self._rows |= {"#ratio": RATIO_ROW, "#log": LOG_WEIGHT_ROW}
        self._shared = system.shared
        self._instructions: list[tuple[str, float]] = []
        self._starts = [0]
        self._slots: dict[str, int] = {}  # Where the current program keeps each shared part.

    def _emit(self, expr: Expr) -> None:
        """Append the instructions that leave a formula's value on the stack. A shared part is worked out only once."""
        if isinstance(expr, Number):
            self._instructions.append(("number", expr.value))
        elif isinstance(expr, Symbol):
            self._emit_symbol(expr.id)
        elif expr.op == "time":
            self._instructions.append(("row", TIME_ROW))
        else:
            for arg in expr.args:
                self._emit(arg)
            self._instructions.append((expr.op, 0.0))

    def _emit_symbol(self, name: str) -> None:
        """Append the instructions that leave the value of a variable or of a shared part on the stack."""
        if name in self._slots:
            self._instructions.append(("recall", self._slots[name]))
        elif name in self._shared:
            self._emit(self._shared[name])
            # Slots are counted from the stack's end, and each has room for the two ends of an interval.
            self._slots[name] = -2 * (len(self._slots) + 1)
            self._instructions.append(("keep", self._slots[name]))
        else:
            self._instructions.append(("row", self._rows[name]))

    def add(self, expr: Expr | None) -> int:
        """Add the program of a formula, and return its index. That of None is -1."""
        if expr is None:
            return _ABSENT
        index = len(self._starts) - 1
        self._slots.clear()
        self._emit(expr)
        self._starts.append(len(self._instructions))
        return index

    def add_all(self, exprs: Iterable[Expr | None]) -> np.ndarray:
        """Add the programs of some formulas, and return their indices."""
        return _integers(map(self.add, exprs))

    def programs(self) -> Programs:
        """Return all the programs that have been added."""
        return Programs(
            opcodes=_integers(OPCODES[name] for name, _ in self._instructions),
            operands=np.array([operand for _, operand in self._instructions], dtype=float),
            starts=_integers(self._starts),
        )


def _readers_by_row(system: System, variables_read: Iterable[set[int]]) -> IndexLists:
    """Return for each row of the state the positions of the sets in `variables_read` that hold its variable."""
    readers: list[list[int]] = [[] for _ in range(FIRST_VARIABLE + len(system.variables))]
    for reader, variables in enumerate(variables_read):
        for variable in variables:
            readers[FIRST_VARIABLE + variable].append(reader)
    return _index_lists(readers)


def _jump_table(system: System, jumps: Sequence[Jump], writer: _ProgramWriter) -> Jumps:
    """Return the table of some jumps on a system's variables."""
    return Jumps(
        constants=np.array([jump.rate.value if isinstance(jump.rate, Number) else 0.0 for jump in jumps], dtype=float),
        programs=writer.add_all(None if isinstance(jump.rate, Number) else jump.rate for jump in jumps),
        timed=_integers(jump.timed for jump in jumps),
        factors=_row_lists([jump.factors for jump in jumps]),
        guards=_row_lists([jump.guards for jump in jumps]),
        changes=_row_lists([jump.change for jump in jumps]),
        readers=_readers_by_row(system, (variables_read_by(system, jump) for jump in jumps)),
    )


def _contrast_table(system: System, writer: _ProgramWriter) -> Contrasts:
    """Return the table of a system's contrasts."""
    of_jump = np.full(len(system.jumps), _ABSENT, dtype=np.int64)
    variables_read = []
    for index, contrast in enumerate(system.contrasts):
        of_jump[list(contrast.own)] = index
        jumps = [*(system.jumps[own] for own in contrast.own), *contrast.other]
        variables_read.append(set() if contrast.timed else variables_read_by(system, *jumps))
    positions = count()
    return Contrasts(
        of_jump=of_jump,
        timed=_integers(contrast.timed for contrast in system.contrasts),
        own=_index_lists([contrast.own for contrast in system.contrasts]),
        other=_index_lists([[next(positions) for _ in contrast.other] for contrast in system.contrasts]),
        other_jumps=_jump_table(system, system.other_jumps, writer),
        readers=_readers_by_row(system, variables_read),
    )


def _event_table(system: System, writer: _ProgramWriter) -> Events:
    """Return the table of a system's events."""
    events = system.events
    assignments = [
        [(system.variables[name], writer.add(value)) for name, value in event.assignments] for event in events
    ]
    return Events(
        first_row=FIRST_VARIABLE + len(system.variables),
        triggers=writer.add_all(event.trigger for event in events),
        delays=writer.add_all(event.delay for event in events),
        priorities=writer.add_all(event.priority for event in events),
        persistent=_integers(event.persistent for event in events),
        values_from_trigger_time=_integers(event.values_from_trigger_time for event in events),
        assignments=_row_lists(assignments),
        switch_times=writer.add_all(system.switch_times),
        end_of_counts=FIRST_VARIABLE + system.counts,
        rounds_counts=system.size != 1,
    )


def build_tables(system: System, observed: Sequence[str]) -> Tables:
    """Return the tables of a system. Each name in `observed` is a species, a variable, or `LOG_WEIGHT`."""
    writer = _ProgramWriter(system)
    formulas = {**system.amounts, LOG_WEIGHT: call("plus", Symbol("#log"), call("ln", Symbol("#ratio")))}
    return Tables(
        jumps=_jump_table(system, system.jumps, writer),
        contrasts=_contrast_table(system, writer),
        events=_event_table(system, writer),
        observed=writer.add_all(formulas.get(name, Symbol(name)) for name in observed),
        programs=writer.programs(),  # This comes last, as the others add to the programs.
    )
