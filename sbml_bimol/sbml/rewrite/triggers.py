"""Rewrites that make a solver fire the events which it would otherwise miss."""

from collections.abc import Callable, Collection, Sequence
from itertools import pairwise

from sbml_bimol.network.expression import RELATIONS, TIME, Call, Expr, Number, Symbol, call, minus, symbols, walk
from sbml_bimol.network.model import Event, Network
from sbml_bimol.network.values import InitialValues
from sbml_bimol.sbml.mathml import MathReader
from sbml_bimol.sbml.rewrite.draft import Draft
from sbml_bimol.sbml.rewrite.operators import is_truth_valued

# The value of one of these operators moves only in jumps, whatever its operands do.
_JUMPING = ("floor", "ceiling", "quotient")

# This number is not zero, but it is so far below anything that a solver resolves that it changes no result.
_NEGLIGIBLE = 1e-100


def has_instant(network: Network, trigger: Expr, flowing: Collection[str]) -> bool:
    """Tell whether a trigger asks if a value that moves continuously equals another.

    The time moves continuously, and so do the `flowing` ids and what is computed from them.
    """

    def flows(formula: Expr) -> bool:
        if isinstance(formula, Symbol):
            definition = network.definitions.get(formula.id)
            return formula.id in flowing if definition is None or formula.id in network.circular else flows(definition)
        if not isinstance(formula, Call) or formula.op in _JUMPING:
            return False
        values = formula.args[::2] if formula.op == "piecewise" else formula.args
        return formula == TIME or any(map(flows, values))

    return any(isinstance(part, Call) and part.op == "eq" and any(map(flows, part.args)) for part in walk(trigger))


def set_time_of(values: InitialValues, event: Event) -> Expr | None:
    """Return the constant c of an event whose trigger is `time == c`, if `time >= c` would make it fire alike."""
    trigger = event.trigger
    if not (isinstance(trigger, Call) and trigger.op == "eq" and len(trigger.args) == 2 and TIME in trigger.args):
        return None
    moment = trigger.args[1 - trigger.args.index(TIME)]
    # A delayed event that is not persistent is called off as soon as its trigger is false again.
    is_called_off = event.delay is not None and not event.persistent
    return moment if values.network.is_constant(moment) and values.of(moment) >= 0 and not is_called_off else None


def fire_on_reaching_the_time(draft: Draft, _: Sequence[str]) -> None:
    """Write `time >= c` for the trigger of each event that has a `set_time_of`."""
    triggers = {
        event.trigger: call("geq", TIME, moment)
        for event in draft.network.events
        if (moment := set_time_of(draft.original_values, event)) is not None
    }
    reader = MathReader(draft.model)
    for event in draft.model.getListOfEvents():
        trigger = reader.read(event.getTrigger())
        if trigger in triggers and (event.getTrigger().getPersistent() or not event.isSetDelay()):
            event.getTrigger().setMath(draft.to_global_math(triggers[trigger]))


def with_margins(trigger: Expr, counted: Collection[str], units_of: Callable[[Expr], str] = lambda _: "") -> Expr:
    """Return a trigger in which no comparison of the `counted` ids can rest exactly on its threshold.

    `X >= 2` becomes `X - 2 >= -1e-100`, which is true for the same values of X. `units_of` gives the id of the units
    that the new number needs in a comparison.
    """
    if not (isinstance(trigger, Call) and is_truth_valued(trigger)):
        return trigger
    if trigger.op not in RELATIONS or any(map(is_truth_valued, trigger.args)):
        return Call(trigger.op, tuple(with_margins(arg, counted, units_of) for arg in trigger.args))
    has_a_margin = any(abs(arg.value) == _NEGLIGIBLE for arg in walk(trigger) if isinstance(arg, Number))
    if has_a_margin or len(trigger.args) < 2 or not any(name in counted for name in symbols(trigger)):
        return trigger
    differences = (minus(left, right) for left, right in pairwise(trigger.args))
    parts = [_compared_with_zero(trigger.op, difference, units_of(trigger)) for difference in differences]
    return parts[0] if len(parts) == 1 else call("and", *parts)


def _compared_with_zero(relation: str, difference: Expr, units: str) -> Expr:
    """Return the condition that a difference stands in some relation to zero, with thresholds just beside zero."""
    if relation == "eq":
        return call("and", *(_compared_with_zero(part, difference, units) for part in ("geq", "leq")))
    if relation == "neq":
        return call("or", *(_compared_with_zero(part, difference, units) for part in ("lt", "gt")))
    return call(relation, difference, Number(_NEGLIGIBLE if relation in ("gt", "leq") else -_NEGLIGIBLE, units))


def add_margins(draft: Draft, _: Sequence[str]) -> None:
    """Apply `with_margins` to each trigger, for the species that reactions change and what is computed from them."""

    def units_of(comparison: Expr) -> str:
        unit = next(filter(None, map(draft.unit_of, _terms_of(comparison))), None)
        return draft.define_unit(unit) if unit and draft.sbml_version >= (3, 1) else ""  # Numbers had no units before.

    counted = draft.network.dependents(draft.network.free_species)
    reader = MathReader(draft.model)
    for event in draft.model.getListOfEvents():
        trigger = reader.read(event.getTrigger())
        if trigger is not None and (rewritten := with_margins(trigger, counted, units_of)) != trigger:
            event.getTrigger().setMath(draft.to_global_math(rewritten))


def _terms_of(formula: Expr) -> list[Expr]:
    """Return the terms that a formula compares, adds or subtracts. They all have the same units."""
    if isinstance(formula, Call) and formula.op in (*RELATIONS, "plus", "neg"):
        return [term for arg in formula.args for term in _terms_of(arg)]
    return [formula]


def add_idle_reaction(draft: Draft, _: Sequence[str]) -> None:
    """Add a reaction that changes nothing and never fires, but keeps the total propensity above zero."""
    species = draft.add_species(draft.reserve_id("idle"), 0.0)
    species.setBoundaryCondition(True)
    rate = draft.add_parameter(
        draft.reserve_id("idle_rate"), role="coefficient", value=_NEGLIGIBLE, unit=draft.network.rate_unit
    )
    draft.add_source("idling", species.getId(), rate).setReversible(False)
