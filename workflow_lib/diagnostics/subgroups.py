"""The pooled effect within subgroups, and the test of their difference."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.distributions import chi2_p
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.diagnostics.fitted import FittedModel
from workflow_lib.diagnostics.partition import Partition, coded_by_level, partition
from workflow_lib.diagnostics.refits import as_analyses, effect_rows, refit
from workflow_lib.diagnostics.regression import predicted_at
from workflow_lib.models.design import designs
from workflow_lib.models.glmm.arms import informative_rows
from workflow_lib.models.glmm.counts import WITH_TAU2
from workflow_lib.models.glmm.method import structure_of
from workflow_lib.models.glmm.subgroups import likelihood_ratio
from workflow_lib.models.inverse_variance import Pooled, pool
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.closed_form import MantelHaenszel
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.methods.pooling import CommonSlope, Random
from workflow_lib.models.methods.selection import Peese, Pet, PetPeese
from workflow_lib.models.subgroup_records import (
    BY_LIKELIHOOD_RATIO,
    BY_Q,
    BY_REGRESSION,
    TEST,
    compared,
    with_omissions,
)
from workflow_lib.models.summary import (
    NOT_ESTIMABLE,
    OK,
    first_reason,
    heterogeneity_from_q,
    i_squared,
    interval,
    note_where,
    test_rows,
    too_few_for_tau2,
    typical_variance,
    with_notes,
)

_FITTED = ["estimate", "se", "effect", "lower", "upper", "p", "df", "tau2", "predicted_lower", "predicted_upper"]
_TOO_FEW = "Fewer than two subgroups have an estimate."


def subgroups(fitted: FittedModel, studies: pd.DataFrame) -> Tables:
    """The model fitted within each level of each column in `subgroups`, and a test of the levels' difference.

    The test is Cochran's Q among the levels' estimates (Borenstein and Higgins 2013) or, where they share τ², that of a
    meta-regression on the levels. For a count model it is the likelihood ratio.
    `studies` holds the weights of the overall fit.
    """
    columns = dict.fromkeys(() if fitted.moderated else fitted.evidence.settings.subgroups)
    if fitted.model.follows_file:
        columns.pop("subgroup", None)
    parts = [partition(fitted.evidence, column) for column in columns]
    return combine(_tables(fitted, part, studies) for part in parts if len(part.labels))


def _tables(fitted: FittedModel, part: Partition, studies: pd.DataFrame) -> Tables:
    evidence, model = part.evidence, fitted.model
    table = effect_rows(as_analyses(evidence, part.subsets), model)
    if evidence.settings.subgroup_tau2 == "shared" and isinstance(model, Random):
        table, tests = _with_shared_tau2(part, model, table)
        tested = part.named & (table["k"] > 0).to_numpy()
        how = [compared(BY_REGRESSION, tests, part.column)]
    else:
        tests, tested, how = _separately(fitted, part, table)
    sizes = table["k"].to_numpy(dtype=int)
    k = pd.Series(part.within.sum(sizes * tested), evidence.analyses)
    tests = tests.assign(term=part.column, k=tests["analysis"].map(k).where(tests["p"].notna()))
    lost = part.named & ~tested
    untested, ungrouped = (part.within.index[lost], part.labels[lost]), part.within.sum(sizes * ~part.named)
    tests, omissions = with_omissions(tests, evidence, part.column, untested, ungrouped.astype(int))
    table = part.labelled(table).assign(weight=_weights(part, studies))
    return {"subgroups": table, "tests": tests, "remarks": stack([*how, omissions])}


def _separately(
    fitted: FittedModel, part: Partition, table: pd.DataFrame
) -> tuple[pd.DataFrame, Bools, list[pd.DataFrame]]:
    """The test where each subgroup has its own fit; which subgroups it takes in; and the remarks on how it was made."""
    model = fitted.model
    estimate, se = _wald(model, part, table)
    tested = part.named & np.isfinite(estimate + se)
    tests = _with_cautions(_difference(part, tested, estimate, se), model, part.evidence)
    counts = count_model(model, part.evidence)
    if counts is None:
        return tests, tested, [compared(BY_Q, tests, part.column)]
    groups, rows = part.subsets
    informative = part.named & groups.any(informative_rows(part.evidence)[rows])
    by_ratio = (part.within.count(informative) > 1) & (isinstance(model, Glmm) | part.within.any(informative & ~tested))
    how = [compared(BY_Q, tests[~by_ratio], part.column)]
    if not by_ratio.any():
        return tests, tested, how
    ratios = _by_likelihood_ratio(part, counts, informative, by_ratio, own_model=counts is model)
    tested = np.where(by_ratio[part.within.index], informative, tested)
    return stack([tests[~by_ratio], ratios]), tested, [*how, compared(BY_LIKELIHOOD_RATIO, ratios, part.column)]


def _with_cautions(tests: pd.DataFrame, model: Model, evidence: Evidence) -> pd.DataFrame:
    """What a reader should know of a Q among this model's estimates."""
    if model.bayesian:
        tests = with_notes(tests, "Posterior means and SDs are taken as normal estimates.")
    if isinstance(model, Pet | Peese | PetPeese):
        known = "The intercepts' errors are taken as known, so with few studies p is too small."
        tests = with_notes(tests, note_where(tests["p"].notna(), known))
    if evidence.settings.subgroup_tau2 == "shared" and model.estimates_tau2:
        tests = with_notes(tests, "Each subgroup has its own τ²: only method: random can share it.")
    return tests


def count_model(model: Model, evidence: Evidence) -> Glmm | None:
    """The model whose likelihood can test the subgroups: a count model's own, or the like of Mantel and Haenszel's."""
    if isinstance(model, Glmm):
        return model
    if isinstance(model, MantelHaenszel) and evidence.measure in Glmm.estimates():
        return Glmm(structure="common")
    return None


