"""Measure text in the page's typeface, and cut or wrap it to a width. Sizes and widths are in the page's units."""

import re

from matplotlib.font_manager import FontProperties

from workflow_lib.figures import fonts, page
from workflow_lib.figures.page import SIZE

# Characters enough for a year and its letter, as in ", 2019a".
_KEPT_AT_END = 8
# Text that was measured to make a column must still fit it after the rounding of sums.
_ROUNDING = 0.01
# A comparison such as `p = 0.02`, a short bracket, or else a word.
_PHRASE = re.compile(r"\S+ [=<>] \S+|\([^()]{1,20}\)\S*|\S+")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


def printable(text: str) -> str:
    return _CONTROLS.sub(" ", text).strip()


def text_width(text: str, size: float = SIZE, bold: bool = False) -> float:
    return fonts.width(text, page.current().font, size, bold)


def longest_word(text: str, size: float = SIZE, bold: bool = False) -> float:
    return max((text_width(word, size, bold) for word in text.split()), default=0)


def lettering(text: str, size: float = SIZE, bold: bool = False) -> FontProperties:
    """The font in which matplotlib is to set a text on the page."""
    on = page.current()
    return fonts.properties(fonts.families(text.replace("\n", " "), on.font, bold), size * on.zoom, bold)


def fitted(text: str, width: float, size: float = SIZE, bold: bool = False) -> str:
    """The text on one line, with its middle cut out if it is too wide: a study's name often ends in its year."""
    text = " ".join(text.split())
    if text_width(text, size, bold) <= width + _ROUNDING:
        return text
    kept = min(_KEPT_AT_END, max(1, int(width / size / 2)))
    head, tail = text[:-kept][: int(4 * width / size)], text[-kept:]
    while head and text_width(f"{head}…{tail}", size, bold) > width:
        head = head[:-1]
    return f"{head.rstrip()}…{tail.lstrip()}"


def wrapped(text: str, width: float, size: float = SIZE, bold: bool = False) -> list[str]:
    """All of the text. A clause, a phrase or a word is broken only if it fits on no line."""

    def fits(part: str) -> bool:
        return text_width(part, size, bold) <= width + _ROUNDING

    parts = [clause for clause in re.split(r"(?<=;) ", " ".join(printable(text).split())) if clause]
    for split in (_PHRASE.findall, str.split):
        parts = [piece for part in parts for piece in ([part] if fits(part) else split(part))]
    lines: list[str] = []
    for part in parts:
        if lines and fits(f"{lines[-1]} {part}"):
            lines[-1] += f" {part}"
        else:
            lines += [part] if fits(part) else _broken(part, width, size, bold)
    return lines


def _broken(word: str, width: float, size: float, bold: bool) -> list[str]:
    """After a hyphen or the like where that will do, and otherwise anywhere, as Chinese and Japanese are."""
    lines = [""]
    for part in re.split(r"(?<=[-–/_])", word):
        for piece in [part] if text_width(part, size, bold) <= width else part:
            if lines[-1] and text_width(lines[-1] + piece, size, bold) > width:
                lines.append("")
            lines[-1] += piece
    return lines
