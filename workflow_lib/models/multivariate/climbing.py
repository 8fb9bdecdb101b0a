"""Newton's method on a deviance, from many starts at once. Each climb stops by itself."""

from collections.abc import Callable

import numpy as np

from workflow_lib.core.numerics.groups import Bools, Floats, Ints

# Newton's method needs a few steps; this many means that a climb will not settle.
MOST_STEPS = 300
# A climb ends with the step that gains less deviance than this, which leaves an error of about its square.
# Along a ridge the steps stay long, and it ends where they gain less than `FLAT`.
SETTLED, FLAT = 1e-7, 1e-10
# A step shorter than this, in standard units, is close enough to a peak for Newton's quadratic to hold.
SHORT_STEP = 1e-3
# Climbs whose deviances differ by less than this have reached the same peak.
SAME_PEAK = 1e-4
# A climb's first step is at most this long in standard units, plus this share of its start's largest coordinate.
FIRST_REACH, FIRST_REACH_SHARE = 0.3, 0.5
# A start whose heterogeneity lies along a line gets this SD in every direction, so that a climb can leave the line.
OFF_THE_LINE = 0.02

# Given points and the numbers of their starts: the points, perhaps in another form; the directions in which each may
# move, (points, directions, coordinates); and the deviance, with its gradient and Hessian along those directions.
Survey = Callable[[Floats, Ints], tuple[Floats, ...]]


def climb(survey: Survey, starts: Floats) -> tuple[Floats, Floats, Bools]:
    """Where each start ends, the deviance there, and whether it settled. A step that loses is retried shorter."""
    open_ = np.arange(len(starts))
    state = survey(starts, open_)
    ends, lowest, settled = starts.copy(), np.empty(len(starts)), np.zeros(len(starts), dtype=bool)
    reach = FIRST_REACH + FIRST_REACH_SHARE * np.abs(starts).max(axis=1)
    for _ in range(MOST_STEPS):
        points, directions, deviance, gradient, hessian = state
        step, gain = _newton_step(np.nan_to_num(gradient), np.nan_to_num(hessian), reach)
        tried, length = points + (step[:, :, None] * directions).sum(axis=1), np.abs(step).max(axis=1, initial=0)
        done = (gain < FLAT) | ((gain < SETTLED) & (length < SHORT_STEP))
        if done.any():
            ends[open_[done]] = np.where((length < SHORT_STEP)[:, None], tried, points)[done]
            lowest[open_[done]], settled[open_[done]] = deviance[done], np.isfinite(deviance[done])
            state = tuple(values[~done] for values in state)
            open_, reach, tried, length = open_[~done], reach[~done], tried[~done], length[~done]
        if not len(open_):
            break
        old, state = state, survey(tried, open_)
        worse = ~(state[2] < old[2])
        reach = np.where(worse, length / 4, np.maximum(reach, 2 * length))
        if worse.any():
            for fresh, kept in zip(state, old, strict=True):
                fresh[worse] = kept[worse]
    ends[open_], lowest[open_] = state[0], state[2]
    return ends, lowest, settled


def _newton_step(gradient: Floats, hessian: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """A step of at most `reach` along each axis of the Hessian, and the gain it promises. It leaves any saddle."""
    curvature, axes = np.linalg.eigh(hessian)
    slope = (gradient[:, None] @ axes)[:, 0]
    size = np.where(curvature > 0, np.abs(slope) / np.maximum(curvature, 1e-200), 0.8 * reach[:, None])
    size = np.where((curvature == 0) & (slope == 0), 0, size)
    along = np.copysign(np.minimum(size, reach[:, None]), -slope)
    return (axes @ along[:, :, None])[:, :, 0], -(along * (slope + curvature * along / 2)).sum(axis=1)


def principal_directions(roots: Floats) -> tuple[Floats, Floats]:
    """Each S of a covariance SS' as its principal axes times their SDs, and the directions in which it may move.

    These are the entries of a Cholesky factor in the point's own axes, the longest first. The valleys in which the
    covariance is singular are straight in them.
    """
    q = roots.shape[-1]
    axes, sds, _ = np.linalg.svd(roots)
    triangle = np.eye(q * q).reshape(-1, q, q)[np.tri(q, dtype=bool).ravel()]
    return axes * sds[:, None], axes[:, None] @ triangle
