"""Counts and their total or person-time, known by the prevalence or the rate that the reviewer worked out from them."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from workflow_lib.core.kinds.one_arm import PROPORTION, RATE
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.extraction.inference.columns import Column, mostly
from workflow_lib.extraction.inference.readings import Reading, Sureness
from workflow_lib.extraction.reading import header_words as known

# A proportion or a rate may be printed per 100, per 1,000 and so on.
MULTIPLES = 10.0 ** np.arange(7)
# A quotient of rounded numbers, such as person-time, is out by up to this share.
SLACK = 0.01
# Fewer rows, or quotients that span fewer steps of their last digit, could match by chance.
TELLING_ROWS, TELLING_STEPS = 3, 5
MOST_DECIMALS = 4

_RATES = {"rate", "incidence", "ir"}
_NO_PARTS = known.FREQUENCIES | known.TREATED | known.CONTROL
_OF_TIME = known.PERSON_TIME | known.UNITS_OF_TIME | known.FOLLOW_UP | {"time"}


def with_quotients(readings: Sequence[Reading], columns: Sequence[Column]) -> list[Reading]:
    """The reviewer's own quotient also shows that the same events have no other total."""
    shown = list(_shown(columns))

    def is_displaced(reading: Reading) -> bool:
        rivals = (one for one in shown if one.anchor is reading.anchor and one.places != reading.places)
        return reading.kind is PROPORTION and any(rivals)

    return [*(reading for reading in readings if not is_displaced(reading)), *shown]


def _shown(columns: Sequence[Column]) -> Iterator[Reading]:
    numeric = [one for one in columns if one.is_number and not one.says(_NO_PARTS)]
    counts = [one for one in numeric if one.is_count and one.may_be_result]
    for quotient, events, base in product(filter(_is_frequency, columns), counts, numeric):
        if events is base or not _gives(events.values / base.values, quotient):
            continue
        if quotient.says(_RATES) and (base.says(_OF_TIME) or not (base.is_count or base.says(known.SIZES))):
            yield Reading(RATE.layouts[0], {"events": events, "time": base}, Sureness.LIKELY)
        elif base.is_count and not quotient.says(_RATES) and not (events.values > base.values).any():
            yield Reading(PROPORTION.layouts[0], {"events": events, "n": base}, Sureness.LIKELY)


def _is_frequency(column: Column) -> bool:
    """`Prevalence of anaemia` or a bare `%` is the result, as `response rate` and `% smokers` seldom are."""
    words = {word for word in column.words if not word.isdigit()} - known.FILLERS - _OF_TIME
    is_result = known.names_prevalence(column.name) or "incidence" in words or words <= known.FREQUENCIES
    return column.is_number and bool(words) and is_result


def _gives(ratio: Floats, quotient: Column) -> bool:
    rows = np.isfinite(ratio + quotient.values)
    printed = quotient.values[rows]
    decimals = next((digits for digits in range(MOST_DECIMALS) if (printed == printed.round(digits)).all()), None)
    step = 10.0 ** -(MOST_DECIMALS if decimals is None else decimals)
    if rows.sum() < TELLING_ROWS or np.ptp(printed) < TELLING_STEPS * step:
        return False
    return any(mostly(np.isclose(multiple * ratio[rows], printed, SLACK, step / 2)) for multiple in MULTIPLES)
