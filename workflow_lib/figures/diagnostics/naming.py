"""Names beside the points of a scatter plot, each where it covers no point and no other name."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from workflow_lib.core.numerics.groups import Floats
from workflow_lib.figures import page
from workflow_lib.figures.chart import literal
from workflow_lib.figures.page import LINE, SMALL
from workflow_lib.figures.style import GREY, INK
from workflow_lib.figures.text import lettering, text_width, wrapped

# The places tried for a name, from the edge of its marker; and how far it keeps from other markers.
_OFFSETS = [(side * dx, dy) for dx in (10, 24) for dy in (0, 12, -12, 22, -22, 34, -34) for side in (1, -1)]
_CLEARANCE = 2
_LONGEST = 110  # beyond which a name wraps
_SAMPLES = 200  # along a line


class Box(NamedTuple):
    """The place of a label."""

    left: float
    right: float
    bottom: float
    top: float

    def holds_any(self, points: Floats, margin: Floats | float = 1.0) -> bool:
        across, up = points.T
        beside = (across > self.left - margin) & (across < self.right + margin)
        return bool(np.any(beside & (up > self.bottom - margin) & (up < self.top + margin)))

    def meets(self, other: "Box") -> bool:
        beside = self.left < other.right + 3 and self.right > other.left - 3
        return beside and self.bottom < other.top and self.top > other.bottom


def name_points(
    axes: Axes, x: Floats, y: Floats, names: Sequence[str], order: Iterable[int], radii: ArrayLike = 2
) -> int:
    """Name the points in `order`, once the axes have their size; the number for which there was no room.

    `radii` are those of the markers, in points. Of the free places, a name takes the first that no line runs through.
    """
    width, height = (pixels * _units_a_pixel(axes) for pixels in (axes.bbox.width, axes.bbox.height))
    points, lines = _placed(axes, np.column_stack([x, y])), _along_lines(axes)
    radius = np.broadcast_to(np.divide(radii, page.current().zoom), len(x))
    taken: list[Box] = []
    unnamed = 0
    for at in order:
        name = wrapped(str(names[at]), min(_LONGEST, width / 2), SMALL)
        span, half = max(text_width(line, SMALL) for line in name), LINE * len(name) / 2
        others, free = np.arange(len(x)) != at, []
        for gap, dy in _OFFSETS:
            dx = gap + np.sign(gap) * radius[at]
            left, middle = points[at, 0] + dx - (span if dx < 0 else 0), points[at, 1] + dy
            box = Box(left, left + span, middle - half, middle + half)
            leader = np.linspace(points[at], points[at] + (dx, dy), 12)
            inside = box.left > 2 and box.right < width and box.bottom > 0 and box.top < height + LINE / 2
            covers = box.holds_any(points[others], radius[others] + _CLEARANCE)
            if inside and not covers and not any(box.meets(other) or other.holds_any(leader) for other in taken):
                free.append((box.holds_any(lines), box, (dx, dy)))
        if not free:
            unnamed += 1
            continue
        _, box, offset = min(free, key=lambda place: place[0])
        taken.append(box)
        _label(axes, "\n".join(name), (x[at], y[at]), offset, radius[at])
    return unnamed


def _units_a_pixel(axes: Axes) -> float:
    return 72 / axes.figure.dpi / page.current().zoom


def _placed(axes: Axes, data: ArrayLike) -> Floats:
    """From data to the page's units, from the axes' lower left corner."""
    return np.asarray((axes.transData.transform(data) - axes.bbox.min) * _units_a_pixel(axes))


def _along_lines(axes: Axes) -> Floats:
    """Close-set points on each line that has been drawn."""
    found = [np.empty((0, 2))]
    for line in axes.lines:
        if line.get_linestyle() != "None":
            corners = _placed(axes, line.get_xydata())
            steps = np.linspace(0, len(corners) - 1, _SAMPLES)
            found.append(np.column_stack([np.interp(steps, np.arange(len(corners)), side) for side in corners.T]))
    return np.concatenate(found)


def _label(axes: Axes, name: str, point: tuple[float, float], offset: tuple[float, float], radius: float) -> None:
    """A leader line joins the label's nearer end to the edge of its marker."""
    side, end = ("left", 0) if offset[0] > 0 else ("right", 1)
    zoom = page.current().zoom
    leader = {
        "arrowstyle": "-",
        "color": GREY,
        "linewidth": 0.5,
        "relpos": (end, 0.5),
        "shrinkA": 0,
        "shrinkB": zoom * radius,
    }
    axes.annotate(
        literal(name),
        point,
        (zoom * offset[0], zoom * offset[1]),
        textcoords="offset points",
        arrowprops=leader,
        font=lettering(name, SMALL),
        color=INK,
        ha=side,
        va="center",
    )
