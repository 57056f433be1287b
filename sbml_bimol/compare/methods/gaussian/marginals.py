"""Gaussian marginals of two models, and bounds on the distance between the true ones."""

import math
from dataclasses import dataclass, fields

import numpy as np

from sbml_bimol.compare.bound_molecules import totals
from sbml_bimol.compare.methods.gaussian.whole_counts import drift_of_whole_counts
from sbml_bimol.compare.methods.odes import DeterministicEngine
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Comparison
from sbml_bimol.compare.times import significant
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.marginal import LEAST_VARIANCE
from sbml_bimol.engines.ode.noise import moments
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import Number, Symbol, plus, times
from sbml_bimol.sbml.read.document import Model

MARGIN = 1.5  # For shapes that are not quite Gaussian; benchmarks/coverage_of_bounds.py puts it to the test.
_STRIDE = 0.05  # The Jacobian is frozen while no amount changes by more than this share.


def normal_distance(
    mean: np.ndarray, variance: np.ndarray, other_mean: np.ndarray, other_variance: np.ndarray
) -> np.ndarray:
    """The ℓ1 distance between two normal densities, from the two points at which they cross."""
    from scipy.special import ndtr

    variance, other_variance = np.maximum(variance, LEAST_VARIANCE), np.maximum(other_variance, LEAST_VARIANCE)
    narrow, wide = np.minimum(variance, other_variance), np.maximum(variance, other_variance)
    shift = np.minimum(np.abs(mean - other_mean) / np.sqrt(narrow), 1e30)
    excess = np.clip(wide / narrow - 1, 1e-12, 1e50)
    logarithm = np.log1p(excess)
    far = -(shift + np.sqrt((1 + excess) * (shift**2 + excess * logarithm)))
    crossings = far / excess, -(shift**2 + (1 + excess) * logarithm) / far
    below = [ndtr(point) - ndtr((point - shift) / np.sqrt(1 + excess)) for point in crossings]
    return np.asarray(2 * np.abs(below[1] - below[0]))


