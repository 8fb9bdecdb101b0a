"""The estimate in each recorded version of a review."""

import math

from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.outcome_names import part_of
from workflow_lib.core.results import Results
from workflow_lib.figures import labels
from workflow_lib.figures.intervals import Row, interval_plot
from workflow_lib.figures.labels import Record, interval_of, records, value_of
from workflow_lib.figures.style import title_of


def _quantity(name: str) -> str:
    """A proportion is the same quantity on whichever scale it was pooled."""
    measure = MEASURES[name]
    return measure.stated_name if measure.scale.is_proportion else name


def _rows(results: Results, history: list[Record]) -> list[Row]:
    """A version in another measure or increment is named but not drawn, as it has no place on this axis."""
    term = history[0]["term"]
    heading = term.capitalize() if term in results.effect_measure.terms else part_of(term)
    rows = [Row(heading, role="heading")] if heading else []
    for row in history:
        name, count = row["version"], (wording.as_given(value_of(row, "k")),)
        if _quantity(row["measure"]) != _quantity(results.measure):
            rows.append(Row(name, before=count, text=f"Measured as {row['measure']}"))
        elif labels.text_of(row, "per") != labels.text_of(history[-1], "per"):
            rows.append(Row(name, before=count, text=f"Measured {row['per'] or 'as reported'}"))
        elif math.isnan(value_of(row, "effect")):
            rows.append(Row(name, before=count, text="Not estimable"))
        elif row is history[-1]:
            rows.append(Row(name.capitalize(), *interval_of(row), count, mark="diamond", role="total"))
        else:
            rows.append(Row(name, *interval_of(row), count))
    return rows


def versions(results: Results, model: str) -> Figure | None:
    """A model with an effect for each of several treatments or outcomes has a group of rows for each."""
    summary, table = records(results.table("summary", model)), records(results.table("versions", model))
    settings, now = results.models[model], (summary or [{}])[0]
    terms = [row["term"] for row in summary if settings.is_finding(row["term"])]
    histories = [history for term in terms if len(history := [row for row in table if row["term"] == term]) > 1]
    if not histories or settings.curved or settings.regressed_on:
        return None
    rows = [row for history in histories for row in _rows(results, history)]
    quantity = labels.with_increment(results, labels.measure_name(results, records(results.rows.head(1))[0]))
    return interval_plot(
        rows,
        results.effect_measure,
        title=title_of(results),
        label="Version",
        before=["Studies"],
        interval=labels.interval_name(results, settings, now),
        axis_label=f"{quantity} against {now['against']}" if labels.text_of(now, "against") else quantity,
        reference=value_of(histories[0][-1], "effect") if len(terms) == 1 else math.nan,
        notes=[f"The estimate of the model “{model}”, under the settings of each version."],
    )
