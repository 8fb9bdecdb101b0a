"""A small analysis of every kind, each with a clear effect."""

import io
from dataclasses import replace
from functools import cache

import pandas as pd

from workflow_lib.api import analyse
from workflow_lib.config.load import check
from workflow_lib.config.review import Dataset
from workflow_lib.pipeline.stages import with_findings

LEAN = {"diagnostics": {"skip": ["leave_one_out", "cumulative", "small_studies", "sensitivity"]}}
COMMON = {"models": {"m": {"method": "common"}}}
COUNTS = "study,events_treated,n_treated,events_control,n_control"
REPORTED = "study,effect,lower,upper A,1.6,1.2,2.13 B,1.3,1.1,1.54"
MEANS = "study,mean_treated,sd_treated,n_treated,mean_control,sd_control,n_control A,7,3,90,9,3,90 B,6,3,80,8,3,80"
KINDS = {
    "binary": (f"{COUNTS} A,20,200,40,200 B,25,250,50,250", {"measure": "RR", **COMMON}),
    "unclear": (f"{COUNTS} A,7,100,10,100 B,8,100,10,100", {"measure": "RR", **COMMON}),
    "precise": (f"{COUNTS} A,4900,9000,5100,9000 B,4950,9000,5100,9000", {"measure": "RR", **COMMON}),
    "empty": (f"{COUNTS} A,0,100,0,100 B,0,100,0,100", {"measure": "RR", **COMMON}),
    "continuous": (MEANS, {"measure": "MD", **COMMON}),
    "rates": (
        "study,events_treated,time_treated,events_control,time_control A,60,1000,30,1000 B,80,2000,40,2000",
        {"measure": "IRR", **COMMON},
    ),
    "hazards": (REPORTED, {"measure": "HR", **COMMON}),
    "generic": (REPORTED, {"measure": "GENERIC_RATIO", **COMMON}),
    "case_control": (
        "study,exposed_cases,n_cases,exposed_controls,n_controls A,60,100,30,100 B,70,100,40,100",
        {"measure": "OR", **COMMON},
    ),
    "before_after": (
        "study,baseline_mean,baseline_sd,mean,sd,n A,10,2,8,2,40 B,11,2,9,2,50",
        {"measure": "SMC", "baseline_correlation": 0.5, **COMMON},
    ),
    "proportion": ("study,events,n A,20,100 B,40,200", {"measure": "PROPORTION", "print_as": "percent", **COMMON}),
    "correlation": ("study,correlation,n A,-0.4,100 B,-0.3,200", {"measure": "CORRELATION", **COMMON}),
    "dose": (
        "study,dose,estimate,se A,0,0, A,10,0.2,0.05 B,0,0, B,20,0.4,0.05",
        {"measure": "RR", "covariance": "independent", "increment": 10, "dose_unit": "g"},
    ),
    "network": (
        "study,treatment,events,n A,Placebo,60,200 A,mAb,30,200 "
        "B,Placebo,60,200 B,Drug,95,200 C,mAb,30,200 C,Drug,95,200",
        {
            "measure": "OR",
            "type": "network",
            "reference_treatment": "Placebo",
            "models": {"m": {"method": "network", "tau2": "none"}},
        },
    ),
    "accuracy": (
        "study,true_positives,false_positives,false_negatives,true_negatives "
        "A,80,10,20,90 B,85,20,15,80 C,70,5,30,95 D,90,15,10,85 E,75,12,25,88",
        {"measure": "ACCURACY", "prevalence": 0.1},
    ),
    "outcomes": (
        "study,outcome,estimate,se A,Pain,-2,0.3 A,Sleep,1,0.3 "
        "B,Pain,-1.8,0.3 B,Sleep,1.2,0.3 C,Pain,-2.1,0.3 C,Sleep,0.9,0.3",
        {"measure": "MD", "dependence": "outcomes", "sampling_correlation": 0.3},
    ),
}


def table(text):
    return pd.read_csv(io.StringIO("\n".join(text.split())))


@cache
def _fitted(kind):
    text, settings = KINDS[kind]
    return analyse(table(text), name=kind, **settings, **LEAN)


def results_of(kind, **said):
    """With settings that change only the words, so that nothing is fitted again."""
    settings = check(Dataset, KINDS[kind][1] | LEAN | said, "settings")
    return with_findings(replace(_fitted(kind), settings=settings))
