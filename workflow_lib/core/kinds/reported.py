"""Tables of the effects that papers report: one for each study, or one for each category of dose."""

from __future__ import annotations

from typing import TYPE_CHECKING

from workflow_lib.core.kinds import participants
from workflow_lib.core.kinds.columns import EFFECT_COLUMNS, Form
from workflow_lib.core.kinds.kind import FOR_ESTIMATES, TRIAL_ARMS, Kind
from workflow_lib.core.kinds.layout import AN_EFFECT, Layout, Preference
from workflow_lib.core.kinds.rules import (
    Rule,
    Rules,
    constant,
    not_negative,
    positive,
    value_rule,
    within,
)

if TYPE_CHECKING:
    import pandas as pd


def _in_study(rows: pd.DataFrame, marked: pd.Series) -> pd.Series:
    return marked.groupby(rows["group"]).transform("sum")


def _no_reference(rows: pd.DataFrame) -> pd.Series:
    return rows["needs_reference"] & (_in_study(rows, rows["reference"]) == 0) & ~rows["group"].duplicated()


def _undosed(rows: pd.DataFrame) -> pd.Series:
    return rows[["dose", "dose_lower", "per"]].isna().all(axis=1) & rows["reference"] & rows["sound"]


_DOSE_RULES: Rules = (
    not_negative("cases"),
    positive("n"),
    within("cases", "n", lambda rows: rows["design"].isin(["cc", "ci"])),
    constant("design"),
    Rule(
        _no_reference,
        "the study has no reference row.",
        "Add its reference category, with a ratio of 1 (or a difference of 0) and no interval. "
        "If it reports only a slope, give per.",
    ),
    Rule(
        lambda rows: rows["reference"] & (rows["reference"].groupby(rows["group"]).cumsum() > 1),
        "this is the study's second reference row.",
        "Give each other category its interval, and separate cohorts (men, women) separate names.",
    ),
    Rule(
        lambda rows: rows["dose_lower"] > rows["dose_upper"],
        "the range of {dose} runs down, from {_dose_lower} to {_dose_upper}.",
        "Give the lower end first.",
    ),
    Rule(_undosed, "the reference row has no {dose}.", "Give its dose or range, such as 0."),
    Rule(
        lambda rows: rows["per"].notna() & rows["group"].duplicated(keep=False),
        "this row is a slope, but the study has other rows.",
        "Keep either its categories or its slope.",
    ),
    value_rule("per", lambda x: x == 0, "which is no step of dose", "Give the increment that the slope is for."),
)

# A printed effect and its limits are checked as they are read, against the scale of their measure.
REPORTED = Kind(
    name="reported",
    label="reported effects",
    row="a study",
    layouts=(
        Layout(
            needs=AN_EFFECT,
            optional=(*EFFECT_COLUMNS, "per", "n_treated", "n_control"),
            rules=(),
            preference=Preference.REPORTED,
        ),
    ),
    own_reader=True,
    read_into=("estimate", "variance"),
    parts={"n": "Total"},
    arms=TRIAL_ARMS,
    holds=None,
    participants=participants.as_reported,
    usual_measure="GENERIC",
    default_models=FOR_ESTIMATES,
)
DOSE_MEANS = Layout(
    needs="dose|dose_lower|dose_upper mean sd|se n",
    optional=("dose_lower", "dose_upper"),
    rules=(
        *_DOSE_RULES,
        value_rule("sd", lambda sd: sd < 0, "which is negative", "Check it against the paper."),
        Rule(
            lambda rows: (rows["sd"] == 0) & (_in_study(rows, rows["sd"] == 0) > 1),
            "{sd} is 0 in two of the study's groups, so their difference has no variance.",
            "Check them against the paper. If an SD is not reported, write NR.",
        ),
    ),
    preference=Preference.DOSE_GROUPS,
    measures=("MD",),
)
DOSE_RESPONSE = Kind(
    name="dose_response",
    label="dose-response categories",
    row="a study's category of dose",
    layouts=(
        Layout(
            needs=f"dose|dose_lower|dose_upper|per {AN_EFFECT}",
            optional=(*EFFECT_COLUMNS, "dose_lower", "dose_upper", "design", "cases", "n", "time", "controls", "per"),
            rules=_DOSE_RULES,
            preference=Preference.DOSES,
        ),
        DOSE_MEANS,
    ),
    inputs={
        "dose": Form.DOSE,
        "dose_lower": Form.DOSE_BOUND,
        "dose_upper": Form.DOSE_BOUND,
        "cases": Form.EVENTS,
        "controls": Form.COUNT,
    },
    own_reader=True,
    parts={},
    arms=(),
    holds=None,
    participants=participants.unknown,
    usual_measure="RR",
    default_models={"linear": {"method": "trend"}},
    several_rows=True,
    within_study="dose",
)
