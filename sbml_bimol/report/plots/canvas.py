"""The figures, panels and colours that all plots share."""

import io
import math
from collections.abc import Collection, Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from sbml_bimol.errors import InputError
from sbml_bimol.report.escaping import printable
from sbml_bimol.wording import format_list

ORIGINAL_COLOUR = "#1a1a1a"
CONVERTED_COLOUR = "#3b82c4"
DIFFERENCE_COLOUR = "#c4622d"

# A figure shows at most this many species, unless the user picks them.
MAX_SPECIES = 6
# At most this many panels stand side by side.
_MAX_COLUMNS = 3
# A species' name is cut to this many characters, so that the title fits above its panel.
_MAX_NAME_LENGTH = 30
# An error names at most this many of the ids that could have been picked.
_MAX_CHOICES_NAMED = 12


class ShownFigure(Figure):
    """A figure that a notebook shows even if pyplot has not been loaded."""

    def _repr_png_(self) -> bytes:
        """Return the image for a notebook."""
        return figure_bytes(self, "png")


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """Return a figure as the bytes of a "png" or "svg" file, without the date and the random ids that would vary."""
    buffer = io.BytesIO()
    varying_key = "Date" if kind == "svg" else "Software"
    with rc_context({"svg.hashsalt": "sbml-bimol"}):
        figure.savefig(buffer, format=kind, dpi=130, metadata={varying_key: None})
    return buffer.getvalue()


def figure_with_panels(count: int, columns: int = _MAX_COLUMNS) -> tuple[Figure, list[Any]]:
    """Return a new figure and its `count` empty panels, in rows of `columns`. There must be at least one."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = ShownFigure(figsize=(max(4.0 * columns, 6.0), 3.2 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    _hide_frames(figure)
    return figure, axes


def stacked_panels(count: int, heights: Sequence[float]) -> tuple[Figure, list[list[Any]]]:
    """Return a new figure and `count` stacks of empty panels. A stack has a panel for each height, from the top."""
    columns = min(count, _MAX_COLUMNS)
    rows = math.ceil(count / columns)
    figure = ShownFigure(figsize=(4.2 * columns, sum(heights) * rows), layout="constrained")
    grid = figure.add_gridspec(rows * len(heights), columns, height_ratios=list(heights) * rows)
    stacks = []
    for index in range(count):
        row, column = divmod(index, columns)
        top = row * len(heights)
        stacks.append([figure.add_subplot(grid[top + offset, column]) for offset in range(len(heights))])
    _hide_frames(figure)
    return figure, stacks


def _hide_frames(figure: Figure) -> None:
    """Hide the lines at the top and the right of every panel."""
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)


def label_with_unit(label: str, unit: str) -> str:
    """Return the label of an axis, followed by its unit if it has one."""
    return f"{label} ({printable(unit)})" if unit else label


def short_name(name: str) -> str:
    """Return a species' name in the form in which it can stand in a title."""
    return printable(name)[:_MAX_NAME_LENGTH]


def check_picked(picked: Sequence[str], choices: Collection[str], *, model: str, kind: str) -> None:
    """Raise an `InputError` if a picked id is not among the choices. `kind` says what they are, as "species"."""
    for name in picked:
        if name not in choices:
            named = format_list(choices, _MAX_CHOICES_NAMED) or "none"
            raise InputError(f"{model}: there is no {kind} {name!r} to plot; the result has {named}")
