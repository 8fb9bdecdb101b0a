"""Events and their total in one cell, as `12/140`, for a page that is too narrow for a column of each."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from workflow_lib.figures.columns import Cell, Column, Line


def with_fractions(columns: Sequence[Column], lines: Sequence[Line]) -> tuple[list[Column], list[Line]]:
    """Each numerator takes in the denominator that follows it under the same heading."""
    numerators = {
        at
        for at, (first, second) in enumerate(pairwise(columns))
        if (first.fraction, second.fraction) == ("numerator", "denominator") and first.group == second.group
    }
    kept = [at for at in range(len(columns)) if at - 1 not in numerators]

    def joined(line: Line) -> Line:
        if not line.cells:
            return line
        cells = [_fraction(*line.cells[at : at + 2]) if at in numerators else line.cells[at] for at in kept]
        return replace(line, cells=cells)

    narrower = [_column(*columns[at : at + 2]) if at in numerators else columns[at] for at in kept]
    return narrower, list(map(joined, lines))


def _column(numerator: Column, denominator: Column) -> Column:
    note = f"n/N: {numerator.heading.lower()}/{denominator.heading.lower()}."
    return replace(numerator, heading="n/N", note=note, fraction="")


def _fraction(numerator: Cell, denominator: Cell) -> str:
    if not numerator and not denominator:
        return ""
    return f"{numerator or '–'}/{denominator or '–'}"
