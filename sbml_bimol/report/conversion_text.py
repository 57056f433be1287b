"""Inspections and conversions, described in lines of text for a terminal or a page."""

from collections.abc import Collection, Mapping, Sequence

from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.conversion.results import Conversion, InferredReaction, Inspection
from sbml_bimol.kinetics.survey import Action, Finding
from sbml_bimol.network.diagnostics import ids_of
from sbml_bimol.report.counts import converted_count, count_findings, remaining_count
from sbml_bimol.report.formatting import (
    MAX_TERMINAL_ROWS,
    count_with_noun,
    finish_report,
    format_span,
    join_with_and,
    replace_ids,
    table_lines,
    times_as_many,
)
from sbml_bimol.report.network.replacements import Replacement, replacements_in
from sbml_bimol.report.network.text import first_few, replacement_lines
from sbml_bimol.sbml.read.missing_values import lacks_a_value
from sbml_bimol.wording import format_percent

# The numbers below are rules of thumb, which trade a complete report against a short one.
# At most this many of the local parameters that were made global are named.
_MAX_PROMOTED_SHOWN = 6
# The report says how to lower the cost only if the result fires at least this many times as often as the original.
_COSTLY_FIRING_RATIO = 3


def inspection_headline(result: Inspection) -> str:
    """Return one line that counts the reactions and rate rules of higher order, or those that are not elementary."""
    kind = "not elementary" if result.elementary else "of order three or more"
    return f"{result.model}: {count_findings(_listed_findings(result), result.inferred)} {kind}"


def inspection_lines(result: Inspection) -> list[str]:
    """Return the report that the command `inspect` prints."""
    lines = [inspection_headline(result)]
    for finding in _listed_findings(result):
        label = "stays" if finding.action == Action.LEAVE else "convert"
        lines.append(_reaction_line(finding, result.names))
        lines.append(_reason_line(finding, label, result.names))
    lines += _inferred_lines(result)
    lines += _complement_lines(result, full_list="--json")
    return finish_report(lines, result.notes, result.warnings)


def _inferred_treatments(result: Inspection) -> dict[str, Finding]:
    """Return the finding on each inferred reaction that is converted in its turn, by its id."""
    inferred_ids = {reaction.id for reaction in result.inferred}
    return {
        finding.id: finding
        for finding in result.reactions
        if finding.id in inferred_ids and finding.action != Action.LEAVE
    }


def _listed_findings(result: Inspection) -> list[Finding]:
    """Return all findings but the `_inferred_treatments`, which a report shows beside the inferred reactions."""
    shown_elsewhere = _inferred_treatments(result)
    return [finding for finding in result.reactions if finding.id not in shown_elsewhere]


def conversion_headline(result: Conversion) -> str:
    """Return one line that counts what was converted and the new species, and gives ε if there is one."""
    headline = "nothing to convert"
    if result.changed:
        headline = f"converted {converted_count(result)}"
    new_species = {"complement": len(result.complements), "complex": len(result.complexes), "token": len(result.tokens)}
    additions = [count_with_noun(count, noun) for noun, count in new_species.items() if count]
    if result.epsilon is not None:
        additions.append(f"epsilon = {result.epsilon:.3g}")
    if additions:
        headline += f", with {join_with_and(additions)}"
    return f"{result.model}: {headline}"


def conversion_lines(result: Conversion) -> list[str]:
    """Return the report that the command `convert` prints."""
    replacements = replacements_in(result)
    shown = first_few(replacements)
    lines = [
        conversion_headline(result),
        *_replacement_lines(shown, len(replacements), result.names),
        *_complement_lines(result, full_list="--report"),
        *_rate_lines(result),
        *_range_lines(result, {replacement.id for replacement in shown}),
        *cost_lines(result),
        *_minimum_lines(result),
        *_other_change_lines(result),
        *_tuning_lines(result),
        *smoldyn_lines(result),
        *_remaining_lines(result),
    ]
    return finish_report(lines, result.notes, result.warnings)


def brief_conversion_lines(result: Conversion, *, was_written: bool, summary: str) -> list[str]:
    """Return what `validate` prints of a conversion that it has made: the headline and the warnings.

    The notes are about using the converted file, or say why there is none, so they are printed only in those cases.
    A warning is left out if the `summary` of the validation gives it as the cause of a fail.
    """
    lines = [conversion_headline(result), *smoldyn_lines(result)]
    notes = result.notes if was_written or not result.changed else []
    return finish_report(lines, notes, [warning for warning in result.warnings if warning not in summary])


