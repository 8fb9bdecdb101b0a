"""Newton's method for many analyses at once, at a cost that is linear in the number of studies."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from workflow_lib.core.numerics.groups import Bools, Floats, Ints
from workflow_lib.models.glmm.problem import Derivatives, Point

Objective = Callable[[Point], Derivatives]

LARGEST_SD = 15.0  # on a log scale; beyond it a variance is taken to be infinite
LARGEST_HELD_SD = LARGEST_SD - 0.1  # a profile stops short of it, since no step is taken from there
# Floors on curvature, which keep a step or a variance finite where the likelihood is flat. Variance parameters have
# true ridges, so theirs are higher.
FLAT = 1e-12
FLAT_BESIDE_LOADINGS = 1e-9
FLAT_LOADING = 1e-6
FLAT_RIDGE = 1e-7
SADDLE = -1e-3  # a curvature below this is no rounding error
STEP_OFF_SADDLE = 0.05

CONVERGED = 1e-5  # a decrement this small leaves the estimates within 0.003 standard errors of the maximum
QUADRATURE_ERROR = 1e-3  # how far a log-likelihood from few nodes may be off
LEAST_DAMPING = 2e-3  # five failed steps in a row; a shorter one would not do better
MOST_STEPS = 100  # an estimate on its way to infinity gains about one unit a step
MOST_STEPS_WITH_LOADINGS = 60  # each costs an integral, and these start from a converged fit
SHORT_STEP = 0.1  # a standard deviation may always move this far, on a log scale
SHARE_TOWARDS_ZERO = 0.4  # a longer step down could leap over a maximum near zero
LONGEST_STEP = 2.0  # on a log scale, beyond the largest standard deviation: a quadratic model holds no further
# A small loading is on its way to zero if the decrement is below the first, and a step leaves this share of it at most.
VANISHING_DECREMENT, VANISHING_SHARE = 0.1, 0.1


@dataclass(frozen=True)
class Fit(Point):
    """A point with what is known there. The local parameters are eliminated from `information` and `study_*`.

    `decrement` is twice the gain that the next step promises. A study's local parameters have the covariance
    `local_variance` given the shared ones, and move by -`coupling` when those move.
    """

    value: Floats
    information: Floats
    decrement: Floats
    concave: Bools
    shared_step: Floats
    local_step: Floats
    local_variance: Floats
    coupling: Floats
    study_gradient: Floats
    study_information: Floats

    PER_STUDY: ClassVar[tuple[str, ...]] = (
        *Point.PER_STUDY,
        *("local_step", "local_variance", "coupling", "study_gradient", "study_information"),
    )

    @property
    def converged(self) -> Bools:
        return self.decrement < CONVERGED

    @property
    def covariance(self) -> Floats:
        """From the full Hessian. Along a ridge of variance parameters the coefficients do not move."""
        return inverse(self.information, FLAT_RIDGE)


def inverse(matrices: Floats, floor: float = FLAT) -> Floats:
    """The inverses of symmetric matrices whose eigenvalues are first made positive."""
    if matrices.shape[1] <= 1:
        return 1 / np.maximum(np.abs(matrices), floor)
    values, vectors = _eigen(matrices)
    return (vectors / np.maximum(np.abs(values), floor)[:, None]) @ vectors.mT


def variance_of(combination: Floats, covariance: Floats) -> Floats:
    """x'Vx for each row x. Unlike `einsum`, this rounds alike in batches of any size."""
    return (combination[:, None] @ covariance @ combination[..., None])[:, 0, 0]


@dataclass(frozen=True)
class Rules:
    """How each start may move.

    The last `loadings` shared parameters are loadings. `free`, (starts, P, P), projects on the directions that may
    move. Below its `small_sd` a loading is too small for the likelihood to have further turns. With `may_vanish`, a
    start is given up, with the value -∞, once its last loading is plainly settling at zero.
    """

    loadings: int = 0
    free: Floats | None = None
    small_sd: Floats | None = None
    may_vanish: bool = False

    def take(self, chosen: Ints) -> "Rules":
        free, small_sd = (None if values is None else values[chosen] for values in (self.free, self.small_sd))
        return replace(self, free=free, small_sd=small_sd)


