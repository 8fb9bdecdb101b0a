"""An arm's events, mean and SD, from what the paper gives in their place."""

import numpy as np
import pandas as pd

from workflow_lib.config.reading import USUAL_LEVEL
from workflow_lib.core.kinds.as_reported import has_counts, has_means
from workflow_lib.core.numerics.distributions import critical_value
from workflow_lib.core.numerics.groups import Bools, Floats, sum_within
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.preparation import conversions
from workflow_lib.preparation.draft import Draft
from workflow_lib.preparation.medians import from_quantiles

# A count that lies exactly on the edge of a percentage's rounding must not be lost to the arithmetic's own.
_EDGE = 1e-9

NO_WHOLE_COUNT = Remark(
    "no_whole_count",
    Weight.WARNING,
    "{column} is {percent:g}%, which no whole count out of {n:g} gives, so the nearest, {events:g}, was used. "
    "Is the percentage of fewer people, or adjusted?",
)
BORROWED_ACROSS_SCALES = Remark(
    "sd_borrowed_across_scales",
    Weight.WARNING,
    "Its SD was borrowed from the other studies. That is right only if they all use its scale.",
)


def t_multiples(levels: Floats, df: Floats) -> Floats:
    """`levels` are in percent, and NaN where the file states none."""
    levels, multiples = np.nan_to_num(levels, nan=USUAL_LEVEL), np.empty(len(df))
    for level in np.unique(levels):
        multiples[levels == level] = critical_value(level, df[levels == level])
    return multiples


def standard_errors_as_sds(draft: Draft) -> None:
    """SDs that the file marks as standard errors. Left alone they would be wrong, so `convert` does not stop this."""
    if not has_means(draft.kind):
        return
    for suffix in draft.suffixes:
        n, says_se = f"n{suffix}", draft[f"spread_is_se{suffix}"] == 1
        for sd in (f"sd{suffix}", f"baseline_sd{suffix}"):
            scaled = draft[sd] * np.sqrt(draft[n])

            def cells(row: int, names: tuple[str, str] = (sd, n)) -> str:
                return f"{draft.cells(row, names)}, spread_is = SE"

            draft.derive(conversions.SD_FROM_SE, says_se & ~np.isnan(scaled), {sd: scaled}, cells)
        # Where a table has no column of SDs, extraction has already done the arithmetic.
        se, sd = f"se{suffix}", f"sd{suffix}"
        done = ~says_se & (draft[sd] == draft[se] * np.sqrt(draft[n]))
        draft.derive(conversions.SD_FROM_SE, done, {sd: draft[sd]}, [se, n])


def fill_arms(draft: Draft, where: Bools) -> None:
    """Each missing number comes from the first source that the arm fills."""
    for suffix in draft.suffixes:
        if has_counts(draft.kind):
            _events_from_percent(draft, where, suffix)
        if has_means(draft.kind):
            _exact_sds(draft, where, suffix)
            from_quantiles(draft, where, suffix)


def _exact_sds(draft: Draft, where: Bools, suffix: str) -> None:
    sd, se, lower, upper, n = (f"{part}{suffix}" for part in ("sd", "se", "lower", "upper", "n"))
    level, root = f"interval_level{suffix}", np.sqrt(draft[n])
    by_se = where & np.isnan(draft[sd]) & ~np.isnan(draft[se])
    draft.derive(conversions.SD_FROM_SE, by_se, {sd: draft[se] * root}, [se, n])
    width = draft[upper] - draft[lower]
    by_limits = where & np.isnan(draft[sd]) & ~np.isnan(width)
    t = t_multiples(draft[level], draft[n] - 1)
    draft.derive(conversions.SD_FROM_INTERVAL, by_limits, {sd: root * width / (2 * t)}, [lower, upper, level, n])


def _events_from_percent(draft: Draft, where: Bools, suffix: str) -> None:
    """A percentage stands for every count that rounds to it at the decimals printed: one, several or none."""
    events, percent, n = (f"{part}{suffix}" for part in ("events", "percent", "n"))
    wanted = where & np.isnan(draft[events]) & ~np.isnan(draft[percent])
    expected = draft[percent] * draft[n] / 100
    slack = 0.5 * 10 ** -draft[f"percent_decimals{suffix}"] * draft[n] / 100 + _EDGE
    counts = np.floor(np.minimum(expected + slack, draft[n])) - np.ceil(np.maximum(expected - slack, 0)) + 1
    found = np.round(expected)
    draft.derive(conversions.COUNT_FROM_PERCENT, wanted & (counts == 1), {events: found}, [percent, n])
    draft.derive(conversions.COUNT_NEAR_PERCENT, wanted & (counts != 1), {events: found}, [percent, n])
    draft.warn(wanted & (counts < 1), NO_WHOLE_COUNT, column=percent, percent=draft[percent], n=draft[n], events=found)


def borrow_sds(draft: Draft) -> None:
    """From the same arm of the analysis's other studies. An SD that was itself estimated is not lent."""
    analysis = pd.factorize(draft.rows["analysis"])[0]
    own = draft.with_arms & ~draft.by_difference
    lenders = own & ~draft.approximated & draft.forms.all_of(*(f"sd{suffix}" for suffix in draft.suffixes))
    borrowed = np.zeros(len(draft), dtype=bool)
    for suffix in draft.suffixes:
        sd, df = f"sd{suffix}", draft[f"n{suffix}"] - 1
        arm = pd.DataFrame({"study": draft.study, "lends": lenders, "sd": draft[sd], "df": df})
        lends = lenders & ~arm.duplicated().to_numpy()  # A control arm that several rows repeat counts once.
        squares = sum_within(analysis, np.where(lends, df * draft[sd] ** 2, 0))
        pooled, arms = np.sqrt(squares / sum_within(analysis, np.where(lends, df, 0))), sum_within(analysis, lends)

        def cells(row: int, name: str = sd, count: Floats = arms) -> str:
            return f"{name} and its n, in the {count[row]:.0f} other rows that give them"

        wanted = own & np.isnan(draft[sd]) & ~np.isnan(pooled)
        draft.derive(conversions.SD_BORROWED, wanted, {sd: pooled}, cells)
        borrowed |= wanted
    draft.warn(borrowed & (not draft.measure.has_units), BORROWED_ACROSS_SCALES)
