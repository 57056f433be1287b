"""Each kind of result as a headline and one table, from which notebooks, data frames and CSV files are made."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import singledispatch

from sbml_bimol.commands.simulate import Simulation
from sbml_bimol.compare.distances import format_distance
from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.suite import Case, Suite
from sbml_bimol.compare.sweep import Sweep
from sbml_bimol.conversion.results import Conversion, Inspection
from sbml_bimol.network.listing import Constant
from sbml_bimol.network.model import equation
from sbml_bimol.report.conversion_text import conversion_headline, cost_lines, inspection_headline, restatement_remarks
from sbml_bimol.report.formatting import count_with_noun, format_constant, replace_ids, tally
from sbml_bimol.report.network.replacements import replacements_in
from sbml_bimol.report.validation_text import unsaid_messages, worst_by_species
from sbml_bimol.targets.reaction_list import ReactionList
from sbml_bimol.wording import name_reaction_or_rule

Rows = Iterable[Sequence[object]]


@dataclass(frozen=True, kw_only=True)
class View:
    """The headline, the table and the remarks by which a result is shown.

    Attributes:
        headline: One line that sums up the result.
        columns: The names of the table's columns.
        rows: A function that makes the table's rows, so that they cost nothing if only the headline is shown.
        remarks: The notes, warnings and other sentences that a notebook shows below the table.
        preview_rows: A function that makes the rows for a notebook, if the first rows are not those that matter most.
    """

    headline: str
    columns: list[str]
    rows: Callable[[], Rows]
    remarks: Sequence[str] = ()
    preview_rows: Callable[[], Rows] | None = None


def attribute_rows(items: Iterable[object], columns: Sequence[str]) -> Iterator[list[object]]:
    """Yield a row for each item, with the attributes that `columns` names."""
    for item in items:
        yield [_cell(getattr(item, column)) for column in columns]


def _cell(value: object) -> object:
    """Return the cell of a table for a value. A list is joined into one text, and NaN leaves the cell empty."""
    if isinstance(value, list | tuple):
        return ", ".join(format_constant(part) if isinstance(part, Constant) else str(part) for part in value)
    return None if isinstance(value, float) and math.isnan(value) else value


@singledispatch
def view_of(result: object) -> View:
    """Return the view of a result, or raise a TypeError if its class has registered none.

    The classes register theirs below, except `Batch`, which does so in its own module.
    """
    raise TypeError(f"{type(result).__name__} is no result of this package")


@view_of.register
def _inspection_view(result: Inspection) -> View:
    """Return a view with a row for each reaction and rate rule that the inspection found."""
    columns = ["id", "name", "equation", "order", "action", "reason"]
    return View(
        headline=inspection_headline(result),
        columns=columns,
        rows=lambda: attribute_rows(result.reactions, columns),
        remarks=[*restatement_remarks(result), *result.notes, *result.warnings],
    )


@view_of.register
def _conversion_view(result: Conversion) -> View:
    """Return a view with a row for each new step. The preview has the steps of each reaction together."""
    columns = ["id", "role", "equation", "coefficient", "unit", "constants", "origins", "omitted_from_rate"]

    def preview_rows() -> Rows:
        steps = {step.id: step for step in result.steps}
        ids = dict.fromkeys(step.id for replacement in replacements_in(result) for step in replacement.steps)
        return attribute_rows((steps[name] for name in ids if name in steps), columns)

    remaining = [
        f"{name_reaction_or_rule(finding.id, is_rule=finding.is_rule)} stays: {finding.reason}"
        for finding in result.remaining
    ]
    return View(
        headline=conversion_headline(result),
        columns=columns,
        rows=lambda: attribute_rows(result.steps, columns),
        remarks=[*restatement_remarks(result), *remaining, *cost_lines(result), *result.notes, *result.warnings],
        preview_rows=preview_rows,
    )


@view_of.register
def _validation_view(result: Validation) -> View:
    """Return a view with a row for each marginal at each time. The preview has each at its worst time only."""
    columns = ["species", "time", "distance", "lower", "upper"]
    columns += ["mean_original", "mean_converted", "variance_original", "variance_converted"]
    headline = f"{result.original}: {result.verdict}"
    if result.comparisons:
        headline += f", distance {format_distance(result, result.method)} by {ENGINE_NAMES[result.method]}"
    return View(
        headline=headline,
        columns=columns,
        rows=lambda: attribute_rows(result.comparisons, columns),
        remarks=[
            replace_ids(result.summary, result.names),
            *unsaid_messages(result, "note"),
            *unsaid_messages(result, "warning"),
        ],
        preview_rows=lambda: attribute_rows(worst_by_species(result), columns),
    )


def _rounded_time(time: float) -> float:
    """Return a time without the rounding error of its grid, so that 0.30000000000000004 is written as 0.3."""
    return float(f"{time:.15g}")


@view_of.register
def _simulation_view(result: Simulation) -> View:
    """Return a view with a row for each time, which has the mean and the standard deviation of every species."""
    columns = {"time": [_rounded_time(time) for time in result.times]}
    for species in result.mean:
        columns[f"{species}-mean"] = result.mean[species].tolist()
        columns[f"{species}-sd"] = result.sd[species].tolist()
    runs = count_with_noun(result.runs, "run")
    return View(
        headline=f"{result.model}: {runs} to t = {result.times[-1]:g}, seed {result.seed}",
        columns=list(columns),
        rows=lambda: zip(*columns.values(), strict=True),
        remarks=result.notes,
    )


def marginals_view(result: Simulation) -> View:
    """Return a view of a simulation's distributions, with a row for each species, time and count that occurred.

    It has no rows unless the simulation kept its marginals.
    """

    def rows() -> Rows:
        for species, marginals in result.marginals.items():
            for time_index, count_index in zip(*marginals.probabilities.nonzero(), strict=True):
                time = _rounded_time(result.times[time_index])
                count = float(marginals.counts[count_index])
                probability = float(marginals.probabilities[time_index, count_index])
                yield species, time, int(count) if count.is_integer() else count, probability

    return View(headline=result.model, columns=["species", "time", "count", "probability"], rows=rows)


@view_of.register
def _sweep_view(result: Sweep) -> View:
    """Return a view with a row for each value of ε."""
    columns = ["epsilon", "distance", "lower", "upper", "event_ratio", "note"]
    order = "no order" if result.order is None else f"order {result.order:.2f}"
    return View(
        headline=f"{result.model}: {count_with_noun(len(result.points), 'value')} of epsilon, {order}",
        columns=columns,
        rows=lambda: attribute_rows(result.points, columns),
    )


@view_of.register
def _reaction_list_view(result: ReactionList) -> View:
    """Return a view with a row for each exported reaction."""

    def rows() -> Rows:
        for reaction in result.reactions:
            yield reaction.id, equation(reaction.reactants, reaction.products), reaction.k

    headline = f"{count_with_noun(len(result.reactions), 'reaction')}, in {result.basis}s"
    return View(headline=headline, columns=["id", "equation", "k"], rows=rows)


@view_of.register
def _suite_view(result: Suite) -> View:
    """Return a view with a row for each case. The preview begins with those that neither passed nor were skipped."""
    columns = ["name", "verdict", "method", "t_end", "distance", "summary", "lower", "upper"]

    def row(case: Case) -> list[object]:
        """Return a case's cells. The columns that it lacks come from its validation, and are None without one."""
        own_cells = {"name": case.name, "verdict": case.verdict, "summary": case.summary}
        return [own_cells.get(column, getattr(case.validation, column, None)) for column in columns]

    return View(
        headline=f"{result.name}: {tally([case.verdict for case in result.cases])}",
        columns=columns,
        rows=lambda: map(row, result.cases),
        preview_rows=lambda: map(row, sorted(result.cases, key=lambda case: case.verdict.acceptable)),
    )
