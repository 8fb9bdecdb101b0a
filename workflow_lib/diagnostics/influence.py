"""Leave-one-out fits, and the residuals and Cook's distances that follow (Viechtbauer and Cheung 2010)."""

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.tables import stack
from workflow_lib.diagnostics.fitted import FittedModel
from workflow_lib.diagnostics.refits import NUMBERS, Numbers, batches, blank, fill, normal_numbers, refit, without_each
from workflow_lib.models.inverse_variance import Pooled
from workflow_lib.models.normal.fit import fit_normal
from workflow_lib.models.normal.inference import infer

# With fewer studies than this beyond the coefficients, nearly every study would be flagged.
SPARE_STUDIES_TO_FLAG = 3
# A leverage of one, less rounding error.
_FULL_LEVERAGE = 1 - 1e-8
_FLAGS = np.array(["", "outlier", "influential", "outlier, influential"], dtype=object)


def leave_one_out(fitted: FittedModel) -> pd.DataFrame:
    """A row for each study whose analysis can be refitted without it: that fit, and how far the study stands from it.

    The studentised residual is (yᵢ − μ₍ᵢ₎)/√(vᵢ + τ²₍ᵢ₎ + se²₍ᵢ₎), where ₍ᵢ₎ marks the fit without study i. Cook's
    distance is the squared shift in the coefficients, in units of their covariance (Viechtbauer and Cheung 2010).
    """
    if fitted.regressions:
        return stack(_inverse_variance(fitted, pooled) for pooled in fitted.regressions)
    return pd.DataFrame() if fitted.moderated else _any_method(fitted)


def _inverse_variance(fitted: FittedModel, pooled: Pooled) -> pd.DataFrame:
    evidence, x, y, v = pooled.evidence, pooled.x, pooled.y, pooled.v
    groups, p = evidence.groups, x.shape[1]
    estimator, test = pooled.estimator, pooled.test
    needed = p + (pooled.design.slopes > 0 and estimator != "none")
    wanted = (fitted.affordable(evidence) & (groups.sizes > needed))[groups.index] & _dispensable(pooled)
    numbers, residual, shift = blank(len(y)), np.full(len(y), np.nan), np.zeros(x.shape)
    left_out = np.flatnonzero(wanted)
    for batch in batches(groups.sizes[groups.index[left_out]]):
        at = left_out[batch]
        subsets, rows = without_each(groups, at)
        fit = fit_normal(y[rows], v[rows], subsets, x[rows] if pooled.design.slopes else None, estimator)
        fill(numbers, at, normal_numbers(fit, estimator, test, evidence, (subsets, rows)))
        mean, variance = fit.predict(x[at], np.arange(len(at)))
        residual[at] = (y[at] - mean) / np.sqrt((v[at] + fit.tau2 + variance) * infer(fit, test).factor)
        shift[at] = fit.coefficients - pooled.fit.coefficients[groups.index[at]]
    if not pooled.design.intercept:  # The first coefficient is no effect that could be shown.
        numbers |= {name: np.full(len(y), np.nan) for name in NUMBERS if name not in ("tau2", "i2")}
    distance = _cooks_distance(pooled, shift)
    return _table(fitted, evidence, numbers, residual, distance, p)[wanted]


def _dispensable(pooled: Pooled) -> Bools:
    """Studies without which the design keeps its rank: those whose unweighted leverage is below one."""
    x, groups = pooled.x, pooled.evidence.groups
    if not pooled.design.slopes:
        return np.ones(len(x), dtype=bool)
    centred = np.column_stack([x[:, 0], x[:, 1:] - groups.mean(x[:, 1:])[groups.index]])
    if pooled.design.through_origin:
        centred = x
    plain = fit_normal(np.zeros(len(x)), np.ones(len(x)), groups, centred, "none")
    return plain.predict(centred, groups.index)[1] < _FULL_LEVERAGE


def _cooks_distance(pooled: Pooled, shift: Floats) -> Floats:
    """δ'X'WXδ for each change δ in the coefficients, over the test's factor."""
    owner = pooled.evidence.groups.index
    standard = np.einsum("nij,nj->ni", np.linalg.inv(pooled.fit.root)[owner], shift)
    return (standard**2).sum(axis=1) / pooled.inference.factor[owner]


def _any_method(fitted: FittedModel) -> pd.DataFrame:
    evidence = fitted.used
    groups = evidence.groups
    wanted = (fitted.affordable(evidence) & (groups.sizes > 1))[groups.index]
    numbers, left_out = blank(len(wanted)), np.flatnonzero(wanted)
    for batch in batches(groups.sizes[groups.index[left_out]]):
        fill(numbers, left_out[batch], refit(evidence, fitted.model, without_each(groups, left_out[batch])))
    spread = evidence.column("variance") + np.nan_to_num(numbers["tau2"]) + numbers["se"] ** 2
    residual = (evidence.column("estimate") - numbers["estimate"]) / np.sqrt(spread)
    estimate, se = (fitted.effect[name][groups.index] for name in ("estimate", "se"))
    return _table(fitted, evidence, numbers, residual, ((numbers["estimate"] - estimate) / se) ** 2, 1)[wanted]


def _table(
    fitted: FittedModel, evidence: Evidence, numbers: Numbers, residual: Floats, distance: Floats, p: int
) -> pd.DataFrame:
    """A study is influential if its absence moves the coefficients beyond their 50% confidence region."""
    judged = (evidence.groups.sizes >= p + SPARE_STUDIES_TO_FLAG)[evidence.groups.index]
    flag = (np.abs(residual) > fitted.options.outlier_above) + 2 * (distance > special.chdtri(p, 0.5))
    return evidence.per_row(
        **{f"without_{name}": numbers[name] for name in NUMBERS},
        studentized_residual=residual,
        cooks_distance=distance,
        flag=_FLAGS[flag * judged],
    )
