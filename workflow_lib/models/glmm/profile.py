"""Fits under a constraint, for likelihood-ratio tests and profile-likelihood limits."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.core.numerics.roots import find_roots
from workflow_lib.models.glmm.newton import LARGEST_HELD_SD, Fit, Rules, variance_of
from workflow_lib.models.glmm.problem import Point, Problem
from workflow_lib.models.glmm.search import Maximum, climb, fit_plain, refine, search
from workflow_lib.models.likelihoods import Drop, root_excess

TOLERANCE = 1e-5  # finer than any limit is printed, and than the quadrature's own error
# The steps by which a limit is sought, until one lies beyond it.
WALD_MARGINS = tuple(1.1 * 2**n for n in range(7))  # the first is just past the Wald limit, so it mostly suffices
FINITE_VALUES = (-2, 1, 4, 8, 16, 32)  # of a standardised contrast, on the way back from infinity
MORE_SD = (0.3, 0.7, 1.5, 3, 6, 15)  # added to the estimate of τ


def restricted(problem: Problem, plain: Point, contrasts: Floats, values: Floats, nodes: int | None) -> Floats:
    """The highest log-likelihood at which `contrasts`, (analyses, m, fixed), of the coefficients take these values."""
    undo = np.linalg.pinv(contrasts)
    free = np.eye(len(problem.fixed)) - undo @ contrasts
    shared = (free @ plain.shared[..., None] + undo @ values[..., None])[..., 0]
    return search(problem, fit_plain(problem, replace(plain.point(), shared=shared), free), nodes, free).fit.value


def coefficient_limits(
    problem: Problem, plain: Fit, top: Fit, contrast: Floats, z: float, nodes: int | None
) -> tuple[Floats, Floats]:
    """Where a contrast's profile deviance reaches z²; NaN if it does not within 64 times the Wald margin."""
    size = len(problem.fixed)
    estimate = np.einsum("nf,nf->n", contrast, top.shared[:, :size])
    margin = z * np.sqrt(variance_of(contrast, top.covariance[:, :size, :size]))
    owner, sign = np.tile(np.arange(len(estimate)), 2), np.repeat([-1, 1], len(estimate))

    def drop(distance: Floats, which: Ints) -> Floats:
        at = owner[which]
        value = estimate[at] + sign[which] * distance * margin[at]
        return top.value[at] - restricted(problem, plain.take(at), contrast[at, None], value[:, None], nodes)

    trials = (np.full(len(owner), margins) for margins in WALD_MARGINS)
    lower, upper = _crossing(drop, z, np.zeros(len(owner)), trials).reshape(2, -1)
    return estimate - lower * margin, estimate + upper * margin


def one_sided_limit(problem: Problem, far: Fit, near: Point, contrast: Floats, sign: Floats, z: float) -> Floats:
    """The finite profile limit of a contrast whose maximum, without random effects, is at `sign` × infinity.

    `far` is where the likelihood levelled off, and `near` a start that is closer to the limit.
    """
    problem, unit = replace(problem, layers=()), -sign * np.linalg.norm(contrast, axis=1)

    def drop(x: Floats, which: Ints) -> Floats:
        value = (unit[which] * x)[:, None]
        return far.value[which] - restricted(problem, near.take(which), contrast[which, None], value, None)

    origin = np.einsum("nf,nf->n", contrast, far.shared) / unit
    return unit * _crossing(drop, z, origin, (np.maximum(origin, x) for x in FINITE_VALUES))


def tau2_limits(problem: Problem, top: Maximum, z: float, nodes: int | None) -> tuple[Floats, Floats]:
    """Profile limits of the last source's variance; NaN for an upper limit beyond the largest that is fitted."""
    assert top.nested is not None
    place = problem.size - len(problem.layers[-1])
    problem, best = _effect_first(problem, top.fit.point())
    sd = np.abs(best.shared[:, place])

    def drop(value: Floats, which: Ints) -> Floats:
        start, free = best.take(which), np.tile(np.eye(problem.size), (len(which), 1, 1))
        start.shared[:, place], free[:, place, place] = np.copysign(value, start.shared[:, place]), 0
        start.modes[:] = 0
        rules, apart = Rules(len(problem.loadings), free), np.arange(len(which))
        held = refine(problem, climb(problem, start, nodes, rules), nodes, rules, apart, np.full(len(which), -np.inf))
        return top.fit.value[which] - held.fit.value

    upper = _crossing(drop, z, sd, (np.minimum(sd + more, LARGEST_HELD_SD) for more in MORE_SD))
    at_zero, lower = root_excess(top.fit.value - top.nested.fit.value, z), np.zeros(len(sd))
    above = np.flatnonzero(at_zero > 0)
    ends = lower[above], sd[above], at_zero[above], np.full(len(above), -z)
    lower[above] = find_roots(lambda x, which: root_excess(drop(x, above[which]), z), *ends, tolerance=TOLERANCE)
    return lower**2, upper**2


def _effect_first(problem: Problem, point: Point) -> tuple[Problem, Point]:
    """The bivariate model with its Cholesky factor in the other order, so that τ is one parameter."""
    if len(problem.layers[-1]) == 1:
        return problem, point
    (intercept,), (effect, _) = problem.layers[-2:]
    sigma, apart, along = point.shared[:, -3:].T
    angle = np.arctan2(along, apart)
    loadings = np.column_stack([sigma * np.cos(angle), np.hypot(apart, along), sigma * np.sin(angle)])
    layers = (*problem.layers[:-1], (effect, intercept._replace(dimension=effect.dimension)))
    return replace(problem, layers=layers), replace(point, shared=np.hstack([point.shared[:, :-3], loadings]))


def _crossing(drop: Drop, z: float, origin: Floats, trials: Iterable[Floats]) -> Floats:
    """Step away from the maximum at `origin` until the deviance passes z², then close in."""
    inner, outer = origin.copy(), np.full(len(origin), np.nan)
    at_inner, at_outer = np.full(len(origin), -z), outer.copy()
    for trial in trials:
        if not len(which := np.flatnonzero(np.isnan(outer))):
            break
        x = trial[which]
        excess = root_excess(drop(x, which), z)
        out, still_in = excess > 0, excess <= 0
        outer[which[out]], at_outer[which[out]] = x[out], excess[out]
        inner[which[still_in]], at_inner[which[still_in]] = x[still_in], excess[still_in]
    return find_roots(lambda x, which: root_excess(drop(x, which), z), inner, outer, at_inner, at_outer, TOLERANCE)
