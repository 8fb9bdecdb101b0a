"""Means at baseline beside the final ones: whether the changes have to be pooled."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from workflow_lib.core.kinds.columns import ARMS
from workflow_lib.core.numerics.groups import Bools, sum_within
from workflow_lib.extraction.inference.columns import Column
from workflow_lib.extraction.inference.measure import USUAL_CORRELATIONS
from workflow_lib.extraction.inference.questions import Settings
from workflow_lib.extraction.inference.rows import Rows

# Randomised arms differ more at baseline in only this share of reviews.
BY_CHANCE = 0.05

_FINAL_VALUES = (
    "Final values are pooled, as the baselines show no imbalance. "
    "For changes, set adjust: [change] and baseline_correlation."
)


def settle_baselines(rows: Rows, baseline: Mapping[str, Column], marked: Bools) -> None:
    """Final values need no assumed correlation, and estimate the same effect as changes if the arms began alike."""
    if _began_alike(rows, baseline):
        rows.draft.notes.append(_FINAL_VALUES)
        return
    options: dict[str, Settings] = {"final values": {}}
    for value in USUAL_CORRELATIONS:
        changes = {"adjust": ["change"], "baseline_correlation": value}
        options[f"changes, assuming a correlation of {value:g} with baseline"] = changes
    text = "The arms may differ at baseline. Are final values to be pooled, or changes?"
    rows.draft.choose(text, options, rows.shown(list(baseline.values()), marked))


def _began_alike(rows: Rows, baseline: Mapping[str, Column]) -> bool:
    """By Cochran's Q between the arms of each comparison, summed. The final SDs serve where there are no others."""
    by_arm = rows.reading.layout.by_arm
    endings = [""] if by_arm else [f"_{arm}" for arm in ARMS]
    numbers = rows.reading.numbers | {name: column.values for name, column in baseline.items()}
    numbers = {f"baseline_{name}": own for name, own in numbers.items() if name.startswith("sd")} | numbers
    parts = ("baseline_mean", "baseline_sd", "n")
    if not {part + ending for part in parts for ending in endings} <= numbers.keys():
        return False
    mean, sd, n = (np.concatenate([numbers[part + ending] for ending in endings]) for part in parts)
    usable = np.isfinite(mean + n) & (sd > 0)
    comparison = pd.factorize((rows.studies() if by_arm else np.tile(np.arange(len(rows)), len(ARMS)))[usable])[0]
    mean, weight = mean[usable], (n / sd**2)[usable]
    q = np.sum(weight * (mean - sum_within(comparison, weight * mean) / sum_within(comparison, weight)) ** 2)
    return bool(chdtrc(len(mean) - len(np.unique(comparison)), q) > BY_CHANCE)
