"""How the config names an outcome: by its analysis, or by one of an analysis's several findings."""

from collections.abc import Mapping
from typing import TypeVar

from workflow_lib.core.kinds.accuracy import SIDES

T = TypeVar("T")


def part_of(term: str) -> str:
    """The treatment, outcome or side of accuracy that a term is about; empty for an analysis's only effect."""
    if term in SIDES:
        return term
    return term.partition("[")[2].removesuffix("]")


def outcome_name(analysis: str, part: str) -> str:
    """`Mortality`, `sensitivity`, or `Mortality / Drug A`."""
    return " / ".join(filter(None, (analysis, part)))


def stated_for(stated: T | Mapping[str, T] | None, analysis: str, term: str) -> T | None:
    """A setting's value for one outcome: that under its own name, or else its analysis's, or the dataset's."""
    if not isinstance(stated, Mapping):
        return stated
    return stated.get(outcome_name(analysis, part_of(term)), stated.get(analysis))
