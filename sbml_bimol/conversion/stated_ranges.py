"""The ranges within which chains and routes of tokens are accurate, stated in the model's own ids and units.

A *widening* is one of the factors in `WIDENINGS`. It multiplies the upper limits of the range that a route was fitted
to, and divides the lower ones.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sbml_bimol.conversion.fitting.quantities import quantity_formulas
from sbml_bimol.network.expression import (
    Expr,
    Symbol,
    cancel,
    divide,
)
from sbml_bimol.network.stated_range import StatedRange
from sbml_bimol.reduce.chains.error_bounds import (
    RATE_TOLERANCE,
    accuracy_when_widened,
    accurate_sizes,
    chain_lag,
    rate_errors,
)
from sbml_bimol.reduce.chains.plan import Family, LastStep, Plan, TypicalSizes
from sbml_bimol.reduce.tokens.plan import RouteFit, Tokens
from sbml_bimol.reduce.tokens.range_corners import FITTED_INDEX, WIDENINGS
from sbml_bimol.reduce.tokens.routes import Route
from sbml_bimol.sbml.formula_text import formula_text
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.missing_values import lacks_a_value

# A limit is stated with this many significant digits, and a lag with this many. More would only be harder to read.
_LIMIT_DIGITS = 3
_LAG_DIGITS = 2
# Before a number is rounded up or down, it is rounded to this many decimals of its last digit. Otherwise the error of
# floating-point arithmetic could turn 0.3 into 0.299.
_GUARD_DECIMALS = 6


class StatedAccuracy(NamedTuple):
    """Where the chains and the routes of tokens of a conversion are accurate, and how far off they can be.

    Attributes:
        ranges: The range of each one that is accurate in some range.
        errors: By label, a bound on the relative error of each one's rate over the working range.
    """

    ranges: list[StatedRange]
    errors: dict[str, float]


class _Chain(NamedTuple):
    """The last step of a chain, and the family that it belongs to."""

    family: Family
    step: LastStep


class _WidenedAccuracy(NamedTuple):
    """The lags and the errors of a route of tokens, with one entry for each of the `WIDENINGS`."""

    lags: np.ndarray
    errors: np.ndarray


def state_ranges(
    model: Model, plan: Plan, scales: TypicalSizes, tokens: Tokens, built_in: Collection[str]
) -> StatedAccuracy:
    """Return the range and the error of each chain and each route of tokens.

    One that is accurate nowhere gets no range. A route that starts with a chain gets a single range, in which both
    hold. The error of a route is capped at 1. A model that lacks a value gets neither, as its sizes are guesses.
    A parameter that is `built_in` is stated at the file's value, whatever the route was fitted to.
    """
    if lacks_a_value(model.source.diagnostics):
        return StatedAccuracy(ranges=[], errors={})
    chains = {
        step.channel.label: _Chain(family=family, step=step)
        for family in plan.structure.families
        for step in family.steps
    }
    sizes = accurate_sizes(plan, scales) if chains else None
    errors = rate_errors(plan, scales)
    ranges: dict[str, StatedRange] = {}
    if sizes:
        for step in plan.structure.last_steps:
            ranges[step.channel.label] = _range_of_chain(model, plan, chains[step.channel.label], sizes)
    for route, fit in tokens.fits.items():
        label = route.start.label
        accuracy = _accuracy_of_route(plan, scales, tokens, route, chains.get(label))
        errors[label] = min(float(accuracy.errors[FITTED_INDEX]), 1.0)
        widest = int(np.sum(accuracy.errors <= RATE_TOLERANCE)) - 1
        chain_range = ranges.pop(label, None)
        start_is_accurate = label not in chains or chain_range is not None
        if widest >= 0 and start_is_accurate:
            fixed = {name: (model.values(name), model.values(name)) for name in fit.assumed if name in built_in}
            stated = replace(fit, assumed=fit.assumed | fixed)
            ranges[label] = _range_of_route(model, route, stated, WIDENINGS[widest], accuracy.lags[widest], chain_range)
    return StatedAccuracy(ranges=list(ranges.values()), errors=errors)


def _accuracy_of_route(
    plan: Plan, scales: TypicalSizes, tokens: Tokens, route: Route, start: _Chain | None
) -> _WidenedAccuracy:
    """Return the lags and errors of a route, including those of the chain that is its `start`, if it has one.

    A wider range contains the narrower ones, so its error is at least theirs.
    """
    start_lags = np.zeros(len(WIDENINGS))
    start_errors = np.zeros(len(WIDENINGS))
    if start:
        of_start = [accuracy_when_widened(plan, start.family, start.step, scales, widening) for widening in WIDENINGS]
        start_lags = np.array([accuracy.lag for accuracy in of_start])
        start_errors = np.array([accuracy.error for accuracy in of_start])
    of_tokens = tokens.lags_and_errors(route, plan.epsilon, start_lags)
    return _WidenedAccuracy(lags=of_tokens.lags, errors=np.maximum.accumulate(start_errors + of_tokens.errors))


def _range_of_chain(model: Model, plan: Plan, chain: _Chain, sizes: TypicalSizes) -> StatedRange:
    """Return the range of a chain that is accurate up to these amounts and coefficients, at the initial volumes."""
    channel = chain.step.channel
    formulas = quantity_formulas(model, model, [channel])
    constant = channel.constant(model.network)

    def limit_on(stated: Expr, quantity: str, value: float) -> float:
        """Return the `stated` formula's value, rounded down, at which a quantity that contains it has this `value`."""
        return _rounded(value / _initial_ratio(model, formulas[quantity], stated), math.floor)

    return StatedRange(
        id=channel.label,
        amounts={name: limit_on(Symbol(name), name, sizes.amounts[name]) for name in channel.reactants},
        constant=formula_text(constant),
        most=limit_on(constant, channel.label, sizes.coefficients[channel.label]),
        lag=_rounded(chain_lag(plan, chain.family, chain.step, sizes), math.ceil, _LAG_DIGITS),
    )


