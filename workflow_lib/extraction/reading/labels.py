"""Cells that hold words with a meaning: arms, designs and measures."""

import re
from collections.abc import Sequence

from workflow_lib.core.measures import STATED
from workflow_lib.extraction.files.text_column import folded
from workflow_lib.extraction.files.vocabulary import compact, stated_measure

ROW_NUMBER = "row number"
COHORT = "cohort"

_DESIGN_WORDS = {
    "cc": "cc casecontrol nestedcasecontrol",
    "ci": "ci cumulativeincidence risk rct trial crosssectional",
    "ir": "ir incidencerate rate persontime personyears",
    COHORT: "cohort prospective prospectivecohort retrospectivecohort",
}
DESIGNS = {word: design for design, words in _DESIGN_WORDS.items() for word in words.split()}

_CONTROL = re.compile(
    "00?|no|false|c|controls?|ctrl|ctl|con|placebo|sham|comparator|comparison|untreated|unexposed"
    "|(usual|standard)care|no(treatment|intervention)|wait(ing)?list|tau|treatmentasusual"
)


def is_control(text: str, stated: Sequence[str]) -> bool:
    """Whether an arm's label is one that the config gives, or without those a usual word for a control."""
    if stated:
        return any(same_value(text, value) for value in stated)
    return bool(_CONTROL.fullmatch(compact(text)))


def same_value(text: str, value: str) -> bool:
    """Whether a cell holds a value from the config. `2.0` is `2`, but `4.10` is not `4.1`: it may be a label."""
    return folded(text).removesuffix(".0") == folded(value).removesuffix(".0")


def measure_named(text: str) -> str:
    """Our name for the measure in a cell, or "" if it is none."""
    name = text.upper().replace(" ", "_")
    if name in STATED:
        return name
    return "" if "log" in text.lower() else stated_measure(text) or ""
