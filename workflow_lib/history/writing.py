"""Record a version of the review in history/NAME, whole or not at all."""

import csv
import json
import os
import shutil
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from workflow_lib.core.faults import Fault, InputError
from workflow_lib.core.file_names import file_names
from workflow_lib.core.tables import Tables
from workflow_lib.core.windows import move
from workflow_lib.history.catalogue import FORMAT, MANIFEST, content_hash, snapshots
from workflow_lib.history.reading import Version

_UNFINISHED = ".unfinished"


def check_name(directory: Path, name: str) -> None:
    if name.lower() == "current" or file_names([name])[name] != name:
        remedy = "Use up to 60 letters, digits, dots, hyphens and underscores, such as 2026-update; `current` is taken."
        raise InputError([Fault(f"history/{name}", "a snapshot cannot have this name.", remedy)])
    if any(path.name.lower() == name.lower() for path in (directory / "history").glob("*")):
        raise InputError(
            [Fault(f"history/{name}", "it exists, and a snapshot is never overwritten.", "Choose another name.")]
        )


def write_snapshot(
    directory: Path, name: str, config: bytes, datasets: Mapping[str, Version], tables: Tables, about: Mapping[str, Any]
) -> Path:
    """`about` adds facts to the manifest. The caller holds the review's lock."""
    check_name(directory, name)
    places = {dataset: f"data/{place}.csv" for dataset, place in file_names(datasets).items()}
    frames = {places[dataset]: version.rows for dataset, version in datasets.items()}
    # Not results/, which most reviews tell git to ignore at any depth.
    frames |= {f"tables/{table}.csv": frame for table, frame in tables.items()}
    files = {"config.yaml": config} | {file: _exact_csv(frame) for file, frame in frames.items()}
    manifest = {
        "format": FORMAT,
        "sequence": 1 + max((snapshot.manifest["sequence"] for snapshot in snapshots(directory)), default=0),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **about,
        "datasets": {
            dataset: {"rows": places[dataset], "settings": version.settings.model_dump(mode="json", exclude_unset=True)}
            for dataset, version in datasets.items()
        },
        "files": {file: content_hash(content) for file, content in files.items()},
        "columns": {
            file: {column: _type(values) for column, values in frame.items()} for file, frame in frames.items()
        },
    }
    files[".gitattributes"] = b"* -text\n"
    files[MANIFEST] = (json.dumps(manifest, indent=1, ensure_ascii=False) + "\n").encode()

    draft, folder = directory / "history" / _UNFINISHED, directory / "history" / name
    shutil.rmtree(draft, ignore_errors=True)
    try:
        for file, content in files.items():
            _write_through(draft / file, content)
        move(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return folder


def _write_through(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _type(values: pd.Series) -> str:
    kinds = {"b": "flag", "i": "integer", "u": "integer", "f": "number"}
    kind = kinds.get(values.dtype.kind, "text")
    return "number" if kind == "integer" and values.isna().any() else kind


def _exact_csv(frame: pd.DataFrame) -> bytes:
    """Numbers in full. Text that a spreadsheet would run, or that starts with an apostrophe, gains an apostrophe."""
    texts = [column for column, values in frame.items() if _type(values) == "text"]
    guarded = {column: frame[column].astype(str).str.replace(r"^([=+\-@'])", r"'\1", regex=True) for column in texts}
    blank = {column: values.where(frame[column].notna(), "") for column, values in guarded.items()}
    return frame.assign(**blank).to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).encode()
