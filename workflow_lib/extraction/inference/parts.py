"""What a column could be within one arm, and which columns pair off as two arms."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations

import numpy as np

from workflow_lib.core.kinds import VALUE_COLUMNS
from workflow_lib.core.kinds.columns import ARM_PARTS, ARMS, SHARED_INPUTS, Form
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.extraction.files.vocabulary import COUNT_AND_PERCENT, MEASURE_WORDS, meanings
from workflow_lib.extraction.inference.columns import Column, Shape, mostly
from workflow_lib.extraction.inference.readings import Sureness
from workflow_lib.extraction.reading import header_words as known
from workflow_lib.extraction.reading.header_words import Words

# A longer header is a question from a form, or a sentence.
MOST_WORDS = 10
LONGEST_LABEL = 4
LONGEST_HEADER = MOST_WORDS + LONGEST_LABEL
# The two arms of a trial usually differ in size by less than this share of their sum.
ALIKE = 0.15
# Pairing by values alone compares every two columns, and means little in a wide sheet.
MOST_UNNAMED = 14
# In years. A column that usually holds more is no one person's time.
LONGEST_LIFE = 100
SIZE_PARTS = ("n", "time", "non_events")

_NUMBER_OF = re.compile(r"(?i)no(\.|.of)")
_SMALL_N, _CAPITAL_N = (re.compile(f"(?<![A-Za-z]){letter}(?![A-Za-z])") for letter in "nN")
_NAMED = {"time": known.PERSON_TIME, "sd": known.SDS, "se": known.SES, "mean": known.MEANS}
_ROLES = known.EVENTS | known.SIZES | known.NUMBER_OF | known.NON_EVENTS | frozenset().union(*_NAMED.values())
_LETTERS = frozenset().union(*known.LOOSE.values())
_NO_ARM = _ROLES - {"cases", "case"} | {"all", "overall", "both", "combined", "pooled"}
_GLUED = _ROLES | _LETTERS | known.NAMED_EVENTS
_COUNTS = ("events", "n", "non_events")
_ARM_WORDS = sorted(word for word in known.TREATED | known.CONTROL if len(word) > 2)
_SIZES_BY_LENGTH = ("total", "tot", "size", "n")
# As in `sdti` and `sdci`, or `nit` and `nic`, where i stands for the study.
_INDEXED_ARMS = {name: arm for arm in "tec" for name in (f"{arm}i", f"i{arm}")}
_PATIENTS = ("patient",), ("patients",)
_NO_PART = known.OTHER_STATISTICS | known.LOWER - {"l"} | known.UPPER - {"u", "h"} | known.VARIANCES | {"ci"}


@dataclass(frozen=True)
class Offer:
    """A column for a part, or one for each arm. `stem` is what else its header says."""

    part: str
    stem: frozenset[str]
    columns: tuple[Column, ...]
    sureness: Sureness


@dataclass(frozen=True)
class Pairing:
    """Two arms, the treated one first, and the parts that both have. `loose`: their headers spell them variously."""

    arms: tuple[str, str]
    control_known: bool
    offers: list[Offer]
    loose: bool = False


def single_offers(columns: Sequence[Column]) -> list[Offer]:
    """A column that belongs to one of two arms is only a guess at the whole table's."""
    paired = {column.index for offer in _by_role(_labelled(columns)) for column in offer.columns}
    offers = []
    for column in columns:
        own = list(_offers(column, column.words, paired=False))
        for name in meanings(column.name).keys() - ARM_PARTS.keys():
            if name in VALUE_COLUMNS and _can_hold(column, name):
                own.append(Offer(name, frozenset(), (column,), Sureness.NAMED))
        for name, (_, how) in meanings(column.name).items():
            if name in ARM_PARTS and how.startswith("the name in") and _can_hold(column, name):
                own.insert(0, Offer(name, frozenset(), (column,), Sureness.NAMED))
        offers += [
            replace(one, sureness=Sureness.GUESSED) if column.index in paired and one.part in ARM_PARTS else one
            for one in own
        ]
    return _with_small_n(offers)


