"""Each analysis's studies, divided into subgroups by the values of a column."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Groups, Ints, Texts
from workflow_lib.diagnostics.fitted import column_named
from workflow_lib.diagnostics.refits import Subsets
from workflow_lib.models.summary import (
    join_notes,
    note_where,
)


@dataclass(frozen=True)
class Partition:
    """Each analysis's rows by the value of one column. `within` groups the subgroups by analysis."""

    evidence: Evidence
    column: str
    subsets: Subsets
    labels: Texts
    within: Groups

    @property
    def named(self) -> Bools:
        return self.labels != ""

    def labelled(self, table: pd.DataFrame, at: Ints | slice = slice(None)) -> pd.DataFrame:
        """The rows of fits to the subgroups `at`, under the keys of the table `subgroups`."""
        unnamed = note_where(~self.named[at], f"These studies have no {self.column}, and are left out of the test.")
        return table.assign(
            analysis=self.evidence.analyses.take(self.within.index[at]),
            subgroup_by=self.column,
            subgroup=self.labels[at],
            note=join_notes(unnamed, table["note"].to_numpy(dtype=object)),
        )


def labels_of(column: pd.Series) -> Texts:
    """Each row's subgroup as text, "" where it has none."""
    ranks, labels = _ranked(column)
    return labels[ranks]


def _ranked(column: pd.Series) -> tuple[Ints, Texts]:
    """Numbers by value and text by alphabet, with the empty label last."""
    numeric = pd.api.types.is_numeric_dtype(column)
    codes, values = pd.factorize(column if numeric else column.astype(object).mask(column == ""))
    keys = [(value if numeric else (str(value).casefold(), str(value))) for value in values]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    labels = [f"{values[i]:.15g}" if numeric else str(values[i]) for i in order]
    return np.argsort([*order, len(order)])[codes], np.array([*labels, ""], dtype=object)


def partition(evidence: Evidence, column: str) -> Partition:
    """Of the analyses in which any study has a value."""
    evidence = evidence.only(evidence.groups.any(labels_of(column_named(evidence, column, "subgroups")) != ""))
    ranks, labels = _ranked(evidence.rows[column])
    keys, member = np.unique(evidence.groups.index * len(labels) + ranks, return_inverse=True)
    subsets = Groups.from_index(member, len(keys)), np.argsort(member, kind="stable")
    within = Groups.from_index(keys // len(labels), len(evidence.analyses))
    return Partition(evidence, column, subsets, labels[keys % len(labels)], within)


def coded_by_level(part: Partition, entered: Bools) -> Evidence:
    """The rows of some subgroups, with their rank in `_level`, so that analyses with as many share one design."""
    groups, rows = part.subsets
    rank = np.zeros(len(groups), dtype=int)
    rank[entered] = part.within.where(entered).position
    coded = part.evidence.rows.take(rows).assign(_level=rank[groups.index].astype(str))[entered[groups.index]]
    return replace(part.evidence, rows=coded.reset_index(drop=True))
