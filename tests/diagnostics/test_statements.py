"""Every count, test and caveat accounts for its data. Reference values are from metafor 3.8 and lme4."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import DATA, evidence_of
from workflow_lib import api
from workflow_lib.diagnostics.absolute import absolute_effects
from workflow_lib.diagnostics.caveats import CONCLUSION_FLIPS, PETO_BIASED, SPARSE_COUNTS
from workflow_lib.diagnostics.fitted import FittedModel
from workflow_lib.models import accounting, subgroup_records
from workflow_lib.models.caveats import NARROWER_THAN_Z, TAU2_OUTSIDE
from workflow_lib.models.methods.glmm import Glmm

ARMS = ["events_treated", "n_treated", "events_control", "n_control"]
RANDOM, QUICK = {"main": {"method": "random"}}, {"skip": ["leave_one_out", "sensitivity", "small_studies"]}
BCG = pd.read_csv(DATA / "bcg.csv")


def named(columns):
    table = pd.DataFrame(columns)
    return table if "study" in table else table.assign(study=[f"Trial {i + 1}" for i in range(len(table))])


def trials(rows, **more):
    return named(pd.DataFrame(rows, columns=ARMS).assign(**more))


def first(results, table, query):
    return results.table(table).query(query).iloc[0]


def caveats(results):
    return results.table("remarks").query("weight == 'caveat'")


TWO_LARGE = {
    "yi": [0, 0.17, 0.1, 0.05, 0.12, 0, 0.08, 0.16, 0.15, 0.02, 0.11, 0.07],
    "sei": [0.05, 0.05, 0.3, 0.35, 0.4, 0.28, 0.33, 0.45, 0.38, 0.31, 0.5, 0.36],
}
PRODUCTS = trials(
    [[0, 300, 14, 300], [0, 280, 11, 282], [12, 200, 11, 199], [9, 190, 10, 192], [14, 260, 13, 261], [8, 150, 9, 148]],
    product=np.repeat(["new", "old", "generic"], 2),
)


@pytest.mark.parametrize(
    ("table", "estimator", "limits"),
    [
        (TWO_LARGE, "REML", [-0.0387, 0.2037]),
        ({"yi": [0.1, 0.13, 0.08], "sei": [0.2, 0.25, 0.3]}, "SJ", [-0.4911, 0.701]),
    ],
)
def test_a_hartung_knapp_interval_narrower_than_z_has_the_truncated_one_beside_it(table, estimator, limits):
    results = api.analyse(named(table), measure="SMD", models={"main": {"method": "random", "tau2": estimator}})
    row = results.table("summary").iloc[0]
    assert row["test"] == "hksj"
    assert [row["truncated_lower"], row["truncated_upper"]] == approx(limits, abs=1e-4)
    assert NARROWER_THAN_Z.among(caveats(results))["shown"].item() in row["note"]


def test_a_tau2_outside_its_interval_is_a_caveat():
    table = {
        "yi": [0.1, 0.5, 0.3, 0.28, 0.33, 0.31, 0.25, 0.35, 0.22, 0.29, 0.38, 0.27],
        "sei": [0.02, 0.022, 0.45, 0.55, 0.5, 0.44, 0.53, 0.47, 0.56, 0.43, 0.52, 0.49],
    }
    results = api.analyse(named(table), measure="SMD", models=RANDOM, diagnostics=QUICK)
    (caveat,) = TAU2_OUTSIDE.among(caveats(results)).itertuples()
    assert (caveat.tau2, caveat.upper) == ("0.0315", "0.0209")
    assert "outside its own interval" in results.table("summary")["note"].item()


def test_a_firm_result_has_no_caveat():
    assert caveats(api.analyse(BCG, measure="RR")).empty


def test_a_bayesian_conclusion_answers_for_the_priors_that_were_tried():
    table = named({"effect": [0.45, 0.55, 0.5], "lower": [0.33, 0.42, 0.36], "upper": [0.61, 0.72, 0.69]})
    results = api.analyse(table, measure="RR", models={"main": {"method": "bayes"}})
    row = first(results, "sensitivity", "variant == 'the prior uniform on τ'")
    assert [row["lower"], row["upper"]] == approx([0.16, 1.52], abs=0.005)
    assert "includes 1 with the prior uniform on τ" in results.table("conclusions")["statement"].item()
    assert CONCLUSION_FLIPS.among(caveats(results))["alternatives"].item() == [
        "the prior uniform on τ (interval 0.16 to 1.52)"
    ]
    fixed = api.analyse(table, measure="RR", models={"main": {"method": "bayes", "sensitivity": False}})
    assert fixed.table("conclusions")["statement"].item().endswith("No other prior was tried.")


@pytest.mark.parametrize("measure", ["OR", "PETO"])
def test_the_alternatives_to_peto_expose_its_bias(measure):
    rows = [[3, 30, 8, 300], [3, 32, 9, 350], [4, 40, 10, 400], [3, 30, 9, 320], [3, 28, 7, 290], [4, 36, 9, 340]]
    results = api.analyse(trials(rows), measure=measure, models={"main": {"method": "peto"}})
    found = results.table("sensitivity").set_index("variant")[["effect", "lower", "upper"]]
    assert found.loc["an inverse-variance common effect"].tolist() == approx([4.26, 2.49, 7.30], abs=0.005)
    assert found.loc["Mantel-Haenszel"].tolist() == approx([4.26, 2.48, 7.29], abs=0.005)
    assert PETO_BIASED.among(caveats(results))["shown"].item() == "4.26 (2.48 to 7.29)"


def test_rare_events_put_a_caveat_on_inverse_variance_and_no_foreign_i2_on_the_count_model():
    treated = [0, 1, 0, 1, 20, 3, 6, 2, 1, 1, 0, 0, 3, 5, 0, 1, 16]
    control = [0, 0, 0, 4, 21, 0, 3, 1, 1, 1, 0, 0, 0, 5, 1, 1, 8]
    sizes = [40, 62, 30, 150, 1210, 48, 200, 75, 130, 95, 60, 24, 180, 310, 70, 140, 900]
    results = api.analyse(trials(np.column_stack([treated, sizes, control, sizes])), measure="RR")
    assert SPARSE_COUNTS.among(caveats(results))["model"].tolist() == ["random"]
    assert first(results, "summary", "model == 'glmm'")[["k", "tau2", "i2"]].tolist() == [13, 0, 0]
    assert accounting.NO_INFORMATION.among(results.table("remarks"))["position"].tolist() == [0, 2, 10, 11]
    assert len(results.table("studies", "glmm")) == 13


@pytest.mark.parametrize(("stated", "risk"), [({}, (15 / 8000 + 20 / 10000) / 2), ({"control_risk": 0.01}, 0.01)])
def test_all_absolute_effects_have_one_baseline(stated, risk):
    rows = [[10, 10000, 20, 10000], [8, 8000, 15, 8000], [2, 20, 5, 20], [0, 3000, 4, 3000]]
    results = api.analyse(trials(rows), measure="RR", diagnostics=QUICK, **stated)
    difference, absolute = first(results, "summary", "term == 'difference'"), results.table("absolute_effects")
    assert [difference["baseline"], *absolute["control_per_1000"] / 1000] == approx([risk] * 4)
    assert difference["nnt"] == approx(first(results, "absolute_effects", "model == 'glmm'")["nnt"])
    assert difference["nnt"] * risk == approx(1.8, abs=0.15)


@pytest.mark.parametrize(("measure", "size"), [("PROPORTION", "n"), ("RATE", "time")])
def test_a_proportion_or_a_rate_has_no_p_in_any_table(measure, size):
    table = named({"events": [4, 9, 3, 16, 7], size: [45, 80, 33, 150, 41], "year": range(5), "site": list("aabbb")})
    slope = {"method": "random", "moderators": ["year"], "predict": [{"year": 2}]}
    models = {"counts": {"method": "glmm"}, "main": {"method": "random", "permutations": 50}, "slope": slope}
    results = api.analyse(
        table, measure=measure, models=models, subgroups="site", diagnostics={"funnel_min_studies": 3}
    )
    for name in ("subgroups", "predictions", "cumulative", "trim_and_fill", "sensitivity", "findings"):
        assert results.table(name)["p"].isna().all(), name
    assert results.table("studies")["without_p"].isna().all()
    assert results.table("summary").dropna(subset="p")["term"].tolist() == ["year"]
    assert "permutation" not in set(results.table("tests")["test"])


def test_subgroups_without_events_stay_in_the_test_of_a_prevalence():
    table = {"events": [0, 0, 0, 12, 27, 14, 22], "n": [145, 280, 190, 60, 150, 66, 120], "site": list("aaabbcc")}
    results = api.analyse(named(table), measure="PROPORTION", subgroups="site", diagnostics=QUICK)
    test = first(results, "tests", "test == 'subgroup_difference'")
    assert test[["statistic", "df", "k"]].tolist() == approx([29.43, 2, 7], abs=0.01)
    assert subgroup_records.BY_LIKELIHOOD_RATIO.among(results.table("remarks"))["model"].tolist() == ["glmm"]


@pytest.mark.parametrize(
    ("model", "statistic"),
    [
        ({"method": "mantel_haenszel"}, 29.19),
        ({"method": "glmm", "structure": "common"}, 29.19),
        ({"method": "glmm"}, 21.06),
    ],
)
def test_a_subgroup_whose_ratio_is_zero_stays_in_the_test(model, statistic):
    results = api.analyse(PRODUCTS, measure="OR", subgroups="product", models={"main": model}, diagnostics=QUICK)
    test = first(results, "tests", "test == 'subgroup_difference'")
    assert test[["statistic", "df", "k"]].tolist() == approx([statistic, 2, 6], abs=0.01)


@pytest.mark.parametrize(
    "settings",
    [
        *({"models": {"main": {"method": name}}} for name in ("random", "mantel_haenszel", "peto", "glmm", "bayes")),
        {"models": RANDOM, "subgroup_tau2": "shared"},
    ],
)
def test_a_test_names_the_subgroups_and_counts_the_studies_that_it_leaves_out(settings):
    more = trials([[0, 50, 0, 50], [4, 60, 6, 60]], product=["empty", ""], study=["Trial 7", "Trial 8"])
    table = pd.concat([PRODUCTS, more])
    results = api.analyse(table, measure="OR", subgroups="product", diagnostics=QUICK, **settings)
    test, remarks = first(results, "tests", "test == 'subgroup_difference'"), results.table("remarks")
    assert (test["df"], test["k"]) == (2, 6)
    assert "The subgroup empty gives no estimate" in test["note"] and "1 study with no product" in test["note"]
    assert subgroup_records.SUBGROUPS_UNTESTED.among(remarks)["subgroups"].item() == ["empty"]
    assert remarks["code"].str.startswith("subgroups_compared").sum() == 1


@pytest.mark.parametrize(("least", "note"), [(10, "Withheld"), (5, "It uses 7 of the model's 11 studies")])
def test_a_funnel_test_counts_the_studies_that_it_can_use(least, note):
    table = {
        "events": [0, 0, 0, 12, 20, 9, 20, 8, 10, 3, 15],
        "n": [50, 80, 30, 120, 100, 40, 20, 44, 60, 33, 70],
        "site": list("aaabbbbcccc"),
    }
    options = {"funnel_min_studies": least, "skip": ["leave_one_out", "sensitivity"]}
    results = api.analyse(named(table), measure="PROPORTION", subgroups="site", diagnostics=options)
    peters = first(results, "tests", "test == 'peters'")
    assert peters["k"] == 7 and peters["note"].startswith(note) and np.isnan(peters["p"]) == (least == 10)
    assert first(results, "tests", "test == 'subgroup_difference'")["statistic"] == approx(14.05, abs=0.01)


def test_rows_and_studies_that_are_left_out_are_counted_apart():
    rows = [[0, 12, 0, 10], [2, 12, 0, 10], [1, 20, 3, 20], [0, 19, 3, 20], [4, 18, 6, 17], [0, 8, 0, 8], [0, 9, 0, 8]]
    results = api.analyse(trials(rows, study=list("AABBCDD")), measure="OR", dependence="shared_control", models=RANDOM)
    note = results.table("summary")["note"].item()
    assert "3 rows give no estimate" in note and "1 study wholly" in note


@pytest.mark.parametrize(
    ("file", "measure", "column", "model", "more"),
    [
        ("bcg", "RR", "latitude", {"method": "random"}, {}),
        ("bcg", "RR", "latitude", {"method": "glmm"}, {}),
        ("bcg", "RR", "latitude", {"method": "bayes", "sensitivity": False}, {}),
        ("simulated_doses", "RR", "region", {"method": "trend"}, {}),
        ("simulated_clustered", "SMD", "months", {"method": "random"}, {"dependence": "clustered"}),
        ("simulated_participants", "IRR", "age", {"method": "glmm", "structure": "common"}, {}),
    ],
)
def test_a_study_with_a_blank_moderator_leaves_that_model_only(file, measure, column, model, more):
    table = pd.read_csv(DATA / f"{file}.csv")
    blank = table["study"] == (study := table["study"].iloc[0])
    models = {"moderated": model | {"moderators": [column], "center": True}, "plain": model}
    settings = {"measure": measure, "models": models, "diagnostics": QUICK, **more}
    results = api.analyse(table.assign(**{column: table[column].mask(blank)}), **settings)
    expected = api.analyse(table[~blank], **settings).table("summary", "moderated").query("term != 'difference'")
    found = results.table("summary", "moderated").query("term != 'difference'")
    assert found[["k", "estimate", "se"]].to_numpy() == approx(expected[["k", "estimate", "se"]].to_numpy(), rel=1e-6)
    assert f"because {column} is blank: {study}." in found["note"].iloc[0]
    assert results.table("studies").query("study == @study")["model"].unique().tolist() == ["plain"]
    said = results.table("remarks").query("code.str.startswith('left_out_blank')")
    assert set(zip(said["model"], said["study"], strict=True)) == {("moderated", study)}
    assert results.table("summary")["baseline"].nunique() <= 1 or file == "simulated_participants"


def test_subgroups_are_not_called_withheld_if_one_model_gives_them():
    results = api.analyse(
        pd.read_csv(DATA / "simulated_doses.csv"), measure="RR", subgroups="region", diagnostics=QUICK
    )
    assert "spline" in results.models and len(results.table("subgroups"))
    assert "diagnostics_withheld" not in set(results.table("warnings")["check"])


def test_efficacy_is_that_of_berkey_and_others():
    """47% at the mean latitude, and 58% at 42 degrees."""
    model = {
        "method": "random",
        "tau2": "EB",
        "moderators": ["latitude"],
        "center": True,
        "predict": [{"latitude": 42}],
    }
    results = api.analyse(BCG, measure="RR", variance="smoothed", efficacy=True, models={"main": model})
    summary = results.table("summary")
    assert [summary["efficacy"][0], results.table("predictions")["efficacy"][0]] == approx([47, 58], abs=0.5)
    assert summary["efficacy_lower"][0] == approx(100 * (1 - summary["upper"][0])) and np.isnan(summary["efficacy"][1])
    with pytest.raises(api.InputError, match="one minus a ratio"):
        api.analyse(BCG, measure="RD", efficacy=True)


def test_the_standard_error_of_tau2_is_metafors():
    expected = {
        "REML": [0.16642575, 0.05904723],
        "ML": [0.14425195, 0.02801418],
        "DL": [0.22986999, 0.05482515],
        "EB": [0.17366303, 0.09749856],
        "SJ": [0.1496805, 0.1195338],
        "HE": [0.2070872, 0.1707120],
        "HS": [0.12790456, 0.01628846],
    }
    models = {name: {"method": "random", "tau2": name} for name in expected}
    models |= {f"{name}_latitude": model | {"moderators": ["latitude"]} for name, model in models.items()}
    results = api.analyse(BCG, measure="RR", models=models, diagnostics=QUICK)
    found = results.table("summary").groupby("model")["tau2_se"].first()
    for name, values in expected.items():
        assert [found[name], found[f"{name}_latitude"]] == approx(values, rel=1e-5), name


def test_a_difference_that_is_only_rounding_error_is_none():
    mirrored = trials([(1, 30, 7, 30), (7, 30, 1, 30), (3, 41, 5, 41), (5, 41, 3, 41)])
    results = api.analyse(mirrored, measure="OR", models=RANDOM, diagnostics=QUICK, control_risk=0.13)
    row = results.table("absolute_effects").iloc[0]
    assert row["difference_per_1000"] == 0
    assert ": 0 more events per 1,000" in row["statement"]


def test_an_effect_on_the_baseline_is_not_judged_as_a_slope(diagnosed):
    model = {"method": "glmm", "structure": "unstratified", "moderators": ["latitude"]}
    tables = diagnosed(BCG, "OR", model, only=["sensitivity"])
    assert "baseline: latitude" in set(tables["summary"]["term"])
    assert set(tables["sensitivity"]["term"]) == set(tables["conclusions"]["term"]) == {"latitude"}


def test_an_absolute_effect_says_when_a_limit_is_unknown():
    evidence = evidence_of(BCG, "binary", "RR", control_risk=[0.1])
    summary = evidence.per_analysis(term="effect", effect=0.5, lower=np.nan, upper=0.8)
    table = absolute_effects(FittedModel(Glmm(test="profile"), evidence, summary, evidence))["absolute_effects"]
    assert table["statement"].item().endswith("(95% interval an unknown limit to 20.0 fewer).")
