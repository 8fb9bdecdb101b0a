"""The network graph: the treatments on a circle, joined by the trials that compared them."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from workflow_lib.core.results import Results
from workflow_lib.figures.canvas import Align, Canvas, Pen, draw_title, leading, with_notes
from workflow_lib.figures.page import MARGIN, SMALL
from workflow_lib.figures.style import ACCENT, ACCENT_PALE, title_of
from workflow_lib.figures.text import text_width, wrapped

# Labels stand in two columns, a line apart, so the circle grows with the treatments.
LEAST_RADIUS, LINE, LONGEST_LABEL, LARGEST_NODE, THICKEST_LINE = 105.0, 15.0, 130.0, 11.0, 5.0
# With more treatments, the numbers on the lines would cover each other.
MOST_NUMBERED = 10
# Above this, treatments are spaced evenly in height, and not in angle, to keep their labels apart.
MOST_EVENLY_SPACED = 12
# Between the circle and the figure's edge, besides the labels.
_BESIDE = LARGEST_NODE + 4 + MARGIN


def network_graph(results: Results, model: str) -> Figure | None:
    """It is drawn from the data, so that it also shows a network that is disconnected."""
    rows = results.rows[(results.rows["excluded"] == "") & (results.rows["omitted"] == "")]
    trials = [{*own["treatment"], *own["comparator"]} - {""} for _, own in rows.groupby("study", sort=False)]
    if not trials:
        return None
    sizes = Counter(name for trial in trials for name in trial)
    links = Counter(pair for trial in trials for pair in combinations(sorted(trial), 2))
    names = sorted(sizes, key=lambda name: (name != results.settings.reference_treatment, name.casefold(), name))
    canvas = Canvas()
    size = canvas.page.table_size
    longest = min(LONGEST_LABEL, max(text_width(name, size) for name in names))
    radius = max(LEAST_RADIUS, LINE * len(names) / 4)
    width = canvas.page.width or 2 * (radius + longest + _BESIDE)
    # On a narrow page the circle becomes an ellipse, which keeps at least half of the room.
    half_across = min(2 * radius, max(width / 2 - _BESIDE - longest, (width / 2 - _BESIDE) / 2))
    labels = {name: wrapped(name, width / 2 - _BESIDE - half_across, size) for name in names}
    deepest = leading(size) * max(map(len, labels.values()))
    half_down = max(min(radius, 1.5 * half_across), (deepest + LINE / 3) * len(names) / _spacing(len(names)))
    places = _on_circle(len(names)) * (min(half_across, half_down), half_down)
    top = draw_title(canvas, title_of(results), width) + max(LARGEST_NODE, deepest / 2) + 4
    at = dict(zip(names, (places + np.array([width / 2, top - places[:, 1].min()])).tolist(), strict=True))
    most, few = max(links.values()), len(names) <= MOST_NUMBERED
    taken = [(x, y) for x, y in at.values()]
    for (one, other), count in sorted(links.items()):
        thickness = 0.4 + (THICKEST_LINE - 0.4) * (count - 1) / max(most - 1, 4)
        canvas.shape(Pen("#8c8c8c" if few or count > 1 else "#bdbdbd", thickness, layer=count), at[one], at[other])
        if few:
            x, y = _clearest(at[one], at[other], taken)
            taken.append((x, y))
            half = text_width(str(count), SMALL) / 2 + 1.5
            canvas.box(Pen("white", 0, "white", layer=most + 1), x - half, y - 4, x + half, y + 4)
            canvas.write(x, y, str(count), "center", SMALL)
    largest = LARGEST_NODE if len(names) <= MOST_EVENLY_SPACED else LINE / 2
    for name, (x, y) in at.items():
        node = max(2.0, largest * math.sqrt(sizes[name] / max(sizes.values())))
        canvas.circle(Pen(ACCENT, 0.8, ACCENT_PALE), x, y, node)
        align: Align = "left" if x > width / 2 else "right"
        first = y - leading(size) * len(labels[name]) / 2
        canvas.write_lines(x + math.copysign(node + 4, x - width / 2), first, labels[name], align, size)
    y = max(y for _, y in at.values()) + max(LARGEST_NODE, deepest / 2) + 6
    note = f"Treatments: {len(names)}. Trials: {len(trials)}. Multi-arm trials: {sum(len(t) > 2 for t in trials)}."
    note += " Numbers count the trials of each pair." if few else f" The thickest line stands for {most}."
    return with_notes(canvas, [note], width, y)


def _spacing(count: int) -> float:
    """The least difference in height between neighbours on a unit circle, times their number."""
    heights = _on_circle(count)[: (count + 1) // 2, 1]
    return count * float(np.diff(heights).min(initial=2))


def _clearest(start: list[float], end: list[float], taken: list[tuple[float, float]]) -> tuple[float, float]:
    """The point of a line, as near its middle as may be, that is clear of the nodes and of the numbers so far."""
    points = np.add(start, np.outer([0.5, 0.4, 0.6, 0.3, 0.7], np.subtract(end, start)))
    room = np.linalg.norm(points[:, None] - np.array(taken), axis=2).min(axis=1)
    x, y = points[np.minimum(room, LINE + 3).argmax()].tolist()
    return x, y


def _on_circle(count: int) -> np.ndarray:
    """Clockwise from the top of a unit circle, with y downwards. None is at the very top or bottom."""
    right = (count + 1) // 2
    sides = []
    for sign, size in ((1, right), (-1, count - right)):
        steps = (np.arange(size) + 0.5) / size
        down = -np.cos(np.pi * steps) if count <= MOST_EVENLY_SPACED else 2 * steps - 1
        sides.append(sign * np.column_stack([np.sqrt(1 - down**2), down]))
    return np.concatenate(sides)
