"""Every reaction that is not elementary, and what will happen to it.

An elementary reaction is irreversible. Its rate is a coefficient that no reacting species changes, times at most two
listed reactants.
"""

import math
from collections import Counter
from functools import cached_property

from sbml_bimol import limits
from sbml_bimol.kinetics.recognise import NotMassActionError, Recogniser
from sbml_bimol.kinetics.signs import has_negative_constant, never_negative
from sbml_bimol.kinetics.survey import Action, Finding, Survey
from sbml_bimol.kinetics.terms import TOO_MANY_TOKENS, Terms
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import symbols
from sbml_bimol.network.model import Reaction
from sbml_bimol.network.term import Term
from sbml_bimol.network.values import InitialValues


def survey_of(values: InitialValues, elementary: bool, chain_dimers: bool = False, sized: bool = False) -> Survey:
    """`sized` says that the user has given a size, at which the amounts are numbers of molecules."""
    return (_ElementarySurvey if elementary else Survey)(values, chain_dimers, sized)


def elementary_terms(values: InitialValues, recogniser: Recogniser) -> Terms:
    """Reads laws as sums of terms, and opens every rule that follows the reacting species."""
    network = values.network
    openable = network.dependents(network.free_species) - network.compartments.keys()
    return Terms(values, recogniser, {name: network.definitions.get(name) for name in openable}.get)


def _most_tokens(term: Term) -> int:
    return sum(len(denominator.prefixes) for denominator in term.denominators) + sum(term.takes.values())


class _ElementarySurvey(Survey):
    @cached_property
    def _reacting(self) -> set[str]:
        """What follows the species that reactions change."""
        network = self._network
        moved = network.dependents(network.free_species | network.algebraic_unknowns)
        diluted = (each.id for each in network.species.values() if not each.is_amount and each.compartment in moved)
        return network.dependents([*moved, *diluted])

    @cached_property
    def _terms(self) -> Terms:
        return elementary_terms(self._values, self.recogniser)

    def _rate_rules(self) -> list[Finding]:
        return [self._rate_rule(name, order) for name, order in self._orders_of_rate_rules(self._network.rate_rules)]

    def _plain_channels(self, reaction: Reaction) -> list[Channel]:
        """Empty unless the law is mass action with proper coefficients."""
        try:
            channels = self.recogniser.channels(reaction)
        except NotMassActionError:
            return []
        coefficients = [channel.coefficient for channel in channels]
        if not all(self._reacting.isdisjoint(symbols(each)) for each in coefficients):
            return []
        return [] if any(has_negative_constant(each, self._values) for each in coefficients) else channels

    def _is_elementary(self, reaction: Reaction, channels: list[Channel]) -> bool:
        if len(channels) != 1 or reaction.reversible or reaction.fast or (channel := channels[0]).backward:
            return False
        listed = self._values.side(reaction.reactants)
        same = Counter(channel.reactants) + Counter(channel.fixed) == listed
        return same and sum(listed.values()) <= 2 and not self.needs_chain(channel)

    def _finding(self, reaction: Reaction, wanted: bool) -> Finding | None:
        channels, terms = self._plain_channels(reaction), list[Term]()
        if self._is_elementary(reaction, channels):
            return None
        try:
            if not wanted:
                raise NotMassActionError("it was not selected")
            if not channels:
                channels, terms = self._sorted(self._checked(reaction, self._terms.of(reaction)))
        except NotMassActionError as reason:
            by_law = self._full_order(reaction.law) if reaction.law else 0.0
            return self._found(reaction, max(self._size(reaction, False), by_law), Action.LEAVE, str(reason))
        return self._converted(reaction, wanted, channels, terms)

    def _checked(self, reaction: Reaction, terms: list[Term]) -> list[Term]:
        """Raises `NotMassActionError` unless tokens can stand for them."""
        if reaction.id in self._network.marks.steps:
            raise NotMassActionError(
                "it is a step of an earlier conversion, too short-lived for a token; convert the original"
            )
        coefficients = (each for term in terms for each in (term.numerator.coefficient, *term.coefficients_below))
        read = (name for coefficient in coefficients for name in symbols(coefficient))
        if hidden := [name for name in read if name in self._reacting]:
            raise NotMassActionError(f"its law reads `{hidden[0]}`, which follows a volume or an algebraic rule")
        if sum(map(_most_tokens, terms)) > limits.TOKENS:
            raise NotMassActionError(TOO_MANY_TOKENS)
        for term in terms:
            if next(term.picks(), None) is None:
                raise NotMassActionError("its law has no upper bound, as a denominator can be zero")
            if term.lacking and not never_negative(term.numerator.coefficient, self._values):
                raise NotMassActionError(f"a coefficient can change sign, while a token must collect {term.lacking[0]}")
            for each in (each for each in term.denominators if not each.is_two_powers):
                if math.prod(map(len, each.places)) > limits.GATE_ATTEMPTS * len(each.summands):
                    raise NotMassActionError(
                        "a denominator is of so high a degree that its gate would almost never pass"
                    )
        return terms
