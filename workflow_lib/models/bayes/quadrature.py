"""The trapezoid rule after a sinh map, for many one-dimensional densities at once.

On a smooth density that vanishes at both ends the rule converges geometrically. The density's Fourier series then
tells whether the nodes are close enough, and gives the distribution function between them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workflow_lib.core.numerics.groups import Bools, Floats, Ints

# A log τ, in units of the least standard error, beyond which every likelihood has reached its limiting power law.
FAR = 120.0

_SCAN = np.linspace(0, 1, 33)
# The scan narrows until the mass spans the first number of its steps, at most so many times.
_WIDE_ENOUGH, _MOST_SCANS = 10, 12
# The values of |t| at which an axis may end.
_REACHES = np.array([1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 8, 11, 15, 20, 26])
# Falls in log density from the peak: the first bounds its core, and past the second lies under 1e-9 of the peak.
_CORE, _NEGLIGIBLE = 6.0, 22.0
# The nodes suffice when the highest frequencies, and the error of a mixed probability, are below these.
_RESOLVED, _MIXING_ERROR = 1e-6, 1e-7
# Below this log τ, τ² adds less than 1e-5 to any variance.
_TINY = -6
# The distribution function is tabulated this many times more finely than the nodes, so that a cubic can join them.
_REFINEMENT = 8


@dataclass(frozen=True)
class Axis:
    """x = centre + scale·sinh t, with t from `start` to `stop`. Each field is a column, with a row a density."""

    centre: Floats
    scale: Floats
    start: Floats
    stop: Floats

    def take(self, which: Ints | Bools) -> "Axis":
        return Axis(self.centre[which], self.scale[which], self.start[which], self.stop[which])

    def at(self, fraction: Floats) -> Floats:
        return self.centre + self.scale * np.sinh(self.start + (self.stop - self.start) * fraction)

    def fraction(self, x: Floats) -> Floats:
        return (np.arcsinh((x - self.centre) / self.scale) - self.start) / (self.stop - self.start)

    def nodes(self, count: int) -> tuple[Floats, Floats]:
        """The nodes, and the distance between them at each."""
        x = self.at(np.arange(count) / count)
        return x, np.hypot(self.scale, x - self.centre) * (self.stop - self.start) / count


def lay_out(log_density: Callable[[Floats, Ints], Floats], low: Floats, high: Floats, k: Ints, moments: Ints) -> Axis:
    """An axis for each posterior of log τ whose modes lie between `low` and `high`.

    `log_density(u, which)` takes a row of points for each of the densities that `which` numbers. The axis reaches
    far enough for the first `moments` moments of τ. With `k` studies, a peak between points a step apart can rise
    about k·step²/2 above them, so the search keeps every stretch that could hide one.
    """
    everything = which = np.arange(len(low))
    low, high = low.copy(), high.copy()
    centre, scale, peak = np.empty((3, len(low)))
    for _ in range(_MOST_SCANS):
        step = (high - low)[which] * _SCAN[1]
        u = low[which, None] + (high - low)[which, None] * _SCAN
        height = log_density(u, which)
        peak[which], top = height.max(axis=1), height.argmax(axis=1)
        drop = peak[which, None] - height
        centre[which] = u[np.arange(len(which)), top]
        first, last = _ends(drop < _CORE)
        scale[which] = np.minimum((np.minimum(top - first, last - top) + 0.5) * step, 2.0)
        first, last = _ends(drop < _NEGLIGIBLE + (k[which] * step**2 / 2)[:, None])
        low[which], high[which] = u[:, 0] + (first - 1) * step, u[:, 0] + (last + 1) * step
        which = which[last - first < _WIDE_ENOUGH]
        if not len(which):
            break
    centre, scale = centre[:, None], scale[:, None]
    t = np.concatenate([-_REACHES[::-1], _REACHES])
    u = centre + scale * np.sinh(t)
    height = log_density(u, everything) + np.abs(t) + moments[:, None] * np.maximum(np.minimum(u, FAR) - centre, 0)
    matters = (height > peak[:, None] - _NEGLIGIBLE) | ((u > low[:, None]) & (u < high[:, None]))
    matters[:, [len(_REACHES) - 1, len(_REACHES)]] = True
    first, last = _ends(matters)
    return Axis(centre, scale, t[np.maximum(first - 1, 0), None], t[np.minimum(last + 1, len(t) - 1), None])


def _ends(mask: Bools) -> tuple[Ints, Ints]:
    return mask.argmax(axis=1), mask.shape[1] - 1 - mask[:, ::-1].argmax(axis=1)


def normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def resolved(weights: Floats) -> Bools:
    """Whether the highest frequencies that the nodes can carry are absent from each row."""
    spectrum = np.abs(np.fft.rfft(weights))
    return spectrum[..., -3:].max(axis=-1) < _RESOLVED * spectrum[..., 0]


def resolves_tau(weights: Floats, u: Floats, spacing: Floats, moments: Ints) -> Bools:
    """Whether nodes in log τ serve the posterior, its moments, and the normal probabilities that are mixed over it.

    Those probabilities are analytic within π/4 of the real line, so the rule errs on them by exp(−π²/2h). They no
    longer depend on τ where it is far below every standard error.
    """
    tilted = weights * np.exp(moments[:, None] * np.minimum(u, FAR))
    error = np.where((u > _TINY) & (u < FAR), weights * np.exp(-(np.pi**2) / (2 * spacing)), 0).sum(axis=1)
    return resolved(np.array([weights, tilted])).all(axis=0) & (error < _MIXING_ERROR)


@dataclass(frozen=True)
class Tabulated:
    """Distributions known by their weights at the nodes of an axis, (distributions, nodes)."""

    axis: Axis
    weights: Floats

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """The distribution function at finer nodes, both ends included, and its slope for each step between them."""
        spectrum = np.fft.rfft(self.weights)[:, :-1]
        size = _REFINEMENT * self.weights.shape[1]
        integrated = spectrum / (2j * np.pi * np.maximum(np.arange(spectrum.shape[1]), 1))
        integrated[:, 0] = 0
        period = np.fft.irfft(np.array([integrated * size, spectrum]), size)
        wave, slope = np.concatenate([period, period[..., :1]], axis=-1)
        cdf = np.arange(size + 1) / size + wave - wave[:, :1]
        return np.maximum.accumulate(np.clip(cdf, 0, 1), axis=1), slope

    @cached_property
    def _keys(self) -> np.ndarray:
        """Complex numbers sort by their real part first, so one search serves every row."""
        cdf = self._table[0]
        return (np.arange(len(cdf))[:, None] + 1j * cdf).ravel()

    def quantile(self, p: Floats) -> Floats:
        """At probabilities (distributions, points), or (points,) for all alike."""
        cdf, slope = self._table
        row, steps = np.arange(len(cdf))[:, None], cdf.shape[1] - 1
        cell = np.clip(self._keys.searchsorted(row + 1j * p) - row * (steps + 1) - 1, 0, steps - 1)
        at = cell + row * (steps + 1)
        before = cdf.take(at)
        rise = np.maximum(cdf.take(at + 1) - before, 1e-300)
        first, last = (rise / np.maximum(slope.take(end), rise / 3) for end in (at, at + 1))
        return self.axis.at((cell + _hermite(np.minimum((p - before) / rise, 1), 1.0, first, last)) / steps)

    def cdf(self, x: Floats) -> Floats:
        cdf, slope = self._table
        steps = cdf.shape[1] - 1
        place = np.clip(self.axis.fraction(x), 0, 1) * steps
        cell = np.minimum(place.astype(np.intp), steps - 1)
        at = cell + np.arange(len(cdf))[:, None] * (steps + 1)
        within = _hermite(place - cell, cdf.take(at + 1) - cdf.take(at), slope.take(at), slope.take(at + 1))
        return np.clip(cdf.take(at) + within, 0, 1)


def _hermite(s: Floats, rise: Floats | float, first: Floats, last: Floats) -> Floats:
    """The cubic from (0, 0) to (1, rise) with the given slopes at its ends."""
    return s * (first + s * (3 * rise - 2 * first - last + s * (first + last - 2 * rise)))


def shortest_interval(quantile: Callable[[Floats], Floats], count: int, mass: float) -> Floats:
    """The shortest intervals that hold `mass`, (count, 2), by a narrowing search over the lower tail's share."""
    row, points = np.arange(count), 33
    offsets = np.linspace(-1, 1, points)
    best = np.full(count, 0.5)
    for reach in (1 / 2, 1 / 32, 1 / 512):
        shares = np.clip(best[:, None] + reach * offsets, 0, 1)
        below = (1 - mass) * shares**2 * (3 - 2 * shares)
        ends = quantile(np.hstack([below, below + mass]))
        chosen = (ends[:, points:] - ends[:, :points]).argmin(axis=1)
        best = shares[row, chosen]
    return np.column_stack([ends[row, chosen], ends[row, chosen + points]])
