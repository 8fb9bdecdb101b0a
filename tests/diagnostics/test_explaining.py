"""Predictions, permutation tests and subgroups."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from workflow_lib.diagnostics.partition import labels_of


def rows_of(tables, test):
    return tables["tests"][tables["tests"]["test"] == test]


@pytest.mark.parametrize("center", [False, True])
def test_predictions_agree_with_metafor(diagnosed, bcg, metafor, center):
    at = {"latitude": 30, "year": 1970, "allocation": "random"}
    model = {"test": "hksj", "moderators": ["latitude*year", "allocation"], "center": center, "predict": [at]}
    found = diagnosed(bcg, model=model)["predictions"].iloc[0]
    assert (found["at"], found["note"]) == ("latitude = 30, year = 1970, allocation = random", "")
    for column, expected in metafor["prediction"].items():
        assert found[column] == pytest.approx(expected, rel=1e-5)


def test_predictions_beyond_the_data_say_so(diagnosed, bcg):
    stated = [{"latitude": 80, "allocation": "random"}, {"latitude": 30, "allocation": "randon"}]
    found = diagnosed(bcg, model={"moderators": ["latitude", "allocation"], "predict": stated})["predictions"]
    assert found["status"].tolist() == ["ok", "not_estimable"]
    assert "outside the studies' range" in found["note"][0]
    assert "Did you mean random?" in found["note"][1]


@pytest.mark.parametrize("stated", [{}, {"latitude": 30, "year": 1970}, {"latitude": "north"}])
def test_a_prediction_must_match_the_moderators(diagnosed, bcg, stated):
    with pytest.raises(ValueError, match="predict"):
        diagnosed(bcg, model={"moderators": "latitude", "predict": [stated]})


def test_exact_permutation_tests_agree_with_metafor(diagnosed, bcg, metafor):
    signs = rows_of(diagnosed(bcg[:8], model={"tau2": "DL", "permutations": 256}), "permutation")
    assert signs["p"].item() == metafor["permutation"]["signs"]
    model = {"tau2": "DL", "test": "hksj", "moderators": ["latitude", "year"], "permutations": 1000}
    shuffled = rows_of(diagnosed(bcg.iloc[[0, 1, 3, 4, 6, 8]], model=model), "permutation")
    assert shuffled["term"].tolist() == ["", "latitude", "year"]
    assert set(shuffled["note"]) == {"Exact: all 720 arrangements."}
    assert_allclose(shuffled["p"], metafor["permutation"]["moderators"], rtol=1e-10)


@pytest.mark.parametrize(("rows", "moderators", "draws"), [(7, ["latitude"], 4000), (13, [], 4000)])
def test_random_permutations_are_seeded_and_near_the_exact_answer(diagnosed, bcg, rows, moderators, draws):
    def p(permutations, seed=1):
        model = {"tau2": "DL", "moderators": moderators, "permutations": permutations, "seed": seed}
        return rows_of(diagnosed(bcg[:rows], model=model), "permutation")["p"].iloc[0]

    exact = p(10_000)
    assert p(draws) == p(draws) == pytest.approx(exact, abs=4 * np.sqrt(exact / draws))
    assert len({p(draws, seed) for seed in range(3)}) > 1


@pytest.mark.parametrize("method", ["random", "common", "mantel_haenszel"])
def test_subgroups_agree_with_metafor(diagnosed, bcg, metafor, method):
    tables = diagnosed(bcg, model={} if method == "random" else {"method": method}, subgroups="allocation")
    found, test, expected = tables["subgroups"], rows_of(tables, "subgroup_difference"), metafor["subgroups"][method]
    assert found["subgroup"].tolist() == ["alternate", "random", "systematic"]
    assert found["weight"].sum() == pytest.approx(100)
    assert_allclose(found[["estimate", "se"]].T, [expected["estimate"], expected["se"]], rtol=1e-7)
    assert_allclose(test[["statistic", "df", "p"]].iloc[0], [expected["statistic"], 2, expected["p"]], rtol=1e-6)


def test_the_difference_is_tested_with_large_sample_errors_under_hartung_knapp(diagnosed, bcg, metafor):
    test = rows_of(diagnosed(bcg, model={"test": "hksj"}, subgroups="allocation"), "subgroup_difference")
    assert test["p"].item() == pytest.approx(metafor["subgroups"]["random"]["p"])


@pytest.mark.parametrize(("test", "theirs"), [("z", "z"), ("hksj", "knha")])
def test_a_shared_tau2_agrees_with_metafor(diagnosed, bcg, metafor, test, theirs):
    others = bcg[:4].assign(analysis="two", allocation=["b", "a", "b", "a"]), bcg[:3].assign(analysis="one")
    table = pd.concat([others[0], bcg.assign(analysis="three"), others[1]])
    tables = diagnosed(table, model={"test": test}, subgroups="allocation", subgroup_tau2="shared")
    found, expected = tables["subgroups"].query("analysis == 'three'"), metafor["shared"][theirs]
    for column in ("estimate", "se", "tau2"):
        assert_allclose(found[column], expected[column], rtol=1e-7)
    tests = rows_of(tables, "subgroup_difference").set_index("analysis")
    assert_allclose(tests.loc[["three"], ["statistic", "p"]], [[expected["statistic"], expected["p"]]], rtol=1e-7)
    assert tests.loc["one", "note"] == "Fewer than two subgroups have an estimate."


@pytest.mark.parametrize("method", ["peto", "glmm", "bayes"])
def test_a_subgroup_is_the_fit_of_its_studies(diagnosed, bcg, method):
    found = diagnosed(bcg, "OR", {"method": method}, subgroups="allocation")["subgroups"].set_index("subgroup")
    alone = diagnosed(bcg[bcg["allocation"] == "random"], "OR", {"method": method})["summary"].iloc[0]
    for column in ("k", "effect", "lower", "upper"):
        assert found.loc["random", column] == pytest.approx(alone[column], rel=1e-6)


@pytest.mark.parametrize("tau2", ["separate", "shared"])
def test_studies_without_a_subgroup_stay_out_of_the_test(diagnosed, bcg, tau2):
    bcg.loc[[0, 5], "allocation"] = ""
    gaps, rest = (diagnosed(rows, subgroups="allocation", subgroup_tau2=tau2) for rows in (bcg, bcg.drop([0, 5])))
    assert gaps["subgroups"][["subgroup", "k"]].iloc[-1].tolist() == ["", 2]
    assert_allclose(*(rows_of(tables, "subgroup_difference")["p"] for tables in (gaps, rest)))


@pytest.mark.parametrize("tau2", ["separate", "shared"])
def test_a_subgroup_without_events_keeps_its_row(diagnosed, sparse, tau2):
    sparse.loc[15, "allocation"] = "by date"
    tables = diagnosed(sparse, subgroups="allocation", subgroup_tau2=tau2)
    assert tables["subgroups"]["status"].tolist() == ["ok", "not_estimable", "ok"]
    assert rows_of(tables, "subgroup_difference")["df"].item() == 1


def test_numeric_subgroups_are_ordered_by_value(diagnosed, bcg):
    dose = pd.Series([10, 2.5, np.nan] * 4 + [10])
    assert labels_of(dose)[:3].tolist() == ["10", "2.5", ""]
    assert diagnosed(bcg.assign(mg=dose), subgroups="mg")["subgroups"]["subgroup"].tolist() == ["2.5", "10", ""]


def test_subgroups_are_not_dropped_silently(diagnosed, bcg):
    warnings = diagnosed(bcg, model={"moderators": "latitude"}, subgroups="allocation")["warnings"]
    assert "every model has moderators" in warnings["message"].item()
