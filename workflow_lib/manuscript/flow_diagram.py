"""The PRISMA 2020 flow diagram (Page et al. 2021). Lengths are in points."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from workflow_lib.config.prisma import UNNAMED, Prisma, Retrieval
from workflow_lib.figures.canvas import Canvas, Pen
from workflow_lib.figures.page import SMALL
from workflow_lib.figures.style import INK, PALE
from workflow_lib.figures.text import lettering, wrapped

NATURAL_WIDTH = 480.0
# In less, a box would have to cut its words short.
_NARROWEST_ROUTE = 210.0
_EDGE, _PADDING, _LINE, _INDENT = 4.0, 4.0, 9.5, 5.0
_ACROSS, _DOWN = 14.0, 16.0
_PHASE_WIDTH, _BETWEEN_PHASES = 13.0, 3.0
_FIRST_COLUMN = 2 * _EDGE + _PHASE_WIDTH
_ARROW_LENGTH, _ARROW_HALF_WIDTH = 4.5, 2.2
_OUTLINE, _SOLID, _SHADED = Pen(INK, 0.7), Pen(INK, 0.3, INK), Pen(PALE, 0, PALE)
# While text is wrapped, this stands for the spaces of a count, which then stays on one line.
_TIE = "·"

# A box's first text, and those that are listed under it.
Box = Sequence[str]


class _Route(NamedTuple):
    """A column of steps. Each has a box, and may have another beside it for what was dropped."""

    heading: str
    steps: Sequence[tuple[Box, Box]]


def flow_diagram(prisma: Prisma) -> Figure:
    canvas, routes = Canvas(), _routes(prisma)
    wanted = canvas.page.width or NATURAL_WIDTH
    width = max(wanted, _NARROWEST_ROUTE * len(routes))
    if width > wanted:
        canvas.warnings.append("The flow diagram is wider than width_mm, which leaves its boxes too little room.")
    chart = _Chart(canvas, width, columns=2 * len(routes))
    top = chart.draw_headings([route.heading for route in routes])
    bottoms = chart.draw_steps(routes, top)
    bottom = chart.draw_included(_included(prisma), bottoms[-1], has_other_route=len(routes) > 1)
    figure = canvas.figure_of(width, bottom + _EDGE)
    screening, included = bottoms[0] + _DOWN / 2, bottoms[-1] + _DOWN / 2
    _name_phase(canvas, figure, "Identification", _EDGE, screening - _BETWEEN_PHASES)
    _name_phase(canvas, figure, "Screening", screening, included - _BETWEEN_PHASES)
    _name_phase(canvas, figure, "Included", included, bottom)
    return figure


def _name_phase(canvas: Canvas, figure: Figure, name: str, top: float, bottom: float) -> None:
    """Up the left edge. A canvas writes only across, so this text is the figure's own."""
    canvas.box(_SHADED, _EDGE, top, _EDGE + _PHASE_WIDTH, bottom)
    style = {"rotation": 90, "ha": "center", "va": "center", "color": INK, "fontproperties": lettering(name, SMALL)}
    figure.text(_EDGE + _PHASE_WIDTH / 2, (top + bottom) / 2, name, style, transform=canvas.get_transform(), zorder=5)


def _count(label: str, count: int) -> str:
    return f"{label} (n{_TIE}={_TIE}{count:,})"


def _itemised(label: str, counts: Mapping[str, int]) -> list[str]:
    named = [_count(name, count) for name, count in counts.items() if list(counts) != [UNNAMED]]
    return [_count(label, sum(counts.values())), *named]


def _retrieval(counts: Retrieval) -> list[tuple[Box, Box]]:
    return [
        (
            [_count("Reports sought for retrieval", counts.sought)],
            [_count("Reports not retrieved", counts.not_retrieved)],
        ),
        (
            [_count("Reports assessed for eligibility", counts.assessed)],
            _itemised("Reports excluded", counts.reports_excluded),
        ),
    ]


def _routes(prisma: Prisma) -> list[_Route]:
    identified = [_count("Records identified", prisma.identified)]
    for label, counts in (("Databases", prisma.databases), ("Registers", prisma.registers)):
        identified += [_count(label if name == UNNAMED else name, count) for name, count in counts.items()]
    removals = {
        "Duplicates": prisma.duplicates,
        "Marked ineligible by automation tools": prisma.removed_by_automation,
        "Other reasons": prisma.removed_otherwise,
    }
    removed = _itemised("Records removed before screening", {why: count for why, count in removals.items() if count})
    screening = [_count("Records screened", prisma.screened)], [_count("Records excluded", prisma.records_excluded)]
    studies = "new studies" if prisma.previous else "studies"
    steps = [(identified, removed), screening, *_retrieval(prisma)]
    routes = [_Route(f"Identification of {studies} via databases and registers", steps)]
    if other := prisma.other_methods:
        steps = [(_itemised("Records identified", other.identified), []), ([], []), *_retrieval(other)]
        routes.append(_Route(f"Identification of {studies} via other methods", steps))
    return routes


