"""The methods `common` and `random`: inverse-variance pooling and meta-regression."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.distributions import chi2_p
from workflow_lib.core.numerics.groups import Floats, Texts
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.models.design import Design, designs
from workflow_lib.models.likelihoods import component_rows, likelihood_rows
from workflow_lib.models.methods.pooling import CommonSlope, InverseVariance, Random
from workflow_lib.models.normal.fit import (
    NormalFit,
    fit_normal,
    normal_log_likelihood,
    restricted_log_likelihood,
    shrunken,
    tau2_interval,
    tau2_profile,
    tau2_standard_error,
)
from workflow_lib.models.normal.inference import Inference, infer
from workflow_lib.models.splines import TEST as SPLINE_TEST
from workflow_lib.models.splines import knot_remarks
from workflow_lib.models.summary import (
    ONE_STUDY,
    first_reason,
    heterogeneity_from_q,
    heterogeneity_from_tau2,
    heterogeneity_limits,
    interval,
    join_notes,
    left_out,
    note_where,
    prediction_interval,
    r_squared,
    summary_rows,
    test_rows,
    too_few_for_tau2,
    truncated_interval,
)


@dataclass(frozen=True)
class Pooled:
    """A model fitted to one design. `evidence` and `x` hold only the rows of analyses that could be fitted."""

    design: Design
    evidence: Evidence
    x: Floats
    estimator: str
    test: str
    fit: NormalFit
    inference: Inference
    refusal: Texts

    @property
    def y(self) -> Floats:
        return self.evidence.column("estimate")

    @property
    def v(self) -> Floats:
        return self.evidence.column("variance")

    @property
    def se(self) -> Floats:
        """The coefficients' standard errors under the model's test, (analyses, p)."""
        return self.fit.se * np.sqrt(self.inference.factor)[:, None]

    def reported(self) -> Iterator[tuple[str, Floats, Floats]]:
        """Each term of `summary`, with its estimates and their standard errors."""
        if not self.design.by_level:
            yield from zip(self.design.terms, self.fit.coefficients.T, self.se.T, strict=True)
            return
        count = len(self.refusal)
        for term, combination in self.design.reported.items():
            mean, variance = self.fit.predict(np.tile(combination, (count, 1)), np.arange(count))
            yield term, mean, np.sqrt(variance * self.inference.factor)

    def prediction_limits(self, mean: Floats, se: Floats) -> dict[str, Floats]:
        """Where a new study's true effect should lie, by the test's own quantile."""
        tau2 = np.where(self.fit.df > 0, self.fit.tau2, np.nan)
        return prediction_interval(mean, se, tau2, self.evidence.scale, self.evidence.settings.level, self.inference.df)


def pool(design: Design, estimator: str, test: str) -> Pooled:
    """Fit with a τ² estimator ("none" for a common effect) and a test."""
    p = len(design.terms)
    saturated = (design.evidence.groups.sizes == p) & (design.slopes > 0) & (estimator != "none")
    refusal = first_reason(design.refusal, note_where(saturated, too_few_for_tau2(p)))
    keep = (refusal == "")[design.evidence.groups.index]
    evidence, x = design.evidence.where(keep), design.x if keep.all() else design.x[keep]
    fit = fit_normal(evidence.column("estimate"), evidence.column("variance"), evidence.groups, x, estimator)
    inference = infer(fit, test)
    refusal = first_reason(refusal, inference.refusal)
    return Pooled(design, evidence, x, estimator, test, fit, inference, refusal)


def estimator_and_test(model: InverseVariance) -> tuple[str, str]:
    if isinstance(model, Random):
        return model.tau2, model.test
    return "none", model.test if isinstance(model, CommonSlope) else "z"


def pool_model(evidence: Evidence, model: InverseVariance) -> list[Pooled]:
    """The model's fit to each design among the estimable rows."""
    parts = designs(evidence.estimable(), model.moderators, model.center, model.intercept)
    return [pool(design, *estimator_and_test(model)) for design in parts]


def fit(evidence: Evidence, model: InverseVariance, details: bool = True) -> Tables:
    notes = left_out(evidence)
    parts = [notes.tables(details)]
    for pooled in pool_model(evidence, model):
        parts.append(tabulate(pooled, details, notes.of(pooled.evidence.analyses), model.profiles_variances))
        if details:
            parts += [{"likelihood": _likelihood(pooled)}, knot_remarks(pooled.design, pooled.refusal == "")]
    return combine(parts)


def _likelihood(pooled: Pooled) -> pd.DataFrame:
    """AIC is always from ML, because restricted likelihoods with different moderators cannot be compared."""
    groups, fit, estimator = pooled.evidence.groups, pooled.fit, pooled.estimator
    best = fit if estimator in ("ML", "none") else fit_normal(pooled.y, pooled.v, groups, pooled.x, "ML")
    full = np.where(pooled.refusal == "", normal_log_likelihood(best, pooled.v, groups), np.nan)
    restricted = np.full(len(groups), np.nan)
    if estimator in ("REML", "none"):
        restricted = restricted_log_likelihood(fit, pooled.v, groups, pooled.x)
    parameters = pooled.x.shape[1] + ((fit.df > 0) & (estimator != "none"))
    return likelihood_rows(pooled.evidence, "estimates", fit.k, parameters, full, restricted_log_likelihood=restricted)


