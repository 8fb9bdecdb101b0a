"""The manuscript from its title to its references."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from workflow_lib.config.manuscript import ManuscriptSettings
from workflow_lib.config.review import Review
from workflow_lib.core import wording
from workflow_lib.core.digests import versions
from workflow_lib.core.results import Results
from workflow_lib.manuscript import advice, author, evidence, pictures
from workflow_lib.manuscript.analyses import Analysis, analyses_of
from workflow_lib.manuscript.content import (
    Block,
    Cell,
    Exhibit,
    Heading,
    Manuscript,
    Paragraph,
    Prompt,
    Reference,
    Table,
)
from workflow_lib.manuscript.league import league_tables
from workflow_lib.manuscript.listings import listed_tables
from workflow_lib.manuscript.results import analysis_blocks
from workflow_lib.report.methods import MethodsPart, methods_parts, shared_paragraphs
from workflow_lib.report.outcomes import NAME_THE_GROUPS, Outcome
from workflow_lib.report.overview import overview_of
from workflow_lib.report.recorded import references_for
from workflow_lib.report.sections import with_subgroups_in_order
from workflow_lib.report.sentences import has_estimate
from workflow_lib.report.summary_table import summary_table
from workflow_lib.report.versions import tested_again, times_tested

# About the 250 words that a journal allows an abstract.
MOST_IN_ABSTRACT = 7


def compose(review: Review, datasets: Sequence[Results], unreported: int = 0) -> Manuscript:
    """`datasets` hold the analyses to report, and `unreported` counts the review's others."""
    analyses = list(analyses_of([with_subgroups_in_order(advice.without_advice(results)) for results in datasets]))
    outcomes = [outcome for analysis in analyses for outcome in analysis.section.outcomes]
    methods = list(_methods(datasets))
    blocks = [
        *author.OPENING,
        *_abstract(review, analyses, outcomes),
        *author.INTRODUCTION,
        *methods,
        *_results(review, analyses, outcomes, unreported),
        *_earlier_versions(datasets),
        *author.CLOSING,
    ]
    body = Manuscript(review.title, blocks)
    references = map(Reference, references_for(_citing(body, methods, analyses)))
    prompts = [*advice.prompts_of(datasets), *_on_figures(body)]
    return Manuscript(review.title, [*blocks, Heading("References"), author.OWN_REFERENCES, *references, *prompts])


def _on_figures(body: Manuscript) -> Iterator[Prompt]:
    """Each warning once, with the figures that it concerns."""
    concerned = defaultdict(list)
    for number, figure in enumerate(body.figures, start=1):
        for warning in figure.warnings:
            concerned[warning].append(str(number))
    for warning, numbers in concerned.items():
        yield Prompt(f"Look at {'Figure' if len(numbers) == 1 else 'Figures'} {wording.listed(numbers)}. {warning}")


def _citing(body: Manuscript, methods: Sequence[Block], analyses: Sequence[Analysis]) -> Iterator[str]:
    """The texts that cite methods."""
    yield from (block.text for block in methods)
    yield from (figure.caption for figure in body.figures)
    yield from (footnote for table in body.tables for footnote in table.footnotes.values())
    yield from (row["variant"] for analysis in analyses for row in analysis.rows_of("sensitivity", choice="prior"))


def _abstract(review: Review, analyses: Sequence[Analysis], outcomes: Sequence[Outcome]) -> Iterator[Block]:
    yield Paragraph(evidence.contributing(analyses, review.prisma), "Results")
    if len(outcomes) <= MOST_IN_ABSTRACT:
        yield from (Paragraph(outcome.paragraph, outcome.title) for outcome in outcomes)
    else:
        yield Prompt(f"There are {len(outcomes):,} findings. Give the main ones here, with their caveats.", "2")
    yield author.ABSTRACT_END


def _methods(datasets: Sequence[Results]) -> Iterator[Block]:
    yield Heading("Methods")
    yield from author.CONDUCT
    parts = [(results.settings.title or results.name, methods_parts(results)) for results in datasets]
    for part in MethodsPart:
        texts = [(title, own[part]) for title, own in parts]
        paragraphs = shared_paragraphs(texts)
        if any(text for _, text in paragraphs) or part == MethodsPart.CERTAINTY:
            yield Heading(part.value, 2)
        yield from (Paragraph(text, titles if len(paragraphs) > 1 else "") for titles, text in paragraphs if text)
        if part == MethodsPart.SYNTHESIS:
            yield Paragraph(f"The analyses were run, and the figures drawn, with Poolwise {versions()['poolwise']}.")
            yield author.WHY_THESE_MODELS
    yield author.HOW_RATED


def _results(
    review: Review, analyses: Sequence[Analysis], outcomes: Sequence[Outcome], unreported: int
) -> Iterator[Block]:
    settings = review.manuscript
    figures = pictures.sized_for(settings.paper, analyses[0].results.settings.figures)
    yield Heading("Results")
    yield from evidence.study_selection(review.prisma, analyses, figures)
    yield from evidence.study_characteristics(analyses, review.prisma, settings)
    yield from evidence.risk_of_bias(analyses, settings)
    yield Heading("Findings", 2)
    summaries: list[Exhibit] = [_summary(outcomes)]
    overview = overview_of(outcomes)
    if overview and len(overview.outcomes) > 1 and settings.figures != ():
        summaries.append(pictures.rendered("Overview of the outcomes", overview.pages(figures)))
    yield Paragraph("The main estimate of each analysis is in the summary of findings.", cites=summaries)
    if any(has_estimate(outcome.row) and not outcome.certainty for outcome in outcomes):
        yield author.NOT_RATED
    if any(outcome.lacks_groups for outcome in outcomes):
        yield Prompt(NAME_THE_GROUPS)
    if unreported:
        yield Prompt(
            f"{wording.counted(unreported, 'more analysis is', 'more analyses are')} only in results/tables. "
            "To report them here, raise “max_analyses” under “manuscript” in the config.",
            "20b",
        )
    for analysis, tables in listed_tables(analyses).items():
        yield from analysis_blocks(analysis, [*tables, *_own_exhibits(analysis, settings)])
    yield author.MISSING_RESULTS


def _summary(outcomes: Sequence[Outcome]) -> Table:
    summary = summary_table(outcomes)
    rows = [[Cell(*cell) for cell in row] for row in summary.rows]
    return Table("Summary of findings", summary.headings, rows, summary.notes, summary.footnotes)


def _own_exhibits(analysis: Analysis, settings: ManuscriptSettings) -> Iterator[tuple[str, Exhibit]]:
    yield from (("", table) for table in league_tables(analysis))
    for kind in pictures.kinds_for(analysis, settings):
        if kind != pictures.RISK_OF_BIAS:
            yield from pictures.figures_of(analysis, kind, settings.paper)


def _earlier_versions(datasets: Sequence[Results]) -> Iterator[Block]:
    if any(tested_again(list(datasets))):
        yield Heading("Earlier versions of the review", 2)
        yield Paragraph(times_tested(list(datasets)))
