"""The tables of `common` and `random` for dependent estimates."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.core.numerics.distributions import chi2_p
from workflow_lib.core.numerics.groups import Floats, Texts
from workflow_lib.core.numerics.roots import find_roots
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.covariance.shared_control import separate_controls, sharing
from workflow_lib.models.dependent.batch import FEW_ROBUST_DF, Batch, attempt
from workflow_lib.models.dependent.fit import Fit, spare_dimensions
from workflow_lib.models.dependent.likelihoods import likelihood_numbers, profile_limits
from workflow_lib.models.dependent.pooled import FEW_DF, Pooled, pool
from workflow_lib.models.likelihoods import component_rows, likelihood_rows
from workflow_lib.models.methods.pooling import Common, Random
from workflow_lib.models.splines import TEST as SPLINE_TEST
from workflow_lib.models.splines import knot_remarks
from workflow_lib.models.summary import (
    heterogeneity_from_q,
    heterogeneity_from_tau2,
    heterogeneity_limits,
    join_notes,
    note_where,
    own_estimates,
    r_squared,
    study_counts,
    test_rows,
)


def tabulate(batch: Batch, details: bool, note: Texts) -> Tables:
    evidence, terms = batch.evidence, batch.design.terms
    profiles = _profiles(batch) if details and batch.model.profiles_variances else None
    shared: dict[str, Any] = _heterogeneity(batch, profiles) if details else {}
    if isinstance(batch.model, Random):
        shared["tau2"] = batch.tau2
        if evidence.settings.dependence == "clustered":
            shared["tau2_between"] = batch.each(lambda pooled: pooled.fit.between)
            shared["tau2_within"] = batch.each(lambda pooled: pooled.fit.within)
    separate = evidence.groups.any(separate_controls(evidence, sharing(evidence).sets))
    separately = note_where(separate, "Rows of a study that differ in their control data count as separate trials.")
    notes = join_notes(batch.each(lambda pooled: pooled.note, ""), separately, note)
    summary = stack(
        batch.rows(term, np.tile(unit, (len(notes), 1)), notes, details and len(terms) == 1, **shared).assign(
            test=batch.each(lambda pooled: pooled.test_used, ""),
            k_studies=study_counts(evidence),
        )
        for term, unit in zip(terms, np.eye(len(terms)), strict=True)
    )
    if not details:
        return {"summary": summary}
    few = (summary["test"] == "CR2") & (summary["df"] < FEW_DF)
    remarks = FEW_ROBUST_DF.about(summary, few).drop_duplicates()
    tables = {"summary": summary, "tests": _tests(batch), "studies": _studies(batch), "likelihood": _likelihood(batch)}
    if profiles is not None:
        tables["variance_components"] = _components(batch, profiles)
    return combine([tables, {"remarks": remarks}, knot_remarks(batch.design, ~np.isnan(batch.tau2))])


def _is_restricted(model: Common | Random) -> bool:
    return not isinstance(model, Random) or model.tau2 == "REML"


def _likelihood(batch: Batch) -> pd.DataFrame:
    found = np.full((len(batch.fits), 3), np.nan)
    for at, pooled in batch.fitted:
        found[at] = attempt(likelihood_numbers, pooled, _is_restricted(batch.model))[0] or np.nan
    parameters, full, restricted = found.T
    sizes, counted = batch.evidence.groups.sizes, np.nan_to_num(parameters).astype(int)
    return likelihood_rows(batch.evidence, "estimates", sizes, counted, full, restricted_log_likelihood=restricted)


def _profiles(batch: Batch) -> Floats:
    level, restricted = batch.evidence.settings.level, _is_restricted(batch.model)
    return batch.each(lambda pooled: profile_limits(pooled, restricted, level), np.full((2, 3), np.nan))


def _components(batch: Batch, profiles: Floats) -> pd.DataFrame:
    """Clustered estimates have the names that a multilevel model gives them."""
    clustered = batch.evidence.settings.dependence == "clustered"
    places = {"tau2[study]": 1, "tau2[estimate]": 0} if clustered else {"tau2": 1}
    rows = stack(component_rows(batch.evidence, name, *profiles[:, at].T) for name, at in places.items())
    return rows.dropna(subset="estimate")


def _heterogeneity(batch: Batch, profiles: Floats | None) -> dict[str, Floats]:
    columns = heterogeneity_from_q(batch.each(lambda pooled: pooled.common.q), batch.each(lambda pooled: pooled.fit.df))
    model, settings = batch.model, batch.evidence.settings
    if not isinstance(model, Random):
        return columns
    correlation = settings.arm_correlation if settings.dependence == "shared_control" else 0.0
    typical = batch.each(lambda pooled: _typical_variance(pooled.common, correlation))
    columns |= heterogeneity_from_tau2(batch.tau2, typical)
    if settings.dependence == "shared_control":
        if profiles is None:
            limits = batch.each(lambda pooled: _q_profile(pooled, correlation, settings.level), (np.nan, np.nan))
        else:
            limits = profiles[:, 1, 1:]
        columns |= heterogeneity_limits(limits[:, 0], limits[:, 1], typical)
    if len(batch.design.terms) > 1:
        total = np.full(len(batch.fits), np.nan)
        for at, _ in batch.fitted:
            plain = attempt(pool, replace(batch.data[at], x=batch.data[at].x[:, :1]), model, settings)[0]
            total[at] = plain.tau2 if plain else np.nan
        columns["r2"] = r_squared(batch.tau2, total)
    return columns


def _informative(common: Fit, correlation: float) -> tuple[int, float]:
    """The degrees of freedom that tell of τ², and the part of Q that does not.

    Where a trial's arms are one treatment they differ only by chance, so only the differences between trials count.
    """
    return (spare_dimensions(common)[1], common.q_within) if correlation == 1 else (common.df, 0.0)


def _typical_variance(common: Fit, correlation: float) -> float:
    df, _ = _informative(common, correlation)
    return common.typical_variance(correlation) * df / common.df if df else np.nan


def _q_profile(pooled: Pooled, correlation: float, level: float) -> Floats:
    """The τ² at which the generalised Q meets each tail of χ² (Viechtbauer 2007); NaN if it never does."""
    common = pooled.common
    if pooled.fit is common:
        return np.full(2, np.nan)
    df, by_chance = _informative(common, correlation)
    targets, unit = special.chdtri(df, [0.5 - level / 200, 0.5 + level / 200]), common.sampling.diagonal().min()

    def gap(u: Floats, which: np.ndarray) -> Floats:
        trials = (replace(common, within=(1 - correlation) * t, between=correlation * t) for t in unit * np.expm1(u))
        return np.log(np.maximum([trial.q - by_chance for trial in trials], 1e-300) / targets[which])

    end = np.log1p(100 * np.sum(common.residuals**2) / unit / targets)
    return np.where(
        common.q - by_chance <= targets, 0, unit * np.expm1(find_roots(gap, np.zeros(2), end, tolerance=1e-9))
    )


def _tests(batch: Batch) -> pd.DataFrame:
    q, df = batch.each(lambda pooled: pooled.common.q), batch.each(lambda pooled: pooled.fit.df)
    moderated = len(batch.design.terms) > 1
    name = "residual_heterogeneity" if moderated else "heterogeneity"
    rows = [test_rows(batch.evidence, name, q, df, chi2_p(q, df))[df > 0]]
    if moderated:
        rows.append(batch.moderator_test("moderators")[df >= 0])
    if bends := batch.design.bends:
        rows.append(batch.moderator_test(SPLINE_TEST, bends)[df >= 0])
    return stack(rows)


def _studies(batch: Batch) -> pd.DataFrame:
    evidence, groups = batch.evidence, batch.evidence.groups
    names = ("weight", "shrunken", "shrunken_se") if isinstance(batch.model, Random) else ("weight",)
    found = np.full((3, len(evidence.rows)), np.nan)
    for at, pooled in batch.fitted:
        found[:, groups.starts[at] : groups.starts[at] + groups.sizes[at]] = (
            pooled.fit.row_weights(),
            *pooled.fit.shrunken(pooled.model_covariance),
        )
    return own_estimates(evidence, **dict(zip(names, found, strict=False)))[~np.isnan(found[0])]
