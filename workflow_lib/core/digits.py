"""One number as text, with as many digits as it deserves."""

import math

MOST_DECIMALS = 6
LARGEST_PLAIN = 1e7


def decimals_for(width: float) -> int:
    """How many decimals show an interval of this width: two for most, more if it is narrow, fewer if it is wide."""
    if not 0 < width < math.inf or 0.1 <= width < 10:
        return 2
    return max(0, (1 if width < 1 else 2) - math.floor(math.log10(width)))


def number(value: float, decimals: int | None = None) -> str:
    """A number to fixed decimals, or else to three significant digits. A missing one is empty."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if decimals is None:
        decimals = max(0, 2 - math.floor(math.log10(abs(float(f"{value:.3g}"))))) if value else 0
    if value and (abs(value) >= LARGEST_PLAIN or (decimals > MOST_DECIMALS and abs(value) < 1e-4)):
        mantissa, exponent = f"{value:.2e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value:z.{decimals if value or decimals <= MOST_DECIMALS else 0}f}"


def positive(value: float, decimals: int = 2) -> str:
    """A ratio, rate or proportion: a small one keeps two significant digits, and a large one drops its decimals."""
    if 0 < value < 10.0 ** (1 - decimals) / 2:
        return number(value, 1 - math.floor(math.log10(value)))
    return number(value, 0 if value >= 1000 and decimals <= 2 else decimals)


def ratio(value: float, decimals: int) -> str:
    """A ratio or a rate, with two decimals at least."""
    return positive(value, max(2, decimals))


def proportion(value: float, decimals: int) -> str:
    """A proportion, with enough decimals that one just below 1 is not printed as 1."""
    if 0 < value < 1:
        decimals = max(decimals, min(MOST_DECIMALS, -math.floor(math.log10(1 - value))))
    return ratio(value, decimals)


def accuracy(value: float, decimals: int) -> str:
    """A sensitivity or a specificity. They are read as a pair, so each has three decimals, whatever its interval."""
    return proportion(value, 3)


def correlation(value: float, decimals: int) -> str:
    """A correlation, with enough decimals that one just short of ±1 is not printed as ±1."""
    if abs(value) < 1:
        decimals = max(decimals, min(MOST_DECIMALS, -math.floor(math.log10(1 - abs(value)))))
    return number(value, decimals)


def share(value: float, decimals: int, per: int) -> str:
    """A proportion per 100 or per 1,000, where `decimals` is what it would have as a fraction."""
    shift = round(math.log10(per))
    decimals = max(decimals - shift, 1 if per == 100 else 0)
    if 0 < value < 1:
        # A small one keeps two significant digits, and one just below the whole is not printed as the whole.
        needed = max(1 - math.floor(math.log10(value)), -math.floor(math.log10(1 - value))) - shift
        decimals = max(decimals, min(MOST_DECIMALS, needed))
    return number(per * value, decimals)
