"""The pieces of Markdown that the reference's pages share."""

import re
from collections.abc import Iterable, Sequence


def code(names: Iterable[object], between: str = ", ") -> str:
    return between.join(f"`{name}`" for name in names)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join([_line(headings), "|---" * len(headings) + "|", *map(_line, rows)])


def _line(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def anchor(heading: str) -> str:
    """What follows # in a link to a heading, by GitHub's rule."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
