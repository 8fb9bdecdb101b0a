"""Risk-of-bias columns are read as their tools write them."""

import pandas as pd
import pytest

from tests.figures.test_forest import LEAN, WALD, line, lines, trials
from workflow_lib.api import analyse
from workflow_lib.figures import stage
from workflow_lib.figures.judgements import assessment
from workflow_lib.figures.risk_of_bias import risk_of_bias

ROB_2 = [
    "D1 Randomisation process",
    "D2 Deviations from intended interventions",
    "D3 Missing outcome data",
    "D4 Measurement of the outcome",
    "D5 Selection of the reported result",
]
FIVE = ["D1", "D2", "D3", "D4", "D5"]


def read(columns, studies=None):
    table = pd.DataFrame(columns)
    return assessment(table.assign(analysis="", study=studies or [f"Trial {at + 1}" for at in table.index]))


def labels(assessed):
    return [domain.label for domain in assessed.columns]


def judged(domain):
    return [one.label for one in domain.judged]


@pytest.mark.parametrize(
    "headers",
    [
        [*FIVE, "Overall", "Weight"],
        [*FIVE, "Overall risk of bias"],
        [*(f"Domain {number}" for number in range(1, 6)), "Overall judgement"],
        [*(f"rob2_d{number}" for number in range(1, 6)), "rob2_overall"],
        [
            *(f"{number}.0 {part}" for number in range(1, 6) for part in ("Algorithm result", "Assessor's Judgement")),
            "Algorithm's overall Judgement",
            "Assessor's overall Judgement",
        ],
        [*(name[3:].replace("Missing", "Mising") for name in ROB_2), "Overall Bias"],
        [*(name[3:].replace(" ", ".") for name in ROB_2), "Overall"],
    ],
)
def test_rob_2_has_five_domains_and_an_overall_judgement(headers):
    assert labels(read({header: ["Low", "Some concerns", "High"] for header in headers})) == [*ROB_2, "Overall"]


def test_robins_i_and_the_cluster_and_crossover_forms_have_their_own_domains():
    robins = read({f"D{number}": ["Low", "Serious risk", "NI", "Critical"] for number in range(1, 8)})
    assert (labels(robins)[0], labels(robins)[4]) == ("D1 Confounding", "D5 Missing data")
    assert judged(robins.domains[0]) == ["Low", "Serious", "No information", "Critical"]
    assert "D1b Timing of identification or recruitment" in labels(read({code: ["Low"] for code in [*FIVE, "D1b"]}))
    assert "DS Period and carry-over effects" in labels(read({code: ["Low"] for code in [*FIVE, "DS"]}))


@pytest.mark.parametrize(("count", "cell"), [(4, "High"), (7, "High"), (7, "Low"), (5, "Serious"), (6, "Moderate")])
def test_numbers_that_could_be_another_tools_get_no_names(count, cell):
    codes = [f"D{number + 1}" for number in range(count)]
    assert labels(read({code: [cell] for code in codes})) == codes


def test_the_name_of_a_tool_is_not_a_domains_number_and_two_tools_share_the_overall_column():
    assert labels(read({f"rob_{number}": ["Low"] for number in (1, 2, 3)})) == ["D1", "D2", "D3"]
    both = read({"RoB 2": ["Low", ""], "ROBINS-I": ["", "Serious"]})
    assert (labels(both), judged(both.overall)) == (["Overall"], ["Low", "Serious"])


def test_a_minus_is_high_risk_unless_a_cross_is():
    assert judged(read({"D1": ["+", "!", "?", "-"]}).domains[0]) == ["Low", "Some concerns", "Unclear", "High"]
    assert judged(read({"D1": ["+", "-", "X", "!"]}).domains[0]) == ["Low", "Some concerns", "High", "Critical"]


@pytest.mark.parametrize(
    "columns",
    [
        {"robust": ["low", "high"], "dose": ["low", "high"]},
        {"rob_score": [1, 2], "D1": [12, 30], "Blinding": ["double", "open"]},
        {"Overall": ["High", "Low"]},
    ],
)
def test_other_columns_are_not_taken_for_judgements(columns):
    assert read(columns) is None


def test_a_study_judged_on_one_row_is_judged_on_all_and_the_overall_judgement_decides():
    cells = {"D1": ["High", "", "High", "Low", ""], "Overall": ["High", "", "Some concerns", "", ""]}
    assert read(cells, list("AABCD")).high_risk() == [True, True, False, False, None]
    assert read({"D2": ["Low.", "hihg"], "D1": ["Low", "Low"]}).high_risk() == [False, None]


def analysed(data, **settings):
    return analyse(data, measure="RR", models=WALD, **LEAN, **settings)


def test_the_figure_has_no_sixth_domain_and_no_signs_before_its_shares():
    data = trials(4).assign(**dict.fromkeys(FIVE, "Low"), **{"Overall risk of bias": ["Low", "?", "High", "-"]})
    figure = risk_of_bias(analysed(data))
    assert line(figure, "Study") == ["Study", *FIVE, "Overall"]
    assert line(figure, "The domains") == ["The domains are named as in RoB 2."]
    assert {"Overall", "Low 25%", "Unclear 25%", "High 50%"} <= {cell for cells in lines(figure)[-3:] for cell in cells}


def test_columns_can_name_a_judgement_of_any_header():
    data = trials(2).assign(**{"Seq gen": ["low", "high"], "Verdict": ["low", "high"], "rob": ["a", "b"]})
    results = analysed(data, columns={"rob_sequence": "Seq gen", "rob": "Verdict"})
    assert labels(assessment(results.rows)) == ["D1 Sequence", "Overall"]
    assert results.table("columns").set_index("column")["header"]["rob"] == "Verdict"


def test_the_author_is_told_of_judgements_that_are_missing_or_unknown():
    figures = {"kinds": ["risk_of_bias"]}
    ((_, message),) = stage.cautions(analysed(trials(2), figures=figures))
    assert "no column holds judgements" in message
    (drawn,) = stage.draw(analysed(trials(2).assign(rob_blinding=["low", "hihg"]), figures=figures))
    assert '"hihg"' in drawn.warnings[0]
