"""The linear trend: pool the studies' slopes. With a common slope this equals the paper's pool-first method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.numerics.distributions import chi2_p
from workflow_lib.core.numerics.groups import Ints
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.models.design import Design
from workflow_lib.models.inverse_variance import Pooled, pool, tabulate
from workflow_lib.models.normal.fit import fit_normal
from workflow_lib.models.summary import OK, first_reason, test_rows
from workflow_lib.models.trend.basis import Basis
from workflow_lib.models.trend.predictions import Curve, curve_tables
from workflow_lib.models.trend.prepared import Prepared


def fit_lines(prepared: Prepared, details: bool) -> Tables:
    return combine(_fit_design(prepared, *part, details) for part in prepared.designs())


def _fit_design(prepared: Prepared, design: Design, analyses: Ints, chosen: Ints, details: bool) -> Tables:
    pooled = pool(design, prepared.model.tau2, prepared.model.test)
    pooled = replace(pooled, refusal=first_reason(prepared.refusal[analyses], pooled.refusal))
    tables = tabulate(pooled, details, prepared.notes.of(design.evidence.analyses), prepared.model.profiles_variances)
    tables["summary"]["term"] = np.repeat(["dose", *design.terms[1:]], len(analyses))
    if not details:
        return tables
    fitted = chosen[(pooled.evidence.groups.sizes > 0)[design.evidence.groups.index]]
    reported = (pooled.refusal == "")[pooled.evidence.groups.index]
    summary, weights = _uncorrected(prepared, pooled, fitted)
    tables["summary"] = tables["summary"].join(summary.where(tables["summary"]["status"] == OK))
    checks = prepared.study_columns(fitted[reported])
    tables["studies"] = tables["studies"].assign(**checks, uncorrected_weight=weights[reported])
    tables["tests"] = stack([tables["tests"], _fit_tests(prepared, pooled, fitted)])
    tables["trend_fit"] = _likelihoods(prepared, pooled, fitted)
    return tables | curve_tables(prepared, design, list(_curves(prepared, pooled, fitted)))


def _uncorrected(prepared: Prepared, pooled: Pooled, fitted: Ints) -> tuple[pd.DataFrame, np.ndarray]:
    """The same model as if each study's ratios were independent: columns for `summary`, and the studies' weights."""
    design, slopes = pooled.design, prepared.uncorrected
    kept = (pooled.evidence.groups.sizes > 0)[design.evidence.groups.index]
    numbers = np.full((2, len(kept)), np.nan)
    numbers[:, kept] = slopes.estimate[fitted], slopes.variance[fitted]
    rows = design.evidence.rows.assign(estimate=numbers[0], variance=numbers[1])
    plain = pool(replace(design, evidence=replace(design.evidence, rows=rows)), pooled.estimator, pooled.test)
    groups, q = plain.evidence.groups, np.where(plain.fit.df > 0, plain.fit.q, np.nan)
    weight = 1 / (plain.v + plain.fit.tau2[groups.index])
    columns = {
        "uncorrected_estimate": plain.fit.coefficients.T.ravel(),
        "uncorrected_se": plain.se.T.ravel(),
        "uncorrected_q": np.tile(q, len(design.terms)),
    }
    return pd.DataFrame(columns), 100 * weight / groups.sum(weight)[groups.index]


def _fit_tests(prepared: Prepared, pooled: Pooled, fitted: Ints) -> pd.DataFrame:
    """The paper's e'Ge is the χ² within the studies plus Cochran's Q between them."""
    groups = pooled.evidence.groups
    within, df = groups.sum(prepared.slopes.misfit[fitted]), groups.sum(prepared.contrasts.studies.sizes[fitted] - 1)
    tests = {"goodness_of_fit": (within + pooled.fit.q, df + pooled.fit.df), "within_study_fit": (within, df)}
    return stack(
        test_rows(pooled.evidence, name, chi2, df, chi2_p(chi2, df))[(pooled.refusal == "") & (df > 0)]
        for name, (chi2, df) in tests.items()
    )


def _likelihoods(prepared: Prepared, pooled: Pooled, fitted: Ints) -> pd.DataFrame:
    """The likelihood of all the ratios, not of the slopes alone, so that a line can be compared with a curve."""
    groups, fit, random = pooled.evidence.groups, pooled.fit, pooled.estimator != "none"
    best = fit_normal(pooled.y, pooled.v, groups, pooled.x, "ML") if pooled.estimator == "REML" else fit
    within = (prepared.contrasts.likelihood_constant + prepared.slopes.misfit)[fitted]
    deviance = groups.sum(within + np.log1p(best.tau2[groups.index] / pooled.v)) + best.q_random
    parameters = pooled.x.shape[1] + (fit.df > 0) * random
    table = pooled.evidence.per_analysis(
        curve="linear",
        knots="",
        ratios=groups.sum(prepared.contrasts.studies.sizes[fitted]),
        parameters=parameters * 1.0,
        log_likelihood=-deviance / 2,
        aic=deviance + 2 * parameters,
    )
    return table[pooled.refusal == ""]


def _curves(prepared: Prepared, pooled: Pooled, fitted: Ints) -> Iterator[Curve]:
    groups, fit, inference = pooled.evidence.groups, pooled.fit, pooled.inference
    basis = Basis("linear", prepared.evidence.settings.increment)
    for analysis in np.flatnonzero(pooled.refusal == ""):
        rows = groups.starts[analysis] + np.arange(groups.sizes[analysis])
        between = fit.tau2[analysis] if pooled.estimator != "none" and fit.df[analysis] > 0 else np.nan
        yield Curve(
            int(analysis),
            fitted[rows],
            basis,
            fit.coefficients[analysis],
            fit.covariance[analysis] * inference.factor[analysis],
            np.array([[between]]),
            float(inference.df[analysis]),
            pooled.x[rows].mean(axis=0),
        )
