"""What the report, the manuscript and the figures must all say alike."""

import pytest

from tests.report.kinds import COUNTS, LEAN, results_of, table
from workflow_lib.api import analyse
from workflow_lib.config.manuscript import ManuscriptSettings
from workflow_lib.config.review import Review
from workflow_lib.manuscript.content import Band, Paragraph, Prompt
from workflow_lib.manuscript.outline import compose
from workflow_lib.report.html import ReportContent, report
from workflow_lib.report.outcomes import outcomes_of


def manuscript_of(*datasets):
    return compose(Review.model_construct(manuscript=ManuscriptSettings(figures=())), list(datasets))


def texts(manuscript, kind):
    return " ".join(block.text for block in manuscript.blocks if isinstance(block, kind))


def rows_of(manuscript, title):
    (found,) = (one for one in manuscript.tables if one.title == title)
    return [[" ".join(cell.lines) for cell in row] for row in found.rows if not isinstance(row, Band)]


def test_a_forest_plot_keeps_a_limit_off_no_effect_unless_digits_are_stated():
    result = analyse(table("study,effect,lower,upper A,1.5,1.004,2.241"), measure="RR", method="common", **LEAN)
    assert "1.004 to 2.24" in outcomes_of(result)[0].numbers
    for options, expected in (({}, "1.50 (1.004 to 2.24)"), ({"digits": 2}, "1.50 (1.00 to 2.24)")):
        assert expected in [text.get_text() for text in result.forest(**options).axes[0].texts]


def test_the_manuscript_lists_subgroups_as_the_file_has_them():
    data = table(f"{COUNTS},place A,2,20,4,20,Ward B,3,25,5,25,Home")
    result = analyse(data, measure="RR", method="common", subgroups="place", **LEAN)
    assert [row[0] for row in rows_of(manuscript_of(result), "Subgroup analyses")] == ["place: Ward", "place: Home"]


def test_sensitivity_and_specificity_have_their_own_people_and_the_same_decimals():
    data = table("study,true_positives,false_positives,false_negatives,true_negatives A,8,100,2,900 B,16,200,4,1800")
    result = analyse(data, measure="ACCURACY", structure="common", **LEAN)
    sensitivity, specificity = rows_of(manuscript_of(result), "Summary of findings")
    assert sensitivity[1] == "30 who had the condition (2 studies)" and sensitivity[2].startswith("0.800 (")
    assert specificity[1] == "3,000 who did not have the condition (2 studies)" and specificity[2].startswith("0.900 (")


def test_an_outcome_without_events_is_not_said_to_have_no_studies():
    manuscript = manuscript_of(results_of("empty"))
    assert rows_of(manuscript, "Summary of findings")[0][1] == "No usable study"
    assert "0 studies" not in texts(manuscript, Paragraph)


def test_advice_goes_to_a_prompt_and_the_author_s_reasons_stay():
    data = table("study,estimate,se A,1,0.5 B,1,0.5 C,3,1")
    reason = "Not eligible. Set in a hospital."
    manuscript = manuscript_of(analyse(data, measure="MD", test="hksj", exclude={"C": reason}, **LEAN))
    printed = " ".join(
        [texts(manuscript, Paragraph), *(note for one in manuscript.tables for note in one.footnotes.values())]
    )
    assert "has no width." in printed and "test: auto" not in printed and reason in texts(manuscript, Paragraph)
    assert "has no width. Use test: auto." in texts(manuscript, Prompt)


@pytest.mark.parametrize(
    ("kind", "said", "asks"),
    [("hazards", {}, True), ("hazards", {"figures": {"arms": ["Drug", "Placebo"]}}, False), ("correlation", {}, False)],
)
def test_the_author_is_asked_to_name_groups_that_nothing_names(kind, said, asks):
    results = results_of(kind, **said)
    for text in (report(ReportContent("", [results])), texts(manuscript_of(results), Prompt)):
        assert ("which groups are compared" in text) == asks


def test_a_second_model_without_an_estimate_gives_its_own_reason():
    models = {"first": {"method": "common"}, "counts": {"method": "glmm", "structure": "common"}}
    result = analyse(table(f"{COUNTS} A,0,20,4,20 B,0,25,5,25"), measure="OR", models=models, **LEAN)
    assert "“counts” gave no estimate. Every study has no events in its treated" in texts(
        manuscript_of(result), Paragraph
    )


def test_the_author_is_told_that_datasets_share_their_studies_by_name():
    one, other = results_of("binary"), results_of("continuous")
    assert "were counted as one" in texts(manuscript_of(one, other), Prompt)
    assert "were counted as one" not in texts(manuscript_of(one), Prompt)
