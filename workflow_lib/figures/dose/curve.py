"""The pooled curve, with its band, over the studies' points."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.results import Results
from workflow_lib.figures import style
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.figures.dose.names import dose_axis_name, tests_of, trend_name
from workflow_lib.figures.labels import test_text
from workflow_lib.figures.scales import axis_name


def dose_curve(results: Results, model: str) -> Figure | None:
    grid, points = results.table("curve_grid", model), results.table("curve_points", model)
    if not len(grid):
        return None
    dose, reference = grid["dose"].to_numpy(), float(grid["reference_dose"].iloc[0])
    against = f"{wording.as_given(reference)} {results.settings.dose_unit or ''}".strip()
    upright = Axis(axis_name(f"{results.effect_measure.label} against {against}", results.scale), results.scale)
    chart = Chart(style.title_of(results))
    axes = chart.add_panel(Axis(dose_axis_name(results)), upright, note=_heading(results, model)).axes
    band, predicted = (results.scale.pooled(grid[[f"{kind}lower", f"{kind}upper"]]) for kind in ("", "predicted_"))
    level = results.settings.level
    axes.axhline(0, color=style.GREY, linewidth=0.6, zorder=1.5)
    axes.plot(dose, grid["estimate"], color=style.ACCENT, linewidth=1.8, zorder=4, label="Pooled curve")
    axes.fill_between(dose, *band.T, color=style.ACCENT_PALE, linewidth=0, label=wording.interval_name(level))
    if np.isfinite(predicted).all() and not np.allclose(predicted, band):
        lines = axes.plot(dose, predicted, color=style.ACCENT, linewidth=0.8, linestyle="--")
        lines[0].set_label(f"{level:g}% prediction interval")
    limits = _set_limits(axes, np.hstack([band, predicted]), points)
    _draw_points(axes, points, limits, "ratio" if results.scale.is_logarithm else "difference")
    margin = 0.03 * np.ptp(dose)
    axes.set_xlim(dose[0] - margin, dose[-1] + margin)
    return chart.finish()


def _heading(results: Results, model: str) -> str:
    tests, fit = tests_of(results, model), results.table("trend_fit", model).iloc[0]
    first = [trend_name(results, model), wording.counted(len(results.table("studies", model)), "study", "studies")]
    if results.models[model].regressed_on:
        first.append("at their mean moderators")
    knots = [wording.as_given(float(f"{float(knot):.3g}")) for knot in fit["knots"].split(", ") if knot]
    second = [f"Knots at {wording.listed(knots)}"] if knots else []
    if test := tests.get("nonlinearity_f") or tests.get("nonlinearity"):
        second.append(f"Non-linearity: {test_text(test)}")
    return ". ".join([", ".join(first), *second])


def _set_limits(axes: Axes, band: np.ndarray, points: pd.DataFrame) -> tuple[float, float]:
    """Hold the bands and the points, but not a stray point so far out that it would flatten the curve."""
    values = points["aligned"].to_numpy()
    core = np.concatenate([band[np.isfinite(band)], np.percentile(values, [10, 90]), [0]])
    reach = 0.5 * np.ptp(core)
    shown = np.concatenate([core, values[(values >= core.min() - reach) & (values <= core.max() + reach)]])
    margin = 0.07 * np.ptp(shown) or 0.1
    limits = shown.min() - margin, shown.max() + margin
    axes.set_ylim(limits)
    return limits


def _draw_points(axes: Axes, points: pd.DataFrame, limits: tuple[float, float], noun: str) -> None:
    dose, y, se = (points[name].to_numpy() for name in ("dose", "aligned", "se"))
    reference, inside = np.isnan(se), (y > limits[0]) & (y < limits[1])
    largest = np.clip(12000 / len(y), 30, 180)
    area = np.maximum(largest * (np.nanmin(se) / se) ** 2, largest / 25)
    pen: dict[str, Any] = {"linewidths": 0.6, "zorder": 3}
    ratio = ~reference & inside
    rings: dict[str, Any] = {"facecolors": "none", "edgecolors": style.tint(style.INK, 0.75 if len(y) < 300 else 0.4)}
    axes.scatter(dose[ratio], y[ratio], area[ratio], label=f"A study's {noun}", **rings, **pen)
    axes.scatter(dose[reference], y[reference], 22, style.INK, marker="|", label="A study's reference", **pen)
    label = "Beyond the axis"
    for beyond, edge, marker in ((y <= limits[0], limits[0], "v"), (y >= limits[1], limits[1], "^")):
        if beyond.any():
            at = np.full(beyond.sum(), edge + 0.015 * (sum(limits) - 2 * edge))
            axes.scatter(dose[beyond], at, 14, style.GREY, marker=marker, label=label, **pen)
            label = ""
