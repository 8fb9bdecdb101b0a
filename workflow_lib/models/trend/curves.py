"""Quadratic and spline trends: one curve for each analysis, and its tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workflow_lib.core.numerics.distributions import chi2_p
from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.models.design import Design
from workflow_lib.models.likelihoods import component_rows, with_tau2_limits
from workflow_lib.models.normal.inference import Inference, inference_from
from workflow_lib.models.summary import first_reason, heterogeneity_from_q, interval, no_notes, summary_rows
from workflow_lib.models.trend.basis import Basis, basis_for
from workflow_lib.models.trend.components import profile_components
from workflow_lib.models.trend.likelihood import Likelihood
from workflow_lib.models.trend.one_stage import CurveFit, Reduced, reduce_contrasts
from workflow_lib.models.trend.predictions import Columns, Curve, curve_tables, joined, term_names
from workflow_lib.models.trend.prepared import Prepared

# A lower peak is mentioned if it lies within the highest one's 95% likelihood interval.
NEAR_PEAK = 1.92
# An eigenvalue of a correlation matrix below this cannot be told from rounding error.
LEAST_EIGENVALUE = 1e-13
UNDETERMINED = "The doses do not determine this curve. Use fewer knots or moderators, knots among the doses, or a line."


@dataclass(frozen=True)
class Fitted:
    curve: Curve
    reduced: Reduced
    fit: CurveFit
    inference: Inference


def fit_curves(prepared: Prepared, details: bool) -> Tables:
    return combine(_fit_design(prepared, *part, details) for part in prepared.designs())


def _fit_design(prepared: Prepared, design: Design, analyses: Ints, chosen: Ints, details: bool) -> Tables:
    groups, refusal = design.evidence.groups, first_reason(prepared.refusal[analyses], design.refusal).copy()
    fits = []
    for analysis in np.flatnonzero(refusal == ""):
        rows = groups.starts[analysis] + np.arange(groups.sizes[analysis])
        outcome = _fit_one(prepared, int(analysis), chosen[rows], design.x[rows])
        if isinstance(outcome, Fitted):
            fits.append(outcome)
        else:
            refusal[analysis] = outcome
    tables = {"summary": _summary(prepared, design, fits, refusal, prepared.notes.of(design.evidence.analyses))}
    if not details or not fits:
        return tables
    names = design.evidence.analyses
    for table, columns in (("tests", _tests), ("studies", _studies), ("trend_fit", _likelihoods)):
        tables[table] = joined([(names[fitted.curve.analysis], columns(prepared, fitted)) for fitted in fits])
    if prepared.model.profiles_variances:
        varying = [fitted for fitted in fits if fitted.reduced.df > 0]
        tables["variance_components"] = stack(_components(prepared, design, fitted) for fitted in varying)
        tables["summary"] = with_tau2_limits(tables["summary"], tables["variance_components"])
    return tables | curve_tables(prepared, design, [fitted.curve for fitted in fits])


def _fit_one(prepared: Prepared, analysis: int, chosen: Ints, moderators: Floats) -> Fitted | str:
    """The fit, or the reason why there can be none; the reason is empty if the search failed."""
    model, contrasts = prepared.model, prepared.contrasts.take(chosen)
    basis = basis_for(model, prepared.evidence.settings.increment, prepared.doses(chosen))
    reduced = reduce_contrasts(contrasts, basis, moderators)
    if reduced is None:
        return UNDETERMINED
    if model.tau2 != "none" and reduced.df == 0 and len(chosen) > 1:
        return "The studies are too few to show how the curve varies between them. Use tau2: none, or a simpler model."
    fit = reduced.fit(model.tau2, model.peak)
    if fit is None or not _is_positive_definite(fit.covariance):
        return ""
    if model.peak > len(fit.drops):
        return f"peak is {model.peak}, but the search found {len(fit.drops)} in the likelihood. Remove peak."
    inference = _infer(fit, reduced.df, moderators, model.test)
    if inference.refusal[0]:
        return str(inference.refusal[0])
    between = fit.between if model.tau2 != "none" and reduced.df > 0 else fit.between * np.nan
    covariance, df = fit.covariance * inference.factor[0], float(inference.df[0])
    curve = Curve(analysis, chosen, basis, fit.coefficients, covariance, between, df, moderators.mean(axis=0))
    return Fitted(curve, reduced, fit, inference)


def _is_positive_definite(covariance: Floats) -> bool:
    """Rounding can spoil it, if the studies' doses or precisions differ by many orders of magnitude."""
    variance = np.diagonal(covariance)
    if not (variance > 0).all():
        return False
    return bool(np.linalg.eigvalsh(covariance / np.sqrt(np.outer(variance, variance)))[0] > LEAST_EIGENVALUE)


