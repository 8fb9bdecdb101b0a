"""Intervals, counts and lists as plain text. Figures, the report and the terminal all print through here."""

import math
from collections.abc import Iterable, Sequence

from workflow_lib.core.digits import decimals_for as decimals_for
from workflow_lib.core.digits import number as number
from workflow_lib.core.digits import positive as positive
from workflow_lib.core.scales import IDENTITY, Scale


def limits(lower: float, upper: float, scale: Scale = IDENTITY, decimals: int | None = None) -> str:
    """`0.34 to 0.70`. The numbers are as a paper prints them."""
    return _with_unit(_limits(lower, upper, scale, decimals), scale)


def _with_unit(text: str, scale: Scale) -> str:
    return f"{text} {scale.unit}" if text and scale.unit else text


def _limits(lower: float, upper: float, scale: Scale, decimals: int | None) -> str:
    if math.isnan(lower) or math.isnan(upper):
        side, limit = ("below", upper) if math.isnan(lower) else ("above", lower)
        if math.isnan(limit):
            return ""
        return f"{side} {number(limit) if scale.per == 1 else scale.text(limit, decimals_for(limit))}"
    shown = decimals_for(float(upper) - float(lower)) if decimals is None else decimals
    texts = [scale.text(value, shown) for value in (lower, upper)]
    if scale.null is not None:
        texts = [_off_null(text, value, scale.null) for text, value in zip(texts, (lower, upper), strict=True)]
    return " to ".join(texts)


def _off_null(text: str, limit: float, null: float) -> str:
    """A limit that rounds to no effect gets up to two more decimals, to show on which side it lies."""
    if "∞" in text or float(text) != null:
        return text
    longer = (number(limit, len(text.partition(".")[2]) + more) for more in (1, 2))
    return next((candidate for candidate in longer if float(candidate) != null), text)


def interval(
    effect: float, lower: float, upper: float, scale: Scale = IDENTITY, decimals: int | None = None, name: str = ""
) -> str:
    """`0.49 (0.34 to 0.70)`, or with a `name` for the interval, `0.49 (95% CI 0.34 to 0.70)`."""
    width = float(upper) - float(lower)
    width = abs(effect) if math.isnan(width) else width
    point = scale.text(effect, decimals_for(width) if decimals is None else decimals)
    span = _limits(lower, upper, scale, decimals)
    return _with_unit(f"{point} ({f'{name} {span}'.strip()})".strip() if span else point, scale)


def interval_name(level: float, credible: bool = False) -> str:
    """`95% CI`, or `95% CrI`."""
    return f"{level:g}% {'CrI' if credible else 'CI'}"


def p_value(p: float) -> str:
    """`p = 0.21`, `p = 0.048` or `p < 0.001`."""
    if math.isnan(p):
        return ""
    if p < 0.001:
        return "p < 0.001"
    return "p > 0.99" if p > 0.99 else f"p = {p:.{3 if p < 0.06 else 2}f}"


def p_in_table(p: float) -> str:
    """`0.21` or `< 0.001`, under a heading that says p."""
    return p_value(p).removeprefix("p ").removeprefix("= ")


def percent(value: float, decimals: int = 0) -> str:
    """A number that is already a percentage."""
    return "" if math.isnan(value) else f"{value:z.{decimals}f}%"


def as_given(value: float) -> str:
    """A count or a measurement from the data, without needless zeros."""
    if math.isfinite(value) and abs(value) < 1e15 and (value == round(value) or abs(value) >= 1e4):
        return f"{value:z.0f}"
    return f"{value:.5g}" if math.isfinite(value) else number(value)


def counted(count: float, one: str, many: str = "") -> str:
    """`1 study`, `1,204 studies`."""
    return f"{count:,.0f} {one if count == 1 else many or one + 's'}"


def listed(items: Iterable[str]) -> str:
    """`a, b and c`."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def capitalised(text: str) -> str:
    """With a capital first letter, unless its first word is a name such as `mRNA` or `pH`."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].islower() else text


def uncapitalised(text: str) -> str:
    """A heading inside a sentence. A first word such as `BMI` or `HbA1c` stays as it is."""
    first = text.partition(" ")[0]
    return text[:1].lower() + text[1:] if first[1:].islower() else text


def abridged(names: Sequence[str], most: int = 5) -> str:
    """`a, b, c, d, e and 7 more`. One name too many is given, since it takes no more room than "1 more"."""
    return listed(names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"])


def place(dataset: str, analysis: str = "") -> str:
    """`bcg`, or `review / Mortality`."""
    return f"{dataset} / {analysis}" if analysis else dataset
