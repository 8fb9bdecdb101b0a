"""A panel for each study: its ratios, its own line, and the pooled curve."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.results import Results
from workflow_lib.core.scales import IDENTITY, Scale
from workflow_lib.figures.canvas import Canvas, Pen, Point, draw_title, leading, with_notes
from workflow_lib.figures.dose.names import dose_axis_name, trend_name
from workflow_lib.figures.page import MARGIN, SMALL
from workflow_lib.figures.scales import spaced_ticks
from workflow_lib.figures.style import ACCENT, CONTRAST, GREY, INK, LIGHT, title_of
from workflow_lib.figures.text import wrapped

# With more, a panel is too small to read when the figure is fitted to a screen.
MOST_PANELS = 300
# A panel's plot; the room left of it for ticks, and right of it; and the depth of the ticks under it.
PLOT, TICK_ROOM, AFTER, TICK_DEPTH = (98.0, 66.0), 27.0, 9.0, 20.0
# On a page of a set width, a plot is no narrower than this.
LEAST_PLOT = 75.0
# Between categories at one dose: a little more than a mark's width.
APART = 4.2
AXIS, NULL, BAR = Pen(INK, 0.6), Pen(LIGHT, 0.5), Pen(INK, 0.7, layer=2)
POOLED, OWN = Pen(ACCENT, 1.3, layer=1), Pen(CONTRAST, 1.0, dashes=(3, 1.8), layer=1)
RATIO, REFERENCE = Pen(INK, 0, INK), Pen(INK, 0.7, "white")


@dataclass(frozen=True)
class Panel:
    """One study on the analysis scale. `margin` is NaN at its reference; `lines` has each pen's doses and values."""

    name: str
    dose: Floats
    estimate: Floats
    margin: Floats
    lines: dict[Pen, tuple[Floats, Floats]]


def dose_studies(results: Results, model: str) -> Figure | None:
    """The pooled curve is that of the first quadratic or spline model, if there is one."""
    curved = [name for name, settings in results.models.items() if settings.curved]
    shown = next((name for name in [*curved, model] if len(results.table("curve_points", name))), None)
    if shown is None:
        return None
    panels, grid = _panels(results, shown), results.table("curve_grid", shown)["dose"]
    count = min(len(panels), MOST_PANELS)
    columns = min(count, 3 if count in (5, 6, 9) else max(4, math.ceil(math.sqrt(count / 2))))
    canvas = Canvas()
    width = canvas.page.width or 2 * MARGIN + max(columns, 3) * (TICK_ROOM + PLOT[0] + AFTER)
    if canvas.page.width:
        columns = min(columns, max(1, int((width - 2 * MARGIN) / (TICK_ROOM + LEAST_PLOT + AFTER))))
    cell = (width - 2 * MARGIN) / (columns if canvas.page.width else max(columns, 3))
    y = top = _draw_key(canvas, results, shown, width, len(panels))
    span, starts = (float(grid.min()), float(grid.max())), []
    for first in range(0, count, columns):
        starts.append(y)
        y = _draw_row(canvas, panels[first : min(first + columns, count)], cell, y, span, results.scale)
    size = canvas.page.table_size
    name = wrapped(dose_axis_name(results), columns * cell, size)
    bottom = canvas.write_lines(MARGIN + columns * cell / 2, y, name, "center", size)
    for start in starts[1:]:
        canvas.allow_break(start, head=[(0, top)], foot=[(y, bottom)])
    return with_notes(canvas, [], width, bottom)


def _draw_row(
    canvas: Canvas, panels: list[Panel], cell: float, y: float, span: tuple[float, float], scale: Scale
) -> float:
    """Returns where it ends."""
    names = [wrapped(panel.name, cell - TICK_ROOM - 3, SMALL, bold=True) for panel in panels]
    top = y + leading(SMALL) * max(map(len, names)) + 3
    for at, (panel, lines) in enumerate(zip(panels, names, strict=True)):
        left = MARGIN + at * cell + TICK_ROOM
        canvas.write_lines(left, top - 3 - leading(SMALL) * len(lines), lines, size=SMALL, bold=True)
        _draw_panel(canvas, panel, (left, top), (MARGIN + (at + 1) * cell - AFTER, top + PLOT[1]), span, scale)
    return top + PLOT[1] + TICK_DEPTH


