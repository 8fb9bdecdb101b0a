"""The rows that `select` keeps: by their values, by comparisons, and by negation."""

import operator
import re

import numpy as np

from workflow_lib.config.reading import ReadingSettings
from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.extraction.files.sheet import Sheet, shortened
from workflow_lib.extraction.files.text_column import TextColumn
from workflow_lib.extraction.parsing import numbers
from workflow_lib.extraction.parsing.numbers import Ambiguous, Notation, Unreadable
from workflow_lib.extraction.problems import Problems, rows_named
from workflow_lib.extraction.reading.labels import same_value
from workflow_lib.extraction.reading.unreported import unreported_texts

_SIGNS = {">=": operator.ge, "≥": operator.ge, "<=": operator.le, "≤": operator.le}
_SIGNS |= {">": operator.gt, "<": operator.lt, "=": operator.eq, "==": operator.eq}
_COMPARISON = re.compile(r"(>=|<=|==|[≥≤<>=]) *(.+)")
_NEGATION = re.compile(r"(?i)(?:not +|(?:!=|<>|≠) *)(.+)")
_BLANK = "blank"
# More values than this are no help in a message.
_MOST_SUGGESTED = 200

NOT_COMPARED = Remark(
    "not_compared",
    Weight.WARNING,
    "select compares {column}, which is not reported on {rows}; what has no value there is left out.",
    check="unreported",
)


def selected(sheet: Sheet, settings: ReadingSettings) -> tuple[Bools, list[tuple[str, ...]]]:
    """The rows that meet the conditions of every column, and a notice of those that lack a number to compare."""
    faults = [sheet.lacks(header, "select") for header in settings.select if sheet.find(header) is None]
    columns = [
        _Conditions(sheet, header, sheet.columns[index], settings)
        for header in settings.select
        if (index := sheet.find(header)) is not None
    ]
    faults += [fault for conditions in columns for fault in conditions.faults]
    if faults:
        raise InputError(faults)
    everything = np.ones(len(sheet), dtype=bool)
    possible = np.logical_and.reduce([everything, *(own.met | own.undecided for own in columns)])
    problems = Problems.before_naming(sheet, possible)
    for conditions in columns:
        conditions.report(problems)
    keep = np.logical_and.reduce([everything, *(own.met for own in columns)])
    if not problems.faults and not keep.any():
        problems.table_fault("no row meets every condition of select.", "Loosen one of them.")
    problems.raise_faults()
    return keep, problems.remarks


class _Conditions:
    """One column's conditions: a row has a listed value or passes every comparison, and has no negated value.

    A condition that some cell holds as its text, such as the category `<5`, is a value and nothing else.
    """

    def __init__(self, sheet: Sheet, header: str, cells: TextColumn, settings: ReadingSettings) -> None:
        self.header, self.cells, self.texts = header, cells, cells.texts.to_pylist()
        self.faults: list[Fault] = []
        self.errors: dict[int, Unreadable] = {}
        listed, negated, comparisons = [], [], []
        for value in settings.select[header]:
            negation = _NEGATION.fullmatch(value.strip())
            if (holders := self._holding(value)).any():
                listed.append(holders)
            elif negation and ((holders := self._holding(negation[1])).any() or negation[1].lower() == _BLANK):
                negated.append(holders if holders.any() else self._holding(""))
            elif not negation and (comparison := _comparison(value, settings)):
                comparisons.append(comparison)
            else:
                self.faults.append(self._unknown(sheet.place, negation[1] if negation else value))
        none = np.zeros(len(self.texts), dtype=bool)
        met = np.logical_or.reduce([none, *listed]) if listed or comparisons else ~none
        undecided = none
        if comparisons:
            values = self._numbers(settings, sheet.separator)
            undecided = np.isnan(values) & ~met
            met = met | np.logical_and.reduce([_SIGNS[sign](values, bound) for sign, bound in comparisons])
        allowed = ~np.logical_or.reduce([none, *negated])
        self.met: Bools = (met & allowed)[cells.codes]
        self.undecided: Bools = (undecided & allowed)[cells.codes]

    def _holding(self, value: str) -> Bools:
        return np.array([same_value(text, value) for text in self.texts], dtype=bool)

    def _unknown(self, place: str, value: str) -> Fault:
        problem = f'select asks for "{value}" in the column {self.header}, and no row has that.'
        if _COMPARISON.fullmatch(value.strip()):
            return Fault(
                place, problem, 'A comparison has one sign and one number; for a range, write [">= 1", "< 5"].'
            )
        return Fault(place, problem, suggest(value, filter(None, self.texts[:_MOST_SUGGESTED])))

    def _numbers(self, settings: ReadingSettings, separator: str) -> Floats:
        """The value of each distinct text. Those that cannot be read go to `errors`."""
        cells, signs = self.cells, self.cells.decimal_signs
        notation = Notation(settings.decimal_mark, signs - {"groups"}, "groups" in signs, separator)
        known = ~unreported_texts(cells, settings, among_numbers=True)
        values = np.where(known, cells.plain, np.nan)
        doubtful = np.isnan(values) | (cells.distinct_matches(numbers.TWO_READINGS) & ~cells.stored)
        for code in np.flatnonzero(known & doubtful).tolist():
            try:
                values[code] = numbers.number(_bare(self.texts[code]), "size", notation)
            except Unreadable as error:
                values[code], self.errors[code] = np.nan, error
        return values

    def report(self, problems: Problems) -> None:
        cells = self.cells
        unreadable = np.isin(cells.codes, list(self.errors))
        ambiguous = np.isin(cells.codes, [code for code, error in self.errors.items() if isinstance(error, Ambiguous)])

        def problem(row: int) -> str:
            why = self.errors[int(cells.codes[row])].problem
            return f'select compares {self.header}, and it is "{shortened(cells[row])}", which {why}.'

        remedy = "Give a number; or list such text under unreported; or negate it in select, with not before it."
        problems.fault(self.undecided & unreadable & ~ambiguous, problem, remedy)
        problems.fault(self.undecided & ambiguous, problem, lambda row: self.errors[int(cells.codes[row])].remedy)
        if (lacking := self.undecided & ~unreadable & problems.checked).any():
            problems.notice(NOT_COMPARED, column=self.header, rows=rows_named(problems.numbers[lacking]))


def _comparison(value: str, settings: ReadingSettings) -> tuple[str, float] | None:
    if not (found := _COMPARISON.fullmatch(value.strip())):
        return None
    try:
        return found[1], numbers.number(_bare(found[2]), "amount", Notation(settings.decimal_mark or "."))
    except Unreadable:
        return None


def _bare(text: str) -> str:
    return numbers.simplified(text).removesuffix("%").strip()
