"""How much of each finding rests on studies at high risk of bias."""

import math
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from workflow_lib.core import wording
from workflow_lib.core.results import Results
from workflow_lib.figures import accounting
from workflow_lib.figures.judgements import assessment
from workflow_lib.figures.labels import first_few
from workflow_lib.report.outcomes import Outcome


def risk_of_bias_sentences(results: Results, outcomes: Sequence[Outcome]) -> list[str]:
    """For each outcome, of the studies that its fit used. Empty where none of those is judged."""
    models = {outcome.analysis: outcome.row["model"] for outcome in outcomes}
    judged = assessment(results.rows) if models else None
    if judged is None:
        return [""] * len(outcomes)
    rows = accounting.accounted(results, models).assign(_high=pd.array(judged.high_risk(), dtype="boolean"))
    rows = rows[rows["_used"] & rows["analysis"].isin(list(models))]
    rows = rows.assign(_weight=_weights(results, rows, models))
    places, sentences = rows.groupby("analysis").indices, []
    for outcome in outcomes:
        own = rows.iloc[places.get(outcome.analysis, [])]
        if outcome.part:
            # A study bears on each of several findings through the others too, so it has no one weight in it.
            own = results.models[outcome.row["model"]].rows_behind(outcome.term, own).assign(_weight=math.nan)
        sentences.append(_sentences(own))
    return sentences


def _weights(results: Results, rows: pd.DataFrame, models: dict[str, str]) -> list[float]:
    """Each row's weight in its fit. A study that is weighed whole shares its weight among its rows."""
    listed = results.table("studies").reindex(columns=["analysis", "model", "study", "position", "weight"])
    listed = listed[(listed["model"] == listed["analysis"].map(models)) & listed["weight"].notna()]
    of_studies = defaultdict(list)
    for analysis, study, position, weight in accounting.cells_of(listed, "analysis", "study", "position", "weight"):
        of_studies[analysis, study].append((position, weight))
    sizes = rows.groupby(["analysis", "study"])["position"].transform("size").tolist()
    weights = []
    for (analysis, study, position), size in zip(
        accounting.cells_of(rows, "analysis", "study", "position"), sizes, strict=True
    ):
        own = of_studies[analysis, study]
        weights.append(own[0][1] / size if len(own) == 1 else dict(own).get(position, math.nan))
    return weights


def _sentences(rows: pd.DataFrame) -> str:
    is_high, is_judged = rows["_high"].fillna(False).to_numpy(bool), rows["_high"].notna().to_numpy()
    if not is_judged.any():
        return ""
    studies = rows["study"].to_numpy(object)
    high, judged = list(dict.fromkeys(studies[is_high])), set(studies[is_judged])
    among = wording.counted(len(judged), "study", "studies")
    text = f"At high risk of bias: {len(high) or 'none'} of {among}"
    if high:
        weights = rows["_weight"].to_numpy(float)
        share = 100 * weights[is_high].sum() / weights.sum()
        text += f" ({first_few(high)})" + (
            "" if math.isnan(share) else f", with {wording.percent(share)} of the weight"
        )
    if unjudged := len(set(studies) - judged):
        text += f". {wording.counted(unjudged, 'more study has', 'more studies have')} no judgement"
    return f"{text}."
