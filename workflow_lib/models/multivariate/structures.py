"""The forms that random effects may take.

Each is a smooth map from free coordinates to ψ. Variances are squares and correlations are sines, so that a variance
of zero or a correlation of ±1 is an ordinary point. The maps take complex numbers too, for their derivatives.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from workflow_lib.core.numerics.groups import Floats
from workflow_lib.models.multivariate.climbing import OFF_THE_LINE, principal_directions

Map = Callable[[np.ndarray], np.ndarray]

# Added to a singular covariance, in standard units, so that it has a Cholesky factor to start from.
_LIFT = 1e-6


@dataclass(frozen=True)
class Component:
    """A variance or a correlation, with the means to hold it at a value while the rest is fitted.

    value: from ψ to the SD, or to the correlation.
    held: the map to ψ from coordinates of which the first is that value.
    starts: from a structure's points to a few guesses at the other coordinates, (points, guesses, coordinates).
    patterns: those that it multiplies.
    between: for a correlation, the numbers of the components that are its variances.
    least: its lowest value.
    """

    value: Map
    held: Map
    starts: Map
    patterns: tuple[int, ...]
    between: tuple[int, ...] = ()
    least: float = 0.0


class Structure(ABC):
    @abstractmethod
    def psi(self, points: np.ndarray) -> np.ndarray:
        """The multipliers of the patterns, from coordinates along the last axis."""

    @abstractmethod
    def shapes(self) -> Floats:
        """Points of unit size that differ in kind, from which a search starts."""

    @abstractmethod
    def components(self) -> list[Component]:
        """The variances, and then the correlations."""

    def units(self, spreads: Floats) -> Floats:
        """The standard unit of each ψ, from the spread of the estimates on the diagonal of each pattern."""
        return spreads

    def resized(self, points: Floats, sizes: Floats) -> Floats:
        """With each point's SDs multiplied by its size."""
        return points * sizes[:, None]

    def directions(self, points: Floats) -> tuple[Floats, Floats]:
        """The points, perhaps in another form, and the directions in which each may move."""
        return points.copy(), np.tile(np.eye(points.shape[1]), (len(points), 1, 1))

    def rivals(self, points: Floats) -> Floats:
        """Starts beside each peak that may lead to another, (points, rivals, coordinates)."""
        return np.empty((len(points), 0, points.shape[1]))

    def rounded(self, points: Floats, negligible: Floats) -> Floats:
        """With zero for each SD that is below the point's `negligible`."""
        return np.where(np.abs(points) < negligible[:, None], 0, points)


@dataclass(frozen=True)
class Variances(Structure):
    """A variance for each pattern: the levels of a hierarchy, or the one τ² of a network."""

    count: int

    def psi(self, points: np.ndarray) -> np.ndarray:
        return points**2

    def shapes(self) -> Floats:
        """All alike; each alone; each above the rest; and each absent."""
        one = np.eye(self.count)
        shapes = np.unique(np.vstack([np.ones(self.count), one, np.maximum(one, 0.3), 1 - one]), axis=0)
        return shapes[shapes.any(axis=1)]

    def components(self) -> list[Component]:
        return [
            Component(partial(_root_of, j), partial(self._held, j), partial(self._starts, j), (j,))
            for j in range(self.count)
        ]

    def _held(self, j: int, points: np.ndarray) -> np.ndarray:
        return points[..., np.insert(np.arange(1, self.count), j, 0)] ** 2

    def _starts(self, j: int, points: Floats) -> Floats:
        """The others as they are, and with this one's variance shared out to them."""
        others = np.delete(points, j, axis=1)[:, None]
        if self.count == 1:
            return others
        return np.concatenate([others, np.hypot(others, points[:, j, None, None])], axis=1)


@dataclass(frozen=True)
class OneCorrelation(Structure):
    """ψⱼ = τ²ρʲ, with ρ from `least` to 1. Exchangeable outcomes have two patterns, and autoregressive one a lag."""

    count: int
    least: float

    def psi(self, points: np.ndarray) -> np.ndarray:
        return self._from(points[..., :1], self._correlation(points[..., 1:]))

    def shapes(self) -> Floats:
        return np.column_stack([np.ones(7), np.arcsin(np.linspace(-1, 1, 7))])

    def resized(self, points: Floats, sizes: Floats) -> Floats:
        return np.column_stack([points[:, 0] * sizes, points[:, 1]])

    def rounded(self, points: Floats, negligible: Floats) -> Floats:
        return self.resized(points, np.where(np.abs(points[:, 0]) < negligible, 0.0, 1.0))

    def components(self) -> list[Component]:
        def angles(points: Floats) -> Floats:
            return np.stack(np.broadcast_arrays(points[:, 1:], -1.0, 1.0), axis=1)

        def held_correlation(points: np.ndarray) -> np.ndarray:
            return self._from(points[..., 1:], points[..., :1])

        def sd(points: Floats) -> Floats:
            return points[:, None, :1]

        lags = tuple(range(1, self.count))
        return [
            Component(partial(_root_of, 0), self.psi, angles, (0,)),
            Component(partial(_correlation_of, 1, 0, 0), held_correlation, sd, lags, (0,), self.least),
        ]

    def units(self, spreads: Floats) -> Floats:
        return np.repeat(spreads[:, :1], self.count, axis=1)

    def _correlation(self, angle: np.ndarray) -> np.ndarray:
        return (1 + self.least) / 2 + (1 - self.least) / 2 * np.sin(angle)

    def _from(self, sd: np.ndarray, correlation: np.ndarray) -> np.ndarray:
        return np.cumprod(np.concatenate([sd**2, np.repeat(correlation, self.count - 1, axis=-1)], axis=-1), axis=-1)


