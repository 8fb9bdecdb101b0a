"""The CSV exports: RevMan 5's data and analyses, and the data rows of RevMan Web taken out of their package.

An export may lack any setting. An analysis whose method is not in the file has the method "".
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import isnan, log, nan

from workflow_lib.config.reading import USUAL_LEVEL
from workflow_lib.config.review import Dataset
from workflow_lib.config.revman_files import REVMAN_5_HEADERS, REVMAN_WEB_HEADERS, bare, has_headers
from workflow_lib.core.faults import Fault
from workflow_lib.core.measures import MEASURES
from workflow_lib.extraction.files.revman_headings import heading_rows
from workflow_lib.extraction.files.sheet import Sheet
from workflow_lib.extraction.parsing import numbers
from workflow_lib.extraction.reading.unreported import without_stated
from workflow_lib.extraction.revman import package
from workflow_lib.extraction.revman.printed import implied_measures, scale_of_estimates
from workflow_lib.extraction.revman.records import Analysis, Entry, Fields, Stored, Subgroup, raise_any, year_of
from workflow_lib.extraction.revman.rows import measure_called

Row = tuple[int, Fields]

_SIZES = {"n_treated": "Total 1", "n_control": "Total 2"}
_COLUMNS = {
    "binary": {"events_treated": "Events 1", "events_control": "Events 2"},
    "continuous": {"mean_treated": "Mean 1", "sd_treated": "SD 1", "mean_control": "Mean 2", "sd_control": "SD 2"},
    "observed_expected": {"excess": "O-E", "information": "Variance"},
    "estimate": {"estimate": "Effect Estimate", "se": "SE"},
}
_DATA = {"dic": "binary", "con": "continuous", "iv": "estimate", "inv": "estimate", "ipd": "observed_expected"}
_NOT_POOLED = ("oth",)
_LABELS = {
    "label_treated": "Group Label 1",
    "label_control": "Group Label 2",
    "favours_left": "Left Graph Label",
    "favours_right": "Right Graph Label",
}
_PRINTED = ("Effect Estimate", "CI Start", "CI End")
_RESULTS = (*_PRINTED, "Tau²", "Q", "I²(Q)", "df")
_WEB_RESULTS = ("Mean", "CI start", "CI end")
_SETTINGS = ("Data Type", "Statistical Method", "Effect Measure", "Analysis Model", "Totals")
_TEXTS_5 = ("Name", *_SETTINGS, *_LABELS.values(), "Total Confidence Interval", "Year of study")
_NUMBERS_5 = (*REVMAN_5_HEADERS[:3], *_SIZES.values(), *_RESULTS, "Qint")
_TEXTS_WEB = ("Study", "Study year", "Analysis name", "Subgroup", "Applicability")
_NUMBERS_WEB = (*REVMAN_WEB_HEADERS[:2], *REVMAN_WEB_HEADERS[3:], "Subgroup number", *_WEB_RESULTS)
_USUAL_MEASURE = {"binary": "RR", "continuous": "MD"}

_UNSTATED = Analysis(
    name="",
    title="",
    comparison="",
    software="",
    data="",
    measure="",
    logged=False,
    method="",
    tau2="none",
    test="z",
    level=USUAL_LEVEL,
    total=True,
    subtotals=True,
    swapped=False,
    labels=dict.fromkeys(_LABELS, ""),
    stored=Stored(),
    q_between=nan,
)


def read_export(sheet: Sheet, settings: Dataset) -> list[Analysis]:
    faults: list[Fault] = []
    read = _revman_5 if has_headers(sheet.headers, REVMAN_5_HEADERS) else _revman_web
    analyses = read(sheet, settings, faults)
    raise_any(faults)
    return analyses


def _rows(
    sheet: Sheet, settings: Dataset, texts: Sequence[str], values: Sequence[str], faults: list[Fault]
) -> list[Row]:
    """Each row under RevMan's own headers, with its numbers as RevMan writes them."""
    at = {bare(header): index for index, header in reversed(list(enumerate(sheet.headers)))}
    at.setdefault("variance", at.get("var", -1))
    cells = {name: sheet.columns[at[bare(name)]] for name in (*texts, *values) if at.get(bare(name), -1) >= 0}
    commas, points = (
        any(cells[name].matches(pattern).any() for name in values if name in cells)
        for pattern in (numbers.SHOWS_COMMA, numbers.SHOWS_POINT)
    )
    comma = settings.decimal == "comma" if settings.decimal else commas and not points
    notation = numbers.Notation("," if comma else ".")

    def plain(text: str) -> str:
        try:
            return f"{numbers.number(numbers.simplified(text), 'amount', notation):.15g}"
        except numbers.Unreadable:
            return "" if numbers.is_unreported(text) else text

    columns = {
        name: without_stated(own, settings).map(plain) if name in values else own.to_numpy()
        for name, own in cells.items()
    }
    # Risk-of-bias tables add cells to the end of each row, under one header.
    ragged = "riskofbias" in bare(sheet.headers[-1])
    rows = []
    for row, number in enumerate(sheet.numbers.tolist()):
        fields = Fields({name: own[row] for name, own in columns.items()}, f"{sheet.place}, row {number}", faults)
        if sheet.surplus is not None and sheet.surplus[row] > 0 and not ragged:
            fields.refuse("it has more cells than the header.")
        rows.append((number, fields))
    return rows


