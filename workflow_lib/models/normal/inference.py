"""What each `test` does to a fit's standard errors and reference distribution."""

from dataclasses import dataclass

import numpy as np

from workflow_lib.core.numerics.distributions import joint_test
from workflow_lib.core.numerics.groups import Bools, Floats, Ints, Texts
from workflow_lib.models.normal.fit import NormalFit
from workflow_lib.models.summary import first_reason, note_where

# A mean square this small is rounding error: the studies agree exactly.
ROUNDING = 1e-20
# Berkey et al. (1995) found by simulation that t needs this many degrees of freedom fewer.
BERKEY_DF = 3


@dataclass(frozen=True)
class Inference:
    """For each analysis: the test used, the factor on the covariance, t's df (NaN for z), and any refusal."""

    test: Texts
    factor: Floats
    df: Floats
    refusal: Texts

    def joint(self, chi2: Floats, terms: int) -> tuple[Floats, Floats]:
        """The statistic and p of a Wald test of several coefficients: χ² under z, and F otherwise."""
        return joint_test(chi2 / self.factor, terms, self.df)


def infer(fit: NormalFit, test: str) -> Inference:
    return inference_from(test, fit.df, fit.tau2, fit.q_random)


def inference_from(test: str, residual_df: Ints, tau2: Floats, q_random: Floats) -> Inference:
    """`auto` is Hartung-Knapp when τ² > 0 and two or more residual df remain. A lone study keeps its z interval.

    `q_random` is the sum of squared residuals under the fitted weights.
    """
    chosen = "hksj" if test == "auto" else test
    scattered = (tau2 > 0) & (q_random >= ROUNDING * residual_df)
    when: dict[str, Bools | bool] = {"z": False, "auto": scattered & (residual_df > 1), "berkey": True}
    applies = np.broadcast_to(when.get(test, residual_df > 0), residual_df.shape)
    df = np.where(applies, residual_df - BERKEY_DF if test == "berkey" else residual_df, np.nan)
    factor = np.ones(len(df))
    if chosen.startswith("hksj"):
        least = 1 if chosen == "hksj_truncated" else 0
        factor = np.where(applies, np.maximum(q_random / df, least), 1)
    too_few, identical = df < 1, factor < ROUNDING
    refusal = first_reason(
        note_where(too_few, "Berkey's test needs four more studies than coefficients. Use test: auto."),
        note_where(identical, "The studies agree exactly, so the Hartung-Knapp interval has no width. Use test: auto."),
    )
    used = np.array(["z", chosen], dtype=object)[applies.astype(int)]
    return Inference(used, np.where(identical, np.nan, factor), np.where(too_few, np.nan, df), refusal)
