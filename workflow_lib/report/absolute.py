"""A finding's absolute effect at one control risk, as text."""

import math
from typing import NamedTuple

from workflow_lib.core import wording
from workflow_lib.figures.labels import Record


class Absolute(NamedTuple):
    """`control` and `treated` are events per `unit`; `treated` is empty if the effect implies an impossible risk."""

    control: str
    treated: str
    difference: str
    limits: str
    unit: str
    note: str

    def sentence(self, interval_name: str) -> str:
        limits = f" ({interval_name} {self.limits})" if self.limits else ""
        risks = f": {self.treated} against {self.control}" if self.treated else ""
        return f"{self.difference} {self.unit}{limits}{risks}. {self.note}".strip()


def absolute_of(finding: Record, per_time: bool) -> Absolute | None:
    if math.isnan(finding["difference_per_1000"]):
        return None
    control, lower, upper = finding["control_per_1000"], finding["difference_lower"], finding["difference_upper"]
    difference = finding["difference_per_1000"]
    decimals = _decimals(control, difference, upper - lower)

    def is_possible(change: float) -> bool:
        """A ratio's risks are cut off at 1,000, so to reach that is to have passed it."""
        return not (control + change < 0 or (not per_time and round(control + change, 6) >= 1000))

    baseline, notes = wording.number(control, decimals), []
    if finding["per"]:
        notes.append(f"This is {finding['per']}.")
    has_treated = is_possible(difference)
    if not (is_possible(lower) and is_possible(upper)):
        reaching = "interval" if has_treated else "estimate"
        notes.append(f"At a baseline of {baseline} per 1,000, the {reaching} reaches an impossible risk.")
    return Absolute(
        control=baseline,
        treated=wording.number(finding["treated_per_1000"], decimals) if has_treated else "",
        difference=_change(difference, decimals),
        limits="" if math.isnan(upper - lower) else f"{_change(lower, decimals)} to {_change(upper, decimals)}",
        unit="per 1,000 units of person-time" if per_time else "per 1,000",
        note=" ".join(notes),
    )


def _decimals(control: float, difference: float, width: float) -> int:
    """Those that suit the interval's width, or more for a rare event, so that its risks keep two digits."""
    larger = max(control, control + difference)
    for_risks = max(1 - math.floor(math.log10(larger)), -math.floor(math.log10(control))) if control > 0 else 0
    return max(0, wording.decimals_for(width) - 1, for_risks)


def _change(value: float, decimals: int) -> str:
    return f"{wording.number(abs(value), decimals)} {'fewer' if value < 0 else 'more'}"
