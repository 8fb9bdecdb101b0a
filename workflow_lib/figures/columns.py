"""The widths of a table's columns, and which of them a page has room for."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal

from workflow_lib.figures.judgements import Judgement
from workflow_lib.figures.lights import RADIUS
from workflow_lib.figures.page import MARGIN, SMALL, Page
from workflow_lib.figures.text import longest_word, text_width

Cell = str | Judgement
Role = Literal["study", "total", "detail", "heading", "note"]

# The space before a column: where the table takes the width that it needs, where the width is set, and among lights.
GAP, TIGHT_GAP, LIGHTS_GAP = 10.0, 6.0, 3.0
# The least and the most for the lines' labels, a plot, and a column of words. Beyond the most, text wraps.
LABEL_WIDTHS, PLOT_WIDTHS, WORDS_WIDTHS = (48.0, 200.0), (56.0, 170.0), (60.0, 110.0)
# A note, or the heading of a group of columns, widens what lies under it to no more than this.
NOTE_WIDTH, GROUP_WIDTH = 275.0, 120.0
# A narrower plot has room for only two or three ticks.
_CROWDED_PLOT = 80.0
# A word of a label up to this wide is not broken.
_WIDEST_WORD = 66.0
# The share of the studies whose names a crowded page tries to keep on one line.
_SHARE_UNWRAPPED = 0.9


@dataclass(frozen=True)
class Column:
    """Neighbouring columns with the same `group` share it as a heading. Numbers align right, and words wrap.

    Where a page is too narrow, columns of the same `part` are left out together, the highest `rank` first.
    `note` stands under the table if the column is drawn. On a crowded page a `numerator` shares a column with the
    `denominator` that follows it.
    """

    heading: str
    group: str = ""
    holds: Literal["numbers", "words", "light", "plot"] = "numbers"
    part: str = ""
    rank: int = 2
    note: str = ""
    fraction: Literal["", "numerator", "denominator"] = ""

    @property
    def name(self) -> str:
        """As a warning calls it."""
        return self.part or f"{self.group} {self.heading}".strip()


@dataclass(frozen=True)
class Line:
    """A `heading` and a `note` run across the table, and an empty `note` is a gap.

    `pitch` is its height, if not the usual one. A study without cells has its marks alone.
    """

    label: str = ""
    cells: Sequence[Cell] = ()
    role: Role = "study"
    pitch: float | None = None

    @property
    def bold(self) -> bool:
        return self.role in ("total", "heading")


@dataclass(frozen=True)
class Placed:
    """A column that is drawn. `at` is its place among a line's cells."""

    column: Column
    at: int
    left: float
    width: float

    @property
    def right(self) -> float:
        return self.left + self.width


@dataclass(frozen=True)
class Layout:
    label_width: float
    placed: list[Placed]
    width: float
    left_out: list[str]

    @property
    def is_crowded(self) -> bool:
        plots = (one for one in self.placed if one.column.holds == "plot")
        return bool(self.left_out) or any(plot.width < _CROWDED_PLOT for plot in plots)


def lay_out(label: str, columns: Sequence[Column], lines: Sequence[Line], page: Page, least_width: float) -> Layout:
    """`least_width` is for a table that may take the width that it needs."""
    needs = _Needs(label, columns, lines, page)
    kept = list(range(len(columns))) if page.width is None else needs.fitting(page.width)
    widths, label_width = needs.least_widths(kept), needs.least_label
    plots = [at for at in kept if columns[at].holds == "plot"]
    labels_lack = needs.most_label(kept, lines) - label_width
    plots_lack = (PLOT_WIDTHS[1] - PLOT_WIDTHS[0]) if plots else 0.0
    needed = needs.total(kept)
    width = page.width or max(least_width, needed + labels_lack + plots_lack)
    spare = width - needed
    if page.width and spare < labels_lack + plots_lack:
        # Notes can run across the plot, so they take none of the room that it lacks.
        labels_lack = needs.most_label(kept, [line for line in lines if line.role != "note"]) - label_width
    more = _for_labels(spare, labels_lack, plots_lack, needs.usual_label - label_width)
    for at in plots or kept:
        widths[at] += (spare - more) / len(plots or kept)
    placed, x = [], MARGIN + label_width + more
    for at, gap in zip(kept, needs.gaps(kept), strict=True):
        placed.append(Placed(columns[at], at, x + gap, widths[at]))
        x = placed[-1].right
    left_out = dict.fromkeys(column.name for at, column in enumerate(columns) if at not in kept)
    return Layout(label_width + more, placed, width, list(left_out))


