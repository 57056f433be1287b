"""LLVM code that works out a system's formulas and propensities for a vector of lanes at once."""

import math
from functools import reduce
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.ssa.tables import FIRST_VARIABLE, TIME_ROW, WORD_BYTES
from sbml_bimol.engines.system import System
from sbml_bimol.network.expression import Call, Expr, Number, Symbol

# LLVM's types. Calling one makes a constant of that type.
DOUBLE, WORD, _LANE_INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)

# These give LLVM's name for each operator that it has.
_ARITHMETIC = {"plus": "fadd", "times": "fmul", "divide": "fdiv"}
_COMPARISONS = {"lt": "<", "leq": "<=", "eq": "=="}
_LLVM_FUNCTIONS = {
    "exp": "exp",
    "ln": "log",
    "sin": "sin",
    "cos": "cos",
    "floor": "floor",
    "abs": "fabs",
    "power": "pow",
    "min": "minnum",
    "max": "maxnum",
}
SUPPORTED_OPERATORS = {*_ARITHMETIC, *_COMPARISONS, *_LLVM_FUNCTIONS, "and", "or", "not", "if", "neg", "time"}

# Whole powers up to this one are worked out by multiplying. It is a rule of thumb that covers usual Hill exponents.
_HIGHEST_MULTIPLIED_POWER = 8

# The nanoseconds that an operation costs each lane, as measured with AVX2.
# A library function is slow because it takes one lane at a time.
_LIBRARY_CALL_COST, _DIVISION_COST, _SIMPLE_OPERATION_COST = 15.0, 0.5, 0.1


class Layout(NamedTuple):
    """How the lanes of a workspace are grouped into vectors, and how they find the jump that fires."""

    width: int  # The number of lanes in a vector.
    vectors: int
    searches: bool  # Each lane searches for its jump. Otherwise every jump is tested in all lanes at once.

    @property
    def lanes(self) -> int:
        """The number of lanes in all vectors together, which is the length of a row of the state."""
        return self.width * self.vectors


class Addresses(NamedTuple):
    """The arguments of a lane kernel: where the state block, the random block and the constant rates begin."""

    state: Any
    random: Any
    constants: Any


def _multiplied_exponent(operation: Call) -> int:
    """Return the exponent of a power that is worked out by multiplying, and 0 for any other operation."""
    if operation.op != "power":
        return 0
    exponent = operation.args[1]
    if isinstance(exponent, Number) and exponent.value in range(1, _HIGHEST_MULTIPLIED_POWER + 1):
        return int(exponent.value)
    return 0


def nanoseconds(operation: Call) -> float:
    """Return an estimate of the nanoseconds that an operation costs each lane, without the cost of its operands."""
    if operation.op in ("exp", "ln", "sin", "cos", "power") and not _multiplied_exponent(operation):
        return _LIBRARY_CALL_COST
    return _DIVISION_COST if operation.op == "divide" else _SIMPLE_OPERATION_COST