def cost_lines(result: Conversion) -> list[str]:
    """Return a line on how many times as many firings a stochastic run takes, or none without an ε or a value.

    The line says how to lower that only from `_COSTLY_FIRING_RATIO` on, and only if an option can.
    """
    if result.epsilon is None or lacks_a_value(result.diagnostics):
        return []
    ratio = result.event_ratio
    if ratio is None:
        return ["The original fires no reaction, but in a stochastic run of the result, binding may add many firings."]
    span = format_span(result.firing_horizon)
    cost = f"A stochastic run fires about {times_as_many(ratio)} reactions {span}."
    if ratio < _COSTLY_FIRING_RATIO or not result.settings:  # Tokens cost the same at any accuracy.
        return [cost]
    if result.tuning:
        if result.tuning.verdict == Verdict.PASS:
            return [f"{cost} A larger --tolerance lowers that."]
        return [cost]
    alternative = "--levels 3" if result.settings["levels"] == 1 and not result.minimum else "a larger --epsilon"
    return [f"{cost} To lower that, give --tolerance 0.01, or {alternative}."]


def restatement_remarks(result: Inspection | Conversion) -> list[str]:
    """Return the remarks in which a notebook shows the first few inferred reactions and complements."""
    rows = [_inferred_cells(reaction, result.names) for reaction in result.inferred]
    inferred = [f"Inferred reaction {name}: {equation} ({rate})" for name, equation, rate in rows]
    complements = [f"Complement {definition}" for definition in _complement_definitions(result)]
    return [
        *inferred[:MAX_TERMINAL_ROWS],
        *_cut_off_lines(len(inferred), full_list="the attribute inferred"),
        *complements[:MAX_TERMINAL_ROWS],
        *_cut_off_lines(len(complements), full_list="the attribute complements"),
    ]


def _reaction_line(finding: Finding, names: Mapping[str, str]) -> str:
    """Return a line with a reaction's id and equation, its name unless that is the id, and its order if above two."""
    name = f' "{finding.name}"' if finding.name not in ("", finding.id) else ""
    order = f", order {finding.order:g}" if finding.order > 2 else ""
    return f"  {finding.id}{name}{order}: {replace_ids(finding.equation, names)}"


def _reason_line(finding: Finding, label: str, names: Mapping[str, str]) -> str:
    """Return the line below a reaction, which says what is done with it or why it stays."""
    return f"    {label}: {replace_ids(finding.reason, names)}"


def _cut_off_lines(count: int, full_list: str) -> list[str]:
    """Return the line that ends a list of `count` entries if it was too long to show, and points to the `full_list`."""
    if count <= MAX_TERMINAL_ROWS:
        return []
    return [f"  and {count - MAX_TERMINAL_ROWS:,} more; {full_list} lists them all"]


def _replacement_lines(shown: Sequence[Replacement], total: int, names: Mapping[str, str]) -> list[str]:
    """Return the reactions that are shown, each with its steps, and a count of the rest."""
    lines = [line for replacement in shown for line in replacement_lines(replacement, names)]
    if total > len(shown):
        lines.append(f"  and {total - len(shown):,} more; the page of --report has them all, with diagrams")
    return lines


def _inferred_cells(reaction: InferredReaction, names: Mapping[str, str]) -> list[str]:
    """Return an inferred reaction's row of a table: its id, its equation and its law."""
    return [reaction.id, replace_ids(reaction.equation, names), f"rate = {replace_ids(reaction.law, names)}"]


def _inferred_lines(result: Inspection) -> list[str]:
    """Return a table of the first `MAX_TERMINAL_ROWS` inferred reactions, and a count of the rest.

    Below one that is converted in its turn, a line says how.
    """
    if not result.inferred:
        return []
    treatments = _inferred_treatments(result)
    shown = result.inferred[:MAX_TERMINAL_ROWS]
    rows = table_lines([_inferred_cells(reaction, result.names) for reaction in shown])
    lines = ["Reactions inferred from the rate rules:"]
    for reaction, row in zip(shown, rows, strict=True):
        lines.append(row)
        if reaction.id in treatments:
            lines.append(_reason_line(treatments[reaction.id], "convert", result.names))
    return lines + _cut_off_lines(len(result.inferred), full_list="--json")


def _complement_definitions(result: Inspection | Conversion) -> list[str]:
    """Return each complement with its formula, such as "Mi = 1 - M"."""
    return [replace_ids(f"{name} = {formula}", result.names) for name, formula in result.complements.items()]


