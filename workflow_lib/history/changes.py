"""What differs between two versions of a dataset's rows."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from operator import ne
from typing import Any, NamedTuple

import pandas as pd

from workflow_lib.core.increments import RESCALED_PER
from workflow_lib.core.kinds.as_reported import PREFIX

Key = tuple[str, str]

_BOOKKEEPING = {"analysis", "study", "position", "excluded", "kind", "measure", "source_file", "source_row"}
# What a file says of a whole analysis. RevMan's other `recorded_` columns are its results, which follow from the data.
_RECORDED = ("software", "method", "estimator", "test", "level", "shows_total", "shows_subgroups")
FILE_SETTINGS = ("measure", "analysis_title", *(f"recorded_{name}" for name in _RECORDED))
_FILE_LABELS = {"comparison", "label_treated", "label_control", "favours_left", "favours_right"}
# A study with more rows, as of participants, is compared by hashes, and no cell is named.
_MOST_ROWS_COMPARED = 50
# A row is described by its first few filled cells.
_MOST_CELLS_LISTED = 8
_STUDY = ["analysis", "study"]
_OTHER_VALUES = ", with other values"


class Change(NamedTuple):
    """A row of the table `changes`."""

    analysis: str
    study: str
    change: str
    column: str = ""
    old: str = ""
    new: str = ""


@dataclass(frozen=True)
class RowChanges:
    """The changes, the (analysis, study) pairs that are new, and the old name of each renamed analysis.

    `gained` has the places, among the new rows, of those that were added to a study which was already there.
    """

    changes: list[Change]
    added: set[Key]
    renamed_analyses: dict[str, str]
    gained: list[int]


def compare_rows(old: pd.DataFrame, new: pd.DataFrame, by: Collection[str] = ()) -> RowChanges:
    """Studies are matched by name within an analysis, so the order of rows does not matter.

    A study, or an analysis, that has gone while another with the very same values has come was renamed. The
    columns in `by` only repeat the analysis's name, and the cells of other forms only repeat the file's own columns.
    """
    old, new = _own_columns(old), _own_columns(new)
    values = _compared_columns(old, new, by)
    changes = list(_columns_changed(old, new))
    old, new = _comparable(old, new, values)
    moved = _renamed(_marks(old, ["analysis"], ["study", *values]), _marks(new, ["analysis"], ["study", *values]))
    renamed_analyses = {now: before for (before,), (now,) in moved.items()}
    changes += [Change(now, "", "renamed", "analysis", before, now) for now, before in renamed_analyses.items()]
    old = old.assign(analysis=old["analysis"].replace({before: now for now, before in renamed_analyses.items()}))
    of_studies, added, gained = _compare_studies(old, new, values)
    return RowChanges([*changes, *of_studies], added, renamed_analyses, gained)


def _own_columns(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[[name for name in rows if not name.startswith(PREFIX) and name != RESCALED_PER]]


def _compared_columns(old: pd.DataFrame, new: pd.DataFrame, by: Collection[str]) -> list[str]:
    ignored = {*_BOOKKEEPING, *by}
    if "recorded_method" in new:
        ignored |= {*FILE_SETTINGS, *_FILE_LABELS, *(column for column in new if column.startswith("recorded_"))}
    return [column for column in new if column in old and column not in ignored]


def _columns_changed(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[Change]:
    if len(old) and len(new):
        for column in old.columns.symmetric_difference(new.columns):
            was, now = ("present", "absent") if column in old else ("absent", "present")
            yield Change("", "", "edited", column, was, now)


def _compare_studies(
    old: pd.DataFrame, new: pd.DataFrame, values: list[str]
) -> tuple[list[Change], set[Key], list[int]]:
    """The `changes`, `added` and `gained` of `RowChanges`, once the analyses have the same names in both versions."""
    before, after = _marks(old, _STUDY, [*values, "excluded"]), _marks(new, _STUDY, [*values, "excluded"])
    numbers = [column for column in values if new[column].dtype.kind == "f" and column != "year"] or values
    renamed = _renamed(_marks(old, _STUDY, numbers), _marks(new, _STUDY, numbers))
    earlier = {now: was for was, now in renamed.items()}
    old_rows, new_rows = (frame.groupby(_STUDY, sort=False).indices for frame in (old, new))
    changes, added, gained = [], set(), []
    for key in after:
        (analysis, study), was = key, earlier.get(key, key)
        if was not in before:
            added.add(key)
            rows = new.iloc[new_rows[key]]
            changes += [Change(analysis, study, "added", new=_describe(rows, values)), *_exclusion(key, rows[:0], rows)]
            continue
        if was != key:
            changes.append(Change(analysis, study, "renamed", "study", was[1], study))
        if before[was] != after[key]:
            edits, places = _edits(key, old.iloc[old_rows[was]], new.iloc[new_rows[key]], values)
            changes += edits
            gained += [int(new_rows[key][place]) for place in places]
    for analysis, study in (key for key in before if key not in after and key not in renamed):
        changes.append(Change(analysis, study, "removed", old=_describe(old.iloc[old_rows[analysis, study]], values)))
    return changes, added, gained


def as_text(value: Any) -> str:
    if isinstance(value, dict):
        return value.get("method") or ", ".join(f"{key}: {as_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(as_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    if pd.isna(value):
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _comparable(old: pd.DataFrame, new: pd.DataFrame, values: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A column that holds numbers in one version and text in the other is compared as text."""
    mixed = [column for column in values if (old[column].dtype.kind == "f") != (new[column].dtype.kind == "f")]
    first, second = (frame.assign(**{column: frame[column].map(as_text) for column in mixed}) for frame in (old, new))
    return first, second


