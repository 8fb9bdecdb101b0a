"""The other forms in which papers give a study's result, and the cells that each form needs.

Extraction adds such cells to the rows under their name with `PREFIX`, and leaves the file's own columns as they are.
So a moderator that is also called `p` stays what it was. The preparation stage does the arithmetic.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from workflow_lib.core.kinds import KINDS, ROW_AN_ESTIMATE
from workflow_lib.core.kinds.columns import ARMS
from workflow_lib.core.kinds.kind import Kind
from workflow_lib.core.numerics.groups import Bools, Floats

if TYPE_CHECKING:
    from workflow_lib.core.measures import Measure

PREFIX = "reported:"
# The measure of a row's reported effect, where that is not the analysis's own.
STATED_MEASURE = f"{PREFIX}measure"
# Marks a row whose own columns are not yet its numbers.
TO_CONVERT = f"{PREFIX}to_convert"
# How extraction starts its reason for leaving out a row that lacks a number. Snapshots store it, and it tells such
# a row from one that the author excluded, so it may not be reworded.
NOT_REPORTED = "Not reported: "

QUANTILES = ("min", "q1", "median", "q3", "max")
# Each of these names stands alone in a table of single arms, or of an arm a row; otherwise it ends in its arm.
OF_MEANS = ("se", "spread", "lower", "upper", *QUANTILES, "iqr", "range")
OF_BASELINE = ("baseline_mean", "baseline_sd")
OF_AN_ARM = (*OF_MEANS, *OF_BASELINE, "percent", "fraction")

DIFFERENCE = ("difference", "difference_se", "difference_lower", "difference_upper")
LOGRANK = ("observed_minus_expected", "logrank_variance")
# For each value of the key `adjust`, the study's columns that it reads. The first says which rows it changes.
ADJUSTMENTS = {
    "units": ("unit_factor",),
    "change": ("baseline_correlation",),
    "crossover": ("crossover", "crossover_correlation"),
    "clusters": ("cluster_size", "icc"),
    "reverse": ("reverse",),
}
OF_A_STUDY = (
    *DIFFERENCE,
    *LOGRANK,
    *("p", "spread_is", "effect_measure", "assumed_control_risk"),
    *(name for names in ADJUSTMENTS.values() for name in names),
)
NAMES = (*OF_AN_ARM, *(f"{part}_{arm}" for arm in ARMS for part in OF_AN_ARM), *OF_A_STUDY)

# The measures that a raw difference in means gives, and those that O − E and V give.
FROM_DIFFERENCE = ("MD", "SMD")
FROM_LOGRANK = ("HR", "PETO")
# For each measure, the one from which it can be approximated under the key `convert_from`.
CONVERTED_FROM = {"SMD": "OR", "OR": "SMD", "RR": "OR"}
# The arms' data from which those measures come.
DATA_OF = {
    "OR": tuple(f"{part}_{arm}" for arm in ARMS for part in ("events", "n")),
    "SMD": tuple(f"{part}_{arm}" for arm in ARMS for part in ("mean", "sd", "n")),
}


def data_kind(measure: "Measure") -> Kind:
    """The usual kind of table from whose data a measure comes; for a measure without one, reported effects."""
    kinds = (KINDS[name] for name in measure.kinds if name in ROW_AN_ESTIMATE)
    return next((kind for kind in kinds if kind.holds and not kind.assumed), KINDS["reported"])


def source_measure(measure: str, convert_from: Collection[str]) -> str:
    """The other measure from which rows may be converted, if the config asks for that."""
    source = CONVERTED_FROM.get(measure, "")
    return source if source in convert_from else ""


def suffixes(kind: Kind) -> tuple[str, ...]:
    """The endings of the columns of each arm."""
    return tuple(f"_{arm}" for arm in ARMS) if kind.arms else ("",)


def has_means(kind: Kind) -> bool:
    return {"mean", "sd", "n"} <= kind.parts.keys()


def has_counts(kind: Kind) -> bool:
    return {"events", "n"} <= kind.parts.keys()


@dataclass(frozen=True)
class Forms:
    """Which rows fill each form. `filled` says in which rows a cell is filled, given its name without the prefix."""

    filled: Callable[[str], Bools]

    @classmethod
    def of(cls, column: Callable[[str], Floats]) -> "Forms":
        return cls(lambda name: ~np.isnan(column(name)))

    def all_of(self, *names: str, suffix: str = "") -> Bools:
        return np.logical_and.reduce([self.filled(name + suffix) for name in names])

    def quartiles(self, suffix: str) -> Bools:
        return self.all_of("q1", "q3", suffix=suffix)

    def extremes(self, suffix: str) -> Bools:
        return self.all_of("min", "max", suffix=suffix)

    def quantiles(self, suffix: str) -> Bools:
        """Quartiles or extremes, or only the distance between them."""
        widths = self.filled(f"iqr{suffix}") | self.filled(f"range{suffix}")
        return self.quartiles(suffix) | self.extremes(suffix) | widths

    def part(self, part: str, suffix: str) -> Bools:
        """Whether one of an arm's numbers is given, or follows from others."""
        given = self.filled(part + suffix)
        if part == "events":
            return given | self.all_of("percent", "n", suffix=suffix)
        if part == "mean":
            return given | (self.filled(f"median{suffix}") & self.quantiles(suffix))
        if part == "sd":
            exact = self.filled(f"se{suffix}") | self.all_of("lower", "upper", suffix=suffix)
            return given | exact | self.quantiles(suffix)
        return given

    def arms(self, kind: Kind, but: str = "") -> Bools:
        """Whether every number of every arm is to be had, `but` one part."""
        parts = [self.part(part, suffix) for suffix in suffixes(kind) for part in kind.parts if part != but]
        return np.logical_and.reduce(parts) & (kind.holds is not None)

    def difference(self) -> Bools:
        limits = self.all_of("difference_lower", "difference_upper")
        precision = self.filled("difference_se") | limits | self.filled("p")
        return self.all_of("difference", "n_treated", "n_control") & precision

    def logrank(self) -> Bools:
        return self.all_of(*LOGRANK)

    def sized_effect(self) -> Bools:
        """Enough for a standardised difference, whose variance follows from the arms' sizes."""
        return self.all_of("estimate", "n_treated", "n_control")

    def effect(self) -> Bools:
        return self.filled("estimate") & (self.filled("variance") | self.filled("p"))
