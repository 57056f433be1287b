"""A model that names an id which it does not declare has no meaning, and no simulator loads it."""

from typing import Any

import libsbml

from sbml_bimol.errors import InputError
from sbml_bimol.network.expression import symbols
from sbml_bimol.network.model import Network
from sbml_bimol.sbml.mathml import names_in

_GETTERS = ("getSpecies", "getVariable", "getSymbol", "getCompartment", "getConversionFactor")


def _line(document: Any, name: str) -> str:
    elements = document.getModel().getListOfAllElements()
    for index in range(libsbml.SBaseList.getSize(elements)):  # Through the class, for the reason given in `mathml`.
        element = libsbml.SBaseList.get(elements, index)
        math = element.getMath() if hasattr(element, "getMath") else None
        named = [getattr(element, getter)() for getter in _GETTERS if hasattr(element, getter)]
        if element.getLine() and (name in named or (math is not None and name in names_in(math))):
            return f" (line {element.getLine()})"
    return ""


def refuse_undeclared(document: Any, network: Network, with_lines: bool) -> None:
    named = [name for formula in network.formulas() for name in symbols(formula)]
    named += [p.species for reaction in network.reactions.values() for p in reaction.reactants + reaction.products]
    named += [name for each in network.species.values() for name in (each.compartment, each.conversion_factor) if name]
    named += [
        *network.assignment_rules,
        *network.rate_rules,
        *network.initial_assignments,
        *sorted(network.event_targets),
    ]
    for name in dict.fromkeys(named):
        if not network.declares(name) and document.getElementBySId(name) is None:  # A package may declare it.
            raise InputError(
                f"the model names `{name}`{_line(document, name) if with_lines else ''}, but does not declare it"
            )
