"""The tables of a Bayesian fit."""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workflow_lib.core.numerics.groups import Floats, Texts
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.scales import IDENTITY, Scale
from workflow_lib.core.tables import Tables, stack
from workflow_lib.models.bayes.choices import describe
from workflow_lib.models.bayes.fit import Assumptions, draw
from workflow_lib.models.bayes.fitted import Fitted
from workflow_lib.models.bayes.posterior import Marginal
from workflow_lib.models.normal.fit import shrunken
from workflow_lib.models.summary import (
    heterogeneity_from_tau2,
    heterogeneity_limits,
    join_notes,
    no_notes,
    note_where,
    summary_rows,
)

PRIOR_DECIDES = Remark(
    "prior_decides_width", Weight.NOTE, "So few studies cannot show τ, so its prior sets how wide the intervals are."
)
_SENSITIVITY_COLUMNS = (
    *("term", "estimate", "se", "effect", "lower", "upper", "probability_below"),
    *("tau2", "predicted_lower", "predicted_upper", "status", "note"),
)


def tabulate(fitted: Fitted, left_out: ArrayLike) -> Tables:
    """`summary`, and with details every other table."""
    k, p = fitted.evidence.groups.sizes, len(fitted.terms)
    alone = note_where(k == p, PRIOR_DECIDES.text())
    notes = join_notes(np.where(fitted.refusal == "", alone, ""), fitted.choices.note, np.asarray(left_out, object))
    if not fitted.details:
        return {"summary": _terms(fitted, notes, p=np.full(len(k), np.nan))}
    tables = {"summary": _terms(fitted, notes, **_heterogeneity(fitted)), "posterior": _posterior(fitted)}
    tables |= _studies(fitted)
    tables["remarks"] = PRIOR_DECIDES.about(fitted.evidence.per_analysis(), (k == p) & fitted.done)
    if alternatives := fitted.choices.alternatives:
        tables["prior_sensitivity"] = _sensitivity(fitted, alternatives)
    return tables | (_draws(fitted) if fitted.choices.model.draws else {})


def _terms(fitted: Fitted, notes: Texts, **shared: Floats) -> pd.DataFrame:
    """A row for each analysis and coefficient."""
    evidence, effects, rows = fitted.evidence, fitted.fit.effects, []
    for column, term in enumerate(fitted.terms):
        limits = [values[:, column] for values in (effects.median, effects.lower, effects.upper)]
        numbers = dict(zip(("effect", "lower", "upper"), fitted.scale_of(column).printed(limits), strict=True))
        numbers |= {"probability_below": effects.below[:, column], "tau2": fitted.fit.tau.median**2}
        if len(fitted.terms) == 1:
            numbers["predicted_lower"] = evidence.scale.printed(effects.lower[:, -1])
            numbers["predicted_upper"] = evidence.scale.printed(effects.upper[:, -1])
        moments = {"estimate": effects.mean[:, column], "se": effects.sd[:, column]}
        own = join_notes(notes, fitted.term_note(column))
        rows.append(
            summary_rows(evidence, term, evidence.groups.sizes, fitted.refusal, own, **moments, **numbers, **shared)
        )
    return rows[0] if len(rows) == 1 else stack(rows)


def _heterogeneity(fitted: Fitted) -> dict[str, Floats]:
    tau, df = fitted.fit.tau, fitted.assumed.df
    typical = fitted.plug_in.typical_variance * (1 if df is None else (df - 2) / df)
    limits = heterogeneity_limits(tau.lower**2, tau.upper**2, typical)
    return {"q": fitted.plug_in.q} | heterogeneity_from_tau2(tau.median**2, typical) | limits


def _columns(marginal: Marginal, at: Any, scale: Scale, threshold: float) -> dict[str, Floats]:
    """Moments stay on the analysis scale; the median, the limits and the threshold are printed."""
    limits = {"effect": marginal.median, "lower": marginal.lower, "upper": marginal.upper}
    limits |= {"shortest_lower": marginal.shortest_lower, "shortest_upper": marginal.shortest_upper}
    below = marginal.below[at]
    printed = scale.printed([*(values[at] for values in limits.values()), np.full(len(below), threshold)])
    return {
        "estimate": marginal.mean[at],
        "se": marginal.sd[at],
        **dict(zip((*limits, "threshold"), printed, strict=True)),
        "probability_below": below,
        "probability_above": 1 - below,
    }


