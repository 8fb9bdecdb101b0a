"""A figure of one or more pairs of axes, whose margins are found from its text so that it fits any width."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.scales import IDENTITY, Scale
from workflow_lib.figures import page
from workflow_lib.figures.canvas import leading
from workflow_lib.figures.page import LINE, MARGIN, SMALL, TITLE_SIZE
from workflow_lib.figures.scales import have_room, spaced_ticks, ticks
from workflow_lib.figures.style import GREY, INK, blank_figure
from workflow_lib.figures.text import fitted, lettering, longest_word, printable, text_width, wrapped

# A tick with the space after it; the room beside a panel for half a tick's label; and the space between rows.
_TICK, _OVERHANG, _BETWEEN = 6.0, 12.0, 8.0
# What is kept, on a page of a set height, for the title and legend, and for each row's headings and axis.
_AROUND_CHART, _AROUND_PANEL = 80.0, 62.0
_USUAL_LEFT, _LEAST_HEIGHT = 50.0, 40.0
# Categories that are too close for their names to stand side by side have them upright, no longer than this.
_LONGEST_UPRIGHT = 70.0
# In a legend: a symbol with the spaces beside it, and the height of an entry of one line.
_SYMBOL, _ENTRY, _MOST_COLUMNS = 4.3 * SMALL, 1.6 * SMALL, 4


@dataclass(frozen=True)
class Axis:
    """Its data are on the pooled `scale`, and its ticks are printed values.

    whole: a format such as `{:,.0f}`, for an axis that has ticks only at whole numbers.
    categories: the names of the places 0, 1, 2 and so on.
    """

    label: str
    scale: Scale = IDENTITY
    whole: str = ""
    categories: Sequence[str] = ()


@dataclass
class Panel:
    """`heading` and `note` stand above the axes. `below` is the depth of the ticks' labels, once they are chosen."""

    axes: Axes
    x: Axis
    y: Axis | None
    heading: str = ""
    note: str = ""
    below: float = field(default=0.0, init=False)


def literal(text: str) -> str:
    """A user's text for a matplotlib label, so that `$` is not read as the start of a formula."""
    return "\n".join(map(printable, text.split("\n"))).replace("$", r"\$")


