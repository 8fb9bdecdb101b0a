"""Sums over the nodes of each study's grid, in two orders that differ only in speed and rounding.

Both take, as `stacks`, the coefficients as a linear form in (1, t) and the random effects' log density as a quadratic
one. Both give the log of the integral, and the posterior means of s ⊗ (1, t) and of (H − ss') ⊗ (1, t)(1, t)', where s
and H are the columns' score and information.
"""

import numpy as np

from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.models.glmm.cells import CellLikelihood
from workflow_lib.models.glmm.hermite import Grid, normalise
from workflow_lib.models.glmm.stacks import studies_first, studies_last, times, transposed

FEW_POINTS = 200  # with more points than this, a matrix product for each study repays its start


def means_by_study(
    cells: CellLikelihood, studies: Ints, on_grid: Floats, density: Floats, grid: Grid, inner: int
) -> tuple[Floats, Floats, Floats]:
    """By matrix products for each study, which suits many cells or many nodes."""
    (width, size, count), points = on_grid.shape, len(grid.log_weights)
    on_grid, density = studies_first(on_grid), studies_first(density).reshape(count, 1, -1)
    value, first, second = np.empty(count), np.empty((count, width, size)), np.empty((count, width**2, size**2))
    for at in cells.batches(studies, points):
        logs, score, information = cells.terms(studies[at], on_grid[at] @ grid.points, inner)
        logs += (density[at] @ grid.products)[:, 0]
        logs += grid.log_weights
        value[at], share = normalise(logs)
        weighted = score * share[:, None]
        information *= share[:, None, None]
        information -= weighted[:, :, None] * score[:, None]
        first[at], second[at] = weighted @ grid.points.T, information.reshape(len(at), -1, points) @ grid.products.T
    return value, studies_last(first), studies_last(second).reshape(width, width, size, size, count)


def means_by_arm(
    cells: CellLikelihood, studies: Ints, on_grid: Floats, density: Floats, grid: Grid
) -> tuple[Floats, Floats, Floats]:
    """For all studies at once, in the arms' linear predictors. Only the means are moved to the columns."""
    own, x = cells.arms(studies)
    predictors, (arms, count), size = times(x, on_grid), own.shape, len(density)
    density = density.reshape(-1, count)
    value, first = np.empty(count), np.empty((arms, size, count))
    second = np.empty((len(grid.distinct_products), arms, arms, count))
    for at in cells.batches(studies, len(grid.log_weights)):
        at = at.repeat(2) if len(at) == 1 else at  # NumPy would add a lone study's nodes in another order
        eta = _combined(grid.points.T, predictors.take(at, axis=-1))
        of_arms, slope, curvature = (np.ascontiguousarray(part.mT) for part in cells.family(own[:, at], eta.mT))
        logs = _combined(grid.products.T, density.take(at, axis=-1))
        logs += grid.log_weights[:, None]
        for of_arm in of_arms:
            logs += of_arm
        value[at], share = normalise(logs.T)
        first[..., at], second[..., at] = _means(slope, curvature, share.T, grid)
    of_columns = times(times(transposed(x), second), x)[grid.product_places]
    return value, times(transposed(x), first), of_columns.transpose(2, 3, 0, 1, 4)


def _means(slope: Floats, curvature: Floats, share: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """Given t the arms are independent, so their information is diagonal. Equal entries are summed once."""
    arms, weighted = len(slope), slope * share
    second = np.empty((len(grid.distinct_products), arms, arms, share.shape[1]))
    for i in range(arms):
        second[:, i, i] = _combined(grid.distinct_products, curvature[i] * share - weighted[i] * slope[i])
        for j in range(i):
            second[:, i, j] = second[:, j, i] = -_combined(grid.distinct_products, weighted[i] * slope[j])
    return _combined(grid.points, weighted), second


def _combined(matrix: Floats, values: Floats) -> Floats:
    """One matrix times each study's column. Unlike `@`, this adds in the same order for two studies as for many."""
    return np.einsum("ij,...js->...is", matrix, values)