def _infer(fit: CurveFit, df: int, moderators: Floats, test: str) -> Inference:
    """The tests of a meta-regression on the same studies, with the curve's mean square as Hartung-Knapp's factor."""
    studies, terms = moderators.shape
    spare = np.array([studies - terms if df else 0])
    return inference_from(test, spare, np.array([np.trace(fit.between)]), fit.q / max(df, 1) * spare)


def _summary(
    prepared: Prepared, design: Design, fits: list[Fitted], refusal: np.ndarray, notes: np.ndarray
) -> pd.DataFrame:
    """A row for each term and analysis; `tau2` is the variance of the studies' own coefficient."""
    evidence, model = design.evidence, prepared.model
    terms = term_names(basis_for(model, 1.0, np.arange(2.0)), design)
    beta, se, tau2 = np.full((3, len(terms), len(refusal)), np.nan)
    df, q, q_df = np.full((3, len(refusal)), np.nan)
    test, notes = no_notes(len(refusal)), notes.copy()
    for fitted in fits:
        curve, at = fitted.curve, fitted.curve.analysis
        beta[:, at], se[:, at] = curve.coefficients, np.sqrt(np.diagonal(curve.covariance))
        tau2[: len(curve.between), at] = np.diagonal(curve.between)
        df[at], q[at], q_df[at], test[at] = curve.df, fitted.reduced.q, fitted.reduced.df, fitted.inference.test[0]
        notes[at] = " ".join(filter(None, [*_notes(prepared, fitted), notes[at]]))
    heterogeneity = heterogeneity_from_q(q, q_df)
    if model.tau2 != "none":  # An I² from Q would belong to the common curve, not to these variances.
        del heterogeneity["i2"], heterogeneity["h2"]
    rows = []
    for place, term in enumerate(terms):
        numbers = interval(beta[place], se[place], evidence.scale, evidence.settings.level, df) | heterogeneity
        rows.append(summary_rows(evidence, term, evidence.groups.sizes, refusal, notes, **numbers, tau2=tau2[place]))
    return pd.concat(rows, ignore_index=True).assign(test=np.tile(test, len(terms)))


def _notes(prepared: Prepared, fitted: Fitted) -> list[str]:
    curve, drops, peak = fitted.curve, fitted.fit.drops, prepared.model.peak
    q, doses = len(curve.between), prepared.doses(curve.studies)
    notes = []
    if len(curve.studies) == 1:
        notes.append("One study: this is its own curve.")
    if any(not doses.min() <= knot <= doses.max() for knot in curve.basis.knots):
        notes.append(f"Knots at {_knots(curve.basis)}, not all within the observed doses.")
    elif curve.basis.knots:
        notes.append(f"Knots at {_knots(curve.basis)}.")
    if prepared.model.tau2 != "none" and 0 < fitted.reduced.df < q * (q + 1) / 2:
        notes.append("The studies are too few to estimate the covariance of their coefficients well.")
    if peak > 1:
        notes.append(f"This is not the highest peak of the likelihood, but {drops[peak - 1]:.2g} below it.")
    elif len(drops) > 1 and drops[1] < NEAR_PEAK:
        notes.append(f"The log-likelihood has a second peak {drops[1]:.2g} lower; peak: 2 gives its results.")
    return notes


