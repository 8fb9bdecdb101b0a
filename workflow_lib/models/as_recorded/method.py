"""The tables of `as_recorded`."""

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.distributions import chi2_p
from workflow_lib.core.numerics.groups import Floats, Groups, Ints, Texts
from workflow_lib.core.remarks import Remark, Weight, remarked
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.models.as_recorded.audit import audit, departures
from workflow_lib.models.as_recorded.conventions import inverse_variance, lacks
from workflow_lib.models.as_recorded.pools import (
    Pools,
    Recipe,
    Subgroups,
    first_of,
    pool,
    subgroups_of,
    with_revman_effects,
)
from workflow_lib.models.methods.as_recorded import AsRecorded
from workflow_lib.models.subgroup_records import TEST, with_omissions
from workflow_lib.models.summary import (
    OK,
    StudyNotes,
    heterogeneity_from_q,
    join_notes,
    note_where,
    own_estimates,
    refuse,
    study_counts,
    test_rows,
    with_notes,
)

DIFFERS = Remark(
    "differs_from_revman", Weight.WARNING, "A result stored in the file differs from ours: see the audit table."
)
NOT_COUNTED = Remark(
    "left_out_as_in_revman", Weight.RECORD, "As in RevMan, k leaves out the studies that give no estimate."
)
ROWS_AS_STUDIES = Remark(
    "rows_counted_as_studies", Weight.NOTE, "As in RevMan, each row of a study counts as a separate study."
)


# What an analysis without a usable row is taken to have recorded.
_BLANK = {"method": "IV", "estimator": "none", "test": "z", "level": 95.0}


def fit(evidence: Evidence, model: AsRecorded, details: bool = True) -> Tables:
    if "recorded_method" not in evidence.rows:
        return {"summary": refuse(evidence, "as_recorded is for RevMan files. Choose another method.")}
    if lacks(evidence.kind, evidence.measure):
        return {"summary": refuse(evidence, f"RevMan has no measure {evidence.measure}. Choose another method.")}
    words = (first_of(evidence, f"recorded_{key}", fill) for key, fill in _BLANK.items())
    recipes = [Recipe(*recorded) for recorded in zip(*words, strict=True)]
    with np.errstate(divide="ignore", invalid="ignore"):
        return combine(
            _tables(evidence.only([own == recipe for own in recipes]), recipe, details)
            for recipe in dict.fromkeys(recipes)
        )


def _tables(evidence: Evidence, recipe: Recipe, details: bool) -> Tables:
    if recipe.unknown:
        reason = f"The file records {' and '.join(recipe.unknown)}, which as_recorded cannot follow. Name a method."
        return {"summary": refuse(evidence, reason)}
    recipe = recipe.suited_to(evidence.measure) if evidence.kind == "binary" else recipe
    evidence = with_revman_effects(evidence)
    hidden = first_of(evidence, "recorded_shows_total") == 0
    k = evidence.groups.count(evidence.has_estimate())
    counts = {ROWS_AS_STUDIES: k - study_counts(evidence.estimable())}
    uncounted = StudyNotes(evidence.analyses, counts | {NOT_COUNTED: np.where(k > 0, evidence.groups.sizes - k, 0)})
    notes = _notes(evidence, recipe, uncounted)
    totals = pool(evidence, recipe, note_where(hidden, "The review shows no total."), notes)
    fitted = (totals.table["status"] == OK).to_numpy()
    summary = totals.table.assign(
        test=np.where(fitted, np.where(np.isnan(totals.total.df), "z", "hksj"), ""),
        recorded_as=np.where(evidence.groups.sizes > 0, str(recipe), ""),
    )
    if not details:
        return {"summary": summary}
    subgroups = subgroups_of(evidence)
    parts = pool(subgroups.evidence, recipe)
    q_between, df_between = _between(parts, subgroups.owner, len(fitted))
    studies = _studies(totals, parts, subgroups, fitted)
    checked = audit(evidence, totals.table, subgroups, parts.table, q_between)
    differs = evidence.analyses.isin(checked["analysis"][checked["status"] == "differs"])
    tests, recorded = _subgroup_test(evidence, subgroups, parts, q_between, df_between)
    tables = {
        "summary": with_notes(summary, note_where(differs, DIFFERS.text())),
        "studies": studies,
        "subgroups": _subgroup_rows(evidence, subgroups, parts, studies, fitted),
        "tests": stack([_heterogeneity_test(totals, fitted), tests]),
        "remarks": recorded,
        "audit": checked,
    }
    return combine([tables, remarked(DIFFERS.about(evidence.per_analysis(), differs)), uncounted.tables(details)])


