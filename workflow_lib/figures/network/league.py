"""The league table: the treatments down the diagonal, and a cell for each pair."""

import math

from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.conclusions import Conclusion, conclude
from workflow_lib.core.results import Results
from workflow_lib.figures.canvas import Canvas, Pen, draw_title, leading, with_notes
from workflow_lib.figures.intervals import for_a_column
from workflow_lib.figures.labels import interval_of, records
from workflow_lib.figures.network.forests import model_note, treatments_in_order
from workflow_lib.figures.page import MARGIN, SMALL
from workflow_lib.figures.style import ACCENT_PALE, LIGHT, title_of
from workflow_lib.figures.text import text_width, wrapped

# With more treatments than the first, cells have no room for intervals; with more than the second, the table is of
# use only as a file.
MOST_WITH_INTERVALS, MOST_TREATMENTS = 14, 60
PADDING, WIDEST_NAME, LEAST_WIDTH = 3.0, 80.0, 260.0
_CELL, _DIAGONAL = Pen(LIGHT, 0.4, "white"), Pen(LIGHT, 0.4, ACCENT_PALE)

Cells = dict[tuple[int, int], tuple[list[str], bool]]
"""By row and column, a cell's lines and whether they are bold."""


def league_table(results: Results, model: str) -> Figure | None:
    pairs = results.table("comparisons", model)
    if not len(pairs) or len(names := treatments_in_order(results, model)) > MOST_TREATMENTS:
        return None
    whole = len(names) <= MOST_WITH_INTERVALS
    canvas, cells = Canvas(), _cells(results, model, names, whole)
    least = max([*(text_width(line, SMALL, bold) for lines, bold in cells.values() for line in lines), 2 * SMALL])
    least += 2 * PADDING
    named = max(least, min(WIDEST_NAME, max(text_width(name, SMALL, bold=True) for name in names)) + 2 * PADDING)
    beside = min(2 * WIDEST_NAME, max(text_width(f"{len(names)}. {name}", SMALL) for name in names)) + PADDING
    natural = named * len(names) if whole else beside + least * len(names)
    width = canvas.page.width or max(LEAST_WIDTH, natural + 2 * MARGIN)
    room, y = width - 2 * MARGIN, draw_title(canvas, title_of(results), width)
    if whole and least * len(names) <= room + 0.01:
        y = _draw_named(canvas, names, cells, room / len(names), y)
    else:
        y = _draw_numbered(canvas, names, cells, min(beside, room / 3) if canvas.page.width else beside, least, room, y)
    interval = wording.interval_name(results.settings.level)
    note = (
        f"{results.effect_measure.label}{f' ({interval})' if whole else ''} of the treatment that comes first on the "
        "diagonal against the later one. Below the diagonal: the network's estimate. Above it: the direct estimate. "
        f"Bold: the {interval} excludes no effect. {model_note(results, model)}"
    )
    return with_notes(canvas, [note], width, y + 4)


def _draw_named(canvas: Canvas, names: list[str], cells: Cells, across: float, y: float) -> float:
    """With the names on the diagonal."""
    cells = cells | {
        (at, at): (wrapped(name, across - 2 * PADDING, SMALL, True), True) for at, name in enumerate(names)
    }
    head = [(0.0, y)]
    for row in range(len(names)):
        if row:
            canvas.allow_break(y, head)
        y = _draw_row(canvas, cells, row, range(len(names)), MARGIN, across, y, [])
    return y


def _draw_numbered(
    canvas: Canvas, names: list[str], cells: Cells, beside: float, least: float, room: float, y: float
) -> float:
    """With numbers on the diagonal, and in as many blocks of columns, one under another, as the width needs."""
    cells = cells | {(at, at): ([str(at + 1)], True) for at in range(len(names))}
    blocks = math.ceil(len(names) / max(1, int((room - beside + 0.01) / least)))
    count, left, title = math.ceil(len(names) / blocks), MARGIN + beside, (0.0, y)
    across = (room - beside) / count
    for first in range(0, len(names), count):
        columns, top = range(first, min(first + count, len(names))), y
        if first:
            canvas.allow_break(top, [title])
        for at, column in enumerate(columns):
            y = canvas.write_lines(left + across * (at + 0.5), top + PADDING, [str(column + 1)], "center", SMALL, True)
        head = [title, (top, y)]
        for row, name in enumerate(names):
            if row:
                canvas.allow_break(y, head, last_resort=True)
            label = wrapped(f"{row + 1}. {name}", beside - PADDING, SMALL)
            y = _draw_row(canvas, cells, row, columns, left, across, y, label)
    return y


def _draw_row(
    canvas: Canvas, cells: Cells, row: int, columns: range, left: float, across: float, top: float, label: list[str]
) -> float:
    own = [cells.get((row, column), ([], False)) for column in columns]
    down = leading(SMALL) * max(len(label), *(len(lines) for lines, _ in own)) + PADDING

    def first_of(lines: list[str]) -> float:
        return top + (down - leading(SMALL) * len(lines)) / 2

    canvas.write_lines(MARGIN, first_of(label), label, size=SMALL)
    for at, (column, (lines, bold)) in enumerate(zip(columns, own, strict=True)):
        x = left + across * at
        canvas.box(_DIAGONAL if column == row else _CELL, x, top, x + across, top + down)
        canvas.write_lines(x + across / 2, first_of(lines), lines, "center", SMALL, bold)
    return top + down


def _cells(results: Results, model: str, names: list[str], whole: bool) -> Cells:
    pairs, place = results.table("comparisons", model), {name: at for at, name in enumerate(names)}
    decimals = wording.decimals_for((pairs["upper"] - pairs["lower"]).median())
    scale, cells = for_a_column(results.effect_measure), {}
    for pair in records(pairs):
        first, later = place[pair["treatment"]], place[pair["against"]]
        for cell, prefix in (((later, first), ""), ((first, later), "direct_")) if first < later else ():
            effect, lower, upper = interval_of(pair, prefix)
            if not math.isnan(effect):
                lines = [scale.text(effect, decimals), f"({wording.limits(lower, upper, scale, decimals)})"]
                clear = conclude(lower, upper, results.effect_measure.null) != Conclusion.UNCLEAR
                cells[cell] = [line.replace("-", "−") for line in (lines if whole else lines[:1])], bool(clear)
    return cells
