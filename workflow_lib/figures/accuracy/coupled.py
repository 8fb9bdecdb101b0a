"""The coupled forest plot: sensitivity and specificity side by side."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from matplotlib.figure import Figure

from workflow_lib.core import wording
from workflow_lib.core.kinds.accuracy import CELLS, SIDES
from workflow_lib.core.results import Results
from workflow_lib.core.scales import RAW_PROPORTION
from workflow_lib.diagnostics.partition import labels_of
from workflow_lib.figures import accounting, labels, page
from workflow_lib.figures.canvas import Canvas, draw_title, with_notes
from workflow_lib.figures.columns import Column, Line, Role
from workflow_lib.figures.forest_columns import Cells, Chosen, Field, chosen_columns, data_column
from workflow_lib.figures.intervals import ESTIMATES, draw_axis_name
from workflow_lib.figures.labels import Record, interval_of, records, value_of
from workflow_lib.figures.marks import Interval, Mark, Ruler, draw_interval, draw_scale
from workflow_lib.figures.sheet import in_chosen_order
from workflow_lib.figures.style import title_of
from workflow_lib.figures.table import DENSE_HEIGHT, MOST_ROWS, TOO_MANY_ROWS, Table
from workflow_lib.models.subgroup_records import TEST

_NOTHING = (math.nan,) * 3
_USUAL_DIGITS = 2
_COUNTS_NOTE = "TP and FP: true and false positives. FN and TN: false and true negatives."


@dataclass(frozen=True)
class _Row:
    """A study or a total, with an interval for each side."""

    label: str
    intervals: tuple[Interval, ...] = (_NOTHING, _NOTHING)
    cells: Cells | None = None
    role: Role = "study"
    mark: Mark = "square"
    missing: str = "Not estimable"

    def text(self, side: int) -> str:
        effect, lower, upper = self.intervals[side]
        if math.isnan(lower):
            return self.missing
        digits = _USUAL_DIGITS if page.current().digits is None else page.current().digits
        limits = f"({lower:.{digits}f} to {upper:.{digits}f})"
        return limits if math.isnan(effect) else f"{effect:.{digits}f} {limits}"

    def in_words(self) -> str:
        return f"{self.label}: {'; '.join(f'{name} {self.text(side)}' for side, name in enumerate(SIDES))}."


def coupled_forest(results: Results, model: str = "", by: str = "") -> Figure | None:
    """With the summary of every model without moderators, whichever `model` is offered. Subgroups are the first's."""
    studies, subgroups = _studies(results), _subgroups(results, by)
    if not studies or (by and not subgroups):
        return None
    dense, canvas = len(studies) > MOST_ROWS, Canvas()
    counts = {
        cell: Field(data_column(name, note=_COUNTS_NOTE), partial(_count, cell), partial(_sum, cell))
        for cell, name in CELLS.items()
    }
    chosen = chosen_columns(results, counts, weighed=False)
    canvas.warnings += chosen.warnings
    if by:
        rows = list(_grouped(results, studies, subgroups, None if dense else chosen))
    else:
        rows = [_study_row(study, chosen, "hair" if dense else "square") for study in studies]
    rows += [_Row("", role="note"), *_totals(results, studies, chosen)]
    lines = [Line(pitch=DENSE_HEIGHT / len(studies)) if row.mark == "hair" else _line(row, chosen) for row in rows]
    table = Table(canvas, "Study", _columns(results, chosen), lines)
    bottom = table.draw(draw_title(canvas, title_of(results), table.width)) + 3
    for side, (name, plot) in enumerate(zip(SIDES, table.plots, strict=True)):
        ruler = Ruler(RAW_PROPORTION, 0, 1, plot.left, plot.width)
        for row, middle in zip(rows, table.middles, strict=True):
            draw_interval(canvas, ruler, middle, row.intervals[side], row.mark)
        y = draw_axis_name(table, ruler, draw_scale(canvas, ruler, bottom), name.capitalize())
    table.allow_breaks(y)
    notes = [row.in_words() for row in rows if row.mark == "diamond" and ESTIMATES in table.left_out]
    notes += [*table.notes, *_notes(results), *_subgroup_notes(results, subgroups)]
    return with_notes(canvas, [*notes, TOO_MANY_ROWS] if dense else notes, table.width, y)


def _count(cell: str, study: Record) -> str:
    return wording.as_given(study[cell])


def _sum(cell: str, studies: Sequence[Record]) -> str:
    return wording.as_given(sum(study[cell] for study in studies))


def _columns(results: Results, chosen: Chosen) -> list[Column]:
    (before, after), interval = chosen.columns, f"({wording.interval_name(results.settings.level)})"
    for side in SIDES:
        if chosen.estimates:
            before.append(Column(interval, side.capitalize(), part=ESTIMATES, rank=0))
        before.append(Column("", holds="plot"))
    return [*before, *after]


