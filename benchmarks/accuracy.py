"""Diagnostic accuracy against lme4's glmer, and the selection model against metafor's selmodel, in processor time."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import CASES, Measurement, load, run_r
from data.simulated_accuracy import accuracy, published
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.methods.selection import Selection
from workflow_lib.models.stage import fit_model

REPEATS, BATCH, GIVEN_TO_PEER = 3, 200, 8


def run() -> list[Measurement]:
    rng = np.random.default_rng(1)
    reported = published(rng, 30, BATCH)
    reported = reported.assign(variance=reported.pop("se") ** 2)
    return [
        *_against(
            "glmer", "Bivariate accuracy", "accuracy/data/symptomatic.csv", accuracy(rng, 15, BATCH), "ACCURACY", Glmm()
        ),
        *_against(
            "selmodel",
            "Selection model",
            "selection/data/passive_smoking.csv",
            reported,
            "GENERIC",
            Selection(favoured="higher"),
        ),
    ]


def _against(peer: str, name: str, case: str, batch: pd.DataFrame, measure: str, model: Model) -> Iterator[Measurement]:
    one = pd.read_csv(CASES / case)
    sample = batch[batch["analysis"].astype(int) < GIVEN_TO_PEER]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        copies = [one.assign(analysis=-number) for number in range(1, REPEATS + 1)]
        pd.concat([*copies, sample]).to_csv(path, index=False)
        theirs = run_r("accuracy.R", path, peer)["seconds"]
        batch.rename(columns={"analysis": "review"}).to_csv(path, index=False)
        evidence = load(CASES / case, measure=measure), load(path, measure=measure, by=["review"])
    times = []
    for work in [evidence[0]] * REPEATS + [evidence[1]]:
        start = time.process_time()
        fit_model(work, model)
        times.append(time.process_time() - start)
    yield Measurement(
        f"{name}, {Path(case).stem}", min(times[:REPEATS]), min(theirs[:REPEATS]), peer, "With every table."
    )
    note = f"Simulated. Ours: {BATCH}. Peer: {GIVEN_TO_PEER}."
    yield Measurement(f"{name}, each of a batch", times[-1] / BATCH, float(np.mean(theirs[REPEATS:])), peer, note)
