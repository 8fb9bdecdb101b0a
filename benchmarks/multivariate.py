"""Networks, several outcomes and nested levels against metafor's rma.mv, and a network's growth with its trials."""

import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import CASES, ROOT, Measurement, load, run_r
from data import simulated_multivariate as simulated
from workflow_lib.models.methods.multivariate import Multilevel, Multivariate, Network
from workflow_lib.models.stage import fit_model

BATCH, SAMPLED = 200, 5
NETWORK: dict[str, Any] = {"type": "network", "measure": "OR"}

# Each has a real or example table, a simulation, the dataset's settings, and the model.
KINDS = {
    "Network": (CASES / "network/data/binary_arms.csv", simulated.network, NETWORK, Network()),
    "Two outcomes": (
        CASES / "multivariate/data/assumed_correlation.csv",
        partial(simulated.times, months=(1, 2)),
        {"measure": "GENERIC", "dependence": "outcomes", "sampling_correlation": 0.5},
        Multivariate(),
    ),
    "Four levels": (
        ROOT / "data/simulated_levels.csv",
        simulated.levels,
        {"measure": "GENERIC", "dependence": "clustered"},
        Multilevel(levels=("country",)),
    ),
}


def run() -> list[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        return [*_against_metafor(Path(folder)), _scaling(Path(folder))]


def _cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    """The mean, after one run to warm up."""
    work()
    return timeit.timeit(work, "import gc; gc.enable()", time.process_time, repeats) / repeats


def _against_metafor(folder: Path) -> Iterator[Measurement]:
    rng, ours, files = np.random.default_rng(1), [], []
    for name, (path, simulate, settings, model) in KINDS.items():
        one = pd.read_csv(path).assign(review=0)
        one = one.assign(se=np.sqrt(one.pop("variance"))) if "variance" in one else one
        many = pd.concat(simulate(rng).assign(review=number) for number in range(BATCH))
        for label, rows, count in ((path.stem, one, 1), (f"each of {BATCH} simulated", many, BATCH)):
            rows.to_csv(folder / "ours.csv", index=False)
            work = partial(fit_model, load(folder / "ours.csv", by=["review"], **settings), model, details=False)
            ours.append((f"{name}, {label}", _cpu_seconds(work, 1 if count > 1 else SAMPLED) / count))
            files.append(folder / f"{len(files)}.csv")
            rows[rows["review"] < SAMPLED].to_csv(files[-1], index=False)
    for (name, seconds), theirs in zip(ours, run_r("multivariate.R", *files)["seconds_each"], strict=True):
        yield Measurement(name, seconds, theirs, "`rma.mv`")


def _scaling(folder: Path) -> Measurement:
    def work(trials: int) -> Callable[[], object]:
        simulated.network(np.random.default_rng(1), trials, 50).to_csv(folder / "network.csv", index=False)
        return partial(fit_model, load(folder / "network.csv", **NETWORK, better="lower"), Network())

    smaller, larger = work(500), work(2000)
    tracemalloc.start()
    smaller()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    note = f"With every table; 500 allocate {peak / 2**20:.0f} MB."
    ours, scaled = _cpu_seconds(larger, 1), 4 * _cpu_seconds(smaller, 1)
    return Measurement("Network of 2,000 trials and 50 treatments", ours, scaled, "ours, 4 × 500 trials", note)
