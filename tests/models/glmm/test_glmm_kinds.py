"""Participant data, mutually exclusive outcomes, and the default models."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from data.simulated_counts import causes_of_death, incidence, participants, prevalence
from tests.support import DATA, evidence_of
from workflow_lib.models.defaults import RARE, RECURRENT, planned_models
from workflow_lib.models.stage import fit_models

PEOPLE = pd.read_csv(DATA / "simulated_participants.csv", dtype={"participant": str})
CAUSES = pd.read_csv(DATA / "simulated_causes_of_death.csv")
NUMBERS = ["estimate", "se", "tau2"]


def near(row, truth):
    return abs(row["estimate"] - truth) < 3 * row["se"]


def test_recurrent_events_recover_their_parameters(glmm):
    table = participants(np.random.default_rng(1), studies=60, each=60).astype({"participant": str})
    summary = glmm(table, "IRR", "participants", False, covariates="age", participant_intercept=True)["summary"]
    assert near(summary.loc["effect"], np.log(0.6))
    assert near(summary.loc["baseline: age"], 0.02)
    assert summary.loc["effect", "tau2"] == approx(0.25, abs=0.12)


def test_exclusive_outcomes_recover_their_parameters(glmm):
    tables = glmm(causes_of_death(np.random.default_rng(1), studies=400), "RR", "exclusive_outcomes")
    assert near(tables["summary"].loc["effect[cancer]"], np.log(0.7))
    assert near(tables["summary"].loc["effect[other causes]"], np.log(1.1))
    assert tables["category_contrasts"]["correlation"].item() == approx(0.5, abs=0.2)


def test_single_arms_recover_their_parameters(glmm):
    table = prevalence(np.random.default_rng(1), studies=600)
    row = glmm(table, "PROPORTION", "proportion", False, moderators="mean_age")["summary"].loc["mean_age"]
    assert near(row, 0.04)
    assert row["tau2"] == approx(0.49, abs=0.1)
    points = glmm(incidence(np.random.default_rng(1), 200), "RATE", "rate", distribution="discrete", points=2)
    assert list(points["mass_points"]["effect"]) == approx([0.004, 0.02], rel=0.1)


@pytest.mark.parametrize("structure", ["fixed_study", "bivariate"])
def test_participants_without_covariates_equal_their_totals(glmm, structure):
    people = glmm(PEOPLE, "IRR", "participants", structure=structure)
    totals = glmm(people["studies"].filter(regex="_treated|_control"), "IRR", "person_time", structure=structure)
    for table, columns in (("summary", [*NUMBERS, "q"]), ("studies", ["estimate", "se", "shrunken", "shrunken_se"])):
        assert people[table][columns].to_numpy() == approx(totals[table][columns].to_numpy(), rel=1e-4, nan_ok=True)


def test_splitting_a_participants_follow_up_changes_nothing(glmm):
    halves = PEOPLE.assign(time=PEOPLE["time"] / 2)
    split = pd.concat([halves, halves.assign(events=0)], ignore_index=True)
    model = {"details": False, "structure": "common", "participant_intercept": True}
    whole, parts = (glmm(table, "IRR", "participants", **model)["summary"] for table in (PEOPLE, split))
    assert parts[NUMBERS[:2]].to_numpy() == approx(whole[NUMBERS[:2]].to_numpy())
    changed = glmm(split.assign(age=np.arange(len(split))), "IRR", "participants", covariates="age", **model)
    assert "change between rows" in changed["summary"].loc["effect", "note"]


@pytest.mark.parametrize(
    ("table", "measure", "model", "words"),
    [
        (PEOPLE, "OR", {}, "events of 0 or 1"),
        (PEOPLE.assign(time=np.nan), "IRR", {}, "needs a time"),
        (PEOPLE.assign(events=0), "IRR", {}, "No study has an event"),
        (PEOPLE.assign(treated=1), "IRR", {}, "both treated and control"),
        (PEOPLE.assign(events=PEOPLE["events"].clip(upper=1)), "OR", {"participant_intercept": True}, "needs counts"),
        (PEOPLE.assign(age=PEOPLE["age"].where(PEOPLE.index > 0)), "IRR", {"covariates": "age"}, "age is missing"),
    ],
)
def test_participants_that_cannot_be_fitted_say_why(glmm, table, measure, model, words):
    row = glmm(table, measure, "participants", **model)["summary"].loc["effect"]
    assert row["status"] == "not_estimable"
    assert words in row["note"]


def test_a_study_with_an_empty_arm_has_only_a_shrunken_estimate(glmm):
    table = PEOPLE.assign(events=PEOPLE["events"].where((PEOPLE.index >= 60) | (PEOPLE["treated"] == 0), 0))
    first = glmm(table, "IRR", "participants", covariates="age")["studies"].iloc[0]
    assert np.isnan(first["estimate"])
    assert first["shrunken"] < -2


def test_a_category_without_an_estimate_leaves_the_others_alone(glmm):
    third = CAUSES[CAUSES["category"] == "cancer"].assign(category="injury", events_treated=0, events_control=1)
    two, three = (
        glmm(t, "RR", "exclusive_outcomes")["summary"] for t in (CAUSES, pd.concat([CAUSES, third], ignore_index=True))
    )
    assert three.loc["effect[injury]", "status"] == "not_estimable"
    assert three.loc[two.index, NUMBERS].to_numpy() == approx(two[NUMBERS].to_numpy(), nan_ok=True)


def test_rare_events_add_a_count_model_to_their_analysis_alone():
    table = pd.DataFrame({"events_treated": [20, 30, 0, 9, 2, 3, 0], "events_control": [25, 31, 7, 12, 4, 9, 0]})
    table = table.assign(n_treated=100, n_control=100, analysis=["many", "many", "zero", "zero", "few", "few", "none"])
    plans = planned_models(evidence_of(table, "binary", "OR"))
    assert [plan.name for plan in plans] == ["random", "mantel_haenszel", "glmm"]
    assert list(plans[2].evidence.analyses) == ["zero", "few"]
    assert plans[2].why is RARE


@pytest.mark.parametrize(("studies", "added"), [(50, True), (51, False)])
def test_one_empty_arm_among_many_is_not_sparse(studies, added):
    table = {"events_treated": [0] + [20] * (studies - 1), "n_treated": 100, "events_control": 20, "n_control": 100}
    assert (planned_models(evidence_of(table, "binary", "OR"))[-1].name == "glmm") == added


def test_common_events_get_no_poisson_model_by_default():
    plans = planned_models(evidence_of(pd.read_csv(DATA / "ibuprofen.csv"), "binary", "RR"))
    assert [plan.name for plan in plans] == ["random", "mantel_haenszel"]


def test_recurrent_events_get_a_participant_intercept_by_default():
    (plan,) = planned_models(evidence_of(PEOPLE, "participants", "IRR"))
    assert plan.model.participant_intercept
    assert plan.why is RECURRENT
    (plan,) = planned_models(evidence_of(PEOPLE.assign(events=PEOPLE["events"].clip(upper=1)), "participants", "IRR"))
    assert not plan.model.participant_intercept


def test_three_categories_are_fitted_together_in_any_order(glmm):
    other = causes_of_death(np.random.default_rng(3)).query("category == 'cancer'").assign(category="injury")
    table = pd.concat([CAUSES, other.iloc[2:]], ignore_index=True)
    one, two = (glmm(t, "RR", "exclusive_outcomes", False)["summary"].sort_index() for t in (table, table[::-1]))
    assert list(one["k"]) == [12, 10, 12]
    assert one[NUMBERS].to_numpy() == approx(two[NUMBERS].to_numpy(), rel=2e-3)


@pytest.mark.parametrize(
    ("table", "measure", "kind"),
    [
        (PEOPLE, "IRR", "participants"),
        (CAUSES, "RR", "exclusive_outcomes"),
        (pd.read_csv(DATA / "simulated_prevalence.csv"), "PROPORTION", "proportion"),
        (pd.read_csv(DATA / "bcg.csv"), "OR", "binary"),
    ],
)
def test_an_analysis_with_every_study_excluded_keeps_its_row(table, measure, kind):
    both = pd.concat([table.assign(analysis="gone", excluded="duplicate"), table.assign(analysis="kept", excluded="")])
    summary = fit_models(evidence_of(both.reset_index(drop=True), kind, measure))["summary"]
    statuses = summary.groupby("analysis")["status"].agg(set)
    assert statuses.to_dict() == {"gone": {"not_estimable"}, "kept": {"ok"}}


def test_participants_without_a_comparison_are_left_out(glmm):
    first = PEOPLE["study"] == PEOPLE["study"].iloc[0]
    lone, without, none = (
        glmm(PEOPLE[keep], "IRR", "participants")["summary"]
        for keep in (~first | (PEOPLE["treated"] == 1), ~first, PEOPLE["treated"] == 1)
    )
    assert lone[["k", *NUMBERS]].equals(without[["k", *NUMBERS]])
    assert "only one arm: 1" in lone.loc["effect", "note"]
    assert none.loc["effect", "status"] == "not_estimable"
