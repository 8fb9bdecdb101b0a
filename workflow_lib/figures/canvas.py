"""One artist that holds all the text and shapes of a table-like figure.

A forest plot has thousands of short strings. As separate `Text` artists they cost a layout pass each; here they are
measured from cached glyph widths and handed straight to the renderer.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from workflow_lib.figures import fonts, page
from workflow_lib.figures.page import LINE, MARGIN, SIZE, SMALL, TITLE_SIZE, Page
from workflow_lib.figures.style import GREY, INK, blank_figure
from workflow_lib.figures.text import printable, wrapped

Align = Literal["left", "center", "right"]
Point = tuple[float, float]
Band = tuple[float, float]
"""The top and the bottom of a strip across the canvas."""

SHIFT = {"left": 0.0, "center": 0.5, "right": 1.0}


class Written(NamedTuple):
    x: float
    y: float
    text: str
    align: Align
    size: float
    bold: bool
    colour: str
    font: str

    @property
    def left(self) -> float:
        return self.x - SHIFT[self.align] * self.width

    @property
    def baseline(self) -> float:
        return self.y + 0.36 * self.size

    @property
    def width(self) -> float:
        return fonts.width(self.text, self.font, self.size, self.bold)


@dataclass(frozen=True)
class Pen:
    """How a shape is drawn. Shapes that share a pen become one path, and higher layers cover lower ones."""

    colour: str = INK
    width: float = 0.8
    fill: str | None = None
    dashes: tuple[float, ...] | None = None
    layer: int = 0


class Break(NamedTuple):
    """Where a page may end. That page is closed by the bands of `foot`, and the next is opened by those of `head`."""

    y: float
    head: Sequence[Band] = ()
    foot: Sequence[Band] = ()
    last_resort: bool = False


class Canvas(Artist):
    """Coordinates and sizes are in the page's units, from the top left corner.

    `warnings` tell the author what the page had no room for.
    """

    def __init__(self, on: Page | None = None) -> None:
        super().__init__()
        self.page = on or page.current()
        self.written: list[Written] = []
        self.shapes: dict[Pen, list[Sequence[Point]]] = defaultdict(list)
        self.circles: dict[tuple[Pen, float], list[Point]] = defaultdict(list)
        self.breaks: list[Break] = []
        self.warnings: list[str] = []
        self.width = self.height = 0.0

    def write(
        self,
        x: float,
        y: float,
        text: str,
        align: Align = "left",
        size: float = SIZE,
        bold: bool = False,
        colour: str = INK,
    ) -> None:
        """One line of text, whose digits are centred on `y`."""
        if text := printable(text):
            self.written.append(Written(x, y, text, align, size, bold, colour, self.page.font))

    def write_lines(
        self,
        x: float,
        top: float,
        lines: Sequence[str],
        align: Align = "left",
        size: float = SIZE,
        bold: bool = False,
        colour: str = INK,
    ) -> float:
        """Returns where the last line ends."""
        for at, line in enumerate(lines):
            self.write(x, top + leading(size) * (at + 0.5), line, align, size, bold, colour)
        return top + leading(size) * len(lines)

    def shape(self, pen: Pen, *points: Point) -> None:
        """A line through the points, or a polygon if the pen has a fill."""
        self.shapes[pen].append(points)

    def box(self, pen: Pen, left: float, top: float, right: float, bottom: float) -> None:
        self.shape(pen, (left, top), (right, top), (right, bottom), (left, bottom))

    def circle(self, pen: Pen, x: float, y: float, radius: float) -> None:
        self.circles[pen, radius].append((x, y))

    def allow_break(
        self, y: float, head: Sequence[Band] = (), foot: Sequence[Band] = (), last_resort: bool = False
    ) -> None:
        self.breaks.append(Break(y, head, foot, last_resort))

    def figure_of(self, width: float, height: float) -> Figure:
        self.width, self.height = width, height
        figure = blank_figure(width * self.page.zoom / 72, height * self.page.zoom / 72)
        self.set_transform(Affine2D().scale(1 / width, -1 / height).translate(0, 1) + figure.transFigure)
        figure.add_artist(self)
        return figure

    def get_window_extent(self, renderer: Any = None) -> Any:
        return self.figure.bbox

    def draw(self, renderer: RendererBase) -> None:
        transform: Any = self.get_transform().frozen()
        for pen in sorted(self.shapes, key=lambda pen: pen.layer):
            self._draw_shapes(renderer, pen, transform)
        for (pen, radius), centres in self.circles.items():
            context = self._context(renderer, pen)
            size = Affine2D().scale(renderer.points_to_pixels(radius * self.page.zoom))  # type: ignore[arg-type]
            fill = to_rgba(pen.fill) if pen.fill else None
            renderer.draw_markers(context, Path.unit_circle(), size, Path(centres), transform, fill)
            context.restore()
        self._draw_text(renderer, transform)

    def _context(self, renderer: RendererBase, pen: Pen) -> Any:
        context = renderer.new_gc()
        context.set_foreground(pen.colour)
        context.set_linewidth(pen.width * self.page.zoom)
        context.set_dashes(0, pen.dashes)
        return context

    def _draw_shapes(self, renderer: RendererBase, pen: Pen, transform: Any) -> None:
        vertices: list[Point] = []
        codes = []
        for points in self.shapes[pen]:
            vertices += [*points, points[0]] if pen.fill else points
            codes += [Path.MOVETO, *[Path.LINETO] * (len(points) - 1), *([Path.CLOSEPOLY] if pen.fill else [])]
        context, path = self._context(renderer, pen), Path(vertices, codes)
        path.should_simplify = False
        renderer.draw_path(context, path, transform, to_rgba(pen.fill) if pen.fill else None)
        context.restore()

    def _draw_text(self, renderer: RendererBase, transform: Any) -> None:
        height = renderer.get_canvas_width_height()[1]
        places = transform.transform(np.reshape([(line.left, line.baseline) for line in self.written], (-1, 2)))
        # SVG anchors each string by this object's alignment, so columns stay aligned in a viewer that lacks the font.
        anchor = Text(transform=transform)
        context = renderer.new_gc()
        for line, (x, y) in zip(self.written, places.tolist(), strict=True):
            context.set_foreground(line.colour)
            anchor.set_position((line.x, line.baseline))
            anchor.set_horizontalalignment(line.align)
            families = fonts.families(line.text, line.font, line.bold)
            font = fonts.properties(families, line.size * self.page.zoom, line.bold)
            renderer.draw_text(context, x, height - y if renderer.flipy() else y, line.text, font, 0, mtext=anchor)
        context.restore()


def leading(size: float) -> float:
    """From one line of a paragraph to the next."""
    return size + LINE - SMALL


def draw_title(canvas: Canvas, title: str, width: float) -> float:
    """Nothing, if the page has no titles. Returns where it ends."""
    lines = wrapped(title, width - 2 * MARGIN, TITLE_SIZE, bold=True) if canvas.page.titled else []
    bottom = canvas.write_lines(MARGIN, MARGIN, lines, size=TITLE_SIZE, bold=True)
    return bottom + 3 if lines else bottom


def with_notes(canvas: Canvas, notes: Sequence[str], width: float, top: float) -> Figure:
    """The finished figure, with notes in small type at its foot."""
    for note in notes:
        for line in wrapped(note, width - 2 * MARGIN, SMALL):
            canvas.allow_break(top, last_resort=True)
            top = canvas.write_lines(MARGIN, top, [line], size=SMALL, colour=GREY)
    return canvas.figure_of(width, top + MARGIN)
