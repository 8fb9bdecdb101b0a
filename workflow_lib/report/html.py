"""The report: one HTML file that needs nothing else."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property

import jinja2
import pandas as pd
import yaml

from workflow_lib.core import wording
from workflow_lib.core.kinds.accuracy import SIDES
from workflow_lib.core.results import Results
from workflow_lib.core.tables import Tables
from workflow_lib.models.methods.terms import intercept_name
from workflow_lib.report.certainty import SYMBOLS
from workflow_lib.report.methods import methods_paragraph, shared_paragraphs
from workflow_lib.report.outcomes import NAME_THE_GROUPS, Outcome
from workflow_lib.report.overview import Overview, overview_of
from workflow_lib.report.pictures import Picture, drawn_picture, pictures_of
from workflow_lib.report.recorded import references_for
from workflow_lib.report.sections import Section, sections_of, warnings_of
from workflow_lib.report.sentences import tally
from workflow_lib.report.summary_table import SummaryTable, certainty_label, summary_table
from workflow_lib.report.tabulate import FormattedTable, Table
from workflow_lib.report.versions import Recorded, Update, tested_again, times_tested
from workflow_lib.report.views import NOT_SHOWN

# Analyses with their own tables. More make the page slow to open.
MOST_DETAILED = 500
# About a screen of findings in words, and as many opened analyses as can be scrolled past.
MOST_IN_WORDS, MOST_OPENED = 12, 3
# Of a longer review, as many findings in words as stand beside the overview.
MOST_FEATURED = 8
# Items of a list that are on the page, and that show before it is opened.
MOST_LISTED, MOST_AT_ONCE = 500, 10
# In points. The overview is laid out for each, so that it fits beside the findings and a phone need not shrink it.
DESK_WIDTH, PHONE_WIDTH = 390.0, 230.0
# As a share of the interval's width. A smaller move is within the optimisers' tolerance.
LEAST_MOVE = 1e-6


@dataclass(frozen=True)
class ReportContent:
    """`figures` has `dataset analysis name title caption path`, and `tables` are those of the whole review.

    Figures and rows whose `dataset` is none of `datasets` belong to simulation studies. A report that is `in_folder`
    has a review's results/ beside it, and points there for what it leaves off.
    """

    title: str
    datasets: list[Results]
    figures: pd.DataFrame = field(default_factory=pd.DataFrame)
    tables: Tables = field(default_factory=dict)
    compared_with: str | None = None
    change_sentences: list[str] = field(default_factory=list)
    provenance: dict[str, str] = field(default_factory=dict)
    versions: list[Recorded] = field(default_factory=list)
    last_update: Update | None = None
    in_folder: bool = True

    @cached_property
    def sections(self) -> list[Section]:
        drawn = set(zip(self.figures.get("dataset", ()), self.figures.get("analysis", ()), strict=True))
        return list(_sections(self.datasets, drawn))

    @cached_property
    def outcomes(self) -> list[Outcome]:
        return [outcome for section in self.sections for outcome in section.outcomes]

    @cached_property
    def summary(self) -> SummaryTable:
        return summary_table(self.outcomes)

    @cached_property
    def overview(self) -> Overview | None:
        return overview_of(self.outcomes)


def report(content: ReportContent) -> str:
    pictures = pictures_of(content.figures)
    sections = content.sections
    names = {results.name for results in content.datasets}
    methods = [(results.settings.title or results.name, methods_paragraph(results)) for results in content.datasets]
    in_words = len(sections) <= MOST_IN_WORDS
    return _template().render(
        content=content,
        sections=sections,
        anchors={(section.dataset, section.analysis): section for section in sections},
        summary=content.summary,
        featured=sections if in_words else sorted(sections, key=_is_unrated)[:MOST_FEATURED],
        overview=_overview_pictures(content.overview),
        pictures=pictures,
        in_words=in_words,
        opened=len(sections) <= MOST_OPENED,
        tally="" if in_words else tally([outcome.row for outcome in content.outcomes]),
        warnings=list(_warnings(content.datasets, sections)),
        change_tables=list(_change_tables(content.tables)) if content.compared_with else [],
        times_tested=times_tested(content.datasets),
        tested_again=list(tested_again(content.datasets)),
        simulations=_simulations(content.tables, names, [key[0] for key in pictures]),
        methods=shared_paragraphs(methods),
        references=references_for([*(text for _, text in methods), *content.figures.get("caption", ())]),
        settings=_settings(content.datasets),
        readings=[
            (results.name, FormattedTable("columns", results.table("columns")).table())
            for results in content.datasets
            if len(results.table("columns"))
        ],
    )


def _is_unrated(section: Section) -> bool:
    return not any(outcome.rating for outcome in section.outcomes)


def _overview_pictures(overview: Overview | None) -> list[Picture]:
    """For a desk, and for a phone."""
    if overview is None:
        return []
    return [drawn_picture("Overview", overview.caption, overview.figure(width)) for width in (DESK_WIDTH, PHONE_WIDTH)]


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("workflow_lib.report", "page"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"counted": wording.counted, "certainty_label": certainty_label, "css_text": _css_text}
    environment.globals |= {
        "most_listed": MOST_LISTED,
        "most_at_once": MOST_AT_ONCE,
        "most_in_words": MOST_IN_WORDS,
        "name_the_groups": NAME_THE_GROUPS,
        "symbols": SYMBOLS,
        "accuracy_sides": SIDES,
    }
    return environment.get_template("report.html")


def _css_text(text: str) -> str:
    """For a quoted string of a style sheet. A heading may hold the author's name for an arm."""
    return "".join(character if character.isalnum() else f"\\{ord(character):06x}" for character in text)


