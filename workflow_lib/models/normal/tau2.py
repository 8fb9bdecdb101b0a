"""Estimators of the between-study variance.

Each takes a `Problem` with residual degrees of freedom, in units that make its smallest variance 1. Searches run
on u = log(1 + τ²), on which the likelihood has no narrow feature.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.core.numerics.roots import find_roots
from workflow_lib.models.normal.least_squares import Problem, dot

# The walk along u never strides less than this, or it would only creep up on a root.
SHORTEST_STEP = 0.25
# In u, so that v + τ² is found to about eleven digits.
TOLERANCE = 1e-11


def dersimonian_laird(problem: Problem) -> Floats:
    common = problem.at(0.0)
    return np.maximum(0, (common.q() - problem.df) / common.trace_p())


def hedges(problem: Problem) -> Floats:
    plain = problem.unweighted()
    expected = dot(np.where(plain.weights > 0, problem.v, 0), 1 - plain.fitted_variance())
    return np.maximum(0, (plain.q() - expected) / problem.df)


def hunter_schmidt(problem: Problem) -> Floats:
    common = problem.at(0.0)
    return np.maximum(0, (common.q() - problem.k) / common.norms[0])


def sidik_jonkman(problem: Problem) -> Floats:
    start = crude_variance(problem)
    return start * problem.at(start).q() / problem.df


def crude_variance(problem: Problem) -> Floats:
    """Σ(y − ȳ)²/k, without weights or moderators: Sidik and Jonkman's first guess."""
    return Problem(problem.y, problem.v, (), problem.k).unweighted().q() / problem.k


def paule_mandel(problem: Problem) -> Floats:
    return match_q(problem, problem.df.astype(float))


def match_q(problem: Problem, target: Floats) -> Floats:
    """The τ² at which the generalised Q, which only falls, equals `target`; zero if it starts below."""
    tau2 = np.zeros(len(target))
    excess = problem.at(0.0).q() / target
    above = np.flatnonzero(excess > 1)
    part, wanted = problem.columns(above), target[above]

    def gap(u: Floats, which: Ints) -> Floats:
        return np.log(_open(part, which).at(np.expm1(u)).q() / wanted[which])

    # Q is at most the unweighted sum of squares over 1 + τ². A little is added, to be clear of the root.
    end = np.log(part.unweighted().q() / wanted) + 0.01
    tau2[above] = np.expm1(find_roots(gap, np.zeros(len(above)), end, np.log(excess[above]), tolerance=TOLERANCE))
    return tau2


def maximum_likelihood(problem: Problem, restricted: bool) -> Floats:
    """The global maximum over τ² ≥ 0: bracket every local one, refine each, and keep the highest."""
    at_zero = _slope(problem, np.zeros(len(problem.k)), restricted)
    owner, *bracket = _bracket_maxima(problem, at_zero, restricted)
    part = problem.columns(owner.astype(np.intp))
    peaks = find_roots(lambda u, which: _slope(_open(part, which), u, restricted), *bracket, tolerance=TOLERANCE)  # type: ignore[misc]

    boundary = np.flatnonzero(at_zero <= 0)
    owners = np.concatenate([boundary, owner.astype(np.intp)])
    candidates = np.concatenate([np.zeros(len(boundary)), np.expm1(peaks)])
    contested = np.flatnonzero(np.bincount(owners)[owners] > 1)
    tau2 = np.full(len(problem.k), np.nan)
    tau2[owners] = candidates
    if len(contested):
        owners, candidates = owners[contested], candidates[contested]
        order = np.lexsort((-log_likelihood(problem.columns(owners), candidates, restricted), owners))
        solved, best = np.unique(owners[order], return_index=True)
        tau2[solved] = candidates[order[best]]
    return tau2


def log_likelihood(problem: Problem, tau2: Floats, restricted: bool) -> Floats:
    """The profile log-likelihood of τ², without its constant."""
    fit = problem.at(tau2)
    determinant = np.log(np.where(fit.weights > 0, fit.weights, 1)).sum(axis=0)
    return (determinant - fit.q() - restricted * np.log(fit.column_norms).sum(axis=0)) / 2


def _open(problem: Problem, which: Ints) -> Problem:
    return problem if len(which) == len(problem.k) else problem.columns(which)


def _slope(problem: Problem, u: Floats, restricted: bool) -> Floats:
    """log(y'P²y / tr P), with tr W in place of tr P for ML. It has the sign of the score."""
    fit = problem.at(np.expm1(u))
    scaled = np.multiply(fit.weights, fit.residuals, out=fit.residuals)
    return np.log(np.maximum(dot(scaled, scaled), 1e-300) / (fit.trace_p() if restricted else fit.norms[0]))


def _bracket_maxima(problem: Problem, at_zero: Floats, restricted: bool) -> Floats:
    """Rows of (analysis, lower, upper, slope at lower, slope at upper), a column for each local maximum.

    No eigenvalue of P exceeds 1/(1 + τ²), so the slope's derivative in u lies between −2 and 1. A positive slope
    therefore has no root within half its size, and a negative one none within its size: the walk strides that far.
    It ends where (1 + τ²)² > s²(τ² + max v), s² being the unweighted mean square, past which the score is negative.
    """
    s2 = problem.unweighted().q() / (problem.df if restricted else problem.k)
    spread = np.where(np.isfinite(problem.v), problem.v, 1).max(axis=0) - 1
    end = np.log(np.maximum(s2 / 2 + np.sqrt(s2 * (s2 / 4 + spread)), 1)) + 1e-6
    which, u, slope = np.arange(len(end)), np.zeros(len(end)), at_zero
    found = [np.empty((5, 0))]
    while True:
        going = np.flatnonzero((u < end) & ((slope > 0) | (u - slope < end)))
        if not len(going):
            return np.concatenate(found, axis=1)
        if len(going) < len(u):
            problem, which, u, slope, end = problem.columns(going), which[going], u[going], slope[going], end[going]
        ahead = np.minimum(u + np.maximum(np.maximum(slope / 2, -slope), SHORTEST_STEP), end)
        slope_ahead = _slope(problem, ahead, restricted)
        crossed = np.flatnonzero((slope > 0) & (slope_ahead <= 0))
        found.append(np.array([values[crossed] for values in (which, u, ahead, slope, slope_ahead)]))
        u, slope = ahead, slope_ahead


ESTIMATORS: dict[str, Callable[[Problem], Floats]] = {
    "none": lambda problem: np.zeros(len(problem.k)),
    "REML": partial(maximum_likelihood, restricted=True),
    "ML": partial(maximum_likelihood, restricted=False),
    "DL": dersimonian_laird,
    "EB": paule_mandel,
    "PM": paule_mandel,
    "SJ": sidik_jonkman,
    "HE": hedges,
    "HS": hunter_schmidt,
}
