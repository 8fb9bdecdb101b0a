"""Effect measures from means and standard deviations."""

from dataclasses import dataclass

import numpy as np

from workflow_lib.core.numerics.groups import Floats


@dataclass(frozen=True)
class Means:
    """The mean, SD and size of the treated arm (1) and the control arm (0)."""

    m1: Floats
    s1: Floats
    n1: Floats
    m0: Floats
    s0: Floats
    n0: Floats

    @property
    def pooled_sd(self) -> Floats:
        return np.sqrt(((self.n1 - 1) * self.s1**2 + (self.n0 - 1) * self.s0**2) / (self.n1 + self.n0 - 2))


def mean_difference(t: Means) -> tuple[Floats, Floats]:
    return t.m1 - t.m0, t.s1**2 / t.n1 + t.s0**2 / t.n0


def log_ratio_of_means(t: Means) -> tuple[Floats, Floats]:
    """Hedges, Gurevitch and Curtis (1999), without a correction for bias."""
    return np.log(t.m1 / t.m0), t.s1**2 / (t.n1 * t.m1**2) + t.s0**2 / (t.n0 * t.m0**2)


def hedges_correction(df: Floats) -> Floats:
    """Γ(df/2) / (√(df/2) Γ((df − 1)/2)), as a rising factorial, which stays exact in the largest trials."""
    from scipy import special

    return np.where(df > 1, special.poch((df - 1) / 2, 0.5) / np.sqrt(df / 2), np.nan)


def standardised_variance(smd: Floats, n1: Floats, n0: Floats) -> Floats:
    return 1 / n1 + 1 / n0 + smd**2 / (2 * (n1 + n0))


def hedges_g(t: Means) -> tuple[Floats, Floats]:
    n = t.n1 + t.n0
    g = hedges_correction(n - 2) * (t.m1 - t.m0) / t.pooled_sd
    return g, standardised_variance(g, t.n1, t.n0)
