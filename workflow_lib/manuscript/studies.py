"""The tables of the studies: their characteristics, and those that an analysis leaves out."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd

from workflow_lib.core import wording
from workflow_lib.core.increments import RESCALED_PER
from workflow_lib.core.kinds import VALUE_COLUMNS, as_reported
from workflow_lib.core.kinds.columns import LABEL_COLUMNS
from workflow_lib.core.kinds.participants import size_column
from workflow_lib.core.schemas.stages import EXTRACTED_ROWS, ROWS_WITH_EFFECTS
from workflow_lib.extraction.cells.moderators import RENAMED
from workflow_lib.figures import accounting
from workflow_lib.manuscript.analyses import Analysis
from workflow_lib.manuscript.content import Table, cells
from workflow_lib.manuscript.cross_checks import study_key

# Unless the author names the columns: as many as a page has room for, and none whose texts are notes.
MOST_CHARACTERISTICS, LONGEST_CHARACTERISTIC = 6, 60
_DESCRIPTIVE = ("year", "design", "treatment", "comparator")
_OURS = {
    *(*EXTRACTED_ROWS.columns, *ROWS_WITH_EFFECTS.columns, *VALUE_COLUMNS, *LABEL_COLUMNS, *as_reported.NAMES),
    *("against", "reference", "analysis_title", "comparison", RESCALED_PER),
}
# A study's result in another form, such as a median, describes the study no more than its mean does.
_OF_RESULTS = {*VALUE_COLUMNS, *as_reported.NAMES} - {*as_reported.ADJUSTMENTS["clusters"], "crossover"}
_MADE_BY_US = re.compile(rf"(_|prepared:|{as_reported.PREFIX}|recorded_|label_|favours_).*|{RENAMED.format('.*')}")
_DESIGNS = {"cc": "Case-control", "ci": "Cohort (risks)", "ir": "Cohort (rates)"}
_PARTICIPANTS, _RISK_OF_BIAS, _ANALYSES = "Participants", "Risk of bias", "Analyses"


@dataclass
class _Study:
    """`texts` has the distinct values of each column, in their order."""

    name: str
    texts: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    sizes: list[float] = field(default_factory=list)
    judged: dict[str, None] = field(default_factory=dict)
    analyses: list[str] = field(default_factory=list)


def characteristics(analyses: Sequence[Analysis], named: Sequence[str] | None) -> Table | None:
    """Of the studies that the author did not exclude. Datasets share a study by its name."""
    columns = list(named) if named is not None else _usual_columns(analyses)
    studies: dict[str, _Study] = {}
    for analysis in analyses:
        _add_studies(studies, analysis, columns)
    if not studies:
        return None
    found = studies.values()
    filled = [
        ("Study", [study.name for study in found]),
        *((_heading(column), ["; ".join(study.texts[column]) for study in found]) for column in columns),
        (_PARTICIPANTS, [_extent(study.sizes) for study in found]),
        (_RISK_OF_BIAS, ["; ".join(study.judged) for study in found]),
        (_ANALYSES, [_among(study.analyses, analyses) if len(analyses) > 1 else "" for study in found]),
    ]
    headings, texts = zip(*((heading, own) for heading, own in filled if any(own)), strict=True)
    rows = [cells(row) for row in zip(*texts, strict=True)]
    notes = ["Studies of one name in different analyses are taken to be one study."] if len(analyses) > 1 else []
    if _PARTICIPANTS in headings:
        notes.append("Participants are those whom the analyses count; a range is over the analyses.")
    return Table("Characteristics of the studies", headings, rows, notes)


def _included(analysis: Analysis) -> pd.DataFrame:
    rows = analysis.accounted
    return rows[(rows["excluded"] == "") | rows["excluded"].str.startswith(as_reported.NOT_REPORTED)]


def _add_studies(studies: dict[str, _Study], analysis: Analysis, columns: Sequence[str]) -> None:
    rows = _included(analysis)
    by_study = rows.assign(analysis=rows["study"])
    sizes = accounting.totals(by_study, analysis.results.settings.dependence)["participants"].dropna()
    overall = analysis.overall_risk
    for name, at in rows.groupby("study", sort=False, observed=True).indices.items():
        study, own = studies.setdefault(study_key(name), _Study(name)), rows.iloc[at]
        for column in own.columns.intersection(columns):
            if _may_show(own[column], analysis):
                study.texts[column] |= dict.fromkeys(_texts(own[column]))
        if name in sizes.index:
            study.sizes.append(sizes[name])
        if overall is not None:
            study.judged |= dict.fromkeys(overall[own.index])
        if own["_used"].any():
            study.analyses.append(analysis.title)


def _may_show(values: pd.Series, analysis: Analysis) -> bool:
    """What differs between individual participants is never listed."""
    return not analysis.results.table_kind.individuals or values.nunique() == 1


def _texts(values: pd.Series) -> Iterator[str]:
    for value in values.dropna().unique().tolist():
        text = f"{value:.10g}" if isinstance(value, float) else str(value)
        if text:
            yield _DESIGNS.get(text, text) if values.name == "design" else text


def _usual_columns(analyses: Sequence[Analysis]) -> list[str]:
    found = dict.fromkeys(column for analysis in analyses for column in _describing(analysis))
    return sorted(found, key=lambda column: column not in _DESCRIPTIVE)[:MOST_CHARACTERISTICS]


def _describing(analysis: Analysis) -> Iterator[str]:
    """The columns that say one short thing of each study, and those that give a network's treatments."""
    rows = _included(analysis)
    by_study = rows.groupby("study", observed=True)
    shown_elsewhere = {*_OURS, *analysis.results.settings.by, *analysis.judged.columns, size_column(rows)}
    shown_elsewhere |= {header for name, header in analysis.headers.items() if name in _OF_RESULTS}
    for column in rows:
        is_the_authors = column not in shown_elsewhere and not _MADE_BY_US.fullmatch(column)
        if column in _DESCRIPTIVE or (is_the_authors and by_study[column].nunique().max() == 1):
            texts = list(_texts(rows[column]))
            if texts and max(map(len, texts)) <= LONGEST_CHARACTERISTIC:
                yield column


