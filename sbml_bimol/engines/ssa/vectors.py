"""LLVM code that works out a system's formulas and propensities for a vector of lanes at once."""

import math
from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from sbml_bimol.engines.ssa.tables import FIRST_VARIABLE, TIME_ROW
from sbml_bimol.engines.system import Jump, System
from sbml_bimol.network.expression import Call, Expr, Number, Symbol

DOUBLE, WORD = ir.DoubleType(), ir.IntType(64)
_ARITHMETIC = {"plus": "fadd", "times": "fmul", "divide": "fdiv"}
_COMPARISONS = {"lt": "<", "leq": "<=", "eq": "=="}
_LLVM_FUNCTIONS = {
    **{name: name for name in ("exp", "sin", "cos", "floor")},
    **{"ln": "log", "abs": "fabs", "power": "pow", "min": "minnum", "max": "maxnum"},
}
SUPPORTED = {*_ARITHMETIC, *_COMPARISONS, *_LLVM_FUNCTIONS, "and", "or", "not", "if", "neg", "time"}


def _whole_exponent(expr: Call) -> int:
    """That of a power which is worked out by multiplying. Zero for any other operation."""
    exponent = expr.args[1] if expr.op == "power" else None
    return int(exponent.value) if isinstance(exponent, Number) and exponent.value in range(1, 9) else 0


def nanoseconds(operation: Call) -> float:
    """What an operation costs each lane, as measured with AVX2. Library functions take one lane at a time."""
    if operation.op in ("exp", "ln", "sin", "cos", "power") and not _whole_exponent(operation):
        return 15.0
    return 0.5 if operation.op == "divide" else 0.1


class Vectors:
    """Emits code for `width` lanes from `first_lane` on, out of the `lanes` that a row of the state has."""

    def __init__(self, builder: Any, system: System, addresses: Any, width: int, lanes: int, first_lane: Any) -> None:
        self.b, self.system = builder, system
        self.state, self.random, self.constants = addresses
        self.width, self.lanes, self.first_lane = width, lanes, first_lane
        self.real, self.word = ir.VectorType(DOUBLE, width), ir.VectorType(WORD, width)
        self.known: dict[Expr, Any] = {}  # The formulas that have been worked out since the state last changed.

    def pointer(self, base: Any, row: int, kind: Any) -> Any:
        """To these lanes, in a row of the block at the address `base`."""
        offset = self.b.add(self.first_lane, WORD(row * self.lanes))
        return self.b.bitcast(self.b.gep(self.b.inttoptr(base, DOUBLE.as_pointer()), [offset]), kind.as_pointer())

    def load(self, row: int) -> Any:
        return self.b.load(self.pointer(self.state, row, self.real), align=8)

    def store(self, row: int, value: Any) -> None:
        self.b.store(value, self.pointer(self.state, row, self.real), align=8)

    def number(self, value: float) -> Any:
        return ir.Constant(self.real, [float(value)] * self.width)

    def bits(self, value: int) -> Any:
        return ir.Constant(self.word, [value] * self.width)

    def compare(self, test: str, left: Any, right: Any) -> Any:
        return self.b.fcmp_ordered(test, left, self.number(right) if isinstance(right, int | float) else right)

    def function(self, name: str, *args: Any) -> Any:
        kind = ir.FunctionType(self.real, [self.real] * len(args))
        return self.b.call(cgutils.get_or_insert_function(self.b.module, kind, f"llvm.{name}.v{self.width}f64"), args)

    def sum_of(self, terms: list[Any]) -> Any:
        return reduce(self.b.fadd, terms) if terms else self.number(0)

    def table(self, name: str, kind: Any, values: list[Any]) -> Any:
        """An array of constants that is stored with the code."""
        return cgutils.global_constant(self.b, name, ir.Constant(ir.ArrayType(kind, len(values)), values))

    def _constant(self, index: int) -> Any:
        b = self.b
        value = b.load(b.gep(b.inttoptr(self.constants, DOUBLE.as_pointer()), [WORD(index)]))
        single = b.insert_element(ir.Constant(self.real, ir.Undefined), value, ir.IntType(32)(0))
        return b.shuffle_vector(single, single, ir.Constant(ir.VectorType(ir.IntType(32), self.width), None))

    def formula(self, expr: Expr) -> Any:
        if isinstance(expr, Number):
            return self.number(expr.value)
        if isinstance(expr, Symbol) and expr.id in self.system.variables:
            return self.load(FIRST_VARIABLE + self.system.variables[expr.id])
        if expr not in self.known and isinstance(expr, Symbol):
            self.known[expr] = self.formula(self.system.shared[expr.id])
        elif expr not in self.known and isinstance(expr, Call):
            self.known[expr] = self._operation(expr, [self.formula(arg) for arg in expr.args])
        return self.known[expr]

    def _operation(self, expr: Call, args: list[Any]) -> Any:
        b, op = self.b, expr.op
        if op == "time":
            return self.load(TIME_ROW)
        if op in _ARITHMETIC:
            return getattr(b, _ARITHMETIC[op])(*args)
        if exponent := _whole_exponent(expr):
            return reduce(b.fmul, [args[0]] * exponent)
        if op in _LLVM_FUNCTIONS:
            return self.function(_LLVM_FUNCTIONS[op], *args)
        if op == "neg":
            return b.fneg(args[0])
        if op in _COMPARISONS:
            return self.truth(self.compare(_COMPARISONS[op], *args))
        first = self.is_true(args[0])
        if op == "if":
            return b.select(first, args[1], args[2])
        return self.truth(b.not_(first) if op == "not" else getattr(b, f"{op}_")(first, self.is_true(args[1])))

    def is_true(self, value: Any) -> Any:
        return self.b.fcmp_unordered("!=", value, self.number(0))

    def truth(self, mask: Any) -> Any:
        return self.b.select(mask, self.number(1), self.number(0))

    def propensity(self, jump: Jump, index: int | None = None) -> Any:
        """With an `index`, a constant rate is read from that place in memory, and so is no part of the code."""
        b, ways = self.b, None
        for variable, taken in jump.factors:
            factor = self.load(FIRST_VARIABLE + variable)
            factor = b.fsub(factor, self.number(taken)) if taken else factor
            ways = factor if ways is None else b.fmul(ways, factor)
        constant = isinstance(jump.rate, Number)
        rate = self._constant(index) if constant and index is not None else self.formula(jump.rate)
        if ways is not None:
            rate = b.fmul(rate, ways)
        if not constant:  # A negative rate becomes NaN, which shows in the total.
            rate = b.select(self.compare(">=", rate, 0), rate, self.number(math.nan))
            if ways is not None:
                rate = b.select(self.compare("==", ways, 0), self.number(0), rate)
        for variable, need in jump.guards:
            rate = b.select(self.compare(">=", self.load(FIRST_VARIABLE + variable), need), rate, self.number(0))
        return rate
