"""The times at which a model's own formulas switch something, as far as its initial state tells."""

import math
from collections.abc import Collection, Iterator
from functools import cache

import numpy as np

from sbml_bimol.network.arithmetic import evaluate
from sbml_bimol.network.expression import RELATIONS, Call, Expr, minus, symbols, walk
from sbml_bimol.network.model import Network
from sbml_bimol.network.values import InitialValues


def switch_times(values: InitialValues, relations: Collection[str] = RELATIONS) -> list[float]:
    network = values.network

    def formula_at(formula: Expr, time: float) -> float:
        return evaluate(formula, lambda name: value_at(name, time), time)

    @cache
    def value_at(name: str, time: float) -> float:
        """With nothing moving but time, and clocks: whatever has a constant rate rule."""
        if name in network.definitions and name not in network.circular:
            return formula_at(network.definitions[name], time)
        rate = network.rate_rules.get(name)
        return values(name) + (time * values.of(rate) if rate is not None and network.is_constant(rate) else 0.0)

    def crossings(formula: Expr) -> Iterator[float]:
        for node in walk(formula):
            if isinstance(node, Call) and node.op in relations and len(node.args) == 2:
                start, later = (formula_at(minus(*node.args), time) for time in (0.0, 1.0))
                if start != later:
                    yield start / (start - later)

    found = {moment for formula in network.formulas() for moment in crossings(formula)}
    for event in network.events:
        if event.delay is not None and relations is RELATIONS:
            found.update(max(moment, 0.0) + values.of(event.delay) for moment in (0.0, *crossings(event.trigger)))
    return sorted(moment for moment in found if 0 < moment < math.inf)


def equality_times(values: InitialValues) -> np.ndarray:
    """Return the times in tests such as `time == 5`, which a solver notices only if it is stopped just then."""
    return np.array([float(f"{time:.12g}") for time in switch_times(values, ("eq",))])


def state_triggered_events(network: Network) -> list[int]:
    """Return the positions of the events whose times depend on how the species move."""
    moving = network.dependents(network.free_species | network.rate_rules.keys())
    return [index for index, event in enumerate(network.events) if not moving.isdisjoint(symbols(event.trigger))]
