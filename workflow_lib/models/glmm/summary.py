"""The `summary` rows of a solution."""

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.distributions import chi2_p, critical_value
from workflow_lib.core.numerics.groups import Floats, Ints, Texts
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.scales import Scale
from workflow_lib.models.glmm import profile
from workflow_lib.models.glmm.components import NO_VARIATION
from workflow_lib.models.glmm.search import escape_signs
from workflow_lib.models.glmm.solution import Solution
from workflow_lib.models.summary import (
    OK,
    ONE_STUDY,
    first_reason,
    interval,
    join_notes,
    note_where,
    prediction_interval,
    summary_rows,
    with_notes,
)

UNSTRATIFIED = Remark(
    "randomisation_broken",
    Weight.CAVEAT,
    "This model adds up the arms of all studies, which breaks randomisation. Prefer structure: common.",
)
NO_FREEDOM = "A t interval needs more studies than coefficients. Use test: z."
OPEN_PROFILE = "The profile likelihood is too flat to give a limit on one side."
ONE_SIDED = "The one limit is from the profile likelihood without random effects."


def term_rows(
    solution: Solution, outcome: int, evidence: Evidence, k: Ints, note: Texts, extra: dict[str, Floats] | None
) -> list[pd.DataFrame]:
    """A table for each term. Without the `extra` columns, which all terms share, no other detail is given either."""
    setup, level = solution.setup, evidence.settings.level
    test, p = setup.model.test, setup.counts.modifiers.shape[1]
    df = (k - p) * 1.0 if test == "t" else np.full(len(k), np.nan)
    refusal = first_reason(solution.refusal, note_where(df < 1, NO_FREEDOM))
    warning = UNSTRATIFIED.text() if setup.structure == "unstratified" and setup.counts.treated is not None else ""
    note = join_notes(note_where((k == 1) & (refusal == ""), ONE_STUDY), note, warning)
    shared = {"tau2": solution.tau2[:, outcome]} if setup.random else {}
    if extra is not None:
        shared |= extra | _variance_columns(solution, k, level)
    (estimates, covariance), rows = solution.terms(outcome), []
    for place, term in enumerate(setup.terms):
        estimate, se = estimates[:, place], np.sqrt(covariance[:, place, place])
        scale = evidence.scale.of_slopes if place else evidence.scale
        numbers = interval(estimate, se, scale, level, df)
        contrast, notes = setup.contrasts(outcome)[:, place], note
        if test == "profile":
            numbers |= _profile_columns(solution, contrast, scale, level)
            is_open = np.isfinite(estimate) & np.isnan(numbers["lower"] + numbers["upper"])
            notes = join_notes(note, note_where(is_open, OPEN_PROFILE))
        if extra is not None and setup.random and p == 1 and not place and not solution.mixtures:
            tau2 = np.where(k > 1, shared["tau2"], np.nan)
            numbers |= prediction_interval(estimate, se, tau2, scale, level, df)
        frame = summary_rows(evidence, term, k, refusal, notes, **numbers, **shared)
        frame["test"] = np.where(frame["status"] == OK, test, "")
        rows.append(frame if extra is None else _with_one_sided_limits(frame, solution, contrast, scale, level))
    return rows


def _profile_columns(solution: Solution, contrast: Floats, scale: Scale, level: float) -> dict[str, Floats]:
    problem, plain, top, nodes = solution.setup.problem, solution.plain, solution.top.fit, solution.setup.model.nodes
    contrast = contrast[plain.analyses]
    limits = profile.coefficient_limits(problem, plain, top, contrast, float(critical_value(level)), nodes)
    null = profile.restricted(problem, plain, contrast[:, None], np.zeros((len(contrast), 1)), nodes)
    lower, upper = (scale.printed(solution.spread(limit)) for limit in limits)
    return {"lower": lower, "upper": upper, "p": solution.spread(chi2_p(2 * (top.value - null), 1))}


def _with_one_sided_limits(
    frame: pd.DataFrame, solution: Solution, contrast: Floats, scale: Scale, level: float
) -> pd.DataFrame:
    contrast = contrast[solution.unbounded.analyses]
    sign = escape_signs(solution.unbounded, contrast[:, None])[:, 0]
    if not len(moving := np.flatnonzero(sign)):
        return frame
    fit, sign, z = solution.unbounded.take(moving), sign[moving], float(critical_value(level))
    problem = solution.setup.problem
    near = solution.setup.counts.start(problem, fit.analyses)
    limit = scale.printed(profile.one_sided_limit(problem, fit, near, contrast[moving], sign, z))
    frame.loc[fit.analyses, ["lower", "upper"]] = np.where(np.c_[sign > 0, sign < 0], limit[:, None], np.nan)
    given = note_where(np.isfinite(solution.spread(limit, fit.analyses)), ONE_SIDED)
    return with_notes(frame, given)


def _variance_columns(solution: Solution, k: Ints, level: float) -> dict[str, Floats]:
    """The variances beside τ², and its profile limits."""
    setup, top, problem = solution.setup, solution.top, solution.setup.problem
    columns: dict[str, Floats] = {}
    if not problem.layers or setup.model.distribution == "discrete":
        return {}
    columns["nodes"] = top.nodes.astype(float)
    if setup.counts.personal:
        columns["participant_variance"] = top.fit.shared[:, len(problem.fixed)] ** 2
    if setup.random and not problem.local and len(problem.fixed) > setup.counts.effects:
        factor = problem.factor(top.fit.shared)
        columns["study_variance"] = (factor[:, -1] ** 2).sum(axis=1)
        if setup.structure == "bivariate":
            control = factor[:, -1] + setup.control_code * factor[:, 0]
            columns["study_variance"] = (control**2).sum(axis=1)
            columns["correlation"] = correlation(control, factor[:, 0])
    if setup.random and setup.model.test == "profile" and setup.counts.outcomes == 1:
        limits = profile.tau2_limits(problem, top, float(critical_value(level)), setup.model.nodes)
        columns["tau2_lower"], columns["tau2_upper"] = np.where(k[top.fit.analyses] > 1, limits, np.nan)
    return {name: solution.spread(values) for name, values in columns.items()}


def correlation(first: Floats, second: Floats) -> Floats:
    """Of two random effects, from their rows of the Cholesky factor; NaN if either does not vary."""
    sds = np.linalg.norm([first, second], axis=2)
    return np.clip((first * second).sum(axis=1) / np.where(sds > NO_VARIATION, sds, np.nan).prod(axis=0), -1, 1)
