"""The method `glmm` for tables of diagnostic accuracy."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds.accuracy import SIDES
from workflow_lib.core.numerics.distributions import chi2_p
from workflow_lib.core.numerics.groups import Floats, Texts
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.scales import LOG, LOGIT
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.models.accuracy.fit import AccuracyFit, counts_of
from workflow_lib.models.design import designs
from workflow_lib.models.glmm.components import RandomEffect, profile_components
from workflow_lib.models.glmm.likelihood import perfect_fit
from workflow_lib.models.glmm.newton import inverse, variance_of
from workflow_lib.models.likelihoods import likelihood_rows, with_tau2_limits
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.splines import spline_tables
from workflow_lib.models.summary import (
    NO_STUDY,
    OK,
    ONE_STUDY,
    first_reason,
    interval,
    join_notes,
    note_where,
    prediction_interval,
    summary_rows,
    test_rows,
    too_few_for_tau2,
)

NAMES = tuple(SIDES)
# Fewer studies than this have no more proportions than the bivariate model has parameters, or just one more.
FEWEST_FOR_VARIANCES = 4
FEW_STUDIES = Remark(
    "accuracy_from_few_studies",
    Weight.CAVEAT,
    f"Fewer than {FEWEST_FOR_VARIANCES} studies say little of how accuracy varies, so the intervals may be too narrow.",
)
ALONE = "It is pooled alone, since the other proportion has no estimate."


def fit_accuracy(evidence: Evidence, model: Glmm, structure: str, details: bool) -> Tables:
    parts = [
        _tables(fit, model, details)
        for sides, part in by_sides(evidence)
        for fit in _fits(part, model, structure, sides)
    ]
    size = counts_of(evidence)[1]
    for side in range(2):
        reason = _without_estimate(evidence, side)
        k, nothing = evidence.groups.count(size[:, side] > 0), np.full(len(reason), np.nan)
        if (reason != "").any():
            parts.append({"summary": summary_rows(evidence, NAMES[side], k, reason, effect=nothing)[reason != ""]})
    tables = combine(parts)
    summary = tables["summary"]
    summary = summary.iloc[np.argsort(summary["term"] != NAMES[0], kind="stable")].reset_index(drop=True)
    return tables | {"summary": summary.assign(test=np.where(summary["status"] == OK, "z", ""))}


def by_sides(evidence: Evidence) -> Iterator[tuple[tuple[int, ...], Evidence]]:
    """A side on which the test is never wrong, or never right, has no finite logit. The other is then fitted alone."""
    finite = [_without_estimate(evidence, side) == "" for side in range(2)]
    for sides in ((0, 1), (0,), (1,)):
        chosen = np.logical_and.reduce([own == (side in sides) for side, own in enumerate(finite)])
        if chosen.any():
            yield sides, evidence.only(chosen)


def _without_estimate(evidence: Evidence, side: int) -> Texts:
    right, size = (evidence.groups.sum(values[:, side]) for values in counts_of(evidence))
    people = f"people {('with', 'without')[side]} the condition"
    reasons = first_reason(
        note_where(evidence.groups.sizes == 0, NO_STUDY), note_where(size == 0, f"No study has {people}.")
    )
    for count, cell, end in zip((right, size - right), SIDES[NAMES[side]], (0, 1), strict=True):
        for at in np.flatnonzero((count == 0) & (size > 0)):
            reasons[at] = (
                f"There are no {cell.replace('_', ' ')} among the {size[at]:,.0f} {people}, so {NAMES[side]} is "
                f"{end} in every study and its logit has no estimate."
            )
    return reasons


def _fits(evidence: Evidence, model: Glmm, structure: str, sides: tuple[int, ...]) -> Iterator[AccuracyFit]:
    used = evidence.where(counts_of(evidence)[1][:, sides].any(axis=1))
    for design in designs(used, model.moderators, model.center):
        terms = len(design.terms)
        few = (design.evidence.groups.sizes <= terms) & (terms > 1) & (structure != "common")
        refusal = first_reason(design.refusal, note_where(few, too_few_for_tau2(terms)))
        yield AccuracyFit(design, sides, structure, model.nodes, refusal)


def _tables(fit: AccuracyFit, model: Glmm, details: bool) -> Tables:
    evidence, tables = fit.design.evidence, {}
    k, plain = evidence.groups.sizes, len(fit.design.terms) == 1
    few = fit.ok & (k > 1) & (k < FEWEST_FOR_VARIANCES) & (fit.structure != "common")
    note = join_notes(
        note_where(fit.ok & (k == 1), ONE_STUDY),
        note_where(fit.ok & (len(fit.sides) == 1), ALONE),
        note_where(few, FEW_STUDIES.text()),
    )
    if details:
        tables = {
            "studies": _studies(fit),
            "likelihood": _likelihood(fit),
            "remarks": FEW_STUDIES.about(evidence.per_analysis(), few),
        }
        if not plain:
            curves = spline_tables(fit.design, fit.ok, *fit.coefficients, outcomes=len(fit.sides))
            tables = combine([tables, {"tests": _wald(fit)}, curves])
        elif len(fit.sides) == 2:
            tables["summary_roc"] = _roc(fit)
    ratios = _ratio_rows(fit, note) if plain and len(fit.sides) == 2 else []
    summary = stack([*_term_rows(fit, note), *ratios])
    if details and model.profiles_variances and fit.problem.layers:
        effects = [RandomEffect(f"tau2[{NAMES[side]}]", place) for place, side in enumerate(fit.sides)]
        tables["variance_components"] = profile_components(fit.problem, fit.top, effects, evidence, fit.nodes)
        summary = with_tau2_limits(summary, tables["variance_components"])
    return tables | {"summary": summary}


def _term_rows(fit: AccuracyFit, note: Texts) -> list[pd.DataFrame]:
    """The sides' means, and then their slopes, which are log odds ratios."""
    evidence, (estimates, covariance) = fit.design.evidence, fit.coefficients
    level, refusal, rows = evidence.settings.level, fit.solution[1], []
    for at in range(estimates.shape[1]):
        slope, place = divmod(at, len(fit.sides))
        name, k = NAMES[fit.sides[place]], evidence.groups.count(fit.counts[1][:, place] > 0)
        estimate, se = estimates[:, at], np.sqrt(covariance[:, at, at])
        numbers = interval(estimate, se, LOG if slope else LOGIT, level)
        if fit.problem.layers and not slope:
            numbers |= {"tau2": fit.between[:, place, place], "nodes": fit.spread(fit.top.nodes.astype(float))}
            if len(fit.design.terms) == 1:
                numbers |= prediction_interval(estimate, se, np.where(k > 1, numbers["tau2"], np.nan), LOGIT, level)
            if len(fit.problem.loadings) == 3:
                numbers["correlation"] = _correlation(fit.between)
        term = f"{name}:{fit.design.terms[slope]}" if slope else name
        frame = summary_rows(evidence, term, k, refusal, note, **numbers)
        rows.append(frame[fit.ok] if slope else frame)
    return rows


