"""Write the output tables piece by piece, as Parquet and as CSV."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from workflow_lib.core.schemas import ALWAYS_WRITTEN, COLUMNS
from workflow_lib.core.tables import Tables
from workflow_lib.pipeline.csv_text import write_header, write_rows
from workflow_lib.pipeline.folder import Draft
from workflow_lib.pipeline.store import THREADS

_TYPES = {"number": pa.float64(), "whole": pa.int64(), "text": pa.large_string(), "flag": pa.bool_()}


def write_pieces(draft: Draft, pieces: Iterable[Tables]) -> set[str]:
    """Each piece's tables are arranged already, and go beneath those of the piece before.

    Threads write a piece while the next is gathered. A table without rows gets files only if it is always written.
    Returns the names of those that got files.
    """
    draft.adopt(f"{name}.{form}" for name in COLUMNS for form in ("csv", "parquet"))
    with ExitStack() as closing, ThreadPoolExecutor(THREADS) as threads:
        files = {name: _open(draft, name, closing) for name in ALWAYS_WRITTEN}
        writing: Iterable[None] = ()
        for piece in pieces:
            filled = sorted((name for name in piece if len(piece[name])), key=lambda name: -piece[name].size)
            files |= {name: _open(draft, name, closing) for name in filled if name not in files}
            _wait_for(writing)
            tables = (_typed(name, piece[name]) for name in filled)
            writing = threads.map(_append, [files[name] for name in filled], tables)
        _wait_for(writing)
    return set(files)


def _wait_for(writing: Iterable[None]) -> None:
    """Raises what a thread raised, as when the disk is full."""
    list(writing)


def _append(files: tuple[pq.ParquetWriter, BinaryIO], table: pa.Table) -> None:
    parquet, csv = files
    parquet.write_table(table)
    write_rows(table, csv)


def _open(draft: Draft, name: str, closing: ExitStack) -> tuple[pq.ParquetWriter, BinaryIO]:
    columns = COLUMNS[name]
    schema = pa.schema({column: _TYPES[kind] for column, kind in columns.items()})
    texts = [column for column, kind in columns.items() if kind == "text"]
    parquet = closing.enter_context(pq.ParquetWriter(draft.path(f"{name}.parquet"), schema, use_dictionary=texts))
    csv = closing.enter_context(draft.path(f"{name}.csv").open("wb"))
    write_header(list(columns), csv)
    return parquet, csv


def _typed(name: str, frame: pd.DataFrame) -> pa.Table:
    columns = {}
    for column, kind in COLUMNS[name].items():
        values = pa.array(frame[column].values, from_pandas=True)
        columns[column] = values if values.type == _TYPES[kind] else values.cast(_TYPES[kind])
    return pa.table(columns)
