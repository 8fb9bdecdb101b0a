"""An arm's mean and SD, estimated from its median, quartiles and extremes."""

import numpy as np
from scipy import special

from workflow_lib.core.kinds.as_reported import QUANTILES
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.preparation import conversions
from workflow_lib.preparation.draft import Draft

# Quartiles of fewer people mean little, and the estimates were derived for this many or more.
FEWEST_PEOPLE = 5
# A large arm passes a test of skewness with a lean that nobody could see. At this one, the halves are as 9 to 11.
LEAST_VISIBLE_LEAN = 0.1

SKEWED = Remark(
    "skewed_median",
    Weight.WARNING,
    "{arm} looks skewed ({cells}). A mean and SD estimated from these may be far off; "
    "the sensitivity table has the analysis without such studies.",
)
TOO_FEW = Remark(
    "few_for_quantiles",
    Weight.WARNING,
    "{arm} has only {n:g} people, too few to estimate a mean or SD from quantiles well.",
)
_ARM_NAMES = {"": "Its distribution", "_treated": "Its treated arm", "_control": "Its control arm"}


def estimated_mean(low: Floats, q1: Floats, median: Floats, q3: Floats, high: Floats, n: Floats) -> Floats:
    """Luo et al. (2018), equations 7, 11 and 15. The quartiles, or the extremes, may be NaN."""
    to_quartiles, to_range = (q1 + q3) / 2 - median, (low + high) / 2 - median
    return median + np.select(
        [np.isnan(to_range), np.isnan(to_quartiles)],
        [(0.7 + 0.39 / n) * to_quartiles, 4 / (4 + n**0.75) * to_range],
        (0.7 - 0.72 / n**0.55) * to_quartiles + 2.2 / (2.2 + n**0.75) * to_range,
    )


def estimated_sd(iqr: Floats, span: Floats, n: Floats) -> Floats:
    """Wan et al. (2014), equations 9 and 16; from both widths, Shi et al. (2020), equation 10."""
    by_range = span / (2 * special.ndtri((n - 0.375) / (n + 0.25)))
    by_quartiles = iqr / (2 * special.ndtri((0.75 * n - 0.125) / (n + 0.25)))
    weight = 1 / (1 + 0.07 * n**0.6)
    both = weight * by_range + (1 - weight) * by_quartiles
    return np.select([np.isnan(span), np.isnan(iqr)], [by_quartiles, by_range], both)


def is_skewed(low: Floats, q1: Floats, median: Floats, q3: Floats, high: Floats, n: Floats) -> Bools:
    """The tests of Shi et al. (2023) at the 5% level, where the lean is also large enough to see."""
    of_range = np.abs((low + high - 2 * median) / (high - low))
    of_quartiles = np.abs((q1 + q3 - 2 * median) / (q3 - q1))
    significant = np.select(
        [np.isnan(of_quartiles), np.isnan(of_range)],
        [of_range > 1 / np.log(n + 9) + 2.5 / (n + 1), of_quartiles > 2.65 / np.sqrt(n) - 6 / n**2],
        np.maximum(2.65 * np.log(0.6 * n) / np.sqrt(n) * of_range, of_quartiles) > 3 / np.sqrt(n) - 40 / n**3,
    )
    return significant.astype(bool) & (np.fmax(of_range, of_quartiles) > LEAST_VISIBLE_LEAN) & (n >= FEWEST_PEOPLE)


def from_quantiles(draft: Draft, where: Bools, suffix: str) -> None:
    """Fill the means and SDs that are still missing in one arm."""
    mean, sd, n = (f"{part}{suffix}" for part in ("mean", "sd", "n"))
    names = [f"{part}{suffix}" for part in QUANTILES]
    low, q1, median, q3, high = five = [draft[name] for name in names]
    usable = where & draft.forms.quantiles(suffix)
    no_mean, no_sd = usable & np.isnan(draft[mean]), usable & np.isnan(draft[sd])

    centre = estimated_mean(low, q1, median, q3, high, draft[n])
    draft.derive(conversions.MEAN_FROM_MEDIAN, no_mean & ~np.isnan(centre), {mean: centre}, [*names, n])
    draft.derive(conversions.MEDIAN_AS_MEAN, no_mean & np.isnan(centre), {mean: median}, [f"median{suffix}"])

    iqr = np.where(np.isnan(q3 - q1), draft[f"iqr{suffix}"], q3 - q1)
    span = np.where(np.isnan(high - low), draft[f"range{suffix}"], high - low)
    both = ~np.isnan(iqr + span)
    cells = [f"{part}{suffix}" for part in ("min", "q1", "q3", "max", "iqr", "range", "n")]
    for rule, rows in ((conversions.SD_FROM_WIDTH, ~both), (conversions.SD_FROM_BOTH_WIDTHS, both)):
        draft.derive(rule, no_sd & rows, {sd: estimated_sd(iqr, span, draft[n])}, cells)

    estimated, arm = no_mean | no_sd, _ARM_NAMES[suffix]
    if (skewed := estimated & is_skewed(low, q1, median, q3, high, draft[n])).any():
        shown = [
            ", ".join(f"{part} {value:g}" for part, value in zip(QUANTILES, row, strict=True) if not np.isnan(value))
            for row in np.transpose(five)
        ]
        draft.warn(skewed, SKEWED, arm=arm, cells=np.array(shown))
    draft.warn(estimated & (draft[n] < FEWEST_PEOPLE), TOO_FEW, arm=arm, n=draft[n])
