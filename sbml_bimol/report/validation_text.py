"""Validations and sweeps, described in lines of text and tables for a terminal or a page."""

from collections.abc import Sequence

from sbml_bimol.compare.evidence import SAMPLED_METHODS
from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.compare.result import Comparison, CrossCheck, Noise, RateCheck, Validation
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.report.formatting import MAX_TERMINAL_ROWS, finish_report, format_number, replace_ids, table_lines
from sbml_bimol.wording import format_percent


def validation_lines(result: Validation) -> list[str]:
    """Return the report that the command `validate` prints. It does not repeat the warnings of the conversion.

    Each table is cut to its worst `MAX_TERMINAL_ROWS` rows.
    """
    lines = [
        f"{result.verdict.upper()}: {result.original}",
        replace_ids(result.summary, result.names),
        *validation_facts(result),
    ]
    if result.comparisons:
        lines += _shortened_table_lines(comparison_table(result, worst_by_species(result)))
    if result.rates:
        lines += _shortened_table_lines(rate_table(result.rates))
    already_shown = result.conversion.warnings if result.conversion else []
    warnings = [warning for warning in result.warnings if warning not in already_shown]
    return finish_report(lines, result.notes, warnings)


def sweep_lines(result: Sweep) -> list[str]:
    """Return the report that the command `sweep` prints."""
    rows = [["epsilon", "error", "bounds", "firings", ""]]
    for point in result.points:
        bounds = f"{format_number(point.lower)} to {format_number(point.upper)}"
        firing_ratio = format_number(point.event_ratio)
        rows.append([f"{point.epsilon:g}", format_number(point.distance), bounds, firing_ratio, point.note])
    fit = "Too few points stand clear of the noise to fit an order."
    if result.order is not None:
        fit = f"The error falls with order {result.order:.3f} in epsilon."
    headline = f"{result.model}, by {ENGINE_NAMES.get(result.method, result.method)}"
    return finish_report([headline, *table_lines(rows), fit])


def validation_facts(result: Validation) -> list[str]:
    """Return sentences on how the models were compared, and on what was measured besides the distances."""
    facts = []
    if result.method in ENGINE_NAMES:
        facts.append(f"Engine: {ENGINE_NAMES[result.method]}, because {result.method_reason}.")
    elif result.verdict == Verdict.INCONCLUSIVE:
        facts.append(f"No engine could compare the models: {result.method_reason}.")
    if result.t_end and result.horizon_reason:
        facts.append(f"Horizon: t = {format_horizon(result)}, because {result.horizon_reason}.")
    if result.runs:
        runs = "runs of each model" if result.path_distance is None else "weighted runs"
        facts.append(f"{result.runs:,} {runs}, seed {result.seed}, confidence {result.confidence:g}.")
    if result.path_distance is not None:
        facts.append(
            f"The l1 distance between whole runs, which bounds all others, is at most {result.path_distance:.2g}."
        )
    if result.truncation_error is not None:
        facts.append(f"The solver's own error is about {result.truncation_error:.1g}.")
    if result.event_ratio:
        rounded_ratio = float(f"{result.event_ratio:.3g}")  # It is formatted twice to get 12,300 and not 1.23e+04.
        factor = "just" if rounded_ratio == 1 else f"{rounded_ratio:,.10g} times"
        facts.append(f"The converted model fires {factor} as many reactions.")
    if result.ode_gap is not None:
        facts.append(f"The ODEs were compared too: their worst gap is {result.ode_gap:.3g} of a peak.")
    if result.noise:
        facts.append(result.noise.summary)
    return facts + [_cross_check_fact(check) for check in result.cross_checks]


def _cross_check_fact(check: CrossCheck) -> str:
    """Return sentences on whether an outside tool agrees with the validation, disagrees, or was not run."""
    outcome = {True: "agrees", False: "DISAGREES", None: "no result" if check.prevents_pass else "not run"}[
        check.agrees
    ]
    fact = f"Cross-check in {check.tool}: {outcome}; {check.detail}."
    # The tool's own few runs give no useful bounds, so only the gap between its ODEs is shown.
    if check.distance is not None and check.runs == 1:
        fact += f" Its distance between the two: {check.distance:.3g}."
    if check.runs > 1 and check.tool != "smoldyn":  # Smoldyn runs only the conversion, and its detail has the number.
        fact += f" It made {check.runs:,} runs of each."
    return fact


def format_horizon(result: Validation) -> str:
    """Return the time up to which the models were compared, with its unit, or the word "stationary"."""
    if result.t_end is None:
        return "stationary"
    unit = result.listings[0].time_unit if result.listings else ""
    return f"{result.t_end:g} {unit}".rstrip()


def format_bounds(lower: float | None, upper: float | None) -> str:
    """Return the bounds on a sampled distance. They are shown in its place, as it can be nothing but noise."""
    if lower is None or upper is None:
        return "not known"
    return f"{lower:.2g} to {upper:.2g}"


def format_worst_distance(result: Validation) -> str:
    """Return the worst distance of a validation, or its bounds if it was sampled, or a dash if it has none."""
    if result.method in SAMPLED_METHODS and result.distance is not None:
        return format_bounds(result.lower, result.upper)
    return format_number(result.distance)


def worst_by_species(result: Validation | Noise) -> list[Comparison]:
    """Return the comparison of each marginal at its worst time, ordered from the worst marginal to the best.

    The worst is that with the highest lower bound. The distance only breaks ties. Joint marginals are included.
    """
    ranked = sorted(result.comparisons, key=lambda comparison: (-comparison.lower, -comparison.distance))
    worst: dict[tuple[str, ...], Comparison] = {}
    for comparison in ranked:
        worst.setdefault(comparison.species, comparison)
    return list(worst.values())


def comparison_table(result: Validation, comparisons: Sequence[Comparison]) -> list[list[str]]:
    """Return a header and a row for each comparison. A cell with two numbers reads original / converted."""
    if result.method == "ode":
        header = ["species", "time", "gap", "bounds", "amounts", "share in complexes"]
    else:
        measure = "gap" if result.method == "moments" else "l1"
        header = ["species", "time", measure, "bounds", "means", "variances", "share in complexes"]
    return [header, *(_comparison_row(result, comparison) for comparison in comparisons)]


def _comparison_row(result: Validation, comparison: Comparison) -> list[str]:
    """Return the cells for one comparison. ODEs have no variances, and a joint marginal has no bound share."""
    row = [
        replace_ids(", ".join(comparison.species), result.names),
        "stationary" if comparison.time is None else format_number(comparison.time),
        f"{comparison.distance:.3g}",
        f"{comparison.lower:.3g} to {comparison.upper:.3g}",
        f"{format_number(comparison.mean_original)} / {format_number(comparison.mean_converted)}",
    ]
    if result.method != "ode":
        row.append(f"{format_number(comparison.variance_original)} / {format_number(comparison.variance_converted)}")
    bound_share = result.share_in_complexes.get(comparison.species[0]) if len(comparison.species) == 1 else None
    row.append(format_number(bound_share))
    return row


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
