"""LLVM code for one step of Gillespie's direct method in a vector of lanes, without a branch."""

import math
from functools import reduce
from typing import Any

from sbml_bimol.engines.ssa.tables import (
    FIRED_ROW,
    FIRST_SUM_ROW,
    FIRST_VARIABLE,
    GENERATOR_ROWS,
    HEALTH_ROW,
    LOG_WEIGHT_ROW,
    RATIO_ROW,
    STOP_ROW,
    TIME_ROW,
    WORD_BYTES,
)
from sbml_bimol.engines.ssa.vectors import DOUBLE, WORD, Addresses, Layout, VectorEmitter
from sbml_bimol.engines.system import System
from sbml_bimol.network.expression import symbols

# These describe a double: the bits of its mantissa, the bias of its exponent, and the patterns of 1, √½ and 2^52.
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_BITS_OF_ONE, _BITS_OF_SQRT_HALF, _BITS_OF_2_TO_52 = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000

# The series of atanh(s) ends with this power. For |s| < 0.172, the next term is below 1e-15 of the sum.
_LAST_POWER = 17


class StepEmitter(VectorEmitter):
    """This class emits the three stages of a step: `draw`, `take_logarithm` and `react`.

    The stages hand on two numbers for each lane, in the rows of the random block that belong to this `step`.
    """

    def __init__(
        self, builder: Any, system: System, addresses: Addresses, layout: Layout, width: int, first_lane: Any, step: Any
    ) -> None:
        super().__init__(builder, system, addresses, layout, width, first_lane)
        shifted_block = builder.add(addresses.random, builder.mul(step, WORD(2 * WORD_BYTES * layout.lanes)))
        self._wait_pointer = self.pointer(shifted_block, GENERATOR_ROWS, self.doubles)
        self._choice_pointer = self.pointer(shifted_block, GENERATOR_ROWS + 1, self.doubles)

    def draw(self) -> None:
        """Draw two uniform numbers from xoshiro256+: one in (0, 1] for the wait, and one in [0, 1) for the choice."""
        b = self.builder
        pointers = [self.pointer(self.addresses.random, row, self.words) for row in range(GENERATOR_ROWS)]
        s0, s1, s2, s3 = map(self.read, pointers)
        from_one_to_two = []
        for _ in range(2):
            mantissa = b.lshr(b.add(s0, s3), self.bits(64 - _MANTISSA_BITS))
            from_one_to_two.append(b.bitcast(b.or_(mantissa, self.bits(_BITS_OF_ONE)), self.doubles))
            s2, s3 = b.xor(s2, s0), b.xor(s3, s1)
            s0, s1, s2 = b.xor(s0, s3), b.xor(s1, s2), b.xor(s2, b.shl(s1, self.bits(17)))
            s3 = b.or_(b.shl(s3, self.bits(45)), b.lshr(s3, self.bits(19)))
        for word, pointer in zip((s0, s1, s2, s3), pointers, strict=True):
            self.write(pointer, word)
        self.write(self._wait_pointer, b.fsub(self.number(2), from_one_to_two[0]))
        self.write(self._choice_pointer, b.fsub(from_one_to_two[1], self.number(1)))

    def take_logarithm(self) -> None:
        """Replace the number x that was drawn for the wait by −ln x, which is exponential with a mean of 1.

        With x = m·2^e and m within a factor √2 of 1, ln m is 2·atanh(s) for s = (m − 1)/(m + 1).
        """
        b = self.builder
        x = self.read(self._wait_pointer)
        shifted = b.add(b.bitcast(x, self.words), self.bits(_BITS_OF_ONE - _BITS_OF_SQRT_HALF))
        mantissa = b.and_(shifted, self.bits(2**_MANTISSA_BITS - 1))
        m = b.bitcast(b.add(mantissa, self.bits(_BITS_OF_SQRT_HALF)), self.doubles)
        # An integer that is written into the mantissa of 2^52 gives the double 2^52 plus that integer.
        biased = b.bitcast(b.or_(b.lshr(shifted, self.bits(_MANTISSA_BITS)), self.bits(_BITS_OF_2_TO_52)), self.doubles)
        exponent = b.fsub(biased, self.number(2.0**_MANTISSA_BITS + _EXPONENT_BIAS))
        s = b.fdiv(b.fsub(m, self.number(1)), b.fadd(m, self.number(1)))
        square = b.fmul(s, s)
        series = self.number(-2 / _LAST_POWER)
        for power in range(_LAST_POWER - 2, 0, -2):
            series = self.call("fmuladd", series, square, self.number(-2 / power))
        self.write(self._wait_pointer, self.call("fmuladd", exponent, self.number(-math.log(2)), b.fmul(series, s)))

    def react(self) -> None:
        """Advance each lane to its next firing and fire it, or else to its stop if that comes first."""
        b = self.builder
        propensities, sums = self._propensities_and_running_sums()
        total = sums[-1] if sums else self.number(0)
        now, stop = self.load(TIME_ROW), self.load(STOP_ROW)
        unit_wait = self.read(self._wait_pointer)
        fires = self.compare("<", unit_wait, b.fmul(b.fsub(stop, now), total))  # The choice need not await a division.
        later = b.fadd(now, b.fdiv(unit_wait, total))
        later = b.select(self.compare("<", later, stop), later, stop)
        self.store(FIRED_ROW, b.fadd(self.load(FIRED_ROW), self.as_number(fires)))
        running = self.compare("<", now, stop)
        # Zero times the total is NaN unless the total is finite, and the health then stays NaN.
        total_if_running = b.select(running, total, self.number(0))
        self.store(HEALTH_ROW, self.call("fmuladd", total_if_running, self.number(0), self.load(HEALTH_ROW)))
        # The jump that fires is the first one whose running sum is beyond this threshold.
        threshold = b.select(fires, b.fmul(self.read(self._choice_pointer), total), self.number(math.inf))
        if self.system.contrasts:
            self._update_weight(propensities, sums, threshold, b.fsub(now, later), running)
        self.store(TIME_ROW, later)  # This follows the weight: the rates of the wait may step at this very time.
        if self.layout.searches:
            self._fire_by_search(threshold)
        else:
            self._fire_by_masks(threshold, sums)
        self._stop_at_changed_triggers()

    def _propensities_and_running_sums(self) -> tuple[list[Any], list[Any]]:
        """Return each jump's propensity, and the sum up to and including it. For a search, the sums are stored too."""
        b = self.builder
        propensities, sums = [], []
        total = self.number(0)
        for index, jump in enumerate(self.system.jumps):
            propensities.append(self.propensity(jump, index))
            total = b.fadd(total, propensities[-1])
            sums.append(total)
            if self.layout.searches:
                self.write(b.bitcast(self._sum_pointer(WORD(index * self.width)), self.doubles.as_pointer()), total)
        return propensities, sums

    def _is_chosen(self, jump: int, threshold: Any, sums: list[Any]) -> Any:
        """Return the mask of the lanes in which a jump is the first whose running sum is beyond the threshold."""
        beyond = self.compare("<", threshold, sums[jump])
        if jump == 0:
            return beyond
        return self.builder.xor(beyond, self.compare("<", threshold, sums[jump - 1]))

    def _update_weight(
        self, propensities: list[Any], sums: list[Any], threshold: Any, minus_wait: Any, running: Any
    ) -> None:
        """Bring the weight up to date with the wait and with the firing. The state must still be the one before."""
        b = self.builder
        excess = self.number(0)
        numerator = denominator = self.number(1)
        for contrast in self.system.contrasts:
            own_rate = self.sum_of([propensities[jump] for jump in contrast.own])
            other_rate = self.sum_of([self.propensity(jump) for jump in contrast.other])
            excess = b.fadd(excess, b.fsub(other_rate, own_rate))
            if contrast.own:
                chosen = reduce(b.or_, [self._is_chosen(jump, threshold, sums) for jump in contrast.own])
                numerator = b.select(chosen, other_rate, numerator)
                denominator = b.select(chosen, own_rate, denominator)
        self.store(RATIO_ROW, b.fmul(self.load(RATIO_ROW), b.fdiv(numerator, denominator)))
        excess = b.select(running, excess, self.number(0))
        self.store(LOG_WEIGHT_ROW, self.call("fmuladd", excess, minus_wait, self.load(LOG_WEIGHT_ROW)))

    def _fire_by_masks(self, threshold: Any, sums: list[Any]) -> None:
        """Change the counts by testing every jump in all lanes at once."""
        b = self.builder
        changes: dict[int, Any] = {}
        for index, jump in enumerate(self.system.jumps):
            chosen = self._is_chosen(index, threshold, sums)
            for variable, change in jump.change:
                changes[variable] = b.select(chosen, self.number(change), changes.get(variable, self.number(0)))
        for variable, change in changes.items():
            self.store(FIRST_VARIABLE + variable, b.fadd(self.load(FIRST_VARIABLE + variable), change))

    def _sum_pointer(self, offset: Any) -> Any:
        """Return a pointer into the running sums. They are laid out by jump and lane; each vector uses them in turn."""
        b = self.builder
        block = b.inttoptr(self.addresses.random, DOUBLE.as_pointer())
        return b.gep(block, [b.add(offset, WORD(FIRST_SUM_ROW * self.layout.lanes))])

    def _search_jumps(self, threshold: Any) -> list[Any]:
        """Return each lane's jump, which is the number of running sums not beyond its threshold, by bisection."""
        b, lanes = self.builder, range(self.width)
        thresholds = [b.extract_element(threshold, WORD(lane)) for lane in lanes]
        offsets = [WORD(lane) for lane in lanes]
        candidates = len(self.system.jumps) + 1  # The last one stands for no firing.
        while candidates > 1:
            half = candidates // 2
            for lane in lanes:
                running_sum = b.load(self._sum_pointer(b.add(offsets[lane], WORD((half - 1) * self.width))))
                passed = b.zext(b.fcmp_unordered(">=", thresholds[lane], running_sum), WORD)
                offsets[lane] = b.add(offsets[lane], b.mul(passed, WORD(half * self.width)))
            candidates -= half
        return [b.udiv(offset, WORD(self.width)) for offset in offsets]

    def _fire_by_search(self, threshold: Any) -> None:
        """Change the counts by letting each lane search for its jump, and look that jump's changes up in a table."""
        b = self.builder
        changes = [jump.change for jump in self.system.jumps]
        changes.append(())  # For a lane that does not fire.
        longest = max(map(len, changes))
        entries: list[tuple[int, float]] = []
        for change in changes:
            entries += change
            entries += [(0, 0.0)] * (longest - len(change))  # Steps of zero make all entries equally long.
        rows = self.table("rows", WORD, [(FIRST_VARIABLE + variable) * self.layout.lanes for variable, _ in entries])
        steps = self.table("steps", DOUBLE, [float(step) for _, step in entries])
        state = self.pointer(self.addresses.state, 0, DOUBLE)
        for lane, jump in enumerate(self._search_jumps(threshold)):
            for at in range(longest):
                entry = [WORD(0), b.add(b.mul(jump, WORD(longest)), WORD(at))]
                count = b.gep(state, [b.add(b.load(b.gep(rows, entry)), WORD(lane))])
                b.store(b.fadd(b.load(count), b.load(b.gep(steps, entry))), count)

    def _stop_at_changed_triggers(self) -> None:
        """Stop each lane in which the firing has changed a trigger, so that the driver can run the event."""
        self.forget_formulas()
        names = list(self.system.variables)
        changed_by_jumps = {names[variable] for jump in self.system.jumps for variable, _ in jump.change}
        for row, event in enumerate(self.system.events, FIRST_VARIABLE + len(names)):
            if not changed_by_jumps.isdisjoint(symbols(event.trigger)):
                trigger = self.as_number(self.as_mask(self.formula(event.trigger)))
                changed = self.compare("!=", trigger, self.load(row))
                self.store(STOP_ROW, self.builder.select(changed, self.load(TIME_ROW), self.load(STOP_ROW)))
