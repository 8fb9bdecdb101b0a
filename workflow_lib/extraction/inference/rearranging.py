"""Sheets that are better read with `split` or `stack`."""

from dataclasses import replace

from workflow_lib.extraction.files.sheet import Sheet
from workflow_lib.extraction.files.splitting import arms_in, headers_of_arms, lacks_two_arms, with_arms_apart
from workflow_lib.extraction.files.stacking import numbered_columns, stacked
from workflow_lib.extraction.inference.arm_headers import role_of
from workflow_lib.extraction.inference.arm_names import could_name_arms
from workflow_lib.extraction.inference.columns import Column, Shape, mostly
from workflow_lib.extraction.inference.questions import Draft
from workflow_lib.extraction.inference.sources import Source
from workflow_lib.extraction.inference.studies import tell_rows_apart, year_column
from workflow_lib.extraction.reading import header_words as known
from workflow_lib.extraction.reading.labels import ROW_NUMBER
from workflow_lib.extraction.reading.studies import row_names

_OF_DOSES = known.DOSES | known.CATEGORIES | {"cat"}


def rearranged(source: Source) -> Source:
    """The source itself, unless a rearrangement of it has a better reading."""
    if headers := _of_two_arms(source):
        apart = Source(source.name, with_arms_apart(source.sheet, headers), {"split": headers})
        if apart.merit > source.merit or (not source.merit[0] and any(one.kind.arms for one in apart.best_readings)):
            return apart
    if patterns := _of_numbered_sets(source):
        sheet = stacked(source.sheet, patterns)
        is_named = source.study is not None and source.study.name in sheet.names
        in_rows = Source(source.name, sheet if is_named else _with_row_names(sheet), {"stack": patterns})
        has_rows = any(one.layout.by_arm or (one.doses and one.is_sure) for one in in_rows.best_readings)
        if has_rows or not source.merit[0]:
            return in_rows
    return source


def _with_row_names(sheet: Sheet) -> Sheet:
    """The names that a run gives under `study: row number`, which keep a trial's arms together."""
    return replace(sheet, headers=[ROW_NUMBER, *sheet.headers], columns=[row_names(sheet), *sheet.columns])


def _of_two_arms(source: Source) -> list[str]:
    """The headers that name the same two arms. One such header is enough only if a word in it marks the control."""
    named = {
        column.name: (arms[0].lower(), arms[1].lower())
        for column in source.columns
        if (arms := arms_in(column.name)) and _holds_pairs(column)
    }
    pairs = list(named.values())
    return [name for name, arms in named.items() if _are_arms(*arms, is_repeated=pairs.count(arms) > 1)]


def _holds_pairs(column: Column) -> bool:
    return mostly(~lacks_two_arms(column.cells)[column.cells.matches("[0-9]")])


def _are_arms(one: str, other: str, is_repeated: bool) -> bool:
    """`n/N`, `events/total` and `M/F` are not."""
    words = {*known.words_of(f"{one} {other}")}
    if words & (known.SIZES | known.PERSON_TIME | known.DESCRIPTIVE) or words == {"m", "f"}:
        return False
    return is_repeated or [role_of(one), role_of(other)].count("control") == 1


def _of_numbered_sets(source: Source) -> list[str]:
    """The patterns that have the numbers of a set of treatments, or of doses, that are no two fixed arms."""
    numbered = numbered_columns(source.sheet)
    sets = {pattern: [source.columns[index] for index in own.values()] for pattern, own in numbered.items()}
    keys = [pattern for pattern, own in sets.items() if could_name_arms(own[0]) or own[0].says(_OF_DOSES)]
    keys.sort(key=lambda pattern: sets[pattern][0].shape is not Shape.TEXT)
    if not keys or not _need_rows(sets[keys[0]], source):
        return []
    numbers = numbered[keys[0]].keys()
    # A reference category may lack the columns of limits.
    return [pattern for pattern, own in numbered.items() if numbers - {min(numbers)} <= own.keys() <= numbers]


def _need_rows(names: list[Column], source: Source) -> bool:
    """Some study has a third arm; or each has one row, and a treatment is the first arm here and the second there."""
    first, *others = (column for column in names if column.filled.any()) if names[0].filled.any() else names[:1]
    if len(others) != 1:
        return len(others) > 1
    are_mixed = bool({*first.labels} & {*others[0].labels}) and could_name_arms(first)
    study = [column for column in (source.study, year_column(source.columns)) if column]
    return are_mixed and (source.study is None or tell_rows_apart(*study))


def keep_used_splits(draft: Draft) -> None:
    """A column of ages need not hold both arms in every row."""
    settings = draft.settings
    if "split" in settings and "columns" in settings:
        used = [*settings["columns"].values(), *settings.get("by", ()), *settings.get("subgroups", ())]
        settings["split"] = [name for name in settings["split"] if any(own in used for own in headers_of_arms(name))]
