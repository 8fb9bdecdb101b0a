"""Fit a dataset's models."""

import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.evidence import Evidence, split
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.schemas import check_declared, checked
from workflow_lib.core.tables import Tables, combine, labelled, stack
from workflow_lib.models.accounting import blank_notes, blank_remarks, complete_rows
from workflow_lib.models.caveats import with_caveats
from workflow_lib.models.comparison import comparisons
from workflow_lib.models.defaults import planned_models
from workflow_lib.models.likelihoods import PROFILED
from workflow_lib.models.methods import Model
from workflow_lib.models.summary import refuse, with_notes
from workflow_lib.models.without_counts import accounted_for, countable


def fit_dataset(rows: pd.DataFrame, settings: Dataset, within: pd.DataFrame) -> Tables:
    """The models' tables, from the rows with effects and their within-study covariance."""
    return checked(combine(fit_models(evidence) for evidence in split(rows, settings, within)))


def fitted_models(rows: pd.DataFrame, settings: Dataset) -> dict[str, Model]:
    """The settings of each model that any analysis gets, the primary one first."""
    return dict(settings.models) or {
        plan.name: plan.model for evidence in split(rows, settings) for plan in planned_models(evidence)
    }


def fit_model(evidence: Evidence, model: Model, details: bool = True) -> Tables:
    """One model's tables. Without `details`, only `summary` with its estimates, intervals, p and τ² is owed.

    Rows that lack one of the model's moderators leave it here, whatever the method, as do rows without the counts
    that it needs.
    """
    if evidence.kind not in model.kinds:
        return {"summary": refuse(evidence, f"The method {model.method} cannot use this kind of table.")}
    complete = complete_rows(evidence, model)
    usable = countable(complete, model)
    tables = _fit(usable, model, details)
    summary = without_meaningless_p(tables["summary"], evidence.measure)
    if not details:
        return tables | {"summary": summary}
    summary, remarks = with_caveats(evidence, model, summary)
    if complete is not evidence:
        left_out = blank_notes(evidence, model)
        notes = left_out[summary["analysis"]].to_numpy(dtype=object)
        summary = with_notes(summary, notes)
        remarks = stack([blank_remarks(evidence, model), remarks])
        tables = tables | _tests_with_notes(tables, left_out)
    if usable is not complete:
        summary, unused = accounted_for(complete, summary)
        remarks = stack([unused, remarks])
    if model.profiles_variances and len(components := tables.get("variance_components", stack([]))):
        remarks = stack([remarks, PROFILED.about(components.drop_duplicates("analysis"))])
    tables = tables | {"summary": summary}
    return combine([tables, {"remarks": remarks}]) if len(remarks) else tables


def _tests_with_notes(tables: Tables, left_out: pd.Series) -> Tables:
    """The test of the moderators is a meta-regression's sentence in the report, and so says what it left out."""
    if not len(tests := tables.get("tests", stack([]))):
        return {}
    notes = tests["analysis"].map(left_out).where(tests["test"] == "moderators", "").to_numpy(dtype=object)
    return {"tests": with_notes(tests, notes)}


def _fit(evidence: Evidence, model: Model, details: bool) -> Tables:
    if evidence.settings.dependence and not model.joint:
        from workflow_lib.models.dependent.method import fit

        return fit(evidence, model, details)
    return model.fit(evidence, details)


def without_meaningless_p(table: pd.DataFrame, measure: str, column: str = "p") -> pd.DataFrame:
    """A proportion or a rate has no value of no effect to be tested against, though a slope on it has."""
    known = MEASURES[measure]
    if known.comparative or column not in table:
        return table
    terms = table["term"] if "term" in table else pd.Series("effect", table.index)
    tested = terms.isin([term for term in terms.unique() if known.null_of(term) is not None])
    return table.assign(**{column: table[column].where(tested)})


def fit_models(evidence: Evidence) -> Tables:
    """The tables of every model that is configured, or chosen by default."""
    parts = []
    for plan in planned_models(evidence):
        tables = fit_model(plan.evidence, plan.model)
        check_declared(tables, plan.model.tables)
        if plan.why:
            tables["summary"] = with_notes(tables["summary"], plan.why.text())
            tables = combine([tables, {"remarks": plan.why.about(plan.evidence.per_analysis())}])
        parts.append({name: labelled(frame, model=plan.name) for name, frame in tables.items()})
    tables = combine(parts)
    if tests := list(comparisons(evidence, evidence.settings.models, tables)):
        tables = combine([tables, *tests])
    if "warnings" in tables:
        tables["warnings"] = tables["warnings"].drop(columns="model").drop_duplicates()
    return tables