def pairings(columns: Sequence[Column]) -> Iterator[Pairing]:
    """Every two arms whose headers differ only in the arm's name; then those that only usual words or values pair."""
    labelled = _labelled(columns)
    sized = [label for label, offers in labelled.items() if any(map(_gives_size, offers))]
    by_words = [(one, other) for one, other in permutations(sized, 2) if (_role(one), _role(other)) == ARMS]
    by_words = [pair for pair in by_words if not any(label.isdigit() or " " in label for label in pair)]
    twins = (offer for one, other in by_words for offer in _twins(labelled[one], labelled[other]))
    placed = {column for offer in twins for column in offer.columns}
    for one, other in permutations(sized, 2):
        roles = _role(one), _role(other)
        if roles[0] == "control" != roles[1] or roles[1] == "treated" != roles[0]:
            continue
        # Beside a name of any other kind, a letter or a digit may be no more than a label.
        worded = any(role and len(label) > 1 for role, label in zip(roles, (one, other), strict=True))
        marked = roles == ARMS or (worded and roles[0] != roles[1])
        offers = _twins(labelled[one], labelled[other])
        if (one, other) not in by_words:
            # Columns that the usual words have put in their arms differ otherwise in their outcome, or their time.
            offers = [offer for offer in offers if not placed.issuperset(offer.columns)]
        if offers:
            yield Pairing((one, other), marked, _with_small_n(offers))
    if not any(_role(label) == "treated" for label in sized):
        yield from _beside_a_control(columns, labelled)
    yield Pairing(("treated", "control"), True, _with_small_n(_by_role(labelled)), loose=True)
    yield from _by_values(columns)


def _beside_a_control(columns: Sequence[Column], labelled: dict[str, list[Offer]]) -> Iterator[Pairing]:
    """Where only the control's columns name their arm, the others are the treated arm's, unless they are of both."""
    plain = [offer for column in columns for offer in _offers(column, column.words, paired=True)]
    for label in (label for label in labelled if _role(label) == "control" and len(label) > 1):
        offers = [offer for offer in _twins(plain, labelled[label]) if offer.sureness is Sureness.NAMED]
        if not any(offer.part in SIZE_PARTS and are_alike(*(one.values for one in offer.columns)) for offer in offers):
            offers = [replace(offer, sureness=Sureness.GUESSED) for offer in offers]
        yield Pairing(("", label), True, offers)


def _gives_size(offer: Offer) -> bool:
    named = offer.part in SIZE_PARTS and offer.sureness > Sureness.GUESSED
    return named or offer.part == "non_events" or offer.columns[0].shape is Shape.FRACTION


def _role(label: str) -> str:
    word = label.replace(" ", "")
    if word in known.CONTROL or {"placebo", "control", "sham"} & {*label.split()}:
        return "control"
    return "treated" if word in known.TREATED else ""


def _labelled(columns: Sequence[Column]) -> dict[str, list[Offer]]:
    """For each word or phrase that could name an arm, what the rest of each header with it could be."""
    labelled: dict[str, list[Offer]] = defaultdict(list)
    repeated, glued = list(_repeated_headers(columns)), _glued_arms(columns)
    for column in columns:
        if column.shape is Shape.TEXT or len(column.words) > LONGEST_HEADER:
            continue
        if original := next((own[0] for own in repeated if column in own[1:]), None):
            # The number that marks a repeat is no arm, but may be a second outcome.
            for label, rest in _splits(original.words):
                labelled[label] += _offers(column, (*rest, column.words[-1]), paired=True)
            continue
        timed = any(name.startswith("time_") for name in meanings(column.name))
        words = tuple(word for word in column.words if word not in known.FILLERS)
        for label, rest in (*_splits(words), *_without_glued_arm(words, glued)):
            offers = _offers(column, rest, paired=True)
            labelled[label] += [offer for offer in offers if not (timed and offer.part == "n")]
        # Another program's name for a column may follow the name of an outcome, as in `death.ai`.
        last = re.split(r"[ ._]", column.name)[-1]
        for header in dict.fromkeys([column.name, last]):
            stem = frozenset(known.words_of(column.name.removesuffix(header)))
            for name, (_, how) in meanings(header).items():
                part, _, arm = name.rpartition("_")
                if (
                    (how != "its words" or len(column.words) == 1)
                    and arm in ARMS
                    and name in VALUE_COLUMNS
                    and _can_hold(column, name)
                ):
                    labelled[arm].append(Offer(part, stem, (column,), Sureness.NAMED))
    for first, *others in repeated:
        for place, column in enumerate((first, *others)):
            labelled[f"set {place + 1} of the columns"] += _offers(column, first.words, paired=True)
    return {label: _with_bare_size(label, offers) for label, offers in labelled.items()}


