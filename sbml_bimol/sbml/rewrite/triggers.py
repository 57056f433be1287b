"""Event triggers that are true only for an instant, which a solver that looks for changes of truth steps over."""

from collections.abc import Collection, Sequence

from sbml_bimol.network.expression import TIME, Call, Expr, Symbol, call, walk
from sbml_bimol.network.model import Event, Network
from sbml_bimol.network.values import InitialValues
from sbml_bimol.sbml.mathml import MathReader
from sbml_bimol.sbml.rewrite.draft import Draft

# The value of one of these operators moves only in jumps, whatever its operands do.
_JUMPING = ("floor", "ceiling", "quotient")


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
