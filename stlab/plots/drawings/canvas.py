"""Boxes, arrows and notes, on a sheet that is ten units wide. One unit is one inch."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.patches import Circle, FancyBboxPatch, Rectangle
from numpy.typing import ArrayLike

from stlab.plots.style import BLUE, GREEN, ORANGE, VERMILION, panels

Point = tuple[float, float]

# What a colour means, in every drawing.
DATA = "#999999"
STATE = BLUE
LAYER = ORANGE
GATE = GREEN
RESULT = VERMILION
INK = "0.25"


@dataclass(frozen=True)
class Shape:
    """Something that was drawn, and the points at which an arrow can meet it."""

    x: float
    y: float
    width: float
    height: float

    @property
    def left(self) -> Point:
        return (self.x - self.width / 2, self.y)

    @property
    def right(self) -> Point:
        return (self.x + self.width / 2, self.y)

    @property
    def top(self) -> Point:
        return (self.x, self.y + self.height / 2)

    @property
    def bottom(self) -> Point:
        return (self.x, self.y - self.height / 2)


def blank(rows: int, columns: int) -> np.ndarray:
    """The texts for a table of empty cells."""
    return np.full((rows, columns), "")


class Canvas:
    """A new figure to draw on."""

    def __init__(self, height: float) -> None:
        self.ax = panels(height=height)
        self.ax.set(xlim=(0, 10), ylim=(0, height), aspect="equal")
        self.ax.set_axis_off()

    def box(
        self, x: float, y: float, text: str, colour: str, width: float = 1.3, height: float = 0.55
    ) -> Shape:
        corner = (x - width / 2, y - height / 2)
        style = "round,pad=0,rounding_size=0.07"
        outline = FancyBboxPatch(
            corner, width, height, boxstyle=style, fc=(colour, 0.22), ec=colour, lw=1.3
        )
        self.ax.add_patch(outline)
        self.ax.text(x, y, text, ha="center", va="center", fontsize=10.5)
        return Shape(x, y, width, height)

    def circle(
        self, x: float, y: float, text: str, colour: str = "white", radius: float = 0.17
    ) -> Shape:
        """An operation such as + or ×, or a node of a graph."""
        self.ax.add_patch(Circle((x, y), radius, fc=(colour, 0.3), ec=INK, lw=1.2))
        self.ax.text(x, y, text, ha="center", va="center", fontsize=11)
        return Shape(x, y, 2 * radius, 2 * radius)

    def cells(
        self, x: float, y: float, texts: ArrayLike, colours: ArrayLike, size: float = 0.42
    ) -> Shape:
        """A small table that is centred on (x, y).

        `colours` is one colour, a column of them, or one for each cell.
        """
        table = np.atleast_2d(np.asarray(texts))
        shades = np.broadcast_to(np.asarray(colours), table.shape)
        rows, columns = table.shape
        whole = Shape(x, y, size * columns, size * rows)
        for (row, column), text in np.ndenumerate(table):
            left = whole.left[0] + size * column
            bottom = whole.top[1] - size * (row + 1)
            fill = (shades[row, column], 0.3)
            square = Rectangle((left, bottom), size, size, fc=fill, ec="0.5", lw=0.8)
            self.ax.add_patch(square)
            centre_x = left + size / 2
            centre_y = bottom + size / 2
            self.ax.text(centre_x, centre_y, str(text), ha="center", va="center", fontsize=9.5)
        return whole

    def line(self, *points: Point, colour: str = INK) -> None:
        for start, end in pairwise(points):
            self.ax.plot([start[0], end[0]], [start[1], end[1]], color=colour, lw=1.3)

    def arrow(self, *points: Point, colour: str = INK, width: float = 1.3) -> None:
        """A line through the points, with a head at the last."""
        self.line(*points[:-1], colour=colour)
        style = {
            "arrowstyle": "-|>",
            "color": colour,
            "lw": width,
            "shrinkA": 0,
            "shrinkB": 1,
            "mutation_scale": 12,
        }
        self.ax.annotate("", points[-1], points[-2], arrowprops=style)

    def chain(self, *shapes: Shape) -> None:
        """Arrows from each shape to the next one on its right."""
        for before, after in pairwise(shapes):
            self.arrow(before.right, after.left)

    def note(self, x: float, y: float, text: str, align: str = "center", colour: str = INK) -> None:
        self.ax.text(x, y, text, ha=align, va="center", fontsize=10, color=colour)

    def heading(self, x: float, y: float, text: str) -> None:
        self.ax.text(x, y, text, ha="left", va="center", fontsize=11, fontweight="bold", color=INK)
