"""Whether a forest plot's labels, `figures.favours`, agree with the direction of benefit, `better`."""

import re
from collections.abc import Iterator

from workflow_lib.config.review import Dataset
from workflow_lib.core.faults import Fault

# What a label may call each arm, besides the names in the config.
_FIRST_ARM = ("treated", "treatment", "intervention", "experimental")
_SECOND_ARM = ("control", "comparator", "placebo", "sham", "usual care", "standard care", "no treatment")
_AROUND_THE_ARM = re.compile(r"^favou?rs (the )?| (is )?better$")


def favours_faults(dataset: Dataset, place: str) -> Iterator[Fault]:
    """Labels that name neither arm cannot be checked."""
    if not dataset.better or not dataset.figures.favours:
        return
    stated = dataset.better if isinstance(dataset.better, dict) else {"": dataset.better}
    for label, side in zip(dataset.figures.favours, ("lower", "higher"), strict=True):
        is_first = _names_first_arm(label, dataset)
        contrary = [name for name, better in stated.items() if is_first == (better != side)]
        if contrary:
            name, where = contrary[0], "left" if side == "lower" else "right"
            said = f"better is {stated[name]} for {name}" if name else f"better is {stated[name]}"
            problem = f"“{label}” stands {where} of no effect, but {said}, which favours the other arm there."
            yield Fault(f"{place}.figures.favours", problem, "Check better, and remove favours: the labels follow it.")
            return


def _names_first_arm(label: str, dataset: Dataset) -> bool | None:
    is_first = dict.fromkeys(_FIRST_ARM, True) | dict.fromkeys(_SECOND_ARM, False)
    if arms := dataset.figures.arms:
        is_first |= {arms[0].casefold(): True, arms[1].casefold(): False}
    if dataset.reference_treatment:
        is_first[dataset.reference_treatment.casefold()] = False
    return is_first.get(_AROUND_THE_ARM.sub("", label.casefold()))
