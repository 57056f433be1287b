"""This module picks the summand of each denominator at which a token passes the gate.

Every pick gives the exact rate, but picks differ in their firings, in what they divide by, and in what they must
collect afterwards.
"""

from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, divide, factorise
from sbml_bimol.network.term import Denominator, Term
from sbml_bimol.reduce.chains.coefficients import DEFAULT_EPSILON
from sbml_bimol.reduce.tokens.pilot_states import PilotStates
from sbml_bimol.reduce.tokens.readings import Readings, plan_readings

# A product of n denominators has 2^n picks or so, and only this many are compared. The first ones leave the least to
# the start. The number is a rule of thumb, which covers six denominators of two summands in full.
_MOST_PICKS = 64
# A chain fires 2/chance times for each firing of its last step, and by default the chance is √ε.
_FIRINGS_OF_A_CHAIN = 2 / DEFAULT_EPSILON**0.5
# Noise or another attractor can take the model where the pilot run did not go. A state at which the gates are
# saturated therefore gets this weight in the cost, against 1 for the pilot run. It is a rule of thumb.
_WEIGHT_OF_SATURATION = 0.1


class Firings(NamedTuple):
    """The mean rates at which the steps of a route fire in the original's own pilot run."""

    starts: float
    later_steps: float  # This counts all draws and collections together.


class _Cost(NamedTuple):
    """The sort key of a pick. Its fields come in the order of their importance, and lower is better."""

    divides_by_zero: bool  # True if a new divisor is not positive somewhere in the pilot runs.
    collected_molecules: int
    has_varying_divisor: bool  # Such a divisor could become zero in another run.
    firings: float
    order_of_start: int


def best_readings(
    term: Term, pilot: PilotStates, draws: Mapping[Denominator, np.ndarray], saturated: PilotStates
) -> Readings:
    """Return the readings of a term's best pick, in the order of `_Cost`, among its first `_MOST_PICKS` picks.

    `draws` has each gate's mean number of draws at each pilot state. `saturated` holds a state at which the term's
    gates are saturated. The term must have a pick. If every pick divides by zero somewhere, one is returned all the
    same.
    """
    options = [plan_readings(term, picked, counted=pilot.counted) for picked in islice(term.picks(), _MOST_PICKS)]
    if len(options) == 1:
        return options[0]
    return min(options, key=lambda readings: _cost(term, readings, pilot, draws, saturated))


def new_divisors(term: Term, start: Channel) -> list[Expr]:
    """Return the factors that the start of a route divides by, though its term does not."""
    in_term = factorise(term.numerator.coefficient)
    in_start = factorise(start.coefficient)
    return [factor for factor, exponent in in_start.items() if exponent < min(in_term.get(factor, 0), 0)]


def mean_firings(readings: Readings, pilot: PilotStates, draws: Mapping[Denominator, np.ndarray]) -> Firings:
    """Return the mean rates at which the steps of a route fire in the original's own pilot run.

    `draws` has each gate's mean number of draws at each state.
    """
    flux = pilot.evaluate(readings.start.rate)  # The flux of the tokens that are still on their way.
    starts = pilot.mean(flux)
    in_gates = 0.0
    with np.errstate(all="ignore"):
        for passage in readings.passages:
            in_gates += pilot.mean(flux * draws[passage.denominator])
            flux = flux * pilot.evaluate(divide(passage.picked.formula, passage.denominator.formula))
    collections = readings.collected.total() * pilot.mean(flux)
    return Firings(starts=starts, later_steps=in_gates + collections)


def _cost(
    term: Term, readings: Readings, pilot: PilotStates, draws: Mapping[Denominator, np.ndarray], saturated: PilotStates
) -> _Cost:
    """Return the sort key of the pick that gives these readings."""
    start = readings.start
    divisors = new_divisors(term, start)
    firings = mean_firings(readings, pilot, draws)
    needs_chain = start.sensing or start.order > 2
    firings_per_start = _FIRINGS_OF_A_CHAIN if needs_chain else 1
    firings_per_start += firings.later_steps / firings.starts if firings.starts else len(readings.passages)
    weighted_starts = firings.starts + _WEIGHT_OF_SATURATION * saturated.largest(start.rate)
    return _Cost(
        divides_by_zero=any(not (pilot.evaluate(divisor) > 0).all() for divisor in divisors),
        collected_molecules=readings.collected.total(),
        has_varying_divisor=not all(map(pilot.values.network.is_constant, divisors)),
        # Two digits keep the last bits of the pilot run, which differ between machines, from deciding.
        firings=float(f"{weighted_starts * firings_per_start:.2g}"),
        order_of_start=start.order,
    )
