"""Dose-response of mean differences."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support import ROOT
from workflow_lib.api import InputError, analyse

GROUPS = pd.read_csv(ROOT / "tests/reference/measures_dose_groups.csv")
METAFOR = pd.read_csv(ROOT / "tests/reference/measures_dose_fits.csv")
MODELS = {
    "common": {"method": "trend", "tau2": "none"},
    "quadratic": {"method": "trend", "tau2": "none", "curve": "quadratic"},
    "random": {"method": "trend", "test": "z"},
}
SKIPPED = {"skip": ["leave_one_out", "sensitivity", "small_studies"]}


def fits(data, **keys):
    return analyse(data, measure="MD", models=MODELS, diagnostics=SKIPPED, **keys).table("summary")[["estimate", "se"]]


def as_reported(groups):
    base = groups.groupby("study").transform("first")
    margin = 1.959963985 * np.sqrt(groups["sd"] ** 2 / groups["n"] + base["sd"] ** 2 / base["n"])
    effect, margin = groups["mean"] - base["mean"], margin.where(groups["dose"] > base["dose"])
    return groups[["study", "dose", "n"]].assign(effect=effect, lower=effect - margin, upper=effect + margin)


def test_lines_and_curves_agree_with_metafor_whatever_the_order_of_the_rows():
    for data in (GROUPS, GROUPS.sample(frac=1, random_state=1)):
        assert_allclose(fits(data), METAFOR[["estimate", "se"]], rtol=1e-6)


def test_reported_differences_give_what_the_means_do_if_a_studys_groups_have_one_sd():
    groups = GROUPS.assign(sd=GROUPS.groupby("study")["sd"].transform("first"))
    assert_allclose(fits(as_reported(groups)), fits(groups), rtol=1e-6)


def test_reported_differences_without_sizes_are_independent_and_say_so():
    results = analyse(as_reported(GROUPS).drop(columns="n"), measure="MD", models=MODELS, diagnostics=SKIPPED)
    assert_allclose(results.table("summary")[["estimate", "se"]], fits(GROUPS, covariance="independent"), rtol=1e-6)
    assert results.table("warnings")["message"].str.contains("Without n for every group").sum() == 5


def test_counts_beside_differences_draw_no_warning_about_ratios():
    data = as_reported(GROUPS).assign(cases=5, design="ci")
    remarks = analyse(data, measure="MD", models=MODELS, diagnostics=SKIPPED).table("remarks")
    assert not {"crude_ratio", "width_disagrees"} & set(remarks["code"])


def test_the_lowest_dose_that_has_its_numbers_is_the_reference():
    lacking = GROUPS.assign(sd=GROUPS["sd"].mask(GROUPS.index == 3))
    assert_allclose(fits(lacking), fits(GROUPS.drop(index=3)))


def test_the_table_is_recognised_without_a_model_but_not_beside_named_arms():
    assert analyse(GROUPS, measure="MD").kind == "dose_response"
    two_arms = GROUPS.groupby("study").head(2).assign(arm=["control", "drug"] * 6)
    assert analyse(two_arms, measure="MD").kind == "continuous"
    with pytest.raises(InputError):
        analyse(GROUPS, measure="RR", models=MODELS)
