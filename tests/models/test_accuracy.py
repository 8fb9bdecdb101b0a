"""Diagnostic accuracy."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from tests.reference.accuracy_coverage import of_accuracy
from tests.reviews import Folder
from tests.support import DATA, evidence_of
from workflow_lib.api import InputError, analyse, draw
from workflow_lib.cli.main import main
from workflow_lib.core.kinds.accuracy import CELLS, SIDES
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.stage import fit_model
from workflow_lib.report.methods import methods_paragraph
from workflow_lib.report.sections import sections_of

STUDIES = pd.read_csv(DATA / "simulated_accuracy.csv")


def fitted(table=STUDIES, **keys):
    return fit_model(evidence_of(table.reset_index(drop=True), "accuracy", "ACCURACY"), Glmm(**keys))


def on_a_grid(first, second, tau2_first, tau2_second, correlation):
    """The log-likelihood as a plain sum, without the adaptive quadrature."""
    u = np.linspace(-6, 6, 81)
    weights = np.exp(-(u**2) / 2) / np.exp(-(u**2) / 2).sum()
    mixed = correlation * u[:, None] + np.sqrt(1 - correlation**2) * u
    tp, fp, fn, tn = STUDIES.iloc[:, 1:].to_numpy().T[..., None, None]
    logits = first + np.sqrt(tau2_first) * u[:, None], second + np.sqrt(tau2_second) * mixed
    chances = [
        np.exp(right * logit - (right + wrong) * np.logaddexp(0, logit)) * special.comb(right + wrong, right)
        for right, wrong, logit in zip((tp, tn), (fn, fp), logits, strict=True)
    ]
    return np.log(chances[0] * chances[1] @ weights @ weights).sum()


def test_the_likelihood_and_each_profile_limit_agree_with_a_plain_sum():
    tables = fitted(tau2_interval="profile")
    components, top = tables["variance_components"], tables["likelihood"]["log_likelihood"].item()
    best = np.array([*tables["summary"]["estimate"][:2], *components["estimate"]])
    assert on_a_grid(*best) == pytest.approx(top, abs=1e-4)
    bounds = np.array([(-9, 9), (-9, 9), (1e-6, 9), (1e-6, 9), (-0.999, 0.999)])
    limits = [(2 + at, limit) for at, own in enumerate(components[["lower", "upper"]].to_numpy()) for limit in own]
    for at, limit in limits:
        found = optimize.minimize(
            lambda free, at=at, limit=limit: -on_a_grid(*np.insert(free, at, limit)),
            np.delete(best, at),
            bounds=np.delete(bounds, at, axis=0),
            tol=1e-6,
        )
        if limit in (0, 1, -1):
            assert top + found.fun < 1.9207
        else:
            assert top + found.fun == pytest.approx(1.9207, abs=0.01)


def test_reversing_the_test_and_the_rows_swaps_sensitivity_and_specificity():
    swapped = STUDIES[::-1].set_axis(["study", *STUDIES.columns[:0:-1]], axis=1)
    before, after = (fitted(table)["summary"][["estimate", "se", "tau2"]].to_numpy() for table in (STUDIES, swapped))
    assert_allclose(after[[1, 0, 4]], before[[0, 1, 4]], rtol=1e-3)


def test_a_perfect_specificity_leaves_sensitivity_as_a_proportion_of_its_own():
    summary = fitted(STUDIES.assign(false_positives=0))["summary"]
    assert summary[["term", "status"]].to_numpy().tolist() == [["sensitivity", "ok"], ["specificity", "not_estimable"]]
    assert "no false positives" in summary["note"][1]
    alone = {"events": STUDIES["true_positives"], "n": STUDIES["true_positives"] + STUDIES["false_negatives"]}
    proportion = fit_model(evidence_of(alone, "proportion", "PROPORTION"), Glmm())["summary"]
    assert_allclose(*(own.loc[0, ["estimate", "se", "tau2"]].astype(float) for own in (summary, proportion)), rtol=1e-5)


def test_a_study_without_healthy_people_counts_only_for_sensitivity():
    table = STUDIES.copy()
    table.loc[0, ["false_positives", "true_negatives"]] = 0
    results = analyse(table, measure="ACCURACY", diagnostics={"skip": ["leave_one_out"]})
    assert results.table("summary")["k"][:2].tolist() == results.table("findings")["studies"].tolist() == [14, 13]


def test_a_moderator_of_the_common_model_gives_the_odds_ratios_of_the_summed_tables():
    table = STUDIES.assign(reader=["a", "b"] * 7)
    summary = fitted(table, structure="common", moderators=("reader",))["summary"].set_index("term")
    sums = table.groupby("reader").sum(numeric_only=True)
    for side, right, wrong in (
        ("sensitivity", "true_positives", "false_negatives"),
        ("specificity", "true_negatives", "false_positives"),
    ):
        odds = sums[right] / sums[wrong]
        assert summary["effect"][f"{side}:reader[b]"] == pytest.approx(odds["b"] / odds["a"])


def test_simulated_reviews_never_fail_and_their_intervals_cover():
    found = of_accuracy(10, 60)
    assert not found["failed"].any() and (found["coverage"] > 80).all()


def test_results_per_1000_findings_words_and_figures():
    table = STUDIES[:6].set_axis(["Author", "TP", "FP", "FN", "TN"], axis=1)
    results = analyse(table, measure="ACCURACY", prevalence=[0.1])
    sensitivity, specificity = results.table("findings")["effect"]
    row = results.table("per_1000_tested").iloc[0]
    expected = [100 * sensitivity, 100 * (1 - sensitivity), 900 * specificity, 900 * (1 - specificity)]
    assert_allclose(
        row[["true_positives", "false_negatives", "true_negatives", "false_positives"]].astype(float), expected
    )
    assert row["ppv"] == pytest.approx(expected[0] / (expected[0] + expected[3]))
    assert row["npv"] == pytest.approx(expected[2] / (expected[1] + expected[2]))
    exact = stats.binomtest(table["TP"][0], table["TP"][0] + table["FN"][0]).proportion_ci()
    assert_allclose(
        results.table("study_accuracy").loc[0, ["sensitivity_lower", "sensitivity_upper"]].astype(float), exact
    )
    without = results.table("without_study").query("study == 'Study 1'")
    assert_allclose(without["estimate"], fitted(STUDIES[1:6])["summary"]["estimate"])
    (section,) = sections_of(results, "a", [""])
    assert f"from 6 studies with {(table['TP'] + table['FN']).sum():,} participants who had the" in section.sentences[0]
    assert "no effect" not in " ".join(section.sentences)
    assert "(Chu and Cole 2006)" in methods_paragraph(results)
    assert list(draw(results)) == ["forest", "summary_roc", "without_study"]


def test_a_bad_count_is_a_fault_that_names_its_column():
    with pytest.raises(InputError, match="false_negatives is -1, which is negative"):
        analyse(STUDIES.assign(false_negatives=[-1, *STUDIES["false_negatives"][1:]]), measure="ACCURACY")


def test_init_recognises_the_table_and_a_new_study_shifts_each_term(tmp_path):
    table = STUDIES[:6].set_axis(["Study", "TP", "FP", "FN", "TN"], axis=1)
    table[:5].to_csv(tmp_path / "test.csv", index=False)
    review = Folder(tmp_path / "review")
    assert main(["init", str(review.path), str(tmp_path / "test.csv")]) == 0
    assert "measure: ACCURACY" in (review.path / "config/config.yaml").read_text(encoding="utf-8")
    assert review.build() is None
    assert main(["snapshot", str(review.path), "v1"]) == 0
    assert review.save(test=table).build() is None
    shifts = review.table("shifts")
    assert len(shifts) == 5 and (shifts["shift"] != 0).all()
    assert_allclose(shifts["new_studies"], shifts["shift"])


def test_subgroups_have_their_own_fits_and_the_likelihood_ratio_of_the_regression_on_them():
    table = STUDIES.assign(setting=np.resize(["ward", "clinic"], len(STUDIES)))
    models = {"all": {"method": "glmm"}, "apart": {"method": "glmm", "moderators": ["setting"], "test_against": "all"}}
    results = analyse(
        table, measure="ACCURACY", subgroups=["setting"], models=models, diagnostics={"skip": ["leave_one_out"]}
    )
    ward = results.table("subgroup_accuracy").query("subgroup == 'ward'")
    assert_allclose(ward["effect"], fitted(table[table["setting"] == "ward"])["summary"]["effect"], rtol=1e-5)
    tests = results.table("tests").set_index("test")
    assert_allclose(
        *tests.loc[["subgroup_difference", "likelihood_ratio"], ["statistic", "df"]].to_numpy(float), atol=0.01
    )
    assert tests["df"]["subgroup_difference[sensitivity]"] == 1
    assert "forest_by_setting" in draw(results)


def test_the_common_models_subgroup_tests_are_the_g_tests_of_the_summed_tables_even_with_a_perfect_subgroup():
    table = STUDIES.assign(setting=np.resize(["ward", "clinic"], len(STUDIES)))
    perfect = table.assign(false_negatives=table["false_negatives"].where(table["setting"] == "ward", 0))
    model = {"method": "glmm", "structure": "common"}
    for own, count in ((table, 3), (perfect, 1)):
        sums = own.groupby("setting").sum(numeric_only=True)
        g = [stats.chi2_contingency(sums[list(cells)], False, "log-likelihood").statistic for cells in SIDES.values()]
        results = analyse(own, measure="ACCURACY", subgroups=["setting"], models={"m": model})
        assert_allclose(results.table("tests")["statistic"], [sum(g), *g][:count], atol=1e-4)


def test_the_numbers_per_1000_add_up_and_a_study_of_cases_alone_does_not_set_the_prevalence():
    table = STUDIES.copy()
    table.loc[table.index[::2], ["true_negatives", "false_positives"]] = 0
    quick = {"measure": "ACCURACY", "diagnostics": {"skip": ["leave_one_out"]}}
    both = table[1::2]
    shares = both[list(SIDES["sensitivity"])].sum(axis=1) / both[list(CELLS)].sum(axis=1)
    assert analyse(table, **quick).table("per_1000_tested")["prevalence"].item() == pytest.approx(shares.median())
    for text in analyse(STUDIES, prevalence=np.linspace(0.1, 0.4, 23).tolist(), **quick).table("per_1000_tested")[
        "statement"
    ]:
        ill, found, missed, well, negative, positive = map(int, re.findall(r"(\d+)(?= have| \(|, \d)", text))
        assert (found + missed, negative + positive, ill + well) == (ill, well, 1000)
