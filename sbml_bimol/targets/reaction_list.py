"""Write a model as a plain list of mass-action reactions, which is what DNA compilers such as Nuskell read."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal

from sbml_bimol.display import Shown
from sbml_bimol.errors import InputError
from sbml_bimol.kinetics.recognise import MassActionRecogniser, NotMassActionError
from sbml_bimol.network.arithmetic import AVOGADRO
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.model import Network, equation
from sbml_bimol.network.units import litres_in, molecules_in, time_unit, unit_text
from sbml_bimol.sbml.read.document import Model

# Nuskell's `--concentration-units` takes these units. The keys are their sizes in moles per litre.
_NUSKELL_UNITS = {1.0: "M", 1e-3: "mM", 1e-6: "uM", 1e-9: "nM", 1e-12: "pM"}


@dataclass(frozen=True)
class PlainReaction:
    """One reaction of a `ReactionList`.

    Attributes:
        id: The reaction's id, with __reverse for a reverse direction.
        reactants: Ids and their stoichiometries.
        products: Likewise.
        k: The rate is k times the product of the reactants, with no division by a factorial.
    """

    id: str
    reactants: dict[str, int]
    products: dict[str, int]
    k: float


@dataclass(frozen=True, repr=False)
class ReactionList(Shown):
    """What `export` made.

    Attributes:
        basis: Whether the numbers are for concentrations or amounts.
        species: The initial value of each.
        reactions: Each direction of each reaction that involves a species of the list.
        unit: The unit of the concentrations, such as "uM", if the model declares one that is molar. Otherwise it is "".
        time_unit: The unit of time, such as "min", or "" if the model declares none.
    """

    basis: str
    species: dict[str, float]
    reactions: list[PlainReaction]
    unit: str = ""
    time_unit: str = ""

    @property
    def text(self) -> str:
        """The format that Nuskell and crnsimulator read. Nuskell keeps names that start with f, i or w for itself."""
        names = _nuskell_names(self.species)
        lines = [f"# sbml-bimol reaction list, version 1, in {self.basis}s"]
        lines += [f"# {spelled} is {name}" for name, spelled in names.items() if spelled != name]
        for reaction in self.reactions:
            reactants = {names[name]: count for name, count in reaction.reactants.items()}
            products = {names[name]: count for name, count in reaction.products.items()}
            lines.append(f"{equation(reactants, products)} [k = {_decimal(reaction.k)}]")
        lines += [f"{names[name]} @initial {_decimal(value)}" for name, value in self.species.items()]
        return "\n".join([*lines, *self._comments_on_units()]) + "\n"

    def _comments_on_units(self) -> list[str]:
        """Return the lines that name the units. Nuskell takes nM and seconds unless it is told otherwise."""
        comments = []
        if self.unit in _NUSKELL_UNITS.values():
            comments.append(f"# Concentrations are in {self.unit}. Give Nuskell --concentration-units {self.unit}")
        elif self.unit:
            comments.append(f"# Concentrations are in units of {self.unit}, which Nuskell does not know.")
        if self.time_unit not in ("", "s"):
            comments.append(f"# Times are in {self.time_unit}, but Nuskell takes them for seconds.")
        return comments


def _nuskell_names(species: Collection[str]) -> dict[str, str]:
    """Return a name that Nuskell accepts for each id. An id that it refuses gets an s in front until it is unique."""
    names: dict[str, str] = {}
    for name in species:
        spelled = name
        if not re.match("(?![fiw])[A-Za-z]", name):
            spelled = f"s{name}"
            while spelled in species or spelled in names.values():
                spelled = f"s{spelled}"
        names[name] = spelled
    return names


def _decimal(value: float) -> str:
    """Write a number to 15 digits and without an exponent, since Nuskell's parser takes only some exponents."""
    return format(Decimal(f"{value:.15g}"), "f")


