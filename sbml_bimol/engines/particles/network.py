"""A bimolecular mass-action model as Smoldyn takes it: numbers of molecules, and steps with constant rates."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np

from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.system import System
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.expression import Number

# Smoldyn keeps the names of all molecules of a reaction in a text of 512 bytes, with a space after each. A few bytes
# are its own.
_LONGEST_REACTION = 500


@dataclass(frozen=True)
class ParticleStep:
    """One direction of a reaction. Species are given by their index, and once for each molecule.

    Attributes:
        label: The reaction's id, or "R:reverse" for the reverse of R.
        reactants: At most two.
        products: Smoldyn places the first two apart, and any others halfway between them.
        rate: The propensity is this times the count of each reactant, or times X(X − 1) for two of a kind.
    """

    label: str
    reactants: tuple[int, ...]
    products: tuple[int, ...]
    rate: float

    @property
    def is_bimolecular(self) -> bool:
        """Whether two molecules must meet."""
        return len(self.reactants) == 2

    @property
    def rate_per_pair(self) -> float:
        """The rate at which one given pair of molecules reacts. There are only X(X − 1)/2 pairs of one kind."""
        first, second = self.reactants
        return 2 * self.rate if first == second else self.rate


@dataclass(frozen=True)
class ParticleNetwork:
    """The species and steps of a model.

    Attributes:
        species: The ids of the species that react.
        initial: The number of molecules of each at time zero.
        steps: Those that change something, and whose rate is not zero.
        observed: The indices of the species whose counts matter, which are those of the original model.
    """

    species: list[str]
    initial: list[int]
    steps: list[ParticleStep]
    observed: list[int]

    @cached_property
    def first_order_loss(self) -> np.ndarray:
        """For each species, the rate at which one molecule takes any step of the first order."""
        rates = np.zeros(len(self.species))
        for step in self.steps:
            if len(step.reactants) == 1:
                rates[step.reactants[0]] += step.rate
        return rates

    @cached_property
    def steps_by_pair(self) -> dict[tuple[int, ...], list[int]]:
        """The indices of the bimolecular steps, in their order, by the pair of species that meets in them."""
        indices = defaultdict(list)
        for index, step in enumerate(self.steps):
            if step.is_bimolecular:
                indices[step.reactants].append(index)
        return dict(indices)

    def total_rate_per_pair(self, pair: tuple[int, ...]) -> float:
        """Return the rate at which one given pair of molecules takes any step. It is zero if they do not react."""
        return sum(self.steps[index].rate_per_pair for index in self.steps_by_pair.get(tuple(sorted(pair)), ()))

    def with_rates_times(self, factors: np.ndarray) -> "ParticleNetwork":
        """Return the network with the rate of each step multiplied by its factor."""
        pairs = zip(self.steps, factors, strict=True)
        return replace(self, steps=[replace(step, rate=float(step.rate * factor)) for step, factor in pairs])


def particle_network(system: System, original_species: Collection[str]) -> ParticleNetwork:
    """Return the network of a system, or raise an `UnsupportedError` that names what Smoldyn cannot take."""
    system.require_exact()
    if system.events:
        raise UnsupportedError(f"it has the event {system.events[0].id}")
    species = list(system.variables)[: system.counts]
    steps = [_step_of(jump) for jump in system.jumps]
    network = ParticleNetwork(
        species=species,
        initial=[int(count) for count in system.initial[: system.counts]],
        steps=[step for step in steps if step.rate > 0],
        observed=[index for index, name in enumerate(species) if name in original_species],
    )
    for step in network.steps:
        if sum(len(species[index]) + 1 for index in (*step.reactants, *step.products)) > _LONGEST_REACTION:
            raise UnsupportedError(
                f"it names each molecule of a reaction, and has too little room for those of {step.label}; give their "
                "species shorter ids"
            )
    if not (network.steps and network.observed):
        raise UnsupportedError("no reaction changes any of its species")
    return replace(network, steps=[_with_reactive_products_first(step, network) for step in network.steps])


def _step_of(jump: Jump) -> ParticleStep:
    """Return a jump as a step, or raise an `UnsupportedError` unless it is mass action of order two at most."""
    reactants = sorted(variable for variable, _ in jump.factors)
    takes_only_what_it_reads = not jump.guards and len(set(jump.factors)) == len(jump.factors)
    if len(reactants) > 2 or not takes_only_what_it_reads or not isinstance(jump.rate, Number):
        raise UnsupportedError(
            f"reaction {jump.reaction} is not mass action of order two at most, with a fixed constant"
        )
    products = Counter(reactants)
    products.update({variable: int(step) for variable, step in jump.change})
    return ParticleStep(
        label=jump.label, reactants=tuple(reactants), products=tuple(products.elements()), rate=jump.rate.value
    )


def _with_reactive_products_first(step: ParticleStep, network: ParticleNetwork) -> ParticleStep:
    """Put those two products first that react fastest with each other, since the first two land furthest apart."""
    if len(step.products) <= 2:
        return step
    first_two = max(dict.fromkeys(permutations(step.products, 2)), key=network.total_rate_per_pair)
    others = Counter(step.products) - Counter(first_two)
    return replace(step, products=(*first_two, *others.elements()))
