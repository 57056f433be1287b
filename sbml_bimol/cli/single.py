"""The commands that work on one model.

A command's docstring is its text in `--help`. Each imports what it needs, so that `--help` waits for none of it.
"""

from typing import Annotated, Any, cast

import typer

import sbml_bimol as api
from sbml_bimol.cli import arguments as arg
from sbml_bimol.cli.arguments import given_options, options_without, with_option_flags
from sbml_bimol.cli.bar import progress_bar
from sbml_bimol.cli.terminal import ExitStatus, exit_status, print_error, print_lines
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.files.atomic import STREAM, check_output_paths, write
from sbml_bimol.options import catalogue
from sbml_bimol.options.declare import fields
from sbml_bimol.report.kinds import PLOT_KINDS, Kind, kind_of

# These options say how a model is converted.
CONVERSION_OPTIONS = fields(catalogue.Accuracy, catalogue.Rewriting, catalogue.Selection)
# These say how the search for a tolerance simulates it.
SEARCH_OPTIONS = options_without(fields(catalogue.ConvertOptions), CONVERSION_OPTIONS)
# These say what a validation accepts.
_VERDICT_OPTIONS = fields(catalogue.Criteria)
# These say how a validation or a sweep simulates the two models.
_SIMULATION_OPTIONS = options_without(fields(catalogue.ValidateOptions), _VERDICT_OPTIONS)
# Where both a conversion and a validation have an option of some name, the flag is the validation's.
_CONVERSION_OPTIONS_OF_VALIDATE = options_without(CONVERSION_OPTIONS, _VERDICT_OPTIONS)
# A sweep has a flag of its own for its values of epsilon.
_CONVERSION_OPTIONS_OF_SWEEP = options_without(_CONVERSION_OPTIONS_OF_VALIDATE, ["epsilon"])


def save_reports(result: Any, **paths: str | None) -> None:
    """Save a result to each path that was given. A keyword is the kind of report, or "plot" to go by the suffix."""
    for kind, path in paths.items():
        if path:
            api.save_report(result, path, None if kind == "plot" else cast(Kind, kind))


def _budget_seconds(options: dict[str, Any]) -> float:
    """Return the time budget that the user gave, or else the default one."""
    return float(options["budget"] or SEARCH_OPTIONS["budget"].option.default)


def _check_plot_suffix(plot: str | None) -> None:
    """Refuse a plot's file name that has no known suffix, before any time is spent on the work."""
    if plot and kind_of(plot) not in PLOT_KINDS:
        raise api.InputError(f"{plot}: a plot's name must end in .png or .svg")


def _parse_epsilons(arguments: list[str]) -> list[float]:
    """Return the numbers from all uses of `--epsilon`, each of which may have several with commas between them."""
    try:
        return [float(number) for argument in arguments for number in argument.split(",")]
    except ValueError as error:
        raise api.InputError(f"epsilon must be numbers with commas between them: {error}") from None


def _print_written_files(outputs: list[str | None]) -> None:
    """Name the files among a command's outputs, if there are any."""
    written_files = [name for name in outputs if name and name != STREAM]
    if written_files:
        print_lines([f"Wrote {', '.join(written_files)}"], outputs)


def _fail_if_incomplete(result: "api.Conversion") -> None:
    """End the command as failed and say why, if a reaction or a rate rule remains or a value is missing."""
    from sbml_bimol.report.counts import remaining_count, say_what_remains
    from sbml_bimol.sbml.read.missing_values import lacks_a_value

    causes = []
    if result.remaining:
        causes.append(say_what_remains(remaining_count(result)))
    if lacks_a_value(result.diagnostics):
        causes.append("a value is missing")
    if causes:
        print_error(f"{result.model} fails --strict, as {', and '.join(causes)}.")
        raise typer.Exit(ExitStatus.FAILED)


@with_option_flags(fields(catalogue.Reach))
def inspect(
    model: arg.Model, json: arg.Json = None, entry: arg.Entry = None, verbose: arg.Verbose = False, **options: Any
) -> None:
    """List the reactions of order three or more, and what will happen to each."""
    from sbml_bimol.report.conversion_text import inspection_lines

    check_output_paths([model], [json])
    result = api.inspect(model, entry=entry, **given_options(options))
    save_reports(result, json=json)
    print_lines(inspection_lines(result), outputs=[json])


@with_option_flags(CONVERSION_OPTIONS, SEARCH_OPTIONS)
def convert(
    model: arg.Model,
    output: arg.Output,
    report: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Write what was done: .html for a page with diagrams, .csv for the new steps, or else JSON.",
        ),
    ] = None,
    plot: Annotated[str | None, typer.Option(metavar="FILE", help="Draw the new steps, as .png or .svg.")] = None,
    strict: arg.Strict = False,
    entry: arg.Entry = None,
    verbose: arg.Verbose = False,
    **options: Any,
) -> None:
    """Rewrite reactions of three or more molecules as bimolecular steps."""
    from sbml_bimol.report.conversion_text import conversion_lines

    outputs = [output, report, plot]
    check_output_paths([model], outputs)
    _check_plot_suffix(plot)
    budget = _budget_seconds(options) if options["tolerance"] else None
    tolerance_error = None
    try:
        with progress_bar(budget) as progress:
            result = api.convert(model, output, entry=entry, progress=progress, **given_options(options))
    except api.ToleranceError as error:
        result = error.conversion
        tolerance_error = error
    if report:
        api.save_report(result, report, None if kind_of(report) in ("html", "csv") else "json")
    save_reports(result, plot=plot)
    print_lines(conversion_lines(result), outputs)
    if tolerance_error:
        print_error(f"{tolerance_error} Nothing was written.")
        is_undecided = result.tuning is not None and result.tuning.verdict != Verdict.FAIL
        raise typer.Exit(ExitStatus.UNDECIDED if is_undecided else ExitStatus.FAILED)
    _print_written_files(outputs)
    if strict:
        _fail_if_incomplete(result)


