"""Rewrites of how a model gives its initial values, and of what its species measure."""

from collections.abc import Sequence

import libsbml

from sbml_bimol.network.expression import Expr, Number, Symbol, divide, substitute, times
from sbml_bimol.network.units import molecules_in
from sbml_bimol.sbml.mathml import MathReader, to_node
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.network import read_units
from sbml_bimol.sbml.rewrite.draft import Draft


def set_initial_value(draft: Draft, name: str) -> None:
    """Write the value that an id has at time zero into its declaration, in the form in which formulas read it."""
    network, value = draft.network, draft.original_values(name)
    if formula := network.assignment_rules.get(name) or network.initial_assignments.get(name):
        draft.build_in(formula)
    if name in network.compartments:
        if not network.compartments[name].dimensionless:
            draft.model.getCompartment(name).setSize(value)
    elif name in network.species:
        species = draft.model.getSpecies(name)
        set_value = species.setInitialAmount if network.species[name].is_amount else species.setInitialConcentration
        set_value(value)
        species.setHasOnlySubstanceUnits(network.species[name].is_amount)
    elif parameter := draft.model.getParameter(name):
        parameter.setValue(value)


def write_some_initial_values(draft: Draft, names: Sequence[str]) -> None:
    """Apply `set_initial_value` to some ids."""
    for name in names:
        set_initial_value(draft, name)


def change_last_digits(draft: Draft, names: Sequence[str]) -> None:
    """Change the initial amounts of some species in the last of the 15 digits that libSBML writes."""
    for name in names:
        draft.model.getSpecies(name).setInitialAmount(draft.original_values.amount(name) * (1 + 1e-14))


def write_initial_values(draft: Draft, _: Sequence[str]) -> None:
    """Replace the initial assignments by numbers, and start each species in the form in which formulas read it.

    No stoichiometry may have an initial assignment.
    """
    network = draft.network
    draft.model.getListOfInitialAssignments().clear()
    for name in (*network.initial_assignments, *network.species):
        if name not in network.assignment_rules:
            set_initial_value(draft, name)


def concentrations_as_amounts(draft: Draft, _: Sequence[str]) -> None:
    """Make each species in a volume other than 1 stand for its amount, and divide by the volume where it is read.

    The volumes must be fixed, and initial assignments, rate rules and events must be gone.
    """
    network, values = draft.network, draft.original_values
    volumes = {name: Number(size) for name in network.species if (size := values.amount_per_value(name)) != 1}
    concentrations: dict[str, Expr] = {name: divide(Symbol(name), volume) for name, volume in volumes.items()}
    draft.rewrite_formulas(lambda formula: substitute(formula, concentrations))
    reader = MathReader(draft.model)
    for name, volume in volumes.items():
        species = draft.model.getSpecies(name)
        species.setHasOnlySubstanceUnits(True)
        species.unsetSpatialSizeUnits()
        species.setInitialAmount(values.amount(name))
        rule = draft.model.getAssignmentRuleByVariable(name)
        if formula := reader.read(rule):
            rule.setMath(to_node(times(volume, formula)))


def counts_single_molecules(model: Model) -> bool:
    """Tell whether the unit of substance of the model as a whole is one molecule."""
    sbml_model = model.document.getModel()
    name = sbml_model.getSubstanceUnits() if model.document.getLevel() > 2 else "substance"
    definition = sbml_model.getUnitDefinition(name)
    return molecules_in(read_units(definition)) == 1 if definition else name in ("item", "dimensionless")


def declare_molecules(draft: Draft, _: Sequence[str]) -> None:
    """Make `item` the unit of the model's amounts and of its reactions' extents. No number changes."""
    model = draft.model
    if draft.document.getLevel() > 2:
        model.setSubstanceUnits("item")
        model.setExtentUnits("item")
        return
    definition = model.getUnitDefinition("substance") or model.createUnitDefinition()
    definition.setId("substance")
    definition.unsetName()
    definition.getListOfUnits().clear()
    definition.createUnit().setKind(libsbml.UNIT_KIND_ITEM)
