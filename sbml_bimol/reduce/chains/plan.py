"""These records describe the chains that replace reactions of higher order.

A `Structure` says which complexes and last steps there are. A `Plan` adds the coefficients of binding and unbinding,
which are fitted to the `TypicalSizes` of the original model.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.model import Counts

# A tree says how some molecules come together. It is a species, or a tuple of the parts that meet in one step.
# For example, (((A, B), C), D) is a chain.
Tree: TypeAlias = "str | tuple[Tree, ...]"

# A multiset of molecules is kept as sorted (species, count) pairs, so that it can be a key.
Multiset = tuple[tuple[str, int], ...]

# A part takes part in a step. It is a species, given by its id, or a complex, given by its index in the structure.
Part = str | int


def multiset(counts: Counts) -> Multiset:
    """Return some molecule counts as a hashable multiset, without the species whose count is zero."""
    return tuple(sorted((species, count) for species, count in counts.items() if count))


def contains(outer: Counts, inner: Counts) -> bool:
    """Return whether `outer` has at least as many molecules of every species as `inner`."""
    return all(outer.get(species, 0) >= count for species, count in inner.items())


def complexes_among(parts: tuple[Part, ...]) -> list[int]:
    """Return the indices of those parts that are complexes."""
    return [part for part in parts if isinstance(part, int)]


@dataclass(frozen=True)
class Complex:
    """A complex is a short-lived species that one reversible binding forms."""

    parts: tuple[Part, ...]  # These bind to form it. A first-order start has only one.
    holds: Counts  # All the molecules in it, also those inside its parts.
    channels: list[Channel]  # The chains of these channels pass through it.

    @property
    def sensing(self) -> bool:
        """Return whether the complex only records that it has met the molecules in `holds`, which stay free."""
        return self.channels[0].sensing

    @property
    def is_first(self) -> bool:
        """Return whether the complex starts a chain, which means that it forms from species alone."""
        return not complexes_among(self.parts)


@dataclass(frozen=True)
class LastStep:
    """A last step ends a chain. It is irreversible, and makes the products of the original channel."""

    channel: Channel
    parts: tuple[Part, ...]  # These are its reactants.
    products: Mapping[Part, int]  # A complex is among them if the step recycles it.
    bindings: tuple[int, ...]  # These complexes form on the way, in this order. One that forms twice is listed twice.

    @property
    def consumes_complex(self) -> bool:
        """Return whether the step takes a complex and does not give it back."""
        return any(index not in self.products for index in complexes_among(self.parts))


@dataclass(frozen=True)
class Family:
    """A family is a group of chains that are connected by shared complexes, and so are fitted together."""

    complexes: list[int]  # The indices rise, so each complex comes after its parts.
    steps: list[LastStep]
    levels: int  # Each complex has this many copies.


@dataclass(frozen=True)
class Structure:
    """A structure holds the complexes and last steps of all chains, without any coefficients."""

    complexes: list[Complex]  # Each comes after its parts.
    last_steps: list[LastStep]
    families: list[Family]
    # At most this many complexes must exist at once for a reaction to happen. It is 1 unless complexes bind each other.
    coexisting_complexes: int

    @cached_property
    def levels(self) -> dict[int, int]:
        """Return the number of copies of each complex, by its index."""
        return {index: family.levels for family in self.families for index in family.complexes}

    @cached_property
    def error_power(self) -> int:
        """Return the power of the last steps' chance with which the error falls.

        This is the number of levels, unless some step recycles its complex, for which levels do nothing.
        """
        return min(
            (self.levels[step.bindings[0]] if step.consumes_complex else 1 for step in self.last_steps), default=1
        )

    def product_of_parts(self, index: int, sizes: "TypicalSizes", complex_amounts: Mapping[int, float]) -> float:
        """Return the product of the amounts of a complex's parts, which is its binding flux at a coefficient of 1.

        `complex_amounts` must hold the amounts of those parts that are complexes themselves.
        """
        complex_ = self.complexes[index]
        bound: Counter[str] = Counter()
        product = 1.0
        # Complexes come first, since the molecules that they hold are missing from the free amounts.
        for part in sorted(complex_.parts, key=lambda part: isinstance(part, str)):
            if isinstance(part, int):
                product *= complex_amounts[part]
                molecules = self.complexes[part].holds
            else:
                product *= sizes.free_amount(part, bound[part])
                molecules = {part: 1}
            if not complex_.sensing:
                bound.update(molecules)
        return product


@dataclass(frozen=True)
class Rate:
    """A rate coefficient of the form factor·ε^exponent, for a law that is written in amounts."""

    factor: float
    exponent: float

    def at(self, epsilon: float) -> float:
        """Return the value of the coefficient at this ε."""
        return float(self.factor * epsilon**self.exponent)


@dataclass(frozen=True)
class TypicalSizes:
    """The amounts, coefficients and time scales of the original, at which chains are fitted or judged."""

    amounts: Mapping[str, float]  # Each reactant has one, which is usually its peak.
    volumes: Mapping[str, float]  # The volumes of the reactants' compartments, by reactant.
    coefficients: Mapping[str, float]  # Each channel has one, by its label, for a law in amounts.
    timescales: Mapping[str, float]  # The shortest time in which each reactant changes by its own amount.
    counted: bool  # True if amounts stand for numbers of molecules.
    discrete: bool  # True if they are counted and no ODE is meant, so that each bound molecule leaves one fewer free.
    last_restart: float  # The last time at which an event or a switch restarts an ODE solver, or zero.
    molecule: float = 1.0  # The amount of one molecule, where they are counted.

    def free_amount(self, species: str, bound: int) -> float:
        """Return the amount of a species that is left to react once `bound` molecules of it have been taken.

        Only discrete amounts are lowered, and never below one molecule.
        """
        if self.discrete:
            return max(self.amounts[species] - bound, 1.0)
        return self.amounts[species]

    def flux(self, channel: Channel) -> float:
        """Return the rate of an original channel at these amounts and coefficients."""
        flux = self.coefficients[channel.label]
        for species, count in channel.reactants.items():
            for earlier_molecules in range(count):
                flux *= self.free_amount(species, bound=0 if channel.sensing else earlier_molecules)
        return flux


@dataclass(frozen=True)
class Plan:
    """A plan is a structure together with ε and the coefficients with which its complexes form and fall apart.

    The last steps have no coefficient here, since the kinetic condition determines theirs.
    """

    structure: Structure
    binding: list[Rate]  # Both lists are in the order of the structure's complexes.
    unbinding: list[Rate]
    epsilon: float

    def complex_amounts(self, family: Family, sizes: TypicalSizes) -> dict[int, float]:
        """Return the amount of each complex of a family at each of its levels, if no last step took any."""
        amounts: dict[int, float] = {}
        for index in family.complexes:
            binding_flux = self.binding[index].at(self.epsilon) * self.structure.product_of_parts(index, sizes, amounts)
            amounts[index] = binding_flux / self.unbinding[index].at(self.epsilon)
        return amounts
