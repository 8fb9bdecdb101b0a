"""The choice among whole readings: one is taken only when it accounts for the others."""

import re
from collections.abc import Sequence
from itertools import product

import numpy as np

from workflow_lib.core.kinds.accuracy import FOUR_CELLS
from workflow_lib.core.measures import MEASURES, STATED
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.extraction.inference.columns import Column, mostly, shown
from workflow_lib.extraction.inference.effects import is_adjusted
from workflow_lib.extraction.inference.parts import is_person_time
from workflow_lib.extraction.inference.questions import Draft
from workflow_lib.extraction.inference.quotients import MULTIPLES
from workflow_lib.extraction.inference.readings import Reading, Sureness
from workflow_lib.extraction.reading import header_words as known

MOST_OPTIONS, MOST_SHOWN = 8, 9
# An effect was computed from the data beside it if most rows agree within so many standard errors.
AGREEMENT = 0.5
# Data stand for the effects beside them only if they fill this share of the same rows.
COVERS = 0.8
# A comparison that fills this many times fewer rows than a single arm may be a side issue of the sheet.
FEWER_ROWS = 4

WHICH_CONTROL = "Which arm is the control?"
_EACH = "each of these, as a dataset of its own"
_NONE = "none of these: I will name the columns in the config"


def ranked(readings: Sequence[Reading]) -> list[Reading]:
    """The readings that no other accounts for, the best first. Guesses remain only where nothing is sure."""
    distinct: list[Reading] = []
    for reading in sorted(readings, key=_merit, reverse=True):
        if not any(_is_same(reading, other) for other in distinct):
            distinct.append(reading)
    distinct = [reading for reading in distinct if reading.is_sure] or distinct
    derived = [one for one in distinct if one.is_reported and any(derives_from(one, data) for data in distinct)]
    distinct = [reading for reading in distinct if reading not in derived]
    left = [one for one in distinct if not any(_accounts_for(other, one) for other in distinct if other is not one)]
    return left or distinct


def _merit(reading: Reading) -> tuple[float, ...]:
    """Of guesses, the better has more columns that their headers bear out, and then explains more columns."""
    size = len(reading.columns)
    support = (0, 0) if reading.is_sure else (size - reading.guesses, size)
    order = -reading.layout.preference
    return (
        reading.is_sure,
        reading.doses,
        *support,
        order,
        reading.control_known,
        reading.sureness,
        reading.complete.sum(),
    )


def _is_same(one: Reading, other: Reading) -> bool:
    """The same numbers in the same places; or the same columns, which the surer reading has placed."""
    if one.places == other.places and (other.sureness > one.sureness or other.control_known > one.control_known):
        return True
    if one.layout is not other.layout:
        return False
    if one.layout.by_arm and (one.arms, one.columns["arm"]) != (other.arms, other.columns["arm"]):
        return False
    shared = one.numbers.keys() & other.numbers.keys()
    if other.sureness > one.sureness and _are_complements(one, other):
        return True
    covered = shared >= one.numbers.keys() or shared >= {*one.kind.columns}
    return covered and all(np.array_equal(one.numbers[name], other.numbers[name], equal_nan=True) for name in shared)


def _are_complements(one: Reading, other: Reading) -> bool:
    """One's events are the other's non-events."""
    sizes = [one.numbers[name] for name in ("n", "n_treated") if name in one.numbers]
    return bool(sizes) and mostly((one.anchor.values + other.anchor.values == sizes[0])[one.complete])


def _accounts_for(better: Reading, other: Reading) -> bool:
    if not better.is_sure:
        return False
    if better.doses != other.doses:
        return better.doses
    if other.is_single_arm != better.is_single_arm:
        # Columns that most studies leave empty do not displace those that they fill.
        return other.is_single_arm and FEWER_ROWS * better.complete.sum() >= other.complete.sum()
    if better.kind.two_proportions and better.anchor is other.anchor and better.layout is not other.layout:
        return better.layout is FOUR_CELLS
    if better.is_single_arm and abs(len(better.columns) - len(other.columns)) > 1:
        # A test's four counts, or means before and after, explain a total or a correlation beside them.
        return len(better.columns) > len(other.columns)
    if better.control_known and not other.control_known and not better.is_single_arm and better.places & other.places:
        # Unless it has a third arm, and no word says that the control is another.
        third_arm = bool({*better.arms} & {*other.arms}) and (len(better.arms[1]) == 1 or better.arms[1] in other.arms)
        return better.layout is not other.layout or better.layout.by_arm or not third_arm
    if other.layout.by_arm and better.kind.arms and not (better.layout.by_arm or better.is_reported):
        return better.sureness >= other.sureness
    if other.stem & known.BASELINE and not better.stem & known.BASELINE and not other.kind.counts_events:
        return better.layout is other.layout or other.places < better.places
    if better.is_reported or other.is_reported:
        return False
    if better.anchor is other.anchor and better.kind.timed != other.kind.timed:
        return any(is_person_time(column) for name, column in better.columns.items() if name.startswith("time"))
    if other.places < better.places:
        return True
    if (
        other.is_single_arm
        and better.is_single_arm
        and better.kind is not other.kind
        and other.stem
        and not better.stem
    ):
        return better.sureness >= other.sureness and not other.kind.counts_events
    # A word that we do not know may name a second outcome of two arms, but seldom another kind of data.
    apart = better.kind is not other.kind and not better.places & other.places
    return better.sureness > other.sureness and (apart or other.is_single_arm or better.anchor is other.anchor)


