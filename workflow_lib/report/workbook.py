"""Every table as a sheet of one Excel workbook, under the names that programs know, and with every digit stored.

XlsxWriter makes the workbook and its headers. The rows are then spliced in from whole columns at a time, which is
about ten times quicker than writing each cell.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from itertools import takewhile
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.utility import xl_rowcol_to_cell

from workflow_lib.core.tables import Tables
from workflow_lib.report.summary_sheets import GUIDE, HEADING, SUMMARY, add_guide, add_summary
from workflow_lib.report.summary_table import SummaryTable

# Excel's limits: the rows under a header, and the characters in a cell and in a sheet's name.
MOST_ROWS, LONGEST_TEXT, LONGEST_NAME = 1_048_575, 32_767, 31
ROWS_AT_ONCE = 20_000
FIRST = ("findings", "summary", "effects", "studies", "tests", "subgroups")
# The columns that say whose row it is. Those that open a sheet stay in view.
KEYS = ("dataset", "analysis", "study", "model")
# How a fraction is shown, by the size that it stays below: three significant digits or a few more.
SHOWN_BELOW = {1e-4: "0.00E+00", 1e-2: "0.00000", 10: "0.000", 1000: "0.0", np.inf: "0"}

_UNDATED = (2000, 1, 1, 0, 0, 0)
# Characters that XML cannot hold, and text that already looks like Excel's escape for them.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def workbook(tables: Tables, summary: SummaryTable | None = None) -> bytes:
    """Text stays text, even if it looks like a formula. A table too long for one sheet continues on the next.

    With a `summary` the workbook opens on that. It is the second sheet, since a program that names none gets the first.
    """
    sheets, empty = dict(_sheets(tables)), io.BytesIO()
    with xlsxwriter.Workbook(empty, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(*_UNDATED)})
        formats = [book.add_format({"num_format": code}) for code in SHOWN_BELOW.values()]
        for title, frame in sheets.items():
            _add_headers(book, title, frame, formats)
            if summary and len(book.worksheets()) == 1:
                add_summary(book, summary)
                add_guide(book, {name: list(frame) for name, frame in sheets.items()})
    titles = [sheet.name for sheet in book.worksheets()]
    bodies = {f"xl/worksheets/sheet{titles.index(title) + 1}.xml": frame for title, frame in sheets.items()}
    starts = pa.array(["<c><v>", *(f'<c s="{style.xf_index}"><v>' for style in formats)])
    file = io.BytesIO()
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name in bodies and bodies[name].size:
                content = _with_rows(content, bodies[name], starts)
            target.writestr(zipfile.ZipInfo(name, _UNDATED), content, zipfile.ZIP_DEFLATED, compresslevel=2)
    return file.getvalue()


def _sheets(tables: Tables) -> Iterator[tuple[str, pd.DataFrame]]:
    taken = {"history", SUMMARY.casefold(), GUIDE.casefold()}  # Excel reserves the first.
    for name in dict.fromkeys([*(name for name in FIRST if name in tables), *tables]):
        stem, frame = re.sub(r"[\[\]:*?/\\']", "_", name) or "table", tables[name]
        for start in range(0, max(len(frame), 1), MOST_ROWS):
            title, number = stem[:LONGEST_NAME], 1
            while title.casefold() in taken:
                number += 1
                title = f"{stem[: LONGEST_NAME - 6]} ({number})"
            taken.add(title.casefold())
            yield title, frame.iloc[start : start + MOST_ROWS]


def _add_headers(book: xlsxwriter.Workbook, title: str, frame: pd.DataFrame, formats: list[Format]) -> None:
    sheet, heading = book.add_worksheet(title), book.add_format(HEADING)
    sheet.freeze_panes(1, len(list(takewhile(KEYS.__contains__, frame))))
    for at, (column, values) in enumerate(frame.head(200).items()):
        longest = max((len(value) for value in values.tolist() if isinstance(value, str)), default=9)
        widest = 30 if column in KEYS else 60
        width = min(widest, max(longest + 2, len(str(column)) + 4))
        sheet.set_column(at, at, width, None, {"hidden": title == FIRST[0] and _is_blank(frame[column])})
        sheet.write_string(0, at, str(column), heading)
    if frame.size:
        sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)
    # XlsxWriter stores only the formats that it sees in use, so each is given an empty column beyond the table.
    for at, style in enumerate(formats, start=frame.shape[1] + 1):
        sheet.set_column(at, at, None, style)


def _is_blank(values: pd.Series) -> bool:
    """The findings have columns for every kind of analysis. Those that a review does not use would bury the rest."""
    return bool((values.isna() | (values == "")).all())


def _with_rows(sheet: bytes, frame: pd.DataFrame, starts: pa.Array) -> bytes:
    extent = f'<dimension ref="A1:{xl_rowcol_to_cell(len(frame), frame.shape[1] - 1)}"/>'
    head, end, tail = re.sub(rb"<dimension [^>]*>", extent.encode(), sheet, count=1).partition(b"</sheetData>")
    parts = [head]
    for start in range(0, len(frame), ROWS_AT_ONCE):
        chunk = frame.iloc[start : start + ROWS_AT_ONCE]
        numbers = pa.array(np.arange(start + 2, start + 2 + len(chunk))).cast(pa.string())
        cells = [_cells(values, starts) for _, values in chunk.items()]
        parts += pc.binary_join_element_wise('<row r="', numbers, '">', *cells, "</row>", "").cast("binary").to_pylist()
    return b"".join([*parts, end, tail])


def _cells(values: pd.Series, starts: pa.Array) -> pa.Array:
    """`starts` are the opening tags of a whole number, and of a fraction of each size in `SHOWN_BELOW`."""
    if values.dtype.kind in "fi" and not np.isinf(numbers := values.to_numpy(float, na_value=np.nan)).any():
        digits = pa.array(numbers, from_pandas=True).cast(pa.string())
        sizes = np.searchsorted(list(SHOWN_BELOW)[:-1], np.abs(numbers), side="right")
        opening = starts.take(np.where(numbers == np.round(numbers), 0, sizes + 1))
        return pc.binary_join_element_wise(opening, digits, "</v></c>", "").fill_null("<c/>")
    codes, distinct = pd.factorize(values)
    return pa.array([*map(_cell, distinct.tolist()), "<c/>"]).take(np.where(codes < 0, len(distinct), codes))


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return f'<c t="b"><v>{value:d}</v></c>'
    if isinstance(value, int | float) and np.isfinite(value):
        return f"<c><v>{value!r}</v></c>"
    text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(str(value)[:LONGEST_TEXT]))
    return f'<c t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>' if text else "<c/>"
