"""The comparison of two models by their ODE trajectories."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sbml_bimol.compare.evidence import Evidence
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Comparison, Curves
from sbml_bimol.compare.times import TIME_DIGITS, ode_times, round_to_digits
from sbml_bimol.engines.ode.switches import state_triggered_events
from sbml_bimol.engines.ode.trajectory import ACCURACIES, Trajectory, TrajectorySolver
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import OutOfTimeError, UnsupportedError, unless_refused
from sbml_bimol.explore.horizon import rounded_up
from sbml_bimol.explore.pilot_run import explore
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import diagnose
from sbml_bimol.numerics import HUGE
from sbml_bimol.sbml.read.document import Model

# A first run at this relative tolerance finds the peaks, from which the accurate runs take their absolute tolerances.
# It is libRoadRunner's default.
_ROUGH_TOLERANCE = 1e-6

# A gap is a share of the species' peak, but the solver's noise must not count as a gap where that peak is tiny. So the
# peak is taken to be at least this share of the smallest one that the solver was asked to resolve. A species that stays
# at zero is given the second share of the largest peak. Both are rules of thumb: larger values would hide real gaps.
_LEAST_SHARE_OF_RESOLVED_PEAK = 1e-6
_ABSENT_SHARE_OF_LARGEST_PEAK = 1e-9

# The lower bound is this many times the original's solver error below the gap. It is a rule of thumb, which allows as
# much again for the converted model, whose solver error is not measured.
_SOLVER_ERRORS_BELOW_GAP = 2

# Times are matched from so many of an event's delays before it to so many after it. Both are rules of thumb: a wider
# window forgives more of a fast transient that the event starts, but also more of a real error.
_DELAYS_BEFORE_EVENT = 2
_DELAYS_AFTER_EVENT = 20

# A species has settled if it moves by less than the tolerance over this, in the second half of the run. It is a rule of
# thumb, which keeps what is left of the transient small beside the tolerance.
_TOLERANCE_OVER_SETTLED_MOTION = 10

_AS_POWERS = (
    "Falling factorials were read as powers, which is their deterministic limit. A simulator that integrates X*(X-1) "
    "as written gives other curves where molecules are few."
)


def relative_gaps(original: np.ndarray, other: np.ndarray, scale: float) -> np.ndarray:
    """Return the absolute differences between two series, as shares of `scale`.

    A value that is undefined in both series is no gap. If it is undefined in one alone, the gap is huge.
    """
    with np.errstate(all="ignore"):
        is_same = (original == other) | (np.isnan(original) & np.isnan(other))
        return np.where(is_same, 0.0, np.nan_to_num(np.abs(original - other) / scale, nan=HUGE, posinf=HUGE))


@dataclass(frozen=True)
class OriginalSolution:
    """The ODE solution of the original, with an estimate of its own error.

    Attributes:
        trajectory: The solution at the tightest tolerances that the solver managed.
        rougher: The same at the next looser tolerances.
        scales: For each species, the amount of which its gaps are shares. That is its peak, unless the peak is tiny.
        solver_errors: For each species, the solver's own error: the largest gap between the two solutions.
    """

    trajectory: Trajectory
    rougher: Trajectory
    scales: dict[str, float]
    solver_errors: dict[str, float]


class ConvertedSolution(NamedTuple):
    """The ODE solution of a converted model, with a row for each time of the original's solution.

    Attributes:
        at_same_times: The solution at the original's times.
        at_matching_times: The solution at times that are shifted, near each event, by that event's delay.
    """

    at_same_times: Trajectory
    at_matching_times: Trajectory


class OdeEngine:
    """Compares the ODEs of conversions with the original's. It caches that solution and the latest conversion's."""

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._original: OriginalSolution | None = None
        self._latest: tuple[Model, ConvertedSolution] | None = None

    def compare(self, converted: Model) -> Evidence:
        """Return the worst gap of each species, or at stationarity its final gap.

        If the converted model does not integrate under the method "auto", the evidence leaves it to the rate check. Any
        other failure to integrate is raised. At stationarity, an original that has not settled gives no comparisons.
        """
        reference = self._reference
        original = self.original_solution()
        if reference.stationary and (reason := self._why_not_settled()):
            return Evidence(method="ode", comparisons=[], why_undecided=reason)
        visits = original.trajectory.visits(reference.ode_system)
        noticeable_share = reference.options["tolerance"] * reference.ode_system.size
        evidence = Evidence(
            method="ode",
            comparisons=[],
            visits=final_state_only(visits) if reference.stationary else visits,
            noticeable={name: noticeable_share * scale for name, scale in original.scales.items()},
        )
        try:
            solution = self.converted_solution(converted)
        except UnsupportedError as error:
            if isinstance(error, OutOfTimeError) or reference.options["method"] != "auto":
                raise
            return replace(evidence, why_undecided=error.cause, rates_decide=True)
        trajectory = solution.at_same_times
        converted_visits = trajectory.visits(reference.system_of(converted, continuous=True))
        was_respelled = reference.ode_model is not reference.model or trajectory.model is not converted
        return replace(
            evidence,
            comparisons=[self._compare_species(name, solution) for name in reference.species],
            event_ratio=self._firing_ratio(visits, converted_visits),
            mean_amounts=self._mean_amounts(trajectory, visits),
            why_undecided="the gap is within the ODE solver's own error of the tolerance",
            diagnostics=[diagnose(Code.FALLING_FACTORIALS_AS_POWERS, _AS_POWERS)] if was_respelled else [],
            transient_time=self._transient_time(),
        )

    def original_solution(self) -> OriginalSolution:
        """Return the solution of the original, which is solved on the first call.

        Raise `UnsupportedError` if it does not integrate.
        """
        if self._original is None:
            self._original = self._solve_original()
        return self._original

    def converted_solution(self, converted: Model) -> ConvertedSolution:
        """Return the solution of a converted model, which is solved unless it was the latest one.

        Raise `UnsupportedError` if either model does not integrate.
        """
        original = self.original_solution().trajectory
        if self._latest is None or self._latest[0] is not converted:
            self._latest = converted, self._solve_converted(converted, original)
        return self._latest[1]

    @property
    def _compared_rows(self) -> slice:
        """The rows of a trajectory that are compared: the last one at stationarity, and otherwise all."""
        return slice(-1, None) if self._reference.stationary else slice(None)

    def _solve_original(self) -> OriginalSolution:
        """Solve the original at two tolerances, whose difference estimates the solver's error."""
        reference = self._reference
        model = reference.ode_model
        reference.progress("ODEs", 0.0)
        with _naming_failure("the original"):
            times = ode_times(reference.exploration, reference.t_end or reference.exploration.end or 1.0)
            if reference.size and reference.t_end:  # Gaussian marginals need the solution at their own times.
                times = np.union1d(times, round_to_digits(reference.times, TIME_DIGITS))
            solver = TrajectorySolver(model, times)
            rough = reference.exploration.trajectory
            with unless_refused():
                rough = solver.run(_ROUGH_TOLERANCE, {})
            accurate, level = solver.run_accurately(rough.peaks)
            rougher, _ = solver.run_accurately(accurate.peaks, level + 1)
        scales = _gap_scales(accurate.peaks, level + 1)
        solver_errors = {
            name: float(relative_gaps(accurate.amounts[name], rougher.amounts[name], scale)[self._compared_rows].max())
            for name, scale in scales.items()
        }
        return OriginalSolution(trajectory=accurate, rougher=rougher, scales=scales, solver_errors=solver_errors)

    def _solve_converted(self, converted: Model, original: Trajectory) -> ConvertedSolution:
        """Solve a converted model in one run, at both the original's times and the matching ones."""
        self._reference.progress("ODEs", 0.5)
        model = self._reference.for_odes(converted)
        with _naming_failure("the converted model"):
            matching_times = self._matching_times(model, original.times)
            all_times = np.union1d(original.times, matching_times)
            trajectory, _ = TrajectorySolver(model, all_times).run_accurately(self._amounts_to_resolve(original))
        return ConvertedSolution(
            at_same_times=trajectory.only(np.searchsorted(all_times, original.times)),
            at_matching_times=trajectory.only(np.searchsorted(all_times, matching_times)),
        )

    def _amounts_to_resolve(self, original: Trajectory) -> dict[str, float]:
        """Return the amounts by which a converted model's absolute tolerances go, which as a rule are the peaks.

        The solver follows the original's rate rules down to tiny values. Reactions that stand for them must be followed
        as closely, or growth from a small seed would show a gap that is only the solver's.
        """
        ruled = [name for name in self._reference.reacting_rules if name in original.peaks]
        seed = min(filter(None, (abs(original.amounts[name][0]) for name in ruled)), default=math.inf)
        return original.peaks | {name: min(original.peaks[name], float(seed)) for name in ruled}

    def _matching_times(self, converted: Model, times: np.ndarray) -> np.ndarray:
        """Return, for each of the original's times, the time in the converted model that corresponds to it.

        An event that waits for an amount comes a little early or late in the converted model. If its time is within
        the tolerance, the times close to it move with it. Further from an event, its delay is an error like any other.
        """
        reference = self._reference
        if not state_triggered_events(converted.network) or len(reference.exploration.event_times) == 0:
            return times
        end = times[-1]
        converted_events = explore(converted, float(end)).unless_out_of_time().event_times
        original_events = reference.exploration.event_times[: len(converted_events)]
        converted_events = converted_events[: len(original_events)]
        delays = np.abs(original_events - converted_events)
        is_matched = (delays <= reference.options["tolerance"] * original_events) & (original_events < end)

        is_near_event = np.zeros(len(times), dtype=bool)
        for event, delay in zip(original_events[is_matched], delays[is_matched], strict=True):
            first = event - _DELAYS_BEFORE_EVENT * delay
            last = event + _DELAYS_AFTER_EVENT * delay
            is_near_event |= (times >= first) & (times <= last)
        original_knots = np.concatenate([[0.0], original_events[is_matched], [end]])
        converted_knots = np.concatenate([[0.0], converted_events[is_matched], [end]])
        shifted = round_to_digits(np.interp(times, original_knots, converted_knots), TIME_DIGITS)
        return np.where(is_near_event, shifted, times)

    def _why_not_settled(self) -> str | None:
        """Return why the end of the original's run is no steady state, or None if it is one."""
        original = self.original_solution()
        times = original.trajectory.times
        for name in self._reference.species:
            amounts = original.trajectory.amounts[name]
            late_motion = relative_gaps(amounts[times >= times[-1] / 2], amounts[-1], original.scales[name])
            if late_motion.max() > self._reference.options["tolerance"] / _TOLERANCE_OVER_SETTLED_MOTION:
                return f"{name} has not settled by t = {times[-1]:g} in the ODE; give --t-end"
        return None

    def _compare_species(self, name: str, solution: ConvertedSolution) -> Comparison:
        """Return the worst gap of one species, or at stationarity its final gap.

        Near an event, the smaller of the gaps at the same time and at the matching time counts.
        """
        original = self.original_solution()
        times = original.trajectory.times
        original_amounts = original.trajectory.amounts[name]
        converted_amounts = solution.at_same_times.amounts[name]
        gaps = np.minimum(
            relative_gaps(original_amounts, converted_amounts, original.scales[name]),
            relative_gaps(original_amounts, solution.at_matching_times.amounts[name], original.scales[name]),
        )
        row = -1 if self._reference.stationary else int(gaps.argmax())
        distance = float(gaps[row])
        return Comparison(
            species=(name,),
            time=None if self._reference.stationary else float(times[row]),
            distance=distance,
            lower=max(distance - _SOLVER_ERRORS_BELOW_GAP * original.solver_errors[name], 0.0),
            upper=distance + original.solver_errors[name],
            mean_original=original_amounts[row],
            mean_converted=converted_amounts[row],
            data=Curves(times=times, original=original_amounts, converted=converted_amounts),
        )

    def _firing_ratio(self, original: VisitedStates, converted: VisitedStates) -> float | None:
        """Return the converted model's total unsigned flux over the original's, or None if the original has none."""
        rows = self._compared_rows

        def total_flux(visits: VisitedStates) -> float:
            fluxes = np.nan_to_num(np.abs(visits.only(rows).formulas.table()))
            return float(original.weights[rows] @ fluxes.sum(axis=1))

        original_flux = total_flux(original)
        return total_flux(converted) / original_flux if original_flux > 0 else None

    def _mean_amounts(self, trajectory: Trajectory, visits: VisitedStates) -> dict[str, float]:
        """Return the time average of each species over the compared rows, whose durations `visits` has."""
        rows = self._compared_rows
        weights = visits.weights[rows]
        return {name: float(weights @ series[rows] / weights.sum()) for name, series in trajectory.amounts.items()}

    def _transient_time(self) -> float:
        """Return a time that covers the way to the steady state. It is 0 over a horizon, or if nothing moves."""
        if not self._reference.stationary:
            return 0.0
        end = self._reference.exploration.activity.end
        return rounded_up(end) if end else 0.0


def final_state_only(visits: VisitedStates) -> VisitedStates:
    """Return the last state alone, weighted as if it had lasted for the whole run."""
    end = visits.times[-1:]
    return VisitedStates(system=visits.system, states=visits.states[-1:], times=end, weights=end)


def _gap_scales(peaks: dict[str, float], level: int) -> dict[str, float]:
    """Return, for each species, the amount of which its gaps are shares, after a run at this level of `ACCURACIES`.

    That is its peak, raised to a floor if it is tiny or zero.
    """
    largest = max(peaks.values(), default=0.0) or 1.0
    _, resolved_share = ACCURACIES[min(level, len(ACCURACIES) - 1)]
    least = resolved_share * largest * _LEAST_SHARE_OF_RESOLVED_PEAK
    return {name: max(peak, least) if peak else _ABSENT_SHARE_OF_LARGEST_PEAK * largest for name, peak in peaks.items()}


@contextmanager
def _naming_failure(which_model: str) -> Iterator[None]:
    """Make a solver's refusal within the block say which model does not integrate."""
    with unless_refused() as causes:
        yield
        return
    raise UnsupportedError(f"{which_model} does not integrate: {causes[0]}")
