"""The choice of Smoldyn's time step, binding radius and placement of products, and the bias that remains."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.particles.box import Box
from sbml_bimol.engines.particles.correlations import Encounters, extra_firings
from sbml_bimol.engines.particles.network import ParticleNetwork
from sbml_bimol.engines.particles.runs import measure_activity, measure_moments
from sbml_bimol.engines.particles.time_step import head_start, longest_step_in, longest_time_step, rate_factors
from sbml_bimol.engines.ssa.moments import Moments, moment_gaps
from sbml_bimol.log import log
from sbml_bimol.options.particles import SMOLDYN_SHARE_OF_TOLERANCE

# Smoldyn records the counts at so many even times after zero.
RECORDED_TIMES = 100
# The counts of these rows are compared: ten even ones, and three before them.
COMPARED_ROWS = np.array([1, 2, 5, *range(10, RECORDED_TIMES + 1, 10)])

# The errors in the rates are lowered at most so many times, for a model that magnifies them.
_MOST_TIGHTENINGS = 2
# Each time they are divided by at least the first number and at most the second. Both are rules of thumb.
_LEAST_TIGHTENING, _MOST_TIGHTENING = 1.5, 4.0

# The radius is at most this share of the box's edge, so that a molecule never reaches two images of another.
_LARGEST_RADIUS = 0.25
# It is large enough for a pair within it to react with at most this chance in a step, before any correction.
_LARGEST_CHANCE = 0.5
# It is found to within this factor.
_RADIUS_PRECISION = 1.2
# Products are placed one of these multiples of the radius apart, and at most half an edge. Products that are too
# near meet each other too often, and in a small box those that are too far meet too seldom.
_SEPARATIONS_IN_RADII = (1.0, 1.5, 2.0, 3.0)

# A step's chance is corrected for the mixing by at most this factor, either way. The chance then stays below 1.
_LARGEST_CORRECTION = 1 / _LARGEST_CHANCE
# A correction is made for the mean state and to the first order. It is taken to leave this share of the error, plus the
# error's square. `benchmarks/smoldyn_runs.py` sets the bias that follows from that beside the measured one.
_UNCORRECTED_SHARE = 1 / 3

# To make their effect stand out from the sampling error, the errors in the rates are magnified until the largest is
# this share. It is a rule of thumb for a change to which a model still responds in proportion.
_MAGNIFIED_ERROR = 0.1
# A gap counts as an effect if it is at least so many standard errors, which chance gives once in 16,000 times.
_SIGNIFICANT_ERRORS = 4.0

# A diffusion coefficient that would do is looked for among so many powers of √10, from the given one up.
_DIFFUSION_STEPS = 24


class _Choice(NamedTuple):
    """Some settings, and what they do to the rates.

    Attributes:
        steps: The number of time steps in a run.
        encounters: The binding radius and the separation of products.
        corrections: The factor on each step's chance that makes up for the imperfect mixing.
        factors: The factor by which the rate of each step may still be off, for all causes together.
        mixing_errors: The share by which each step may still fire too often or too seldom because of the mixing.
    """

    steps: int
    encounters: Encounters
    corrections: np.ndarray
    factors: np.ndarray
    mixing_errors: np.ndarray

    @property
    def mixing_error(self) -> float:
        """The largest of the `mixing_errors`."""
        return float(self.mixing_errors.max())


class DiffusionLimit(NamedTuple):
    """The steps that are too fast for the molecules to stay mixed, even at the largest radius."""

    labels: list[str]  # The step with the largest error comes first.
    rate_error: float  # The share by which that step's rate is off. It is infinite if the box does not stay mixed.
    sufficient_diffusion: float | None  # A coefficient that would do, in µm²/s, or None if none was found.


@dataclass(frozen=True)
class Settings:
    """How Smoldyn is to run a network.

    Attributes:
        box: The box.
        t_end: The length of a run.
        steps: The number of time steps in it, which is a multiple of `RECORDED_TIMES`.
        encounters: The binding radius and the separation of products.
        corrections: The factor on each step's chance that makes up for the imperfect mixing.
        molecules: About the highest number of molecules in the box.
        bias: The largest share by which Smoldyn is expected to shift a mean or a deviation. It is infinite if the box
            does not stay mixed.
        diffusion_limit: The steps that diffusion holds back too much, if there are any.
    """

    box: Box
    t_end: float
    steps: int
    encounters: Encounters
    corrections: list[float]
    molecules: float
    bias: float
    diffusion_limit: DiffusionLimit | None

    @property
    def time_step(self) -> float:
        """The length of one time step."""
        return self.t_end / self.steps

    @property
    def compared_times(self) -> np.ndarray:
        """The times of the `COMPARED_ROWS`."""
        return _compared_times(self.t_end)

    @property
    def is_limited_by_the_box(self) -> bool:
        """Whether the time step is as short as it is because molecules must not cross the box."""
        return self.time_step > longest_step_in(self.box) / 2


def choose_settings(network: ParticleNetwork, box: Box, t_end: float, tolerance: float) -> Settings:
    """Return the longest time step and the smallest radius that keep Smoldyn's bias within its share of a tolerance.

    If the diffusion limit does not allow that, they come as close as they can. The same arguments give the same result.
    """
    chooser = _Chooser(network, t_end)
    allowed_bias = SMOLDYN_SHARE_OF_TOLERANCE * tolerance
    rate_error = allowed_bias / 2  # The time step and the mixing may each add as much.
    for tightenings in range(_MOST_TIGHTENINGS + 1):
        choice = chooser.choose(box, rate_error)
        bias = chooser.bias(choice)
        log(f"rate errors of {rate_error:.2g}: {choice.steps:,} steps, {choice.encounters}, a bias of {bias:.2g}")
        # Once the mixing causes most of the bias even at the largest radius, shorter steps would gain little.
        is_futile = choice.mixing_error > 2 * rate_error
        if bias <= allowed_bias or is_futile or tightenings == _MOST_TIGHTENINGS:
            break
        rate_error /= min(max(bias / allowed_bias, _LEAST_TIGHTENING), _MOST_TIGHTENING)

    limit = None
    if choice.mixing_error > rate_error and (bias > allowed_bias or choice.mixing_error > tolerance):
        worst_first = np.argsort(-choice.mixing_errors, kind="stable")
        limit = DiffusionLimit(
            labels=[network.steps[index].label for index in worst_first if choice.mixing_errors[index] > rate_error],
            rate_error=choice.mixing_error,
            sufficient_diffusion=chooser.sufficient_diffusion(box, rate_error),
        )
    return Settings(
        box=box,
        t_end=t_end,
        steps=choice.steps,
        encounters=choice.encounters,
        corrections=choice.corrections.tolist(),
        molecules=chooser.activity.molecules,
        bias=bias,
        diffusion_limit=limit,
    )


def chances_per_step(network: ParticleNetwork, box: Box, time_step: float, radius: float) -> np.ndarray:
    """Return for each bimolecular step the chance that a pair within the radius takes it, and zero for other steps.

    A pair of mixed molecules is within the radius for a known share of the time, so this gives them the exact rate.
    """
    share_within_radius = 4 / 3 * math.pi * radius**3 / box.volume
    head_starts = head_start(network.first_order_loss, time_step)
    rates = [
        step.rate_per_pair * head_starts[list(step.reactants)].prod() if step.is_bimolecular else 0.0
        for step in network.steps
    ]
    return np.array(rates) * time_step / share_within_radius


def _compared_times(t_end: float) -> np.ndarray:
    """Return the times of the `COMPARED_ROWS` in a run of this length."""
    return t_end * COMPARED_ROWS / RECORDED_TIMES


def _rounded_up(value: float, digits: int) -> float:
    """Round a positive number up to so many significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{math.ceil(round(value / unit, 9)) * unit:.{digits}g}")


