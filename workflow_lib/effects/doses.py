"""The dose that stands for each printed category, and which categories can be used."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from workflow_lib.config.dose import DoseSettings
from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Ints, Texts, sum_within
from workflow_lib.core.remarks import Remark, Weight, remarks_table
from workflow_lib.core.wording import counted
from workflow_lib.effects.remarks import (
    NO_CASES,
    NO_CONTRAST,
    NO_DOSE,
    NO_RATIO,
    NO_REFERENCE,
    omitted_for,
)

# An open top category with no neighbour's width to go by gets this multiple of its lower bound, as is customary.
TOP_MULTIPLE = 1.2


def _rules_used(made: pd.DataFrame) -> str:
    rules = [
        f"{principle} ({counted(len(own.drop_duplicates(['analysis', 'study'])), 'study', 'studies')})"
        for principle, own in made.groupby("principle")
    ]
    return f"Where doses were given as ranges, {'; '.join(rules)}."


DOSE_ASSIGNED = Remark("dose_assigned", Weight.RECORD, "Assigned the dose {dose:g}: {how}.")
DOSE_RULE = Remark("dose_rule", Weight.RECORD, "In this study, {principle}.", methods=_rules_used)


class Assigned(NamedTuple):
    """A range's dose and how it was chosen. It is `unguided` if the range is open and no closed one adjoins it.

    `rule` has this range's numbers, and `principle` is the same rule as the methods text gives it.
    """

    dose: float
    rule: str
    principle: str
    unguided: bool = False

    @property
    def how(self) -> str:
        return f"{self.rule}, as no closed range adjoins it" if self.unguided else self.rule

    @property
    def text(self) -> str:
        return DOSE_ASSIGNED.text(dose=self.dose, how=self.how) if np.isfinite(self.dose) else ""


@dataclass(frozen=True)
class Studies:
    """The studies of all analyses, in the order they first appear. A study's rows need not be adjacent in its file.

    `index` is each row's study. `order` lists the rows study by study, and `groups` divides that list.
    """

    index: Ints
    order: Ints
    groups: Groups

    @classmethod
    def of(cls, evidence: Evidence) -> "Studies":
        index = evidence.study_numbers
        return cls(index, np.argsort(index, kind="stable"), Groups(np.bincount(index)))

    def __len__(self) -> int:
        return len(self.groups)

    @property
    def first(self) -> Ints:
        """Each study's first row."""
        return self.order[self.groups.starts]

    def sum(self, values: Floats | Bools) -> Floats:
        return np.bincount(self.index, values, len(self)).astype(float)

    def rows_of(self, study: int) -> Ints:
        start = self.groups.starts[study]
        return self.order[start : start + self.groups.sizes[study]]

    def reference_dose(self, dose: Floats, reference: Bools) -> Floats:
        """The dose of each study's reference category; NaN if it has none."""
        doses = np.full(len(self), np.nan)
        doses[self.index[reference]] = dose[reference]
        return doses


def is_reference(evidence: Evidence) -> Bools:
    return evidence.rows["reference"].to_numpy(dtype=bool)


def assign_doses(evidence: Evidence) -> pd.DataFrame:
    """The rows with a dose for each range, and with `correction` and `omitted` saying what was done."""
    dose = evidence.column("dose").copy()
    correction = np.full(len(dose), "", dtype=object)
    for row, assigned in assignments(evidence, np.isnan(dose)):
        dose[row], correction[row] = assigned.dose, assigned.text
    omitted = _omissions(evidence, Studies.of(evidence), dose)
    kept = {name: np.where(omitted == "", evidence.column(name), np.nan) for name in ("estimate", "variance")}
    return evidence.rows.assign(dose=dose, **kept, correction=correction, omitted=omitted)


def assignments(evidence: Evidence, wanted: Bools) -> Iterator[tuple[int, Assigned]]:
    """Each of the wanted rows that gives a range, with the dose for that range."""
    dose, lower, upper = (evidence.column(name) for name in ("dose", "dose_lower", "dose_upper"))
    ranged = ~np.isnan(lower) & ~np.isnan(upper)
    lower, upper, wanted = np.where(ranged, lower, dose), np.where(ranged, upper, dose), wanted & ranged
    if not wanted.any():
        return
    studies = Studies.of(evidence)
    for study in np.unique(studies.index[wanted]):
        rows = studies.rows_of(study)
        for place in np.flatnonzero(wanted[rows]):
            yield int(rows[place]), _assign(int(place), lower[rows], upper[rows], evidence.settings)


