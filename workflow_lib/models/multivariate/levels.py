"""Any number of nested levels, each with its own variance (Konstantopoulos 2011)."""

import numpy as np

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Floats, Groups, Ints, Texts
from workflow_lib.core.tables import Tables, combine
from workflow_lib.models.design import Design, designs
from workflow_lib.models.methods.multivariate import Multilevel
from workflow_lib.models.multivariate.blocks import Blocks
from workflow_lib.models.multivariate.coding import numbered
from workflow_lib.models.multivariate.fit import Problem
from workflow_lib.models.multivariate.structures import Variances
from workflow_lib.models.multivariate.tables import Fitted
from workflow_lib.models.splines import spline_tables
from workflow_lib.models.summary import (
    NO_ESTIMATE,
    first_reason,
    heterogeneity_from_tau2,
    left_out,
    note_where,
    own_estimates,
    refuse,
)


def fit(evidence: Evidence, model: Multilevel, details: bool) -> Tables:
    notes, used = left_out(evidence), evidence.estimable()
    parts, empty = [notes.tables(details)], used.groups.sizes == 0
    if empty.any():
        parts.append({"summary": refuse(used.only(empty), NO_ESTIMATE)})
    for design in () if empty.all() else designs(used.only(~empty), model.moderators, model.center):
        parts.append(_tables(design, model, notes.of(design.evidence.analyses), details))
    return combine(parts)


def _tables(design: Design, model: Multilevel, note: Texts, details: bool) -> Tables:
    evidence, groups, names = design.evidence, design.evidence.groups, [*model.hierarchy, "estimate"]
    units = _units(evidence, model.hierarchy)
    counts = np.column_stack([groups.max(unit) - groups.min(unit) + 1 for unit in units])
    # A level that divides no unit of the level above adds nothing to it. The outermost must have several units.
    divides = np.diff(counts, axis=1, prepend=0) > 0
    home = _home_levels(design.x, units, groups)
    spare = np.diff(counts, axis=1, prepend=0) - (home[:, :, None] == np.arange(len(names))).sum(axis=1)
    refusal = design.refusal
    for at, name in enumerate(names):
        remedy = "Use fewer moderators, or fewer levels." if model.moderators else "Use fewer levels, or add studies."
        reason = f"The level {name} has too few units for its variance to be estimated. {remedy}"
        refusal = first_reason(refusal, note_where(divides[:, at] & (spare[:, at] < 1), reason))
    problem = _problem(design, units, divides, units[names.index("study")])
    df = np.maximum(np.take_along_axis(counts, home, axis=1) - len(design.terms), 1) if model.test == "t" else np.nan
    terms = np.tile(np.array(design.terms, dtype=object), (len(groups), 1))
    components = np.tile(np.array([f"tau2[{name}]" for name in names], dtype=object), (len(groups), 1))
    fitted = Fitted(evidence, problem.fit(model.tau2, refusal == ""), model.tau2, refusal, terms, 1, components, df)
    tau2 = np.nansum(fitted.fit.components, axis=1)
    columns = {"tau2": tau2, "k_studies": counts[:, names.index("study")]}
    if not details:
        return {"summary": fitted.summary(groups.sizes, note, **columns)}
    # The innermost level that divides anything has a unit for each row, so its pattern is the identity.
    typical = problem.typical_variance[np.arange(len(groups)), counts.argmax(axis=1)]
    columns |= {"q": problem.common.q} | heterogeneity_from_tau2(tau2, typical)
    rows = own_estimates(evidence, weight=_weights(fitted))
    summary = fitted.summary(groups.sizes, note, **columns)
    solution, bend_df = fitted.fit.solution, np.broadcast_to(df, terms.shape)[:, design.bends or [0]].min(axis=1)
    curves = spline_tables(design, fitted.ok, solution.coefficients, solution.covariance, bend_df)
    return combine([{"summary": summary, "studies": rows[fitted.ok[groups.index]]}, fitted.details(), curves])


def _units(evidence: Evidence, hierarchy: tuple[str, ...]) -> list[Ints]:
    """Each row's unit at each level, down to the row itself. A label names a unit within the unit above it."""
    units, above = [], evidence.groups.index
    for name in hierarchy:
        labels = numbered(evidence.groups, evidence.rows[name].astype(str))[0]
        above = np.unique(above * len(labels) + labels, return_inverse=True)[1]
        units.append(above)
    return [*units, np.arange(len(above))]


def _home_levels(x: Floats, units: list[Ints], groups: Groups) -> Ints:
    """For each analysis and coefficient, the outermost level within whose units its column is constant."""
    varies = [groups.any(x != x[np.unique(unit, return_index=True)[1][unit]]) for unit in units]
    return np.sum(varies, axis=0)


def _problem(design: Design, units: list[Ints], divides: np.ndarray, study: Ints) -> Problem:
    evidence, analysis = design.evidence, design.evidence.groups.index
    se, correlation = np.sqrt(evidence.column("variance")), evidence.settings.sampling_correlation
    sampling = Blocks.with_entries(
        units[0], lambda i, j: se[i] * se[j] * np.select([i == j, study[i] == study[j]], [1, correlation])
    )

    def pattern(level: int) -> Blocks:
        return sampling.alike(lambda i, j: (units[level][i] == units[level][j]) & divides[analysis[i], level])

    patterns = [pattern(level) for level in range(len(units))]
    return Problem(evidence.groups, evidence.column("estimate"), design.x, sampling, patterns, Variances(len(units)))


def _weights(fitted: Fitted) -> Floats:
    """Each row's sum in the inverse of the covariance, as a percentage. With correlated rows it can be negative."""
    problem, groups = fitted.problem, fitted.evidence.groups
    sums, psi = np.empty(len(problem.y)), np.nan_to_num(fitted.fit.psi)[groups.index]
    for size, (at, marginal) in enumerate(problem.sampling):
        for level, pattern in enumerate(problem.patterns):
            marginal = marginal + psi[at[:, :1], level, None] * pattern.matrices[size]
        sums[at] = np.linalg.solve(marginal, np.ones((*at.shape, 1)))[:, :, 0]
    return 100 * sums / groups.sum(sums)[groups.index]
