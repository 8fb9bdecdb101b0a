"""Risk-of-bias judgements: a light for each study and domain, and each domain's share of them."""

import math
from collections import Counter

from matplotlib.figure import Figure

from workflow_lib.core.results import Results
from workflow_lib.figures.canvas import Canvas, Pen, draw_title, with_notes
from workflow_lib.figures.columns import GAP, Column, Line
from workflow_lib.figures.judgements import Assessment, Judgement, assessment
from workflow_lib.figures.lights import LIGHTS, RADIUS, draw_light, judgements_in, reading_warnings
from workflow_lib.figures.page import MARGIN, SMALL
from workflow_lib.figures.style import GREY, title_of
from workflow_lib.figures.table import MOST_ROWS, Table
from workflow_lib.figures.text import text_width, wrapped

BAR_WIDTH, BAR_HEIGHT, LABEL_WIDTH = 220.0, 12.0, 200.0
# Where the width is set, the bars take at least this share of it.
_LEAST_FOR_BARS = 0.55

Judged = tuple[str, tuple[Judgement, ...]]
"""A study, and its judgement in each column."""


def risk_of_bias(results: Results, model: str = "") -> Figure | None:
    rows = results.rows[results.rows["excluded"] == ""]
    if (assessed := assessment(rows)) is None:
        return None
    by_row = zip(*(domain.judged for domain in assessed.columns), strict=True)
    studies: list[Judged] = list(dict.fromkeys(zip(rows["study"].tolist(), by_row, strict=True)))
    canvas = Canvas()
    canvas.warnings += reading_warnings(assessed)
    size = canvas.page.table_size
    names = min(LABEL_WIDTH, max(text_width(f"{domain.label} ", size, bold=True) for domain in assessed.columns))
    lines = [Line(study, judged) for study, judged in studies] if len(studies) <= MOST_ROWS else []
    columns = [Column(domain.code, holds="light") for domain in assessed.columns]
    table = Table(canvas, "Study", columns, lines, least_width=2 * MARGIN + max(names, 40) + GAP + BAR_WIDTH)
    width = table.width
    y = draw_title(canvas, f"Risk of bias: {title_of(results)}", width)
    y = _draw_key(canvas, judgements_in(assessed), width, y)
    if lines:
        y = table.draw(y) + GAP
        table.allow_breaks()
        canvas.allow_break(y, head=[(0, table.top)])
    left = MARGIN + min(max(names, 40), (1 - _LEAST_FOR_BARS) * width - 2 * MARGIN) + GAP
    y = _draw_shares(canvas, assessed, studies, left, width - MARGIN, y)
    notes = [f"The domains are named as in {assessed.named_after}."] if assessed.named_after else []
    if len(studies) > len(dict(studies)):
        notes.append("A study whose results were judged differently counts once for each set of judgements.")
    return with_notes(canvas, notes, width, y)


def _draw_key(canvas: Canvas, used: list[Judgement], width: float, top: float) -> float:
    x, y, pitch = MARGIN, top + RADIUS + 1, 2 * RADIUS + 3
    for one in used:
        need = 2 * RADIUS + 3 + text_width(one.label, SMALL)
        if x + need > width - MARGIN:
            x, y = MARGIN, y + pitch
        draw_light(canvas, x + RADIUS, y, one)
        canvas.write(x + 2 * RADIUS + 3, y, one.label, size=SMALL)
        x += need + GAP
    return y + pitch


def _draw_shares(
    canvas: Canvas, assessed: Assessment, studies: list[Judged], left: float, right: float, y: float
) -> float:
    size = canvas.page.table_size
    canvas.write_lines(MARGIN, y, ["Domain"], size=size, bold=True)
    y = canvas.write_lines(left, y, ["Share of studies"], size=size, bold=True) + 3
    for at, domain in enumerate(assessed.columns):
        if at:
            canvas.allow_break(y - 1, last_resort=True)
        bold = domain is assessed.overall
        lines = wrapped(domain.label, left - MARGIN - GAP, size, bold)
        _draw_bar(canvas, Counter(judged[at] for _, judged in studies), left, right, y)
        y = max(y + BAR_HEIGHT, canvas.write_lines(MARGIN, y + 1, lines, size=size, bold=bold)) + 3
    return y


def _draw_bar(canvas: Canvas, counts: Counter[Judgement], left: float, right: float, top: float) -> None:
    """Each part is labelled as fully as there is room for. A light's sign would read as the number's."""
    x = left
    for one in filter(counts.get, Judgement):
        share, light = counts[one] / counts.total(), LIGHTS[one]
        length, percent = (right - left) * share, f"{math.floor(100 * share + 0.5)}%"
        canvas.box(Pen(GREY, 0.4, light.fill), x, top, x + length, top + BAR_HEIGHT)
        fitting = (text for text in (f"{one.label} {percent}", percent) if text_width(text, SMALL) + 3 < length)
        canvas.write(x + length / 2, top + BAR_HEIGHT / 2, next(fitting, ""), "center", SMALL, colour=light.ink)
        x += length
