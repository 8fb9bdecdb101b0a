"""For each dose-response study, the best covariance that its reported counts allow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workflow_lib.core.numerics.groups import Bools, Floats, Texts
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.covariance.counts import Categories, fit_counts, loadings
from workflow_lib.covariance.hamling import effective_counts


def _fallback(code: str, wording: str) -> Remark:
    return Remark(f"covariance_{code}", Weight.WARNING, wording, check="covariance")


NO_COUNTS = _fallback(
    "no_counts",
    "Without cases and totals for every category its ratios are treated as independent, which usually overstates its "
    "weight. Add the counts if you can.",
)
NO_SIZES = _fallback(
    "no_sizes",
    "Without n for every group its differences are treated as independent, which usually overstates its weight. "
    "Add the sizes if you can.",
)
CASES_ONLY = _fallback(
    "cases_only", "It gives cases but not every total, so its correlations come from the reported cases alone."
)
DEGENERATE = _fallback(
    "degenerate",
    "Its counts have no cases, no one else, or an empty category, so its ratios are treated as independent. "
    "Check cases and n.",
)
NO_HAMLING = _fallback(
    "no_hamling", "Hamling's equations have no solution for it, so Greenland and Longnecker's method is used."
)
RISK_ABOVE_ONE = _fallback(
    "risk_above_one",
    "Its risk ratios and totals imply a risk of 1 or more, so its counts are fitted to the ratios as odds ratios. "
    "Check its design.",
)
NO_HAMLING_NOR_RISKS = _fallback("no_hamling_nor_risks", f"{NO_HAMLING.text()} {RISK_ABOVE_ONE.text()}")


@dataclass(frozen=True)
class Correlation:
    """For each category its fitted cases, fitted total and loading; for each study the method used.

    The covariance of two log ratios of a study is the product of their loadings. `fallback` is the remark
    that says why a study did not get the method that was asked for, or None.
    """

    cases: Floats
    n: Floats
    loading: Floats
    method: Texts
    fallback: np.ndarray

    @cached_property
    def note(self) -> Texts:
        return np.array([remark.text() if remark else "" for remark in self.fallback], dtype=object)


def correlate(table: Categories, method: str) -> Correlation:
    """`method` is gl, hamling or independent. A study that it cannot serve falls back on the next best."""
    studies = table.studies
    cases, base, parts = np.full((3, len(table.n)), np.nan)
    used, fallback = np.full(len(studies), "independent", dtype=object), np.full(len(studies), None)
    if method == "independent":
        return Correlation(cases, base, np.zeros(len(cases)), used, fallback)

    complete = ~studies.any(np.isnan(table.cases + table.n))
    pending = complete & _has_interior(table)
    cases_only = ~complete & ~studies.any(~(table.cases > 0))
    fallback[~complete] = NO_COUNTS
    fallback[complete & ~pending] = DEGENERATE
    used[cases_only], fallback[cases_only] = "cases", CASES_ONLY
    parts[cases_only[studies.index]] = 1 / table.cases[cases_only[studies.index]]

    if method == "hamling":
        shares = (table.base[studies.starts] > 0) & studies.any((table.base > 0) & (studies.position > 0))
        part, at = table.take(np.flatnonzero(pending & shares))
        counts = effective_counts(part)
        cases[at], base[at], parts[at] = counts.cases, counts.base, counts.variance_part(part.sign)
        solved = pending & np.isfinite(cases[studies.starts])
        used[solved], fallback[pending & ~solved] = "hamling", NO_HAMLING
        pending &= ~solved

    chosen = np.flatnonzero(pending)
    part, at = table.take(chosen)
    counts, impossible = fit_counts(part)
    cases[at], base[at], parts[at] = counts.cases, counts.base, counts.variance_part(part.sign)
    used[chosen] = "gl"
    fallback[chosen[impossible]] = NO_HAMLING_NOR_RISKS if method == "hamling" else RISK_ABOVE_ONE

    loading = np.nan_to_num(loadings(table, parts))
    fallback[studies.sizes < 3] = None  # one ratio has no covariance to lose
    return Correlation(cases, np.where(table.sign > 0, cases + base, base), loading, used, fallback)


def _has_interior(table: Categories) -> Bools:
    """Whether each study's margins leave room for a table of positive counts."""
    studies = table.studies
    cases, timed = studies.sum(table.cases), table.sign[studies.starts] == 0
    return (cases > 0) & (timed | (cases < studies.sum(table.n))) & ~studies.any(table.n <= 0)
