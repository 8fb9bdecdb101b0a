"""Whether an estimate's size has changed enough to matter."""

from enum import StrEnum

import numpy as np
import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.conclusions import Conclusion, conclude
from workflow_lib.core.importance import Thresholds, against_important
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Bools

# Where no important effect is stated, an effect that halves or doubles on the analysis scale has changed.
LARGE_SHARE = 0.5


class SizeChange(StrEnum):
    """The words of the column `size_change`. The first that applies is given."""

    NOT_COMPARABLE = "not comparable"
    ESTIMATE_CROSSED = "estimate crossed important"
    LIMIT_CROSSED = "limit crossed important"
    IMPORTANT_SHIFT = "shift is important"
    LARGE_SHIFT = "shift is large"
    OUTSIDE = "outside the other interval"


def with_sizes(table: pd.DataFrame, settings: Dataset, curves: Bools) -> pd.DataFrame:
    """Add the thresholds, `size_change` and `matters` to two versions side by side.

    Both are held against the newer one's thresholds, so that stating `important` is itself no change that matters.
    `curves` marks the coefficients of curves which, like intercepts, are no effects.
    """
    effects = ~(curves | table["old_intercept"] | table["new_intercept"])
    stated = [
        settings.thresholds(analysis, measure, term) if is_effect else Thresholds()
        for (analysis, _, term), measure, is_effect in zip(table.index, table["measure"], effects, strict=True)
    ]
    below, above = np.reshape(stated, (-1, 2)).T
    table = table.assign(important_below=below, important_above=above)
    old_ok, new_ok = table["old_status"] == "ok", table["new_status"] == "ok"
    rules = {SizeChange.NOT_COMPARABLE: ~_comparable(table), **_by_important(table)}
    rules |= {change: applies & np.isnan(below) for change, applies in _by_data(table, effects).items()}
    size_change = np.select([old_ok & new_ok & applies for applies in rules.values()], [*map(str, rules)], "")
    # An analysis without a primary estimate, such as one with only a meta-regression, is judged by all its terms.
    has_primary = (table["primary"] & (old_ok | new_ok)).groupby(level="analysis").transform("any")
    changed = table["conclusion_changed"] | (size_change != "") | (old_ok != new_ok) | (table["replaces"] != "")
    return table.assign(size_change=size_change, matters=changed & (table["primary"] | ~has_primary))


def _comparable(table: pd.DataFrame) -> pd.Series:
    """A proportion is the same quantity on any scale, and a unit that was only renamed leaves the number alone."""
    quantities = {name: own.stated_name if own.scale.is_proportion else name for name, own in MEASURES.items()}
    same = table["old_measure"].map(quantities) == table["measure"].map(quantities)
    same &= (table["old_per"] == table["new_per"]) | (table["old_effect"] == table["new_effect"])
    return same & (table["old_intercept"] == table["new_intercept"])


def _by_important(table: pd.DataFrame) -> dict[SizeChange, Bools]:
    below, above = table["important_below"], table["important_above"]
    old, new = (
        against_important(table[f"{side}_effect"], table[f"{side}_lower"], table[f"{side}_upper"], below, above)
        for side in ("old", "new")
    )
    nearer = below.where(table["old_estimate"] < 0, above)
    least = [
        np.nan if np.isnan(threshold) else abs(float(MEASURES[measure].scale_of(term).pooled(threshold)))
        for (_, _, term), measure, threshold in zip(table.index, table["measure"], nearer, strict=True)
    ]
    return {
        SizeChange.ESTIMATE_CROSSED: old.estimate != new.estimate,
        SizeChange.LIMIT_CROSSED: (old.lower != new.lower) | (old.upper != new.upper),
        SizeChange.IMPORTANT_SHIFT: np.abs(table["shift"].to_numpy(dtype=float)) >= least,
    }


def _by_data(table: pd.DataFrame, effects: pd.Series) -> dict[SizeChange, pd.Series]:
    """An estimate near no effect halves by chance, so that counts only if one of the intervals shows an effect."""
    terms = zip(table["measure"], table.index.get_level_values("term"), strict=True)
    null = np.array([MEASURES[measure].null_of(term) for measure, term in terms], dtype=float)
    shows_effect = outside = pd.Series(False, table.index)
    for side, other in (("old", "new"), ("new", "old")):
        lower, upper, effect = table[f"{side}_lower"], table[f"{side}_upper"], table[f"{other}_effect"]
        shows_effect = shows_effect | np.isin(conclude(lower, upper, null), [Conclusion.LOWER, Conclusion.HIGHER])
        outside = outside | (effect < lower) | (effect > upper)
    larger = np.maximum(table["old_estimate"].abs(), table["new_estimate"].abs())
    return {
        SizeChange.LARGE_SHIFT: effects & shows_effect & (table["shift"].abs() >= LARGE_SHARE * larger),
        SizeChange.OUTSIDE: outside & (table["old_effect"] != table["new_effect"]),
    }
