"""Comparing two models by Gaussian marginals, as far as exact runs of the original bear those out.

To widen bounds is to lower the lower one and raise the upper one. A `deadline` is a value of `time.monotonic()`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sbml_bimol.compare.evidence import Evidence, RateReport
from sbml_bimol.compare.methods.bounds import LARGEST_DISTANCE
from sbml_bimol.compare.methods.gaussian.goodness_of_fit import contradicts_gaussian
from sbml_bimol.compare.methods.gaussian.marginals import GaussianMarginals, standard_deviation
from sbml_bimol.compare.methods.gaussian.solve import compared_rows, discontinuity_times, solve_marginals
from sbml_bimol.compare.methods.odes import OdeEngine, final_state_only
from sbml_bimol.compare.methods.sampling.exact_runs import affordable_runs, sampled_amounts, sampled_times
from sbml_bimol.compare.methods.sampling.mixing import far_states
from sbml_bimol.compare.methods.sampling.original_runs import OriginalRuns
from sbml_bimol.compare.rates.check import check_rates
from sbml_bimol.compare.result import Comparison
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import OutOfTimeError, UnsupportedError
from sbml_bimol.explore.horizon import rounded_up
from sbml_bimol.log import stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import format_percent

# The work that solving for the Gaussians may take, in seconds as an `Allowance` counts them. It is a rule of thumb,
# and a third of the default budget.
_MOST_WORK = 20.0
# This is taken off every lower bound, as Gaussians cannot vouch for a smaller distance. It is a rule of thumb.
_UNRESOLVED_DISTANCE = 1e-3
# What the discreteness of molecules adds to a distance is of the order of the rates' error, and no Gaussian shows it.
# So the bounds are widened by that error, up to the tolerance over this number. It is a rule of thumb.
_DISCRETENESS_DIVISOR = 10
# A rate's errors in exact runs and along the ODE agree if the larger is at most this many times the smaller, plus the
# tolerance over the second number. Both are rules of thumb.
_LARGEST_ERROR_RATIO, _ERROR_GAP_DIVISOR = 1.5, 5
# A marginal has settled once its mean and its standard deviation together stay within this share of the final standard
# deviation of their final values. It is a rule of thumb.
_SETTLED_SHARE = 0.02
# At stationarity, exact runs last this many settling times, so that their second half has settled with time to spare.
_SETTLING_TIMES_PER_RUN = 3
# A time within this share of a discontinuity's time is taken to be at it. It allows for the rounding of such times.
_SAME_TIME = 1e-8


class _RateErrors(NamedTuple):
    """The relative error of one reaction's rate, at the states of exact runs and along the ODE."""

    reaction: str
    in_runs: float
    along_ode: float


class _Confirmation(NamedTuple):
    """What exact runs of the original add to a comparison by Gaussians.

    Attributes:
        note: Whether the runs bear the Gaussians out, or could not be made.
        rates: The rate check to report.
        margin: The distance by which the bounds are widened, as the runs show other rate errors than the ODE.
    """

    note: Diagnostic
    rates: RateReport
    margin: float


def _paired_errors(in_runs: RateReport, along_ode: RateReport) -> list[_RateErrors]:
    """Return the errors in exact runs and along the ODE of each check that fired in the runs. Unknown ones are 0."""
    ode_errors = {(check.id, check.kind): check.error or 0.0 for check in along_ode.checks}
    return [
        _RateErrors(
            reaction=check.id, in_runs=check.error or 0.0, along_ode=ode_errors.get((check.id, check.kind), 0.0)
        )
        for check in in_runs.checks
        if check.fired
    ]


