"""Columns that the user picks, where no offered reading is right."""

import numpy as np
import pandas as pd
import pytest

from tests.inference.conftest import answered
from tests.inference.test_readings import used

NUMBERS = "name,p,q,u,v,w,x\nA,14,68,29,67,3,4\nB,7,57,36,58,5,9\nC,9,80,15,81,2,6"
RATIOS = "name,p,q,u\nA,2,1,4\nB,0.5,0.25,1"


def picked(proposed, text, *answers):
    """The rows that are read, if the column `name` has the studies and there is no other result."""
    return used(proposed(text, *answers, "name", "no", by_hand=True))


def test_turning_every_reading_down_leads_to_the_columns(proposed):
    rows = used(proposed(NUMBERS, "I will pick", "2×2 counts, with two", "w:", "q:", "x:", "v:", "name", "no"))
    assert rows[["events_treated", "n_control"]].to_numpy().tolist() == [[3, 67], [5, 58], [2, 81]]


def test_the_control_is_asked_for_the_form_that_the_treated_arm_had(proposed):
    rows = picked(proposed, NUMBERS, "2×2 counts, with two", "p:", "without the event", "q:", "u:", "v:")
    assert rows["n_control"].tolist() == [96, 94, 96]


def test_a_total_that_shares_its_cell_is_not_asked_for(proposed):
    rows = picked(proposed, "name,p,q\nA,14/68,29/67\nB,7/57,36/58", "2×2 counts, with two", "q:", "p:")
    assert rows[["events_treated", "n_control"]].to_numpy().tolist() == [[29, 68], [36, 57]]


def test_a_row_for_each_arm(proposed):
    text = "name,k,p,q,u\nA,old,5.1,2.2,30\nA,new,4.2,2.1,31\nB,new,3.3,1.9,40\nB,old,4.4,2.4,41"
    rows = picked(proposed, text, "SDs, with a row for each arm", "p:", "q:", "u:", "k:", "old")
    assert rows["mean_control"].tolist() == [5.1, 4.4]


@pytest.mark.parametrize(
    ("answers", "measure", "estimates", "variance"),
    [
        (["q:", "u:", "odds ratio"], "OR", np.log([2, 0.5]), (np.log(4) / 3.919928) ** 2),
        (["q:", "u:", "mean difference"], "MD", [2, 0.5], (3 / 3.919928) ** 2),
        (["none", "q:", "logarithm of the hazard ratio"], "HR", [2, 0.5], 1),
        (["none", "none", "u:", "standardised"], "SMD", [2, 0.5], 4),
    ],
)
def test_an_effect_is_what_the_user_says_it_is(proposed, answers, measure, estimates, variance):
    rows = picked(proposed, RATIOS, "reported", "p:", *answers)
    assert rows["measure"].tolist() == [measure] * 2
    assert [*rows["estimate"], rows["variance"][0]] == pytest.approx([*estimates, variance])


def test_each_further_result_is_a_dataset(tmp_path):
    (path := tmp_path / "t.csv").write_text(NUMBERS)
    first, second = (["single-arm counts", events, "q:"] for events in ("p:", "w:"))
    proposals = answered(path, *first, "name", "yes", *second, "no", by_hand=True)
    assert {one.draft.label: used(one)["events"].tolist() for one in proposals} == {"p": [14, 7, 9], "w": [3, 5, 2]}


def test_any_sheet_of_a_workbook_can_be_picked(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        pd.DataFrame({"study": ["A", "B"], "events": [1, 2], "n": [9, 8]}).to_excel(book, sheet_name="Old", index=False)
        pd.DataFrame({"name": ["A", "B"], "p": [3, 4], "q": [19, 18]}).to_excel(book, sheet_name="New", index=False)
    (proposal,) = answered(path, "nothing", "single-arm counts", "p:", "q:", "name", "no", by_hand=True)
    assert (proposal.draft.settings["sheet"], used(proposal)["events"].tolist()) == ("New", [3, 4])


def test_one_value_of_any_column_can_be_kept(proposed):
    text = "study,whole,events,n\nA 2001,yes,22,121\nA 2001,no,2,16\nA 2001,no,9,40\nB 2002,yes,72,301\nB 2002,no,5,31"
    assert used(proposed(text, "not the arms", "I will pick", "whole", "keep yes"))["events"].tolist() == [22, 72]


def test_medians_can_be_picked(proposed):
    text = "name,p,q,Median (IQR) u,Median (IQR) v\nA,100,102,14 (11-18),20 (17-25)\nB,80,79,8 (5-12),15 (12-20)"
    rows = picked(proposed, text, "SDs, with two", "has the median", " u:", "p:", " v:", "q:")
    assert rows["reported:q3_control"].tolist() == [25, 20]


def test_means_by_dose_can_be_picked_beside_an_effect(proposed):
    text = "name,p,q,u,v,yi,vi\nA,0,5.1,2.2,30,0,0\nA,10,4.2,2.1,31,-0.9,0.3"
    text += "\nB,0,4.4,1.9,40,0,0\nB,20,3.3,2.4,41,-1.1,0.2"
    assert picked(proposed, text, "SDs, with a row for each dose", "q:", "u:", "v:", "p:")["dose"].tolist() == [
        0,
        10,
        0,
        20,
    ]
