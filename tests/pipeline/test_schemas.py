"""Tables are held to their schemas."""

import sys

import pandas as pd
import pytest

from tests.reviews import execute, trials
from tests.support import ROOT
from workflow_lib.api import analyse
from workflow_lib.core.schemas import COLUMNS, arrange, checked
from workflow_lib.core.schemas.checking import SWITCH, SchemaBreachError, check
from workflow_lib.core.schemas.stages import EXTRACTED_ROWS
from workflow_lib.models.methods.pooling import Random

ROW = pd.DataFrame({"upper": [2.0], "lower": 1.0, "k": 3, "p": 0.5, "status": "ok"})


def test_arranging_orders_the_columns_and_leaves_absent_ones_empty():
    table = arrange("summary", ROW)
    assert list(table) == list(COLUMNS["summary"])
    assert (table["upper"].item(), table["note"].item(), table["se"].isna().item()) == (2, "", True)


@pytest.mark.parametrize(
    ("cells", "problem"),
    [
        ({"p": 1.01}, "p is outside 0 to 1: 1.01"),
        ({"se": -0.1}, "se is outside"),
        ({"k": 2.5}, "k is not whole"),
        ({"status": "fine"}, "status is not one of its words"),
        ({"lower": 3.0}, "upper is below lower"),
        ({"p": "0.5"}, "wrong type"),
        ({"pvalue": 0.5}, "lacks .'pvalue'"),
    ],
)
def test_a_table_that_breaks_its_schema_fails_a_test(cells, problem):
    with pytest.raises(SchemaBreachError, match=problem):
        checked({"summary": ROW.assign(**cells)})


def test_a_table_needs_a_schema_and_rows_need_their_keys():
    with pytest.raises(SchemaBreachError, match="no schema"):
        checked({"sumary": ROW})
    with pytest.raises(SchemaBreachError, match="position"):
        check(EXTRACTED_ROWS, pd.DataFrame({"study": ["Trial 1"]}))


def test_a_user_keeps_the_results_and_is_warned_of_a_wrong_name(monkeypatch):
    monkeypatch.delenv(SWITCH)
    with pytest.warns(RuntimeWarning, match="pvalue"):
        assert arrange("summary", ROW.assign(pvalue=0.5))["upper"].item() == 2


def test_a_fit_returns_only_the_tables_that_its_method_declares(monkeypatch):
    monkeypatch.setattr(Random, "tables", ("summary", "tests"))
    with pytest.raises(SchemaBreachError, match="studies"):
        analyse(trials(), measure="OR", by="outcome")


def test_the_config_and_its_methods_import_no_heavy_library():
    code = "import sys, workflow_lib.config.load; print(*{'pandas', 'scipy', 'pandera'} & sys.modules.keys())"
    assert execute(sys.executable, "-c", code, cwd=ROOT).stdout.strip() == ""
