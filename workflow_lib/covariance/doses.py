"""The tables of the covariance stage for dose-response data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Groups, Ints, Texts, pairs_within
from workflow_lib.core.remarks import Remark, Weight, remarked, remarks_table
from workflow_lib.core.tables import Tables
from workflow_lib.covariance.correlation import Correlation, correlate
from workflow_lib.covariance.counts import SIGNS, Categories
from workflow_lib.covariance.dose_means import MEANS_CORRELATED, MEANS_INDEPENDENT, correlate_means
from workflow_lib.effects.doses import Studies, assignments, is_reference

# The covariance assumes that adjustment changes a ratio little. Beyond this many percent, that is in doubt.
CRUDE_TOLERANCE = 20
_ROUNDING = 1e-9  # so that a difference of exactly the tolerance passes
# Where a study states no design, with a warning. Any other ratio is taken to compare rates.
_USUAL_DESIGN = {"OR": "cc", "RR": "ci"}


def _left_out(dose: float | None, reason: str) -> str:
    subject = "A row" if dose is None else f"The category at dose {dose:g}"
    return f"{subject} is left out. {reason}"


DESIGN_ASSUMED = Remark(
    "design_assumed", Weight.WARNING, "Its design is not stated, and is taken as {design}. Give cc, ci or ir.", "design"
)
CRUDE_DIFFERS = Remark(
    "crude_ratio",
    Weight.WARNING,
    "Its crude ratios differ from the adjusted ones by up to {percent:.1f}%, beyond {tolerance}%, so its covariance "
    "is less sure. Check its counts and design.",
)
CATEGORY_LEFT_OUT = Remark("category_left_out", Weight.WARNING, _left_out, "left_out")
OPEN_RANGE = Remark("open_range", Weight.WARNING, "Check the dose of the category {side} {bound:g}. {assignment}")


class Raised(NamedTuple):
    """A warning, and the row of the evidence that it concerns."""

    row: int
    remark: Remark
    facts: dict[str, Any]


@dataclass(frozen=True)
class Correlated:
    """The usable categories of some evidence. `rows` says where each is among the evidence's rows.

    `design` has each study's design, and `assumed` marks the studies that state none.
    """

    rows: Ints
    design: Texts
    assumed: Bools
    table: Categories
    correlation: Correlation


def correlated(evidence: Evidence, studies: Studies) -> Correlated:
    """A study that reports only a slope is a table of one category."""
    reference, estimate = is_reference(evidence), evidence.column("estimate")
    rows = np.lexsort((~reference, studies.index))
    rows = rows[np.isfinite(estimate[rows])]
    sizes = np.bincount(studies.index[rows])
    groups = Groups(sizes[sizes > 0])
    stated = _stated_designs(evidence.rows["design"].to_numpy(dtype=object)[rows], groups)
    design = np.where(stated == "", _USUAL_DESIGN.get(evidence.measure, "ir"), stated)
    sign = np.array([SIGNS[name] for name in design])[groups.index]
    variance, cases, n = (evidence.column(name)[rows] for name in ("variance", "cases", "n"))
    is_slope = groups.sizes[groups.index] == 1
    table = Categories(groups, sign, estimate[rows], variance, np.where(is_slope, np.nan, cases), n)
    method = evidence.settings.covariance
    if evidence.scale.is_logarithm:
        correlation = correlate(table, method)
    else:
        correlation = correlate_means(groups, evidence.column("shared_variance")[rows], method == "independent")
    return Correlated(rows, design, stated == "", table, correlation)


def _stated_designs(of_rows: Texts, studies: Groups) -> Texts:
    """Each study's design, which any of its rows may state; empty if none does."""
    designs = np.full(len(studies), "", dtype=object)
    for name in SIGNS:
        designs[studies.any(of_rows == name)] = name
    return designs


def dose_tables(evidence: Evidence) -> Tables:
    found = correlated(evidence, Studies.of(evidence))
    keys, studies = evidence.per_row(dose=evidence.column("dose")), found.table.studies
    tables = {"covariance": _long_form(found, keys)}
    if evidence.scale.is_logarithm:
        counts = _fitted_counts(found, keys)
        tables["fitted_counts"] = counts[studies.sizes[studies.index] > 1].reset_index(drop=True)
        return tables | remarked(_warnings(evidence, [*_fallbacks(found), *_doubtful_counts(found, counts)]))
    correlated_means = found.correlation.method == "means"
    first, several = keys.iloc[found.rows[studies.starts]], studies.sizes > 2
    return tables | remarked(
        _warnings(evidence, _fallbacks(found)),
        MEANS_CORRELATED.about(first, several & correlated_means),
        MEANS_INDEPENDENT.about(first, several & ~correlated_means),
    )


