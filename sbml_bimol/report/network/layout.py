"""Places the boxes and the arrows of a diagram, with Graphviz.

Graphviz is given only sizes, so no text of a model reaches it, and no installed font changes the layout. It would put a
label beside its arrow, where it can seem to belong to a neighbour. So each label is a node that its arrow runs through.

Lengths are in points, and y grows downwards.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

# The following sizes were chosen by eye.
# There is so much room around the whole diagram, between two nodes in a row, and between two rows. The labels have rows
# of their own between those of the boxes.
_MARGIN = 2
_NODE_SEPARATION = 14
_ROW_SEPARATION = 14
# An arrowhead has this share of Graphviz's usual length, and is so many times as wide as it is long.
_ARROWHEAD_SCALE = 0.7
_ARROWHEAD_SLENDERNESS = 0.75

_POINTS_PER_INCH = 72

Size = tuple[float, float]


class Point(NamedTuple):
    """A place in a diagram."""

    x: float
    y: float


class Layout:
    """Takes boxes and arrows, each under a key of the caller's, and tells their places once it is solved.

    A box that was added earlier lies above those that it is joined to.
    """

    def __init__(self) -> None:
        from pygraphviz import AGraph

        self._graph = AGraph(
            directed=True,
            strict=False,
            nodesep=_NODE_SEPARATION / _POINTS_PER_INCH,
            ranksep=_ROW_SEPARATION / _POINTS_PER_INCH,
        )
        self._graph.node_attr.update(shape="box", fixedsize=True, label="")
        self._graph.edge_attr.update(arrowsize=_ARROWHEAD_SCALE)
        self._nodes: dict[Hashable, int] = {}
        self._edges: dict[Hashable, list[Any]] = {}
        self._left = self._top = 0.0

    def add_node(self, key: Hashable, size: Size) -> int:
        """Add a box of this width and height, and return its number."""
        number = self._nodes[key] = len(self._nodes)
        width, height = size
        self._graph.add_node(number, width=width / _POINTS_PER_INCH, height=height / _POINTS_PER_INCH)
        return number

    def add_arrow(self, key: Hashable, source: Hashable, target: Hashable, label_size: Size | None) -> None:
        """Add an arrow between two boxes. If it has a label, that is a node under the arrow's own key."""
        start, end = self._nodes[source], self._nodes[target]
        # Graphviz puts the tail of an edge above its head, so an arrow that leads upwards is an edge drawn backwards.
        if label_size is None:
            direction = "forward" if start <= end else "back"
            edges = [self._add_edge(min(start, end), max(start, end), dir=direction, minlen=2)]
        else:
            label = self.add_node(key, label_size)
            first_part = (start, label) if start <= end else (label, start)
            second_part, direction = ((label, end), "forward") if start < end else ((end, label), "back")
            edges = [self._add_edge(*first_part, dir="none"), self._add_edge(*second_part, dir=direction)]
        self._edges[key] = edges

    def solve(self) -> Size:
        """Find the places, and return the width and the height of the diagram."""
        self._graph.layout("dot")
        self._left, bottom, right, self._top = map(float, self._graph.graph_attr["bb"].split(","))
        return right - self._left + 2 * _MARGIN, self._top - bottom + 2 * _MARGIN

    def centre_of(self, key: Hashable) -> Point:
        """Return the centre of a box, or of an arrow's label."""
        return self._point(self._graph.get_node(self._nodes[key]).attr["pos"])

    def shape_of_arrow(self, key: Hashable) -> tuple[list[list[Point]], list[Point]]:
        """Return the points of an arrow's one or two curves, and the corners of its head with the tip first."""
        *first_parts, last_part = (edge.attr["pos"] for edge in self._edges[key])
        # Before the points of the curve, Graphviz gives a tip at its end as "e,x,y", and one at its start as "s,x,y".
        place_of_tip, _, points = last_part.partition(",")
        tip, *curve = map(self._point, points.split())
        base = curve[-1] if place_of_tip == "e" else curve[0]
        return [*(list(map(self._point, part.split())) for part in first_parts), curve], _arrowhead(base, tip)

    def _add_edge(self, tail: int, head: int, **attributes: object) -> Any:
        """Add an edge to the graph, and return it."""
        key = str(self._graph.number_of_edges())
        self._graph.add_edge(tail, head, key, **attributes)
        return self._graph.get_edge(tail, head, key)

    def _point(self, text: str) -> Point:
        """Return the point that Graphviz writes as "x,y", with y growing upwards."""
        x, y = map(float, text.split(","))
        return Point(x - self._left + _MARGIN, self._top - y + _MARGIN)


def _arrowhead(base: Point, tip: Point) -> list[Point]:
    """Return the corners of the triangle that points from the end of a curve to the tip."""
    across_x = (base.y - tip.y) * _ARROWHEAD_SLENDERNESS / 2
    across_y = (tip.x - base.x) * _ARROWHEAD_SLENDERNESS / 2
    return [tip, Point(base.x + across_x, base.y + across_y), Point(base.x - across_x, base.y - across_y)]
