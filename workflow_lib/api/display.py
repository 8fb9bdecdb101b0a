"""The main results on one screen: as text, and as a notebook's table. They are worded as at the end of a run."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from html import escape
from itertools import islice
from typing import NamedTuple

from workflow_lib.core.results import Results
from workflow_lib.core.wording import counted, number, p_in_table, percent
from workflow_lib.extraction.files.sheet import shortened
from workflow_lib.pipeline.headline import Line, result_lines, usual_interval

# With the title, the headings and the last lines, these fill a terminal of 24 lines.
MOST_ROWS, MOST_NOTE_LINES = 10, 8
WIDTH = 100
LONGEST_NAME = 30
_MORE = "More: .summary(), .table(name), .forest(), .figures(), .report()"


class _Screen(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str]


def as_text(results: Results) -> str:
    screen = _screen(results)
    table = [screen.headings, *screen.rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    aligned = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    notes = [line for note in screen.notes for line in _wrapped(note)]
    return "\n".join([screen.title, *aligned, "", *notes])


def as_html(results: Results) -> str:
    screen = _screen(results)
    head = _cells("th", screen.headings)
    body = "".join(f"<tr>{_cells('td', row)}</tr>" for row in screen.rows)
    notes = "".join(f"<p>{escape(note)}</p>" for note in screen.notes)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f"<div><p><b>{escape(screen.title)}</b></p>{table}{notes}</div>"


def _cells(tag: str, texts: list[str]) -> str:
    return "".join(f'<{tag} style="text-align: left; padding: 0.2em 0.7em">{escape(text)}</{tag}>' for text in texts)


def _screen(results: Results) -> _Screen:
    usual = usual_interval(results.table("summary"))
    every_line = result_lines(results.tables, results.table("findings"), usual, curve_table='.table("curve")')
    found = list(islice(every_line, MOST_ROWS + 1))
    lines, several = found[:MOST_ROWS], len(results.analyses) > 1
    rows = [_row(line, usual, several) for line in lines]
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)] if rows else []
    notes = _fitting([*_methods(results, lines), *_notes(lines, several), *_warnings(results)])
    if len(found) > MOST_ROWS:
        notes.insert(0, f"These are the first results; .summary() has all {len(results.table('summary')):,} rows.")
    return _Screen(_title(results), headings, [[row[heading] for heading in headings] for row in rows], [*notes, _MORE])


def _title(results: Results) -> str:
    parts = [results.settings.title or results.name]
    if results.rows["measure"].nunique() == 1:
        parts.append(results.effect_measure.label)
    if len(results.analyses) > 1:
        parts.append(counted(len(results.analyses), "analysis", "analyses"))
    return " | ".join(parts)


def _row(line: Line, usual: str, several: bool) -> dict[str, str]:
    _, model, term, size = line.cells
    row, fitted = line.row, line.row.status == "ok"
    estimate = f"Estimate ({usual})" if usual else "Estimate"
    cells = {
        "Analysis": shortened(row.analysis, LONGEST_NAME) if several else "",
        "Model": model,
        "Term": term,
        "k": size.removeprefix("k = "),
        estimate: line.result if fitted else row.status.replace("_", " "),
    }
    # The line of a curve stands for several coefficients, and its row is only the first of them.
    if not fitted or term == "curve":
        return cells | {"p": "", "τ²": "", "I²": ""}
    return cells | {"p": p_in_table(row.p), "τ²": number(row.tau2), "I²": percent(row.i2)}


def _methods(results: Results, lines: list[Line]) -> Iterator[str]:
    """What each model is. One whose test differs between the analyses has several descriptions."""
    labels: dict[str, dict[str, None]] = {}
    for row in (line.row for line in lines if line.row.status == "ok"):
        labels.setdefault(row.model, {})[results.models[row.model].full_label(row._asdict())] = None
    if labels:
        yield " ".join(f"{model}: {', or '.join(own)}." for model, own in labels.items())


def _notes(lines: list[Line], several: bool) -> Iterator[str]:
    """Each sentence once for a model, with its terms unless it holds for all of them."""
    terms_of: dict[tuple[str, str, str], list[str]] = {}
    for line in lines:
        failure = [] if line.row.status == "ok" else [line.row.note]
        for sentence in (*failure, *line.beneath):
            terms_of.setdefault((line.row.analysis, line.row.model, sentence), []).append(line.cells[2])
    sizes = Counter((line.row.analysis, line.row.model) for line in lines)
    for (analysis, model, sentence), terms in terms_of.items():
        place = [shortened(analysis, LONGEST_NAME), model] if several else [model]
        if len(terms) < sizes[analysis, model]:
            place += terms
        yield f"({', '.join(place)}) {sentence}"


def _warnings(results: Results) -> Iterator[str]:
    for row in results.table("warnings").itertuples():
        about = ", ".join(filter(None, (row.analysis, row.study)))
        yield f"Warning ({about}): {row.message}" if about else f"Warning: {row.message}"


def _fitting(notes: list[str]) -> list[str]:
    """As many whole notes as there is room for, and a count of the rest."""
    room = MOST_NOTE_LINES
    for shown, note in enumerate(notes):
        room -= len(_wrapped(note))
        if room < 0:
            rest = counted(len(notes) - shown, "note or warning is", "notes or warnings are")
            return [*notes[:shown], f'{rest} not shown: see .summary(), .table("findings") and .table("warnings").']
    return notes


def _wrapped(note: str) -> list[str]:
    return textwrap.wrap(note, WIDTH, subsequent_indent="  ")
