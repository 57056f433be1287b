"""Turns the reactions of a model into jumps, as "How laws are read" in docs/internals/engines.md describes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from sbml_bimol import limits
from sbml_bimol.engines.resolver import Resolver
from sbml_bimol.kinetics.directions import directed_rates
from sbml_bimol.kinetics.recognise import MassActionRecogniser, NotMassActionError
from sbml_bimol.kinetics.signs import never_negative
from sbml_bimol.kinetics.terms import TermReader
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import ZERO, Expr, Number, call, divide, times
from sbml_bimol.network.model import Reaction
from sbml_bimol.network.term import Term
from sbml_bimol.network.values import is_whole


@dataclass(frozen=True)
class Jump:
    """One way in which the state can change: one direction of a reaction, or one term of its law.

    Its propensity is `rate` times (variable − taken) for each of the `factors`, and zero if a guard is not met.
    Variables are given by their index.
    """

    reaction: str
    rate: Expr
    factors: tuple[tuple[int, int], ...]  # Each is a variable, and the molecules that earlier factors have taken.
    guards: tuple[tuple[int, int], ...]  # Each is a variable, and the molecules that it needs to have.
    change: tuple[tuple[int, float], ...]  # Each is a variable, and the step that a firing adds to it.
    backward: bool = False
    timed: bool = False  # Its rate changes with time between the system's `switch_times`.
    term: int = 0  # Its number, from 1, among the terms of one direction of a law, if that has several.

    @property
    def label(self) -> str:
        """Its name in reports: "R" for a reaction, "R:reverse" for its reverse, and "R:2" for its second term."""
        direction = f"{self.reaction}:reverse" if self.backward else self.reaction
        return f"{direction}:{self.term}" if self.term else direction


def bad_propensity_message(reaction: str) -> str:
    """Return the message for a reaction whose rate cannot serve as a propensity."""
    return f"the rate of reaction {reaction} is negative or not a number, so it is no propensity"


class _MassAction(NamedTuple):
    """The mass-action channels that a law is read as. There are none if it is read as a plain formula."""

    channels: list[Channel]
    as_written: list[Channel]  # These read X*X as written: terms of a sum that repeat more than the reaction lists.


class _Propensity(NamedTuple):
    """A propensity in the form that a `Jump` has, but in terms of the model's ids, and not yet resolved."""

    rate: Expr
    factors: list[tuple[str, int]]
    backward: bool
    term: int = 0


