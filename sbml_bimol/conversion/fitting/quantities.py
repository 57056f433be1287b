"""The quantities that chains are fitted to, as formulas: reactants' amounts, and coefficients for laws in amounts."""

import math
from collections.abc import Sequence

from sbml_bimol.engines.ode.trajectory import amount_formula
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import ONE, Expr, Number, Symbol, call, cancel, divide, times
from sbml_bimol.sbml.read.document import Model


def quantity_formulas(model: Model, variant: Model, channels: Sequence[Channel]) -> dict[str, Expr]:
    """Return a formula for the amount of each reactant, by its id, and for each channel's coefficient, by its label.

    The formulas are for a `variant` of the model, such as a scenario makes. That may be the model itself.
    """
    reactants = dict.fromkeys(name for channel in channels for name in channel.reactants)
    amounts = {name: cancel(times(Symbol(name), _amount_per_value(model, variant, name))) for name in reactants}
    coefficients = {channel.label: _coefficient_on_amounts(model, variant, channel) for channel in channels}
    return amounts | coefficients


def initial_volume_of(model: Model, species: str) -> float:
    """Return the initial size of a species' compartment, or 1 if that is not positive and finite."""
    size = model.values(model.network.species[species].compartment)
    return size if 0 < size < math.inf else 1.0


def _compression(model: Model, variant: Model, species: str) -> Expr:
    """Return the file's initial volume of a species' compartment, divided by its current volume in the variant.

    Binding follows concentrations, so an amount in another volume is referred to the initial one by this factor.
    """
    volume = Symbol(model.network.species[species].compartment)
    initial_volume = initial_volume_of(model, species)
    is_unchanged = variant.network.is_constant(volume) and initial_volume_of(variant, species) == initial_volume
    return ONE if is_unchanged else divide(Number(initial_volume), volume)


def _amount_per_value(model: Model, variant: Model, species: str) -> Expr:
    """Return the factor from a species' value in formulas to its amount, referred to the initial volume.

    The amount is counted in units of reaction extent, so it is divided by any conversion factor of the species.
    """
    conversion_factor = model.network.species[species].conversion_factor
    per_value = times(divide(amount_formula(model, species), Symbol(species)), _compression(model, variant, species))
    return divide(per_value, Symbol(conversion_factor) if conversion_factor else ONE)


def _coefficient_on_amounts(model: Model, variant: Model, channel: Channel) -> Expr:
    """Return the coefficient that a channel has when its law is written in the amounts of `_amount_per_value`.

    Where the compartment has shrunk, the rate is referred to the initial volume too, which raises the coefficient.
    """
    compression = _compression(model, variant, next(iter(channel.reactants)))
    coefficient = times(channel.coefficient, ONE if compression == ONE else call("max", ONE, compression))
    for species, count in channel.reactants.items():
        factors = [_amount_per_value(model, variant, species)] * count
        coefficient = divide(coefficient, times(*factors))
    return cancel(coefficient)