def _included(prisma: Prisma) -> list[tuple[Box, Box]]:
    """The last steps. Beside the total of an update stands what its previous version brings in."""

    def box(label: str, studies: int, reports: int) -> Box:
        return [_count(label, studies), _count("Reports of these studies", reports)]

    if not (before := prisma.previous):
        return [(box("Studies included in review", prisma.studies, prisma.reports), [])]
    return [
        (box("New studies included in review", prisma.studies - before.studies, prisma.reports - before.reports), []),
        (
            box("Total studies included in review", prisma.studies, prisma.reports),
            box("Studies included in previous version of review", before.studies, before.reports),
        ),
    ]


class _Chart:
    """Boxes in columns of one width."""

    def __init__(self, canvas: Canvas, width: float, columns: int) -> None:
        self.canvas = canvas
        self.box_width = (width - _FIRST_COLUMN - _EDGE - (columns - 1) * _ACROSS) / columns

    def draw_headings(self, headings: Sequence[str]) -> float:
        """Returns where the first step starts."""
        width = 2 * self.box_width + _ACROSS
        texts = [wrapped(heading, width - 2 * _PADDING, SMALL, bold=True) for heading in headings]
        bottom = _EDGE + 2 * _PADDING + _LINE * max(map(len, texts))
        for route, lines in enumerate(texts):
            left = self._left(2 * route)
            self.canvas.box(_SHADED, left, _EDGE, left + width, bottom)
            for at, line in enumerate(lines):
                self.canvas.write(left + width / 2, _EDGE + _PADDING + _LINE * (at + 0.5), line, "center", SMALL, True)
        return bottom + _DOWN / 2

    def draw_steps(self, routes: Sequence[_Route], top: float) -> list[float]:
        """Returns the lower edge of each step."""
        ends: dict[int, float] = {}
        bottoms = []
        for steps in zip(*(route.steps for route in routes), strict=True):
            height = max(self._height(box) for step in steps for box in step)
            for route, (kept, dropped) in enumerate(steps):
                if kept:
                    self._draw_step(2 * route, kept, ends.get(route), top, height)
                    ends[route] = top + height
                if dropped:
                    self._draw_box(2 * route + 1, dropped, top, height)
                    self._arrow(
                        (self._right(2 * route), top + height / 2), (self._left(2 * route + 1), top + height / 2)
                    )
            bottoms.append(top + height)
            top += height + _DOWN
        return bottoms

    def draw_included(self, steps: Sequence[tuple[Box, Box]], end: float, has_other_route: bool) -> float:
        """Every route leads to the first of these steps. Returns the lower edge of the last."""
        for at, (included, earlier) in enumerate(steps):
            top, height = end + _DOWN, max(self._height(included), self._height(earlier))
            middle = top + height / 2
            self._draw_step(0, included, end, top, height)
            if earlier:
                self._draw_box(1, earlier, top, height)
                self._arrow((self._left(1), middle), (self._right(0), middle))
            if has_other_route and at == 0:
                self.canvas.shape(_OUTLINE, (self._centre(2), end), (self._centre(2), middle))
                self._arrow((self._centre(2), middle), (self._right(0), middle))
            end = top + height
        return end

    def _left(self, column: int) -> float:
        return _FIRST_COLUMN + column * (self.box_width + _ACROSS)

    def _centre(self, column: int) -> float:
        return self._left(column) + self.box_width / 2

    def _right(self, column: int) -> float:
        return self._left(column) + self.box_width

    def _lines(self, box: Box) -> list[tuple[float, str]]:
        """Each line's indent and text."""
        lines = []
        for at, text in enumerate(box):
            indent = _INDENT if at else 0.0
            own = wrapped(text, self.box_width - 2 * _PADDING - indent, SMALL)
            lines += [(indent, line.replace(f"{_TIE}={_TIE}", " = ")) for line in own]
        return lines

    def _height(self, box: Box) -> float:
        return 2 * _PADDING + _LINE * len(self._lines(box))

    def _draw_step(self, column: int, box: Box, end_of_last: float | None, top: float, height: float) -> None:
        self._draw_box(column, box, top, height)
        if end_of_last is not None:
            self._arrow((self._centre(column), end_of_last), (self._centre(column), top))

    def _draw_box(self, column: int, box: Box, top: float, height: float) -> None:
        left, right, bottom = self._left(column), self._right(column), top + height
        self.canvas.shape(_OUTLINE, (left, top), (right, top), (right, bottom), (left, bottom), (left, top))
        first = top + (height - self._height(box)) / 2 + _PADDING + _LINE / 2
        for at, (indent, line) in enumerate(self._lines(box)):
            self.canvas.write(left + _PADDING + indent, first + _LINE * at, line, size=SMALL)

    def _arrow(self, start: tuple[float, float], end: tuple[float, float]) -> None:
        tail, tip = complex(*start), complex(*end)
        along = (tip - tail) / abs(tip - tail)
        base, aside = tip - _ARROW_LENGTH * along, 1j * _ARROW_HALF_WIDTH * along
        self.canvas.shape(_OUTLINE, start, (base.real, base.imag))
        self.canvas.shape(_SOLID, *((point.real, point.imag) for point in (tip, base + aside, base - aside)))
