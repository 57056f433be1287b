"""A model with some values set otherwise, as a user or an experiment would set them."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from sbml_bimol.network.model import Network
from sbml_bimol.network.values import InitialValues
from sbml_bimol.sbml.read.document import Model, to_text
from sbml_bimol.sbml.read.network import local_parameters, read_network


def has_value(network: Network, name: str) -> bool:
    return name in network.species or name in network.parameters or name in network.compartments


def varied(model: Model, values: Mapping[str, float]) -> Model:
    """Values are as formulas read them. One that an assignment rule would set is held instead."""
    if not values:
        return model
    document = model.document.clone()
    element = document.getModel()
    for name, value in values.items():
        element.removeInitialAssignment(name)
        if name in model.network.assignment_rules:
            element.removeRule(name)
        if species := model.network.species.get(name):
            declared = element.getSpecies(name)
            (declared.setInitialAmount if species.is_amount else declared.setInitialConcentration)(value)
        elif name in model.network.compartments:
            element.getCompartment(name).setSize(value)
        elif "." in name:
            reaction, own = name.split(".", 1)
            next(
                p for p in local_parameters(element.getReaction(reaction).getKineticLaw()) if p.getId() == own
            ).setValue(value)
        elif parameter := element.getParameter(name):
            parameter.setValue(value)
        else:
            element.getElementBySId(name).setStoichiometry(value)
    network = read_network(document)
    return replace(model, document=document, network=network, values=InitialValues(network))


def without_events(model: Model, positions: Collection[int]) -> str:
    document = model.document.clone()
    for position in sorted(positions, reverse=True):
        document.getModel().removeEvent(position)
    return to_text(document)
