"""The tables `changes`, `shifts` and `versions` of one dataset."""

from dataclasses import replace

import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.digests import numerical_code
from workflow_lib.core.tables import Tables, stack
from workflow_lib.history import shifts
from workflow_lib.history.catalogue import Snapshot
from workflow_lib.history.causes import explain
from workflow_lib.history.changes import Change, RowChanges, compare_rows
from workflow_lib.history.converting import conversions, with_forms_of
from workflow_lib.history.reading import Version, read_per, read_settings, read_summary
from workflow_lib.history.rereading import Reread, reread
from workflow_lib.history.settings import compare_file_settings, compare_settings


def compare_dataset(old: Version | None, new: Version | None) -> Tables:
    """A version is None where the review did not have this dataset."""
    present = old or new
    if present is None:
        return {}
    nothing = replace(present, rows=present.rows[:0], summary=present.summary[:0])
    old, new = old or nothing, new or nothing
    stored, old = old.rows, replace(old, rows=with_forms_of(old.rows, new.rows))
    converted = conversions(stored, old.rows)
    read = reread(old, new)
    rows = compare_rows(read.rows, new.rows, new.settings.by)
    settings, listed = compare_settings(old.settings, new.settings), _listed_changes(old, new, read, rows)
    # Rows carry their measure, so today's reading can stand for the old one only under the same measure.
    read_alike = read.same_file and not read.by_settings and _measure(old) == _measure(new)
    old = replace(
        old,
        rows=_renamed(read.rows if read_alike else old.rows, listed),
        summary=_with_old_reference(_renamed(old.summary, listed), new.summary),
    )
    settings += compare_file_settings(old.rows, new.rows, _measure(old) == _measure(new))
    table = shifts.before_and_after(old, new)
    read = replace(read, rows=_renamed(read.rows, rows))
    table = explain(table, old, new, read, rows, settings, numerical_code())
    changes = pd.DataFrame([*settings, *listed.changes, *converted], columns=Change._fields, dtype=str)
    return {"changes": changes, "shifts": table.reset_index()}


def _measure(version: Version) -> str:
    return version.settings.pooled_as(version.settings.measure or "")


def _listed_changes(old: Version, new: Version, read: Reread, rows: RowChanges) -> RowChanges:
    """In a file that has not changed, settings can bring studies in or out, but nothing was edited."""
    if read.same_file and read.by_settings:
        seen = compare_rows(old.rows, new.rows, new.settings.by)
        return replace(seen, changes=[change for change in seen.changes if change.change != "edited"])
    if read.certain:
        return rows
    doubted = [change._replace(change="reread") if change.change == "edited" else change for change in rows.changes]
    return replace(rows, changes=doubted)


def _renamed(table: pd.DataFrame, rows: RowChanges) -> pd.DataFrame:
    names = {before: now for now, before in rows.renamed_analyses.items()}
    return table.assign(analysis=table["analysis"].replace(names))


def _with_old_reference(old: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """A network's effect against another reference is another quantity, and so gets another term."""
    if "against" not in old or "against" not in now:  # A snapshot from before networks.
        return old
    keys = ["analysis", "model"]
    known = now[now["against"] != ""].drop_duplicates(keys).set_index(keys)["against"]
    current = known.reindex(pd.MultiIndex.from_frame(old[keys])).fillna("").to_numpy()
    changed = (old["against"] != "") & (current != "") & (old["against"] != current)
    return old.assign(term=old["term"].mask(changed, old["term"] + " against " + old["against"]))


def versions_table(history: list[Snapshot], name: str, now: Version) -> pd.DataFrame:
    """Each estimate in every snapshot, oldest first, and then as it stands."""
    summaries = {snapshot.name: read_summary(snapshot, name) for snapshot in history} | {"current": now.summary}
    pers = {snapshot.name: read_per(snapshot, name) for snapshot in history} | {"current": now.per}
    settings = {snapshot.name: read_settings(snapshot, name) for snapshot in history} | {"current": now.settings}
    columns = [*shifts.KEYS, "measure", "k", "effect", "lower", "upper"]
    return stack(
        _with_old_reference(summary, now.summary)[columns].assign(
            version=version,
            k=shifts.study_count(summary),
            per=pers[version],
            rating=_ratings(summary, settings[version]),
        )
        for version, summary in summaries.items()
    )


def _ratings(summary: pd.DataFrame, settings: Dataset) -> list[str]:
    """Each estimate's rating of certainty, so that the findings can tell one that is older than its result."""
    ratings = map(settings.rating_of, summary["analysis"].tolist(), summary["term"].tolist())
    return [rating.model_dump_json(exclude_none=True) if rating else "" for rating in ratings]
