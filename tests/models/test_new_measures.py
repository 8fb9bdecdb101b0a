"""A measure that a particular formula does not know is refused by name, or gets a model that suits it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.support import evidence_of
from workflow_lib import api
from workflow_lib.core.formulas.cells import Arms, EmptyCells
from workflow_lib.core.formulas.means import Means
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.scales import IDENTITY, LOG
from workflow_lib.covariance.shared_control import sharing
from workflow_lib.effects.remarks import NO_EVENTS
from workflow_lib.effects.stage import with_effects
from workflow_lib.effects.zero_cells import ZERO_CELL
from workflow_lib.models.stage import fit_models
from workflow_lib.models.summary import STUDIES_LEFT_OUT

COUNTS = pd.DataFrame(
    {
        "study": ["Trial 1", "Trial 2", "Trial 3", "Trial 4"],
        "events_treated": [0, 0, 12, 9],
        "n_treated": [50, 40, 100, 80],
        "events_control": [4, 0, 20, 15],
        "n_control": [50, 40, 100, 80],
    }
)
MEANS = pd.DataFrame({"study": ["Trial 1", "Trial 1", "Trial 2"], "mean_treated": [11.0, 12, 14]}).assign(
    sd_treated=2.0, n_treated=30, mean_control=10.0, sd_control=3.0, n_control=40
)


def arcsine_difference(t: Arms):
    return np.arcsin(np.sqrt(t.a / t.n1)) - np.arcsin(np.sqrt(t.c / t.n0)), 1 / (4 * t.n1) + 1 / (4 * t.n0)


def log_ratio_of_means(t: Means):
    return np.log(t.m1 / t.m0), t.s1**2 / (t.n1 * t.m1**2) + t.s0**2 / (t.n0 * t.m0**2)


def test_corrections_and_omissions_are_recorded_with_their_facts():
    remarks = api.analyse(COUNTS, measure="OR").table("remarks")
    (corrected,) = ZERO_CELL.among(remarks).itertuples()
    assert (corrected.study, corrected.added, corrected.to, corrected.variance_only) == ("Trial 1", 0.5, "both", False)
    assert list(NO_EVENTS.among(remarks)["study"]) == ["Trial 2"]
    assert STUDIES_LEFT_OUT.among(remarks)[["model", "count"]].to_numpy().tolist() == [["random", 1]]


def test_a_measure_of_counts_must_say_how_it_treats_empty_cells():
    with pytest.raises(ValueError, match="must state empty_cells"):
        replace(MEASURES["RD"], name="AS", formula=arcsine_difference, empty_cells=None)


def test_a_new_measure_of_counts_gets_its_own_rule_and_models_that_estimate_it(monkeypatch):
    measure = replace(
        MEASURES["RD"], name="AS", scale=IDENTITY, formula=arcsine_difference, empty_cells=EmptyCells.UNCORRECTED
    )
    monkeypatch.setitem(MEASURES, "AS", measure)
    evidence = with_effects(replace(evidence_of(COUNTS, "binary", "RD"), measure="AS"))
    assert evidence.column("variance")[0] == pytest.approx(0.01)
    summary = fit_models(evidence)["summary"]
    assert summary[["model", "status"]].to_numpy().tolist() == [["random", "ok"], ["common", "ok"]]


@pytest.mark.parametrize("arms_add", [True, False])
def test_a_shared_control_is_allowed_for_only_if_the_arms_add(monkeypatch, arms_add):
    measure = replace(MEASURES["MD"], name="ROM", scale=LOG, formula=log_ratio_of_means, arms_add=arms_add)
    monkeypatch.setitem(MEASURES, "ROM", measure)
    evidence = with_effects(replace(evidence_of(MEANS, "continuous", "MD", dependence="shared_control"), measure="ROM"))
    summary = fit_models(evidence)["summary"]
    if arms_add:
        assert sharing(evidence).loading ** 2 == pytest.approx(3**2 / (40 * 10**2))
        assert set(summary["status"]) == {"ok"}
    else:
        assert summary["note"].str.startswith("The covariance of ROM under a shared control is not known").all()
