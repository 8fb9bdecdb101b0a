"""Add `estimate`, `variance`, `correction` and `omitted` to a dataset's rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.evidence import Evidence, split
from workflow_lib.core.formulas.cells import Arms, EmptyCells, OneArm, corrections
from workflow_lib.core.formulas.means import Means
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.prepared import BY_ESTIMATE, marked
from workflow_lib.core.remarks import Remark
from workflow_lib.core.schemas.checking import check
from workflow_lib.core.schemas.stages import ROWS_WITH_EFFECTS
from workflow_lib.effects import network
from workflow_lib.effects.doses import assign_doses, dose_remarks
from workflow_lib.effects.remarks import (
    EMPTY_CELL,
    NO_EVENTS,
    NO_RATIO_OF_MEANS,
    NO_VARIANCE,
    OMISSIONS,
    ONLY_EVENTS,
    ZERO_CELL,
    omitted_for,
)

Columns = dict[str, Any]


def compute_effects(rows: pd.DataFrame, settings: Dataset) -> pd.DataFrame:
    """All rows in their order. An excluded row keeps its place, and has no estimate."""
    numbered = rows.reset_index(drop=True).assign(_order=np.arange(len(rows)))
    excluded = numbered[numbered["excluded"] != ""]
    parts = [excluded.assign(estimate=np.nan, variance=np.nan, correction="", omitted=excluded["excluded"])]
    for evidence in split(numbered, settings):
        if len(evidence.rows):
            parts.append(with_effects(evidence).rows.astype({"analysis": str, "correction": str, "omitted": str}))
    joined = pd.concat([part for part in parts if len(part)] or parts)
    check(ROWS_WITH_EFFECTS, joined)
    return joined.sort_values("_order").drop(columns="_order").reset_index(drop=True)


def with_effects(evidence: Evidence) -> Evidence:
    """The same evidence, with effects under its own settings."""
    if KINDS[evidence.kind].per_dose:
        return replace(evidence, rows=assign_doses(evidence))
    with np.errstate(divide="ignore", invalid="ignore"):
        return replace(evidence, rows=evidence.rows.assign(**_effects(evidence)))


def row_remarks(evidence: Evidence) -> list[pd.DataFrame]:
    """The columns `omitted` and `correction` as remarks. They are made apart, so that refits do not pay for them."""
    keys, found = evidence.per_row(), []
    possible: list[tuple[str, Remark, dict[str, Any]]] = [("omitted", reason, {}) for reason in OMISSIONS]
    if KINDS[evidence.kind].per_dose:
        found.append(dose_remarks(evidence))
    elif evidence.kind == "network":
        possible += [("omitted", network.LONE_ARM, {}), ("omitted", network.UNINFORMATIVE, {})]
        possible.append(("correction", network.ARM_CORRECTED, network.correction_facts(evidence)))
    elif KINDS[evidence.kind].counts_events:
        possible += [("correction", ZERO_CELL, facts) for facts in _possible_corrections(evidence)]
    for column, remark, facts in possible:
        if (said := (evidence.rows[column] == remark.text(**facts)).to_numpy()).any():
            found.append(remark.about(keys, said, **facts))
    return found


def arms_of(evidence: Evidence) -> Arms:
    """The raw counts of a two-arm table."""
    arms = KINDS[evidence.kind].numbers(evidence.column)
    assert isinstance(arms, Arms), f"{evidence.kind} tables do not hold the counts of two arms"
    return arms


def means_of(evidence: Evidence) -> Means:
    means = KINDS[evidence.kind].numbers(evidence.column)
    assert isinstance(means, Means), f"{evidence.kind} tables do not hold the means of two arms"
    return means


def _effects(evidence: Evidence) -> Columns:
    """Counts go through the rules for empty cells; other numbers go straight to the measure's formula."""
    kind = KINDS[evidence.kind]
    if kind.name == "network":
        if network.has_arms(evidence):
            return network.arm_effects(evidence)
        return _reported(evidence) | {"against": evidence.rows["comparator"]}
    if kind.holds is None:
        return _no_estimate() if kind.individuals or kind.two_proportions else _reported(evidence)
    columns = {Arms: _two_arms, OneArm: _one_arm}.get(kind.holds, _by_formula)(evidence)
    given = marked(evidence.rows, BY_ESTIMATE)
    if not given.any():
        return columns
    # Preparation has given these rows their estimates. A crossover trial keeps its counts, and their correction.
    own = _reported(evidence) | {"correction": columns["correction"]}
    own["correction"] = np.where(np.isnan(sum(map(evidence.column, kind.forest_columns))), "", own["correction"])
    return {name: np.where(given, own[name], values) for name, values in columns.items()}


