"""The bubble plot of a meta-regression, with confidence and prediction bands (Berkey et al. 1995)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.moderators import moderator_columns
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.results import Results
from workflow_lib.core.wording import counted
from workflow_lib.diagnostics.regression import described, predicted_at
from workflow_lib.figures import style
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.figures.diagnostics.naming import name_points
from workflow_lib.figures.diagnostics.points import bubble_areas, bubbles, effect_axis, study_points
from workflow_lib.models.inverse_variance import Pooled, pool_model
from workflow_lib.models.methods.pooling import Common, Random

# More lines, each with its band, cannot be told apart.
MOST_LINES = 4
# Unless asked for, names are given only to so many studies, and only in a figure of one panel.
MOST_NAMED = 20
Values = dict[str, float | str]


@dataclass(frozen=True)
class Band:
    """The fitted mean, and the half-widths of its confidence and prediction intervals."""

    mean: Floats
    confidence: Floats
    prediction: Floats


def bubble(results: Results, model: str) -> Figure | None:
    """A panel for each moderator, with the others at their mean or their commonest level."""
    pooled = _refit(results, model)
    if pooled is None:
        return None
    names = [*pooled.design.centres, *pooled.design.levels]
    chart = Chart(style.title_of(results), width=432 if len(names) == 1 else 560, across=min(len(names), 2))
    for name in names:
        panel = chart.add_panel(_axis_of(pooled, name), effect_axis(results))
        if held := (_by_level if name in pooled.design.levels else _along)(panel.axes, pooled, name):
            panel.note = f"Fitted at {described(held)}."
    chart.size_panels()
    for name, panel in zip(names, chart.panels, strict=True):
        if unnamed := _name_studies(panel.axes, results, pooled, name, len(names)):
            panel.note += f" No room for {counted(unnamed, 'label')}."
    return chart.finish()


def _axis_of(pooled: Pooled, moderator: str) -> Axis:
    if moderator in pooled.design.levels:
        return Axis(moderator, categories=pooled.design.levels[moderator])
    values = pooled.evidence.column(moderator)
    return Axis(moderator, whole="{:.0f}" if np.all(values == np.round(values)) else "")


def _name_studies(axes: Axes, results: Results, pooled: Pooled, moderator: str, panels: int) -> int:
    """Label the bubbles as the settings ask, the heaviest first; the number that found no room."""
    wanted, studies = results.settings.figures.bubble_labels, pooled.evidence.rows["study"]
    if wanted == "none" or (wanted == "auto" and (len(studies) > MOST_NAMED or panels > 1)):
        return 0
    if wanted == "number":
        studies = pd.Index(results.rows["study"].unique()).get_indexer(studies) + 1
    x = _places(pooled, moderator) if moderator in pooled.design.levels else pooled.evidence.column(moderator)
    weight = _weights(pooled)
    radii = np.sqrt(bubble_areas(weight)) / 2
    return name_points(axes, x, pooled.y, list(map(str, studies)), np.argsort(-weight, kind="stable"), radii)


def _places(pooled: Pooled, name: str) -> Floats:
    """Where the studies stand along a categorical moderator: scattered a little, left of their level's mean."""
    codes = pd.Index(pooled.design.levels[name]).get_indexer(pooled.evidence.rows[name])
    return codes - 0.3 + 0.3 * (np.argsort(np.argsort(pooled.y)) * 0.618 % 1)


def _refit(results: Results, model: str) -> Pooled | None:
    """The bands need the coefficients' covariance, which no table holds."""
    settings = results.models[model].on_slopes()
    straight = not results.models[model].curved
    if not (isinstance(settings, Common | Random) and settings.moderators and straight):
        return None
    points = study_points(results, model)
    if not len(points) or (results.settings.dependence and points["study"].duplicated().any()):
        return None
    key = "study" if results.table_kind.per_dose else "position"
    columns = results.rows[moderator_columns(settings.moderators)]
    values = columns.mask(columns == "").groupby(results.rows[key].to_numpy()).first().reindex(points[key])
    rows = values.reset_index(drop=True).assign(
        analysis=pd.Categorical([""] * len(points)),
        study=points["study"].to_numpy(),
        estimate=points["estimate"].to_numpy(),
        variance=points["se"].to_numpy() ** 2,
    )
    (pooled,) = pool_model(Evidence(results.settings, "reported", results.measure, rows), settings)
    return None if pooled.refusal[0] else pooled


