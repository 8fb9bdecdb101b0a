"""Rows while they are being prepared, with the record of what has been done to them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.faults import Fault
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.kinds.as_reported import PREFIX, STATED_MEASURE, Forms, data_kind, source_measure, suffixes
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Bools, Floats, Ints, size_of_set
from workflow_lib.core.prepared import is_additive
from workflow_lib.core.remarks import Remark
from workflow_lib.preparation.conversions import NOTES, Conversion

EFFECT = ("estimate", "variance")
# A fault on more rows than this has one cause, and listing each row would bury the other faults.
_MOST_ROWS = 20


class Note(NamedTuple):
    """A rule that a row went through, and the config's number if the rule had to assume that."""

    row: int
    remark: Remark
    assumed: float | None


class Draft:
    """The rows of one kind of table and one measure that are not excluded. `draft[name]` is a column of numbers.

    kind: the kind whose arms the rows may give. In a table of reported effects, that is the measure's usual kind.
    source: the other measure from which rows may be converted, if any. `stated` says which rows report that one.
    by_estimate: the rows that stand on their estimate and variance, and not on their arms.
    by_difference: the rows that give a difference in means, and not the means.
    live: the rows that will be analysed. The others were left out, or have been combined into their `home`.
    assumed: for each dataset key that stood in for a blank cell, the rows in which it did.
    own: for each such key, the rows that needed the number and had it in their cell.
    """

    def __init__(self, rows: pd.DataFrame, settings: Dataset) -> None:
        self.rows, self.settings = rows, settings
        self.table_kind, self.measure = KINDS[rows["kind"].iloc[0]], MEASURES[rows["measure"].iloc[0]]
        self.kind = self.table_kind if self.table_kind.holds else data_kind(self.measure)
        self.suffixes = suffixes(self.kind)
        self.source = source_measure(self.measure.name, settings.convert_from)
        self.numbers = {
            name.removeprefix(PREFIX): _floats(rows[name])
            for name in rows
            if name.startswith(PREFIX) and name != STATED_MEASURE
        }
        own = [name for name in (*self.table_kind.columns, *self.table_kind.forest_columns) if name in rows]
        self.numbers |= {name: _floats(rows[name]) for name in own}
        self.stated = rows[STATED_MEASURE].fillna("").to_numpy(object) if STATED_MEASURE in rows else self.texts()
        self.by_estimate, self.by_difference, self.approximated, self.crossover = np.zeros((4, len(rows)), dtype=bool)
        self.live, self.home = np.ones(len(rows), dtype=bool), np.arange(len(rows))
        self.design_effect = np.ones(len(rows))
        self.excluded = self.texts()
        self.assumed: dict[str, Bools] = {}
        self.own: dict[str, Bools] = {}
        self.derivations: list[dict[str, Any]] = []
        self.notes: list[Note] = []
        self.warnings: list[pd.DataFrame] = []
        self.faults: list[Fault] = []

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Floats:
        return self.numbers[name] if name in self.numbers else np.full(len(self), np.nan)

    def texts(self) -> np.ndarray:
        return np.full(len(self), "", dtype=object)

    @property
    def forms(self) -> Forms:
        return Forms.of(self.__getitem__)

    @property
    def with_arms(self) -> Bools:
        """The rows whose effect will come from their arms."""
        return self.live & ~self.by_estimate

    @cached_property
    def study(self) -> Ints:
        """A number for each study of each analysis."""
        return np.asarray(self.rows.groupby(["analysis", "study"], sort=False).ngroup())

    @property
    def shares_study(self) -> Bools:
        """The rows of studies that have several."""
        return size_of_set(self.study) > 1

    @property
    def additive_columns(self) -> list[str]:
        """The kind's columns that add up over groups of people."""
        return [name for name in self.kind.forest_columns if is_additive(name)]

    def put(self, where: Bools, values: Mapping[str, Floats | float]) -> None:
        self.numbers |= {name: np.where(where, new, self[name]) for name, new in values.items()}

    def derive(
        self,
        rule: Conversion,
        where: Bools,
        values: Mapping[str, Floats],
        cells: Sequence[str] | Callable[[int], str],
    ) -> None:
        """Give the marked rows these values, and record where each came from.

        `cells` names the columns that the rule read, or words them for a row. A rule that takes an assumed number
        must have had it from `assume`.
        """
        stated = dict(self.settings)[rule.key] if rule.key else None
        by_key = self.assumed.get(rule.key, np.zeros(len(self), dtype=bool))
        for row in np.flatnonzero(where).tolist():
            read = cells(row) if callable(cells) else self.cells(row, cells)
            assumptions = f"{rule.key} is {stated:g}, as in the config. {rule.assumes}" if by_key[row] else rule.assumes
            line = {"row": row, "rule": rule, "cells": read, "assumptions": assumptions.strip()}
            self.derivations += [
                line | {"quantity": name, "value": column[row]}
                for name, column in values.items()
                if not np.isnan(column[row])
            ]
            self.notes.append(Note(row, NOTES[rule.code], stated if by_key[row] else None))
        self.approximated |= where & rule.approximate
        self.put(where, values)

    def cells(self, row: int, names: Iterable[str]) -> str:
        """`se_treated = 1.63, n_treated = 19`, of those that are filled."""
        filled = (name for name in names if name in self.numbers and not np.isnan(self.numbers[name][row]))
        return ", ".join(f"{name} = {self.numbers[name][row]:.7g}" for name in filled)

    def assume(self, key: str, where: Bools) -> Floats:
        """Each row's cell, or else the dataset's key of the same name. A marked row that has neither is a fault."""
        blank, stated = where & np.isnan(self[key]), dict(self.settings)[key]
        self.own[key] = self.own.get(key, where & ~blank) | (where & ~blank)
        if stated is None:
            remedy = f"Give the study's own in a column {key}, or one for all such rows under the dataset's key {key}."
            self.fault(blank, f"it needs {key}, and none is given.", remedy)
            return self[key]
        self.assumed[key] = self.assumed.get(key, blank) | blank
        return np.where(blank, stated, self[key])

    def warn(self, where: Bools, remark: Remark, /, **facts: Any) -> None:
        if where.any():
            self.warnings.append(remark.about(self.rows, where, **facts))

    def fault(self, where: Bools, problem: str, remedy: str) -> None:
        named = self.rows.loc[where, ["source_file", "source_row", "study"]].to_numpy(dtype=object)
        self.faults += [
            Fault(f"{file}, row {row} ({study})", problem, remedy) for file, row, study in named[:_MOST_ROWS]
        ]
        if len(named) > _MOST_ROWS:
            self.faults.append(Fault(named[0, 0], f"{len(named) - _MOST_ROWS:,} later rows have that fault.", remedy))


def _floats(column: pd.Series) -> Floats:
    return pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
