"""How many people each row adds to its analysis. NaN means that the table does not say."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from workflow_lib.core.prepared import CROSSOVER, as_observed, control_arms, marked

if TYPE_CHECKING:
    import pandas as pd

_ARM_PARTS = ("events", "n", "time", "mean", "sd")
# Headers that can only mean a study's whole size, in small letters and without spaces or signs.
_WHOLE_SIZES = (
    *("n", "totaln", "ntotal", "samplesize", "totalsamplesize"),
    *(
        f"{start}{people}"
        for start in ("", "total", "n", "noof", "numberof")
        for people in ("participants", "patients")
    ),
)


def in_two_arms(rows: pd.DataFrame, dependence: str | None) -> pd.Series:
    """A control arm that a study's rows share counts once. Rows whose control data differ have an arm each.

    Both arms of a crossover trial are the same people.
    """
    treated, control = _size(rows, "n_treated"), _size(rows, "n_control")
    control = control.mask(marked(rows, CROSSOVER), (control - treated).clip(lower=0))
    if dependence == "shared_control":
        described = control_arms(rows, [f"{part}_control" for part in _ARM_PARTS])
        arms = rows[["analysis", "study"]].assign(**{str(at): values for at, values in enumerate(described)})
        control = control.mask(arms.duplicated(), 0)
    return _unless_clustered(treated + control, rows, dependence)


def size_column(rows: pd.DataFrame) -> str | None:
    """The one column of whole numbers that gives each study's size beside a reported effect, such as Participants."""
    named = [name for name in rows if "".join(filter(str.isalpha, str(name).lower())) in _WHOLE_SIZES]
    counts = [name for name in named if rows[name].dtype.kind in "fi" and _are_counts(rows[name].dropna())]
    return counts[0] if len(counts) == 1 else None


def _are_counts(values: pd.Series) -> bool:
    return len(values) > 0 and bool(((values >= 1) & (values % 1 == 0)).all())


def as_reported(rows: pd.DataFrame, dependence: str | None) -> pd.Series:
    """The arms' sizes, or else the study's. Those of a study's related rows may overlap, so they are not added."""
    sizes, column = in_two_arms(rows, dependence), size_column(rows)
    if column is None:
        return sizes
    return sizes.fillna(rows[column].mask(_later_row(rows)) if dependence else rows[column])


def in_one_arm(rows: pd.DataFrame, dependence: str | None) -> pd.Series:
    return _unless_clustered(_size(rows, "n"), rows, dependence)


def once_a_study(rows: pd.DataFrame, dependence: str | None) -> pd.Series:
    """Each of a study's rows describes the same people."""
    return _unless_clustered(in_two_arms(rows, None).mask(_later_row(rows), 0), rows, dependence)


def one_a_row(rows: pd.DataFrame, dependence: str | None) -> pd.Series:
    """A participant with several rows counts once."""
    if "participant" not in rows:
        return unknown(rows, dependence)
    repeated = rows.duplicated(["analysis", "study", "participant"]) & (rows["participant"] != "")
    return _unless_clustered(1.0 - repeated, rows, dependence)


def unknown(rows: pd.DataFrame, dependence: str | None) -> pd.Series:
    return rows.assign(size=math.nan)["size"]


def _size(rows: pd.DataFrame, column: str) -> pd.Series:
    import pandas as pd

    return pd.Series(as_observed(rows, column) if column in rows else math.nan, rows.index, dtype=float)


def _later_row(rows: pd.DataFrame) -> pd.Series:
    return rows.duplicated(["analysis", "study"])


def _unless_clustered(sizes: pd.Series, rows: pd.DataFrame, dependence: str | None) -> pd.Series:
    """Clustered estimates, and several outcomes, may or may not come from the same people."""
    return sizes.mask(_later_row(rows)) if dependence in ("clustered", "outcomes") else sizes