class Chart:
    """Add panels, draw on their axes, and `finish`. Sizes are in the page's units.

    width: unless the page sets one.
    shape: a panel's height over its width.
    across: how many panels stand in a row, if each can have `least_panel`.
    """

    def __init__(
        self, title: str, width: float = 432.0, shape: float = 0.62, across: int = 1, least_panel: float = 170.0
    ) -> None:
        self.page = page.current()
        self.title, self.width, self.shape = title, self.page.width or width, shape
        self.across = max(1, min(across, int((self.width - 2 * MARGIN) / least_panel)))
        self.figure = blank_figure(*self._inches(self.width, self.width))
        self.rows: list[list[Panel]] = []
        self._cell = (self.width - 2 * MARGIN) / self.across
        self._left = self._panel_width = self._panel_height = 0.0

    @property
    def panels(self) -> list[Panel]:
        return [panel for row in self.rows for panel in row]

    def add_panel(self, x: Axis, y: Axis | None, heading: str = "", note: str = "", new_row: bool = False) -> Panel:
        """Without `y`, it has no upright axis."""
        axes = self.figure.add_axes((0, 0, 1, 1), facecolor="none")
        for side, spine in axes.spines.items():
            spine.set(visible=side == "bottom" or (side == "left" and y is not None), linewidth=0.7, edgecolor=INK)
        axes.tick_params(colors=INK, width=0.7, length=3 * self.page.zoom, pad=2.5 * self.page.zoom)
        if new_row or not self.rows or len(self.rows[-1]) == self.across:
            self.rows.append([])
        self.rows[-1].append(Panel(axes, x, y, heading, note))
        return self.rows[-1][-1]

    def size_panels(self) -> None:
        """Give the axes their size and ticks, once their limits are final. `finish` does so if nothing else has."""
        tallest = math.inf
        if self.page.height:
            tallest = max(_LEAST_HEIGHT, (self.page.height - _AROUND_CHART) / len(self.rows) - _AROUND_PANEL)
        likely = min(tallest, self.shape * (self._cell - _USUAL_LEFT - _OVERHANG))
        self._left = max(self._label_y(panel, likely) for panel in self.panels)
        self._panel_width = self._cell - self._left - _OVERHANG
        self._panel_height = min(tallest, max(likely, self.shape * self._panel_width))
        for panel in self.panels:
            panel.axes.set_position((0, 0, self._panel_width / self.width, self._panel_height / self.width))
            self._label_x(panel)

    def finish(self, notes: Sequence[str] = (), legend: dict[str, Any] | None = None) -> Figure:
        """`legend` has a handle for each label. Without it, the legend shows each artist that has a label."""
        if not self._panel_width:
            self.size_panels()
        room = self.width - 2 * MARGIN
        title = wrapped(self.title, room, TITLE_SIZE, bold=True) if self.page.titled else []
        small = [line for note in notes for line in wrapped(note, room, SMALL)]
        entries = self._labelled() if legend is None else legend
        labels, columns, legend_depth = _legend_layout(list(entries), room)
        y, tops = MARGIN + leading(TITLE_SIZE) * len(title), []
        for row in self.rows:
            tops.append(y + _BETWEEN / 2 + 3 + LINE * max(len(self._above(panel)) for panel in row))
            y = tops[-1] + self._panel_height + max(panel.below for panel in row) + _BETWEEN / 2
        height = y + legend_depth + LINE * len(small) + MARGIN
        self.figure.set_size_inches(self._inches(self.width, height))
        for row, top in zip(self.rows, tops, strict=True):
            for column, panel in enumerate(row):
                self._place(panel, MARGIN + column * self._cell + self._left, top, height)
        self._write(title, MARGIN, height, TITLE_SIZE, INK)
        self._write(small, y + legend_depth, height, SMALL, GREY)
        if entries:
            self._add_legend(list(entries.values()), labels, columns, 1 - y / height)
        return self.figure

    def _inches(self, width: float, height: float) -> tuple[float, float]:
        return width * self.page.zoom / 72, height * self.page.zoom / 72

    def _label_y(self, panel: Panel, height: float) -> float:
        """Returns the room that it takes."""
        axes, size = panel.axes, self.page.table_size
        if panel.y is None:
            axes.yaxis.set_visible(False)
            return _OVERHANG / 2
        limits = axes.get_ylim()
        places, labels = _ticks(panel.y, limits, height, size, upright=True)
        axes.set_yticks(places, list(map(literal, labels)), fontproperties=lettering("".join(labels), size))
        axes.set_ylim(limits)
        lines = wrapped(panel.y.label, height + _OVERHANG, size)
        axes.set_ylabel(literal("\n".join(lines)), fontproperties=lettering(panel.y.label, size), color=INK)
        return _TICK + max((text_width(label, size) for label in labels), default=0) + 4 + leading(size) * len(lines)

    def _label_x(self, panel: Panel) -> None:
        axes, size, limits = panel.axes, self.page.table_size, panel.axes.get_xlim()
        places, labels = _ticks(panel.x, limits, self._panel_width, size)
        depth, angle = leading(size), 0
        if panel.x.categories:
            labels, depth, angle = _category_labels(labels, self._panel_width / abs(limits[1] - limits[0]), size)
        font = lettering("".join(labels), size)
        axes.set_xticks(places, list(map(literal, labels)), fontproperties=font, rotation=angle)
        axes.set_xlim(limits)
        lines = wrapped(panel.x.label, self._panel_width + _OVERHANG, size)
        axes.set_xlabel(literal("\n".join(lines)), fontproperties=lettering(panel.x.label, size), color=INK)
        axes.xaxis.set_label_coords(0.5, -(_TICK + depth + 1) / self._panel_height)
        panel.below = _TICK + depth + 1 + leading(size) * len(lines)

    def _above(self, panel: Panel) -> list[tuple[str, bool]]:
        """The lines over a panel, and whether each is bold."""
        room = self._panel_width + _OVERHANG - 2
        parts = ((panel.heading, True), (panel.note, False))
        return [(line, bold) for text, bold in parts for line in wrapped(text, room, SMALL, bold)]

    def _place(self, panel: Panel, left: float, top: float, height: float) -> None:
        axes, across, up = panel.axes, self._panel_width, self._panel_height
        axes.set_position((left / self.width, 1 - (top + up) / height, across / self.width, up / height))
        # With a place of their own, matplotlib does not measure every tick to find one for them.
        axes.set_title("", y=1)
        axes.yaxis.set_label_coords(-self._left / across, 0.5)
        axes.yaxis.label.set_verticalalignment("top")
        lines, colour = self._above(panel), INK if panel.heading else GREY
        for at, (line, bold) in enumerate(lines):
            y = 1 + (5 + LINE * (len(lines) - 1 - at)) / up
            axes.text(0, y, literal(line), font=lettering(line, SMALL, bold), color=colour, transform=axes.transAxes)

    def _write(self, lines: list[str], top: float, height: float, size: float, colour: str) -> None:
        for at, line in enumerate(lines):
            baseline = top + leading(size) * at + size
            font = lettering(line, size, bold=size == TITLE_SIZE)
            self.figure.text(MARGIN / self.width, 1 - baseline / height, literal(line), font=font, color=colour)

    def _labelled(self) -> dict[str, Artist]:
        found = (zip(*panel.axes.get_legend_handles_labels(), strict=True) for panel in self.panels)
        return {label: handle for entries in found for handle, label in entries}

    def _add_legend(self, handles: list[Any], labels: list[str], columns: int, top: float) -> None:
        legend = self.panels[-1].axes.legend(
            handles,
            list(map(literal, labels)),
            prop=lettering("".join(labels), SMALL),
            frameon=False,
            ncols=columns,
            loc="upper center",
            bbox_to_anchor=(0.5, top),
            bbox_transform=self.figure.transFigure,
            borderpad=0,
            borderaxespad=0.2,
            columnspacing=1.5,
        )
        # A bubble's size is that of the studies' weights, and may be too large for a line.
        for symbol in legend.legend_handles:
            if isinstance(symbol, PathCollection):
                symbol.set_sizes(np.minimum(symbol.get_sizes(), SMALL**2))