def _long_form(found: Correlated, keys: pd.DataFrame) -> pd.DataFrame:
    table, loading = found.table, found.correlation.loading
    one, other = pairs_within(table.studies.index)
    both = (table.variance[one] > 0) & (table.variance[other] > 0)
    one, other = one[both], other[both]
    return (
        keys.iloc[found.rows[one]]
        .assign(
            other_position=keys["position"].to_numpy()[found.rows[other]],
            other_dose=keys["dose"].to_numpy()[found.rows[other]],
            covariance=np.where(one == other, table.variance[one], loading[one] * loading[other]),
            note=found.correlation.note[table.studies.index[one]],
        )
        .reset_index(drop=True)
    )


def _fitted_counts(found: Correlated, keys: pd.DataFrame) -> pd.DataFrame:
    table, correlation, study = found.table, found.correlation, found.table.studies.index
    crude = table.crude_ratio()
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        adjusted = np.exp(table.log_ratio)
        crude = np.where(np.isfinite(crude), crude, np.nan)
        difference = 100 * (crude / adjusted - 1)
    return keys.iloc[found.rows].assign(
        design=found.design[study],
        method=correlation.method[study],
        cases=table.cases,
        n=table.n,
        fitted_cases=correlation.cases,
        fitted_n=correlation.n,
        crude_effect=crude,
        adjusted_effect=adjusted,
        crude_difference=difference,
        crude_differs=np.abs(difference) > CRUDE_TOLERANCE + _ROUNDING,
        note=correlation.note[study],
    )


def _warnings(evidence: Evidence, of_studies: list[Raised]) -> pd.DataFrame:
    """With those of the categories, in the order of the rows."""
    raised = sorted([*of_studies, *_category_warnings(evidence)], key=lambda warning: warning.row)
    analyses, studies = (evidence.rows[key].tolist() for key in ("analysis", "study"))
    return remarks_table(remark.record(analyses[row], studies[row], **facts) for row, remark, facts in raised)


def _fallbacks(found: Correlated) -> list[Raised]:
    first = found.rows[found.table.studies.starts]
    return [Raised(row, remark, {}) for row, remark in zip(first, found.correlation.fallback, strict=True) if remark]


def _doubtful_counts(found: Correlated, counts: pd.DataFrame) -> Iterator[Raised]:
    groups = found.table.studies
    first = found.rows[groups.starts]
    for study in np.flatnonzero(found.assumed & np.isin(found.correlation.method, ["gl", "hamling"])):
        yield Raised(first[study], DESIGN_ASSUMED, {"design": found.design[study]})
    largest = groups.max(np.nan_to_num(np.abs(counts["crude_difference"].to_numpy())))
    for study in np.flatnonzero(groups.any(counts["crude_differs"].to_numpy())):
        yield Raised(first[study], CRUDE_DIFFERS, {"percent": largest[study], "tolerance": CRUDE_TOLERANCE})


def _category_warnings(evidence: Evidence) -> Iterator[Raised]:
    """Categories that are left out, and open-ended ones with no neighbour's width to go by."""
    dose, omitted = evidence.column("dose"), evidence.rows["omitted"]
    for row in np.flatnonzero(omitted != "").tolist():
        known_dose = dose[row] if np.isfinite(dose[row]) else None
        yield Raised(row, CATEGORY_LEFT_OUT, {"dose": known_dose, "reason": omitted.iloc[row]})
    lower, upper = evidence.column("dose_lower"), evidence.column("dose_upper")
    open_and_assigned = np.isinf(upper - lower) & (evidence.rows["correction"] != "").to_numpy()
    for row, assigned in assignments(evidence, open_and_assigned):
        if assigned.unguided:
            side, bound = ("above", lower[row]) if np.isinf(upper[row]) else ("below", upper[row])
            yield Raised(row, OPEN_RANGE, {"side": side, "bound": bound, "assignment": assigned.text})
