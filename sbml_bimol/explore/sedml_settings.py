"""Works out the values that a SED-ML experiment gives a model, at evenly spaced and extreme points of its scans."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeVar

from sbml_bimol.network.arithmetic import evaluate
from sbml_bimol.network.expression import operators, symbols
from sbml_bimol.network.units import molecules_in
from sbml_bimol.network.values import InitialValues
from sbml_bimol.numerics import TINY
from sbml_bimol.sbml.mathml import read_mathml
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.variant import has_value
from sbml_bimol.sedml.experiments import Change, Experiment, Formula, Reading, Scan, UniformRange
from sbml_bimol.sedml.targets import Quantity

# The changes of a scan with more repeats than this are worked out at this many, evenly spread from the first to the
# last, unless the file lists its values. It is a rule of thumb: more find a narrower peak, and take longer.
_MAX_EVALUATED_REPEATS = 201

# A scan is represented by this many evenly spaced repeats, besides its extremes. These are its ends, its middle and its
# quarters. It is a rule of thumb: more would find a narrower peak of a response, but nested scans multiply them.
_POINTS_PER_SCAN = 5

# After each level of nested scans, the points are thinned to this many, besides the extremes, so that their number does
# not grow exponentially. It is a rule of thumb, which leaves three levels of five points whole.
_MAX_NESTED_POINTS = 200

# These operators have a value only while a model runs.
_OPERATORS_OF_A_RUN = ("time", "delay", "rateOf")

# Settings give new values to species, parameters and compartments, by id and as formulas read them.
Settings = dict[str, float]
Item = TypeVar("Item")


def evenly_spaced(items: Sequence[Item], count: int) -> list[Item]:
    """Return `count` evenly spaced items, with the first and the last, or all items if there are no more than that.

    `count` must be at least 2.
    """
    if len(items) <= count:
        return list(items)
    return [items[step * (len(items) - 1) // (count - 1)] for step in range(count)]


def representative_points(points: Sequence[Settings], count: int) -> list[Settings]:
    """Return `count` evenly spaced points and the extreme ones besides, in their order.

    A point is extreme if one of its values, or the product of all of them, is the least or the greatest of any point.
    """
    return [points[index] for index in _representative_indices(points, count)]


def _representative_indices(points: Sequence[Settings], count: int) -> list[int]:
    """Return the positions of the points that `representative_points` keeps."""
    if not points:
        return []
    names = {name for point in points for name in point}
    measures = [[point.get(name, 0.0) for point in points] for name in names]
    log_products = [sum(math.log(abs(value) + TINY) for value in point.values()) for point in points]
    measures.append(log_products)
    kept = set(evenly_spaced(range(len(points)), count))
    for measure in measures:
        kept.add(measure.index(min(measure)))
        kept.add(measure.index(max(measure)))
    return sorted(kept)


class _Given(NamedTuple):
    """A number that SED-ML gives to an id, and the quantity that it is, such as an amount."""

    number: float
    quantity: Quantity


# A state has what the changes so far have given to each id. An amount stays an amount, whatever happens to the volume.
_State = Mapping[str, _Given]


class ExperimentEvaluator:
    """Works out the values that the changes and scans of SED-ML experiments give one model.

    Attributes:
        unfollowed_targets: The targets of the changes so far that could not be followed, as the keys of a dictionary,
            which keeps their order.
    """

    def __init__(self, model: Model) -> None:
        self._network = model.network
        self._read_mathml = cache(read_mathml)
        self.unfollowed_targets: dict[str, None] = {}

    def settings(self, experiment: Experiment) -> list[Settings]:
        """Return the settings at representative points of an experiment's scans. Without scans there is one point."""
        states = [self._apply_changes({}, experiment.changes, range_values={})]
        for scan in experiment.scans:
            nested = [state for start in states for state in self._scan_states(start, scan)]
            states = self._representative_states(nested, _MAX_NESTED_POINTS)
        return [self._settings_of(state) for state in states]

    def _representative_states(self, states: list[_State], count: int) -> list[_State]:
        """Return the states whose settings are representative points."""
        return [states[index] for index in _representative_indices(list(map(self._settings_of, states)), count)]

    def _scan_states(self, start: _State, scan: Scan) -> list[_State]:
        """Return the states at representative repeats of a scan that begins in the state `start`."""
        listed = max((len(values) for values in scan.ranges.values() if isinstance(values, tuple)), default=0)
        evaluated = min(scan.count, max(listed, _MAX_EVALUATED_REPEATS))
        states = []
        before = start
        for step in range(evaluated):
            repeat = step * (scan.count - 1) // max(evaluated - 1, 1)
            after = self._apply_changes(before, scan.changes, self._range_values(scan, repeat, start))
            states.append(after)
            if not scan.resets:
                before = after
        return self._representative_states(states, _POINTS_PER_SCAN)

    def _range_values(self, scan: Scan, repeat: int, start: _State) -> dict[str, float]:
        """Return the value of each range of a scan at one repeat. A range that has run out stays at its last value.

        A functional range reads the model as it was at the `start` of the scan.
        """
        range_values = {}
        formulas = {}
        for name, values in scan.ranges.items():
            if isinstance(values, Formula):
                formulas[name] = values
            elif isinstance(values, UniformRange):
                range_values[name] = values.value_at(repeat)
            else:
                range_values[name] = values[min(repeat, len(values) - 1)]
        # Functional ranges may read each other in any order, so each round works out those whose inputs are known.
        while formulas:
            tried = {name: self._evaluate(formula, start, range_values) for name, formula in formulas.items()}
            known = {name: value for name, value in tried.items() if not math.isnan(value)}
            if not known:
                break
            range_values |= known
            formulas = {name: formula for name, formula in formulas.items() if name not in known}
        return range_values

    def _apply_changes(self, start: _State, changes: Sequence[Change], range_values: Mapping[str, float]) -> _State:
        """Return the state after some changes, made in order, and record those that cannot be followed."""
        state = dict(start)
        for change in changes:
            target = change.target
            name = target.id_in(self._network)
            number = self._evaluate(change.value, state, range_values)
            if name and has_value(self._network, name) and self._can_be_set(name, number, target.quantity, state):
                state[name] = _Given(number, target.quantity)
            elif target.quantity is not Quantity.LABEL:
                self.unfollowed_targets[name or target.label or "the model's XML"] = None
        return state

    def _can_be_set(self, name: str, number: float, quantity: Quantity, state: _State) -> bool:
        """Return whether a number for some quantity of an id gives that id a finite value."""
        factor = self._quantity_per_value(name, quantity, state)
        return bool(factor) and math.isfinite(number / factor)

    def _evaluate(self, value: float | Formula | None, state: _State, range_values: Mapping[str, float]) -> float:
        """Return the number that the value of a change or a range stands for, or NaN if it cannot be worked out."""
        if value is None:
            return math.nan
        if not isinstance(value, Formula):
            return value
        known = {**range_values, **value.numbers}
        known |= {name: range_values.get(range_id, math.nan) for name, range_id in value.range_ids.items()}
        known |= {name: self._read(reading, state) for name, reading in value.readings.items()}
        expression = self._read_mathml(value.mathml)
        # A comparison would turn an unknown number into a plain "false", so the parts are checked first.
        if expression is None or any(math.isnan(known.get(name, math.nan)) for name in symbols(expression)):
            return math.nan
        if any(operator.startswith("?") or operator in _OPERATORS_OF_A_RUN for operator in operators(expression)):
            return math.nan
        return evaluate(expression, known.__getitem__)

    def _read(self, reading: Reading, state: _State) -> float:
        """Return the number that a variable reads in a model, or NaN if there is none."""
        name = reading.target.id_in(self._network)
        if name is None:
            return math.nan
        if reading.other_changes is not None:
            state = self._apply_changes({}, reading.other_changes, range_values={})
        value = InitialValues(self._network, self._settings_of(state))(name)
        return value * self._quantity_per_value(name, reading.target.quantity, state)

    def _settings_of(self, state: _State) -> Settings:
        """Return the values of a state as formulas read them. One that a volume of zero leaves open is left out."""
        factors = {name: self._quantity_per_value(name, given.quantity, state) for name, given in state.items()}
        return {name: state[name].number / factor for name, factor in factors.items() if 0 < abs(factor) < math.inf}

    def _quantity_per_value(self, name: str, quantity: Quantity, state: _State) -> float:
        """Return the factor from an id's value in formulas to a quantity of it, or NaN if it has no such quantity."""
        if quantity is Quantity.VALUE or (quantity is Quantity.RATE and name in self._network.reactions):
            return 1.0
        species = self._network.species.get(name)
        if species is None:
            return math.nan
        if quantity is Quantity.CONCENTRATION and not species.is_amount:
            return 1.0
        plain = {other: given.number for other, given in state.items() if given.quantity is Quantity.VALUE}
        values = InitialValues(self._network, plain)
        volume = values(species.compartment)
        per_amount = {
            Quantity.AMOUNT: 1.0,
            Quantity.CONCENTRATION: 1 / volume if volume else math.nan,
            Quantity.PARTICLE_NUMBER: molecules_in(species.unit) or math.nan,
        }
        return values.amount_per_value(name) * per_amount.get(quantity, math.nan)
