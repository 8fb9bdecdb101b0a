"""The table of the studies' characteristics."""

import pandas as pd

from workflow_lib.api import analyse
from workflow_lib.manuscript.analyses import analyses_of
from workflow_lib.manuscript.studies import characteristics


def test_a_result_in_another_form_is_no_characteristic():
    table = pd.DataFrame({"study": ["A", "B", "C"], "Setting": ["Ward", "Home", "Ward"], "outcome": "Stay"})
    for arm, mean in (("Treated", 8), ("Control", 10)):
        table[f"{arm} n"], table[f"{arm} mean"] = [40, 50, 60], [mean, mean + 1, mean + 2]
        table[f"{arm} SD"], table[f"{arm} SE"] = [3, 4, None], [None, None, 0.5]
    results = analyse(table, measure="MD", by="outcome")
    assert characteristics(list(analyses_of([results])), None).headings == ("Study", "Setting", "Participants")
