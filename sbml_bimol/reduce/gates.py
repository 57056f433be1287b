"""A gate: races of one token, which end in each summand of a denominator with a chance of its share of the sum.

Each place is a race among what can stand there, and all ways through the gate pass the same races. So the chance of
spelling a summand is its product of species, over a total that is the same for all. docs/elementary.md has more.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sbml_bimol.network.expression import ONE, Expr, Number, Symbol, call, cancel, divide, plus, times
from sbml_bimol.network.term import Denominator, Draws, Summand
from sbml_bimol.reduce.course import Course, finite

_TOWARD_PEAKS = 1e-3  # Decides only what the coefficients leave open.
# Models often add a tiny constant to a denominator only to avoid 0/0. A gate that were fast even with nothing but
# that constant would be too stiff to run. A constant counts as such if amounts of this share of the floors outweigh it.
_NEGLIGIBLE = 1e-7


class Effort(NamedTuple):
    """What a token needs to get through a gate at a speed of 1."""

    draws: np.ndarray  # The mean number, at each state.
    time: np.ndarray  # Likewise.
    fastest: float  # The fastest race at any state.


class Draw(NamedTuple):
    source: Draws
    species: str | None
    target: Draws | Summand
    rate: Expr  # For one token, at speed 1; it is multiplied by the species.


@dataclass(frozen=True, eq=False)
class Gate:
    denominator: Denominator
    scales: Mapping[str, Symbol]  # Any positive ones give the same chances. Good ones need few draws.

    def _share(self, summands: list[Summand]) -> Expr:
        def at_the_scales(some: list[Summand] | tuple[Summand, ...]) -> Expr:
            return plus(*(times(s.coefficient, *map(self.scales.__getitem__, s.species.elements())) for s in some))

        return divide(at_the_scales(summands), at_the_scales(self.denominator.summands))

    def _races(self) -> Iterator[tuple[Draws, str | None, Draws | Summand, Expr]]:
        """The coefficients count in the last race. What spells no summand starts again."""
        summands, places = self.denominator.summands, self.denominator.places
        prefixes = dict.fromkeys(self.denominator.prefixes)
        for source in prefixes:
            for label in places[len(source)]:
                spelled = (*source, label)
                if len(spelled) < len(places):
                    yield source, label, spelled if spelled in prefixes else (), ONE
                    continue
                for summand in (each for each in summands if each.draws == spelled):
                    yield source, label, summand, self._share([summand])
                if others := [each for each in summands if each.draws[-1] == label and each.draws != spelled]:
                    yield source, label, (), self._share(others)

    def _walk(self) -> Iterator[tuple[Draws, str | None, Draws | Summand, Expr]]:
        """Between two powers, a wrong draw need only go one step back (the gambler's ruin): n² draws, not 2^n."""
        degree = len(self.denominator.places)
        for source in self.denominator.prefixes:
            for summand in self.denominator.summands:
                spelled, weight = (*source, summand.draws[0]), call("power", self._share([summand]), Number(1 / degree))
                onward = spelled if len(spelled) < degree else summand
                yield source, spelled[-1], onward if spelled[0] == spelled[-1] else source[:-1], weight

    @cached_property
    def draws(self) -> list[Draw]:
        walks = self.denominator.is_two_powers and len(self.denominator.places) > 2
        return [
            Draw(source, label, target, cancel(divide(weight, self.scales[label] if label else ONE)))
            for source, label, target, weight in (self._walk() if walks else self._races())
        ]

    def effort(self, course: Course, known: Mapping[str, float]) -> Effort:
        """At the states of the course. `known` has the values of the scales."""
        ways: dict[Draws, dict[Draws | None, np.ndarray]] = {source: {} for source in self.denominator.prefixes}
        for source, species, target, rate in self.draws:
            way = None if isinstance(target, Summand) else target
            size = course.of(times(rate, Symbol(species) if species else ONE), known)
            ways[source][way] = ways[source].get(way, 0.0) + size
        spent = {s: np.array(np.broadcast_arrays(sum(out.values()), 1.0)) for s, out in ways.items()}
        fastest = max(float(finite(each[0]).max()) for each in spent.values())
        with np.errstate(all="ignore"):
            for source in reversed(self.denominator.prefixes[1:]):  # Taken out one by one, without subtraction.
                out = ways.pop(source)
                for other, onward in ways.items():
                    if source in onward:
                        part = onward.pop(source) / sum(out.values())
                        spent[other] = spent[other] + part * spent[source]
                        onward |= {way: onward.get(way, 0.0) + part * rate for way, rate in out.items() if way != other}
            draws, time = spent[()] / ways[()][None]
        return Effort(draws, time, fastest)


def keeping_it_positive(denominator: Denominator, course: Course) -> Summand | None:
    """The summand whose species a token would wait for, because the denominator can be zero without them.

    There is none if the denominator has a constant. Otherwise, of the summands with the fewest species, it is the one
    that is largest in the pilot run.
    """
    constant, others = np.zeros(len(course.times)), []
    for summand in denominator.summands:
        coefficient = finite(course.of(summand.coefficient))
        if summand.species:
            others.append((summand, coefficient))
        else:
            constant = constant + coefficient
    traces = sum(
        coefficient * math.prod(_NEGLIGIBLE * course.floors[name] for name in summand.species.elements())
        for summand, coefficient in others
    )
    if (constant > traces).all() or not others:
        return None

    def rank(other: tuple[Summand, np.ndarray]) -> tuple[bool, int, float]:
        summand, coefficient = other
        return not coefficient.all(), len(summand.species), -float(f"{course.mean(course.of(summand.formula)):.2g}")

    return min(others, key=rank)[0]


def balancing_scales(denominator: Denominator, course: Course, without_the_constant: bool) -> dict[str, float]:
    """The amounts at which the summands are most alike: for a Hill function, its K."""
    species, rows, sizes = denominator.species, [], []
    peaks = np.log([course.peaks[name] for name in species])
    for summand in (each for each in denominator.summands if each.species or not without_the_constant):
        if coefficient := finite(course.of(summand.coefficient)).max():
            rows.append([*(summand.species[name] for name in species), -1.0])
            sizes.append(np.log(coefficient) + peaks @ rows[-1][:-1])
    matrix = np.vstack([*rows, _TOWARD_PEAKS * np.eye(len(species), len(species) + 1)])
    shifts = np.linalg.lstsq(matrix, -np.append(sizes, np.zeros(len(species))))[0][:-1]
    return {name: float(f"{size:.3g}") for name, size in zip(species, np.exp(peaks + shifts), strict=True)}
