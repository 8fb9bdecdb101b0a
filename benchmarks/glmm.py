"""The count models against metafor's rma.glmm, and their growth with the number of participants."""

import tempfile
import time
import tracemalloc
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks import cochrane
from benchmarks.harness import Measurement, load, run_r, seconds
from benchmarks.reviews import cold_run, write_review
from data.simulated_counts import participants
from workflow_lib.core.evidence import Evidence
from workflow_lib.models.glmm.method import fit
from workflow_lib.models.methods.glmm import Glmm, Structure


class Peer(NamedTuple):
    """metafor's name for a structure, how many analyses it is given, and the seconds after which a fit is stopped."""

    model: str
    analyses: int
    limit: float = 0


PEERS: dict[Structure, Peer] = {
    "fixed_study": Peer("UM.FS", 100),
    "random_study": Peer("UM.RS", 100),
    "conditional": Peer("CM.EL", 30, limit=2),  # Some take minutes.
}


def run() -> list[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        return [*map(_fits, PEERS), _whole_run(Path(folder) / "review"), _scaling(Path(folder))]


@cache
def _peer_times(peer: Peer) -> tuple[pd.Series, int, int]:
    """By analysis, for a sample of those with two studies or more; and how many fits failed, and were stopped."""
    chosen = cochrane.sample(cochrane.analyses(2), peer.analyses)
    with cochrane.file_of(chosen) as path:
        found = run_r("glmm.R", path, peer.model, peer.limit)
    return pd.Series(found["seconds"], chosen.analyses), found["failed"], found["stopped"]


def _sampling_error(times: pd.Series) -> str:
    return f"standard error {times.sem() / times.mean():.0%}"


def _fits(structure: Structure) -> Measurement:
    pooled, peer = cochrane.analyses(2), PEERS[structure]
    times, failed, stopped = _peer_times(peer)
    start = time.perf_counter()
    summary = fit(pooled, Glmm(structure=structure))["summary"]
    ours, status = time.perf_counter() - start, summary["status"][summary["term"] == "effect"]
    doubt = f"{stopped} stopped at {peer.limit:g} s, so a lower bound" if stopped else _sampling_error(times)
    note = f"Ours: {len(status):,}, {(status == 'failed').sum()} failed. Peer: {len(times)}, {failed} failed; {doubt}."
    name = f"`{structure}`, each analysis"
    return Measurement(name, ours / len(pooled.analyses), times.mean(), f"`rma.glmm` {peer.model}", note)


def _whole_run(folder: Path) -> Measurement:
    chosen, peer = cochrane.analyses(3), PEERS["random_study"]
    models = {"counts": {"method": "glmm", "structure": "random_study"}}
    times = _peer_times(peer)[0]
    times = times[times.index.isin(chosen.analyses)]
    cold = cold_run(write_review(folder, cochrane.table_of(chosen), by=["outcome"], models=models), "tables")
    name = f"`random_study`, a cold run of the {len(chosen.analyses):,} analyses of three studies or more"
    note = f"{cold.resources}. Peer: {len(times)}; {_sampling_error(times)}."
    return Measurement(name, cold.seconds, times.mean() * len(chosen.analyses), f"`rma.glmm` {peer.model}", note)


def _scaling(folder: Path) -> Measurement:
    model, rng = Glmm(covariates=("age",)), np.random.default_rng(1)

    def people(each: int) -> Evidence:
        table: pd.DataFrame = participants(rng, 20, each)
        table["age"] += rng.random(len(table)).round(6)  # no two rows can then be merged
        table.to_csv(folder / "people.csv", index=False)
        return load(folder / "people.csv", measure="IRR")

    tenth, million = seconds(partial(fit, people(5_000), model), 1), people(50_000)
    whole = seconds(partial(fit, million, model), 1)
    tracemalloc.start()
    fit(million, model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    note = f"20 simulated studies, one covariate; allocates {peak / 2**20:.0f} MB."
    return Measurement("A million participants", whole, 10 * tenth, "ours, 10 × 100,000", note=note)
