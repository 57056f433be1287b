"""The commands that work on many models.

A command's docstring is its text in `--help`. What is slow to load is imported only when a command runs.
"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import sbml_bimol as api
from sbml_bimol.cli import arguments as arg
from sbml_bimol.cli.arguments import given_options, options_without, with_option_flags
from sbml_bimol.cli.bar import progress_bar
from sbml_bimol.cli.single import CONVERSION_OPTIONS, SEARCH_OPTIONS, save_reports
from sbml_bimol.cli.terminal import ExitStatus, exit_status, print_lines
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.files.atomic import check_output_paths
from sbml_bimol.network.codes import Code
from sbml_bimol.options import catalogue
from sbml_bimol.options.declare import fields
from sbml_bimol.report.counts import Count, say_what_remains
from sbml_bimol.report.formatting import count_with_noun, tally
from sbml_bimol.wording import format_list

if TYPE_CHECKING:
    from sbml_bimol.compare.suite import Case
    from sbml_bimol.repository.job import Record

# The end of a batch names at most this many of the models that need attention. It is a rule of thumb, which keeps
# the summary short.
_MAX_PROBLEMS_NAMED = 10

# The line for a pass ends with these words if its method shows less than exact distributions do.
_LIMITS_OF_A_PASS: dict[str | None, str] = {
    "ode": " by its ODEs alone",
    "lna": " by Gaussian marginals",
    "moments": " by its means and deviations",
}

# With one of these warnings, a model's result covers less than its SED-ML asks for, so the end of a batch names it.
_SEDML_GAPS = {Code.SEDML_NOT_UNDERSTOOD, Code.SEDML_CHANGE_NOT_FOLLOWED}


@with_option_flags(
    fields(catalogue.Workers),
    options_without(CONVERSION_OPTIONS, fields(catalogue.Selection)),
    SEARCH_OPTIONS,
)
def batch(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A folder, a zip or a COMBINE archive.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="DIR", help="The folder to mirror it into.")],
    validate: Annotated[bool, typer.Option("--validate", metavar=" ", help="Add a verdict for each model.")] = False,
    strict: arg.Strict = False,
    verbose: arg.Verbose = False,
    **options: Any,
) -> None:
    """Convert every model of a folder or an archive. Run it again to go on after an interruption."""
    validation: bool | api.ValidateOptions = {"strict": strict} if validate else False
    with progress_bar(staged=False) as progress:
        result = api.batch(
            source, output, validate=validation, progress=progress, on_result=_print_record, **given_options(options)
        )
    print_lines([*_batch_summary_lines(result), f"See {output.rstrip('/')}/index.html"])
    is_incomplete = any(record.remaining or Code.VALUE_MISSING in record.codes for record in result.models)
    if result.failed or (strict and is_incomplete):
        raise typer.Exit(ExitStatus.FAILED)
    raise typer.Exit(exit_status(record.verdict for record in result.models))


def _print_record(record: "Record") -> None:
    """Print one line on what became of a model of a batch."""
    from sbml_bimol.repository.job import remaining_in

    if record.status == api.Status.FAILED:
        line = f"failed: {record.path}: {record.error}"
    elif record.verdict and not record.verdict.acceptable:
        line = f"verdict {record.verdict}: {record.path}: {record.summary}"
    else:
        line = f"{record.status}: {record.path}"
        if record.verdict == Verdict.PASS:
            line += f", and it passes{_LIMITS_OF_A_PASS.get(record.method, '')}"
        if record.remaining:
            line += f"; {say_what_remains(remaining_in(record))} unconverted"
    print_lines([line])


def _batch_summary_lines(result: "api.Batch") -> list[str]:
    """Return the lines that end a batch: the files that need attention, and the counts of statuses and verdicts.

    At most `_MAX_PROBLEMS_NAMED` models are named.
    """
    from sbml_bimol.repository.job import remaining_in

    records = result.models
    lines = []
    problems = [record.path for record in records if record.error or (record.verdict and not record.verdict.acceptable)]
    if problems:
        lines.append(f"To look at: {format_list(problems, _MAX_PROBLEMS_NAMED)}")
    lines += [f"not copied: {name}: {reason}" for name, reason in result.skipped.items()]
    lines.append(f"{count_with_noun(len(records), 'model')}: {tally([record.status for record in records])}")
    if result.resumed:
        lines.append(f"Kept from an earlier run: {result.resumed:,}")
    verdicts = [record.verdict for record in records if record.verdict]
    if verdicts:
        line = f"Verdicts: {tally(verdicts)}"
        if Verdict.SKIPPED in verdicts:
            line += " (skipped: nothing was done to them, so nothing was checked)"
        lines.append(line)
    ode_passes = sum(record.verdict == Verdict.PASS and record.method == "ode" for record in records)
    if ode_passes:
        lines.append(f"Passes that are by ODEs alone: {ode_passes:,}")
    incomplete_count = sum(record.remaining > 0 for record in records)
    if incomplete_count:
        models = count_with_noun(incomplete_count, "model")
        remaining = sum(map(remaining_in, records), Count())
        lines.append(f"{say_what_remains(remaining)} unconverted in {models}; the reports say why.")
    lacking = [record.path for record in records if Code.VALUE_MISSING in record.codes]
    if lacking:
        lines.append(f"A value is missing in {format_list(lacking, _MAX_PROBLEMS_NAMED)}; the reports say which.")
    uncovered = [record.path for record in records if _SEDML_GAPS.intersection(record.codes)]
    if uncovered:
        models = format_list(uncovered, _MAX_PROBLEMS_NAMED)
        lines.append(f"A part of the SED-ML could not be followed for {models}; the reports say which.")
    return lines


def suite(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A TOML file that lists models.")],
    junit: arg.Junit = None,
    markdown: Annotated[str | None, typer.Option(metavar="FILE", help="Write a Markdown summary.")] = None,
    json: arg.Json = None,
    html: arg.Html = None,
    verbose: arg.Verbose = False,
) -> None:
    """Validate the models that a suite file lists."""
    from sbml_bimol.repository.suite_file import read_suite

    models = [path for entry in read_suite(file) for path in (entry.original, entry.converted)]
    outputs = [junit, markdown, json, html]
    check_output_paths([file, *models], outputs)

    def print_case(case: "Case") -> None:
        print_lines([f"{case.verdict.upper()}: {case.name}: {case.summary}"], outputs)

    with progress_bar(staged=False) as progress:
        result = api.suite(file, progress=progress, on_result=print_case)
    save_reports(result, junit=junit, markdown=markdown, json=json, html=html)
    verdicts = [case.verdict for case in result.cases]
    print_lines([f"{count_with_noun(len(verdicts), 'model')}: {tally(verdicts)}"], outputs)
    raise typer.Exit(exit_status(verdicts))
