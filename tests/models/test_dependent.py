"""Models for dependent estimates, against metafor and clubSandwich and by their own properties."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support import DATA, REFERENCE, evidence_of
from workflow_lib.models.dependent.batch import Batch
from workflow_lib.models.dependent.fit import fit_common, fit_random
from workflow_lib.models.dependent.tables import tabulate
from workflow_lib.models.design import designs
from workflow_lib.models.methods.bayes import Bayes
from workflow_lib.models.methods.closed_form import MantelHaenszel, Peto
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.methods.pooling import Common, Random
from workflow_lib.models.multivariate.blocks import Blocks
from workflow_lib.models.stage import fit_model

PINNED = json.loads((REFERENCE / "dependent.json").read_text(encoding="utf-8"))
ARMS = pd.read_csv(DATA / "simulated_multi_arm.csv")
MANY = pd.read_csv(DATA / "simulated_clustered.csv").assign(variance=lambda rows: rows["se"] ** 2)


def shared(rows=ARMS, **settings):
    return evidence_of(rows, "binary", "OR", dependence="shared_control", **settings)


def clustered(rows=MANY, **settings):
    return evidence_of(rows, "reported", "SMD", dependence="clustered", **settings)


def model_of(case, test):
    if case["estimator"] == "none":
        return Common(moderators=case["terms"])
    return Random(tau2=case["estimator"], test=test, moderators=case["terms"])


def close(ours, theirs):
    assert_allclose(np.asarray(ours, dtype=float), theirs, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("case", PINNED["shared_control"])
def test_shared_control_matches_metafor(case):
    tables = fit_model(shared(arm_correlation=case["correlation"]), model_of(case, case["test"]))
    summary = tables["summary"]
    for name in ("estimate", "se", "p", "q", *["tau2"] * (case["estimator"] != "none")):
        close(summary[name], case[name])
    close(tables["studies"]["weight"], case["weight"])
    assert (summary["k"][0], summary["k_studies"][0]) == (19, 10)
    if case["terms"]:
        close(tables["tests"].set_index("test").loc["moderators", ["statistic", "p"]], case["moderators"])


def test_arms_of_one_treatment_give_the_interval_of_the_merged_trials():
    """metafor's rma(c(.2, .5, .8), rep(.0125, 3), test = "knha")."""
    means = np.repeat([1.2, 1.5, 1.8], 4) + np.tile([-0.12, -0.04, 0.04, 0.12], 3)
    arms = {"sd_treated": 1.0, "n_treated": 100.0, "mean_control": 1.0, "sd_control": 1.0, "n_control": 100.0}
    table = {"study": np.repeat(["A", "B", "C"], 4), "mean_treated": means, **arms}
    evidence = evidence_of(table, "continuous", "MD", dependence="shared_control", arm_correlation=1)
    row = fit_model(evidence, Random())["summary"].iloc[0]
    close(row[["effect", "lower", "upper", "df"]].astype(float), [0.5, -0.245241, 1.245241, 2])


@pytest.mark.parametrize("case", PINNED["clustered"])
def test_three_levels_and_cr2_match_metafor_and_clubsandwich(case):
    tables = fit_model(clustered(sampling_correlation=case["correlation"]), model_of(case, "auto"))
    summary = tables["summary"]
    pairs = {"estimate": "estimate", "model_se": "se", "se": "robust_se", "df": "robust_df", "p": "robust_p", "q": "q"}
    for ours, theirs in pairs.items():
        close(summary[ours], case[theirs])
    assert set(summary["test"]) == {"CR2"}
    if case["estimator"] != "none":
        close(summary.loc[0, ["tau2_between", "tau2_within"]], case["components"])
        close(tables["studies"]["shrunken"], case["shrunken"])
    if case["terms"]:
        close(tables["tests"].set_index("test").loc["moderators", ["statistic", "df2", "p"]], case["joint"])


def test_z_gives_the_three_level_models_own_errors():
    case = PINNED["clustered"][6]
    tables = fit_model(clustered(sampling_correlation=case["correlation"]), model_of(case, "z"))
    close(tables["summary"]["p"], case["p"])
    close(tables["tests"].set_index("test").loc["moderators", ["statistic", "p"]], case["moderators"])


@pytest.mark.parametrize("model", [Random(), Random(tau2="ML", test="hksj", moderators=["milligrams"]), Common()])
def test_with_one_row_a_study_every_number_is_the_ordinary_one(model):
    rows = ARMS.drop(columns="study")
    (design,) = designs(shared(rows), model.moderators)
    ours = tabulate(Batch.of(design, model), True, "")
    for name, ordinary in fit_model(evidence_of(rows, "binary", "OR"), model).items():
        numbers = ordinary.select_dtypes("number").drop(columns="tau2_se", errors="ignore")
        close(ours[name][numbers.columns], numbers)


def test_row_order_units_and_other_analyses_change_nothing():
    model, columns = Random(moderators=["months"]), ["estimate", "se", "df", "tau2_between", "tau2_within", "i2"]
    alone = fit_model(clustered(), model)["summary"]
    small = MANY.assign(estimate=MANY["estimate"] * -1e-6, variance=MANY["variance"] * 1e-12, analysis="small")
    far = MANY.assign(months=MANY["months"] + 1e6, analysis="far")
    rows = pd.concat([MANY.assign(analysis="same"), small, far]).sample(frac=1, random_state=1)
    together = fit_model(clustered(rows), model)["summary"].set_index("analysis")[columns]
    close(together.loc["same"], alone[columns])
    close(together.loc["small"] / [-1e-6, 1e-6, 1, 1e-12, 1e-12, 1], alone[columns])
    close(together.loc["far"].iloc[1], alone.loc[1, columns].astype(float))


