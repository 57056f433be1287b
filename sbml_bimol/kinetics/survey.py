"""Every reaction of order three or more, and what will happen to it."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

from sbml_bimol import limits
from sbml_bimol.errors import InputError
from sbml_bimol.kinetics.order import LawOrder
from sbml_bimol.kinetics.recognise import NoPolynomialLawError, NotMassActionError, Recogniser
from sbml_bimol.kinetics.terms import Terms, as_channel
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import RELATIONS, ZERO, Call, symbols, walk
from sbml_bimol.network.listing import written
from sbml_bimol.network.model import Reaction, equation
from sbml_bimol.network.term import Term
from sbml_bimol.network.values import InitialValues, is_whole

HIGHER_ORDER = 3


class Action(StrEnum):
    """What a conversion does with a reaction. Each member equals its string.

    Attributes:
        CHAIN: It becomes a chain of bimolecular steps.
        FOLD: Its fixed reactants join the coefficient, which leaves two or fewer. That is exact.
        LEAVE: It stays as it is.
        SPLIT: With `elementary`: it becomes one mass-action reaction for each term, with its catalysts listed.
        TOKENS: With `elementary`: short-lived tokens draw its denominators, or collect its reactants.
    """

    CHAIN = "chain"
    FOLD = "fold"
    LEAVE = "leave"
    SPLIT = "split"
    TOKENS = "tokens"


@dataclass(frozen=True)
class Finding:
    """A reaction of higher order, or with `elementary` any that is not elementary.

    Attributes:
        id: The reaction's id, or that which a rate rule sets.
        name: Its name, which may be empty.
        equation: Its reactants and products, as text.
        order: How many molecules must meet, by its stoichiometry or its law.
        action: What a conversion does with it.
        reason: What that means for it, or why it stays.
        channels: For the converter's use.
        terms: Likewise: those that need tokens.
    """

    id: str
    name: str
    equation: str
    order: float
    action: Action
    reason: str
    channels: tuple[Channel, ...] = field(default=(), repr=False, compare=False)
    terms: tuple[Term, ...] = field(default=(), repr=False, compare=False)


def _shown(order: float) -> float:
    return int(order) if order % 1 == 0 else round(order, 3)


class Survey:
    def __init__(self, values: InitialValues, chain_dimers: bool = False, sized: bool = False) -> None:
        self._values, self._network = values, values.network
        self._chain_dimers, self._sized = chain_dimers, sized
        self._full_order = LawOrder(values, through_rules=True)
        self._visible_order = LawOrder(values, through_rules=False)

    @cached_property
    def recogniser(self) -> Recogniser:
        return Recogniser(self._values)

    @cached_property
    def _terms(self) -> Terms:
        return Terms(self._values, self.recogniser, self.recogniser.parameter_rule)

    def needs_chain(self, channel: Channel) -> bool:
        return channel.order >= HIGHER_ORDER or channel.sensing or (self._chain_dimers and channel.repeats)

    def findings(self, include: Collection[str] | None = None, exclude: Collection[str] = ()) -> list[Finding]:
        if unknown := [name for name in (*(include or ()), *exclude) if name not in self._network.reactions]:
            raise InputError(f"the model has no reaction with the id {unknown[0]!r}")
        wanted = set(self._network.reactions if include is None else include).difference(exclude)
        found = (self._finding(reaction, reaction.id in wanted) for reaction in self._network.reactions.values())
        return [finding for finding in found if finding] + self._rate_rules()

    def _orders_of_rate_rules(self, names: Collection[str]) -> list[tuple[str, float]]:
        order_of = LawOrder(self._values, through_rules=True, also=names)
        return [(name, order_of(self._network.rate_rules[name])) for name in names]

    def _rate_rule(self, name: str, order: float) -> Finding:
        label = self._network.species[name].name if name in self._network.species else ""
        reason = "it is a rate rule, which has no reactions to rewrite; write its terms as reactions"
        return Finding(name, label, f"rate rule for {name}", _shown(order), Action.LEAVE, reason)

    def _rate_rules(self) -> list[Finding]:
        driven = [name for name, rule in self._network.rate_rules.items() if not self._network.is_constant(rule)]
        orders = self._orders_of_rate_rules(driven)
        return [self._rate_rule(name, order) for name, order in orders if order >= HIGHER_ORDER]

    def _size(self, reaction: Reaction, backward: bool) -> float:
        side = self._values.side(reaction.products if backward else reaction.reactants)
        return sum(abs(count) if math.isfinite(count) else 1.0 for count in side.values())

    def _finding(self, reaction: Reaction, wanted: bool) -> Finding | None:
        by_law = 0.0 if reaction.law is None else self._full_order(reaction.law)
        forward = max(self._size(reaction, False), by_law)
        backward = self._size(reaction, True)
        if max(forward, backward) < (2 if self._chain_dimers else HIGHER_ORDER):
            return None

        channels, reason = list[Channel](), "a rule that its law reads is not a plain product of species"
        try:
            channels = self.recogniser.channels(reaction)
        except NotMassActionError as error:
            reason, forward = str(error), max(forward, backward if self._may_run_backward(reaction) else 0.0)
            if isinstance(error, NoPolynomialLawError):
                return self._found(reaction, forward, Action.LEAVE, reason) if forward >= HIGHER_ORDER else None
        if any(map(self.needs_chain, channels)):
            return self._converted(reaction, wanted, channels)
        if channels and reaction.id in self._network.marks.steps:  # Only its fixed reactants make it look so.
            return None
        if self._order(reaction, channels) >= HIGHER_ORDER:
            return self._converted(reaction, wanted, channels)
        if forward < HIGHER_ORDER:
            return None
        terms = self._terms.mass_action_sum(reaction)
        if self._order(reaction, [term.numerator for term in terms]) >= HIGHER_ORDER:
            return self._converted(reaction, wanted, *self._sorted(terms))
        return self._found(reaction, forward, Action.LEAVE, reason)

    def _found(self, reaction: Reaction, order: float, action: Action, reason: str) -> Finding:
        return Finding(reaction.id, reaction.name, written(self._values, reaction), _shown(order), action, reason)

    def _sorted(self, terms: list[Term]) -> tuple[list[Channel], list[Term]]:
        """Those that are mass action as they stand, and those that need tokens."""
        counted = self._sized or self._values.counts_molecules
        others = [term for term in terms if term.denominators or term.lacking or (term.literal and counted)]
        return [as_channel(term) for term in terms if term not in others], others

    def _converted(
        self, reaction: Reaction, wanted: bool, channels: list[Channel], terms: Sequence[Term] = ()
    ) -> Finding:
        """Unless something speaks against it."""
        parts = [*channels, *(term.numerator for term in terms)]
        order, chained = self._order(reaction, parts), [channel for channel in channels if self.needs_chain(channel)]
        if obstacle := self.obstacle(reaction, chained, terms) if wanted else "it was not selected":
            return self._found(reaction, order, Action.LEAVE, obstacle)
        if (largest := max(part.order for part in parts)) > limits.REACTION_ORDER:
            raise InputError(
                f"reaction {reaction.id} has order {largest}, beyond the limit of {limits.REACTION_ORDER}; "
                "exclude it to convert the rest"
            )
        action = Action.CHAIN if chained or terms else Action.FOLD if order >= HIGHER_ORDER else Action.SPLIT
        action = Action.TOKENS if any(term.denominators or term.lacking for term in terms) else action
        found = self._found(reaction, order, action, self._treatment(reaction, channels, terms))
        return replace(found, channels=tuple(channels), terms=tuple(terms))

    def _may_run_backward(self, reaction: Reaction) -> bool:
        if not reaction.reversible or reaction.law is None:
            return reaction.reversible
        read = self._network.dependents(participant.species for participant in reaction.products)
        return not read.isdisjoint(symbols(reaction.law))

    def _fixed(self, reaction: Reaction, channel: Channel) -> dict[str, float]:
        """The reactants that cannot be bound, whether listed or seen only in the law."""
        listed = self._values.side(reaction.products if channel.backward else reaction.reactants)
        in_law = self._visible_order.degrees(channel.coefficient)
        names = [name for name in (*listed, *in_law) if name not in self._network.free_species]
        return {name: max(listed.get(name, 0.0), in_law.get(name, 0.0)) for name in names}

    def _order(self, reaction: Reaction, channels: Sequence[Channel]) -> float:
        return max((each.order + sum(self._fixed(reaction, each).values()) for each in channels), default=0)

    @cached_property
    def _rates_read(self) -> set[str]:
        calls = [node for f in self._network.formulas() for node in walk(f) if isinstance(node, Call)]
        return {name for node in calls if node.op == "rateOf" for name in symbols(node)}

    @cached_property
    def _on_an_edge(self) -> set[str]:
        """Species that never change, and sit exactly where a formula jumps: the least binding would tip it."""
        network, values, pending = self._network, self._values, []
        for node in (node for formula in network.formulas() for node in walk(formula) if isinstance(node, Call)):
            level = node.op in RELATIONS and len({values.of(arg) for arg in node.args}) == 1
            if level or (node.op in ("floor", "ceiling") and is_whole(values.of(node.args[0]))):
                pending += symbols(node)
        read = set(pending)
        while pending:
            fresh = set(symbols(network.definitions.get(pending.pop(), ZERO))) - read
            read |= fresh
            pending += fresh
        for reaction in network.reactions.values() if read else ():
            left, right = values.side(reaction.reactants), values.side(reaction.products)
            read -= {name for name in left | right if left.get(name) != right.get(name)}
        return {name for name in read - network.event_targets if values(name)}

    def obstacle(self, reaction: Reaction, chained: Sequence[Channel], terms: Sequence[Term] = ()) -> str | None:
        """Why rewriting this reaction would not be exact, if it would not."""
        if reaction.fast:
            return "it is marked fast, so it is held at equilibrium and has no rate to match"
        if any(self._values.of(channel.coefficient) < 0 for channel in chained):
            return "its rate coefficient is negative"
        bound = [(name, channel.falling) for channel in chained for name in channel.reactants]
        bound += [(name, term.numerator.falling) for term in terms for name in term.species]
        changed = {name for term in terms for name in (*term.takes, *term.gives)}
        if read := sorted(changed & self._rates_read & self._network.free_species):
            return f"a formula reads rateOf({read[0]}), which the delay of a token would change"
        for species, falling in bound:
            factor = self._values.conversion_factor(species)
            if species in self._rates_read:
                return f"a formula reads rateOf({species}), which fast binding would change"
            if species in self._on_an_edge and any(species in channel.reactants for channel in chained):
                return f"a formula jumps exactly at the constant amount of {species}, which binding would lower"
            if not factor > 0 or (factor != 1 and falling):
                return f"{species} has the conversion factor {factor:g}, so it cannot be bound one at a time"
            if not 0 < self._values.amount_per_value(species) < math.inf:
                return f"the compartment of {species} has no usable size"
        return reaction.obstacle

    def _treatment(self, reaction: Reaction, channels: Sequence[Channel], terms: Sequence[Term]) -> str:
        every = [*channels, *(term.numerator for term in terms)]
        words = [f"split into its {len(every)} terms"] if len(every) > 1 else []
        if len(every) == 2 and every[0].backward != every[1].backward and not any(each.subtracted for each in every):
            words = ["split into its two directions"]
        if any(each.subtracted for each in every):
            words.append("what the law subtracts runs backward, which keeps the ODE and adds noise")
        if fixed := dict.fromkeys(name for each in every for name in self._fixed(reaction, each)):
            words.append(f"{', '.join(fixed)} folded into the coefficient, which is exact")
        words += [f"a chain for {equation(c.reactants, c.products)}" for c in channels if self.needs_chain(c)]
        if gates := sum(len(term.denominators) for term in terms):
            words.append("a gate for its denominator" if gates == 1 else f"{gates} gates for its denominators")
        if lacking := dict.fromkeys(name for term in terms for name in term.lacking):
            words.append(f"a token collects {', '.join(lacking)}, of which it takes more than its law's order")
        if any(not (term.denominators or term.lacking) for term in terms):
            words.append("a chain that reads a repeated species as X*X, as the law does")
        return "; ".join(words) or "one irreversible reaction, with every species of its law listed"
