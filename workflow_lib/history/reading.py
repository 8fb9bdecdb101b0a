"""One dataset of one version of the review."""

import io
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd
from pyarrow import csv

from workflow_lib.config.load import check
from workflow_lib.config.review import Dataset
from workflow_lib.history.catalogue import MANIFEST, Snapshot

_COLUMNS = "tables/columns.csv"
_TYPES = {"text": "string", "number": "float64", "integer": "int64", "flag": "bool"}


@dataclass(frozen=True)
class Version:
    """Its settings, its validated rows, its `summary` table, and the hash of the code that made it.

    `source` is the hash of its data file, and `rescaled` says whether reported slopes were read per `increment`.
    """

    settings: Dataset
    rows: pd.DataFrame
    summary: pd.DataFrame
    code: str
    source: str = ""
    rescaled: bool = False

    @property
    def per(self) -> str:
        """What its estimates are per, if they are slopes."""
        return _per(self.settings, self.rows.columns, self.rescaled)


def is_rescaled(columns: pd.DataFrame, rows: Collection[str]) -> bool:
    """From the table `columns`, and the names of the rows' columns. Dose tables keep `per`, and rescale later."""
    return "per" in set(columns.get("column", ())) and not _has_doses(rows)


def _has_doses(rows: Collection[str]) -> bool:
    return {"dose", "dose_lower", "reference"} <= set(rows)


def _per(settings: Dataset, rows: Collection[str], rescaled: bool) -> str:
    return settings.per_increment if rescaled or _has_doses(rows) else ""


def read_version(snapshot: Snapshot, name: str) -> Version | None:
    if name not in snapshot.datasets:
        return None
    entry, settings = snapshot.datasets[name], _settings(snapshot, name)
    return Version(
        settings,
        read_table(snapshot, entry["rows"]),
        read_summary(snapshot, name),
        snapshot.manifest["code"],
        snapshot.manifest.get("sources", {}).get(str(settings.data), ""),
        _was_rescaled(snapshot, name),
    )


def read_per(snapshot: Snapshot, name: str) -> str:
    """`Version.per`, without reading the rows."""
    if name not in snapshot.datasets:
        return ""
    return _per(_settings(snapshot, name), _row_columns(snapshot, name), _was_rescaled(snapshot, name))


def read_settings(snapshot: Snapshot, name: str) -> Dataset:
    """The defaults, if the snapshot lacks the dataset."""
    return _settings(snapshot, name) if name in snapshot.datasets else Dataset()


def _settings(snapshot: Snapshot, name: str) -> Dataset:
    return check(Dataset, snapshot.datasets[name]["settings"], f"history/{snapshot.name}/{MANIFEST}")


def _row_columns(snapshot: Snapshot, name: str) -> list[str]:
    return list(snapshot.manifest["columns"][snapshot.datasets[name]["rows"]])


def _was_rescaled(snapshot: Snapshot, name: str) -> bool:
    if _COLUMNS not in snapshot.manifest["files"]:
        return False
    columns = read_table(snapshot, _COLUMNS)
    return is_rescaled(columns[columns["dataset"] == name], _row_columns(snapshot, name))


def read_summary(snapshot: Snapshot, name: str) -> pd.DataFrame:
    summary = read_table(snapshot, "tables/summary.csv")
    return summary[summary["dataset"] == name].reset_index(drop=True)


def read_table(snapshot: Snapshot, file: str) -> pd.DataFrame:
    """A table with the very values and types that were written."""
    types = snapshot.manifest["columns"][file]
    table = csv.read_csv(
        io.BytesIO(snapshot.read(file)),
        parse_options=csv.ParseOptions(newlines_in_values=True),
        convert_options=csv.ConvertOptions(column_types={name: _TYPES[kind] for name, kind in types.items()}),
    ).to_pandas()
    return table.assign(**{name: table[name].str.removeprefix("'") for name, kind in types.items() if kind == "text"})
