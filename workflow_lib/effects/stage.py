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
from workflow_lib.core.tables import says, stack
from workflow_lib.effects import network
from workflow_lib.effects.doses import assign_doses
from workflow_lib.effects.remarks import (
    EMPTY_CELL,
    NO_EVENTS,
    NO_RATIO_OF_MEANS,
    NO_VARIANCE,
    ONLY_EVENTS,
    first_that_holds,
    omitted_for,
)
from workflow_lib.effects.zero_cells import ZERO_CELL, row_facts

Columns = dict[str, Any]


def compute_effects(rows: pd.DataFrame, settings: Dataset) -> pd.DataFrame:
    """All rows in their order. An excluded row keeps its place, and has no estimate."""
    numbered = rows.reset_index(drop=True).assign(_order=np.arange(len(rows)))
    parts = [_as_plain_text(with_effects(part).rows) for part in split(numbered, settings) if len(part.rows)]
    included = says(numbered, "excluded", "")
    if not parts or not included.all():
        excluded = numbered[~included]
        parts.insert(0, excluded.assign(estimate=np.nan, variance=np.nan, correction="", omitted=excluded["excluded"]))
    joined = stack(parts)
    check(ROWS_WITH_EFFECTS, joined)
    order = np.argsort(joined.pop("_order").to_numpy())
    return joined.take(order).reset_index(drop=True)


def _as_plain_text(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows without their categorical columns, whose categories differ between the parts of a dataset."""
    return rows.assign(**{name: rows[name].astype(str) for name in ("analysis", "correction", "omitted")})


def with_effects(evidence: Evidence) -> Evidence:
    """The same evidence, with effects under its own settings."""
    if KINDS[evidence.kind].per_dose:
        return replace(evidence, rows=assign_doses(evidence))
    with np.errstate(divide="ignore", invalid="ignore"):
        return replace(evidence, rows=evidence.rows.assign(**_effects(evidence)))


def arms_of(evidence: Evidence) -> Arms:
    """The raw counts of a two-arm table."""
    arms = evidence.numbers()
    assert isinstance(arms, Arms), f"{evidence.kind} tables do not hold the counts of two arms"
    return arms


def means_of(evidence: Evidence) -> Means:
    means = evidence.numbers()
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
    lacks_data = np.isnan([evidence.column(name) for name in kind.forest_columns]).any(axis=0)
    own = _reported(evidence) | {"correction": np.where(lacks_data, "", columns["correction"])}
    return {name: np.where(given, own[name], values) for name, values in columns.items()}


def _two_arms(evidence: Evidence) -> Columns:
    raw, rule, measure = arms_of(evidence), evidence.settings.zero_cells, MEASURES[evidence.measure]
    treated, control = added_to_cells(raw, evidence)
    corrected = raw.plus(treated, control)
    estimate, variance = measure.corrected_effect(raw, corrected)
    reasons = {}
    if measure.empty_cells is not EmptyCells.VARIANCE_ONLY:
        if rule.double_zero == "omit" or measure.empty_cells is EmptyCells.UNCORRECTED:
            reasons = {NO_EVENTS: raw.no_events, ONLY_EVENTS: raw.only_events}
        reasons[EMPTY_CELL] = ~np.isfinite(estimate + variance)
    columns = _usable(estimate, variance, reasons)
    used = ~np.isnan(columns["estimate"])
    if evidence.settings.variance == "smoothed" and measure.smoothed_variance:
        columns["variance"] = np.where(used, measure.smoothed_variance(corrected, evidence.groups, used), np.nan)
    in_treated, in_control = used & (treated > 0), used & (control > 0)
    correction = _correction(evidence, both=in_treated & in_control, treated=in_treated, control=in_control)
    return columns | {"correction": correction}


def _one_arm(evidence: Evidence) -> Columns:
    raw, measure = evidence.numbers(), MEASURES[evidence.measure]
    twice = raw.beside_itself()
    added = added_to_cells(twice, evidence)[0]
    corrected = twice.plus(added, added)
    estimate, variance = measure.corrected_effect(raw, OneArm(corrected.a, corrected.n1, raw.timed))
    return _usable(estimate, variance) | {"correction": _correction(evidence, single=added > 0)}


def added_to_cells(raw: Arms, evidence: Evidence) -> tuple[Floats, Floats]:
    """What each cell of the treated arm, and of the control arm, gains under the dataset's rule and measure."""
    rule, uncorrected = evidence.settings.zero_cells, MEASURES[evidence.measure].empty_cells is EmptyCells.UNCORRECTED
    return corrections(raw, 0 if uncorrected else rule.add, rule.to)


def _correction(evidence: Evidence, **corrected: Bools) -> pd.Categorical:
    """The column `correction`, given the rows that were corrected in each place that `row_facts` names."""
    facts = row_facts(evidence)
    return first_that_holds({ZERO_CELL.text(**facts[place]): rows for place, rows in corrected.items()})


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
