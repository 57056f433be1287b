"""This module lists the reactions of order three or more, and decides what a conversion does with each."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from sbml_bimol import limits
from sbml_bimol.errors import InputError
from sbml_bimol.kinetics.obstacles import ObstacleFinder
from sbml_bimol.kinetics.order import OrderEstimator
from sbml_bimol.kinetics.recognise import MassActionRecogniser, NoPolynomialLawError, NotMassActionError
from sbml_bimol.kinetics.terms import TermReader, as_channel
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import symbols
from sbml_bimol.network.listing import equation_of
from sbml_bimol.network.model import Network, Participant, Reaction, equation
from sbml_bimol.network.term import Term
from sbml_bimol.network.values import InitialValues

# By definition, a reaction is of higher order if at least this many molecules must meet.
HIGHER_ORDER = 3

# A fractional order is reported with this many decimals. The choice affects only how it reads.
_ORDER_DECIMALS = 3

NOT_SELECTED = "it was not selected"


class Action(StrEnum):
    """What a conversion does with a reaction. Each member equals its string.

    Attributes:
        CHAIN: It becomes a chain of bimolecular steps.
        FOLD: Its fixed reactants join the coefficient, which leaves two or fewer. That is exact.
        LEAVE: It stays as it is.
        RESTATE: With `elementary`: a rate rule becomes reactions, or a complement makes a reaction mass action.
        SPLIT: With `elementary`: it becomes one mass-action reaction for each term, with its catalysts listed.
        TOKENS: With `elementary`: short-lived tokens draw its denominators, or collect its reactants.
    """

    CHAIN = "chain"
    FOLD = "fold"
    LEAVE = "leave"
    RESTATE = "restate"
    SPLIT = "split"
    TOKENS = "tokens"


@dataclass(frozen=True)
class Finding:
    """A reaction of higher order and its treatment. With `elementary`, it is any reaction that is not elementary.

    Attributes:
        id: The id of the reaction, or of the variable that a rate rule sets.
        name: Its name, which may be empty.
        equation: Its reactants and products, as text.
        order: How many molecules must meet, by its stoichiometry or its law.
        action: What a conversion does with it.
        reason: What that means for it, or why it stays.
        channels: The mass-action parts of its law, for the converter's use.
        terms: The parts of its law that need tokens, for the converter's use.
        is_rule: Whether it is about a rate rule, and not a reaction.
    """

    id: str
    name: str
    equation: str
    order: float
    action: Action
    reason: str
    channels: tuple[Channel, ...] = field(default=(), repr=False, compare=False)
    terms: tuple[Term, ...] = field(default=(), repr=False, compare=False)
    is_rule: bool = False


class LawParts(NamedTuple):
    """The parts into which a law is taken for its conversion."""

    channels: Sequence[Channel]  # These are mass action as they stand.
    terms: Sequence[Term] = ()  # These need tokens.

    @property
    def numerators(self) -> list[Channel]:
        """The channels, followed by the numerator of each term."""
        return [*self.channels, *(term.numerator for term in self.terms)]


def unselected_ids(network: Network, include: Collection[str] | None, exclude: Collection[str]) -> set[str]:
    """Return the ids in `exclude`, and those of the reactions and rate rules that an `include` does not name."""
    not_included = () if include is None else {*network.reactions, *network.rate_rules}.difference(include)
    return {*exclude, *not_included}


def check_ids_exist(selection: Collection[str], known: Collection[str]) -> None:
    """Raise an `InputError` if an id that was given to `include` or `exclude` is not among the known ones."""
    if unknown := [name for name in selection if name not in known]:
        raise InputError(f"the model has no reaction with the id {unknown[0]!r}")


class Survey:
    """This class finds the reactions of higher order in a model, and decides how each is converted or why it stays."""

    def __init__(self, values: InitialValues, chain_dimers: bool = False, sized: bool = False) -> None:
        """With `chain_dimers`, `2 X` gets a chain too. With `sized`, the user gave a size, so amounts are counts."""
        self._values = values
        self._network = values.network
        self._chain_dimers = chain_dimers
        self._sized = sized
        self._order_through_rules = OrderEstimator(values, through_rules=True)
        self._order_as_written = OrderEstimator(values, through_rules=False)
        self._obstacles = ObstacleFinder(values)

    @cached_property
    def recogniser(self) -> MassActionRecogniser:
        """The recogniser of mass action for this model."""
        return MassActionRecogniser(self._values)

    @cached_property
    def _term_reader(self) -> TermReader:
        """The reader for the laws that are no single mass-action term in each direction."""
        return TermReader(self._values, self.recogniser, self.recogniser.rule_to_inline)

    def findings(self, include: Collection[str] | None = None, exclude: Collection[str] = ()) -> list[Finding]:
        """Return the findings on the reactions in the order of the model, followed by those on its rate rules.

        A reaction that is among the `unselected_ids` still gets a finding, which says that it stays.

        Raises:
            InputError: The order of a selected reaction is beyond the limit.
        """
        unselected = unselected_ids(self._network, include, exclude)
        findings = [
            self._examine(reaction, selected=name not in unselected)
            for name, reaction in self._network.reactions.items()
        ]
        return [finding for finding in findings if finding is not None] + self._examine_rate_rules()

    def needs_chain(self, channel: Channel) -> bool:
        """Return whether a channel must be replaced by a chain of bimolecular steps."""
        return channel.order >= HIGHER_ORDER or channel.sensing or (self._chain_dimers and channel.repeats)

    def obstacle(self, reaction: Reaction, chained: Sequence[Channel], terms: Sequence[Term] = ()) -> str | None:
        """Return why a reaction cannot be rewritten with chains for `chained` and tokens for `terms`, or else None."""
        return self._obstacles.find(reaction, chained, terms)

    def _examine(self, reaction: Reaction, *, selected: bool) -> Finding | None:
        """Return the finding on a reaction, or None if it is of low order and needs no chain."""
        order = self._apparent_order(reaction)
        product_count = self._count_molecules(reaction.products)
        lowest_chained_order = 2 if self._chain_dimers else HIGHER_ORDER
        if max(order, product_count) < lowest_chained_order:
            return None
        try:
            channels = self.recogniser.channels(reaction)
        except NotMassActionError as error:
            if self._may_run_backward(reaction):
                order = max(order, product_count)
            if order < HIGHER_ORDER:
                return None
            if isinstance(error, NoPolynomialLawError):
                return self._build_finding(reaction, order, Action.LEAVE, str(error))
            return self._examine_as_sum(reaction, order, reason_to_stay=str(error), selected=selected)
        if any(map(self.needs_chain, channels)):
            return self._plan_conversion(reaction, LawParts(channels), selected=selected)
        if reaction.id in self._network.marks.steps:
            return None  # Only fixed reactants make this step of an earlier conversion look like one of higher order.
        if self._order_with_fixed(reaction, channels) >= HIGHER_ORDER:
            return self._plan_conversion(reaction, LawParts(channels), selected=selected)
        if order < HIGHER_ORDER:
            return None
        # The channels are of low order, so a rule in their coefficients must hide the other species.
        reason = "a rule that its law reads is not a plain product of species"
        return self._examine_as_sum(reaction, order, reason_to_stay=reason, selected=selected)

    def _examine_as_sum(self, reaction: Reaction, order: float, *, reason_to_stay: str, selected: bool) -> Finding:
        """Return a finding that converts a sum of mass-action terms of higher order, and leaves any other law."""
        terms = self._term_reader.mass_action_sum(reaction)
        if self._order_with_fixed(reaction, [term.numerator for term in terms]) >= HIGHER_ORDER:
            return self._plan_conversion(reaction, self._partition(terms), selected=selected)
        return self._build_finding(reaction, order, Action.LEAVE, reason_to_stay)

    def _examine_rate_rules(self) -> list[Finding]:
        """Return a finding on each rate rule of higher order, unless its formula is constant."""
        varying = [name for name, rule in self._network.rate_rules.items() if not self._network.is_constant(rule)]
        orders = self._rate_rule_orders(varying)
        return [self._build_rate_rule_finding(name, order) for name, order in orders.items() if order >= HIGHER_ORDER]

    def _rate_rule_orders(self, names: Collection[str]) -> dict[str, float]:
        """Return the order of the rate rule for each of the ids, all of which count as species in these rules."""
        estimator = OrderEstimator(self._values, through_rules=True, extra_species=names)
        return {name: estimator.order(self._network.rate_rules[name]) for name in names}

    def _build_rate_rule_finding(self, name: str, order: float) -> Finding:
        """Return the finding on the rate rule for an id, which stays unless the model is restated."""
        return Finding(
            id=name,
            name=self._network.species[name].name if name in self._network.species else "",
            equation=f"rate rule for {name}",
            order=_round_order(order),
            action=Action.LEAVE,
            reason="it is a rate rule, whose terms only --elementary turns into reactions",
            is_rule=True,
        )

    def _build_finding(self, reaction: Reaction, order: float, action: Action, reason: str) -> Finding:
        """Return a finding on a reaction, without channels or terms."""
        return Finding(
            id=reaction.id,
            name=reaction.name,
            equation=equation_of(self._values, reaction),
            order=_round_order(order),
            action=action,
            reason=reason,
        )

    @property
    def _amounts_are_counts(self) -> bool:
        """Whether the conversion is for single molecules."""
        return self._sized or self._values.molecules.are_likely

    def _partition(self, terms: list[Term]) -> LawParts:
        """Return terms sorted into those that are mass action as they stand, and those that need tokens."""
        channels = []
        token_terms = []
        for term in terms:
            # At low counts, the X*X of a literal term differs from the X*(X-1) of a reaction that takes 2 X.
            if term.denominators or term.lacking or (term.literal and self._amounts_are_counts):
                token_terms.append(term)
            else:
                channels.append(as_channel(term))
        return LawParts(channels=channels, terms=token_terms)

    def _plan_conversion(self, reaction: Reaction, parts: LawParts, *, selected: bool) -> Finding:
        """Return a finding that converts a reaction, or that leaves it if it is not selected or has an obstacle.

        An `InputError` is raised if the order of a reaction to be converted is beyond `limits.REACTION_ORDER`.
        """
        order = self._order_with_fixed(reaction, parts.numerators)
        chained = [channel for channel in parts.channels if self.needs_chain(channel)]
        reason_to_stay = self.obstacle(reaction, chained, parts.terms) if selected else NOT_SELECTED
        if reason_to_stay:
            return self._build_finding(reaction, order, Action.LEAVE, reason_to_stay)
        highest_order = max(channel.order for channel in parts.numerators)
        if highest_order > limits.REACTION_ORDER:
            raise InputError(
                f"reaction {reaction.id} has order {highest_order}, beyond the limit of {limits.REACTION_ORDER}; "
                "exclude it to convert the rest"
            )
        if any(term.denominators or term.lacking for term in parts.terms):
            action = Action.TOKENS
        elif chained or parts.terms:
            action = Action.CHAIN
        elif order >= HIGHER_ORDER:
            action = Action.FOLD
        else:
            action = Action.SPLIT
        folded = [name for channel in parts.numerators for name in self._fixed_reactants(reaction, channel)]
        finding = self._build_finding(reaction, order, action, _describe_treatment(parts, chained, folded))
        return replace(finding, channels=tuple(parts.channels), terms=tuple(parts.terms))

    def _apparent_order(self, reaction: Reaction) -> float:
        """Return the number of listed reactants, or the estimated order of the law if that is higher."""
        law_order = 0.0 if reaction.law is None else self._order_through_rules.order(reaction.law)
        return max(self._count_molecules(reaction.reactants), law_order)

    def _count_molecules(self, side: tuple[Participant, ...]) -> float:
        """Return the sum of the unsigned stoichiometries on one side of a reaction. One without a value counts as 1."""
        return sum(abs(count) if math.isfinite(count) else 1.0 for count in self._values.side(side).values())

    def _may_run_backward(self, reaction: Reaction) -> bool:
        """Return whether a reaction is reversible, and has either no law or one that reads a product."""
        if not reaction.reversible:
            return False
        if reaction.law is None:
            return True
        follow_products = self._network.dependents(participant.species for participant in reaction.products)
        return not follow_products.isdisjoint(symbols(reaction.law))

    def _fixed_reactants(self, reaction: Reaction, channel: Channel) -> dict[str, float]:
        """Return the count of each reactant that cannot be bound, whether it is listed or seen only in the law."""
        listed = self._values.side(reaction.products if channel.backward else reaction.reactants)
        in_law = self._order_as_written.degrees(channel.coefficient)
        names = [name for name in (*listed, *in_law) if name not in self._network.free_species]
        return {name: max(listed.get(name, 0.0), in_law.get(name, 0.0)) for name in names}

    def _order_with_fixed(self, reaction: Reaction, channels: Sequence[Channel]) -> float:
        """Return the highest order among channels when their fixed reactants count too, or 0 if there is none."""
        orders = (channel.order + sum(self._fixed_reactants(reaction, channel).values()) for channel in channels)
        return max(orders, default=0)


def _round_order(order: float) -> float:
    """Return an order as it is reported: an integer if it is whole, and otherwise rounded."""
    return int(order) if order % 1 == 0 else round(order, _ORDER_DECIMALS)


def _describe_treatment(parts: LawParts, chained: Sequence[Channel], folded: Sequence[str]) -> str:
    """Return the text that tells the user how a reaction is converted. `folded` holds its fixed reactants."""
    clauses = _describe_split(parts.numerators)
    if folded:
        clauses.append(f"{', '.join(dict.fromkeys(folded))} folded into the coefficient, which is exact")
    clauses += [f"a chain for {equation(channel.reactants, channel.products)}" for channel in chained]
    clauses += _describe_tokens(parts.terms)
    return "; ".join(clauses) or "one irreversible reaction, with every species of its law listed"


def _describe_split(channels: Sequence[Channel]) -> list[str]:
    """Return the clauses that say into which reactions a law is split."""
    clauses = []
    any_subtracted = any(channel.subtracted for channel in channels)
    if len(channels) == 2 and channels[0].backward != channels[1].backward and not any_subtracted:
        clauses.append("split into its two directions")
    elif len(channels) > 1:
        clauses.append(f"split into its {len(channels)} terms")
    if any_subtracted:
        clauses.append("what the law subtracts runs backward, which keeps the ODE and adds noise")
    return clauses


def _describe_tokens(terms: Sequence[Term]) -> list[str]:
    """Return the clauses that say what the tokens for these terms do."""
    clauses = []
    gates = sum(len(term.denominators) for term in terms)
    if gates:
        clauses.append("a gate for its denominator" if gates == 1 else f"{gates} gates for its denominators")
    collected = dict.fromkeys(species for term in terms for species in term.lacking)
    if collected:
        clauses.append(f"a token collects {', '.join(collected)}, of which it takes more than its law's order")
    if any(not (term.denominators or term.lacking) for term in terms):
        clauses.append("a chain that reads a repeated species as X*X, as the law does")
    return clauses
