"""Comparing two models by the master equation."""

from sbml_bimol.sbml.document import Model
from sbml_bimol.simulate import cme
from sbml_bimol.validate.holdings import totals
from sbml_bimol.validate.result import Evidence, compared
from sbml_bimol.validate.subject import Subject


class ExactEngine:
    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._original: cme.Solution | None = None

    def compare(self, converted: Model, deadline: float) -> Evidence:
        subject, points = self._subject, self._subject.settings.points
        system, accuracy = subject.system_of(converted), min(subject.settings.tolerance, 0.1) / 300
        if self._original is None:
            subject.progress("master equation", 0.0)
            self._original = cme.solve(subject.system, subject.t_end, points, accuracy, deadline)
        subject.progress("master equation", 0.2)
        before = self._original
        after = cme.solve(
            system, subject.t_end, points, accuracy, deadline, before.extent(accuracy), totals(subject.model, converted)
        )
        error, comparisons = before.error + after.error, []
        for point, time in enumerate(before.times):
            for names in subject.marginals:
                pair = before.marginal(point, names), after.marginal(point, names)
                distance, moment = pair[0].distance(pair[1]), None if subject.t_end is None else time
                comparisons.append(compared(names, moment, *pair, distance - error, distance + error))
        means = (after.probabilities @ after.states).mean(axis=0)
        return Evidence(
            "cme",
            comparisons,
            after.event_rate / before.event_rate if before.event_rate > 0 else None,
            dict(zip(system.variables, map(float, means), strict=True)),
            truncation_error=error,
            shortfall="the distance is within the solver's own error of the tolerance",
        )
