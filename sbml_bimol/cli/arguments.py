"""The arguments that several commands share, and the means to turn the declared options into flags."""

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
Output = Annotated[str, typer.Option("--output", "-o", metavar="OUT", help="The file to write; - is standard output.")]
Entry = Annotated[str | None, typer.Option(metavar="PATH", help="The model to use, in an archive of several.")]
Json = Annotated[str | None, typer.Option("--json", metavar="FILE", help="Write the result as JSON.")]
Html = Annotated[str | None, typer.Option(metavar="FILE", help="Write a self-contained page.")]
Plot = Annotated[str | None, typer.Option(metavar="FILE", help="Write the plot, as .png or .svg.")]
Junit = Annotated[str | None, typer.Option(metavar="FILE", help="Write JUnit XML.")]
Strict = Annotated[
    bool,
    typer.Option(
        "--strict",
        metavar=" ",
        help="Exit 1 if a reaction or rate rule remains that should have been converted, or a value is missing.",
    ),
]


def _start_log(context: typer.Context, verbose: bool) -> None:
    """Print the log until the command ends, if that was asked for. The command itself need not look at the flag."""
    if verbose:
        context.with_resource(printing_the_log())


Verbose = Annotated[
    bool,
    typer.Option(
        "--verbose", metavar=" ", callback=_start_log, help="Log the stages, choices and times to standard error."
    ),
]


def with_option_flags(*option_sets: Mapping[str, Field]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Return a decorator that gives a command a flag for each declared option that can be written as text.

    Typer reads a command's flags from its signature, so they replace its last parameter, `**options`, there.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        parameters = list(signature.parameters.values())[:-1]
        for declared in option_sets:
            parameters += [_flag_parameter(field) for field in declared.values() if field.is_textual]
        command.__annotations__.update({parameter.name: parameter.annotation for parameter in parameters})
        vars(command)["__signature__"] = signature.replace(parameters=parameters)
        return command

    return decorate


def _flag_parameter(field: Field) -> inspect.Parameter:
    """Return the parameter from which Typer makes an option's flag.

    A flag that is not given is False or None, and is not passed on, so that the public function's default holds.
    """
    value_type: Any
    if field.kind is bool:
        value_type = bool
    elif field.many:
        value_type = list[str] | None
    else:
        value_type = field.kind | None
    help_text = field.help + (" May be repeated." if field.many else "")
    if field.choices and field.option.metavar:
        help_text += f" {field.option.metavar} is one of {', '.join(field.choices)}."
    option = typer.Option(
        f"--{field.flag}", metavar=field.option.metavar or "|".join(field.choices) or " ", help=help_text
    )
    default = False if value_type is bool else None
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[value_type, option]
    )


def options_without(declared: Mapping[str, Field], excluded: Collection[str]) -> dict[str, Field]:
    """Return the declared options whose names are not among `excluded`."""
    return {name: field for name, field in declared.items() if name not in excluded}


def given_options(options: Mapping[str, Any], names: Collection[str] | None = None) -> Any:
    """Return the options that are neither None nor False, as keywords for a public function.

    `names` limits them to those named, unless it is empty.
    """
    values = {name: options.get(name) for name in names or options}
    return {name: value for name, value in values.items() if value is not None and value is not False}
