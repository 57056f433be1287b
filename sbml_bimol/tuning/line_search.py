"""A search along one setting for its largest value at which a trial's error is still small enough."""

import math
from collections.abc import Callable
from typing import NamedTuple

from sbml_bimol.tuning.trials import Trial

# All numbers here are rules of thumb. They trade the number of trials against how near the result gets to the limit.

# A search makes at most this many trials.
_MOST_TRIALS = 12
# It ends at a passing value that seems to be at least this share of the largest one, to judge by its error.
_NEAR_ENOUGH = 0.95
# It also ends once a failing value is less than this many times a passing one.
_NARROW_BRACKET = 1.08
# It gives up if a smaller value leaves more than this share of the error, which must then have another cause.
_STALLED_ERROR_SHARE = 0.9
# That conclusion needs value^power to be below this. A larger value can have an error that has merely saturated.
_UNSATURATED_BELOW = 1e-2
# It also gives up before it tries a value below this.
_SMALLEST_VALUE = 1e-9

# An interpolation aims at this share of the allowed error, so that its trial is likely to pass.
_INTERPOLATION_AIM = 0.98
# It stays between these positions in the bracket, on a logarithmic scale, so that the bracket always shrinks.
_LOWEST_POSITION = 0.1
_HIGHEST_POSITION = 0.9

# An extrapolation aims past the allowed error by these factors, so that its trial is likely to complete a bracket.
_AIM_GOING_UP = 1.1
_AIM_GOING_DOWN = 0.9
# It multiplies the value by a factor between these two.
_SMALLEST_STEP = 0.005
_LARGEST_STEP = 30
# It takes the error to be at least this, so as not to divide by zero.
_SMALLEST_ERROR = 1e-9


class _Point(NamedTuple):
    """A value of the setting, and the trial that was made with it."""

    value: float
    trial: Trial


def largest_passing(
    attempt: Callable[[float], Trial], *, start: float, limit: float, allowed_error: float = 1.0, power: float = 1
) -> Trial | None:
    """Return the trial at about the largest value whose error is allowed, or None if no such value is found.

    The search extrapolates until it has both a passing and a failing value, and then interpolates between them.

    Args:
        attempt: Makes the trial for a value.
        start: The first value to try.
        limit: The largest value to try.
        allowed_error: The largest `Trial.error` that passes.
        power: The error is taken to rise as this power of the value.
    """
    passing: _Point | None = None
    failing: _Point | None = None
    value = min(start, limit)
    for _ in range(_MOST_TRIALS):
        point = _Point(value=value, trial=attempt(value))
        if point.trial.error <= allowed_error:
            passing = point
        elif failing and not passing and _has_stalled(failing, point, power):
            break
        else:
            failing = point

        if passing:
            is_near = passing.trial.error > _NEAR_ENOUGH**power * allowed_error
            is_bracketed = failing is not None and failing.value < _NARROW_BRACKET * passing.value
            if passing.value >= limit or is_near or is_bracketed:
                break

        if passing and failing:
            value = _interpolate(passing, failing, allowed_error, power)
        else:
            value = _extrapolate(point, allowed_error, power)
            if value < _SMALLEST_VALUE:
                break
            value = min(value, limit)
    return passing.trial if passing else None


def _has_stalled(earlier: _Point, later: _Point, power: float) -> bool:
    """Return whether lowering the value has hardly lowered the error, so that what is left does not come from it."""
    hardly_lower = later.trial.error > _STALLED_ERROR_SHARE * earlier.trial.error
    return hardly_lower and earlier.value**power < _UNSATURATED_BELOW


def _interpolate(passing: _Point, failing: _Point, allowed_error: float, power: float) -> float:
    """Return the value to try between a passing and a failing one. A root of the error is taken to be linear in it."""
    low = passing.trial.error ** (1 / power)
    high = failing.trial.error ** (1 / power)
    wanted = (_INTERPOLATION_AIM * allowed_error) ** (1 / power)
    position = (wanted - low) / (high - low) if math.isfinite(high) else 0.0
    guess = passing.value + position * (failing.value - passing.value)
    ratio = failing.value / passing.value
    lowest = passing.value * ratio**_LOWEST_POSITION
    highest = passing.value * ratio**_HIGHEST_POSITION
    return float(min(max(guess, lowest), highest))


def _extrapolate(point: _Point, allowed_error: float, power: float) -> float:
    """Return the value to try after this one, while all trials so far have passed or all have failed."""
    aim = _AIM_GOING_UP if point.trial.error <= allowed_error else _AIM_GOING_DOWN
    step = (allowed_error / max(point.trial.error, _SMALLEST_ERROR) * aim) ** (1 / power)
    return float(point.value * min(max(step, _SMALLEST_STEP), _LARGEST_STEP))
