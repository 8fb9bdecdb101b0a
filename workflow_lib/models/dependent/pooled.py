"""One analysis under a model's settings: the fit, or the reason for none, and its tests."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from workflow_lib.config.review import Dataset
from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.covariance.shared_control import sharing, variance_loadings
from workflow_lib.models.dependent.fit import Fit, fit_common, fit_random, spare_dimensions
from workflow_lib.models.design import Design
from workflow_lib.models.methods.pooling import Common, Random
from workflow_lib.models.multivariate.blocks import Blocks
from workflow_lib.models.normal.inference import Inference, inference_from

# With fewer degrees of freedom, robust tests reject too often (Tipton 2015).
FEW_DF = 4
# As shares of a contrast's variance under the model. The robust variance is expected to be all of it, unless one study
# alone decides the contrast; and one that comes out below the second share is zero but for rounding.
LEAST_EXPECTED, LEAST_OBSERVED = 0.99, 1e-14
# At this `arm_correlation` each arm is a separate draw, and tells of τ². Above it a trial's arms tell ever less.
ARMS_INDEPENDENT = 0.5
NO_COVARIANCE = (
    "The covariance of estimates that share a control needs its counts or means, or the columns n_treated and "
    "n_control. Add them, or use dependence: clustered."
)
ONE_STUDY_DECIDES = (
    "This rests on a single study, so it has no cluster-robust error. Merge or remove the moderator's levels, "
    "or use test: z with method: random."
)


class Refused(Exception):
    """The analysis cannot give what was asked; the message says why, and what to do."""


@dataclass(frozen=True)
class Data:
    """An analysis's rows. `cluster` numbers the correlated sets, whose covariances are products of `loadings`."""

    y: Floats
    v: Floats
    x: Floats
    cluster: Ints
    loadings: Floats

    def take(self, rows: slice | np.ndarray) -> "Data":
        return Data(self.y[rows], self.v[rows], self.x[rows], self.cluster[rows], self.loadings[rows])


class Contrast(NamedTuple):
    estimate: float = np.nan
    se: float = np.nan
    df: float = np.nan
    model_se: float = np.nan


@dataclass(frozen=True)
class Pooled:
    """`test` is CR2, or one of the model-based tests of independent estimates.

    `by_trial`: the degrees of freedom and Hartung and Knapp's factor come from the differences between trials alone.
    `directions`: for each variance that was estimated, its shares within and between clusters.
    """

    common: Fit
    fit: Fit
    test: str
    note: str = ""
    by_trial: bool = False
    directions: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def tau2(self) -> float:
        return self.fit.within + self.fit.between

    @cached_property
    def inference(self) -> Inference:
        """Hartung and Knapp's argument holds for correlated rows as it stands, with Q in its generalised form."""
        df, squares = self.fit.df, self.fit.q
        if self.by_trial:
            df, squares = spare_dimensions(self.common)[1], max(squares - self.fit.q_within, 0)
        test = "z" if self.test == "CR2" else self.test
        return inference_from(test, np.array([df]), np.array([self.tau2]), np.array([squares]))

    @property
    def test_used(self) -> str:
        return "CR2" if self.test == "CR2" else str(self.inference.test[0])

    @property
    def model_covariance(self) -> Floats:
        return self.fit.bread * self.inference.factor[0]

    def contrast(self, multipliers: Floats) -> Contrast:
        """A weighted sum of the coefficients."""
        c = self.fit.in_basis(multipliers[None])
        covariance, df = self._covariance(c)
        model_se = np.sqrt((c @ self.fit.bread @ c.T).item())
        return Contrast((c @ self.fit.coefficients).item(), np.sqrt(covariance.item()), df, model_se)

    def joint_test(self, columns: list[int]) -> tuple[float, float, float]:
        """The statistic, denominator df and p of the test that the coefficients of these columns are zero."""
        terms = len(columns)
        c = self.fit.in_basis(np.eye(len(self.fit.triangle))[columns])
        c = np.linalg.qr(c.T)[0].T
        covariance, df = self._covariance(c)
        estimate = c @ self.fit.coefficients
        wald = float(estimate @ np.linalg.solve(covariance, estimate))
        if np.isnan(df):
            return wald, df, float(special.chdtrc(terms, wald))
        if self.test == "CR2":
            wald, df = wald * (df - terms + 1) / df, df - terms + 1
        if df <= 0:
            raise Refused("There are too few studies for a robust test of these moderators together.")
        return wald / terms, df, float(special.fdtrc(terms, df, wald / terms))

    def _covariance(self, c: Floats) -> tuple[Floats, float]:
        if self.test != "CR2":
            return c @ self.model_covariance @ c.T, float(self.inference.df[0])
        sandwich = self.fit.sandwich
        standard = np.linalg.solve(np.linalg.cholesky(c @ self.fit.bread @ c.T), c)
        if np.linalg.eigvalsh(standard @ sandwich.expected @ standard.T)[0] < LEAST_EXPECTED:
            raise Refused(ONE_STUDY_DECIDES)
        if np.linalg.eigvalsh(standard @ sandwich.covariance @ standard.T)[0] < LEAST_OBSERVED:
            raise Refused("The studies are too few or too alike to give a cluster-robust error. Use test: z.")
        return c @ sandwich.covariance @ c.T, sandwich.degrees_of_freedom(c)


