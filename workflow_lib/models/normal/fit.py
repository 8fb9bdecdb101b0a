"""Fit the normal model to flat arrays of many analyses."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from workflow_lib.core.numerics.groups import Block, Floats, Groups, Ints
from workflow_lib.models.likelihoods import variance_limits
from workflow_lib.models.normal.least_squares import Problem
from workflow_lib.models.normal.tau2 import ESTIMATORS, log_likelihood, match_q
from workflow_lib.models.normal.tau2_error import variance_of_tau2


@dataclass(frozen=True)
class NormalFit:
    """One entry an analysis; NaN where there are fewer studies than coefficients.

    `root` times its transpose is the covariance (X'WX)⁻¹, before any Hartung-Knapp factor. Variances made from it
    keep their digits when a moderator lies far from zero. `q` is Cochran's (residual) Q, `q_random` the same sum
    under the fitted weights, and `q_moderators` the Wald χ² of every coefficient but the intercept.
    """

    k: Ints
    coefficients: Floats
    root: Floats
    tau2: Floats
    q: Floats
    q_random: Floats
    q_moderators: Floats
    typical_variance: Floats

    @property
    def df(self) -> Ints:
        """Residual degrees of freedom."""
        return self.k - self.coefficients.shape[1]

    @cached_property
    def covariance(self) -> Floats:
        return np.einsum("nik,njk->nij", self.root, self.root)

    @property
    def se(self) -> Floats:
        return np.sqrt((self.root**2).sum(axis=2))

    def predict(self, x: Floats, analysis: Ints) -> tuple[Floats, Floats]:
        """The mean and its variance at design rows `x`, each under the fit of its `analysis`."""
        mean = np.einsum("ni,ni->n", x, self.coefficients[analysis])
        return mean, (np.einsum("ni,nij->nj", x, self.root[analysis]) ** 2).sum(axis=1)


def fit_normal(y: Floats, v: Floats, groups: Groups, x: Floats | None = None, tau2: str | Floats = "REML") -> NormalFit:
    """Fit each group of estimates `y` with variances `v`.

    `x` is the design matrix, (rows, p), of full rank in each group and with any intercept first. `tau2` names an
    estimator, is "none" for a common effect, or gives each group's value. With as many studies as coefficients an
    estimated τ² is zero.
    """
    count, p = len(groups), 1 if x is None else x.shape[1]
    beta, root = np.full((count, p), np.nan), np.full((count, p, p), np.nan)
    between, q, q_random, q_moderators, typical = np.full((5, count), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        for block, problem, origin, unit in _problems(y, v, groups, x):
            at = block.members
            if isinstance(tau2, str):
                estimate, free = np.zeros(len(at)), np.flatnonzero(problem.df > 0)
                if len(free):
                    estimate[free] = ESTIMATORS[tau2](problem if len(free) == len(at) else problem.columns(free))
            else:
                estimate = tau2[at] / unit
            common = problem.at(0.0)
            final = problem.at(estimate) if estimate.any() else common
            scaled_beta, scaled_root = final.coefficients()
            beta[at], root[at] = scaled_beta * np.sqrt(unit)[:, None], scaled_root * np.sqrt(unit)[:, None, None]
            beta[at, 0] += origin
            between[at], q_moderators[at] = estimate * unit, final.explained()
            q[at], q_random[at] = common.q() * (problem.df > 0), final.q() * (problem.df > 0)
            typical[at] = np.where(problem.df > 0, problem.df / common.trace_p() * unit, np.nan)
    return NormalFit(groups.sizes, beta, root, between, q, q_random, q_moderators, typical)


def tau2_interval(
    y: Floats, v: Floats, groups: Groups, x: Floats | None = None, level: float = 95
) -> tuple[Floats, Floats]:
    """The Q-profile interval (Viechtbauer 2007); NaN without residual degrees of freedom."""
    limits = np.full((2, len(groups)), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        for block, problem, _, unit in _problems(y, v, groups, x, spare=1):
            df, index = np.unique(problem.df, return_inverse=True)
            for limit, tail in zip(limits, (0.5 - level / 200, 0.5 + level / 200), strict=True):
                limit[block.members] = match_q(problem, special.chdtri(df, tail)[index]) * unit
    return limits[0], limits[1]


def tau2_profile(
    y: Floats, v: Floats, groups: Groups, x: Floats, tau2: Floats, restricted: bool, level: float
) -> tuple[Floats, Floats]:
    """The profile-likelihood interval about the ML or REML estimates; NaN without residual degrees of freedom."""
    limits = np.full((2, len(groups)), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        for block, problem, _, unit in _problems(y, v, groups, x, spare=1):
            limits[:, block.members] = _profile(problem, tau2[block.members] / unit, restricted, level) * unit
    return limits[0], limits[1]


def _profile(problem: Problem, tau2: Floats, restricted: bool, level: float) -> Floats:
    top = log_likelihood(problem, tau2, restricted)

    def drop(tau: Floats, which: Ints) -> Floats:
        return top[which] - log_likelihood(problem.columns(which), tau**2, restricted)

    return np.array(variance_limits(drop, np.sqrt(tau2), np.sqrt(1 + tau2), level))


def normal_log_likelihood(fit: NormalFit, v: Floats, groups: Groups) -> Floats:
    """The full log-likelihood at a fit, with every constant."""
    return -(groups.sum(np.log(2 * np.pi * (v + fit.tau2[groups.index]))) + fit.q_random) / 2


def restricted_log_likelihood(fit: NormalFit, v: Floats, groups: Groups, x: Floats) -> Floats:
    """With every constant. It includes ½ log|X'X|, so the units of X do not change it."""
    unweighted = fit_normal(np.zeros(len(v)), np.ones(len(v)), groups, x, "none")
    ratios = np.diagonal(fit.root, axis1=1, axis2=2) / np.diagonal(unweighted.root, axis1=1, axis2=2)
    return normal_log_likelihood(fit, v, groups) + np.log(np.sqrt(2 * np.pi) * ratios).sum(axis=1)


def shrunken(y: Floats, v: Floats, tau2: Floats, mean: Floats, mean_variance: Floats) -> tuple[Floats, Floats]:
    """The empirical Bayes estimate of each study's true effect, with a standard error that takes τ² as known."""
    weight = 1 / (v + tau2)
    return mean + tau2 * weight * (y - mean), np.sqrt(tau2 * weight * v + (v * weight) ** 2 * mean_variance)


def _has_intercept(x: Floats) -> bool:
    return bool((x[:, 0] == 1).all())


def tau2_standard_error(y: Floats, v: Floats, groups: Groups, x: Floats, tau2: Floats, estimator: str) -> Floats:
    """The large-sample standard error of an estimate of τ²; NaN without residual degrees of freedom."""
    se = np.full(len(groups), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        for block, problem, _, unit in _problems(y, v, groups, x, spare=1):
            se[block.members] = np.sqrt(variance_of_tau2(problem, tau2[block.members] / unit, estimator)) * unit
    return se


def _problems(
    y: Floats, v: Floats, groups: Groups, x: Floats | None, spare: int = 0
) -> Iterator[tuple[Block, Problem, Floats, Floats]]:
    """Each block in standard units, with the origin of its estimates and the unit of its variances."""
    intercept = x is None or _has_intercept(x)
    columns = [] if x is None else list(x.T[1:] if intercept else x.T)
    for block in groups.blocks(groups.sizes >= intercept + len(columns) + spare):
        estimates, variances = y[block.rows], block.take(v, np.inf)
        heaviest = variances.argmin(axis=0), np.arange(len(block.members))
        origin, unit = estimates[heaviest] if intercept else np.zeros(len(block.members)), variances[heaviest]
        moderators = tuple(column[block.rows] for column in columns)
        problem = Problem(
            (estimates - origin) / np.sqrt(unit), variances / unit, moderators, groups.sizes[block.members], intercept
        )
        yield block, problem, origin, unit
