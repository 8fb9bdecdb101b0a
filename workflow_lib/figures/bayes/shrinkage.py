"""The shrinkage forest plot."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.core.results import Results
from workflow_lib.figures.bayes.analysis import Analysis, analysis_of
from workflow_lib.figures.columns import Column
from workflow_lib.figures.intervals import Row, for_a_column, interval_plot, printed
from workflow_lib.figures.labels import increment_of
from workflow_lib.figures.style import title_of
from workflow_lib.models.bayes.choices import describe


def shrinkage(results: Results, model: str) -> Figure | None:
    fit = analysis_of(results, model)
    if fit is None or len(fit.y) < 2:
        return None
    level, scale = results.settings.level, for_a_column(results.effect_measure)
    margin = critical_value(level) * np.sqrt(fit.v)
    own = results.row_scale(fit.studies["position"]).printed([fit.y, fit.y - margin, fit.y + margin]).T.tolist()
    decimals = wording.decimals_for(float(np.median([upper - lower for _, lower, upper in own])))
    rows = [
        Row(
            study["study"],
            *_limits(study),
            before=(printed((effect, lower, upper), scale, decimals),),
            after=(wording.percent(study["weight"], 1),),
            weight=study["weight"],
            behind=(effect, lower, upper),
        )
        for study, (effect, lower, upper) in zip(fit.studies.to_dict("records"), own, strict=True)
    ]
    if not fit.has_moderators:
        rows += [
            Row(role="note"),
            Row("Mean effect", *_limits(fit.row("mean")), mark="diamond", role="total"),
            Row("A new study", *_limits(fit.row("new_study")), mark="range", role="detail"),
        ]
    return interval_plot(
        rows,
        results.effect_measure,
        title=title_of(results),
        before=[
            Column(f"({wording.interval_name(level)})", "Own estimate", part="the studies' own estimates in numbers")
        ],
        after=["Weight"],
        interval=wording.interval_name(level, credible=True),
        axis_label=fit.label if increment_of(results) else None,
        reference=np.nan if fit.has_moderators else fit.row("mean")["effect"],
        notes=_notes(fit, level),
    )


def _limits(row: pd.Series | dict) -> tuple[float, float, float]:
    return row["effect"], row["lower"], row["upper"]


def _notes(fit: Analysis, level: float) -> list[str]:
    effect, lower, upper = _limits(fit.row("tau"))
    tau = wording.interval(effect, lower, upper, name=wording.interval_name(level, credible=True))
    towards = " Each is drawn towards the value that its moderators predict." if fit.has_moderators else ""
    return [
        f"Hollow: the study's own estimate. Filled: the posterior median of its true effect.{towards}",
        f"τ = {tau}. Prior: {describe(fit.assumed)}.",
    ]
