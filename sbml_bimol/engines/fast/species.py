"""This module finds the fast species of a jump process, and how its jumps act on them, from the reactions alone."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_bimol.engines.fast.contents import Amounts, Step, change_of_totals, infer_contents, weighted_sum
from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.system import System
from sbml_bimol.network.arithmetic import simplified
from sbml_bimol.network.expression import ZERO, Expr, Symbol


@dataclass(frozen=True)
class Family:
    """A family is a group of fast species that turn into each other, such as the complexes of one chain.

    Attributes:
        variables: Its members, as sorted indices of the system's variables.
        jumps: The indices of the jumps that take or make a member.
    """

    variables: list[int]
    jumps: list[int]


class FastSpecies:
    """This class identifies the fast species of a system, and describes what each jump does with them.

    The fast species are those of the `candidates` that start at zero, that no event fills, and that react. One that
    only moves at a constant rate has no steady state, and is none of them. Nor is a complement.

    Attributes:
        system: The full jump process.
        variables: The fast species, as sorted indices of the system's variables.
        takes: For each jump, the fast molecules among its reactants. A species is repeated for each molecule.
        makes: For each jump, the fast species among its products, with their stoichiometries.
    """

    def __init__(self, system: System, candidates: Collection[str]) -> None:
        self.system = system
        counted = list(system.variables.items())[: system.counts]
        empty = {variable for name, variable in counted if name in candidates and not system.initial[variable]}
        empty -= {system.variables[name] for name in system.complements}
        empty -= _filled_by_events(system, empty) | system.clock_rates.keys()
        self.takes = [_reactants_among(jump, empty) for jump in system.jumps]
        self.variables = sorted({variable for taken in self.takes for variable in taken})
        fast = set(self.variables)
        self.makes: list[Amounts] = []
        for jump, taken in zip(system.jumps, self.takes, strict=True):
            fast_change = {variable: step for variable, step in jump.change if variable in fast}
            self.makes.append(weighted_sum((Counter(taken), 1), (fast_change, 1)))

    @staticmethod
    def added_to(original: System, converted: System) -> "FastSpecies":
        """Return the fast species of a conversion, which are sought among the species that its original lacks."""
        return FastSpecies(converted, converted.variables.keys() - original.variables.keys() - original.amounts.keys())

    @property
    def is_linear(self) -> bool:
        """Whether no jump takes two fast molecules, so that each of them reacts independently of the others."""
        return all(len(taken) <= 1 for taken in self.takes)

    @cached_property
    def holds(self) -> dict[int, Amounts]:
        """The molecules of slow species that one molecule of each fast species contains."""
        steps = [
            Step(takes=taken, makes=made, change=dict(jump.change))
            for jump, taken, made in zip(self.system.jumps, self.takes, self.makes, strict=True)
        ]
        return infer_contents(steps, self.variables)

    @cached_property
    def net_changes(self) -> list[Amounts]:
        """Each jump's change of the total amounts, bound and free. It is empty for a mere binding or unbinding."""
        return [change_of_totals(jump.change, self.holds) for jump in self.system.jumps]

    @cached_property
    def families(self) -> list[Family]:
        """The groups of fast species that turn into each other. No jump involves two groups."""
        from scipy.cluster.hierarchy import DisjointSet

        involved_by_jump = [[*taken, *made] for taken, made in zip(self.takes, self.makes, strict=True)]
        connected = DisjointSet(self.variables)
        for involved in involved_by_jump:
            for variable in involved:
                connected.merge(involved[0], variable)
        families = [Family(variables=members, jumps=[]) for members in sorted(map(sorted, connected.subsets()))]
        family_of = {variable: family for family in families for variable in family.variables}
        for index, involved in enumerate(involved_by_jump):
            if involved:
                family_of[involved[0]].jumps.append(index)
        return families

    def with_relatives(self, variables: set[int]) -> set[int]:
        """Return all members of the families to which any of the `variables` belongs."""
        related = [family for family in self.families if not variables.isdisjoint(family.variables)]
        return {variable for family in related for variable in family.variables}

    def after_forming(self, states: np.ndarray, formed: Iterable[int], amount: float = 1.0) -> np.ndarray:
        """Return a copy of the `states` in which that `amount` of each of the fast species `formed` has been added.

        What they hold is taken from the free species, whose amounts stop at zero.
        """
        bound = states.copy()
        for variable in formed:
            bound[:, variable] += amount
            for held, count in self.holds[variable].items():
                bound[:, held] = np.maximum(bound[:, held] - amount * count, 0.0)
        return bound


def _reactants_among(jump: Jump, variables: set[int]) -> tuple[int, ...]:
    """Return the molecules of some `variables` that a jump needs, as a factor of its propensity or to consume them."""
    factors = Counter(variable for variable, _ in jump.factors if variable in variables)
    consumed = Counter({variable: round(-step) for variable, step in jump.change if variable in variables})
    return tuple(sorted((factors | consumed).elements()))


def _filled_by_events(system: System, empty: set[int]) -> set[int]:
    """Return those of the `empty` variables that an event can make nonzero while all of them are zero."""

    def zero_if_empty(symbol: Symbol) -> Expr:
        return ZERO if system.variables[symbol.id] in empty else symbol

    filled = set()
    for event in system.events:
        for name, value in event.assignments:
            variable = system.variables[name]
            if variable in empty and simplified(value, zero_if_empty) != ZERO:
                filled.add(variable)
    return filled
