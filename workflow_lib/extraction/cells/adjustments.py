"""The columns that the key `adjust` and `convert_from` ask for. As the config asks for them, any fault is refused."""

from collections.abc import Callable, Iterator

import numpy as np

from workflow_lib.config.review import Dataset
from workflow_lib.core.kinds import Kind
from workflow_lib.core.kinds.as_reported import ADJUSTMENTS, CONVERTED_FROM, has_means
from workflow_lib.core.measures import Measure
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.extraction.cells.other_cells import Cells
from workflow_lib.extraction.parsing import phrases
from workflow_lib.extraction.parsing.numbers import UNREPORTED

YES = r"(?i)^(yes|y|true|1|1\.0|x|reversed?|.*cross-? ?over.*)$"
NO = rf"(?i)^(no|n|false|0|0\.0|.*parallel.*|)$|{UNREPORTED}"
_FLAGS = ("crossover", "reverse")

_CORRELATION = (lambda r: np.abs(r) >= 1, "must lie between -1 and 1")
# For each column of numbers, the values that it cannot hold, and what follows "but".
_IMPOSSIBLE: dict[str, tuple[Callable[[Floats], Bools], str]] = {
    "unit_factor": (lambda factor: factor <= 0, "must be more than zero"),
    "baseline_correlation": _CORRELATION,
    "crossover_correlation": _CORRELATION,
    "cluster_size": (lambda size: size < 1, "must be the mean number of people in a cluster, 1 or more"),
    "icc": (lambda icc: (icc < 0) | (icc > 1), "must be from 0 to 1"),
    "assumed_control_risk": (lambda risk: (risk <= 0) | (risk >= 1), "must be a fraction between 0 and 1"),
}

CLUSTERS_IGNORED = Remark(
    "clusters_ignored",
    Weight.WARNING,
    "The column {column} is not used. To give cluster trials their effective sizes, add clusters to the key adjust.",
)
REVERSE_IGNORED = Remark(
    "reverse_ignored",
    Weight.WARNING,
    "The column {column} marks studies, but none is reversed. To reverse them, add reverse to the key adjust.",
)


def read_adjustments(cells: Cells) -> None:
    settings, table = cells.table.settings, cells.table
    names = [name for step in settings.adjust for name in ADJUSTMENTS[step]]
    for name in [*names, *(["assumed_control_risk"] if settings.convert_from else [])]:
        if name in cells:
            cells.numbers[name] = _flag(cells, name) if name in _FLAGS else _number(cells, name)
    for step in settings.adjust:
        needed = ADJUSTMENTS[step][0]
        if step == "change":
            needed = "baseline_mean" if table.layout.by_arm else "baseline_mean_treated"
        if needed not in cells:
            remedy = f"Add it, say which it is with columns: {{{needed}: HEADER}}, or take {step} out of adjust."
            table.problems.table_fault(f"adjust lists {step}, but no one column was recognised as {needed}.", remedy)
    if (
        "clusters" not in settings.adjust
        and "cluster_size" in cells
        and table.cells("cluster_size").matches("[0-9]").any()
    ):
        table.problems.notice(CLUSTERS_IGNORED, column=table.header("cluster_size"))
    if "reverse" not in settings.adjust and "reverse" in cells and table.cells("reverse").matches(YES).any():
        table.problems.notice(REVERSE_IGNORED, column=table.header("reverse"))


def _flag(cells: Cells, name: str) -> Floats:
    texts = cells.table.cells(name)
    yes = texts.matches(YES)
    problem = f'{cells.table.called(name)} is "{{}}", which is neither yes nor no.'
    cells.table.problems.fault(~yes & ~texts.matches(NO), lambda row: problem.format(texts[row]), "Write yes, or no.")
    return np.where(texts.blank, np.nan, yes)


def _number(cells: Cells, name: str) -> Floats:
    table, (impossible, rule) = cells.table, _IMPOSSIBLE[name]
    read = table.parse(
        table.cells(name), phrases.single, "amount" if name in ("cluster_size", "unit_factor") else "ratio"
    )
    table.report(table.called(name), table.cells(name), read)
    values = read["value"]
    table.problems.fault(
        impossible(values),
        lambda row: f"{table.called(name)} is {values[row]:g}, but {rule}.",
        "Check it against the paper, or leave the cell blank.",
    )
    return values


def asked_of(settings: Dataset) -> list[str]:
    """What the config asks of the preparation stage, as the config words it."""
    asked = [f"adjust: {step}" for step in settings.adjust]
    asked += [f"convert_from: {measure}" for measure in settings.convert_from]
    asked += ["borrow_sd: true"] if settings.borrow_sd else []
    return asked + ([f"dependence: {settings.combination}"] if settings.combination else [])


def unsuited(settings: Dataset, kind: Kind, measures: list[Measure]) -> Iterator[tuple[str, str]]:
    """A problem and a remedy for each request that this table, or one of its measures, cannot meet.

    `kind` is the kind whose arms the table's rows may give.
    """
    of_means = has_means(kind)
    two_means = of_means and bool(kind.arms)
    suits = {
        "adjust: units": all(has_means(kind) or (m.generic and m.has_units) for m in measures),
        "adjust: change": two_means and not any(measure.scale.transforms for measure in measures),
        "adjust: crossover": bool(kind.arms) and all(m.arms_add or m.name == "SMD" or not kind.holds for m in measures),
        "adjust: reverse": all(measure.comparative for measure in measures),
        "borrow_sd: true": of_means,
        "dependence: combine_arms": bool(kind.arms and kind.holds),
    }
    for source in settings.convert_from:
        suits[f"convert_from: {source}"] = any(CONVERTED_FROM.get(measure.name) == source for measure in measures)
    names = " or ".join(measure.stated_name for measure in measures)
    for request in asked_of(settings):
        if kind.several_rows:
            yield f"{request} does not apply to {kind.label}.", "Remove it."
        elif not suits.get(request, True):
            yield f"{request} does not apply to the measure {names}.", "Remove it, or choose another measure."
