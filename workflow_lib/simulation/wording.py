"""What calibration found for one analysis, in plain sentences."""

from collections import defaultdict

import pandas as pd

from workflow_lib.core.results import Results
from workflow_lib.core.wording import as_given, limits, listed, percent
from workflow_lib.models.summary import OK
from workflow_lib.simulation.verdicts import BORDERLINE, FALLS_SHORT, HOLDS, Record, least_coverage, records

# A rarer failure would read as "under 1%", and is not worth a sentence.
NOTABLE_FAILURES = 0.01

_SIZES = {
    "person-time": "{} units of person-time",
    "1/SE²": "precision (1/SE²) {}",
    "1/SE² of the slope": "precision (1/SE²) {}",
}
_CONCLUSIONS = {
    "below_null": "lies below no effect",
    "above_null": "lies above no effect",
    "unclear": "includes no effect",
}


def calibration_sentences(results: Results) -> list[str]:
    """A short paragraph on each model, and one on which of them hold their level."""
    found = list(records(results))
    judged = [record for record in found if record.fitted["status"] == OK]
    reasons = defaultdict(list)
    for record in found:
        if record.fitted["status"] != OK:
            reasons[record.fitted["note"]].append(record.label)
    return [
        *(" ".join([*_coverage(record, results), *_bootstrap(record, results)]) for record in judged),
        *([_verdicts(judged, judged[0].fitted["level"])] if judged else []),
        *(f"Not calibrated: {listed(labels)}. {reason}" for reason, labels in reasons.items()),
    ]


def planning_sentences(results: Results) -> list[str]:
    """The chance that a further study changes the primary model's conclusion."""
    sentences = []
    for term, rows in primary_plan(results).groupby("term", sort=False):
        first = rows.iloc[0]
        subject = "The interval" + ("" if term in ("effect", "dose") else f" for {term}")
        chances = (f"{chance(row.changes)} with {size_of(row.size, row.unit)}" for row in rows.itertuples())
        sentences.append(
            f"{subject} of the model {first['model']} now {_CONCLUSIONS[first['conclusion']]}. "
            f"The chance that one further study changes that is {listed(chances)}."
        )
    return sentences


def methods_sentence(results: Results) -> list[str]:
    table = results.table("calibration")
    if not len(table) or not table["replicates"].any():
        return []
    how = results.settings.calibration
    effects = "at the fitted effect" + (" and at no effect" if table["type_i_error"].notna().any() else "")
    return [
        f"Following Berkey et al. (1995), each model's interval was checked on {how.replicates:,} simulated "
        f"meta-analyses per scenario (seed {how.seed}) that kept the real studies' sizes, baselines and moderators, "
        f"{effects}, over a range of τ²; Monte Carlo errors follow Morris, White and Crowther (2019)."
    ]


def primary_plan(results: Results) -> pd.DataFrame:
    """The rows of `planning` for the first model that has any."""
    table = results.table("planning").reindex(columns=["model", "term", "changes"]).dropna()
    model = next((model for model in results.models if model in set(table["model"])), None)
    return table.iloc[:0] if model is None else results.table("planning", model).dropna(subset="changes")


def chance(share: float) -> str:
    """A simulated proportion, which is never certain."""
    if share < 0.01:
        return "under 1%"
    return "over 99%" if share > 0.99 else f"about {percent(100 * share)}"


def size_of(size: float, unit: str) -> str:
    shown = f"{size:,.0f}" if size >= 1000 else as_given(size)
    return _SIZES.get(unit, f"{{}} {unit}").format(shown)


def _coverage(record: Record, results: Results) -> list[str]:
    row, coverage = record.fitted, 100 * record.plausible["coverage"]
    compared = "" if record.model in results.models else ", simulated for comparison only"
    sentences = [
        f"Model {record.label}{compared}: this {row['level']:g}% interval covers {chance(row['coverage'])} of the time "
        "on data like yours."
    ]
    low, high = percent(coverage.min()), percent(coverage.max())
    if low != high:
        sentences.append(f"Over the plausible scenarios it covers from {low} to {high}.")
    if pd.notna(record.type_i_error):
        sentences.append(f"When there is no effect, it finds one {chance(record.type_i_error)} of the time.")
    common = results.table("calibration", record.model)["mean_tau2"].isna().all()
    if common and (record.plausible["tau2"] > 0).any() and row["verdict"] == FALLS_SHORT:
        sentences.append("It assumes one common effect, and is judged here on the mean of effects that may differ.")
    if row["failures"] >= NOTABLE_FAILURES:
        sentences.append(f"It gives no interval {chance(row['failures'])} of the time; those cases are not counted.")
    return sentences


def _bootstrap(record: Record, results: Results) -> list[str]:
    table = results.table("bootstrap", record.model)
    rows = table[(table["term"] == record.term) & (table["note"] == "")] if len(table) else table
    scale = results.effect_measure.scale_of(record.term)
    return [
        f"Its interval is {limits(row.lower, row.upper, scale)}; the parametric bootstrap gives "
        f"{limits(row.bootstrap_lower, row.bootstrap_upper, scale)}."
        for row in rows.itertuples()
    ]


def _verdicts(judged: list[Record], level: float) -> str:
    def having(verdict: str) -> str:
        return listed(record.label for record in judged if record.fitted["verdict"] == verdict)

    least = f"at least {100 * least_coverage(level):g}% in every plausible scenario"
    sentences = [
        f"Holds its level, covering {least}: {having(HOLDS)}." if having(HOLDS) else f"No model covers {least}."
    ]
    if having(BORDERLINE):
        sentences.append(f"Below that, but within Monte Carlo error of it: {having(BORDERLINE)}.")
    if having(FALLS_SHORT):
        sentences.append(f"Falls short: {having(FALLS_SHORT)}.")
    return " ".join([*sentences, "The prespecified analysis is reported unchanged."])
