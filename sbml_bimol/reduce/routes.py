"""The way of a token: from its start, through gates, to the products."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, Symbol, divide, times
from sbml_bimol.network.model import Counts
from sbml_bimol.network.term import Denominator, Draws, Summand, Term
from sbml_bimol.reduce.gates import Gate
from sbml_bimol.reduce.readings import Passage, Readings


class Move(NamedTuple):
    role: str  # draw, collect, release or last
    source: int
    partner: str | None
    target: int | None
    gives: Counts  # With the partner, unless the token takes it.
    rate: Expr  # For one token; it is multiplied by the partner.


class Racing(NamedTuple):
    """The ids that stand for the speeds of one stage of a route."""

    speed: Symbol
    giving_up: Symbol | None  # Only where a token could wait for ever.


class Stages(NamedTuple):
    """What the routes of one reaction share."""

    gates: Mapping[Denominator, tuple[Gate, Racing]]
    collecting: Mapping[str, tuple[Symbol, Racing]]  # For each species, the amount that is collected at that speed.


@dataclass(eq=False)
class Route:
    """The `start` makes token 0. A term that needs only a chain has no tokens, and its start makes the products."""

    term: Term
    start: Channel
    tokens: list[Counts] = field(default_factory=list)  # What each holds.
    moves: list[Move] = field(default_factory=list)


def build_route(term: Term, readings: Readings, stages: Stages) -> Route:
    route, held = Route(term, readings.start), readings.held_from_the_start
    for position, passage in enumerate(readings.passages, 1):
        finishes = position == len(readings.passages) and not readings.collected
        _add_gate(route, passage, held, *stages.gates[passage.denominator], finishes)
        held = held + Counter(filter(None, passage.takes))
    _add_collection(route, list(readings.collected.elements()), held, stages)
    return route


def _add_gate(route: Route, passage: Passage, held: Counter[str], gate: Gate, racing: Racing, finishes: bool) -> None:
    """The token enters with what it has `held` so far. If the gate `finishes` the route, it makes the products."""

    def holds_after(drawn: Draws) -> Counter[str]:
        """A token that strays from the picked summand has no use for what it took in this gate."""
        on_course = drawn == passage.picked.draws[: len(drawn)]
        return held + Counter(filter(None, passage.takes[: len(drawn)] if on_course else ()))

    tokens = {prefix: len(route.tokens) + index for index, prefix in enumerate(gate.denominator.prefixes)}
    route.tokens += [dict(holds_after(prefix)) for prefix in tokens]
    for source, species, outcome, weight in gate.draws:
        role, target, kept, made = "draw", None, Counter[str](), Counter[str]()  # As for a lost race.
        if not isinstance(outcome, Summand):
            target, kept = tokens[outcome], holds_after(outcome)
        elif outcome == passage.picked and finishes:
            role, kept, made = "last", holds_after(outcome.draws), Counter(route.term.gives)
        elif outcome == passage.picked:
            target, kept = len(route.tokens), holds_after(outcome.draws)
        gives = holds_after(source) + Counter(filter(None, [species])) - kept + made
        route.moves.append(Move(role, tokens[source], species, target, gives, times(racing.speed, weight)))
    if racing.giving_up:  # Tokens would pile up while the denominator is zero, and all fire afterwards.
        for token in tokens.values():
            route.moves.append(Move("release", token, None, None, route.tokens[token], racing.giving_up))


def _add_collection(route: Route, wanted: list[str], held: Counter[str], stages: Stages) -> None:
    """The token takes the `wanted` molecules one by one. If it must wait too long, it gives back all that it holds."""
    for position, species in enumerate(wanted, 1):
        token, (amount, racing) = len(route.tokens), stages.collecting[species]
        route.tokens.append(dict(held))
        rate = divide(racing.speed, amount)
        if position < len(wanted):
            route.moves.append(Move("collect", token, species, token + 1, {}, rate))
        else:
            route.moves.append(Move("last", token, species, None, route.term.gives, rate))
        assert racing.giving_up
        route.moves.append(Move("release", token, None, None, dict(held), racing.giving_up))
        held = held + Counter([species])
