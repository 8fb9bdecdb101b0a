"""Each model's simulated coverage, beside the level that it claims."""

import math
from collections.abc import Callable

from matplotlib.figure import Figure

from workflow_lib.core.results import Results
from workflow_lib.core.scales import IDENTITY
from workflow_lib.core.wording import percent
from workflow_lib.figures.canvas import Canvas, Pen, draw_title, with_notes
from workflow_lib.figures.columns import Column, Line
from workflow_lib.figures.intervals import draw_axis_name
from workflow_lib.figures.marks import Ruler, draw_interval, draw_scale
from workflow_lib.figures.style import GREY, PALE, title_of
from workflow_lib.figures.table import Table
from workflow_lib.simulation.verdicts import Record, least_coverage, records


def _share(value: float) -> str:
    return percent(100 * value, 1)


COLUMNS: dict[str, Callable[[Record], str]] = {
    "Coverage": lambda record: _share(record.fitted["coverage"]),
    "Worst": lambda record: _share(record.plausible["coverage"].min()),
    "Type I": lambda record: _share(record.type_i_error),
    "Power": lambda record: _share(record.fitted["power"]),
    "Level": lambda record: record.fitted["verdict"].replace("_", " "),
}


def coverage_plot(results: Results, model: str) -> Figure | None:
    shown = [record for record in records(results) if not math.isnan(record.fitted["coverage"])]
    if not shown:
        return None
    canvas, level = Canvas(), shown[0].fitted["level"]
    filled = {heading: cell for heading, cell in COLUMNS.items() if any(map(cell, shown))}
    columns = [
        Column("", holds="plot"),
        *(Column(heading, rank=1 if heading in ("Coverage", "Level") else 2) for heading in filled),
    ]
    lines = [Line(record.label, ["", *(cell(record) for cell in filled.values())]) for record in shown]
    table = Table(canvas, "Model", columns, lines)
    bottom = table.draw(draw_title(canvas, title_of(results), table.width)) + 3
    (plot,) = table.plots
    ruler = Ruler(IDENTITY, _lowest(shown, level), 100, plot.left, plot.width)
    canvas.box(Pen(PALE, 0, PALE, layer=-2), ruler.place(100 * least_coverage(level)), table.rule, plot.right, bottom)
    table.draw_upright(Pen(GREY, 0.7, dashes=(3, 2), layer=-1), ruler.place(level), bottom)
    for y, record in zip(table.middles, shown, strict=True):
        _mark(canvas, ruler, y, record)
    y = draw_axis_name(table, ruler, draw_scale(canvas, ruler, bottom), f"Coverage of the {level:g}% interval (%)")
    error = 100 * max(max([record.fitted["coverage_mcse"], *record.plausible["coverage_mcse"]]) for record in shown)
    count = shown[0].fitted["replicates"]
    note = f"Simulated data: {count:,.0f} replicates a scenario; Monte Carlo SE up to {error:.1f} points."
    return with_notes(canvas, [note], table.width, y)


def _lowest(shown: list[Record], level: float) -> float:
    """A model that misses badly runs off the scale, and does not squash the others."""
    worst = 100 * min(record.plausible["coverage"].min() for record in shown)
    return max(5 * math.floor(min(max(worst - 1, level - 25), 100 * least_coverage(level) - 2.5) / 5), 0)


def _mark(canvas: Canvas, ruler: Ruler, y: float, record: Record) -> None:
    coverage, central = 100 * record.plausible["coverage"], 100 * record.fitted["coverage"]
    values = central if ruler.holds(central) else math.nan, coverage.min(), max(coverage.max(), ruler.low)
    draw_interval(canvas, ruler, y, values, "square")
