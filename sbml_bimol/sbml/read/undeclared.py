"""Refuses a model that names an id which it does not declare. It has no meaning, and no simulator loads it."""

from typing import Any

import libsbml

from sbml_bimol.errors import InputError
from sbml_bimol.network.expression import symbols
from sbml_bimol.network.model import Network
from sbml_bimol.sbml.mathml import names_in

# libSBML's getters for the attributes by which one element refers to another.
_REFERENCE_GETTERS = ("getSpecies", "getVariable", "getSymbol", "getCompartment", "getConversionFactor")


def _line_clause(document: Any, name: str) -> str:
    """Return a clause such as " (line 12)" for the first element that refers to an id, or "" if none has a line."""
    elements = document.getModel().getListOfAllElements()
    # The list's methods are called through its class, for the reason that `mathml` gives.
    for index in range(libsbml.SBaseList.getSize(elements)):
        element = libsbml.SBaseList.get(elements, index)
        math = element.getMath() if hasattr(element, "getMath") else None
        named = [getattr(element, getter)() for getter in _REFERENCE_GETTERS if hasattr(element, getter)]
        if element.getLine() and (name in named or (math is not None and name in names_in(math))):
            return f" (line {element.getLine()})"
    return ""


def _referenced_ids(network: Network) -> list[str]:
    """Return each id that a formula, reaction, species, rule, initial assignment or event refers to, once."""
    ids = [name for formula in network.formulas() for name in symbols(formula)]
    for reaction in network.reactions.values():
        ids += [participant.species for participant in reaction.reactants + reaction.products]
    for species in network.species.values():
        ids += [name for name in (species.compartment, species.conversion_factor) if name]
    ids += [*network.assignment_rules, *network.rate_rules, *network.initial_assignments]
    ids += sorted(network.event_targets)
    return list(dict.fromkeys(ids))


def refuse_undeclared(document: Any, network: Network, *, with_lines: bool) -> None:
    """Raise an InputError for the first id that a model refers to but does not declare.

    With `with_lines`, the message gives the line on which the id is used.
    """
    for name in _referenced_ids(network):
        if not network.declares(name) and document.getElementBySId(name) is None:  # A package may declare it.
            line = _line_clause(document, name) if with_lines else ""
            raise InputError(f"the model names `{name}`{line}, but does not declare it")
