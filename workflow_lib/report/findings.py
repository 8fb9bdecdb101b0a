"""The summary of findings: for each analysis, its studies, participants, and relative and absolute effects."""

from enum import IntEnum

import numpy as np
import pandas as pd

from workflow_lib.core import schemas
from workflow_lib.core.increments import increments
from workflow_lib.core.kinds.accuracy import SIDES
from workflow_lib.core.results import Results
from workflow_lib.figures import accounting
from workflow_lib.figures.accounting import cells_of
from workflow_lib.figures.labels import records, under_model
from workflow_lib.models.methods import Model
from workflow_lib.report.certainty import with_certainty

COLUMNS = [name for name in schemas.COLUMNS["findings"] if name != "dataset"]
_NUMBERS = ["effect", "lower", "upper", "level", "p", "i2", "tau2", "predicted_lower", "predicted_upper"]
_NUMBERS += ["efficacy", "efficacy_lower", "efficacy_upper", "i2_lower", "i2_upper", "tau2_lower", "tau2_upper"]
_TEXT = ["analysis", "title", "model", "method", "term", "measure", "status", "note", "absolute_effect"]
_TEXT += ["against", "per", "left_out", "caveats", "certainty"]

INTERCEPT = "A meta-regression has no one pooled effect; the summary table gives its coefficients."
CURVE = "A curve has no single effect; the curve table gives it at each dose."


class Estimand(IntEnum):
    """What a model's first row of `summary` gives, from the best finding to the worst."""

    POOLED_EFFECT = 0
    CURVE = 1  # The findings withhold its coefficients, as they do an intercept.
    INTERCEPT = 2


def estimand_of(model: Model) -> Estimand:
    if model.curved:
        return Estimand.CURVE
    return Estimand.INTERCEPT if model.regressed_on else Estimand.POOLED_EFFECT


def summary_of_findings(results: Results) -> pd.DataFrame:
    """A row for each analysis, from its first model that gives one pooled effect.

    There are more where the table has several outcome categories, or the config several control risks.
    """
    if not len(results.table("summary")):
        return pd.DataFrame(columns=COLUMNS)
    table = _main_rows(results)
    first = results.rows.drop_duplicates("analysis").set_index("analysis")
    fits = records(table[["model", "test", "recorded_as"]].drop_duplicates())
    described = {tuple(row.values()): results.models[row["model"]].full_label(row) for row in fits}
    table = table.assign(
        title=table["analysis"].map(first["analysis_title"]) if "analysis_title" in first else results.settings.title,
        method=[described[key] for key in cells_of(table, "model", "test", "recorded_as")],
        per=table["analysis"].map(increments(results)),
        level=table["level"].fillna(results.settings.level),
    )
    table = with_certainty(results, _with_caveats(results, _with_counts(results, table)))
    absolute = results.table("absolute_effects").rename(columns={"statement": "absolute_effect"})
    if len(absolute):
        added = [name for name in COLUMNS if name in absolute and name not in table]
        table = table.merge(absolute[["analysis", "model", *added]], "left", ["analysis", "model"])
    if len(tested := results.table("per_1000_tested")):
        statements = tested.groupby(["analysis", "model"])["statement"].agg(" ".join).rename("absolute_effect")
        table = table.join(statements, ["analysis", "model"])
        table["absolute_effect"] = table["absolute_effect"].where(table["term"] == "sensitivity")
    table = table.reindex(columns=COLUMNS)
    table[_TEXT] = table[_TEXT].astype(object).where(table[_TEXT].notna(), "")
    return table.astype(dict.fromkeys(_TEXT, str)).reset_index(drop=True)


def _main_rows(results: Results) -> pd.DataFrame:
    summary = results.table("summary")
    keys = ["analysis", "model", "term", "measure", "test", "recorded_as", "against", "status", "note"]
    table = summary.reindex(columns=[*keys, "k", "k_studies", *_NUMBERS])
    table[keys] = table[keys].astype(object).where(table[keys].notna(), "")
    table["estimand"] = table["model"].map({name: estimand_of(model) for name, model in results.models.items()})
    chosen = table.sort_values("estimand", kind="stable").drop_duplicates("analysis").set_index("analysis")["model"]
    table = table[table["model"] == table["analysis"].map(chosen)]
    terms = zip(table["model"].tolist(), table["term"].tolist(), strict=True)
    pooled = table["estimand"] == Estimand.POOLED_EFFECT
    named = pooled & np.array([results.models[model].is_finding(term) for model, term in terms], dtype=bool)
    # A refusal, a curve and a meta-regression each keep one row.
    has_named = named.groupby(table["analysis"]).transform("any")
    table = table[named | (~table["analysis"].duplicated() & ~has_named)].copy()
    table.loc[table["estimand"] != Estimand.POOLED_EFFECT, [name for name in _NUMBERS if name != "level"]] = np.nan
    for estimand, note in ((Estimand.CURVE, CURVE), (Estimand.INTERCEPT, INTERCEPT)):
        at = (table["estimand"] == estimand) & (table["status"] == "ok")
        table.loc[at, "note"] = [f"{note} {old}".strip() for old in table.loc[at, "note"]]
    return table


def _with_counts(results: Results, findings: pd.DataFrame) -> pd.DataFrame:
    """Add `studies`, `participants` and `left_out`. One outcome of several may rest on only some of the rows."""
    rows = accounting.accounted(results, dict(cells_of(findings, "analysis", "model")))
    one_of_several = findings["term"].str.startswith("effect[") | findings["term"].isin(list(SIDES))
    of_some_rows = one_of_several & (findings["estimand"] == Estimand.POOLED_EFFECT)
    parts = [_counted(findings[~of_some_rows], rows, results)]
    for (model, term), own in findings[of_some_rows].groupby(["model", "term"], sort=False):
        behind = results.models[model].rows_behind(term, rows[rows["analysis"].isin(own["analysis"])])
        parts.append(_counted(own, behind, results))
    return pd.concat([part for part in parts if len(part)]).loc[findings.index]


def _counted(findings: pd.DataFrame, rows: pd.DataFrame, results: Results) -> pd.DataFrame:
    totals, analysis = accounting.totals(rows, results.settings.dependence), findings["analysis"]
    return findings.assign(
        studies=analysis.map(totals["studies"]).astype(float).fillna(0),
        participants=analysis.map(totals["participants"]).astype(float),
        left_out=analysis.map(accounting.left_out(rows)),
    )


def _with_caveats(results: Results, findings: pd.DataFrame) -> pd.DataFrame:
    """Where the finding's model gave no estimate, the caveats are those of the model that is quoted in its place.

    A meta-regression has one row, which takes the caveats on all its slopes.
    """
    models = dict(cells_of(findings, "analysis", "model")) | accounting.lead_models(results)
    found = accounting.caveats(results, models)
    texts = []
    for analysis, model, term in cells_of(findings, "analysis", "model", "term"):
        every_term = bool(results.models[model].regressed_on)
        text = " ".join(message for about, message in found.get(analysis, ()) if every_term or about in (None, term))
        texts.append(under_model(models[analysis], text) if text and models[analysis] != model else text)
    return findings.assign(caveats=texts)