def _with_bare_size(label: str, offers: list[Offer]) -> list[Offer]:
    """Beside `Mean cases` and `SD cases`, whole numbers under `Cases` alone are the arm's size."""
    named = {offer.part for offer in offers if offer.sureness is Sureness.NAMED}
    bare = {one.columns for one in offers if " ".join(one.columns[0].words) == label and one.columns[0].is_count}
    if not {"mean", "sd"} <= named or "n" in named or len(bare) != 1:
        return offers
    size = Offer("n", frozenset(), bare.pop(), Sureness.LIKELY)
    return [*(one for one in offers if one.columns != size.columns), size]


def _repeated_headers(columns: Sequence[Column]) -> Iterator[list[Column]]:
    """`Events` and `Events (2)`, as a sheet names a header that it has twice."""
    alike = defaultdict(list)
    for column in columns:
        alike[re.sub(r"( \(\d\)|\.\d)$", "", column.name)].append(column)
    return (own for name, own in alike.items() if len(own) > 1 and own[0].name == name)


def _glued_arms(columns: Sequence[Column]) -> set[str]:
    """The names of two arms that are run into one word for a total, as in `totalzinc` and `totalsham`."""
    words = [column.name.lower() for column in columns if column.is_count]
    for size in _SIZES_BY_LENGTH:
        for remove in (str.removeprefix, str.removesuffix):
            arms = {remove(word, size) for word in words if word.isalpha()} - {*words, ""}
            if len(arms) == len(ARMS) and min(map(len, arms)) > 1 and not arms & known.DESCRIPTIVE:
                return arms
    return set()


def _without_glued_arm(words: Words, arms: set[str]) -> Iterator[tuple[str, Words]]:
    header = "".join(words)
    for arm in sorted(arms):
        label = _INDEXED_ARMS.get(arm, arm)
        for rest in {header.removeprefix(arm), header.removesuffix(arm)} - {header, ""} if label not in words else ():
            yield label, known.words_of(rest)


def _splits(words: Words) -> Iterator[tuple[str, Words]]:
    """Each way to take an arm's name out of a header: whole words, or a letter that is run into one."""
    for start, stop in combinations(range(len(words) + 1), 2):
        label = words[start:stop]
        rest = words[:start] + words[stop:]
        names_patients = label in _PATIENTS and bool((_ROLES | known.LOOSE["mean"]).intersection(rest))
        named = label[1:] if label[0] == "no" and len(label) > 1 else label
        if (len(label) <= LONGEST_LABEL and not _NO_ARM.intersection(named)) or names_patients:
            # The arm may be named again, with its total.
            yield " ".join(label), tuple(word for word in rest if (word,) != label or not word.isalpha())
    for at, word in enumerate(words):
        for letter, part in dict.fromkeys([(word[0], word[1:]), (word[-1], word[:-1])]):
            if letter in "teicp" and part in _GLUED and (word not in _ROLES | known.DESCRIPTIVE or word == "se"):
                yield letter, (*words[:at], part, *words[at + 1 :])
    for at, word in enumerate(words):
        for arm in _ARM_WORDS if word not in _ROLES | known.DESCRIPTIVE else ():
            for part in {word.removeprefix(arm), word.removesuffix(arm)} & _GLUED - {word}:
                yield arm, (*words[:at], part, *words[at + 1 :])


