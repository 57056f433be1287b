"""The commands for many models."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import sbml_bimol as api
from sbml_bimol.cli import arguments as arg
from sbml_bimol.cli.arguments import given, taking, without
from sbml_bimol.cli.bar import progress_bar
from sbml_bimol.cli.single import CONVERSION, SEARCH, save_all
from sbml_bimol.cli.terminal import FAILED, exit_status, say
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.files.atomic import protect
from sbml_bimol.options import catalogue
from sbml_bimol.options.declare import fields
from sbml_bimol.wording import listed

if TYPE_CHECKING:
    from sbml_bimol.compare.suite import Case
    from sbml_bimol.repository.job import Record


@taking(
    Workers=fields(catalogue.Workers), Conversion=without(CONVERSION, fields(catalogue.Selection)), Simulation=SEARCH
)
def batch(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A folder, a zip or a COMBINE archive.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="DIR", help="The folder to mirror it into.")],
    validate: Annotated[bool, typer.Option("--validate", help="Add a verdict for each model.")] = False,
    strict: arg.Strict = False,
    verbose: arg.Verbose = False,
    **options: Any,
) -> None:
    """Convert every model of a folder or an archive. Run it again to go on after an interruption."""
    from sbml_bimol.report.text import counted, tally

    def show(record: "Record") -> None:
        if record.status == api.Status.FAILED:
            say([f"failed: {record.path}: {record.error}"])
        elif record.verdict and not record.verdict.acceptable:
            say([f"verdict {record.verdict}: {record.path}: {record.summary}"])
        else:
            say([f"{record.status}: {record.path}" + ", and it passes" * (record.verdict == Verdict.PASS)])

    with progress_bar(staged=False) as progress:
        checks: bool | api.ValidateOptions = {"strict": strict} if validate else False
        result = api.batch(source, output, validate=checks, progress=progress, on_result=show, **given(options))
    verdicts = [record.verdict for record in result.models if record.verdict]
    bad = [each.path for each in result.models if each.error or (each.verdict and not each.verdict.acceptable)]
    lines = [f"To look at: {listed(bad, 10)}"] * bool(bad)
    lines += [f"not copied: {name}: {reason}" for name, reason in result.skipped.items()]
    lines.append(f"{counted(len(result.models), 'model')}: {tally([record.status for record in result.models])}")
    if result.resumed:
        lines.append(f"Kept from an earlier run: {result.resumed:,}")
    if verdicts:
        skipped = " (skipped: nothing was done to them, so nothing was checked)" * (Verdict.SKIPPED in verdicts)
        lines.append(f"Verdicts: {tally(verdicts)}{skipped}")
    if remaining := sum(record.remaining > 0 for record in result.models):
        lines.append(
            f"Reactions that were not converted remain in {counted(remaining, 'model')}; their reports say why."
        )
    say([*lines, f"See {output.rstrip('/')}/index.html"])
    raise typer.Exit(FAILED if result.failed or (strict and remaining) else exit_status(verdicts))


def suite(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A TOML file that lists models.")],
    junit: arg.Junit = None,
    markdown: Annotated[str | None, typer.Option(metavar="FILE", help="Write a Markdown summary.")] = None,
    json: arg.Json = None,
    html: arg.Html = None,
    verbose: arg.Verbose = False,
) -> None:
    """Validate the models that a suite file lists."""
    from sbml_bimol.report.text import counted, tally
    from sbml_bimol.repository.suite_file import read_suite

    models = [path for entry in read_suite(file) for path in (entry.original, entry.converted)]
    protect([file, *models], [junit, markdown, json, html])

    def show(case: "Case") -> None:
        say([f"{case.verdict.upper()}: {case.name}: {case.summary}"], junit, markdown, json, html)

    with progress_bar(staged=False) as progress:
        result = api.suite(file, progress=progress, on_result=show)
    save_all(result, junit=junit, markdown=markdown, json=json, html=html)
    verdicts = [case.verdict for case in result.cases]
    say([f"{counted(len(verdicts), 'model')}: {tally(verdicts)}"], junit, markdown, json, html)
    raise typer.Exit(exit_status(verdicts))
