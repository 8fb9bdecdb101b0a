"""Word tables that fit their page, and repeat their headings on the next."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from docx.shared import Pt

from workflow_lib.figures.text import text_width
from workflow_lib.manuscript.content import Band, Cell, Table, cells
from workflow_lib.manuscript.word import styles
from workflow_lib.manuscript.word.text import add_paragraph, add_text, element, plain, set_style

# In points. A text that is narrower than the first stays on one line if there is room, as an interval should;
# a longer one asks for at least the second, and at most the third.
_KEPT_WHOLE, _NARROWEST_FOR_PROSE, _WIDEST = 135.0, 100.0, 300.0
# A table with no more rows than this is kept on one page, and a longer one starts a page of its own.
MOST_ROWS_UNBROKEN = 12
# Where a line may break: at a space, but not that of "< 0.001".
_BREAKS = re.compile(r"(?<![<>]) ")


def add_table(document: Any, table: Table, width: float) -> None:
    """`width` is in points."""
    widths = column_widths(table, width)
    grid = document.add_table(0, len(widths), styles.TABLE)
    grid.autofit = False
    for column, own in zip(grid.columns, widths, strict=True):
        column.width = Pt(own)
    _add_row(grid, cells(table.headings), styles.TABLE_HEADING)._tr.trPr.append(element("tblHeader"))
    for at, row in enumerate(table.rows, start=1):
        if isinstance(row, Band):
            _add_band(grid, row.text)
            continue
        added = _add_row(grid, row, styles.TABLE_TEXT)
        has_notes, is_last = bool(table.notes or table.footnotes), at == len(table.rows)
        stays_with_next = has_notes if is_last else len(table.rows) <= MOST_ROWS_UNBROKEN
        if stays_with_next:
            for cell in added.cells:
                cell.paragraphs[0].paragraph_format.keep_with_next = True
    _add_notes(document, table)


def column_widths(table: Table, width: float) -> list[float]:
    """Each column gets room for its longest word, then for its short texts whole, then for its long ones."""
    body = [row for row in table.rows if not isinstance(row, Band)]
    needs = np.array([_needs(heading, [row[at] for row in body]) for at, heading in enumerate(table.headings)]).T
    granted = np.zeros(len(table.headings))
    for wanted in needs:
        if wanted.sum() > width:
            more = wanted - granted
            return list(granted + more * (width - granted.sum()) / more.sum())
        granted = wanted
    return list(granted * width / granted.sum())


def _needs(heading: str, column: Sequence[Cell]) -> np.ndarray:
    """The three widths of `column_widths`. They are measured in the figures' typeface, which is the wider."""
    lines = {line for cell in column for line in cell.lines}
    lines |= {cell.lines[0] + ",".join(cell.marks) for cell in column if cell.lines}
    words = {word for line in (heading, *lines) for word in _BREAKS.split(line)}
    of_words = min(max((text_width(word, styles.TABLE_SIZE, bold=True) for word in words), default=0), _KEPT_WHOLE)
    widths = [text_width(plain(line), styles.TABLE_SIZE) for line in lines]
    of_short = max((width if width <= _KEPT_WHOLE else _NARROWEST_FOR_PROSE for width in widths), default=0)
    of_all = max([*widths, text_width(heading, styles.TABLE_SIZE, bold=True)])
    needs = np.maximum(of_words, [0, of_short, min(of_all, _WIDEST)])
    return needs + 2 * styles.CELL_PADDING + 1


def _new_row(grid: Any) -> Any:
    row = grid.add_row()
    row._tr.get_or_add_trPr().append(element("cantSplit"))
    return row


def _add_row(grid: Any, contents: Sequence[Cell], style: str) -> Any:
    row = _new_row(grid)
    for cell, content in zip(row.cells, contents, strict=True):
        _fill(cell, content, style)
    return row


def _add_band(grid: Any, text: str) -> None:
    row = _new_row(grid)
    first, *others = row.cells
    first.width = sum(cell.width for cell in row.cells)
    for cell in others:
        row._tr.remove(cell._tc)
    first._tc.grid_span = 1 + len(others)
    _fill(first, Cell((text,)), styles.TABLE_HEADING)


def _fill(cell: Any, content: Cell, style: str) -> None:
    first, *others = content.lines or ("",)
    paragraph, emphasis = cell.paragraphs[0], styles.STRONG if content.bold else ""
    set_style(paragraph, style)
    add_text(paragraph, first, emphasis)
    add_text(paragraph, ",".join(content.marks), styles.MARK)
    for line in others:
        add_text(add_paragraph(cell, style), line, emphasis)


def _add_notes(document: Any, table: Table) -> None:
    for note in table.notes:
        add_text(add_paragraph(document, styles.TABLE_NOTE), note)
    for letter, footnote in table.footnotes.items():
        paragraph = add_paragraph(document, styles.TABLE_NOTE)
        add_text(paragraph, letter, styles.MARK)
        add_text(paragraph, f" {footnote}")
