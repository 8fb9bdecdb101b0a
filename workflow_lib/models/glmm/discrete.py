"""A random effect on a few mass points: non-parametric maximum likelihood (Laird 1978; Aitkin 1999).

The shared parameters are the fixed coefficients, of which the first is the first point's location, then the other
points' distances from it, then the logs of their probabilities relative to its.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from workflow_lib.core.numerics.groups import Floats
from workflow_lib.models.glmm.hermite import normalise
from workflow_lib.models.glmm.newton import Fit, maximise
from workflow_lib.models.glmm.problem import Derivatives, Point, Problem
from workflow_lib.models.glmm.search import best_of

LEAST_GAIN = 1e-4  # a further point that adds less to the log-likelihood only repeats another
MOST_POINTS = 20
# Where a further point starts, on a log scale, from the mean of the others.
SHIFTS = np.array([-5, -3, -2, -1.3, -0.8, -0.4, -0.15, 0.15, 0.4, 0.8, 1.3, 2, 3, 5])
FARTHEST = 12.0  # a point this far from the common effect, on a log scale, is at infinity


@dataclass(frozen=True)
class Mixture:
    """Analyses with equally many points. The coefficients are the fixed ones, with the distribution's mean first."""

    fit: Fit
    locations: Floats
    probabilities: Floats
    posterior: Floats
    coefficients: Floats
    covariance: Floats

    @property
    def variance(self) -> Floats:
        return (self.probabilities * (self.locations - self.coefficients[:, :1]) ** 2).sum(axis=1)


def fit_mixtures(problem: Problem, plain: Fit, points: int | None) -> list[Mixture]:
    """Add a point, from several starts, while that raises the likelihood and there are fewer than `points`."""
    problem, fit, found = replace(problem, layers=()), plain, []
    for _ in range(1, points or MOST_POINTS):
        owner = np.repeat(np.arange(len(fit.analyses)), len(SHIFTS))
        trials = maximise(partial(_marginal, problem), _one_more(problem, fit.point().take(owner)))
        larger = trials.take(best_of(owner, trials.value))
        gains = larger.value > fit.value + LEAST_GAIN
        found.append(fit.take(np.flatnonzero(~gains)))
        fit = larger.take(np.flatnonzero(gains))
        if not gains.any():
            break
    return [_describe(problem, part) for part in (*found, fit) if len(part.analyses)]


def _unpack(problem: Problem, shared: Floats) -> tuple[Floats, Floats]:
    """Each point's distance from the first, and its log probability."""
    shifts, logits = (np.pad(half, ((0, 0), (1, 0))) for half in np.hsplit(shared[:, len(problem.fixed) :], 2))
    return shifts, logits - normalise(logits)[0][:, None]


def _one_more(problem: Problem, point: Point) -> Point:
    shifts, log_probabilities = _unpack(problem, point.shared)
    centre = (np.clip(shifts, -FARTHEST, FARTHEST) * np.exp(log_probabilities)).sum(axis=1)
    shift = centre + np.resize(SHIFTS, len(shifts))
    logits = np.column_stack([log_probabilities[:, 1:], -np.log(point.groups.sizes)]) - log_probabilities[:, :1]
    shared = np.column_stack([point.shared[:, : len(problem.fixed)], shifts[:, 1:], shift, logits])
    return replace(point, shared=shared)


def _joint(problem: Problem, point: Point) -> tuple[Floats, Floats, Floats, Floats]:
    """For each study and point: log(likelihood × probability), the score, the information, the probability."""
    shifts, log_probabilities = (values[point.groups.index] for values in _unpack(problem, point.shared))
    (count, points), width = shifts.shape, problem.cells.columns.shape[1]
    gamma = np.zeros((count, width, points))
    coefficients = np.hstack([point.local, point.shared[point.groups.index, : len(problem.fixed)]])
    gamma[:, [*problem.local, *problem.fixed]] = coefficients[..., None]
    gamma[:, 0] += shifts
    value, score, information = np.empty_like(shifts), np.empty_like(gamma), np.empty((count, width, width, points))
    for at in problem.cells.batches(point.studies, points):
        value[at], score[at], information[at] = problem.cells.terms(point.studies[at], gamma[at])
    return value + log_probabilities, score, information, np.exp(log_probabilities)


def _marginal(problem: Problem, point: Point) -> Derivatives:
    joint, score, information, prior = _joint(problem, point)
    value, share = normalise(joint)
    others = np.eye(prior.shape[1])[1:]
    column = np.array([*problem.local, *problem.fixed, *[0] * len(others)])
    acts = np.vstack([np.ones((len(column) - len(others), prior.shape[1])), others])
    scores = np.concatenate([score[:, column] * acts, others - prior[:, 1:, None]], axis=1)
    gradient = scores @ share[..., None]
    scores -= gradient
    total, n, rest = -(scores * share[:, None]) @ scores.mT, len(column), prior[:, 1:, None]
    total[:, :n, :n] += np.einsum("spqk,pk,qk,sk->spq", information[:, column[:, None], column], acts, acts, share)
    total[:, n:, n:] += rest * np.eye(len(others)) - rest * rest.mT
    return Derivatives(value, gradient[..., 0], total, point.modes)


def _describe(problem: Problem, fit: Fit) -> Mixture:
    shifts, log_probabilities = _unpack(problem, fit.shared)
    size, probabilities = len(problem.fixed), np.exp(log_probabilities)
    offset = (probabilities * shifts).sum(axis=1, keepdims=True)
    jacobian = np.tile(np.eye(size, fit.shared.shape[1]), (len(shifts), 1, 1))
    jacobian[:, 0, size:] = np.hstack([probabilities[:, 1:], (probabilities * (shifts - offset))[:, 1:]])
    coefficients = fit.shared[:, :size] + offset * np.eye(size)[0]
    posterior = normalise(_joint(problem, fit)[0])[1]
    covariance = jacobian @ fit.covariance @ jacobian.mT
    return Mixture(fit, fit.shared[:, :1] + shifts, probabilities, posterior, coefficients, covariance)
