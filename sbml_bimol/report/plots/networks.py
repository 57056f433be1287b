"""The plot of a conversion: a diagram of the steps that replace each reaction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from sbml_bimol.conversion.results import Conversion
from sbml_bimol.report.escaping import printable
from sbml_bimol.report.formatting import count_with_noun, replace_ids
from sbml_bimol.report.network.diagram import (
    FONT_SIZE,
    LEGEND,
    LINE_HEIGHT,
    Diagram,
    Text,
    diagram_of,
    size_of_text,
    wrap,
)
from sbml_bimol.report.network.layout import Point
from sbml_bimol.report.network.replacements import Replacement, replacements_in
from sbml_bimol.report.plots.canvas import CONVERTED_COLOUR, ORIGINAL_COLOUR, ShownFigure, check_picked

# A figure shows at most this many reactions, unless the user picks them. `Conversion.plot` states the number.
_MAX_REACTIONS = 12
# Lengths are in a diagram's own points. The diagrams fill rows of this width, with this much room between them.
_ROW_WIDTH = 800
_GAP = 24
# So many of those points make an inch of the figure. It is more than 72, so that a figure fits a notebook.
_POINTS_PER_INCH = 96
# A heading and the caption are wrapped at so many characters.
_HEADING_LENGTH = 30
_CAPTION_LENGTH = 72
_CORNER_RADIUS = 4
_INTERMEDIATE_FILL = "#dcebf7"


@dataclass(frozen=True)
class _Tile:
    """The part of the figure that shows one reaction: a heading, and below it the diagram if there is one."""

    heading: Sequence[str]
    diagram: Diagram | None = None

    @property
    def heading_height(self) -> float:
        """The room that the heading takes above the diagram."""
        return size_of_text(self.heading, padding=LINE_HEIGHT / 2)[1]

    @property
    def size(self) -> tuple[float, float]:
        """The width and the height of the whole tile."""
        heading_width = size_of_text(self.heading, padding=0)[0]
        if self.diagram is None:
            return heading_width, self.heading_height
        return max(heading_width, self.diagram.width), self.heading_height + self.diagram.height


def conversion_figure(result: Conversion, reactions: Sequence[str] | None) -> Figure:
    """Return a figure with the diagrams of the given reactions or rate rules, or else of the first few."""
    replacements = {replacement.id: replacement for replacement in replacements_in(result)}
    caption = LEGEND if replacements else "Nothing was converted."
    if reactions is None:
        reactions = list(replacements)[:_MAX_REACTIONS]
        if len(replacements) > len(reactions):
            caption += f" These are the first {len(reactions)} of {len(replacements):,}; `reactions` picks others."
    check_picked(reactions, replacements, model=result.model, kind="converted reaction or rate rule")
    tiles = [_tile(replacements[name], result.names) for name in reactions]
    corners, width, height = _arrange(tiles)

    caption_lines = wrap(caption, _CAPTION_LENGTH)
    caption_width, caption_height = size_of_text(caption_lines, padding=_GAP / 2)
    width = max(width, caption_width)
    figure = ShownFigure(figsize=(width / _POINTS_PER_INCH, (height + caption_height) / _POINTS_PER_INCH))
    panel = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height + caption_height, 0))
    panel.set_axis_off()
    for tile, corner in zip(tiles, corners, strict=True):
        _draw_tile(panel, tile, corner)
    _draw_text(panel, Text(caption_lines, Point(width / 2, height + caption_height / 2)), panel.transData, color="grey")
    return figure


def _tile(replacement: Replacement, names: Mapping[str, str]) -> _Tile:
    """Return a replacement's tile. If it has no diagram, its heading says how many steps there are."""
    diagram = diagram_of(replacement, names)
    parts = [replacement.title, replace_ids(replacement.equation, names)]
    if diagram is None:
        parts.append(f"({count_with_noun(len(replacement.steps), 'step')}, not drawn)")
    return _Tile([line for part in parts for line in wrap(printable(part), _HEADING_LENGTH)], diagram)


def _arrange(tiles: Sequence[_Tile]) -> tuple[list[Point], float, float]:
    """Place tiles in rows, as words are on a page. Return their top left corners, and the width and height of all."""
    corners: list[Point] = []
    x = y = _GAP / 2
    right = bottom = 0.0
    for tile in tiles:
        width, height = tile.size
        if corners and x + width > _ROW_WIDTH:
            x, y = _GAP / 2, bottom + _GAP
        corners.append(Point(x, y))
        right, bottom = max(right, x + width), max(bottom, y + height)
        x += width + _GAP
    return corners, right + _GAP / 2, bottom


def _draw_tile(panel: Any, tile: _Tile, corner: Point) -> None:
    """Draw a heading and its diagram, both centred in the tile that has this top left corner."""
    middle = corner.x + tile.size[0] / 2
    heading = Text(tile.heading, Point(middle, corner.y + LINE_HEIGHT * len(tile.heading) / 2))
    _draw_text(panel, heading, panel.transData, fontweight="bold")
    diagram = tile.diagram
    if diagram is None:
        return
    place = Affine2D().translate(middle - diagram.width / 2, corner.y + tile.heading_height) + panel.transData
    for box in diagram.boxes:
        colours: dict[str, Any] = {"edgecolor": ORIGINAL_COLOUR, "facecolor": "white"}
        if box.is_intermediate:
            colours = {"edgecolor": CONVERTED_COLOUR, "facecolor": _INTERMEDIATE_FILL}
        shape = f"round,pad=0,rounding_size={_CORNER_RADIUS}"
        panel.add_patch(FancyBboxPatch(box.top_left, box.width, box.height, shape, transform=place, **colours))
        _draw_text(panel, box.text, place)
    for arrow in diagram.arrows:
        for points in arrow.curves:
            curve = Path(points, [Path.MOVETO] + [Path.CURVE4] * (len(points) - 1))
            panel.add_patch(PathPatch(curve, fill=False, color=ORIGINAL_COLOUR, linewidth=0.8, transform=place))
        panel.add_patch(Polygon(arrow.head, color=ORIGINAL_COLOUR, linewidth=0, transform=place))
        if arrow.label:
            _draw_text(panel, arrow.label, place)


def _draw_text(panel: Any, text: Text, transform: Any, **style: Any) -> None:
    """Draw some lines of text at the size for which a diagram has left room."""
    font = {"family": "DejaVu Sans Mono", "size": FONT_SIZE * 72 / _POINTS_PER_INCH}  # matplotlib brings this font.
    for line, centre in text.placed_lines():
        panel.text(
            *centre, line, ha="center", va="center_baseline", transform=transform, parse_math=False, **font, **style
        )
