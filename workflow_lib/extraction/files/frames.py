"""Tables whose columns already have names and types: data frames, Stata, SPSS and Parquet."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workflow_lib.core.faults import Fault, InputError
from workflow_lib.extraction.files import limits
from workflow_lib.extraction.files.limits import check_shape
from workflow_lib.extraction.files.sheet import Sheet
from workflow_lib.extraction.files.text_column import TextColumn, tidy
from workflow_lib.extraction.parsing.numbers import is_unreported

_DEFAULT_NAME = re.compile("VAR[0-9]{5}")


def sheet_of(frame: pd.DataFrame, shown: str) -> Sheet:
    """Rows are numbered as in a spreadsheet, the header being row 1. A named or text index is a column."""
    check_shape(len(frame), len(frame.columns), shown)
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.inferred_type == "string" and frame.index.name is None:
        frame = frame.reset_index(names="", allow_duplicates=True)
    headers = [tidy(" ".join(map(str, name)) if isinstance(name, tuple) else str(name)) for name in frame.columns]
    return Sheet(shown, headers, [_cells(values) for _, values in frame.items()], np.arange(len(frame)) + 2)


def _cells(values: pd.Series) -> TextColumn:
    if values.dtype.kind in "iuf" and values.dtype != np.float16:
        numbers = pa.chunked_array([pa.array(values, from_pandas=True)]).combine_chunks()
        return TextColumn.of(pc.cast(numbers, pa.string()), stored=True)
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:
        codes, distinct = pd.factorize(values.map(str))
    texts = [f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value) for value in distinct]
    stored = np.array([not isinstance(value, str) for value in distinct] + [False])
    return TextColumn.of([tidy(text) for text in (*texts, "")], stored).take(codes)


def read_parquet(path: Path, shown: str) -> Sheet:
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as file:
            table = pq.ParquetFile(file)
            check_shape(table.metadata.num_rows, table.metadata.num_columns, shown)
            frame = table.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError([Fault(shown, f"it cannot be read as Parquet ({error}).", "Export it again.")]) from None
    return sheet_of(frame, shown)


def read_stata(path: Path, shown: str) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_stata(path, convert_categoricals=False)
            labelled = _labelled(path, frame)
    except Exception as error:  # The parser meets a damaged file with errors of many kinds.
        raise InputError([Fault(shown, f"it cannot be read as Stata data ({error}).", "Save it again.")]) from None
    for name, values in labelled.select_dtypes("category").items():
        pairs = zip(frame[name], values, strict=True)
        frame[name] = with_labels(frame[name], {code: label for code, label in pairs if isinstance(label, str)})
    return sheet_of(frame, shown)


def _labelled(path: Path, unlabelled: pd.DataFrame) -> pd.DataFrame:
    try:
        return pd.read_stata(path)
    except ValueError:  # Two codes share a label.
        return unlabelled


def read_spss(path: Path, encoding: str | None, shown: str) -> Sheet:
    """The values that the file declares missing are blank. A variable that was never named is headed by its label."""
    import pyreadstat

    def read(**options: Any) -> tuple[Any, Any]:
        with path.open("rb") as file:
            try:
                return pyreadstat.read_sav(file, encoding=encoding, **options)
            except Exception as error:  # As for Stata.
                remedy = "Save it again without a password. If its text is not Unicode, set encoding."
                raise InputError([Fault(shown, f"it cannot be read as SPSS data ({error}).", remedy)]) from None

    _, declared = read(metadataonly=True)
    check_shape(declared.number_rows or 0, declared.number_columns, shown)
    # A file need not declare its number of rows. One row past the limit is enough to refuse it.
    most_rows = min(limits.MAX_ROWS, limits.MAX_CELLS // max(declared.number_columns, 1))
    frame, described = read(row_limit=most_rows + 1)
    for name, labels in described.variable_value_labels.items():
        frame[name] = with_labels(frame[name], labels)
    labels = described.column_names_to_labels
    frame.columns = [(labels.get(name) if _DEFAULT_NAME.fullmatch(name) else None) or name for name in frame.columns]
    return sheet_of(frame, shown)


def with_labels(codes: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """Labels stand for their codes if every value has one.

    Otherwise the column holds quantities, and only a label such as 99 = "not reported" is used.
    """
    if not codes.dropna().isin(list(labels)).all():
        labels = {code: label for code, label in labels.items() if is_unreported(label)}
    labelled = codes.isin(list(labels))
    return codes.astype(object).mask(labelled, codes.map(labels)) if labelled.any() else codes
