"""Cut a tall canvas into pages, each with the table's headings and axis."""

from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from workflow_lib.figures.canvas import Band, Break, Canvas
from workflow_lib.figures.page import LINE, MARGIN, SMALL
from workflow_lib.figures.style import GREY

# Below a page's last band: its number, and the margin.
_FOOTER = LINE + MARGIN


def pages_of(canvas: Canvas) -> list[Figure]:
    """Empty if the canvas fits on one page, or has nowhere to break."""
    height = canvas.page.height
    if height is None or canvas.height <= height:
        return []
    pages = list(_bands_of_pages(canvas, height - _FOOTER))
    if len(pages) == 1:
        return []
    return [_page(canvas, bands, f"Page {number} of {len(pages)}") for number, bands in enumerate(pages, start=1)]


def _bands_of_pages(canvas: Canvas, room: float) -> Iterator[list[Band]]:
    """Each page is as full as it can be."""
    start, end = Break(0), Break(canvas.height - MARGIN)
    while _depth(_between(start, end)) > room and (later := [one for one in canvas.breaks if one.y > start.y]):
        fitting = [one for one in later if _depth(_between(start, one)) <= room]
        chosen = max(fitting, key=lambda one: (not one.last_resort, one.y), default=min(later, key=lambda one: one.y))
        yield _between(start, chosen)
        start = chosen
    yield _between(start, end)


def _between(start: Break, end: Break) -> list[Band]:
    """A later page that repeats no headings opens with an empty band, as its margin."""
    head = start.head or [(-MARGIN, 0.0)]
    return [*(head if start.y > 0 else []), (start.y, end.y), *end.foot]


def _depth(bands: Sequence[Band]) -> float:
    return sum(bottom - top for top, bottom in bands)


def _page(canvas: Canvas, bands: Sequence[Band], number: str) -> Figure:
    sheet, y = Canvas(canvas.page), 0.0
    for top, bottom in bands:
        _copy(canvas, sheet, top, bottom, y - top)
        y += bottom - top
    sheet.write_lines(canvas.width - MARGIN, y, [number], "right", SMALL, colour=GREY)
    return sheet.figure_of(canvas.width, y + _FOOTER)


def _copy(canvas: Canvas, sheet: Canvas, top: float, bottom: float, down: float) -> None:
    """What lies in a band, moved down. Only upright lines and boxes run through several, and they are cut square."""
    sheet.written += [line._replace(y=line.y + down) for line in canvas.written if top <= line.y < bottom]
    for (pen, radius), centres in canvas.circles.items():
        for x, y in centres:
            if top <= y < bottom:
                sheet.circle(pen, x, y + down, radius)
    for pen, shapes in canvas.shapes.items():
        for points in shapes:
            heights = [y for _, y in points]
            if min(heights) < bottom and (max(heights) > top or min(heights) == top):
                sheet.shape(pen, *((x, min(max(y, top), bottom) + down) for x, y in points))
