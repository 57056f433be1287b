"""Results as lines for a terminal or a log."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.compare.result import Comparison, Noise, RateCheck, Validation
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.conversion.results import Conversion, Inspection
from sbml_bimol.kinetics.survey import Action, Finding
from sbml_bimol.report.safe import printable
from sbml_bimol.sbml.write.steps import Step
from sbml_bimol.wording import listed, percent

_MOST_ROWS = 12


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 'es' if noun.endswith('x') else 's'}"


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def named(text: str, names: Mapping[str, str]) -> str:
    """With names in the place of ids that say nothing."""
    return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text) if names else text


def _finding_lines(finding: Finding, verb: str, names: Mapping[str, str]) -> list[str]:
    name = f' "{finding.name}"' if finding.name not in ("", finding.id) else ""
    equation, reason = named(finding.equation, names), named(finding.reason, names)
    order = f", order {finding.order:g}" * (finding.order > 2)
    return [f"  {finding.id}{name}{order}: {equation}", f"    {verb}: {reason}"]


def _finish(lines: list[str], notes: Sequence[str] = (), warnings: Sequence[str] = ()) -> list[str]:
    lines = [*lines, *(f"Note: {note}" for note in notes), *(f"Warning: {warning}" for warning in warnings)]
    return [printable(line) for line in lines]


def inspection_headline(result: Inspection) -> str:
    kind = "not elementary" if result.elementary else "of order three or more"
    return f"{result.model}: {counted(len(result.reactions), 'reaction')} {kind}"


def inspection_lines(result: Inspection) -> list[str]:
    lines = [inspection_headline(result)]
    for finding in result.reactions:
        lines += _finding_lines(finding, "stays" if finding.action == Action.LEAVE else "convert", result.names)
    return _finish(lines, result.notes, result.warnings)


def range_lines(result: Conversion, most: int) -> list[str]:
    if not result.ranges:
        return ["No range can be stated in which the rates stay within 1%."] * (result.epsilon is not None)
    lines = [f"  {stated.id}: up to {named(str(stated), result.names)}" for stated in result.ranges[:most]]
    lines += [f"  and {len(result.ranges) - most:,} more; --report lists them all"] * (len(result.ranges) > most)
    return ["Range in which the rates stay within 1% (--range widens it):", *lines]


def cost_lines(result: Conversion) -> list[str]:
    if result.epsilon is None:
        return []
    if result.event_ratio is None:
        return ["The original fires no reaction, but in a stochastic run of the result, binding may add many firings."]
    words = (
        f"A stochastic run fires about {result.event_ratio:,.{int(result.event_ratio < 10)}f} times as many reactions."
    )
    if result.event_ratio < 3 or not result.settings:  # Tokens cost the same at any accuracy.
        return [words]
    if result.tuning:
        return [words + " A larger --tolerance lowers that." * (result.tuning.verdict == Verdict.PASS)]
    other = "--levels 3" if result.settings["levels"] == 1 and not result.minimum else "a larger --epsilon"
    return [f"{words} To lower that, give --tolerance 0.01, or {other}."]


def step_cells(step: Step, names: Mapping[str, str]) -> tuple[str, str, str, str]:
    source = f"from your {listed(map(str, step.constants), 3)}" if step.constants else ""
    return step.id, named(step.equation, names), f"k = {number(step.coefficient)} {step.unit}".rstrip(), source


def conversion_headline(result: Conversion) -> str:
    done = len(result.reactions) - len(result.remaining)
    headline = f"converted {counted(done, 'reaction')}" if result.changed else "nothing to convert"
    if result.epsilon is not None:
        new = [
            counted(len(each), noun) for each, noun in ((result.complexes, "complex"), (result.tokens, "token")) if each
        ]
        headline += f", with {', '.join(new)} and epsilon = {result.epsilon:.3g}"
    return f"{result.model}: {headline}"


def conversion_lines(result: Conversion) -> list[str]:
    done = [finding for finding in result.reactions if finding.action != Action.LEAVE]
    lines = [conversion_headline(result)]
    for finding in done[:_MOST_ROWS]:
        lines += _finding_lines(finding, "now", result.names)[
            : 1 + (finding.action != Action.CHAIN or len(result.steps) > 2 * _MOST_ROWS)
        ]
    if len(done) > _MOST_ROWS:
        lines.append(f"  and {len(done) - _MOST_ROWS:,} more; --report lists them all")
    if 0 < len(result.steps) <= 2 * _MOST_ROWS:
        steps = result.steps if result.tokens else sorted(result.steps, key=lambda s: s.role in ("last", "direct"))
        lines += [
            "New steps:",
            *_table([step_cells(step, result.names) for step in steps]),
        ]
    if result.fastest_rate:
        unit = (result.listing and result.listing.time_unit) or "time unit"
        lines.append(f"Rates at peak values: {result.slowest_rate:.3g} to {result.fastest_rate:.3g} per {unit}.")
    lines += range_lines(result, _MOST_ROWS) + cost_lines(result)
    if result.minimum:
        claim = "proved to be the fewest" if result.minimum == "exact" else "not proved to be the fewest"
        lines.append(f"The number of complexes is {claim} ({result.minimum} search).")
    if result.respelled:
        lines.append(f"Respelled {counted(len(result.respelled), 'other rate law')}.")
    if result.promoted:
        names = list(result.promoted.values())
        lines.append(f"Local parameters made global: {', '.join(names[:6])}{', ...' if len(names) > 6 else ''}")
    if (tuning := result.tuning) and tuning.trials:
        lines.append(f"Tolerance {tuning.tolerance:g}: {tuning.verdict}, after {counted(tuning.trials, 'trial')}.")
        engine = ENGINE_NAMES.get(tuning.method, "no engine")
        # The note has the bounds of a sampled error.
        measured = f"By {engine}" if tuning.method == "ssa" else f"Error {number(tuning.error)} ({engine})"
        lines.append(f"  {measured}. {tuning.note}")
        lines.append(f"  Tuned for {tuning.tuned_for}.")
    if result.remaining:
        kind = "not elementary" if result.elementary else "of higher order"
        lines.append(f"Still {kind}: {counted(len(result.remaining), 'reaction')}")
        lines += [line for finding in result.remaining for line in _finding_lines(finding, "stays", result.names)]
    return _finish(lines, result.notes, result.warnings)


def distance_or_bounds(method: str | None, distance: float | None, lower: float | None, upper: float | None) -> str:
    """A sampled distance can be nothing but noise, so it is shown as its bounds."""
    if method != "ssa" or distance is None:
        return number(distance)
    return "not known" if lower is None or upper is None else f"{lower:.2g} to {upper:.2g}"


def worst_distance(result: Validation) -> str:
    return distance_or_bounds(result.method, result.distance, result.lower, result.upper)


def worst_by_species(result: Validation | Noise) -> list[Comparison]:
    """Each marginal at its worst time, the worst first."""
    ranked = sorted(result.comparisons, key=lambda comparison: (-comparison.lower, -comparison.distance))
    worst: dict[tuple[str, ...], Comparison] = {}
    for comparison in ranked:
        worst.setdefault(comparison.species, comparison)
    return list(worst.values())


def comparison_table(result: Validation, comparisons: Sequence[Comparison]) -> list[list[str]]:
    """A header, then a row for each. Pairs read original / converted."""
    ode = result.method == "ode"
    rows = [["species", "time", "gap" if ode else "l1", "bounds", "amounts" if ode else "means", "variances", "bound"]]
    for c in comparisons:
        held = result.share_in_complexes.get(c.species[0]) if len(c.species) == 1 else None
        time = "stationary" if c.time is None else number(c.time)
        means = f"{number(c.mean_original)} / {number(c.mean_converted)}"
        variances = f"{number(c.variance_original)} / {number(c.variance_converted)}"
        bounds = f"{c.lower:.3g} to {c.upper:.3g}"
        rows.append(
            [
                named(", ".join(c.species), result.names),
                time,
                f"{c.distance:.3g}",
                bounds,
                means,
                variances,
                number(held),
            ]
        )
    rows[0][-1] = "share in complexes"
    return [row[:5] + row[6:] for row in rows] if ode else rows


def rate_table(checks: Sequence[RateCheck]) -> list[list[str]]:
    """A header, then a row for each, the largest error first."""
    rows = [["rate check", "off by", "fired", "judged by"]]
    for check in sorted(checks, key=lambda check: -(check.error or 0.0)):
        name = check.id if check.kind == "reaction" else f"{check.id} ({check.kind})"
        judge = (
            "the comparison" if check.fired else "nothing: it is switched off" if check.error is None else "its rate"
        )
        rows.append([name, percent(check.error), "yes" if check.fired else "no", judge])
    return rows


def horizon(result: Validation) -> str:
    if result.t_end is None:
        return "stationary"
    return f"{result.t_end:g} {result.listings[0].time_unit if result.listings else ''}".rstrip()


def validation_facts(result: Validation) -> list[str]:
    facts = []
    if result.method in ENGINE_NAMES:
        facts.append(f"Engine: {ENGINE_NAMES[result.method]}, because {result.method_reason}.")
    elif result.verdict == Verdict.INCONCLUSIVE:
        facts.append(f"No engine could compare the models: {result.method_reason}.")
    if result.t_end and result.horizon_reason:
        facts.append(f"Horizon: t = {horizon(result)}, because {result.horizon_reason}.")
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
        facts.append(f"The converted model fires {float(f'{result.event_ratio:.3g}'):,.10g} times as many reactions.")
    if result.ode_gap is not None:
        facts.append(f"The ODEs were compared too: their worst gap is {result.ode_gap:.3g} of a peak.")
    if result.noise:
        facts.append(result.noise.summary)
    for check in result.cross_checks:
        outcome = {True: "agrees", False: "DISAGREES", None: "not run"}[check.agrees]
        # The tool's own few runs give no useful bounds, so only the gap between its ODEs is shown.
        shown = check.distance is not None and check.runs == 1
        seen = f" Its distance between the two: {check.distance:.3g}." if shown else ""
        runs = f" It made {check.runs:,} runs of each." if check.runs > 1 else ""
        facts.append(f"Cross-check in {check.tool}: {outcome}; {check.detail}.{seen}{runs}")
    return facts


def validation_lines(result: Validation) -> list[str]:
    lines = [
        f"{result.verdict.upper()}: {result.original}",
        named(result.summary, result.names),
        *validation_facts(result),
    ]
    if worst := worst_by_species(result):
        lines += _table(comparison_table(result, worst[:_MOST_ROWS]))
    if len(worst) > _MOST_ROWS:
        lines.append(f"  and {len(worst) - _MOST_ROWS:,} closer ones; --json lists them all")
    if result.rates:
        lines += _table(rate_table(result.rates)[: _MOST_ROWS + 1])
    if len(result.rates) > _MOST_ROWS:
        lines.append(f"  and {len(result.rates) - _MOST_ROWS:,} closer ones; --json lists them all")
    told = result.conversion.warnings if result.conversion else []
    return _finish(lines, result.notes, [warning for warning in result.warnings if warning not in told])


def sweep_lines(result: Sweep) -> list[str]:
    rows = [["epsilon", "error", "bounds", "firings", ""]]
    for p in result.points:
        bounds = f"{number(p.lower)} to {number(p.upper)}"
        rows.append([f"{p.epsilon:g}", number(p.distance), bounds, number(p.event_ratio), p.note])
    fit = "Too few points stand clear of the noise to fit an order."
    if result.order is not None:
        fit = f"The error falls with order {result.order:.3f} in epsilon."
    return _finish([f"{result.model}, by {ENGINE_NAMES.get(result.method, result.method)}", *_table(rows), fit])


def tally(words: Sequence[str]) -> str:
    return ", ".join(f"{count:,} {word}" for word, count in sorted(Counter(words).items())) or "no models"
