"""What a test's summary accuracy means for 1,000 people, and each study's own accuracy."""

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.core import wording
from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds.accuracy import SIDES
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.remarks import Remark, Topic, Weight
from workflow_lib.core.scales import LOG
from workflow_lib.core.tables import Tables, stack
from workflow_lib.models.accuracy.fit import counts_of
from workflow_lib.models.summary import OK

TESTED = 1000
_RATIOS = ("positive_likelihood_ratio", "negative_likelihood_ratio")
_BASES = {"stated": "the stated prevalence", "median": "the median of the studies' prevalences"}


def _methods(made: pd.DataFrame) -> str:
    return (
        "Likelihood ratios were taken at the summary point, with intervals by the delta method. Results per 1,000 "
        f"tested, and predictive values, were computed at {_BASES[made['basis'].iloc[0]]}, "
        "which was taken as known."
    )


LIKELIHOOD_RATIOS = Remark(
    "likelihood_ratios",
    Weight.NOTE,
    "The positive likelihood ratio is {positive}, and the negative {negative}.",
    methods=_methods,
    topic=Topic.DIAGNOSTICS,
)


def study_accuracy(evidence: Evidence) -> pd.DataFrame:
    """With the exact intervals of Clopper and Pearson."""
    tail, columns = 0.5 - evidence.settings.level / 200, {}
    for name, right, size in zip(SIDES, *(values.T for values in counts_of(evidence)), strict=True):
        size = np.where(size > 0, size, np.nan)
        wrong = size - right
        columns[name] = right / size
        columns[f"{name}_lower"] = np.where(wrong == size, 0, special.betaincinv(right, wrong + 1, tail))
        columns[f"{name}_upper"] = np.where(wrong == 0, 1, special.betaincinv(right + 1, wrong, 1 - tail))
    return evidence.per_row(**columns)


def per_1000_tested(evidence: Evidence, summary: pd.DataFrame) -> Tables:
    """At each stated prevalence, or else at the studies' median. `summary` is that of one model."""
    fitted = summary[summary["status"] == OK]
    evidence = evidence.only(evidence.analyses.isin(fitted["analysis"][fitted["term"] == _RATIOS[0]]))
    if not len(evidence.analyses):
        return {}
    terms = {
        term: rows.set_index("analysis").loc[evidence.analyses, ["effect", "lower", "upper"]].to_numpy(dtype=float).T
        for term, rows in fitted[fitted["analysis"].isin(evidence.analyses)].groupby("term")
    }
    stated, size = evidence.settings.prevalence, counts_of(evidence)[1]
    basis, count = "stated" if stated else "median", len(evidence.analyses)
    # A study of only cases, or only controls, says nothing of the prevalence.
    own = np.where(size.all(axis=1), size[:, 0] / size.sum(axis=1), np.nan)
    prevalences = [np.full(count, value) for value in stated] or [
        pd.Series(own).groupby(evidence.groups.index).median().to_numpy()
    ]
    name = wording.interval_name(evidence.settings.level)
    positive, negative = (
        np.array([wording.interval(ratio, lower, upper, LOG, name=name) for ratio, lower, upper in terms[term].T])
        for term in _RATIOS
    )
    return {
        "per_1000_tested": stack(_at(evidence, terms, prevalence, basis) for prevalence in prevalences),
        "remarks": LIKELIHOOD_RATIOS.about(evidence.per_analysis(), positive=positive, negative=negative, basis=basis),
    }


def _at(evidence: Evidence, terms: dict[str, Floats], prevalence: Floats, basis: str) -> pd.DataFrame:
    """Each of `terms` is (effect, lower, upper). The odds after a result are those before it times its ratio."""
    found, swapped = {}, [0, 2, 1]
    for (side, (right, wrong)), share in zip(SIDES.items(), (prevalence, 1 - prevalence), strict=True):
        found[right], found[wrong] = TESTED * share * terms[side], TESTED * share * (1 - terms[side][swapped])
    after_positive, after_negative = (prevalence * terms[term] for term in _RATIOS)
    found["ppv"] = after_positive / (after_positive + 1 - prevalence)
    found["npv"] = (1 - prevalence) / (after_negative[swapped] + 1 - prevalence)
    columns = {
        name + end: own
        for name, values in found.items()
        for end, own in zip(("", "_lower", "_upper"), values, strict=True)
    }
    table = evidence.per_analysis(prevalence=prevalence, basis=basis, **columns)
    name = wording.interval_name(evidence.settings.level)
    table = table.dropna(subset="prevalence")
    return table.assign(statement=[_statement(row, name) for row in table.to_dict("records")])


def _statement(row: dict, interval: str) -> str:
    """A group of fewer than ten gets a decimal, or its numbers would round to nothing.

    The test's errors are what its rounded successes leave of the rounded group, so that the numbers add up.
    """
    ill = TESTED * row["prevalence"]
    decimals = int(min(ill, TESTED - ill) < 10)
    ill, numbers = round(ill, decimals), {}
    for (right, wrong), exact, whole in zip(
        SIDES.values(), (row["prevalence"], 1 - row["prevalence"]), (ill, TESTED - ill), strict=True
    ):
        shares = np.array([row[right + end] for end in ("", "_lower", "_upper")]) / (TESTED * exact)
        numbers[right] = np.round(whole * shares, decimals)
        numbers[wrong] = np.abs(whole - numbers[right][[0, 2, 1]])

    def people(cell: str, name: str = "") -> str:
        point, lower, upper = (f"{value:,.{decimals}f}" for value in numbers[cell])
        return f"{point} ({f'{name} {lower}'.strip()} to {upper})"

    source = " (the studies' median)" if row["basis"] == "median" else ""
    return (
        f"Of 1,000 people tested at a prevalence of {100 * row['prevalence']:.3g}%{source}, "
        f"{ill:,.{decimals}f} have the condition: the test finds {people('true_positives', interval)} and misses "
        f"{people('false_negatives')}. Of the other {TESTED - ill:,.{decimals}f}, {people('true_negatives')} test "
        f"negative and {people('false_positives')} falsely positive."
    )
