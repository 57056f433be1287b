"""The arguments that several commands share, and declared options as flags."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any

import typer

from sbml_bimol.cli.terminal import printing_the_log
from sbml_bimol.options.declare import Field

Model = Annotated[
    str,
    typer.Argument(metavar="MODEL", help="SBML, Antimony or a COMBINE archive, gzipped or not; - is standard input."),
]
Entry = Annotated[str | None, typer.Option(metavar="PATH", help="The model to use, in an archive of several.")]
Json = Annotated[str | None, typer.Option("--json", metavar="FILE", help="Write the result as JSON.")]
Html = Annotated[str | None, typer.Option(metavar="FILE", help="Write a self-contained page.")]
Plot = Annotated[str | None, typer.Option(metavar="FILE", help="Write the plot, as .png or .svg.")]
Junit = Annotated[str | None, typer.Option(metavar="FILE", help="Write JUnit XML.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit 1 if a reaction remains that should have been converted.")]


def _start_log(context: typer.Context, verbose: bool) -> None:
    """Print the log until the command ends, if that was asked for. The command itself need not look at the flag."""
    if verbose:
        context.with_resource(printing_the_log())


Verbose = Annotated[
    bool,
    typer.Option("--verbose", callback=_start_log, help="Log the stages, choices and times to standard error."),
]


def taking(**panels: Mapping[str, Field]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Put declared options in the place of a command's `**options`, each under the title of its panel."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        parameters = list(signature.parameters.values())[:-1]
        for panel, declared in panels.items():
            parameters += [_parameter(field, panel) for field in declared.values() if field.textual]
        command.__annotations__.update({parameter.name: parameter.annotation for parameter in parameters})
        vars(command)["__signature__"] = signature.replace(parameters=parameters)
        return command

    return decorate


def _parameter(field: Field, panel: str) -> inspect.Parameter:
    """It has no default of its own, so that the function's holds."""
    kind: Any = bool if field.kind is bool else (list[str] if field.many else field.kind) | None
    option = typer.Option(
        f"--{field.flag}",
        metavar="|".join(field.choices) or field.option.metavar or " ",
        help=field.help + (" May be repeated." if field.many else ""),
        rich_help_panel=panel,
    )
    default = False if kind is bool else None
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


def without(declared: Mapping[str, Field], *others: Collection[str]) -> dict[str, Field]:
    return {name: field for name, field in declared.items() if not any(name in other for other in others)}


def given(options: Mapping[str, Any], names: Collection[str] | None = None) -> Any:
    """The options that the user set, of all or of those named."""
    return {name: value for name in names or options if (value := options.get(name)) is not None and value is not False}