class _Chooser:
    """Finds the settings for one network and horizon. The runs of the exact network are made only once."""

    def __init__(self, network: ParticleNetwork, t_end: float) -> None:
        self._network = network
        self._t_end = t_end
        self._times = _compared_times(t_end)
        self.activity = measure_activity(network, t_end, seed=0)

    def choose(self, box: Box, rate_error: float) -> _Choice:
        """Return the fewest steps and about the smallest radius that keep each kind of error within `rate_error`.

        If no radius does, the largest is taken.
        """
        best = self._with_largest_radius(box, rate_error)
        too_small = self._smallest_radius(box, best.steps)
        while too_small and best.mixing_error <= rate_error and best.encounters.radius > _RADIUS_PRECISION * too_small:
            radius = _rounded_up(math.sqrt(too_small * best.encounters.radius), digits=3)
            choice = self._with_best_separation(box, best.steps, radius)
            if choice.mixing_error <= rate_error:
                best = choice
            else:
                too_small = radius
        return best

    def bias(self, choice: _Choice) -> float:
        """Return the largest shift of a mean or a deviation that a choice's errors in the rates cause in exact runs.

        A shift that is too small for those runs to show is taken to be just that large, or else as large as the errors.
        """
        largest_error = float(np.abs(np.log(choice.factors)).max())
        if largest_error in (0, math.inf):
            return largest_error
        magnification = max(_MAGNIFIED_ERROR / largest_error, 1.0)
        biased = self._network.with_rates_times(choice.factors**magnification)
        gaps, errors = moment_gaps(self._exact_moments, measure_moments(biased, self.activity, self._times, seed=2))
        least_shown = _SIGNIFICANT_ERRORS * errors
        shown = gaps[gaps > least_shown].max(initial=0.0) / magnification
        hidden = min(least_shown.max() / magnification, largest_error)
        return float(max(shown, hidden))

    def sufficient_diffusion(self, box: Box, rate_error: float) -> float | None:
        """Return a round diffusion coefficient at which the errors of mixing are within `rate_error`, or None."""
        for power in range(1, _DIFFUSION_STEPS + 1):
            faster = replace(box, diffusion=float(f"{box.diffusion * 10 ** (power / 2):.1g}"))
            if self._with_largest_radius(faster, rate_error).mixing_error <= rate_error:
                return faster.diffusion
        return None

    @cached_property
    def _exact_moments(self) -> Moments:
        """The moments of the network at its own rates."""
        return measure_moments(self._network, self.activity, self._times, seed=1)

    def _with_largest_radius(self, box: Box, rate_error: float) -> _Choice:
        """Return the choice with the largest radius, and the fewest steps that `rate_error` and that radius allow."""
        radius = float(f"{_LARGEST_RADIUS * box.side:.3g}")
        steps = self._t_end / longest_time_step(self._network, self.activity, box, rate_error)
        steps *= max(self._smallest_radius(box, steps) / radius, 1.0) ** 3
        steps_between_records = math.ceil(_rounded_up(steps / RECORDED_TIMES, digits=2))
        return self._with_best_separation(box, RECORDED_TIMES * steps_between_records, radius)

    def _smallest_radius(self, box: Box, steps: float) -> float:
        """Return the radius at which the fastest pair reacts with `_LARGEST_CHANCE`, or zero if no molecules meet."""
        chances = chances_per_step(self._network, box, self._t_end / steps, radius=1.0)
        largest = max((chances[indices].sum() for indices in self._network.steps_by_pair.values()), default=0.0)
        return float((largest / _LARGEST_CHANCE) ** (1 / 3))

    def _with_best_separation(self, box: Box, steps: int, radius: float) -> _Choice:
        """Return the choice with these steps and this radius whose separation gives the least error of mixing."""
        separations = {float(f"{min(multiple * radius, box.side / 2):.3g}") for multiple in _SEPARATIONS_IN_RADII}
        choices = [self._evaluate(box, steps, Encounters(radius, separation)) for separation in sorted(separations)]
        return min(choices, key=lambda choice: choice.mixing_error)

    def _evaluate(self, box: Box, steps: int, encounters: Encounters) -> _Choice:
        """Work out what some settings do to the rates."""
        network, firings = self._network, self.activity.firings
        time_step = self._t_end / steps
        extra = extra_firings(network, self.activity, box, time_step, encounters)
        if extra is None:
            unknown = np.array([math.inf if step.is_bimolecular else 0.0 for step in network.steps])
            return _Choice(steps, encounters, np.ones(len(unknown)), factors=1 + unknown, mixing_errors=unknown)
        depletion, neighbours = (np.divide(part, firings, out=np.zeros(len(part)), where=firings > 0) for part in extra)
        net = depletion + neighbours
        # Smoldyn tries the steps of one pair in turn, so each gets its chance only if the earlier ones have failed.
        chances = chances_per_step(network, box, time_step, encounters.radius)
        for indices in network.steps_by_pair.values():
            net[indices[1:]] -= np.cumsum(chances[indices[:-1]])
        # The two causes cancel only on average. Products that bind again leave an equilibrium as it is, but slow the
        # way to it. So what cancels counts as an error too.
        cancelled = (np.abs(depletion) + np.abs(neighbours) - np.abs(depletion + neighbours)) / 2
        errors = cancelled + np.abs(net) * np.minimum(_UNCORRECTED_SHARE + np.abs(net), 1.0)
        # An error goes the way of the net effect, and a loss is written so that it leaves a positive rate.
        remaining = (1 + errors) ** np.where(net > 0, 1, -1)
        return _Choice(
            steps=steps,
            encounters=encounters,
            corrections=(1 / np.clip(1 + net, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION)).round(3),
            factors=remaining * rate_factors(network, self.activity, time_step),
            # The error of a step that fires less than once in a run counts for as much less.
            mixing_errors=np.abs(remaining - 1) * np.minimum(firings, 1.0),
        )