def derives_from(reported: Reading, data: Reading) -> bool:
    """Whether the effect is what some measure's formula gives from the data, which then come first."""
    if data.is_reported or not data.is_sure or reported.doses:
        return False
    if is_adjusted(reported.anchor) and not data.is_single_arm:
        return False  # However near it comes to the crude effect.
    if (data.complete & reported.complete).sum() < COVERS * reported.complete.sum():
        return False
    if data.layout.by_arm or not {*data.kind.columns} <= data.numbers.keys():
        return True
    if data.is_single_arm and reported.anchor.says(known.ONLY_FREQUENCIES) and not reported.measure:
        return True
    given = reported.anchor.values
    for measure in (one for one in MEASURES.values() if data.kind.name in one.kinds and one.formula):
        estimate, variance = measure.effect(data.kind.numbers(data.numbers.__getitem__))
        multiples = MULTIPLES if data.is_single_arm or measure.is_absolute else MULTIPLES[:1]
        printed = [given / multiple for multiple in multiples] if measure.name in STATED else []
        forms = [given, *map(measure.scale.pooled, printed)]
        if any(agrees(form, estimate, variance) for form in forms):
            return True
    return False


def agrees(given: Floats, estimate: Floats, variance: Floats) -> bool:
    errors = np.abs(given - estimate) / np.sqrt(variance)
    usable = np.isfinite(estimate + variance) & ~np.isnan(given)
    return mostly(errors[usable] < AGREEMENT)


def chosen(readings: Sequence[Reading], study: Sequence[Column], draft: Draft) -> list[Reading]:
    """The readings to make datasets of: one, or one for each outcome, or none."""
    best = ranked(readings)
    while best and not best[0].control_known and best[0].is_sure:
        readings, settled = _with_control(readings, best[0], study, draft)
        best = ranked(readings)
        if settled:
            break
    if not best or (best[0].is_sure and (len(best) == 1 or _are_outcomes(best))):
        return best
    offered = best[:MOST_OPTIONS] if best[0].is_sure else _varied(best)
    last = _EACH if best[0].is_sure else _NONE
    text = "Which columns hold the results to pool?" if best[0].is_sure else "Do the columns hold one of these?"
    columns = [one.anchor for one in offered] if best[0].is_sure and len(offered) > 2 else _columns(offered)
    answer = draft.ask(text, [*map(str, offered), last], shown([*study, *columns[:MOST_SHOWN]]))
    if answer < len(offered):
        return [offered[answer]]
    return offered if last == _EACH else []


def _varied(guesses: Sequence[Reading]) -> list[Reading]:
    """The best guesses, with room for the best of each kind."""
    firsts = list({one.kind.name: one for one in reversed(guesses)}.values())
    others = [one for one in guesses if one not in firsts][: max(MOST_OPTIONS - len(firsts), 0)]
    return [one for one in guesses if one in firsts or one in others][:MOST_OPTIONS]


def _as_written(arm: str, reading: Reading) -> str:
    """An arm's name, in the letters of its header."""
    if reading.layout.by_arm:
        return arm
    pattern = r"[\W_]*".join(map(re.escape, arm.split()))
    headers = " ".join(column.name for column in reading.columns.values())
    found = re.findall(f"(?<![a-z]){pattern}", headers, re.I) or re.findall(pattern, headers, re.I)
    return found[-1] if found and len(arm) > 1 else arm.upper() if found and arm.upper() in found else arm


def _columns(readings: Sequence[Reading]) -> list[Column]:
    return list(dict.fromkeys(column for reading in readings for column in reading.columns.values()))


def _with_control(
    readings: Sequence[Reading], first: Reading, study: Sequence[Column], draft: Draft
) -> tuple[list[Reading], bool]:
    """The readings that are left when the user has named the control, and whether there is one."""
    fellows = [one for one in readings if not one.control_known and _share_arms(one, first)]
    controls = list(dict.fromkeys(one.arms[1] for one in fellows))
    options = [*(_as_written(control, first) for control in controls), "none: these are not the arms of a comparison"]
    rows = np.flatnonzero(first.complete)
    answer = draft.ask(WHICH_CONTROL, options, shown([*study, *first.columns.values()], rows))
    if answer == len(controls):
        return [one for one in readings if one not in fellows], False
    kept = [one for one in fellows if one.arms[1] == controls[answer]]
    return kept + [one for one in readings if one.control_known], True


def _share_arms(one: Reading, other: Reading) -> bool:
    if one.layout.by_arm or other.layout.by_arm:
        return one.columns.get("arm") is other.columns.get("arm")
    return {*one.arms} == {*other.arms} or (one.is_sure and bool({*one.arms} & {*other.arms}))


def _are_outcomes(readings: Sequence[Reading]) -> bool:
    """Outcomes side by side, each named, of the same two arms. Times and sizes are choices; outcomes are not."""
    return all(
        one.kind.arms
        and not one.is_reported
        and one.sureness is Sureness.NAMED
        and one.arms == other.arms
        and one.control_known == other.control_known
        and not one.stem & known.TIMING
        and (one is other or (one.anchor is not other.anchor and (one.stem, one.kind) != (other.stem, other.kind)))
        for one, other in product(readings, repeat=2)
    )
