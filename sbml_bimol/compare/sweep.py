"""A sweep, which measures the error of a conversion at several values of ε, and fits the order at which it falls."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sbml_bimol.compare.methods.selection import MethodSelector
from sbml_bimol.display import Shown, draw
from sbml_bimol.engines.solver_time import solver_budget
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.log import stage
from sbml_bimol.sbml.read.document import Model

# A distance stands clear of the noise if its lower bound exceeds this share of it. It is a rule of thumb, which trades
# the number of points in the fit against their precision.
_CLEAR_SHARE = 0.25

# From this distance on, the error no longer follows a power of ε, as an ℓ1 distance cannot exceed 2. It is a rule
# of thumb.
_SATURATED_DISTANCE = 0.5


@dataclass(frozen=True)
class SweepPoint:
    """The error at one ε.

    Attributes:
        epsilon: Its value.
        distance: The worst distance; None if the engine gave no result.
        lower: A lower bound on that distance.
        upper: An upper bound on it.
        event_ratio: How many times more reactions the conversion fires.
        note: Why there is no distance.
    """

    epsilon: float
    distance: float | None
    lower: float | None = None
    upper: float | None = None
    event_ratio: float | None = None
    note: str = ""


@dataclass(frozen=True, repr=False)
class Sweep(Shown):
    """What `sweep` found.

    Attributes:
        model: The name of the model's file.
        method: The engine.
        points: From the largest ε down.
        order: The error goes as ε^order. None if fewer than two points stand clear of the noise.
        t_end: The horizon; None at stationarity.
    """

    model: str
    method: str
    points: list[SweepPoint]
    order: float | None
    t_end: float | None = None

    def plot(self) -> Any:
        """Return a `matplotlib` figure of the error against ε, which a notebook shows."""
        return draw(self)


class Measurement(NamedTuple):
    """One point of a sweep, and the method that measured it, which is "none" if no method could."""

    point: SweepPoint
    method: str


def measure_point(selector: MethodSelector, converted: Model, epsilon: float) -> Measurement:
    """Measure the distance between the original and its conversion at this ε, within a time budget of its own.

    If the comparison raises an `UnsupportedError`, the point has no distance, and its note gives the cause.
    """
    budget = selector.reference.options["budget"]
    try:
        with solver_budget(budget), stage(f"measuring epsilon {epsilon:g}"):
            evidence = selector.gather_evidence(converted, time.monotonic() + budget, stop_at_verdict=False).evidence
    except UnsupportedError as error:
        return Measurement(SweepPoint(epsilon=epsilon, distance=None, note=error.cause), "none")
    worst = evidence.worst()
    point = SweepPoint(
        epsilon=epsilon,
        distance=worst.distance,
        lower=worst.lower,
        upper=worst.upper,
        event_ratio=evidence.event_ratio,
        note="" if evidence.comparisons else evidence.why_undecided or "",
    )
    return Measurement(point, evidence.method)


def fitted_order(points: Sequence[SweepPoint]) -> float | None:
    """Return the slope of the distance against ε on log-log axes, or None if fewer than two values of ε can be used.

    Points that are lost in noise are left out. So are those whose distance saturates, if two others remain.
    """
    clear = [
        (point.epsilon, point.distance)
        for point in points
        if point.distance and (point.lower or 0.0) > point.distance * _CLEAR_SHARE
    ]
    unsaturated = [(epsilon, distance) for epsilon, distance in clear if distance < _SATURATED_DISTANCE]
    fitted = unsaturated if len(unsaturated) > 1 else clear
    if len({epsilon for epsilon, _ in fitted}) < 2:
        return None
    log_epsilons, log_distances = np.log(fitted).T
    slope, _ = np.polyfit(log_epsilons, log_distances, 1)
    return float(slope)
