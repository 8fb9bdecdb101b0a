"""A table with an interval drawn on each row: the layout of the forest plot and of its relatives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.measures import Measure
from workflow_lib.core.scales import Scale
from workflow_lib.figures import page
from workflow_lib.figures.canvas import Canvas, Pen, draw_title, with_notes
from workflow_lib.figures.columns import Cell, Column, Line, Role
from workflow_lib.figures.marks import Interval, Mark, Ruler, draw_interval, draw_scale, ruler_for
from workflow_lib.figures.page import MARGIN, SMALL
from workflow_lib.figures.scales import axis_name
from workflow_lib.figures.style import ACCENT, GREY
from workflow_lib.figures.table import DENSE_HEIGHT, MOST_ROWS, PITCH, TOO_MANY_ROWS, Table
from workflow_lib.figures.text import text_width, wrapped

# In characters. A longer heading would make its column wider than the intervals under it.
LONGEST_HEADING = 22
ESTIMATES = "the estimates in numbers"
# Where a row has two intervals, how far each is from its middle.
_APART = 2.75
_NULL, _REFERENCE = Pen(GREY, 0.7), Pen(ACCENT, 0.6, dashes=(2.5, 2))


@dataclass(frozen=True)
class Row:
    """One line. Numbers are on the printed scale.

    `before` and `after` are the cells left and right of the interval. `text` replaces the printed interval. `behind`
    is a second (effect, lower, upper), drawn hollow and grey just above the first. A `heading` and a `note` run across
    the table, and an empty `note` is a gap.
    """

    label: str = ""
    effect: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    before: tuple[Cell, ...] = ()
    after: tuple[Cell, ...] = ()
    mark: Mark = "square"
    weight: float = math.nan
    role: Role = "study"
    text: str | None = None
    behind: Interval | None = None

    @property
    def interval(self) -> Interval:
        return self.effect, self.lower, self.upper


def interval_plot(
    rows: Sequence[Row],
    measure: Measure,
    *,
    title: str = "",
    label: str = "Study",
    before: Sequence[Column | str] = (),
    after: Sequence[Column | str] = (),
    interval: str = "95% CI",
    axis_label: str | None = None,
    reference: float = math.nan,
    favours: tuple[str, str] = ("", ""),
    limits: Sequence[float] = (),
    notes: Sequence[str] = (),
    estimates: bool = True,
    warnings: Sequence[str] = (),
) -> Figure:
    """`reference` is a printed value to mark with a dashed line, and `limits` fix the axis. Text is drawn as given.

    `estimates` says whether each interval is also printed. With more than `MOST_ROWS` studies their text is left out
    and their intervals are drawn close together.
    """
    name, canvas = axis_label or measure.label, Canvas()
    canvas.warnings += warnings
    dense = sum(row.role == "study" for row in rows) > MOST_ROWS
    left, right = ([Column(one) if isinstance(one, str) else one for one in side] for side in (before, after))
    middle = [Column("", holds="plot"), *([_column_of_estimates(measure, name, interval)] if estimates else [])]
    lines = _lines(rows, measure, (len(left), len(middle), len(right)), dense)
    table = Table(canvas, label, [*left, *middle, *right], lines)
    ruler = _ruler(rows, measure, table).within(limits)
    bottom = table.draw(draw_title(canvas, title, table.width)) + 3
    _draw_marks(table, rows, ruler, dense)
    for value, pen in ((measure.null, _NULL), (reference, _REFERENCE)):
        if value is not None and ruler.holds(value):
            table.draw_upright(pen, ruler.place(value), bottom)
    y = draw_scale(canvas, ruler, bottom)
    if any(favours) and measure.null is not None:
        y = _draw_favours(table, ruler.place(measure.null), y, favours)
    y = draw_axis_name(table, ruler, y, axis_name(name, measure.scale))
    table.allow_breaks(y)
    return with_notes(canvas, [*notes, *table.notes, *([TOO_MANY_ROWS] if dense else [])], table.width, y)


def _column_of_estimates(measure: Measure, name: str, interval: str) -> Column:
    if len(name) > LONGEST_HEADING:
        name = measure.stated_name if name == measure.label else "Estimate"
    return Column(f"({interval})", measure.scale.unit.capitalize() or name, part=ESTIMATES, rank=0)


def _lines(rows: Sequence[Row], measure: Measure, counts: tuple[int, int, int], dense: bool) -> list[Line]:
    """`counts` are those of the columns before the plot, of the plot with its estimates, and after them."""
    scale, decimals = for_a_column(measure), _shared_decimals(rows)
    studies = sum(row.role == "study" for row in rows)

    def line(row: Row) -> Line:
        if row.role in ("heading", "note"):
            return Line(row.label, role=row.role)
        if dense and row.role == "study":
            return Line(pitch=DENSE_HEIGHT / studies)
        text = printed(row.interval, scale, decimals) if row.text is None else row.text
        parts = zip((row.before, ("", text), row.after), counts, strict=True)
        cells = [cell for own, count in parts for cell in [*own, *[""] * count][:count]]
        return Line(row.label, cells, row.role, PITCH + 4 if row.behind else None)

    return list(map(line, rows))


def _shared_decimals(rows: Sequence[Row]) -> int:
    """Enough for the more precise studies and for every pooled interval."""
    widths = [row.upper - row.lower for row in rows if -math.inf < row.lower < row.upper < math.inf]
    pooled = [row.upper - row.lower for row in rows if row.mark == "diamond" and row.upper > row.lower]
    return wording.decimals_for(min([float(np.percentile(widths, 10)), *pooled])) if widths else 2


def for_a_column(measure: Measure) -> Scale:
    """The scale without its unit, which is in the heading, and with the same decimals for every value.

    Those are the author's `digits`, if there are any. A ratio that they would make zero keeps its own. Without them,
    a limit that would look like no effect gets more, as it does in the text.
    """
    scale, digits = measure.scale, page.current().digits
    is_ratio = scale.is_logarithm and measure.comparative

    def aligned(value: float, decimals: int) -> str:
        places = max(2, decimals)
        return wording.number(value, places) if 0 < round(value, places) < 1 else scale.text(value, decimals)

    def as_asked(value: float, decimals: int) -> str:
        if math.isnan(value) or (is_ratio and round(value, digits) == 0):
            return scale.text(value, decimals)
        return wording.number(scale.per * value, digits) + ("%" if scale.per == 100 else "")

    if digits is not None:
        return replace(scale, unit="", text=as_asked, null=None)
    return replace(scale, unit="", text=aligned if is_ratio else scale.text, null=measure.null)


def printed(interval: Interval, scale: Scale, decimals: int) -> str:
    return wording.interval(*interval, scale, decimals).replace("-", "−")


def _ruler(rows: Sequence[Row], measure: Measure, table: Table) -> Ruler:
    (plot,) = table.plots
    return ruler_for(
        [row.interval for row in rows if row.role == "study"] + [row.behind for row in rows if row.behind],
        [row.interval for row in rows if row.mark == "diamond"],
        [row.interval for row in rows if row.role != "study"],
        measure,
        plot.left,
        plot.width,
    )


def _draw_marks(table: Table, rows: Sequence[Row], ruler: Ruler, dense: bool) -> None:
    heaviest = max((row.weight for row in rows if row.weight > 0), default=math.nan)
    for row, y in zip(rows, table.middles, strict=True):
        hair = dense and row.role == "study"
        if row.behind and not hair:
            draw_interval(table.canvas, ruler, y - _APART, row.behind, "hollow")
            y += _APART
        draw_interval(table.canvas, ruler, y, row.interval, "hair" if hair else row.mark, max(row.weight, 0) / heaviest)


def _draw_favours(table: Table, null: float, top: float, favours: tuple[str, str]) -> float:
    """Either side of no effect, or as near as leaves each label room for its words."""
    left, right = (text.format(own) if own else "" for text, own in zip(("← {}", "{} →"), favours, strict=True))
    least = [min(text_width(text, SMALL), table.width / 4) + MARGIN + 4 for text in (left, right)]
    x = min(max(null, least[0]), table.width - least[1])
    canvas, room = table.canvas, (x - 4 - MARGIN, table.width - x - 4 - MARGIN)
    return max(
        canvas.write_lines(x - 4, top + 1, wrapped(left, room[0], SMALL), "right", SMALL),
        canvas.write_lines(x + 4, top + 1, wrapped(right, room[1], SMALL), "left", SMALL),
    )


def draw_axis_name(table: Table, ruler: Ruler, top: float, name: str) -> float:
    """Under the middle of the axis, unless that would take it off the page."""
    lines = wrapped(name, table.width - 2 * MARGIN, table.size)
    reach = MARGIN + max((text_width(line, table.size) for line in lines), default=0) / 2
    x = min(max(ruler.left + ruler.width / 2, reach), table.width - reach)
    return table.canvas.write_lines(x, top + 1, lines, "center", table.size) + 3
