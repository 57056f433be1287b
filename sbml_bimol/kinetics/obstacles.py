"""This module finds the reasons why a reaction must stay as it is, even though its law has a form that converts."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import RELATIONS, ZERO, Call, symbols, walk
from sbml_bimol.network.model import Reaction
from sbml_bimol.network.term import Term
from sbml_bimol.network.values import InitialValues, is_whole


class ObstacleFinder:
    """This class finds the known cases in which chains or tokens would change what a model computes."""

    def __init__(self, values: InitialValues) -> None:
        self._values = values
        self._network = values.network

    def find(self, reaction: Reaction, chained: Sequence[Channel], terms: Sequence[Term]) -> str | None:
        """Return the first reason against chains for `chained` and tokens for `terms`, or else None."""
        if reaction.fast:
            return "it is marked fast, so it is held at equilibrium and has no rate to match"
        if any(self._values.of(channel.coefficient) < 0 for channel in chained):
            return "its rate coefficient is negative"
        changed_by_tokens = {species for term in terms for species in (*term.takes, *term.gives)}
        if delayed := changed_by_tokens & self._read_by_rate_of & self._network.free_species:
            return f"a formula reads rateOf({min(delayed)}), which the delay of a token would change"
        for channel in chained:
            for species in channel.reactants:
                if obstacle := self._obstacle_to_binding(species, falling=channel.falling, in_chain=True):
                    return obstacle
        for term in terms:
            for species in term.species:
                if obstacle := self._obstacle_to_binding(species, falling=term.numerator.falling, in_chain=False):
                    return obstacle
        return reaction.obstacle

    def _obstacle_to_binding(self, species: str, *, falling: bool, in_chain: bool) -> str | None:
        """Return why a complex or a token cannot hold a species, if it cannot.

        `falling` says that the law is a falling factorial, and `in_chain` that a complex holds it and not a token.
        """
        if species in self._read_by_rate_of:
            return f"a formula reads rateOf({species}), which fast binding would change"
        if in_chain and species in self._constant_at_a_jump:
            return f"a formula jumps exactly at the constant amount of {species}, which binding would lower"
        factor = self._values.conversion_factor(species)
        if not factor > 0 or (factor != 1 and falling):
            return f"{species} has the conversion factor {factor:g}, so it cannot be bound one at a time"
        if not 0 < self._values.amount_per_value(species) < math.inf:
            return f"the compartment of {species} has no usable size"
        return None

    @cached_property
    def _read_by_rate_of(self) -> set[str]:
        """The ids whose rate of change some formula reads."""
        return {name for node in self._all_calls() if node.op == "rateOf" for name in symbols(node)}

    @cached_property
    def _constant_at_a_jump(self) -> set[str]:
        """The nonzero ids that no reaction or event changes, and that sit exactly where a formula jumps.

        If the least bit of such a species were bound, the formula would tip over to its other value.
        """
        named = {name for node in self._all_calls() if self._starts_at_a_jump(node) for name in symbols(node)}
        candidates = self._with_ids_read_by_rules(named)
        if not candidates:
            return set()
        candidates -= self._changed_by_reactions() | self._network.event_targets
        return {name for name in candidates if self._values(name)}

    def _starts_at_a_jump(self, node: Call) -> bool:
        """Return whether a call compares equal values, or rounds a whole number, at time zero."""
        if node.op in RELATIONS:
            return len({self._values.of(arg) for arg in node.args}) == 1
        return node.op in ("floor", "ceiling") and is_whole(self._values.of(node.args[0]))

    def _with_ids_read_by_rules(self, names: set[str]) -> set[str]:
        """Return the given ids, and all that their definitions read, directly or not."""
        reached = set(names)
        pending = list(names)
        while pending:
            new_names = set(symbols(self._network.definitions.get(pending.pop(), ZERO))) - reached
            reached |= new_names
            pending += new_names
        return reached

    def _changed_by_reactions(self) -> set[str]:
        """Return the species whose stoichiometry differs between the two sides of some reaction."""
        changed: set[str] = set()
        for reaction in self._network.reactions.values():
            reactants = self._values.side(reaction.reactants)
            products = self._values.side(reaction.products)
            changed.update(name for name in reactants | products if reactants.get(name) != products.get(name))
        return changed

    def _all_calls(self) -> Iterator[Call]:
        """Yield every use of an operator in the formulas of the model."""
        for formula in self._network.formulas():
            yield from (node for node in walk(formula) if isinstance(node, Call))