def _typical(pooled: Pooled, *varied: str) -> Values:
    rows, design = pooled.evidence.rows, pooled.design
    values: Values = {name: float(rows[name].mean()) for name in design.centres}
    values |= {name: rows[name].mode().iloc[0] for name in design.levels}
    return {name: value for name, value in values.items() if name not in varied}


def _band(pooled: Pooled, values: list[Values]) -> Band:
    x = np.concatenate([pooled.design.at(stated) for stated in values])
    mean, se = predicted_at(pooled, x, np.zeros(len(x), dtype=np.intp))
    quantile = critical_value(pooled.evidence.settings.level, pooled.inference.df[0])
    return Band(mean, quantile * se, quantile * np.sqrt(se**2 + pooled.fit.tau2[0]))


def _weights(pooled: Pooled) -> Floats:
    return 1 / (pooled.v + pooled.fit.tau2[0])


def _along(axes: Axes, pooled: Pooled, name: str) -> Values:
    """A numeric moderator. A categorical one with few levels gets a line for each, without prediction limits."""
    x, weight, level = pooled.evidence.column(name), _weights(pooled), pooled.evidence.settings.level
    split = next((other for other, levels in pooled.design.levels.items() if len(levels) <= MOST_LINES), "")
    held = _typical(pooled, name, split)
    for number, value in enumerate(pooled.design.levels.get(split, [""])):
        own = (pooled.evidence.rows[split] == value).to_numpy() if split else np.ones(len(x), dtype=bool)
        grid, colour = np.linspace(x[own].min(), x[own].max(), 41), style.COLOURS[number]
        band = _band(pooled, [held | {name: at} | ({split: value} if split else {}) for at in grid])
        label = f"{split}: {value}" if split else "Fitted"
        (line,) = axes.plot(grid, band.mean, linestyle=style.DASHES[number], color=colour, linewidth=1.3, label=label)
        if split:
            # The marker shows in the legend only: on the line it would pass for a study.
            line.set(marker=style.MARKERS[number], markevery=[], markersize=5, markerfacecolor="white")
        edges = band.mean - band.confidence, band.mean + band.confidence
        shade = axes.fill_between(grid, *edges, color=style.tint(colour, 0.14), linewidth=0)
        if split:
            # One band may hide another, but not its edges.
            axes.plot(grid, np.transpose(edges), color=style.tint(colour, 0.45), linewidth=0.4, zorder=1.5)
        shade.set_label(f"{level:g}% confidence" if number == 0 else "_")
        bubbles(axes, x[own], pooled.y[own], weight[own], weight.max(), colour, marker=style.MARKERS[number])
        if not split and pooled.estimator != "none":
            edges = band.mean - band.prediction, band.mean + band.prediction
            lines = axes.plot(grid, np.transpose(edges), "--", color=style.GREY, linewidth=0.8)
            lines[0].set_label(f"{level:g}% prediction")
    axes.margins(0.06, 0.08)
    return held


def _by_level(axes: Axes, pooled: Pooled, name: str) -> Values:
    levels, held, level = pooled.design.levels[name], _typical(pooled, name), pooled.evidence.settings.level
    band, places = _band(pooled, [held | {name: value} for value in levels]), np.arange(len(levels))
    bubbles(axes, _places(pooled, name), pooled.y, _weights(pooled))
    if pooled.estimator != "none":
        edges = band.mean - band.prediction, band.mean + band.prediction
        axes.vlines(places + 0.2, *edges, style.GREY, "dashed", linewidth=0.8, label=f"{level:g}% prediction")
    edges = band.mean - band.confidence, band.mean + band.confidence
    axes.vlines(places + 0.2, *edges, style.ACCENT, linewidth=2, label=f"{level:g}% confidence interval")
    axes.plot(places + 0.2, band.mean, "D", color=style.ACCENT, markersize=5, label="Fitted mean")
    axes.set_xlim(-0.55, len(levels) - 0.45)
    axes.margins(y=0.08)
    return held
