"""The commands for one model. Each imports what it needs, so that `--help` waits for none of it."""

from typing import Annotated, Any, cast

import typer

import sbml_bimol as api
from sbml_bimol.cli import arguments as arg
from sbml_bimol.cli.arguments import given, taking, without
from sbml_bimol.cli.bar import progress_bar
from sbml_bimol.cli.terminal import FAILED, complain, exit_status, say
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.files.atomic import STREAM, protect, write
from sbml_bimol.options import catalogue
from sbml_bimol.options.declare import fields
from sbml_bimol.report.kinds import PLOT_KINDS, Kind, kind_of

Output = Annotated[str, typer.Option("--output", "-o", metavar="OUT", help="The file to write; - is standard output.")]


CONVERSION = fields(catalogue.Accuracy, catalogue.Rewriting, catalogue.Selection)
SEARCH = without(fields(catalogue.ConvertOptions), CONVERSION)
CRITERIA = fields(catalogue.Criteria)
SIMULATION = without(fields(catalogue.ValidateOptions), CRITERIA)
# Where both a conversion and a validation have an option of some name, the flag is the validation's.
BEFORE_VALIDATION = without(CONVERSION, CRITERIA)
BEFORE_SWEEP = without(BEFORE_VALIDATION, ["epsilon"])


def save_all(result: Any, **paths: str | None) -> None:
    for kind, path in paths.items():
        if path:
            api.save_report(result, path, None if kind == "plot" else cast(Kind, kind))


def _budget(options: dict[str, Any]) -> float:
    return float(options["budget"] or SEARCH["budget"].option.default)


def _check_plot(plot: str | None) -> None:
    if plot and kind_of(plot) not in PLOT_KINDS:
        raise api.InputError(f"{plot}: a plot's name must end in .png or .svg")


@taking(Options=fields(catalogue.Reach))
def inspect(
    model: arg.Model, json: arg.Json = None, entry: arg.Entry = None, verbose: arg.Verbose = False, **options: Any
) -> None:
    """List the reactions of order three or more, and what will happen to each."""
    from sbml_bimol.report import text

    protect([model], [json])
    result = api.inspect(model, entry=entry, **given(options))
    save_all(result, json=json)
    say(text.inspection_lines(result), json)


@taking(Conversion=CONVERSION, Simulation=SEARCH)
def convert(
    model: arg.Model,
    output: Output,
    report: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write what was done: .html, .csv for the new steps, or else JSON."),
    ] = None,
    strict: arg.Strict = False,
    entry: arg.Entry = None,
    verbose: arg.Verbose = False,
    **options: Any,
) -> None:
    """Rewrite reactions of three or more molecules as bimolecular steps."""
    from sbml_bimol.report import text

    protect([model], [output, report])
    missed = None
    try:
        with progress_bar(_budget(options) if options["tolerance"] else None) as progress:
            result = api.convert(model, output, entry=entry, progress=progress, **given(options))
    except api.ToleranceError as error:
        result, missed = error.conversion, error
    if report:
        api.save_report(result, report, None if kind_of(report) in ("html", "csv") else "json")
    say(text.conversion_lines(result), output, report)
    if missed:
        complain(f"{missed} Nothing was written.")
        raise typer.Exit(
            exit_status(
                [Verdict.INCONCLUSIVE if result.tuning and result.tuning.verdict != Verdict.FAIL else Verdict.FAIL]
            )
        )
    if output != STREAM:
        say([f"Wrote {output}"], report)
    if strict and result.remaining:
        raise typer.Exit(FAILED)


@taking(Simulation=fields(catalogue.SimulateOptions))
def simulate(
    model: arg.Model,
    output: Output,
    marginals: Annotated[str | None, typer.Option(metavar="FILE", help="Also write the distributions, as CSV.")] = None,
    plot: arg.Plot = None,
    entry: arg.Entry = None,
    verbose: arg.Verbose = False,
    **options: Any,
) -> None:
    """Run the exact SSA, and write means and standard deviations as CSV."""
    from sbml_bimol.report import data, text, views

    protect([model], [output, marginals, plot])
    _check_plot(plot)
    with progress_bar() as progress:
        result = api.simulate(model, marginals=bool(marginals), entry=entry, progress=progress, **given(options))
    save_all(result, csv=output, plot=plot)
    if marginals:
        write(marginals, data.to_csv(views.marginals_view(result)))
    done = f"{result.model}: {text.counted(result.runs, 'run')}, {result.events:,} firings, seed {result.seed}"
    say([done, *(f"Note: {note}" for note in result.notes)], output, marginals)


@taking(Verdict=CRITERIA, Simulation=SIMULATION, Conversion=BEFORE_VALIDATION)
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
    from sbml_bimol.report import text

    outputs = (output, json, junit, html, plot)
    protect([original, converted], outputs)
    _check_plot(plot)
    settings = given(options, CRITERIA | SIMULATION)
    converting = given(options, BEFORE_VALIDATION)
    with progress_bar(_budget(options) * (1 + len(options["cross_check"] or ()))) as progress:
        result = api.validate(
            original, converted, output=output, convert_options=converting, entry=entry, progress=progress, **settings
        )
    save_all(result, json=json, junit=junit, html=html, plot=plot)
    say(text.conversion_lines(result.conversion) if result.conversion else [], *outputs)
    say(text.validation_lines(result), *outputs)
    say(
        [f"Wrote {', '.join(names)}"] if (names := [name for name in outputs if name and name != STREAM]) else [],
        *outputs,
    )
    raise typer.Exit(exit_status([result.verdict]))


@taking(Simulation=SIMULATION, Conversion=BEFORE_SWEEP)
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
    from sbml_bimol.commands.sweep import EPSILONS
    from sbml_bimol.report import text

    protect([model], [json, html, plot])
    _check_plot(plot)
    try:
        values = [float(part) for item in epsilons or () for part in item.split(",")] or EPSILONS
    except ValueError as error:
        raise api.InputError(f"epsilon must be numbers with commas between them: {error}") from None
    settings = given(options, SIMULATION)
    converting = given(options, BEFORE_SWEEP)
    with progress_bar(_budget(options) * len(values)) as progress:
        result = api.sweep(model, values, convert_options=converting, entry=entry, progress=progress, **settings)
    save_all(result, json=json, html=html, plot=plot)
    say(text.sweep_lines(result), json, html)


@taking(Options=fields(catalogue.ExportOptions))
def export(
    model: arg.Model, output: Output = STREAM, entry: arg.Entry = None, verbose: arg.Verbose = False, **options: Any
) -> None:
    """Write a bimolecular model as the plain reaction list that DNA compilers such as Nuskell read."""
    protect([model], [output])
    write(output, api.export(model, entry=entry, **given(options)).text)
