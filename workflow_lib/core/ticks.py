"""Round values for an axis. Each rule takes limits on the analysis scale, and gives at most `most` printed values."""

import math
from collections.abc import Callable

import numpy as np

_PROPORTIONS = (0.5, 0.1, 0.9, 0.01, 0.99, 0.001, 0.999, 1e-4, 0.9999, 1e-5, 1e-6, 0.25, 0.75, 0.05, 0.95, 0.02, 0.98)
_MULTIPLES = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3))
# The exponential of a larger number overflows.
_LARGEST_EXPONENT = 700
# A finer step needs this many times the usual room, so that it neither breaks up nor trails a row of equal steps.
_ROOM_BETWEEN, _ROOM_BEYOND = 1.6, 2.6


def even(low: float, high: float, most: int) -> list[float]:
    """Equal steps of 1, 2 or 5 times a power of ten."""
    from matplotlib.ticker import MaxNLocator

    span = high - low
    if not 0 < span < math.inf:
        return []
    unit = 10.0 ** math.floor(math.log10(span))
    values = unit * np.round(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low / unit, high / unit), 6)
    return [value for value in values if low - span * 1e-9 <= value <= high + span * 1e-9]


def ratios(low: float, high: float, most: int) -> list[float]:
    """Round ratios between two logarithms."""
    low, high = max(low, -_LARGEST_EXPONENT), min(high, _LARGEST_EXPONENT)
    if high - low < math.log(3):
        return [value for value in even(math.exp(low), math.exp(high), max(most - 1, 1)) if value > 0]
    decades = range(math.floor(low / math.log(10)), math.ceil(high / math.log(10)) + 1)
    choices = [[multiple * 10.0**power for power in decades for multiple in multiples] for multiples in _MULTIPLES]
    choices += [[10.0**power for power in decades if power % step == 0] for step in (1, 2, 3, 5, 10, 20, 50, 200)]
    for choice in choices:
        inside = [value for value in choice if low <= math.log(value) <= high]
        if len(inside) <= most and np.all(np.diff(np.log(inside)) >= (high - low) / (most + 3)):
            return inside
    return []


def proportions(low: float, high: float, most: int) -> list[float]:
    """The roundest proportions that keep their distance from each other, between two logits."""
    low, high = max(low, -_LARGEST_EXPONENT), min(high, _LARGEST_EXPONENT)
    ends = 1 / (1 + np.exp([-low, -high]))
    steps = [value for value in even(ends[0], ends[1], most) if 0 < value < 1]
    chosen: dict[float, float] = {}
    for value in (*_PROPORTIONS, 0.005, 0.002, *steps) if high - low > 2.5 else steps:
        place = math.log(value / (1 - value))
        if low <= place <= high and all(abs(place - other) >= (high - low) / (most + 1) for other in chosen):
            chosen[place] = value
    return sorted(chosen.values())


def spread_out(ends: tuple[float, float], place: Callable[[float], float], most: int) -> list[float]:
    """For any scale, between two printed values: equal steps, and finer ones where `place` stretches the axis."""
    least_gap = (place(ends[1]) - place(ends[0])) / (most + 2)
    chosen: dict[float, float] = {}
    for count in (most, 4 * most, 16 * most, 64 * most):
        for value in sorted(even(*ends, count), key=_roundness):
            at, gap = place(value), least_gap
            if count > most and chosen:
                gap *= _ROOM_BETWEEN if min(chosen) < at < max(chosen) else _ROOM_BEYOND
            if math.isfinite(at) and all(abs(at - other) >= gap for other in chosen):
                chosen[at] = value
    return sorted(chosen.values())


def _roundness(value: float) -> tuple[bool, int]:
    """Zero comes first, and then the values with the fewest digits."""
    return value != 0, len(f"{abs(value):.6g}")
