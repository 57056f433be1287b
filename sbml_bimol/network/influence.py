"""This module finds what can influence some ids of a model, directly or not."""

from collections.abc import Iterable

from sbml_bimol.network.expression import symbols
from sbml_bimol.network.values import InitialValues


def upstream(values: InitialValues, names: Iterable[str]) -> set[str]:
    """Return the given ids, and the ids and reactions that can change them, directly or not."""
    causes = _direct_causes(values)
    reached = set(names)
    pending = list(reached)
    while pending:
        new = set(causes.get(pending.pop(), ())) - reached
        reached |= new
        pending += new
    return reached


def _direct_causes(values: InitialValues) -> dict[str, list[str]]:
    """Return, for each id, the ids and reactions that bear on it directly."""
    network = values.network
    causes: dict[str, list[str]] = {}
    for name, formula in (*network.definitions.items(), *network.rate_rules.items()):
        causes.setdefault(name, []).extend(symbols(formula))
    for species in network.species.values():
        causes.setdefault(species.id, []).append(species.compartment)
    for reaction in network.reactions.values():
        left, right = values.side(reaction.reactants), values.side(reaction.products)
        for name in (left.keys() | right.keys()) & network.free_species:
            if left.get(name) != right.get(name):
                causes[name].append(reaction.id)
        causes.setdefault(reaction.id, []).extend(left)  # A jump needs its reactants, whatever its law reads.
    for event in network.events:
        for target, _ in event.assignments:
            causes.setdefault(target, []).extend(name for formula in event.formulas() for name in symbols(formula))
    for name in network.algebraic_unknowns:
        causes.setdefault(name, []).extend(read for rule in network.algebraic_rules for read in symbols(rule))
    return causes