def _knots(basis: Basis) -> str:
    return ", ".join(f"{knot:.6g}" for knot in basis.knots)


def _tests(prepared: Prepared, fitted: Fitted) -> Columns:
    """`nonlinearity` is always Wald's χ². The other joint tests are F where the model's intervals use t."""
    fit, reduced, inference = fitted.fit, fitted.reduced, fitted.inference
    moderator, term = np.divmod(np.arange(len(fit.coefficients)), len(fit.between))
    ratios, within = prepared.contrasts.studies.sizes[fitted.curve.studies].sum(), reduced.misfit.sum()
    chi2 = {
        "nonlinearity": (_wald(fit, term > 0), (term > 0).sum()),
        "residual_heterogeneity" if moderator.any() else "heterogeneity": (reduced.q, reduced.df),
        "goodness_of_fit": (reduced.q + within, ratios - len(term)),
        "within_study_fit": (within, ratios - reduced.rank.sum()),
    }
    rows = [(name, value, df, np.nan, chi2_p(value, df)) for name, (value, df) in chi2.items() if df > 0]
    joint = {"association": term >= 0, "moderators": moderator > 0}
    joint["nonlinearity_f"] = (term > 0) & np.isfinite(inference.df)
    for name, tested in joint.items():
        if tested.any():
            statistic, p = inference.joint(np.array([_wald(fit, tested)]), int(tested.sum()))
            rows.append((name, statistic[0], tested.sum(), inference.df[0], p[0]))
    numbers = np.array([row[1:] for row in rows], dtype=float).T
    columns = dict(zip(("statistic", "df", "df2", "p"), numbers, strict=True))
    return {"test": [row[0] for row in rows], **columns, "note": ""}


def _wald(fit: CurveFit, tested: np.ndarray) -> float:
    covariance = fit.covariance[np.ix_(tested, tested)]
    se = np.sqrt(np.diagonal(covariance))
    z = fit.coefficients[tested] / se
    return float(z @ np.linalg.solve(covariance / np.outer(se, se), z))


def _studies(prepared: Prepared, fitted: Fitted) -> Columns:
    """Each study's own slope, and its share of the information on the curve."""
    chosen, slopes = fitted.curve.studies, prepared.slopes
    keys = {name: np.asarray(prepared.by_study.rows[name].array[chosen]) for name in ("study", "position")}
    own = {"estimate": slopes.estimate[chosen], "se": np.sqrt(slopes.variance[chosen])}
    return keys | own | {"weight": 100 * fitted.fit.weights} | prepared.study_columns(chosen)


def _components(prepared: Prepared, design: Design, fitted: Fitted) -> pd.DataFrame:
    reduced, terms, level = fitted.reduced, fitted.curve.basis.terms, prepared.evidence.settings.level
    likelihood = Likelihood(reduced.columns, prepared.model.tau2 == "REML")
    found = profile_components(likelihood, fitted.fit.root, reduced.basis_units, terms, level)
    one = design.evidence.only(np.arange(len(design.evidence.analyses)) == fitted.curve.analysis)
    return stack(component_rows(one, name, *np.reshape(numbers, (3, 1))) for name, numbers in found.items())


def _likelihoods(prepared: Prepared, fitted: Fitted) -> Columns:
    """AIC is always from ML, because restricted likelihoods of different curves cannot be compared."""
    curve, model = fitted.curve, prepared.model
    best = fitted.reduced.fit("ML") if model.tau2 == "REML" else fitted.fit
    deviance = (best.deviance if best else np.nan) + prepared.contrasts.likelihood_constant[curve.studies].sum()
    parameters = len(curve.coefficients) + np.isfinite(curve.between[np.triu_indices(len(curve.between))]).sum()
    return {
        "curve": [model.curve],
        "knots": _knots(curve.basis),
        "ratios": float(prepared.contrasts.studies.sizes[curve.studies].sum()),
        "parameters": float(parameters),
        "log_likelihood": -deviance / 2,
        "aic": deviance + 2 * parameters,
    }
