"""Code for one network that steps many trajectories at once, each in a SIMD lane.

The body is a numba intrinsic that emits vector instructions. That compiles far faster than the same code
as Python source, and does not depend on the optimiser choosing to vectorise.
"""

import math
from dataclasses import replace
from functools import cache, reduce
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sbml_bimol.engines.ssa.tables import (
    FIRED_ROW,
    FIRST_SUM_ROW,
    FIRST_VARIABLE,
    HEALTH_ROW,
    LANE_STEPS,
    LOG_WEIGHT_ROW,
    RATIO_ROW,
    STOP_ROW,
    TIME_ROW,
)
from sbml_bimol.engines.ssa.vectors import DOUBLE, SUPPORTED, WORD, Vectors
from sbml_bimol.engines.system import System
from sbml_bimol.network.expression import ONE, Number, operators, symbols

# Every lane computes every propensity at every step. Beyond this size the dependency graph is faster.
MAX_JUMPS = 1000
_MAX_FORMULA_NODES = 20_000

_ONE_BITS, _SQRT_HALF_BITS = 0x3FF0000000000000, 0x3FE6A09E667F3BCD


def fits(system: System) -> bool:
    formulas = system.stepping_formulas()
    small = len(system.jumps) <= MAX_JUMPS and sum(formula.size for formula in formulas) <= _MAX_FORMULA_NODES
    return (
        small
        and not any(jump.timed for jump in system.jumps)
        and all(operators(formula) <= SUPPORTED for formula in formulas)
    )


@cache
def _has_wide_vectors() -> bool:
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot tell on every processor.
        return False


def _is_searched(system: System) -> bool:
    """Whether each lane searches for its jump. Among few it is quicker to test every jump in all lanes at once.

    Both ways give the same runs. The limits are where their speeds cross, with mask registers and without.
    """
    return len(system.jumps) > (24 if _has_wide_vectors() else 12)


def layout(system: System) -> tuple[int, int]:
    """Lanes in a vector, and vectors in a block. Small networks need more, to hide the latency of a step."""
    if _is_searched(system):
        return 8, 2
    # Without mask registers, a vector of several registers is slow to choose from.
    return (16, 2) if _has_wide_vectors() else (4, 4)


def fingerprint(system: System) -> str:
    """What the code depends on. Constant rates are read from memory, so one kernel serves every ε."""
    jumps = [replace(j, reaction="", rate=ONE if isinstance(j.rate, Number) else j.rate) for j in system.jumps]
    triggers = [event.trigger for event in system.events]
    return repr((system.variables, system.counts, jumps, triggers, system.shared, system.contrasts, layout(system)))


def kernel_body(system: System, single_lane: bool) -> Any:
    """With `single_lane` it steps only the lane that its addresses point at, and makes the very same run there."""
    width, vectors = (1, 1) if single_lane else layout(system)

    @intrinsic
    def body(_context: Any, state: Any, random: Any, constants: Any) -> Any:
        def generate(_: Any, builder: Any, _signature: Any, addresses: Any) -> None:
            # Three short loops, as the processor overlaps their passes better than those of one long one.
            for stage in (_Step.draw, _Step.take_logarithm, _Step.react):
                with cgutils.for_range(builder, WORD(LANE_STEPS)) as step:  # noqa: SIM117
                    with cgutils.for_range(builder, WORD(vectors)) as vector:
                        first_lane = builder.mul(vector.index, WORD(width))
                        stage(_Step(builder, system, addresses, step.index, width, first_lane))

        return types.void(types.uintp, types.uintp, types.uintp), generate

    return body


