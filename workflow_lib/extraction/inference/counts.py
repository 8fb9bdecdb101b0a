"""Counts under words that we do not know, which the sheet's other numbers show to be events and their total."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.kinds.one_arm import PROPORTION, RATE
from workflow_lib.extraction.inference.columns import Column, mostly
from workflow_lib.extraction.inference.parts import is_glued_total, is_person_time, may_be_time_at_risk
from workflow_lib.extraction.inference.quotients import gives_share
from workflow_lib.extraction.inference.readings import Reading, Sureness
from workflow_lib.extraction.reading import header_words as known

# Counts of people grow with their totals to at least this correlation of logarithms, as ages and scores do not.
GROWS_WITH_SIZE = 0.5
# A correlation over fewer studies shows nothing.
TELLING_STUDIES = 8

_OF_ONE_ARM = ["events", "n"], ["events", "time"]
_OF_RESULTS = known.SDS | known.SES | known.LOWER | known.UPPER | known.ONLY_FREQUENCIES - {"pct", "perc"} | {"ci"}
_OF_RESULTS |= known.CORRELATIONS | known.EFFECTS


def borne_out(reading: Reading, columns: Sequence[Column]) -> Reading:
    """A single arm that lacks a known word for one of its two columns is likely if the values leave no other."""
    if reading.guesses != 1 or reading.kind not in (PROPORTION, RATE) or [*reading.columns] not in _OF_ONE_ARM:
        return reading
    events, total = reading.columns.values()
    if events.says(known.DESCRIPTIVE | known.ARM_NAMES):
        return reading
    if reading.kind is PROPORTION and any(may_be_time_at_risk(one, frozenset(one.words)) for one in columns):
        return reading
    others = [one for one in columns if one.index not in reading.places and one.may_be_result]
    is_shown = reading.kind is PROPORTION and any(gives_share(events, total, one) for one in others)
    if reading.kind is RATE:
        is_total = is_person_time(total)
        others = [one for one in others if not {*one.words} <= known.SIZES]
    else:
        is_total = total.says(known.SIZES | known.EXAMINED) or is_glued_total(total)
    if is_total:
        is_shown |= not others or (reading.kind is RATE and _alone_grows(events, total, others))
    else:
        is_shown &= events.says(known.EVENTS | known.NAMED_EVENTS)
    if is_shown:
        return replace(reading, sureness=Sureness.LIKELY)
    # Wards and schools grow with a total of people too, so this only makes it the first guess.
    return replace(reading, guesses=0) if is_total and _alone_grows(events, total, others) else reading


def unless_rivalled(reading: Reading, readings: Sequence[Reading]) -> Reading:
    """`Neutered` reads as a number of people, but need not be the result if another such number stands beside it."""
    if reading.kind is not PROPORTION or not reading.is_sure or reading.guesses:
        return reading
    events, total = reading.anchor, reading.columns.get("n")
    if total is None or not reading.stem:
        return reading
    # `HIV+` may describe the people, unless it is of those who were tested.
    may_describe = events.name.endswith("+") and not total.says({"tested", "examined", "screened"})
    if not may_describe and (reading.sureness is Sureness.NAMED or events.says(known.EVENTS | known.NAMED_EVENTS)):
        return reading
    others = (one.anchor for one in readings if one.kind is PROPORTION and one.columns.get("n") is total)
    is_rivalled = any(one is not events and one.may_be_result and grows_with(one, total) for one in others)
    return replace(reading, sureness=Sureness.GUESSED) if is_rivalled else reading


def _alone_grows(events: Column, total: Column, others: Sequence[Column]) -> bool:
    """No other column counts people, and none is an effect, a mean or a prevalence that could be the result."""
    if events.filled.sum() < TELLING_STUDIES or any(one.says(_OF_RESULTS) for one in others):
        return False
    is_part = mostly((events.values < total.values)[events.filled]) and grows_with(events, total)
    return is_part and not any(one.is_count and grows_with(one, total) for one in others)


def grows_with(column: Column, size: Column) -> bool:
    own, sizes = (pd.Series(np.log1p(one.values)) for one in (column, size))
    return bool(own.nunique() > 1 and sizes.nunique() > 1 and own.corr(sizes) >= GROWS_WITH_SIZE)
