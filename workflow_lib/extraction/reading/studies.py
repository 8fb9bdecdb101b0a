"""Whose row it is: each row's analysis, study and measure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from workflow_lib.config.review import Dataset
from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.core.measures import STATED
from workflow_lib.core.numerics.groups import Ints, Texts
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.extraction.files.sheet import Sheet
from workflow_lib.extraction.files.text_column import TextColumn, joined
from workflow_lib.extraction.files.vocabulary import compact
from workflow_lib.extraction.problems import Problems
from workflow_lib.extraction.reading.labels import measure_named
from workflow_lib.extraction.reading.mapping import tie
from workflow_lib.extraction.reading.recognition import CONFIGURED, Candidates

SIMILAR_NAME = Remark(
    "similar_name", Weight.WARNING, "Its name is nearly that of {other}. Are they one study?", check="spelling"
)
YEARS_DIFFER = Remark(
    "years_differ",
    Weight.WARNING,
    "Its rows have different years, and are taken for one study. If they are not, name the column that tells "
    "studies apart, or several, as in columns: {{study: [Author, Year]}}.",
)


@dataclass(frozen=True)
class Names:
    """Each row's study, and for each column that went into it, how that was decided."""

    cells: TextColumn
    sources: dict[int, str]


def row_names(sheet: Sheet) -> TextColumn:
    return TextColumn.of([f"Row {number}" for number in sheet.numbers])


def study_names(sheet: Sheet, found: Candidates) -> Names:
    choices = found.get("study")
    if choices == [] or (choices is None and len(sheet.columns) == 1):
        return Names(row_names(sheet), {})
    if choices is None:
        remedy = (
            "Add one, or say which it is, as in columns: {study: HEADER}; columns: {study: row number} numbers the "
            f"studies. The headers are: {sheet.listed_names}."
        )
        raise InputError([Fault(sheet.place, "no column was recognised as study, the studies' names.", remedy)])
    if len(choices) > 1 and choices[0].how != CONFIGURED:
        raise InputError([tie(sheet, "study", choices)])
    return Names(joined([sheet.columns[one.index] for one in choices], " "), {one.index: one.how for one in choices})


def told_apart(sheet: Sheet, names: Names, found: Candidates, analysis: TextColumn, by_id: bool) -> Names:
    """A name that stands with two years in one analysis gets its year. So with dosresmeta's `id`, if `by_id`."""
    ids = [index for index, header in enumerate(sheet.headers) if by_id and compact(header) == "id"]
    for index in (*(one.index for one in found.get("year", [])[:1]), *ids[:1]):
        suffix, study = sheet.columns[index], numbered(analysis, names.cells)
        kinds = pd.Series(np.where(suffix.blank, np.nan, suffix.codes)).groupby(study).transform("nunique")
        shared = kinds.to_numpy() > 1
        if shared.any() and index not in names.sources:
            longer = names.cells.to_numpy() + suffix.map((" ({})" if index in ids else " {}").format)
            cells = TextColumn.of(np.where(shared, longer, names.cells.to_numpy()).tolist())
            names = Names(cells, names.sources | {index: "added to a name that several studies share"})
    return names


def numbered(analysis: TextColumn, study: TextColumn) -> Ints:
    """A number for each study of each analysis."""
    return pd.factorize(analysis.codes.astype(np.int64) * len(study.texts) + study.codes)[0]


def warn_of_namesakes(names: TextColumn, problems: Problems) -> None:
    """`Smith 2001` and `smith, 2001` in one analysis may be one study twice."""
    bare = pc.replace_substring_regex(pc.utf8_lower(names.texts), r"\bet al\b|[ ,()]|\.( |,|$)", "").dictionary_encode()
    if len(bare.dictionary) < len(bare):
        alike = bare.indices.to_numpy()[names.codes]
        study = pd.Series(problems.study).where(problems.checked)
        first = study.groupby([problems.analysis, alike]).transform("first").to_numpy(dtype=object)
        problems.warn(first != problems.study, SIMILAR_NAME, other=first)


def warn_of_years(dated: Names, problems: Problems) -> None:
    """Under `dependence` a name joins its rows into one study, even if their years differ."""
    first = ~pd.DataFrame({"analysis": problems.analysis, "study": problems.study}).duplicated().to_numpy()
    problems.warn(first & (dated.cells.to_numpy() != problems.study), YEARS_DIFFER)


def row_measures(sheet: Sheet, found: Candidates, settings: Dataset, problems: Problems) -> TextColumn:
    """The config's measure, or each row's own where `columns` names a column of measures; as the variant in use."""
    if "measure" not in settings.columns or "measure" not in found:
        return TextColumn.repeating(settings.pooled_as(settings.measure or ""), len(sheet))
    cells = sheet.columns[found["measure"][0].index]
    measures = cells.map(lambda text: settings.pooled_as(measure_named(text) if text else settings.measure or ""))
    problems.fault(
        measures == "",
        lambda row: f'the measure is "{cells[row]}", which is not one that we know.',
        lambda row: suggest(cells[row], STATED),
    )
    refuse_mixed(measures, sheet.names[found["measure"][0].index], problems)
    problems.raise_faults()
    usable = pd.Series(measures).where((measures != "") & problems.checked)
    of_analysis = usable.groupby(problems.analysis).transform("first").to_numpy(dtype=object)
    return TextColumn.of(pd.Series(of_analysis).fillna(next(iter(usable.dropna()), "GENERIC")).tolist())


def refuse_mixed(measures: Texts, header: str, problems: Problems) -> None:
    used = pd.DataFrame({"analysis": problems.analysis, "measure": measures})[problems.checked & (measures != "")]
    distinct = used.drop_duplicates()
    for analysis, own in distinct[distinct.duplicated("analysis", keep=False)].groupby("analysis", sort=False):
        problems.table_fault(
            f"the column {header} has mixed measures{f' in {analysis}' if analysis else ''}: "
            f"{', '.join(own['measure'])}.",
            f"Choose one with select: {{{header}: {own['measure'].iloc[0]}}}; or pool each alone, with {header} in by "
            f"and columns: {{measure: {header}}}; or, to pool different ratios knowingly, set measure: GENERIC_RATIO.",
        )
