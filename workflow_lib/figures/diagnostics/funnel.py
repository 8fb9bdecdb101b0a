"""The contour-enhanced funnel plot (Peters et al. 2008)."""

import numpy as np
from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.core.results import Results
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.figures.diagnostics.points import (
    FEWEST_POINTS,
    RASTER_ABOVE,
    dot_area,
    effect_axis,
    pooled_row,
    study_points,
)
from workflow_lib.figures.style import ACCENT, INK, title_of

_CONTOURS = ((99, "#c8c8c8", "0.01 < p < 0.05"), (95, "#e6e6e6", "0.05 < p < 0.1"), (90, "white", None))


def funnel(results: Results, model: str) -> Figure | None:
    pooled = pooled_row(results, model)
    if pooled is None or len(points := study_points(results, model)) < FEWEST_POINTS:
        return None
    chart = Chart(title_of(results))
    axes = chart.add_panel(effect_axis(results), Axis("Standard error"), note=_test_text(results, model)).axes
    measure, centre, depth = results.effect_measure, pooled["estimate"], 1.08 * points["se"].max()
    if measure.comparative:
        for level, colour, label in _CONTOURS:
            reach = float(critical_value(level)) * depth
            axes.fill([0, -reach, reach], [0, depth, depth], facecolor=colour, label=label)
    reach = float(critical_value(results.settings.level)) * depth
    axes.plot([centre, centre], [0, depth], color=ACCENT, linewidth=1, label="Pooled estimate")
    limits = f"{results.settings.level:g}% limits about it"
    axes.plot([centre - reach, centre, centre + reach], [depth, 0, depth], ":", color=ACCENT, linewidth=1, label=limits)
    size = dot_area(len(points))
    dots = axes.scatter(points["estimate"], points["se"], size, INK, linewidths=0, label="Study")
    dots.set(zorder=3, clip_on=False, rasterized=len(points) > RASTER_ABOVE)
    filled = results.table("filled_studies", model)
    if len(filled):
        style = {"edgecolors": INK, "linewidths": 0.7, "zorder": 3, "label": "Imputed by trim-and-fill"}
        axes.scatter(filled["estimate"], filled["se"], size, "white", clip_on=False, **style)  # type: ignore[arg-type]
    axes.margins(x=0.04)
    axes.set_ylim(depth, 0)
    return chart.finish()


def _test_text(results: Results, model: str) -> str:
    tests = results.table("tests", model)
    if "preferred" not in tests or not len(preferred := tests[tests["preferred"] == "yes"]):
        return ""
    test = preferred.iloc[0]
    text = test["note"] if np.isnan(test["p"]) else wording.p_value(test["p"])
    if np.isfinite(test["p"] + test["k"]):
        text += f", from {wording.counted(test['k'], 'study', 'studies')}"
    return f"{test['test'].title()}'s test. {text}"
