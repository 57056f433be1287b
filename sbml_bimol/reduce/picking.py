"""Which summand of each denominator a token passes at. Every choice is exact, but they differ in what they need."""

from collections.abc import Mapping
from itertools import islice

import numpy as np

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, divide, factorise
from sbml_bimol.network.term import Denominator, Term
from sbml_bimol.reduce.course import Course, finite
from sbml_bimol.reduce.readings import Readings, readings_of
from sbml_bimol.reduce.scaling import DEFAULT_EPSILON

# A product of n denominators has up to 2^n choices. The first ones leave the least to the start.
_MOST_PICKS = 64
# The firings of a chain for each one of its last step.
_FIRINGS_OF_A_CHAIN = 2 / DEFAULT_EPSILON**0.5
# Noise or another attractor can take the model where the pilot run did not go. A state at which the gates are
# saturated therefore gets this weight in the cost.
_WEIGHT_OF_SATURATION = 0.1


def new_divisors(term: Term, start: Channel) -> list[Expr]:
    """The factors that the start divides by, though the term does not."""
    before, after = factorise(term.numerator.coefficient), factorise(start.coefficient)
    return [factor for factor, exponent in after.items() if exponent < min(before.get(factor, 0), 0)]


def firings(readings: Readings, course: Course, draws: Mapping[Denominator, np.ndarray]) -> tuple[float, float]:
    """The mean rate of the start, and that of all later steps. `draws` has each gate's mean number at each state."""
    flux = course.of(readings.start.rate)
    starts, later = course.mean(flux), 0.0
    with np.errstate(all="ignore"):
        for denominator, picked, _ in readings.passages:
            later += course.mean(flux * draws[denominator])
            flux = flux * course.of(divide(picked.formula, denominator.formula))
    return starts, later + readings.collected.total() * course.mean(flux)


def best_readings(term: Term, course: Course, draws: Mapping[Denominator, np.ndarray], saturated: Course) -> Readings:
    """The cheapest choice among those that never divide by zero, and that leave the least to be collected."""

    def cost(readings: Readings) -> tuple[bool, int, bool, float, int]:
        start, divisors = readings.start, new_divisors(term, readings.start)
        divides_by_zero = any(not (course.of(divisor) > 0).all() for divisor in divisors)
        could_divide_by_zero = not all(map(course.values.network.is_constant, divisors))
        starts, later = firings(readings, course, draws)
        for_each_start = _FIRINGS_OF_A_CHAIN if start.sensing or start.order > 2 else 1
        for_each_start += later / starts if starts else len(readings.passages)
        total = (starts + _WEIGHT_OF_SATURATION * finite(saturated.of(start.rate)).max()) * for_each_start
        # Two digits keep the last bits of the pilot run, which differ between machines, from deciding.
        return divides_by_zero, readings.collected.total(), could_divide_by_zero, float(f"{total:.2g}"), start.order

    choices = [readings_of(term, picked, course.counted) for picked in islice(term.picks(), _MOST_PICKS)]
    return min(choices, key=cost) if len(choices) > 1 else choices[0]
