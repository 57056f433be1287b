"""The system size: how many molecules one unit of a model's amounts stands for."""

import math
from dataclasses import dataclass
from typing import Literal

from sbml_bimol.engines.ode.trajectory import amount_of
from sbml_bimol.engines.system import System
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.explore.pilot import run_pilot
from sbml_bimol.log import log
from sbml_bimol.network.arithmetic import AVOGADRO
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.network.units import litres_in, molecules_in
from sbml_bimol.network.values import is_whole
from sbml_bimol.sbml.read.document import Model

# A declared size is taken if it gives the most abundant species a count in this range.
_FEWEST, _MOST = 1.0, 1e6


@dataclass(frozen=True)
class Size:
    per_unit: float
    note: Diagnostic | None  # How the size was found. There is nothing to say of one that the file declares.
    # The unit is `item`; whole numbers have none; moles are in a known volume; an option; whole moles, for want of one.
    basis: Literal["declared", "guessed", "physical", "given", "forced"]


def log_size(size: Size | None, why_none: str = "the amounts are not numbers of molecules") -> None:
    """Log the size that was chosen and what it rests on, or else why there is none."""
    if size is None:
        log(f"size: none, as {why_none}")
        return
    reason = size.note.message if size.note else "The model declares its amounts as items."
    log(f"size: {size.per_unit:.6g} molecules per unit of amount. {reason}")


def adaptation_notes(system: System) -> list[Diagnostic]:
    """Return notes on what had to be changed to run a model as molecules, such as rounding its initial amounts."""
    return [diagnose(Code.ADAPTED_TO_MOLECULES, message) for message in system.notes]


def largest_amount(model: Model, t_end: float | None) -> tuple[float, str]:
    """What `--molecules` scales, and its name."""
    free = sorted(model.network.free_species)
    largest = max((amount for name in free if (amount := model.values.amount(name)) < math.inf), default=0.0)
    if largest > 0 or not free:
        return largest, "initial amount"
    return float(run_pilot(model, [amount_of(model, name) for name in free], t_end).peaks.max()), "peak"


def own_size(model: Model, t_end: float | None) -> Size | None:
    """The size that the file itself implies, if it is a model of molecules."""
    values, species = model.values, [model.network.species[name] for name in model.network.free_species]
    if values.in_items:
        # Tools write these units where none was chosen. Mostly broken numbers, some below a half, are no counts.
        amounts = [amount for each in species if (amount := values.amount(each.id))]
        doubtful = any(1e-3 < amount < 0.5 for amount in amounts) or all(each.unit == () for each in species)
        if doubtful and 2 * sum(map(is_whole, amounts)) < len(amounts):
            return None
        return Size(1.0, None, "declared")
    if values.counts_molecules:
        message = "The amounts are whole numbers without a unit, so they were read as molecules."
        return Size(1.0, diagnose(Code.AMOUNTS_READ_AS_MOLECULES, message), "guessed")
    units = {molecules_in(each.unit) for each in species}
    if len(units) == 1 and (per_unit := units.pop()):
        initial = max(values.amount(each.id) for each in species) * per_unit
        if initial <= _MOST and _FEWEST <= (count := largest_amount(model, t_end)[0] * per_unit) <= _MOST:
            message = f"By the model's own units, its largest amount is {count:.4g} molecules."
            return Size(per_unit, diagnose(Code.SIZE_FROM_UNITS, message), "physical")
    return None


def system_size(model: Model, molecules: float | None, volume: float | None, t_end: float | None) -> Size:
    values, network = model.values, model.network
    free = [name for name in network.species if name in network.free_species]
    if molecules:
        largest, basis = largest_amount(model, t_end)
        if not largest > 0:
            raise UnsupportedError("every species stays at zero, so --molecules has nothing to scale")
        size = molecules / float(largest)
        message = f"The largest {basis} is {molecules:g} molecules; one unit of amount is {size:.6g}."
        return Size(size, diagnose(Code.SIZE_FROM_OPTION, message, "--molecules"), "given")
    if volume:
        compartments = dict.fromkeys(network.species[name].compartment for name in free)
        litres = sum(values(name) * (litres_in(network.compartments[name].unit) or 0.0) for name in compartments)
        litres = litres or sum(map(values, compartments))
        units = {molecules_in(unit) if (unit := network.species[name].unit) is not None else AVOGADRO for name in free}
        if len(units) != 1 or not (per_unit := units.pop()) or not litres > 0:
            raise UnsupportedError("--volume needs one unit of moles or items for all species; use --molecules")
        size = per_unit * volume / litres
        message = f"In {volume:g} litres, one unit of amount is {size:.6g} molecules."
        return Size(size, diagnose(Code.SIZE_FROM_OPTION, message, "--volume"), "given")
    if own := own_size(model, t_end):
        return own
    if values.whole_amounts:
        message = "The model declares moles, but its whole-number amounts were read as molecules."
        return Size(1.0, diagnose(Code.AMOUNTS_READ_AS_MOLECULES, message), "forced")
    name = next(name for name in free if not is_whole(values.amount(name)))
    raise UnsupportedError(
        f"the amount of {name}, {values.amount(name):g}, is not a number of molecules; "
        "give the model a size with --molecules N or --volume LITRES"
    )
