"""Base classes that let a result show itself in a notebook, as a table and as a plot.

The code that draws results must import their classes, so those classes cannot import it in turn. They call a
`Presenter` instead, which the package's `__init__` supplies.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol


class Presenter(Protocol):
    """The functions that turn a result into something to look at."""

    def headline(self, result: object) -> str:
        """Return one line of printable text that sums up the result."""

    def html(self, result: object) -> str:
        """Return the result as a fragment of HTML."""

    def data_frame(self, result: object) -> Any:
        """Return the result's table as a `pandas.DataFrame`."""

    def figure(self, result: object, ids: Sequence[str] | None) -> Any:
        """Return the plot of a result as a `matplotlib` figure, for the given species or reactions if there are any."""


_load_presenter: Callable[[], Presenter]


def set_presenter(load: Callable[[], Presenter]) -> None:
    """Name the function that loads the presenter. It is not called until a result is shown."""
    global _load_presenter
    _load_presenter = load


class Shown:
    """A result that has a headline and a table."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {_load_presenter().headline(self)}>"

    def _repr_html_(self) -> str:
        return _load_presenter().html(self)

    def to_frame(self) -> Any:
        """Return the result's table as a `pandas.DataFrame`."""
        return _load_presenter().data_frame(self)


class Plotted(Shown):
    """A result that has a plot of its species."""

    def plot(self, species: str | Sequence[str] | None = None) -> Any:
        """Return a `matplotlib` figure, which a notebook shows. pyplot does not own it, so save it with `savefig`.

        `species` has the ids of those to draw. By default they are the first six, or the six that differ most.
        """
        return draw(self, species)


def draw(result: Shown, ids: str | Sequence[str] | None = None) -> Any:
    """Return the `matplotlib` figure of a result. `ids` picks one or more of its species or reactions."""
    return _load_presenter().figure(result, [ids] if isinstance(ids, str) else ids)
