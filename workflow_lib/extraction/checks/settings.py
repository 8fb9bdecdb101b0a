"""Settings that can be judged only once the table has been read, as they depend on its analyses or its kind."""

from collections.abc import Iterator

import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.config.sequential import KINDS_WITH_PEOPLE
from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.core.importance import why_no_effect_size
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.wording import listed
from workflow_lib.extraction.checks.outcomes import MOST_SUGGESTED, outcome_faults


def check_settings(rows: pd.DataFrame, settings: Dataset, shown: str) -> None:
    faults = list(_important_faults(rows, settings, f"{shown}, important"))
    faults += outcome_faults(rows, settings, shown)
    for name in settings.sequential_models:
        faults += _sequential_faults(rows, settings, f"{shown}, models.{name}.sequential")
    if faults:
        raise InputError(faults)


def _sequential_faults(rows: pd.DataFrame, settings: Dataset, place: str) -> Iterator[Fault]:
    for kind in sorted(set(rows["kind"]) - {*KINDS_WITH_PEOPLE}):
        problem = f"this is not offered for {KINDS[kind].label}."
        yield Fault(place, problem, "Remove the key; it needs each trial's two arms, with their sizes.")
    for measure in sorted(set(rows["measure"]) - {settings.measure}):
        yield Fault(place, f"it is for {settings.measure}, but an analysis has {measure}.", "Use select.")
    column = settings.diagnostics.cumulative_by or "year"
    if column not in rows or not pd.api.types.is_numeric_dtype(rows[column]):
        problem = f"the order of the studies is not known, as no column {column} holds numbers."
        yield Fault(place, problem, "Add one, or name another in diagnostics.cumulative_by.")


def _important_faults(rows: pd.DataFrame, settings: Dataset, place: str) -> Iterator[Fault]:
    if settings.important is None or not len(rows):
        return
    measures = rows.drop_duplicates("analysis").set_index("analysis")["measure"].to_dict()
    if isinstance(settings.important, dict):
        named = list(settings.important)
    elif len(different := sorted(set(measures.values()))) > 1:
        problem = f"one value cannot serve analyses of {listed(different)}."
        yield Fault(place, problem, f'Give it by analysis, as in {{"{next(iter(measures))}": 0.8}}.')
        return
    else:
        named = list(measures)[:1]
    for analysis in named:
        if analysis not in measures:
            known = [name for name in measures if name][:MOST_SUGGESTED]
            remedy = suggest(analysis, known) if known else "The dataset has one analysis, so give just the number."
            yield Fault(place, f"there is no analysis {analysis}.", remedy)
        elif reason := why_no_effect_size(settings.important_in(analysis), MEASURES[measures[analysis]]):
            yield Fault(f"{place}.{analysis}" if isinstance(settings.important, dict) else place, *reason)
