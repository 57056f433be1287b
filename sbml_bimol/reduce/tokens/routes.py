"""A route lists the token species and the elementary reactions that replace one term of a law.

It leads from a start, which makes the first token, through *stages* to the products. A stage is a gate, or the
collection of a molecule that no earlier step could take.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, Symbol, divide, times
from sbml_bimol.network.model import Counts
from sbml_bimol.network.term import Denominator, Draws, Summand, Term
from sbml_bimol.reduce.tokens.gates import Gate
from sbml_bimol.reduce.tokens.readings import Passage, Readings, count_molecules


class Move(NamedTuple):
    """A move is one elementary reaction of a token. Tokens are given by their position in the route."""

    # A "draw" ends a race, "collect" takes a molecule, "release" gives up, and "last" makes the term's products.
    role: str
    source: int  # This token reacts.
    partner: str | None  # The second reactant, if there is one.
    target: int | None  # The source becomes this token, or disappears if it is None.
    gives: Counts  # The other products. They include the partner, unless the token takes it.
    rate: Expr  # This is for one token, and is still to be multiplied by the partner.


class StageSpeeds(NamedTuple):
    """The placeholders for the speeds of one stage of a route."""

    racing: Symbol  # This multiplies the rate of every draw or collection.
    giving_up: Symbol | None  # A token gives up at this rate. It has one only where it could wait for ever.


class GateStage(NamedTuple):
    """A gate with its speeds."""

    gate: Gate
    speeds: StageSpeeds


class CollectionStage(NamedTuple):
    """The scale and the speeds with which a token collects a molecule of one species."""

    scale: Symbol  # The placeholder for the amount at which the rate of collection equals the speed.
    speeds: StageSpeeds


class Stages(NamedTuple):
    """The stages that all routes of one reaction share."""

    gates: Mapping[Denominator, GateStage]
    collections: Mapping[str, CollectionStage]  # The keys are species.


@dataclass(eq=False)
class Route:
    """The tokens and moves that replace one term.

    The `start` makes token 0. A term that needs only a chain has no tokens, and its start makes the products.
    """

    term: Term
    start: Channel
    tokens: list[Counts] = field(default_factory=list)  # Each token is given by the molecules that it holds.
    moves: list[Move] = field(default_factory=list)


def build_route(term: Term, readings: Readings, stages: Stages) -> Route:
    """Return the route that takes a term's molecules as the readings say, at the speeds of these stages."""
    route = Route(term=term, start=readings.start)
    held = readings.held_from_the_start
    for position, passage in enumerate(readings.passages, start=1):
        _add_gate(route, passage, held, stages.gates[passage.denominator], is_last=position == readings.stage_count)
        held = held + count_molecules(passage.takes)
    for position, species in enumerate(readings.collected.elements(), start=len(readings.passages) + 1):
        _add_collection(route, species, held, stages.collections[species], is_last=position == readings.stage_count)
        held = held + Counter([species])
    return route


def _add_gate(route: Route, passage: Passage, held: Counter[str], stage: GateStage, *, is_last: bool) -> None:
    """Add a token for each prefix of a gate to the route, and a move for each transition.

    A token enters with the molecules that it has `held` so far. If the gate is the route's last stage, a token that
    passes makes the products.
    """

    def holds_after(drawn: Draws) -> Counter[str]:
        """Return what a token holds after these draws. Off the picked summand, it keeps nothing from this gate."""
        if drawn != passage.picked.draws[: len(drawn)]:
            return held
        return held + count_molecules(passage.takes[: len(drawn)])

    token_of = {prefix: _add_token(route, holds_after(prefix)) for prefix in stage.gate.denominator.prefixes}
    first_token_of_next_stage = len(route.tokens)
    for transition in stage.gate.transitions:
        outcome = transition.target
        role = "draw"
        target = None
        gives = holds_after(transition.source) + count_molecules([transition.species])
        if not isinstance(outcome, Summand):
            target = token_of[outcome]
            gives -= holds_after(outcome)
        elif outcome == passage.picked:  # At any other summand the token has lost, and gives everything back.
            gives -= holds_after(outcome.draws)
            if is_last:
                role = "last"
                gives += Counter(route.term.gives)
            else:
                target = first_token_of_next_stage
        source = token_of[transition.source]
        rate = times(stage.speeds.racing, transition.rate)
        route.moves.append(
            Move(role=role, source=source, partner=transition.species, target=target, gives=gives, rate=rate)
        )
    # Without giving up, tokens would pile up while the denominator is zero, and all fire afterwards.
    if stage.speeds.giving_up:
        for token in token_of.values():
            _add_release(route, token, stage.speeds.giving_up)


def _add_collection(route: Route, species: str, held: Counter[str], stage: CollectionStage, *, is_last: bool) -> None:
    """Add a token that waits for one molecule of a species, and gives up if that takes too long.

    The stage must have a speed for giving up. If it is the route's last, the collection makes the products.
    """
    token = _add_token(route, held)
    rate = divide(stage.speeds.racing, stage.scale)
    if is_last:
        move = Move(role="last", source=token, partner=species, target=None, gives=route.term.gives, rate=rate)
    else:
        move = Move(role="collect", source=token, partner=species, target=token + 1, gives={}, rate=rate)
    route.moves.append(move)
    assert stage.speeds.giving_up
    _add_release(route, token, stage.speeds.giving_up)


def _add_token(route: Route, holds: Counts) -> int:
    """Add a token that holds these molecules, and return its position in the route."""
    route.tokens.append(dict(holds))
    return len(route.tokens) - 1


def _add_release(route: Route, token: int, rate: Expr) -> None:
    """Add the move in which a token gives up, and gives back all that it holds."""
    holds = route.tokens[token]
    route.moves.append(Move(role="release", source=token, partner=None, target=None, gives=holds, rate=rate))
