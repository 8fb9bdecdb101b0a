"""A table on a canvas, with room in it for plots: the frame of the forest plot and of its relatives."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from workflow_lib.core import wording
from workflow_lib.figures.canvas import Align, Band, Canvas, Pen, leading
from workflow_lib.figures.columns import TIGHT_GAP, Column, Line, Placed, lay_out
from workflow_lib.figures.fractions import with_fractions
from workflow_lib.figures.judgements import Judgement
from workflow_lib.figures.lights import draw_light
from workflow_lib.figures.page import MARGIN, SMALL
from workflow_lib.figures.style import ACCENT, GREY, INK
from workflow_lib.figures.text import wrapped

# About five printed pages. Beyond it nobody reads the names, and the studies share this height without them.
MOST_ROWS, DENSE_HEIGHT = 300, 420.0
TOO_MANY_ROWS = "There are too many rows to name; the tables list them."
PITCH = 12.5
# A total's label that would take more lines than this beside a plot runs across it instead.
_MOST_LINES_BESIDE = 2
# So does a heading or a note that would wrap in less room than this.
_LEAST_BESIDE = 130.0
_RULE = Pen(INK, 0.7)
_ALIGNED: dict[str, Align] = {"numbers": "right", "words": "left", "light": "center", "plot": "center"}


class _Heading(NamedTuple):
    """It stands on the rule, or is `raised` by so many lines."""

    x: float
    align: Align
    lines: list[str]
    raised: int = 0


class Table:
    """Its width and `plots` are known from the start. `draw` finds `middles`, the height of each line's marks."""

    def __init__(
        self, canvas: Canvas, label: str, columns: Sequence[Column], lines: Sequence[Line], least_width: float = 0.0
    ) -> None:
        layout = lay_out(label, columns, lines, canvas.page, least_width)
        if layout.is_crowded and any(column.fraction for column in columns):
            columns, lines = with_fractions(columns, lines)
            layout = lay_out(label, columns, lines, canvas.page, least_width)
        self.canvas, self.label, self.lines, self.size = canvas, label, lines, canvas.page.table_size
        self.label_width, self.placed, self.width = layout.label_width, layout.placed, layout.width
        self.plots = [one for one in self.placed if one.column.holds == "plot"]
        self.notes = list(dict.fromkeys(one.column.note for one in self.placed if one.column.note))
        self.top = self.rule = self.bottom = 0.0
        self.middles: list[float] = []
        self._bands: list[Band] = []
        self._crossed: list[Band] = []
        self.left_out = layout.left_out
        if self.left_out:
            canvas.warnings.append(
                f"At this width there is no room for {wording.listed(self.left_out)}. "
                "Give a larger width_mm, a smaller font_size or, for a forest plot, fewer columns."
            )

    def draw(self, top: float) -> float:
        """The headings and all the text. Returns where the last line ends."""
        self.top, self.rule = top, self._draw_headings(top) + 2
        self.canvas.shape(_RULE, (MARGIN, self.rule), (self.width - MARGIN, self.rule))
        y = self.rule + 3
        for line in self.lines:
            bottom = self._draw_line(line, y)
            self._bands.append((y, bottom))
            y = bottom
        self.bottom = y
        return y

    def draw_upright(self, pen: Pen, x: float, bottom: float) -> None:
        """A line down a plot, which gives way to any text that runs across it."""
        edges = [self.rule, *(y for band in self._crossed for y in band), bottom]
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            if end > start:
                self.canvas.shape(pen, (x, start), (x, end))

    def allow_breaks(self, foot_ends: float | None = None) -> None:
        """Let a page end before a study or a heading, and be closed by what lies between the table and `foot_ends`.

        The next page repeats all that stands above the first line, and the heading of a group that goes on.
        """
        head, foot = [(0.0, self.rule + 3)], [] if foot_ends is None else [(self.bottom, foot_ends)]
        group: list[Band] = []
        for before, line, band in zip([None, *self.lines], self.lines, self._bands, strict=False):
            if line.role == "heading" or (line.role == "note" and not line.label):
                group = []
            if before is not None and before.role != "heading":
                self.canvas.allow_break(band[0], head + group, foot, last_resort=line.role not in ("study", "heading"))
            if line.role == "heading":
                group = [band]

    def _draw_headings(self, top: float) -> float:
        headings = [_Heading(MARGIN, "left", wrapped(self.label, self.label_width, self.size, bold=True))]
        for group, members in groupby(self.placed, lambda one: one.column.group):
            headings += self._headings_of(group, list(members))
        step = leading(self.size)
        bottom = top + step * max(one.raised + len(one.lines) for one in headings)
        for x, align, lines, raised in headings:
            self.canvas.write_lines(x, bottom - step * (raised + len(lines)), lines, align, self.size, bold=True)
        return bottom

    def _headings_of(self, group: str, columns: list[Placed]) -> list[_Heading]:
        own = [_Heading(*_anchor(one), wrapped(one.column.heading, one.width, self.size, bold=True)) for one in columns]
        left, right = columns[0].left, columns[-1].right
        lines, raised = wrapped(group, right - left, self.size, bold=True), max(len(one.lines) for one in own)
        if len(columns) == 1:
            return [*own, _Heading(*_anchor(columns[0]), lines, raised)]
        return [*own, _Heading((left + right) / 2, "center", lines, raised)]

    def _draw_line(self, line: Line, top: float) -> float:
        if line.role in ("heading", "note"):
            self.middles.append(top)
            return self._draw_across(line, top) if line.label else top + PITCH / 2
        pitch = line.pitch or PITCH
        if not line.cells:
            self.middles.append(top + pitch / 2)
            return top + pitch
        label = wrapped(line.label, self._room(line), self.size, line.bold)
        if line.role != "study" and len(label) > _MOST_LINES_BESIDE:
            top, label = self._draw_across(line, top), []
        self.middles.append(top + pitch / 2)
        first = top + (pitch - leading(self.size)) / 2
        ends = [self.canvas.write_lines(MARGIN, first, label, size=self.size, bold=line.bold)]
        ends += [self._draw_cell(one, line, first) for one in self.placed]
        return max(top + pitch, max(ends) + first - top)

    def _draw_cell(self, one: Placed, line: Line, top: float) -> float:
        cell, (x, align) = line.cells[one.at], _anchor(one)
        if isinstance(cell, Judgement):
            draw_light(self.canvas, x, top + leading(self.size) / 2, cell)
            return top
        lines = wrapped(cell, one.width, self.size, line.bold) if one.column.holds == "words" else [cell]
        return self.canvas.write_lines(x, top, lines, align, self.size, line.bold)

    def _room(self, line: Line) -> float:
        """A label runs on under the empty cells that follow it."""
        right = MARGIN + self.label_width
        for one in self.placed:
            if one.column.holds == "plot" or (line.cells and line.cells[one.at]):
                break
            right = one.right
        return right - MARGIN

    def _draw_across(self, line: Line, top: float) -> float:
        """Text that wraps short of the plot if it can."""
        size, room = SMALL if line.role == "note" else self.size, self._room(Line()) + TIGHT_GAP / 2
        colour = {"heading": ACCENT, "note": GREY}.get(line.role, INK)
        space = 0.0 if line.role == "note" else (PITCH - leading(size)) / 2
        lines = wrapped(line.label, room, size, line.bold)
        crosses = bool(line.cells) or (len(lines) > 1 and room < _LEAST_BESIDE)
        if crosses:
            lines = wrapped(line.label, self.width - 2 * MARGIN, size, line.bold)
        bottom = self.canvas.write_lines(MARGIN, top + space, lines, size=size, bold=line.bold, colour=colour) + space
        if crosses:
            self._crossed.append((top, bottom))
        return bottom


def _anchor(one: Placed) -> tuple[float, Align]:
    align = _ALIGNED[one.column.holds]
    return {"left": one.left, "center": (one.left + one.right) / 2, "right": one.right}[align], align
