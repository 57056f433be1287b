"""The system size: how many molecules one unit of a model's amounts stands for."""

import math

from sbml_bimol.engines.ode.pilot import amount_of, run_pilot
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.arithmetic import AVOGADRO
from sbml_bimol.network.units import litres_in, molecules_in
from sbml_bimol.network.values import is_whole
from sbml_bimol.sbml.document import Model


def system_size(model: Model, molecules: float | None, volume: float | None, t_end: float | None) -> tuple[float, str]:
    """The size, and a note on it that is empty if there is nothing to say."""
    values, network = model.values, model.network
    free = [name for name in network.species if name in network.free_species]
    if molecules:
        largest = max((amount for name in free if (amount := values.amount(name)) < math.inf), default=0.0)
        basis = "initial amount"
        if not largest > 0 and free:
            largest, basis = run_pilot(model, [amount_of(model, name) for name in free], t_end).peaks.max(), "peak"
        if not largest > 0:
            raise UnsupportedError("every species stays at zero, so --molecules has nothing to scale")
        size = molecules / float(largest)
        return size, f"The largest {basis} is {molecules:g} molecules; one unit of amount is {size:.6g}."
    if volume:
        compartments = dict.fromkeys(network.species[name].compartment for name in free)
        litres = sum(values(name) * (litres_in(network.compartments[name].unit) or 0.0) for name in compartments)
        litres = litres or sum(map(values, compartments))
        units = {molecules_in(unit) if (unit := network.species[name].unit) is not None else AVOGADRO for name in free}
        if len(units) != 1 or not (per_unit := units.pop()) or not litres > 0:
            raise UnsupportedError("--volume needs one unit of moles or items for all species; use --molecules")
        size = per_unit * volume / litres
        return size, f"In {volume:g} litres, one unit of amount is {size:.6g} molecules."
    if values.counts_molecules:
        return 1.0, ""
    if values.whole_amounts:
        return 1.0, "The model declares moles, but its whole-number amounts were read as molecules."
    name = next(name for name in free if not is_whole(values.amount(name)))
    raise UnsupportedError(
        f"the amount of {name}, {values.amount(name):g}, is not a number of molecules; "
        "give the model a size with --molecules N or --volume LITRES"
    )
