"""The peaks of the random-coefficient likelihood, by Newton's method from several starts at once.

There is often more than one: a peak at which the coefficients are perfectly correlated between studies can stand
beside one at which they are not, and either may be the higher.
"""

from functools import cache
from itertools import product

import numpy as np

from workflow_lib.core.numerics.groups import Bools, Floats, Ints
from workflow_lib.models.multivariate import climbing
from workflow_lib.models.multivariate.climbing import OFF_THE_LINE, SAME_PEAK, principal_directions
from workflow_lib.models.trend.likelihood import Likelihood

# Between-study SDs to try, in units of a typical study's standard error, in which `NEGLIGIBLE` counts as zero.
SCALES = np.array([0.25, 0.7, 2.0, 7.0, 50.0])
NEGLIGIBLE = 1e-4
# With fewer studies a coefficient than this the likelihood is rough, and every start is climbed.
FEW_STUDIES = 8
# A further start is climbed if its deviance is within this of the best peak's.
PROMISING = 8.0
# An SD of zero is a stationary point, so one that is to be tried starts here, in the middle of `SCALES`.
REVIVED = 2.0


def find_peaks(likelihood: Likelihood) -> tuple[Floats, Floats]:
    """The S and the deviance of each distinct peak, the highest first; none if the best climb did not settle."""
    climbs = climb(likelihood, _starts(likelihood))
    sds, axes, deviance = _distinct(*climbs)
    if len(deviance) and len(more := _other_ranks(likelihood, sds, axes[0], deviance[0])):
        both = [np.concatenate(pair) for pair in zip(climbs, climb(likelihood, more), strict=True)]
        sds, axes, deviance = _distinct(both[0], both[1], both[2].astype(bool))
    return axes * sds[:, None], deviance


def _distinct(roots: Floats, deviance: Floats, settled: Bools) -> tuple[Floats, Floats, Floats]:
    """The SDs, axes and deviance of each peak."""
    order = np.flatnonzero(settled & settled[np.argmin(deviance + SAME_PEAK * ~settled)])
    order = order[np.argsort(deviance[order], kind="stable")]
    order = order[np.diff(deviance[order], prepend=-np.inf) > SAME_PEAK]
    axes, sds, _ = np.linalg.svd(roots[order])
    return np.where(sds > NEGLIGIBLE, sds, 0), axes, deviance[order]


def _other_ranks(likelihood: Likelihood, sds: Floats, axes: Floats, deviance: float) -> Floats:
    """Promising starts beside the best peak, with one SD removed or one added, unless such a peak is known."""
    best, ranks = sds[0], np.count_nonzero(sds, axis=1)
    changed = []
    if ranks[0] > 0 and ranks[0] - 1 not in ranks:
        changed.append(np.where(best > best[best > 0].min(), best, 0))
    if ranks[0] < len(best) and ranks[0] + 1 not in ranks:
        changed.append(np.where(best > 0, best, REVIVED))
    starts = axes * np.reshape(changed, (-1, 1, len(best)))
    return starts[likelihood.at(starts).deviance < deviance + PROMISING] if changed else starts


@cache
def _shapes(q: int, fine: bool) -> tuple[Floats, Ints]:
    """Even heterogeneity, then heterogeneity along one line; and for each shape its nearest, itself included."""
    if q == 2:
        angles = np.linspace(0, np.pi, 16 if fine else 8, endpoint=False)
        lines = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        entries = (0, 1, -1, 2, -2) if fine and q == 3 else (0, 1, -1)
        signed = [line for line in product(entries, repeat=q) if line > (0,) * q and 1 in np.abs(line)]
        lines = np.array([line for line in signed if np.count_nonzero(line) <= 3], dtype=float)
        lines /= np.linalg.norm(lines, axis=1, keepdims=True)
    nearest = 1 + np.argsort(-np.abs(lines @ lines.T).round(9), axis=1, kind="stable")[:, :3]
    shapes = np.concatenate([np.eye(q)[None], lines[:, :, None] * lines[:, None] + OFF_THE_LINE * np.eye(q)])
    return shapes, np.vstack([np.zeros(3, dtype=np.intp), nearest])


def _starts(likelihood: Likelihood) -> Floats:
    """Each shape at its best scale; with many studies, only the shapes that beat their neighbours."""
    k, q, _ = likelihood.columns.shape
    few = k < FEW_STUDIES * q
    shapes, nearest = _shapes(q, few)
    candidates = shapes[:, None] * SCALES[:, None, None]
    deviance = likelihood.at(candidates.reshape(-1, q, q)).deviance.reshape(len(shapes), -1)
    best, ranked = deviance.min(axis=1), deviance.argsort(axis=1, kind="stable")
    if few:
        return np.take_along_axis(candidates, ranked[:, :2, None, None], axis=1).reshape(-1, q, q)
    chosen = np.flatnonzero(best <= best[nearest].min(axis=1))
    return candidates[chosen, ranked[chosen, 0]]


def climb(likelihood: Likelihood, starts: Floats) -> tuple[Floats, Floats, Bools]:
    """Where each start ends, the deviance there, and whether it settled."""
    q = starts.shape[-1]

    def survey(points: Floats, _: Ints) -> tuple[Floats, ...]:
        roots, directions = principal_directions(points.reshape(-1, q, q))
        profile, flat = likelihood.at(roots), directions.reshape(len(roots), -1, q * q)
        return roots.reshape(-1, q * q), flat, profile.deviance, *profile.derivatives(directions)

    ends, deviance, settled = climbing.climb(survey, starts.reshape(-1, q * q))
    return ends.reshape(starts.shape), deviance, settled
