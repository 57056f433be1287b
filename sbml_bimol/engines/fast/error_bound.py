"""How far the slow-scale process can be from the full one, since it leaves out the time spent in complexes.

That time shows in two ways. A count that is looked at may be short of what is bound, or not yet made. And each rate is
a little off, as its reactants are sometimes bound; that adds up over a run.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sbml_bimol.engines.fast.balance import balance
from sbml_bimol.engines.fast.species import Amounts, FastSpecies, added
from sbml_bimol.engines.marginal import LEAST_VARIANCE, Marginal
from sbml_bimol.engines.propensities import Formulas, changes, read_by
from sbml_bimol.engines.system import Jump
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import RELATIONS, Call, Expr, Symbol, call, walk

# The estimates are of first order, and rest on a sample of states.
SAFETY = 2.0
_LARGEST_SHARE = 0.2
_ROUNDING = 1e-11


def path_distance(weights: np.ndarray, rates: np.ndarray, errors: np.ndarray) -> float:
    """A bound on the ℓ1 distance between the runs of two processes whose rates differ (Girsanov and Pinsker)."""
    errors = np.abs(errors)
    small = errors < rates
    squares = np.where(small, errors**2 / np.where(small, rates, 1.0), 0.0)
    return float(np.sqrt(weights @ squares.sum(axis=1)) + 2 * weights @ np.where(small, 0.0, errors).sum(axis=1))


class SlowScaleErrorBound:
    """From the `visits` of the slow-scale system. Refuses a model in which that time is no small correction."""

    def __init__(self, fast: FastSpecies, visits: VisitedStates) -> None:
        self._fast, self._slow = fast, visits.system
        self._visits = VisitedStates(self._slow, visits.states.copy(), visits.times, visits.weights)
        self._visits.states[:, fast.variables] = 0.0
        self._balance = balance(fast, self._visits)
        self._held = self._balance.held(fast)
        self._missing_by_species: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._moments, self._moment = np.unique(visits.times, return_inverse=True)
        for variable, held in self._held.items():
            if not visits.weights @ held <= _LARGEST_SHARE * (visits.weights @ visits.states[:, variable]):
                raise UnsupportedError(
                    f"complexes hold too much of {list(self._slow.variables)[variable]} to be left out"
                )
        self._check_events()
        self.rates = self._visits.formulas.table()
        # The jumps of complexes that stay real have no rate at these states, and no error.
        self._ordinary = np.array([not set(fast.variables) & _needed(jump) for jump in self._slow.jumps], dtype=bool)

    @property
    def saving(self) -> float:
        """How many times more reactions the full process fires."""
        full, slow = (self._visits.weights @ rates.sum(axis=1) for rates in (self._balance.fluxes, self.rates))
        return float(full / slow) if slow else math.inf

    @cached_property
    def refirings(self) -> float:
        """The mean number of productive steps in a run that are made by complexes which the slow process has let go."""
        productive = self._balance.fluxes[:, [bool(net) for net in self._fast.net]].sum(axis=1)
        surplus = productive * (1 - _ROUNDING) - self.rates.sum(axis=1)
        return float(self._visits.weights @ np.maximum(surplus, 0.0))

    def is_small(self, distance: float, tolerance: float) -> bool:
        """More is given away for a large saving, since the full process may not be affordable at all."""
        return self.saving > 2 and distance <= tolerance * (0.4 if self.saving > 20 else 0.1)

    def _at(self, states: np.ndarray, delay: np.ndarray | float = 0.0) -> Formulas:
        return Formulas(self._slow, states, self._visits.times + delay)

    def _check_events(self) -> None:
        """An event that can tell bound molecules from free ones notices every round, however short."""
        slow, fast = self._slow, self._fast

        def total(name: str, assigned: dict[str, Expr]) -> Expr:
            names, parts = list(slow.variables), [assigned.get(name, Symbol(name))]
            for variable, holds in fast.holds.items():
                parts += [assigned.get(names[variable], Symbol(names[variable]))] * round(
                    holds.get(slow.variables[name], 0)
                )
            return lower(call("plus", *parts))

        for event in slow.events:
            assigned = dict(event.assignments)
            tests = [node for node in walk(event.trigger) if isinstance(node, Call) and node.op in RELATIONS]
            formulas: list[Expr] = [call("plus", test.args[0], call("neg", test.args[1])) for test in tests]
            formulas += [total(name, assigned) for name, index in slow.variables.items() if index not in fast.holds]
            for variable, amount in self._balance.amounts.items():
                free, bound = self._visits.formulas, self._at(fast.binding(self._visits.states, [variable]))
                if not all(np.isclose(free(formula), bound(formula))[amount > 0].all() for formula in formulas):
                    raise UnsupportedError(f"event {event.id} tells bound molecules from free ones")

    @cached_property
    def _lags(self) -> dict[int, np.ndarray]:
        """For each effective jump, at each visit: how long the rounds take that end in it.

        That is the age of the fast species that makes the productive step. Futile rounds have no say, however many.
        """
        fast, by_change = self._fast, defaultdict[object, Any](float)
        for index, taken in enumerate(fast.takes):
            for variable in taken if fast.net[index] else ():
                age = np.where(self._balance.fluxes[:, index] > 0, self._balance.ages[variable], 0.0)
                change = tuple(fast.net[index].items())
                by_change[change] = np.maximum(by_change[change], age)
        full = set(map(id, fast.system.jumps))
        return {
            index: by_change[tuple(fast.as_if_free(jump.change).items())]
            for index, jump in enumerate(self._slow.jumps)
            if id(jump) not in full
        }

    @cached_property
    def crowding(self) -> np.ndarray:
        """How each rate changes, on average, because complexes hold some of its reactants."""
        errors = np.zeros_like(self.rates)
        for variable, amount in self._balance.amounts.items():
            bound, moved = (
                self._at(self._fast.binding(self._visits.states, [variable])),
                {variable, *self._fast.holds[variable]},
            )
            for index in np.flatnonzero(self._ordinary):
                if moved & read_by(self._slow, jump := self._slow.jumps[index]):
                    errors[:, index] += amount * (bound.propensity(jump) - self.rates[:, index])
        if not np.isfinite(errors).all() or (errors[self.rates == 0] > 0).any():
            raise UnsupportedError("a reaction runs only while a complex exists, and does not take it")
        return errors

    @cached_property
    def lagging(self) -> np.ndarray:
        """How each effective rate changes while one of its rounds is under way."""
        slow, states, errors = self._slow, self._visits.states, np.zeros_like(self.rates)
        reads = {index: read_by(slow, slow.jumps[index]) for index in self._lags}
        for cause, step in enumerate(changes(slow)):
            affected = [index for index, read in reads.items() if step[list(read)].any()]
            if not affected or not self._ordinary[cause]:
                continue
            after = self._at(np.maximum(states + step, 0.0))
            for index in affected:
                change = after.propensity(slow.jumps[index]) - self.rates[:, index]
                errors[:, index] += self._lags[index] * self.rates[:, cause] * change
        for index in (index for index in self._lags if slow.jumps[index].timed):
            errors[:, index] += self._at(states, self._lags[index]).propensity(slow.jumps[index]) - self.rates[:, index]
        return errors

    @cached_property
    def path_error(self) -> float:
        """The part that adds up, as an ℓ1 distance that holds for every marginal."""
        return path_distance(self._visits.weights, self.rates, np.abs(self.crowding) + np.abs(self.lagging))

    def _by_time(self, values: np.ndarray) -> np.ndarray:
        weights = self._visits.weights + 1e-300
        return np.bincount(self._moment, weights * values) / np.bincount(self._moment, weights)

    @cached_property
    def _unfinished(self) -> list[tuple[np.ndarray, Amounts]]:
        """Each kind of unfinished round: how many there are at each visit, and by what each leaves the counts off."""
        holds, jumps = self._fast.holds, self._slow.jumps
        bound = [(amount, added((holds[variable], -1))) for variable, amount in self._balance.amounts.items()]
        return bound + [(lag * self.rates[:, index], dict(jumps[index].change)) for index, lag in self._lags.items()]

    def _missing(self, species: str) -> tuple[np.ndarray, np.ndarray]:
        """At each time: the chance that an unfinished round shows in a species, and the mean of how far.

        A round that only moves a molecule within a total does not show in the rule for that total.
        """
        if species not in self._missing_by_species:
            formula, states = self._slow.amounts[species], self._visits.states
            read, value = read_by(self._slow, formula), self._visits.formulas(formula)
            chance, size = np.zeros(len(states)), np.zeros(len(states))
            for rounds, steps in (each for each in self._unfinished if read & each[1].keys()):
                moved = states.copy()
                moved[:, list(steps)] += list(steps.values())
                after = self._at(moved)(formula)
                shows = ~np.isclose(after, value, rtol=1e-13, atol=1e-13, equal_nan=True)
                chance, size = chance + rounds * shows, size + rounds * np.nan_to_num(np.abs(after - value), posinf=0.0)
            self._missing_by_species[species] = self._by_time(chance), self._by_time(size)
        return self._missing_by_species[species]

    def marginal_error(self, species: Sequence[str], time: float | None, shape: Marginal | float) -> float:
        """The part that shows in one marginal. `shape` is that marginal, or its roughness."""
        counted = len(species) == 1 and species[0] in self._slow.variables
        total = 0.0
        for name in species:
            chance, size = (
                part.max() if time is None else np.interp(time, self._moments, part) for part in self._missing(name)
            )
            roughness = math.inf if not counted else shape.roughness if isinstance(shape, Marginal) else shape
            total += min(2 * chance, SAFETY * size * roughness) if chance else 0.0
        return float(total)

    def expected(self, species: Sequence[str]) -> float:
        """The largest `marginal_error` that bell-shaped marginals would get."""
        largest = 0.0
        for name in species:
            counts = self._visits.formulas(self._slow.amounts[name])
            spread = np.sqrt(np.maximum(self._by_time(counts**2) - self._by_time(counts) ** 2, LEAST_VARIANCE))
            for moment, deviation in zip(self._moments[1:], spread[1:], strict=True):
                largest = max(largest, self.marginal_error([name], moment, 1 / deviation))
        return largest


def _needed(jump: Jump) -> set[int]:
    return {variable for variable, _ in jump.factors + jump.guards}
