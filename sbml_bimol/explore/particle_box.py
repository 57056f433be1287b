"""How many molecules a model has in a particle simulator, and in which box."""

from typing import NamedTuple

from sbml_bimol.engines.particles.box import Box
from sbml_bimol.errors import InputError
from sbml_bimol.explore.molecules import (
    MANY_MOLECULES,
    Size,
    SizeBasis,
    largest_amount,
    natural_size,
    required_size,
)
from sbml_bimol.network.units import Unit, litres_in, molecules_in, seconds_in, time_unit
from sbml_bimol.options.particles import DEFAULT_LITRES
from sbml_bimol.sbml.read.document import Model

# A model's own volume is believed between so many litres, which are a vesicle of 100 nm and a frog's egg. Any other
# comes from a size or a unit that only stands in for a real one.
_SMALLEST_CELL, _LARGEST_CELL = 1e-18, 1e-6


class BoxChoice(NamedTuple):
    """A box, and a clause on where its volume comes from."""

    box: Box
    reason: str


def particle_size(model: Model, molecules: float | None, volume: float | None, t_end: float | None) -> Size:
    """Return the size at which Smoldyn runs a model, or raise an `InputError` if there is none that it can run.

    A model that counts molecules keeps their numbers, so there `volume` sizes only the box. So it does beside
    `molecules`.
    """
    own = None if molecules else natural_size(model, t_end)
    if own and own.basis in (SizeBasis.DECLARED, SizeBasis.GUESSED):
        size = own
    else:
        size = required_size(model, molecules, volume, t_end)
    largest = largest_amount(model, t_end)
    if largest.amount * size.per_unit > MANY_MOLECULES:
        raise InputError(
            f"smoldyn cannot run this model: its largest {largest.kind} is {largest.amount * size.per_unit:.3g} "
            "molecules, which are too many to follow one by one. --molecules N scales the model down"
        )
    return size


def particle_box(model: Model, size: Size, volume: float | None, diffusion: float) -> BoxChoice:
    """Return the box for a model at a size. Its volume is the given one, or else the model's own, or the default."""
    seconds = seconds_in(unit_of_time(model)) or 1.0
    if volume:
        return BoxChoice(Box(volume, diffusion, seconds), "it was asked for")
    own = _litres_at_own_concentrations(model, size)
    if _SMALLEST_CELL <= own <= _LARGEST_CELL:
        return BoxChoice(Box(float(f"{own:.6g}"), diffusion, seconds), "the model has its molecules in that volume")
    return BoxChoice(Box(DEFAULT_LITRES, diffusion, seconds), "the model gives no volume of a cell; --volume sets one")


def unit_of_time(model: Model) -> Unit:
    """Return the unit of time that a model declares, by itself or within that of its rates. It is empty if none."""
    return model.network.time_unit or time_unit(model.network.rate_unit)


def _litres_at_own_concentrations(model: Model, size: Size) -> float:
    """Return the volume in which the molecules of a size have the model's own concentrations, or 0 if it is unknown.

    A compartment without a unit is taken to be in litres, and one that is no volume counts as nothing.
    """
    network = model.network
    free_species = [network.species[name] for name in network.free_species]
    compartments = [network.compartments[name] for name in sorted({species.compartment for species in free_species})]
    litres = sum(
        model.values(each.id) * (1.0 if each.unit is None else litres_in(each.unit) or 0.0) for each in compartments
    )
    if size.basis is not SizeBasis.GIVEN:
        return litres
    units = {molecules_in(species.unit) if species.unit_declared else None for species in free_species}
    molecules_in_unit = units.pop() if len(units) == 1 else None
    return litres * size.per_unit / molecules_in_unit if molecules_in_unit else 0.0
