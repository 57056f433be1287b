"""Makes variants of a model: with other values, as a user or an experiment would set them, or with fewer events."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from sbml_bimol.network.model import Network
from sbml_bimol.network.values import InitialValues
from sbml_bimol.sbml.read.document import Model, to_text
from sbml_bimol.sbml.read.network import local_parameters, read_network


def has_value(network: Network, name: str) -> bool:
    """Return whether an id is that of a species, a parameter or a compartment, whose value can be set."""
    return name in network.species or name in network.parameters or name in network.compartments


def make_variant(model: Model, values: Mapping[str, float]) -> Model:
    """Return a model with other initial values, in both its document and its network.

    The values are as formulas read them, and replace any initial assignments. An id that an assignment rule would set
    is held at its value instead. The given model is not changed, and is itself returned if there are no values. Each id
    must pass `has_value`.
    """
    if not values:
        return model
    document = model.document.clone()
    sbml_model = document.getModel()
    for name, value in values.items():
        sbml_model.removeInitialAssignment(name)
        if name in model.network.assignment_rules:
            sbml_model.removeRule(name)
        _set_value(sbml_model, model.network, name, value)
    network = read_network(document)
    return replace(model, document=document, network=network, values=InitialValues(network))


def _set_value(sbml_model: Any, network: Network, name: str, value: float) -> None:
    """Write the initial value of a species, compartment, parameter or species reference into a libSBML model."""
    if name in network.species:
        if network.species[name].is_amount:
            sbml_model.getSpecies(name).setInitialAmount(value)
        else:
            sbml_model.getSpecies(name).setInitialConcentration(value)
    elif name in network.compartments:
        sbml_model.getCompartment(name).setSize(value)
    elif "." in name:
        reaction_id, parameter_id = name.split(".", 1)
        law = sbml_model.getReaction(reaction_id).getKineticLaw()
        local = next(parameter for parameter in local_parameters(law) if parameter.getId() == parameter_id)
        local.setValue(value)
    elif parameter := sbml_model.getParameter(name):
        parameter.setValue(value)
    else:
        sbml_model.getElementBySId(name).setStoichiometry(value)


def without_events(model: Model, positions: Collection[int]) -> str:
    """Return the SBML text of a model without the events at these positions in its list of events."""
    document = model.document.clone()
    for position in sorted(positions, reverse=True):
        document.getModel().removeEvent(position)
    return to_text(document)
