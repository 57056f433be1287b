"""Verdicts for a CI system: JUnit XML and a Markdown summary."""

from collections.abc import Sequence
from itertools import count
from xml.etree import ElementTree

from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.compare.suite import Case
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.report.safe import markdown_cell, printable
from sbml_bimol.report.text import tally, validation_lines, worst_distance


def to_junit(cases: Sequence[Case]) -> bytes:
    """An inconclusive case is an error, not a skip, so that it cannot pass for green. An unchanged model is a skip."""
    failures = sum(case.verdict == Verdict.FAIL for case in cases)
    errors = sum(case.verdict in (Verdict.INCONCLUSIVE, Verdict.ERROR) for case in cases)
    skipped = sum(case.verdict == Verdict.SKIPPED for case in cases)
    counts = {"tests": str(len(cases)), "failures": str(failures), "errors": str(errors)}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="sbml-bimol", skipped=str(skipped))
    taken: set[str] = set()
    for case in cases:
        # CI systems merge cases of one name, and a pass can then hide a failure.
        names = (printable(case.name) + f" ({copy})" * (copy > 1) for copy in count(1))
        taken.add(name := next(each for each in names if each not in taken))
        seconds = f"{case.validation.seconds if case.validation is not None else 0:.3f}"
        element = ElementTree.SubElement(suite, "testcase", classname="sbml-bimol", name=name, time=seconds)
        if case.verdict != Verdict.PASS:
            kind = {Verdict.FAIL: "failure", Verdict.SKIPPED: "skipped"}.get(case.verdict, "error")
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
            measured = ENGINE_NAMES.get(result.method, "-"), worst_distance(result)
        lines.append(f"| {' | '.join(map(markdown_cell, (case.name, case.verdict, *measured, case.summary)))} |")
    return "\n".join(lines) + "\n"
