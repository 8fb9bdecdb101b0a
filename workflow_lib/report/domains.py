"""The evidence that bears on each domain of GRADE, beside the author's judgement. Nothing here rates it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from workflow_lib.config.certainty import DOMAINS, REASONS_TO_UPGRADE
from workflow_lib.config.review import Dataset
from workflow_lib.core import wording
from workflow_lib.core.conclusions import Conclusion, conclude
from workflow_lib.core.importance import Size, against_important
from workflow_lib.figures.labels import Record
from workflow_lib.report.certainty import judgement_text
from workflow_lib.report.outcomes import Outcome
from workflow_lib.report.sentences import heterogeneity_text, prediction_text, source_text

_NOT_IN_THE_DATA = "The numbers cannot show this."


class Domain(NamedTuple):
    name: str
    evidence: str
    judgement: str


def domains_of(outcome: Outcome, settings: Dataset, risk_of_bias: str, small_studies: str) -> Iterator[Domain]:
    """For an outcome with an estimate. The reasons to upgrade are laid out only if they may apply."""
    row, rating = outcome.row, outcome.rating
    evidence = {
        "risk_of_bias": risk_of_bias or "The data give no risk-of-bias judgement for these studies.",
        "inconsistency": _inconsistency(row, settings),
        "indirectness": _indirectness(row),
        "imprecision": _imprecision(row, settings),
        "publication_bias": small_studies or _not_tested(row, settings),
        "large_effect": f"{row['quantity']} {row['estimate']}.",
        "dose_response": f"The slope is {row['estimate']} {row['per']}." if row["per"] else "No slope was fitted.",
        "opposing_confounding": _NOT_IN_THE_DATA,
    }
    for key, name in DOMAINS.items():
        judgement = judgement_text(rating, key) if rating else ""
        if key not in REASONS_TO_UPGRADE or judgement or (rating and rating.start == "low"):
            yield Domain(name.capitalize(), evidence[key], judgement)


def _inconsistency(row: Record, settings: Dataset) -> str:
    if row["studies"] < 2:
        return "There is only one study."
    sentences = [heterogeneity_text(row)]
    if predicted := prediction_text(row):
        reach = _reach(row, settings, row["predicted_lower"], row["predicted_upper"])
        sentences += [f"The prediction interval for a new study is {predicted}.", reach]
    return " ".join(filter(None, sentences)) or "This model gives no measure of heterogeneity."


def _indirectness(row: Record) -> str:
    text = "Compare the studies' people, treatments and outcomes with your question."
    if row["against"]:
        return f"{text} The table “Every comparison” sets direct against indirect evidence."
    return f"{_NOT_IN_THE_DATA} {text}"


def _imprecision(row: Record, settings: Dataset) -> str:
    limits = wording.limits(row["lower"], row["upper"], row["scale"])
    if not limits:
        return "The estimate has no interval."
    reach = _reach(row, settings, row["lower"], row["upper"])
    text = f"The {row['interval']} is {limits}, from {source_text(row)}. {reach}"
    if row["null"] is not None and not settings.important_in(row["analysis"]):
        text += " No important effect is stated to hold it against."
    return text.strip()


def _reach(row: Record, settings: Dataset, lower: float, upper: float) -> str:
    """Whether an interval includes no effect, and which important effects it reaches."""
    conclusion = conclude(lower, upper, row["null"])
    if conclusion == Conclusion.NONE:
        return ""
    null = (
        f"It {'includes' if conclusion == Conclusion.UNCLEAR else 'excludes'} {row['null']:g}, the value of no effect"
    )
    below, above = settings.thresholds(row["analysis"], row["measure"], row["term"])
    if math.isnan(below):
        return f"{null}."
    placement = against_important(row["effect"], lower, upper, below, above)
    low, high = f"{below:.3g}", f"{above:.3g}"
    reached = {
        (Size.LOWER, Size.LOWER): f"lies wholly at or beyond the important effect of {low}",
        (Size.HIGHER, Size.HIGHER): f"lies wholly at or beyond the important effect of {high}",
        (Size.UNIMPORTANT, Size.UNIMPORTANT): f"lies wholly between the important effects of {low} and {high}",
        (Size.LOWER, Size.UNIMPORTANT): f"crosses the important effect of {low}",
        (Size.UNIMPORTANT, Size.HIGHER): f"crosses the important effect of {high}",
        (Size.LOWER, Size.HIGHER): f"crosses both important effects, {low} and {high}",
    }
    return f"{null}, and {reached[Size(int(placement.lower)), Size(int(placement.upper))]}."


def _not_tested(row: Record, settings: Dataset) -> str:
    least = settings.diagnostics.funnel_min_studies
    if row["studies"] < least:
        return f"Small-study effects were not tested; a test needs {least} studies at least."
    return "Small-study effects were not tested."
