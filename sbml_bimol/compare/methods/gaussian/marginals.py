"""Gaussian marginals of two models, and bounds on the distance between the true ones."""

from dataclasses import dataclass, fields

import numpy as np

from sbml_bimol.compare.methods.bounds import LARGEST_DISTANCE
from sbml_bimol.compare.result import Comparison
from sbml_bimol.engines.marginal import LEAST_VARIANCE
from sbml_bimol.numerics import TINY

# The bounds are the Gaussians' distance times and over this factor, for shapes that are not quite Gaussian. It is a
# rule of thumb, which benchmarks/coverage_of_bounds.py puts to the test.
_SHAPE_MARGIN = 1.5
# A complex that is there with probability q changes an ℓ1 distance by at most 2q. This is that 2, with a tenth more
# as a rule of thumb, since the mean number of complexes is only known from the ODE.
_DISTANCE_PER_COMPLEX = 2.2
# A marginal is taken to be bell-shaped if its standard deviation is at least so many molecules, and its mean is at
# least so many deviations above zero. Both are rules of thumb.
LEAST_BELL_DEVIATION, _LEAST_DEVIATIONS_ABOVE_ZERO = 2, 2
# The bound for any shape fades out where the means differ by less than one over this many molecules. Without that, a
# rounding error between two counts without variance would give the largest distance.
_MEAN_RESOLUTION = 1e6

# These limits keep the formula for the crossing points of two densities from overflowing and from dividing by zero.
# Beyond them the distance does not change to any digit that matters.
_LARGEST_SHIFT, _LEAST_VARIANCE_EXCESS, _LARGEST_VARIANCE_EXCESS = 1e30, 1e-12, 1e50


def standard_deviation(variance: np.ndarray) -> np.ndarray:
    """Return the root of a variance, which is first raised to `LEAST_VARIANCE` since counts are whole."""
    return np.asarray(np.sqrt(np.maximum(variance, LEAST_VARIANCE)))


def normal_distance(
    mean: np.ndarray, variance: np.ndarray, other_mean: np.ndarray, other_variance: np.ndarray
) -> np.ndarray:
    """Return the ℓ1 distance between two normal densities, element by element.

    It is twice the difference between their probabilities of the interval between the two points where they cross. Each
    variance is first raised to `LEAST_VARIANCE`.
    """
    from scipy.special import ndtr

    variance = np.maximum(variance, LEAST_VARIANCE)
    other_variance = np.maximum(other_variance, LEAST_VARIANCE)
    narrow, wide = np.minimum(variance, other_variance), np.maximum(variance, other_variance)
    # In units that make the narrow density standard, the wide one has the mean `shift` and the variance 1 + `excess`.
    shift = np.minimum(np.abs(mean - other_mean) / np.sqrt(narrow), _LARGEST_SHIFT)
    excess = np.clip(wide / narrow - 1, _LEAST_VARIANCE_EXCESS, _LARGEST_VARIANCE_EXCESS)
    log_ratio = np.log1p(excess)
    # The crossings are the roots of a quadratic, written in the form that does not cancel when `excess` is small.
    root_term = -(shift + np.sqrt((1 + excess) * (shift**2 + excess * log_ratio)))
    left = root_term / excess
    right = -(shift**2 + (1 + excess) * log_ratio) / root_term

    def cumulative_gap(point: np.ndarray) -> np.ndarray:
        return ndtr(point) - ndtr((point - shift) / np.sqrt(1 + excess))

    return np.asarray(2 * np.abs(cumulative_gap(right) - cumulative_gap(left)))