def _correlation(between: Floats) -> Floats:
    product = between[:, 0, 0] * between[:, 1, 1]
    return np.clip(between[:, 0, 1] / np.sqrt(np.where(product > 0, product, np.nan)), -1, 1)


def _ratio_rows(fit: AccuracyFit, note: Texts) -> list[pd.DataFrame]:
    """The ratios at the summary point, as logarithms, with errors by the delta method."""
    evidence, (logits, covariance) = fit.design.evidence, fit.coefficients
    sensitivity, specificity = special.expit(logits).T
    log_right, log_wrong = special.log_expit(logits.T), special.log_expit(-logits.T)
    ratios: dict[str, tuple[Floats, list[Floats]]] = {
        "positive_likelihood_ratio": (log_right[0] - log_wrong[1], [1 - sensitivity, specificity]),
        "negative_likelihood_ratio": (log_wrong[0] - log_right[1], [-sensitivity, specificity - 1]),
        "diagnostic_odds_ratio": (logits.sum(axis=1), [np.ones(len(logits))] * 2),
    }
    rows = []
    for term, (estimate, gradient) in ratios.items():
        se = np.sqrt(variance_of(np.transpose(gradient), covariance))
        numbers = interval(estimate, se, LOG, evidence.settings.level)
        rows.append(summary_rows(evidence, term, evidence.groups.sizes, fit.solution[1], note, **numbers)[fit.ok])
    return rows


def _studies(fit: AccuracyFit) -> pd.DataFrame:
    """A study's weight is its share of the information on all the coefficients together."""
    evidence, top, size = fit.design.evidence, fit.top.fit, len(fit.problem.fixed)
    total = inverse(top.information[:, :size, :size])[top.groups.index]
    share = np.maximum((total * top.study_information[:, :size, :size]).sum(axis=(1, 2)), 0) / size
    return evidence.per_row().iloc[top.studies].assign(weight=100 * share)


def _likelihood(fit: AccuracyFit) -> pd.DataFrame:
    groups, (right, size) = fit.design.evidence.groups, fit.counts
    perfect = groups.sum(perfect_fit(right, size, binomial=True).sum(axis=1))
    parameters = np.where(groups.sizes > 1, fit.problem.size, len(fit.problem.fixed))
    counts = groups.count(size > 0).sum(axis=1)
    return likelihood_rows(fit.design.evidence, "counts", counts, parameters, fit.spread(fit.top.fit.value) + perfect)


def _wald(fit: AccuracyFit) -> pd.DataFrame:
    """Of every slope, on sensitivity and on specificity."""
    (estimates, covariance), slopes = fit.coefficients, slice(len(fit.sides), None)
    se = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))[:, slopes]
    chi2 = variance_of(estimates[:, slopes] / se, inverse(covariance[:, slopes, slopes] / se[:, None] / se[..., None]))
    return test_rows(fit.design.evidence, "moderators", chi2, se.shape[1], chi2_p(chi2, se.shape[1]))[fit.ok]


def _roc(fit: AccuracyFit) -> pd.DataFrame:
    evidence, (logits, covariance) = fit.design.evidence, fit.coefficients
    between = fit.between if fit.problem.layers else fit.between * np.nan
    columns = {"estimate_covariance": covariance[:, 0, 1], "study_covariance": between[:, 0, 1]}
    for side, name in enumerate(NAMES):
        columns[f"logit_{name}"], columns[f"se_{name}"] = logits[:, side], np.sqrt(covariance[:, side, side])
        columns[f"tau2_{name}"] = between[:, side, side]
    return evidence.per_analysis(k=evidence.groups.sizes, **columns)[fit.ok]
