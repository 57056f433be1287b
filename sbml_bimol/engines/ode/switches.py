"""Find the times at which a model's own formulas switch something, as far as its initial state tells."""

import math
from collections.abc import Collection, Iterator
from functools import cache

import numpy as np

from sbml_bimol.network.arithmetic import evaluate
from sbml_bimol.network.expression import RELATIONS, Call, Expr, minus, symbols, walk
from sbml_bimol.network.model import Network
from sbml_bimol.network.values import InitialValues


def switch_times(values: InitialValues, relations: Collection[str] = RELATIONS) -> list[float]:
    """Return the positive times at which a comparison in the model's formulas changes its outcome, in rising order.

    The two sides of a comparison are taken to be linear in time, with the species at their initial values. Only the
    operators in `relations` are looked at. By default, the times at which delayed events take effect are included too.
    A comparison with more than two operands is ignored.
    """
    network = values.network

    def formula_at(formula: Expr, time: float) -> float:
        """Return the value of a formula at a time, with its ids as `value_at` gives them."""
        return evaluate(formula, lambda name: value_at(name, time), time)

    @cache
    def value_at(name: str, time: float) -> float:
        """Return the value of an id if nothing moves but time and the clocks, which have a constant rate rule."""
        if name in network.definitions and name not in network.circular:
            return formula_at(network.definitions[name], time)
        rate = network.rate_rules.get(name)
        if rate is not None and network.is_constant(rate):
            return values(name) + time * values.of(rate)
        return values(name)

    def crossings(formula: Expr) -> Iterator[float]:
        """Yield the time at which the sides of each comparison meet, by a line through their gaps at times 0 and 1."""
        for node in walk(formula):
            if isinstance(node, Call) and node.op in relations and len(node.args) == 2:
                gap_at_zero, gap_at_one = (formula_at(minus(*node.args), time) for time in (0.0, 1.0))
                if gap_at_zero != gap_at_one:
                    yield gap_at_zero / (gap_at_zero - gap_at_one)

    times = {time for formula in network.formulas() for time in crossings(formula)}
    for event in network.events:
        if event.delay is not None and relations is RELATIONS:
            trigger_times = (0.0, *crossings(event.trigger))
            times.update(max(time, 0.0) + values.of(event.delay) for time in trigger_times)
    return sorted(time for time in times if 0 < time < math.inf)


def equality_times(values: InitialValues) -> np.ndarray:
    """Return the times in tests such as `time == 5`, which a solver notices only if it is stopped just then."""
    # Rounding to 12 digits undoes the rounding error of the extrapolation, which would miss the equality.
    return np.array([float(f"{time:.12g}") for time in switch_times(values, ("eq",))])


def state_triggered_events(network: Network) -> list[int]:
    """Return the positions of the events whose trigger depends on a free species or on an id with a rate rule."""
    moving = network.dependents(network.free_species | network.rate_rules.keys())
    return [index for index, event in enumerate(network.events) if not moving.isdisjoint(symbols(event.trigger))]