def _marks(rows: pd.DataFrame, keys: list[str], values: list[str]) -> dict[Any, int]:
    """A hash of each group's values, whatever the order of its rows."""
    if rows.empty or not values:
        return dict.fromkeys(rows[keys].itertuples(index=False, name=None), 0)
    sums = _hashes(rows, values).groupby([rows[key] for key in keys], sort=False).sum()
    return dict(zip(sums.index if len(keys) > 1 else zip(sums.index), sums.tolist(), strict=True))


def _hashes(rows: pd.DataFrame, values: list[str]) -> pd.Series:
    if not values:
        return pd.Series(0, rows.index)
    # Adding zero gives −0 the bits of 0, and masking gives every NaN the same bits.
    plain = {
        name: (column + 0.0).mask(column.isna()) if column.dtype.kind == "f" else column
        for name, column in rows[values].items()
    }
    return pd.util.hash_pandas_object(pd.DataFrame(plain), index=False)


def _renamed(old: Mapping[Any, int], new: Mapping[Any, int]) -> dict[Any, Any]:
    """Old key to new key, where just one went and one came with the same values under the same parent."""
    sides: dict[Any, tuple[list[Any], list[Any]]] = defaultdict(lambda: ([], []))
    for side, (own, other) in enumerate(((old, new), (new, old))):
        for key in own:
            if key not in other:
                sides[key[:-1], own[key]][side].append(key)
    return {gone[0]: came[0] for gone, came in sides.values() if len(gone) == len(came) == 1}


def _exclusion(key: Key, old: pd.DataFrame, new: pd.DataFrame) -> list[Change]:
    """Any change in why a study is excluded. Its column is `rows` if only some of the study's rows are concerned."""
    was, now = ("; ".join(sorted(set(rows["excluded"]) - {""})) for rows in (old, new))
    was_partly, is_partly = (0 < (rows["excluded"] != "").sum() < len(rows) for rows in (old, new))
    if was == now and was_partly == is_partly:
        return []
    partly = is_partly if now else was_partly
    return [Change(*key, "excluded", "rows" if partly else "", was, now)]


def _edits(key: Key, old: pd.DataFrame, new: pd.DataFrame, values: list[str]) -> tuple[list[Change], list[int]]:
    """What changed in one study, and which of its `new` rows it gained. Its unchanged rows are set aside."""
    changes = _exclusion(key, old, new)
    if max(len(old), len(new)) > _MOST_ROWS_COMPARED:
        was, now = (_hashes(rows, values).tolist() for rows in (old, new))
        lost, gained = _unmatched(was, now), _unmatched(now, was)
        if lost or gained:
            size = f"{len(new)} rows{_OTHER_VALUES if lost else ''}"
            changes.append(Change(*key, "edited", "rows", f"{len(old)} rows", size))
        return changes, [] if lost else gained
    before, after = ([tuple(map(as_text, row)) for row in rows[values].itertuples(index=False)] for rows in (old, new))
    lost, gained = _unmatched(before, after), _unmatched(after, before)
    # Of the rest, those that have most cells in common are taken to be one row, edited.
    for i, j in sorted(product(lost, gained), key=lambda pair: sum(map(ne, before[pair[0]], after[pair[1]]))):
        if i in lost and j in gained:
            lost.remove(i)
            gained.remove(j)
            cells = zip(values, before[i], after[j], strict=True)
            changes += [Change(*key, "edited", column, a, b) for column, a, b in cells if a != b]
    changes += [Change(*key, "edited", "row", _listed(values, before[i]), "") for i in lost]
    changes += [Change(*key, "edited", "row", "", _listed(values, after[j])) for j in gained]
    return changes, gained


def _unmatched(rows: Sequence[Hashable], others: Sequence[Hashable]) -> list[int]:
    """The places of the rows that have no twin among the others. Each of those is a twin only once."""
    spare, places = Counter(others), []
    for place, row in enumerate(rows):
        spare[row] -= 1
        if spare[row] < 0:
            places.append(place)
    return places


def is_gain(change: str, column: str, new: str) -> bool:
    """Whether these cells of a change say that a study which was already there has gained rows."""
    if change not in ("edited", "reread"):
        return False
    return (column == "row" and bool(new)) or (column == "rows" and not new.endswith(_OTHER_VALUES))


def _describe(rows: pd.DataFrame, values: list[str]) -> str:
    if len(rows) > 1:
        return f"{len(rows)} rows"
    return _listed(values, tuple(as_text(rows[column].iloc[0]) for column in values))


def _listed(values: list[str], cells: tuple[str, ...]) -> str:
    filled = [f"{column} {cell}" for column, cell in zip(values, cells, strict=True) if cell]
    return ", ".join(filled[:_MOST_CELLS_LISTED])