def _heading(column: str) -> str:
    return wording.capitalised(column.replace("_", " "))


def _extent(sizes: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{size:,.0f}" for size in (min(sizes), max(sizes)))) if sizes else ""


def _among(titles: Sequence[str], analyses: Sequence[Analysis]) -> str:
    if len(titles) == len(analyses):
        return "All"
    return "; ".join(titles) or "None"


def exclusions(analyses: Sequence[Analysis]) -> Table | None:
    """A row for each study and reason, with the analyses whose quoted model it is missing from."""
    places: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for analysis in analyses:
        for entry in _left_out(analysis):
            places[entry].append(analysis.title)
    if not places:
        return None
    rows = [cells([study, "; ".join(titles), fate, why]) for (study, fate, why), titles in places.items()]
    title = "Studies in the data that were excluded from an analysis, or that it could not use"
    note = "Of the model that the text quotes. Another model may use a study that this one cannot."
    return Table(title, ["Study", "Analyses", "What was done", "Reason"], rows, [note])


def _left_out(analysis: Analysis) -> Iterable[tuple[str, str, str]]:
    rows, kept = analysis.accounted, set(analysis.used["study"])
    counts = rows[~rows["_used"]].groupby(["study", "excluded", "_why"], sort=False, observed=True).size()
    for (study, excluded, why), count in counts.items():
        by_author = bool(excluded) and not excluded.startswith(as_reported.NOT_REPORTED)
        fate = "excluded by the authors" if by_author else "left out"
        yield study, f"{wording.counted(count, 'row')} {fate}" if study in kept else fate.capitalize(), why
