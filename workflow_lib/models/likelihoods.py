"""The tables `likelihood` and `variance_components`, and the search for a profile-likelihood interval."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.core.numerics.roots import find_roots
from workflow_lib.core.remarks import Remark, Topic, Weight
from workflow_lib.core.wording import listed
from workflow_lib.models.methods.phrases import HARDY_AND_THOMPSON
from workflow_lib.models.summary import first_reason, note_where

# An SD's upper limit is sought by multiplying by the first, at most so many times; beyond that the data set none.
WIDENING, MOST_WIDENINGS = 2.0, 20
# In units of the first step; far finer than any limit is printed.
TOLERANCE = 1e-6

# Given values of a component and the analysis of each: how far the best log-likelihood there lies below the maximum.
Drop = Callable[[Floats, Ints], Floats]


def _profiled(made: pd.DataFrame) -> str:
    models = listed(f"“{name}”" for name in made["model"].unique())
    return f"In {models}, variance components have profile-likelihood intervals (Hardy and Thompson 1996)."


PROFILED = Remark(
    "variances_profiled",
    Weight.RECORD,
    "The variance components have profile-likelihood intervals.",
    methods=_profiled,
    topic=Topic.MODELS,
    references=HARDY_AND_THOMPSON,
)


def likelihood_rows(
    evidence: Evidence,
    fitted_to: str,
    estimates: ArrayLike,
    parameters: ArrayLike,
    log_likelihood: Floats,
    **more: Floats,
) -> pd.DataFrame:
    """A row for each analysis that has a likelihood."""
    aic = 2 * (np.asarray(parameters) - log_likelihood)
    rows = evidence.per_analysis(
        estimates=estimates, parameters=parameters, log_likelihood=log_likelihood, aic=aic, **more
    )
    return rows.assign(fitted_to=fitted_to)[np.isfinite(log_likelihood)]


def component_rows(evidence: Evidence, component: str, estimate: Floats, lower: Floats, upper: Floats) -> pd.DataFrame:
    """A row for each analysis. An upper limit that the data do not set is infinite."""
    note = first_reason(
        note_where(np.isnan(estimate), "A variance is zero, so the correlation is undefined."),
        note_where(np.isnan(lower + upper), "A limit was not found."),
        note_where(np.isinf(upper), "The likelihood is too flat to set an upper limit."),
    )
    return evidence.per_analysis(component=component, estimate=estimate, lower=lower, upper=upper, note=note)


def with_tau2_limits(summary: pd.DataFrame, components: pd.DataFrame) -> pd.DataFrame:
    """`summary` with the limits of the component `tau2[TERM]` in the row of that term."""
    if not len(components):
        return summary
    keys = pd.MultiIndex.from_arrays([summary["analysis"], "tau2[" + summary["term"] + "]"])
    limits = components.set_index(["analysis", "component"]).reindex(keys)
    return summary.assign(tau2_lower=limits["lower"].to_numpy(), tau2_upper=limits["upper"].to_numpy())


def variance_limits(
    drop: Drop, sd: Floats, step: Floats, level: float, largest: float = np.inf
) -> tuple[Floats, Floats]:
    """The variances that a likelihood-ratio test would not reject (Hardy and Thompson 1996).

    `drop` takes standard deviations. `step` is a rough guess of the distance from the estimate `sd` to its upper
    limit, which is infinite if it lies beyond `largest`.
    """
    count, z = len(sd), float(critical_value(level))
    owner = np.tile(np.arange(count), 2)

    def excess(steps: Floats, sides: Ints) -> Floats:
        return root_excess(drop(steps * step[owner[sides]], owner[sides]), z)

    near, at_near, end = (sd / step)[owner], np.full(2 * count, -z), (largest / step)[owner]
    far = np.minimum(np.append(np.zeros(count), sd / step + 1), end)
    at_far = excess(far, np.arange(2 * count))
    for _ in range(MOST_WIDENINGS):
        if not len(short := count + np.flatnonzero(((at_far < 0) & (far < end))[count:])):
            break
        near[short], at_near[short] = far[short], at_far[short]
        far[short] = np.minimum(WIDENING * far[short], end[short])
        at_far[short] = excess(far[short], short)
    roots = find_roots(excess, near, far, at_near, at_far, TOLERANCE)
    lower, upper = np.where(at_far <= 0, np.repeat([0, np.inf], count), roots).reshape(2, count) * step
    return lower**2, upper**2


def correlation_limits(drop: Drop, estimate: Floats, level: float) -> tuple[Floats, Floats]:
    """The correlations that a likelihood-ratio test would not reject."""
    count, z = len(estimate), float(critical_value(level))
    owner, far = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)

    def excess(values: Floats, sides: Ints) -> Floats:
        return root_excess(drop(values, owner[sides]), z)

    at_far = excess(far, np.arange(2 * count))
    roots = find_roots(excess, estimate[owner], far, np.full(2 * count, -z), at_far, TOLERANCE)
    lower, upper = np.where(at_far <= 0, far, roots).reshape(2, count)
    return lower, upper


def root_excess(drop: Floats, z: float) -> Floats:
    """The root of the likelihood-ratio statistic, which is nearly linear in the component, less its critical value."""
    return np.sqrt(2 * np.maximum(drop, 0)) - z
