"""One term of a rational law: a coefficient times a product of species, over some sums of such products."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, Symbol, cancel, divide, plus, times
from sbml_bimol.network.model import Counts

# A product of species, one in each place. None stands for the constant 1.
Draws = tuple[str | None, ...]


@dataclass(frozen=True)
class Summand:
    draws: Draws
    coefficient: Expr  # Never negative.
    positive: bool  # At time zero.

    @cached_property
    def species(self) -> Counter[str]:
        return Counter(filter(None, self.draws))

    @property
    def formula(self) -> Expr:
        return times(self.coefficient, *map(Symbol, self.species.elements()))


@dataclass(frozen=True)
class Denominator:
    """Its summands all have as many places."""

    summands: tuple[Summand, ...]

    @cached_property
    def places(self) -> list[list[str | None]]:
        """What can stand in each."""
        return [list(dict.fromkeys(place)) for place in zip(*(each.draws for each in self.summands), strict=True)]

    @cached_property
    def prefixes(self) -> list[Draws]:
        """The beginnings of the summands, each after its own beginnings. A gate has a token for each."""
        return list(dict.fromkeys(each.draws[:n] for n in range(len(self.places)) for each in self.summands))

    @property
    def species(self) -> list[str]:
        return list(dict.fromkeys(name for place in self.places for name in place if name))

    @property
    def can_vanish(self) -> bool:
        return not any(each.positive and not each.species for each in self.summands)

    @property
    def is_two_powers(self) -> bool:
        """As in a Hill function."""
        return len(self.summands) == 2 and all(len(set(each.draws)) == 1 for each in self.summands)

    @property
    def formula(self) -> Expr:
        return plus(*(each.formula for each in self.summands))


@dataclass(frozen=True, eq=False)
class Term:
    """Its rate is that of the `numerator`, over the `denominators`.

    The numerator has the term's species as reactants, and would give them all back.
    """

    numerator: Channel
    denominators: tuple[Denominator, ...]
    takes: Counts  # The net change of the free species; fixed products are among those that it `gives`.
    gives: Counts
    literal: bool  # It repeats a species, and a stochastic run of the original reads that as X*X.

    @property
    def lacking(self) -> list[str]:
        """The species of which it takes more than its law's order."""
        return [name for name, count in self.takes.items() if count > self.numerator.reactants.get(name, 0)]

    def can_run_out(self, species: str) -> bool:
        """Whether its rate stays above zero with too few of it. X*X is not zero at one molecule."""
        return species in self.lacking or (self.takes.get(species, 0) > 1 and not self.numerator.falling)

    @property
    def species(self) -> list[str]:
        below = (name for denominator in self.denominators for name in denominator.species)
        return list(dict.fromkeys([*self.takes, *self.numerator.reactants, *below]))

    @property
    def coefficients_below(self) -> list[Expr]:
        """Those of the denominators' summands."""
        return [summand.coefficient for denominator in self.denominators for summand in denominator.summands]

    @property
    def rate(self) -> Expr:
        return divide(self.numerator.rate, times(*(denominator.formula for denominator in self.denominators)))

    def picks(self) -> Iterator[tuple[Summand, ...]]:
        """Each way to take a summand from every denominator, so that together they divide the numerator."""
        numerator = self.numerator

        def extend(picked: tuple[Summand, ...], left: Counter[str]) -> Iterator[tuple[Summand, ...]]:
            if len(picked) == len(self.denominators):
                yield picked
                return
            for summand in sorted(self.denominators[len(picked)].summands, key=lambda each: -each.species.total()):
                if summand.positive and summand.species <= left:
                    yield from extend((*picked, summand), left - summand.species)

        # X does not divide X*(X-1) into a product of molecules.
        return extend((), Counter({s: n for s, n in numerator.reactants.items() if n == 1 or not numerator.falling}))

    def without(self, picked: tuple[Summand, ...]) -> tuple[Expr, Counts]:
        """The coefficient and the species that are left of the numerator."""
        coefficient = cancel(divide(self.numerator.coefficient, times(*(each.coefficient for each in picked))))
        return coefficient, Counter(self.numerator.reactants) - sum((each.species for each in picked), Counter[str]())
