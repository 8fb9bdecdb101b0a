"""`poolwise check`: read the config and every dataset, fit nothing, and say how each was read."""

import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from workflow_lib.config.load import load_review
from workflow_lib.config.rules import data_path
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.tables import Tables, combine
from workflow_lib.core.wording import counted
from workflow_lib.extraction.stage import extract
from workflow_lib.figures.sheet import column_faults
from workflow_lib.manuscript.cross_checks import manuscript_faults
from workflow_lib.preparation.stage import prepare

SHOWN_OF_A_KIND = 5


def check(directory: Path) -> int:
    """Raises `InputError` with the faults of all datasets, after describing those that have none."""
    review = load_review(directory)
    faults: dict[Fault, None] = {}
    rows = []
    for name, settings in review.datasets.items():
        try:
            tables = extract(data_path(settings, directory), settings, str(settings.data))
            prepared = prepare(tables["rows"], settings)
        except InputError as error:
            faults |= dict.fromkeys(error.faults)
        else:
            rows.append(prepared["rows"])
            faults |= dict.fromkeys(column_faults(name, settings.figures, prepared["rows"]))
            print("\n".join(describe(name, combine([tables | {"rows": pd.DataFrame()}, prepared]))), end="\n\n")
    sys.stdout.flush()
    if found := faults or manuscript_faults(review, rows):
        raise InputError(found)
    print("No faults found.")
    return 0


def describe(name: str, tables: Tables) -> Iterator[str]:
    """The lines that say what a dataset holds, which header was taken for what, and what looks doubtful."""
    rows, columns = tables["rows"], tables["columns"]
    used = rows[rows["excluded"] == ""]
    sizes = [counted(used["study"].nunique(), "study", "studies"), counted(len(used), "row")]
    if (analyses := rows["analysis"].nunique()) > 1:
        sizes.append(f"{analyses:,} analyses")
    if len(used) < len(rows):
        sizes.append(f"{len(rows) - len(used):,} left out")
    kinds = ", ".join(KINDS[kind].label for kind in rows["kind"].unique())
    yield f"{name}: {kinds}; {', '.join(rows['measure'].unique())}; {', '.join(sizes)}"
    own = columns["column"] == columns["header"]
    if own.any():
        yield f"  read by name: {', '.join(columns['column'][own])}"
    for line in columns[~own].itertuples():
        yield f"  {line.column} <- {line.header} ({line.decided_by})"
    if len(derived := tables.get("derivations", pd.DataFrame())):
        studies = derived.groupby("rule", sort=False)["study"].nunique()
        yield f"  studies converted: {', '.join(f'{rule} {count:,}' for rule, count in studies.items())}"
    yield from _warnings(tables["warnings"])


def _warnings(warnings: pd.DataFrame) -> Iterator[str]:
    for kind, own in warnings.groupby("check", sort=False):
        for line in own.head(SHOWN_OF_A_KIND).itertuples():
            about = ", ".join(filter(None, (line.analysis, line.study)))
            yield f"  warning{f' ({about})' if about else ''}: {line.message}"
        if len(own) > SHOWN_OF_A_KIND:
            yield f"  and {len(own) - SHOWN_OF_A_KIND:,} more of the kind {kind}; a run lists them in warnings.csv"
