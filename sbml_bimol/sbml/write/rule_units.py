"""Whether a rule has the units that its parameter declares, as libSBML sees it."""

from collections.abc import Collection
from typing import Any

import libsbml

from sbml_bimol.sbml.mathml import names_in


def with_wrong_units(model: Any, ruled: Collection[str]) -> list[Any]:
    """Those of the `ruled` parameters that declare other units than their rules have.

    The model is below Level 3, and the rules call none of its functions.
    """
    elements = {element.getId(): element for element in (*model.getListOfSpecies(), *model.getListOfParameters())}
    rules = {rule.getVariable(): rule for rule in model.getListOfRules()}
    declaring = [name for name in ruled if elements[name].isSetUnits()]
    return [elements[name] for name in declaring if not _has_declared_units(_excerpt(model, rules[name], elements))]


def _excerpt(model: Any, rule: Any, elements: dict[str, Any]) -> Any:
    """A document with one rule, and with what its units depend on.

    Asked about one formula, libSBML derives the units of all in the model, which takes minutes for thousands of rules.
    """
    document = libsbml.SBMLDocument(model.getSBMLNamespaces())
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


def _has_declared_units(excerpt: Any) -> bool:
    rule = excerpt.getModel().getRule(0)
    parameter = excerpt.getModel().getParameter(rule.getVariable())
    derived, declared = (
        libsbml.UnitDefinition.convertToSI(each.getDerivedUnitDefinition()) for each in (rule, parameter)
    )
    return libsbml.UnitDefinition.areIdentical(derived, declared) and not rule.containsUndeclaredUnits()
