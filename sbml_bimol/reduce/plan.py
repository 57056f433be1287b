"""What replaces the higher-order reactions: complexes, last steps and coefficients."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.model import Counts

# The way some molecules come together: a species, or the parts of a complex. (((A, B), C), D) is a chain.
Tree: TypeAlias = "str | tuple[Tree, ...]"

# A reactant multiset as a key: sorted (species, count) pairs.
Multiset = tuple[tuple[str, int], ...]

# A species by its id, or a complex by its index.
Part = str | int


def multiset(counts: Counts) -> Multiset:
    return tuple(sorted((species, count) for species, count in counts.items() if count))


def contains(outer: Counts, inner: Counts) -> bool:
    return all(outer.get(species, 0) >= count for species, count in inner.items())


@dataclass(frozen=True)
class Complex:
    parts: tuple[Part, ...]
    holds: Counts
    channels: list[Channel]  # Those that pass through it.

    @property
    def sensing(self) -> bool:
        """Whether it only records what it `holds`, which stays free."""
        return self.channels[0].sensing

    @property
    def is_first(self) -> bool:
        return all(isinstance(part, str) for part in self.parts)


@dataclass(frozen=True)
class LastStep:
    channel: Channel
    parts: tuple[Part, ...]
    products: Mapping[Part, int]
    bindings: tuple[int, ...]  # The complexes that form on the way, once for each time that they do.

    @property
    def uses_up(self) -> bool:
        """Whether it takes a complex and does not give it back."""
        return any(isinstance(part, int) and part not in self.products for part in self.parts)


@dataclass(frozen=True)
class Family:
    """Complexes and last steps that are tied together by sharing."""

    complexes: list[int]
    steps: list[LastStep]
    levels: int


@dataclass(frozen=True)
class Structure:
    complexes: list[Complex]
    last_steps: list[LastStep]
    families: list[Family]
    coexisting: int  # The most complexes that must exist at once for a reaction to happen.

    @cached_property
    def levels(self) -> dict[int, int]:
        """How many copies each complex has."""
        return {index: family.levels for family in self.families for index in family.complexes}

    @cached_property
    def power(self) -> int:
        """The error falls as this power of the last steps' chance. Levels do nothing for a recycled complex."""
        return min((self.levels[step.bindings[0]] if step.uses_up else 1 for step in self.last_steps), default=1)

    def meeting(self, index: int, sizes: "TypicalSizes", formed: Mapping[int, float]) -> float:
        """The product of the amounts of a complex's parts. `formed` holds those of the complexes."""
        parts, sensing = self.complexes[index].parts, self.complexes[index].sensing
        bound: Counter[str] = Counter()
        size = 1.0
        for part in sorted(parts, key=lambda part: isinstance(part, str)):
            size *= formed[part] if isinstance(part, int) else sizes.free(part, bound[part])
            if not sensing:
                bound.update(self.complexes[part].holds if isinstance(part, int) else [part])
        return size


@dataclass(frozen=True)
class Rate:
    """factor·ε^exponent, for a law in amounts."""

    factor: float
    exponent: float

    def at(self, epsilon: float) -> float:
        return float(self.factor * epsilon**self.exponent)


@dataclass(frozen=True)
class TypicalSizes:
    """Typical sizes: each reactant's amount and volume, and each channel's coefficient for a law in amounts."""

    amounts: Mapping[str, float]
    volumes: Mapping[str, float]
    coefficients: Mapping[str, float]
    timescales: Mapping[str, float]  # The shortest time in which a reactant changes by its own size.
    counted: bool  # Amounts stand for numbers of molecules.
    discrete: bool  # And no ODE is meant, so each one that is bound leaves one fewer.
    restart: float  # The last time at which an event or a switch restarts an ODE solver; zero if none does.
    molecule: float = 1.0  # The amount of one molecule, where they are counted.

    def free(self, species: str, bound: int) -> float:
        return max(self.amounts[species] - bound, 1.0) if self.discrete else self.amounts[species]

    def flux(self, channel: Channel) -> float:
        taken = ((name, i * (not channel.sensing)) for name, count in channel.reactants.items() for i in range(count))
        frees = (self.free(species, bound) for species, bound in taken)
        return math.prod(frees, start=self.coefficients[channel.label])


@dataclass(frozen=True)
class Plan:
    """The last steps have no rate here: the kinetic condition gives them theirs."""

    structure: Structure
    binding: list[Rate]
    unbinding: list[Rate]
    epsilon: float

    def formed(self, family: Family, sizes: TypicalSizes) -> dict[int, float]:
        """The amount of each complex, at each level, if no last step took any."""
        amounts: dict[int, float] = {}
        for index in family.complexes:
            meeting = self.structure.meeting(index, sizes, amounts)
            amounts[index] = self.binding[index].at(self.epsilon) * meeting / self.unbinding[index].at(self.epsilon)
        return amounts
