"""Measure how far a result is from its original in a trial run, beyond what the solver itself gets wrong."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.ode.default_run import INTERVALS, DefaultRuns, SolverName, SolverSteps, Stop
from sbml_bimol.reduce.chains.error_bounds import RATE_TOLERANCE
from sbml_bimol.reduce.tokens.pilot_states import finite_magnitudes
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import format_percent

# A distance of up to this multiple of the error that a solver makes on the original may be the solver's own. The
# multiple is a rule of thumb.
_SOLVER_ERROR_MULTIPLE = 3
# The solvers' absolute tolerance is 1e-12, so they resolve a concentration to 1% only from about here on.
_SMALLEST_RESOLVED = 1e-9
# On the flank of a spike the least delay is a large gap. So between the even times, a gap counts only from the share at
# which `validate` fails a result by default.
_ALLOWED_BETWEEN_OUTPUTS = 0.05
# The models are compared at the solver's own steps only if there are at most this many. It is a rule of thumb that
# covers some hundreds of spikes. With more, enough of the even times fall on one.
_MOST_STEPS = 100_000


@dataclass(frozen=True)
class Gap:
    """A difference between a result and its original that is too large. As text, it completes a sentence.

    Attributes:
        share: The largest difference in the amount of the species, as a share of its peak.
        species: The id of the species that is furthest off.
        solver: The solver that showed the difference.
        t_end: The horizon of the runs.
        allowed: The share that would have been accepted.
    """

    share: float
    species: str
    solver: SolverName
    t_end: float
    allowed: float = RATE_TOLERANCE

    @property
    def excess(self) -> float:
        """The factor by which the gap exceeds what is allowed."""
        return self.share / self.allowed

    def __str__(self) -> str:
        where = f"in {self.solver} up to t = {self.t_end:g}"
        return f"differs from the original by {format_percent(self.share)} of the peak of {self.species}, {where}"


def _widest_of(gaps: Iterable[Gap | None]) -> Gap | None:
    """Return the gap that most exceeds what is allowed, or None if there is no gap."""
    return max(filter(None, gaps), key=lambda gap: gap.excess, default=None)


class ComparedSpecies(NamedTuple):
    """The species that a trial run records, in the order of its columns.

    Attributes:
        free: The species that the reactions of a result change.
        set_by_rules: The other species that change, by an assignment rule or a rate rule.
    """

    free: list[str]
    set_by_rules: list[str]


def compared_species(model: Model, reacting_rules: Iterable[str]) -> ComparedSpecies:
    """Return the species of an original in which it is compared with a result that makes some rules into reactions."""
    network = model.network
    free = network.free_species.union(reacting_rules)
    set_by_rules = network.species.keys() & network.varying & {*network.assignment_rules, *network.rate_rules}
    return ComparedSpecies(free=sorted(free), set_by_rules=sorted(set_by_rules - free))


class GapFinder:
    """Compares results with one original, up to one horizon.

    All runs must have the columns of `species`.
    """

    def __init__(self, model: Model, species: ComparedSpecies, original: DefaultRuns, t_end: float) -> None:
        self._model = model
        self._original = original
        self._t_end = t_end
        self._species = [*species.free, *species.set_by_rules]
        self._is_set_by_rule = np.arange(len(self._species)) >= len(species.free)
        self._even_times = np.linspace(0, t_end, INTERVALS + 1)

    def widest_gap(self, result: DefaultRuns, solvers: list[SolverName]) -> Gap | None:
        """Return the gap most in excess of what is allowed. None if none is, or libRoadRunner fails the original."""
        baseline = self._original.amounts_or_stop("libRoadRunner", self._t_end)
        if isinstance(baseline, Stop):
            return None
        gaps = [self._gap_at_even_times(result, solver, baseline) for solver in solvers]
        gaps.append(self._gap_between_outputs(result))
        return _widest_of(gaps)

    def _gap_at_even_times(self, result: DefaultRuns, solver: SolverName, baseline: np.ndarray) -> Gap | None:
        """Return the gap that one solver shows at the evenly spaced times, unless its own error explains it.

        `baseline` has the original's amounts in libRoadRunner at its default settings.
        """
        peaks = self._peaks(baseline)
        result_amounts = result.amounts_or_stop(solver, self._t_end)
        if isinstance(result_amounts, Stop) or (_distances(result_amounts, baseline) <= RATE_TOLERANCE * peaks).all():
            return None
        # Some of the difference may be the solver's own error, which its run of the original shows.
        original_amounts = self._original.amounts_or_stop(solver, self._t_end)
        if isinstance(original_amounts, Stop):
            return None
        accurate_original = self._original.accurate_amounts_at(self._even_times)
        reference = baseline if accurate_original is None else accurate_original
        shares = _distances(result_amounts, reference) / peaks
        unexplained = shares - _SOLVER_ERROR_MULTIPLE * _distances(original_amounts, reference) / peaks
        if unexplained.max() > RATE_TOLERANCE:
            worst = int(unexplained.argmax())
            return Gap(share=float(shares[worst]), species=self._species[worst], solver=solver, t_end=self._t_end)
        # That error can also hide a gap, as it does in the phase of an oscillator. Accurate runs of both decide then.
        return self._gap_of_runs(accurate_original, result.accurate_amounts_at(self._even_times), peaks, RATE_TOLERANCE)

    def _gap_between_outputs(self, result: DefaultRuns) -> Gap | None:
        """Return the gap at libRoadRunner's own steps through the original, if accurate runs confirm it.

        A spike can fall between two even times, but not between two of these steps.
        """
        steps = self._original_steps
        if steps is None:
            return None
        # The first steps are so short that a rule's ratio of two traces would show nothing but the delay. An infinite
        # peak leaves such a species out.
        peaks = np.where(self._is_set_by_rule, np.inf, self._peaks(steps.amounts))
        if not self._gap_of_runs(steps.amounts, result.amounts_at(steps.times), peaks, _ALLOWED_BETWEEN_OUTPUTS):
            return None
        accurate_original = self._original.accurate_amounts_at(steps.times)
        accurate_result = result.accurate_amounts_at(steps.times)
        return self._gap_of_runs(accurate_original, accurate_result, peaks, _ALLOWED_BETWEEN_OUTPUTS)

    @cached_property
    def _original_steps(self) -> SolverSteps | None:
        """The steps that libRoadRunner takes through the original, or None if they are too many or of no use.

        They are of no use in a model with events. There they crowd at the jumps, where the least delay is a large gap.
        """
        return None if self._model.network.events else self._original.own_steps(self._t_end, _MOST_STEPS)

    def _gap_of_runs(
        self, original: np.ndarray | None, result: np.ndarray | None, peaks: np.ndarray, allowed: float
    ) -> Gap | None:
        """Return the gap between two runs in libRoadRunner, or None if it is allowed or one of the runs stopped."""
        if original is None or result is None:
            return None
        shares = _distances(original, result) / peaks
        worst = int(shares.argmax())
        if shares[worst] <= allowed:
            return None
        return Gap(
            share=float(shares[worst]),
            species=self._species[worst],
            solver="libRoadRunner",
            t_end=self._t_end,
            allowed=allowed,
        )

    def _peaks(self, amounts: np.ndarray) -> np.ndarray:
        """Return each species' peak, or the least amount that the solvers resolve if that is more.

        A rule that stays below that amount, as a check of a mass balance does, has no scale. It gets an infinite peak,
        so that it is not compared.
        """
        peaks = finite_magnitudes(amounts).max(axis=0)
        volumes = np.array([self._model.values.amount_per_value(name) for name in self._species])
        largest_free_peak = peaks[~self._is_set_by_rule].max(initial=0.0) or 1.0
        resolved = _SMALLEST_RESOLVED * np.fmin(volumes, largest_free_peak) + np.finfo(float).tiny
        return np.where(self._is_set_by_rule & (peaks < resolved), np.inf, np.maximum(peaks, resolved))


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the largest absolute difference in each column, over the times at which both runs are finite."""
    with np.errstate(invalid="ignore"):
        return np.asarray(finite_magnitudes(first - second).max(axis=0))
