"""The rows of a RevMan 5 export that are not studies: titles, totals and subtotals."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from workflow_lib.config.revman_files import REVMAN_5_HEADERS, bare, has_headers
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.core.numerics.groups import Bools, Floats, Ints
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.wording import listed
from workflow_lib.extraction.files.sheet import Sheet, shortened
from workflow_lib.extraction.files.text_column import TextColumn, folded, joined

_ONLY_IN_TOTALS = ("Data Type", "Statistical Method", "Effect Measure", "Analysis Model", "Q", "df")
# RevMan lets the author choose the columns, so an export may lack the numbers that make it a review.
_PARTIAL_EXPORTS = (("Name", "Total 1", "Data Type"), ("Name", "Total 1", "Outcome Number", "Subgroup Number"))
_ADDED_UP = ("Total 1", "Total 2", "Events 1", "Events 2")

REVMAN_TOTALS = Remark(
    "revman_totals",
    Weight.WARNING,
    "RevMan's titles and totals are not studies, and were left out: rows {rows}.",
    check="total_row",
)


def column(sheet: Sheet, header: str) -> TextColumn:
    """The column of that header, or blanks if it was not exported."""
    headers = list(map(bare, sheet.headers))
    if bare(header) in headers:
        return sheet.columns[headers.index(bare(header))]
    return TextColumn.repeating("", len(sheet))


def heading_rows(sheet: Sheet) -> Bools:
    """RevMan writes a heading above the studies of each outcome and subgroup, under the same three numbers.

    The order alone is not trusted, as the rows may have been sorted: a heading has settings or a test, or its counts
    are the sums of the others'. Raises `InputError` where a subtotal can neither be found nor be ruled out.
    """
    comparison, outcome, subgroup = (column(sheet, header) for header in REVMAN_5_HEADERS[:3])
    counts = np.nan_to_num([_values(column(sheet, header)) for header in _ADDED_UP]).T
    marks = _marks(sheet, counts)
    headings = np.logical_or.reduce([_values(outcome) == 0, *marks])
    has_headings = bool(headings.any())
    for name, rows in _rows_by(joined([comparison, outcome], "."), np.flatnonzero(_values(outcome) > 0)).items():
        marked = headings[rows]
        if marked.sum() == 1 and _is_sum(counts[rows])[marked].all():
            continue  # The total is that of all the other rows, so none of them is a subtotal.
        expected = bool(marked.any()) if marks else has_headings
        for number, own in _rows_by(subgroup, rows).items():
            if headings[own].any():
                continue
            sums = _is_sum(counts[own])
            # Where headings were deleted, sizes alone, or one other row, can add up by chance.
            if sums.any() and (expected or (len(own) > 2 and counts[own, 2:].any())):
                headings[own[sums.argmax()]] = True
            elif expected and (not counts[own[0]].any() or (number == "0" and len(own) == 1)):
                headings[own[0]] = True
            elif expected:
                problem = f"no row is the total of {name}.{number}, so its studies cannot be told from it."
                remedy = "Export the data from RevMan again, and use them unedited. To leave a study out, use exclude."
                raise InputError([Fault(f"{sheet.place}, row {sheet.numbers[own[0]]}", problem, remedy)])
    return headings


def _marks(sheet: Sheet, counts: Floats) -> list[Bools]:
    """The filled cells of each column that only totals have, unless someone has filled it in for the studies too."""
    with_data = counts.any(axis=1) if counts.any() else np.ones(len(sheet), dtype=bool)
    filled = [~column(sheet, header).blank for header in _ONLY_IN_TOTALS if has_headers(sheet.headers, [header])]
    return [cells for cells in filled if not cells[with_data].all()]


def _rows_by(keys: TextColumn, rows: Ints) -> dict[str, Ints]:
    grouped = defaultdict(list)
    for row, key in zip(rows, keys.to_numpy()[rows], strict=True):
        grouped[key].append(row)
    return {key: np.array(own) for key, own in grouped.items()}


def _is_sum(counts: Floats) -> Bools:
    """Which rows are the sums of all the others."""
    return (2 * counts == counts.sum(axis=0)).all(axis=1) & counts.any(axis=1)


def without_headings(sheet: Sheet, excluded: Collection[str]) -> Sheet:
    """An export that is read as a plain table. A heading that the config excludes by name stays, as excluded."""
    if not any(has_headers(sheet.headers, headers) for headers in (REVMAN_5_HEADERS, *_PARTIAL_EXPORTS)):
        return sheet
    names = {folded(name.rpartition(" / ")[2]) for name in excluded}
    dropped = heading_rows(sheet) & ~column(sheet, "Name").map(lambda name: folded(name) in names, bool)
    if not dropped.any():
        return sheet
    notice = REVMAN_TOTALS.record(rows=shortened(listed(map(str, sheet.numbers[dropped]))))
    return replace(sheet, notices=[*sheet.notices, notice]).take(~dropped)


def _values(cells: TextColumn) -> Floats:
    return cells.plain[cells.codes]
