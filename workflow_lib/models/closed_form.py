"""The tables of a common effect that has a formula of its own, such as Mantel and Haenszel's."""

import numpy as np

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.distributions import chi2_p
from workflow_lib.core.numerics.groups import Floats, Texts
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.tables import Tables
from workflow_lib.models.summary import StudyNotes, heterogeneity_from_q, interval, summary_rows, test_rows

WITHOUT_OWN_ESTIMATE = Remark(
    "counted_without_estimate", Weight.RECORD, "The count includes studies that give no estimate of their own."
)


def tabulate(
    evidence: Evidence, estimate: Floats, variance: Floats, weight: Floats, refusal: Texts, details: bool
) -> Tables:
    """Q sums the studies' squared distances from this estimate, under inverse-variance weights."""
    groups, fitted = evidence.groups, refusal == ""
    estimate, se = np.where(fitted, estimate, np.nan), np.sqrt(np.where(fitted, variance, np.nan))
    numbers = interval(estimate, se, evidence.scale, evidence.settings.level)
    if not details:
        return {"summary": summary_rows(evidence, "effect", groups.sizes, refusal, "", **numbers)}
    y, v = evidence.column("estimate"), evidence.column("variance")
    q = groups.sum(np.nan_to_num((y - estimate[groups.index]) ** 2 / v))
    df = groups.count(~np.isnan(y)) - 1
    notes = StudyNotes(evidence.analyses, {WITHOUT_OWN_ESTIMATE: np.where(fitted, groups.sizes - df - 1, 0)})
    note = notes.of(evidence.analyses)
    numbers |= heterogeneity_from_q(q, df)
    share = 100 * weight / np.where(fitted, groups.sum(weight), np.nan)[groups.index]
    return {
        "summary": summary_rows(evidence, "effect", groups.sizes, refusal, note, "z", **numbers),
        "tests": test_rows(evidence, "heterogeneity", q, df, chi2_p(q, df))[fitted & (df > 0)],
        "studies": evidence.per_row(estimate=y, se=np.sqrt(v), weight=share)[fitted[groups.index]],
        **notes.tables(details),
    }
