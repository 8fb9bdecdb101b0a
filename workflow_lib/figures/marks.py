"""The horizontal scale of an interval plot, and the marks that are drawn along it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from workflow_lib.core.measures import Measure
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.scales import Scale
from workflow_lib.figures.canvas import Canvas, Pen
from workflow_lib.figures.page import SMALL
from workflow_lib.figures.scales import spaced_ticks
from workflow_lib.figures.style import ACCENT, GREY, INK

Mark = Literal["square", "hollow", "diamond", "range", "hair"]
Interval = tuple[float, float, float]

_LINES = {
    "square": Pen(INK, 0.8, layer=3),
    "hollow": Pen(GREY, 0.7, layer=1),
    "range": Pen(ACCENT, 2.2, layer=3),
    "hair": Pen("#9a9a9a", 0.3, layer=-1),
}
_POINTS = {
    "square": Pen(ACCENT, 0, "#4a76a3", layer=2),
    "hollow": Pen(GREY, 0.7, "white", layer=2),
    "hair": Pen(ACCENT, 0, ACCENT, layer=2),
}
_DIAMOND = Pen(INK, 0.5, INK, layer=4)
_AXIS = Pen(INK, 0.7)


@dataclass(frozen=True)
class Ruler:
    """`low` and `high` are on the pooled scale; `left` and `width` are the canvas's units."""

    scale: Scale
    low: float
    high: float
    left: float
    width: float

    def _fraction(self, printed: float) -> float:
        return (float(self.scale.pooled(printed)) - self.low) / (self.high - self.low)

    def within(self, limits: Sequence[float]) -> "Ruler":
        """With its ends at two printed values, if the scale has a place for them."""
        ends = _finite(self.scale.pooled(limits))
        return replace(self, low=float(ends[0]), high=float(ends[1])) if len(ends) == 2 else self

    def holds(self, printed: float) -> bool:
        return 0 <= self._fraction(printed) <= 1

    def place(self, printed: float) -> float:
        """Where a value falls, or the nearer end."""
        return self.left + self.width * min(max(self._fraction(printed), 0), 1)

    def ticks(self) -> list[tuple[float, str]]:
        """As many as fit without touching."""
        values, labels = spaced_ticks(self.low, self.high, self.scale, self.width, SMALL)
        places = self.left + self.width * (values - self.low) / (self.high - self.low)
        return list(zip(places.tolist(), labels, strict=True))


def ruler_for(
    studies: Sequence[Interval],
    pooled: Sequence[Interval],
    others: Sequence[Interval],
    measure: Measure,
    left: float,
    width: float,
) -> Ruler:
    """A scale that holds the null and every estimate, and every limit but those that would squash the rest."""
    scale, null = measure.scale, measure.null
    own, totals, rest = (scale.pooled(np.reshape(part, (-1, 3))) for part in (studies, pooled, others))
    everything = np.concatenate([own, rest, totals])
    # An estimate at the very end of its scale, such as a proportion of 0, is represented by its finite limit.
    points = np.append(everything[:, 0], everything[np.isinf(everything[:, 0])])
    needed = _finite(np.append(points, [] if null is None else scale.pooled(null)))
    limits = _finite(np.append(everything, needed))
    if not len(limits):
        return Ruler(scale, -1, 1, left, width)
    low, high = (needed.min(), needed.max()) if len(needed) else (limits.min(), limits.max())
    with np.errstate(invalid="ignore"):
        widths = _finite(np.diff((own if len(own) else everything)[:, 1:]))
    reach = max(float(np.median(widths)) if len(widths) else 0, (high - low) / 4)
    diamonds = np.clip(_finite(totals), low - 3 * reach, high + 3 * reach)
    low, high = (
        max(limits.min(), diamonds.min(initial=low - reach)),
        min(limits.max(), diamonds.max(initial=high + reach)),
    )
    pad = 0.04 * (high - low) or 0.1 * abs(high) or 1
    return Ruler(scale, float(low - pad), float(high + pad), left, width)


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def draw_interval(
    canvas: Canvas, ruler: Ruler, y: float, values: Interval, mark: Mark, share: float = math.nan
) -> None:
    """`share` is the row's weight as a fraction of the greatest. An arrow shows a limit beyond the scale."""
    effect, lower, upper = values
    if not math.isnan(lower) and not math.isnan(upper):
        left, right = ruler.place(lower), ruler.place(upper)
        if left == right and not ruler.holds(lower):
            _draw_arrow(canvas, left, y, 1 if left == ruler.left else -1, mark)
            return
        if mark == "diamond":
            x = (left + right) / 2 if math.isnan(effect) else ruler.place(effect)
            canvas.shape(_DIAMOND, (left, y), (x, y - 4.2), (right, y), (x, y + 4.2))
        else:
            cut = [0 if mark == "hair" or ruler.holds(limit) else 3 for limit in (lower, upper)]
            canvas.shape(_LINES[mark], (left + cut[0], y), (right - cut[1], y))
        for limit, tip, back in ((lower, left, 1), (upper, right, -1)):
            if not ruler.holds(limit):
                _draw_arrow(canvas, tip, y, back, mark)
    if mark in _POINTS and not math.isnan(effect) and ruler.holds(effect):
        half = 0.5 if mark == "hair" else 2.1 if math.isnan(share) else max(1.1, 5 * math.sqrt(share))
        x = ruler.place(effect)
        canvas.box(_POINTS[mark], x - half, y - half, x + half, y + half)


def draw_scale(canvas: Canvas, ruler: Ruler, y: float) -> float:
    """The axis with its ticks. Returns where their labels end."""
    canvas.shape(_AXIS, (ruler.left, y), (ruler.left + ruler.width, y))
    for x, label in ruler.ticks():
        canvas.shape(_AXIS, (x, y), (x, y + 3))
        canvas.write(x, y + 9.5, label, "center", SMALL)
    return y + 14


def _draw_arrow(canvas: Canvas, tip: float, y: float, back: int, mark: Mark) -> None:
    if mark != "hair":
        colour, base = _LINES.get(mark, _DIAMOND).colour, tip + 4.5 * back
        canvas.shape(Pen(colour, 0, colour, layer=3), (tip, y), (base, y - 2.4), (base, y + 2.4))
