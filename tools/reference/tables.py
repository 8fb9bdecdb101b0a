"""The output tables and their columns, from their schemas."""

from collections.abc import Iterator

from tools.reference import markdown
from workflow_lib.core.schemas import FAMILIES
from workflow_lib.core.schemas.simulation import PERFORMANCE
from workflow_lib.core.schemas.table import Column, Table

_INTRODUCTION = """\
The tables are in `results/tables/` and the workbook. One without rows is left out, unless its entry says otherwise.
A designed study's `performance` is in `results/simulations/<name>/`.
[Reading the results](../outputs.md) explains the scales and the files."""
_TYPES = {"number": "number", "whole": "whole number", "text": "text", "flag": "true or false"}


def blocks() -> Iterator[str]:
    yield "# Tables and their columns"
    yield _INTRODUCTION
    for family, tables in (FAMILIES | {"Designed studies": [PERFORMANCE]}).items():
        yield f"## {family}"
        for table in tables:
            yield from _entry(table)


def _entry(table: Table) -> Iterator[str]:
    about = f"{table.about} Each row is {table.row}."
    if table.always_written:
        about += " It is always written."
    yield f"### `{table.name}`"
    yield about
    yield markdown.table(["Column", "Type", "Meaning"], map(_row, table.columns.values()))


def _row(column: Column) -> list[str]:
    meaning = column.meaning
    if column.words:
        meaning += f": {markdown.code(column.words)}"
    return [f"`{column.name}`", _TYPES[column.type], meaning]
