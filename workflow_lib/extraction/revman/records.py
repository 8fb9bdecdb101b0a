"""What RevMan's formats record, in one vocabulary."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import isfinite, nan
from typing import NamedTuple

from workflow_lib.config.reading import USUAL_LEVEL
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.extraction.problems import MOST_EXAMPLES

EXPORT_AGAIN = "Export the review from RevMan again, and use it unedited."


class Stored(NamedTuple):
    """A result as RevMan saved it, on the printed scale; NaN where it saved none."""

    effect: float = nan
    lower: float = nan
    upper: float = nan
    tau2: float = nan
    q: float = nan
    i2: float = nan
    df: float = nan


@dataclass(frozen=True)
class Subgroup:
    number: int
    name: str
    stored: Stored


@dataclass(frozen=True)
class Entry:
    """One study's line in a forest plot. `estimable` is RevMan's verdict on it, if the file gives one."""

    study: str
    year: float
    source_row: int
    values: Mapping[str, float]
    estimable: bool | None
    subgroup: Subgroup | None
    judgements: Mapping[str, str]
    in_total: bool = True
    in_subgroup: bool = True


@dataclass(frozen=True)
class Analysis:
    """One forest plot.

    `data` is binary, continuous, estimate or observed_expected. `measure` is in the file's own words. `method`
    (MH, IV, PETO), `tau2` (none, DL, REML) and `test` (z, hksj) keep the file's word if it is not one of these.
    A CSV export may state no method, which is then "", and no measure, which may then be assumed.
    """

    name: str
    title: str
    comparison: str
    software: str
    data: str
    measure: str
    logged: bool
    method: str
    tau2: str
    test: str
    level: float
    total: bool
    subtotals: bool
    swapped: bool
    labels: Mapping[str, str]
    stored: Stored
    q_between: float
    entries: list[Entry] = field(default_factory=list)
    measure_assumed: bool = False


@dataclass(frozen=True)
class Fields:
    """The named values of an XML element or a CSV row. What cannot be read is added to `faults`."""

    values: Mapping[str, str]
    place: str
    faults: list[Fault]

    def text(self, name: str) -> str:
        return " ".join((self.values.get(name) or "").split())

    def result(self, name: str) -> float:
        """A stored result, which is missing if it is not a finite number."""
        try:
            value = float(self.text(name).removesuffix("%"))
        except ValueError:
            return nan
        return value if isfinite(value) else nan

    def number(self, name: str) -> float:
        """A value that was entered. It may be empty, but is otherwise a number."""
        value = self.result(name)
        if self.text(name) and not isfinite(value):
            self.refuse(f"{name} is {self.text(name)[:40]!r}, not a number.")
        return value

    def serial(self, name: str) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", self.text(name)):
            self.refuse(f"{name} is {self.text(name)[:40]!r}, not a whole number.")
            return 0
        return int(self.text(name))

    def flag(self, name: str, default: bool = False) -> bool:
        word = self.text(name).lower()
        if word not in ("", "yes", "no", "true", "false"):
            self.refuse(f"{name} is {self.text(name)[:40]!r}, which is neither yes nor no.")
        return word in ("yes", "true") if word else default

    def level(self, name: str) -> float:
        level = self.number(name)
        if level < 50 or level >= 100:
            self.refuse(f"{name} is {level:g}, not a confidence level in percent.")
        return level if isfinite(level) else USUAL_LEVEL

    def refuse(self, problem: str) -> None:
        self.faults.append(Fault(self.place, problem, EXPORT_AGAIN))


def raise_any(faults: list[Fault]) -> None:
    """Faults that differ only in their place and their values are one message, if there are more than a few."""
    by_cause = defaultdict(list)
    for fault in dict.fromkeys(faults):
        by_cause[re.sub(r"'.*'|-?[0-9][0-9.]*", "", fault.problem)].append(fault)
    messages = []
    for first, *others in by_cause.values():
        if len(others) < MOST_EXAMPLES:
            messages += [first, *others]
        else:
            more = f"The same fault is in {len(others):,} more places, of which the last is {others[-1].place}."
            messages.append(replace(first, problem=f"{first.problem} {more}"))
    if messages:
        raise InputError(messages)


def year_of(year: str, study: str) -> float:
    """The year that was entered, or else the one that ends a name such as `Trial 2006a`."""
    found = re.search(r"\b(1[89]|20)[0-9]{2}(?![0-9])", year) or re.search(r"(?<= )(19|20)[0-9]{2}(?=[a-z]?$)", study)
    return float(found[0]) if found else nan


def bias_column(domain: str) -> str:
    """`Allocation concealment (selection bias)` becomes `rob_allocation_concealment`."""
    return "rob_" + "_".join(re.findall(r"\w+", re.sub(r"\([^()]*bias\)", "", domain.lower())))
