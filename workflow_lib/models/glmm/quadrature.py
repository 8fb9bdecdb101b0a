"""The marginal likelihood of each study and its derivatives, by adaptive Gauss-Hermite quadrature."""

import numpy as np

from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.models.glmm.cells import CellLikelihood
from workflow_lib.models.glmm.families import LONGEST_MOVE
from workflow_lib.models.glmm.hermite import Grid, normalise, product_grid
from workflow_lib.models.glmm.problem import Derivatives, Point, Problem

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
    b = np.zeros((count, max(cells.columns.shape[1], column.max() + 1), 1 + depth))
    b[:, column, dimension] = np.hstack([point.local, point.shared[point.groups.index]])
    size = len(pairs)
    found = Derivatives(np.empty(count), np.empty((count, size)), np.empty((count, size, size)), point.modes.copy())
    scales = np.empty((count, depth, depth))
    for at in cells.batches(point.studies, 2):
        if depth:
            found.modes[at], scales[at] = _modes(cells, point.studies[at], b[at], point.modes[at], inner)
        else:
            value, score, information = cells.terms(point.studies[at], b[at], inner)
            found.value[at], found.gradient[at] = value[:, 0], score[:, column, 0]
            found.information[at] = information[:, column[:, None], column, 0]
    for at in cells.batches(point.studies, nodes**depth) if depth else ():
        grid, placing = product_grid(nodes, depth), _placing(found.modes[at], scales[at])
        value, score, information = cells.terms(point.studies[at], b[at] @ placing @ grid.points, inner)
        value += _log_weights(grid, placing)
        found.value[at], share = normalise(value)
        first, second = _moments(grid, placing, share, score, information)
        gradient = first[:, column, dimension]
        expected = second[:, column[:, None], column, dimension[:, None], dimension]
        found.gradient[at], found.information[at] = gradient, expected + gradient[:, :, None] * gradient[:, None]
    return found


def _placing(modes: Floats, scales: Floats) -> Floats:
    """For each study, the matrix A that moves the grid's points (1, t) to its own nodes (1, u)."""
    count, depth = modes.shape
    placing = np.zeros((count, 1 + depth, 1 + depth))
    placing[:, 0, 0], placing[:, 1:, 0], placing[:, 1:, 1:] = 1, modes, scales
    return placing


def _log_weights(grid: Grid, placing: Floats) -> Floats:
    """Of each study's nodes, with the normal density: -u'u/2 is a quadratic form in the grid's points."""
    form = -(placing[:, 1:].mT @ placing[:, 1:]) / 2
    form[:, 0, 0] += np.log(np.diagonal(placing, axis1=1, axis2=2)).sum(axis=1)
    return (form.reshape(len(form), 1, -1) @ grid.products)[:, 0] + grid.log_weights


def _moments(grid: Grid, placing: Floats, share: Floats, score: Floats, information: Floats) -> tuple[Floats, Floats]:
    """The posterior means of s ⊗ u and of (H − ss') ⊗ uu', for the columns' score s and information H.

    They are summed on the grid, which all studies share, and only then moved to each study's u.
    """
    count, width, _ = score.shape
    weighted = score * share[:, None]
    information *= share[:, None, None]
    information -= weighted[:, :, None] * score[:, None]
    on_grid = information.reshape(count, width * width, -1) @ grid.products.T
    half = (on_grid.reshape(count, -1, placing.shape[1]) @ placing.mT).reshape(count, -1, *placing.shape[1:])
    second = half.mT.reshape(count, -1, placing.shape[1]) @ placing.mT
    return weighted @ grid.points.T @ placing.mT, second.reshape(count, width, width, *placing.shape[1:])


def _modes(cells: CellLikelihood, studies: Ints, b: Floats, modes: Floats, inner: int) -> tuple[Floats, Floats]:
    """The mode of each study's u, and a triangular square root of the inverse curvature there."""
    depth = modes.shape[1]
    scales, moving = np.empty((len(modes), depth, depth)), np.arange(len(modes))
    centre, factor, u = b[..., :1], b[..., 1:].copy(), modes[..., None].copy()
    for _ in range(MOST_MODE_STEPS):
        _, score, information = cells.terms(studies, centre + factor @ u, inner)
        root = _inverse_root(np.eye(depth) + factor.mT @ information[..., 0] @ factor)
        scaled = root.mT @ (factor.mT @ score - u)
        step = root @ scaled
        move = np.sqrt(np.einsum("scq->s", (factor @ step) ** 2))
        u += step * (LONGEST_MOVE / np.maximum(move, LONGEST_MOVE))[:, None, None]
        modes[moving], scales[moving] = u[..., 0], root
        far = np.flatnonzero((move > NEAR_MODE) | (np.einsum("sdq->s", scaled**2) > NEAR_MODE))
        if not len(far):
            break
        moving, studies, centre, factor, u = moving[far], studies[far], centre[far], factor[far], u[far]
    return modes, scales


def _inverse_root(precision: Floats) -> Floats:
    """An upper triangular R with RR' the inverse of a matrix that is at least the identity.

    Written out, because LAPACK's cost for each tiny matrix is greater, and one bad matrix would stop the batch.
    """
    root = np.zeros_like(precision)
    for j in range(precision.shape[1]):
        rest = precision[:, j, j]
        if j:
            known = root[:, :j, :j].mT @ precision[:, :j, j, None]
            root[:, :j, j] = -(root[:, :j, :j] @ known)[..., 0]
            rest = rest - np.einsum("sdq->s", known**2)
        root[:, j, j] = 1
        root[:, :, j] /= np.sqrt(np.maximum(rest, 1))[:, None]
    return root
