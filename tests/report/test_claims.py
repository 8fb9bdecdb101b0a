"""The plain sentence of each kind of finding, by its size and its certainty."""

from dataclasses import replace

import pandas as pd
import pytest

from tests.figures.test_forest import lines
from tests.report.kinds import COMMON, COUNTS, KINDS, LEAN, results_of, table
from workflow_lib.api import InputError, analyse
from workflow_lib.config.figures import FigureSettings
from workflow_lib.figures.forest import forest
from workflow_lib.report.outcomes import outcomes_of
from workflow_lib.report.overview import MOST_DRAWN, overview_of


def outcomes(kind, **said):
    return outcomes_of(results_of(kind, **said))


@pytest.mark.parametrize(
    ("kind", "sentences"),
    [
        ("binary", ["Treated against control: there are probably fewer events."]),
        ("continuous", ["Treated against control: there is probably a lower mean."]),
        ("rates", ["Treated against control: there is probably a higher rate of events."]),
        ("hazards", ["There are probably more or earlier events."]),
        ("generic", ["There is probably a ratio above 1."]),
        ("case_control", ["Cases against controls: there are probably higher odds of exposure."]),
        ("before_after", ["After against before: there is probably a lower mean."]),
        ("proportion", ["On average the proportion is probably about 20.0%."]),
        ("correlation", ["There is probably a negative correlation."]),
        ("dose", ["Higher dose against lower dose: there are probably more events."]),
        ("outcomes", ["There is probably a lower mean.", "There is probably a higher mean."]),
        ("empty", ["The model “m” gave no estimate."]),
        (
            "network",
            [
                "Drug against Placebo: there are probably more events.",
                "mAb against Placebo: there are probably fewer events.",
            ],
        ),
        (
            "accuracy",
            [
                "On average the sensitivity is probably about 0.807.",
                "On average the specificity is probably about 0.882.",
            ],
        ),
    ],
)
def test_each_kind_has_its_own_words_and_favours_nothing_unless_told(kind, sentences):
    found = outcomes(kind, certainty="moderate")
    assert [outcome.sentence for outcome in found] == sentences
    assert not any(outcome.favours or any(outcome.sides) for outcome in found)


@pytest.mark.parametrize(
    ("kind", "certainty", "important", "claim", "favours"),
    [
        ("binary", None, None, "fewer events", True),
        ("binary", "high", 0.8, "there are fewer events", True),
        ("binary", "low", 0.8, "there may be fewer events", True),
        ("binary", "Very_low", 0.8, "the evidence is very uncertain about the effect", False),
        ("binary", {"level": "high", "size": "large"}, None, "there are far fewer events", True),
        ("binary", None, 0.4, "fewer events, but the estimate is short of an important effect", True),
        ("precise", {"level": "low", "size": "small"}, None, "there may be slightly fewer events", True),
        ("precise", "high", 0.8, "there is little to no difference", False),
        ("precise", None, 0.8, "little to no difference; the whole interval is short of an important effect", False),
        ("unclear", "high", None, "no clear difference; the interval allows both fewer events and more events", False),
        ("unclear", None, 0.8, "no clear difference; the interval allows both fewer events and more events", False),
        ("unclear", "low", 0.8, "there may be fewer events, though the interval also allows more events", True),
        (
            "unclear",
            "low",
            0.7,
            "there may be little to no difference, though the interval reaches an important effect",
            False,
        ),
    ],
)
def test_the_wording_follows_size_and_certainty(kind, certainty, important, claim, favours):
    (outcome,) = outcomes(kind, certainty=certainty, important=important, better="lower")
    assert outcome.sentence == f"Treated against control: {claim}."
    assert outcome.favours == ("Favours treated" if favours else "")


def test_the_favoured_arm_follows_the_stated_direction():
    figures = {"arms": ["Steroid", "Placebo"], "favours": ["Favours placebo", "Favours steroid"]}
    (outcome,) = outcomes("hazards", figures=figures)
    assert (outcome.sentence, outcome.favours) == (
        "Steroid against Placebo: more or earlier events.",
        "Favours steroid",
    )
    assert outcomes("binary", better="higher")[0].favours == "Favours control"
    assert [one.favours for one in outcomes("network", better="lower")] == ["Favours Placebo", "Favours mAb"]


