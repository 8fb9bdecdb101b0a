"""Whether the outcomes that `certainty` and `better` name are in the table."""

from collections.abc import Collection, Iterator

import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.faults import Fault, suggest
from workflow_lib.core.kinds.accuracy import ACCURACY, SIDES
from workflow_lib.core.kinds.network import NETWORK
from workflow_lib.core.kinds.within_trials import EXCLUSIVE_OUTCOMES
from workflow_lib.core.outcome_names import outcome_name

MOST_SUGGESTED = 50


def outcome_faults(rows: pd.DataFrame, settings: Dataset, shown: str) -> Iterator[Fault]:
    if isinstance(settings.certainty, dict):
        yield from _unknown(settings.certainty, _names(rows, settings), f"{shown}, certainty")
    if isinstance(settings.better, dict):
        # The treatments of a network share their outcome, and so its direction.
        known = list(rows["analysis"].unique()) if settings.type == NETWORK.name else _names(rows, settings)
        yield from _unknown(settings.better, known, f"{shown}, better")


def _unknown(named: Collection[str], known: list[str], place: str) -> Iterator[Fault]:
    choices = [name for name in known if name][:MOST_SUGGESTED]
    for name in named:
        if name not in known:
            remedy = suggest(name, choices) if choices else "The dataset has one analysis, so give no name."
            yield Fault(place, f"there is no analysis or outcome {name}.", remedy)


def _names(rows: pd.DataFrame, settings: Dataset) -> list[str]:
    analyses = list(rows["analysis"].unique())
    return [*analyses, *dict.fromkeys(outcome_name(*pair) for pair in _parts(rows, settings))]


def _parts(rows: pd.DataFrame, settings: Dataset) -> Iterator[tuple[str, str]]:
    """Each analysis that has several findings, with what each is about. A network's reference has none."""
    for analysis in rows.loc[rows["kind"] == ACCURACY.name, "analysis"].unique():
        yield from ((analysis, side) for side in SIDES)
    columns = []
    if settings.type == NETWORK.name:
        columns = ["treatment", "comparator"]
    elif settings.dependence == "outcomes":
        columns = ["outcome"]
    elif (rows["kind"] == EXCLUSIVE_OUTCOMES.name).any():
        columns = ["category"]
    for column in columns:
        pairs = rows[["analysis", column]].drop_duplicates().itertuples(index=False, name=None)
        yield from (pair for pair in pairs if pair[1] != settings.reference_treatment)