@dataclass(frozen=True)
class Unstructured(Structure):
    """Any covariance SS' between `q` outcomes. A point is S, row by row; ψ has the entries that `pairs` lists."""

    q: int

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return [*((i, i) for i in range(self.q)), *combinations(range(self.q), 2)]

    def psi(self, points: np.ndarray) -> np.ndarray:
        return self._of_roots(points.reshape(*points.shape[:-1], self.q, self.q))

    def shapes(self) -> Floats:
        """Independent outcomes; then heterogeneity along a line: in one outcome, in all, or with one reversed."""
        one = np.eye(self.q)
        lines = np.vstack([one, np.ones(self.q), 1 - 2 * one])
        if self.q == 2:  # Two outcomes can afford lines all round.
            lines = np.array([[1, 0], [2, 1], [1, 1], [1, 2], [0, 1], [-1, 2], [-1, 1], [-2, 1]])
        along = lines[:, :, None] * lines[:, None] / np.linalg.norm(lines, axis=1)[:, None, None]
        return np.concatenate([one[None], along + OFF_THE_LINE * one]).reshape(-1, self.q**2)

    def units(self, spreads: Floats) -> Floats:
        return np.sqrt(spreads[:, self.pairs].prod(axis=2))

    def directions(self, points: Floats) -> tuple[Floats, Floats]:
        roots, directions = principal_directions(points.reshape(-1, self.q, self.q))
        return roots.reshape(points.shape), directions.reshape(len(points), -1, self.q**2)

    def rivals(self, points: Floats) -> Floats:
        """The peak with only its longest axes; with no short axis; and with each outcome's correlations reversed."""
        axes, sds, _ = np.linalg.svd(points.reshape(-1, self.q, self.q))
        lengths = [sds * (np.arange(self.q) < rank) for rank in range(1, self.q)]
        roots = [axes * own[:, None] for own in (*lengths, np.maximum(sds, sds[:, :1] / 2))]
        roots += [signs[:, None] * axes * sds[:, None] for signs in 1 - 2 * np.eye(self.q)]
        return np.stack(roots, axis=1).reshape(len(points), -1, self.q**2)

    def rounded(self, points: Floats, negligible: Floats) -> Floats:
        axes, sds, _ = np.linalg.svd(points.reshape(-1, self.q, self.q))
        return super().rounded((axes * sds[:, None]).reshape(points.shape), negligible)

    def components(self) -> list[Component]:
        found = []
        for pattern, (i, j) in enumerate(self.pairs):
            order = list(dict.fromkeys([i, j, *range(self.q)]))
            if i == j:
                held, starts = partial(self._held_sd, order), partial(self._starts_at_sd, order)
                found.append(Component(partial(_root_of, i), held, starts, (pattern,)))
            else:
                held, starts = partial(self._held_correlation, order), partial(self._starts_at_correlation, order)
                found.append(Component(partial(_correlation_of, pattern, i, j), held, starts, (pattern,), (i, j), -1.0))
        return found

    def _of_roots(self, roots: np.ndarray) -> np.ndarray:
        first, second = np.transpose(self.pairs)
        return np.einsum("...js,...js->...j", roots[..., first, :], roots[..., second, :])

    def _held_sd(self, order: list[int], points: np.ndarray) -> np.ndarray:
        """The coordinates are a Cholesky factor of the outcomes in `order`, whose first entry is the first one's SD."""
        roots = np.zeros((*points.shape[:-1], self.q, self.q), dtype=points.dtype)
        rows, columns = np.tril_indices(self.q)
        roots[..., np.take(order, rows), columns] = points
        return self._of_roots(roots)

    def _held_correlation(self, order: list[int], points: np.ndarray) -> np.ndarray:
        """The first two rows of that factor come from the correlation, and the square roots of the two SDs."""
        correlation, first, second = points[..., :1].real, points[..., 1:2] ** 2, points[..., 2:3] ** 2
        leading = [first, second * correlation, second * np.sqrt(np.maximum(1 - correlation**2, 0))]
        return self._held_sd(order, np.concatenate([*leading, points[..., 3:]], axis=-1))

    def _factors(self, order: list[int], points: Floats) -> Floats:
        roots = points.reshape(-1, self.q, self.q)[:, order]
        return np.asarray(np.linalg.cholesky(roots @ roots.mT + _LIFT * np.eye(self.q)), dtype=float)

    def _starts_at_sd(self, order: list[int], points: Floats) -> Floats:
        """The fitted factor, and the same with the first outcome's correlations reversed."""
        rows, columns = np.tril_indices(self.q)
        own = self._factors(order, points)[:, rows, columns]
        return np.stack([own, np.where(columns == 0, -own, own)], axis=1)[..., 1:]

    def _starts_at_correlation(self, order: list[int], points: Floats) -> Floats:
        factors, (rows, columns) = self._factors(order, points), np.tril_indices(self.q)
        sds = np.linalg.norm(factors[:, :2], axis=2)
        return np.column_stack([np.sqrt(sds), factors[:, rows[3:], columns[3:]]])[:, None]


def _root_of(j: int, psi: Floats) -> Floats:
    return np.sqrt(psi[:, j])


def _correlation_of(pattern: int, i: int, j: int, psi: Floats) -> Floats:
    return psi[:, pattern] / np.sqrt(psi[:, i] * psi[:, j])