class _Step(Vectors):
    """One step of Gillespie's direct method for one vector of lanes, without a branch."""

    def __init__(self, builder: Any, system: System, addresses: Any, step: Any, width: int, first_lane: Any) -> None:
        super().__init__(builder, system, addresses, width, math.prod(layout(system)), first_lane)
        draws = builder.add(self.random, builder.mul(step, WORD(2 * 8 * self.lanes)))
        self.wait, self.choice = (self.pointer(draws, row, self.real) for row in (4, 5))

    def draw(self) -> None:
        """Two uniform numbers from xoshiro256+: one in (0, 1] for the wait, one in [0, 1) for the choice."""
        b, pointers = self.b, [self.pointer(self.random, row, self.word) for row in range(4)]
        s0, s1, s2, s3 = (b.load(pointer, align=8) for pointer in pointers)
        drawn = []
        for _ in range(2):
            drawn.append(b.bitcast(b.or_(b.lshr(b.add(s0, s3), self.bits(12)), self.bits(_ONE_BITS)), self.real))
            s2, s3 = b.xor(s2, s0), b.xor(s3, s1)
            s0, s1, s2 = b.xor(s0, s3), b.xor(s1, s2), b.xor(s2, b.shl(s1, self.bits(17)))
            s3 = b.or_(b.shl(s3, self.bits(45)), b.lshr(s3, self.bits(19)))
        for value, pointer in zip((s0, s1, s2, s3), pointers, strict=True):
            b.store(value, pointer, align=8)
        b.store(b.fsub(self.number(2), drawn[0]), self.wait, align=8)
        b.store(b.fsub(drawn[1], self.number(1)), self.choice, align=8)

    def take_logarithm(self) -> None:
        """−ln x, from x = m·2^e with m within √2 of 1, and ln m = 2·atanh((m − 1)/(m + 1))."""
        b, x = self.b, self.b.load(self.wait, align=8)
        shifted = b.add(b.bitcast(x, self.word), self.bits(_ONE_BITS - _SQRT_HALF_BITS))
        m = b.bitcast(b.add(b.and_(shifted, self.bits(2**52 - 1)), self.bits(_SQRT_HALF_BITS)), self.real)
        biased = b.bitcast(b.or_(b.lshr(shifted, self.bits(52)), self.bits(0x4330000000000000)), self.real)
        exponent = b.fsub(biased, self.number(2.0**52 + 1023))
        s = b.fdiv(b.fsub(m, self.number(1)), b.fadd(m, self.number(1)))
        square, series = b.fmul(s, s), self.number(-2 / 17)
        for odd in range(15, 0, -2):
            series = self.function("fmuladd", series, square, self.number(-2 / odd))
        b.store(self.function("fmuladd", exponent, self.number(-math.log(2)), b.fmul(series, s)), self.wait, align=8)

    def react(self) -> None:
        b, searched = self.b, _is_searched(self.system)
        rates, sums, total = [], [], self.number(0)
        for index, jump in enumerate(self.system.jumps):
            rates.append(self.propensity(jump, index))
            total = b.fadd(total, rates[-1])
            sums.append(total)
            if searched:
                b.store(total, b.bitcast(self._sum_at(WORD(index * self.width)), self.real.as_pointer()), align=8)
        now, stop, wait = self.load(TIME_ROW), self.load(STOP_ROW), b.load(self.wait, align=8)
        fires = self.compare("<", wait, b.fmul(b.fsub(stop, now), total))  # Keeps the division off this path.
        later = b.fadd(now, b.fdiv(wait, total))
        later = b.select(self.compare("<", later, stop), later, stop)
        self.store(FIRED_ROW, b.fadd(self.load(FIRED_ROW), self.truth(fires)))
        running = self.compare("<", now, stop)
        used = b.select(running, total, self.number(0))
        self.store(HEALTH_ROW, self.function("fmuladd", used, self.number(0), self.load(HEALTH_ROW)))
        # The jump that fires is the first one whose running sum is beyond this mark.
        mark = b.select(fires, b.fmul(b.load(self.choice, align=8), total), self.number(math.inf))
        if self.system.contrasts:
            self._weigh(rates, sums, mark, b.fsub(now, later), running)
        self.store(TIME_ROW, later)  # Not before: the rates of the wait that ends here may step at this very time.
        if searched:
            self._fire_by_search(mark)
        else:
            self._fire_by_masks(mark, sums)
        self._stop_at_triggers()

    def _is_chosen(self, index: int, mark: Any, sums: list[Any]) -> Any:
        beyond = self.compare("<", mark, sums[index])
        return self.b.xor(beyond, self.compare("<", mark, sums[index - 1])) if index else beyond

    def _weigh(self, rates: list[Any], sums: list[Any], mark: Any, minus_wait: Any, running: Any) -> None:
        """Brings the weight up to date with the wait and with the firing. The state is still the one before."""
        b, excess, above, below = self.b, self.number(0), self.number(1), self.number(1)
        for contrast in self.system.contrasts:
            own = self.sum_of([rates[index] for index in contrast.own])
            other = self.sum_of([self.propensity(jump) for jump in contrast.other])
            excess = b.fadd(excess, b.fsub(other, own))
            if contrast.own:
                chosen = reduce(b.or_, [self._is_chosen(index, mark, sums) for index in contrast.own])
                above, below = b.select(chosen, other, above), b.select(chosen, own, below)
        self.store(RATIO_ROW, b.fmul(self.load(RATIO_ROW), b.fdiv(above, below)))
        excess = b.select(running, excess, self.number(0))
        self.store(LOG_WEIGHT_ROW, self.function("fmuladd", excess, minus_wait, self.load(LOG_WEIGHT_ROW)))

    def _fire_by_masks(self, mark: Any, sums: list[Any]) -> None:
        steps: dict[int, Any] = {}
        for index, jump in enumerate(self.system.jumps):
            chosen = self._is_chosen(index, mark, sums)
            for variable, step in jump.change:
                steps[variable] = self.b.select(chosen, self.number(step), steps.get(variable, self.number(0)))
        for variable, step in steps.items():
            self.store(FIRST_VARIABLE + variable, self.b.fadd(self.load(FIRST_VARIABLE + variable), step))

    def _sum_at(self, place: Any) -> Any:
        """A pointer into the running sums. They are laid out by jump and lane, and every vector uses them in turn."""
        first = self.b.inttoptr(self.random, DOUBLE.as_pointer())
        return self.b.gep(first, [self.b.add(place, WORD(FIRST_SUM_ROW * self.lanes))])

    def _search(self, mark: Any) -> list[Any]:
        """For each lane, the number of running sums that are not beyond its mark, by bisection."""
        b, lanes = self.b, range(self.width)
        marks = [b.extract_element(mark, WORD(lane)) for lane in lanes]
        places = [WORD(lane) for lane in lanes]
        candidates = len(self.system.jumps) + 1  # The last one stands for no firing.
        while half := candidates // 2:
            for lane in lanes:
                probed = b.load(self._sum_at(b.add(places[lane], WORD((half - 1) * self.width))))
                passed = b.zext(b.fcmp_unordered(">=", marks[lane], probed), WORD)
                places[lane] = b.add(places[lane], b.mul(passed, WORD(half * self.width)))
            candidates -= half
        return [b.udiv(place, WORD(self.width)) for place in places]

    def _fire_by_search(self, mark: Any) -> None:
        """Each lane looks its jump's changes up in a table. Shorter entries are filled up with steps of zero."""
        b, changes = self.b, [*(jump.change for jump in self.system.jumps), ()]
        longest = max(map(len, changes))
        entries = [pair for change in changes for pair in (*change, *[(0, 0.0)] * (longest - len(change)))]
        rows = self.table("rows", WORD, [(FIRST_VARIABLE + variable) * self.lanes for variable, _ in entries])
        steps = self.table("steps", DOUBLE, [float(step) for _, step in entries])
        first = self.pointer(self.state, 0, DOUBLE)
        for lane, jump in enumerate(self._search(mark)):
            for at in range(longest):
                entry = [WORD(0), b.add(b.mul(jump, WORD(longest)), WORD(at))]
                count = b.gep(first, [b.add(b.load(b.gep(rows, entry)), WORD(lane))])
                b.store(b.fadd(b.load(count), b.load(b.gep(steps, entry))), count)

    def _stop_at_triggers(self) -> None:
        """A lane in which a firing has changed a trigger stops there, so that the driver can run the event."""
        self.known.clear()
        names = list(self.system.variables)
        moving = {names[variable] for jump in self.system.jumps for variable, _ in jump.change}
        for row, event in enumerate(self.system.events, FIRST_VARIABLE + len(self.system.variables)):
            if not set(symbols(event.trigger)).isdisjoint(moving):
                changed = self.compare("!=", self.truth(self.is_true(self.formula(event.trigger))), self.load(row))
                self.store(STOP_ROW, self.b.select(changed, self.load(TIME_ROW), self.load(STOP_ROW)))