def _range_of_route(
    model: Model, route: Route, fit: RouteFit, widening: float, lag: float, chain_range: StatedRange | None
) -> StatedRange:
    """Return the fitted range of a route, widened by a factor, but kept within that of a chain that starts it."""
    numerator = route.term.numerator
    constant = numerator.constant(model.network)
    amounts = {name: widening * peak for name, peak in fit.upper_limits.items()}
    largest_constant = widening * fit.coefficient / _initial_ratio(model, numerator.coefficient, constant)
    if chain_range:
        for name, limit in chain_range.amounts.items():
            amounts[name] = min(limit, amounts.get(name, widening * fit.peaks[name]))
        per_chain_constant = _initial_ratio(model, constant, route.start.constant(model.network))
        largest_constant = min(largest_constant, chain_range.most * per_chain_constant)
    return StatedRange(
        id=numerator.label,
        amounts={name: _rounded(limit, math.floor) for name, limit in amounts.items()},
        constant=formula_text(constant),
        most=_rounded(largest_constant, math.floor),
        least={
            formula_text(formula): _rounded(limit / widening, math.ceil) for formula, limit in fit.lower_limits.items()
        },
        assumed={
            formula_text(Symbol(name)): (_rounded_to_nearest(low), _rounded_to_nearest(high))
            for name, (low, high) in fit.assumed.items()
        },
        lag=_rounded(lag, math.ceil, _LAG_DIGITS),
    )


def _initial_ratio(model: Model, dividend: Expr, divisor: Expr) -> float:
    """Return the magnitude of a quotient in the initial state, or NaN if it is zero.

    Common factors are cancelled first, so they may be zero.
    """
    return abs(model.values.of(cancel(divide(dividend, divisor)))) or math.nan


def _rounded(value: float, direction: Callable[[float], int], digits: int = _LIMIT_DIGITS) -> float:
    """Round to some significant digits, in the `direction` in which the stated range stays true.

    A value that is not positive and finite gives zero.
    """
    if not 0 < value < math.inf:
        return 0.0
    last_digit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return _rounded_to_nearest(direction(round(value / last_digit, _GUARD_DECIMALS)) * last_digit, digits)


def _rounded_to_nearest(value: float, digits: int = _LIMIT_DIGITS) -> float:
    """Round to the nearest number that has so many significant digits."""
    return float(f"{value:.{digits}g}")