class VectorEmitter:
    """This class emits code for the `width` lanes from `first_lane` on, in blocks that have the given layout.

    Its methods append instructions to an llvmlite builder, and return the LLVM values that these will compute.
    A mask is a vector with one bit for each lane.
    """

    def __init__(
        self, builder: Any, system: System, addresses: Addresses, layout: Layout, width: int, first_lane: Any
    ) -> None:
        self.builder = builder
        self.system = system
        self.addresses = addresses
        self.layout = layout
        self.width = width
        self.doubles = ir.VectorType(DOUBLE, width)
        self.words = ir.VectorType(WORD, width)
        self._first_lane = first_lane
        self._values: dict[Expr, Any] = {}  # The formulas that have been worked out since the state last changed.

    def pointer(self, block: Any, row: int, pointee: Any) -> Any:
        """Return a pointer to these lanes in a row of the block at an address. `pointee` is the type it points at."""
        b = self.builder
        offset = b.add(self._first_lane, WORD(row * self.layout.lanes))
        return b.bitcast(b.gep(b.inttoptr(block, DOUBLE.as_pointer()), [offset]), pointee.as_pointer())

    def read(self, pointer: Any) -> Any:
        """Return the vector at a pointer, which need only be aligned as a single word is."""
        return self.builder.load(pointer, align=WORD_BYTES)

    def write(self, pointer: Any, value: Any) -> None:
        """Write a vector at a pointer, which need only be aligned as a single word is."""
        self.builder.store(value, pointer, align=WORD_BYTES)

    def load(self, row: int) -> Any:
        """Return these lanes of a row of the state."""
        return self.read(self.pointer(self.addresses.state, row, self.doubles))

    def store(self, row: int, value: Any) -> None:
        """Write these lanes of a row of the state."""
        self.write(self.pointer(self.addresses.state, row, self.doubles), value)

    def number(self, value: float) -> Any:
        """Return a vector with the same double in every lane."""
        return ir.Constant(self.doubles, [float(value)] * self.width)

    def bits(self, value: int) -> Any:
        """Return a vector with the same 64-bit integer in every lane."""
        return ir.Constant(self.words, [value] * self.width)

    def compare(self, relation: str, left: Any, right: Any) -> Any:
        """Return the mask of the lanes in which a relation such as "<" holds. It is false for NaN."""
        return self.builder.fcmp_ordered(relation, left, right)

    def as_mask(self, value: Any) -> Any:
        """Return the mask of the lanes in which a value counts as true, which is where it is not zero."""
        return self.builder.fcmp_unordered("!=", value, self.number(0))

    def as_number(self, mask: Any) -> Any:
        """Return 1 in the lanes of a mask, and 0 in the others."""
        return self.builder.select(mask, self.number(1), self.number(0))

    def call(self, name: str, *args: Any) -> Any:
        """Return the result of one of LLVM's own functions on vectors of doubles."""
        signature = ir.FunctionType(self.doubles, [self.doubles] * len(args))
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.{name}.v{self.width}f64")
        return self.builder.call(function, args)

    def sum_of(self, terms: list[Any]) -> Any:
        """Return the sum of some vectors, which is zero if there are none."""
        return reduce(self.builder.fadd, terms) if terms else self.number(0)

    def table(self, name: str, item_type: Any, values: list[Any]) -> Any:
        """Return an array of constants that is stored with the code."""
        return cgutils.global_constant(self.builder, name, ir.Constant(ir.ArrayType(item_type, len(values)), values))

    def _constant_rate(self, jump: int) -> Any:
        """Return a jump's constant rate, which is read from memory and copied into every lane."""
        b = self.builder
        rate = b.load(b.gep(b.inttoptr(self.addresses.constants, DOUBLE.as_pointer()), [WORD(jump)]))
        in_first_lane = b.insert_element(ir.Constant(self.doubles, ir.Undefined), rate, _LANE_INDEX(0))
        all_from_first_lane = ir.Constant(ir.VectorType(_LANE_INDEX, self.width), None)
        return b.shuffle_vector(in_first_lane, in_first_lane, all_from_first_lane)

    def formula(self, expr: Expr) -> Any:
        """Return the value of a formula. A part that has been worked out already is used again."""
        if isinstance(expr, Number):
            return self.number(expr.value)
        if isinstance(expr, Symbol) and expr.id in self.system.variables:
            return self.load(FIRST_VARIABLE + self.system.variables[expr.id])
        if expr not in self._values:
            if isinstance(expr, Symbol):
                self._values[expr] = self.formula(self.system.shared[expr.id])
            else:
                self._values[expr] = self._apply(expr, [self.formula(arg) for arg in expr.args])
        return self._values[expr]

    def forget_formulas(self) -> None:
        """Have all formulas worked out anew from here on, because the state has changed."""
        self._values.clear()

    def _apply(self, operation: Call, args: list[Any]) -> Any:
        """Return the result of an operation, given the values of its operands."""
        b, op = self.builder, operation.op
        if op == "time":
            return self.load(TIME_ROW)
        if op in _ARITHMETIC:
            return getattr(b, _ARITHMETIC[op])(*args)
        if _multiplied_exponent(operation):
            return reduce(b.fmul, [args[0]] * _multiplied_exponent(operation))
        if op in _LLVM_FUNCTIONS:
            return self.call(_LLVM_FUNCTIONS[op], *args)
        if op == "neg":
            return b.fneg(args[0])
        if op in _COMPARISONS:
            return self.as_number(self.compare(_COMPARISONS[op], *args))
        condition = self.as_mask(args[0])
        if op == "if":
            return b.select(condition, args[1], args[2])
        if op == "not":
            return self.as_number(b.not_(condition))
        combine = {"and": b.and_, "or": b.or_}[op]
        return self.as_number(combine(condition, self.as_mask(args[1])))

    def _combinations(self, jump: Jump) -> Any:
        """Return the product of a jump's factors, which counts the ways to pick its reactants. None if it has none."""
        product = None
        for variable, taken in jump.factors:
            factor = self.load(FIRST_VARIABLE + variable)
            if taken:
                factor = self.builder.fsub(factor, self.number(taken))
            product = factor if product is None else self.builder.fmul(product, factor)
        return product

    def propensity(self, jump: Jump, index: int | None = None) -> Any:
        """Return a jump's propensity. One whose formula is negative becomes NaN, which shows in the total.

        With the jump's `index` in the system, a constant rate is read from memory, and so is no part of the code.
        """
        b, zero = self.builder, self.number(0)
        combinations = self._combinations(jump)
        is_constant = isinstance(jump.rate, Number)
        value = self._constant_rate(index) if is_constant and index is not None else self.formula(jump.rate)
        if combinations is not None:
            value = b.fmul(value, combinations)
        if not is_constant:
            value = b.select(self.compare(">=", value, zero), value, self.number(math.nan))
            if combinations is not None:
                value = b.select(self.compare("==", combinations, zero), zero, value)
        for variable, need in jump.guards:
            has_enough = self.compare(">=", self.load(FIRST_VARIABLE + variable), self.number(need))
            value = b.select(has_enough, value, zero)
        return value
