"""What differs between two versions of a dataset's settings, in its config or in its file."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.history.changes import FILE_SETTINGS, Change, as_text

_NOT_SETTINGS = {"exclude", "figures", "title", "shards"}


def compare_settings(old: Dataset, new: Dataset) -> list[Change]:
    """A default that is now written out is no change. A model that came or went is one change."""
    before, after = (settings.model_dump(mode="json", exclude=_NOT_SETTINGS) for settings in (old, new))
    return [Change("", "", "settings", key, was, now) for key, was, now in _differences(before, after)]


def compare_file_settings(old: pd.DataFrame, new: pd.DataFrame, same_measure_key: bool) -> list[Change]:
    """Changes in the measure or method that the file gives an analysis."""
    columns = [column for column in FILE_SETTINGS if column in old and column in new]
    before, after = (
        rows.drop_duplicates("analysis").set_index("analysis")[columns].map(as_text) for rows in (old, new)
    )
    kept = after.index.intersection(before.index)
    return [
        Change(analysis, "", "settings", column, was, now)
        for column in columns
        if column != "measure" or same_measure_key
        for analysis, was, now in zip(kept, before.loc[kept, column], after.loc[kept, column], strict=True)
        if was != now
    ]


def _differences(old: Any, new: Any, key: str = "") -> Iterator[tuple[str, str, str]]:
    if isinstance(old, dict) and isinstance(new, dict) and old.get("method") == new.get("method"):
        for name in {**old, **new}:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        yield key, as_text(old), as_text(new)
