import io

import numpy as np
import openpyxl
import pandas as pd

from tests.report.kinds import results_of
from workflow_lib.report import workbook as module
from workflow_lib.report.outcomes import outcomes_of
from workflow_lib.report.summary_table import summary_table
from workflow_lib.report.workbook import workbook


def test_values_come_back_as_they_were():
    text = ["=1+1", "007", "1.10", " a & <b> ", "试验", "bell\a", "_x0041_", "two\nlines"]
    numbers = [1 / 3, 1e-300, -2.5e17, 0, np.nan, 13, 1e-7, 0.1]
    frame = pd.DataFrame({"study": text, "effect": numbers, "k": range(8), "changed": [True, False] * 4})
    content = workbook({"summary": frame})
    back = pd.read_excel(io.BytesIO(content), engine="calamine", dtype={"study": str})
    pd.testing.assert_frame_equal(back, frame, check_exact=True, check_dtype=False)
    sheet = openpyxl.load_workbook(io.BytesIO(content))["summary"]
    assert [cell.data_type for cell in sheet[2]] == ["s", "n", "n", "b"]
    assert (sheet.freeze_panes, sheet.dimensions) == ("B2", "A1:D9")
    assert content == workbook({"summary": frame})


def test_infinities_and_missing_values_keep_their_columns():
    frame = pd.DataFrame(
        {"note": [None, ""], "upper": [np.inf, 2.5], "k": pd.array([None, 3], "Int64"), "last": [1, 2]}
    )
    sheet = openpyxl.load_workbook(io.BytesIO(workbook({"a": frame}))).active
    assert list(sheet.values)[1:] == [(None, "inf", None, 1), (None, 2.5, 3, 2)]


def test_long_tables_continue_and_names_are_made_legal(monkeypatch):
    monkeypatch.setattr(module, "MOST_ROWS", 4)
    monkeypatch.setattr(module, "ROWS_AT_ONCE", 3)
    empty = {name: pd.DataFrame() for name in ("a/b", "x" * 40, "x" * 41, "history")}
    book = openpyxl.load_workbook(io.BytesIO(workbook(empty | {"summary": pd.DataFrame({"k": range(6)})})))
    assert book.sheetnames == ["summary", "summary (2)", "a_b", "x" * 31, "x" * 25 + " (2)", "history (2)"]
    assert [row[0] for sheet in book.worksheets[:2] for row in sheet.values] == ["k", 0, 1, 2, 3, "k", 4, 5]


def test_numbers_are_shown_to_sensible_digits_and_stored_whole():
    numbers = [13, 1 / 3, -0.00123456, 3e-9, 123.456, 12345.678]
    sheet = openpyxl.load_workbook(io.BytesIO(workbook({"a": pd.DataFrame({"x": numbers})}))).active
    assert [cell.number_format for cell in sheet["A"][1:]] == ["General", "0.000", "0.00000", "0.00E+00", "0.0", "0"]
    assert [cell.value for cell in sheet["A"][1:]] == numbers


def test_it_opens_on_the_summary_and_programs_still_get_their_sheets():
    rating = {"start": "high", "imprecision": {"down": 1, "reason": "Few events"}}
    results = results_of("binary", title="=1+1", certainty=rating)
    content = workbook(results.tables, summary_table(outcomes_of(results)))
    book = openpyxl.load_workbook(io.BytesIO(content))
    title, *_, certainty, _, footnotes = book.active[2]
    assert (book.active.title, title.value, title.data_type) == ("Summary of findings", "=1+1", "s")
    assert certainty.value.startswith("Moderate [a]")
    assert footnotes.value == "[a] Downgraded one level for imprecision: Few events."
    assert ("summary", "i2", "I², in percent") in list(book["Guide"].values)
    first = book.worksheets[0]
    hidden = {cell.value for cell in first[1] if first.column_dimensions[cell.column_letter].hidden}
    assert "efficacy" in hidden and hidden.isdisjoint({"title", "effect", "certainty"})
    for sheet, name in ((0, "findings"), ("summary", "summary")):
        read = pd.read_excel(io.BytesIO(content), sheet, engine="calamine")
        assert list(read) == list(results.table(name)) and read["effect"][0] == results.table(name)["effect"][0]