@dataclass(frozen=True)
class Gaussians:
    """A row for each time and a column for each species. A total counts the molecules in complexes too."""

    mean: np.ndarray
    variance: np.ndarray
    converted_mean: np.ndarray
    converted_variance: np.ndarray
    total_mean: np.ndarray
    total_variance: np.ndarray
    complexes: np.ndarray  # The mean number of those that hold the species.
    off_step: np.ndarray  # Of those, the ones that leave a count which the original, by the size of its steps, skips.
    solver_error: np.ndarray  # In the means.

    def scaled(self, factor: float) -> "Gaussians":
        """Means and variances both grow with the size."""
        return Gaussians(*(getattr(self, field.name) * factor for field in fields(self)))

    def only(self, rows: np.ndarray | slice) -> "Gaussians":
        return Gaussians(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def distance(self) -> np.ndarray:
        return normal_distance(self.mean, self.variance, self.converted_mean, self.converted_variance)

    @property
    def _blur(self) -> np.ndarray:
        return np.asarray(self.solver_error / np.sqrt(np.maximum(self.variance, LEAST_VARIANCE)))

    @property
    def upper(self) -> np.ndarray:
        """A Gaussian overrates a complex that is seldom there but holds much, so the totals are compared too."""
        of_totals = normal_distance(self.mean, self.variance, self.total_mean, self.total_variance)
        return np.minimum(
            np.minimum(MARGIN * self.distance + 2.2 * self.off_step, MARGIN * of_totals + 2.2 * self.complexes)
            + self._blur,
            2.0,
        )

    @property
    def lower(self) -> np.ndarray:
        """Where the counts are too few for a bell, what two means and variances imply for any shape."""
        spreads = np.sqrt(self.variance), np.sqrt(self.converted_variance)
        squared = (self.mean - self.converted_mean) ** 2
        any_shape = (
            2
            * squared
            / np.maximum((spreads[0] + spreads[1]) ** 2 + squared, 1e-300)
            * np.minimum(1, squared**0.5 * 1e6)
        )
        bell = (np.minimum(*spreads) >= 2) & (self.mean >= 2 * spreads[0]) & (self.converted_mean >= 2 * spreads[1])
        distance = np.where(bell, self.distance, np.minimum(any_shape, self.distance))
        distance = np.maximum(distance, 2 * self.off_step * np.exp(-self.complexes))
        return np.maximum(distance / MARGIN - self._blur, 0.0)

    def comparison(self, name: str, time: float | None, at: tuple[int, int], bounds: tuple[float, float]) -> Comparison:
        parts = (self.mean[at], self.converted_mean[at], self.variance[at], self.converted_variance[at])
        mean, other_mean, variance, other_variance = map(float, parts)
        distance = float(normal_distance(parts[0], parts[2], parts[1], parts[3]))
        return Comparison((name,), time, distance, *bounds, mean, other_mean, variance, other_variance)


def _nodes(path: VisitedStates, reference: Reference) -> np.ndarray:
    """The rows of an ODE solution between which the Jacobian is frozen."""
    times, states = path.times, np.abs(path.states)
    sizes = states[1:] + 0.02 * states.max(axis=0) + 1e-300
    sizes[:, : path.system.counts] += 0.5 if reference.size else 1e-7 * states[:, : path.system.counts].max(initial=0.0)
    length = np.concatenate([[0.0], np.cumsum((np.abs(np.diff(states, axis=0)) / sizes).max(axis=1, initial=0.0))])
    clocks = (length / _STRIDE, 50 * times / times[-1], np.log(np.maximum(times, 1e-6 * times[-1])))
    ticks = [np.flatnonzero(np.diff(np.floor(clock))) + 1 for clock in clocks]
    marks = np.searchsorted(times, np.union1d(reference.exploration.event_times, reference.exploration.switch_times))
    compared = np.searchsorted(times, significant(reference.times, 12)) if reference.size and reference.t_end else marks
    rows = np.concatenate([[0, len(times) - 1], *ticks, marks - 2, marks - 1, marks, marks + 1, compared])
    return np.unique(np.clip(rows, 0, len(times) - 1))


def _stride(system: System, species: str) -> int:
    """The greatest common divisor of a species' steps. Zero if nothing changes it."""
    steps = [
        step for jump in system.jumps for variable, step in jump.change if variable == system.variables.get(species)
    ]
    return math.gcd(*map(round, steps)) if all(step % 1 == 0 for step in steps) else 1


def gaussians(
    reference: Reference, odes: DeterministicEngine, converted: Model, allowance: Allowance
) -> tuple[VisitedStates, Gaussians]:
    """The original's path at the times that were stepped through, and both models' marginals there."""
    original, system = odes.original(), reference.system_of(converted, continuous=True)
    path = original.trajectory.visits(reference.limit)
    rows = _nodes(path, reference)
    path, other = path.only(rows), odes.converted(converted)[0].visits(system).only(rows)
    held = totals(reference.model, converted)
    holders = [
        {y: n for y, n in held.get(name, {}).items() if y != name and y in system.variables}
        for name in reference.species
    ]
    free = [system.amounts[name] for name in reference.species]
    bound = [plus(*(times(Number(count), Symbol(name)) for name, count in each.items())) for each in holders]
    reference.progress("Gaussian marginals", 0.0)
    means, variances, _ = moments(
        other, free + [lower(plus(*pair)) for pair in zip(free, bound, strict=True)], allowance
    )
    reference.progress("Gaussian marginals", 0.6)
    push = drift_of_whole_counts(reference, converted, path) if reference.size else None
    amounts = [reference.limit.amounts[name] for name in reference.species]
    mean, variance, shift = moments(path, amounts, allowance, push)
    strides = [_stride(reference.limit, name) for name in reference.species]
    odd = [
        [y for y, count in each.items() if stride != 1 and (not stride or count % stride)]
        for each, stride in zip(holders, strides, strict=True)
    ]
    complexes, off_step = (
        np.array([other.formulas(lower(plus(*map(Symbol, each)))) for each in names]).T
        for names in ([list(each) for each in holders], odd)
    )
    tight, loose = original.trajectory.amounts, original.rougher.amounts
    error = np.array([np.abs(tight[name] - loose[name])[rows] * system.size for name in reference.species]).T
    (free_mean, total_mean), (free_variance, total_variance) = np.hsplit(means, 2), np.hsplit(variances, 2)
    parts = (
        mean,
        variance,
        free_mean + shift,
        free_variance,
        total_mean + shift,
        total_variance,
        complexes,
        off_step,
        error,
    )
    return path, Gaussians(*(np.nan_to_num(part, posinf=1e150, neginf=-1e150) for part in parts))
