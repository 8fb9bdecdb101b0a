"""The columns that the author chose for a forest plot, which may be any of the sheet's."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd

from workflow_lib.core import wording
from workflow_lib.core.results import Results
from workflow_lib.figures.columns import Cell, Column
from workflow_lib.figures.judgements import assessment
from workflow_lib.figures.labels import Record
from workflow_lib.figures.lights import key_in_words, reading_warnings
from workflow_lib.figures.sheet import DATA, EFFECT, LIGHTS, OWN_COLUMNS, WEIGHT, column_called, line_key, sheet_values

NO_JUDGEMENTS = (
    "Risk of bias is asked for, but no column holds judgements. Head the columns D1, D2 and so on, and Overall; "
    "or rob_ and the domain's name."
)

Cells = tuple[tuple[Cell, ...], tuple[Cell, ...]]
"""Those left and right of the plot."""


@dataclass(frozen=True)
class Field:
    """A column, a study's cell in it, and the cell of a total of several studies."""

    column: Column
    cell: Callable[[Record], Cell]
    total: Callable[[Sequence[Record]], str] | None = None


@dataclass
class Chosen:
    """`estimates` says whether the intervals are also printed, directly after the plot."""

    estimates: bool
    before: list[Field] = field(default_factory=list)
    after: list[Field] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def columns(self) -> tuple[list[Column], list[Column]]:
        return [one.column for one in self.before], [one.column for one in self.after]

    def of_study(self, study: Record) -> Cells:
        return self._cells(lambda one: one.cell(study))

    def of_total(self, studies: Sequence[Record] | None, weight: str = "") -> Cells:
        """`studies` is None where they cannot be added up."""

        def cell(one: Field) -> str:
            if one.column is _WEIGHT_COLUMN:
                return weight
            return one.total(studies) if one.total and studies is not None else ""

        return self._cells(cell)

    def _cells(self, cell: Callable[[Field], Cell]) -> Cells:
        return tuple(map(cell, self.before)), tuple(map(cell, self.after))


# The first that a narrow page leaves out, since the squares show them too.
_WEIGHT_COLUMN = Column("Weight", part="the weights", rank=4)


def data_column(heading: str, group: str = "", note: str = "") -> Column:
    """A narrow page keeps all of the studies' own numbers, or none."""
    return Column(heading, group, part="the studies' data", rank=3, note=note)


def chosen_columns(results: Results, data: dict[str, Field], weighed: bool) -> Chosen:
    """Those that are named before `effect` stand left of the plot. `data` has the studies' numbers, by column."""
    names = list(dict.fromkeys(results.settings.figures.columns or (DATA, EFFECT, WEIGHT)))
    chosen = Chosen(estimates=EFFECT in names)
    for at, name in enumerate(names):
        right = at > names.index(EFFECT) if chosen.estimates else name in (WEIGHT, LIGHTS)
        side = chosen.after if right else chosen.before
        if name == DATA:
            side += data.values()
        elif name == WEIGHT and weighed:
            side.append(Field(_WEIGHT_COLUMN, lambda study: wording.percent(study["weight"], 1)))
        elif name == LIGHTS:
            side += _lights(results, chosen.warnings)
        elif name not in OWN_COLUMNS:
            side.append(data.get(name) or _of_the_sheet(results, name))
    return chosen


def _lights(results: Results, warnings: list[str]) -> Iterator[Field]:
    rows, key = results.rows[results.rows["excluded"] == ""], line_key(results)
    if (assessed := assessment(rows)) is None:
        warnings.append(NO_JUDGEMENTS)
        return
    warnings += reading_warnings(assessed)
    group, note = "Risk of bias" if assessed.domains else "Bias", key_in_words(assessed)
    for domain in assessed.columns:
        first = dict(zip(rows[key].tolist()[::-1], domain.judged[::-1], strict=True))
        column = Column(domain.code, group, "light", part="the risk of bias", rank=1, note=note)
        yield Field(column, _looked_up(first, key))


def _looked_up(cells: dict, key: str) -> Callable[[Record], Cell]:
    return lambda study: cells.get(study[key], "")


def _of_the_sheet(results: Results, name: str) -> Field:
    values = sheet_values(results, column_called(results.rows, name) or name)
    numeric = pd.api.types.is_numeric_dtype(values)
    texts = {key: _as_text(value) for key, value in values.items()}
    column = Column(wording.capitalised(name.replace("_", " ")), holds="numbers" if numeric else "words")
    return Field(column, _looked_up(texts, line_key(results)))


def _as_text(value: object) -> str:
    if isinstance(value, int | float):
        return "" if math.isnan(value) else f"{value:z.10g}".replace("-", "−")
    return "" if pd.isna(value) else str(value)
