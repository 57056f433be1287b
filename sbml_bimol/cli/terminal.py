"""What the commands show while they run and when they end."""

import logging
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.errors import OptionWarning
from sbml_bimol.files.atomic import STREAM
from sbml_bimol.log import logger
from sbml_bimol.report.safe import printable

DONE, FAILED, UNUSABLE, UNDECIDED = range(4)

_said: set[str] = set()


def exit_status(verdicts: Iterable[str | None]) -> int:
    """Anything that failed outweighs anything undecided."""
    others = set(verdicts) - {Verdict.PASS, Verdict.SKIPPED, None}
    return FAILED if others - {Verdict.INCONCLUSIVE} else UNDECIDED if others else DONE


def say(lines: Iterable[str], *outputs: str | None) -> None:
    """To standard output, unless one of the outputs is going there."""
    for line in lines:
        _said.add(line)
        print(printable(line), file=sys.stderr if STREAM in outputs else sys.stdout, flush=True)


@contextmanager
def warnings_in_words() -> Iterator[None]:
    """Ends with each option that could not be applied, unless the report has named it. Other warnings are Python's."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=OptionWarning) as caught:
            yield
    finally:
        for each in caught:
            if each.category is not OptionWarning:
                warnings.showwarning(each.message, each.category, each.filename, each.lineno)
            elif not any(line.endswith(printable(str(each.message))) for line in _said):
                say([printable(f"Warning: {each.message}")], STREAM)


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


def complain(message: str) -> None:
    print(f"sbml-bimol: {printable(message)}", file=sys.stderr, flush=True)