def _ticks(
    axis: Axis, limits: tuple[float, float], length: float, size: float, upright: bool = False
) -> tuple[Floats, list[str]]:
    low, high = sorted(limits)
    if axis.categories:
        return np.arange(len(axis.categories), dtype=float), list(axis.categories)
    if not axis.whole:
        return spaced_ticks(low, high, axis.scale, length, size, upright)
    for most in range(7, 0, -1):
        places = ticks(low, high, IDENTITY, most)[0]
        places = places[np.isclose(places, places.round(), rtol=0)]
        labels = [axis.whole.format(place + 0).replace("-", "−") for place in places]
        if have_room(length * places / (high - low), labels, size):
            break
    return places, labels


def _category_labels(names: list[str], room: float, size: float) -> tuple[list[str], float, int]:
    """The labels, their depth and their angle: wrapped side by side where the words fit, and otherwise upright."""
    if max(longest_word(name, size) for name in names) <= room - 3:
        lines = [wrapped(name, room - 3, size) for name in names]
        return ["\n".join(own) for own in lines], leading(size) * max(map(len, lines)), 0
    labels = [fitted(name, _LONGEST_UPRIGHT, size) for name in names]
    return labels, max(text_width(label, size) for label in labels) + 2, 90


def _legend_layout(labels: list[str], room: float) -> tuple[list[str], int, float]:
    """The labels, wrapped if even one column is too wide; as many columns as fit; and the depth."""
    if not labels:
        return [], 0, 0.0
    widths = [text_width(label, SMALL) + _SYMBOL for label in labels]
    for columns in range(min(_MOST_COLUMNS, len(labels)), 1, -1):
        if sum(part.max() for part in np.array_split(widths, columns)) <= room:
            return labels, columns, _ENTRY * math.ceil(len(labels) / columns) + 2
    lines = [wrapped(label, room - _SYMBOL, SMALL) for label in labels]
    return ["\n".join(own) for own in lines], 1, sum(_ENTRY + LINE * (len(own) - 1) for own in lines) + 2
