"""Warnings that a config pools what does not belong together, or reads the wrong columns."""

import numpy as np
import pandas as pd

from workflow_lib.core.kinds.one_arm import PROPORTION
from workflow_lib.core.kinds.reported import REPORTED
from workflow_lib.core.numerics.groups import Ints, sum_within
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.extraction.cells.moderators import RENAMED, columns_named
from workflow_lib.extraction.cells.table import Table
from workflow_lib.extraction.checks.totals import summed_columns, sums_of_neighbours
from workflow_lib.extraction.files.sheet import shortened
from workflow_lib.extraction.files.text_column import TextColumn
from workflow_lib.extraction.files.vocabulary import MEASURE_WORDS, compact
from workflow_lib.extraction.reading import header_words as known

TREATMENTS_POOLED = Remark(
    "treatments_pooled",
    Weight.WARNING,
    "Different treatments are pooled as one: {labels}. To pool each alone, add {column} to by; "
    "if they belong together, name it in subgroups.",
)
OUTCOMES_POOLED = Remark(
    "outcomes_pooled",
    Weight.WARNING,
    "Different outcomes are pooled as one: {labels}. To pool each alone, add {column} to by; "
    "if they belong together, name it in subgroups.",
)
RATE_AS_PROPORTION = Remark(
    "rate_as_proportion",
    Weight.WARNING,
    "The column {column} looks like person-time, but events are pooled as a proportion of {total}. "
    "For a rate, set measure: RATE and columns: {{time: {column}}}.",
)
SUM_OF_NEIGHBOURS = Remark(
    "sum_of_neighbours",
    Weight.WARNING,
    "Its counts are the sums of the rows next to it, and it is pooled as a study. If it is a total, exclude it.",
    check="total_row",
)
SPARSE_EFFECT = Remark(
    "sparse_effect",
    Weight.WARNING,
    "The effect is read from {column}, which {filled:,} of {rows:,} rows fill, while {other} fills {fuller:,}. "
    "If that is the one to pool, name it and its limits in columns.",
)


def warn_of_meaning(table: Table, rows: pd.DataFrame, at: Ints) -> None:
    """`at` gives the sheet's row for each of `rows`."""
    used = (rows["excluded"] == "").to_numpy()
    if not table.kind.several_rows:
        _labels_pooled(table, at[used])
        _total_rows(table, rows[used], at[used])
    if table.kind is PROPORTION and not table.settings.only_named_columns:
        _rate_as_proportion(table)
    if table.kind is REPORTED:
        _sparse_effect(table)


def _labels_pooled(table: Table, at: Ints) -> None:
    """A column that the config names as a subgroup or a moderator is known to differ."""
    sheet, named = table.sheet, columns_named(table.settings)
    known_to_differ = {sheet.find(name.removesuffix(RENAMED.format(""))) for name in named}
    arm = table.mapping["arm"].index if table.layout.by_arm else None
    mapped = {choice.index for choice in table.mapping.values()} - {arm}
    for index, name in enumerate(sheet.names):
        treatments = index == arm or known.names_treatments(name)
        outcomes = known.names_outcomes(name) and not table.settings.studies_repeat
        if index in mapped | known_to_differ or name in table.settings.by or not (treatments or outcomes):
            continue
        labels = pd.DataFrame({"analysis": table.problems.analysis[at], "label": sheet.columns[index].to_numpy()[at]})
        labels = labels.assign(study=table.study[at])[labels["label"] != ""].drop_duplicates()
        for analysis, own in labels.groupby("analysis", sort=False)["label"]:
            distinct = own.unique().tolist()
            words = set(map(compact, distinct))
            # Labels that nearly all differ are each study's own wording.
            shared = index == arm or 2 * len(words) <= len(own)
            if len(words) > 1 and shared and not words <= known.TREATED:
                remark = TREATMENTS_POOLED if treatments else OUTCOMES_POOLED
                table.problems.notice(remark, analysis, column=name, labels=shortened(", ".join(distinct), 120))


def _total_rows(table: Table, rows: pd.DataFrame, at: Ints) -> None:
    """Subtotals. A total of a whole analysis has a warning of its own."""
    if not table.kind.counts_events or not len(rows):
        return
    counts, analysis = rows[summed_columns(table.kind)].to_numpy(dtype=float), pd.factorize(rows["analysis"])[0]
    of_all = np.isclose(2 * counts[:, -1], sum_within(analysis, counts[:, -1]))
    table.problems.of_rows(at).warn(sums_of_neighbours(counts, analysis) & ~of_all, SUM_OF_NEIGHBOURS)


def _rate_as_proportion(table: Table) -> None:
    for name, cells in zip(table.sheet.names, table.sheet.columns, strict=True):
        if known.PERSON_TIME & {*known.words_of(name)} and cells.mostly("[0-9]"):
            total = table.header("n") or "all participants"
            table.problems.notice(RATE_AS_PROPORTION, column=name, total=total)
            return


def _sparse_effect(table: Table) -> None:
    def filled(cells: TextColumn) -> int:
        return int(cells.matches("[0-9]").sum())

    read = [name for name in ("effect", "estimate") if name in table.mapping]
    if not read or 2 * (most := max(filled(table.cells(name)) for name in read)) >= len(table):
        return
    others = {
        name: filled(cells)
        for name, cells in zip(table.sheet.names, table.sheet.columns, strict=True)
        if (words := {*known.words_of(name)}) & {*MEASURE_WORDS, *known.EFFECTS}
        and not words & (known.LOWER | known.UPPER | known.SES)
        and np.isfinite(cells.plain).any() | cells.mostly("^[0-9]+,[0-9]+$|[0-9] ?[(\\[]")
    }
    other = max(others, key=others.__getitem__, default="")
    if other and others[other] > most:
        facts = {"column": table.header(read[0]), "filled": most, "rows": len(table)}
        table.problems.notice(SPARSE_EFFECT, **facts, other=other, fuller=others[other])
