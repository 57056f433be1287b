"""Works out the values that a SED-ML experiment gives a model, at evenly spaced and extreme points of its scans."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TypeVar

from sbml_bimol.network.arithmetic import evaluate
from sbml_bimol.network.values import InitialValues
from sbml_bimol.numerics import TINY
from sbml_bimol.sbml.mathml import read_mathml
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.variant import has_value
from sbml_bimol.sedml.experiments import Change, Experiment, Formula, Scan, Target

# A scan is represented by this many evenly spaced repeats, besides its extremes. These are its ends, its middle and its
# quarters. It is a rule of thumb: more would find a narrower peak of a response, but nested scans multiply them.
_POINTS_PER_SCAN = 5

# After each level of nested scans, the points are thinned to this many, besides the extremes, so that their number does
# not grow exponentially. It is a rule of thumb, which leaves three levels of five points whole.
_MAX_NESTED_POINTS = 200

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
    return [points[index] for index in sorted(kept)]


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
        points = [self._apply_changes({}, experiment.changes, range_values={})]
        for scan in experiment.scans:
            nested = [point for start in points for point in self._scan_points(start, scan)]
            points = representative_points(nested, _MAX_NESTED_POINTS)
        return points

    def _scan_points(self, start: Settings, scan: Scan) -> list[Settings]:
        """Return the settings at representative repeats of a scan that begins with the settings `start`."""
        lengths = [len(values) for values in scan.ranges.values() if isinstance(values, tuple)]
        points = []
        before = start
        for repeat in range(max(lengths, default=0) or 1):
            after = self._apply_changes(before, scan.changes, self._range_values(scan, repeat, before))
            points.append(after)
            if not scan.resets:
                before = after
        return representative_points(points, _POINTS_PER_SCAN)

    def _range_values(self, scan: Scan, repeat: int, settings: Settings) -> dict[str, float]:
        """Return the value of each range of a scan at one repeat. A range that has run out stays at its last value."""
        range_values = {}
        for name, values in scan.ranges.items():
            if isinstance(values, tuple) and values:
                range_values[name] = values[min(repeat, len(values) - 1)]
        for name, formula in scan.ranges.items():  # Functional ranges come last, as they read the others.
            if isinstance(formula, Formula):
                range_values[name] = self._evaluate(formula, InitialValues(self._network, settings), range_values)
        return range_values

    def _apply_changes(
        self, settings: Settings, changes: Sequence[Change], range_values: Mapping[str, float]
    ) -> Settings:
        """Return a copy of the settings with the changes made in order, and record those that cannot be followed."""
        settings = dict(settings)
        for change in changes:
            target = change.target
            values = InitialValues(self._network, settings)
            attribute_value = self._evaluate(change.value, values, range_values)
            factor = self._attribute_per_value(target, values)
            value = attribute_value / factor if factor else math.nan
            if has_value(self._network, target.id) and math.isfinite(value):
                settings[target.id] = value
            elif target.attribute not in ("name", "metaid"):  # These two have no bearing on a run.
                self.unfollowed_targets[target.id or "the model's XML"] = None
        return settings

    def _evaluate(
        self, value: float | Formula | None, values: InitialValues, range_values: Mapping[str, float]
    ) -> float:
        """Return the number that the value of a change or a range stands for, or NaN if it cannot be worked out."""
        if value is None:
            return math.nan
        if not isinstance(value, Formula):
            return value
        known = {**range_values, **value.numbers}
        for name, target in value.variables.items():
            known[name] = values(target.id) * self._attribute_per_value(target, values)
        expression = self._read_mathml(value.mathml)
        if expression is None:
            return math.nan
        return evaluate(expression, lambda name: known.get(name, math.nan))

    def _attribute_per_value(self, target: Target, values: InitialValues) -> float:
        """Return the factor from a value as formulas read it to the attribute that a target names.

        It differs from 1 only for a species, if one of the two is an amount and the other is a concentration.
        """
        species = self._network.species.get(target.id)
        if species is None or not target.attribute:
            return 1.0
        volume = values(species.compartment) if target.attribute == "initialConcentration" else 1.0
        return values.amount_per_value(target.id) / volume if volume else math.nan
