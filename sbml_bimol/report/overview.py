"""The page that lists all the models of a batch or a suite."""

import base64
import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib.resources import files

from sbml_bimol.compare.distances import format_distance
from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.suite import Case, Suite
from sbml_bimol.report.counts import Count, converted_count
from sbml_bimol.report.formatting import replace_ids, tally
from sbml_bimol.report.html import render_page
from sbml_bimol.report.validation_text import format_horizon, further_facts, unsaid_messages, validation_facts

# What can become of a model, from the worst to the best. Each text ends a sentence that begins with "The model".
# If a model has a verdict, that is its outcome.
OUTCOMES = {
    "fail": "differs from its original",
    "error": "could not be read or converted",
    "inconclusive": "could not be decided",
    "pass": "matches its original",
    "converted": "was not validated",
    "skipped": "had nothing to convert, so nothing was checked",
    "unchanged": "had nothing to convert",
}


@dataclass(frozen=True, kw_only=True)
class OverviewRow:
    """One model's row on the page.

    Attributes:
        outcome: A key of `OUTCOMES`.
        path: The model's path in a batch, or its name in a suite.
        link: The address of the model's own page, if it has one.
        name: What the model calls itself.
        details: The paragraphs that explain the outcome.
        converted: How many reactions and rate rules were converted. It is zero if that is not known.
        remaining: How many were left, likewise.
        method: The engine that compared the models. If none did, this and the fields below keep their defaults.
        horizon: The time up to which they were compared, as it is shown.
        t_end: That time as a number to sort by, or None at stationarity.
        distance: The worst distance between the models.
        lower: A lower bound on the true distance.
        upper: An upper bound on it.
    """

    outcome: str
    path: str
    link: str | None = None
    name: str = ""
    details: Sequence[str] = ()
    converted: Count = field(default_factory=Count)
    remaining: Count = field(default_factory=Count)
    method: str | None = None
    horizon: str = ""
    t_end: float | None = None
    distance: float | None = None
    lower: float | None = None
    upper: float | None = None

    @property
    def shown_distance(self) -> str:
        """The text of the distance's cell, which is empty if there is no distance."""
        return "" if self.distance is None else format_distance(self, self.method)


def outcome_rank(outcome: str) -> int:
    """Return the position of a key of `OUTCOMES`, which is 0 for the worst."""
    return list(OUTCOMES).index(outcome)


def overview_page(title: str, rows: Sequence[OverviewRow], footnote: str, *, link_summaries: bool = False) -> str:
    """Return a page with a table of models that the reader can sort and filter. It starts with the worst model.

    With `link_summaries`, the page links to summary.json and summary.csv, which must then lie beside it.
    """
    script = (files("sbml_bimol.report") / "templates" / "overview.js").read_text("utf-8")
    counts = Counter(row.outcome for row in rows)
    return render_page(
        "overview",
        title=title,
        counts=[(outcome, counts[outcome], meaning) for outcome, meaning in OUTCOMES.items() if counts[outcome]],
        rows=sorted(rows, key=lambda row: (outcome_rank(row.outcome), -(row.distance or 0), -row.remaining.total)),
        outcome_rank=outcome_rank,
        engines=ENGINE_NAMES,
        validated=any(row.method for row in rows),
        footnote=footnote,
        link_summaries=link_summaries,
        script=script,
        # The page's content security policy lets only the script with this hash run.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def suite_page(result: Suite) -> str:
    """Return the page that lists the cases of a suite."""
    verdicts = tally([case.verdict for case in result.cases])
    return overview_page(result.name, [_case_row(case) for case in result.cases], f"Verdicts: {verdicts}.")


def _remaining_after(result: Validation) -> Count:
    """Return what remains in the converted model of a validation."""
    rules = len(result.remaining_rules)
    return Count(reactions=len(result.remaining) - rules, rules=rules)


def _case_row(case: Case) -> OverviewRow:
    """Return the row for a case of a suite. A case has no page of its own, so the row holds all the details."""
    result = case.validation
    if result is None:
        return OverviewRow(outcome=case.verdict, path=case.name, details=[case.summary])
    row = OverviewRow(
        outcome=case.verdict,
        path=case.name,
        name=result.title,
        details=[
            replace_ids(result.summary, result.names),
            *validation_facts(result),
            *further_facts(result),
            *unsaid_messages(result, "note"),
            *unsaid_messages(result, "warning"),
        ],
        converted=converted_count(result.conversion) if result.conversion else Count(),
        remaining=_remaining_after(result),
    )
    if not result.comparisons:
        return row
    return replace(
        row,
        method=result.method,
        horizon=format_horizon(result),
        t_end=result.t_end,
        distance=result.distance,
        lower=result.lower,
        upper=result.upper,
    )
