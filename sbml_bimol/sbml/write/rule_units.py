"""Asks libSBML whether a rule has the units that its parameter declares."""

from collections.abc import Collection
from typing import Any

import libsbml

from sbml_bimol.sbml.mathml import names_in


def parameters_with_wrong_units(model: Any, parameter_ids: Collection[str]) -> list[Any]:
    """Return those of these parameters that declare other units than their rules have, as libSBML elements.

    A rule whose units are not fully known counts as wrong. Each parameter must have a rule that calls none of the
    model's functions, and the model must be below Level 3.
    """
    elements = {element.getId(): element for element in (*model.getListOfSpecies(), *model.getListOfParameters())}
    rules = {rule.getVariable(): rule for rule in model.getListOfRules()}
    return [
        elements[name]
        for name in parameter_ids
        if elements[name].isSetUnits() and not _rule_has_declared_units(_isolate_rule(model, rules[name], elements))
    ]


def _isolate_rule(model: Any, rule: Any, elements: dict[str, Any]) -> Any:
    """Return a new document with just this rule and what its units depend on.

    Asked about one formula, libSBML derives the units of all in the model, which takes minutes for thousands of rules.
    `elements` holds the model's species and parameters by id.
    """
    document = libsbml.SBMLDocument(model.getLevel(), model.getVersion())
    excerpt = document.createModel()
    for definition in model.getListOfUnitDefinitions():
        excerpt.addUnitDefinition(definition)
    for compartment in model.getListOfCompartments():
        excerpt.addCompartment(compartment)
    for name in {rule.getVariable(), *names_in(rule.getMath())} & elements.keys():
        if isinstance(elements[name], libsbml.Species):
            excerpt.addSpecies(elements[name])
        else:
            excerpt.addParameter(elements[name])
    excerpt.addRule(rule)
    return document


def _rule_has_declared_units(document: Any) -> bool:
    """Return whether the units of a document's only rule are fully known, and are those of its parameter."""
    rule = document.getModel().getRule(0)
    parameter = document.getModel().getParameter(rule.getVariable())
    derived = libsbml.UnitDefinition.convertToSI(rule.getDerivedUnitDefinition())
    declared = libsbml.UnitDefinition.convertToSI(parameter.getDerivedUnitDefinition())
    return libsbml.UnitDefinition.areIdentical(derived, declared) and not rule.containsUndeclaredUnits()
