"""The cells of the other forms, by the rows of the sheet.

Such cells never stopped a run before they had a use, and a column called `p` or `min` may mean something else. So a
cell that cannot be used, or a doubt about a column's meaning, only keeps its row out, with the reason. An impossible
number is a fault only under `only_named_columns`, where the config vouches for every column that is read.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from workflow_lib.core.numerics.groups import Bools, Floats, Texts
from workflow_lib.extraction.cells.table import Parser, Readings, Table
from workflow_lib.extraction.files.sheet import shortened
from workflow_lib.extraction.parsing import phrases
from workflow_lib.extraction.parsing.numbers import Nature, Unreadable
from workflow_lib.extraction.parsing.phrases import Number, Reading
from workflow_lib.extraction.reading.recognition import CONFIGURED, Candidates


def _first_of(*parsers: Parser) -> Parser:
    def parse(text: str, number: Number) -> Reading:
        for parser in parsers[:-1]:
            try:
                return parser(text, number)
            except Unreadable:
                continue
        return parsers[-1](text, number)

    return parse


# `26 (21 to 33)`, `26 (12)` or `26`; and `21 to 33` or `12`.
CENTRE_AND_MORE = _first_of(phrases.effect, phrases.mean)
LIMITS_OR_WIDTH = _first_of(phrases.interval, phrases.single)


def p_value(text: str, number: Number) -> Reading:
    if re.match(r"(p ?)?[<>≤≥]|n\.?s\b", text):
        raise Unreadable("is not an exact p value", "Give the exact value, or an interval.")
    return Reading(number(re.sub(r"^p ?= ?", "", text)))


@dataclass
class Cells:
    """`table` maps every name that was found once. `numbers` holds what has been read, and `hints` why a row stays out.

    `wanted` marks the rows that lack one of the table's own numbers. Those that hold an impossible number are
    `refused`: they stay out even if they fill a later form, so that the mistake is seen.
    """

    table: Table
    wanted: Bools
    hints: Texts
    refused: Bools
    numbers: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table, found: Candidates, wanted: Bools) -> "Cells":
        used = {choice.index for choice in table.mapping.values()}
        once = {name: ones[0] for name, ones in found.items() if len(ones) == 1 and ones[0].index not in used}
        hints, refused = np.full(len(table), "", dtype=object), np.zeros(len(table), dtype=bool)
        return cls(replace(table, mapping=once | table.mapping), wanted, hints, refused)

    def __contains__(self, name: str) -> bool:
        return name in self.table.mapping

    def __getitem__(self, name: str) -> Floats:
        return self.numbers[name] if name in self.numbers else np.full(len(self.table), np.nan)

    def configured(self, name: str) -> bool:
        return name in self and self.table.mapping[name].how == CONFIGURED

    @property
    def strict(self) -> bool:
        return self.table.settings.only_named_columns

    def quiet(self) -> Table:
        """The table, with faults and remarks of its own that reach nobody."""
        return replace(self.table, problems=self.table.problems.unheard())

    def checking(self, rows: Bools) -> Table:
        """The table, in which only these rows draw faults and remarks. Unless `strict`, the faults stop nothing."""
        problems = self.table.problems
        faults = problems.faults if self.strict else []
        return replace(self.table, problems=replace(problems, checked=problems.checked & rows, faults=faults))

    def explain(self, rows: Bools, hints: Texts | str) -> None:
        """A row keeps the first reason that it is given."""
        self.hints = np.where(rows & (self.hints == ""), hints, self.hints)

    def read(self, name: str, parser: Parser = phrases.single, nature: Nature = "amount") -> Readings:
        """Keeps the cells' values under `name`, and returns all that they hold."""
        if name not in self:
            return self.table.read(name)
        cells = self.table.cells(name)
        readings = self.table.parse(cells, parser, nature)
        self.numbers[name] = readings["value"]
        for row in np.flatnonzero(readings.unreadable & self.wanted).tolist():
            error = readings.errors[int(cells.codes[row])]
            problem = f'{self.table.called(name)} is "{shortened(cells[row])}", which {error.problem}.'
            self.hints[row] = self.hints[row] or f"{problem} {error.remedy}"
        return readings

    def fill(self, name: str, values: Floats) -> None:
        """Values that share a cell with another serve where the name's own column has none."""
        if not np.isnan(values).all():
            self.numbers[name] = np.where(np.isnan(self[name]), values, self[name])

    def read_level(self, name: str, lower: str, *beside: str) -> None:
        """Keeps under `name` the level of the interval that starts at `lower`, if the file or config states one."""
        if lower in self.numbers:
            self.fill(name, self.quiet().read("interval_level")["value"])
            self.fill(name, np.full(len(self.table), self.table.level_of(lower, *beside) or np.nan))

    def set_aside(self, rows: Bools, names: Sequence[str], hint: str) -> None:
        """These cells will not be used. Those of the rows that fill one are told why."""
        filled = np.logical_or.reduce([~np.isnan(self[name]) for name in names])
        self.explain(rows & filled, hint)
        self.numbers |= {name: np.where(rows, np.nan, self[name]) for name in names if name in self.numbers}

    def refuse(
        self, broken: Bools, names: Sequence[str], problem: str, remedy: str = "Check it against the paper."
    ) -> None:
        """`problem` follows the names and values of the cells, as in "q1 is 9 and q3 is 4, "."""
        names, broken = [name for name in names if name in self.numbers], broken & self.wanted
        if not broken.any():
            return

        def worded(row: int) -> str:
            filled = (name for name in names if not np.isnan(self[name][row]))
            return f"{', '.join(f'{self.table.called(name)} is {self[name][row]:.7g}' for name in filled)}, {problem}."

        if self.strict:
            self.table.problems.fault(broken, worded, remedy)
        for row in np.flatnonzero(broken).tolist():
            self.hints[row] = self.hints[row] or f"{worded(row)} {remedy}"
        self.refused |= broken
        self.set_aside(broken, [name for name in names if not name.startswith(("mean", "n_"))], "")

    def distrust(self, names: Sequence[str], why: str) -> None:
        """Columns that seem to hold something else are not used at all, unless the config names them."""
        present = [name for name in names if name in self]
        if present and not any(map(self.configured, present)):
            headers = {name: self.table.header(name) for name in present}
            entries = ", ".join(f"{name}: {header}" for name, header in headers.items())
            hint = (
                f"{' and '.join(headers.values())} went unused, as {why}. If that is wrong, set columns: {{{entries}}}."
            )
            self.set_aside(np.ones(len(self.table), dtype=bool), names, hint)


def mostly(marked: Bools, among: Bools) -> bool:
    """Whether half or more of some rows are marked."""
    return bool(among.any() and 2 * (marked & among).sum() >= among.sum())
