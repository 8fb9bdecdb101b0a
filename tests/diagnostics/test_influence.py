"""Leave-one-out and cumulative fits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from workflow_lib.core.faults import InputError
from workflow_lib.diagnostics import refits

ONLY = ["leave_one_out"]


@pytest.mark.parametrize(
    ("name", "measure", "model"),
    [
        ("REML", "RR", {}),
        ("PM", "RR", {"tau2": "PM"}),
        ("DL", "RR", {"tau2": "DL", "test": "hksj"}),
        ("FE", "RR", {"method": "common"}),
        ("mantel_haenszel", "OR", {"method": "mantel_haenszel"}),
        ("peto", "OR", {"method": "peto"}),
    ],
)
def test_leave_one_out_agrees_with_metafor(diagnosed, bcg, metafor, name, measure, model):
    studies = diagnosed(bcg, measure, model, ONLY)["studies"]
    for column, expected in metafor["leave_one_out"][name].items():
        assert_allclose(studies[column], expected, rtol=1e-7, err_msg=column)


def test_influence_in_a_meta_regression_agrees_with_metafor(diagnosed, bcg, metafor):
    studies = diagnosed(bcg, model={"moderators": ["latitude", "allocation"]}, only=ONLY)["studies"]
    for column, expected in metafor["regression_influence"].items():
        assert_allclose(studies[column], expected, rtol=1e-6, atol=1e-10, err_msg=column)


@pytest.mark.parametrize("method", ["random", "mantel_haenszel", "glmm", "bayes"])
def test_leaving_a_study_out_is_the_same_as_deleting_its_row(diagnosed, bcg, method):
    studies = diagnosed(bcg[:5], "OR", {"method": method}, ONLY)["studies"]
    rest = diagnosed(bcg[1:5], "OR", {"method": method})["summary"].iloc[0]
    for name in ("estimate", "se", "effect", "lower", "upper"):
        assert studies.loc[0, f"without_{name}"] == pytest.approx(rest[name], rel=1e-6)


def test_cooks_distance_does_not_depend_on_a_moderators_origin(diagnosed, bcg):
    near, far = (
        diagnosed(bcg.assign(year=bcg["year"] + shift), model={"moderators": "year"}, only=ONLY) for shift in (0, 1e7)
    )
    assert_allclose(far["studies"]["cooks_distance"], near["studies"]["cooks_distance"], rtol=1e-6)


def test_the_only_study_of_a_level_is_not_left_out(diagnosed, bcg):
    bcg.loc[0, "allocation"] = "unclear"
    studies = diagnosed(bcg, model={"moderators": "allocation"}, only=ONLY)["studies"]
    assert studies["cooks_distance"].isna().tolist() == [True] + [False] * 12


def test_a_stray_study_is_flagged(diagnosed):
    table = {"estimate": [0.1, -0.1, 0.0, 0.05, -0.05, 2.0], "variance": 0.01}
    studies = diagnosed(table, "MD", kind="reported", only=ONLY)["studies"]
    assert studies["flag"].tolist() == [""] * 5 + ["outlier, influential"]


def test_a_large_analysis_is_not_refitted_and_is_told_so(diagnosed, bcg):
    table = pd.concat([bcg.assign(analysis="large"), bcg[:5].assign(analysis="small")])
    tables = diagnosed(table, only=[*ONLY, "cumulative"], diagnostics={"max_studies": 12})
    assert tables["studies"].groupby("analysis")["without_estimate"].count().to_dict() == {"large": 0, "small": 5}
    assert set(tables["cumulative"]["analysis"]) == {"small"}
    assert tables["warnings"]["analysis"].tolist() == ["large"]
    assert "diagnostics.max_studies" in tables["warnings"]["message"].item()


@pytest.mark.parametrize("every", [False, True])
def test_a_costly_model_is_refitted_only_if_it_comes_first_or_on_request(diagnosed, bcg, every):
    models = {"first": {"method": "common"}, "second": {"method": "bayes"}}
    options = {"refit_every_model": every, "max_studies_likelihood": 3}
    tables = diagnosed(bcg[:4], only=ONLY, models=models, diagnostics=options)
    refitted = tables["studies"].groupby("model")["without_estimate"].count()
    assert refitted.to_dict() == {"first": 4, "second": 4 * every}
    told = tables["tests"][tables["tests"]["note"].str.contains("refit_every_model")]
    assert told["model"].tolist() == ["second"] * (not every)
    assert "warnings" not in tables


def test_batches_do_not_change_the_answer(diagnosed, bcg, monkeypatch):
    whole = diagnosed(bcg, only=[*ONLY, "cumulative"])
    monkeypatch.setattr(refits, "ROWS_AT_ONCE", 30)
    pieces = diagnosed(bcg, only=[*ONLY, "cumulative"])
    for name in ("studies", "cumulative"):
        pd.testing.assert_frame_equal(pieces[name], whole[name], rtol=1e-9)


@pytest.mark.parametrize("method", ["random", "mantel_haenszel"])
def test_cumulative_fits_agree_with_metafor(diagnosed, bcg, metafor, method):
    found = diagnosed(bcg, model={} if method == "random" else {"method": method}, only=["cumulative"])["cumulative"]
    assert found["order_value"].tolist() == sorted(bcg["year"])
    for column, expected in metafor["cumulative"][method].items():
        assert_allclose(found[column], expected, rtol=1e-7)


@pytest.mark.parametrize("only", [["cumulative"], ["cumulative", "leave_one_out"]])
@pytest.mark.parametrize("method", ["glmm", "bayes"])
def test_cumulative_fits_that_were_made_before_are_those_of_the_first_studies(diagnosed, bcg, method, only):
    trials = bcg[:4].assign(year=[2001, 2004, 2002, 2003])
    found = diagnosed(trials, "OR", {"method": method}, only)["cumulative"].set_index("k")
    numbers = ["estimate", "se", "effect", "lower", "upper", "p", "tau2"]
    for k in (3, 4):
        alone = diagnosed(trials.nsmallest(k, "year"), "OR", {"method": method})["summary"].reindex(columns=numbers)
        assert_allclose(found.loc[k, numbers].astype(float), alone.iloc[0].astype(float), rtol=1e-6, atol=1e-10)
    assert found["i2"].isna().all()


def test_a_study_without_a_year_is_added_last(diagnosed, bcg):
    bcg.loc[0, "year"] = np.nan
    tables = diagnosed(bcg, only=["cumulative"])
    last = tables["cumulative"].iloc[-1]
    assert (last["study"], last["estimate"]) == ("Trial 01", pytest.approx(tables["summary"]["estimate"].item()))


def test_another_column_can_give_the_order(diagnosed, bcg):
    def ordered_by(name):
        return diagnosed(bcg, only=["cumulative"], diagnostics={"cumulative_by": name})

    assert ordered_by("latitude")["cumulative"]["order_value"].tolist() == sorted(bcg["latitude"])
    assert "holds text" in ordered_by("allocation")["warnings"]["message"].item()
    with pytest.raises(InputError, match="Did you mean latitude"):
        ordered_by("lattitude")


def test_the_origin_of_a_moderator_costs_no_digits(diagnosed, bcg):
    near, far = (
        diagnosed(bcg.assign(at=bcg["latitude"] + origin), model={"moderators": ["at", "at:at"]}, only=ONLY)["studies"]
        for origin in (0, 1e5)
    )
    columns = ["shrunken_se", "studentized_residual", "cooks_distance"]
    pd.testing.assert_frame_equal(far[columns], near[columns], rtol=1e-5)
