"""Totals and subgroup totals of analyses that were recorded with the same settings."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Floats, Groups, Ints, Texts
from workflow_lib.effects.stage import arms_of, means_of
from workflow_lib.models.as_recorded import conventions
from workflow_lib.models.as_recorded.conventions import Total
from workflow_lib.models.normal.inference import ROUNDING
from workflow_lib.models.summary import (
    NO_ESTIMATE,
    first_reason,
    interval,
    join_notes,
    no_notes,
    note_where,
    summary_rows,
)

METHODS = {"MH": "Mantel-Haenszel", "IV": "Inverse variance", "PETO": "Peto"}
MODELS = {"none": "fixed effect", "DL": "random effects (DL)", "REML": "random effects (REML)"}
TESTS = {"z": "", "hksj": ", Hartung-Knapp"}


@dataclass(frozen=True)
class Recipe:
    """The settings that a file records for an analysis. `estimator` is that of τ²."""

    method: str
    estimator: str
    test: str
    level: float

    @property
    def unknown(self) -> list[str]:
        chosen = ((self.method, METHODS), (self.estimator, MODELS), (self.test, TESTS))
        return [word or "no method" for word, known in chosen if word not in known]

    def __str__(self) -> str:
        return f"{METHODS[self.method]}, {MODELS[self.estimator]}{TESTS[self.test]}"

    def suited_to(self, measure: str) -> "Recipe":
        """Peto's method goes with Peto's odds ratio, and with no other measure that the config may ask for."""
        if measure == "PETO":
            return replace(self, method="PETO")
        return replace(self, method="MH") if self.method == "PETO" else self


@dataclass(frozen=True)
class Pools:
    """A total for each analysis of `evidence`, which holds only the rows that enter it. `table` is for print."""

    evidence: Evidence
    total: Total
    table: pd.DataFrame


@dataclass(frozen=True)
class Subgroups:
    """Each subgroup as an analysis of its own, in the file's order; `owner` numbers the analysis that it is from."""

    evidence: Evidence
    owner: Ints
    names: Texts


def first_of(evidence: Evidence, column: str, fill: Any = np.nan) -> np.ndarray:
    """A column that is constant within each analysis; `fill` for an analysis with no rows."""
    values = np.append(evidence.rows[column].to_numpy(dtype=object if isinstance(fill, str) else float), [fill])
    return values[np.where(evidence.groups.sizes > 0, evidence.groups.starts, -1)]


def with_revman_effects(evidence: Evidence) -> Evidence:
    """Where the file says whether a study with only events has a ratio, its word decides."""
    if conventions.lacks(evidence.kind, evidence.measure):
        return evidence
    if evidence.kind == "continuous":
        y, v = conventions.mean_effects(means_of(evidence), evidence.measure)
    elif evidence.kind == "binary":
        arms = arms_of(evidence)
        y, v = conventions.count_effects(arms, evidence.measure)
        dropped = arms.only_events & (evidence.column("recorded_estimable") == 0) & (evidence.measure == "RR")
        y = np.where(dropped, np.nan, y)
    else:
        return evidence
    return replace(evidence, rows=evidence.rows.assign(estimate=y, variance=v))


def subgroups_of(evidence: Evidence) -> Subgroups:
    grouped = evidence.where((evidence.rows["subgroup"] != "") & (evidence.column("recorded_shows_subgroups") == 1))
    keys = pd.MultiIndex.from_arrays([grouped.groups.index, grouped.rows["subgroup"].to_numpy(dtype=object)])
    codes = pd.factorize(keys.to_numpy())[0]
    order = np.argsort(codes, kind="stable")
    first = np.unique(codes, return_index=True)[1]
    rows = grouped.rows.assign(analysis=pd.Categorical.from_codes(codes, range(len(first))))
    parts = replace(grouped, rows=rows.iloc[order].reset_index(drop=True))
    return Subgroups(parts, grouped.groups.index[first], first_of(parts, "subgroup", ""))


def pool(evidence: Evidence, recipe: Recipe, withheld: Texts | None = None, note: Texts | str = "") -> Pools:
    used = evidence.estimable()
    y, v, groups = used.column("estimate"), used.column("variance"), used.groups
    total = conventions.total(y, v, groups, _fixed(used, recipe, groups), recipe.estimator, recipe.test)
    refusal = first_reason(
        no_notes(len(groups)) if withheld is None else withheld,
        note_where(groups.sizes == 0, NO_ESTIMATE),
    )
    flat = "The studies agree exactly, so RevMan's Hartung-Knapp interval has no width. Do not rely on it."
    note = join_notes(note_where(total.variance < ROUNDING * groups.min(v), flat), note)
    numbers = interval(total.estimate, np.sqrt(total.variance), used.scale, recipe.level, total.df)
    table = summary_rows(
        used, "effect", groups.sizes, refusal, note, **numbers, tau2=total.tau2, q=total.q, i2=total.i2
    )
    return Pools(used, total, table.assign(level=recipe.level))


def _fixed(used: Evidence, recipe: Recipe, groups: Groups) -> tuple[Floats, Floats, Floats]:
    """Peto's total is the inverse-variance total of the studies' (O − E)/V."""
    if recipe.method == "MH" and recipe.estimator != "REML":
        return conventions.mantel_haenszel(arms_of(used), used.measure, groups)
    return conventions.inverse_variance(used.column("estimate"), used.column("variance"), groups)
