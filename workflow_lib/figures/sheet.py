"""The author's own columns, as the figures' settings name them. Checking those needs no matplotlib."""

import pandas as pd

from workflow_lib.config.figures import FigureSettings
from workflow_lib.core.faults import Fault, suggest
from workflow_lib.core.results import Results
from workflow_lib.extraction.cells.moderators import RENAMED, RESERVED

DATA, EFFECT, WEIGHT, LIGHTS = "data", "effect", "weight", "risk_of_bias"
OWN_COLUMNS, _OWN_ORDERS = ("study", DATA, EFFECT, WEIGHT, LIGHTS), ("file", "study", "year", EFFECT, WEIGHT)


def column_faults(dataset: str, settings: FigureSettings, rows: pd.DataFrame) -> list[Fault]:
    """One for each column that the settings name and the data lack."""
    place = f"config/config.yaml, datasets.{dataset}.figures"
    asked = [("columns", name, OWN_COLUMNS) for name in settings.columns] + [("sort", settings.sort, _OWN_ORDERS)]
    return [
        Fault(f"{place}.{key}", f"there is no column {name}.", suggest(name, [*own, *_sheet_columns(rows)]))
        for key, name, own in asked
        if name not in own and not column_called(rows, name)
    ]


def line_key(results: Results) -> str:
    """What tells one line of the plot from another."""
    return "study" if results.table_kind.per_dose or results.table_kind.individuals else "position"


def sheet_values(results: Results, column: str) -> pd.Series:
    """By the key of each line. A line that stands for several rows has a value only if they agree."""
    rows = results.rows[results.rows["excluded"] == ""]
    values = rows[column].mask(rows[column] == "").groupby(rows[line_key(results)], sort=False)
    return values.first().where(values.nunique() == 1)


def _sheet_columns(rows: pd.DataFrame) -> dict[str, str]:
    """By the name that the author knows, each column's name in `rows`."""
    suffix = RENAMED.format("")
    return {column.removesuffix(suffix): column for column in rows.columns if column not in RESERVED}


def column_called(rows: pd.DataFrame, name: str) -> str | None:
    known = _sheet_columns(rows)
    return known.get(name) or {own.casefold(): column for own, column in known.items()}.get(name.casefold())


def in_chosen_order(results: Results, frame: pd.DataFrame, effect: pd.Series, weight: pd.Series) -> pd.DataFrame:
    """The lines of a plot. Ties keep the file's order, and lines without a value come last."""
    settings = results.settings.figures
    own = {EFFECT: effect, WEIGHT: -weight, "study": frame["study"]}
    if settings.sort in own:
        keys = own[settings.sort]
    elif settings.sort != "file" and (column := column_called(results.rows, settings.sort)):
        keys = frame[line_key(results)].map(sheet_values(results, column))
    else:
        return frame[::-1] if settings.reverse_sort else frame
    if not pd.api.types.is_numeric_dtype(keys):
        keys = keys.map(_natural, na_action="ignore")
    return frame.loc[keys.sort_values(ascending=not settings.reverse_sort, kind="stable").index]


def _natural(name: str) -> str:
    """Sorts Trial 2 before Trial 10."""
    return " ".join(word.zfill(12) if word.isdigit() else word for word in str(name).casefold().split())
