"""What analyses, models and their statistics are called in figures and in the report."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from workflow_lib.core import wording
from workflow_lib.core.increments import increments
from workflow_lib.core.results import Results
from workflow_lib.models.methods import Model

Record = dict[str, Any]

# A longer list of studies no longer reads as a sentence; the tables have them all.
MOST_NAMED = 8
# Two studies say too little about τ² for a prediction interval to be worth showing.
FEWEST_TO_PREDICT = 3
AFTER_INSTALLING = "and the next run will draw the figures again."


def records(frame: pd.DataFrame) -> list[Record]:
    """A table's rows as plain Python values; several times quicker than `to_dict`."""
    names = list(frame.columns)
    return [dict(zip(names, row, strict=True)) for row in frame.to_numpy(dtype=object, na_value=math.nan).tolist()]


def value_of(row: Mapping[str, Any], name: str) -> float:
    """A number that a row may lack."""
    value = row.get(name)
    return float(value) if isinstance(value, int | float) else math.nan


def text_of(row: Mapping[str, Any], name: str) -> str:
    """A text that a row may lack."""
    value = row.get(name)
    return value if isinstance(value, str) else ""


def interval_of(row: Mapping[str, Any], prefix: str = "") -> tuple[float, float, float]:
    return value_of(row, f"{prefix}effect"), value_of(row, f"{prefix}lower"), value_of(row, f"{prefix}upper")


def analysis_title(results: Results, first_row: Mapping[str, Any]) -> str:
    """A RevMan analysis's number and title; any other's name, after that of its dataset."""
    if own := text_of(first_row, "analysis_title"):
        return f"{first_row['analysis']} {own}"
    return ": ".join(filter(None, (results.settings.title or results.name, first_row["analysis"])))


def measure_name(results: Results, first_row: Mapping[str, Any]) -> str:
    measure = results.measure_named(first_row["measure"])
    recorded = text_of(first_row, "recorded_measure_name") if measure.generic else ""
    return recorded or measure.label


def with_increment(results: Results, quantity: str) -> str:
    """A slope is the measure for so much dose: `Risk ratio per 10 g/day`."""
    return f"{quantity} {increment_of(results)}".strip()


def increment_of(results: Results) -> str:
    """What the first analysis's estimates are per; empty unless they are slopes."""
    return increments(results).get(results.analyses[0], "")


def under_model(model: str, text: str) -> str:
    return f"Under the model “{model}”: {text}" if model else text


def asks_for_font(warning: str) -> bool:
    return AFTER_INSTALLING in warning


def first_few(names: Sequence[str]) -> str:
    """`a; b; and 3 more`."""
    if len(names) > MOST_NAMED:
        names = [*names[:MOST_NAMED], f"and {len(names) - MOST_NAMED} more"]
    return "; ".join(names)


def interval_name(results: Results, model: Model | None, row: Mapping[str, Any]) -> str:
    """A RevMan analysis has its own level."""
    level = value_of(row, "level")
    credible = model is not None and model.bayesian
    return wording.interval_name(results.settings.level if math.isnan(level) else level, credible)


def study_count(row: Mapping[str, Any]) -> float:
    """Of a row of `summary`, whose `k` counts estimates where a study has several."""
    studies = value_of(row, "k_studies")
    return value_of(row, "k") if math.isnan(studies) else studies


def size_text(row: Mapping[str, Any]) -> str:
    """`13 studies`, or `11 estimates in 3 studies`."""
    studies, k = wording.counted(study_count(row), "study", "studies"), value_of(row, "k")
    return f"{k:,.0f} estimates in {studies}" if k > study_count(row) else studies


def heterogeneity_text(row: Mapping[str, Any], test: Mapping[str, Any] | None = None, symbol: str = "Q") -> str:
    """`τ² = 0.31; I² = 92%; Q = 152.2, df = 12, p < 0.001`, or as much of it as the row has."""
    tau2, i2, q = (value_of(row, name) for name in ("tau2", "i2", "q"))
    if value_of(row, "k") < 2:
        return ""
    parts = []
    if not math.isnan(tau2):
        parts.append(f"τ² = {wording.number(tau2)}")
    if not math.isnan(i2):
        parts.append(f"I² = {wording.percent(i2)}")
    if test:
        parts.append(test_text(test, symbol if math.isfinite(q) else "χ²"))
    elif not math.isnan(q):
        parts.append(f"{symbol} = {q:.2f}")
    return "; ".join(filter(None, parts))


def test_text(test: Mapping[str, Any], symbol: str = "χ²") -> str:
    statistic, df, df2, p = (value_of(test, name) for name in ("statistic", "df", "df2", "p"))
    if math.isnan(p):
        return ""
    if math.isfinite(df2):
        return f"F({df:g}, {df2:.4g}) = {statistic:.2f}, {wording.p_value(p)}"
    return f"{symbol} = {statistic:.2f}, df = {df:g}, {wording.p_value(p)}"
