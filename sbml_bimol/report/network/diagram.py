"""Turns the steps of one reaction into a diagram, which the page draws as SVG and a plot with matplotlib.

Each step is one arrow. It starts at the complex or token that the step uses, or else at its reactants. It ends at the
complex or token that the step makes, or else at its products. A label in its middle has the other molecules.

Lengths are in points, and y grows downwards.
"""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sbml_bimol.network.listing import ListedReaction
from sbml_bimol.report.escaping import printable
from sbml_bimol.report.network.layout import Layout, Point
from sbml_bimol.report.network.replacements import Replacement
from sbml_bimol.sbml.write.editor import NEW_ID_PREFIX

# This sentence explains the diagrams wherever they are shown.
LEGEND = (
    'Each arrow is one step, and the blue boxes are the new short-lived species. A step with "+ A" takes an A, one '
    '"with A" needs an A and leaves it, and one that "gives A" releases an A.'
)

# All text has this size, in a monospaced font. A character of the common ones is at most 0.61 of the size wide.
FONT_SIZE = 12
LINE_HEIGHT = 14
_CHARACTER_WIDTH = 0.61 * FONT_SIZE

# The following sizes were chosen by eye.
# There is so much room around the text of a box, and around a label.
_BOX_PADDING = 6
_LABEL_PADDING = 2
# Text is wrapped at so many characters.
_LINE_LENGTH = 24

# A reaction with more steps than this gets no diagram, as it could not be read. A Hill function of power 14 has fewer.
MOST_STEPS = 60

_NOTHING = "∅"


@dataclass(frozen=True)
class Text:
    """Some lines of text around a centre."""

    lines: Sequence[str]
    centre: Point

    def placed_lines(self) -> list[tuple[str, Point]]:
        """Return each line with its own centre."""
        top = self.centre.y - LINE_HEIGHT * (len(self.lines) - 1) / 2
        return [(line, Point(self.centre.x, top + LINE_HEIGHT * row)) for row, line in enumerate(self.lines)]


@dataclass(frozen=True, kw_only=True)
class Box:
    """A complex or a token if `is_intermediate`, and otherwise some molecules of the model's own species."""

    text: Text
    top_left: Point
    width: float
    height: float
    is_intermediate: bool


@dataclass(frozen=True, kw_only=True)
class Arrow:
    """One step.

    Attributes:
        step: The step itself.
        curves: Its line, or the two parts before and after its label. Each has a start, followed by three points for
            each cubic Bézier curve.
        head: The corners of the arrowhead, with the tip first.
        label: The other molecules that take part, if there are any.
    """

    step: ListedReaction
    curves: Sequence[Sequence[Point]]
    head: Sequence[Point]
    label: Text | None


@dataclass(frozen=True, kw_only=True)
class Diagram:
    """The boxes and arrows of one reaction, which lie between the origin and the given width and height."""

    width: float
    height: float
    boxes: Sequence[Box]
    arrows: Sequence[Arrow]


# A box stands for some molecules: pairs of a species and its count, in the order of the species' ids.
_Molecules = tuple[tuple[str, float], ...]


class _Link(NamedTuple):
    """The arrow of a step before it is laid out."""

    source: _Molecules
    target: _Molecules
    label: list[str]


