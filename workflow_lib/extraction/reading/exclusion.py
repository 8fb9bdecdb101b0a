"""The rows that `exclude` names: a study everywhere, a study in one analysis, or one row."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from workflow_lib.config.reading import ReadingSettings
from workflow_lib.core.faults import suggest
from workflow_lib.core.numerics.groups import Bools, Ints, Texts
from workflow_lib.extraction.files.sheet import LONGEST_LIST, shortened
from workflow_lib.extraction.files.text_column import TextColumn, folded, joined

_ONE_ROW = re.compile(r"(?i)(?:(.+?),? +)?\(?row +([0-9]{1,9})\)?")


def row_key(study: str, number: int) -> str:
    """How `exclude` names one row. The study's name guards against the rows having moved since."""
    return f"{study}, row {number}" if study else f"row {number}"


@dataclass(frozen=True)
class NamedRows:
    """Each row's analysis, study and number in the file."""

    analysis: TextColumn
    study: TextColumn
    numbers: Ints

    def exclusions(self, settings: ReadingSettings) -> Texts:
        """Each row's reason, or "". The narrowest key that names a row gives it."""
        reasons = {folded(name): reason for name, reason in settings.exclude.items()}
        found = np.full(len(self.study), "", dtype=object)
        for names in self._names(settings):
            own = names.map(lambda name: reasons.get(folded(name), ""))
            found = np.where(own == "", found, own)
        for key, reason in settings.exclude.items():
            if row := _ONE_ROW.fullmatch(key):
                found[self._row(row[1], int(row[2]))] = reason
        return found

    def unknown(self, settings: ReadingSettings, unselected: TextColumn) -> Iterator[tuple[str, str]]:
        """A problem and a remedy for each key of `exclude` that names nothing."""
        if not settings.exclude:
            return
        names = [name for cells in (*self._names(settings), unselected) for name in cells.texts.to_pylist()]
        known = set(map(folded, names))
        for key in settings.exclude:
            if folded(key) in known:
                continue
            if not (row := _ONE_ROW.fullmatch(key)):
                yield f"exclude names {key}, which is not a study here.", shortened(suggest(key, names), LONGEST_LIST)
            elif not self._row(row[1], int(row[2])).any():
                yield f"exclude names {key}, but {self._held_by(int(row[2]))}", self._row_remedy(row[1], int(row[2]))

    def _names(self, settings: ReadingSettings) -> Iterator[TextColumn]:
        if settings.exclude:
            yield self.study
        if any(" / " in name for name in settings.exclude):
            yield joined([self.analysis, self.study], " / ")

    def _row(self, study: str | None, number: int) -> Bools:
        """A bare number is enough only for a row that its study's name cannot single out."""
        marked = self.numbers == number
        if not marked.any():
            return marked
        at = int(marked.argmax())
        if study is not None:
            return marked & (folded(study) == folded(self.study[at]))
        namesakes = (self.study.codes == self.study.codes[at]) & (self.analysis.codes == self.analysis.codes[at])
        return marked & (not self.study[at] or namesakes.sum() > 1)

    def _held_by(self, number: int) -> str:
        at = np.flatnonzero(self.numbers == number)
        return f"row {number} is {self.study[at[0]] or 'unnamed'}." if len(at) else f"row {number} is not read as data."

    def _row_remedy(self, study: str | None, number: int) -> str:
        at = np.flatnonzero(self.numbers == number)
        if study is None and len(at):
            return f'If that is the row to leave out, name it too: "{row_key(self.study[at[0]], number)}".'
        return "Have the rows moved? Give the row's number as it is now, or remove the entry."
