"""Integrate a normal intercept out of each person's likelihood (2.24)."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from workflow_lib.core.numerics.groups import Floats, Ints
from workflow_lib.models.glmm.families import LONGEST_MOVE, Family, Poisson
from workflow_lib.models.glmm.hermite import normalise, rule

# Values of log(mean / (events + 1)) at which the integrals of a Poisson count are tabulated.
SPACING = 1 / 128
GRID = np.arange(-14, 6, SPACING)
MOST_ENTRIES = 6  # for each person; a larger table costs more than it saves
NEAR_MODE = 1e-4  # a squared step, in the posterior's variances: the nodes need only be centred roughly
MOST_MODE_STEPS = 60  # enough to cross the whole range of a linear predictor


class Integrals(NamedTuple):
    """The log-likelihood, its derivatives in η and σ, and minus its second derivatives."""

    value: Floats
    eta: Floats
    sigma: Floats
    eta_eta: Floats
    eta_sigma: Floats
    sigma_sigma: Floats


@dataclass(frozen=True)
class People:
    """Among many Poisson counts few are distinct, so their integrals are read from a table, not each computed."""

    family: Family

    def integrate(self, cells: Ints, eta: Floats, sigma: Floats, nodes: int) -> Integrals:
        """`cells` is (studies, people), `eta` is (studies, people, points), and each study has a `sigma`."""
        if self._classes is None:
            return integrate(self.family, cells, eta, sigma[:, None, None], nodes)
        counts, classes, offsets = self._classes
        place = (eta + (offsets[cells] - GRID[0])[..., None]) / SPACING
        nearest = np.clip(np.rint(place), 0, len(GRID) - 1)
        index = np.nan_to_num(nearest).astype(np.intp) + len(GRID) * classes[cells][..., None]
        found = np.empty((len(Integrals._fields), *eta.shape))
        for value in np.unique(sigma):
            found[:, sigma == value] = _table(counts, float(value), nodes).take(index[sigma == value], axis=1)
        shift, (value, by_eta, by_sigma, eta_eta, eta_sigma, _) = (place - nearest) * SPACING, found
        value += shift * (by_eta - shift * eta_eta / 2)
        by_eta -= shift * eta_eta
        by_sigma -= shift * eta_sigma
        if (beyond := np.abs(shift) > SPACING).any():
            study, person, _ = np.nonzero(beyond)
            exact = integrate(self.family, cells[study, person], eta[beyond][:, None], sigma[study, None], nodes)
            found[:, beyond] = np.array(exact)[..., 0]
        return Integrals(*found)

    @cached_property
    def _classes(self) -> tuple[tuple[float, ...], Ints, Floats] | None:
        """The distinct counts, each person's among them, and the way from η to the grid; None if a table costs more."""
        if not isinstance(self.family, Poisson):
            return None
        counts, classes = np.unique(self.family.events, return_inverse=True)
        if len(counts) * len(GRID) > MOST_ENTRIES * len(classes):
            return None
        return tuple(counts), classes, np.log(self.family.size / (self.family.events + 1))


def integrate(family: Family, cells: Ints, eta: Floats, sigma: Floats, nodes: int) -> Integrals:
    """By adaptive Gauss-Hermite quadrature."""
    mode, scale = _modes(family, cells, eta, sigma)
    points, log_weights = rule(nodes, 1)
    u = mode[..., None] + scale[..., None] * points[0]
    shifted = (eta[..., None] + sigma[..., None] * u).reshape(*cells.shape, -1)
    value, slope, curvature = (part.reshape(u.shape) for part in family(cells, shifted))
    value, share = normalise(value + log_weights - u**2 / 2)
    slopes, bends = share * slope, share * (curvature - slope**2)
    by_eta, by_sigma = slopes.sum(axis=-1), np.vecdot(slopes, u)
    return Integrals(
        value + np.log(scale),
        by_eta,
        by_sigma,
        bends.sum(axis=-1) + by_eta**2,
        np.vecdot(bends, u) + by_eta * by_sigma,
        np.vecdot(bends * u, u) + by_sigma**2,
    )


@lru_cache(maxsize=8)
def _table(counts: tuple[float, ...], sigma: float, nodes: int) -> Floats:
    family, spread = Poisson(np.array(counts), np.array(counts) + 1), np.array([[sigma]])
    return np.hstack(
        [np.vstack(integrate(family, np.array([i]), GRID[None], spread, nodes)) for i in range(len(counts))]
    )


def _modes(family: Family, cells: Ints, eta: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    mode, longest = np.zeros_like(eta), LONGEST_MOVE / np.maximum(np.abs(sigma), 1e-9)
    for _ in range(MOST_MODE_STEPS):
        _, slope, curvature = family(cells, eta + sigma * mode)
        precision = 1 + sigma**2 * curvature
        step = (sigma * slope - mode) / precision
        moving = step**2 * precision > NEAR_MODE
        if not moving.any():
            break
        mode += moving * np.clip(step, -longest, longest)
    return mode, precision**-0.5
