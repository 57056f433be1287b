"""Rewrites that make a solver fire the events which it would otherwise miss."""

from collections.abc import Collection, Sequence

from sbml_bimol.network.expression import TIME, Call, Expr, Symbol, call, walk
from sbml_bimol.network.model import Event, Network
from sbml_bimol.network.values import InitialValues
from sbml_bimol.sbml.mathml import MathReader
from sbml_bimol.sbml.rewrite.draft import Draft

# The value of one of these operators is whole, and so moves only in jumps, whatever its operands do.
ROUNDING_OPERATORS = ("floor", "ceiling", "quotient")

# This number is not zero, but it is so far below anything that a solver resolves that it changes no result.
NEGLIGIBLE = 1e-100


def _flows(network: Network, formula: Expr, flowing: Collection[str]) -> bool:
    """Tell whether a formula moves continuously, as the time, the `flowing` ids and what is computed from them do."""
    if isinstance(formula, Symbol):
        definition = network.definitions.get(formula.id)
        if definition is None or formula.id in network.circular:
            return formula.id in flowing
        return _flows(network, definition, flowing)
    if not isinstance(formula, Call) or formula.op in ROUNDING_OPERATORS:
        return False
    values = formula.args[::2] if formula.op == "piecewise" else formula.args
    return formula == TIME or any(_flows(network, value, flowing) for value in values)


def has_instant(network: Network, trigger: Expr, flowing: Collection[str]) -> bool:
    """Tell whether a trigger asks if a value that moves continuously equals another."""
    equalities = (part for part in walk(trigger) if isinstance(part, Call) and part.op == "eq")
    return any(_flows(network, equality, flowing) for equality in equalities)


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


def add_idle_reaction(draft: Draft, _: Sequence[str]) -> None:
    """Add a reaction that changes nothing and never fires, but keeps the total propensity above zero."""
    species = draft.add_species(draft.reserve_id("idle"), 0.0)
    species.setBoundaryCondition(True)
    rate = draft.add_parameter(
        draft.reserve_id("idle_rate"), role="coefficient", value=NEGLIGIBLE, unit=draft.network.rate_unit
    )
    draft.add_source("idling", species.getId(), rate).setReversible(False)
