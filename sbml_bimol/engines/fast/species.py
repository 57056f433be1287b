"""Which species are fast, and what each holds, as the reactions alone tell."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

import numpy as np

from sbml_bimol.engines.system import Jump, System
from sbml_bimol.network.arithmetic import simplified
from sbml_bimol.network.expression import ZERO, Expr, Symbol

Amounts = dict[int, float]  # By variable.


def added(*parts: tuple[Mapping[int, float], float]) -> Amounts:
    """The sum of some amounts, each times a factor."""
    total: Amounts = {}
    for amounts, factor in parts:
        for variable, amount in amounts.items():
            total[variable] = total.get(variable, 0.0) + factor * amount
    return {variable: round(amount, 9) for variable, amount in sorted(total.items()) if abs(amount) > 1e-9}


def _filled_by_events(system: System, empty: set[int]) -> set[int]:
    """Those of the `empty` variables to which an event can give something, while all of them are zero."""

    def while_empty(symbol: Symbol) -> Expr:
        return ZERO if system.variables[symbol.id] in empty else symbol

    assigned = ((system.variables[name], value) for event in system.events for name, value in event.assignments)
    return {variable for variable, value in assigned if variable in empty and simplified(value, while_empty) != ZERO}


class FastSpecies:
    """The `candidates` that start at zero, that no event fills, and that react.

    For each jump it has the fast molecules that this `takes` and `makes`.
    """

    def __init__(self, system: System, candidates: Collection[str]) -> None:
        self.system = system
        counted = list(system.variables.items())[: system.counts]
        empty = {index for name, index in counted if name in candidates and not system.initial[index]}
        empty -= _filled_by_events(system, empty)
        self.takes = [self._needed(jump, empty) for jump in system.jumps]
        self.variables = sorted({variable for taken in self.takes for variable in taken})
        fast = set(self.variables)
        self.makes = [
            added((Counter(taken), 1), ({v: step for v, step in jump.change if v in fast}, 1))
            for jump, taken in zip(system.jumps, self.takes, strict=True)
        ]
        self._slow_steps = [{v: step for v, step in jump.change if v not in fast} for jump in system.jumps]

    @staticmethod
    def _needed(jump: Jump, fast: set[int]) -> tuple[int, ...]:
        needs = Counter(variable for variable, _ in jump.factors if variable in fast)
        needs |= Counter({variable: round(-step) for variable, step in jump.change if variable in fast})
        return tuple(sorted(needs.elements()))

    @property
    def linear(self) -> bool:
        """Whether each fast molecule goes its own way."""
        return all(len(taken) <= 1 for taken in self.takes)

    @cached_property
    def holds(self) -> dict[int, Amounts]:
        """A fast species holds what goes into the first reaction that forms it, a plain binding if there is one."""
        holds: dict[int, Amounts] = {}
        pending = sorted(range(len(self.takes)), key=lambda j: any(step > 0 for step in self._slow_steps[j].values()))
        while pending:
            waiting, before = [], len(holds)
            for index in pending:
                new = [variable for variable in self.makes[index] if variable not in holds]
                if len(new) == 1 and all(variable in holds for variable in self.takes[index]):
                    holds[new[0]] = added((self._net(index, holds), -1 / self.makes[index][new[0]]))
                elif new:
                    waiting.append(index)
            pending = waiting if len(holds) > before else []
        return holds | {variable: {} for variable in self.variables if variable not in holds}

    def _net(self, index: int, holds: Mapping[int, Amounts]) -> Amounts:
        bound = [(holds[v], step) for v, step in self.system.jumps[index].change if v in holds]
        return added((self._slow_steps[index], 1), *bound)

    def as_if_free(self, change: Iterable[tuple[int, float]]) -> Amounts:
        """A change of the state, with the molecules that fast species hold counted as free ones."""
        return added(*((self.holds.get(variable, {variable: 1.0}), step) for variable, step in change))

    @cached_property
    def net(self) -> list[Amounts]:
        """For each jump, what it changes once bound molecules are counted as free. Nothing, if it is futile."""
        return [self._net(index, self.holds) for index in range(len(self.takes))]

    @cached_property
    def families(self) -> list[list[int]]:
        """The groups of fast species that turn into each other."""
        from scipy.cluster.hierarchy import DisjointSet

        tied = DisjointSet(self.variables)
        for taken, made in zip(self.takes, self.makes, strict=True):
            for variable in (involved := [*taken, *made]):
                tied.merge(involved[0], variable)
        return sorted(sorted(family) for family in tied.subsets())

    @cached_property
    def family_jumps(self) -> list[list[int]]:
        """For each of the `families`, the jumps that take or make its members."""
        family_of = {variable: number for number, family in enumerate(self.families) for variable in family}
        jumps: list[list[int]] = [[] for _ in self.families]
        for index, (taken, made) in enumerate(zip(self.takes, self.makes, strict=True)):
            if involved := [*taken, *made]:
                jumps[family_of[involved[0]]].append(index)
        return jumps

    def binding(self, states: np.ndarray, molecules: Iterable[int], amount: float = 1.0) -> np.ndarray:
        """The states with that `amount` more of some fast species, and what it holds taken from the free ones."""
        bound = states.copy()
        for variable in molecules:
            bound[:, variable] += amount
            for held, count in self.holds[variable].items():
                bound[:, held] = np.maximum(bound[:, held] - amount * count, 0.0)
        return bound
