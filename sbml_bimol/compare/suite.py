"""The verdicts on the models of a suite."""

from dataclasses import dataclass

from sbml_bimol.compare.result import PASS, Validation


@dataclass(frozen=True)
class Case:
    """A model of a suite. `verdict` is pass, fail, inconclusive, or error if it has no `validation`."""

    name: str
    verdict: str
    summary: str
    validation: Validation | None = None


@dataclass(frozen=True)
class Suite:
    name: str
    cases: list[Case]

    @property
    def passed(self) -> bool:
        return all(case.verdict == PASS for case in self.cases)

    def __bool__(self) -> bool:
        return self.passed


def case_of(name: str, result: Validation) -> Case:
    return Case(name, result.verdict, result.summary, result)
