"""The name and the ticks of an axis."""

import numpy as np

from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.scales import Scale
from workflow_lib.figures.text import text_width

# The least space between two ticks' labels.
_APART = 4.0


def axis_name(quantity: str, scale: Scale) -> str:
    """`Risk ratio (log scale)`."""
    quantity = f"{quantity} {scale.unit}".rstrip()
    if scale.size is not None and np.isfinite(scale.size):
        return f"{quantity} ({scale.name} scale at n = {scale.size:,.0f})"
    return f"{quantity} ({scale.name} scale)" if scale.transforms else quantity


def ticks(low: float, high: float, scale: Scale, most: int = 7) -> tuple[Floats, list[str]]:
    """Round printed values between two limits on the analysis scale: their places on that scale, and their labels."""
    values, sign = scale.round_values(low, high, most), "%" if scale.per == 100 else ""
    return scale.pooled(values), [tick_label(scale.per * value) + sign for value in values]


def spaced_ticks(
    low: float, high: float, scale: Scale, length: float, size: float, upright: bool = False
) -> tuple[Floats, list[str]]:
    """As many ticks as have room for their labels, in type of that size, along an axis of that length."""
    for most in range(7, 0, -1):
        places, labels = ticks(low, high, scale, most)
        if have_room(length * places / (high - low), labels, size, upright):
            return places, labels
    # Even the coarsest steps are crowded. Those that fit are kept, from no effect outwards.
    kept: list[int] = []
    for at in np.argsort(np.abs(places)).tolist():
        tried = sorted([*kept, at])
        if have_room(length * places[tried] / (high - low), [labels[one] for one in tried], size, upright):
            kept = tried
    return places[kept], [labels[at] for at in kept]


def have_room(places: Floats, labels: list[str], size: float, upright: bool = False) -> bool:
    extents = np.array([1.5 * size if upright else text_width(label, size) for label in labels]) + _APART
    return bool(np.all(np.diff(places) >= (extents[1:] + extents[:-1]) / 2))


def tick_label(value: float) -> str:
    if value and not 1e-4 <= abs(value) < 1e6:
        mantissa, exponent = f"{value:.5e}".split("e")
        return f"{float(mantissa):g}e{int(exponent)}".replace("-", "−")
    return f"{value:z.10g}".replace("-", "−")
