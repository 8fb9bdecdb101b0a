"""A study's likelihood given its own coefficients, before any study-level effect is integrated out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workflow_lib.core.numerics.groups import Floats, Groups, Ints
from workflow_lib.models.glmm.families import Family
from workflow_lib.models.glmm.personal import People
from workflow_lib.models.glmm.stacks import studies_first, studies_last, times, transposed

AT_ONCE = 1 << 15  # values in a working array, which then stays in the processor's cache
ARMS = 2  # with more cells in a study than this, a matrix product is the quicker way to sum over them


class Terms(NamedTuple):
    """The log-likelihood (studies, points), its gradient (studies, C, points) and minus its Hessian."""

    value: Floats
    score: Floats
    information: Floats


@dataclass(frozen=True)
class CellLikelihood:
    """Counts in studies. A cell is an arm, a whole table or a person; its linear predictor is `columns` @ γ."""

    family: Family
    columns: Floats
    studies: Groups

    def batches(self, studies: Ints, points: int) -> Iterator[Ints]:
        """Places in `studies`, in batches of studies that have equally many cells."""
        sizes = self.studies.sizes[studies]
        for size in np.flatnonzero(np.bincount(sizes)).tolist():
            alike, at_once = np.flatnonzero(sizes == size), max(1, AT_ONCE // (size * points))
            yield from (alike[start : start + at_once] for start in range(0, len(alike), at_once))

    def terms(self, studies: Ints, gamma: Floats, nodes: int = 0) -> Terms:
        """The likelihood of one batch at several values of γ, (studies, C, points).

        A last coefficient without a column is σ of equation 2.24: each cell then has a normal intercept of its own,
        which is integrated out with `nodes` nodes.
        """
        size, personal = self.studies.sizes[studies[0]], gamma.shape[1] > self.columns.shape[1]
        at_once = max(16, (AT_ONCE // 2 if personal else 2 * AT_ONCE) // gamma.shape[2])
        total = None
        for start in range(0, size, at_once):
            cells = self.studies.starts[studies, None] + np.arange(start, min(start + at_once, size))
            x = self.columns[cells]
            part = self._personal(cells, x, gamma, nodes) if personal else _project(x, *self.family(cells, x @ gamma))
            total = part if total is None else Terms(*map(np.add, total, part))
        assert total is not None
        return total

    def at_one_point(self, studies: Ints, gamma: Floats, nodes: int = 0) -> Terms:
        """The same at one γ for each study, with γ and the derivatives as `stacks`."""
        if not self.in_arms(studies, len(gamma)):
            value, score, information = self.terms(studies, studies_first(gamma), nodes)
            return Terms(value[:, 0], studies_last(score), studies_last(information[..., 0]))
        cells, x = self.arms(studies)
        value, slope, curvature = (own[..., 0] for own in self.family(cells, times(x, gamma)[:, 0, :, None]))
        score, information = times(transposed(x), slope[:, None]), times(transposed(x), x * curvature[:, None])
        return Terms(value.sum(axis=0), score, information)

    def in_arms(self, studies: Ints, coefficients: int) -> bool:
        """Whether the studies of a batch have one or two cells each, and those no intercepts of their own."""
        return bool(self.studies.sizes[studies[0]] <= ARMS and coefficients <= self.columns.shape[1])

    def arms(self, studies: Ints) -> tuple[Ints, Floats]:
        """The cells of a batch, (cells, studies), and their columns as `stacks`."""
        cells = self.studies.starts[studies] + np.arange(self.studies.sizes[studies[0]])[:, None]
        return cells, transposed(self._by_column.take(cells, axis=1))

    @cached_property
    def _by_column(self) -> Floats:
        return np.ascontiguousarray(self.columns.T)

    @cached_property
    def _people(self) -> People:
        return People(self.family)

    def _personal(self, cells: Ints, x: Floats, gamma: Floats, nodes: int) -> Terms:
        each = self._people.integrate(cells, x @ gamma[:, :-1], gamma[:, -1, 0], nodes)
        usual, width = _project(x, each.value, each.eta, each.eta_eta), gamma.shape[1]
        information = np.empty((len(x), width, *gamma.shape[1:]))
        information[:, :-1, :-1], information[:, -1, -1] = usual.information, each.sigma_sigma.sum(axis=1)
        information[:, -1, :-1] = information[:, :-1, -1] = x.mT @ each.eta_sigma
        return Terms(usual.value, np.concatenate([usual.score, each.sigma.sum(axis=1)[:, None]], axis=1), information)


def _project(x: Floats, value: Floats, slope: Floats, curvature: Floats) -> Terms:
    studies, cells, width = x.shape
    pairs = (x[..., :, None] * x[..., None, :]).reshape(studies, cells, -1)
    information = (pairs.mT @ curvature).reshape(studies, width, width, -1)
    return Terms(value[:, 0] + value[:, 1] if cells == ARMS else value.sum(axis=1), x.mT @ slope, information)
