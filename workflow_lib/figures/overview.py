"""One forest plot of a review's pooled results, with an axis for each group of them that can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from matplotlib.figure import Figure

from workflow_lib.core.measures import Measure
from workflow_lib.figures.canvas import Canvas, Pen, leading
from workflow_lib.figures.marks import Interval, Ruler, draw_interval, draw_scale, ruler_for
from workflow_lib.figures.page import LINE, MARGIN, SIZE, SMALL
from workflow_lib.figures.scales import axis_name
from workflow_lib.figures.style import ACCENT, GREY, LIGHT
from workflow_lib.figures.text import text_width, wrapped

# In points. Below the second, a name has no room beside its interval, and stands above it.
USUAL_WIDTH, NARROWEST_BESIDE = 520.0, 380.0
# Of the width that the numbers leave, the share of the names.
NAMES_SHARE = 0.53
GAP, PITCH = 10.0, leading(SIZE)


class Line(NamedTuple):
    """`values` are as printed, and `text` is their printed form. `detail` stands under the name."""

    name: str
    detail: str
    values: Interval
    text: str


@dataclass(frozen=True)
class Panel:
    """Results that share an axis. `sides` are the labels left and right of no effect."""

    quantity: str
    measure: Measure
    sides: tuple[str, str]
    lines: Sequence[Line]


class _Columns(NamedTuple):
    names_width: float
    plot_left: float
    plot_width: float
    right: float
    stacked: bool


def overview_plot(panels: Sequence[Panel], width: float | None = None) -> Figure:
    canvas, y = Canvas(), MARGIN
    width = width or canvas.page.width or USUAL_WIDTH
    columns = _columns(panels, width)
    for number, panel in enumerate(panels):
        if number > 0:
            canvas.allow_break(y)
        y = _draw_panel(canvas, panel, columns, y) + GAP
    return canvas.figure_of(width, y - GAP + MARGIN)


def _columns(panels: Sequence[Panel], width: float) -> _Columns:
    numbers = max(text_width(line.text) for panel in panels for line in panel.lines)
    inner, right = width - 2 * MARGIN, width - MARGIN
    if width < NARROWEST_BESIDE:
        return _Columns(inner, MARGIN + GAP, inner - 2 * GAP, right, stacked=True)
    room = inner - numbers - 3 * GAP
    names = NAMES_SHARE * room
    return _Columns(names, MARGIN + names + GAP, room - names, right, stacked=False)


def _draw_panel(canvas: Canvas, panel: Panel, columns: _Columns, top: float) -> float:
    heading = wrapped(axis_name(panel.quantity, panel.measure.scale), columns.right - MARGIN, bold=True)
    y = canvas.write_lines(MARGIN, top, heading, bold=True, colour=ACCENT) + 2
    values = [line.values for line in panel.lines]
    ruler = ruler_for([], values, values, panel.measure, columns.plot_left, columns.plot_width)
    starts: list[float] = []
    for line in panel.lines:
        if columns.stacked or not starts:
            canvas.shape(Pen(LIGHT, 0.4), (MARGIN, y), (columns.right, y))
        starts.append(y)
        band, y = _draw_text(canvas, line, columns, y)
        draw_interval(canvas, ruler, (band + y) / 2, line.values, "square")
        if panel.measure.null is not None:
            x = ruler.place(panel.measure.null)
            canvas.shape(Pen(GREY, 0.7), (x, band), (x, y))
    bottom = _draw_axis(canvas, ruler, panel, columns, y)
    for start in starts[1:]:
        canvas.allow_break(start, head=[(top, starts[0])], foot=[(y, bottom)], last_resort=True)
    return bottom


def _draw_text(canvas: Canvas, line: Line, columns: _Columns, top: float) -> tuple[float, float]:
    """Returns the top and bottom of the band that is left for the interval."""
    y = canvas.write_lines(MARGIN, top + 3, wrapped(line.name, columns.names_width))
    if columns.stacked:
        y = canvas.write_lines(MARGIN, y, wrapped(line.text, columns.names_width, bold=True), bold=True)
    y = canvas.write_lines(MARGIN, y, wrapped(line.detail, columns.names_width, SMALL), size=SMALL, colour=GREY)
    if columns.stacked:
        return y, y + PITCH + 2
    y += 2
    canvas.write(columns.right, (top + y) / 2, line.text, "right")
    return top, y


def _draw_axis(canvas: Canvas, ruler: Ruler, panel: Panel, columns: _Columns, y: float) -> float:
    y = draw_scale(canvas, ruler, y) + 2
    if panel.measure.null is None or not any(panel.sides):
        return y
    return _draw_sides(canvas, panel.sides, ruler.place(panel.measure.null), columns, y)


def _draw_sides(canvas: Canvas, sides: tuple[str, str], null: float, columns: _Columns, y: float) -> float:
    """Each label runs away from no effect. If one lacks the room, each gets a line that says which side it is."""
    left, right = f"← {sides[0]}" if sides[0] else "", f"{sides[1]} →" if sides[1] else ""
    inset = GAP / 2
    if text_width(left, SMALL) <= null - inset - MARGIN and text_width(right, SMALL) <= columns.right - null - inset:
        canvas.write(null - inset, y + LINE / 2, left, "right", SMALL)
        canvas.write(null + inset, y + LINE / 2, right, "left", SMALL)
        return y + LINE
    for side, label in (("Left", sides[0]), ("Right", sides[1])):
        lines = wrapped(f"{side} of the line: {label}" if label else "", columns.right - MARGIN, SMALL)
        y = canvas.write_lines(columns.right, y, lines, "right", SMALL)
    return y
