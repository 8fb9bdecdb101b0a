"""The columns and the order that the author chose for a forest plot, which may be any of the sheet's."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd

from workflow_lib.core import wording
from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.core.results import Results
from workflow_lib.extraction.cells.moderators import RENAMED, RESERVED
from workflow_lib.figures.columns import Cell, Column
from workflow_lib.figures.judgements import assessment
from workflow_lib.figures.labels import Record
from workflow_lib.figures.lights import key_in_words, reading_warnings

DATA, EFFECT, WEIGHT, LIGHTS = "data", "effect", "weight", "risk_of_bias"
_OWN_COLUMNS, _OWN_ORDERS = ("study", DATA, EFFECT, WEIGHT, LIGHTS), ("file", "study", "year", EFFECT, WEIGHT)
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


_WEIGHT_COLUMN = Column("Weight", part="the weights")


def data_column(heading: str, group: str = "", note: str = "") -> Column:
    """A study's own numbers are the first that a narrow page leaves out, and they go together."""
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
        elif name not in _OWN_COLUMNS:
            side.append(data.get(name) or _of_the_sheet(results, name))
    return chosen


def _key(results: Results) -> str:
    """What tells one line of the plot from another."""
    return "study" if results.table_kind.per_dose or results.table_kind.individuals else "position"


def _lights(results: Results, warnings: list[str]) -> Iterator[Field]:
    rows, key = results.rows[results.rows["excluded"] == ""], _key(results)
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
    values = _sheet_values(results, _column_called(results.rows, name) or name)
    numeric = pd.api.types.is_numeric_dtype(values)
    texts = {key: _as_text(value) for key, value in values.items()}
    heading = name.replace("_", " ")
    column = Column(heading[:1].upper() + heading[1:], holds="numbers" if numeric else "words")
    return Field(column, _looked_up(texts, _key(results)))


def _as_text(value: object) -> str:
    if isinstance(value, int | float):
        return "" if math.isnan(value) else f"{value:z.10g}".replace("-", "−")
    return "" if pd.isna(value) else str(value)


def _sheet_values(results: Results, column: str) -> pd.Series:
    """By the key of each line. A line that stands for several rows has a value only if they agree."""
    rows = results.rows[results.rows["excluded"] == ""]
    values = rows[column].mask(rows[column] == "").groupby(rows[_key(results)], sort=False)
    return values.first().where(values.nunique() == 1)


def _sheet_columns(rows: pd.DataFrame) -> dict[str, str]:
    """By the name that the author knows, each column's name in `rows`."""
    suffix = RENAMED.format("")
    return {column.removesuffix(suffix): column for column in rows.columns if column not in RESERVED}


def _column_called(rows: pd.DataFrame, name: str) -> str | None:
    known = _sheet_columns(rows)
    return known.get(name) or {own.casefold(): column for own, column in known.items()}.get(name.casefold())


def check_columns(results: Results) -> None:
    """Raises `InputError` if the figures' settings name columns that the data lack."""
    settings, place = results.settings.figures, f"config/config.yaml, datasets.{results.name}.figures"
    asked = [("columns", name, _OWN_COLUMNS) for name in settings.columns] + [("sort", settings.sort, _OWN_ORDERS)]
    faults = [
        Fault(f"{place}.{key}", f"there is no column {name}.", suggest(name, [*own, *_sheet_columns(results.rows)]))
        for key, name, own in asked
        if name not in own and not _column_called(results.rows, name)
    ]
    if faults:
        raise InputError(faults)


def in_chosen_order(results: Results, frame: pd.DataFrame, effect: pd.Series, weight: pd.Series) -> pd.DataFrame:
    """The lines of a plot. Ties keep the file's order, and lines without a value come last."""
    settings = results.settings.figures
    own = {EFFECT: effect, WEIGHT: -weight, "study": frame["study"]}
    if settings.sort in own:
        keys = own[settings.sort]
    elif settings.sort != "file" and (column := _column_called(results.rows, settings.sort)):
        keys = frame[_key(results)].map(_sheet_values(results, column))
    else:
        return frame[::-1] if settings.reverse_sort else frame
    if not pd.api.types.is_numeric_dtype(keys):
        keys = keys.map(_natural, na_action="ignore")
    return frame.loc[keys.sort_values(ascending=not settings.reverse_sort, kind="stable").index]


def _natural(name: str) -> str:
    """Sorts Trial 2 before Trial 10."""
    return " ".join(word.zfill(12) if word.isdigit() else word for word in str(name).casefold().split())