def _by_likelihood_ratio(part: Partition, model: Glmm, entered: Bools, chosen: Bools, own_model: bool) -> pd.DataFrame:
    """For the `chosen` analyses. A subgroup whose ratio is zero or infinite has no estimate, but has a likelihood."""
    evidence = model.rows_used(coded_by_level(part, entered).only(chosen))
    statistic, df = likelihood_ratio(evidence, model, "_level"), part.within.count(entered)[chosen] - 1
    note = "Likelihood ratio."
    if not own_model:
        note = "Likelihood ratio of a common-effect count model, since a subgroup's ratio is zero or infinite."
    elif structure_of(model, evidence.kind) in WITH_TAU2:
        note = "Likelihood ratio, with normal effects and one τ² for all subgroups."
    notes = np.where(np.isnan(statistic), "The fit for this test did not converge.", note).astype(object)
    i2 = heterogeneity_from_q(statistic, df)["i2"]
    return test_rows(evidence, TEST, statistic, df, chi2_p(statistic, df), notes, i2=i2)


def _wald(model: Model, part: Partition, table: pd.DataFrame) -> tuple[Floats, Floats]:
    """Estimates and large-sample errors. Hartung-Knapp errors rest on too few degrees of freedom for a χ² test."""
    if not isinstance(model, Random | CommonSlope) or model.test == "z":
        estimate, se = table.reindex(columns=["estimate", "se"]).to_numpy(dtype=float).T
        return estimate, se
    usable = as_analyses(part.evidence, part.subsets).estimable()
    numbers = refit(usable, model.model_copy(update={"test": "z"}), (usable.groups, np.arange(len(usable.rows))))
    return numbers["estimate"], numbers["se"]


def _difference(part: Partition, tested: Bools, estimate: Floats, se: Floats) -> pd.DataFrame:
    """Cochran's Q among the subgroups' estimates (Borenstein and Higgins 2013)."""
    within, y, weight = part.within.where(tested), estimate[tested], se[tested] ** -2.0
    df = np.where(within.sizes > 1, within.sizes - 1, np.nan)
    mean = within.sum(weight * y)[within.index] / within.sum(weight)[within.index]
    q = np.where(df > 0, within.sum(weight * (y - mean) ** 2), np.nan)
    note = note_where(np.isnan(df), _TOO_FEW)
    return test_rows(part.evidence, TEST, q, df, chi2_p(q, df), note, i2=heterogeneity_from_q(q, df)["i2"])


def _with_shared_tau2(part: Partition, model: Random, separate: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A meta-regression on the subgroups. Each keeps its own Q, and has the I² of the shared τ²."""
    (groups, rows), evidence = part.subsets, part.evidence
    usable = ~np.isnan(evidence.column("estimate")[rows]) & part.named[groups.index]
    entered = np.flatnonzero(groups.any(usable))
    within = part.within.where(groups.any(usable))
    coded = coded_by_level(part, groups.any(usable)).estimable()
    table = separate.reindex(columns=list(dict.fromkeys([*separate, *_FITTED])))
    found = {name: table[name].to_numpy(dtype=float, copy=True) for name in _FITTED}
    status, note = (table[name].to_numpy(dtype=object, copy=True) for name in ("status", "note"))
    nothing = np.full(len(within), np.nan)
    tests = [test_rows(evidence, TEST, nothing, nothing, nothing, _TOO_FEW)[within.sizes < 2]]
    for design in designs(coded.only(within.sizes > 1), ["_level"]) if any(within.sizes > 1) else ():
        pooled = pool(design, model.tau2, model.test)
        first = within.starts[evidence.analyses.get_indexer(design.evidence.analyses)]
        count = len(design.terms)
        too_few = too_few_for_tau2(count, "Merge subgroups.")
        refusal = first_reason(note_where(design.evidence.groups.sizes == count, too_few), pooled.refusal)
        for level in design.levels["_level"]:
            at = entered[first + int(level)]
            for name, values in _level_numbers(pooled, level).items():
                found[name][at] = np.where(refusal == "", values, np.nan)
            status[at], note[at] = np.where(refusal == "", OK, NOT_ESTIMABLE), refusal
        df = count - 1
        statistic, p = np.where(refusal == "", pooled.inference.joint(pooled.fit.q_moderators, df), np.nan)
        tests.append(test_rows(design.evidence, TEST, statistic, df, p, refusal, df2=pooled.inference.df))
    typical = typical_variance(evidence.column("variance")[rows], groups)
    found["i2"] = i_squared(found["tau2"], typical)
    return table.assign(**found, status=status, note=note), stack(tests)


def _level_numbers(pooled: Pooled, level: str) -> dict[str, Floats]:
    evidence = pooled.evidence.where((pooled.evidence.rows["_level"] == level).to_numpy())
    mean, se = predicted_at(pooled, pooled.design.at({"_level": level}), np.arange(len(evidence.analyses)))
    numbers = interval(mean, se, evidence.scale, evidence.settings.level, pooled.inference.df)
    return numbers | replace(pooled, evidence=evidence).prediction_limits(mean, se) | {"tau2": pooled.fit.tau2}


def _weights(part: Partition, studies: pd.DataFrame) -> Floats:
    groups, rows = part.subsets
    if "weight" not in studies or not len(studies):
        return np.full(len(groups), np.nan)
    keys = ["analysis", "position"]
    weight = part.evidence.per_row().merge(studies[[*keys, "weight"]], how="left", on=keys)["weight"].to_numpy(float)
    weighed = part.evidence.groups.any(~np.isnan(weight))[part.within.index]
    return np.where(weighed, groups.sum(np.nan_to_num(weight[rows])), np.nan)
