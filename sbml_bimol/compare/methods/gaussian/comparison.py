"""Comparing two models by Gaussian marginals, as far as exact runs of the original bear those out."""

from dataclasses import replace

import numpy as np

from sbml_bimol.compare.methods.gaussian.marginals import Gaussians, gaussians
from sbml_bimol.compare.methods.odes import DeterministicEngine, at_the_end
from sbml_bimol.compare.methods.sampling.exact_runs import exact_runs, sampled_amounts, sampled_times
from sbml_bimol.compare.methods.sampling.original_runs import OriginalRuns
from sbml_bimol.compare.rates.check import check_rates
from sbml_bimol.compare.result import Evidence, Rates
from sbml_bimol.compare.times import significant
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.marginal import LEAST_VARIANCE
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import OutOfTimeError, UnsupportedError
from sbml_bimol.explore.horizon import rounded_up
from sbml_bimol.log import stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import diagnose
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import percent

_WORK = 20.0
_LEAST_LOWER = 1e-3  # Gaussians cannot vouch for a smaller distance.


def contradicts(samples: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """For each time, whether runs (a row each) clearly do not have that Gaussian's place, width or shape."""
    from scipy.special import ndtr

    runs, spread, seen = len(samples), np.sqrt(np.maximum(variance, LEAST_VARIANCE)), samples.std(axis=0)
    chance = 4 / np.sqrt(runs)
    misplaced = np.abs(samples.mean(axis=0) - mean) > 0.5 + 0.5 * spread + chance * np.maximum(seen, spread)
    too_wide = seen > (1.3 + chance) * spread + 0.5
    too_narrow = seen + 0.5 < spread / (1.3 + chance)
    ranks = (np.arange(runs)[:, None] + 0.5) / runs
    gap = np.abs(ndtr((np.sort(samples, axis=0) - samples.mean(axis=0)) / np.maximum(seen, 1e-300)) - ranks).max(axis=0)
    return np.asarray(
        misplaced | too_wide | too_narrow | ((seen > 2) & (gap > 0.05 + 0.4 / np.maximum(seen, 2) + 0.4 * chance))
    )


def _errors(in_runs: Rates, along_ode: Rates) -> list[tuple[str, float, float]]:
    """For each reaction that fired in exact runs, its error at their states and along the ODE."""
    expected = {(check.id, check.kind): check.error or 0.0 for check in along_ode.checks}
    return [(c.id, c.error or 0.0, expected.get((c.id, c.kind), 0.0)) for c in in_runs.checks if c.fired]


class GaussianEngine:
    def __init__(self, original: OriginalRuns, odes: DeterministicEngine) -> None:
        self._reference, self._original, self._odes = original.reference, original, odes
        self._runs: VisitedStates | None = None

    def _settling_time(self, path: VisitedStates, marginals: Gaussians) -> float:
        spreads = np.sqrt(np.maximum(marginals.variance, LEAST_VARIANCE))
        away = np.abs(marginals.mean - marginals.mean[-1]) + np.abs(spreads - spreads[-1]) > 0.02 * spreads[-1]
        settled = float(path.times[min(np.flatnonzero(away.any(axis=1)).max(initial=0) + 1, len(path.times) - 1)])
        if settled > path.times[-1] / 2:
            raise UnsupportedError("the Gaussian marginals do not settle; give --t-end")
        return settled

    def _exact_runs(self, path: VisitedStates, end: float, deadline: float) -> VisitedStates:
        from sbml_bimol.compare.methods.sampling.mixing import far_states

        reference, original = self._reference, self._original
        if not reference.stationary and not original.is_beyond_sampling:
            return original.visits(deadline, limited=True)
        if self._runs is None:
            # Runs from the initial state alone would miss another mode.
            starts = far_states(reference.system.exact(), path.states[-1]) if reference.stationary else None
            self._runs = exact_runs(reference, end, deadline, starts)
        return self._runs

    def _scale_of(self, runs: VisitedStates) -> float:
        """Return the size of the system that some runs are of, as a share of the original's."""
        return runs.system.size / self._reference.system.size

    def _doubts(self, marginals: Gaussians, runs: VisitedStates) -> list[str]:
        """The species whose exact runs are not as their Gaussians say."""
        reference, scaled = self._reference, marginals.scaled(self._scale_of(runs))
        at = np.array([-1]) if reference.stationary else np.searchsorted(sampled_times(runs), reference.times)
        # Just at an event's time, the ODE solver and the SSA may stand on different sides of it.
        marks = np.union1d(reference.exploration.event_times, reference.exploration.switch_times)
        clear = ~np.isclose(sampled_times(runs)[at, None], marks, rtol=1e-8, atol=0).any(axis=1)
        return [
            name
            for column, name in enumerate(reference.species)
            if contradicts(sampled_amounts(runs, name)[:, at], scaled.mean[:, column], scaled.variance[:, column])[
                clear
            ].any()
        ]

    def _rates(self, converted: Model, visits: VisitedStates, scale: float = 1.0) -> Rates:
        reference, options = self._reference, self._reference.options
        noticeable = {name: least * scale for name, least in reference.noticeable.items()}
        with stage("checking the rates"):
            return check_rates(reference.model, converted, visits, options["literal"], noticeable)

    def _put_to_the_test(self, converted: Model, marginals: Gaussians, rates: Rates, runs: VisitedStates) -> Rates:
        """Refuses what the runs do not bear out. Returns the rate check at their states."""
        reference, tolerance = self._reference, self._reference.options["tolerance"]
        visits = runs
        if reference.stationary:  # The way from the far states is no part of the question.
            visits = visits.only(visits.times > visits.times.max() / 2)
        if doubts := self._doubts(marginals, runs):
            raise UnsupportedError(f"exact runs of the original show that {doubts[0]} is not Gaussian")
        exact = self._rates(converted, visits, self._scale_of(runs))
        for name, in_runs, along_ode in _errors(exact, rates):
            if max(in_runs, along_ode) > 1.5 * min(in_runs, along_ode) + tolerance / 5:
                raise UnsupportedError(
                    f"the rate of {name} is off by {percent(in_runs)} in exact runs and by {percent(along_ode)} "
                    "along the ODE, so Gaussian marginals would mislead"
                )
        return exact

    @property
    def _counts_molecules(self) -> bool:
        """Whether the file itself says how many molecules there are."""
        size = self._reference.size
        assert size
        return size.is_as_written(self._reference.model)

    def compare(self, converted: Model, deadline: float) -> Evidence:
        reference = self._reference
        if reference.options["joint"]:
            raise UnsupportedError("Gaussian marginals are of one species each, so they cannot be joint")
        if self._counts_molecules:
            reference.system.exact()
        path, marginals = gaussians(reference, self._odes, converted, Allowance(deadline, _WORK))
        way = self._settling_time(path, marginals) if reference.stationary else 0.0
        rows = np.array([-1]) if reference.stationary else np.searchsorted(path.times, significant(reference.times, 12))
        marginals, visits = marginals.only(rows), self._odes.original().trajectory.visits(reference.limit)
        visits = at_the_end(visits) if reference.stationary else visits
        rates = self._rates(converted, visits)
        lower, upper, runs = marginals.lower, marginals.upper, None
        # What the discreteness of molecules adds is of the order of the rates' error, and no Gaussian shows it.
        slack = min(rates.largest(), reference.options["tolerance"] / 10)
        try:
            runs = self._exact_runs(path, reference.t_end or 3 * way, deadline)
        except UnsupportedError as error:
            if self._counts_molecules or isinstance(error, OutOfTimeError):
                raise
            note = diagnose(
                Code.GAUSSIANS_UNTESTED, f"No exact runs could put the Gaussians to the test: {error.cause}."
            )
        if runs:
            exact = self._put_to_the_test(converted, marginals, rates, runs)
            count = len(runs.times) // len(sampled_times(runs))
            smaller = ", at a smaller size," if self._scale_of(runs) < 1 else ""
            message = f"{count} exact runs of the original{smaller} bear the Gaussians out."
            note = diagnose(Code.GAUSSIANS_CONFIRMED, message)
            slack += max((abs(one - other) for _, one, other in _errors(exact, rates)), default=0.0)
            rates = (
                replace(rates, checks=exact.checks) if self._counts_molecules and self._scale_of(runs) == 1 else rates
            )
        lower, upper = np.maximum(lower - slack - _LEAST_LOWER, 0.0), np.minimum(upper + slack, 2.0)
        comparisons = [
            marginals.comparison(name, time, (row, column), (float(lower[row, column]), float(upper[row, column])))
            for row, time in enumerate([None] if reference.stationary else reference.times.tolist())
            for column, name in enumerate(reference.species)
        ]
        shortfall = "the Gaussian approximation cannot tell"
        return Evidence(
            "lna",
            comparisons,
            shortfall=shortfall,
            diagnostics=[note],
            visits=visits,
            noticeable=reference.noticeable,
            rates=rates,
            way=way and rounded_up(way),
        )
