"""The columns that are not the table's own data: kept for moderators, subgroups and labels."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from workflow_lib.config.reading import methods_for, names_a_judgement
from workflow_lib.config.review import Dataset
from workflow_lib.core.faults import suggest
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.moderators import splines
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.extraction.cells.arms import Values
from workflow_lib.extraction.cells.table import Table
from workflow_lib.extraction.files.sheet import LONGEST_LIST, shortened
from workflow_lib.extraction.files.text_column import TextColumn, folded
from workflow_lib.extraction.parsing import phrases
from workflow_lib.extraction.problems import Problems
from workflow_lib.extraction.reading.unreported import without_stated

RESERVED = {
    *("analysis", "position", "study", "kind", "measure", "excluded", "source_file", "source_row"),
    *("estimate", "variance", "correction", "omitted", "reference", "recorded_method", "_order"),
}
RENAMED = "{}_in_file"
_PADDED = r"^(0[0-9]+|[1-9][0-9]*\.[1-9]0)$"
_NOT_GIVEN = r"(?i)^(#?n/?[ar]|nan|null|\.)$"

# So many distinct texts with words in them are notes, and are not worth trying as numbers.
MOST_WORDED = 1000
# Spellings are compared in Python, so only among this many distinct texts.
MOST_SPELLINGS = 20_000

MISSING_AS_CATEGORY = Remark(
    "missing_as_category",
    Weight.WARNING,
    'In {column}, "{text}" counts as a category. If it means no value, list it under unreported.',
)
TWO_SPELLINGS = Remark(
    "two_spellings",
    Weight.WARNING,
    '{column} has both "{first}" and "{second}", which count as different.',
    check="spelling",
)


def columns_named(settings: Dataset) -> dict[str, str]:
    """Each column that the models and diagnostics need, and the first key that names it."""
    keys = {"subgroups": settings.subgroups, "diagnostics.flagged": tuple(settings.diagnostics.flagged)}
    keys["diagnostics.cumulative_by"] = tuple(filter(None, [settings.diagnostics.cumulative_by]))
    regressed = {
        f"models.{name}.{key}": columns
        for name, model in settings.models.items()
        for key, columns in model.columns_used().items()
    }
    return {column: key for key, columns in reversed((regressed | keys).items()) for column in columns}


def other_columns(table: Table, own: Collection[str], consumed: Collection[int]) -> tuple[Values, dict[str, str]]:
    """The remaining columns under their headers, or as the config spells them; and the header of each renamed one."""
    sheet, named = table.sheet, columns_named(table.settings)
    taken = RESERVED | set(own)
    judgements = {
        sheet.find(headers[0]): name for name, headers in table.settings.columns.items() if names_a_judgement(name)
    }
    taken |= set(judgements.values())
    places, renamed = {}, {}
    for index, header in enumerate(sheet.names):
        if index in judgements:
            places[judgements[index]] = index
        elif index not in consumed:
            places[RENAMED.format(header) if header in taken else header] = index
            if header in taken:
                renamed[RENAMED.format(header)] = header
    for name in (*named, *table.settings.by):
        if name not in taken and name not in places and (found := sheet.find(name)) is not None:
            places = {other: at for other, at in places.items() if at != found or other in named} | {name: found}
    columns = {name: without_stated(sheet.columns[index], table.settings) for name, index in places.items()}
    values = {name: _typed(table, name, cells, named.get(name, "")) for name, cells in columns.items()}
    for name in sorted(named.keys() & places.keys()):
        cells = columns[name]
        warn_of_spellings(name, cells, table.problems)
        if values[name].dtype == object and (unknown := cells.texts.filter(cells.distinct_matches(_NOT_GIVEN))):
            table.problems.notice(MISSING_AS_CATEGORY, column=name, text=unknown[0].as_py())
    return values, {name: header for name, header in renamed.items() if name in places}


def _typed(table: Table, name: str, cells: TextColumn, key: str) -> np.ndarray:
    """Numbers if every filled cell is one. `key` is the config key that names the column.

    A moderator that is mostly numbers must not turn into categories, nor a label such as `4.10` into a number.
    """
    regressed = key.startswith("models.")
    label = key == "subgroups" or (not key and name in table.settings.by)
    if label and name != table.settings.diagnostics.cumulative_by and cells.matches(_PADDED).any():
        return cells.to_numpy()
    if not regressed and not cells.matches("[0-9０-９]").any() and not cells.matches(f"^$|{_NOT_GIVEN}").all():
        return cells.to_numpy()
    worded = cells.distinct_matches(r"^[^0-9０-９]*[A-Za-z]{2}.*[0-9]|^[A-Za-z][^0-9]{16}")
    if worded.sum() > MOST_WORDED and not regressed:
        return cells.to_numpy()
    percentages = cells.matches("%$")[cells.matches("[0-9]")].all()
    readings = table.parse(cells, phrases.less_percent_sign if percentages else phrases.single, "amount")
    if not readings.errors:
        return readings["value"]
    numeric = cells.matches(r"^[-−+(]?[0-9][0-9.,]*[-)]?$")
    curved = (splines(model.regressed_on).values() for model in table.settings.models.values())
    has_spline = any(spline.column == name for own in curved for spline in own)
    if has_spline or (regressed and 2 * numeric.sum() > (~cells.blank).sum()):
        table.report(f"the moderator {name}", cells, readings)
        return readings["value"]
    return cells.to_numpy()


def years(cells: TextColumn) -> Floats:
    """Numbers as they are; in text such as `2014a`, the one year that it holds."""

    def year(text: str) -> float:
        found = re.findall(r"(?<![0-9])(?:1[89]|20)[0-9]{2}(?![0-9])", text)
        return float(found[0]) if len(found) == 1 else np.nan

    plain = cells.plain[cells.codes]
    return np.where(np.isnan(plain), cells.map(year, float), plain) if np.isnan(plain).any() else plain


def warn_of_spellings(name: str, cells: TextColumn, problems: Problems) -> None:
    first: dict[str, str] = {}
    for text in cells.texts[:MOST_SPELLINGS].to_pylist():
        if (other := first.setdefault(folded(text).rstrip("."), text)) != text:
            problems.notice(TWO_SPELLINGS, column=name, first=other, second=text)


def config_faults(settings: Dataset, columns: Collection[str], kinds: Collection[str]) -> Iterator[tuple[str, str]]:
    """A problem and a remedy for each column or method that the config asks of a table that lacks it."""
    offered = [name for name in columns if name not in RESERVED]
    usable = {*offered, "study", "estimate", "variance", "position"}
    for name, key in columns_named(settings).items():
        if RENAMED.format(name) in columns and name in RESERVED:
            yield f"{key} names {name}, a name that we use ourselves.", f"Write {RENAMED.format(name)}."
        elif name not in usable:
            yield (
                f"{key} names the column {name}, which it does not have.",
                shortened(suggest(name, offered), LONGEST_LIST),
            )
    recorded = "recorded_method" in columns
    for name, model in settings.models.items():
        if not set(kinds) & set(model.kinds) or (model.follows_file and not recorded):
            suited = methods_for(kinds, recorded)
            held = " and ".join(KINDS[kind].label for kind in kinds)
            why = "needs a RevMan file" if model.follows_file else f"cannot be fitted to {held}"
            yield f"models.{name} has method: {model.method}, which {why}.", f"Use one of: {', '.join(suited)}."
