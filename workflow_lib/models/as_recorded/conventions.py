"""RevMan's arithmetic, where it differs from ours."""

from dataclasses import dataclass

import numpy as np

from workflow_lib.core.formulas.cells import Arms, corrections
from workflow_lib.core.formulas.means import Means, mean_difference
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Floats, Groups
from workflow_lib.models.mantel_haenszel import ESTIMATORS
from workflow_lib.models.normal.fit import fit_normal
from workflow_lib.models.summary import i_squared

# The kinds of table from which RevMan computes each study's effect, and the measures that it has for them.
COMPUTED = {"binary": ("RR", "OR", "RD", "PETO"), "continuous": ("MD", "SMD")}


def lacks(kind: str, measure: str) -> bool:
    """Whether RevMan computes effects from this kind of table, but not this measure."""
    return kind in COMPUTED and measure not in COMPUTED[kind]


@dataclass(frozen=True)
class Total:
    """One entry a total, NaN where it has no study; `weight` has one entry a row.

    `df` is NaN for a normal interval.
    """

    estimate: Floats
    variance: Floats
    df: Floats
    tau2: Floats
    q: Floats
    i2: Floats
    weight: Floats


def count_effects(raw: Arms, measure: str) -> tuple[Floats, Floats]:
    """A study in which everyone has the event gives a risk ratio, but no odds ratio."""
    estimate, variance = MEASURES[measure].effect(raw if measure == "PETO" else _corrected(raw))
    if measure == "RD":
        return MEASURES[measure].effect(raw)[0], variance
    dropped = raw.no_events | (raw.only_events & (measure != "RR"))
    return np.where(dropped, np.nan, estimate), np.where(dropped, np.nan, variance)


def mean_effects(t: Means, measure: str) -> tuple[Floats, Floats]:
    """Hedges' g has the approximate correction, and 3.94 in its variance."""
    if measure == "MD":
        return mean_difference(t)
    n = t.n1 + t.n0
    g = (t.m1 - t.m0) / t.pooled_sd * (1 - 3 / (4 * n - 9))
    return g, np.where(n > 3, n / (t.n1 * t.n0) + g**2 / (2 * (n - 3.94)), np.nan)


def inverse_variance(y: Floats, v: Floats, groups: Groups) -> tuple[Floats, Floats, Floats]:
    total = groups.sum(1 / v)
    return groups.sum(y / v) / total, 1 / total, 1 / v


def mantel_haenszel(raw: Arms, measure: str, groups: Groups) -> tuple[Floats, Floats, Floats]:
    """The 0.5 enters the sums of a ratio, and the numerator of a risk difference's (Greenland-Robins) variance."""
    t = _corrected(raw)
    if measure != "RD":
        return ESTIMATORS[measure](t, groups)
    estimate, _, weight = ESTIMATORS[measure](raw, groups)
    spread = (t.a * t.b * t.n0**3 + t.c * t.d * t.n1**3) / (t.n1 * t.n0 * (t.n1 + t.n0) ** 2)
    return estimate, groups.sum(spread) / groups.sum(weight) ** 2, weight


def total(
    y: Floats, v: Floats, groups: Groups, fixed: tuple[Floats, Floats, Floats], estimator: str, test: str
) -> Total:
    """From the fixed-effect estimate, around which Q is taken. A total of one study repeats that study."""
    estimate, variance, weight = fixed
    k = groups.sizes
    spare = np.where(k > 1, k - 1, np.nan)
    q = np.where(k > 1, groups.sum((y - estimate[groups.index]) ** 2 / v), 0)
    typical = spare / (groups.sum(1 / v) - groups.sum(1 / v**2) / groups.sum(1 / v))
    tau2, i2 = np.full(len(k), np.nan), 100 * np.maximum(0, 1 - spare / q)
    if estimator != "none":
        tau2 = np.maximum(0, q / spare - 1) * typical if estimator == "DL" else fit_normal(y, v, groups).tau2
        tau2 = np.where(k == 1, 0, tau2)
        estimate, variance, weight = inverse_variance(y, v + tau2[groups.index], groups)
        i2 = i_squared(tau2, typical)
    variance = np.where(k > 1, variance, groups.min(v))
    df = spare if test == "hksj" else np.full(len(k), np.nan)
    factor = np.where(np.isnan(df), 1, groups.sum(weight * (y - estimate[groups.index]) ** 2) / df)
    return Total(estimate, variance * factor, df, tau2, q, i2, weight)


def _corrected(raw: Arms) -> Arms:
    return raw.plus(*corrections(raw))