def _offers(column: Column, header: Words, paired: bool) -> Iterator[Offer]:
    """What these words of a column's header, and its cells, let it be."""
    words = (known.apart(header) if paired else frozenset(header)) - known.FILLERS
    if len(header) > MOST_WORDS:
        return
    for part, sureness, stem in _senses(column, words, paired):
        if _can_hold(column, part):
            # `person-years of follow-up` is still person-time, but a mean age is no outcome.
            traits = known.DESCRIPTIVE - ({"fu", "followup"} if paired else set())
            traits |= known.QUANTITIES if part in ("mean", "sd", "se") else set()
            describes = part != "time" and stem & traits
            timed = paired and any(word.isdigit() for word in stem) and not stem & {"age", "dose"}
            sureness = Sureness.GUESSED if describes and not timed else sureness
            yield Offer(part, stem, (column,), sureness)
            if stem & known.BASELINE and f"baseline_{part}" in VALUE_COLUMNS:
                yield Offer(f"baseline_{part}", stem - known.BASELINE, (column,), sureness)
    name = "_".join(word for word in header if word not in known.FILLERS)
    if paired and f"{name}_treated" in VALUE_COLUMNS and f"{name}_treated" not in SHARED_INPUTS:
        yield Offer(name, frozenset(), (column,), Sureness.NAMED)


def _senses(column: Column, words: frozenset[str], paired: bool) -> Iterator[tuple[str, Sureness, frozenset[str]]]:
    stem = words - _ROLES - {"percent"}
    counted = words & (known.EVENTS | known.NAMED_EVENTS)
    if column.shape is Shape.FRACTION:
        yield "events", Sureness.NAMED if paired or counted or not stem else Sureness.GUESSED, stem
    elif COUNT_AND_PERCENT.search(column.name) or (counted and column.cells.mostly(r"%\)")):
        yield "events", Sureness.NAMED if paired or counted else Sureness.GUESSED, stem
    elif words & _NO_PART - (known.QUANTITIES if words & (known.MEANS | known.SDS) else set()):
        return
    elif column.shape is Shape.SPREAD:
        yield "mean", Sureness.NAMED if words & (known.SDS | known.SES) else Sureness.GUESSED, stem
    elif _is_summed_follow_up(column):
        yield "time", Sureness.NAMED, stem - known.FOLLOW_UP - known.UNITS_OF_TIME
    elif part := next((part for part, own in _NAMED.items() if words & own), None):
        yield part, Sureness.NAMED, stem
    elif words & known.NON_EVENTS or (counted and words & known.NEGATIONS and not _NUMBER_OF.search(column.name)):
        yield "non_events", Sureness.NAMED, stem - known.NEGATIONS
        if "no" in words:  # It may be short for "number".
            yield "events", Sureness.LIKELY, stem
    elif words & known.SIZES and words & known.NEGATIONS - {"no"}:
        yield "non_events", Sureness.LIKELY, stem - known.NEGATIONS
    elif counted:
        yield "events", Sureness.NAMED, stem
        if words & known.SIZES and not words & known.EVENTS:
            yield "n", Sureness.LIKELY, stem
        elif not paired and not words & known.EVENTS - {"cases"}:  # The infected may fall ill, and cases may die.
            yield "n", Sureness.GUESSED, stem
    elif column.words[-1:] == ("no",) and "no" in words and not words & (known.SIZES | known.STUDIES):
        # It may answer a question, or be short for "number".
        yield from ((part, Sureness.GUESSED, stem) for part in ("non_events", "n"))
    elif words & known.SIZES or (words & known.NUMBER_OF and not words & known.STUDIES):
        yield "n", Sureness.NAMED if words & known.SIZES else Sureness.LIKELY, stem
        if any(len(word) > 2 for word in stem) or words <= known.NUMBER_OF:
            yield "events", Sureness.LIKELY if paired or _is_participle(stem) or not stem else Sureness.GUESSED, stem
    else:
        yield from _unnamed_senses(column, words, paired)


def _unnamed_senses(
    column: Column, words: frozenset[str], paired: bool
) -> Iterator[tuple[str, Sureness, frozenset[str]]]:
    if not paired and is_correlation(column):
        yield "correlation", Sureness.NAMED, frozenset()
        return
    if not paired and _may_be_time_at_risk(column, words):
        yield "time", Sureness.LIKELY, frozenset()
        return
    loose = [part for part, own in known.LOOSE.items() if words & own and (paired or words - known.TIMING <= own)]
    for part in loose:
        lone_t = not paired and words == {"t"}
        yield part, Sureness.GUESSED if lone_t else Sureness.LIKELY, words - known.LOOSE[part]
    if loose or column.is_code or column.is_year or words & (known.STUDIES | known.DESCRIPTIVE - {"fu", "followup"}):
        return
    if not paired and (words == {"treated"} or is_glued_total(column)):
        yield "n", Sureness.LIKELY, frozenset()
        return
    if (column.known == np.round(column.known)).all():
        yield "events", Sureness.LIKELY if paired or _is_participle(words) else Sureness.GUESSED, words
    if not paired and (np.abs(column.known) < 1).all() and not words & (known.STANDARDISED | {*MEASURE_WORDS, "zr"}):
        yield "correlation", Sureness.GUESSED, words
    if paired or not column.is_count:
        yield "mean", Sureness.LIKELY if paired else Sureness.GUESSED, words
    for part in ("n", "time") if column.is_count else ("sd", "time"):
        yield part, Sureness.GUESSED, words


