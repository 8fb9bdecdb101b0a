"""Faults in what a user gave us, worded so that they can be mended."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Fault:
    """One fault: where it is (file, sheet, row or config key), what is wrong, and what to do."""

    place: str
    problem: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.place}: {self.problem}\n{self.remedy}"


class InputError(ValueError):
    """Every fault found in one pass over the input. The command line shows it without a traceback."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.faults))


def suggest(word: object, known: Iterable[str]) -> str:
    """A remedy for an unknown word: the nearest known one, those that start with it, or else all of them."""
    by_lower = {name.lower(): name for name in known}
    longer = [name for lower, name in by_lower.items() if lower.startswith(f"{str(word).lower()}_")]
    if len(longer) > 1 and str(word).lower() not in by_lower:
        return f"Did you mean {' or '.join(longer)}?"
    nearest = get_close_matches(str(word).lower(), by_lower, n=1)
    return f"Did you mean {by_lower[nearest[0]]}?" if nearest else f"Use one of: {', '.join(by_lower.values())}."
