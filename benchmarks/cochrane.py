"""The Cochrane case, and metafor's times on seeded samples of its analyses."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import CASES, load, run_r
from workflow_lib.core.evidence import Evidence

COCHRANE = CASES / "cochrane" / "data" / "cochrane.csv"
SEED = 1
# How many analyses metafor is given for a REML fit alone, and for a loop that also refits without each study.
FITTED_BY_PEER, LOOPED_BY_PEER = 400, 300


@cache
def evidence() -> Evidence:
    return load(COCHRANE, measure="OR", by=["outcome"])


def analyses(least_studies: int = 0) -> Evidence:
    """Those in which at least so many studies have an estimate."""
    return evidence().only(evidence().estimable().groups.sizes >= least_studies)


def sample(population: Evidence, count: int) -> Evidence:
    places = np.arange(len(population.analyses))
    return population.only(np.isin(places, np.random.default_rng(SEED).choice(places, count, replace=False)))


def table_of(chosen: Evidence) -> pd.DataFrame:
    """Their rows as the case's file has them."""
    trials = pd.read_csv(COCHRANE)
    return trials[trials["outcome"].isin(chosen.analyses)]


@contextmanager
def file_of(chosen: Evidence) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "sample.csv"
        table_of(chosen).to_csv(path, index=False)
        yield path


def metafor_seconds(task: str, chosen: Evidence) -> float:
    """For all the chosen analyses, at a task of pooling.R."""
    with file_of(chosen) as path:
        return float(run_r("pooling.R", path, task)["seconds"])


def metafor_reml_seconds() -> float:
    """For one REML fit."""
    return metafor_seconds("reml", sample(analyses(1), FITTED_BY_PEER)) / FITTED_BY_PEER


def metafor_loop_seconds(task: str) -> float:
    """For the whole case. Each row costs a refit, so the sample's time is scaled by rows."""
    chosen = sample(evidence(), LOOPED_BY_PEER)
    return metafor_seconds(task, chosen) * len(evidence().rows) / len(chosen.rows)
