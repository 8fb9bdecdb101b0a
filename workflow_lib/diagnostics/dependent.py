"""The diagnostics that can allow for dependent estimates: subgroups, predictions, and leaving out whole studies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Groups, Ints, Texts
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.diagnostics import withheld
from workflow_lib.diagnostics.fitted import column_named
from workflow_lib.diagnostics.partition import labels_of, partition
from workflow_lib.diagnostics.refits import blank, fill
from workflow_lib.diagnostics.regression import absent_levels, checked_values, described, extrapolation_notes
from workflow_lib.models.dependent.batch import Batch, attempt
from workflow_lib.models.dependent.method import obstacle
from workflow_lib.models.dependent.pooled import Pooled, pool
from workflow_lib.models.design import designs
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.pooling import Common, Random
from workflow_lib.models.subgroup_records import BY_REGRESSION, BY_ROBUST_REGRESSION, TEST, compared, with_omissions
from workflow_lib.models.summary import interval, join_notes, note_where, refuse, study_counts

_LEVEL = "subgroup label"
# The basis is orthonormal, so a singular value below this is rounding error: the rows left have lost a direction.
_RANK_TOLERANCE = 1e-8


def diagnose_dependent(evidence: Evidence, model: Model) -> Tables:
    """For analyses in which a study has several rows; nothing for a model that was refused."""
    if not isinstance(model, Common | Random) or obstacle(evidence, model):
        return {}
    used, parts = evidence.estimable(), []
    for design in designs(used, model.moderators, model.center):
        batch = Batch.of(design, model)
        parts += [{"predictions": _prediction(batch, values)} for values in model.predict]
        if "leave_one_out" not in evidence.settings.diagnostics.skip:
            parts.append(_without_each_study(batch))
    for column in dict.fromkeys(() if model.moderators else evidence.settings.subgroups):
        parts += _subgroups(evidence, model, column)
    return combine(parts)


def _prediction(batch: Batch, stated: dict[str, float | str]) -> pd.DataFrame:
    design = batch.design
    values = checked_values(design, stated)
    if reason := absent_levels(design, values):
        rows = refuse(batch.evidence, reason)
    else:
        rows = batch.rows("effect", design.at(values), extrapolation_notes(design, values), predict=True)
    return rows.assign(at=described(values))


def _subgroups(evidence: Evidence, model: Common | Random, column: str) -> Iterator[Tables]:
    """One meta-regression on the subgroups, since a study may stand in several of them."""
    used = evidence.estimable()
    labels = labels_of(column_named(used, column, "subgroups"))
    untested = _without_estimate(evidence, column)
    unnamed = pd.Series(used.groups.any(labels == ""), used.analyses)
    named = replace(used, rows=used.rows.assign(**{_LEVEL: labels})).where(labels != "")
    named = named.only(named.groups.sizes > 0)
    for design in designs(named, [_LEVEL]) if len(named.analyses) else ():
        part, batch = design.evidence, Batch.of(design, model)
        if len(design.terms) == 1:
            batch.refusal[:] = f"All studies have the same {column}."
        tests = batch.moderator_test(TEST).assign(term=column, k=part.groups.sizes)
        tests, omissions = with_omissions(tests, used, column, untested, used.groups.count(labels == ""))
        robust = batch.each(lambda pooled: pooled.test, "") == "CR2"
        how = [compared(BY_ROBUST_REGRESSION, tests[robust], column), compared(BY_REGRESSION, tests[~robust], column)]
        if len(design.terms) == 1:
            batch = Batch.of(next(designs(part)), model)
        note = join_notes(
            note_where(unnamed[part.analyses], f"Rows with no {column} are left out."),
            "The subgroups come from one model, and share τ²." if model.estimates_tau2 else "",
        )
        yield {"subgroups": _subgroup_rows(batch, column, note), "tests": tests, "remarks": stack([*how, omissions])}


def _subgroup_rows(batch: Batch, column: str, note: Texts) -> pd.DataFrame:
    """What the meta-regression gives at each level, counted in that level's own rows."""
    design, evidence = batch.design, batch.evidence
    tau2 = {"tau2": batch.tau2} if isinstance(batch.model, Random) else {}
    rows = []
    for level in dict.fromkeys(evidence.rows.sort_values(column, key=_alphabetical)[_LEVEL]):
        members = replace(design, evidence=evidence.where((evidence.rows[_LEVEL] == level).to_numpy()))
        own = replace(batch, design=members).rows("effect", design.at({_LEVEL: level}), note, predict=True, **tau2)
        rows.append(own.assign(subgroup_by=column, subgroup=level))
    return stack(rows)


def _without_estimate(evidence: Evidence, column: str) -> tuple[Ints, Texts]:
    """The subgroups in which no row has an estimate: the numbers of their analyses, and their names."""
    part = partition(evidence, column)
    groups, rows = part.subsets
    lost = part.named & ~groups.any(part.evidence.has_estimate()[rows])
    return evidence.analyses.get_indexer(part.evidence.analyses)[part.within.index[lost]], part.labels[lost]


def _alphabetical(values: pd.Series) -> pd.Series:
    return values if pd.api.types.is_numeric_dtype(values) else values.astype(str).str.casefold()


def _without_each_study(batch: Batch) -> Tables:
    """Each row gets the fit without all of its study's rows."""
    evidence, groups = batch.evidence, batch.evidence.groups
    limit = evidence.settings.diagnostics.max_studies_likelihood
    too_many = study_counts(evidence) > limit
    numbers, tried = blank(len(evidence.rows)), np.zeros(len(evidence.rows), dtype=bool)
    del numbers["i2"]
    for at, pooled in batch.fitted:
        rows = groups.starts[at] + np.arange(groups.sizes[at])
        studies = pd.factorize(evidence.rows["study"].iloc[rows])[0]
        tried[rows] = not too_many[at] and studies.any()
        for study in np.unique(studies[tried[rows]]):
            kept = studies != study
            found = attempt(_refit, batch, at, pooled, kept)[0] or [np.nan] * 4
            estimate, se, df, tau2 = np.array(found)[:, None]
            scale = evidence.scale_for(Groups.of(kept.sum()), rows[kept])
            fill(numbers, rows[~kept], interval(estimate, se, scale, evidence.settings.level, df) | {"tau2": tau2})
    without = {f"without_{name}": values for name, values in numbers.items()}
    return {
        "studies": evidence.per_row(**without)[tried],
        "remarks": withheld.TOO_MANY_DEPENDENT.about(evidence.per_analysis(), too_many, limit=limit),
    }


def _refit(batch: Batch, at: int, whole: Pooled, keep: Bools) -> tuple[float, ...] | None:
    """The first coefficient's estimate, error and df, and τ²; None if the rows kept do not determine the design."""
    terms = len(batch.design.terms)
    if keep.sum() < terms or np.linalg.matrix_rank(whole.fit.basis[keep], tol=_RANK_TOLERANCE) < terms:
        return None
    pooled = pool(batch.data[at].take(keep), batch.model, batch.evidence.settings)
    return (*pooled.contrast(np.eye(terms)[0])[:3], pooled.tau2 if isinstance(batch.model, Random) else np.nan)
