"""Each analysis's part of the report."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from workflow_lib.core import prepared
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.remarks import Weight
from workflow_lib.core.results import Results
from workflow_lib.diagnostics.partition import labels_of
from workflow_lib.figures import accounting, labels
from workflow_lib.figures.labels import Record, records
from workflow_lib.models.methods.terms import intercept_name, is_intercept
from workflow_lib.report.diagnostics import SMALL_STUDIES, diagnostic_sentences
from workflow_lib.report.domains import Domain, domains_of
from workflow_lib.report.outcomes import Outcome, analysis_title, outcomes_of
from workflow_lib.report.risk_of_bias import risk_of_bias_sentences
from workflow_lib.report.sentences import finding_sentences, has_estimate, substitute_sentence
from workflow_lib.report.tabulate import FormattedTable, Table
from workflow_lib.report.views import NOT_SHOWN, VIEWS

_NOT_DATA = ("kind", "measure", "correction", "omitted", "source_file", "analysis_title", "comparison")
_RECORDED = ("recorded_", "label_", "favours_")


@dataclass
class Section:
    """Only a `detailed` section has tables, and `domains`: the evidence for GRADE, by the part of each outcome."""

    dataset: str
    analysis: str
    title: str
    anchor: str
    detailed: bool
    comparison: str = ""
    outcomes: list[Outcome] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    by_topic: dict[str, list[str]] = field(default_factory=dict)
    calibration: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    domains: dict[str, list[Domain]] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)

    @property
    def findings(self) -> list[Record]:
        return [outcome.row for outcome in self.outcomes]


def sections_of(results: Results, prefix: str, detailed: Collection[str], among_others: bool = True) -> list[Section]:
    firsts = {row["analysis"]: row for row in records(results.rows.drop_duplicates("analysis"))}
    sections = {
        name: Section(
            results.name,
            name,
            analysis_title(results, first, among_others),
            f"{prefix}-{number}",
            name in detailed,
            labels.text_of(first, "comparison") if "recorded_method" in first else "",
        )
        for number, (name, first) in enumerate(firsts.items(), start=1)
    }
    for outcome in outcomes_of(results, among_others):
        _add_outcome(sections[outcome.analysis], outcome)
    for section in sections.values():
        section.caveats = _caveats(section.outcomes)
    quoted = {name: section.findings[0]["model"] for name, section in sections.items() if section.findings}
    _add_remarks(results, sections, quoted | accounting.lead_models(results))
    for analysis, topic, sentence in diagnostic_sentences(results, quoted):
        sections[analysis].by_topic.setdefault(topic, []).append(sentence)
    for analysis, message in warnings_of(results):
        if analysis in sections:
            sections[analysis].warnings.append(message)
    _add_domains(results, [section for section in sections.values() if section.detailed])
    _add_tables(results, sections, {name: firsts[name]["measure"] for name in detailed})
    _add_calibration(results, sections, detailed)
    return list(sections.values())


def warnings_of(results: Results) -> Iterator[tuple[str, str]]:
    """Each analysis and message: the fits that failed, and then the `warnings` table."""
    summary = results.table("summary")
    for row in records(summary[summary["status"] == "failed"].drop_duplicates(["analysis", "model"])):
        yield row["analysis"], f"The model “{row['model']}” failed. {row['note']}"
    for row in records(results.table("warnings")):
        yield row["analysis"], accounting.about_study(labels.text_of(row, "study"), row["message"])


def _add_outcome(section: Section, outcome: Outcome) -> None:
    finding = outcome.row
    section.outcomes.append(outcome)
    said = outcome.left_out if finding["against"] and outcome.left_out in section.sentences else None
    section.sentences += [sentence for sentence in finding_sentences(finding) if sentence != said]
    for substitute in outcome.substitutes:
        section.sentences.append(substitute_sentence(substitute))
        if substitute["left_out"] and substitute["left_out"] not in section.sentences:
            section.sentences.append(substitute["left_out"])
    for row in outcome.rows:
        if row["absolute_effect"]:
            section.by_topic.setdefault("Absolute effect", []).append(row["absolute_effect"])


def _caveats(outcomes: list[Outcome]) -> list[str]:
    """A caveat on all of an analysis's findings is said once. Any other names its finding."""
    if len({outcome.caveats for outcome in outcomes}) == 1:
        return [outcomes[0].caveats] if outcomes[0].caveats else []
    return [f"{outcome.row['quantity']}: {outcome.caveats}" for outcome in outcomes if outcome.caveats]


def _add_domains(results: Results, sections: list[Section]) -> None:
    outcomes = [outcome for section in sections for outcome in section.outcomes if has_estimate(outcome.row)]
    at_risk = risk_of_bias_sentences(results, outcomes)
    by_analysis = {section.analysis: section for section in sections}
    for outcome, risk_of_bias in zip(outcomes, at_risk, strict=True):
        section = by_analysis[outcome.analysis]
        small_studies = " ".join(section.by_topic.get(SMALL_STUDIES, ()))
        section.domains[outcome.part] = list(domains_of(outcome, results.settings, risk_of_bias, small_studies))


def _add_remarks(results: Results, sections: dict[str, Section], models: dict[str, str]) -> None:
    """The notes on each headline's model, and the caveats that do not stand beside a headline."""
    for analysis, notes in accounting.analysis_notes(results, models).items():
        if analysis in sections:
            said = " ".join(sections[analysis].sentences)
            sections[analysis].sentences += [note for note in notes if note not in said]
    remarks = results.table("remarks")
    for row in records(remarks[remarks["weight"] == Weight.CAVEAT.value] if len(remarks) else remarks):
        section = sections.get(row["analysis"])
        if section and row["message"] not in " ".join(section.caveats):
            text = accounting.about_study(row["study"], row["message"])
            section.by_topic.setdefault("Other caveats", []).append(labels.under_model(row["model"], text))


