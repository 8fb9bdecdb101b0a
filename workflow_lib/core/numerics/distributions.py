"""Quantiles and tail areas, from `scipy.special`, which imports far faster than `scipy.stats`.

Degrees of freedom that are NaN select the large-sample form: z for t, and χ² for F.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from workflow_lib.core.numerics.groups import Floats


def critical_value(level: float, df: ArrayLike = np.nan) -> Floats:
    """The multiple of a standard error that gives a two-sided interval at `level` percent."""
    distinct, index = np.unique(np.asarray(df, dtype=float), return_inverse=True)
    tail = 0.5 + level / 200
    values = np.where(np.isnan(distinct), special.ndtri(tail), special.stdtrit(distinct, tail))
    return values[index].reshape(np.shape(df))


def two_sided_p(statistic: ArrayLike, df: ArrayLike = np.nan) -> Floats:
    below, freedom = -np.abs(statistic), np.asarray(df, dtype=float)
    return 2 * np.where(np.isnan(freedom), special.ndtr(below), special.stdtr(freedom, below))


def chi2_p(statistic: ArrayLike, df: ArrayLike) -> Floats:
    """The upper tail of χ²; NaN without a degree of freedom."""
    freedom = np.asarray(df, dtype=float)
    return np.where(freedom > 0, special.chdtrc(freedom, np.maximum(statistic, 0)), np.nan)


def joint_test(chi2: Floats, terms: int, df: ArrayLike = np.nan) -> tuple[Floats, Floats]:
    """The statistic and p of Wald's test of several `terms` together: F on `df`, or else χ²."""
    large_sample = np.isnan(df)
    statistic = chi2 / np.where(large_sample, 1, terms)
    return statistic, np.where(large_sample, chi2_p(statistic, terms), special.fdtrc(terms, df, statistic))
