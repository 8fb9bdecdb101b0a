"""Hold a data frame to its table's definition.

Names and types are checked on every run. Values are checked where the environment sets POOLWISE_CHECK_TABLES, as the
tests do: it takes time, and a slip in one cell should not cost a user every result.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from workflow_lib.core.schemas.table import ANY, Column, Table

if TYPE_CHECKING:
    import pandas as pd
    from pandera.pandas import DataFrameSchema

SWITCH = "POOLWISE_CHECK_TABLES"

# A sum of probabilities, or a difference of equal numbers, can pass its bound by rounding.
ROUNDING = 1e-9


class SchemaBreachError(RuntimeError):
    """A table is not as its definition says. The fault is in Poolwise, not in the data."""


def checks_fully() -> bool:
    return os.environ.get(SWITCH, "") not in ("", "0")


def complain(problem: str) -> None:
    if checks_fully():
        raise SchemaBreachError(problem)
    warnings.warn(problem, RuntimeWarning, stacklevel=3)


def check(table: Table, frame: pd.DataFrame) -> None:
    """A stage may leave out the columns of an output table that do not apply. Other tables must have all theirs."""
    types = dict(zip(frame.columns.tolist(), frame.dtypes.tolist(), strict=True))
    present = [name for name in table.columns if name in types]
    if table.takes_others:
        if lacking := [name for name in table.columns if name not in types]:
            complain(f"The table {table.name} lacks {lacking}.")
    elif unknown := [name for name in types if name not in table.columns]:
        complain(f"The schema of {table.name} lacks {unknown}.")
    if not len(frame):
        return
    doubtful = [name for name in present if not _suits(table.columns[name], types[name])]
    if mistyped := [name for name in doubtful if frame[name].notna().any()]:
        complain(f"In the table {table.name}, {mistyped} have the wrong type.")
    if checks_fully():
        _validate(table, {name: typed(frame[name], table.columns[name]) for name in present})


def typed(values: pd.Series, column: Column) -> np.ndarray | pd.api.extensions.ExtensionArray:
    """A copy, with "" for missing text and false for a missing flag. Whole numbers that may be missing are floats."""
    import pandas as pd

    if column.type == "text":
        if isinstance(values.dtype, pd.StringDtype):
            return values.array.fillna("") if values.array.isna().any() else values.array.copy()
        return pd.array(values.to_numpy(dtype=object, na_value=""), dtype="str")
    if values.dtype == {"flag": bool, "whole": np.int64, "number": float}[column.type]:
        return values.to_numpy(copy=True)
    if column.type == "flag":
        return (values.notna() & values.astype(bool)).to_numpy(copy=True)
    return values.astype(float).to_numpy(copy=True)


@cache
def schema(table: Table) -> DataFrameSchema:
    """The table's pandera schema, for a frame whose columns are `typed`."""
    import pandera.pandas as pa

    types = {"number": float, "whole": None, "text": None, "flag": bool}
    columns = {
        name: pa.Column(types[column.type], nullable=True, required=table.takes_others, description=column.meaning)
        for name, column in table.columns.items()
    }
    sound = pa.Check(lambda frame: not _breaches(table, frame), name="bounds, words and limits", ignore_na=False)
    return pa.DataFrameSchema(columns, [sound], strict=not table.takes_others, name=table.name, description=table.about)


def _suits(column: Column, dtype: Any) -> bool:
    """Stacking tables that lack a column can leave any type as objects."""
    return dtype == np.dtype(object) or dtype.kind in {"text": "OU", "flag": "b"}.get(column.type, "fiu")


def _validate(table: Table, columns: Mapping[str, Any]) -> None:
    """pandera takes longer over a small table than its analysis did, so it waits until there is a breach to report."""
    if not (breaches := _breaches(table, columns)):
        return
    import pandas as pd
    from pandera.errors import SchemaError

    try:
        schema(table).validate(pd.DataFrame(columns), inplace=True)
    except SchemaError as error:
        raise SchemaBreachError(f"In the table {table.name}, {'; '.join(breaches)}.") from error


def _breaches(table: Table, columns: Mapping[str, Any] | pd.DataFrame) -> list[str]:
    """Each broken rule, with its first value. One check does for all columns, as each of pandera's takes its time."""
    found = []
    for name in columns:
        column, values, broken = table.columns[name], np.asarray(columns[name]), {}
        if column.words:
            broken["is not one of its words"] = ~np.isin(values, ["", *column.words])
        if column.type == "whole":
            broken["is not whole"] = values % 1 > 0
        if column.bounds != ANY:
            least, most = column.bounds
            broken[f"is outside {least} to {most}"] = (values < least - ROUNDING) | (values > most + ROUNDING)
        if column.not_below in columns:
            broken[f"is below {column.not_below}"] = values < np.asarray(columns[column.not_below])
        found += [f"{name} {rule}: {values[rows][0]}" for rule, rows in broken.items() if rows.any()]
    return found
