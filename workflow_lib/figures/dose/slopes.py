"""A forest plot of the studies' slopes, corrected beside uncorrected."""

import math

from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.core.results import Results
from workflow_lib.figures import accounting
from workflow_lib.figures.dose.names import tests_of, trend_name, trend_row
from workflow_lib.figures.forest_columns import Chosen, Field, chosen_columns, data_column
from workflow_lib.figures.intervals import Row, interval_plot
from workflow_lib.figures.labels import FEWEST_TO_PREDICT, Record, heterogeneity_text, interval_of, records, value_of
from workflow_lib.figures.sheet import in_chosen_order
from workflow_lib.figures.style import title_of

# A smaller change in a weight is rounding error: the correction did nothing.
_ROUNDING = 1e-6


def dose_slopes(results: Results, model: str) -> Figure | None:
    """With a diamond for each linear model that has no moderators; the weights are those of the first."""
    lines = [
        name
        for name, settings in results.models.items()
        if "curve_grid" in settings.tables
        and not (settings.curved or settings.regressed_on)
        and trend_row(results, name)["status"] == "ok"
    ]
    studies = results.table("studies", lines[0] if lines else model)
    if not len(studies):
        return None
    settings, chosen = results.settings, chosen_columns(results, _data(results), weighed=bool(lines))
    studies = in_chosen_order(results, studies, studies["estimate"], studies["se"] ** -2)
    rows = [_study_row(results, study, chosen, weighted=bool(lines)) for study in records(studies)]
    models = {results.analyses[0]: lines[0] if lines else model}
    notes = [f"Caveat: {message}" for found in accounting.caveats(results, models).values() for _, message in found]
    notes += accounting.left_out(accounting.accounted(results, models)).values()
    if any(row.behind for row in rows):
        notes.append("Hollow marks: the slope if the study's estimates were independent.")
    for name in lines:
        pooled = trend_row(results, name)
        rows += [Row(role="note"), Row(trend_name(results, name), *interval_of(pooled), mark="diamond", role="total")]
        _, lower, upper = interval_of(pooled, "predicted_")
        if math.isfinite(lower) and value_of(pooled, "k") >= FEWEST_TO_PREDICT:
            rows.append(Row("Prediction interval", math.nan, lower, upper, mark="range", role="detail"))
        if text := heterogeneity_text(pooled, tests_of(results, name).get("heterogeneity")):
            rows.append(Row(text, role="note"))
    before, after = chosen.columns
    return interval_plot(
        rows,
        results.effect_measure,
        title=title_of(results),
        before=before,
        after=after,
        estimates=chosen.estimates,
        warnings=chosen.warnings,
        interval=wording.interval_name(settings.level),
        axis_label=f"{results.effect_measure.label} {settings.per_increment}",
        reference=value_of(trend_row(results, lines[0]), "effect") if lines else math.nan,
        limits=settings.figures.axis_limits,
        notes=notes,
    )


def _data(results: Results) -> dict[str, Field]:
    spans, none = _spans(results), ("", "slope only")
    return {
        "categories": Field(data_column("Categories"), lambda study: spans.get(study["study"], none)[0]),
        "doses": Field(data_column("Doses"), lambda study: spans.get(study["study"], none)[1]),
    }


def _spans(results: Results) -> dict[str, tuple[str, str]]:
    """For each study that reports categories, how many are used and the range of their doses."""
    used = results.rows[results.rows["estimate"].notna() & results.rows["per"].isna()]
    spans = used.groupby("study")["dose"].agg(["size", "min", "max"])
    return {
        str(study): (str(count), " to ".join(wording.as_given(float(f"{dose:.3g}")) for dose in ends))
        for study, count, *ends in spans.itertuples()
    }


def _study_row(results: Results, study: Record, chosen: Chosen, weighted: bool) -> Row:
    z = float(critical_value(results.settings.level))

    def limits(prefix: str) -> tuple[float, float, float]:
        estimate, margin = study[f"{prefix}estimate"], z * study[f"{prefix}se"]
        effect, lower, upper = results.scale.printed([estimate, estimate - margin, estimate + margin]).tolist()
        return effect, lower, upper

    return Row(
        study["study"],
        *limits(""),
        *chosen.of_study(study),
        weight=study["weight"] if weighted else study["se"] ** -2,
        behind=limits("uncorrected_") if abs(study["weight_change"]) > _ROUNDING else None,
    )
