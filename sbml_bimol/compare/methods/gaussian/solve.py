"""Solving for the Gaussian marginals of two models, by the linear noise approximation along their ODE solutions."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from sbml_bimol.compare.bound_molecules import total_amount_weights
from sbml_bimol.compare.methods.gaussian.marginals import GaussianMarginals
from sbml_bimol.compare.methods.gaussian.whole_counts import drift_of_whole_counts
from sbml_bimol.compare.methods.odes import OdeEngine
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.times import round_to_digits
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.ode.linear_noise import gaussian_moments
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import Expr, Number, Symbol, plus, times
from sbml_bimol.numerics import TINY
from sbml_bimol.sbml.read.document import Model

# The Jacobian is frozen while no amount changes by more than this share. This and the next three settings are rules
# of thumb, which trade the accuracy of the variances against the number of steps.
_LARGEST_CHANGE_PER_STEP = 0.05
# A change is measured against the amount plus this share of its peak, so that an amount near zero needs few steps.
_FLOOR_SHARE_OF_PEAK = 0.02
# A species adds so many molecules to that floor. In a model without a size it adds this share of the largest amount.
_FLOOR_IN_MOLECULES, _FLOOR_SHARE_OF_LARGEST = 0.5, 1e-7
# Even if nothing changes there are so many even steps, and one for each factor of e from this share of the horizon on.
_EVEN_STEPS, _EARLIEST_SHARE_OF_HORIZON = 50, 1e-6

# The times of an ODE solution are rounded to so many digits by `ode_times`.
_TIME_DIGITS = 12
# This stands in for an infinite mean or variance. Its square is still finite.
_LARGEST_MOMENT = 1e150
# The progress that is reported once the converted model is solved. It is the larger one, so this is above a half.
_PROGRESS_AFTER_CONVERTED = 0.6


class GaussianSolution(NamedTuple):
    """The Gaussian marginals of both models along the original's ODE solution.

    Attributes:
        path: The original's ODE solution, at the times that were stepped through.
        marginals: Both models' marginals, with a row for each of those times.
    """

    path: VisitedStates
    marginals: GaussianMarginals


def solve_marginals(reference: Reference, odes: OdeEngine, converted: Model, allowance: Allowance) -> GaussianSolution:
    """Return the Gaussian marginals of every compared species in both models, from time zero to the horizon.

    A moment that is NaN becomes zero, and an infinite one very large. The work is deducted from `allowance`, which
    raises if it runs out.
    """
    solution = odes.original_solution()
    system = reference.system_of(converted, continuous=True)
    dense_path = solution.trajectory.visits(reference.ode_system)
    rows = _step_rows(dense_path, reference)
    path = dense_path.only(rows)
    converted_path = odes.converted_solution(converted)[0].visits(system).only(rows)
    holders = _holders(reference, converted, system)

    free_amounts = [system.amounts[name] for name in reference.species]
    total_amounts = [_total_amount(system.amounts[name], holders[name]) for name in reference.species]
    reference.progress("Gaussian marginals", 0.0)
    converted_moments = gaussian_moments(converted_path, free_amounts + total_amounts, allowance)
    free_mean, total_mean = np.hsplit(converted_moments.mean, 2)
    free_variance, total_variance = np.hsplit(converted_moments.variance, 2)

    reference.progress("Gaussian marginals", _PROGRESS_AFTER_CONVERTED)
    # The shift that whole counts cause in the converted model is found from the original's linearised ODE.
    extra_drift = drift_of_whole_counts(reference, converted, path) if reference.size else None
    amounts = [reference.ode_system.amounts[name] for name in reference.species]
    original_moments = gaussian_moments(path, amounts, allowance, extra_drift)

    off_lattice = [_off_lattice_holders(reference.ode_system, name, holders[name]) for name in reference.species]
    tight, loose = solution.trajectory.amounts, solution.rougher.amounts
    solver_errors = [np.abs(tight[name] - loose[name])[rows] * system.size for name in reference.species]
    marginals = GaussianMarginals(
        mean=_finite(original_moments.mean),
        variance=_finite(original_moments.variance),
        converted_mean=_finite(free_mean + original_moments.shift),
        converted_variance=_finite(free_variance),
        total_mean=_finite(total_mean + original_moments.shift),
        total_variance=_finite(total_variance),
        complexes=_finite(_summed_counts(converted_path, [holders[name] for name in reference.species])),
        off_lattice_complexes=_finite(_summed_counts(converted_path, off_lattice)),
        solver_error=_finite(np.array(solver_errors).T),
    )
    return GaussianSolution(path=path, marginals=marginals)


def compared_rows(path: VisitedStates, reference: Reference) -> np.ndarray:
    """Return the rows of an ODE solution that belong to the times at which the models are compared."""
    return np.searchsorted(path.times, round_to_digits(reference.times, _TIME_DIGITS))


def discontinuity_times(reference: Reference) -> np.ndarray:
    """Return the times at which the original has an event, or one of its formulas switches."""
    return np.union1d(reference.exploration.event_times, reference.exploration.switch_times)


def _step_rows(path: VisitedStates, reference: Reference) -> np.ndarray:
    """Return the rows of an ODE solution between which the Jacobian is frozen."""
    last_row, horizon = len(path.times) - 1, path.times[-1]
    # A new step starts whenever one of these measures passes a whole number.
    measures = (
        _accumulated_change(path, has_size=bool(reference.size)) / _LARGEST_CHANGE_PER_STEP,
        _EVEN_STEPS * path.times / horizon,
        np.log(np.maximum(path.times, _EARLIEST_SHARE_OF_HORIZON * horizon)),
    )
    rows = [np.array([0, last_row])]
    rows += [np.flatnonzero(np.diff(np.floor(measure))) + 1 for measure in measures]
    # The rows on both sides of a discontinuity are kept, so that the step across it is short.
    discontinuities = np.searchsorted(path.times, discontinuity_times(reference))
    rows += [discontinuities + offset for offset in (-2, -1, 0, 1)]
    if reference.size and reference.t_end:
        rows.append(compared_rows(path, reference))
    return np.unique(np.clip(np.concatenate(rows), 0, last_row))


def _accumulated_change(path: VisitedStates, *, has_size: bool) -> np.ndarray:
    """Return the running sum, along a path, of the largest relative change of any variable from row to row.

    A change is unsigned, and relative to the amount plus a floor, so that amounts near zero add little.
    """
    states = np.abs(path.states)
    species = slice(path.system.counts)
    magnitudes = states[1:] + _FLOOR_SHARE_OF_PEAK * states.max(axis=0) + TINY
    if has_size:
        magnitudes[:, species] += _FLOOR_IN_MOLECULES
    else:
        magnitudes[:, species] += _FLOOR_SHARE_OF_LARGEST * states[:, species].max(initial=0.0)
    largest_changes = (np.abs(np.diff(states, axis=0)) / magnitudes).max(axis=1, initial=0.0)
    return np.concatenate([[0.0], np.cumsum(largest_changes)])


def _holders(reference: Reference, converted: Model, system: System) -> dict[str, dict[str, float]]:
    """Return, for each compared species, the complexes of `system` that hold it and how many molecules each holds."""
    weights = total_amount_weights(reference.model, converted)
    return {
        name: {
            holder: held
            for holder, held in weights.get(name, {}).items()
            if holder != name and holder in system.variables
        }
        for name in reference.species
    }


def _total_amount(free_amount: Expr, holders: Mapping[str, float]) -> Expr:
    """Return the formula for a species' free amount plus the molecules in the complexes that hold it."""
    bound_amount = plus(*(times(Number(held), Symbol(holder)) for holder, held in holders.items()))
    return lower(plus(free_amount, bound_amount))


