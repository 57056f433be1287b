"""The Typer application gathers the commands, and `run` turns their errors into messages and an exit status."""

import io
import os
import sys
from typing import Annotated

import typer

from sbml_bimol.cli import many, single
from sbml_bimol.cli.help import CommandWithPanels
from sbml_bimol.cli.terminal import ExitStatus, print_error, printing_warnings_at_end
from sbml_bimol.errors import InputError, MistakesError
from sbml_bimol.version import __version__

# If this environment variable is set, an error ends with Python's traceback.
DEBUG_VARIABLE = "SBML_BIMOL_DEBUG"

app = typer.Typer(
    help="Rewrite higher-order SBML reactions as bimolecular steps, and check the result by simulation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (single.inspect, single.convert, single.validate, single.simulate, single.sweep, single.export):
    app.command(cls=CommandWithPanels)(command)
for command in (many.batch, many.suite):
    app.command(cls=CommandWithPanels)(command)


def _show_version(wanted: bool) -> None:
    """Print the version and exit, if `--version` was given."""
    if wanted:
        print(f"sbml-bimol {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Declare the options that come before the name of a command."""


def run() -> None:
    """Run the command that the process's arguments name. This always ends by raising, normally a `SystemExit`."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A name with accents must not crash an ASCII terminal.
            stream.reconfigure(errors="backslashreplace")
    try:
        with printing_warnings_at_end():
            app(prog_name="sbml-bimol")
    except Exception as error:
        if os.environ.get(DEBUG_VARIABLE):
            raise
        for message in _error_messages(error):
            print_error(message)
        sys.exit(ExitStatus.UNUSABLE)


def _error_messages(error: Exception) -> list[str]:
    """Return the lines that tell the user of an error, with one for each mistake in a file that has several."""
    if isinstance(error, MistakesError):
        return [f"{error.source}: {cause}" for cause in error.causes]
    if isinstance(error, InputError):
        return [str(error)]
    return [f"internal error ({type(error).__name__}: {error}); set {DEBUG_VARIABLE}=1 to see where"]
