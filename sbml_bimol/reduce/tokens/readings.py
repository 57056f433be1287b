"""This module decides in which step a token takes each molecule that its term consumes.

A step *reads* a species if its propensity is proportional to it. A route reads species in its start, and then in each
race. It takes a molecule in a step that reads it, which needs no guess of how much there is: the step slows down with
the species, just as the law does.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import ONE, Expr, Symbol, times
from sbml_bimol.network.term import Denominator, Draws, Summand, Term


class Passage(NamedTuple):
    """A passage is the way of a successful token through one gate."""

    denominator: Denominator
    picked: Summand  # The token passes at this summand, and any other destroys it.
    takes: Draws  # For each place, this is the molecule that the token takes if it draws as `picked` does, or None.


@dataclass(frozen=True)
class Readings:
    """The steps of a route in their order, with the molecules that each takes."""

    start: Channel  # This reaction makes the first token.
    held_from_the_start: Counter[str]  # The start takes these molecules.
    passages: list[Passage]
    collected: Counter[str]  # No reading can take these molecules, so the token collects them after the gates.

    @property
    def stage_count(self) -> int:
        """Return the number of gates and collected molecules. If it is zero, the route needs no token."""
        return len(self.passages) + self.collected.total()


def count_molecules(draws: Iterable[str | None]) -> Counter[str]:
    """Return how often each species occurs among some draws, leaving out those that are None."""
    return Counter(species for species in draws if species)


def plan_readings(term: Term, picked: tuple[Summand, ...], *, counted: bool) -> Readings:
    """Return the readings of a term whose token passes each gate at the `picked` summand.

    Each molecule is taken as late as possible, so that it is held only briefly. A held molecule is missing from later
    races. Where molecules are `counted` that would change the chances, so a species is then taken only at its very
    last reading.
    """
    passages = _plan_passages(term, picked, counted=counted)
    untaken = Counter(term.takes) - count_molecules(species for passage in passages for species in passage.takes)

    coefficient, reactants = term.without(picked)
    start = replace(term.numerator, reactants=dict(reactants), coefficient=coefficient, unlisted=())
    held = untaken & Counter(reactants)
    if counted:
        raced = {species for denominator in term.denominators for species in denominator.species}
        held = Counter({species: count for species, count in held.items() if species not in raced})
    # `2 X -> ...` would fire at X*(X-1). A chain that only senses its reactants reads X*X, as the law does, but such
    # a chain can take just one molecule, in its last step.
    must_read_powers = counted and term.literal and start.repeats
    if must_read_powers:
        held = Counter(list(held)[:1])
    sensing = not start.falling and (must_read_powers or (start.order > 2 and held.total() <= 1))

    collected = untaken - held
    products = Counter(reactants) - held
    if not passages and not collected:  # No token is needed, so the start itself makes the products.
        products += Counter(term.gives)
    # A fixed reactant stays listed only where it is a factor of the start's law.
    fixed = {name: count for name, count in start.fixed.items() if start.factors.get(Symbol(name), 0) >= count}
    start = replace(start, products=dict(products), sensing=sensing, fixed={} if sensing else fixed)
    return Readings(start=start, held_from_the_start=held, passages=passages, collected=collected)


def _plan_passages(term: Term, picked: tuple[Summand, ...], *, counted: bool) -> list[Passage]:
    """Return the passages of a term's gates, in which each molecule is taken in the last race that can take it."""
    untaken = Counter(term.takes)
    gates = list(zip(term.denominators, picked, strict=True))
    # The gates whose picked summand reads a consumed species come last.
    gates.sort(key=lambda gate: bool(gate[1].species & untaken))
    raced_later: set[str | None] = set()
    passages: list[Passage] = []
    for denominator, summand in reversed(gates):
        takes: list[str | None] = [None] * len(denominator.places)
        for place in reversed(range(len(takes))):
            species = summand.draws[place]
            if species and untaken[species] > 0 and not (counted and species in raced_later):
                takes[place] = species
                untaken[species] -= 1
            raced_later.update(denominator.places[place])
        passages.insert(0, Passage(denominator=denominator, picked=summand, takes=tuple(takes)))
    return passages


def can_be_read_last(term: Term, species: str) -> bool:
    """Return whether `add_last_reading` gives routes that can take all that the term consumes of this species."""
    return term.takes[species] == 1 and species in term.numerator.reactants and not term.numerator.falling


def add_last_reading(term: Term, species: str, offset: Expr, term_number: int) -> tuple[Term, Term]:
    """Return two terms that add up to the term times (X + offset)/(X + offset), where X is the species.

    The new gate comes last, so it can take X after every other race has seen it. That is exact for any positive offset,
    both as an ODE and for single molecules. The first term has the further X in its numerator. The second has the
    offset, and gets the `term_number`. The species must be a reactant of the numerator.
    """
    species_summand = Summand(draws=(species,), coefficient=ONE, positive=True)
    offset_summand = Summand(draws=(None,), coefficient=offset, positive=True)
    denominators = (*term.denominators, Denominator((species_summand, offset_summand)))
    numerator = term.numerator
    reactants = {**numerator.reactants, species: numerator.reactants[species] + 1}
    times_species = replace(numerator, reactants=reactants, products=reactants)
    times_offset = replace(numerator, coefficient=times(numerator.coefficient, offset), term=term_number)
    return (
        replace(term, numerator=times_species, denominators=denominators, literal=True),
        replace(term, numerator=times_offset, denominators=denominators, literal=True),
    )
