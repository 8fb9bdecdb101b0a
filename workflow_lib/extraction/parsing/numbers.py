"""One number, as people type it."""

import math
import re
from dataclasses import dataclass
from typing import Literal

Nature = Literal["count", "size", "ratio", "amount"]
"""What a number is: whole; large but not always whole (person-time); near one; or anything."""

# These patterns are also run by Arrow over whole columns, so they keep to the syntax that both engines share.
PLAIN = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
TWO_READINGS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
UNREPORTED = (
    r"(?i)^(n\.?[/ ]?[arsde]\.?|#n/a|nan|null|<na>|missing|unknown|unclear|unreported|unavailable|no data|[-–—−.?…·]+"
    r"|not (reported|stated|given|available|applicable|estimable|specified|known|measured|provided))$"
)
_DECIMAL = r"(^|[^0-9.,])(0?{0}[0-9]|[0-9]{{4,}}{0}[0-9])|[0-9]{0}([0-9]{{1,2}}|[0-9]{{4,}})([^0-9]|$)"
SHOWS_POINT = _DECIMAL.format(r"\.") + r"|[0-9],[0-9]{3}[.,][0-9]|[0-9]·[0-9]"
SHOWS_COMMA = rf"^[^.·]*({_DECIMAL.format(',')})[^.·]*$|^[+-]?[0-9]{{1,3}}(\.[0-9]{{3}})+(,[0-9]+|\.[0-9]{{3}})$"
SHOWS_GROUPS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}[.,][0-9]+$"

_SIGNS = str.maketrans("−–—‐‑‒﹣－＋．，（）／’∙⋅０１２３４５６７８９", "--------+.,()/'··0123456789")
_FOOTNOTE_MARKS = re.compile("[*†‡§¶ᵃᵇᶜᵈᵉᶠ]+(?![0-9])")
_UNGROUPED = re.compile(r"([+-]?) ?([0-9]+[.,·]?[0-9]*|[.,·][0-9]+)(e[+-]?[0-9]+)?")
_GROUPED = re.compile(r"([+-]?) ?([1-9][0-9]{0,2}([ ',.])[0-9]{3}(?:\3[0-9]{3})*)(?:(?!\3)[.,·]([0-9]+))?")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(rf"[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}.*|[0-9]{{1,2}}[-. ]+{_MONTH}\b.*|{_MONTH}[-. ]+[0-9]+")


class Unreadable(ValueError):
    """A cell that holds no value of the kind expected. `problem` continues `<column> is "<cell>", which ...`."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)
        self.problem, self.remedy = problem, remedy

    @property
    def cause(self) -> str:
        """What cells that fail for one reason have in common."""
        return re.sub(r"-?[0-9][0-9.]*", "", self.problem + self.remedy)


class NotANumber(Unreadable):
    """Text that is no number in any notation."""


class Ambiguous(Unreadable):
    """A cell that can be read in more than one way."""


@dataclass(frozen=True)
class Notation:
    """What is known of how a table writes numbers: the user's word, its other cells, and its field separator."""

    stated: str = ""
    seen: frozenset[str] = frozenset()
    groups_thousands: bool = False
    separator: str = ""


def simplified(text: str) -> str:
    """Lower case, with ASCII signs and digits and without footnote marks."""
    return _FOOTNOTE_MARKS.sub("", text.translate(_SIGNS)).lower().strip()


def is_number(text: str) -> bool:
    return bool(_UNGROUPED.fullmatch(text) or _GROUPED.fullmatch(text))


def is_unreported(text: str) -> bool:
    return bool(re.fullmatch(UNREPORTED, text))


def refuse_dates(text: str) -> None:
    if _DATE.fullmatch(text):
        remedy = "Spreadsheets turn entries such as 3/12 or 1-4 into dates. Format the cell as text and retype it."
        raise Unreadable("is a date", remedy)


def number(text: str, nature: Nature, notation: Notation) -> float:
    """The value of simplified text."""
    if re.fullmatch(TWO_READINGS, text):
        return _one_of_two(text, nature, notation)
    if found := _UNGROUPED.fullmatch(text):
        value = float(found[1] + re.sub("[,·]", ".", found[2]) + (found[3] or ""))
    elif found := _GROUPED.fullmatch(text):
        value = float(f"{found[1]}{found[2].replace(found[3], '')}.{found[4] or 0}")
    else:
        refuse_dates(text)
        raise NotANumber("is not a number", _remedy(text))
    if not math.isfinite(value):
        raise Unreadable("is too large a number", "Check it against the paper.")
    return value


def _remedy(text: str) -> str:
    if text.startswith(("#", "err:")):
        return "Mend the formula that gives this error, or type the number."
    if text.startswith("="):
        return "The file holds no value for this formula. Open it in a spreadsheet program, and save it as xlsx."
    if text.endswith("%"):
        return "Give the number itself, not a percentage."
    if is_number(text.strip("()-")):
        return "If it is negative, put a minus sign before it; otherwise give the number alone."
    return "Give one number, or NR if the study does not report it."


def _one_of_two(text: str, nature: Nature, notation: Notation) -> float:
    """`1,234` and `1.234` hold either a decimal mark or a thousands mark."""
    mark = text[-4]
    decimal, grouped = float(text.replace(",", ".")), float(text.replace(mark, ""))
    if notation.stated:
        return decimal if mark == notation.stated else grouped
    if nature == "count":
        is_decimal = _decimal_in_count(mark, decimal.is_integer(), notation)
    else:
        is_decimal = _decimal_in_amount(mark, nature, notation)
    if is_decimal is None:
        this, other = ("comma", "point") if mark == "," else ("point", "comma")
        remedy = f"Set decimal: {this} to read it as {decimal:g}, or decimal: {other} to read it as {grouped:.0f}."
        raise Ambiguous(f"could be {decimal:g} or {grouped:.0f}", remedy)
    return decimal if is_decimal else grouped


def _decimal_in_count(mark: str, whole_either_way: bool, notation: Notation) -> bool | None:
    """Whether the mark in a count is a decimal mark; None if the table does not show."""
    if notation.seen == {mark}:
        return True if whole_either_way else None
    if len(notation.seen) == 1:
        return False
    if notation.separator == ";":
        return None if whole_either_way else False
    return False if mark == "," else None


def _decimal_in_amount(mark: str, nature: Nature, notation: Notation) -> bool | None:
    """The same, for a number that need not be whole."""
    if notation.seen == {mark}:
        return True
    if nature == "ratio" and (mark == "." or notation.separator == ";"):
        return None if notation.groups_thousands else True
    if len(notation.seen) == 1:
        return False if nature == "size" or notation.groups_thousands else None
    if not notation.seen and notation.separator == ",":
        if mark == ".":
            return True
        if nature == "size":
            return False
    return None
