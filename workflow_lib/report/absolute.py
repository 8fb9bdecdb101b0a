"""A finding's absolute effect at one control risk, as text."""

import math
from typing import NamedTuple

from workflow_lib.core import wording
from workflow_lib.figures.labels import Record


class Absolute(NamedTuple):
    """`control` and `treated` are events per `unit`. `doubt` says if the baseline does not suit the effect."""

    control: str
    treated: str
    difference: str
    limits: str
    unit: str
    doubt: str

    def sentence(self, interval_name: str) -> str:
        limits = f" ({interval_name} {self.limits})" if self.limits else ""
        return f"{self.difference} {self.unit}{limits}: {self.treated} against {self.control}. {self.doubt}".strip()


def absolute_of(finding: Record, per_time: bool) -> Absolute | None:
    if math.isnan(finding["difference_per_1000"]):
        return None
    control, lower, upper = finding["control_per_1000"], finding["difference_lower"], finding["difference_upper"]
    decimals = max(0, wording.decimals_for(upper - lower) - 1)

    def change(value: float) -> str:
        return f"{wording.number(abs(value), decimals)} {'fewer' if value < 0 else 'more'}"

    # A ratio's risks are cut off at 1,000, so to reach it is to have passed it.
    impossible = control + lower < 0 or (not per_time and round(control + upper, 6) >= 1000)
    return Absolute(
        control=wording.number(control, decimals),
        treated=wording.number(finding["treated_per_1000"], decimals),
        difference=change(finding["difference_per_1000"]),
        limits="" if math.isnan(upper - lower) else f"{change(lower)} to {change(upper)}",
        unit="per 1,000 units of person-time" if per_time else "per 1,000",
        doubt="At this baseline the interval reaches an impossible risk." if impossible else "",
    )
