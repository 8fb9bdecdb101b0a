"""The manuscript's figures, drawn anew to the size of its page and without their titles, which the captions give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from workflow_lib.config.figures import FigureSettings
from workflow_lib.config.manuscript import ManuscriptSettings
from workflow_lib.figures import stage
from workflow_lib.figures.drawn import Drawn
from workflow_lib.manuscript.analyses import Analysis
from workflow_lib.manuscript.content import Figure, Page, figure_area
from workflow_lib.report.methods import FUNNEL_TESTS

# Sharp in print. The figures' own files have the configured resolution.
_DPI_IN_DOCUMENT = 300
RISK_OF_BIAS = "risk_of_bias"
# The kinds of figure that the text rests on, each with the topic that cites it.
_USUAL = {
    "forest": "",
    "dose_slopes": "",
    "dose_curve": "Shape",
    "network_graph": "",
    "network_forest": "",
    "direct_indirect": "Inconsistency",
    "summary_roc": "",
    "posterior": "Posterior probability",
    "bubble": "Meta-regression",
    "sequential": "Sequential analysis",
    "funnel": "Small-study effects",
    "selection_weights": "Allowing for publication bias",
    "small_study_regression": "Allowing for publication bias",
    RISK_OF_BIAS: "",
}


def sized_for(paper: str, settings: FigureSettings) -> FigureSettings:
    """The author's own width and height stand."""
    width, height = figure_area(paper)
    sizes = {"width_mm": settings.width_mm or width, "height_mm": settings.height_mm or height}
    return settings.model_copy(update={**sizes, "title": False})


def kinds_for(analysis: Analysis, settings: ManuscriptSettings) -> Sequence[str]:
    """Those that the config names for the manuscript or else for the dataset. A funnel plot needs enough studies."""
    for named in (settings.figures, analysis.results.settings.figures.kinds):
        if named is not None:
            return list(dict.fromkeys(named))
    tests = analysis.results.table("tests").reindex(columns=["test", "p"]).dropna()
    return [kind for kind in _USUAL if kind != "funnel" or tests["test"].isin(list(FUNNEL_TESTS)).any()]


def figures_of(analysis: Analysis, kind: str, paper: str) -> Iterator[tuple[str, Figure]]:
    """The analysis's figures of one kind, each with the topic that cites it."""
    results = analysis.results
    settings = sized_for(paper, results.settings.figures).model_copy(update={"kinds": (kind,)})
    figures: list[list[Drawn]] = []
    for drawn in stage.draw(replace(results, settings=results.settings.model_copy(update={"figures": settings}))):
        if drawn.page == 1:
            figures.append([])
        figures[-1].append(drawn)
    for pages in figures:
        topic = "Subgroups" if pages[0].name.startswith("forest_by_") else _USUAL.get(kind, "")
        title = pages[0].title.removesuffix(f" (page 1 of {len(pages)})")
        yield topic, rendered(f"{analysis.title}. {title}", pages)


def rendered(title: str, pages: Sequence[Drawn]) -> Figure:
    warnings = dict.fromkeys(warning for drawn in pages for warning in drawn.warnings)
    return Figure(title, pages[0].caption, [_page(drawn) for drawn in pages], list(warnings))


def _page(drawn: Drawn) -> Page:
    files: dict[str, bytes] = {form: drawn.file(form) for form in drawn.settings.formats}
    if "png" in files and drawn.settings.dpi == _DPI_IN_DOCUMENT:
        return Page(files["png"], files)
    return Page(drawn.file("png", _DPI_IN_DOCUMENT), files)