def _is_note(fields: Fields) -> bool:
    """A blank row, or text below the table."""
    filled = [text for text in fields.values.values() if text]
    return not any(map(numbers.is_number, filled))


def _revman_web(sheet: Sheet, settings: Dataset, faults: list[Fault]) -> list[Analysis]:
    values = [*_NUMBERS_WEB, *(header for columns in package.COLUMNS.values() for header in columns.values())]
    judged = [header for header in sheet.headers if header.endswith("(judgement)")]
    grouped = defaultdict(list)
    for number, fields in _rows(sheet, settings, [*_TEXTS_WEB, *judged], values, faults):
        if not _is_note(fields):
            grouped[package.analysis_name(fields)].append((number, fields))
    analyses = []
    for name, rows in grouped.items():
        data = _data_held(rows, package.COLUMNS)
        title = package.label(rows[0][1], "Analysis name")
        analysis = replace(_UNSTATED, name=name, title=title, software="RevMan Web", data=data, entries=[])
        package.add_entries([analysis], rows, {})
        analyses += package.by_applicability(_completed(analysis, rows, _WEB_RESULTS))
    return analyses


def _revman_5(sheet: Sheet, settings: Dataset, faults: list[Fault]) -> list[Analysis]:
    values = [*_NUMBERS_5, *(header for columns in _COLUMNS.values() for header in columns.values())]
    rows = _rows(sheet, settings, _TEXTS_5, values, faults)
    raise_any(faults)
    headings: dict[tuple[int, ...], Fields] = {}
    studies = defaultdict(list)
    for (number, fields), is_heading in zip(rows, heading_rows(sheet), strict=True):
        if _is_note(fields):
            continue
        key = tuple(map(fields.serial, REVMAN_5_HEADERS[:3]))
        if not is_heading:
            studies[key[:2]].append((number, fields))
        elif headings.setdefault(key, fields) is not fields:
            fields.refuse("it has an outcome's settings or test, as has an earlier row with the same three numbers.")
    outcomes = dict.fromkeys([*(key[:2] for key in headings if key[1]), *studies])
    return [analysis for key in outcomes if (analysis := _outcome(key, headings, studies[key]))]


