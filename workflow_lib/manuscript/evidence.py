"""The first parts of the results: how the studies were found, what they are like, and their risk of bias."""

from collections import Counter
from collections.abc import Iterator, Sequence

from workflow_lib.config.figures import FigureSettings
from workflow_lib.config.manuscript import ManuscriptSettings
from workflow_lib.config.prisma import Prisma
from workflow_lib.core.wording import counted, listed
from workflow_lib.figures.drawn import pages
from workflow_lib.manuscript import author, pictures
from workflow_lib.manuscript.analyses import Analysis
from workflow_lib.manuscript.content import Block, Figure, Heading, Paragraph
from workflow_lib.manuscript.cross_checks import count_studies
from workflow_lib.manuscript.flow_diagram import flow_diagram
from workflow_lib.manuscript.studies import characteristics, exclusions

_FLOW_CAPTION = "The flow of records, reports and studies through the review, after PRISMA 2020 (Page et al. 2021)."


def study_selection(prisma: Prisma | None, analyses: Sequence[Analysis], figures: FigureSettings) -> Iterator[Block]:
    yield Heading("Study selection", 2)
    if prisma:
        diagram = pages("flow", "Study selection", _FLOW_CAPTION, lambda: flow_diagram(prisma), figures)
        yield Paragraph(" ".join(_flow_sentences(prisma)), cites=[pictures.rendered("Study selection", diagram)])
    else:
        yield author.NO_FLOW
    yield author.NEAR_MISSES
    if table := exclusions(analyses):
        yield Paragraph("Not all the data that were extracted entered the analyses.", cites=[table])


def _flow_sentences(prisma: Prisma) -> Iterator[str]:
    yield f"The searches identified {counted(prisma.identified, 'record')}, of which {_were(prisma.screened)} screened."
    yield (
        f"Of {counted(prisma.sought, 'report')} sought, {_were(prisma.assessed)} assessed for eligibility "
        f"and {_were(prisma.assessed - prisma.kept)} excluded."
    )
    if other := prisma.other_methods:
        identified = counted(sum(other.identified.values()), "record")
        yield f"Other methods identified {identified}, and added {counted(other.kept, 'report')}."
    text = f"The review includes {counted(prisma.studies, 'study', 'studies')}, in {counted(prisma.reports, 'report')}"
    if prisma.previous:
        text += f"; its previous version had {counted(prisma.previous.studies, 'study', 'studies')}"
    yield f"{text}."


def _were(count: int) -> str:
    return counted(count, "was", "were")


def contributing(analyses: Sequence[Analysis], prisma: Prisma | None) -> str:
    count = count_studies((name for analysis in analyses for name in analysis.used["study"].unique()), prisma)
    where = f"one or more of the {len(analyses):,} analyses" if len(analyses) > 1 else "the analysis"
    if not count:
        return f"No study's data could enter {'the analyses' if len(analyses) > 1 else 'the analysis'}."
    return f"Data from {counted(count, 'study', 'studies')} entered {where}."


def study_characteristics(
    analyses: Sequence[Analysis], prisma: Prisma | None, settings: ManuscriptSettings
) -> Iterator[Block]:
    table = characteristics(analyses, settings.characteristics)
    yield Heading("Characteristics of the studies", 2)
    yield Paragraph(contributing(analyses, prisma), cites=[table] if table else [])
    if len({analysis.results.name for analysis in analyses}) > 1:
        yield author.COUNTED_BY_NAME
    yield author.CITE_STUDIES


def risk_of_bias(analyses: Sequence[Analysis], settings: ManuscriptSettings) -> Iterator[Block]:
    """An analysis whose judgements an earlier figure shows cites that one."""
    yield Heading("Risk of bias in the studies", 2)
    assessed = [(analysis, judged) for analysis in analyses if (judged := _judgements(analysis))]
    shown: list[tuple[set[tuple[str, str, str]], list[Figure]]] = []
    for analysis, judged in assessed:
        figures = next((figures for earlier, figures in shown if judged <= earlier), [])
        if not figures and pictures.RISK_OF_BIAS in pictures.kinds_for(analysis, settings):
            figures = [figure for _, figure in pictures.figures_of(analysis, pictures.RISK_OF_BIAS, settings.paper)]
            shown.append((judged, figures))
        yield Paragraph(_tally(analysis), analysis.title, figures)
    if not assessed:
        yield author.NO_RISK_OF_BIAS


def _judgements(analysis: Analysis) -> set[tuple[str, str, str]]:
    """Each study, domain and judgement."""
    rows = analysis.accounted[analysis.accounted["excluded"] == ""]
    return {
        (study, domain, label)
        for domain, labels in analysis.judged.loc[rows.index].items()
        for study, label in zip(rows["study"], labels, strict=True)
    }


def _tally(analysis: Analysis) -> str:
    """A study whose rows are judged differently counts under each judgement."""
    if analysis.overall_risk is None or not len(analysis.used):
        return "The studies were judged domain by domain."
    pairs = dict.fromkeys(zip(analysis.used["study"], analysis.overall_risk[analysis.used.index], strict=True))
    counts = Counter(label for _, label in pairs).most_common()
    parts = (f"“{label.lower()}” for {counted(count, 'study', 'studies')}" for label, count in counts)
    return f"The overall risk of bias was {listed(parts)}."