def maximise(objective: Objective, start: Point, rules: Rules | None = None, tolerance: float = 1e-9) -> Fit:
    """Climb from each start until its own decrement is below `tolerance`, or it can get no further."""
    rules, count = rules or Rules(), len(start.analyses)
    with np.errstate(all="ignore"):
        best, damping = _examine(objective, start, rules).take(np.arange(count)), np.ones(count)
        for _ in range(MOST_STEPS_WITH_LOADINGS if rules.loadings else MOST_STEPS):
            if rules.may_vanish:
                best.value[_vanishing(best, rules)] = -np.inf
            unfinished = (best.decrement > tolerance) & (damping > LEAST_DAMPING) & (best.value > -np.inf)
            if not len(active := np.flatnonzero(unfinished & (largest_sd(best, rules.loadings) < LARGEST_SD))):
                break
            trial = _advance(best, damping * _reach(best, rules)).take(active)
            new, value = _examine(objective, trial, rules.take(active)), best.value[active]
            # Near the top, the quadrature's error in the value can exceed the gain: the gradient is the better guide.
            closer = new.concave & (new.decrement < best.decrement[active] / 4) & (new.value > value - QUADRATURE_ERROR)
            better = ((new.value > value) | closer) & np.isfinite(new.decrement)
            best.put(active[better], new if better.all() else new.take(np.flatnonzero(better)))
            damping[active] = np.where(better, np.minimum(1, 2 * damping[active]), damping[active] / 4)
        finish = (best.decrement <= tolerance) & (_reach(best, rules) == 1)
        last = _advance(best, 1.0 * finish)
    return replace(
        best, shared=last.shared, local=last.local, value=best.value + np.where(finish, best.decrement / 2, 0)
    )


def largest_sd(point: Point, loadings: int) -> Floats:
    return np.abs(point.shared[:, point.shared.shape[1] - loadings :]).max(axis=1, initial=0)


def _vanishing(fit: Fit, rules: Rules) -> Bools:
    """The last loading is small, little is left to gain, and the next step takes nine tenths of it away."""
    size, after = np.abs(fit.shared[:, -1]), np.abs(fit.shared[:, -1] + fit.shared_step[:, -1])
    near_top = fit.concave & (fit.decrement < VANISHING_DECREMENT)
    return near_top & (size < rules.small_sd) & (after <= VANISHING_SHARE * size)


def _advance(fit: Fit, length: Floats) -> Point:
    shared = fit.shared + length[:, None] * fit.shared_step
    local = fit.local + length[fit.groups.index, None] * fit.local_step
    return replace(fit.point(), shared=shared, local=local)


def _reach(fit: Fit, rules: Rules) -> Floats:
    """The share of the step to take."""
    longest = np.abs(fit.shared_step).max(axis=1, initial=0)
    if fit.local.shape[1]:
        longest = np.maximum(longest, fit.groups.max(np.abs(fit.local_step)).max(axis=1))
    return 1 / np.maximum(1, longest / (LONGEST_STEP + largest_sd(fit, rules.loadings)))


def _examine(objective: Objective, point: Point, rules: Rules) -> Fit:
    """The derivatives at a point, and the Newton step by the Schur complement of the local parameters."""
    value, gradient, information, modes = objective(point)
    groups, local = point.groups, _eliminate(gradient, information, point.local.shape[1], FLAT)
    total = groups.sum(local.information)
    step, gain, concave = _direction(point.shared, groups.sum(local.gradient), total, rules)
    return Fit(
        *(groups, point.analyses, point.shared, point.studies, point.local, modes),
        value=groups.sum(value),
        information=total,
        decrement=np.where(np.isfinite(total).all(axis=(1, 2)), gain + groups.sum(local.gain), np.nan),
        concave=concave,
        shared_step=step,
        local_step=local.step(step[groups.index]),
        local_variance=local.variance,
        coupling=local.coupling,
        study_gradient=local.gradient,
        study_information=local.information,
    )


class _Eliminated(NamedTuple):
    """Leading parameters solved for in terms of the rest, whose `gradient` and `information` remain."""

    variance: Floats
    coupling: Floats
    alone: Floats
    gain: Floats
    gradient: Floats
    information: Floats

    def step(self, of_rest: Floats) -> Floats:
        return self.alone - np.einsum("nlp,np->nl", self.coupling, of_rest)


