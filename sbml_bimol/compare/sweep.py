"""How the error falls with ε."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbml_bimol.compare.methods.selection import MethodSelector
from sbml_bimol.display import Plotted
from sbml_bimol.engines.solver_time import solver_budget
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.log import stage
from sbml_bimol.sbml.read.document import Model


@dataclass(frozen=True)
class SweepPoint:
    """The error at one ε.

    Attributes:
        epsilon: Its value.
        distance: The worst distance; None if the engine gave no result.
        lower: A bound on it.
        upper: Likewise.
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
class Sweep(Plotted):
    """What `sweep` found.

    Attributes:
        model: The name of the model's file.
        method: The engine.
        points: From the largest ε down.
        order: The error goes as ε^order. None if fewer than two points stand clear of the noise.
    """

    model: str
    method: str
    points: list[SweepPoint]
    order: float | None


def measure(engines: MethodSelector, converted: Model, epsilon: float) -> tuple[SweepPoint, str]:
    """Also the engine that measured it."""
    budget = engines.reference.options["budget"]
    try:
        with solver_budget(budget), stage(f"measuring epsilon {epsilon:g}"):
            evidence, _ = engines.gather(converted, time.monotonic() + budget, stop_at_verdict=False)
    except UnsupportedError as error:
        return SweepPoint(epsilon, None, note=error.cause), "none"
    note = "" if evidence.comparisons else evidence.shortfall or ""
    return SweepPoint(epsilon, *evidence.worst(), evidence.event_ratio, note), evidence.method


def fitted_order(points: Sequence[SweepPoint]) -> float | None:
    """The slope on log-log axes. Points lost in noise, or so large that they saturate, are left out if they can be."""
    clear = [(p.epsilon, p.distance) for p in points if p.distance and (p.lower or 0.0) > p.distance / 4]
    small = [point for point in clear if point[1] < 0.5]
    used = small if len(small) > 1 else clear
    if len({epsilon for epsilon, _ in used}) < 2:
        return None
    logs = np.log(used)
    return float(np.polyfit(logs[:, 0], logs[:, 1], 1)[0])