def _add_tables(results: Results, sections: dict[str, Section], measures: dict[str, str]) -> None:
    tables = with_subgroups_in_order(results).tables
    frames = {name: frame for name, frame in tables.items() if name not in NOT_SHOWN and "analysis" in frame}
    frames["data"] = _data(results.rows)
    if len(versions := results.table("versions")):
        frames["versions"] = versions[versions.groupby("analysis")["version"].transform("nunique") > 1]
    if "studies" in frames:
        frames["studies"] = _of_weighed_analyses(frames["studies"])
    last = ("effects", "data")
    for name in dict.fromkeys([*(name for name in [*VIEWS, *frames] if name not in last), *last]):
        frame = frames.get(name)
        if frame is None or not len(frame := frame[frame["analysis"].isin(list(measures))]):
            continue
        analyses = frame["analysis"].tolist()
        own = [measures[analysis] for analysis in analyses]
        formatted = FormattedTable(name, _prepared(name, frame, results), own, results.measure_named)
        places = defaultdict(list)
        for at, analysis in enumerate(analyses):
            places[analysis].append(at)
        for analysis, rows in places.items():
            sections[analysis].tables.append(formatted.table(rows))


def _of_weighed_analyses(studies: pd.DataFrame) -> pd.DataFrame:
    """A network's rows, like those of several outcomes, have no weight or influence to show."""
    shown = studies.columns.intersection(VIEWS["studies"].columns.split()).drop(["model", "study"])
    filled = (studies[shown].notna() & (studies[shown] != "")).any(axis=1)
    return studies[filled.groupby(studies["analysis"]).transform("any")]


def with_subgroups_in_order(results: Results) -> Results:
    """As the file and the forest plot have them, and not by the alphabet."""
    names = results.tables.keys() & {"subgroups", "subgroup_accuracy"}
    ordered = {name: _in_order_of_file(results.tables[name], results.rows) for name in names}
    return replace(results, tables=results.tables | ordered)


def _in_order_of_file(subgroups: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    first: dict[tuple[str, str, str], int] = {}
    for column in set(subgroups["subgroup_by"]) & set(rows):
        for place, (analysis, label) in enumerate(zip(rows["analysis"].tolist(), labels_of(rows[column]), strict=True)):
            first.setdefault((analysis, column, label), place)
    places = [
        first.get(key, len(rows)) for key in accounting.cells_of(subgroups, "analysis", "subgroup_by", "subgroup")
    ]
    groupings = subgroups.groupby(["analysis", "model", "subgroup_by"], sort=False).ngroup()
    return subgroups.iloc[np.lexsort([places, groupings])]


def _prepared(name: str, frame: pd.DataFrame, results: Results) -> pd.DataFrame:
    if name == "summary":
        frame = frame.assign(method=[results.models[row["model"]].full_label(row) for row in records(frame)])
    if any(model.regressed_on for model in results.models.values()) and "model" in frame:
        frame = _with_intercepts_named(frame, results)
    if "term" in frame and set(frame.get("shown_term", frame["term"])) <= {"effect", ""}:
        frame = frame.drop(columns=["term", "shown_term"], errors="ignore")
    return frame


def _with_intercepts_named(frame: pd.DataFrame, results: Results) -> pd.DataFrame:
    """`term` still decides a number's scale, and `shown_term` is printed. An intercept without a study is withheld."""
    if "term" in frame:
        shown = [
            intercept_name(term) if model in results.models and is_intercept(results.models[model], term) else term
            for model, term in zip(frame["model"], frame["term"], strict=True)
        ]
        frame = frame.assign(shown_term=shown)
    moderated = frame["model"].isin([name for name, model in results.models.items() if model.regressed_on])
    return frame.assign(**{name: frame[name].mask(moderated) for name in frame if name.startswith("without_")})


def _data(rows: pd.DataFrame) -> pd.DataFrame:
    """The prepared rows, with observed sizes. A report is passed around, so it never lists individual participants."""
    rows = rows[rows["kind"].isin([name for name, kind in KINDS.items() if not kind.individuals])]
    hidden = [*_NOT_DATA, *(name for name in rows if "recorded_method" in rows and name.startswith(_RECORDED))]
    given = rows["kind"].isin([name for name, kind in KINDS.items() if kind.holds is None])
    given |= prepared.marked(rows, prepared.BY_ESTIMATE)
    shown = rows.drop(columns=[*hidden, *prepared.COLUMNS], errors="ignore")
    if prepared.DESIGN_EFFECT in rows:
        sizes = {name for kind in rows["kind"].unique() for name in KINDS[kind].forest_columns if name in rows}
        shown = shown.assign(**{name: prepared.as_observed(rows, name) for name in sizes})
    shown = shown.assign(estimate=rows["estimate"].where(given), variance=rows["variance"].where(given))
    last = [name for name in ("excluded", "source_row") if name in shown]
    return shown[[*(name for name in shown if name not in last), *last]]


def _add_calibration(results: Results, sections: dict[str, Section], detailed: Collection[str]) -> None:
    if not len(table := results.table("calibration")):
        return
    from workflow_lib.simulation.wording import calibration_sentences, planning_sentences

    for one in results.each([name for name in table["analysis"].unique() if name in detailed]):
        sections[one.analyses[0]].calibration = [*calibration_sentences(one), *planning_sentences(one)]
