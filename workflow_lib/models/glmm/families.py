"""The distributions of one count, as functions of its linear predictor η."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Ints

LARGEST_EXPONENT = 100.0  # far beyond any log rate, and small enough that sums of squared means stay finite
LARGEST_LOGIT = 700.0  # its exponential is just short of overflow
LONGEST_MOVE = 1.5  # Newton's method cannot cycle on a logistic curve with steps this short
# A hypergeometric distribution with more values than the first is summed at so many evenly spaced ones.
MOST_TABULATED, STRIDES = 4096, 65
# Rounding in a log-likelihood reaches the Hessian multiplied by the count, so beyond this count it is found from
# the distance to its own maximum, in which nothing large cancels.
GIANT = 1e5


class Family(Protocol):
    def __call__(self, cells: Ints, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood, its slope in η and minus its curvature. `eta` has one more axis than `cells`.

        The log-likelihood is zero for a perfect fit, so that -2 times it is a deviance.
        """


@dataclass(frozen=True)
class Poisson:
    """Events with the mean `size` × exp(η)."""

    events: Floats
    size: Floats

    @cached_property
    def _constant(self) -> Floats:
        return self.events - special.xlogy(self.events, self.events / self.size)

    @cached_property
    def _giant(self) -> Bools:
        return self.events > GIANT

    def __call__(self, cells: Ints, eta: Floats) -> tuple[Floats, Floats, Floats]:
        events, size = self.events[cells][..., None], self.size[cells][..., None]
        mean = np.exp(np.minimum(eta, LARGEST_EXPONENT))
        mean *= size
        value = events * eta
        value -= mean
        value += self._constant[cells][..., None]
        if (giant := self._giant[cells]).any():
            away = np.minimum(eta[giant], LARGEST_EXPONENT) - np.log(events[giant] / size[giant])
            value[giant] = events[giant] * (away - np.expm1(away))
        return value, events - mean, mean


@dataclass(frozen=True)
class Binomial:
    """Events among `size`, with the log odds η + `offset`."""

    events: Floats
    size: Floats
    offset: Floats | None = None

    @cached_property
    def _constant(self) -> Floats:
        return -sum(special.xlogy(count, count / self.size) for count in (self.events, self.size - self.events))

    @cached_property
    def _giant(self) -> Bools:
        return np.minimum(self.events, self.size - self.events) > GIANT

    def __call__(self, cells: Ints, eta: Floats) -> tuple[Floats, Floats, Floats]:
        events, size = self.events[cells][..., None], self.size[cells][..., None]
        if self.offset is not None:
            eta = eta + self.offset[cells][..., None]
        eta = np.minimum(eta, LARGEST_LOGIT)
        odds = np.exp(eta)
        total = 1 + odds
        value = events * eta
        value -= size * np.log(total)
        value += self._constant[cells][..., None]
        if (giant := self._giant[cells]).any():
            risk = events[giant] / size[giant]
            away = np.minimum(eta[giant] - special.logit(risk), LARGEST_LOGIT)
            value[giant] = events[giant] * away - size[giant] * np.log1p(risk * np.expm1(away))
        odds /= total
        odds *= size
        return value, events - odds, odds / total


