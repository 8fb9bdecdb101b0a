"""Tell rows that a conversion brought in from rows that somebody corrected.

A snapshot's rows hold the cells of another form only if the software and the settings of that day had a use for them.
Where the file's own cells are unchanged, the other version's rows supply them. A refit of the old rows under the old
settings then shows what the software gained, and one under the new settings what those did.
"""

import numpy as np
import pandas as pd

from workflow_lib.core.kinds import KINDS
from workflow_lib.core.kinds.as_reported import NOT_REPORTED, PREFIX, STATED_MEASURE
from workflow_lib.history.changes import Change

_NOT_CELLS = ("position", "excluded", "measure", "source_file", "source_row")


def with_forms_of(rows: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """`rows` with the other version's cells of other forms, and with those let in that it lets in."""
    forms = [name for name in other if name.startswith(PREFIX)]
    if not forms or not len(rows):
        return rows
    theirs = counterparts(rows, other)
    own = {name for kind in rows["kind"].unique() for name in KINDS[kind].columns}
    cells = [name for name in other if name not in (*forms, *_NOT_CELLS)]
    same = {name: _unchanged(rows, theirs, name) for name in cells}
    same_forms = np.logical_and.reduce([same[name] for name in cells if name not in own])
    lost = rows["excluded"].str.startswith(NOT_REPORTED) & (theirs["excluded"] == "")
    supplied = {name: theirs[name].where(same_forms) for name in forms}
    for name in set(forms) & set(rows):
        supplied[name] = rows[name].mask(rows[name].isna() | (rows[name] == ""), supplied[name])
    if STATED_MEASURE in supplied:
        supplied[STATED_MEASURE] = supplied[STATED_MEASURE].fillna("")
    let_in = lost & np.logical_and.reduce(list(same.values()))
    return rows.assign(**supplied, excluded=rows["excluded"].mask(let_in, ""))


def counterparts(rows: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """For each row, the other version's row at the same place in the same study; missing where it has none."""
    return other.set_axis(_keys(other)).reindex(_keys(rows)).set_axis(rows.index)


def _keys(rows: pd.DataFrame) -> pd.MultiIndex:
    nth = rows.groupby(["analysis", "study"], observed=True).cumcount()
    return pd.MultiIndex.from_arrays([rows["analysis"], rows["study"], nth])


def _unchanged(rows: pd.DataFrame, theirs: pd.DataFrame, name: str) -> np.ndarray:
    """A column that only the other version has is a change in the rows in which it holds a number."""
    if name not in rows:
        return np.asarray(~theirs[name].astype(str).str.contains("[0-9]", na=False))
    mine, other = (frame[name].astype(object).where(frame[name].notna(), "") for frame in (rows, theirs))
    as_numbers = pd.to_numeric(mine, errors="coerce") == pd.to_numeric(other, errors="coerce")
    return np.asarray((mine == other) | as_numbers)


def conversions(before: pd.DataFrame, after: pd.DataFrame) -> list[Change]:
    """A change for each study that `with_forms_of` let in, with the reason why it had been left out."""
    rows = before[before["excluded"] != after["excluded"]].drop_duplicates(["analysis", "study"])
    named = rows[["analysis", "study", "excluded"]].itertuples(index=False)
    return [Change(analysis, study, "converted", old=reason) for analysis, study, reason in named]
