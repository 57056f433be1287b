"""Verdicts in the forms that a CI system shows: JUnit XML and a Markdown summary."""

from collections.abc import Sequence
from xml.etree import ElementTree

from sbml_bimol.compare.distances import format_distance
from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.compare.suite import Case
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.report.escaping import markdown_cell, printable
from sbml_bimol.report.formatting import tally
from sbml_bimol.report.validation_text import validation_lines

# The JUnit element that marks a case which did not pass. An inconclusive case is an error and not a skip, so that it
# cannot be taken for a success. Only a model that the conversion left unchanged is a skip.
_JUNIT_TAGS = {
    Verdict.FAIL: "failure",
    Verdict.INCONCLUSIVE: "error",
    Verdict.ERROR: "error",
    Verdict.SKIPPED: "skipped",
}


def to_junit(cases: Sequence[Case]) -> bytes:
    """Return a JUnit XML document with a test case for each model."""
    tags = [_JUNIT_TAGS.get(case.verdict) for case in cases]
    counts = {"tests": str(len(cases)), "failures": str(tags.count("failure")), "errors": str(tags.count("error"))}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="sbml-bimol", skipped=str(tags.count("skipped")))
    for case, name, tag in zip(cases, _distinct_names(cases), tags, strict=True):
        seconds = 0 if case.validation is None else case.validation.seconds
        element = ElementTree.SubElement(suite, "testcase", classname="sbml-bimol", name=name, time=f"{seconds:.3f}")
        if tag:
            ElementTree.SubElement(element, tag, type=case.verdict, message=printable(case.summary))
        if case.validation is not None:
            ElementTree.SubElement(element, "system-out").text = "\n".join(validation_lines(case.validation))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _distinct_names(cases: Sequence[Case]) -> list[str]:
    """Return the names of the cases, with a number after each name that is taken already.

    CI systems merge the cases that share a name, and a pass can then hide a failure.
    """
    names = []
    taken: set[str] = set()
    for case in cases:
        name = printable(case.name)
        copy = 1
        while name in taken:
            copy += 1
            name = f"{printable(case.name)} ({copy})"
        taken.add(name)
        names.append(name)
    return names


def to_markdown(cases: Sequence[Case]) -> str:
    """Return a Markdown heading that counts the verdicts, and a table with a row for each model."""
    lines = [
        f"## sbml-bimol: {tally([case.verdict for case in cases])}",
        "",
        "| Model | Verdict | Engine | Distance | Details |",
        "|---|---|---|---|---|",
    ]
    for case in cases:
        engine = distance = "-"
        if case.validation is not None:
            engine = ENGINE_NAMES.get(case.validation.method, "-")
            distance = format_distance(case.validation, case.validation.method)
        cells = (case.name, case.verdict, engine, distance, case.summary)
        lines.append(f"| {' | '.join(map(markdown_cell, cells))} |")
    return "\n".join(lines) + "\n"