def _posterior(fitted: Fitted) -> pd.DataFrame:
    """A row for each coefficient, for τ and for a new study, with empirical Bayes beside full Bayes."""
    fit, plug_in, at, p = fitted.fit, fitted.plug_in, np.flatnonzero(fitted.done), len(fitted.terms)
    beta, se, tau2 = plug_in.coefficients[at], plug_in.se[at], plug_in.tau2[at]
    threshold, blank = fitted.choices.threshold, no_notes(len(fitted.done))

    def row(parameter: str, term: str, numbers: dict[str, Floats], eb: tuple[Floats, Floats], note: Texts) -> dict:
        labels = {"parameter": np.full(len(at), parameter, object), "term": np.full(len(at), term, object)}
        return {**labels, **numbers, "eb_estimate": eb[0], "eb_se": eb[1], "note": note[at]}

    done, rows = fitted.evidence.only(fitted.done), []
    for j, term in enumerate(fitted.terms):
        numbers = _columns(fit.effects, (at, j), done.scale.of_slopes if j else done.scale, 0.0 if j else threshold)
        note = join_notes(blank, fitted.term_note(j))
        rows.append(row("slope" if j else "mean", term, numbers, (beta[:, j], se[:, j]), note))
    numbers = _columns(fit.tau, at, IDENTITY, fitted.choices.model.tau_threshold or np.nan)
    rows.append(row("tau", "", numbers, (np.sqrt(tau2), np.full(len(at), np.nan)), fitted.moment_note("τ")))
    numbers = _columns(fit.effects, (at, p), done.scale, threshold)
    where = f"Numeric moderators are at {'their means' if fitted.choices.model.center else 'zero'}, and others at "
    note = join_notes(fitted.moment_note("a new study"), f"{where}their first level." if p > 1 else "")
    rows.append(row("new_study", "", numbers, (beta[:, 0], np.sqrt(se[:, 0] ** 2 + tau2)), note))
    columns = {name: np.column_stack([own[name] for own in rows]).ravel() for name in rows[0]}
    return pd.DataFrame({"analysis": fitted.evidence.analyses.take(np.repeat(at, len(rows))), **columns})


def _studies(fitted: Fitted) -> Tables:
    evidence, fit, (y, v) = fitted.evidence, fitted.fit, fitted.data
    groups = evidence.groups
    tau2 = fitted.plug_in.tau2[groups.index]
    mean, variance = fitted.plug_in.predict(fitted.design.x, groups.index)
    eb_estimate, eb_se = shrunken(y, v, tau2, mean, variance)
    weight = 1 / (v + tau2)
    tables = {
        "studies": evidence.per_row(
            estimate=y, se=np.sqrt(v), weight=fit.weight, shrunken=fit.studies.mean, shrunken_se=fit.studies.sd
        ),
        "study_posteriors": evidence.per_row(
            **_columns(fit.studies, slice(None), evidence.row_scale, fitted.choices.threshold),
            eb_estimate=eb_estimate,
            eb_se=eb_se,
            eb_weight=100 * weight / groups.sum(weight)[groups.index],
        ),
    }
    kept = fitted.done[groups.index]
    return tables if kept.all() else {name: frame[kept] for name, frame in tables.items()}


def _sensitivity(fitted: Fitted, alternatives: list[Assumptions]) -> pd.DataFrame:
    frames, usable = [], np.tile(fitted.design.refusal == "", len(fitted.terms))
    for assumed in alternatives:
        main = assumed is alternatives[0]
        other = fitted if main else replace(fitted, assumed=assumed, details=False)
        frame = _terms(other, no_notes(len(fitted.done)))
        frame = frame.reindex(columns=["analysis", "prior", "main", *_SENSITIVITY_COLUMNS])
        frames.append(frame.assign(prior=describe(assumed), main=main)[usable])
    return stack(frames)


def _draws(fitted: Fitted) -> Tables:
    """Each analysis has its own stream, from the seed and its name."""
    evidence, model, (y, v) = fitted.evidence, fitted.choices.model, fitted.data
    parameters = ["mean", *["slope"] * (len(fitted.terms) - 1), "new_study", "tau"]
    shared, own = [], []
    for analysis in np.flatnonzero(fitted.done):
        name, rows = evidence.analyses[analysis], evidence.groups.take(np.array([analysis]))[1]
        random = np.random.default_rng([model.seed, zlib.crc32(str(name).encode())])
        drawn = draw(y[rows], v[rows], fitted.design.x[rows], fitted.assumed, model.draws, random)
        labels = {"parameter": parameters, "term": [*fitted.terms, "", ""]}
        shared.append(_long(name, labels, np.vstack([drawn.effects, drawn.tau])))
        own.append(
            _long(name, {key: evidence.rows[key].to_numpy()[rows] for key in ("study", "position")}, drawn.studies)
        )
    return {"draws": stack(shared), "study_draws": stack(own)} if shared else {}


def _long(analysis: str, labels: dict[str, Any], values: Floats) -> pd.DataFrame:
    count, draws = values.shape
    keys = {key: np.repeat(names, draws) for key, names in labels.items()}
    return pd.DataFrame(
        {"analysis": analysis, **keys, "draw": np.tile(np.arange(1, draws + 1), count), "estimate": values.ravel()}
    )