def dose_remarks(evidence: Evidence) -> pd.DataFrame:
    """A remark for each dose that `assign_doses` has assigned, and one for each rule that a study needed."""
    analyses, studies = (evidence.rows[key].tolist() for key in ("analysis", "study"))
    made = list(assignments(evidence, (evidence.rows["correction"] != "").to_numpy()))
    doses = [DOSE_ASSIGNED.record(analyses[row], studies[row], dose=one.dose, how=one.how) for row, one in made]
    rules = dict.fromkeys(DOSE_RULE.record(analyses[row], studies[row], principle=one.principle) for row, one in made)
    return remarks_table([*doses, *rules])


def _assign(place: int, lower: Floats, upper: Floats, settings: DoseSettings) -> Assigned:
    """The dose of one of a study's categories, and how it was chosen."""
    low, high = lower[place], upper[place]
    if np.isinf(high):  # `<20` beside `0` has a known width, and can guide an open top
        floors = [upper[upper < end].max(initial=-np.inf) for end in upper]
        lower = np.where(np.isinf(lower), floors, lower)
    closed = np.isfinite(lower) & np.isfinite(upper)
    if closed[place]:
        return Assigned(
            (low + high) / 2, f"the midpoint of {low:g} to {high:g}", "a closed range was given its midpoint"
        )
    if np.isfinite(low):
        return _open_above(low, lower[closed], upper[closed], settings.open_upper)
    if np.isfinite(high):
        return _open_below(high, lower[closed], upper[closed], settings.open_lower)
    return Assigned(np.nan, "", "")


def _open_above(bound: float, lower: Floats, upper: Floats, rule: float | str) -> Assigned:
    if not isinstance(rule, str):
        dose = rule * bound if bound > 0 else np.nan
        principle = f"an open highest category was given {rule:g} times its lower bound"
        return Assigned(dose, f"{rule:g} times the open category's lower bound, {bound:g}", principle)
    width = 0.0
    if len(below := np.flatnonzero(lower < bound)):
        neighbour = below[(lower + upper)[below].argmax()]
        width = upper[neighbour] - lower[neighbour]
    if width > 0:
        how = f"the midpoint of {bound:g} to {bound + width:g}, as wide as the category below"
        return Assigned(bound + width / 2, how, "an open highest category was taken to be as wide as its neighbour")
    return _open_above(bound, lower, upper, TOP_MULTIPLE)._replace(unguided=True)


def _open_below(bound: float, lower: Floats, upper: Floats, rule: float | str) -> Assigned:
    """An open bottom starts where a category beneath it ends: `<2.5` beside `0` runs from 0."""
    beneath, width = upper[upper < bound], 0.0
    if len(above := np.flatnonzero(upper > bound)):
        neighbour = above[upper[above].argmin()]
        width = upper[neighbour] - lower[neighbour]
    may_be_negative = bound < 0 or (bound == 0 and width > 0)
    unguided = False
    if len(beneath):
        start, why = beneath.max(), "from the category beneath it"
        taken = "start where the category beneath it ends"
    elif not isinstance(rule, str):
        start, why = (rule if rule <= bound else np.nan), "from open_lower"
        taken = f"start at {rule:g}"
    elif width > 0 and (may_be_negative or width < bound):
        start, why = bound - width, "as wide as the category above"
        taken = "be as wide as its neighbour"
    else:
        start, why = (np.nan if may_be_negative else 0.0), "taking zero as the lowest dose"
        taken = "start at 0"
        unguided = bool(width == 0)
    principle = f"a category open at its lower end was taken to {taken}"
    return Assigned((start + bound) / 2, f"the midpoint of {start:g} to {bound:g}, {why}", principle, unguided)


def _omissions(evidence: Evidence, studies: Studies, dose: Floats) -> Texts:
    reference, slope = is_reference(evidence), np.isfinite(evidence.column("per"))
    variance = evidence.column("variance")
    lacking = ~reference & ~(np.isfinite(evidence.column("estimate")) & np.isfinite(variance) & (variance > 0))
    origin = studies.reference_dose(dose, reference)[studies.index]
    reasons = {
        NO_CASES: lacking & (evidence.column("cases") == 0),
        NO_RATIO: lacking,
        NO_DOSE: ~slope & np.isnan(dose),
        NO_REFERENCE: ~slope & np.isnan(origin),
    }
    usable = ~np.any(list(reasons.values()), axis=0)
    compared = sum_within(studies.index, usable & (dose != origin)) > 0
    return np.asarray(omitted_for(reasons | {NO_CONTRAST: ~compared}), dtype=object)
