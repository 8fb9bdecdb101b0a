"""Small analyses that between them give every kind of figure."""

from dataclasses import replace
from functools import cache

import pandas as pd

from tests.support import DATA
from workflow_lib.api import analyse
from workflow_lib.config.figures import FigureSettings

LONG_NAME = "A large collaborative trial group (Australasian sites) 2016"
JUDGED = {f"D{domain}": ["Low", "Some concerns", "High"] * 2 + ["Low"] for domain in range(1, 6)}


def read(name):
    return pd.read_csv(DATA / f"{name}.csv")


def styled(results, **figures):
    return replace(results, settings=results.settings.model_copy(update={"figures": FigureSettings(**figures)}))


def trials():
    table = (
        read("bcg")
        .head(7)
        .assign(
            **JUDGED, year=range(1950, 1957), allocation=["random", "alternate"] * 3 + ["random"], Overall=JUDGED["D1"]
        )
    )
    table.loc[3, "study"] = LONG_NAME
    models = {
        "main": {"method": "random", "sequential": {"effect": 0.7, "control_risk": 0.02}},
        "line": {"method": "random", "moderators": ["latitude", "allocation"]},
    }
    settings = {"subgroups": ["allocation"], "diagnostics": {"skip": "sensitivity"}, "title": "BCG and tuberculosis"}
    results = analyse(table, measure="RR", models=models, **settings)
    history = pd.DataFrame(
        [("2019", "RR", 5, 0.4, 0.2, 0.8), ("current", "RR", 7, 0.49, 0.34, 0.7)],
        columns=["version", "measure", "k", "effect", "lower", "upper"],
    ).assign(analysis="", model="main", term="effect")
    return replace(results, tables=results.tables | {"versions": history})


def calibrated():
    calibrate = {"replicates": 100, "further_study": [200, 2000]}
    return analyse(read("bcg").head(5), measure="RR", models={"main": {"method": "random"}}, calibrate=calibrate)


def bayesian():
    models = {"bayes": {"method": "bayes", "sensitivity": False}}
    return analyse(read("smoking_lung_cancer"), measure="OR", models=models, diagnostics={"skip": "leave_one_out"})


def selected():
    models = {"steps": {"method": "selection", "favoured": "higher"}, "pet": {"method": "pet"}}
    return analyse(read("simulated_published"), measure="SMD", models=models, diagnostics={"skip": "leave_one_out"})


def doses():
    return analyse(read("simulated_doses"), measure="RR", dose_unit="g/day", increment=10)


def network():
    return analyse(read("simulated_network"), measure="OR", type="network")


def accuracy():
    return analyse(read("simulated_accuracy"), measure="ACCURACY")


KINDS_OF = {
    trials: "forest bubble funnel leave_one_out cumulative sequential baujat labbe risk_of_bias versions",
    calibrated: "calibration planning",
    bayesian: "shrinkage posterior trace weighted_normal",
    selected: "selection_weights small_study_regression",
    doses: "dose_slopes dose_curve dose_studies",
    network: "network_graph network_forest league_table direct_indirect without_study",
    accuracy: "forest summary_roc",
}


@cache
def results_of(analysis):
    return analysis()