@dataclass(frozen=True)
class GaussianMarginals:
    """The Gaussian marginals of both models. Each array has a row for each time and a column for each species.

    Attributes:
        mean: The mean count in the original.
        variance: Its variance.
        converted_mean: The mean count of free molecules in the converted model.
        converted_variance: Its variance.
        total_mean: The mean count in the converted model, with the molecules that complexes hold.
        total_variance: Its variance.
        complexes: The mean number of complexes that hold the species.
        off_lattice_complexes: The mean number of those that leave a count which the original skips. If the original
            changes a count only in steps of two, these are the complexes that hold an odd number.
        solver_error: The ODE solver's error in the means.
    """

    mean: np.ndarray
    variance: np.ndarray
    converted_mean: np.ndarray
    converted_variance: np.ndarray
    total_mean: np.ndarray
    total_variance: np.ndarray
    complexes: np.ndarray
    off_lattice_complexes: np.ndarray
    solver_error: np.ndarray

    def scaled(self, factor: float) -> "GaussianMarginals":
        """Return the marginals of a system `factor` times as large. Means and variances both grow in proportion."""
        return GaussianMarginals(**{field.name: getattr(self, field.name) * factor for field in fields(self)})

    def only(self, rows: np.ndarray | slice) -> "GaussianMarginals":
        """Return the marginals at the times that an index or a slice selects."""
        return GaussianMarginals(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    @property
    def distance(self) -> np.ndarray:
        """The ℓ1 distance between the original's Gaussians and those of the converted model's free molecules."""
        return normal_distance(self.mean, self.variance, self.converted_mean, self.converted_variance)

    @property
    def _solver_margin(self) -> np.ndarray:
        """The distance that the solver's error could account for, which is that error in standard deviations."""
        return np.asarray(self.solver_error / standard_deviation(self.variance))

    @property
    def upper(self) -> np.ndarray:
        """An upper bound on the true marginals' distance, with a rule-of-thumb margin for their shape. At most 2.

        A Gaussian overrates a complex that is seldom there but holds much. So the totals are compared too, with every
        complex counted in full, and the smaller of the two bounds is taken.
        """
        distance_of_totals = normal_distance(self.mean, self.variance, self.total_mean, self.total_variance)
        by_free_counts = _SHAPE_MARGIN * self.distance + _DISTANCE_PER_COMPLEX * self.off_lattice_complexes
        by_totals = _SHAPE_MARGIN * distance_of_totals + _DISTANCE_PER_COMPLEX * self.complexes
        return np.minimum(np.minimum(by_free_counts, by_totals) + self._solver_margin, LARGEST_DISTANCE)

    @property
    def lower(self) -> np.ndarray:
        """A lower bound on the true marginals' distance, with a rule-of-thumb margin for their shape. At least 0.

        Where the counts are too few for a bell, the Gaussians' distance is cut to what the two means and variances
        imply for any shape.
        """
        deviation, converted_deviation = np.sqrt(self.variance), np.sqrt(self.converted_variance)
        squared_gap = (self.mean - self.converted_mean) ** 2
        for_any_shape = 2 * squared_gap / np.maximum((deviation + converted_deviation) ** 2 + squared_gap, TINY)
        for_any_shape = for_any_shape * np.minimum(1, squared_gap**0.5 * _MEAN_RESOLUTION)
        are_bells = _is_bell(self.mean, deviation) & _is_bell(self.converted_mean, converted_deviation)
        distance = np.where(are_bells, self.distance, np.minimum(for_any_shape, self.distance))
        # The original never has the count that a single off-lattice complex leaves. The number of complexes is taken
        # to be Poisson, which gives the probability that there is exactly one, and that it is of this kind.
        distance = np.maximum(distance, 2 * self.off_lattice_complexes * np.exp(-self.complexes))
        return np.maximum(distance / _SHAPE_MARGIN - self._solver_margin, 0.0)

    def comparison(
        self, species: str, time: float | None, cell: tuple[int, int], *, lower: np.ndarray, upper: np.ndarray
    ) -> Comparison:
        """Return the comparison of one species at one time, whose row and column are `cell`.

        `lower` and `upper` are the bounds of all cells, which the caller may have widened.
        """
        mean, variance = self.mean[cell], self.variance[cell]
        converted_mean, converted_variance = self.converted_mean[cell], self.converted_variance[cell]
        return Comparison(
            species=(species,),
            time=time,
            distance=float(normal_distance(mean, variance, converted_mean, converted_variance)),
            lower=float(lower[cell]),
            upper=float(upper[cell]),
            mean_original=float(mean),
            mean_converted=float(converted_mean),
            variance_original=float(variance),
            variance_converted=float(converted_variance),
        )


def _is_bell(mean: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """Return where a count is about normal: its deviation is at least 2, and its mean at least 2 deviations."""
    return (deviation >= LEAST_BELL_DEVIATION) & (mean >= _LEAST_DEVIATIONS_ABOVE_ZERO * deviation)
