"""From the stages' tables to the output tables. The rules and the Python API both go through here."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.evidence import Evidence, split
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.core.results import Results
from workflow_lib.core.schemas import arrange, arrange_all, checked
from workflow_lib.core.tables import (
    Tables,
    columns_of,
    combine,
    frame_of,
    labelled,
    numbers_in,
    of_analyses,
    says,
    stack,
    text_array,
)
from workflow_lib.core.wording import interval_name
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.terms import is_intercept
from workflow_lib.models.stage import fitted_models
from workflow_lib.models.variants import measure_for


def diagnostics(rows: pd.DataFrame, settings: Dataset, within: pd.DataFrame, fits: Tables) -> Tables:
    """The models' tables as the diagnostics amend them, and the diagnostics' own. `fits` are those of `rows`."""
    from workflow_lib.diagnostics.stage import diagnose

    parts = list(split(rows, settings, within))

    def amended(evidence: Evidence) -> Tables:
        own = fits if len(parts) == 1 else {name: of_analyses(frame, evidence.analyses) for name, frame in fits.items()}
        return own | checked(diagnose(evidence, own))

    return combine(map(amended, parts))


def effects_table(rows: pd.DataFrame, settings: Dataset) -> pd.DataFrame:
    """Each row's estimate, also on the printed scale, and what was done to it. Participants have none."""
    for kind in rows["kind"].unique():
        if KINDS[kind].individuals:
            rows = rows[~says(rows, "kind", kind)]
    estimate, se = rows["estimate"].to_numpy(dtype=float), np.sqrt(rows["variance"].to_numpy(dtype=float))
    margin = critical_value(settings.level) * se
    printed = np.array([estimate, estimate - margin, estimate + margin])
    for measure in rows["measure"].unique():
        scale, at = MEASURES[measure].scale, np.flatnonzero(says(rows, "measure", measure))
        scale = scale.at_size(rows["n"].iloc[at]) if scale.sized else scale
        printed[:, at] = scale.printed(printed[:, at])
    keys = ["analysis", "study", "position", "measure", *_labels_within_study(rows, settings)]
    columns = columns_of(rows, [*keys, "estimate", "variance"])
    columns |= {"se": se, "effect": printed[0], "lower": printed[1], "upper": printed[2]}
    return frame_of(columns | columns_of(rows, ["correction", "omitted", "source_file", "source_row"]), len(rows))


def _labels_within_study(rows: pd.DataFrame, settings: Dataset) -> list[str]:
    """The columns that say what each of a study's rows estimates."""
    labels = [column for kind in rows["kind"].unique() if (column := KINDS[kind].within_study)]
    if "treatment" in labels:
        labels.append("against")
    if settings.dependence == "outcomes":
        labels.append("outcome")
    return labels


def side_tables(name: str, *parts: Tables) -> Tables:
    """The output tables of extraction, covariance, calibration and history. A diagonal covariance is not one."""
    tables = combine(parts)
    tables.pop("rows", None)
    within = tables.pop("covariance", stack([]))
    if len(within):
        related = within["analysis"][within["position"].to_numpy() != within["other_position"].to_numpy()]
        if len(related):
            tables["covariance"] = of_analyses(within, related.unique())
    return {table: labelled(frame, dataset=name) for table, frame in tables.items()}


def assembled(name: str, settings: Dataset, rows: pd.DataFrame, diagnosed: Tables, side: Tables) -> Results:
    """A dataset's results, but for its findings. `side` is from `side_tables`."""
    models = fitted_models(rows, settings)
    fitted = {"effects": effects_table(rows, settings)} | diagnosed
    tables = combine([side, _for_output(name, settings, rows, fitted, models)])
    return Results(name, settings, rows, arrange_all(tables), models)


def output_summary(name: str, settings: Dataset, rows: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """The models' `summary` as the output table has it, without the work of the other tables."""
    return _for_output(name, settings, rows, {"summary": summary}, fitted_models(rows, settings))["summary"]


def _for_output(name: str, settings: Dataset, rows: pd.DataFrame, tables: Tables, models: dict[str, Model]) -> Tables:
    """The tables under the dataset's name, in the order of the file's analyses and of the models."""
    first = ~rows["analysis"].duplicated().to_numpy()
    measure_of = dict(zip(rows["analysis"].array[first].tolist(), rows["measure"].array[first].tolist(), strict=True))
    measures = [measure_of[analysis] for analysis in tables["summary"]["analysis"].tolist()]
    tables = tables | {"summary": _described(tables["summary"], measures, models, settings)}
    ranks = {"model": _ranks(models), "analysis": _ranks(measure_of)}
    return {table: labelled(_in_order(frame, ranks), dataset=name) for table, frame in tables.items()}


def _ranks(names: Iterable[str]) -> dict[str, int]:
    return {name: rank for rank, name in enumerate(names)}


def _in_order(frame: pd.DataFrame, ranks: dict[str, dict[str, int]]) -> pd.DataFrame:
    """Sorted by those of these columns that it has, the last counting most. A name without a rank comes first."""
    keys = []
    for column, rank_of in ranks.items():
        if column in frame:
            codes, names = frame[column].array.factorize(use_na_sentinel=False)
            keys.append(np.array([rank_of.get(name, -1) for name in names.tolist()], dtype=int)[codes])
    return (frame.take(np.lexsort(keys)) if keys else frame).reset_index(drop=True)


def _described(summary: pd.DataFrame, measures: list[str], models: dict[str, Model], settings: Dataset) -> pd.DataFrame:
    """`summary` with the columns that say how to read a row. `measures` are those of the rows' data."""
    # A RevMan analysis has its own level.
    levels = np.nan_to_num(numbers_in(summary, "level"), nan=settings.level).tolist()
    names, terms = summary["model"].tolist(), summary["term"].tolist()
    own_measure = cache(lambda name, measure: measure_for(models[name], measure))
    intercept = cache(lambda name, term: is_intercept(models[name], term))
    interval = cache(lambda name, level: interval_name(level, models[name].bayesian))
    described = summary.assign(
        measure=text_array(list(map(own_measure, names, measures))),
        intercept=np.array(list(map(intercept, names, terms)), dtype=bool),
        interval=text_array(list(map(interval, names, levels))),
    )
    return labelled(described, print_as="" if settings.print_as == "fraction" else settings.print_as)


def with_findings(results: Results) -> Results:
    """The results with their summary of findings."""
    from workflow_lib.report.findings import summary_of_findings

    findings = arrange("findings", labelled(summary_of_findings(results), dataset=results.name))
    return replace(results, tables=results.tables | {"findings": findings})