def _complement_lines(result: Inspection | Conversion, *, full_list: str) -> list[str]:
    """Return lines on the first `MAX_TERMINAL_ROWS` complements, and a count of the rest."""
    if not result.complements:
        return []
    lines = ["Complements (species that the model left out by conservation):"]
    lines += [f"  {definition}" for definition in _complement_definitions(result)[:MAX_TERMINAL_ROWS]]
    return lines + _cut_off_lines(len(result.complements), full_list)


def _rate_lines(result: Conversion) -> list[str]:
    """Return a line with the slowest and the fastest rate, if they are known."""
    if not result.fastest_rate or lacks_a_value(result.diagnostics):
        return []
    unit = (result.listing and result.listing.time_unit) or "time unit"
    slowest, fastest = f"{result.slowest_rate:.3g}", f"{result.fastest_rate:.3g}"
    if slowest == fastest:
        return [f"Speed of the chains and tokens at peak values: {fastest} per {unit}."]
    return [f"Speeds of the chains and tokens at peak values, per {unit}: slowest {slowest}, fastest {fastest}."]


def _range_lines(result: Conversion, shown_ids: Collection[str]) -> list[str]:
    """Return lines on the stated ranges of the reactions that the report shows, and a count of the rest.

    If there is no range, one line says so. It is left out if the conversion has no ε and so needs none, and if it was
    tuned to a tolerance, as the report then says what that covers.
    """
    if not result.ranges:
        if result.epsilon is None or result.tuning:
            return []
        return ["No range can be stated in which the rates stay within 1%."]
    lines = ["Range in which the rates stay within 1% (--range widens it):"]
    shown = [stated for stated in result.ranges if ids_of([stated.id])[0] in shown_ids][:MAX_TERMINAL_ROWS]
    lines += [f"  {stated.id}: up to {replace_ids(str(stated), result.names)}" for stated in shown]
    if len(result.ranges) > len(shown):
        lines.append(f"  and {len(result.ranges) - len(shown):,} more; --report lists them all")
    return lines


def _minimum_lines(result: Conversion) -> list[str]:
    """Return a line on whether the search for the fewest complexes proved its answer, if there was such a search."""
    if not result.minimum:
        return []
    claim = "proved to be the fewest" if result.minimum == "exact" else "not proved to be the fewest"
    return [f"The number of complexes is {claim} ({result.minimum} search)."]


def _other_change_lines(result: Conversion) -> list[str]:
    """Return lines that count the respelled laws, and name the first few local parameters that were made global."""
    lines = []
    if result.respelled:
        lines.append(f"Respelled {count_with_noun(len(result.respelled), 'other rate law')}.")
    if result.promoted:
        global_ids = list(result.promoted.values())
        ellipsis = ", ..." if len(global_ids) > _MAX_PROMOTED_SHOWN else ""
        lines.append(f"Local parameters made global: {', '.join(global_ids[:_MAX_PROMOTED_SHOWN])}{ellipsis}")
    return lines


def _tuning_lines(result: Conversion) -> list[str]:
    """Return the outcome of the search for a tolerance, if it tried any conversion."""
    tuning = result.tuning
    if not tuning or not tuning.trials:
        return []
    engine = ENGINE_NAMES.get(tuning.method, "no engine")
    return [
        f"Search for the tolerance: {tuning.verdict}, after {count_with_noun(tuning.trials, 'trial')}, by {engine}.",
        f"  {tuning.note}",
        f"  Tuned for {tuning.tuned_for}.",
    ]


def smoldyn_lines(result: Conversion) -> list[str]:
    """Return lines on Smoldyn's time step, its expected bias and its output, if the result is for Smoldyn."""
    run = result.smoldyn
    if not run:
        return []
    unit = run.time_unit
    bias = "too large to estimate" if run.bias is None else f"estimated at {format_percent(run.bias)}"
    return [
        f"Smoldyn: a time step of {run.time_step:.3g} {unit}, and {run.steps:,} steps up to t = {run.t_end:g} {unit}.",
        f"  Its own bias in a mean or a deviation is {bias}. Its counts go to {run.counts_file}.",
    ]


def _remaining_lines(result: Conversion) -> list[str]:
    """Return the full list of the reactions and rate rules that were not converted, each with the reason."""
    if not result.remaining:
        return []
    kind = "not elementary" if result.elementary else "of higher order"
    lines = [f"Still {kind}: {remaining_count(result)}"]
    for finding in result.remaining:
        lines.append(_reaction_line(finding, result.names))
        lines.append(_reason_line(finding, "stays", result.names))
    return lines
