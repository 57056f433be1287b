"""Validations and sweeps, described in lines of text and tables for a terminal or a page."""

from collections.abc import Collection, Sequence

from sbml_bimol.compare.distances import SHARE_METHODS, format_distance, format_distance_value
from sbml_bimol.compare.evidence import EXACT_METHODS
from sbml_bimol.compare.judging.summary import ENGINE_NAMES, describe_ode_gap
from sbml_bimol.compare.result import Comparison, CrossCheck, Noise, RateCheck, Validation
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.network.codes import Code, Severity
from sbml_bimol.network.diagnostics import Diagnostic, messages
from sbml_bimol.report.formatting import (
    MAX_TERMINAL_ROWS,
    finish_report,
    format_firing_ratio,
    format_number,
    format_span,
    replace_ids,
    table_lines,
    times_as_many,
)
from sbml_bimol.wording import format_percent

# Notes with these codes say how an engine went about its work. After a pass they call for nothing, so the terminal
# leaves them to the page and the JSON.
_NOTES_ON_METHOD = (
    Code.FAST_SPECIES_ELIMINATED,
    Code.FAST_SPECIES_KEPT,
    Code.INDEPENDENT_RUNS,
    Code.GAUSSIANS_CONFIRMED,
)
# The same holds for these, if the ODEs were only compared beside the distributions that passed.
_NOTES_ON_ODES = (Code.FALLING_FACTORIALS_AS_POWERS,)


def validation_lines(result: Validation, already_shown: Collection[str] = ()) -> list[str]:
    """Return the report that the command `validate` prints, without the notes and warnings that are `already_shown`.

    A pass has only the verdict, what it covers and what deserves attention. Any other verdict also has the evidence,
    in tables that are cut to their worst `MAX_TERMINAL_ROWS` rows.
    """
    lines = [
        f"{result.verdict.upper()}: {result.original}",
        replace_ids(result.summary, result.names),
        *validation_facts(result),
    ]
    diagnostics = [each for each in _unsaid_diagnostics(result) if each.message not in already_shown]
    if result.passed:
        left_out = _NOTES_ON_METHOD + (_NOTES_ON_ODES if result.method in EXACT_METHODS else ())
        diagnostics = [diagnostic for diagnostic in diagnostics if diagnostic.code not in left_out]
    else:
        lines += further_facts(result)
        if result.comparisons:
            lines += _shortened_table_lines(comparison_table(result, worst_by_species(result)))
        if result.rates:
            lines += _shortened_table_lines(rate_table(result.rates))
    return finish_report(lines, messages(diagnostics, "note"), messages(diagnostics, "warning"))


def unsaid_messages(result: Validation, severity: Severity) -> list[str]:
    """Return a validation's notes or its warnings, without those that its summary gives as the cause of a fail."""
    return messages(_unsaid_diagnostics(result), severity)


def _unsaid_diagnostics(result: Validation) -> list[Diagnostic]:
    """Return the diagnostics of a validation whose messages are no part of its summary."""
    return [diagnostic for diagnostic in result.diagnostics if diagnostic.message not in result.summary]


def sweep_lines(result: Sweep) -> list[str]:
    """Return the report that the command `sweep` prints."""
    rows = [["epsilon", _name_of_distance(result.method), "firings", ""]]
    for point in result.points:
        firings = format_firing_ratio(point.event_ratio) if point.event_ratio else "-"
        rows.append([f"{point.epsilon:g}", format_distance(point, result.method), firings, point.note])
    span = format_span(result.t_end)
    fit = "Too few points stand clear of the noise to fit an order."
    if result.order is not None:
        fit = f"The error falls with order {result.order:.3f} in epsilon."
    headline = f"{result.model}, by {ENGINE_NAMES.get(result.method, result.method)}, {span}"
    return finish_report([headline, *table_lines(rows), f"Firings are a multiple of the original's. {fit}"])


def validation_facts(result: Validation) -> list[str]:
    """Return sentences on how the models were compared, on the cost of the conversion, and on the cross-checks."""
    facts = []
    if result.method in ENGINE_NAMES:
        facts.append(f"Engine: {ENGINE_NAMES[result.method]}, because {result.method_reason}.{_runs_sentence(result)}")
    elif result.verdict == Verdict.INCONCLUSIVE:
        facts.append(f"No engine could compare the models: {result.method_reason}.")
    if result.t_end and result.horizon_reason:
        facts.append(f"Horizon: t = {format_horizon(result)}, because {result.horizon_reason}.")
    if result.event_ratio:
        firings = f"{times_as_many(result.event_ratio)} reactions {format_span(result.t_end)}"
        facts.append(f"The converted model fires about {firings}.")
    if result.noise:
        facts.append(result.noise.summary)
    return facts + [_cross_check_fact(check) for check in result.cross_checks]


