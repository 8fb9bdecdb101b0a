"""A review's recorded versions, and how many times they have tested each question."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workflow_lib.core.measures import MEASURES
from workflow_lib.core.results import Results
from workflow_lib.core.wording import counted, listed, place

# Two fits of the same studies agree to this fraction, whichever release made them.
_SAME_RESULT = 1e-6
# Measured by `python -m benchmarks.repeated_looks`; docs/updates.md has the design.
REPEATED_LOOKS = (
    "Each interval is that of a single test. In Poolwise's own simulations with no true effect, 16% of reviews had a "
    "random-effects 95% interval that excluded no effect at one or more of ten looks, against 3% at the last alone."
)


class Recorded(NamedTuple):
    """A snapshot's name, its day, and the release that took it."""

    name: str
    date: str
    release: str

    @classmethod
    def of(cls, name: str, manifest: Mapping[str, Any]) -> "Recorded":
        return cls(name, manifest["created"].partition("T")[0], manifest.get("software", {}).get("poolwise", ""))


@dataclass(frozen=True)
class Update:
    """The account of the step from one snapshot to a later one."""

    old: str
    new: str
    sentences: list[str]


def looks(results: Results) -> dict[str, list[str]]:
    """For each analysis, the versions that tested it: those with an interval unlike that of the version before.

    A version counts by its first model, whatever that was called. A proportion or a rate tests nothing.
    """
    table = results.table("versions")
    if not len(table):
        return {}
    tests = [
        MEASURES[name].null_of(term) is not None for name, term in zip(table["measure"], table["term"], strict=True)
    ]
    table = table[np.array(tests) & table["analysis"].isin(results.analyses) & table["lower"].notna()].drop_duplicates(
        ["analysis", "version"]
    )
    numbers = table[["k", "lower", "upper"]].astype(float)
    before = numbers.groupby(table["analysis"]).shift()
    same = np.isclose(numbers, before, rtol=_SAME_RESULT, atol=0).all(axis=1)
    return dict(table[~same].groupby("analysis", sort=False)["version"].agg(list))


def tested_again(datasets: list[Results]) -> Iterator[str]:
    """A line for each analysis that has been tested more than once."""
    for results in datasets:
        for analysis, versions in looks(results).items():
            if len(versions) > 1:
                named = listed("now" if name == "current" else f"in “{name}”" for name in versions)
                yield f"{place(results.name, analysis)}: tested {named}."


def times_tested(datasets: list[Results]) -> str:
    """For the whole review; empty if nothing in it is a test."""
    counts = pd.Series([len(versions) for results in datasets for versions in looks(results).values()])
    if not len(counts):
        return ""
    subject = "The question has" if len(counts) == 1 else "Each question has"
    times = "once" if counts.max() == 1 else counted(counts.max(), "time")
    if counts.min() < counts.max():
        times = f"from {counts.min()} to {times}"
    text = f"{subject} been tested {times}, counting the recorded versions that gave a new result."
    return f"{text} {REPEATED_LOOKS}" if counts.max() > 1 else text