def _eliminate(gradient: Floats, information: Floats, n: int, floor: float) -> _Eliminated:
    variance = inverse(information[:, :n, :n], floor)
    if not n:
        return _Eliminated(
            variance, information[:, :0], gradient[:, :0], np.zeros(len(gradient)), gradient, information
        )
    times = np.multiply if n == 1 else np.matmul
    coupling, alone = times(variance, information[:, :n, n:]), np.einsum("nlm,nm->nl", variance, gradient[:, :n])
    rest = gradient[:, n:] - np.einsum("nlp,nl->np", coupling, gradient[:, :n])
    reduced = information[:, n:, n:] - times(coupling.mT, information[:, :n, n:])
    return _Eliminated(variance, coupling, alone, np.einsum("nl,nl->n", alone, gradient[:, :n]), rest, reduced)


def _direction(shared: Floats, gradient: Floats, information: Floats, rules: Rules) -> tuple[Floats, Floats, Bools]:
    """A step in the loadings that is too short to leap over a maximum, and the best coefficients to go with it."""
    free, n = rules.free, shared.shape[1] - rules.loadings
    if free is not None:
        gradient = np.einsum("npq,nq->np", free, gradient)
        information = free @ information @ free + np.eye(free.shape[1]) - free
    if rules.loadings:
        fixed = _eliminate(gradient, information, n, FLAT_BESIDE_LOADINGS)
        moves, gain, concave = _uphill(fixed.gradient, fixed.information, FLAT_LOADING)
        longest = np.where(moves * shared[:, n:] < 0, SHARE_TOWARDS_ZERO, 1) * np.abs(shared[:, n:])
        longest += SHORT_STEP if rules.small_sd is None else rules.small_sd[:, None]
        if not rules.may_vanish:  # a loading that is a covariance must be free to pass through zero
            longest += SHORT_STEP * np.abs(shared[:, n:]).max(axis=1, keepdims=True)
        moves /= np.maximum(1, (np.abs(moves) / longest).max(axis=1, keepdims=True))
        step, gain = np.hstack([fixed.step(moves), moves]), gain + fixed.gain
    else:
        step, gain, concave = _uphill(gradient, information, FLAT)
    return step if free is None else np.einsum("npq,nq->np", free, step), gain, concave


def _uphill(gradient: Floats, information: Floats, floor: float) -> tuple[Floats, Floats, Bools]:
    """Uphill along every eigenvector; at a saddle, where the slope is nil, by a set distance."""
    values, vectors = _eigen(information)
    slopes = np.einsum("npe,np->ne", vectors, gradient)
    moves, convex = slopes / np.maximum(np.abs(values), floor), values < SADDLE
    moves = np.where(convex, np.copysign(np.maximum(np.abs(moves), STEP_OFF_SADDLE), slopes), moves)
    gain = (moves * slopes - convex * values * moves**2).sum(axis=1)
    return np.einsum("npe,ne->np", vectors, moves), gain, np.count_nonzero(convex, axis=1) == 0


def _eigen(matrices: Floats) -> tuple[Floats, Floats]:
    if matrices.shape[1] <= 1:
        return np.diagonal(matrices, axis1=1, axis2=2), np.ones_like(matrices)
    finite = np.where(np.isfinite(matrices), matrices, 0)
    values, vectors = _rotation(finite) if matrices.shape[1] == 2 else np.linalg.eigh(finite)
    return values, vectors


def _rotation(matrices: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues and vectors of 2×2 matrices by one Jacobi rotation, which costs far less than LAPACK."""
    a, b, c = matrices[:, 0, 0], matrices[:, 1, 0], matrices[:, 1, 1]
    divisor = a - c + np.copysign(np.hypot(a - c, 2 * b), a - c)
    tangent = 2 * b / np.where(divisor == 0, 1, divisor)
    cosine = 1 / np.sqrt(1 + tangent**2)
    vectors = np.column_stack([cosine, -tangent * cosine, tangent * cosine, cosine]).reshape(-1, 2, 2)
    return np.column_stack([a + tangent * b, c - tangent * b]), vectors