def is_glued_total(column: Column) -> bool:
    """As `totkids` is."""
    return len(column.words) == 1 and column.words[0].startswith("tot")


def is_correlation(column: Column) -> bool:
    said = {*column.words} - known.FILLERS - known.EFFECTS - {"s", "coefficient", "value", "observed"}
    return bool(said) and said <= known.CORRELATIONS and len(column.labels) > 1 and mostly(np.abs(column.known) < 1)


def is_person_time(column: Column) -> bool:
    """By its words, by metafor's names for it, or by its length."""
    return column.says(known.PERSON_TIME) or column.name in ("ti", "t1i", "t2i") or _is_summed_follow_up(column)


def _is_summed_follow_up(column: Column) -> bool:
    """No one person is followed for centuries."""
    in_years = column.says(known.FOLLOW_UP) and column.says({"years", "yrs"}) and column.is_number
    counts_people = column.says(known.SIZES - {"total"} | known.EVENTS) or any(map(str.isdigit, column.words))
    return in_years and not (counts_people or column.is_year) and bool(np.median(column.known) > LONGEST_LIFE)


def _may_be_time_at_risk(column: Column, words: frozenset[str]) -> bool:
    """`Catheter days` may be summed over people, as `duration in days` is not."""
    others = words - known.UNITS_OF_TIME
    if others == words or len(others) != 1 or others & (known.DESCRIPTIVE | known.STUDIES) or not column.is_number:
        return False
    return bool(np.median(column.known) > LONGEST_LIFE and not column.is_year)


def _is_participle(words: frozenset[str]) -> bool:
    """`Colonised` or `seroconverted` beside a total is a number of people."""
    return len(words) == 1 and all(word.endswith("ed") and len(word) > len("used") for word in words)


def _can_hold(column: Column, name: str) -> bool:
    form = VALUE_COLUMNS[name]
    if form is Form.EVENTS:
        is_flag = column.is_code and len(column.words) > 3
        return column.shape is Shape.FRACTION or (column.is_count and not is_flag)
    if form is Form.COUNT:
        return column.is_count
    if form is Form.MEAN:
        return column.is_number or column.shape is Shape.SPREAD
    return column.is_number


def _twins(treated: Sequence[Offer], control: Sequence[Offer]) -> list[Offer]:
    return [
        Offer(one.part, one.stem, one.columns + other.columns, min(one.sureness, other.sureness))
        for one in treated
        for other in control
        if (one.part, one.stem) == (other.part, other.stem)
        and one.columns != other.columns
        and one.columns[0].shape is other.columns[0].shape
    ]


def _by_role(labelled: dict[str, list[Offer]]) -> list[Offer]:
    """The pairs that arise if all the usual words for an arm are taken as one."""
    treated, control = (
        [offer for label, offers in labelled.items() if _role(label) == arm for offer in offers] for arm in ARMS
    )
    return [offer for offer in _twins(treated, control) if offer.sureness > Sureness.GUESSED]


def _with_small_n(offers: list[Offer]) -> list[Offer]:
    """Beside a total `N`, a column `n` counts events."""
    offers = _with_answers(_with_outcomes_totals(offers))
    sizes = [offer for offer in offers if offer.part == "n" and offer.sureness is Sureness.NAMED]
    small = [one for one in sizes if any(_is_small_n(one, other) and _is_within(one, other) for other in sizes)]
    events = [replace(one, part="events", sureness=Sureness.LIKELY) for one in small]
    return _with_part_of_total([offer for offer in offers if offer not in small] + events)


