"""Where a token takes the molecules that its term consumes.

A route reads species in its start, and then in each race. It takes a molecule in the step that reads it, which needs
no guess of how much there is: the step slows down with the species, just as the law does.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import ONE, Expr, Symbol, times
from sbml_bimol.network.term import Denominator, Draws, Summand, Term


class Passage(NamedTuple):
    """The way through one gate."""

    denominator: Denominator
    picked: Summand  # The summand at which the token passes.
    takes: Draws  # For each place, the molecule that the token takes if it draws as `picked` does.


@dataclass(frozen=True)
class Readings:
    """The steps that take a term's molecules, in their order. `collected` holds those that no reading can take."""

    start: Channel
    held_from_the_start: Counter[str]
    passages: list[Passage]
    collected: Counter[str]


def readings_of(term: Term, picked: tuple[Summand, ...], counted: bool) -> Readings:
    """Each molecule is taken as late as possible, so that it is held only briefly.

    A held molecule is missing from later races. Where molecules are `counted` that would change the chances, so a
    species is then taken only at its very last reading.
    """
    wanted, raced_later = Counter(term.takes), set[str | None]()
    gates = sorted(zip(term.denominators, picked, strict=True), key=lambda gate: bool(gate[1].species & wanted))
    passages: list[Passage] = []
    for denominator, summand in reversed(gates):
        takes: list[str | None] = []
        for species, place in reversed(list(zip(summand.draws, denominator.places, strict=True))):
            can_take = species in wanted and not (counted and species in raced_later)
            takes.insert(0, species if can_take else None)
            wanted -= Counter(filter(None, takes[:1]))
            raced_later.update(place)
        passages.insert(0, Passage(denominator, summand, tuple(takes)))

    coefficient, rest = term.without(picked)
    start = replace(term.numerator, reactants=dict(rest), coefficient=coefficient, unlisted=())
    held = Counter({name: n for name, n in (wanted & Counter(rest)).items() if not (counted and name in raced_later)})
    # `2 X -> ...` would fire at X*(X-1). A chain that only senses its reactants reads X*X, as the law does, but such
    # a chain can take just one molecule, in its last step.
    reads_as_written = counted and term.literal and start.repeats
    if reads_as_written:
        held = Counter(list(held)[:1])
    sensing = not start.falling and (reads_as_written or (start.order > 2 and held.total() <= 1))
    collected, products = wanted - held, Counter(rest) - held
    if not (passages or collected):
        products += Counter(term.gives)
    # A fixed reactant stays listed only where it is a factor of the start's law.
    fixed = {name: count for name, count in start.fixed.items() if start.factors.get(Symbol(name), 0) >= count}
    start = replace(start, products=dict(products), sensing=sensing, fixed={} if sensing else fixed)
    return Readings(start, held, passages, collected)


def can_be_read_last(term: Term, species: str) -> bool:
    """Whether `with_a_last_reading` gives a route that can take all that the term consumes of this species."""
    return term.takes[species] == 1 and species in term.numerator.reactants and not term.numerator.falling


def with_a_last_reading(term: Term, species: str, offset: Expr, number: int) -> tuple[Term, Term]:
    """The term times (X + offset)/(X + offset), as two terms. The second gets the `number`.

    The new gate comes last, so it can take X after every other race has seen it. That is exact for any positive
    offset, both as an ODE and for single molecules.
    """
    numerator = term.numerator
    gate = Denominator((Summand((species,), ONE, True), Summand((None,), offset, True)))
    widened = replace(term, denominators=(*term.denominators, gate), literal=True)
    reactants = {**numerator.reactants, species: numerator.reactants[species] + 1}
    return (
        replace(widened, numerator=replace(numerator, reactants=reactants, products=reactants)),
        replace(widened, numerator=replace(numerator, coefficient=times(numerator.coefficient, offset), term=number)),
    )