def data_of(design: Design) -> Iterator[Data]:
    """Each analysis of a design. The covariance follows the rows at hand, so a subset of them can be refitted."""
    used = design.evidence
    shared = sharing(used)
    loadings = np.column_stack([shared.loading, variance_loadings(used)])
    whole = Data(used.column("estimate"), used.column("variance"), design.x, shared.sets, loadings)
    for start, size in zip(used.groups.starts, used.groups.sizes, strict=True):
        yield whole.take(slice(start, start + size))


def pool(data: Data, model: Common | Random, settings: Dataset) -> Pooled:
    """Raises `Refused`, or `LinAlgError` if the fit fails."""
    sampling = Blocks.of(data.cluster, data.v, data.loadings)
    if any(np.isnan(matrix).any() for matrix in sampling.matrices):
        raise Refused(NO_COVARIANCE)
    common = fit_common(data.y, data.x, sampling)
    clustered = settings.dependence == "clustered"
    spare_within, spare_between = spare_dimensions(common)
    if clustered and spare_between < 1:
        remedy = "Use fewer moderators." if data.x.shape[1] > 1 else "Choose one estimate, or add studies."
        raise Refused(f"Clustered estimates need more studies than there are study-level coefficients. {remedy}")
    if isinstance(model, Common):
        return Pooled(common, common, "CR2" if clustered else "z")
    if not clustered and sampling.count == 1:
        return Pooled(common, common, "z", "One study: its arms are combined with τ² = 0.")
    by_trial = not clustered and settings.arm_correlation > ARMS_INDEPENDENT
    if common.df < 1 or (by_trial and spare_between < 1):
        raise Refused(f"{data.x.shape[1]} coefficients and τ² need more studies than there are. Use fewer moderators.")
    if clustered:
        directions = np.eye(2)[0 if spare_within else 1 :]
    else:
        directions = np.array([[1 - settings.arm_correlation, settings.arm_correlation]])
    fit = fit_random(common, directions, model.tau2 == "REML")
    if np.isnan(fit.within):
        raise np.linalg.LinAlgError
    test = "CR2" if clustered and model.test == "auto" else model.test
    pooled = Pooled(common, fit, test, by_trial=by_trial, directions=directions)
    if reason := pooled.inference.refusal[0]:
        raise Refused(reason)
    if clustered and not spare_within:
        return replace(pooled, note="Nothing is left to estimate the variance within studies, so it is 0.")
    return pooled
