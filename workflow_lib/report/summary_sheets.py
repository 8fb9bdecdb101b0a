"""The workbook's two sheets for people: the summary of findings, and a guide to the others."""

import math
from collections.abc import Mapping, Sequence

import xlsxwriter

from workflow_lib.core.schemas import TABLES
from workflow_lib.report.summary_table import Cell, SummaryTable

SUMMARY, GUIDE = "Summary of findings", "Guide"
# In characters: a column is as wide as its text up to the first, and then wraps. Excel's rows end at 409 points.
WIDEST, POINTS_A_LINE, TALLEST = 32, 14, 409
HEADING = {"bold": True, "bottom": 1, "bg_color": "#E8EEF5"}


def add_summary(book: xlsxwriter.Workbook, table: SummaryTable) -> None:
    """Each row has its own footnotes beside it, so that they go with it when the sheet is sorted or filtered."""
    rows = [[*map(_text, cells), _footnotes(cells, table.footnotes)] for cells in table.rows]
    sheet = _add_sheet(book, SUMMARY, [*table.headings, "Footnotes"], rows, table.notes)
    sheet.activate()


def _text(cell: Cell) -> str:
    first, *rest = cell.lines or ("",)
    return "\n".join([f"{first} [{', '.join(cell.marks)}]" if cell.marks else first, *rest])


def _footnotes(cells: Sequence[Cell], footnotes: Mapping[str, str]) -> str:
    return "\n".join(f"[{mark}] {footnotes[mark]}" for cell in cells for mark in cell.marks)


def add_guide(book: xlsxwriter.Workbook, columns: Mapping[str, Sequence[str]]) -> None:
    """What each table and each of its `columns` holds."""
    rows = []
    for name in columns:
        if name not in TABLES:
            continue
        table = TABLES[name]
        rows.append([name, "", f"{table.about} Each row is {table.row}."])
        rows += [[name, key, table.columns[key].meaning] for key in columns[name] if key in table.columns]
    plain = [[text.replace("`", "") for text in row] for row in rows]
    _add_sheet(book, GUIDE, ["Sheet", "Column", "Meaning"], plain, [])


def _add_sheet(
    book: xlsxwriter.Workbook, name: str, headings: list[str], rows: list[list[str]], notes: list[str]
) -> xlsxwriter.worksheet.Worksheet:
    """The last column, which is prose, may be twice as wide as the others."""
    sheet = book.add_worksheet(name)
    head = book.add_format(HEADING | {"text_wrap": True, "valign": "bottom"})
    body = book.add_format({"text_wrap": True, "valign": "top", "bottom": 1, "bottom_color": "#D5DAE0"})
    limits = [*[WIDEST] * (len(headings) - 1), 2 * WIDEST]
    columns = zip(limits, headings, *rows, strict=True)
    widths = [min(most, _longest_line([*heading.split(), *texts]) + 4) for most, heading, *texts in columns]
    for at, width in enumerate(widths):
        sheet.set_column(at, at, width)
    for number, row in enumerate([headings, *rows]):
        sheet.set_row(number, min(TALLEST, POINTS_A_LINE * max(map(_lines, row, widths)) + 2))
        for at, text in enumerate(row):
            sheet.write_string(number, at, text, body if number else head)
    for number, note in enumerate(notes, start=len(rows) + 2):
        sheet.write_string(number, 0, note)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(rows), len(headings) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    return sheet


def _longest_line(texts: Sequence[str]) -> int:
    return max(map(len, "\n".join(texts).split("\n")))


def _lines(text: str, width: int) -> int:
    """A little more than it needs, since a line breaks only between words."""
    return sum(max(1, math.ceil(len(line) / (width - 3))) for line in text.split("\n"))
