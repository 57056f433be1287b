"""The values that a SED-ML experiment gives a model, at enough points of its scans to cover them."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TypeVar

from sbml_bimol.network.arithmetic import evaluate
from sbml_bimol.network.values import InitialValues
from sbml_bimol.sbml.mathml import read_mathml
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.variant import has_value
from sbml_bimol.sedml.experiments import Change, Experiment, Formula, Scan, Target

_POINTS_OF_A_SCAN, _MOST_POINTS = 5, 200

Settings = dict[str, float]
Item = TypeVar("Item")


def evenly(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many, the first and the last among them."""
    return list(items) if len(items) <= most else [items[i * (len(items) - 1) // (most - 1)] for i in range(most)]


def thinned(points: Sequence[Settings], most: int) -> list[Settings]:
    """Some at even steps, and those at which a value, or the product of all, is least or greatest."""
    keys = [[point.get(name, 0.0) for point in points] for name in dict.fromkeys(n for p in points for n in p)]
    keys.append([sum(math.log(abs(value) + 1e-300) for value in point.values()) for point in points])
    extremes = {key.index(pick(key)) for key in keys for pick in (min, max) if key}
    return [points[index] for index in sorted(extremes.union(evenly(range(len(points)), most)))]


class Experiments:
    def __init__(self, model: Model) -> None:
        self._network = model.network
        self._read = cache(read_mathml)
        self.unread: dict[str, None] = {}  # The targets of changes that could not be followed.

    def _per_value(self, target: Target, values: InitialValues) -> float:
        """The factor from a value as formulas read it to the targeted attribute."""
        if (species := self._network.species.get(target.id)) is None or not target.attribute:
            return 1.0
        volume = values(species.compartment) if target.attribute == "initialConcentration" else 1.0
        return values.amount_per_value(target.id) / volume if volume else math.nan

    def _number(self, value: float | Formula | None, values: InitialValues, ranges: Mapping[str, float]) -> float:
        if not isinstance(value, Formula):
            return math.nan if value is None else value
        known = {name: values(target.id) * self._per_value(target, values) for name, target in value.variables.items()}
        known = {**ranges, **value.numbers, **known}
        expr = self._read(value.mathml)
        return math.nan if expr is None else evaluate(expr, lambda name: known.get(name, math.nan))

    def _changed(self, settings: Settings, changes: Sequence[Change], ranges: Mapping[str, float]) -> Settings:
        settings = dict(settings)
        for change in changes:
            target, values = change.target, InitialValues(self._network, settings)
            value = self._number(change.value, values, ranges) / (self._per_value(target, values) or math.nan)
            if has_value(self._network, target.id) and math.isfinite(value):
                settings[target.id] = value
            elif target.attribute not in ("name", "metaid"):
                self.unread[target.id or "the model's XML"] = None
        return settings

    def _scanned(self, start: Settings, scan: Scan) -> list[Settings]:
        points: list[Settings] = []
        for index in range(
            max((len(each) for each in scan.ranges.values() if isinstance(each, tuple)), default=0) or 1
        ):
            settings = start if scan.resets or not points else points[-1]
            ranges = {
                name: each[min(index, len(each) - 1)]
                for name, each in scan.ranges.items()
                if isinstance(each, tuple) and each
            }
            for name, each in scan.ranges.items():
                if isinstance(each, Formula):
                    ranges[name] = self._number(each, InitialValues(self._network, settings), ranges)
            points.append(self._changed(settings, scan.changes, ranges))
        return thinned(points, _POINTS_OF_A_SCAN)

    def settings(self, experiment: Experiment) -> list[Settings]:
        points = [self._changed({}, experiment.changes, {})]
        for scan in experiment.scans:
            points = thinned([each for start in points for each in self._scanned(start, scan)], _MOST_POINTS)
        return points