def diagram_of(replacement: Replacement, names: Mapping[str, str]) -> Diagram | None:
    """Return the diagram of a replacement, or None if it has no steps or more than `MOST_STEPS`.

    A species whose id is a key of `names` is shown by that name.
    """
    if not 0 < len(replacement.steps) <= MOST_STEPS:
        return None
    wording = _Wording(replacement, names)
    links = [wording.link(step) for step in replacement.steps]
    box_lines = {end: wording.box_lines(end) for link in links for end in (link.source, link.target)}
    layout = Layout()
    for molecules, lines in box_lines.items():
        layout.add_node(molecules, size_of_text(lines, _BOX_PADDING))
    for number, link in enumerate(links):
        layout.add_arrow(
            number, link.source, link.target, size_of_text(link.label, _LABEL_PADDING) if link.label else None
        )
    width, height = layout.solve()

    boxes = []
    for molecules, lines in box_lines.items():
        centre = layout.centre_of(molecules)
        box_width, box_height = size_of_text(lines, _BOX_PADDING)
        boxes.append(
            Box(
                text=Text(lines, centre),
                top_left=Point(centre.x - box_width / 2, centre.y - box_height / 2),
                width=box_width,
                height=box_height,
                is_intermediate=any(species in replacement.intermediates for species, _ in molecules),
            )
        )
    arrows = []
    for number, (step, link) in enumerate(zip(replacement.steps, links, strict=True)):
        curves, head = layout.shape_of_arrow(number)
        label = Text(link.label, layout.centre_of(number)) if link.label else None
        arrows.append(Arrow(step=step, curves=curves, head=head, label=label))
    return Diagram(width=width, height=height, boxes=boxes, arrows=arrows)


class _Wording:
    """Decides where the arrow of a step starts and ends, and what its label and the boxes say."""

    def __init__(self, replacement: Replacement, names: Mapping[str, str]) -> None:
        self._intermediates = replacement.intermediates
        self._names = names
        self._own_prefix = f"{replacement.id}_"

    def link(self, step: ListedReaction) -> _Link:
        """Return the ends and the label of a step's arrow."""
        catalysts = {
            species: min(count, step.products[species])
            for species, count in step.reactants.items()
            if species in step.products and species not in self._intermediates
        }
        source, taken = self._split_off_end(_without(step.reactants, catalysts))
        target, given = self._split_off_end(_without(step.products, catalysts))
        label = []
        for word, molecules in (("+", taken), ("with", catalysts), ("gives", given)):
            if molecules:
                label += wrap(f"{word} {self._sum(molecules)}")
        return _Link(source, target, label)

    def box_lines(self, molecules: _Molecules) -> list[str]:
        """Return the text of the box for some molecules."""
        return wrap(self._sum(dict(molecules)) or _NOTHING)

    def _split_off_end(self, side: Mapping[str, float]) -> tuple[_Molecules, dict[str, float]]:
        """Return the box for one side of a step, and the molecules of that side which are left for the label."""
        intermediate = next((species for species in side if species in self._intermediates), None)
        if intermediate is None:
            return tuple(sorted(side.items())), {}
        return ((intermediate, 1),), _without(side, {intermediate: 1})

    def _sum(self, molecules: Mapping[str, float]) -> str:
        """Return some molecules as text, such as "2 X + Y"."""
        return " + ".join(
            self._short_name(species) if count == 1 else f"{count:g} {self._short_name(species)}"
            for species, count in molecules.items()
        )

    def _short_name(self, species: str) -> str:
        """Return a species' name. A new one loses the parts of its id that all have, so `bimol_R_T1` becomes `T1`."""
        if species.startswith(NEW_ID_PREFIX):
            long_name = species.removeprefix(NEW_ID_PREFIX)
            short_name = long_name.removeprefix(self._own_prefix)
            return long_name if short_name[:1].isdigit() else short_name  # `2_T1` would look like two molecules.
        return printable(self._names.get(species, species))


def _without(molecules: Mapping[str, float], removed: Mapping[str, float]) -> dict[str, float]:
    """Return the molecules that are left when some are removed."""
    left = {species: count - removed.get(species, 0) for species, count in molecules.items()}
    return {species: count for species, count in left.items() if count}


def wrap(text: str, length: int = _LINE_LENGTH) -> list[str]:
    """Return text as lines of this length. A name that is longer than a line is not broken."""
    return textwrap.wrap(text, length, break_long_words=False, break_on_hyphens=False)


def size_of_text(lines: Sequence[str], padding: float) -> tuple[float, float]:
    """Return the width and the height of some lines of text, with room around them."""
    return _CHARACTER_WIDTH * max(map(len, lines)) + 2 * padding, LINE_HEIGHT * len(lines) + padding