def _is_small_n(part: Offer, total: Offer) -> bool:
    """The letter stands apart, or is all that tells the headers apart, as with `nc` and `Nc`."""
    small, capital = part.columns[0].name, total.columns[0].name
    return bool(_SMALL_N.search(small) and _CAPITAL_N.search(capital)) or small.replace("n", "N", 1) == capital


def _with_part_of_total(offers: list[Offer]) -> list[Offer]:
    """Where nothing else is a result, `N` within `total` may be. In two arms it is, unless it is most of the people."""
    if any(one.part in ("events", "mean", "correlation") and one.sureness > Sureness.GUESSED for one in offers):
        return offers
    sizes = [offer for offer in offers if offer.part == "n" and offer.sureness is Sureness.NAMED]
    events = []
    for part, total in permutations(sizes, 2):
        few, many = part.columns[0], total.columns[0]
        if {*few.words} & known.SIZES == {"n"} and not total.stem and _is_within(part, total):
            likely = len(part.columns) == len(ARMS) and not part.stem and not are_alike(few.values, many.values)
            events.append(replace(part, part="events", sureness=Sureness.LIKELY if likely else Sureness.GUESSED))
    return offers + events


def _with_answers(offers: list[Offer]) -> list[Offer]:
    """Beside `Stroke yes`, `Stroke no` counts the others."""
    affirmed = {one.stem - {"yes"} for one in offers if one.part == "events" and "yes" in one.stem}
    return [
        replace(one, sureness=max(one.sureness, Sureness.LIKELY))
        if one.part == "non_events" and one.stem in affirmed and one.columns[0].says({"no"})
        else one
        for one in offers
    ]


def _with_outcomes_totals(offers: list[Offer]) -> list[Offer]:
    """Beside `Mortality events`, `Mortality total` counts people and not deaths."""
    counted = {one.stem for one in offers if one.part == "events" and one.columns[0].says(known.EVENTS)} - {frozenset()}

    def is_total(offer: Offer) -> bool:
        return offer.stem in counted and any(
            one.says(known.SIZES) and not one.says(known.EVENTS) for one in offer.columns
        )

    kept = (offer for offer in offers if not (offer.part == "events" and is_total(offer)))
    return [replace(one, sureness=Sureness.NAMED) if one.part == "n" and is_total(one) else one for one in kept]


def _is_within(part: Offer, total: Offer) -> bool:
    few, many = part.columns[0].values, total.columns[0].values
    both = np.isfinite(few + many)
    return bool((few <= many)[both].all()) and mostly((few < many)[both])


def _by_values(columns: Sequence[Column]) -> Iterator[Pairing]:
    """Two arms of one trial have like sizes, events and SDs, so each column is paired with the nearest."""
    free = [one for one in columns if one.is_number and one.may_be_result]
    if len(free) > MOST_UNNAMED:
        return
    pairs = []
    for pair in sorted(combinations(free, 2), key=lambda pair: _distance(pair[0].values, pair[1].values)):
        if pair[0] in free and pair[1] in free:
            pairs.append(pair)
            free = [column for column in free if column not in pair]
    for order in (1, -1):
        if any(says_control(pair[::order][0]) and not says_control(pair[::order][1]) for pair in pairs):
            continue
        offers = [
            Offer(part, frozenset(), pair[::order], Sureness.GUESSED)
            for pair in pairs
            for part in (_COUNTS if pair[0].is_count and pair[1].is_count else ("mean", "sd", "time"))
            if all(_can_hold(column, part) and _named_parts(column) <= {part} for column in pair)
        ]
        yield Pairing(("", ""), True, offers)


def says_control(column: Column) -> bool:
    return any(_role(label) == "control" and label.isalpha() for label, _ in _splits(column.words))


def are_alike(one: Floats, other: Floats) -> bool:
    return _distance(one, other) < ALIKE


def _named_parts(column: Column) -> set[str]:
    return {offer.part for offer in _offers(column, column.words, paired=True) if offer.sureness is Sureness.NAMED}


def _distance(one: Floats, other: Floats) -> float:
    apart = np.abs(one - other) / (np.abs(one) + np.abs(other))
    return float(np.nanmean(apart)) if np.isfinite(apart).any() else np.inf
