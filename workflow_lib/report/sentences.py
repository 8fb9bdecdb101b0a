"""The findings in words."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from workflow_lib.core import wording
from workflow_lib.core.conclusions import Conclusion
from workflow_lib.core.kinds.accuracy import SIDES as SIDES_OF_ACCURACY
from workflow_lib.figures.labels import FEWEST_TO_PREDICT, Record, interval_of
from workflow_lib.report.findings import Estimand

_SIDES = {Conclusion.LOWER: "below", Conclusion.HIGHER: "above"}
_COUNTED = {"sensitivity": "who had the condition", "specificity": "who did not have the condition"}


def has_estimate(finding: Record) -> bool:
    """Whether it has one pooled effect. Here and below, `finding` is a row of an `Outcome`."""
    return bool(finding["status"] == "ok" and finding["estimand"] == Estimand.POOLED_EFFECT)


def estimate_text(finding: Record, name: str = "") -> str:
    if finding["status"] != "ok":
        return "Fit failed" if finding["status"] == "failed" else "Not estimable"
    if finding["estimand"] != Estimand.POOLED_EFFECT:
        return "See the curve" if finding["estimand"] == Estimand.CURVE else "See the coefficients"
    return wording.interval(*interval_of(finding), finding["scale"], name=name)


def result_sentence(finding: Record) -> str:
    if finding["status"] != "ok":
        return _no_estimate(finding)
    if finding["estimand"] == Estimand.CURVE:
        return f"A dose-response curve was fitted to {source_text(finding)}."
    if finding["estimand"] == Estimand.INTERCEPT:
        return f"A meta-regression was fitted to {source_text(finding)}; it has no one pooled effect."
    return f"{finding['quantity']} {estimate_text(finding, finding['interval'])}, from {source_text(finding)}."


def finding_sentences(finding: Record) -> Iterator[str]:
    yield result_sentence(finding)
    if finding["status"] != "ok" and finding["note"]:
        yield finding["note"]
    if finding["left_out"]:
        yield finding["left_out"]
    if has_estimate(finding):
        yield from _meaning(finding)


def substitute_sentence(finding: Record) -> str:
    """`finding` is that of the first model with an estimate, where the primary one has none."""
    return (
        f"The model “{finding['model']}” has an estimate: {finding['quantity']} "
        f"{estimate_text(finding, finding['interval'])}, from {source_text(finding)}."
    )


def _no_estimate(finding: Record) -> str:
    one_of_several = "[" in finding["term"] or finding["term"] in SIDES_OF_ACCURACY
    about = f" of the {quantity_of(finding)}" if one_of_several else ""
    limit = one_limit(finding)
    return f"The model “{finding['model']}” gave no estimate{about}{f', only a limit ({limit})' if limit else ''}."


def quantity_of(finding: Record) -> str:
    """As it stands within a sentence."""
    return str(finding["quantity"][:1].lower() + finding["quantity"][1:])


def one_limit(finding: Record) -> str:
    """Without an estimate, as when one arm never has an event, the data may still bound the effect on one side."""
    limit = wording.limits(finding["lower"], finding["upper"], finding["scale"])
    return f"{quantity_of(finding)} {limit} at the {finding['level']:g}% level" if limit else ""


def source_text(finding: Record) -> str:
    source = wording.counted(finding["studies"], "study", "studies")
    if not math.isnan(finding["participants"]):
        source += f" with {wording.counted(finding['participants'], 'participant')} {whom(finding)}".rstrip()
    return f"a network of {source}" if finding["against"] else source


def whom(finding: Record) -> str:
    """Which of the studies' participants are counted, if not all."""
    return _COUNTED.get(finding["term"], "")


def efficacy_sentence(finding: Record) -> str:
    if math.isnan(finding["efficacy"]):
        return ""
    limits = " to ".join(wording.percent(finding[f"efficacy_{side}"], 1) for side in ("lower", "upper"))
    return f"Efficacy {wording.percent(finding['efficacy'], 1)} ({finding['interval']} {limits})."


def _meaning(finding: Record) -> Iterator[str]:
    if efficacy := efficacy_sentence(finding):
        yield efficacy
    conclusion, null = finding["conclusion"], finding["null"]
    if conclusion == Conclusion.UNCLEAR:
        yield f"The interval includes {null:g}: the data are compatible with no effect, but do not prove it."
    elif conclusion != Conclusion.NONE:
        yield f"The whole interval is {_SIDES[conclusion]} {null:g}, the value of no effect."
    if finding["studies"] > 1 and not math.isnan(finding["i2"]):
        spread = f"I² is {wording.percent(finding['i2'])}"
        if predicted := prediction_text(finding):
            spread += f"; the prediction interval for a new study is {predicted}"
        yield f"{spread}."


def prediction_text(finding: Record) -> str:
    if finding["studies"] < FEWEST_TO_PREDICT:
        return ""
    return wording.limits(finding["predicted_lower"], finding["predicted_upper"], finding["scale"])


def heterogeneity_text(finding: Record) -> str:
    """I² and τ², each with its interval if the model gives one."""
    parts = []
    for name, symbol, printed in (("i2", "I²", wording.percent), ("tau2", "τ²", wording.number)):
        if not math.isnan(finding[name]):
            lower, upper = finding[f"{name}_lower"], finding[f"{name}_upper"]
            limits = (
                "" if math.isnan(lower + upper) else f" ({finding['interval']} {printed(lower)} to {printed(upper)})"
            )
            parts.append(f"{symbol} is {printed(finding[name])}{limits}")
    return f"{wording.listed(parts)}." if parts else ""


def tally(findings: Sequence[Record]) -> str:
    """How many estimates exclude no effect, for a review too large to state each in words."""
    sides = Counter(finding["conclusion"] for finding in findings)
    counts = {
        "an interval wholly below no effect": sides[Conclusion.LOWER],
        "an interval wholly above no effect": sides[Conclusion.HIGHER],
        "an interval that includes no effect": sides[Conclusion.UNCLEAR],
        "no pooled estimate": sum(finding["status"] != "ok" for finding in findings),
    }
    parts = [f"{wording.counted(count, 'has', 'have')} {text}" for text, count in counts.items() if count]
    if not parts:
        return ""
    text = f"Of {wording.counted(len(findings), 'result')}, {wording.listed(parts)}."
    if sides[Conclusion.LOWER] or sides[Conclusion.HIGHER]:
        text += " With so many, some intervals will exclude no effect by chance."
    return text
