"""Which groups an effect compares, and which is favoured on each side of no effect. Plots and findings both ask."""

import re
from typing import NamedTuple

from workflow_lib.config.outcomes import Direction
from workflow_lib.config.review import Dataset
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.kinds.kind import ARMS, TRIAL_ARMS
from workflow_lib.core.measures import Measure
from workflow_lib.core.wording import uncapitalised
from workflow_lib.figures.labels import Record, text_of

# Some RevMan files have an axis's label in the place of a group's name.
_FAVOURS = re.compile(r"^favou?rs ", re.IGNORECASE)


class Comparison(NamedTuple):
    """The two groups that an effect compares, if they are known, and whether one can choose between them."""

    first: str = ""
    second: str = ""
    is_choice: bool = False

    def __str__(self) -> str:
        return f"{self.first} against {self.second}" if self.first else ""

    def sides(self, better: Direction) -> tuple[str, str]:
        """The labels below and above no effect."""
        good, bad = "Favourable", "Unfavourable"
        if self.is_choice:
            good, bad = f"Favours {self.first}", f"Favours {self.second}"
        return (good, bad) if better == "lower" else (bad, good)


def comparison_of(first_row: Record, settings: Dataset, measure: Measure, per_dose: bool) -> Comparison:
    """Reported effects may be of an exposure or of anything else, so their groups are named only by the author."""
    if measure.null is None or measure.stated_name == "CORRELATION":
        return Comparison()
    if per_dose:
        amount = uncapitalised(settings.dose_label)
        return Comparison(f"higher {amount}", f"lower {amount}", is_choice=True)
    if measure.stated_name == "SMC":
        return Comparison("after", "before")
    kind = KINDS[first_row["kind"]]
    of_trials = kind.arms in (TRIAL_ARMS, ())
    names = settings.figures.arms or [_FAVOURS.sub("", text_of(first_row, f"label_{arm}")) for arm in ARMS]
    if all(names):
        return Comparison(names[0], names[1], of_trials)
    if kind.holds or kind.individuals:
        first, second = kind.arms or TRIAL_ARMS
        return Comparison(first.lower(), second.lower(), of_trials)
    return Comparison()


def sides_of_finding(
    groups: Comparison, better: Direction | None, first_row: Record, settings: Dataset
) -> tuple[str, str]:
    """By `better`, or else by the labels of the config or of a RevMan file. Empty if none of them says."""
    if better:
        return groups.sides(better)
    left, right = settings.figures.favours or (text_of(first_row, f"favours_{side}") for side in ("left", "right"))
    return left, right


def sides_of_plot(
    groups: Comparison, better: Direction | None, first_row: Record, settings: Dataset
) -> tuple[str, str]:
    """A plot keeps the author's own labels, which the config's rules hold against `better`."""
    return sides_of_finding(groups, None if settings.figures.favours else better, first_row, settings)
