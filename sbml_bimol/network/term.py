"""This module describes one term of a rational law: a mass-action numerator over some sums of such products."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, Symbol, cancel, divide, plus, times
from sbml_bimol.network.model import Counts

# A product of species, with one factor in each place. None stands for the constant 1.
Draws = tuple[str | None, ...]


@dataclass(frozen=True)
class Summand:
    """One summand of a denominator: a coefficient times the species in `draws`."""

    draws: Draws
    coefficient: Expr  # It is never negative.
    positive: bool  # The coefficient is above zero at time zero.

    @cached_property
    def species(self) -> Counter[str]:
        """The power to which each species is raised."""
        return Counter(filter(None, self.draws))

    @property
    def formula(self) -> Expr:
        """The coefficient times the species, as a formula."""
        return times(self.coefficient, *map(Symbol, self.species.elements()))


@dataclass(frozen=True)
class Denominator:
    """A sum that divides a term. The `draws` of its summands all have the same number of places."""

    summands: tuple[Summand, ...]

    @cached_property
    def places(self) -> list[list[str | None]]:
        """For each place, the distinct factors that some summand has there."""
        by_place = zip(*(summand.draws for summand in self.summands), strict=True)
        return [list(dict.fromkeys(place)) for place in by_place]

    @cached_property
    def prefixes(self) -> list[Draws]:
        """The proper prefixes of the summands' `draws`, shortest first. A gate has a token for each."""
        return list(
            dict.fromkeys(summand.draws[:length] for length in range(len(self.places)) for summand in self.summands)
        )

    @property
    def species(self) -> list[str]:
        """The species that the sum reads."""
        return list(dict.fromkeys(name for place in self.places for name in place if name))

    @property
    def can_vanish(self) -> bool:
        """Whether the sum is zero once its species run out, as it has no positive constant summand."""
        return not any(summand.positive and not summand.species for summand in self.summands)

    @property
    def is_two_powers(self) -> bool:
        """Whether it has two summands that are each a constant or a power of one species, as in a Hill function."""
        return len(self.summands) == 2 and all(len(set(summand.draws)) == 1 for summand in self.summands)

    @property
    def formula(self) -> Expr:
        """The sum of the summands, as a formula."""
        return plus(*(summand.formula for summand in self.summands))


@dataclass(frozen=True, eq=False)
class Term:
    """One term of a rational law, whose rate is that of the `numerator` over the product of the `denominators`.

    The numerator has the species that it reads as reactants, and as products too. What a firing changes is in `takes`
    and `gives`.
    """

    numerator: Channel
    denominators: tuple[Denominator, ...]
    takes: Counts  # One firing lowers these free species, on balance, by so much.
    gives: Counts  # It raises these by so much. Fixed products are among them.
    literal: bool  # It repeats a species, and a stochastic run of the original reads that as X*X.

    @property
    def lacking(self) -> list[str]:
        """The species of which a firing takes more molecules than the numerator's order in them."""
        return [name for name, count in self.takes.items() if count > self.numerator.reactants.get(name, 0)]

    def can_run_out(self, species: str) -> bool:
        """Return whether the rate stays above zero with too few molecules of a species, as X*X does at one."""
        return species in self.lacking or (self.takes.get(species, 0) > 1 and not self.numerator.falling)

    @property
    def species(self) -> list[str]:
        """The species that it takes or reads."""
        below = (name for denominator in self.denominators for name in denominator.species)
        return list(dict.fromkeys([*self.takes, *self.numerator.reactants, *below]))

    @property
    def denominator_coefficients(self) -> list[Expr]:
        """The coefficients of all summands of the denominators."""
        return [summand.coefficient for denominator in self.denominators for summand in denominator.summands]

    @property
    def rate(self) -> Expr:
        """The formula of its rate, with plain powers however the law spells them."""
        return divide(self.numerator.rate, times(*(denominator.formula for denominator in self.denominators)))

    def picks(self) -> Iterator[tuple[Summand, ...]]:
        """Yield each way to pick a summand from every denominator so that together they divide the numerator.

        Summands of higher degree are tried first. Those whose coefficient is not positive at time zero are never
        picked. There may be no pick at all, and a term without denominators has one, which is empty.
        """
        numerator = self.numerator

        def extend(picked: tuple[Summand, ...], remaining: Counter[str]) -> Iterator[tuple[Summand, ...]]:
            if len(picked) == len(self.denominators):
                yield picked
                return
            for summand in sorted(
                self.denominators[len(picked)].summands, key=lambda summand: -summand.species.total()
            ):
                if summand.positive and summand.species <= remaining:
                    yield from extend((*picked, summand), remaining - summand.species)

        # X does not divide X*(X-1) into a product of molecules.
        divisible = {name: count for name, count in numerator.reactants.items() if count == 1 or not numerator.falling}
        return extend((), Counter(divisible))

    def without(self, picked: tuple[Summand, ...]) -> tuple[Expr, Counts]:
        """Return the coefficient and the species that are left when the numerator is divided by the picked summands."""
        coefficient = cancel(divide(self.numerator.coefficient, times(*(summand.coefficient for summand in picked))))
        return coefficient, Counter(self.numerator.reactants) - sum(
            (summand.species for summand in picked), Counter[str]()
        )
