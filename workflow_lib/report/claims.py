"""What a finding says in plain words, by its size and its certainty (Santesso et al. 2020).

A sentence never names the outcome, whose title stands before it: a hazard ratio above 1 for "Time to recovery" means
less time, not more.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from workflow_lib.config.review import Dataset
from workflow_lib.core import wording
from workflow_lib.core.conclusions import Conclusion
from workflow_lib.core.importance import Placement, Size, against_important
from workflow_lib.core.measures import Measure
from workflow_lib.figures.labels import Record, interval_of
from workflow_lib.report.sentences import quantity_of


@dataclass(frozen=True)
class Words:
    """How an effect below and above no effect is put. The braces take `slightly`, or the adverb of a `large` one."""

    lower: str
    higher: str
    verb: str = "is"
    noun: str = "difference"
    large: str = "far"

    def of(self, is_lower: bool, size: str | None = None) -> str:
        adverb = {"small": "slightly ", "large": f"{self.large} "}.get(size or "", "")
        return (self.lower if is_lower else self.higher).format(adverb)


_EVENTS = Words("{}fewer events", "{}more events", "are")
_RATES = Words("a {}lower rate of events", "a {}higher rate of events")
_MEANS = Words("a {}lower mean", "a {}higher mean")
_EXPOSURE = Words("{}lower odds of exposure", "{}higher odds of exposure", "are")
_BY_MEASURE = {
    **dict.fromkeys(("RR", "OR", "PETO", "RD"), _EVENTS),
    **dict.fromkeys(("IRR", "IRD"), _RATES),
    **dict.fromkeys(("MD", "SMD", "ROM", "SMC"), _MEANS),
    "HR": Words("{}fewer or later events", "{}more or earlier events", "are"),
    "CORRELATION": Words("a {}negative correlation", "a {}positive correlation", noun="correlation", large="strongly"),
}
_ANY_DIFFERENCE = Words("an effect {}below 0", "an effect {}above 0", noun="effect")
_ANY_RATIO = Words("a ratio {}below 1", "a ratio {}above 1", noun="effect")

# What stands before a statement of each certainty. Very low certainty makes none.
_HEDGES = {"high": "there {verb} ", "moderate": "there {verb} probably ", "low": "there may be "}
_ABOUT = {"high": "is about", "moderate": "is probably about", "low": "may be about", "": "is estimated at"}


class Claim(NamedTuple):
    """`side` is LOWER or HIGHER if the text states a direction."""

    text: str
    side: Conclusion = Conclusion.NONE


def placement_of(finding: Record, settings: Dataset) -> Placement | None:
    """Against the important effect, if one is stated and there is an interval."""
    if settings.important is None or finding["conclusion"] == Conclusion.NONE:
        return None
    thresholds = settings.thresholds(finding["analysis"], finding["measure"], finding["term"])
    return None if math.isnan(thresholds.below) else against_important(*interval_of(finding), *thresholds)


def claim_of(finding: Record, kind: str, settings: Dataset) -> Claim:
    """The sentence of a finding that has a pooled estimate."""
    if finding["null"] is None:
        return Claim(_about_one_group(finding))
    words = _EXPOSURE if kind == "case_control" else _words(finding["effect_measure"])
    if finding["certainty"] == "very low":
        claim = Claim(
            f"the evidence is very uncertain about the {'effect' if words.noun == 'difference' else words.noun}"
        )
    elif finding["certainty"]:
        claim = _rated(finding, words, placement_of(finding, settings))
    else:
        claim = _unrated(finding, words, placement_of(finding, settings))
    groups = finding["comparison"]
    return claim._replace(text=wording.capitalised(f"{groups}: {claim.text}." if groups.first else f"{claim.text}."))


def _words(measure: Measure) -> Words:
    return _BY_MEASURE.get(measure.stated_name, _ANY_RATIO if measure.null == 1 else _ANY_DIFFERENCE)


def _about_one_group(finding: Record) -> str:
    """A pooled proportion, rate, mean or accuracy is an average over the studies, and has no direction."""
    quantity = quantity_of(finding)
    if finding["certainty"] == "very low":
        return f"The evidence is very uncertain about the {quantity}."
    scale = finding["scale"]
    value = scale.text(finding["effect"], wording.decimals_for(finding["upper"] - finding["lower"]))
    average = "On average the" if finding["studies"] > 1 else "The"
    return f"{average} {quantity} {_ABOUT[finding['certainty']]} {f'{value} {scale.unit}'.strip()}."


def _unrated(finding: Record, words: Words, placement: Placement | None) -> Claim:
    """Without a rating, only the interval speaks."""
    if placement and placement.lower == placement.upper == Size.UNIMPORTANT:
        return Claim(f"little to no {words.noun}; the whole interval is short of an important effect")
    if finding["conclusion"] not in (Conclusion.LOWER, Conclusion.HIGHER):
        return _unclear(finding, words)
    text = words.of(finding["conclusion"] == Conclusion.LOWER)
    if placement and placement.estimate == Size.UNIMPORTANT:
        text += ", but the estimate is short of an important effect"
    return Claim(text, finding["conclusion"])


def _rated(finding: Record, words: Words, placement: Placement | None) -> Claim:
    """The estimate's size decides, as the rating allows for the interval. With no size to go by, the interval does."""
    size, hedge = finding["rating"].size, _HEDGES[finding["certainty"]]
    if size is None and placement:
        size = "trivial" if placement.estimate == Size.UNIMPORTANT else "moderate"
    if size == "trivial":
        text = f"{hedge.format(verb='is')}little to no {words.noun}"
        return Claim(
            f"{text}, though the interval reaches an important effect" if placement and placement.crossed else text
        )
    is_clear = finding["conclusion"] in (Conclusion.LOWER, Conclusion.HIGHER)
    if not is_clear and (size is None or finding["effect"] == finding["null"]):
        return _unclear(finding, words)
    is_lower = finding["effect"] < finding["null"]
    text = hedge.format(verb=words.verb) + words.of(is_lower, size)
    if finding["conclusion"] == Conclusion.UNCLEAR:
        text += f", though the interval also allows {words.of(not is_lower)}"
    return Claim(text, Conclusion.LOWER if is_lower else Conclusion.HIGHER)


def _unclear(finding: Record, words: Words) -> Claim:
    """No evidence of an effect is not evidence of none."""
    if finding["conclusion"] == Conclusion.NONE:
        return Claim("the estimate has no interval to judge it by")
    return Claim(f"no clear {words.noun}; the interval allows both {words.of(True)} and {words.of(False)}")
