"""The errors that users are meant to see, and the checks of options that raise them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file or an option cannot be used. The message names the file and the cause."""

    source: str | None = None

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}" if self.source else self.cause

    @property
    def cause(self) -> str:
        """The message without the file's name."""
        return super().__str__()


class UnsupportedError(InputError):
    """An engine cannot handle this model, though another one may."""


@contextmanager
def about(source: str) -> Iterator[None]:
    """Put a file's name on the errors raised while working on it."""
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


def require_positive(**values: float | None) -> None:
    """Refuse any given option that is not a positive, finite number."""
    for name, value in values.items():
        if value is not None and (isinstance(value, str) or not 0 < value < float("inf")):
            raise InputError(f"{name.replace('_', '-')} must be a positive number, not {value!r}")


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def id_list(given: str | Iterable[str]) -> list[str]:
    """Ids from one string or several, with commas between them. No SBML id holds a comma."""
    return [name for item in ([given] if isinstance(given, str) else given) for name in item.replace(",", " ").split()]
