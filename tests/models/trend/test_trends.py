"""Lines and curves against the paper and metafor, and what they must not depend on."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.models.trend.tables import PINNED, SIMULATED, dose_evidence, rohan, statistic, trend
from workflow_lib.covariance.stage import compute_covariance
from workflow_lib.diagnostics.stage import diagnose
from workflow_lib.models.methods.trend import Trend
from workflow_lib.models.stage import fit_models
from workflow_lib.models.trend.method import fit
from workflow_lib.models.trend.slopes import slope_evidence
from workflow_lib.models.trend.support import supports_spline

CURVES = {
    "linear": {},
    "quadratic": {"curve": "quadratic"},
    "spline": {"curve": "spline", "knots": [0, 15, 50]},
    "four_knots": {"curve": "spline", "knots": [0, 10, 25, 50]},
}
SLOPE_ONLY = pd.DataFrame([{"study": "Study 11", "region": "South", "estimate": 0.2, "se": 0.1, "per": 20}])
every_curve = pytest.mark.parametrize("curve", ["linear", "quadratic", "spline"])


def test_rohans_slope_corrected_and_uncorrected():
    tables = trend(rohan(), {"doses": 11}, tau2="none")
    study = tables["studies"].iloc[0]
    assert_allclose([study["estimate"], study["uncorrected_estimate"]], [0.0454, 0.0334], atol=5e-5)
    assert_allclose([study["se"] ** 2, study["uncorrected_se"] ** 2], [0.0004270, 0.0003494], atol=2e-7)
    assert_allclose(study["weight_change"], 100 * (2342 / 2862 - 1), atol=0.05)
    assert_allclose(tables["curve"]["effect"], 1.65, atol=0.005)
    assert tables["summary"]["term"].tolist() == ["dose"]


def test_rohans_slope_by_hamling():
    row = trend(rohan(), {"covariance": "hamling"})["summary"].iloc[0]
    assert (round(row["estimate"], 5), round(row["se"] ** 2, 6)) == (0.04588, 0.000421)


@pytest.mark.parametrize("variant", ["none", "REML", "ML", "moderated"])
@pytest.mark.parametrize("curve", CURVES)
def test_agrees_with_metafors_multivariate_model(curve, variant):
    model = {"moderators": "region"} if variant == "moderated" else {"tau2": variant}
    tables = trend(SIMULATED, {"increment": 10}, test="z", **model, **CURVES[curve])
    summary, expected = tables["summary"], PINNED["fits"][curve][variant]
    assert_allclose((summary["estimate"] - expected["estimate"]) / expected["se"], 0, atol=1e-4)
    assert_allclose(summary["se"], expected["se"], rtol=1e-4)
    assert_allclose(statistic(tables, "goodness_of_fit")["statistic"], expected["goodness_of_fit"], rtol=1e-8)
    assert statistic(tables, "goodness_of_fit")["df"] == SIMULATED["se"].count() - len(summary)
    assert_allclose(tables["studies"]["weight"].sum(), 100)
    if variant != "none":
        assert_allclose(summary["tau2"][: len(expected["tau2"])], expected["tau2"], rtol=1e-3, atol=1e-7)
    if variant != "moderated":
        likelihood = PINNED["fits"][curve]["none" if variant == "none" else "ML"]["log_likelihood"]
        parameters = len(summary) + (variant != "none") * len(summary) * (len(summary) + 1) / 2
        assert_allclose(tables["trend_fit"]["aic"], 2 * parameters - 2 * likelihood, atol=1e-5)
    if curve != "linear":
        assert_allclose(statistic(tables, "association")["statistic"], expected["association"], rtol=1e-3)


@every_curve
def test_the_curve_does_not_depend_on_units_origin_or_order(curve):
    doses = np.array([5, 20, 60])
    usual = trend(SIMULATED, {"doses": list(doses)}, curve=curve)
    for scale, shift in ((1e6, 0), (1e-5, 0), (1, 500)):
        moved = SIMULATED.assign(dose=SIMULATED["dose"] * scale + shift).sample(frac=1, random_state=2)
        tables = trend(moved, {"doses": list(doses * scale + shift)}, curve=curve)
        for table, columns in (("curve", ["estimate", "se", "predicted_upper"]), ("trend_fit", ["aic"])):
            assert_allclose(tables[table][columns], usual[table][columns], rtol=1e-6)


@every_curve
def test_any_category_may_be_a_studys_reference(curve):
    """Crude ratios carry the same information whichever category they are against."""

    def against(place):
        sign = SIMULATED["design"].map({"cc": 1, "ci": -1, "ir": 0})
        base = SIMULATED["n"] - SIMULATED["cases"] * (sign > 0)
        own = pd.DataFrame({"level": np.log(SIMULATED["cases"] / base), "part": 1 / SIMULATED["cases"] + sign / base})
        chosen = own.groupby(SIMULATED["study"]).transform(lambda values: values.iloc[place])
        se = np.sqrt(own["part"] + chosen["part"]).where(SIMULATED.groupby("study").cumcount() != place)
        return trend(SIMULATED.assign(estimate=own["level"] - chosen["level"], se=se), curve=curve)["curve"]

    assert_allclose(against(2)[["estimate", "se"]], against(0)[["estimate", "se"]], rtol=1e-6)


@every_curve
def test_the_curve_against_another_reference_and_beyond_the_data(curve):
    low, high = (trend(SIMULATED, {"reference_dose": dose, "doses": [0, 20, 200]}, curve=curve) for dose in (0, 20))
    assert_allclose(high["curve"]["estimate"], low["curve"]["estimate"] - low["curve"]["estimate"][1], atol=1e-12)
    assert_allclose(high["curve"]["se"][:2], [low["curve"]["se"][1], 0])
    assert list(low["curve"]["extrapolated"]) == [False, False, True]
    assert low["warnings"]["message"][0].endswith("run from 0 to 75; the curve is extrapolated to 200.")
    assert trend(SIMULATED, {"reference_dose": -1}, curve=curve)["curve"]["extrapolated"].all()
    assert "warnings" not in trend(SIMULATED, curve=curve)


def test_an_increment_scales_the_slope_and_leaves_the_curve():
    one, ten = trend(SIMULATED), trend(SIMULATED, {"increment": 10, "dose_unit": "g/day"})
    for table in ("summary", "studies"):
        assert_allclose(ten[table][["estimate", "se"]], 10 * one[table][["estimate", "se"]])
    assert_allclose(ten["curve"]["upper"], one["curve"]["upper"])
    assert ten["summary"]["note"][0] == "Coefficients are per 10 g/day."


def test_a_reported_slope_joins_a_line_but_not_a_curve():
    table = pd.concat([SIMULATED, SLOPE_ONLY])
    line = trend(table, {"increment": 10})
    assert line["summary"]["k"][0] == 11
    assert_allclose(line["studies"].iloc[-1][["estimate", "se"]].astype(float), [0.1, 0.05])
    curve = trend(table, curve="spline")["summary"]
    assert_allclose(curve["estimate"], trend(SIMULATED, curve="spline")["summary"]["estimate"])
    assert curve["k"][0] == 10
    assert "only a slope: 1" in curve["note"][0]
    assert_allclose(trend(SLOPE_ONLY)["curve"][["dose", "estimate"]], [[1, 0.01]])


def test_two_category_studies_alone_determine_a_curve():
    dose = np.array([1.0, 2, 3, 5, 8])
    ratios = pd.DataFrame({"study": list("ABCDE"), "dose": dose, "estimate": 0.3 * dose - 0.02 * dose**2, "se": 0.1})
    summary = trend(pd.concat([ratios, ratios.assign(dose=0, estimate=0, se=np.nan)]), curve="quadratic")["summary"]
    assert_allclose(summary[["k", "estimate", "tau2"]], [[5, 0.3, 0], [5, -0.02, 0]], atol=1e-12)


@every_curve
def test_a_moderated_common_curve_is_each_groups_own(curve):
    model, settings = CURVES[curve] | {"tau2": "none"}, {"doses": [10, 40]}
    stated = [{"region": region} for region in ("North", "South", "East")]
    tables = trend(SIMULATED, settings, moderators="region", predict=stated, **model)
    own = [trend(rows, settings, **model)["curve"] for _, rows in SIMULATED.groupby("region")]
    assert_allclose(tables["moderator_curves"][["estimate", "se"]][:4], pd.concat(own)[["estimate", "se"]])
    assert tables["moderator_curves"]["estimate"][4:].isna().all()
    assert_allclose(tables["curve"]["estimate"], (own[0]["estimate"] + own[1]["estimate"]) / 2)
    assert "region[South]" in set(tables["summary"]["term"])


def test_a_moderator_may_be_given_once_for_a_study():
    sparse = SIMULATED.assign(region=SIMULATED["region"].where(SIMULATED["dose"] == 0, ""))
    assert trend(sparse, moderators="region")["summary"].equals(trend(SIMULATED, moderators="region")["summary"])
    assert list(slope_evidence(dose_evidence(sparse)).rows["region"]) == ["South", "North"] * 5


def test_nonlinearity_is_walds_chi_squared_and_its_f_form_matches_the_interval():
    by_z, by_t = (trend(SIMULATED, curve="spline", test=test) for test in ("z", "hksj"))
    assert_allclose(statistic(by_z, "nonlinearity")["p"], by_z["summary"]["p"][1])
    assert statistic(by_t, "nonlinearity").equals(statistic(by_z, "nonlinearity"))
    assert_allclose(statistic(by_t, "nonlinearity_f")["p"], by_t["summary"]["p"][1])
    assert list(by_t["summary"]["df"]) == [9, 9]


def awkward_batch():
    parts = {
        "whole": pd.concat([SIMULATED, SLOPE_ONLY]),
        "excluded": SIMULATED.assign(excluded="Not eligible."),
        "one study": SIMULATED[:6],
        "one ratio": SIMULATED[:2],
        "reference only": SIMULATED[:1],
        "slope only": SLOPE_ONLY,
        "no counts": SIMULATED[:16].assign(cases=np.nan),
        "moderator varies": SIMULATED.assign(region=np.where(SIMULATED.index == 1, "West", SIMULATED["region"])),
    }
    table = pd.concat([part.assign(analysis=name) for name, part in parts.items()], ignore_index=True)
    return table.assign(excluded=table["excluded"].fillna(""), design=table["design"].fillna(""))


@pytest.mark.parametrize("moderators", [(), "region"])
@pytest.mark.parametrize("curve", ["linear", "spline"])
def test_each_analysis_of_a_batch_is_as_it_would_be_alone(curve, moderators):
    evidence, model = dose_evidence(awkward_batch()), Trend(curve=curve, moderators=moderators)
    staged = replace(evidence, covariance=compute_covariance(evidence)["covariance"])
    together = fit(staged, model)
    assert set(together["summary"]["analysis"]) == set(evidence.analyses)
    assert_allclose(fit(evidence, model, details=False)["summary"]["se"], together["summary"]["se"], rtol=0)
    for name in evidence.analyses:
        for table, alone in fit(staged.only(evidence.analyses == name), model).items():
            own = together[table][together[table]["analysis"] == name].reset_index(drop=True)
            pd.testing.assert_frame_equal(
                own[alone.columns], alone.reset_index(drop=True), check_dtype=False, check_index_type=False, rtol=1e-12
            )


@pytest.mark.parametrize(
    ("analysis", "model", "status", "said"),
    [
        ("excluded", {}, "not_estimable", "No study gives"),
        ("reference only", {}, "not_estimable", "for want of an estimate: 1"),
        ("no counts", {}, "ok", "for want of counts: 3"),
        ("one study", {"curve": "spline"}, "ok", "its own curve"),
        ("one ratio", {"curve": "quadratic"}, "not_estimable", "do not determine"),
        ("whole", {"curve": "spline", "knots": [100, 200, 300]}, "not_estimable", "do not determine"),
        ("whole", {"curve": "spline", "knots": [0, 20, 300]}, "ok", "not all within the observed doses"),
        ("whole", {"curve": "spline", "peak": 9}, "not_estimable", "Remove peak"),
        ("slope only", {"curve": "spline"}, "not_estimable", "only a slope: 1"),
        ("moderator varies", {"moderators": "region"}, "not_estimable", "differs between the rows of Study 1"),
        ("moderator varies", {"moderators": "region", "curve": "spline"}, "not_estimable", "differs between"),
    ],
)
def test_awkward_analyses_say_what_happened(analysis, model, status, said):
    table = awkward_batch()
    row = trend(table[table["analysis"] == analysis], **model)["summary"].iloc[0]
    assert row["status"] == status
    assert said in row["note"]


def test_a_default_spline_needs_three_studies_of_three_categories():
    evidence = dose_evidence(awkward_batch())
    assert list(evidence.analyses[supports_spline(evidence)]) == ["whole", "no counts", "moderator varies"]


@pytest.mark.parametrize(("unit", "advised"), [(1e-6, True), (1, False), (1e6, True)])
def test_a_ratio_that_cannot_be_read_asks_for_an_increment(unit, advised):
    note = trend(SIMULATED.assign(dose=SIMULATED["dose"] * unit))["summary"]["note"].item()
    assert ("Set increment" in note) == advised


@pytest.mark.parametrize("test", ["z", "hksj"])
def test_subgroups_of_a_common_slope_are_compared_by_large_sample_errors(test):
    table = SIMULATED.assign(half=pd.factorize(SIMULATED["study"])[0] % 2)
    evidence = dose_evidence(table, subgroups=["half"], models={"m": {"method": "trend", "tau2": "none", "test": test}})
    found = diagnose(evidence, fit_models(evidence))
    between = statistic(found, "heterogeneity")["statistic"] - found["subgroups"]["q"].sum()
    assert statistic(found, "subgroup_difference")["statistic"] == pytest.approx(between)
