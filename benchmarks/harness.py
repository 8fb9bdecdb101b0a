"""Timing, and running the R peers, for the benchmarks."""

import json
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.evidence import Evidence, split
from workflow_lib.effects.stage import compute_effects
from workflow_lib.extraction.stage import extract

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT.parent / "shared" / "cases"
ROUNDS = 3
# Brief work is repeated for this long, so that it meets the same slow moments of the machine as its peer.
LEAST_SECONDS = 1


@dataclass(frozen=True)
class Measurement:
    """Seconds for the same work by us and by a peer."""

    name: str
    ours: float
    peer: float
    peer_name: str
    note: str = ""

    @property
    def ratio(self) -> float:
        return self.peer / self.ours


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def brief_seconds(work: Callable[[], object]) -> float:
    """The mean wall time of as many runs as fill `LEAST_SECONDS`."""
    start, runs = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - start) < LEAST_SECONDS:
        work()
        runs += 1
    return elapsed / runs


def by_turns(*timers: Callable[[], float]) -> list[float]:
    """The median of each timer's seconds. They take turns, since a shared machine's speed drifts."""
    rounds = [[timer() for timer in timers] for _ in range(ROUNDS)]
    return [median(own) for own in zip(*rounds, strict=True)]


def run_r(script: str, *arguments: object) -> dict[str, Any]:
    """Run an R script of this folder, whose last line of output is a JSON object."""
    command = ["Rscript", str(Path(__file__).with_name(script)), *map(str, arguments)]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[-1])


def load(path: Path, **settings: Any) -> Evidence:
    """A data file as evidence with effects."""
    dataset = Dataset(**settings)
    rows: pd.DataFrame = compute_effects(extract(path, dataset, path.name)["rows"], dataset)
    return next(split(rows, dataset))
