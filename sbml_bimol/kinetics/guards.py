"""This module removes guards, which keep a law from turning negative at low counts.

Examples are `max(X - 1, 0)` and `piecewise(law, X >= 2, 0)`. Mass action needs no guard, so a guarded law is mass
action if it is so without its guards, and if they cut off only counts that are too low to react.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sbml_bimol.network.arithmetic import evaluate
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Call, Expr, Number, Symbol, symbols
from sbml_bimol.network.values import InitialValues
from sbml_bimol.numerics import ROUNDING

_INEQUALITIES = ("lt", "leq", "gt", "geq")

# A law is compared with and without its guards at the following amounts and times. A threshold switches only once as
# an amount grows, so the two ends of the range matter most. The values themselves are rules of thumb.
#
# This amount shows up a guard that cuts off high amounts, unless its threshold is higher still.
_HIGH_AMOUNT = 1e12
# Amounts that are not counts are tried from zero through traces in any unit to either side of the 1 in `X - 1`.
_CONTINUOUS_AMOUNTS = (0.0, 1e-60, 1e-30, 1e-9, 0.5, 1.5, _HIGH_AMOUNT)
# The times span many decades, as a factor that is zero at some of them would hide what a guard does.
_TIMES = (0.0, 1e-3, 1.0, 1e3, 1e9)


class _Guard(NamedTuple):
    """A guard in a law, taken apart."""

    condition: Expr  # This formula decides whether the guard gives zero.
    guarded: Expr  # The guard's value otherwise.


def _is_zero(expr: Expr) -> bool:
    """Return whether a formula is the number zero, in any units."""
    return isinstance(expr, Number) and expr.value == 0


def _may_exclude_a_band(condition: Expr, *, negated: bool) -> bool:
    """Return whether a condition, or with `negated` its opposite, negates an `and` at any depth.

    It may then fail inside a band of amounts, as `not (X > 50 and X < 60)` does. That is no guard, and the probed
    amounts would miss it.
    """
    if not isinstance(condition, Call):
        return False
    if condition.op == "not":
        return any(_may_exclude_a_band(arg, negated=not negated) for arg in condition.args)
    if condition.op == "and":
        return negated or any(_may_exclude_a_band(arg, negated=False) for arg in condition.args)
    return False


class UnguardedLaw:
    """A law in which each guard is replaced by the formula that it guards.

    Attributes:
        law: The law without its guards.
        guarded_species: The free species that the guards test. It is empty if the law had no guard.
    """

    def __init__(self, values: InitialValues, law: Expr) -> None:
        self._values = values
        self._network = values.network
        self._original = law
        self.guarded_species: list[str] = []
        self.law = self._remove_guards(law)

    def matches_original(self, channels: Sequence[Channel]) -> bool:
        """Return whether removing the guards leaves the rate as it was, given the channels read from the result.

        Where amounts are counts, a guard may give zero if too few molecules are there for any channel to fire. Other
        amounts allow no difference at all. Each guarded species is varied in turn, while the others are plentiful. Only
        a few amounts and times are probed, so this is no proof. There must be at least one channel.
        """
        countable = self._values.molecules.are_possible
        plentiful = max(channel.order for channel in channels) + 2
        probe_amounts = (*range(plentiful), _HIGH_AMOUNT) if countable else _CONTINUOUS_AMOUNTS
        for species in self.guarded_species:
            amounts = dict.fromkeys(self._species_in(self.law), float(plentiful))
            for amount in probe_amounts:
                amounts[species] = amount
                too_few = countable and all(amount < channel.reactants.get(species, 0) for channel in channels)
                if not self._matches_at(amounts, may_be_cut_off=too_few):
                    return False
        return True

    def _matches_at(self, amounts: Mapping[str, float], *, may_be_cut_off: bool) -> bool:
        """Return whether the two laws agree at these amounts. With `may_be_cut_off`, the original may also be zero."""

        def value_of(name: str) -> float:
            if name in amounts:
                return amounts[name] / self._values.amount_per_value(name)
            return self._values(name) or 1.0  # A factor of zero would make any two laws agree.

        for time in _TIMES:
            original = evaluate(self._original, value_of, time)
            unguarded = evaluate(self.law, value_of, time)
            agree = abs(original - unguarded) <= ROUNDING * abs(unguarded)
            if not (agree or (may_be_cut_off and original == 0)):
                return False
        return True

    def _remove_guards(self, expr: Expr) -> Expr:
        """Return a formula without its guards, and add the species that they test to `guarded_species`."""
        if not isinstance(expr, Call):
            return expr
        guard = self._as_max_guard(expr) or self._as_piecewise_guard(expr)
        if guard is None:
            return Call(expr.op, tuple(map(self._remove_guards, expr.args)))
        self.guarded_species += self._species_in(guard.condition)
        return self._remove_guards(guard.guarded)

    def _as_max_guard(self, expr: Call) -> _Guard | None:
        """Return the guard if a call is the maximum of zero and a formula of one free species."""
        if expr.op != "max" or len(expr.args) != 2 or not any(map(_is_zero, expr.args)):
            return None
        first, second = expr.args
        guarded = second if _is_zero(first) else first
        return _Guard(condition=guarded, guarded=guarded) if len(self._species_in(guarded)) == 1 else None

    def _as_piecewise_guard(self, expr: Call) -> _Guard | None:
        """Return the guard if a call is a `piecewise` that chooses between zero and a formula by thresholds."""
        match expr:
            case Call("piecewise", (if_true, Call() as condition, if_false)) if self._tests_thresholds(condition):
                if _is_zero(if_false) and not _may_exclude_a_band(condition, negated=False):
                    return _Guard(condition=condition, guarded=if_true)
                if _is_zero(if_true) and not _may_exclude_a_band(condition, negated=True):
                    return _Guard(condition=condition, guarded=if_false)
        return None

    def _tests_thresholds(self, condition: Expr) -> bool:
        """Return whether a condition is made of `and`, `not` and inequalities between a free species and a constant."""
        if not isinstance(condition, Call):
            return False
        if condition.op in ("and", "not"):
            return all(map(self._tests_thresholds, condition.args))
        varying = [arg for arg in condition.args if not self._network.is_constant(arg)]
        return (
            condition.op in _INEQUALITIES
            and len(varying) == 1
            and isinstance(varying[0], Symbol)
            and bool(self._species_in(condition))
        )

    def _species_in(self, expr: Expr) -> list[str]:
        """Return the free species that a formula names."""
        return [name for name in symbols(expr) if name in self._network.free_species]