def _lattice_spacing(system: System, species: str) -> int:
    """Return the greatest common divisor of the steps by which a species changes.

    It is 0 if nothing changes the species, and 1 if a step is not a whole number.
    """
    index = system.variables.get(species)
    steps = [step for jump in system.jumps for variable, step in jump.change if variable == index]
    return math.gcd(*map(round, steps)) if all(step % 1 == 0 for step in steps) else 1


def _off_lattice_holders(original: System, species: str, holders: Mapping[str, float]) -> list[str]:
    """Return those `holders` of a species that leave it at a count which the original's steps skip."""
    spacing = _lattice_spacing(original, species)
    if spacing == 0:
        return list(holders)
    if spacing == 1:
        return []
    return [holder for holder, held in holders.items() if held % spacing]


def _summed_counts(path: VisitedStates, groups: Iterable[Iterable[str]]) -> np.ndarray:
    """Return the summed count of each group of species, with a row for each time and a column for each group."""
    return np.array([path.formulas(lower(plus(*map(Symbol, group)))) for group in groups]).T


def _finite(values: np.ndarray) -> np.ndarray:
    """Return the values with zero for NaN, and a very large number for infinity."""
    return np.asarray(np.nan_to_num(values, posinf=_LARGEST_MOMENT, neginf=-_LARGEST_MOMENT))