@dataclass(frozen=True)
class Hypergeometric:
    """The cell `a` of a 2×2 table given its margins, with the log odds ratio η (Fisher's noncentral distribution)."""

    a: Floats
    b: Floats
    c: Floats
    d: Floats

    @cached_property
    def _below(self) -> Ints:
        return np.minimum(self.a, self.d).astype(np.intp)

    @cached_property
    def _large(self) -> Bools:
        return self._below + np.minimum(self.b, self.c) >= MOST_TABULATED

    @cached_property
    def _support(self) -> Groups:
        return Groups.of(np.where(self._large, 1, self._below + np.minimum(self.b, self.c) + 1))

    @cached_property
    def _log_counts(self) -> Floats:
        return self._arrangements(self._support.index, self._support.position - self._below[self._support.index])

    def _arrangements(self, table: Ints, shift: Floats | Ints) -> Floats:
        """The log of the number of arrangements with `a` shifted, relative to the observed table's."""
        cells = ((self.a, 1), (self.b, -1), (self.c, -1), (self.d, 1))
        return -np.sum([_log_rise(n[table] + 1, sign * shift) for n, sign in cells], axis=0)

    @cached_property
    def _widths(self) -> Ints:
        """How many tables are summed, rounded up to a few distinct values.

        The count is a sum of n Bernoulli variables, so all but e⁻³² of it lies within 4√n of its mean (Hoeffding).
        """
        needed = np.minimum(self._support.sizes, 8 * np.sqrt(self._support.sizes) + 6)
        return np.where(self._large, STRIDES, np.ceil(2 ** (np.ceil(2 * np.log2(needed)) / 2))).astype(np.intp)

    def __call__(self, cells: Ints, eta: Floats) -> tuple[Floats, Floats, Floats]:
        tables, flat = cells.ravel(), eta.reshape(cells.size, -1)
        results, widths = np.empty((3, *flat.shape)), self._widths[tables]
        for width in np.unique(widths):
            alike = np.flatnonzero(widths == width)
            at_once = max(1, (1 << 16) // (width * flat.shape[1]))
            for part in (alike[start : start + at_once] for start in range(0, len(alike), at_once)):
                results[:, part] = self._sum(tables[part, None], flat[part], width)
        value, slope, curvature = results.reshape(3, *eta.shape)
        return value, slope, curvature

    def _tabulated(self, tables: Ints, eta: Floats, width: int) -> tuple[Floats, Floats]:
        sizes, below, steps = self._support.sizes[tables], self._below[tables], np.arange(width)
        first = np.zeros_like(tables)
        if (sizes > width).any():
            centre = np.rint(self._centre(tables, eta)).astype(np.intp) + below
            first = np.clip(centre - width // 2, 0, np.maximum(sizes - width, 0))
        places = first[..., None] + steps
        log_counts = self._log_counts.take(self._support.starts[tables][..., None] + places, mode="clip")
        return (places - below[..., None]).astype(float), np.where(places < sizes[..., None], log_counts, -np.inf)

    def _strided(self, tables: Ints, eta: Floats) -> tuple[Floats, Floats]:
        """A wide distribution is so smooth that three or four terms to a standard deviation give its whole sum."""
        a, b, c, d = (cell[tables] for cell in (self.a, self.b, self.c, self.d))
        s = np.clip(np.rint(self._centre(tables, eta)), -np.minimum(a, d), np.minimum(b, c))
        sd = sum(1 / (cell + 0.5) for cell in (a + s, b - s, c - s, d + s)) ** -0.5
        stride = np.ceil(sd / 3.5)[..., None]
        shift = s[..., None] + stride * (np.arange(STRIDES) - STRIDES // 2)
        return shift, self._arrangements(tables[..., None], shift) + np.log(stride)

    def _sum(self, tables: Ints, eta: Floats, width: int) -> tuple[Floats, Floats, Floats]:
        shift, log_counts = self._strided(tables, eta) if width == STRIDES else self._tabulated(tables, eta, width)
        exponent = log_counts + shift * eta[..., None]
        top = exponent.max(axis=-1)
        exponent -= top[..., None]
        mass = np.exp(np.maximum(exponent, -2 * LARGEST_EXPONENT, out=exponent), out=exponent)
        total = mass.sum(axis=-1)
        mass *= shift
        mean = mass.sum(axis=-1) / total
        mass *= shift
        return -top - np.log(total), -mean, np.maximum(mass.sum(axis=-1) / total - mean**2, 0)

    def _centre(self, tables: Ints, eta: Floats) -> Floats:
        """The s that solves (a + s)(d + s) = exp(η)(b - s)(c - s), which is within 1 of the mean shift."""
        a, b, c, d = (cell[tables] for cell in (self.a, self.b, self.c, self.d))
        ratio = np.exp(np.clip(eta, -40, 40))
        linear, constant = a + d + ratio * (b + c), a * d - ratio * b * c
        return -2 * constant / (linear + np.sqrt(np.maximum(linear**2 - 4 * (1 - ratio) * constant, 0)))


def _log_rise(x: Floats, step: Floats | Ints) -> Floats:
    """log Γ(x + step) − log Γ(x); for large x from Stirling's series, whose leading terms then cancel exactly."""
    x, end = np.broadcast_arrays(x, x + step)
    rise = special.gammaln(end) - special.gammaln(x)
    large = np.minimum(x, end) > GIANT
    x, end = x[large], end[large]
    rise[large] = (end - 0.5) * np.log1p((end - x) / x) + (end - x) * (np.log(x) - 1) + (1 / end - 1 / x) / 12
    return rise
