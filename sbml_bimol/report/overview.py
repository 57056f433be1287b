"""One page for the many models of a batch or a suite."""

import base64
import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.resources import files

from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.compare.suite import Case, Suite
from sbml_bimol.report import text
from sbml_bimol.report.html import render_page

# The worst first. A model that has a verdict goes by that alone.
OUTCOMES = {
    "fail": "differs from its original",
    "error": "could not be read or converted",
    "inconclusive": "could not be decided",
    "pass": "matches its original",
    "converted": "was not validated",
    "skipped": "had nothing to convert, so nothing was checked",
    "unchanged": "had nothing to convert",
}


@dataclass(frozen=True)
class Row:
    outcome: str
    path: str
    link: str | None = None
    name: str = ""
    method: str | None = None
    horizon: str = ""
    t_end: float | None = None
    distance: float | None = None
    converted: int | None = None
    remaining: int | None = None
    details: Sequence[str] = ()
    lower: float | None = None
    upper: float | None = None

    @property
    def shown_distance(self) -> str:
        if self.distance is None:
            return ""
        if self.method == "ssa":
            return text.distance_or_bounds(self.method, self.distance, self.lower, self.upper)
        return f"{self.distance:.2g}"


def overview_page(title: str, rows: Sequence[Row], footnote: str, has_tables: bool = False) -> str:
    """`has_tables` says that summary.json and summary.csv lie beside it."""
    script, ranks = (files("sbml_bimol.report") / "templates" / "overview.js").read_text("utf-8"), list(OUTCOMES)
    counts = Counter(row.outcome for row in rows)
    return render_page(
        "overview",
        title=title,
        counts=[(outcome, counts[outcome], words) for outcome, words in OUTCOMES.items() if counts[outcome]],
        rows=sorted(rows, key=lambda row: (ranks.index(row.outcome), -(row.distance or 0), -(row.remaining or 0))),
        ranks=ranks,
        engines=ENGINE_NAMES,
        validated=any(row.method for row in rows),
        footnote=footnote,
        has_tables=has_tables,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _case_row(case: Case) -> Row:
    if (result := case.validation) is None:
        return Row(case.verdict, case.name, details=[case.summary])
    conversion = result.conversion
    done = len(conversion.reactions) - len(conversion.remaining) if conversion else None
    details = [
        text.named(result.summary, result.names),
        *text.validation_facts(result),
        *result.notes,
        *result.warnings,
    ]
    row = Row(
        case.verdict, case.name, name=result.title, converted=done, remaining=len(result.remaining), details=details
    )
    if not result.comparisons:
        return row
    return replace(
        row,
        method=result.method,
        horizon=text.horizon(result),
        t_end=result.t_end,
        distance=result.distance,
        lower=result.lower,
        upper=result.upper,
    )


def suite_page(result: Suite) -> str:
    verdicts = text.tally([case.verdict for case in result.cases])
    return overview_page(result.name, [_case_row(case) for case in result.cases], f"Verdicts: {verdicts}.")
