"""Fit one model to many subsets of studies, a bounded number of rows at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Floats, Groups, Ints
from workflow_lib.diagnostics.fitted import effects_in
from workflow_lib.models.inverse_variance import estimator_and_test
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.pooling import Common, Random
from workflow_lib.models.normal.fit import NormalFit, fit_normal
from workflow_lib.models.normal.inference import infer
from workflow_lib.models.stage import fit_model
from workflow_lib.models.summary import heterogeneity_from_q, i_squared, interval

# Enough for NumPy to work at full speed, in a few megabytes a column.
ROWS_AT_ONCE = 1 << 18
NUMBERS = ("estimate", "se", "effect", "lower", "upper", "p", "tau2", "i2")

Numbers = dict[str, Floats]
Subsets = tuple[Groups, Ints]
"""Subsets laid end to end, and the rows of the evidence that fill them."""


def batches(sizes: Ints) -> Iterator[slice]:
    """Runs of subsets that together hold about `ROWS_AT_ONCE` rows."""
    starts = np.flatnonzero(np.diff(np.cumsum(sizes) // ROWS_AT_ONCE, prepend=-1))
    return map(slice, starts, [*starts[1:], len(sizes)])


def without_each(groups: Groups, left_out: Ints) -> Subsets:
    """For each given row, the other rows of its group."""
    owner = groups.index[left_out]
    subsets = Groups(groups.sizes[owner] - 1)
    rows = groups.starts[owner][subsets.index] + subsets.position
    return subsets, rows + (rows >= left_out[subsets.index])


def up_to_each(groups: Groups, last: Ints) -> Subsets:
    """For each given row, the rows of its group as far as itself."""
    subsets = Groups(groups.position[last] + 1)
    return subsets, groups.starts[groups.index[last]][subsets.index] + subsets.position


def blank(count: int) -> Numbers:
    return {name: np.full(count, np.nan) for name in NUMBERS}


def fill(numbers: Numbers, at: Ints, found: Numbers) -> None:
    for name, values in numbers.items():
        values[at] = found[name]


def refit(evidence: Evidence, model: Model, subsets: Subsets) -> Numbers:
    """The pooled effect of each subset under a model without moderators; NaN where it cannot be estimated."""
    if isinstance(model, Common | Random):
        groups, rows = subsets
        estimator, test = estimator_and_test(model)
        fit = fit_normal(evidence.column("estimate")[rows], evidence.column("variance")[rows], groups, None, estimator)
        return normal_numbers(fit, estimator, test, evidence, subsets)
    return effect_numbers(as_analyses(evidence, subsets), model)


def normal_numbers(fit: NormalFit, estimator: str, test: str, evidence: Evidence, subsets: Subsets) -> Numbers:
    """The intercept of each subset's fit. Where the test is refused, the estimate stands without an interval."""
    inference = infer(fit, test)
    se = np.where(inference.refusal == "", fit.se[:, 0] * np.sqrt(inference.factor), np.nan)
    numbers = interval(fit.coefficients[:, 0], se, evidence.scale_for(*subsets), evidence.settings.level, inference.df)
    if estimator == "none":
        return numbers | {"tau2": np.full(len(se), np.nan), "i2": heterogeneity_from_q(fit.q, fit.df)["i2"]}
    return numbers | {"tau2": fit.tau2, "i2": i_squared(fit.tau2, fit.typical_variance)}


def as_analyses(evidence: Evidence, subsets: Subsets) -> Evidence:
    """Evidence in which each subset is an analysis."""
    groups, rows = subsets
    names = pd.Categorical.from_codes(groups.index, pd.RangeIndex(len(groups)).astype(str), validate=False)
    taken = evidence.rows.take(rows).reset_index(drop=True)
    return replace(evidence, rows=taken.assign(analysis=names), covariance=None)


def effect_numbers(evidence: Evidence, model: Model) -> Numbers:
    """The pooled effect of each analysis; NaN where it cannot be estimated."""
    return effects_in(fit_model(evidence, model, details=False)["summary"], evidence.analyses, NUMBERS)


def effect_rows(evidence: Evidence, model: Model) -> pd.DataFrame:
    """The `effect` row of each analysis, in order, with its heterogeneity."""
    summary = fit_model(evidence, model)["summary"]
    effects = summary[summary["term"] == "effect"].set_index("analysis")
    return effects.reindex(evidence.analyses).reset_index(drop=True)
