"""A network's league table."""

import math

from workflow_lib.core import wording
from workflow_lib.core.conclusions import Conclusion, conclude
from workflow_lib.figures.labels import Record, interval_of
from workflow_lib.figures.network.forests import treatments_in_order
from workflow_lib.manuscript.analyses import Analysis
from workflow_lib.manuscript.content import Cell, Table

# A page has room for so many columns of estimates with their intervals.
MOST_COLUMNS = 6


def league_tables(analysis: Analysis) -> list[Table]:
    """Each row's treatment against each column's. A large network takes several tables."""
    pairs = {(row["treatment"], row["against"]): row for row in analysis.rows_of("comparisons", model=analysis.model)}
    if not pairs:
        return []
    names, finding = treatments_in_order(analysis.results, analysis.model), analysis.finding
    note = (
        f"{finding['measure_name']} ({finding['interval']}) of the row's treatment against the column's, from the "
        f"whole network under the model “{analysis.model}”. Bold: the interval excludes no effect."
    )
    parts, tables = math.ceil(len(names) / MOST_COLUMNS), []
    for part in range(parts):
        columns = names[len(names) * part // parts : len(names) * (part + 1) // parts]
        rows = [
            [Cell((name,), bold=True), *(_cell(pairs.get((name, other)), finding) for other in columns)]
            for name in names
        ]
        which = f" (part {part + 1} of {parts})" if parts > 1 else ""
        tables.append(Table(f"{analysis.title}. League table{which}", ["Treatment", *columns], rows, [note]))
    return tables


def _cell(pair: Record | None, finding: Record) -> Cell:
    if pair is None:
        return Cell(("–",))
    effect, lower, upper = interval_of(pair)
    is_clear = conclude(lower, upper, finding["null"]) in (Conclusion.LOWER, Conclusion.HIGHER)
    estimate, _, limits = wording.interval(effect, lower, upper, finding["scale"]).partition(" ")
    return Cell((estimate, limits), bold=is_clear)
