"""From the stages' tables to the output tables. The rules and the Python API both go through here."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.evidence import Evidence, split
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.core.numerics.groups import Texts
from workflow_lib.core.results import Results
from workflow_lib.core.schemas import arrange, checked
from workflow_lib.core.tables import Tables, combine, numbers_in, of_analyses, stack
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
    rows = rows[~rows["kind"].isin([kind.name for kind in KINDS.values() if kind.individuals])]
    estimate, se = rows["estimate"].to_numpy(dtype=float), np.sqrt(rows["variance"].to_numpy(dtype=float))
    margin = critical_value(settings.level) * se
    printed = np.array([estimate, estimate - margin, estimate + margin])
    for measure, at in rows.groupby("measure").indices.items():
        scale = MEASURES[measure].scale
        scale = scale.at_size(rows["n"].iloc[at]) if scale.sized else scale
        printed[:, at] = scale.printed(printed[:, at])
    keys = ["analysis", "study", "position", "measure"]
    keys += [column for kind in rows["kind"].unique() if (column := KINDS[kind].within_study)]
    keys += ["against"] if "network" in set(rows["kind"].unique()) else []
    keys += ["outcome"] if settings.dependence == "outcomes" else []
    table = rows[[*keys, "estimate", "variance"]].assign(se=se, effect=printed[0], lower=printed[1], upper=printed[2])
    return table.join(rows[["correction", "omitted", "source_file", "source_row"]]).reset_index(drop=True)


def side_tables(name: str, *parts: Tables) -> Tables:
    """The output tables of extraction, covariance, calibration and history. A diagonal covariance is not one."""
    tables = combine(parts)
    tables.pop("rows", None)
    within = tables.pop("covariance", stack([]))
    if len(within):
        related = within["analysis"][within["position"] != within["other_position"]]
        tables["covariance"] = of_analyses(within, related.unique())
    return {table: frame.assign(dataset=name) for table, frame in tables.items()}


def fitted_tables(name: str, settings: Dataset, rows: pd.DataFrame, diagnosed: Tables) -> Tables:
    """The output tables of effects, models and diagnostics, in the order of the file's analyses and of the models."""
    tables = {"effects": effects_table(rows, settings)} | diagnosed
    first = rows.drop_duplicates("analysis")
    models = fitted_models(rows, settings)
    analyses, order = pd.Index(first["analysis"]), pd.Index(list(models))
    measures = first["measure"].to_numpy()[analyses.get_indexer(tables["summary"]["analysis"])]
    tables["summary"] = _described(tables["summary"], measures, models, settings)
    for table, frame in tables.items():
        keys = [(key, index) for key, index in (("model", order), ("analysis", analyses)) if key in frame]
        ranks = [_rank(frame[key], index) for key, index in keys]
        ordered = frame.take(np.lexsort(ranks)) if ranks else frame
        tables[table] = ordered.assign(dataset=name).reset_index(drop=True)
    return tables


def _described(summary: pd.DataFrame, measures: Texts, models: dict[str, Model], settings: Dataset) -> pd.DataFrame:
    """`summary` with the columns that say how to read a row. `measures` are those of the rows' data."""
    # A RevMan analysis has its own level.
    levels = np.nan_to_num(numbers_in(summary, "level"), nan=settings.level).tolist()
    names, terms = summary["model"].tolist(), summary["term"].tolist()
    own_measure = cache(lambda name, measure: measure_for(models[name], measure))
    intercept = cache(lambda name, term: is_intercept(models[name], term))
    interval = cache(lambda name, level: interval_name(level, models[name].bayesian))
    return summary.assign(
        measure=list(map(own_measure, names, measures)),
        print_as="" if settings.print_as == "fraction" else settings.print_as,
        intercept=np.array(list(map(intercept, names, terms)), dtype=bool),
        interval=list(map(interval, names, levels)),
    )


def with_findings(results: Results) -> Results:
    """The results with their summary of findings."""
    from workflow_lib.report.findings import summary_of_findings

    findings = arrange("findings", summary_of_findings(results).assign(dataset=results.name))
    return replace(results, tables=results.tables | {"findings": findings})


def _rank(values: pd.Series, order: pd.Index) -> np.ndarray:
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return order.get_indexer(distinct)[codes]
