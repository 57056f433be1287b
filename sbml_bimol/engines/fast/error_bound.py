"""This module estimates how far the slow-scale process can be from the full one.

The slow-scale process leaves out the time spent in complexes, which shows in two ways. A count that is observed may
lack molecules that are bound, or that are not yet made; that is the *marginal error*. And each rate is a little off,
as its reactants are sometimes bound or change during a round; that adds up over a run, and is the *path error*.

A *visit* is one state of a `VisitedStates`. The *roughness* of a marginal is its `Marginal.shift_distance`.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.fast.balance import solve_balance
from sbml_bimol.engines.fast.contents import Amounts, change_of_totals, weighted_sum
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.marginal import LEAST_VARIANCE, Marginal
from sbml_bimol.engines.propensities import FormulaEvaluator, stoichiometric_matrix, variables_read_by
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import RELATIONS, Call, Expr, Symbol, call, walk
from sbml_bimol.network.model import Event
from sbml_bimol.numerics import TINY

# The estimates are of first order and rest on a sample of states, so they are multiplied by this. It is a rule of
# thumb; docs/reference/figures.md has how often the resulting bounds cover the exact distance.
SAFETY_FACTOR = 2.0

# If complexes hold more than this share of a species' free amount, an estimate of first order is not trusted, and the
# model is refused. This is a rule of thumb.
_LARGEST_BOUND_SHARE = 0.2

# The elimination is worth an error only if it divides the number of firings by more than this. Like the next three
# numbers, it is a rule of thumb that trades wider bounds against time.
_LEAST_SAVING = 2
# Its error may then use up this share of the tolerance.
_USUAL_SHARE_OF_TOLERANCE = 0.1
# Beyond this saving, the full process may not be affordable at all.
_LARGE_SAVING = 20
# The error may then use up this larger share.
_SHARE_OF_TOLERANCE_FOR_LARGE_SAVING = 0.4

# The two eliminations compute the same flux in different ways, so a surplus below this share of it is put down to
# rounding. It is a rule of thumb, and is kept small because it is a share of all firings of a run.
_FLUX_ROUNDING = 1e-11

# A species' amount counts as unchanged if it moves by less than this, in absolute or relative terms. That allows for
# rounding in a rule, and still shows one molecule among 1e12.
_AMOUNT_ROUNDING = 1e-13


class _UnfinishedRounds(NamedTuple):
    """The rounds of one kind that are under way: their mean number at each visit, and how each offsets the counts."""

    number: np.ndarray
    offset: Amounts


class _CountError(NamedTuple):
    """The effect of unfinished rounds on a species at each time: the chance that any shows, and the mean offset."""

    chance: np.ndarray
    mean_offset: np.ndarray


class SlowScaleErrorBound:
    """This class estimates the error of a slow-scale process from the states that this process `visits`.

    It raises `UnsupportedError` for a model in which the time spent in complexes is no small correction.
    """

    def __init__(self, fast: FastSpecies, visits: VisitedStates) -> None:
        self._fast = fast
        self._slow = visits.system
        states = visits.states.copy()
        states[:, fast.variables] = 0.0
        self._visits = VisitedStates(system=self._slow, states=states, times=visits.times, weights=visits.weights)
        self._balance = solve_balance(fast, self._visits)
        self._count_errors: dict[str, _CountError] = {}
        self._distinct_times, self._time_index = np.unique(visits.times, return_inverse=True)
        self._refuse_large_bound_shares(visits)
        for event in self._slow.events:
            self._refuse_event_that_sees_complexes(event)
        self._rates = self._visits.formulas.table()
        # The jumps of complexes that stay real have no rate at these states, and no error.
        self._needs_no_complex = np.array(
            [_required_variables(jump).isdisjoint(fast.variables) for jump in self._slow.jumps], dtype=bool
        )

    @property
    def saving(self) -> float:
        """The factor by which the full process fires more often than the slow-scale one, or inf if that never fires."""
        full_firings = self._visits.weights @ self._balance.fluxes.sum(axis=1)
        slow_firings = self._visits.weights @ self._rates.sum(axis=1)
        return float(full_firings / slow_firings) if slow_firings else math.inf

    def is_worth_error(self, distance: float, tolerance: float) -> bool:
        """Return whether the saving in firings is worth an added error of `distance`.

        The saving must exceed `_LEAST_SAVING`, and the error must fit a share of the `tolerance`, which is larger
        beyond `_LARGE_SAVING`.
        """
        saving = self.saving
        share = _SHARE_OF_TOLERANCE_FOR_LARGE_SAVING if saving > _LARGE_SAVING else _USUAL_SHARE_OF_TOLERANCE
        return saving > _LEAST_SAVING and distance <= tolerance * share

    @cached_property
    def missed_firings(self) -> float:
        """The mean number of productive steps in a run that the slow-scale process misses.

        They are made by complexes that an earlier productive step left behind, if that process lets those fall apart.
        """
        is_productive = [bool(net) for net in self._fast.net_changes]
        productive_flux = self._balance.fluxes[:, is_productive].sum(axis=1)
        surplus = productive_flux * (1 - _FLUX_ROUNDING) - self._rates.sum(axis=1)
        return float(self._visits.weights @ np.maximum(surplus, 0.0))

    @cached_property
    def path_error(self) -> float:
        """The error that adds up over a run, as an ℓ1 distance that holds for every marginal."""
        return _path_distance(
            self._visits.weights, self._rates, np.abs(self.rate_errors_from_binding) + np.abs(self.rate_errors_from_lag)
        )

    @cached_property
    def rate_errors_from_binding(self) -> np.ndarray:
        """The mean change in each rate because complexes hold some of its reactants, by visit and jump.

        Raise `UnsupportedError` if a change is not finite, or makes a rate of zero positive.
        """
        errors = np.zeros_like(self._rates)
        for variable, amount in self._balance.amounts.items():
            while_bound = self._formulas_with_one(variable)
            changed = {variable, *self._fast.holds[variable]}
            for index in np.flatnonzero(self._needs_no_complex):
                jump = self._slow.jumps[index]
                if changed & variables_read_by(self._slow, jump):
                    errors[:, index] += amount * (while_bound.propensity(jump) - self._rates[:, index])
        if not np.isfinite(errors).all() or (errors[self._rates == 0] > 0).any():
            raise UnsupportedError("a reaction runs only while a complex exists, and does not take it")
        return errors

    @cached_property
    def rate_errors_from_lag(self) -> np.ndarray:
        """The mean change in each effective rate while one of its rounds is under way, by visit and jump.

        The rate changes if another jump fires in that time, or if it depends on the clock.
        """
        jumps = self._slow.jumps
        states = self._visits.states
        errors = np.zeros_like(self._rates)
        variables_read = {index: variables_read_by(self._slow, jumps[index]) for index in self._lags}
        for cause, change in enumerate(stoichiometric_matrix(self._slow)):
            affected = [index for index, read in variables_read.items() if change[list(read)].any()]
            if not affected or not self._needs_no_complex[cause]:
                continue
            after_cause = self._formulas_at(np.maximum(states + change, 0.0))
            for index in affected:
                rate_change = after_cause.propensity(jumps[index]) - self._rates[:, index]
                errors[:, index] += self._lags[index] * self._rates[:, cause] * rate_change
        for index, lag in self._lags.items():
            if jumps[index].timed:
                errors[:, index] += self._formulas_at(states, lag).propensity(jumps[index]) - self._rates[:, index]
        return errors

    def marginal_error(self, species: Sequence[str], time: float | None, shape: Marginal | float) -> float:
        """Return the ℓ1 distance by which unfinished rounds can change the marginal of some `species` at one time.

        A `time` of None stands for the worst time. `shape` is that marginal, or its roughness. The distance is at most
        twice the chance that a round shows. It is less for a single count with a smooth marginal, which a shift by a
        few molecules hardly changes.
        """
        is_single_count = len(species) == 1 and species[0] in self._slow.variables
        if not is_single_count:
            roughness = math.inf
        elif isinstance(shape, Marginal):
            roughness = shape.shift_distance
        else:
            roughness = shape
        total = 0.0
        for name in species:
            error = self._count_error(name)
            chance = self._at_time(error.chance, time)
            if chance:
                total += min(2 * chance, SAFETY_FACTOR * self._at_time(error.mean_offset, time) * roughness)
        return float(total)

    def expected_marginal_error(self, species: Sequence[str]) -> float:
        """Return the largest `marginal_error` of any of the `species` after the start, for bell-shaped marginals."""
        largest = 0.0
        for name in species:
            counts = self._visits.formulas(self._slow.amounts[name])
            variances = self._mean_by_time(counts**2) - self._mean_by_time(counts) ** 2
            deviations = np.sqrt(np.maximum(variances, LEAST_VARIANCE))
            for time, deviation in zip(self._distinct_times[1:], deviations[1:], strict=True):
                largest = max(largest, self.marginal_error([name], time, shape=1 / deviation))
        return largest

    def _refuse_large_bound_shares(self, visits: VisitedStates) -> None:
        """Raise `UnsupportedError` if complexes hold much of some species, on average over the visits."""
        for variable, bound in self._balance.bound_amounts(self._fast).items():
            if not visits.weights @ bound <= _LARGEST_BOUND_SHARE * (visits.weights @ visits.states[:, variable]):
                name = list(self._slow.variables)[variable]
                raise UnsupportedError(f"complexes hold too much of {name} to be left out")

    def _refuse_event_that_sees_complexes(self, event: Event) -> None:
        """Raise `UnsupportedError` if an event's trigger or its effect depends on whether molecules are bound.

        Such an event notices every round, however short.
        """
        comparisons = [node for node in walk(event.trigger) if isinstance(node, Call) and node.op in RELATIONS]
        formulas: list[Expr] = [call("plus", node.args[0], call("neg", node.args[1])) for node in comparisons]
        for name, variable in self._slow.variables.items():
            if variable not in self._fast.holds:
                formulas.append(self._total_after_event(name, event))
        while_free = self._visits.formulas
        for variable, amount in self._balance.amounts.items():
            while_bound = self._formulas_with_one(variable)
            if not all(np.isclose(while_free(formula), while_bound(formula))[amount > 0].all() for formula in formulas):
                raise UnsupportedError(f"event {event.id} tells bound molecules from free ones")

    def _total_after_event(self, name: str, event: Event) -> Expr:
        """Return the formula for the total amount of a slow variable, bound and free, just after an event."""
        assigned = dict(event.assignments)
        names = list(self._slow.variables)
        summands = [assigned.get(name, Symbol(name))]
        for variable, contents in self._fast.holds.items():
            holder = names[variable]
            molecules_held = round(contents.get(self._slow.variables[name], 0))
            summands += [assigned.get(holder, Symbol(holder))] * molecules_held
        return lower(call("plus", *summands))

    @cached_property
    def _lags(self) -> dict[int, np.ndarray | float]:
        """The duration, at each visit, of the rounds that each effective jump stands for, by the index of the jump.

        That is the age of the fast species that makes the productive step, or the largest if there are several.
        Futile rounds do not count, however many there are.
        """
        fast = self._fast
        lag_by_change: dict[tuple[tuple[int, float], ...], np.ndarray | float] = {}
        for index, taken in enumerate(fast.takes):
            change = tuple(fast.net_changes[index].items())
            if not change:
                continue
            for variable in taken:
                age = np.where(self._balance.fluxes[:, index] > 0, self._balance.ages[variable], 0.0)
                lag_by_change[change] = np.maximum(lag_by_change.get(change, 0.0), age)
        # The jumps that the slow-scale process took over unchanged are the very same objects.
        full_jump_ids = {id(jump) for jump in fast.system.jumps}
        return {
            index: lag_by_change.get(tuple(change_of_totals(jump.change, fast.holds).items()), 0.0)
            for index, jump in enumerate(self._slow.jumps)
            if id(jump) not in full_jump_ids
        }

    @cached_property
    def _unfinished_rounds(self) -> list[_UnfinishedRounds]:
        """The rounds under way, of two sorts: those that hold molecules, and those whose products are still to come."""
        holding = [
            _UnfinishedRounds(number=amount, offset=weighted_sum((self._fast.holds[variable], -1)))
            for variable, amount in self._balance.amounts.items()
        ]
        delayed = [
            _UnfinishedRounds(number=lag * self._rates[:, index], offset=dict(self._slow.jumps[index].change))
            for index, lag in self._lags.items()
        ]
        return holding + delayed

    def _count_error(self, species: str) -> _CountError:
        """Return how unfinished rounds show in the amount of a species, which may be given by a rule.

        A round that only moves a molecule within a total does not show in the rule for that total.
        """
        if species in self._count_errors:
            return self._count_errors[species]
        formula = self._slow.amounts[species]
        states = self._visits.states
        variables_read = variables_read_by(self._slow, formula)
        amount = self._visits.formulas(formula)
        chance = np.zeros(len(states))
        mean_offset = np.zeros(len(states))
        for number, offset in self._unfinished_rounds:
            if variables_read.isdisjoint(offset):
                continue
            offset_states = states.copy()
            offset_states[:, list(offset)] += list(offset.values())
            offset_amount = self._formulas_at(offset_states)(formula)
            shows = ~np.isclose(offset_amount, amount, rtol=_AMOUNT_ROUNDING, atol=_AMOUNT_ROUNDING, equal_nan=True)
            chance += number * shows
            mean_offset += number * np.nan_to_num(np.abs(offset_amount - amount), posinf=0.0)
        error = _CountError(chance=self._mean_by_time(chance), mean_offset=self._mean_by_time(mean_offset))
        self._count_errors[species] = error
        return error

    def _formulas_at(self, states: np.ndarray, delay: np.ndarray | float = 0.0) -> FormulaEvaluator:
        """Return the slow-scale system's formulas at other `states`, at the times of the visits plus a `delay`."""
        return FormulaEvaluator(self._slow, states, self._visits.times + delay)

    def _formulas_with_one(self, variable: int) -> FormulaEvaluator:
        """Return the slow-scale system's formulas at the visits, after one molecule of a fast species has formed."""
        return self._formulas_at(self._fast.after_forming(self._visits.states, [variable]))

    def _mean_by_time(self, values: np.ndarray) -> np.ndarray:
        """Return the weighted mean of some values, one for each visit, at each of the distinct times."""
        weights = self._visits.weights + TINY
        return np.bincount(self._time_index, weights * values) / np.bincount(self._time_index, weights)

    def _at_time(self, values_by_time: np.ndarray, time: float | None) -> float:
        """Return the value that is interpolated for a time, or the largest value if the time is None.

        Beyond the times of the visits, the nearest value is returned.
        """
        if time is None:
            return float(values_by_time.max())
        return float(np.interp(time, self._distinct_times, values_by_time))


def _path_distance(weights: np.ndarray, rates: np.ndarray, errors: np.ndarray) -> float:
    """Return a bound on the ℓ1 distance between whole runs of two processes whose `rates` differ by `errors`.

    Both tables are by visit and jump, and `weights` is the time spent at each visit. Errors that are smaller than their
    rates are bounded by Girsanov's theorem and Pinsker's inequality. Any other error counts with twice the number of
    firings that it adds or removes. The bound is not capped at 2.
    """
    errors = np.abs(errors)
    is_small = errors < rates
    divergence_rates = np.where(is_small, errors**2 / np.where(is_small, rates, 1.0), 0.0)
    large_errors = np.where(is_small, 0.0, errors)
    return float(np.sqrt(weights @ divergence_rates.sum(axis=1)) + 2 * weights @ large_errors.sum(axis=1))


def _required_variables(jump: Jump) -> set[int]:
    """Return the variables of which a jump needs molecules in order to fire."""
    return {variable for variable, _ in jump.factors + jump.guards}
