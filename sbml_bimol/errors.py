"""The errors and warnings that users are meant to see."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager


class InputError(ValueError):
    """A file or an option cannot be used. The message names the file and the cause.

    Attributes:
        source: The name of the file, if one is at fault.
        cause: The message without that name.
    """

    source: str | None = None

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}" if self.source else self.cause

    @property
    def cause(self) -> str:
        """The message without the name of the file."""
        return super().__str__()


class MistakesError(InputError):
    """A file has one or more mistakes, which are reported together. The argument is the list of their messages."""

    @property
    def causes(self) -> list[str]:
        """The message for each mistake."""
        return list(self.args[0])

    @property
    def cause(self) -> str:
        """The messages for all the mistakes, in one line."""
        return "; ".join(self.causes)


class UnsupportedError(InputError):
    """An engine cannot handle this model, though another one may."""


class TooCostlyError(UnsupportedError):
    """An engine could handle this model, but not within a fixed amount of work."""


class OutOfTimeError(UnsupportedError):
    """The time budget ended. Unlike a refusal, that says nothing about the model."""


class unless_refused(AbstractContextManager[list[str]]):
    """A context manager that goes on after its block if that raises an `UnsupportedError`.

    The cause of the refusal is added to the list `causes`, or to a new list, and `as` gives that list. An
    `OutOfTimeError` is no refusal, and is not caught.
    """

    def __init__(self, causes: list[str] | None = None) -> None:
        self._causes = [] if causes is None else causes

    def __enter__(self) -> list[str]:
        return self._causes

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, UnsupportedError) and not isinstance(error, OutOfTimeError):
            self._causes.append(error.cause)
            return True
        return False


class OptionWarning(UserWarning):
    """An option was given, but could not be applied. The message names it and says why.

    Attributes:
        option: Its flag, such as "--epsilon". None if the warning is not about one option.
    """

    option: str | None = None


def warn_unapplied(message: str, option: str | None = None) -> None:
    """Give an `OptionWarning` about the option with this flag. The warning points at the user's own code."""
    warning = OptionWarning(message)
    warning.option = option
    package_folder = os.path.dirname(__file__) + os.sep
    frame = sys._getframe()
    stack_level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(package_folder):
        frame = frame.f_back
        stack_level += 1
    warnings.warn(warning, stacklevel=stack_level)


@contextmanager
def naming_file_in_errors(source: str) -> Iterator[None]:
    """Put a file's name on each `InputError` from the block, unless the error already names a file.

    An `OSError` or a `RecursionError` becomes an `InputError` too, since it is the file that causes them.
    """
    try:
        try:
            yield
        except RecursionError:
            raise InputError("formulas or rules are nested beyond the depth limit") from None
        except OSError as error:
            raise InputError(error.strerror or str(error)) from None
    except InputError as error:
        error.source = error.source or source
        raise