def _notes(evidence: Evidence, recipe: Recipe, uncounted: StudyNotes) -> Texts:
    other_level = (evidence.groups.sizes > 0) & (recipe.level != evidence.settings.level)
    return join_notes(
        departures(evidence),
        uncounted.of(evidence.analyses),
        note_where(other_level, f"The interval has the file's level, {recipe.level:g}%."),
    )


def _between(parts: Pools, owner: Ints, count: int) -> tuple[Floats, Floats]:
    """The inverse-variance Q of the subgroups' estimates, and its degrees of freedom."""
    known = parts.total.variance > 0
    y, v = parts.total.estimate[known], parts.total.variance[known]
    groups = Groups.from_index(owner[known], count)
    q = groups.sum((y - inverse_variance(y, v, groups)[0][groups.index]) ** 2 / v)
    return np.where(groups.sizes > 1, q, np.nan), groups.sizes.astype(float) - 1


def _heterogeneity_test(totals: Pools, fitted: np.ndarray) -> pd.DataFrame:
    evidence, q, df = totals.evidence, totals.total.q, totals.evidence.groups.sizes - 1
    return test_rows(evidence, "heterogeneity", q, df, chi2_p(q, df))[fitted & (df > 0)]


def _subgroup_test(
    evidence: Evidence, subgroups: Subgroups, parts: Pools, q: Floats, df: Floats
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Its rows of `tests`, and its remarks."""
    known = parts.total.variance > 0
    k = np.bincount(subgroups.owner, parts.evidence.groups.sizes * known, len(q))
    more = {"term": "subgroup", "i2": heterogeneity_from_q(q, df)["i2"], "k": k}
    tests = test_rows(evidence, TEST, q, df, chi2_p(q, df), "", **more)[df > 0]
    ungrouped = evidence.groups.count(evidence.has_estimate() & (evidence.rows["subgroup"] == ""))
    untested = subgroups.owner[~known], subgroups.names[~known]
    return with_omissions(tests, evidence, "subgroup", untested, ungrouped)


def _shares(pools: Pools) -> Floats:
    groups = pools.evidence.groups
    return 100 * pools.total.weight / groups.sum(pools.total.weight)[groups.index]


def _studies(totals: Pools, parts: Pools, subgroups: Subgroups, fitted: np.ndarray) -> pd.DataFrame:
    """As in RevMan, a weight is a share of the total, or of the subgroup where there is no total."""
    used = totals.evidence
    keys = [subgroups.owner[parts.evidence.groups.index], parts.evidence.rows["position"]]
    within = pd.Series(_shares(parts), pd.MultiIndex.from_arrays(keys))
    within = within.reindex(pd.MultiIndex.from_arrays([used.groups.index, used.rows["position"]])).to_numpy()
    weight = np.where(fitted[used.groups.index], _shares(totals), within)
    return own_estimates(used, weight=weight, subgroup=used.rows["subgroup"].array)


def _subgroup_rows(
    evidence: Evidence, subgroups: Subgroups, parts: Pools, studies: pd.DataFrame, fitted: np.ndarray
) -> pd.DataFrame:
    analyses = evidence.analyses.take(subgroups.owner)
    shares = studies.groupby(["analysis", "subgroup"])["weight"].sum()
    weight = shares.reindex(pd.MultiIndex.from_arrays([analyses, subgroups.names])).to_numpy(dtype=float)
    keys = pd.DataFrame({"analysis": analyses, "subgroup_by": "subgroup", "subgroup": subgroups.names})
    table = keys.join(parts.table.drop(columns=["analysis", "term"]))
    return table.assign(weight=np.where(fitted[subgroups.owner], weight, np.nan))
