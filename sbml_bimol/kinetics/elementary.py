"""This module lists the reactions that are not elementary, and decides what a conversion does with each.

An elementary reaction is irreversible. Its rate is a coefficient that no reacting species changes, times at most two
listed reactants.
"""

import math
from collections import Counter
from functools import cached_property

from sbml_bimol import limits
from sbml_bimol.kinetics.denominators import TOO_MANY_TOKENS
from sbml_bimol.kinetics.recognise import MassActionRecogniser, NotMassActionError
from sbml_bimol.kinetics.signs import has_negative_constant, never_negative
from sbml_bimol.kinetics.survey import NOT_SELECTED, Action, Finding, LawParts, Survey
from sbml_bimol.kinetics.terms import TermReader, squares_a_complement
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import symbols
from sbml_bimol.network.model import Reaction
from sbml_bimol.network.term import Denominator, Term
from sbml_bimol.network.values import InitialValues


def make_survey(values: InitialValues, elementary: bool, chain_dimers: bool = False, sized: bool = False) -> Survey:
    """Return a survey of a model's reactions of higher order, or with `elementary` of all that are not elementary.

    With `chain_dimers`, `2 X` gets a chain too. `sized` says that the user has given a size, at which the amounts are
    numbers of molecules.
    """
    survey_class = _ElementarySurvey if elementary else Survey
    return survey_class(values, chain_dimers=chain_dimers, sized=sized)


def make_elementary_term_reader(values: InitialValues, recogniser: MassActionRecogniser) -> TermReader:
    """Return a reader of terms that inlines every rule that follows the free species, except those of volumes."""
    network = values.network
    inlinable = network.dependents(network.free_species) - network.compartments.keys()
    rules = {name: network.definitions.get(name) for name in inlinable}
    return TermReader(values, recogniser, rules.get)


class _ElementarySurvey(Survey):
    """This survey reports every reaction that is not elementary, and every rate rule."""

    @cached_property
    def _reacting(self) -> set[str]:
        """The ids that follow a free species or an algebraic rule, and so have no place in a coefficient.

        They include the concentrations in any compartment whose size follows one.
        """
        network = self._network
        following = network.dependents(network.free_species | network.algebraic_unknowns)
        diluted = {
            species.id
            for species in network.species.values()
            if not species.is_amount and species.compartment in following
        }
        return network.dependents(following | diluted)

    @cached_property
    def _term_reader(self) -> TermReader:
        """The reader for the laws that are not plain mass action, which leaves no species hidden in a rule."""
        return make_elementary_term_reader(self._values, self.recogniser)

    def _examine_rate_rules(self) -> list[Finding]:
        """Return a finding on each rate rule, whatever its order."""
        orders = self._rate_rule_orders(self._network.rate_rules)
        return [self._build_rate_rule_finding(name, order) for name, order in orders.items()]

    def _examine(self, reaction: Reaction, *, selected: bool) -> Finding | None:
        """Return the finding on a reaction, or None if it is elementary."""
        channels = self._plain_channels(reaction)
        if self._is_elementary(reaction, channels):
            return None
        if not selected:
            return self._build_finding(reaction, self._apparent_order(reaction), Action.LEAVE, NOT_SELECTED)
        if channels:
            return self._plan_conversion(reaction, LawParts(channels), selected=True)
        try:
            terms = self._term_reader.read(reaction)
            self._check_tokens_can_replace(reaction, terms)
        except NotMassActionError as error:
            return self._build_finding(reaction, self._apparent_order(reaction), Action.LEAVE, str(error))
        return self._plan_conversion(reaction, self._partition(terms), selected=True)

    def _plain_channels(self, reaction: Reaction) -> list[Channel]:
        """Return the channels of a mass-action law, or none if a coefficient is negative or follows a species.

        A law that is not mass action has none either, and nor has the square of a complement among molecules.
        """
        try:
            channels = self.recogniser.channels(reaction)
        except NotMassActionError:
            return []
        for channel in channels:
            if self._reacting.intersection(symbols(channel.coefficient)):
                return []
            if has_negative_constant(channel.coefficient, self._values):
                return []
            if self._amounts_are_counts and squares_a_complement(channel, self._network):
                return []
        return channels

    def _is_elementary(self, reaction: Reaction, channels: list[Channel]) -> bool:
        """Return whether a reaction is a single forward channel of low order, which reads just its listed reactants."""
        if len(channels) != 1 or reaction.reversible or reaction.fast:
            return False
        (channel,) = channels
        if channel.backward or self.needs_chain(channel):
            return False
        listed = self._values.side(reaction.reactants)
        return Counter(channel.reactants) + Counter(channel.fixed) == listed and sum(listed.values()) <= 2

    def _check_tokens_can_replace(self, reaction: Reaction, terms: list[Term]) -> None:
        """Raise `NotMassActionError` unless tokens can stand for all the terms of a reaction's law."""
        if reaction.id in self._network.marks.steps:
            raise NotMassActionError(
                "it is a step of an earlier conversion, too short-lived for a token; convert the original"
            )
        if sum(map(_max_token_count, terms)) > limits.TOKENS:
            raise NotMassActionError(TOO_MANY_TOKENS)
        for term in terms:
            for coefficient in (term.numerator.coefficient, *term.denominator_coefficients):
                if hidden := [name for name in symbols(coefficient) if name in self._reacting]:
                    raise NotMassActionError(
                        f"its law reads `{hidden[0]}`, which follows a volume or an algebraic rule"
                    )
        for term in terms:
            self._check_term(term)

    def _check_term(self, term: Term) -> None:
        """Raise `NotMassActionError` if a term is unbounded, collects at a rate of either sign, or has a slow gate."""
        if next(term.picks(), None) is None:
            raise NotMassActionError("its law has no upper bound, as a denominator can be zero")
        if term.lacking and not never_negative(term.numerator.coefficient, self._values):
            raise NotMassActionError(f"a coefficient can change sign, while a token must collect {term.lacking[0]}")
        if any(map(_gate_rarely_passes, term.denominators)):
            raise NotMassActionError("a denominator is of so high a degree that its gate would almost never pass")


def _max_token_count(term: Term) -> int:
    """Return an upper bound on the tokens for a term: those of its gates, and one for each molecule that it takes."""
    return sum(len(denominator.prefixes) for denominator in term.denominators) + sum(term.takes.values())


def _gate_rarely_passes(denominator: Denominator) -> bool:
    """Return whether so few outcomes of a gate's races spell a summand that it would need too many attempts."""
    if denominator.is_two_powers:  # A wrong draw then goes back one step, and does not start the gate again.
        return False
    outcomes = math.prod(len(candidates) for candidates in denominator.places)
    return outcomes > limits.GATE_ATTEMPTS * len(denominator.summands)