def _outcome(key: tuple[int, ...], headings: dict[tuple[int, ...], Fields], rows: list[Row]) -> Analysis | None:
    """None for a table of text."""
    unexported = Fields({}, "", [])
    fields = headings.get((*key, 0), unexported)
    kind = fields.text("Data Type").lower()
    if kind.startswith(_NOT_POOLED):
        return None
    data = next((data for start, data in _DATA.items() if kind.startswith(start)), None) or _data_held(rows, _COLUMNS)
    if rows and (absent := [name for name in _needed(data) if name not in rows[0][1].values]):
        rows[0][1].refuse(f"analysis {key[0]}.{key[1]} needs {', '.join(absent)}, which the export lacks.")
    model, totals = fields.text("Analysis Model").lower(), fields.text("Totals").lower()
    method = package.word(fields, "Statistical Method") if data == "binary" else "IV"
    stored = _stored(fields)
    has_results = all(name in fields.values for name in _PRINTED)
    analysis = replace(
        _UNSTATED,
        name=f"{key[0]}.{key[1]}",
        title=fields.text("Name"),
        comparison=headings.get((key[0], 0, 0), unexported).text("Name"),
        software="RevMan 5",
        data=data,
        measure=fields.text("Effect Measure"),
        method=method if model else "",
        tau2="DL" if model.startswith("random") else "none",
        level=fields.level("Total Confidence Interval"),
        total=not totals.startswith(("no", "sub")) and not (has_results and isnan(stored.effect)),
        subtotals=not totals.startswith("no"),
        labels={column: fields.text(name) for column, name in _LABELS.items()},
        stored=stored,
        q_between=fields.result("Qint"),
        entries=[],
    )
    for number, line in rows:
        serial = line.serial("Subgroup Number")
        heading = headings.get((*key, serial), unexported)
        subgroup = Subgroup(serial, heading.text("Name"), _stored(heading)) if serial else None
        analysis.entries.append(_entry(number, line, data, subgroup))
    return _completed(analysis, rows, _PRINTED)


def _needed(data: str) -> list[str]:
    return [*_COLUMNS[data].values(), *(_SIZES.values() if data in _USUAL_MEASURE else ())]


def _entry(number: int, fields: Fields, data: str, subgroup: Subgroup | None) -> Entry:
    if not fields.text("Name"):
        fields.refuse("the study has no name.")
    return Entry(
        study=fields.text("Name"),
        year=year_of(fields.text("Year of study"), fields.text("Name")),
        source_row=number,
        values={column: fields.number(name) for column, name in (_COLUMNS[data] | _SIZES).items()},
        estimable=fields.result("CI Start") < fields.result("CI End") if "CI End" in fields.values else None,
        subgroup=subgroup,
        judgements={},
    )


def _stored(fields: Fields) -> Stored:
    """A total that RevMan did not estimate has no interval."""
    stored = Stored(*map(fields.result, _RESULTS))
    return stored if stored.lower < stored.upper else Stored()


def _data_held(rows: list[Row], columns: dict[str, dict[str, str]]) -> str:
    """Unused columns are blank or 0. Arms' data come first, as an estimate beside them was computed from them."""
    for data in ("continuous", "observed_expected", "binary", "estimate"):
        if any(abs(fields.result(name)) > 0 for _, fields in rows for name in columns[data].values()):
            return data
    return "binary"


def _completed(analysis: Analysis, rows: list[Row], results: Sequence[str]) -> Analysis:
    """With the measure, the swapping of events and the scale that the studies' printed results show."""
    if not rows or analysis.data == "observed_expected":
        return analysis
    printed = [Stored(*map(fields.result, results)) for _, fields in rows]
    if analysis.data == "estimate":
        return _on_its_scale(analysis, printed, rows[0][1])
    implied = implied_measures(analysis.data, analysis.entries, printed)
    if analysis.measure:
        swaps = [swapped for measure, swapped in implied if measure_called(measure) == measure_called(analysis.measure)]
        return replace(analysis, swapped=swaps == [True])
    if not implied:
        return replace(analysis, measure=_USUAL_MEASURE[analysis.data], measure_assumed=True, method="")
    measure, swapped = implied[0]
    return replace(analysis, measure=measure, swapped=swapped, measure_assumed=len(implied) > 1)


def _on_its_scale(analysis: Analysis, printed: list[Stored], first: Fields) -> Analysis:
    """Generic estimates. RevMan 5 exports a ratio as printed, beside the standard error of its logarithm."""
    scale = scale_of_estimates([entry.values["estimate"] for entry in analysis.entries], printed)
    named = measure_called(analysis.measure)
    if not scale and not (named and not MEASURES[named].scale.is_logarithm):
        problem = f"analysis {analysis.name} has no limits to show whether its estimates are ratios or logarithms."
        first.faults.append(
            Fault(first.place, problem, "Export it with CI start and CI end, or give RevMan's own file.")
        )
    entries = analysis.entries
    if scale == "ratio":
        entries = [
            replace(entry, values={**entry.values, "estimate": _log(entry.values["estimate"])}) for entry in entries
        ]
    return replace(analysis, logged=scale in ("ratio", "logarithm"), entries=entries)


def _log(ratio: float) -> float:
    return log(ratio) if ratio > 0 else nan
