"""Remedies such as "Use test: auto" are addressed to the author, so they leave the text for a prompt."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from workflow_lib.core.remarks import Weight
from workflow_lib.core.results import Results
from workflow_lib.manuscript.content import Prompt

# A note or a caveat gives its remedy as a sentence of its own, after the problem.
_COMMANDS = "Add|Check|Choose|Give|Name|Prefer|Raise|Rate|Remove|Set|State|Use"
_ADVICE = re.compile(rf"(?<=\.) (?:{_COMMANDS}) (?!of |ratio).*?\.(?= |$)")
# The columns in which a step explains itself. The findings' `left_out` repeats some of them.
_NOTES = ("note", "message", "omitted", "caveats", "statement", "absolute_effect")


def without_advice(results: Results) -> Results:
    """The warnings keep theirs, since each becomes a prompt. The author's own sentences are never touched."""
    remedies = _remedies(results)
    if not remedies:
        return results
    pattern = "|".join(map(re.escape, sorted(remedies)))

    def cleared(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        texts = table.columns.intersection(columns)
        return table.assign(**{name: table[name].astype("str").str.replace(pattern, "", regex=True) for name in texts})

    tables = {
        name: cleared(table, [*_NOTES, "left_out"]) for name, table in results.tables.items() if name != "warnings"
    }
    return replace(results, rows=cleared(results.rows, ["omitted"]), tables=results.tables | tables)


def prompts_of(datasets: Sequence[Results]) -> Iterator[Prompt]:
    """Each remedy once, after the words that it follows."""
    texts = {remedy: text for results in datasets for remedy, text in _remedies(results).items()}
    yield from (Prompt(f"This advice was kept out of the text. {text}") for text in texts.values())


def _remedies(results: Results) -> dict[str, str]:
    """Each remedy, and a note as far as that remedy. A remark may quote the author's reason for an exclusion."""
    reasons = " ".join(results.rows["excluded"].unique())
    found = (match for note in _notes(results) for match in _ADVICE.finditer(note))
    return {match[0]: match.string[: match.end()] for match in found if match[0].rstrip(".") not in reasons}


def _notes(results: Results) -> Iterator[str]:
    for name, table in {**results.tables, "rows": results.rows.filter(["omitted"])}.items():
        if name == "warnings" or not len(table):
            continue
        shown = table[table["weight"] != Weight.WARNING.value] if name == "remarks" else table
        for column in shown.columns.intersection(_NOTES):
            yield from shown[column].dropna().unique().tolist()