def tabulate(pooled: Pooled, details: bool = True, note: Texts | str = "", profile: bool = False) -> Tables:
    """`summary`, and with `details` the heterogeneity columns, `tests` and `studies`.

    With `profile`, the interval for τ² is from the likelihood, and is also in `variance_components`.
    """
    evidence, fit, inference = pooled.evidence, pooled.fit, pooled.inference
    lone = (fit.k == 1) & (pooled.refusal == "") & (not pooled.design.slopes)
    notes = join_notes(note_where(lone, ONE_STUDY), note)
    shared: dict[str, Any] = _heterogeneity(pooled, profile) if details else {}
    if pooled.estimator != "none":
        shared["tau2"] = fit.tau2
    rows = []
    for term, beta, se in pooled.reported():
        scale, level = evidence.scale_of(term), evidence.settings.level
        numbers = interval(beta, se, scale, level, inference.df)
        if details and pooled.estimator != "none" and not pooled.design.slopes:
            numbers |= pooled.prediction_limits(beta, se)
        if details:
            numbers |= truncated_interval(beta, se, inference.factor, scale, level, inference.df)
        k = pooled.design.evidence.groups.sizes
        rows.append(summary_rows(evidence, term, k, pooled.refusal, notes, inference.test, **numbers, **shared))
    if not details:
        return {"summary": stack(rows)}
    tables = {"summary": stack(rows), "tests": _tests(pooled), "studies": _studies(pooled)}
    if profile:
        components = component_rows(evidence, "tau2", fit.tau2, shared["tau2_lower"], shared["tau2_upper"])
        tables["variance_components"] = components[(pooled.refusal == "") & (fit.df > 0)]
    return tables


def _heterogeneity(pooled: Pooled, profile: bool) -> dict[str, Floats]:
    fit, groups = pooled.fit, pooled.evidence.groups
    if pooled.estimator == "none":
        return heterogeneity_from_q(fit.q, fit.df)
    data, level = (pooled.y, pooled.v, groups, pooled.x), pooled.evidence.settings.level
    lower, upper = (
        tau2_profile(*data, fit.tau2, pooled.estimator == "REML", level) if profile else tau2_interval(*data, level)
    )
    columns = heterogeneity_from_q(fit.q, fit.df) | heterogeneity_from_tau2(fit.tau2, fit.typical_variance)
    columns |= heterogeneity_limits(lower, upper, fit.typical_variance)
    columns["tau2_se"] = tau2_standard_error(*data, fit.tau2, pooled.estimator)
    if pooled.design.slopes and not pooled.design.through_origin:
        total = fit_normal(pooled.y, pooled.v, groups, None, pooled.estimator).tau2
        columns["r2"] = r_squared(fit.tau2, total)
    return columns


def _tests(pooled: Pooled) -> pd.DataFrame:
    evidence, fit, fitted = pooled.evidence, pooled.fit, pooled.refusal == ""
    terms = pooled.design.slopes
    name = "residual_heterogeneity" if terms else "heterogeneity"
    rows = [test_rows(evidence, name, fit.q, fit.df, chi2_p(fit.q, fit.df))[fitted & (fit.df > 0)]]
    if terms:
        statistic, p = pooled.inference.joint(fit.q_moderators, terms)
        rows.append(test_rows(evidence, "moderators", statistic, terms, p, df2=pooled.inference.df)[fitted])
    if bends := pooled.design.bends:
        chi2 = np.full(len(fitted), np.nan)
        chi2[fitted] = _wald(fit.coefficients[fitted][:, bends], fit.root[fitted][:, bends])
        statistic, p = pooled.inference.joint(chi2, len(bends))
        rows.append(test_rows(evidence, SPLINE_TEST, statistic, len(bends), p, df2=pooled.inference.df)[fitted])
    return stack(rows)


def _wald(coefficients: Floats, roots: Floats) -> Floats:
    """The χ² of some coefficients, whose covariance is `roots` times its transpose."""
    return (np.linalg.solve(np.linalg.qr(roots.mT).R.mT, coefficients[..., None]) ** 2).sum(axis=(1, 2))


def _studies(pooled: Pooled) -> pd.DataFrame:
    groups, y, v = pooled.evidence.groups, pooled.y, pooled.v
    tau2 = pooled.fit.tau2[groups.index]
    weight = 1 / (v + tau2)
    columns = {"estimate": y, "se": np.sqrt(v), "weight": 100 * weight / groups.sum(weight)[groups.index]}
    if pooled.estimator != "none":
        mean, variance = pooled.fit.predict(pooled.x, groups.index)
        variance = variance * pooled.inference.factor[groups.index]
        columns["shrunken"], columns["shrunken_se"] = shrunken(y, v, tau2, mean, variance)
    return pooled.evidence.per_row(**columns)[(pooled.refusal == "")[groups.index]]
