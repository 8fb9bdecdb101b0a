"""Tables in a job's folder, as Parquet."""

import io
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from workflow_lib.core.schemas import TABLES
from workflow_lib.core.tables import Tables
from workflow_lib.pipeline.folder import listing, rewrite

# Arrow reads and writes without the interpreter's lock. A few large tables hold most rows, so more would gain little.
THREADS = 2


def parquet(frame: pd.DataFrame) -> bytes:
    categories = {name: str for name, kind in frame.dtypes.items() if isinstance(kind, pd.CategoricalDtype)}
    plain = frame.astype(categories) if categories else frame
    table, buffer = pa.Table.from_pandas(plain, preserve_index=False, nthreads=1), io.BytesIO()
    repetitive = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    pq.write_table(table, buffer, use_dictionary=repetitive, write_statistics=False)
    return buffer.getvalue()


def write_tables(folder: Path, tables: Tables, other_files: dict[str, bytes] | None = None) -> None:
    with rewrite(folder) as draft, ThreadPoolExecutor(THREADS) as threads:
        for name, content in zip(tables, threads.map(parquet, tables.values()), strict=True):
            draft.add(f"{name}.parquet", content)
        for name, content in (other_files or {}).items():
            draft.add(name, content)


def table_names(folder: Path) -> list[str]:
    """The tables that the job wrote, less its private ones, whose names start with an underscore."""
    return [name.removesuffix(".parquet") for name in listing(folder) if name.endswith(".parquet") and name[0] != "_"]


def read_file(path: Path, analyses: list[str] | None = None) -> pd.DataFrame:
    """A table, or only its rows for some analyses."""
    with pq.ParquetFile(path) as file:
        if analyses is None or not file.metadata.num_rows or "analysis" not in file.schema_arrow.names:
            return file.read(use_threads=False).to_pandas(use_threads=False)
        import pyarrow.compute as pc

        wanted = pa.array(analyses, pa.large_string())
        kept = [batch.filter(pc.is_in(batch["analysis"], wanted)) for batch in file.iter_batches(use_threads=False)]
        return pa.Table.from_batches(kept, file.schema_arrow).to_pandas(use_threads=False)


def read_table(folder: Path, name: str, analyses: list[str] | None = None) -> pd.DataFrame:
    return read_file(folder / f"{name}.parquet", analyses)


def read_tables(folder: Path, analyses: list[str] | None = None, without: str = "") -> Tables:
    names = [name for name in table_names(folder) if name != without]
    with ThreadPoolExecutor(THREADS) as threads:
        return dict(zip(names, threads.map(lambda name: read_table(folder, name, analyses), names), strict=True))


def read_output_tables(folder: Path, names: Iterable[str] = TABLES) -> Tables:
    """Of these tables, those that were written to results/tables."""
    written = table_names(folder)
    return {name: read_table(folder, name) for name in names if name in written}


def read_output_table(folder: Path, name: str) -> pd.DataFrame:
    """One of them, which is empty if it was not written."""
    return read_output_tables(folder, [name]).get(name, pd.DataFrame())
