"""The sentence on studies that an analysis leaves out."""

import pandas as pd
import pytest

from workflow_lib.api import analyse
from workflow_lib.figures.accounting import left_out_of


@pytest.mark.parametrize(
    ("blank", "words"),
    [(["sd_treated", "sd_control"], "the SDs"), (["mean_control"], "the control arm's mean")],
)
def test_what_a_study_lacks_is_said_without_the_names_of_columns(blank, words):
    table = pd.DataFrame({"study": ["A", "B", "C"]})
    for arm, means in (("treated", [8.0, 9, 7]), ("control", [10.0, 12, 9])):
        table[f"mean_{arm}"], table[f"sd_{arm}"], table[f"n_{arm}"] = means, 3.0, 40
    table.loc[2, blank] = None
    sentence = left_out_of(analyse(table, measure="MD"), "random")
    assert sentence == f"1 study is left out (C). Reason: no value was reported for {words}."