def test_a_revman_file_names_its_groups_even_with_an_axis_s_label():
    results = results_of("binary")
    rows = results.rows.assign(label_treated="Favours zinc", label_control="Placebo", favours_left="Favours zinc")
    (outcome,) = outcomes_of(replace(results, rows=rows))
    assert (outcome.sentence, outcome.favours) == ("Zinc against Placebo: fewer events.", "Favours zinc")


def test_the_absolute_effect_is_in_people_or_in_person_time():
    assert outcomes("binary")[0].absolute == ["100 fewer per 1,000 (95% CI 128 fewer to 60 fewer): 100 against 200."]
    assert outcomes("rates")[0].absolute[0].startswith("25 more per 1,000 units of person-time")
    (rare,) = outcomes_of(analyse(table(KINDS["binary"][0]), measure="RD", control_risk=0.02, **COMMON, **LEAN))
    assert "against" not in rare.absolute[0] and "baseline of 20 per 1,000" in rare.absolute[0]
    assert outcomes("continuous")[0].absolute == outcomes("case_control")[0].absolute == []


@pytest.mark.parametrize(
    ("columns", "participants"),
    [
        ({"Participants": [220, 166]}, 386),
        ({"Sample size": [220, None]}, None),
        ({"N": [220, 166], "Patients": [100, 90]}, None),
        ({"n_treated": [10, 20], "n_control": [30, 40], "Participants": [999, 999]}, 100),
    ],
)
def test_a_reported_effect_s_participants_are_counted_where_that_is_safe(columns, participants):
    results = analyse(table(KINDS["hazards"][0]).assign(**columns), measure="HR", title="Stability", **COMMON, **LEAN)
    finding = results.table("findings").iloc[0]
    assert finding["title"] == "Stability"
    assert finding["participants"] == participants or (participants is None and pd.isna(finding["participants"]))


def panels_of(found):
    """The heading of each panel of the overview."""
    return [line.text for line in overview_of(found).figure().artists[0].written if line.bold]


def test_only_what_can_be_compared_shares_an_axis():
    found = [one for kind in ("binary", "hazards", "unclear", "empty", "outcomes") for one in outcomes(kind)]
    assert panels_of(found) == ["Risk ratio (log scale)", "Hazard ratio (log scale)", *["Mean difference"] * 2]
    assert "1 outcome has no one pooled estimate" in overview_of(found).caption
    assert len(panels_of(outcomes("binary", better="lower") + outcomes("unclear", better="higher"))) == 2
    assert len(panels_of(outcomes("binary") + outcomes("dose"))) == 2
    assert len(panels_of(outcomes("network", better="lower"))) == 1
    assert overview_of(outcomes("empty")) is None


def test_of_many_outcomes_the_rated_ones_are_drawn():
    overview = overview_of(outcomes("binary") * 300 + outcomes("rates", certainty="low"))
    assert len(overview.outcomes) == MOST_DRAWN and overview.outcomes[-1].certainty == "low"
    assert "20 of 301" in overview.caption


@pytest.fixture(scope="module")
def wordy():
    title, sides = "A long name for an outcome, " * 4, ["Favours the usual care of the ward", "Favours the new care"]
    kinds = ("hazards", "continuous", "proportion", "network", "dose")
    return overview_of([one for kind in kinds for one in outcomes(kind, title=title, figures={"favours": sides})])


@pytest.mark.parametrize("width", [230, 390, None])
def test_no_text_of_the_overview_is_cut_or_overlaps(wordy, width):
    figure = wordy.figure(width)
    lines = figure.artists[0].written
    assert all(line.left >= 0 and line.left + line.width <= 72 * figure.get_figwidth() for line in lines)
    for at, one in enumerate(lines):
        beside = [other for other in lines[:at] if abs(one.y - other.y) < one.size]
        assert all(one.left >= other.left + other.width or other.left >= one.left + one.width for other in beside)


def test_the_overview_follows_a_journal_s_page_and_repeats_its_axis():
    pages = overview_of(outcomes("binary") * 12).pages(FigureSettings(width_mm=85, height_mm=120))
    texts = [[line.text for line in page.figure.artists[0].written] for page in pages]
    assert len(pages) > 1 and all("Risk ratio (log scale)" in page and "1" in page for page in texts)
    assert sum(page.count("0.50 (0.36 to 0.70)") for page in texts) == 12
    assert 25.4 * pages[0].figure.get_figwidth() == pytest.approx(85)


