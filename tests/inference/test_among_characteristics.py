"""Results that stand among the studies' characteristics, under words that we do not know."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.inference.conftest import answered
from tests.inference.test_readings import COUNTS, used
from tests.inference.test_unnamed_meanings import first_counts

TOTALS = np.array([40, 65, 90, 130, 210, 320, 450, 800])
EVENTS = np.array([5, 14, 11, 30, 25, 90, 61, 150])
SCORES = [7, 5, 8, 6, 7, 5, 8, 6]


def sheet(**columns):
    return pd.DataFrame({"study": list("ABCDEFGH")} | columns).to_csv(index=False)


def test_the_only_count_that_grows_with_the_total_is_the_first_guess(proposed):
    assert used(proposed(sheet(stars=SCORES, wheeze=EVENTS, n=TOTALS), ""))["events"].tolist() == EVENTS.tolist()


def test_the_only_count_that_grows_with_person_time_is_the_events(proposed):
    assert used(proposed(sheet(stars=SCORES, wheeze=EVENTS, py=TOTALS * 3.5)))["events"].tolist() == EVENTS.tolist()


def test_of_two_such_counts_neither_is_taken_unasked(proposed):
    text = sheet(neutered=TOTALS // 2, wheeze=EVENTS, n=TOTALS)
    assert used(proposed(text, "events = wheeze, n = n"))["events"][0] == 5


def test_a_plus_sign_marks_the_positives(proposed):
    assert used(proposed(sheet(tested=TOTALS, neutered=TOTALS // 2, **{"FIV+": EVENTS})))["events"][0] == 5


def test_a_second_named_outcome_is_a_choice(proposed):
    text = sheet(patients=TOTALS, reoperation=EVENTS, mortality=EVENTS // 3)
    assert used(proposed(text, "events = reoperation"))["events"][0] == 5


def test_a_percentage_under_any_header_shows_the_total(proposed):
    text = sheet(enrolled=TOTALS + 9, evaluable=TOTALS, responders=EVENTS, ORR=(100 * EVENTS / TOTALS).round(1))
    assert used(proposed(text))["n"].tolist() == TOTALS.tolist()


def test_a_rate_shows_days_of_any_device_to_be_person_time(proposed):
    days = TOTALS[::-1] * 11
    text = sheet(patients=TOTALS, clots=EVENTS, **{"line days": days, "rate per 1000 line days": 1000 * EVENTS / days})
    assert used(proposed(text))["time"].tolist() == days.tolist()


@pytest.mark.parametrize(
    "header",
    [
        "Test: dry socket,Test: no dry socket,Control: dry socket,Control: no dry socket",
        "Itch T,No itch T,Itch C,No itch C",
    ],
)
def test_an_outcome_beside_its_denial_is_not_out_of_that(proposed, header):
    assert first_counts(proposed(f"study,{header}{COUNTS}")) == [14, 144, 20, 148]


@pytest.mark.parametrize("outcome", ["mi", "PONV at 24 h", "ADE (mg/d)"])
def test_a_letter_among_other_words_is_no_part(proposed, outcome):
    header = f"study,{outcome} zinc,n zinc,{outcome} placebo,n placebo"
    assert first_counts(proposed(header + COUNTS)) == [14, 130, 20, 128]


def test_counts_may_have_their_percentages_in_brackets(proposed):
    header = 'study,Zinc (n),Saline (n),"Zinc delirium, n (%)","Saline delirium, n (%)"'
    text = f"{header}\nA,130,128,14 (10.8),20 (15.6)\nB,240,244,30 (12.5),27 (11.1)"
    assert first_counts(proposed(text)) == [14, 130, 20, 128]


def test_the_mean_that_is_no_age_is_the_result(proposed):
    rows = "A,33,32,48.6 ± 8.8,46.2 ± 5.9,1.5 ± 0.5,1.2 ± 0.4\nB,13,13,45.3 ± 6.2,45.1 ± 5.5,1.3 ± 0.6,1.6 ± 0.5"
    text = f"study,n test,n control,Age test,Age control,PPD test,PPD control\n{rows}"
    assert used(proposed(text))["mean_treated"].tolist() == [1.5, 1.3]


def test_an_error_that_contradicts_the_variance_is_not_the_effects(proposed):
    text = "study,SE,g,var.g\nA,17.3,-0.33,0.06\nB,15,-0.1,0.05\nC,5.02,-0.61,0.04"
    assert used(proposed(text))["variance"].tolist() == [0.06, 0.05, 0.04]


def test_a_column_of_verdicts_is_asked_about(proposed):
    text = sheet(events=EVENTS, n=TOTALS, **{"Use in MA?": ["Exclude", *["Include"] * 7]})
    assert len(used(proposed(text, "yes"))) == 7


def test_single_spaces_part_a_table_of_unknown_headers(proposed):
    assert first_counts(proposed(f"study,qt,tt,qc,tc{COUNTS}".replace(",", " "))) == [14, 130, 20, 128]


def test_o_minus_e_beside_counts_is_no_crash(proposed):
    text = (
        "Trial,Deaths (T),No. (T),Deaths (C),No. (C),O-E,V\nA,17,244,41,268,-10.64,12.85\nB,84,323,92,295,-7.99,31.46"
    )
    assert first_counts(proposed(text, "2×2")) == [17, 244, 41, 268]


DOSES = "A,{0},1,0,10,4,1,1,1\nA,{0},2,10,20,14,1.2,0.9,1.6\nB,{1},1,0,8,3,1,1,1\nB,{1},2,8,30,17,1.5,1.1,2.05"


def test_the_dose_is_the_value_between_the_bounds_and_outcomes_are_split(proposed):
    text = "study,Outcome,cat,bmi_low,bmi_high,bmi_mid,rr,lb,ub\n" + DOSES.format("Stroke", "Death")
    settings = proposed(text).draft.settings
    assert (settings["columns"]["dose"], settings["by"]) == ("bmi_mid", ["Outcome"])


def test_ratios_with_three_decimals_are_no_counts(proposed):
    text = "study,OR,from,to\nA,2.124,1.062,4.248\nB,1.846,0.923,3.692\nC,4.184,2.092,8.368\nD,0.424,0.212,0.848"
    assert used(proposed(text))["estimate"][0] == pytest.approx(np.log(2.124))


def test_counts_with_their_percentages_are_not_offered_as_percentages(proposed):
    text = 'study,Patients,"Hypertension, n","AKI, n (%)"\nA,141,70,21 (14.9)\nB,80,31,12 (15.0)\nC,210,90,55 (26.2)'
    assert used(proposed(text, "events = AKI"))["events"].tolist() == [21, 12, 55]


def test_unnamed_spss_variables_are_read_by_their_labels(tmp_path):
    frame = pd.DataFrame({"VAR00001": ["A", "B"], "VAR00002": [130, 240], "VAR00003": [14, 30]})
    pyreadstat.write_sav(frame, path := tmp_path / "t.sav", column_labels=["Study", "Total", "Events"])
    (proposal,) = answered(path)
    assert used(proposal)[["events", "n"]].to_numpy().tolist() == [[14, 130], [30, 240]]


def test_a_stray_count_is_not_taken_for_events_beside_means(proposed):
    rows = [
        "A,Zinc,32,23.0 ± 6.8,12",
        "A,Control,30,19.1 ± 6.1,2",
        "B,Zinc,41,21.5 ± 5.2,9",
        "B,Control,44,18.4 ± 5.9,3",
    ]
    text = "\n".join(["study,arm,n,Weight gain (mean ± SD),Hours/day", *rows])
    assert used(proposed(text))["mean_control"].tolist() == [19.1, 18.4]
