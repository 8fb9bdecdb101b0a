"""The leave-one-out, cumulative and Baujat plots."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.results import Results
from workflow_lib.diagnostics.cumulative import ORDER_BLANK
from workflow_lib.figures.accounting import left_out_of
from workflow_lib.figures.chart import Axis, Chart
from workflow_lib.figures.columns import Column
from workflow_lib.figures.diagnostics.naming import name_points
from workflow_lib.figures.diagnostics.points import FEWEST_POINTS, dot_area, pooled_row, study_points
from workflow_lib.figures.intervals import Row, interval_plot
from workflow_lib.figures.labels import with_increment
from workflow_lib.figures.style import ACCENT, shorten, title_of

MOST_LABELS = 8
_LOST = "not estimable"


def leave_one_out(results: Results, model: str) -> Figure | None:
    pooled, studies = pooled_row(results, model), results.table("studies", model)
    if pooled is None or "without_effect" not in studies or studies["without_effect"].isna().all():
        return None
    # A study without an estimate of its own or a fit without it took no part in the model.
    studies = studies.dropna(subset=["estimate", "without_effect"], how="all")
    studies = studies.drop_duplicates("study") if results.settings.dependence else studies
    fits = pd.DataFrame({name: studies.get(f"without_{name}", math.nan) for name in ("effect", "lower", "upper", "i2")})
    flags = studies["flag"].fillna("") if "flag" in studies else pd.Series("", studies.index)
    extra = {"I²": fits["i2"].map(wording.percent), "Flag": flags}
    return _plot(results, model, pooled, "Study left out", fits.assign(study=studies["study"]), {}, extra)


def cumulative(results: Results, model: str) -> Figure | None:
    pooled, fits = pooled_row(results, model), results.table("cumulative", model)
    if pooled is None or not len(fits):
        return None
    order = {shorten(str(fits["order_by"].iloc[0]).capitalize(), 16): fits["order_value"].map(wording.as_given)}
    remarks = results.table("remarks", model).reindex(columns=["code", "message"])
    late = " ".join(remarks["message"][remarks["code"] == ORDER_BLANK.code])
    return _plot(results, model, pooled, "Study added", fits, order, {"I²": fits["i2"].map(wording.percent)}, late)


def _plot(
    results: Results,
    model: str,
    pooled: pd.Series,
    label: str,
    fits: pd.DataFrame,
    before: dict[str, pd.Series],
    after: dict[str, pd.Series],
    note: str = "",
) -> Figure:
    """Columns that are empty throughout are dropped."""
    after = {name: cells for name, cells in after.items() if (cells != "").any()}
    left, right = (pd.DataFrame(cells, fits.index).to_numpy(dtype=object).tolist() for cells in (before, after))
    numbers = fits[["study", "effect", "lower", "upper"]].itertuples(index=False)
    rows = [
        Row(study, effect, lower, upper, tuple(first), tuple(last), text=_LOST if math.isnan(effect) else None)
        for (study, effect, lower, upper), first, last in zip(numbers, left, right, strict=True)
    ]
    overall = (wording.percent(pooled.get("i2", math.nan)),) if "I²" in after else ()
    effect, lower, upper = pooled[["effect", "lower", "upper"]]
    rows.append(Row("All studies", effect, lower, upper, after=overall, mark="diamond", role="total"))
    method = results.models[model]
    level = results.rows["recorded_level"].max() if method.follows_file else results.settings.level
    return interval_plot(
        rows,
        results.effect_measure,
        title=title_of(results),
        label=label,
        before=list(before),
        after=[Column(name, holds="words" if name == "Flag" else "numbers") for name in after],
        interval=wording.interval_name(level, method.bayesian),
        axis_label=with_increment(results, results.effect_measure.label),
        reference=effect,
        notes=[f"Model: {model}. {left_out_of(results, model)} {note}"],
    )


def baujat(results: Results, model: str) -> Figure | None:
    """Baujat et al. (2002), with τ² added to each variance under random effects."""
    pooled, studies = pooled_row(results, model), study_points(results, model)
    if pooled is None or "without_se" not in studies:
        return None
    if len(studies := studies.dropna(subset="without_se")) < FEWEST_POINTS:
        return None
    variance = studies["se"] ** 2 + np.nan_to_num(pooled.get("tau2", 0.0))
    x = ((studies["estimate"] - pooled["estimate"]) ** 2 / variance).to_numpy()
    y = (((studies["without_estimate"] - pooled["estimate"]) / studies["without_se"]) ** 2).to_numpy()
    chart = Chart(title_of(results), width=400, shape=0.72)
    axes = chart.add_panel(Axis("Contribution to heterogeneity"), Axis("Influence on the pooled estimate")).axes
    axes.scatter(x, y, dot_area(len(x)), ACCENT, linewidths=0, zorder=3, clip_on=False)
    axes.set(xlim=(0, max(1.08 * x.max(), 1e-3)), ylim=(0, max(1.1 * y.max(), 1e-3)))
    chart.size_panels()
    farthest = np.argsort(-np.hypot(x / axes.get_xlim()[1], y / axes.get_ylim()[1]))
    name_points(axes, x, y, studies["study"].tolist(), farthest[:MOST_LABELS])
    return chart.finish()
