"""Tell edits to the data from changes in how the data are read.

A snapshot stores rows as they were read, and some settings act before that. Rows can therefore differ though nobody
touched the file.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workflow_lib.config.reading import USUAL_LEVEL, ReadingSettings
from workflow_lib.core.kinds.as_reported import PREFIX
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.history.converting import counterparts, with_forms_of
from workflow_lib.history.reading import Version

# These choose rows, and leave each cell's value as it is.
_CHOOSE_ROWS = {"data", "sheet", "by", "select", "exclude"}
# Values that agree to this fraction differ only by the order of the arithmetic.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Reread:
    """The old rows as the new settings would read them.

    same_file: whether the file's bytes are unchanged, so that nothing in it was edited.
    by_settings: whether any setting that acts on reading has changed.
    certain: whether every difference that remains between `rows` and the new rows is an edit.
    """

    rows: pd.DataFrame
    same_file: bool = False
    by_settings: bool = False
    certain: bool = True


def reread(old: Version, new: Version) -> Reread:
    keys = {*ReadingSettings.model_fields, *_through_values(old, new)} - {"data", "exclude"}
    changed = {key for key in keys if getattr(old.settings, key) != getattr(new.settings, key)}
    if not len(old.rows) or not len(new.rows):
        return Reread(old.rows)
    if old.source and old.source == new.source:
        excluded = counterparts(new.rows, old.rows)["excluded"].fillna(new.rows["excluded"])
        return Reread(
            with_forms_of(new.rows.assign(excluded=excluded), old.rows), same_file=True, by_settings=bool(changed)
        )
    rows, unexplained = old.rows, changed - _CHOOSE_ROWS
    if "increment" in unexplained and old.rescaled and new.rescaled:
        factor = new.settings.increment / old.settings.increment
        rows = rows.assign(estimate=rows["estimate"] * factor, variance=rows["variance"] * factor**2)
        for column in ("estimate", "variance"):
            rows, _ = _taken_where_explained(rows, new.rows, column, 1.0)
        unexplained.remove("increment")
    if "interval_level" in unexplained and "variance" in rows and "variance" in new.rows:
        # Only the variances that came from an interval move, and the rows do not say which those are.
        before, after = (
            float(critical_value(version.settings.interval_level or USUAL_LEVEL)) for version in (old, new)
        )
        rows, explained = _taken_where_explained(rows, new.rows, "variance", (before / after) ** 2)
        if explained:
            unexplained.remove("interval_level")
    return Reread(rows, by_settings=bool(changed), certain=not unexplained)


def _through_values(old: Version, new: Version) -> list[str]:
    """A rescaled slope is read per `increment`, and a printed effect onto the scale of its `measure`."""
    keys = ["increment"] if old.rescaled or new.rescaled else []
    has_effects = "estimate" in old.rows or f"{PREFIX}estimate" in old.rows
    return [*keys, "measure", "transform"] if has_effects else keys


def _taken_where_explained(
    rows: pd.DataFrame, new: pd.DataFrame, column: str, factor: float
) -> tuple[pd.DataFrame, bool]:
    """The rows with each new value that is `factor` times the old one, and whether there was any."""
    now = counterparts(rows, new)[column]
    explained = np.isclose(now, rows[column] * factor, rtol=_ROUNDING, atol=0)
    return rows.assign(**{column: rows[column].mask(explained, now)}), bool(explained.any())
