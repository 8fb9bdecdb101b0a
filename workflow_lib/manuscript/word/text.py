"""Runs of text, and fields. Whatever a user wrote is only ever the text of a run."""

import re
from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn

# Controls, what XML cannot hold, and the overrides of direction, which would reorder all that follows them.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]+")
_RIGHT_TO_LEFT = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc"
# Words of such a script, with the year or number that ends a study's name, but never a part of a decimal.
_RIGHT_TO_LEFT_NAME = re.compile(rf"([{_RIGHT_TO_LEFT}](?:[\d ,.\u200c-]*[{_RIGHT_TO_LEFT}])*(?: \d+\b(?![.,]\d))?)")
_LEFT_TO_RIGHT_MARK = "\u200e"
# The hyphen of a negative number or exponent, after which a line could break.
_MINUS = re.compile(r"(?:(?<![^\s(])|(?<=\.\d\de))-(?=(?:∞|\d[\d.,]*(?:e[+-]?\d+)?%?)(?:$|[\s).,;]))")
# Word would read this as the escape of another character.
_LIKE_AN_ESCAPE = re.compile(r"(?<=_)(?=x[0-9A-Fa-f]{4}_)")


def plain(text: str) -> str:
    return _MINUS.sub("−", _CONTROLS.sub(" ", text))


def style_id(name: str) -> str:
    return name.replace(" ", "")


def add_paragraph(parent: Any, style: str) -> Any:
    paragraph = parent.add_paragraph()
    set_style(paragraph, style)
    return paragraph


def set_style(paragraph: Any, style: str) -> None:
    """By its id: python-docx would search every style for each paragraph."""
    paragraph._p.style = style_id(style)


def add_text(paragraph: Any, text: str, style: str = "") -> None:
    """A right-to-left name gets a run of its own, and a mark after it keeps the numbers that follow in their order."""
    for at, part in enumerate(_RIGHT_TO_LEFT_NAME.split(plain(text))):
        is_name = at % 2 == 1
        if part and at > 0 and not is_name:
            part = _LEFT_TO_RIGHT_MARK + part
        for piece in filter(None, _LIKE_AN_ESCAPE.split(part)):
            run = _add_run(paragraph, piece, style)
            if is_name:
                run.font.rtl = True


def add_field(paragraph: Any, instruction: str, shown: str, style: str = "") -> None:
    """A field that Word can update, holding its present value."""
    _add_run(paragraph, "", style)._r.append(element("fldChar", fldCharType="begin"))
    code = element("instrText")
    code.text = f" {instruction} "
    code.set(qn("xml:space"), "preserve")
    _add_run(paragraph, "", style)._r.append(code)
    _add_run(paragraph, "", style)._r.append(element("fldChar", fldCharType="separate"))
    _add_run(paragraph, shown, style)
    _add_run(paragraph, "", style)._r.append(element("fldChar", fldCharType="end"))


def element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _add_run(paragraph: Any, text: str, style: str) -> Any:
    run = paragraph.add_run()
    if text:
        run._r.add_t(text)
    if style:
        run._r.style = style_id(style)
    return run