def _sections(datasets: list[Results], drawn: set[tuple[str, str]]) -> Iterator[Section]:
    """The datasets share the room for details, the smallest first. An analysis that was drawn always has them."""
    room, shares = MOST_DETAILED, {}
    sizes = sorted((len(results.analyses), results.name) for results in datasets)
    for done, (size, name) in enumerate(sizes):
        shares[name] = min(size, room // (len(sizes) - done))
        room -= shares[name]
    for number, results in enumerate(datasets, start=1):
        known = results.analyses
        detailed = {*known[: shares[results.name]], *(name for name in known if (results.name, name) in drawn)}
        yield from sections_of(results, f"analysis-{number}", detailed, among_others=len(datasets) > 1)


def _warnings(datasets: list[Results], sections: list[Section]) -> Iterator[tuple[str, list[Section | str]]]:
    """Each message once, with the analyses, or else the datasets, that it is about."""
    known = {(section.dataset, section.analysis): section for section in sections}
    places: dict[str, dict[tuple[str, str], None]] = defaultdict(dict)
    for results in datasets:
        for analysis, message in warnings_of(results):
            places[message][results.name, analysis] = None
    for message, keys in places.items():
        yield message, [known.get(key, key[0]) for key in keys]


def _change_tables(tables: Tables) -> Iterator[Table]:
    """Of the estimates, only those that moved; the primary ones come first, and among them a changed conclusion."""
    for name in ("shifts", "changes"):
        frame = tables.get(name, pd.DataFrame())
        if len(frame) and name == "shifts":
            old, new = (frame[[f"{side}_{part}" for part in ("effect", "lower", "upper")]] for side in ("old", "new"))
            distance = (new - old.to_numpy()).abs().max(axis=1)
            moved = distance > LEAST_MOVE * (frame["new_upper"] - frame["new_lower"]).abs()
            frame = frame[moved | (frame["old_effect"].isna() != frame["new_effect"].isna())]
            frame = frame.sort_values(["primary", "conclusion_changed"], ascending=False, kind="stable")
            intercept = frame["old_intercept"] | frame["new_intercept"]
            frame = frame.assign(shown_term=frame["term"].mask(intercept, frame["term"].map(intercept_name)))
        if len(frame):
            places = list(map(wording.place, frame["dataset"], frame["analysis"]))
            yield FormattedTable(name, frame.assign(place=places)[["place", *frame.columns]]).table()


def _simulations(tables: Tables, datasets: set[str], drawn: list[str]) -> dict[str, list[Table]]:
    found: dict[str, list[Table]] = {name: [] for name in drawn if name not in datasets}
    for name, frame in tables.items():
        key = next((key for key in ("simulation", "dataset") if key in frame), None)
        if name not in NOT_SHOWN and key and (key == "simulation" or not frame[key].isin(datasets).all()):
            others = frame if key == "simulation" else frame[~frame[key].isin(datasets)]
            for study, rows in others.groupby(key, sort=False):
                found.setdefault(study, []).append(FormattedTable(name, rows.drop(columns=key)).table())
    return found


def _settings(datasets: list[Results]) -> str:
    stated = {results.name: results.settings.model_dump(mode="json", exclude_defaults=True) for results in datasets}
    for results in datasets:
        for name, model in results.settings.models.items():
            stated[results.name]["models"][name] = {"method": model.method} | stated[results.name]["models"][name]
    return yaml.safe_dump(stated, sort_keys=False, allow_unicode=True, default_flow_style=None) if stated else ""
