"""A model for tools that read only the plainest SBML: species, parameters, and laws of those."""

import libsbml

from sbml_bimol.errors import InputError
from sbml_bimol.network.expression import Number
from sbml_bimol.sbml.mathml import put_in
from sbml_bimol.sbml.read.document import Model, to_text
from sbml_bimol.sbml.read.network import local_parameters


def simplified(model: Model) -> str:
    """With functions, initial values and sizes written out. Each reaction gives its fixed reactants back."""
    document, network, values = model.document.clone(), model.network, model.values
    properties = libsbml.ConversionProperties()
    properties.addOption("expandFunctionDefinitions", True)
    if (
        document.getModel().getNumFunctionDefinitions()
        and document.convert(properties) != libsbml.LIBSBML_OPERATION_SUCCESS
    ):
        raise InputError("libSBML cannot write its function definitions out")
    element = document.getModel()
    for name in network.initial_assignments:
        element.removeInitialAssignment(name)
        if name in network.compartments:
            element.getCompartment(name).setSize(values(name))
        elif parameter := element.getParameter(name):
            parameter.setValue(values(name))
    for species in element.getListOfSpecies():
        if (name := species.getId()) not in network.assignment_rules:
            (species.setInitialAmount if network.species[name].is_amount else species.setInitialConcentration)(
                values(name)
            )
    sizes = {name: Number(values(name)) for name in network.compartments}
    for rule in element.getListOfRules():
        put_in(rule, sizes)
    for reaction in element.getListOfReactions():
        hidden = {parameter.getId() for parameter in local_parameters(reaction.getKineticLaw())}
        put_in(reaction.getKineticLaw(), {name: size for name, size in sizes.items() if name not in hidden})
        taken = values.side(network.reactions[reaction.getId()].reactants)
        for index in reversed(range(reaction.getNumProducts())):
            if reaction.getProduct(index).getSpecies() not in network.free_species:
                reaction.removeProduct(index)
        for name in (name for name in taken if name not in network.free_species):
            product = reaction.createProduct()
            product.setSpecies(name)
            product.setStoichiometry(taken[name])
            product.setConstant(True)
    return to_text(document)