def reaction_list(model: Model, basis: str) -> ReactionList:
    """List the reactions of a model, or raise an `InputError` if such a list would misstate it."""
    network, values = model.network, model.values
    free = [name for name in network.species if name in network.free_species]
    _require_listable(model, free)
    volume = _listing_volume(model, free, basis)
    recogniser = MassActionRecogniser(values)
    reactions = []
    for reaction in network.reactions.values():
        try:
            if reaction.fast:
                raise NotMassActionError("it is marked fast")
            reactions += [_plain_reaction(model, channel, volume) for channel in recogniser.channels(reaction)]
        except NotMassActionError as reason:
            raise InputError(
                f"reaction {reaction.id} is not plain mass action: {reason}; try `convert --elementary`"
            ) from None
    initial_values = {name: values.amount(name) / volume for name in free}
    return ReactionList(
        basis=basis,
        species=initial_values,
        reactions=[reaction for reaction in reactions if reaction.reactants or reaction.products],
        unit=_molar_unit(network, free) if basis == "concentration" else "",
        time_unit=unit_text(time_unit(network.rate_unit)),
    )


def _molar_unit(network: Network, free: list[str]) -> str:
    """Return the unit of concentration that the `free` species share, or "" unless it is a multiple of moles per litre.

    A compartment without a unit is taken to be in litres.
    """
    units = set()
    for species in (network.species[name] for name in free):
        molecules = molecules_in(species.unit) if species.unit_declared else None
        volume_unit = network.compartments[species.compartment].unit
        litres = 1.0 if volume_unit is None else litres_in(volume_unit)
        if not molecules or molecules == 1 or not litres:
            return ""
        molar = molecules / AVOGADRO / litres
        names = (name for size, name in _NUSKELL_UNITS.items() if math.isclose(size, molar))
        units.add(next(names, f"{molar:.6g} M"))
    return units.pop() if len(units) == 1 else ""


def _require_listable(model: Model, free: list[str]) -> None:
    """Raise an `InputError` if a list cannot hold the model's `free` species, events, algebraic rules or volumes."""
    network, values = model.network, model.values
    for name in free:
        # The comparison is negated so that an undefined amount fails it too.
        if not re.fullmatch(r"\w+", name, re.ASCII) or not values.amount(name) >= 0:
            raise InputError(f"the species {name!r} has no usable id or initial amount")
    if network.events or network.algebraic_rules:
        raise InputError("a reaction list cannot hold the model's events or algebraic rules")
    compartments = {network.species[name].compartment for name in free}
    if not network.varying.isdisjoint(compartments) or any(values.conversion_factor(name) != 1 for name in free):
        raise InputError("a reaction list cannot hold changing volumes or conversion factors")


def _listing_volume(model: Model, free: list[str], basis: str) -> float:
    """Return the volume by which the amounts of the `free` species are divided. It is 1 in a list of amounts.

    Raise an `InputError` for a list of concentrations in several compartments.
    """
    compartments = {model.network.species[name].compartment for name in free}
    if basis != "concentration" or not compartments:
        return 1.0
    if len(compartments) > 1:
        raise InputError("the species are in several compartments, so list amounts: use --basis amount")
    return model.values(compartments.pop())


def _plain_reaction(model: Model, channel: Channel, volume: float) -> PlainReaction:
    """Return one direction of a reaction, with its rate constant for amounts that are divided by `volume`.

    Raise an `InputError` above order two, and a `NotMassActionError` if the constant varies, is negative or is not
    finite.
    """
    values, free = model.values, model.network.free_species
    if channel.order > 2:
        raise InputError(f"reaction {channel.reaction} is of order {channel.order}; convert the model first")
    k = values.of(channel.coefficient) * volume ** (channel.order - 1)
    k /= math.prod(values.amount_per_value(name) ** count for name, count in channel.reactants.items())
    if not model.network.is_constant(channel.coefficient) or not 0 <= k < math.inf:
        raise NotMassActionError("its coefficient changes, or is no positive number")
    products = {name: count for name, count in channel.products.items() if name in free}
    return PlainReaction(id=channel.label.replace(":", "__"), reactants=dict(channel.reactants), products=products, k=k)
