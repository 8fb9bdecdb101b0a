"""The account of one update, over all of a review's datasets."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from workflow_lib.core.schemas import arrange
from workflow_lib.core.tables import Tables, combine
from workflow_lib.core.wording import place
from workflow_lib.history.catalogue import Snapshot
from workflow_lib.history.comparison import compare_dataset
from workflow_lib.history.reading import Version, read_table, read_version
from workflow_lib.history.sentences import MOST_SENTENCES, has_changed, sentences

JSON_FORMAT = 1
_INFORMATION = "tables/information_size.csv"
_MODEL = ["dataset", "analysis", "model"]
_BOUNDARIES = {"lower": "its lower boundary crossed", "higher": "its upper boundary crossed"}


@dataclass(frozen=True)
class Account:
    """`tables` holds `changes` and `shifts`, and `crossings` a sentence for each changed sequential conclusion."""

    old: str
    new: str
    tables: Tables
    crossings: list[str]

    @property
    def matters(self) -> bool:
        return bool(self.crossings) or bool(self._table("shifts")["matters"].any())

    @property
    def is_empty(self) -> bool:
        return not self.crossings and not has_changed(self.tables)

    def sentences(self, most: int | None = MOST_SENTENCES) -> list[str]:
        if self.crossings and not has_changed(self.tables):
            return self.crossings
        return [*self.crossings, *sentences(self.tables, most)]

    def as_json(self) -> str:
        content = {"format": JSON_FORMAT, "old": self.old, "new": self.new, "matters": self.matters}
        rows = {name: _records(self._table(name)) for name in ("shifts", "changes")}
        return json.dumps(content | {"sentences": self.sentences(None)} | rows, indent=1, allow_nan=False)

    def _table(self, name: str) -> pd.DataFrame:
        return arrange(name, self.tables.get(name, pd.DataFrame()))


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """JSON has no NaN and no infinity."""
    return [
        {name: None if pd.isna(value) or value in (-math.inf, math.inf) else value for name, value in row.items()}
        for row in table.to_dict("records")
    ]


def account_since(
    old: Snapshot, name: str, datasets: Mapping[str, Version | None], information: pd.DataFrame
) -> Account:
    """From a snapshot to a later version, given that one's name, datasets and table `information_size`."""
    return Account(old.name, name, compare_datasets(_datasets(old), datasets), crossings_since(old, information))


def compare_datasets(old: Mapping[str, Version | None], new: Mapping[str, Version | None]) -> Tables:
    """The tables `changes` and `shifts` of all the datasets that either version has."""
    compared = {name: compare_dataset(old.get(name), new.get(name)) for name in {**new, **old}}
    return combine(
        {table: frame.assign(dataset=name) for table, frame in found.items()} for name, found in compared.items()
    )


def account_between(old: Snapshot, new: Snapshot) -> Account:
    return account_since(old, new.name, _datasets(new), _information(new))


def last_update(history: list[Snapshot], latest: Snapshot) -> Account | None:
    """The last step that changed anything, up to a snapshot. It is worked out anew, so that any release's will do."""
    names = [snapshot.name for snapshot in history]
    steps = reversed(list(pairwise(history[: names.index(latest.name) + 1])))
    accounts = (account_between(old, new) for old, new in steps if _contents(old) != _contents(new))
    return next((account for account in accounts if not account.is_empty), None)


def crossings_since(old: Snapshot, information: pd.DataFrame) -> list[str]:
    return crossings_between(_information(old), information)


def crossings_between(before: pd.DataFrame, information: pd.DataFrame) -> list[str]:
    """A sentence for each sequential analysis that both versions asked for, and whose conclusion differs."""
    if not len(before) or not len(information):
        return []
    both = before.merge(information, on=_MODEL, suffixes=("_old", ""))
    return [
        f"{place(row.dataset, row.analysis)}, model {row.model}: the sequential analysis had "
        f"{_state(row.conclusion_old, row.status_old)}, and now has {_state(row.conclusion, row.status)}."
        for row in both[both["conclusion_old"] != both["conclusion"]].itertuples()
    ]


def _state(conclusion: str, status: str) -> str:
    return _BOUNDARIES.get(conclusion, "no boundary crossed") if status == "ok" else "no result"


def _datasets(snapshot: Snapshot) -> dict[str, Version | None]:
    return {name: read_version(snapshot, name) for name in snapshot.datasets}


def _information(snapshot: Snapshot) -> pd.DataFrame:
    return read_table(snapshot, _INFORMATION) if _INFORMATION in snapshot.manifest["files"] else pd.DataFrame()


def _contents(snapshot: Snapshot) -> tuple[Any, ...]:
    """Its settings, and the hashes of its rows and estimates."""
    files = [*(entry["rows"] for entry in snapshot.datasets.values()), "tables/summary.csv"]
    return snapshot.datasets, [snapshot.manifest["files"].get(file) for file in files]
