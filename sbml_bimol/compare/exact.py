"""Comparing two models by the master equation."""

from contextlib import suppress

from sbml_bimol.compare.holdings import totals
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Comparison, Evidence, compared
from sbml_bimol.engines.cme import solver as cme
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.sbml.document import Model

_MOST_ZOOMS = 6


class ExactEngine:
    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._originals: dict[float | None, cme.Solution] = {}

    def _happens_early(self, original: cme.Solution) -> bool:
        """Whether the original has left its start, and come most of its way, by the first time."""
        pairs = ((original.marginal(0, [name]), original.marginal(-1, [name])) for name in self._reference.species)
        return original.probabilities[0, 0] < 0.9 and all(first.distance(last) < 0.5 for first, last in pairs)

    def compare(self, converted: Model, deadline: float) -> Evidence:
        reference, horizon = self._reference, self._reference.t_end
        system, sums = reference.system_of(converted), totals(reference.model, converted)
        accuracy = min(reference.options["tolerance"], 0.1) / 300

        def solve(t_end: float | None) -> tuple[cme.Solution, cme.Solution]:
            reference.progress("master equation", 0.0)
            if t_end not in self._originals:
                self._originals[t_end] = cme.solve(reference.system, t_end, reference.points, accuracy, deadline)
            reference.progress("master equation", 0.2)
            hint = self._originals[t_end].extent(accuracy)
            return self._originals[t_end], cme.solve(system, t_end, reference.points, accuracy, deadline, hint, sums)

        solutions = [solve(horizon)]
        with suppress(UnsupportedError):  # Out of time. A note then says that the early part went untested.
            while reference.looks_early and len(solutions) <= _MOST_ZOOMS and self._happens_early(solutions[-1][0]):
                solutions.append(solve(solutions[-1][0].times[0]))
        comparisons = {(c.time, c.species): c for pair in reversed(solutions) for c in self._compared(*pair)}
        before, after = solutions[0]
        means = (after.probabilities @ after.states).mean(axis=0)
        return Evidence(
            "cme",
            list(comparisons.values()),
            after.event_rate / before.event_rate if before.event_rate > 0 else None,
            dict(zip(system.variables, map(float, means), strict=True)),
            truncation_error=max(one.error + other.error for one, other in solutions),
            shortfall="the distance is within the solver's own error of the tolerance",
        )

    def _compared(self, before: cme.Solution, after: cme.Solution) -> list[Comparison]:
        error, comparisons = before.error + after.error, []
        for point, time in enumerate(before.times):
            for names in self._reference.marginals:
                pair = before.marginal(point, names), after.marginal(point, names)
                distance, moment = pair[0].distance(pair[1]), None if self._reference.t_end is None else time
                comparisons.append(compared(names, moment, *pair, distance - error, distance + error))
        return comparisons