def _for_labels(spare: float, labels_lack: float, plots_lack: float, names_lack: float) -> float:
    """The labels' share of the spare width. Names that wrap double a plot's height, so they may have half."""
    if spare >= labels_lack + plots_lack:
        return labels_lack
    return max(spare * labels_lack / (labels_lack + plots_lack), min(names_lack, spare / 2))


class _Needs:
    """How wide each column's text is."""

    def __init__(self, label: str, columns: Sequence[Column], lines: Sequence[Line], page: Page) -> None:
        self.label, self.columns, self.lines, self.size = label, columns, lines, page.table_size
        self.tight = page.width is not None
        self.own = [self._own_width(at) for at in range(len(columns))]
        names = sorted(text_width(line.label, self.size) for line in lines if line.role == "study")
        words = [longest_word(line.label, self.size, line.bold) for line in lines if line.cells]
        self.least_label = min(_WIDEST_WORD, max(LABEL_WIDTHS[0], longest_word(label, self.size, bold=True), *words))
        usual = [text_width(label, self.size, bold=True), *names[: int(_SHARE_UNWRAPPED * len(names)) + 1]]
        # A total with a cell in the first column cannot run on under it.
        totals = (line for line in lines if line.role != "study" and any(line.cells[:1]))
        usual += [text_width(line.label, self.size, line.bold) for line in totals]
        self.usual_label = min(LABEL_WIDTHS[1], max(usual))

    def _own_width(self, at: int) -> float:
        column = self.columns[at]
        if column.holds == "plot":
            return PLOT_WIDTHS[0]
        if column.holds == "light":
            return max(2 * RADIUS, text_width(column.heading, self.size, bold=True))
        cells = [text_width(str(line.cells[at]), self.size, line.bold) for line in self.lines if line.cells]
        heading, most = text_width(column.heading, self.size, bold=True), WORDS_WIDTHS[0 if self.tight else 1]
        if column.holds == "words":
            return min(most, max([heading, *cells]))
        return max([min(most, heading), *cells])

    def gaps(self, kept: Sequence[int]) -> list[float]:
        """A plot has more room beside it, for the labels of its outer ticks."""
        gap, holds = TIGHT_GAP if self.tight else GAP, ["", *(self.columns[at].holds for at in kept)]
        return [
            LIGHTS_GAP if before == own == "light" else 1.5 * gap if "plot" in (before, own) else gap
            for before, own in pairwise(holds)
        ]

    def least_widths(self, kept: Sequence[int]) -> dict[int, float]:
        """A group's columns are widened to hold its heading; in a set width, only its longest word."""
        widths, gaps = {at: self.own[at] for at in kept}, dict(zip(kept, self.gaps(kept), strict=True))
        measure = longest_word if self.tight else text_width
        for group, members in groupby(kept, lambda at: self.columns[at].group):
            first, *others = members
            span = widths[first] + sum(gaps[at] + widths[at] for at in others)
            lack = min(measure(group, self.size, bold=True), _WIDEST_WORD if self.tight else GROUP_WIDTH) - span
            for at in (first, *others):
                widths[at] += max(0, lack) / (1 + len(others))
        return widths

    def total(self, kept: Sequence[int]) -> float:
        """The least width of a table of these columns."""
        ends_in_plot = bool(kept) and self.columns[kept[-1]].holds == "plot"
        beside = self.least_label + 2 * MARGIN + (TIGHT_GAP if ends_in_plot else 0)
        return beside + sum(self.least_widths(kept).values()) + sum(self.gaps(kept))

    def fitting(self, width: float) -> list[int]:
        """The plots, and then each part, by rank, that there is still room for."""
        kept = [at for at, column in enumerate(self.columns) if column.holds == "plot"]
        others = sorted((column for column in self.columns if column.holds != "plot"), key=lambda column: column.rank)
        for name in dict.fromkeys(column.name for column in others):
            tried = sorted({*kept, *(at for at, column in enumerate(self.columns) if column.name == name)})
            if self.total(tried) <= width:
                kept = tried
        return kept

    def most_label(self, kept: Sequence[int], lines: Sequence[Line]) -> float:
        """What would keep every label on one line. A label runs on under the empty cells that follow it."""
        widths, gaps = self.least_widths(kept), self.gaps(kept)

        def need(line: Line) -> float:
            own = text_width(line.label, SMALL if line.role == "note" else self.size, line.bold)
            own = min(own, NOTE_WIDTH)
            for at, gap in zip(kept, gaps, strict=True):
                if self.columns[at].holds == "plot" or (line.cells and line.cells[at]):
                    break
                own -= gap + widths[at]
            return own

        wanted = max([text_width(self.label, self.size, bold=True), *map(need, lines)])
        return max(self.least_label, min(LABEL_WIDTHS[1], wanted))
