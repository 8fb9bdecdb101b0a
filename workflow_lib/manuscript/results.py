"""What the manuscript says of one analysis."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from workflow_lib.core.wording import capitalised
from workflow_lib.figures.accounting import about_study
from workflow_lib.manuscript.analyses import Analysis
from workflow_lib.manuscript.content import Block, Exhibit, Heading, Paragraph, Prompt
from workflow_lib.manuscript.further_results import further_sentences
from workflow_lib.report.outcomes import Outcome
from workflow_lib.report.sentences import finding_sentences, has_estimate

# The order of the paragraphs that follow a finding. Any other topic comes after these.
_TOPICS = (
    *("Other models", "Absolute effect", "Posterior probability", "Heterogeneity", "Inconsistency", "Subgroups"),
    *("Meta-regression", "Permutation tests", "Shape", "Model comparison", "Sensitivity", "Without each study in turn"),
    *(
        "Flagged studies",
        "Sequential analysis",
        "Small-study effects",
        "Trim and fill",
        "Allowing for publication bias",
    ),
)


def analysis_blocks(analysis: Analysis, exhibits: Iterable[tuple[str, Exhibit]]) -> Iterator[Block]:
    """Each of the `exhibits` is cited by the paragraph on its topic, or else by the finding."""
    section, topics = analysis.section, _by_topic(analysis)
    cited = defaultdict(list)
    for topic, exhibit in exhibits:
        cited[topic if topic in topics else ""].append(exhibit)
    yield Heading(" — ".join(filter(None, (analysis.title, section.comparison))), 3)
    yield from _findings(analysis, cited[""])
    yield from (Paragraph(caveat, "Caveat") for caveat in section.caveats)
    yield from (Paragraph(" ".join(sentences), topic, cited[topic]) for topic, sentences in topics.items())
    for warning in analysis.rows_of("warnings"):
        yield Prompt(f"Look into this before you submit. {about_study(warning['study'], warning['message'])}")


def _by_topic(analysis: Analysis) -> dict[str, list[str]]:
    topics = {topic: list(analysis.section.by_topic.get(topic, ())) for topic in (*_TOPICS, *analysis.section.by_topic)}
    topics["Calibration"] = analysis.section.calibration
    for topic, sentence in further_sentences(analysis):
        topics[topic].append(sentence)
    return {topic: sentences for topic, sentences in topics.items() if sentences}


def _findings(analysis: Analysis, cites: list[Exhibit]) -> Iterator[Paragraph]:
    """Of several findings each has a paragraph, and what holds for the whole analysis follows them."""
    outcomes = analysis.section.outcomes
    stated = [_sentences(outcome) for outcome in outcomes]
    said = {sentence for sentences in stated for sentence in sentences}
    rest = [sentence for sentence in dict.fromkeys(analysis.section.sentences) if sentence not in said]
    if len(outcomes) == 1:
        yield Paragraph(" ".join([*stated[0], *rest]), cites=cites)
        return
    for outcome, sentences in zip(outcomes, stated, strict=True):
        yield Paragraph(" ".join(sentences), capitalised(outcome.part))
    yield Paragraph(" ".join(rest), cites=cites)


def _sentences(outcome: Outcome) -> list[str]:
    """A network's findings share the studies that they leave out, so those are named once, after them all."""
    says_more_than_its_number = outcome.row["null"] is not None or outcome.certainty
    sentences = [outcome.sentence] if has_estimate(outcome.row) and says_more_than_its_number else []
    if outcome.favours:
        sentences.append(f"{outcome.favours}.")
    shared = outcome.left_out if outcome.row["against"] else ""
    sentences += [sentence for sentence in finding_sentences(outcome.row) if sentence != shared]
    if outcome.certainty:
        sentences.append(f"The certainty of the evidence is {outcome.certainty}.")
    return [sentence for sentence in sentences if sentence]
