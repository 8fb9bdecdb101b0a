"""Warnings from columns that the estimates do not come from: a second effect, its measure, its increment."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.kinds import TWO_BY_TWO
from workflow_lib.core.kinds.columns import EFFECT_COLUMNS
from workflow_lib.core.measures import MEASURES, Measure
from workflow_lib.core.numerics.groups import Floats, sum_within
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.extraction.cells.arms import Values
from workflow_lib.extraction.cells.reported import on_analysis_scale, read_effect
from workflow_lib.extraction.cells.table import Table
from workflow_lib.extraction.checks.mistakes import rough_effect
from workflow_lib.extraction.files.text_column import TextColumn
from workflow_lib.extraction.files.vocabulary import compact, stated_measure
from workflow_lib.extraction.reading.labels import measure_named
from workflow_lib.extraction.reading.recognition import Candidates
from workflow_lib.extraction.reading.studies import refuse_mixed

# How many times wider or narrower than the counts imply an interval may be.
WIDTH_FACTOR = 2
# Adjustment widens a dose category's interval, so it may be wider still.
ADJUSTED_WIDTH_FACTOR = 4
# An adjusted effect may differ from the data's by this many standard errors.
MOST_ERRORS_APART = 1.5
# A column of measures has few distinct texts; a longer list is not worth searching.
MOST_MEASURES = 20
# An estimate and the limits of its 95% interval, in standard errors from it.
_WITH_LIMITS = np.array([0, -1.96, 1.96])


def _effects_differ(reported: list[float], implied: list[float]) -> str:
    interval = "{:.3g} ({:.3g} to {:.3g})"
    return (
        f"The reported effect is {interval.format(*reported)}, but the arms' data give about "
        f"{interval.format(*implied)}. Those data were used; type: reported uses the effect."
    )


EFFECT_DISAGREES = Remark("effect_disagrees", Weight.WARNING, _effects_differ, check="interval_disagrees")
WIDTH_DISAGREES = Remark(
    "width_disagrees",
    Weight.WARNING,
    "The interval on row {row} is {ratio:.2g} times as wide as its counts imply.",
    check="interval_disagrees",
)
INCREMENTS_DIFFER = Remark(
    "increments_differ",
    Weight.WARNING,
    "{column} differs between the studies, whose effects are pooled as given. To put them all per "
    "10 units, set columns: {{per: {column}}} and increment: 10.",
)
OTHER_MEASURE = Remark("other_measure", Weight.WARNING, "The column {column} says {stated}, but measure is {measure}.")


def compare_with_counts(table: Table, found: Candidates, rows: pd.DataFrame) -> None:
    """A table of studies' data that also has the paper's effect. Faults in those unused columns do not count."""
    mapping = {name: found[name][0] for name in EFFECT_COLUMNS if len(found.get(name, ())) == 1}
    measure = MEASURES[table.measure[0]]
    if measure.rough is None or len(table.measure.texts) > 1 or not {"effect", "estimate"} & mapping.keys():
        return
    printed = replace(table, mapping=mapping, problems=table.problems.unheard())
    estimate, variance = on_analysis_scale(printed, read_effect(printed), np.ones(len(table), dtype=bool))
    stated = stated_measure(printed.header("effect") or printed.header("estimate"))
    crude, crude_variance = rough_effect(rows, table.kind, _as_printed(measure, stated))
    apart = np.abs(estimate - crude) > MOST_ERRORS_APART * np.sqrt(np.maximum(variance, crude_variance))

    def with_limits(y: Floats, v: Floats) -> Floats:
        return measure.scale.printed(y[:, None] + np.sqrt(v)[:, None] * _WITH_LIMITS)

    table.problems.warn(
        apart | (np.abs(np.log(variance / crude_variance)) > 2 * np.log(WIDTH_FACTOR)),
        EFFECT_DISAGREES,
        reported=with_limits(estimate, variance),
        implied=with_limits(crude, crude_variance),
    )


def _as_printed(measure: Measure, stated: str | None) -> Measure:
    """The header's measure, where it is another ratio of the same data: a paper's odds ratio beside our risk ratio."""
    printed = MEASURES[stated or measure.name]
    both_ratios = printed.scale.is_logarithm and measure.scale.is_logarithm
    same_data = bool(set(printed.kinds) & set(measure.kinds) & {*TWO_BY_TWO})
    return printed if printed.rough and both_ratios and same_data else measure


def compare_with_cases(table: Table, values: Values) -> None:
    """The interval of a dose category's ratio, against the width that its counts and its reference's imply."""
    cases, n, reference = values["cases"], values["n"], values["reference"]
    beyond_cases = np.select([values["design"] == "cc", values["design"] == "ci"], [1 / (n - cases), -1 / n], 0)
    own = np.where((values["design"] != "") & (cases > 0), 1 / cases + beyond_cases, np.nan)
    crude = own + sum_within(table.study, np.where(reference, own, 0))
    ratio = np.sqrt(values["variance"] / crude)
    is_ratio = table.of_measure(lambda measure: measure.scale.is_logarithm)
    comparable = is_ratio & np.isfinite(crude) & np.isnan(values["per"])
    table.problems.warn(
        comparable & ((ratio < 1 / WIDTH_FACTOR) | (ratio > ADJUSTED_WIDTH_FACTOR)),
        WIDTH_DISAGREES,
        row=table.sheet.numbers,
        ratio=ratio,
    )


def check_labels(table: Table) -> None:
    """Reported effects must be of one measure, and per one increment, whatever columns the config ignores."""
    sheet, problems, measure = table.sheet, table.problems, table.settings.measure
    generic = measure is None or MEASURES[measure].generic or "measure" in table.settings.columns
    stated = {table.header(name): stated_measure(table.header(name)) for name in ("effect", "estimate")}
    for header, cells in zip(sheet.names, sheet.columns, strict=True):
        if not generic and holds_measures(cells):
            named = cells.map(measure_named)
            # Prevalence ratios are often pooled with other ratios, so among those they draw only the notice below.
            refuse_mixed(np.where(named == "PR", "", named), header, problems)
            stated[header] = next((name for name in named[problems.checked] if name not in ("", measure)), None)
        if compact(header) in ("increment", "increments") and "per" not in table.mapping:
            steps = pd.Series(cells.codes[problems.checked]).groupby(problems.analysis[problems.checked]).nunique()
            for analysis in steps.index[steps > 1]:
                problems.notice(INCREMENTS_DIFFER, analysis, column=header)
    for header, named_measure in stated.items():
        if not generic and named_measure not in (None, measure):
            problems.notice(OTHER_MEASURE, column=header, stated=named_measure, measure=measure)


def holds_measures(cells: TextColumn) -> bool:
    return len(cells.texts) <= MOST_MEASURES and 2 * (cells.map(measure_named) != "").sum() > len(cells)
