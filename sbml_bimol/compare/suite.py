"""The verdicts on the models of a suite."""

from dataclasses import dataclass

from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.display import Shown


@dataclass(frozen=True)
class Case:
    """One model of a suite.

    Attributes:
        name: Its name in reports.
        verdict: The verdict of its validation, or error if the model could not be read.
        summary: The grounds of that verdict, in words.
        validation: The full result, or None if no validation could be made.
    """

    name: str
    verdict: Verdict
    summary: str
    validation: Validation | None = None


@dataclass(frozen=True, repr=False)
class Suite(Shown):
    """What `suite` found. It is true only if every case passed or was skipped.

    Attributes:
        name: The path of the suite file.
        cases: One for each model, in the file's order.
    """

    name: str
    cases: list[Case]

    @property
    def passed(self) -> bool:
        """Whether every case passed or was skipped."""
        return all(case.verdict.acceptable for case in self.cases)

    def __bool__(self) -> bool:
        return self.passed


def case_from_validation(name: str, result: Validation) -> Case:
    """Return a validation as a case of a suite, under this name."""
    return Case(name=name, verdict=result.verdict, summary=result.summary, validation=result)
