"""Doses as papers print them: `2.5`, `2.5-9.3 g/day`, `<2.5`, `40 and higher`, `Q1 (<2.5)`, `per 10 g`."""

import re
from math import inf, nan

from workflow_lib.extraction.parsing.numbers import Ambiguous, Unreadable, refuse_dates
from workflow_lib.extraction.parsing.phrases import REFERENCE, Number, Reading, two_numbers

_NONE = re.compile(r"(none|never|nil|zero)( [a-z]+)?|non[- ]?(drinker|smoker|user|consumer)s?|(un|non-?)exposed")
_LABELLED = re.compile(r"[a-z][^:(]*(?:: ?(.+)|\((.*[0-9].*)\))")
_REMARK = re.compile(rf" ?(\([^0-9]*\)|\b{REFERENCE})$")
_UNIT = re.compile(r"(?<=[0-9+]) ?((?:[a-zµμ%°]|/(?![0-9]))(?:[a-zµμ%°/. ]|(?<=m)[23²³])*)$")
_ABOVE = re.compile(r"^(?:>=?|=>|[≥⩾≧]|(?:more|greater) than|over|above|at least) ?")
_BELOW = re.compile(r"^(?:<=?|=<|[≤⩽≦]|(?:less|fewer) than|under|below|up to|at most) ?")
_AND_ABOVE = re.compile(r"(?<![e])\+| ?(?:and|or|&) (?:more|over|above|higher|greater|older|longer|up)\b| plus\b")
_AND_BELOW = re.compile(r" ?(?:and|or|&) (?:less|under|below|lower|fewer|younger|shorter)\b")
_SLOPE = re.compile(r"(?:per|each|every) (.+?)(?: (?:increase|increment))?|(.+?) (?:increase|increment)")
_NOT_A_UNIT = re.compile(r"\b(st|nd|rd|th|k|or|and|to|than|max|min\w+|thousand|sd|iqr|log|\w*tiles?)\b")
_REMEDY = "Give a number, a range such as 2.5-9.3, an open end such as <2.5 or >9.3, or a slope's step such as per 10."


def dose(text: str, number: Number) -> Reading:
    """A dose in `value`, a range in `second` and `third`, or in `level` the step that a slope is per."""
    refuse_dates(text)
    body, _, side = _parts(text)
    if _NONE.fullmatch(body):
        return Reading(0.0)
    try:
        return _reading(body, side, number)
    except Ambiguous:
        raise
    except Unreadable:
        raise Unreadable("is not a dose", _REMEDY) from None


def bound(text: str, number: Number) -> Reading:
    """One end of a range. An infinite end is the same as a blank one."""
    return Reading() if re.fullmatch("[+-]?(inf|infinity|∞)", text) else Reading(number(text))


def unit(text: str) -> str:
    """The unit after a dose, spelt so that `Years` and `year`, or `g/d` and `g per day`, are the same."""
    words = re.split("[/ .]+", _parts(text)[1].replace("per ", "/").strip("/ ."))
    short = {"d": "day", "wk": "week", "mo": "month", "y": "year", "yr": "year", "h": "hour", "hr": "hour"}
    return "/".join(short.get(word.removesuffix("s"), word.removesuffix("s")) for word in words)


def _parts(text: str) -> tuple[str, str, str]:
    """The numbers, their unit, and whether they are `above`, `below` or `per`."""
    text, side = _REMARK.sub("", text), ""
    if found := _LABELLED.fullmatch(text):
        text = found[1] or found[2]
    if found := _SLOPE.fullmatch(text):
        text, side = found[1] or found[2], "per"
    for pattern, meaning in ((_AND_ABOVE, "above"), (_AND_BELOW, "below"), (_ABOVE, "above"), (_BELOW, "below")):
        if not side and not text.startswith("+") and pattern.search(text):
            text, side = pattern.sub("", text, count=1), meaning
    found = _UNIT.search(text)
    if not found or _NOT_A_UNIT.search(found[1]):
        return text, "", side
    return text[: found.start()], found[1], side


def _reading(body: str, side: str, number: Number) -> Reading:
    if side == "per":
        return Reading(level=number(body))
    if re.search(r"[0-9] ?(-|to|~)", body):
        if side == "below":
            raise Unreadable("is not a dose", _REMEDY)
        closed = re.sub(r"(-|to|~) ?(<=?|≤) ?", r"\1 ", body)
        return Reading(nan, *two_numbers(re.sub(r"(?<!to) - ?", " to ", closed), number))
    value = number(body)
    if side == "above":
        return Reading(nan, value, inf)
    return Reading(nan, -inf, value) if side == "below" else Reading(value)