def further_facts(result: Validation) -> list[str]:
    """Return sentences on what was measured besides the distances, unless the summary has said it."""
    facts = []
    if result.path_distance is not None and result.path_distance > result.tolerance:
        bound = format_distance_value(result.path_distance, result.method)
        facts.append(f"The l1 distance between whole runs, which bounds all others, is at most {bound}.")
    if result.truncation_error is not None:
        facts.append(f"The solver's own error is about {result.truncation_error:.1g}.")
    if result.ode_gap is not None and describe_ode_gap(result.ode_gap) not in result.summary:
        facts.append(describe_ode_gap(result.ode_gap))
    return facts


def _runs_sentence(result: Validation) -> str:
    """Return a sentence on the stochastic runs, with a space before it, or an empty text if there were none."""
    if not result.runs:
        return ""
    runs = "runs of each model" if result.path_distance is None else "weighted runs"
    return f" It made {result.runs:,} {runs}, with the seed {result.seed} and a confidence of {result.confidence:g}."


def _name_of_distance(method: str) -> str:
    """Return the heading of a column that has the distances of this method."""
    return "gap" if method in SHARE_METHODS else "l1 distance"


def _cross_check_fact(check: CrossCheck) -> str:
    """Return sentences on whether an outside tool agrees with the validation, disagrees, or was not run."""
    outcome = {True: "agrees", False: "DISAGREES", None: "no result" if check.prevents_pass else "not run"}[
        check.agrees
    ]
    fact = f"Cross-check in {check.tool}: {outcome}; {check.detail}."
    # The tool's own few runs give no useful bounds, so only the gap between its ODEs is shown.
    if check.distance is not None and check.runs == 1:
        fact += f" There the ODEs differ by {format_distance_value(check.distance, 'ode')} of a peak."
    if check.runs > 1 and check.tool != "smoldyn":  # Smoldyn runs only the conversion, and its detail has the number.
        fact += f" It made {check.runs:,} runs of each."
    return fact


def format_horizon(result: Validation) -> str:
    """Return the time up to which the models were compared, with its unit, or the word "stationary"."""
    if result.t_end is None:
        return "stationary"
    unit = result.listings[0].time_unit if result.listings else ""
    return f"{result.t_end:g} {unit}".rstrip()


def worst_by_species(result: Validation | Noise) -> list[Comparison]:
    """Return the comparison of each marginal at its worst time, ordered from the worst marginal to the best.

    The worst is that with the highest lower bound, and among equals the highest upper bound.
    Joint marginals are included.
    """
    ranked = sorted(result.comparisons, key=lambda comparison: (-comparison.lower, -comparison.upper))
    worst: dict[tuple[str, ...], Comparison] = {}
    for comparison in ranked:
        worst.setdefault(comparison.species, comparison)
    return list(worst.values())


def comparison_table(result: Validation, comparisons: Sequence[Comparison]) -> list[list[str]]:
    """Return a header and a row for each comparison."""
    if result.method == "ode":
        values = ["original", "converted"]
    else:
        values = ["original mean", "converted mean", "original variance", "converted variance"]
    header = ["species", "time", _name_of_distance(result.method), *values, "share in complexes"]
    return [header, *(_comparison_row(result, comparison) for comparison in comparisons)]


def _comparison_row(result: Validation, comparison: Comparison) -> list[str]:
    """Return the cells for one comparison. ODEs have no variances, and a joint marginal has no bound share."""
    values = [comparison.mean_original, comparison.mean_converted]
    if result.method != "ode":
        values += [comparison.variance_original, comparison.variance_converted]
    bound_share = result.share_in_complexes.get(comparison.species[0]) if len(comparison.species) == 1 else None
    return [
        replace_ids(", ".join(comparison.species), result.names),
        "stationary" if comparison.time is None else format_number(comparison.time),
        format_distance(comparison, result.method),
        *map(format_number, values),
        format_percent(bound_share),
    ]


def rate_table(checks: Sequence[RateCheck]) -> list[list[str]]:
    """Return a header and a row for each rate check, with the largest error first."""
    rows = [["rate check", "off by", "fired", "judged by"]]
    for check in sorted(checks, key=lambda check: -(check.error or 0.0)):
        name = check.id if check.kind == "reaction" else f"{check.id} ({check.kind})"
        if check.fired:
            judged_by = "the comparison"
        elif check.error is None:
            judged_by = "nothing: it is switched off"
        else:
            judged_by = "its rate"
        rows.append([name, format_percent(check.error), "yes" if check.fired else "no", judged_by])
    return rows


def _shortened_table_lines(table: Sequence[Sequence[str]]) -> list[str]:
    """Return the header and the first rows of a table that begins with the worst, and say how many are left out."""
    header, *rows = table
    lines = table_lines([header, *rows[:MAX_TERMINAL_ROWS]])
    if len(rows) > MAX_TERMINAL_ROWS:
        lines.append(f"  and {len(rows) - MAX_TERMINAL_ROWS:,} closer ones; --json lists them all")
    return lines