def test_each_analysis_may_have_its_own_direction():
    text, usual = KINDS["network"]
    data = pd.concat(table(text).assign(event=name) for name in ("Death", "Cure", "Visit"))
    results = analyse(data, **usual, **LEAN, by=["event"], better={"Death": "lower", "Cure": "higher"})
    best = results.table("ranking").drop_duplicates("analysis")
    assert dict(zip(best["analysis"], best["term"], strict=True)) == {"Death": "mAb", "Cure": "Drug"}
    assert [one.favours for one in outcomes_of(results) if one.part == "mAb"] == ["Favours mAb", "Favours Placebo", ""]
    with pytest.raises(InputError, match="no analysis or outcome Deth"):
        analyse(data, **usual, by=["event"], better={"Deth": "lower"})


@pytest.mark.parametrize(
    ("rows", "sentence"),
    [
        ("A,9,50000,3,50000", "0.12 more per 1,000 (95% CI 0.01 fewer to 0.60 more): 0.18 against 0.06."),
        ("A,40,2500,1,2500", "15.6 more per 1,000 (95% CI 1.8 more to 115.9 more): 16.0 against 0.4."),
    ],
)
def test_a_rare_event_s_risks_are_not_rounded_away(rows, sentence):
    (outcome,) = outcomes_of(analyse(table(f"{COUNTS} {rows}"), measure="RR", **COMMON, **LEAN))
    assert outcome.absolute == [sentence]


def test_a_fit_without_an_estimate_states_the_limit_that_its_note_speaks_of():
    data = table(f"{COUNTS} A,0,200,4,200 B,0,250,5,250")
    results = analyse(data, measure="OR", models={"g": {"method": "glmm"}}, **LEAN)
    (outcome,), upper = outcomes_of(results), results.table("summary")["upper"][0]
    limit = f"odds ratio below {upper:.3f} at the 95% level"
    assert outcome.sentence == f"The model “g” gave no estimate, only a limit ({limit})."


def labels_under(kind, **said):
    return [text for cells in lines(forest(results_of(kind, **said))) for text in cells if "avour" in text]


def test_a_forest_plot_s_sides_follow_better_as_the_finding_does():
    assert labels_under("binary") == []
    assert labels_under("binary", better="higher") == ["← Favours control", "Favours treated →"]
    own = {"favours": ["Favours zinc", "Favours placebo"]}
    assert labels_under("binary", better="lower", figures=own) == ["← Favours zinc", "Favours placebo →"]
    assert labels_under("outcomes", better={"Pain": "lower", "Sleep": "higher"}) == []


@pytest.mark.parametrize(
    ("better", "figures", "message"),
    [
        ("higher", {"favours": ["Favours zinc", "Favours placebo"]}, "“Favours placebo” stands right"),
        ("lower", {"arms": ["BCG", "No BCG"], "favours": ["No BCG better", "BCG better"]}, "better is lower"),
        ({"Death": "lower", "Cure": "higher"}, {"favours": ["Favours treatment", "x"]}, "higher for Cure"),
    ],
)
def test_labels_that_contradict_better_are_refused(better, figures, message):
    with pytest.raises(InputError, match=message):
        analyse(table(KINDS["binary"][0]), measure="RR", better=better, figures=figures)


def test_a_column_that_marks_reversed_scales_is_not_ignored_in_silence():
    data, settings = table(KINDS["continuous"][0]).assign(reverse=["no", "yes"]), {"measure": "SMD", **COMMON, **LEAN}
    assert "add reverse to the key adjust" in analyse(data, **settings).table("warnings")["message"].item()
    assert not len(analyse(data, adjust=["reverse"], **settings).table("warnings"))


@pytest.mark.parametrize(("label", "said"), [("Alcohol", "alcohol"), ("BMI", "BMI"), ("Vitamin D", "vitamin D")])
def test_a_doses_label_is_put_inside_the_sentence(label, said):
    (outcome,) = outcomes("dose", dose_label=label)
    assert outcome.sentence.startswith(f"Higher {said} against lower {said}: ")


@pytest.mark.parametrize("curve", ["linear", "quadratic"])
def test_a_trend_says_that_it_gives_no_absolute_effect(curve):
    text, settings = KINDS["dose"]
    models = {"m": {"method": "trend", "curve": curve, "tau2": "none"}}
    warnings = analyse(table(text), control_risk=0.1, models=models, **settings, **LEAN).table("warnings")
    assert "The setting control_risk has no effect with the method trend." in warnings["message"].tolist()