def _settling_time(times: np.ndarray, marginals: GaussianMarginals) -> float:
    """Return the time from which the original's marginals stay at their final values.

    Raise `UnsupportedError` unless that is in the first half of the `times`, since they may still be moving otherwise.
    """
    deviations = standard_deviation(marginals.variance)
    gaps = np.abs(marginals.mean - marginals.mean[-1]) + np.abs(deviations - deviations[-1])
    unsettled_rows = np.flatnonzero((gaps > _SETTLED_SHARE * deviations[-1]).any(axis=1))
    settling_time = float(times[min(unsettled_rows.max(initial=0) + 1, len(times) - 1)])
    if settling_time > times[-1] / 2:
        raise UnsupportedError("the Gaussian marginals do not settle; give --t-end")
    return settling_time


class GaussianEngine:
    """Compares converted models with one original by the linear noise approximation, and tests it by exact runs."""

    def __init__(self, original: OriginalRuns, odes: OdeEngine) -> None:
        self._reference = original.reference
        self._original = original
        self._odes = odes
        self._runs: VisitedStates | None = None

    def compare(self, converted: Model, deadline: float) -> Evidence:
        """Compare a converted model with the original. Raise `UnsupportedError` where Gaussians would mislead.

        If no exact runs can be made and the file does not itself count molecules, the Gaussians are used untested, with
        a note.
        """
        reference = self._reference
        if reference.options["joint"]:
            raise UnsupportedError("Gaussian marginals are of one species each, so they cannot be joint")
        if self._file_counts_molecules:
            reference.system.require_exact()  # Such a model is never decided without exact runs.
        path, marginals = solve_marginals(reference, self._odes, converted, Allowance(deadline, _MOST_WORK))
        visits = self._odes.original_solution().trajectory.visits(reference.ode_system)
        if reference.stationary:
            settling_time = _settling_time(path.times, marginals)
            marginals = marginals.only(np.array([-1]))
            visits = final_state_only(visits)
        else:
            settling_time = 0.0
            marginals = marginals.only(compared_rows(path, reference))
        ode_rates = self._check_rates(converted, visits)
        discreteness_margin = min(ode_rates.largest_error(), reference.options["tolerance"] / _DISCRETENESS_DIVISOR)

        try:
            runs = self._exact_runs(path, reference.t_end or _SETTLING_TIMES_PER_RUN * settling_time, deadline)
        except UnsupportedError as error:
            if self._file_counts_molecules or isinstance(error, OutOfTimeError):
                raise
            note = diagnose(
                Code.GAUSSIANS_UNTESTED, f"No exact runs could put the Gaussians to the test: {error.cause}."
            )
            confirmation = _Confirmation(note=note, rates=ode_rates, margin=0.0)
        else:
            confirmation = self._confirm(converted, marginals, ode_rates, runs)
        return Evidence(
            method="lna",
            comparisons=self._comparisons(marginals, discreteness_margin + confirmation.margin),
            why_undecided="the Gaussian approximation cannot tell",
            diagnostics=[confirmation.note],
            visits=visits,
            noticeable=reference.noticeable,
            rates=confirmation.rates,
            transient_time=rounded_up(settling_time) if settling_time else 0.0,
        )

    @property
    def _file_counts_molecules(self) -> bool:
        """Whether the file itself says how many molecules there are."""
        size = self._reference.size
        assert size
        return size.is_as_written(self._reference.model)

    def _comparisons(self, marginals: GaussianMarginals, margin: float) -> list[Comparison]:
        """Return the comparison of each species at each compared time, with its bounds widened by `margin`.

        Each lower bound also loses `_UNRESOLVED_DISTANCE`. The bounds stay between 0 and 2.
        """
        reference = self._reference
        lower = np.maximum(marginals.lower - margin - _UNRESOLVED_DISTANCE, 0.0)
        upper = np.minimum(marginals.upper + margin, LARGEST_DISTANCE)
        times = [None] if reference.stationary else reference.times.tolist()
        return [
            marginals.comparison(name, time, (row, column), lower=lower, upper=upper)
            for row, time in enumerate(times)
            for column, name in enumerate(reference.species)
        ]

    def _check_rates(self, converted: Model, visits: VisitedStates, scale: float = 1.0) -> RateReport:
        """Return the rate check at some states of the original, or of a copy that is `scale` times as large."""
        reference = self._reference
        noticeable = {name: least * scale for name, least in reference.noticeable.items()}
        with stage("checking the rates"):
            return check_rates(reference.model, converted, visits, reference.options["literal"], noticeable)

    def _exact_runs(self, path: VisitedStates, end: float, deadline: float) -> VisitedStates:
        """Return a few exact runs of the original, or of a smaller copy, up to time `end`. They are made only once.

        Later calls return the same runs, whatever their `end`.
        """
        reference = self._reference
        if not reference.stationary and not self._original.is_beyond_sampling:
            return self._original.visits(deadline, limited=True)
        if self._runs is None:
            # At stationarity, runs from the initial state alone would miss another mode.
            starts = (
                far_states(reference.system.require_exact(), typical=path.states[-1]) if reference.stationary else None
            )
            self._runs = affordable_runs(reference, end, deadline, starts)
        return self._runs

    def _scale_of(self, runs: VisitedStates) -> float:
        """Return the size of the system that some runs are of, as a share of the original's."""
        return runs.system.size / self._reference.system.size

    def _confirm(
        self, converted: Model, marginals: GaussianMarginals, ode_rates: RateReport, runs: VisitedStates
    ) -> _Confirmation:
        """Test the Gaussians and the rate check along the ODE by exact runs. Raise `UnsupportedError` if they fail."""
        self._require_gaussian_runs(marginals, runs)
        scale = self._scale_of(runs)
        visits = runs
        if self._reference.stationary:  # The transient from the far states is no part of the question.
            visits = runs.only(runs.times > runs.times.max() / 2)
        run_rates = self._check_rates(converted, visits, scale)
        errors = _paired_errors(run_rates, ode_rates)
        self._require_similar_errors(errors)

        run_count = len(runs.times) // len(sampled_times(runs))
        smaller = ", at a smaller size," if scale < 1 else ""
        message = f"{run_count} exact runs of the original{smaller} bear the Gaussians out."
        are_runs_of_file = self._file_counts_molecules and scale == 1
        return _Confirmation(
            note=diagnose(Code.GAUSSIANS_CONFIRMED, message),
            rates=replace(ode_rates, checks=run_rates.checks) if are_runs_of_file else ode_rates,
            margin=max((abs(error.in_runs - error.along_ode) for error in errors), default=0.0),
        )

    def _require_gaussian_runs(self, marginals: GaussianMarginals, runs: VisitedStates) -> None:
        """Raise `UnsupportedError` if exact runs contradict the Gaussian of some species at a compared time."""
        reference = self._reference
        expected = marginals.scaled(self._scale_of(runs))
        times = sampled_times(runs)
        compared = np.array([-1]) if reference.stationary else np.searchsorted(times, reference.times)
        # Just at an event's time, the ODE solver and the SSA may stand on different sides of it.
        coincides = np.isclose(times[compared, None], discontinuity_times(reference), rtol=_SAME_TIME, atol=0)
        is_testable = ~coincides.any(axis=1)
        for column, name in enumerate(reference.species):
            samples = sampled_amounts(runs, name)[:, compared]
            contradicted = contradicts_gaussian(samples, expected.mean[:, column], expected.variance[:, column])
            if contradicted[is_testable].any():
                raise UnsupportedError(f"exact runs of the original show that {name} is not Gaussian")

    def _require_similar_errors(self, errors: list[_RateErrors]) -> None:
        """Raise `UnsupportedError` if the error of some rate in exact runs is unlike its error along the ODE."""
        negligible_gap = self._reference.options["tolerance"] / _ERROR_GAP_DIVISOR
        for reaction, in_runs, along_ode in errors:
            if max(in_runs, along_ode) > _LARGEST_ERROR_RATIO * min(in_runs, along_ode) + negligible_gap:
                raise UnsupportedError(
                    f"the rate of {reaction} is off by {format_percent(in_runs)} in exact runs and by "
                    f"{format_percent(along_ode)} along the ODE, so Gaussian marginals would mislead"
                )