def test_swapping_events_and_non_events_negates_the_estimate():
    swapped = ARMS.assign(
        **{f"events_{arm}": ARMS[f"n_{arm}"] - ARMS[f"events_{arm}"] for arm in ("treated", "control")}
    )
    one, other = (fit_model(shared(rows), Random())["summary"][["estimate", "se", "tau2"]] for rows in (ARMS, swapped))
    close(other * [-1, 1, 1], one)


@pytest.mark.parametrize("seed", range(25))
def test_no_point_of_a_grid_has_a_higher_likelihood(seed):
    rng = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(5), [2, *rng.integers(1, 4, 4)])
    v = np.exp(rng.normal(0, 2.5, len(cluster)))
    y = rng.standard_t(2, len(v)) * np.sqrt(v) + rng.normal(0, rng.exponential(), 5)[cluster]
    restricted = seed % 2 == 0
    common = fit_common(y, np.ones((len(y), 1)), Blocks.of(cluster, v, np.zeros((len(y), 1))))
    fit = fit_random(common, np.eye(2), restricted)
    axis = np.append(0, np.geomspace(1e-3, 1e3, 30))
    within, between = (
        np.append(grid, own)[:, None, None]
        for grid, own in zip(np.meshgrid(axis, axis), (fit.within, fit.between), strict=True)
    )
    sigma = np.diag(v) + within * np.eye(len(y)) + between * (cluster[:, None] == cluster)
    w = np.linalg.inv(sigma)
    total = w.sum(axis=(1, 2))
    deviance = np.linalg.slogdet(sigma)[1] + w @ y @ y - (w @ y).sum(axis=1) ** 2 / total + restricted * np.log(total)
    assert deviance[-1] <= deviance.min() + 1e-8


@pytest.mark.parametrize(
    ("evidence", "model", "remedy"),
    [
        (shared, MantelHaenszel(), "combine each study's arms"),
        (shared, Peto(), "Use method: random"),
        (shared, Glmm(), "Use method: random"),
        (clustered, Bayes(), "keep one row a study"),
        (shared, Random(tau2="DL"), "Use tau2: REML or ML"),
        (clustered, Random(test="hksj"), "Use test: auto"),
        (lambda: clustered(MANY.assign(study="Trial 1")), Random(), "need more studies"),
        (lambda: clustered(MANY.assign(estimate=0.3)), Random(), "too alike"),
        (lambda: clustered(MANY.assign(months=np.nan)), Random(moderators=["months"]), "months is missing"),
        (
            lambda: evidence_of(MANY, "reported", "SMD", dependence="shared_control"),
            Random(),
            "n_treated and n_control",
        ),
    ],
)
def test_what_cannot_honour_the_dependence_is_refused_with_a_remedy(evidence, model, remedy):
    summary = fit_model(evidence(), model)["summary"]
    assert set(summary["status"]) == {"not_estimable"}
    assert summary["effect"].isna().all()
    assert remedy in summary["note"][0]


def test_a_missing_arm_size_is_not_taken_for_a_separate_control():
    rows = MANY.assign(n_treated=30.0, n_control=np.where(MANY.duplicated("study"), np.nan, 30))
    summary = fit_model(evidence_of(rows, "reported", "SMD", dependence="shared_control"), Random())["summary"]
    assert "n_treated and n_control" in summary["note"][0]


def test_an_analysis_without_repeats_may_use_any_method():
    rows = pd.concat([ARMS.assign(analysis="all"), ARMS.drop_duplicates("study").assign(analysis="first")])
    summary = fit_model(shared(rows), MantelHaenszel())["summary"].set_index("analysis")
    assert summary["status"].to_dict() == {"first": "ok", "all": "not_estimable"}


def test_a_level_found_in_one_study_gets_no_robust_error():
    rows = MANY.assign(setting=MANY["setting"].mask(MANY["study"] == "Trial 1", "ward"))
    tables = fit_model(clustered(rows), Random(moderators=["setting"]))
    status = tables["summary"].set_index("term")["status"]
    assert list(status.index[status != "ok"]) == ["setting[ward]"]
    joint = tables["tests"].set_index("test").loc["moderators"]
    assert np.isnan(joint["p"]) and "single study" in joint["note"]


def test_one_trials_arms_combine_to_the_comparison_of_their_mean_with_the_control():
    rows = {"study": "Trial 1", "mean_treated": [3.0, 5.0], "sd_treated": 2.0, "n_treated": 10.0}
    rows |= {"mean_control": 1.0, "sd_control": 3.0, "n_control": 12.0}
    summary = fit_model(evidence_of(rows, "continuous", "MD", dependence="shared_control"), Random())["summary"]
    close(summary.loc[0, ["estimate", "se", "tau2"]], [3, np.sqrt(4 / 20 + 9 / 12), 0])


def test_an_analysis_with_no_estimate_keeps_its_row():
    rows = pd.concat([ARMS.assign(analysis="a"), ARMS.assign(analysis="b", events_treated=0, events_control=0)])
    assert list(fit_model(shared(rows), Random())["summary"]["status"]) == ["ok", "not_estimable"]
    assert list(fit_model(shared(rows[rows["analysis"] == "b"]), Random())["summary"]["status"]) == ["not_estimable"]
