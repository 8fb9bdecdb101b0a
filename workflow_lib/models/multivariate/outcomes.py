"""Several outcomes or times a study, each with its own pooled effect (Berkey et al. 1998)."""

from itertools import combinations
from typing import Any

import numpy as np

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Ints, Texts
from workflow_lib.core.tables import Tables, combine
from workflow_lib.covariance.outcomes import outcome_covariance
from workflow_lib.models.design import Design, designs
from workflow_lib.models.methods.multivariate import Multivariate
from workflow_lib.models.multivariate.blocks import Blocks
from workflow_lib.models.multivariate.coding import by_count, crossed, crossed_terms, first_named, impossible, numbered
from workflow_lib.models.multivariate.fit import Problem
from workflow_lib.models.multivariate.structures import OneCorrelation, Structure, Unstructured, Variances
from workflow_lib.models.multivariate.tables import Fitted
from workflow_lib.models.summary import NO_ESTIMATE, first_reason, left_out, no_notes, note_where, own_estimates, refuse

# An unstructured covariance of more outcomes has over 36 components, which a review's studies cannot show.
MOST_UNSTRUCTURED = 8
_FEWER = "Use structure: exchangeable, or tau2: none, or choose fewer outcomes with select."
_IMPOSSIBLE = "The outcomes of {study} cannot have the covariance given. Check it against their variances."
_COLLINEAR = "The moderators do not vary enough to give each outcome its own slopes. Use fewer."


def fit(evidence: Evidence, model: Multivariate, details: bool) -> Tables:
    notes, used = left_out(evidence), evidence.estimable()
    parts = [notes.tables(details)]
    for count, part in by_count(used, numbered(used.groups, used.rows["outcome"])[1].sizes):
        if not count:
            parts.append({"summary": refuse(part, NO_ESTIMATE)})
        elif count > MOST_UNSTRUCTURED and model.structure == "unstructured" and model.tau2 != "none":
            reason = f"An unstructured covariance is for at most {MOST_UNSTRUCTURED} outcomes. {_FEWER}"
            parts.append({"summary": refuse(part, reason)})
        else:
            for design in designs(part, model.moderators, model.center):
                parts.append(_tables(design, model, count, notes.of(design.evidence.analyses), details))
    return combine(parts)


def _tables(design: Design, model: Multivariate, q: int, note: Texts, details: bool) -> Tables:
    evidence, groups = design.evidence, design.evidence.groups
    index, _, labels = numbered(groups, evidence.rows["outcome"])
    outcome, names = index % q, labels.reshape(-1, q)
    study, studies, _ = numbered(groups, evidence.rows["study"])
    sampling = Blocks.with_entries(study, outcome_covariance(evidence))
    structure, patterns, components = _structure(model, sampling, outcome, labels[index], names)
    x = crossed(np.eye(q)[outcome], design.x)
    problem = Problem(groups, evidence.column("estimate"), x, sampling, patterns, structure)
    k = np.bincount(index).reshape(-1, q)
    refusal = first_reason(
        design.refusal,
        first_named(groups, impossible(sampling), evidence.rows["study"].to_numpy(), _IMPOSSIBLE),
        note_where(problem.collinear, _COLLINEAR),
        _too_few(model, problem, k - len(design.terms), names),
    )
    terms = crossed_terms("outcome", names, design.terms)
    fitted = Fitted(evidence, problem.fit(model.tau2, refusal == ""), model.tau2, refusal, terms, q, components)
    columns: dict[str, Any] = {}
    if model.tau2 != "none":
        own = np.arange(q) if isinstance(structure, Unstructured) else np.zeros(q, dtype=np.intp)
        columns["tau2"] = fitted.fit.components[:, own]
        if components.shape[1] == own.max() + 2:
            columns["correlation"] = fitted.fit.components[:, -1]
        if details:
            columns |= {"tau2_lower": fitted.limits[:, own, 0], "tau2_upper": fitted.limits[:, own, 1]}
    summary = fitted.summary(np.where(fitted.ok[:, None], k, studies.sizes[:, None]), note, **columns)
    if not details:
        return {"summary": summary}
    return {"summary": summary, "studies": own_estimates(evidence)[fitted.ok[groups.index]]} | fitted.details()


def _structure(
    model: Multivariate, sampling: Blocks, outcome: Ints, labels: Texts, names: Texts
) -> tuple[Structure, list[Blocks], Texts]:
    """The structure, its patterns, and the names of its components in each analysis."""
    count, q = names.shape
    if q == 1 or model.tau2 == "none":
        return Variances(1), [sampling.alike(np.equal)], np.full((count, 1), "tau2", dtype=object)
    if model.structure == "unstructured":
        structure = Unstructured(q)
        pair = np.zeros((q, q), dtype=np.intp)
        for at, (i, j) in enumerate(structure.pairs):
            pair[i, j] = pair[j, i] = at
        entries = sampling.alike(lambda i, j: pair[outcome[i], outcome[j]])
        components = ["tau2[" + names[:, i] + "]" for i in range(q)]
        components += ["correlation[" + names[:, i] + ", " + names[:, j] + "]" for i, j in combinations(range(q), 2)]
        return structure, _patterns(entries, len(components)), np.column_stack(components)
    shared = np.tile(np.array(["tau2", "correlation"], dtype=object), (count, 1))
    if model.structure == "exchangeable":
        return OneCorrelation(2, -1 / (q - 1)), _patterns(sampling.alike(np.not_equal), 2), shared
    step = np.array([model.order.index(label) for label in labels])
    lags = sampling.alike(lambda i, j: np.abs(step[i] - step[j]))
    return OneCorrelation(len(model.order), -1.0), _patterns(lags, len(model.order)), shared


def _patterns(entries: Blocks, count: int) -> list[Blocks]:
    """From the number of the pattern to which each entry belongs."""
    return [Blocks(entries.rows, tuple((own == at) * 1.0 for own in entries.matrices)) for at in range(count)]


def _too_few(model: Multivariate, problem: Problem, spare: Ints, names: Texts) -> Texts:
    """`spare` is each outcome's number of studies beyond its coefficients."""
    if model.tau2 == "none":
        return no_notes(len(names))
    reasons = note_where(problem.df < 1, "The studies are too few to estimate τ². Use tau2: none.")
    if isinstance(problem.structure, Unstructured):
        for at in np.flatnonzero((spare < 1).any(axis=1) & (problem.df >= 1)):
            reasons[at] = f"Too few studies report {names[at, spare[at].argmin()]} to estimate its own τ². {_FEWER}"
    return reasons
