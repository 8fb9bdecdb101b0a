"""The summary of findings as Cochrane lays it out, in plain text: headings, cells and lettered footnotes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import NamedTuple

from workflow_lib.core import wording
from workflow_lib.figures.labels import Record
from workflow_lib.report.absolute import Absolute
from workflow_lib.report.certainty import SYMBOLS, rating_footnotes
from workflow_lib.report.outcomes import Outcome
from workflow_lib.report.sentences import estimate_text, has_estimate, one_limit, substitute_sentence, whom

_MEANINGS = (
    "Certainty is the authors' rating, by GRADE, of how sure one can be that the true effect is near the estimate: "
    "high, moderate, low or very low. The wording follows it."
)


class Cell(NamedTuple):
    """The first line is the main one, and the footnotes' letters follow it."""

    lines: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()


@dataclass(frozen=True)
class SummaryTable:
    """`outcomes` has each row's outcome. One with several control risks has a row for each."""

    headings: list[str]
    rows: list[list[Cell]]
    outcomes: list[Outcome]
    footnotes: dict[str, str]
    notes: list[str]


class Footnotes:
    """Gives each text a letter when it is first used."""

    def __init__(self) -> None:
        self.letters: dict[str, str] = {}

    def cell(self, *lines: str, notes: Iterable[str] = ()) -> Cell:
        marks = tuple(self.letters.setdefault(text, _letter(len(self.letters))) for text in notes if text)
        return Cell(tuple(filter(None, lines)), marks)

    def by_letter(self) -> dict[str, str]:
        return {letter: text for text, letter in self.letters.items()}


def _letter(number: int) -> str:
    """From zero: a to z, then aa, ab."""
    earlier, last = divmod(number, len(ascii_lowercase))
    return (_letter(earlier - 1) if earlier else "") + ascii_lowercase[last]


def summary_table(outcomes: Sequence[Outcome]) -> SummaryTable:
    """The columns of absolute effects are left out if no outcome has one."""
    footnotes, interval = Footnotes(), shared_interval(outcomes)
    has_risks = any(outcome.risks for outcome in outcomes)
    rows, owners = [], []
    for outcome in outcomes:
        title, *relative = _relative_cells(outcome, interval, footnotes)
        risks = [_absolute_cells(risk, footnotes) for risk in outcome.risks] or [[Cell(), Cell()] if has_risks else []]
        rows.append([title, *relative, *risks[0], _certainty(outcome, footnotes), _what_happens(outcome, footnotes)])
        rows += [[Cell((outcome.title,)), Cell(), Cell(), *further, Cell(), Cell()] for further in risks[1:]]
        owners += [outcome] * len(risks)
    named = f" ({interval})" if interval else ""
    absolute = [_control_heading(outcomes), f"Absolute difference{named}"] if has_risks else []
    headings = ["Outcome", "Participants (studies)", f"Effect{named}", *absolute, "Certainty (GRADE)", "What happens"]
    return SummaryTable(headings, rows, owners, footnotes.by_letter(), list(_notes(outcomes)))


def shared_interval(outcomes: Sequence[Outcome]) -> str:
    """The intervals' name, if all have the same. Otherwise each must be named where it stands."""
    names = {outcome.row["interval"] for outcome in outcomes if has_estimate(outcome.row)}
    return names.pop() if len(names) == 1 else ""


def certainty_label(outcome: Outcome) -> str:
    if outcome.certainty:
        return outcome.certainty.capitalize()
    return "Not rated" if outcome.rating is None else "Rating lapsed"


def _control_heading(outcomes: Sequence[Outcome]) -> str:
    with_risks = [outcome.row for outcome in outcomes if outcome.risks]
    controls = {row["comparison"].second for row in with_risks}
    control = controls.pop() if len(controls) == 1 else ""
    quantity = "Risk or rate" if any(row["effect_measure"].per_time for row in with_risks) else "Risk"
    return f"{quantity} with {control or 'control'}"


def _counts(row: Record) -> list[str]:
    if not row["studies"]:
        return ["No usable study"]
    studies = wording.counted(row["studies"], "study", "studies") + (" in the network" if row["against"] else "")
    return [studies] if math.isnan(row["participants"]) else [f"{row['participants']:,.0f}", whom(row), f"({studies})"]


def _relative_cells(outcome: Outcome, shared: str, footnotes: Footnotes) -> list[Cell]:
    row = outcome.row
    cells = [footnotes.cell(outcome.title, outcome.context), footnotes.cell(*_counts(row), notes=[outcome.left_out])]
    if not has_estimate(row):
        why = [row["note"], *map(substitute_sentence, outcome.substitutes)]
        return [*cells, footnotes.cell(row["estimate"], one_limit(row), notes=why)]
    estimate = row["estimate"] if shared else estimate_text(row, row["interval"])
    spread = f"I² {wording.percent(row['i2'])}" if row["studies"] > 1 and not math.isnan(row["i2"]) else ""
    return [*cells, footnotes.cell(estimate, row["quantity"], spread)]


def _absolute_cells(risk: Absolute, footnotes: Footnotes) -> list[Cell]:
    limits = f"({risk.limits})" if risk.limits else ""
    return [
        footnotes.cell(f"{risk.control} {risk.unit}"),
        footnotes.cell(f"{risk.difference} {risk.unit}", limits, notes=[risk.note]),
    ]


def _certainty(outcome: Outcome, footnotes: Footnotes) -> Cell:
    reasons = rating_footnotes(outcome.rating) if outcome.rating and outcome.certainty else ()
    return footnotes.cell(certainty_label(outcome), SYMBOLS.get(outcome.certainty, ""), notes=reasons)


def _what_happens(outcome: Outcome, footnotes: Footnotes) -> Cell:
    per_1000_tested = [] if outcome.risks else outcome.absolute
    caveat = f"Caveat: {outcome.caveats}" if outcome.caveats else ""
    remarks = [outcome.favours, *per_1000_tested, "See the caveat." if caveat else ""]
    return footnotes.cell(outcome.sentence, *remarks, notes=[caveat])


def _notes(outcomes: Sequence[Outcome]) -> Iterator[str]:
    yield "Each row is from the analysis's first model without moderators, and counts what that model used."
    if any(outcome.risks for outcome in outcomes):
        yield (
            "An absolute difference applies the pooled effect to the control risk beside it: the median of the "
            "studies' control arms, unless the authors stated one. Its interval takes that risk as known. Each "
            "number is rounded by itself, so a difference may be one off the risks beside it."
        )
    if any(outcome.certainty for outcome in outcomes):
        yield _MEANINGS
    elif not any(outcome.rating for outcome in outcomes):
        yield "The certainty of the evidence has not been rated."
