"""The Cochrane case as whole cold runs to `tables`, against loops in metafor."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.cochrane import COCHRANE, metafor_loop_seconds
from benchmarks.harness import Measurement
from benchmarks.reviews import COCHRANE_MODELS, Cost, cold_run, write_review

STRUCTURES = ("fixed_study", "random_study", "bivariate", "conditional")
EIGHT_MODELS = {
    "reml": {"method": "random", "tau2": "REML"},
    "eb": {"method": "random", "tau2": "EB"},
    "mantel_haenszel": {"method": "mantel_haenszel"},
    **{structure: {"method": "glmm", "structure": structure} for structure in STRUCTURES},
    "bayes": {"method": "bayes"},
}


def run() -> list[Measurement]:
    two, loop = _cold(COCHRANE_MODELS), metafor_loop_seconds("tables")
    eight, reml_alone = _cold(EIGHT_MODELS), metafor_loop_seconds("fit_and_leave_out")
    return [
        Measurement("DL and REML", two.seconds, loop, "the full loop", two.resources),
        Measurement("Eight models", eight.seconds, loop, "the full loop", eight.resources),
        Measurement("Eight models", eight.seconds, reml_alone, "REML and leave-one-out alone"),
    ]


def _cold(models: dict[str, dict[str, str]]) -> Cost:
    with TemporaryDirectory() as scratch:
        return cold_run(write_review(Path(scratch), pd.read_csv(COCHRANE), by=["outcome"], models=models), "tables")
