"""A model is simplified here for tools that read only the plainest SBML: species, parameters, and laws of those."""

from typing import Any

import libsbml

from sbml_bimol.errors import InputError
from sbml_bimol.network.expression import Number
from sbml_bimol.sbml.mathml import substitute_in_element
from sbml_bimol.sbml.read.document import Model, to_text
from sbml_bimol.sbml.read.network import local_parameters


def simplified_sbml(model: Model) -> str:
    """Return the SBML of a model with its functions, initial values and compartment sizes written out.

    Each reaction also gives its fixed reactants back, so that they stay fixed in a tool that does not know they are.

    Compartments are replaced by their sizes at time zero, so the result is wrong if a size changes.
    """
    document = model.document.clone()
    _expand_functions(document)
    sbml_model = document.getModel()
    _write_initial_values(sbml_model, model)
    _inline_compartment_sizes(sbml_model, model)
    for reaction in sbml_model.getListOfReactions():
        _balance_fixed_species(reaction, model)
    return to_text(document)


def _expand_functions(document: Any) -> None:
    """Replace each call of a function definition by the function's body."""
    if not document.getModel().getNumFunctionDefinitions():
        return
    properties = libsbml.ConversionProperties()
    properties.addOption("expandFunctionDefinitions", True)
    if document.convert(properties) != libsbml.LIBSBML_OPERATION_SUCCESS:
        raise InputError("libSBML cannot write its function definitions out")


def _write_initial_values(sbml_model: Any, original: Model) -> None:
    """Replace initial assignments by numbers, and start each species in the form in which formulas read it.

    An initial assignment to a stoichiometry is removed without its value being written.
    """
    network = original.network
    for name in network.initial_assignments:
        sbml_model.removeInitialAssignment(name)
        if name in network.compartments:
            sbml_model.getCompartment(name).setSize(original.values(name))
        elif parameter := sbml_model.getParameter(name):
            parameter.setValue(original.values(name))
    for species in sbml_model.getListOfSpecies():
        name = species.getId()
        if name in network.assignment_rules:
            continue
        if network.species[name].is_amount:
            species.setInitialAmount(original.values(name))
        else:
            species.setInitialConcentration(original.values(name))


def _inline_compartment_sizes(sbml_model: Any, original: Model) -> None:
    """Replace the id of each compartment by its initial size, in all rules and kinetic laws."""
    sizes = {name: Number(original.values(name)) for name in original.network.compartments}
    for rule in sbml_model.getListOfRules():
        substitute_in_element(rule, sizes)
    for reaction in sbml_model.getListOfReactions():
        law = reaction.getKineticLaw()
        local_ids = {parameter.getId() for parameter in local_parameters(law)}
        substitute_in_element(law, {name: size for name, size in sizes.items() if name not in local_ids})


def _balance_fixed_species(reaction: Any, original: Model) -> None:
    """Make a libSBML reaction produce exactly as much of each fixed species as it consumes."""
    network = original.network
    consumed = original.values.side(network.reactions[reaction.getId()].reactants)
    for index in reversed(range(reaction.getNumProducts())):
        if reaction.getProduct(index).getSpecies() not in network.free_species:
            reaction.removeProduct(index)
    for name, stoichiometry in consumed.items():
        if name not in network.free_species:
            product = reaction.createProduct()
            product.setSpecies(name)
            product.setStoichiometry(stoichiometry)
            product.setConstant(True)
