"""The range of each chain and of each route of tokens, in the model's own terms."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbml_bimol.conversion.fitting.quantities import quantities
from sbml_bimol.network.expression import Expr, Symbol, cancel, divide, replace_symbols, symbols
from sbml_bimol.network.stated import StatedRange
from sbml_bimol.reduce.accuracy import ACCURATE, accurate_sizes, chain_lag, rate_errors, widened_chain
from sbml_bimol.reduce.plan import Family, LastStep, Plan, TypicalSizes
from sbml_bimol.reduce.probes import FITTED, WIDENINGS
from sbml_bimol.reduce.routes import Route
from sbml_bimol.reduce.tokens import Fit, Tokens
from sbml_bimol.sbml.mathml import to_infix
from sbml_bimol.sbml.read.document import Model


class Statement(NamedTuple):
    ranges: list[StatedRange]
    errors: dict[str, float]  # For each chain and route, a bound on its rate's error over the working range.


def statement(model: Model, plan: Plan, scales: TypicalSizes, tokens: Tokens) -> Statement:
    """A route that starts with a chain gets one range, in which both hold."""
    chains = {step.channel.label: (family, step) for family in plan.structure.families for step in family.steps}
    sizes = accurate_sizes(plan, scales) if chains else None
    errors, ranges = rate_errors(plan, scales), {}
    if sizes:
        labels = (step.channel.label for step in plan.structure.last_steps)
        ranges = {label: _range_of_chain(model, plan, *chains[label], sizes) for label in labels}
    for route, fit in tokens.fits.items():
        label, start_lags, start_errors = route.start.label, np.zeros(len(WIDENINGS)), np.zeros(len(WIDENINGS))
        if label in chains:
            start_lags, start_errors = np.transpose([widened_chain(plan, *chains[label], scales, f) for f in WIDENINGS])
        lags, token_errors = tokens.lags_and_errors(route, plan.epsilon, start_lags)
        total = np.maximum.accumulate(start_errors + token_errors)
        errors[label] = min(float(total[FITTED]), 1.0)
        widest, of_chain = int(np.sum(total <= ACCURATE)) - 1, ranges.pop(label, None)
        if widest >= 0 and (of_chain or label not in chains):
            ranges[label] = _range_of_route(model, route, fit, WIDENINGS[widest], lags[widest], of_chain)
    return Statement(list(ranges.values()), errors)


def _range_of_chain(model: Model, plan: Plan, family: Family, step: LastStep, sizes: TypicalSizes) -> StatedRange:
    """Volumes are taken at their initial sizes."""
    channel = step.channel
    formulas, constant = quantities(model, model, [channel]), channel.constant(model.network)

    def limit(key: str, size: float, part: Expr) -> float:
        return _rounded(size / _ratio(model, formulas[key], part), math.floor)

    return StatedRange(
        id=channel.label,
        amounts={name: limit(name, sizes.amounts[name], Symbol(name)) for name in channel.reactants},
        constant=spelled(constant),
        most=limit(channel.label, sizes.coefficients[channel.label], constant),
        lag=_rounded(chain_lag(plan, family, step, sizes), math.ceil, digits=2),
    )


def _range_of_route(
    model: Model, route: Route, fit: Fit, widening: float, lag: float, of_chain: StatedRange | None
) -> StatedRange:
    numerator = route.term.numerator
    constant = numerator.constant(model.network)
    amounts = {name: widening * peak for name, peak in fit.most.items()}
    most = widening * fit.coefficient / _ratio(model, numerator.coefficient, constant)
    if of_chain:
        for name, limit in of_chain.amounts.items():
            amounts[name] = min(limit, amounts.get(name, widening * fit.peaks[name]))
        most = min(most, of_chain.most * _ratio(model, constant, route.start.constant(model.network)))
    return StatedRange(
        id=numerator.label,
        amounts={name: _rounded(limit, math.floor) for name, limit in amounts.items()},
        constant=spelled(constant),
        most=_rounded(most, math.floor),
        least={spelled(formula): _rounded(floor / widening, math.ceil) for formula, floor in fit.least.items()},
        assumed={
            spelled(Symbol(name)): (float(f"{low:.3g}"), float(f"{high:.3g}"))
            for name, (low, high) in fit.assumed.items()
        },
        lag=_rounded(lag, math.ceil, digits=2),
    )


def _ratio(model: Model, whole: Expr, part: Expr) -> float:
    """Common factors cancel first, so they may be zero."""
    return abs(model.values.of(cancel(divide(whole, part)))) or math.nan


def spelled(constant: Expr) -> str:
    """A local parameter goes by the name that it gets as a global one."""
    if not symbols(constant):
        return ""
    text = to_infix(replace_symbols(constant, lambda symbol: Symbol(symbol.id.replace(".", "_"))))
    return text.replace(" + -1 * ", " - ")


def _rounded(value: float, direction: Callable[[float], int], digits: int = 3) -> float:
    """Rounded toward the side on which the statement stays true."""
    if not 0 < value < math.inf:
        return 0.0
    last_digit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{direction(round(value / last_digit, 6)) * last_digit:.{digits}g}")
