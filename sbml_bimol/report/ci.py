"""Verdicts for a CI system: JUnit XML and a Markdown summary."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from sbml_bimol.compare.result import FAIL, PASS, Validation
from sbml_bimol.compare.validator import ENGINE_NAMES
from sbml_bimol.report.safe import markdown_cell, printable
from sbml_bimol.report.text import number, tally, validation_lines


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


def to_junit(cases: Sequence[Case]) -> bytes:
    """An inconclusive case is an error, not a skip, so that it cannot pass for green."""
    failures = sum(case.verdict == FAIL for case in cases)
    errors = sum(case.verdict not in (PASS, FAIL) for case in cases)
    counts = {"tests": str(len(cases)), "failures": str(failures), "errors": str(errors)}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="sbml-bimol", skipped="0")
    for case in cases:
        seconds = f"{case.validation.seconds if case.validation is not None else 0:.3f}"
        element = ElementTree.SubElement(
            suite, "testcase", classname="sbml-bimol", name=printable(case.name), time=seconds
        )
        if case.verdict != PASS:
            kind = "failure" if case.verdict == FAIL else "error"
            ElementTree.SubElement(element, kind, type=case.verdict, message=printable(case.summary))
        if case.validation is not None:
            ElementTree.SubElement(element, "system-out").text = "\n".join(validation_lines(case.validation))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def to_markdown(cases: Sequence[Case]) -> str:
    lines = [f"## sbml-bimol: {tally([case.verdict for case in cases])}", ""]
    lines += ["| Model | Verdict | Engine | Distance | Details |", "|---|---|---|---|---|"]
    for case in cases:
        measured = ("-", "-")
        if (result := case.validation) is not None:
            measured = ENGINE_NAMES.get(result.method, "-"), number(result.distance)
        lines.append(f"| {' | '.join(map(markdown_cell, (case.name, case.verdict, *measured, case.summary)))} |")
    return "\n".join(lines) + "\n"
