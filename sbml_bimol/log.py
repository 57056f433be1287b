"""The log records the stages of the work, their times and the choices made. `--verbose` shows it.

The lines go to the logger `sbml_bimol` at the level INFO, so Python shows none of them unless it is asked to.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

logger = logging.getLogger("sbml_bimol")

# This function receives each line. A batch's worker replaces it, to send its lines back with its outcome.
_destination: ContextVar[Callable[[str], None]] = ContextVar("destination", default=logger.info)


def log(line: str) -> None:
    """Log one line, such as a choice and the reason for it."""
    _destination.get()(line)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Log that a stage begins, and then how long it took. An error that ends it is logged and raised again."""
    log(f"{name} ...")
    began = time.monotonic()
    try:
        yield
    except Exception as error:
        log(f"{name} stopped after {time.monotonic() - began:.2f} s: {error}")
        raise
    log(f"{name} took {time.monotonic() - began:.2f} s")


@contextmanager
def logging_to(destination: Callable[[str], None]) -> Iterator[None]:
    """Hand each line that is logged within the block to a function, in place of the logger."""
    token = _destination.set(destination)
    try:
        yield
    finally:
        _destination.reset(token)


def logging_about(model: str) -> AbstractContextManager[None]:
    """Put a model's name in front of each line that is logged within the block, for work on many models."""
    outer_destination = _destination.get()
    return logging_to(lambda line: outer_destination(f"{model}: {line}"))