class JumpBuilder:
    """This class makes the jumps of each reaction. Its options are those of `build_system`.

    What a jump process cannot represent is recorded in the resolver's `obstacles`.
    """

    def __init__(
        self, resolver: Resolver, terms: Mapping[str, Sequence[Term]], *, literal: bool, continuous: bool, two_way: bool
    ) -> None:
        self._resolver = resolver
        self._values = resolver.values
        self._network = resolver.network
        self._obstacles = resolver.obstacles
        self._terms_by_reaction = terms
        self._literal = literal
        self._continuous = continuous
        self._two_way = two_way
        self._recogniser = MassActionRecogniser(self._values)
        self._term_reader = TermReader(self._values, self._recogniser, self._recogniser.rule_to_inline)
        self.split_by_sign: list[str] = []  # These reactions run backwards where their law is negative.

    def jumps_of(self, reaction: Reaction) -> list[Jump]:
        """Return the jumps of a reaction, or none if it has no law or changes no free species."""
        if reaction.fast:
            self._obstacles.block_all(f"reaction {reaction.id} is marked fast")
        if reaction.law is None:
            self._obstacles.block_all(f"reaction {reaction.id} has no rate law")
            return []
        change = self._net_change(reaction)
        propensities = list(self._propensities(reaction, reaction.law))
        two_way = self._two_way
        if self._is_one_net_rate(reaction, propensities):
            propensities, two_way = [_Propensity(rate=reaction.law, factors=[], backward=False)], True
        jumps = []
        for propensity in propensities:
            jumps += self._by_sign(reaction, propensity, change, two_way=two_way)
        return jumps if change else []

    def _is_one_net_rate(self, reaction: Reaction, propensities: Sequence[_Propensity]) -> bool:
        """Return whether a law that looks like two directions is to be read as written, with the noise of one.

        That holds for an irreversible reaction in a file that simulators run as molecules. In a model that needed a
        size to become one of molecules, the flag is more likely a slip, as in 42 of 701 curated BioModels.
        """
        is_run_as_written = not (self._continuous or self._two_way)
        return is_run_as_written and not reaction.reversible and len({each.backward for each in propensities}) == 2

    def _net_change(self, reaction: Reaction) -> dict[str, float]:
        """Return the step by which one forward firing changes each free species, where that is not zero."""
        participants = reaction.reactants + reaction.products
        if not all(self._network.is_constant(participant.stoichiometry) for participant in participants):
            self._obstacles.block_all(f"reaction {reaction.id} has a variable stoichiometry")
        change: dict[str, float] = {}
        for name, step in self._values.net_change(reaction).items():
            if is_whole(step):
                step = round(step)
            else:
                cause = f"reaction {reaction.id} changes {name} by {step:g}, a fractional stoichiometry"
                self._obstacles.block_exact(cause)
            if step:
                change[name] = step
        return change

    def _mass_action(self, reaction: Reaction) -> _MassAction:
        """Read a law as mass action, or as a sum of such terms where that gives a repeat its falling factorial.

        A law that is neither gives no channels.
        """
        with suppress(NotMassActionError):
            return _MassAction(channels=self._recogniser.channels(reaction), as_written=[])
        sides = (self._values.side(reaction.reactants), self._values.side(reaction.products))
        lists_a_repeat = any(count > 1 for side in sides for count in side.values())
        terms = self._term_reader.mass_action_sum(reaction) if lists_a_repeat else []
        if all(term.literal or not term.numerator.repeats for term in terms):
            return _MassAction(channels=[], as_written=[])
        return _MassAction(
            channels=[term.numerator for term in terms], as_written=[term.numerator for term in terms if term.literal]
        )

    def _propensities(self, reaction: Reaction, law: Expr) -> Iterator[_Propensity]:
        """Yield the propensities that a law is read as: one for each given term, channel, or else direction."""
        channels, as_written = self._mass_action(reaction)
        beyond_limit = any(channel.order > limits.REACTION_ORDER for channel in channels)
        if beyond_limit:
            self._obstacles.block_exact(f"reaction {reaction.id} is beyond the order limit of {limits.REACTION_ORDER}")
        terms = self._terms_by_reaction.get(reaction.id, ())
        # Among molecules, only the channels of a mass-action law say how a repeated species is read.
        if terms and (self._continuous or not channels or not any(term.numerator.repeats for term in terms)):
            for term in terms:
                divisor = times(*(denominator.formula for denominator in term.denominators))
                channel = replace(term.numerator, coefficient=divide(term.numerator.coefficient, divisor))
                yield self._of_channel(reaction, channel, falling=channel.falling and not self._continuous)
        elif not channels or beyond_limit:
            for index, rate in enumerate(directed_rates(reaction, law, self._network)):
                yield _Propensity(rate=rate, factors=[], backward=index > 0)
        else:
            for channel in channels:
                falling = channel.falling if self._literal else not (self._continuous or channel in as_written)
                yield self._of_channel(reaction, channel, falling=falling)

    def _of_channel(self, reaction: Reaction, channel: Channel, *, falling: bool) -> _Propensity:
        """Return a channel's propensity in molecules. With `falling`, a repeat counts down, as in X*(X-1)."""
        rate = channel.coefficient
        factors = []
        for name, count in channel.reactants.items():
            rate = divide(rate, times(*[self._resolver.molecules_per_value(name)] * count))
            factors += [(name, taken if falling else 0) for taken in range(count)]
        terms = self._terms_by_reaction.get(reaction.id, ())
        has_siblings = sum(term.numerator.backward == channel.backward for term in terms) > 1
        return _Propensity(
            rate=rate, factors=factors, backward=channel.backward, term=channel.term + 1 if has_siblings else 0
        )

    def _by_sign(
        self, reaction: Reaction, propensity: _Propensity, change: dict[str, float], *, two_way: bool
    ) -> list[Jump]:
        """Return one jump for a propensity, or with `two_way` one for each sign that its rate can have."""
        may_split = two_way and not self._continuous and change
        if not may_split or never_negative(self._resolver.resolve(propensity.rate), self._values):
            return [self._jump(reaction, propensity, change)]
        if reaction.id not in self.split_by_sign:
            self.split_by_sign.append(reaction.id)
        positive = propensity._replace(rate=call("max", propensity.rate, ZERO))
        negative = propensity._replace(
            rate=call("max", call("neg", propensity.rate), ZERO), backward=not propensity.backward
        )
        jumps = [self._jump(reaction, part, change) for part in (positive, negative)]
        return [jump for jump in jumps if jump.rate != ZERO]

    def _jump(self, reaction: Reaction, propensity: _Propensity, change: dict[str, float]) -> Jump:
        """Return the jump of a propensity, with guards that keep it from taking molecules that are not there."""
        rate = self._resolver.resolve(times(Number(self._resolver.size), propensity.rate))
        stepped = self._resolver.in_steps(rate)
        if isinstance(rate, Number) and not 0 <= rate.value < math.inf:
            self._obstacles.not_exact = self._obstacles.not_exact or bad_propensity_message(reaction.id)
        steps = {name: -step if propensity.backward else step for name, step in change.items()}
        needs = {name: math.ceil(-step) for name, step in steps.items() if step < 0 and not self._continuous}
        # The factors already vanish below as many molecules as they count down through.
        guards = {name: need for name, need in needs.items() if (name, need - 1) not in propensity.factors}
        index = self._resolver.variables
        return Jump(
            reaction=reaction.id,
            rate=stepped or rate,
            factors=tuple((index[name], taken) for name, taken in propensity.factors),
            guards=tuple((index[name], need) for name, need in guards.items()),
            change=tuple((index[name], step) for name, step in steps.items()),
            backward=propensity.backward,
            timed=stepped is None,
            term=propensity.term,
        )
