"""Works out which part of an SBML model the XPath and the symbol of a SED-ML element point at."""

import re
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from sbml_bimol.network.model import Network
from sbml_bimol.sedml import kisao

# One step of a path, in the forms that are understood. It has an optional axis, an element or an attribute, and at most
# one test of an id or a name.
_STEP = re.compile(
    r"""
    /{0,2} \s* (?:(?:child|descendant|descendant-or-self)::)?
    (?P<is_attribute> @ | attribute:: )? (?:[\w.-]+:)? (?P<name> [\w.-]+ | \* | node\(\) )
    (?: \[ \s* @(?:[\w.-]+:)?(?P<key> id | name ) \s*=\s* (?P<quoted> '[^']*' | "[^"]*" ) \s* \] )?
    \s* (?= / | \Z )
    """,
    re.VERBOSE,
)

# A path through one of these elements leads to a local parameter.
_LOCAL_ELEMENTS = {"kineticLaw", "listOfLocalParameters", "localParameter"}


class Quantity(StrEnum):
    """What a target means of its element. `OTHER` is any attribute or symbol that holds none of the rest."""

    VALUE = "value"  # This is what the element's id means in formulas.
    AMOUNT = "amount"
    CONCENTRATION = "concentration"
    PARTICLE_NUMBER = "particle number"
    RATE = "rate"
    LABEL = "label"  # This has no bearing on a run.
    OTHER = "other"


_QUANTITY_BY_ATTRIBUTE = {
    **dict.fromkeys(("", "value", "size", "volume", "stoichiometry"), Quantity.VALUE),
    **dict.fromkeys(("name", "metaid", "sboTerm"), Quantity.LABEL),
    "initialAmount": Quantity.AMOUNT,
    "initialConcentration": Quantity.CONCENTRATION,
}
_QUANTITY_BY_TERM: dict[int | None, Quantity] = {
    kisao.AMOUNT: Quantity.AMOUNT,
    kisao.CONCENTRATION: Quantity.CONCENTRATION,
    kisao.PARTICLE_NUMBER: Quantity.PARTICLE_NUMBER,
    kisao.FLUX: Quantity.RATE,
    kisao.RATE: Quantity.RATE,
}


@dataclass(frozen=True)
class Target:
    """The part of an SBML model that a SED-ML element points at.

    Attributes:
        key: The id or the name by which the path picks its element. It is empty if the path picks none in that way.
        is_by_name: Whether the key is a name.
        owner: The id of the element around it, such as a reaction, if the path gives one.
        is_local: Whether the path says that the element is a local parameter.
        attribute: The XML attribute, or "" if the path ends at the element.
        quantity: What is meant of the element, by its attribute or by a symbol.
    """

    key: str = ""
    is_by_name: bool = False
    owner: str = ""
    is_local: bool = False
    attribute: str = ""
    quantity: Quantity = Quantity.OTHER

    @property
    def label(self) -> str:
        """The element as messages name it, which is `R.k` for the parameter k within R."""
        return f"{self.owner}.{self.key}" if self.owner and self.key else self.key

    def id_in(self, network: Network) -> str | None:
        """Return the id that the element has in a network, or None unless exactly one element fits."""
        if self.owner and self.label in network.parameters:
            return self.label
        if self.owner and self.owner != network.id:
            is_stoichiometry = not self.is_local and self.owner in network.reactions and self.key in network.parameters
            return self.key if is_stoichiometry else None
        fitting = []
        if self.is_by_name:
            fitting += [species.id for species in network.species.values() if species.name == self.key]
            fitting += [reaction.id for reaction in network.reactions.values() if reaction.name == self.key]
        # A name is also tried as an id, as Level 1 has no other ids.
        if not fitting and not self.is_local and network.declares(self.key):
            return self.key
        fitting = fitting or [name for name in network.parameters if name.endswith(f".{self.key}")]
        return fitting[0] if len(fitting) == 1 else None


class _Step(NamedTuple):
    """One step of an XPath: the name of an element or an attribute, and the id or the name that it must have."""

    name: str
    is_attribute: bool
    key: str
    is_by_name: bool


def _steps(path: str) -> list[_Step]:
    """Return the steps of an XPath, or an empty list if one of them is not understood."""
    steps = []
    position = 0
    while position < len(path):
        step = _STEP.match(path, position)
        if step is None:
            return []
        key = (step["quoted"] or "")[1:-1]
        steps.append(_Step(step["name"], bool(step["is_attribute"]), key=key, is_by_name=step["key"] == "name"))
        position = step.end()
    return steps


def target_of(path: str, symbol: str = "") -> Target:
    """Return what an XPath points at. A `symbol` is a KiSAO term that says which quantity of it is meant."""
    steps = _steps(path.strip())
    attribute = steps.pop().name if steps and steps[-1].is_attribute else ""
    keyed = [step for step in steps if step.key and step.name != "model"]
    if not keyed:
        return Target(attribute=attribute)
    *owners, picked = keyed
    quantity = _QUANTITY_BY_ATTRIBUTE.get(attribute, Quantity.OTHER)
    if symbol:
        quantity = _QUANTITY_BY_TERM.get(kisao.term_number(symbol), Quantity.OTHER)
    if picked is not steps[-1]:  # The path goes on to something inside the element, such as a law.
        quantity = Quantity.OTHER
    return Target(
        key=picked.key,
        is_by_name=picked.is_by_name,
        owner=".".join(step.key for step in owners),
        is_local=any(step.name in _LOCAL_ELEMENTS for step in steps[: steps.index(picked) + 1]),
        attribute=attribute,
        quantity=quantity,
    )
