"""The readings of a sheet that gives a percentage or a fraction of each total, in place of the events."""

from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from workflow_lib.core.kinds.one_arm import PROPORTION
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.extraction.inference.arms import WIDTH_IN_ERRORS
from workflow_lib.extraction.inference.columns import Column, mostly
from workflow_lib.extraction.inference.parts import single_offers
from workflow_lib.extraction.inference.readings import Reading, Sureness
from workflow_lib.extraction.reading import header_words as known

# Exact limits are wider than the binomial standard error implies, by up to this share in a study of usual size.
ERROR_SLACK = 0.15
# How far rounding moves a number that is printed with one decimal, or with more.
ONE_DECIMAL, MORE_DECIMALS = 0.05, 0.005

_PREVALENCE = {"prevalence", "prev"}
_PERCENTAGES = {"percent", "percentage", "pct"}
_FRACTIONS = {"proportion", "prop", "fraction", "frac"}
_WHOLES = {"percent": 100, "fraction": 1}


def share_readings(columns: Sequence[Column]) -> list[Reading]:
    sizes = [one.columns[0] for one in single_offers(columns) if one.part == "n" and one.sureness is Sureness.NAMED]
    return [
        Reading(
            PROPORTION.layouts[0],
            {form: share, "n": size},
            Sureness.LIKELY if _is_result(share, size, form, columns) else Sureness.GUESSED,
            frozenset(share.words),
        )
        for share, size in product(columns, sizes)
        if share is not size and (form := _form(share))
    ]


def _form(column: Column) -> str:
    """`percent` or `fraction`, if the column could be either."""
    if not column.is_number or column.says(known.DESCRIPTIVE) or column.known.min() < 0 or column.known.max() > 100:
        return ""
    if column.known.max() > 1:
        return "percent" if column.says(_PREVALENCE | _PERCENTAGES) else ""
    return "fraction" if column.says(_PREVALENCE | _FRACTIONS) and not column.says(_PERCENTAGES) else ""


def _is_result(share: Column, size: Column, form: str, columns: Sequence[Column]) -> bool:
    """A prevalence, or a bare `proportion`, whose scale is shown by its errors, its header or its values."""
    if not (share.says(_PREVALENCE) or {*share.words} <= _FRACTIONS):
        return False
    if errors := _errors(share, columns):
        binomial = np.sqrt(share.values * (_WHOLES[form] - share.values) / size.values)
        return any(mostly((np.abs(own / binomial - 1) < ERROR_SLACK)[share.filled]) for own in errors)
    if form == "percent":
        return share.says(_PERCENTAGES)
    return share.says(_FRACTIONS) or _are_no_percentages(share, size)


def _errors(share: Column, columns: Sequence[Column]) -> list[Floats]:
    """The standard errors, given or from limits, that most of the shares have."""
    errors = [one.values for one in columns if one.says(known.SES)]
    errors += [
        (upper.values - lower.values) / WIDTH_IN_ERRORS
        for lower, upper in pairwise(columns)
        if lower.says(known.LOWER) and upper.says(known.UPPER)
    ]
    return [own for own in errors if mostly(np.isfinite(own[share.filled]))]


def _are_no_percentages(share: Column, size: Column) -> bool:
    """No whole number of people is 0.83% of 149."""
    rounding = np.where(share.values == share.values.round(1), ONE_DECIMAL, MORE_DECIMALS)
    nearest = 100 * np.round(share.values * size.values / 100) / size.values
    return mostly((np.abs(nearest - share.values) > rounding)[share.filled])
