"""Warnings of extraction mistakes that leave every number possible. Each looks at one analysis at a time."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from workflow_lib.core.formulas import rough
from workflow_lib.core.formulas.cells import Arms
from workflow_lib.core.formulas.means import Means
from workflow_lib.core.kinds import KINDS, Kind
from workflow_lib.core.kinds.reported import REPORTED
from workflow_lib.core.measures import MEASURES, Measure
from workflow_lib.core.numerics.groups import Bools, Floats, Ints, sum_within
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.tables import numbered_by, says
from workflow_lib.extraction.checks.totals import summed_columns
from workflow_lib.extraction.problems import Problems

# With fewer events than this, two studies can have the same counts by chance.
TELLING_EVENTS = 10
# With fewer than this, one study's count can be the sum of the others' by chance.
TELLING_TOTAL = 5
# In a smaller arm, a standard error is too near the SD to be told from it.
TELLING_SIZE = 15
# Fewer other studies than this do not show where the rest lie.
TELLING_STUDIES = 3
# How many times better a mistake must explain the data.
SWAP_ODDS, RATIO_ODDS = 50, 4
# A mended estimate must lie within so many standard errors of the other studies: about a 99% and a 95% range.
SWAPPED_FITS, LOGGED_FITS = 2.5, 2
# An estimate so many standard errors above the others is a chance of about one in two thousand.
OUTLYING = 3.3
# As a logarithm, a larger estimate would be a ratio of over 400.
LARGEST_LOG = 6
# A real SMD is hardly ever above the first; one that was inflated by a standard error is mended to below the second.
HUGE_SMD, USUAL_SMD = 3, 1.5
# At TELLING_SIZE, a standard error is about a quarter of its SD. Studies differ more than a study's two arms do, so an
# SD times the root of n must come within a looser factor of theirs.
SE_SHARE_OF_STUDIES, SE_SHARE_OF_ARM = 1 / 3, 1 / 4
FACTOR_OF_STUDIES, FACTOR_OF_ARM = 2, 1.5
# Small means have small SDs: an SD is in proportion if, relative to its mean, it is at least this share of the usual.
IN_PROPORTION = 1 / 2

_ADVICE = "The column estimate takes the natural logarithm; give a ratio as effect, with lower and upper."
SAME_DATA = Remark(
    "same_data", Weight.WARNING, "Its data are the same as those of {other}. Are they two reports of one study?"
)
SAME_CONTROL = Remark(
    "same_control",
    Weight.WARNING,
    "Its control arm is the same as that of {other}, so may be counted twice. If they are arms of one trial, "
    "give them one name and set dependence: shared_control.",
    check="shared_control",
)
SUM_OF_OTHERS = Remark(
    "sum_of_others",
    Weight.WARNING,
    "Its counts are the sums of the other studies'. If it is a total, remove or exclude it.",
    check="total_row",
)
ARMS_SWAPPED = Remark(
    "arms_swapped",
    Weight.WARNING,
    "Its effect is opposite to the other studies', and would agree with them if reversed. Are its arms swapped?",
)
SE_AS_SD = Remark(
    "se_as_sd",
    Weight.WARNING,
    "Of its SDs, {treated:g} and {control:g}, one or both may be standard errors: "
    "they are unusually small, and would be usual if multiplied by the square root of n.",
)
ZERO_SD = Remark(
    "zero_sd",
    Weight.WARNING,
    "The SD of its {arm} arm is 0, so its variance rests on the other arm alone. If that SD is not reported, write NR.",
)
RATIOS_AS_LOGS = Remark(
    "ratios_as_logs",
    Weight.WARNING,
    "The estimates are all positive, and lie more as ratios do. Are they ratios? " + _ADVICE,
    check="ratio_as_log",
)
RATIO_AS_LOG = Remark("ratio_as_log", Weight.WARNING, "Its estimate, {estimate:g}, looks like a ratio. " + _ADVICE)


@dataclass(frozen=True)
class Studies:
    """The usable rows of one kind and measure. `analysis` numbers their analyses."""

    rows: pd.DataFrame
    kind: Kind
    measure: Measure
    analysis: Ints
    problems: Problems

    def __getitem__(self, name: str) -> Floats:
        return self.rows[name].to_numpy(dtype=float)

    def others(self, values: Floats | Bools) -> Floats:
        """For each row, the sum over the other rows of its analysis."""
        return sum_within(self.analysis, values) - values

    def median(self, values: Floats) -> Floats:
        return pd.Series(values).groupby(self.analysis).transform("median").to_numpy()


def warn_of_mistakes(rows: pd.DataFrame, problems: Problems, independent: bool, typed_logs: bool) -> None:
    """`typed_logs`: the user gave the estimates on the analysis scale, rather than as printed."""
    usable = says(rows, "excluded", "")
    for (kind, measure), at in rows.groupby(["kind", "measure"], sort=False).indices.items():
        at = at[usable[at]]
        if KINDS[kind].several_rows or not len(at):
            continue
        own = rows.iloc[at]
        studies = Studies(own, KINDS[kind], MEASURES[measure], pd.factorize(own["analysis"])[0], problems.of_rows(at))
        for check in (_same_data, _total_row, _arms_swapped, _se_as_sd, _no_spread):
            check(studies)
        if independent:
            _shared_control(studies)
        is_ratio = studies.measure.scale.is_logarithm and studies.measure.comparative
        if typed_logs and studies.kind is REPORTED and is_ratio:
            _ratio_as_log(studies)


def _first_alike(studies: Studies, columns: list[str]) -> tuple[Bools, np.ndarray]:
    """Which rows repeat these columns of an earlier row of another name, and that name."""
    alike = numbered_by(studies.analysis, *(studies[name] for name in columns))
    first = np.unique(alike, return_index=True)[1][alike]
    names = studies.problems.study
    return names[first] != names, names[first]


def _same_data(studies: Studies) -> None:
    repeats, first = _first_alike(studies, studies.kind.columns)
    if events := [name for name in studies.kind.columns if name.startswith("events")]:
        repeats &= sum(map(studies.__getitem__, events)) >= TELLING_EVENTS / len(events)
    studies.problems.warn(repeats, SAME_DATA, other=first)


def _shared_control(studies: Studies) -> None:
    control = [name for name in studies.kind.columns if name.endswith("_control")]
    if not control:
        return
    repeats, first = _first_alike(studies, control)
    repeats &= ~_first_alike(studies, studies.kind.columns)[0]
    if studies.kind.holds is Arms:
        events, size = map(studies.__getitem__, control)
        repeats &= (events >= TELLING_EVENTS) & (np.abs(size - events) >= TELLING_EVENTS)
    studies.problems.warn(repeats, SAME_CONTROL, other=first)


def _total_row(studies: Studies) -> None:
    if added := summed_columns(studies.kind):
        sums = np.logical_and.reduce([np.isclose(studies[name], studies.others(studies[name])) for name in added])
        others = studies.others(np.ones(len(sums)))
        studies.problems.warn(sums & (others >= 2) & (studies[added[0]] >= TELLING_TOTAL), SUM_OF_OTHERS)


def rough_effect(rows: pd.DataFrame, kind: Kind, measure: Measure) -> tuple[Floats, Floats]:
    """Each row's estimate and variance, good enough to compare with; NaN if the definitions give no way to one.

    A measure of two arms without a rough formula borrows one whose sign is the same.
    """
    if kind is REPORTED:
        return rows["estimate"].to_numpy(dtype=float), rows["variance"].to_numpy(dtype=float)
    formula = measure.rough
    if formula is None and kind.holds is Arms:
        formula = rough.log_rate_ratio if kind.timed else rough.log_odds_ratio
    if formula is None and kind.holds is Means:
        formula = rough.mean_difference
    if formula is None:
        return np.full(len(rows), np.nan), np.full(len(rows), np.nan)
    return formula(kind.numbers(lambda name: rows[name].to_numpy(dtype=float)))


def _against_others(studies: Studies, y: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
    """The number of other studies, their mean, and how far from it a further true effect may lie (a variance)."""
    w = 1 / v
    k, total = studies.others(np.ones(len(y))), studies.others(w)
    mean = studies.others(w * y) / total
    q = studies.others(w * y**2) - total * mean**2
    tau2 = np.maximum(q - k + 1, 0) / (total - studies.others(w**2) / total)
    return k, mean, 1 / total + tau2 * (1 + 1 / k)


def _arms_swapped(studies: Studies) -> None:
    if not studies.kind.arms or not studies.measure.comparative:
        return
    y, v = rough_effect(studies.rows, studies.kind, studies.measure)
    k, mean, spread = _against_others(studies, y, v)
    error = np.sqrt(v + spread)
    log_odds = -2 * y * mean / error**2  # The normal density at -y over that at y.
    studies.problems.warn(
        (k >= TELLING_STUDIES) & (log_odds > np.log(SWAP_ODDS)) & (np.abs(y + mean) < SWAPPED_FITS * error),
        ARMS_SWAPPED,
    )


def _se_as_sd(studies: Studies) -> None:
    """SDs far below the usual, which times the root of n are usual. An SMD mixes scales, so there size is the sign."""
    if studies.kind.holds is not Means:
        return
    sd, n = (np.sqrt(studies[f"{part}_treated"] * studies[f"{part}_control"]) for part in ("sd", "n"))
    if not studies.measure.has_units:
        size = np.abs(rough.standardised_difference(studies.kind.numbers(studies.__getitem__))[0])
        suspect = (size > HUGE_SMD) & (size * SE_SHARE_OF_ARM > studies.median(size)) & (size / np.sqrt(n) < USUAL_SMD)
    else:
        share = sd / studies.median(sd)
        mean = (np.abs(studies["mean_treated"]) + np.abs(studies["mean_control"])) / 2
        in_proportion = share / (mean / studies.median(mean)) > IN_PROPORTION
        fits = np.abs(np.log(share * np.sqrt(n))) < np.log(FACTOR_OF_STUDIES)
        suspect = (share < SE_SHARE_OF_STUDIES) & fits & ~in_proportion
    for arm, other in (("treated", "control"), ("control", "treated")):
        share = studies[f"sd_{arm}"] / studies[f"sd_{other}"]
        in_proportion = share / np.abs(studies[f"mean_{arm}"] / studies[f"mean_{other}"]) > IN_PROPORTION
        fits = np.abs(np.log(share * np.sqrt(studies[f"n_{arm}"]))) < np.log(FACTOR_OF_ARM)
        suspect |= (share < SE_SHARE_OF_ARM) & fits & ~in_proportion
    large = np.minimum(studies["n_treated"], studies["n_control"]) >= TELLING_SIZE
    studies.problems.warn(suspect & large, SE_AS_SD, treated=studies["sd_treated"], control=studies["sd_control"])


def _no_spread(studies: Studies) -> None:
    if studies.kind.holds is Means:
        for arm, other in (("treated", "control"), ("control", "treated")):
            studies.problems.warn((studies[f"sd_{arm}"] == 0) & (studies[f"sd_{other}"] > 0), ZERO_SD, arm=arm)


def _log_likelihood(studies: Studies, y: Floats) -> Floats:
    """Of each row's analysis, up to a constant, averaged over usual values of τ² and of the mean's prior variance."""
    terms = []
    for tau2, prior in product((0, 0.05, 0.5), (0.1, 2)):
        w = 1 / (studies["variance"] + tau2)
        total, score, misfit = (np.bincount(studies.analysis, x) for x in (w, w * y, w * y**2 - np.log(w)))
        terms.append((score**2 / (total + 1 / prior) - misfit - np.log1p(prior * total)) / 2)
    return np.logaddexp.reduce(terms)[studies.analysis]


def _ratio_as_log(studies: Studies) -> None:
    """A whole column that is likelier to hold ratios, or one study that would agree with the rest if logged."""
    y, v = studies["estimate"], studies["variance"]
    k, mean, spread = _against_others(studies, y, v)
    jacobian = sum_within(studies.analysis, np.log(y))
    log_odds = _log_likelihood(studies, np.log(y)) - jacobian - _log_likelihood(studies, y)
    column = (k >= 2) & (log_odds > np.log(RATIO_ODDS))
    for analysis in pd.unique(studies.problems.analysis[column]):
        studies.problems.notice(RATIOS_AS_LOGS, analysis)
    error = np.sqrt(v + spread)
    alone = (k >= TELLING_STUDIES) & (y - mean > OUTLYING * error) & (np.abs(np.log(y) - mean) < LOGGED_FITS * error)
    studies.problems.warn(~column & (alone | (y > LARGEST_LOG)), RATIO_AS_LOG, estimate=y)