def _panels(results: Results, model: str) -> list[Panel]:
    points, grid, studies = (results.table(name, model) for name in ("curve_points", "curve_grid", "studies"))
    slopes = dict(zip(studies["study"], studies["estimate"] / results.settings.increment, strict=True))
    numbers = points[["dose", "estimate", "se", "study_reference_dose"]].to_numpy().T
    doses, curve = grid["dose"].to_numpy(), grid["estimate"].to_numpy()
    z, places, panels = critical_value(results.settings.level), points.groupby("study").indices, []
    for name in points["study"].unique():
        dose, estimate, se, origins = numbers[:, places[name]]
        along = np.linspace(dose.min(), dose.max(), 25)
        pooled = np.interp(along, doses, curve) - np.interp(origins[0], doses, curve)
        own = along[[0, -1]], slopes[name] * (along[[0, -1]] - origins[0])
        panels.append(Panel(name, dose, estimate, z * se, {POOLED: (along, pooled), OWN: own}))
    return panels


def _draw_key(canvas: Canvas, results: Results, model: str, width: float, count: int) -> float:
    """What the marks mean. Returns where the panels may start."""
    shown_as = wording.interval_name(results.settings.level)
    if results.scale.transforms:
        shown_as += f", {results.scale.name} scale"
    text = f"{results.effect_measure.label}s ({shown_as}) against each study's own reference, the hollow point."
    if count > MOST_PANELS:
        text += f" The first {MOST_PANELS} of {count:,} studies are shown."
    y = draw_title(canvas, title_of(results), width)
    y = canvas.write_lines(MARGIN, y, wrapped(text, width - 2 * MARGIN, SMALL), size=SMALL, colour=GREY)
    pooled = "Pooled, at mean moderators" if results.models[model].regressed_on else "Pooled"
    for pen, label in ((OWN, "The study's linear trend"), (POOLED, f"{pooled}: {trend_name(results, model)}")):
        middle = y + leading(SMALL) / 2
        canvas.shape(pen, (MARGIN, middle), (MARGIN + 16, middle))
        y = canvas.write_lines(MARGIN + 20, y, wrapped(label, width - 2 * MARGIN - 20, SMALL), size=SMALL)
    return y + 6


def side_by_side(doses: Floats) -> Floats:
    """How many points to move each category sideways, so that those at one dose do not hide each other."""
    same = doses[:, None] == doses
    return APART * (np.tril(same, -1).sum(axis=1) - (same.sum(axis=1) - 1) / 2)


def _draw_panel(
    canvas: Canvas, panel: Panel, corner: Point, opposite: Point, span: tuple[float, float], scale: Scale
) -> None:
    (left, top), (right, bottom) = corner, opposite
    limits = panel.estimate + np.outer([-1, 1], panel.margin)
    values = np.concatenate([limits[np.isfinite(limits)], *(y for _, y in panel.lines.values()), [0]])
    low, high = values.min() - 0.06 * np.ptp(values), values.max() + 0.06 * np.ptp(values)

    def placed(dose: Floats, value: Floats | float) -> list[Point]:
        across = np.interp(dose, span, (left + 5, right - 2))
        up = np.broadcast_to(np.interp(value, (low, high), (bottom, top)), across.shape)
        return list(zip(across.tolist(), up.tolist(), strict=True))

    canvas.shape(AXIS, (left, top), (left, bottom), (right, bottom))
    canvas.shape(NULL, *((x, placed(panel.dose, 0.0)[0][1]) for x in (left, right)))
    doses, labels = spaced_ticks(*span, IDENTITY, 0.8 * (right - left), SMALL)
    for (x, _), label in zip(placed(doses, low), labels, strict=True):
        canvas.shape(AXIS, (x, bottom), (x, bottom + 2.5))
        canvas.write(x, bottom + 8, label, "center", SMALL)
    ratios, labels = spaced_ticks(low, high, scale, bottom - top, SMALL, upright=True)
    for (_, y), label in zip(placed(np.zeros_like(ratios), ratios), labels, strict=True):
        canvas.shape(AXIS, (left - 2.5, y), (left, y))
        canvas.write(left - 4, y, label, "right", SMALL)
    for pen, line in panel.lines.items():
        canvas.shape(pen, *placed(*line))
    marks = np.array([placed(panel.dose, y) for y in (panel.estimate, *limits)])
    marks[:, :, 0] += side_by_side(panel.dose)
    for point, *ends in marks.transpose(1, 0, 2).tolist():
        reference = math.isnan(ends[0][1])
        canvas.circle(REFERENCE if reference else RATIO, point[0], point[1], 1.9)
        if not reference:
            canvas.shape(BAR, *ends)