def _two_arms(evidence: Evidence) -> Columns:
    raw, rule, measure = arms_of(evidence), evidence.settings.zero_cells, MEASURES[evidence.measure]
    treated, control = added_to_cells(raw, evidence)
    corrected = raw.plus(treated, control)
    estimate, variance = measure.effect(corrected)
    reasons = {}
    if measure.empty_cells is EmptyCells.VARIANCE_ONLY:
        estimate = measure.effect(raw)[0]
    else:
        if rule.double_zero == "omit" or measure.empty_cells is EmptyCells.UNCORRECTED:
            reasons = {NO_EVENTS: raw.no_events, ONLY_EVENTS: raw.only_events}
        reasons[EMPTY_CELL] = ~np.isfinite(estimate + variance)
    columns = _usable(estimate, variance, reasons)
    used = ~np.isnan(columns["estimate"])
    if evidence.settings.variance == "smoothed" and measure.smoothed_variance:
        columns["variance"] = np.where(used, measure.smoothed_variance(corrected, evidence.groups, used), np.nan)
    return columns | {"correction": _corrected(evidence, ((treated > 0) + 2 * (control > 0)) * used)}


def _one_arm(evidence: Evidence) -> Columns:
    raw, measure = KINDS[evidence.kind].numbers(evidence.column), MEASURES[evidence.measure]
    twice = Arms(raw.events, raw.size, raw.events, raw.size, raw.timed)
    added = added_to_cells(twice, evidence)[0]
    corrected = twice.plus(added, added)
    estimate, variance = measure.effect(OneArm(corrected.a, corrected.n1, raw.timed))
    if measure.empty_cells is EmptyCells.VARIANCE_ONLY:
        estimate = measure.effect(raw)[0]
    return _usable(estimate, variance) | {"correction": _corrected(evidence, (added > 0).astype(int))}


def added_to_cells(raw: Arms, evidence: Evidence) -> tuple[Floats, Floats]:
    """What each cell of the treated arm, and of the control arm, gains under the dataset's rule and measure."""
    rule, uncorrected = evidence.settings.zero_cells, MEASURES[evidence.measure].empty_cells is EmptyCells.UNCORRECTED
    return corrections(raw, 0 if uncorrected else rule.add, rule.to)


def _possible_corrections(evidence: Evidence) -> list[dict[str, Any]]:
    """The facts of each correction that a row may get under the dataset's rule."""
    kind, added = KINDS[evidence.kind], evidence.settings.zero_cells.add
    variance_only = MEASURES[evidence.measure].empty_cells is EmptyCells.VARIANCE_ONLY
    if not kind.arms and isinstance(added, str):
        added = 0.5  # With no other arm to go by, an event is shared equally.
    places = ("treated", "control", "both") if kind.arms else ("single",)
    return [{"added": added, "to": place, "timed": kind.timed, "variance_only": variance_only} for place in places]


def _corrected(evidence: Evidence, codes: np.ndarray) -> pd.Categorical:
    """The column `correction`. Code 0 is none, and the others number `_possible_corrections`."""
    texts = [ZERO_CELL.text(**facts) for facts in _possible_corrections(evidence)]
    return pd.Categorical.from_codes(codes, ["", *texts], validate=False)


def _by_formula(evidence: Evidence) -> Columns:
    measure, numbers, reasons = MEASURES[evidence.measure], evidence.numbers(), {}
    if isinstance(numbers, Means) and measure.scale.is_logarithm:
        reasons[NO_RATIO_OF_MEANS] = np.sign(numbers.m1) * np.sign(numbers.m0) <= 0
    return _usable(*measure.effect(numbers), reasons) | {"correction": ""}


def _reported(evidence: Evidence) -> Columns:
    return _usable(evidence.column("estimate"), evidence.column("variance")) | {"correction": ""}


def _no_estimate() -> Columns:
    return {"estimate": np.nan, "variance": np.nan, "correction": "", "omitted": ""}


def _usable(estimate: Floats, variance: Floats, reasons: dict[Remark, Bools] | None = None) -> Columns:
    """The estimates, emptied where a reason holds; the first reason is the one given."""
    omitted = omitted_for((reasons or {}) | {NO_VARIANCE: ~(np.isfinite(estimate + variance) & (variance > 0))})
    used = omitted.codes == 0
    return {
        "estimate": np.where(used, estimate, np.nan),
        "variance": np.where(used, variance, np.nan),
        "omitted": omitted,
    }
