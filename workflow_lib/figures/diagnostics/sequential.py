"""The cumulative z against its sequential boundaries."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from workflow_lib.core.results import Results
from workflow_lib.figures import style
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.figures.labels import records
from workflow_lib.models.methods.pooling import InverseVariance

# The first boundaries can pass 20, and would flatten the rest; the axis ends here unless z itself goes farther.
_USUAL_LIMIT = 8.0
_MARGIN = 1.06


def sequential(results: Results, model: str) -> Figure | None:
    table, settings = results.table("sequential", model), results.models[model]
    if not len(table) or not isinstance(settings, InverseVariance) or settings.sequential is None:
        return None
    (size,) = records(results.table("information_size", model))
    chart, measure = Chart(style.title_of(results)), results.effect_measure
    upright = Axis(f"z (negative: {measure.noun} below {measure.null:g})")
    axes = chart.add_panel(Axis("Participants", whole="{:,.0f}"), upright).axes
    axes.axhline(0, color=style.LIGHT, linewidth=0.7)
    axes.plot(table["participants"], table["z"], "o-", color=style.ACCENT, markersize=3, label="Cumulative z", zorder=3)
    _boundaries(axes, table.dropna(subset="boundary"), settings.sequential.alpha)
    required = f"Required information size, {size['required']:,.0f}"
    axes.axvline(size["required"], color=style.INK, linewidth=0.8, linestyle="-.", label=required)
    if size["concluded_at"]:
        crossed = table[table["z"].abs() >= table["boundary"]].iloc[0]
        label = f"First crossed at {size['concluded_at']}"
        axes.plot(crossed["participants"], crossed["z"], "o", ms=9, mfc="none", color=style.INK, label=label)
    height = max(_USUAL_LIMIT, _MARGIN * np.nan_to_num(table["z"].abs().max()))
    axes.set(xlim=(0, _MARGIN * max(size["required"], size["participants"])), ylim=(-height, height))
    return chart.finish()


def _boundaries(axes: Axes, looks: pd.DataFrame, alpha: float) -> None:
    """Each is drawn at the study that it tested, though the last may lie past the required size."""
    single = -special.ndtri(alpha / 2)
    for side in (1, -1):
        (line,) = axes.plot(looks["participants"], side * looks["boundary"], "s--", color=style.CONTRAST)
        line.set(markersize=2.5, linewidth=1)
        usual = axes.axhline(side * single, color=style.GREY, linewidth=0.8, linestyle=":")
    if len(looks):
        line.set_label("Sequential boundary, at each look")
    usual.set_label(f"Boundary of a single test, {single:.2f}")
