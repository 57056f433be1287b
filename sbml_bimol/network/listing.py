"""This module lists some reactions of a model with their laws, values and units, for people to read."""

from collections.abc import Iterable
from dataclasses import dataclass

from sbml_bimol.network.expression import Expr, symbols
from sbml_bimol.network.model import Network, Reaction, equation
from sbml_bimol.network.units import Unit, combine, time_unit, unit_text
from sbml_bimol.network.values import InitialValues

# A listing shows at most so many reactions. It is a rule of thumb, which keeps the page of a large model readable.
MOST_LAWS = 150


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


@dataclass(frozen=True)
class Listing:
    """Some reactions of a model, with the values and the units that are needed to read their laws."""

    laws: list[tuple[str, str, Expr | None]]  # Each reaction's id, equation and law.
    more: int  # So many reactions are left out.
    values: list[tuple[Constant, Expr | None]]  # These are what the laws read, each with its rule if it has one.
    rate_unit: str
    time_unit: str
    amount_units: dict[str, str]  # Each species has an entry.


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
    """Return the listing of the first `MOST_LAWS` reactions with these ids. Ids that the model lacks are ignored."""
    network = values.network
    reactions = [network.reactions[name] for name in ids if name in network.reactions]
    laws = [(reaction.id, equation_of(values, reaction), reaction.law) for reaction in reactions[:MOST_LAWS]]
    read = list(dict.fromkeys(name for _, _, law in laws if law for name in symbols(law)))
    for name in read:  # The list grows on the way, so the rules of what rules read are followed too.
        if name in network.assignment_rules:
            read += [symbol for symbol in symbols(network.assignment_rules[name]) if symbol not in read]
    return Listing(
        laws=laws,
        more=len(reactions) - len(laws),
        values=[(constant(values, name), network.assignment_rules.get(name)) for name in read],
        rate_unit=unit_text(network.rate_unit),
        time_unit=unit_text(time_unit(network.rate_unit)),
        amount_units={name: unit_text(species.unit) for name, species in network.species.items()},
    )
