"""The commands print their reports, warnings, errors and log through here, and choose their exit status."""

import logging
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum

from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.errors import OptionWarning
from sbml_bimol.files.atomic import STREAM
from sbml_bimol.log import logger
from sbml_bimol.report.escaping import printable


class ExitStatus(IntEnum):
    """The statuses with which a command ends.

    Attributes:
        DONE: The work is done, and nothing failed.
        FAILED: A model failed its validation or could not be processed, or `--strict` found a reaction or a rate
            rule that remains, or a value that is missing.
        UNUSABLE: The input or an option cannot be used, or there was an internal error.
        UNDECIDED: Nothing failed, but a verdict is inconclusive.
    """

    DONE = 0
    FAILED = 1
    UNUSABLE = 2
    UNDECIDED = 3


# The lines that were printed are kept, so that a warning which a report has shown is not repeated at the end.
_printed_lines: set[str] = set()


def exit_status(verdicts: Iterable[str | None]) -> ExitStatus:
    """Return the status for a command with these verdicts. Anything that failed outweighs anything undecided.

    A pass, a skip and None all count as done.
    """
    unacceptable = set(verdicts) - {Verdict.PASS, Verdict.SKIPPED, None}
    if not unacceptable:
        return ExitStatus.DONE
    if unacceptable == {Verdict.INCONCLUSIVE}:
        return ExitStatus.UNDECIDED
    return ExitStatus.FAILED


def print_lines(lines: Iterable[str], outputs: Collection[str | None] = ()) -> None:
    """Print lines to standard output, or to standard error if one of the command's `outputs` is standard output.

    Unprintable characters are spelled out. The lines are remembered, so that no warning is shown twice.
    """
    for line in lines:
        _printed_lines.add(line)
        print(printable(line), file=sys.stderr if STREAM in outputs else sys.stdout, flush=True)


def print_error(message: str) -> None:
    """Print a message to standard error, after the name of the program."""
    print(f"sbml-bimol: {printable(message)}", file=sys.stderr, flush=True)


@contextmanager
def printing_warnings_at_end() -> Iterator[None]:
    """Collect the warnings of the block, and print them to standard error when it ends.

    An `OptionWarning` is printed as a plain sentence, unless a report has shown it. Others keep Python's format.
    """
    try:
        with warnings.catch_warnings(record=True, action="always", category=OptionWarning) as caught:
            yield
    finally:
        for warning in caught:
            if warning.category is not OptionWarning:
                warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
                continue
            message = printable(str(warning.message))
            if not any(line.endswith(message) for line in _printed_lines):
                print_lines([f"Warning: {message}"], outputs=[STREAM])


class _LogPrinter(logging.Handler):
    """A handler that prints the log to standard error, with any text from a model made printable."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print one line. `sys.stderr` is looked up each time, as the progress bar replaces it to stay below."""
        print(f"Log: {printable(record.getMessage())}", file=sys.stderr, flush=True)


@contextmanager
def printing_the_log() -> Iterator[None]:
    """Print the stages, the choices and their times to standard error, as `--verbose` asks."""
    printer = _LogPrinter()
    earlier_level = logger.level
    logger.addHandler(printer)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.setLevel(earlier_level)
        logger.removeHandler(printer)
