"""This module lists some reactions of a model with their laws, values and units, for people to read."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from sbml_bimol.network.expression import Expr, symbols
from sbml_bimol.network.model import Network, Reaction, equation
from sbml_bimol.network.units import Unit, combine, time_unit, unit_text
from sbml_bimol.network.values import InitialValues


@dataclass(frozen=True)
class Constant:
    """A value of the original model.

    Attributes:
        id: Its id; a local parameter goes by its own.
        value: At time zero.
        unit: Empty if it has none, or none is declared.
    """

    id: str
    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.id} = {self.value:.4g} {self.unit}".rstrip()


@dataclass(frozen=True, kw_only=True)
class ListedReaction:
    """A reaction as the reports show it.

    Attributes:
        id: Its id.
        name: Its name, which may be empty.
        equation: Its reactants and products, as text.
        reactants: The stoichiometry of each reactant.
        products: The stoichiometry of each product.
        law: Its rate law, if it has one and that is to be shown.
        serves: If a conversion wrote it as a step, the ids of the reactions that it helps to replace.
    """

    id: str
    name: str = ""
    equation: str
    reactants: Mapping[str, float]
    products: Mapping[str, float]
    law: Expr | None
    serves: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Listing:
    """Some reactions and rate rules of a model, with the values and the units that are needed to read them.

    Attributes:
        reactions: The reactions, by id.
        rate_rules: The formula of each rule, by the id of its variable.
        values: All that those laws and rules read, each with its assignment rule if it has one.
        rate_unit: The unit of the laws. Like the other units, it is empty if the model declares none.
        time_unit: The model's unit of time.
        amount_units: The unit of each species' amount.
        intermediates: In a converted model, the ids of the complexes and the tokens.
    """

    reactions: dict[str, ListedReaction]
    rate_rules: dict[str, Expr]
    values: list[tuple[Constant, Expr | None]]
    rate_unit: str
    time_unit: str
    amount_units: dict[str, str]
    intermediates: frozenset[str] = frozenset()


def equation_of(values: InitialValues, reaction: Reaction) -> str:
    """Return a reaction's equation as people write it, such as `2 X + Y -> 3 X`."""
    arrow = "<->" if reaction.reversible else "->"
    return equation(values.side(reaction.reactants), values.side(reaction.products), arrow)


def unit_of(network: Network, name: str) -> Unit | None:
    """Return the unit that an id has in formulas, or None if the model does not declare it."""
    species = network.species.get(name)
    if species:
        volume = () if species.is_amount else species.size_unit or network.compartments[species.compartment].unit
        return combine((species.unit, 1), (volume, -1))
    declared = network.parameters.get(name) or network.compartments.get(name)
    if declared:
        return declared.unit
    return network.rate_unit if name in network.reactions else None


def constant(values: InitialValues, name: str) -> Constant:
    """Return the value of an id at time zero, with its unit."""
    return Constant(id=name.rpartition(".")[2], value=values(name), unit=unit_text(unit_of(values.network, name)))


def listing_of(values: InitialValues, ids: Iterable[str]) -> Listing:
    """Return the listing of the reactions with these ids, and of the rate rules for them. Other ids are ignored."""
    network = values.network
    ids = list(ids)
    reactions = {name: _listed(values, network.reactions[name]) for name in ids if name in network.reactions}
    rate_rules = {name: network.rate_rules[name] for name in ids if name in network.rate_rules}
    formulas = [reaction.law for reaction in reactions.values() if reaction.law] + list(rate_rules.values())
    return Listing(
        reactions=reactions,
        rate_rules=rate_rules,
        values=[(constant(values, name), network.assignment_rules.get(name)) for name in _ids_read(network, formulas)],
        rate_unit=unit_text(network.rate_unit),
        time_unit=unit_text(time_unit(network.rate_unit)),
        amount_units={name: unit_text(species.unit) for name, species in network.species.items()},
    )


def _listed(values: InitialValues, reaction: Reaction) -> ListedReaction:
    """Return a reaction with its stoichiometries at time zero."""
    return ListedReaction(
        id=reaction.id,
        name=reaction.name,
        equation=equation_of(values, reaction),
        reactants=values.side(reaction.reactants),
        products=values.side(reaction.products),
        law=reaction.law,
        serves=values.network.marks.steps.get(reaction.id, ()),
    )


def _ids_read(network: Network, formulas: Iterable[Expr]) -> list[str]:
    """Return the ids that some formulas read, followed by those that they read through assignment rules."""
    read: dict[str, None] = {}
    unread = deque(formulas)
    while unread:
        for name in symbols(unread.popleft()):
            if name not in read and name in network.assignment_rules:
                unread.append(network.assignment_rules[name])
            read[name] = None
    return list(read)
