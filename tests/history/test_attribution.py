"""A setting is never reported as an edit, nor an intercept as a finding."""

from dataclasses import replace

import pandas as pd
import pytest

from tests.history.test_changes import said, version, with_cell
from tests.report.test_statements import SLOPES, table
from tests.reviews import Folder
from tests.support import DATA as FILES
from tests.support import SHARED, needs_shared
from workflow_lib.cli.history import snapshot
from workflow_lib.history.catalogue import snapshots
from workflow_lib.history.causes import CAUSES
from workflow_lib.history.comparison import compare_dataset
from workflow_lib.history.reading import read_version
from workflow_lib.pipeline.lock import release_locks

DATA = table(SLOPES, "study,effect,lower,upper,per")
SETTINGS = {"measure": "RR", "columns": {"per": "per"}, "models": {"main": {"method": "random"}}}


def slopes(data=DATA, **settings):
    return replace(version(data, **SETTINGS | {"by": []} | settings), source=data.to_csv(), rescaled=True)


def causes(tables):
    return [cause for cause in CAUSES if tables["shifts"].loc[0, cause] != 0]


@pytest.mark.parametrize("setting", [{"increment": 10}, {"interval_level": 80}])
def test_a_setting_that_acts_on_reading_is_no_edit(setting):
    old, new = slopes(), slopes(**setting)
    # Without the file's hash, the settings' own arithmetic must explain the rows.
    for before in (old, replace(old, source="")):
        tables = compare_dataset(before, new)
        assert tables["changes"][["change", "column"]].to_numpy().tolist() == [["settings", *setting]]
        assert not {"corrections", "new_studies", "software"} & set(causes(tables))


def test_an_edit_beside_a_new_increment_is_told_from_it():
    old, between, new = slopes(), slopes(increment=10), slopes(with_cell(DATA, 2, "effect", 1.06), increment=10)
    tables = compare_dataset(old, new)
    assert set(tables["changes"].query("change == 'edited'")["study"]) == {"C"}
    first, second, third = (one.summary["estimate"][0] for one in (old, between, new))
    assert list(tables["shifts"].loc[0, CAUSES]) == pytest.approx([0, third - second, second - first, 0])


def test_a_row_that_a_study_gained_is_no_correction():
    def arms(rows):
        return version(rows, by=[], dependence="shared_control")

    data = pd.read_csv(FILES / "simulated_multi_arm.csv")
    first = data.index[data["study"].duplicated(keep=False)][0]
    old, new = arms(data.drop(first)), arms(data)
    tables = compare_dataset(old, new)
    assert causes(tables) == ["new_studies"] and "The shift comes from new rows." in said(tables)

    # The gained row stands before one that is corrected, and a study is new as well.
    mistaken = with_cell(data, first + 1, "events_treated", data["events_treated"][first + 1] + 1)
    earlier = data.index[data["study"] != data["study"].iloc[-1]].drop(first)
    old, between = arms(mistaken.loc[earlier]), arms(data.loc[earlier])
    tables = compare_dataset(old, new)
    assert sorted(tables["changes"].query("change == 'edited'")["column"]) == ["events_treated", "row"]
    start, mended, end = (one.summary["estimate"][0] for one in (old, between, new))
    assert list(tables["shifts"].loc[0, CAUSES]) == pytest.approx([end - mended, mended - start, 0, 0])
    assert "splits into: new studies and rows" in said(tables)


def test_rows_gained_by_a_large_study_are_no_correction():
    data = pd.DataFrame({"study": ["A", "B", *["C"] * 60], "estimate": [n / 50 for n in range(62)], "se": 0.3})
    old, new = (version(rows, by=[], measure="GENERIC", dependence="clustered") for rows in (data[:55], data))
    tables = compare_dataset(old, new)
    assert causes(tables) == ["new_studies"] and "C had 53 rows, and now has 60 rows." in said(tables)


def test_the_mark_of_rescaling_is_no_new_column():
    new = replace(slopes(), source="")
    assert compare_dataset(replace(new, rows=new.rows.drop(columns="rescaled_per")), new)["changes"].empty


def test_what_cannot_be_told_apart_is_not_guessed():
    data = DATA.assign(adjusted=DATA["effect"] + 0.002)
    new = slopes(with_cell(data, 0, "upper", 1.2), columns={"per": "per", "effect": "adjusted"})
    tables = compare_dataset(slopes(data.drop(columns="adjusted")), new)
    assert "edited" not in set(tables["changes"]["change"]) and "reread" in set(tables["changes"]["change"])
    assert tables["shifts"].loc[0, ["settings", "corrections"]].isna().all()


def test_an_exclusion_in_an_untouched_file_is_still_a_correction():
    tables = compare_dataset(slopes(), slopes(increment=10, exclude={"B": "retracted"}))
    assert list(tables["changes"]["change"]) == ["settings", "excluded"]
    assert causes(tables) == ["corrections", "settings"]


def test_a_run_says_what_each_version_is_per(tmp_path):
    review = Folder(tmp_path).configure({"d": SETTINGS}).save(d=DATA)
    assert snapshot(tmp_path, "v1") == 0
    release_locks()
    assert review.configure({"d": SETTINGS | {"increment": 10}}).build() is None
    assert list(review.table("changes")["change"]) == ["settings"]
    assert list(review.table("versions")["per"]) == ["per 1 unit of dose", "per 10 units of dose"]
    assert list(review.table("findings")["per"]) == ["per 10 units of dose"]
    text = (tmp_path / "results/tables/summary.txt").read_text(encoding="utf-8")
    assert "per 1 unit of dose in 4 studies to" in text and "The shift comes from settings." in text


AGES = "A,30,200,44,200 B,35,200,42,200 C,40,200,40,200 D,48,200,39,200 E,58,200,38,200 F,46,200,38,200"
MODELS = {"main": {"method": "random"}, "age": {"method": "random", "moderators": ["age"]}}


def aged(count):
    return version(table(AGES).assign(age=[55, 60, 65, 70, 75, 54])[:count], measure="RR", by=[], models=MODELS)


def assert_primary_first(tables):
    text = said(tables)
    assert text.index("model main: the risk ratio went from 1.03") < text.index("model age")
    assert "model age: the risk ratio" not in text and "model age: the intercept went from 0.07" in text
    intercept = tables["shifts"].set_index(["model", "term"]).loc["age", "effect"]
    assert list(intercept[["old_conclusion", "new_conclusion", "conclusion_changed"]]) == [
        "estimated",
        "estimated",
        False,
    ]


def test_the_primary_model_comes_first_and_an_intercept_is_not_judged():
    assert_primary_first(compare_dataset(aged(5), aged(6)))


@needs_shared
def test_an_intercept_in_a_snapshot_of_format_1_is_known_for_one():
    stored = snapshots(SHARED / "faults/statements/intercept_headline")[0]
    assert_primary_first(compare_dataset(read_version(stored, "mortality"), aged(6)))
