"""The marginal likelihood of each study and its derivatives, by adaptive Gauss-Hermite quadrature.

A study's coefficients are b(1, u), for its random effects u. Its nodes are (1, u) = A(1, t), for the points t of a
grid that all studies share. `b` and A, the `placing`, are `stacks`.
"""

import numpy as np

from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.models.glmm.cells import CellLikelihood
from workflow_lib.models.glmm.families import LONGEST_MOVE
from workflow_lib.models.glmm.hermite import Grid, product_grid
from workflow_lib.models.glmm.node_sums import FEW_POINTS, means_by_arm, means_by_study
from workflow_lib.models.glmm.problem import Derivatives, Point, Problem
from workflow_lib.models.glmm.stacks import inverse_root, squared_length, studies_first, studies_last, times, transposed

PERSONAL_NODES = 3  # for a person's intercept, as a multiple of the nodes for a study's effects
MOST_PERSONAL_NODES = 300  # the weights of further nodes underflow
NEAR_MODE = 0.01  # the nodes need only be centred roughly
MOST_MODE_STEPS = 80  # enough to cross the whole range of a linear predictor


def marginal(problem: Problem, nodes: int, point: Point) -> Derivatives:
    """Given u the model is linear in every parameter, so Louis's (1982) identities give both derivatives."""
    pairs = [*((column, 0) for column in (*problem.local, *problem.fixed)), *problem.loadings]
    column, dimension = np.array(pairs).T
    cells, count, depth = problem.cells, len(point.studies), problem.dimensions
    inner = min(PERSONAL_NODES * nodes, MOST_PERSONAL_NODES)
    b = np.zeros((max(cells.columns.shape[1], column.max() + 1), 1 + depth, count))
    b[column, dimension] = np.vstack([point.local.T, point.shared.T.take(point.groups.index, axis=1)])
    size = len(pairs)
    found = Derivatives(np.empty(count), np.empty((count, size)), np.empty((count, size, size)), point.modes.copy())
    for at in cells.batches(point.studies, 2):
        studies, own = point.studies[at], b.take(at, axis=-1)
        if depth:
            placing = _placing(cells, studies, own, point.modes[at], inner)
            found.modes[at] = placing[1:, 0].T
            value, first, second = _integrate(cells, studies, own, placing, product_grid(nodes, depth), inner)
            gradient = first[column, dimension]
            information = second[column[:, None], column, dimension[:, None], dimension] + gradient[:, None] * gradient
        else:
            value, score, of_columns = cells.at_one_point(studies, own, inner)
            gradient, information = score[column, 0], of_columns[column[:, None], column]
        found.value[at], found.gradient[at], found.information[at] = value, gradient.T, studies_first(information)
    return found


def _placing(cells: CellLikelihood, studies: Ints, b: Floats, modes: Floats, inner: int) -> Floats:
    """A holds the mode of u, found from the last `modes`, and a triangular root of the inverse curvature there."""
    count, depth = modes.shape
    placing, moving = np.zeros((1 + depth, 1 + depth, count)), np.arange(count)
    placing[0, 0] = 1
    centre, factor, u = b[:, :1], b[:, 1:], studies_last(modes[..., None])
    for _ in range(MOST_MODE_STEPS):
        _, score, information = cells.at_one_point(studies, centre + times(factor, u), inner)
        root = inverse_root(np.eye(depth)[..., None] + times(times(transposed(factor), information), factor))
        scaled = times(transposed(root), times(transposed(factor), score) - u)
        step = times(root, scaled)
        move = np.sqrt(squared_length(times(factor, step)))
        u = u + step * (LONGEST_MOVE / np.maximum(move, LONGEST_MOVE))
        placing[1:, :1, moving], placing[1:, 1:, moving] = u, root
        far = np.flatnonzero((move > NEAR_MODE) | (squared_length(scaled) > NEAR_MODE))
        if not len(far):
            break
        moving, studies = moving[far], studies[far]
        centre, factor, u = (own.take(far, axis=-1) for own in (centre, factor, u))
    return placing


def _integrate(
    cells: CellLikelihood, studies: Ints, b: Floats, placing: Floats, grid: Grid, inner: int
) -> tuple[Floats, Floats, Floats]:
    """The log of each integral, and the posterior means of s ⊗ (1, u) and of (H − ss') ⊗ (1, u)(1, u)'.

    s and H are the columns' score and information. The means are taken in t, and only then moved to each study's u.
    """
    on_grid, density = times(b, placing), _log_density(placing)
    if cells.in_arms(studies, len(b)) and len(grid.log_weights) <= FEW_POINTS:
        value, first, second = means_by_arm(cells, studies, on_grid, density, grid)
    else:
        value, first, second = means_by_study(cells, studies, on_grid, density, grid, inner)
    return value, times(first, transposed(placing)), times(times(placing, second), transposed(placing))


def _log_density(placing: Floats) -> Floats:
    """-u'u/2, and the log of the volume that A gives the grid, as a quadratic form in (1, t)."""
    form = -times(transposed(placing[1:]), placing[1:]) / 2
    form[0, 0] += sum(np.log(placing[j, j]) for j in range(1, len(placing)))
    return form
