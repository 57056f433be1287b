"""This module finds the parameters whose values a conversion builds into the shape of the new reactions.

Changing such a parameter in the converted model does not have the effect that it has in the original.
"""

from collections.abc import Iterable, Iterator

from sbml_bimol.kinetics.survey import Finding
from sbml_bimol.network.expression import RELATIONS, Call, Expr, Symbol, symbols, walk
from sbml_bimol.network.model import Network


def built_in_parameters(network: Network, converted: Iterable[Finding]) -> list[str]:
    """Return the parameters in the converted laws' exponents of species, and in their comparisons with species.

    A parameter whose rule follows a free species is left out.
    """
    reacting = network.dependents(network.free_species)
    names: list[str] = []
    for finding in converted:
        for node in _nodes_of_replaced_law(network, finding):
            names += _ids_in_exponent_or_threshold(node, reacting)
    return [name for name in dict.fromkeys(names) if name in network.parameters and name not in reacting]


def stoichiometry_ids(network: Network, reaction_ids: Iterable[str]) -> list[str]:
    """Return the ids of the stoichiometries of some reactions, which any new steps for those have built in."""
    reactions = (network.reactions[name] for name in reaction_ids)
    return [each.id for reaction in reactions for each in reaction.reactants + reaction.products if each.id]


def _nodes_of_replaced_law(network: Network, finding: Finding) -> Iterator[Expr]:
    """Yield the nodes of a converted reaction's law, and of the rules that the conversion inlined into it."""
    new_formulas = [channel.coefficient for channel in finding.channels] + [term.rate for term in finding.terms]
    # A rule that the new formulas still read was not inlined, so its parameters keep their effect.
    skipped = {name for formula in new_formulas for name in symbols(formula)}
    pending = [finding.id]
    while pending:
        for node in walk(network.definitions[pending.pop()]):
            if isinstance(node, Symbol) and node.id in network.definitions and node.id not in skipped:
                skipped.add(node.id)
                pending.append(node.id)
            yield node


def _ids_in_exponent_or_threshold(node: Expr, reacting: set[str]) -> list[str]:
    """Return the ids in the exponent of a power whose base is `reacting`, or in a comparison with such an id."""
    if not isinstance(node, Call):
        return []
    if node.op == "power" and reacting.intersection(symbols(node.args[0])):
        return symbols(node.args[1])
    if node.op in RELATIONS and reacting.intersection(symbols(node)):
        return symbols(node)
    return []
