"""Comparing two models by their ODE trajectories."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Comparison, Curves, Evidence
from sbml_bimol.compare.times import dense_times, significant
from sbml_bimol.engines.ode.switches import state_triggered_events
from sbml_bimol.engines.ode.trajectory import ACCURACIES, Solver, Trajectory
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import OutOfTimeError, UnsupportedError, unless_refused
from sbml_bimol.explore.horizon import rounded_up
from sbml_bimol.explore.pilot_run import explore
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import diagnose
from sbml_bimol.sbml.read.document import Model

_AS_POWERS = (
    "Falling factorials were read as powers, which is their deterministic limit. A simulator that integrates X*(X-1) "
    "as written gives other curves where molecules are few."
)


def gaps(original: np.ndarray, other: np.ndarray, scale: float) -> np.ndarray:
    """As a share of `scale`. A rule that is undefined in both models is no gap; in one alone, it is a huge one."""
    with np.errstate(all="ignore"):
        same = (original == other) | (np.isnan(original) & np.isnan(other))
        return np.where(same, 0.0, np.nan_to_num(np.abs(original - other) / scale, nan=1e300, posinf=1e300))


@dataclass(frozen=True)
class Original:
    trajectory: Trajectory
    rougher: Trajectory  # The same at a looser tolerance.
    scales: dict[str, float]  # What each species' gap is a share of.
    noise: dict[str, float]  # The solver's own error, as such a share.


class DeterministicEngine:
    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._original: Original | None = None
        self._last: tuple[Model, Trajectory, Trajectory] | None = None

    @property
    def _window(self) -> slice:
        return slice(-1, None) if self._reference.stationary else slice(None)

    def original(self) -> Original:
        self._original = self._original or self._solve_original()
        return self._original

    def _solve_original(self) -> Original:
        reference, model = self._reference, self._reference.ode_model
        reference.progress("ODEs", 0.0)
        with _failing("the original"):
            times = dense_times(reference.exploration, reference.t_end or reference.exploration.end or 1.0)
            if reference.size and reference.t_end:
                times = np.union1d(times, significant(reference.times, 12))
            solver = Solver(model, times)
            rough = reference.exploration.trajectory
            with unless_refused():
                rough = solver.run(1e-6, {})
            run, level = solver.run_accurately(rough.peaks)
            second, _ = solver.run_accurately(run.peaks, level + 1)
        largest = max(run.peaks.values(), default=0.0) or 1.0
        floor = ACCURACIES[min(level + 1, len(ACCURACIES) - 1)][1] * largest * 1e-6
        scales = {name: max(peak, floor) if peak else 1e-9 * largest for name, peak in run.peaks.items()}
        noise = {s: float(gaps(run.amounts[s], second.amounts[s], scales[s])[self._window].max()) for s in scales}
        return Original(run, second, scales, noise)

    def _matching_times(self, model: Model, times: np.ndarray) -> np.ndarray:
        """An event that waits for an amount comes a little early or late. These times move with the events."""
        reference = self._reference
        if not state_triggered_events(model.network) or not len(ours := reference.exploration.event_times):
            return times
        theirs = explore(model, float(times[-1])).unless_out_of_time().event_times
        ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
        close = (np.abs(ours - theirs) <= reference.options["tolerance"] * ours) & (ours < times[-1])
        ours, theirs = ours[close], theirs[close]
        knots = [np.concatenate([[0.0], each, times[-1:]]) for each in (ours, theirs)]
        # Further from an event, its delay is an error like any other.
        near = np.zeros(len(times), dtype=bool)
        for moment, delay in zip(ours, np.abs(ours - theirs), strict=True):
            near |= (times >= moment - 2 * delay) & (times <= moment + 20 * delay)
        return np.where(near, significant(np.interp(times, knots[0], knots[1]), 12), times)

    def converted(self, converted: Model) -> tuple[Trajectory, Trajectory]:
        """At the original's times, and at the matching ones."""
        before = self.original().trajectory
        if not self._last or self._last[0] is not converted:
            self._reference.progress("ODEs", 0.5)
            model = self._reference.for_odes(converted)
            with _failing("the converted model"):
                wanted = before.times, self._matching_times(model, before.times)
                times = np.union1d(*wanted)
                run, _ = Solver(model, times).run_accurately(before.peaks)
            self._last = (
                converted,
                run.only(np.searchsorted(times, wanted[0])),
                run.only(np.searchsorted(times, wanted[1])),
            )
        return self._last[1:]

    def unsettled(self) -> str | None:
        """Why the end of the original's run is no steady state, if it is none."""
        original, reference = self.original(), self._reference
        times, amounts = original.trajectory.times, original.trajectory.amounts
        for name in reference.species:
            late = gaps(amounts[name][times >= times[-1] / 2], amounts[name][-1], original.scales[name])
            if late.max() > reference.options["tolerance"] / 10:
                return f"{name} has not settled by t = {times[-1]:g} in the ODE; give --t-end"
        return None

    def compare(self, converted: Model) -> Evidence:
        reference, original = self._reference, self.original()
        if reference.stationary and (reason := self.unsettled()):
            return Evidence("ode", [], shortfall=reason)
        before, noticeable = original.trajectory, reference.options["tolerance"] * reference.limit.size
        visits = before.visits(reference.limit)
        evidence = Evidence(
            "ode",
            [],
            visits=at_the_end(visits) if reference.stationary else visits,
            noticeable={name: noticeable * scale for name, scale in original.scales.items()},
        )
        try:
            after, matched = self.converted(converted)
        except UnsupportedError as error:
            if isinstance(error, OutOfTimeError) or reference.options["method"] != "auto":
                raise
            return replace(evidence, shortfall=error.cause, rates_decide=True)
        comparisons = []
        for name in reference.species:
            one, other, scale = before.amounts[name], after.amounts[name], original.scales[name]
            gap = np.minimum(gaps(one, other, scale), gaps(one, matched.amounts[name], scale))
            at = -1 if reference.stationary else int(gap.argmax())
            distance, moment = float(gap[at]), None if reference.stationary else float(before.times[at])
            bounds = max(distance - 2 * original.noise[name], 0.0), distance + original.noise[name]
            curves = Curves(before.times, one, other)
            comparisons.append(Comparison((name,), moment, distance, *bounds, one[at], other[at], data=curves))
        others = after.visits(reference.system_of(converted, continuous=True))
        weights = visits.weights[self._window]
        fired = [
            weights @ np.nan_to_num(np.abs(v.only(self._window).formulas.table())).sum(axis=1) for v in (visits, others)
        ]
        respelt = reference.ode_model is not reference.model or after.model is not converted
        means = {name: float(weights @ series[self._window] / weights.sum()) for name, series in after.amounts.items()}
        return replace(
            evidence,
            comparisons=comparisons,
            event_ratio=float(fired[1] / fired[0]) if fired[0] > 0 else None,
            mean_amounts=means,
            shortfall="the gap is within the ODE solver's own error of the tolerance",
            diagnostics=[diagnose(Code.FALLING_FACTORIALS_AS_POWERS, _AS_POWERS)] if respelt else [],
            way=rounded_up(done) if reference.stationary and (done := reference.exploration.activity.end) else 0.0,
        )


def at_the_end(visits: VisitedStates) -> VisitedStates:
    """The last state, for as long as the whole run took."""
    return VisitedStates(visits.system, visits.states[-1:], visits.times[-1:], visits.times[-1:])


@contextmanager
def _failing(model: str) -> Iterator[None]:
    with unless_refused() as causes:
        yield
        return
    raise UnsupportedError(f"{model} does not integrate: {causes[0]}")
