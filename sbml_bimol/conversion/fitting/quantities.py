"""The quantities that chains are fitted to, as formulas: reactants' amounts, and coefficients for laws in amounts."""

import math
from collections.abc import Sequence

from sbml_bimol.engines.ode.trajectory import amount_of
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import ONE, Expr, Number, Symbol, call, cancel, divide, times
from sbml_bimol.sbml.read.document import Model


def volume_of(model: Model, species: str) -> float:
    size = model.values(model.network.species[species].compartment)
    return size if 0 < size < math.inf else 1.0


def _crowding(model: Model, variant: Model, species: str) -> Expr:
    """Binding follows concentrations, so in another volume, amounts are referred to the file's initial one."""
    volume, size = Symbol(model.network.species[species].compartment), volume_of(model, species)
    same = variant.network.is_constant(volume) and volume_of(variant, species) == size
    return ONE if same else divide(Number(size), volume)


def _events_per_value(model: Model, variant: Model, species: str) -> Expr:
    """The factor from a species' value in formulas to its amount, counted in reaction events."""
    factor = model.network.species[species].conversion_factor
    per_value = times(divide(amount_of(model, species), Symbol(species)), _crowding(model, variant, species))
    return divide(per_value, Symbol(factor) if factor else ONE)


def _coefficient_on_amounts(model: Model, variant: Model, channel: Channel) -> Expr:
    crowding = _crowding(model, variant, next(iter(channel.reactants)))
    expr = times(channel.coefficient, ONE if crowding == ONE else call("max", ONE, crowding))
    for species, count in channel.reactants.items():
        expr = divide(expr, times(*[_events_per_value(model, variant, species)] * count))
    return cancel(expr)


def quantities(model: Model, variant: Model, channels: Sequence[Channel]) -> dict[str, Expr]:
    """By species and by channel, as a `variant` of the model has them."""
    species = dict.fromkeys(name for channel in channels for name in channel.reactants)
    found = {name: cancel(times(Symbol(name), _events_per_value(model, variant, name))) for name in species}
    return found | {channel.label: _coefficient_on_amounts(model, variant, channel) for channel in channels}
