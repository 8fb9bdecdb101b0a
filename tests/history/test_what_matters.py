"""Which changes matter, and how a scheduled job and the report learn of them."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.history.test_changes import said, version
from tests.reviews import Folder
from workflow_lib.cli.main import main
from workflow_lib.config.review import Dataset
from workflow_lib.history.comparison import compare_dataset

SMALL_THEN_LARGE = pd.DataFrame(
    [(8, 100, 20, 100), (10, 120, 24, 120), (6, 80, 15, 80), (1900, 20000, 2000, 20000)],
    columns=["events_treated", "n_treated", "events_control", "n_control"],
).assign(study=[f"Trial {n}" for n in range(1, 5)], year=range(2001, 2005))
SETTINGS = {"measure": "RR", "by": [], "models": {"main": {"method": "common"}}}
STANDS = "The conclusion stands."


@pytest.fixture(scope="module")
def base():
    return version(SMALL_THEN_LARGE, **SETTINGS)


def compared(base, old, new, important=None):
    """Two versions whose ratio and limits are as given. Only the newer states `important`."""

    def stating(effect, lower, upper):
        return base.summary.assign(estimate=np.log(effect), effect=effect, lower=lower, upper=upper)

    later = replace(base, summary=stating(*new), settings=Dataset(**SETTINGS, important=important))
    return compare_dataset(replace(base, summary=stating(*old)), later)


@pytest.mark.parametrize(
    ("old", "new", "important", "matters", "sentence"),
    [
        ((0.41, 0.26, 0.64), (0.93, 0.88, 0.99), None, True, "The effect is far smaller than was thought."),
        ((0.41, 0.17, 0.97), (0.93, 0.88, 0.99), None, True, "The effect is far smaller than was thought."),
        ((1.2, 1.1, 1.3), (2.0, 1.1, 3.6), None, True, "The effect is far larger than was thought."),
        ((0.41, 0.1, 1.5), (0.93, 0.8, 1.1), None, True, "The earlier estimate lies outside the new interval."),
        ((0.5, 0.45, 0.55), (0.6, 0.4, 0.9), None, True, "The new estimate lies outside the earlier interval."),
        ((0.41, 0.1, 1.7), (0.93, 0.35, 2.4), None, False, "The interval still includes no effect."),
        ((0.8, 0.6, 0.99), (0.78, 0.69, 0.88), None, False, STANDS),
        ((0.8, 0.6, 1.01), (0.8, 0.65, 0.99), 0.5, True, "The conclusion changed"),
        ((0.41, 0.26, 0.64), (0.93, 0.88, 0.99), 0.8, True, "was important (0.8 or below), and is now too small"),
        ((0.95, 0.7, 1.3), (0.95, 0.85, 1.06), 0.8, True, "1.25 or above), and now allows no important effect."),
        ((0.7, 0.5, 0.95), (0.7, 0.62, 0.79), 0.8, True, "and now allows only an important effect (0.8 or below)."),
        ((0.3, 0.2, 0.45), (0.6, 0.5, 0.72), 0.8, True, "smaller than was thought, by at least as much as"),
        ((0.9, 0.85, 0.95), (0.96, 0.93, 0.99), 0.8, False, STANDS),
    ],
)
def test_a_change_is_judged_by_its_size(base, old, new, important, matters, sentence):
    tables = compared(base, old, new, important)
    assert list(tables["shifts"]["matters"]) == [matters]
    assert sentence in said(tables)
    assert (STANDS in said(tables)) == (sentence == STANDS)


def test_stating_the_important_effect_changes_no_result(base):
    assert not compared(base, (0.9, 0.7, 1.1), (0.9, 0.7, 1.1), 0.8)["shifts"]["matters"].any()


def test_a_result_that_comes_or_goes_matters(base):
    assert compare_dataset(None, base)["shifts"]["matters"].all()
    assert compare_dataset(base, None)["shifts"]["matters"].all()


def test_a_later_model_matters_only_where_there_is_no_primary_estimate():
    regression = {"by_year": {"method": "common", "moderators": ["year"]}}
    for models, expected in ((SETTINGS["models"] | regression, {"main"}), (regression, {"by_year"})):
        old, new = (version(SMALL_THEN_LARGE[:count], **SETTINGS | {"models": models}) for count in (3, 4))
        assert set(compare_dataset(old, new)["shifts"].query("matters")["model"]) == expected


def test_a_scheduled_job_and_the_report_learn_of_an_update(tmp_path, capsys):
    models = {"main": {"method": "common", "sequential": {"effect": 0.8, "control_risk": 0.1}}}
    review = Folder(tmp_path).configure({"deaths": {"measure": "RR", "models": models, "figures": {"kinds": []}}})

    def command(name, *arguments):
        assert review.build() is None
        capsys.readouterr()
        return main([name, str(tmp_path), *arguments]), capsys.readouterr().out

    review.save(deaths=SMALL_THEN_LARGE[:3])
    command("snapshot", "v1")
    status, printed = command("diff", "--exit-code", "--json")
    assert (status, json.loads(printed)["sentences"]) == (0, ["Nothing has changed."])

    review.save(deaths=SMALL_THEN_LARGE)
    status, printed = command("diff", "--exit-code", "--json")
    account = json.loads(printed)
    assert (status, account["matters"], account["old"], account["new"]) == (3, True, "v1", "current")
    assert account["shifts"][0]["new_effect"] == review.table("summary")["effect"][0]
    assert account["shifts"][0]["important_below"] is None
    assert [change["study"] for change in account["changes"]] == ["Trial 4"]
    assert "had no boundary crossed, and now has its lower boundary crossed" in account["sentences"][0]
    assert f"Since v1:\n- {account['sentences'][0]}" in (tmp_path / "results/tables/summary.txt").read_text("utf-8")

    command("snapshot", "v2")
    assert main(["diff", str(tmp_path), "v1", "v2"]) == 0
    command("snapshot", "v3")
    assert review.build("all") is None
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert "The last update, from “v1” to “v2”" in page
    assert all(sentence in page for sentence in account["sentences"])
    assert all(f"“{name}”, recorded on 2" in page for name in ("v1", "v2", "v3"))
    assert "The question has been tested 2 times" in page
    assert "deaths: tested in “v1” and in “v2”." in page


def test_a_finding_that_now_comes_from_another_model_matters():
    models = {"random": {"method": "random"}, "common": {"method": "common"}}
    orders = (models, dict(reversed(models.items())))
    tables = compare_dataset(*(version(SMALL_THEN_LARGE, **SETTINGS | {"models": order}) for order in orders))
    shifts = tables["shifts"]
    assert shifts[shifts["matters"]][["model", "replaces"]].to_numpy().tolist() == [["common", "random"]]
    assert "the risk ratio is now that of the model common, 0.94 (0.88 to 0.99) in 4 studies." in said(tables)
    assert "It was that of the model random" in said(tables) and STANDS not in said(tables)
