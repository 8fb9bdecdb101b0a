"""Converted rows where they meet the models, the diagnostics, the figures, the report and history."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.preparation.studies import COUNTS, EFFECT, MEANS, MEDIANS, arms, table
from workflow_lib.api import analyse
from workflow_lib.core.digests import numerical_code
from workflow_lib.core.kinds.as_reported import PREFIX
from workflow_lib.extraction.stage import extract_frame
from workflow_lib.figures.forest_columns import chosen_columns
from workflow_lib.figures.forest_studies import studies_of
from workflow_lib.history.comparison import compare_dataset
from workflow_lib.history.reading import Version
from workflow_lib.report.methods import methods_paragraph
from workflow_lib.report.recorded import references_for

QUICK = {"skip": ["leave_one_out", "cumulative", "small_studies", "sensitivity"]}
COMMON = {"common": {"method": "common"}}
WITH_COUNTS = [
    arms(events=(10 + at, 25 - at), n=(100 + 10 * at, 100)) | {"dose": at, "setting": "ab"[at % 2]} for at in range(9)
]
CLUSTER = arms(events=(120, 170), n=(1000, 1100)) | {"cluster_size": 21, "dose": 3, "setting": "a"}
WITHOUT = [
    EFFECT | arms(n=(50, 60)) | {"dose": 1, "setting": "a"},
    {"effect": 0.5, "p": 0.04, "dose": 2, "setting": "b"} | arms(n=(70, 80)),
]
CLUSTERS = {"measure": "OR", "adjust": "clusters", "icc": 0.05}
METHODS = {name: {"method": name} for name in ("mantel_haenszel", "random", "peto", "glmm")}


@pytest.fixture(scope="module")
def mixed():
    return analyse(table(*WITH_COUNTS, CLUSTER, *WITHOUT), **CLUSTERS, models=METHODS, subgroups="setting")


def pooled(results):
    return results.table("summary").query("term == 'effect'").set_index("model")


def test_methods_of_counts_use_the_rows_that_have_them_and_name_the_rest(mixed):
    halved = CLUSTER | arms(events=(60, 85), n=(500, 550))
    alone = pooled(analyse(table(*WITH_COUNTS, halved), measure="OR", models=METHODS, diagnostics=QUICK))
    found = pooled(mixed)
    assert found["k"].to_dict() == {"mantel_haenszel": 10, "random": 12, "peto": 10, "glmm": 10}
    for name in ("mantel_haenszel", "peto", "glmm"):
        assert found.loc[name, ["estimate", "se"]].tolist() == pytest.approx(
            alone.loc[name, ["estimate", "se"]].tolist()
        )
        assert "could not use Trial 11 and Trial 12" in found.loc[name, "note"]
    assert "No study has an event" not in found.loc["random", "note"]
    assert mixed.table("subgroups").groupby("model")["k"].sum().to_dict() == found["k"].to_dict()


def test_funnel_tests_on_counts_give_way_where_a_study_has_none(mixed):
    tests = mixed.table("tests", "random").set_index("test")
    assert (tests.loc["egger", "preferred"], tests.loc["egger", "k"]) == ("yes", 12)
    assert np.isnan(tests.loc["harbord", "p"])
    assert "Trial 11" in tests.loc["harbord", "note"]
    assert mixed.table("tests", "mantel_haenszel").set_index("test").loc["harbord", "k"] == 10


def test_people_are_counted_and_drawn_as_observed(mixed):
    counted = sum(row["n_treated"] + row["n_control"] for row in (*WITH_COUNTS, CLUSTER))
    assert mixed.table("findings")["participants"].tolist() == [counted]
    studies = studies_of(mixed, "random", 95)
    chosen = chosen_columns(mixed, studies.fields, weighed=True)
    drawn = {row.label.split()[1]: row for row in studies.rows(studies.frame.to_dict("records"), chosen)}
    assert (drawn["10"].before, drawn["11"].before) == (("120", "1000", "170", "1100"), ("", "50", "", "60"))
    sign = drawn["10"].label.split()[2]
    assert (
        f"{sign} Cluster design, weighted by its effective size; intracluster correlation assumed to be 0.05."
        in studies.notes
    )


def test_each_icc_of_the_sensitivity_table_is_that_of_a_run_with_it(mixed):
    varied = mixed.table("sensitivity").query("choice == 'icc'").set_index("variant")
    assert varied.index.tolist() == ["icc at 0.01", "icc at 0.025", "icc at 0.1"]
    data, settings = table(*WITH_COUNTS, CLUSTER, *WITHOUT), CLUSTERS | {"icc": 0.1}
    again = pooled(analyse(data, **settings, models={"main": METHODS["mantel_haenszel"]}, diagnostics=QUICK))
    assert varied.loc["icc at 0.1", ["estimate", "se"]].tolist() == pytest.approx(
        again.loc["main", ["estimate", "se"]].tolist()
    )
    assert mixed.table("conclusions")["statement"][0].endswith(
        "does not depend on the assumed intracluster correlation."
    )


def test_a_conclusion_that_rests_on_approximated_studies_says_so():
    slight = MEANS | arms(mean=(24, 25), baseline_mean=(27, 27), baseline_sd=(7, 7))
    data = table(slight, MEDIANS, MEDIANS | arms(n=(80, 82)))
    results = analyse(data, measure="MD", adjust="change", baseline_correlation=0.5, models=COMMON)
    without = results.table("sensitivity").query("choice == 'approximations'").iloc[0]
    assert (without["k"], without["estimate"], without["note"]) == (1, -1, "Without Trial 2 and Trial 3.")
    assert results.table("conclusions")["statement"][0].endswith(
        "The conclusion depends on the approximated studies. "
        "The conclusion does not depend on the assumed correlation with baseline."
    )
    text = methods_paragraph(results)
    assert "In 2 studies, means were estimated from medians with their quartiles or range (Luo et al. 2018)." in text
    assert "the correlation with baseline was assumed to be 0.5." in text
    assert {"Luo", "Wan", "Higgins"} <= {reference.split()[0] for reference in references_for([text])}


def test_combined_arms_are_one_independent_study_and_a_crossover_trials_people_count_once():
    two = [{"study": "Trial 1", "dose": dose, "year": 2001} | COUNTS for dose in (1, 2)]
    data = table(
        two[0], two[1] | {"events_treated": 20}, arms(events=(14, 22), n=(40, 40)) | {"crossover": "yes", "dose": 5}
    )
    keys = {"dependence": "combine_arms", "adjust": "crossover", "crossover_correlation": 0.3}
    results = analyse(data, measure="RR", **keys, diagnostics=QUICK)
    assert pooled(results)["k"].to_dict() == {"random": 2, "mantel_haenszel": 1, "common": 2}
    assert results.table("findings")["participants"].tolist() == [200 + 110 + 40]
    assert results.rows[["dose", "year"]].iloc[0].tolist() == pytest.approx([np.nan, 2001], nan_ok=True)
    assert results.settings.model_dump(exclude_unset=True)["dependence"] == "combine_arms"


def test_a_reported_effect_shares_its_control_by_size():
    one = {"study": "Trial 1"}
    data = table(one | COUNTS, one | EFFECT | arms(n=(90, 110)), WITH_COUNTS[0])
    results = analyse(data, measure="OR", dependence="shared_control", models=COMMON, diagnostics=QUICK)
    shared = results.table("covariance").query("position == 0 and other_position == 1")["covariance"].item()
    assert shared == pytest.approx(np.sqrt((1 / 45 + 1 / 65) * 90 / 200 * results.rows["variance"][1]))
    assert results.table("findings")["participants"].tolist() == [100 + 90 + 110 + 200]
    assert "control_not_shared" not in set(results.table("warnings")["check"])


def test_calibration_draws_estimates_where_some_studies_have_no_counts():
    calibrate = {"replicates": 100}
    results = analyse(table(*WITH_COUNTS[:3], CLUSTER, *WITHOUT), **CLUSTERS, calibrate=calibrate, diagnostics=QUICK)
    status = results.table("calibration").groupby("model")["status"].agg(set).to_dict()
    assert status == {"random": {"ok"}, "common": {"ok"}, "mantel_haenszel": {"not_estimable"}}


def version(data, **settings):
    results = analyse(data, **{"measure": "OR", "models": COMMON, "diagnostics": QUICK} | settings)
    return Version(
        results.settings, extract_frame(data, results.settings)["rows"], results.table("summary"), numerical_code()
    )


def causes(old, new):
    tables = compare_dataset(old, new)
    shift = tables["shifts"].iloc[0]
    moved = [cause for cause in ("new_studies", "corrections", "settings", "software") if shift[cause] != 0]
    return moved, tables["changes"][["study", "change", "column"]].to_numpy().tolist()


def test_diff_puts_gained_studies_down_to_software_and_assumptions_to_settings():
    data = table(*WITH_COUNTS[:2], CLUSTER, *WITHOUT).rename(columns={"effect": "aOR", "p": "P value"})
    off, on = version(data, convert=False), version(data)
    assert not any(name.startswith(PREFIX) for name in off.rows)
    stored = replace(off, settings=on.settings, code="an earlier release")
    gained = [["Trial 4", "converted", ""], ["Trial 5", "converted", ""]]
    assert causes(stored, on) == (["software"], gained)
    assert causes(replace(stored, source="x"), replace(on, source="x")) == (["software"], gained)
    assert causes(off, on)[0] == causes(on, off)[0] == ["settings"]
    assumed = version(data, adjust="clusters", icc=0.05)
    assert causes(on, assumed) == (["settings"], [["", "settings", "adjust"], ["", "settings", "icc"]])
    grown = version(pd.concat([data, table(COUNTS).assign(study="Trial 6")]), adjust="clusters", icc=0.05)
    assert causes(stored, grown)[0] == ["new_studies", "settings", "software"]
    unfilled = replace(version(data.drop(columns="P value")), code="an earlier release")
    assert causes(unfilled, on)[0] == ["corrections"]


def test_diff_puts_another_measure_down_to_settings_even_after_an_upgrade():
    data = table(*WITH_COUNTS[:2])
    old = replace(version(data), source="x", code="an earlier release")
    assert causes(old, replace(version(data, measure="RR"), source="x"))[0] == ["settings"]


def test_diff_finds_no_edit_in_a_reported_proportion_on_another_scale():
    rows = {"events": 5, "n": 50}, {"effect": 0.1, "lower": 0.06, "upper": 0.16}
    old = version(table(*rows), measure="PROPORTION")
    new = version(table(*rows, {"events": 9, "n": 50}), measure="PROPORTION", transform="arcsine")
    assert "edited" not in {change for _, change, _ in causes(old, new)[1]}


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"measure": "OR", "dependence": "combine_strata"}, "a correction of 0.5"),
        ({"measure": "OR", "dependence": "combine_strata", "zero_cells": {"add": "treatment_arm"}}, "by arm size"),
        ({"measure": "OR", "type": "reported"}, "a correction of 0.5"),
    ],
)
def test_the_methods_text_names_a_correction_made_before_the_counts_were_converted(keys, said):
    rows = table(arms(events=(0, 6), n=(40, 40)), *WITH_COUNTS[:3], EFFECT)
    if "dependence" in keys:
        rows.loc[1, "study"] = rows.loc[0, "study"]
    text = methods_paragraph(analyse(rows, **keys, models=COMMON, diagnostics=QUICK))
    assert "In 1 study, the counts that were converted had a correction" in text
    assert f"{said} for empty cells." in text