def _line(row: _Row, chosen: Chosen) -> Line:
    if row.role in ("heading", "note"):
        return Line(row.label, role=row.role)
    before, after = row.cells or chosen.of_total(None)
    sides = [(row.text(side), "") if chosen.estimates else ("",) for side in range(len(SIDES))]
    return Line(row.label, [*before, *(cell for cells in sides for cell in cells), *after], row.role)


def _studies(results: Results) -> list[Record]:
    """`sort: effect` is by sensitivity, and `weight` by size."""
    own = results.table("study_accuracy")
    if not len(own):
        return []
    table = own.merge(results.rows[["position", *CELLS]], on="position")
    if len(table) > MOST_ROWS:
        return records(table.sort_values("sensitivity", kind="stable"))
    return records(in_chosen_order(results, table, table["sensitivity"], table[list(CELLS)].sum(axis=1)))


def _study_row(study: Record, chosen: Chosen, mark: Mark = "square") -> _Row:
    intervals = tuple((study[side], study[f"{side}_lower"], study[f"{side}_upper"]) for side in SIDES)
    return _Row(study["study"], intervals, chosen.of_study(study), mark=mark)


def _subgroups(results: Results, by: str) -> list[Record]:
    """The first model's sensitivity and specificity in each subgroup."""
    rows = [row for row in records(results.table("subgroup_accuracy")) if row["subgroup_by"] == by]
    return [row for row in rows if row["model"] == rows[0]["model"] and row["term"] in SIDES]


def _grouped(results: Results, studies: list[Record], subgroups: list[Record], chosen: Chosen | None) -> Iterator[_Row]:
    """In the file's order. Without `chosen` columns, the studies themselves are left out."""
    label_at = dict(zip(results.rows["position"], labels_of(results.rows[subgroups[0]["subgroup_by"]]), strict=True))
    fitted = {row["subgroup"] for row in subgroups}
    for label in dict.fromkeys(label for label in label_at.values() if label in fitted):
        members = [study for study in studies if label_at[study["position"]] == label]
        terms = {row["term"]: row for row in subgroups if row["subgroup"] == label}
        yield _Row(label or "Not stated", role="heading")
        if chosen:
            yield from (_study_row(study, chosen) for study in members)
        yield _summary_row(f"Subtotal ({wording.counted(len(members), 'study', 'studies')})", terms)


def _subgroup_notes(results: Results, subgroups: list[Record]) -> Iterator[str]:
    if not subgroups:
        return
    names = {TEST: "Subgroup differences"} | {f"{TEST}[{side}]": f"In {side} alone" for side in SIDES}
    for test in records(results.table("tests", subgroups[0]["model"])):
        if test["test"] in names and test["term"] == subgroups[0]["subgroup_by"]:
            note = test["note"] if test["test"] == TEST else ""
            yield f"{names[test['test']]}: {labels.test_text(test) or 'not tested'}. {note}".strip()
    yield from (f"{row['subgroup'] or 'Not stated'}: {row['note']}" for row in subgroups if row["status"] != "ok")


def _summary_row(label: str, terms: dict[str, Record]) -> _Row:
    rows = [terms[side] for side in SIDES]
    missing = "Fit failed" if any(row["status"] == "failed" for row in rows) else "Not estimable"
    return _Row(label, tuple(map(interval_of, rows)), role="total", mark="diamond", missing=missing)


def _totals(results: Results, studies: list[Record], chosen: Chosen) -> Iterator[_Row]:
    if len(studies) > 1:
        label = f"Total ({wording.counted(len(studies), 'study', 'studies')})"
        yield _Row(label, cells=chosen.of_total(studies), role="detail", missing="")
    for name, model in results.models.items():
        terms = {row["term"]: row for row in records(results.table("summary", name))}
        if model.regressed_on or not SIDES.keys() <= terms.keys():
            continue
        rows = [terms[side] for side in SIDES]
        yield _summary_row(model.label(rows[0]), terms)
        predicted = tuple(interval_of(row, "predicted_") for row in rows)
        if len(studies) >= labels.FEWEST_TO_PREDICT and not all(math.isnan(lower) for _, lower, _ in predicted):
            yield _Row("Prediction interval", predicted, role="detail", mark="range", missing="")


def _notes(results: Results) -> Iterator[str]:
    for analysis, model in accounting.lead_models(results).items():
        rows = [row for row in records(results.table("summary", model)) if row["term"] in SIDES]
        spread = [f"{wording.number(tau2)} for {row['term']}" for row in rows if (tau2 := value_of(row, "tau2")) >= 0]
        if spread and rows[0]["k"] > 1:
            text = f"τ² of the logits: {wording.listed(spread)}"
            if correlation := wording.number(value_of(rows[0], "correlation"), 2).replace("-", "−"):
                text += f"; correlation {correlation}"
            yield f"{text}."
        yield from (row["note"] for row in rows if row["status"] != "ok")
        yield from (f"Caveat: {text}" for _, text in accounting.caveats(results, {analysis: model})[analysis])
        yield from accounting.analysis_notes(results, {analysis: model})[analysis]
        yield accounting.left_out_of(results, model)
