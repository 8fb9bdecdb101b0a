"""The method `mantel_haenszel`: a common effect from uncorrected counts (Mantel and Haenszel 1959).

The estimate is a weighted mean of the studies' ratios or differences, with weights that stay finite when a cell is
empty. Each estimator takes the counts of all rows and their division into analyses. It returns each analysis's
estimate and variance on the analysis scale, and each study's weight.
"""

import numpy as np

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.formulas.cells import Arms
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Floats, Groups
from workflow_lib.core.tables import Tables
from workflow_lib.effects.stage import arms_of
from workflow_lib.models.closed_form import tabulate
from workflow_lib.models.methods.closed_form import MantelHaenszel
from workflow_lib.models.summary import NO_ESTIMATE, first_reason, note_where, refuse

Estimate = tuple[Floats, Floats, Floats]
# A standard error below this share of the estimate is zero but for rounding.
LEAST_RELATIVE_SE = 1e-7


def odds_ratio(t: Arms, groups: Groups) -> Estimate:
    """With the variance of Robins, Breslow and Greenland (1986)."""
    n = t.n1 + t.n0
    r, s, p, q = t.a * t.d / n, t.b * t.c / n, (t.a + t.d) / n, (t.b + t.c) / n
    above, below = groups.sum(r), groups.sum(s)
    variance = groups.sum(p * r) / above**2 + groups.sum(p * s + q * r) / (above * below) + groups.sum(q * s) / below**2
    return np.log(above / below), variance / 2, s


def risk_or_rate_ratio(t: Arms, groups: Groups) -> Estimate:
    """With the variances of Greenland and Robins (1985)."""
    n = t.n1 + t.n0
    weight = t.c * t.n1 / n
    above, below = groups.sum(t.a * t.n0 / n), groups.sum(weight)
    spread = t.n1 * t.n0 * (t.a + t.c) if t.timed else t.n1 * t.a * t.d + t.n0 * t.c * t.b
    return np.log(above / below), groups.sum(spread / n**2) / (above * below), weight


def risk_difference(t: Arms, groups: Groups) -> Estimate:
    """With the variance of Sato, Greenland and Robins (1989), which holds for sparse and for large strata."""
    n = t.n1 + t.n0
    weight = t.n1 * t.n0 / n
    total = groups.sum(weight)
    estimate = groups.sum((t.a * t.n0 - t.c * t.n1) / n) / total
    p = (t.n1**2 * t.c - t.n0**2 * t.a + t.n1 * t.n0 * (t.n0 - t.n1) / 2) / n**2
    q = (t.a * t.d + t.c * t.b) / (2 * n)
    return estimate, (estimate * groups.sum(p) + groups.sum(q)) / total**2, weight


def rate_difference(t: Arms, groups: Groups) -> Estimate:
    n = t.n1 + t.n0
    weight = t.n1 * t.n0 / n
    total = groups.sum(weight)
    variance = groups.sum((t.a * t.n0**2 + t.c * t.n1**2) / n**2) / total**2
    return groups.sum((t.a * t.n0 - t.c * t.n1) / n) / total, variance, weight


ESTIMATORS = {
    "OR": odds_ratio,
    "RR": risk_or_rate_ratio,
    "IRR": risk_or_rate_ratio,
    "RD": risk_difference,
    "IRD": rate_difference,
}


def fit(evidence: Evidence, model: MantelHaenszel, details: bool = True) -> Tables:
    """Without `details`, only `summary`. A measure that has no estimator here is refused."""
    if evidence.measure not in ESTIMATORS:
        return {"summary": refuse(evidence, f"Mantel-Haenszel does not estimate {evidence.measure}. Use measure: OR.")}
    arms, groups = arms_of(evidence), evidence.groups
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate, variance, weight = ESTIMATORS[evidence.measure](arms, groups)
    label = MEASURES[evidence.measure].noun
    refusal = first_reason(
        note_where(groups.sizes == 0, NO_ESTIMATE),
        note_where(groups.sum(arms.a + arms.c) == 0, "No study has an event."),
        note_where(
            np.isinf(estimate), f"The {label} is zero or infinite: an arm has no events, or only events, throughout."
        ),
        note_where(~(variance > (LEAST_RELATIVE_SE * estimate) ** 2), "The counts leave no variance to estimate."),
    )
    return tabulate(evidence, estimate, variance, weight, refusal, details)
