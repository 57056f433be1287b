"""Comparing two models by their ODE trajectories."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Comparison, Curves, Evidence
from sbml_bimol.engines.ode.integrator import Integrator, along
from sbml_bimol.engines.ode.pilot import amount_of, run_pilot
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.kinetics.directions import directions
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import symbols
from sbml_bimol.sbml.document import Model
from sbml_bimol.sbml.respell import respelled

_POINTS, _EARLY_POINTS, _PIECE = 2001, 60, 200
_GRACE_SECONDS = 15.0  # ODEs are the last resort, so they get this long even if the budget is spent.
EVEN = np.r_[0, _EARLY_POINTS + 1 : _EARLY_POINTS + _POINTS]  # Where the even times are among all.
_STEPS = 20_000
# Tried in turn: the relative tolerance, and the smallest peak that is resolved, as a share of the largest.
_ACCURACIES = ((1e-9, 1e-22), (1e-8, 1e-14), (1e-7, 1e-10), (1e-6, 1e-6))


@dataclass(frozen=True)
class _Run:
    amounts: dict[str, np.ndarray]
    event_rate: float


class _Solver:
    def __init__(self, model: Model, times: np.ndarray, deadline: float) -> None:
        self.model, self.times, self._deadline = model, times, deadline
        self._integrator = Integrator(model.text, model.network)
        network = model.network
        self._amounts = {name: amount_of(model, name) for name in network.species}
        self._rates = [
            lower(rate) for r in network.reactions.values() if r.law for rate in directions(r, r.law, network)
        ]
        read = (name for expr in (*self._amounts.values(), *self._rates) for name in symbols(expr))
        self._names = [n for n in dict.fromkeys(read) if n in network.varying or n in network.species]

    def run(self, relative: float, absolute: dict[str, float]) -> _Run:
        self._integrator.start(relative, absolute, _STEPS)
        pieces = []
        for start in range(0, len(self.times) - 1, _PIECE):  # In pieces, so that the clock and Ctrl-C get a look in.
            if time.monotonic() > self._deadline:
                raise UnsupportedError("the time budget ended; raise --budget")
            pieces.append(self._integrator.advance(self.times[start : start + _PIECE + 1], self._names))
        columns = {name: np.concatenate([pieces[0][name][:1], *(p[name][1:] for p in pieces)]) for name in pieces[0]}
        series = partial(along, columns=columns, constant=self.model.values)
        amounts = {name: series(expr) for name, expr in self._amounts.items()}
        if broken := [name for name in sorted(self.model.network.free_species) if not np.isfinite(amounts[name]).all()]:
            raise UnsupportedError(f"the ODE solution of {broken[0]} is not a finite number")
        return _Run(amounts, float(sum(np.nan_to_num(np.abs(series(rate)))[EVEN].mean() for rate in self._rates)))

    def run_accurately(self, peaks: dict[str, float], first: int = 0) -> tuple[_Run, int]:
        """With the tightest tolerances that the solver gets through with, and which those were."""
        largest = max(peaks.values(), default=0.0) or 1.0
        for level, (relative, floor) in list(enumerate(_ACCURACIES))[first:]:
            sizes = {name: max(peak, floor * largest) if peak else 1e-6 * largest for name, peak in peaks.items()}
            # A complex holds a small share of its parts, and its relative error goes straight into the flux.
            sizes |= {name: 1e-6 * min(sizes.values(), default=1.0) for name in self._amounts if name not in peaks}
            try:
                return self.run(relative, {name: 1e-3 * relative * size for name, size in sizes.items()}), level
            except UnsupportedError:
                continue
        return self.run(1e-6, {}), len(_ACCURACIES)


def _peaks(run: _Run) -> dict[str, float]:
    return {name: float(np.nan_to_num(np.abs(series), posinf=0.0).max()) for name, series in run.amounts.items()}


def gaps(original: np.ndarray, other: np.ndarray, scale: float) -> np.ndarray:
    """As a share of `scale`. A rule that is undefined in both models is no gap; in one alone, it is a huge one."""
    with np.errstate(all="ignore"):
        same = (original == other) | (np.isnan(original) & np.isnan(other))
        return np.where(same, 0.0, np.nan_to_num(np.abs(original - other) / scale, nan=1e300, posinf=1e300))


class DeterministicEngine:
    def __init__(self, reference: Reference) -> None:
        self._reference, self._deadline = reference, math.inf
        # X*(X-1) and X*X have the same deterministic limit, and only that limit carries over to a chain.
        self._model = reference.model if reference.options["literal"] else respelled(reference.model, falling=False)

    @cached_property
    def times(self) -> np.ndarray:
        model, t_end = self._model, self._reference.t_end
        if t_end is None:
            t_end = run_pilot(model, [amount_of(model, name) for name in model.network.species], None).reached
        even = np.linspace(0, t_end or 1.0, _POINTS)
        # Fast reactions can be over before the first even time.
        return np.union1d(even, np.geomspace(even[1] * 1e-6, even[1], _EARLY_POINTS, endpoint=False))

    @cached_property
    def original(self) -> tuple[_Run, dict[str, float], dict[str, float]]:
        """The original's run, the scale of each species, and the solver's own error as a share of that."""
        try:
            solver = _Solver(self._model, self.times, self._deadline)
            rough = None
            with suppress(UnsupportedError):
                rough = solver.run(1e-6, {})
            amounts = {name: np.nan_to_num(self._model.values.amount(name)) for name in self._model.network.species}
            run, level = solver.run_accurately(_peaks(rough) if rough else amounts)
            peaks = _peaks(run)
            second, _ = solver.run_accurately(peaks, level + 1)
        except UnsupportedError as error:
            raise UnsupportedError(f"the original does not integrate: {error.cause}") from None
        largest = max(peaks.values(), default=0.0) or 1.0
        floor = _ACCURACIES[min(level + 1, len(_ACCURACIES) - 1)][1] * largest * 1e-6
        scales = {name: max(peak, floor) if peak else 1e-9 * largest for name, peak in peaks.items()}
        window = self._window
        noise = {s: float(gaps(run.amounts[s], second.amounts[s], scales[s])[window].max()) for s in scales}
        return run, scales, noise

    @property
    def _window(self) -> slice:
        return slice(-1, None) if self._reference.t_end is None else slice(None)

    def compare(self, converted: Model, deadline: float) -> Evidence:
        reference, self._deadline = self._reference, max(deadline, time.monotonic() + _GRACE_SECONDS)
        reference.progress("ODEs", 0.0)
        before, scales, noise = self.original
        if reference.t_end is None:
            late = {
                name: gaps(series[-_POINTS // 2 :], series[-1], scales[name]) for name, series in before.amounts.items()
            }
            if moving := [name for name in reference.species if late[name].max() > reference.options["tolerance"] / 10]:
                reason = f"{moving[0]} has not settled by t = {self.times[-1]:g} in the ODE; give --t-end"
                return Evidence("ode", [], shortfall=reason)
        reference.progress("ODEs", 0.5)
        model = converted if reference.options["literal"] else respelled(converted, falling=False)
        try:
            after, _ = _Solver(model, self.times, self._deadline).run_accurately(_peaks(before))
        except UnsupportedError as error:
            raise UnsupportedError(f"the converted model does not integrate: {error.cause}") from None
        comparisons = []
        for name in reference.species:
            one, other = before.amounts[name], after.amounts[name]
            gap = gaps(one, other, scales[name])
            at = -1 if reference.t_end is None else int(gap.argmax())
            distance, moment = float(gap[at]), None if reference.t_end is None else float(self.times[at])
            bounds = max(distance - 2 * noise[name], 0.0), distance + noise[name]
            curves = Curves(self.times, one, other)
            comparisons.append(Comparison((name,), moment, distance, *bounds, one[at], other[at], data=curves))
        respelt = self._model is not reference.model or model is not converted
        return Evidence(
            "ode",
            comparisons,
            after.event_rate / before.event_rate if before.event_rate > 0 else None,
            {name: float(series[EVEN][self._window].mean()) for name, series in after.amounts.items()},
            shortfall="the gap is within the ODE solver's own error of the tolerance",
            notes=["Falling factorials were read as powers, which is their deterministic limit."] * respelt,
        )
