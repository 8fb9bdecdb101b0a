"""The output tables. Their columns are public, and do not depend on the data or on the models that were fitted.

To add a table, define it in its family's file. docs/reference/tables.md is made from these definitions.
The Snakefile takes the tables' names from here, so importing this package must not import pandas.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from workflow_lib.core.schemas import (
    accuracy,
    bayes,
    counts,
    diagnostics,
    dose,
    history,
    inputs,
    main,
    multivariate,
    selection,
    sequential,
    simulation,
)
from workflow_lib.core.schemas.checking import check, complain, typed
from workflow_lib.core.tables import Tables, stack, text_array

if TYPE_CHECKING:
    import pandas as pd

FAMILIES = {
    "Main tables": main.TABLES,
    "Inputs": inputs.TABLES,
    "Diagnostics": diagnostics.TABLES,
    "Covariance and dose-response": dose.TABLES,
    "Networks, several outcomes and nested levels": multivariate.TABLES,
    "Count models": counts.TABLES,
    "Diagnostic accuracy": accuracy.TABLES,
    "Selection models": selection.TABLES,
    "Sequential analysis": sequential.TABLES,
    "Bayesian models": bayes.TABLES,
    "Simulation": simulation.TABLES,
    "History": history.TABLES,
}
TABLES = {table.name: table for family in FAMILIES.values() for table in family}
ALWAYS_WRITTEN = [name for name, table in TABLES.items() if table.always_written]

# For each table, its columns in order, and whether each is a number, whole, text or flag.
COLUMNS = {name: {column.name: column.type for column in table.columns.values()} for name, table in TABLES.items()}


def arrange(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """A table with just its columns, in their order and types."""
    import pandas as pd

    check(TABLES[name], frame)
    # Bare arrays, because on a table of a few rows each operation on a Series costs more than the data do.
    size, given = len(frame), dict(frame.items())
    nothing = np.full(size, np.nan)
    absent = {"number": nothing, "whole": nothing, "flag": np.zeros(size, bool), "text": text_array([""] * size)}
    columns = {
        key: typed(given[key], column) if key in given else absent[column.type].copy()
        for key, column in TABLES[name].columns.items()
    }
    return pd.DataFrame(columns, pd.RangeIndex(size), copy=False)


def arrange_all(tables: Tables) -> Tables:
    """The tables that are always written, even if empty, and each other one that has rows."""
    _check_names(tables)
    kept = [name for name, table in TABLES.items() if table.always_written or len(tables.get(name, ()))]
    return {name: arrange(name, tables[name] if name in tables else stack([])) for name in kept}


def checked(tables: Tables) -> Tables:
    """A stage's output tables as they are, once they have been held to their definitions."""
    _check_names(tables)
    for name in tables.keys() & TABLES.keys():
        check(TABLES[name], tables[name])
    return tables


def check_declared(tables: Tables, declared: Collection[str]) -> None:
    """A fit may return the tables that its method declares, beside `remarks` and `warnings`."""
    if undeclared := sorted(tables.keys() - {*declared, "remarks", "warnings"}):
        complain(f"A fit returned {undeclared}, which its method's `tables` lacks.")


def _check_names(tables: Tables) -> None:
    if unknown := sorted(tables.keys() - TABLES.keys()):
        complain(f"The tables {unknown} have no schema.")