@with_option_flags(fields(catalogue.SimulateOptions))
def simulate(
    model: arg.Model,
    output: arg.Output,
    marginals: Annotated[str | None, typer.Option(metavar="FILE", help="Also write the distributions, as CSV.")] = None,
    plot: arg.Plot = None,
    entry: arg.Entry = None,
    verbose: arg.Verbose = False,
    **options: Any,
) -> None:
    """Run the exact SSA, and write means and standard deviations as CSV."""
    from sbml_bimol.report.formatting import count_with_noun
    from sbml_bimol.report.json_csv import to_csv
    from sbml_bimol.report.views import marginals_view

    check_output_paths([model], [output, marginals, plot])
    _check_plot_suffix(plot)
    with progress_bar() as progress:
        result = api.simulate(
            model, marginals=bool(marginals), entry=entry, progress=progress, **given_options(options)
        )
    save_reports(result, csv=output, plot=plot)
    if marginals:
        write(marginals, to_csv(marginals_view(result)))
    runs = f"{count_with_noun(result.runs, 'run')} up to t = {result.times[-1]:g}"
    headline = f"{result.model}: {runs}, with {result.events:,} firings in all, seed {result.seed}"
    print_lines([headline, *(f"Note: {note}" for note in result.notes)], outputs=[output, marginals])


@with_option_flags(_VERDICT_OPTIONS, _SIMULATION_OPTIONS, _CONVERSION_OPTIONS_OF_VALIDATE)
def validate(
    original: Annotated[str, typer.Argument(metavar="ORIGINAL", help="The model before conversion.")],
    converted: Annotated[
        str | None, typer.Argument(metavar="CONVERTED", help="The model after. Without it, ORIGINAL is converted.")
    ] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="OUT", help="With one model: also write its conversion.")
    ] = None,
    json: arg.Json = None,
    junit: arg.Junit = None,
    html: arg.Html = None,
    plot: arg.Plot = None,
    entry: arg.Entry = None,
    verbose: arg.Verbose = False,
    **options: Any,
) -> None:
    """Compare a model with its conversion. Exit 0: pass, or nothing to check. 1: fail. 3: inconclusive."""
    from sbml_bimol.report.conversion_text import brief_conversion_lines
    from sbml_bimol.report.validation_text import validation_lines

    outputs = [output, json, junit, html, plot]
    check_output_paths([original, converted], outputs)
    _check_plot_suffix(plot)
    # The comparison and each cross-check have a budget of their own.
    budget_count = 1 + len(options["cross_check"] or ())
    with progress_bar(_budget_seconds(options) * budget_count) as progress:
        result = api.validate(
            original,
            converted,
            output=output,
            convert_options=given_options(options, _CONVERSION_OPTIONS_OF_VALIDATE),
            entry=entry,
            progress=progress,
            **given_options(options, _VERDICT_OPTIONS | _SIMULATION_OPTIONS),
        )
    save_reports(result, json=json, junit=junit, html=html, plot=plot)
    already_shown = []
    if result.conversion:
        lines = brief_conversion_lines(result.conversion, was_written=bool(output), summary=result.summary)
        print_lines(lines, outputs)
        already_shown = result.conversion.warnings
    print_lines(validation_lines(result, already_shown), outputs)
    _print_written_files(outputs)
    raise typer.Exit(exit_status([result.verdict]))


@with_option_flags(_SIMULATION_OPTIONS, _CONVERSION_OPTIONS_OF_SWEEP)
def sweep(
    model: arg.Model,
    epsilons: Annotated[
        list[str] | None,
        typer.Option("--epsilon", "--epsilons", metavar="E,E,...", help="The values to try. Default 1e-4 to 1e-8."),
    ] = None,
    json: arg.Json = None,
    html: arg.Html = None,
    plot: arg.Plot = None,
    entry: arg.Entry = None,
    verbose: arg.Verbose = False,
    **options: Any,
) -> None:
    """Measure the error over a range of epsilon, and fit its order."""
    from sbml_bimol.commands.sweep import DEFAULT_EPSILONS
    from sbml_bimol.report.validation_text import sweep_lines

    check_output_paths([model], [json, html, plot])
    _check_plot_suffix(plot)
    values = _parse_epsilons(epsilons or []) or DEFAULT_EPSILONS
    simulation_options = given_options(options, _SIMULATION_OPTIONS)
    convert_options = given_options(options, _CONVERSION_OPTIONS_OF_SWEEP)
    with progress_bar(_budget_seconds(options) * len(values)) as progress:
        result = api.sweep(
            model, values, convert_options=convert_options, entry=entry, progress=progress, **simulation_options
        )
    save_reports(result, json=json, html=html, plot=plot)
    print_lines(sweep_lines(result), outputs=[json, html])


@with_option_flags(fields(catalogue.ExportOptions))
def export(
    model: arg.Model, output: arg.Output = STREAM, entry: arg.Entry = None, verbose: arg.Verbose = False, **options: Any
) -> None:
    """Write a bimolecular model as the plain reaction list that DNA compilers such as Nuskell read."""
    from sbml_bimol.files.other_formats import warn_of_misleading_suffix
    from sbml_bimol.files.source import plain_suffix

    check_output_paths([model], [output])
    write(output, api.export(model, entry=entry, **given_options(options)).text)
    warn_of_misleading_suffix(output, plain_suffix(output), "a plain reaction list")
