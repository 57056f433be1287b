"""How far a result is from its original in a trial run, beyond what the solver itself gets wrong."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_bimol.engines.ode.default_run import INTERVALS, DefaultRuns, SolverName, Stop
from sbml_bimol.reduce.accuracy import ACCURATE
from sbml_bimol.reduce.course import finite
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import percent

# A distance of up to this multiple of the error that a solver makes on the original may be the solver's own.
_SOLVER_ERRORS = 3
# The solvers' absolute tolerance is 1e-12, so they resolve a concentration to 1% only from about here on.
_SMALLEST_RESOLVED = 1e-9
# On the flank of a spike the least delay is a large gap. So between the even times, a gap counts only from the size at
# which `validate` fails a result by default.
_ALLOWED_BETWEEN_OUTPUTS = 0.05
# That is some hundreds of spikes. With more, enough of the even times fall on one.
_MOST_STEPS = 100_000


@dataclass(frozen=True)
class Gap:
    share: float  # Of the species' peak.
    species: str
    solver: SolverName
    t_end: float
    allowed: float = ACCURATE

    @property
    def excess(self) -> float:
        """How many times too large it is."""
        return self.share / self.allowed

    def __str__(self) -> str:
        where = f"in {self.solver} up to t = {self.t_end:g}"
        return f"differs from the original by {percent(self.share)} of the peak of {self.species}, {where}"


def widest_of(gaps: Iterable[Gap | None]) -> Gap | None:
    return max(filter(None, gaps), key=lambda gap: gap.excess, default=None)


def compared_species(model: Model) -> tuple[list[str], list[str]]:
    """Those that reactions change, and those that rules set."""
    network = model.network
    ruled = network.species.keys() & network.varying & {*network.assignment_rules, *network.rate_rules}
    return sorted(network.free_species), sorted(ruled)


class GapFinder:
    """Compares results with one original, up to one horizon. The runs have the columns of `compared_species`."""

    def __init__(self, model: Model, original: DefaultRuns, t_end: float) -> None:
        self._model, self._original, self._t_end = model, original, t_end
        free, ruled = compared_species(model)
        self._species, self._is_ruled = [*free, *ruled], np.arange(len(free) + len(ruled)) >= len(free)
        self._even_times = np.linspace(0, t_end, INTERVALS + 1)

    def widest(self, result: DefaultRuns, solvers: list[SolverName]) -> Gap | None:
        """None if the result is close enough, or if libRoadRunner cannot run the original."""
        baseline = self._original.outcome("libRoadRunner", self._t_end)
        if isinstance(baseline, Stop):
            return None
        gaps = [*(self._at_even_times(result, solver, baseline) for solver in solvers), self._between_outputs(result)]
        return widest_of(gaps)

    def _at_even_times(self, result: DefaultRuns, solver: SolverName, baseline: np.ndarray) -> Gap | None:
        peaks, after = self._peaks(baseline), result.outcome(solver, self._t_end)
        if isinstance(after, Stop) or (_distances(after, baseline) <= ACCURATE * peaks).all():
            return None
        # Some of that may be the solver's own error, which its run of the original shows.
        if isinstance(before := self._original.outcome(solver, self._t_end), Stop):
            return None
        accurate_original = self._original.accurate_amounts_at(self._even_times)
        reference = baseline if accurate_original is None else accurate_original
        shares = _distances(after, reference) / peaks
        beyond_noise = shares - _SOLVER_ERRORS * _distances(before, reference) / peaks
        if beyond_noise.max() > ACCURATE:
            worst = int(beyond_noise.argmax())
            return Gap(float(shares[worst]), self._species[worst], solver, self._t_end)
        # That error can also hide a gap, as it does in the phase of an oscillator. Accurate runs of both decide then.
        return self._gap(accurate_original, result.accurate_amounts_at(self._even_times), peaks, ACCURATE)

    def _between_outputs(self, result: DefaultRuns) -> Gap | None:
        """A spike can fall between two even times, but not between two of the solver's own steps."""
        if self._own_steps is None:
            return None
        times, before = self._own_steps
        # The first steps are so short that a rule's ratio of two traces would show nothing but the delay.
        peaks = np.where(self._is_ruled, np.inf, self._peaks(before))
        if not self._gap(before, result.amounts_at(times), peaks, _ALLOWED_BETWEEN_OUTPUTS):
            return None
        accurate_original, accurate_result = (runs.accurate_amounts_at(times) for runs in (self._original, result))
        return self._gap(accurate_original, accurate_result, peaks, _ALLOWED_BETWEEN_OUTPUTS)

    @cached_property
    def _own_steps(self) -> tuple[np.ndarray, np.ndarray] | None:
        """None for a model with events. Its steps crowd at the jumps, where the least delay is a large gap."""
        return None if self._model.network.events else self._original.own_steps(self._t_end, _MOST_STEPS)

    def _gap(
        self, before: np.ndarray | None, after: np.ndarray | None, peaks: np.ndarray, allowed: float
    ) -> Gap | None:
        """Between two runs in libRoadRunner, if both got through."""
        if before is None or after is None:
            return None
        shares = _distances(before, after) / peaks
        worst = int(shares.argmax())
        if shares[worst] <= allowed:
            return None
        return Gap(float(shares[worst]), self._species[worst], "libRoadRunner", self._t_end, allowed)

    def _peaks(self, amounts: np.ndarray) -> np.ndarray:
        """Each species' peak, or the least amount that the solvers resolve if that is more.

        A rule that stays below that amount, as a check of a mass balance does, has no scale and is not compared.
        """
        peaks = finite(amounts).max(axis=0)
        volumes = np.array([self._model.values.amount_per_value(name) for name in self._species])
        resolved = _SMALLEST_RESOLVED * np.fmin(volumes, peaks[~self._is_ruled].max(initial=0.0) or 1.0)
        resolved += np.finfo(float).tiny
        return np.where(self._is_ruled & (peaks < resolved), np.inf, np.maximum(peaks, resolved))


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The largest difference in each column, over the times at which both are defined."""
    with np.errstate(invalid="ignore"):
        return np.asarray(finite(first - second).max(axis=0))
