"""Review folders to time, and the cost of a whole command."""

import shutil
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import psutil
import yaml

from benchmarks.harness import ROOT

COCHRANE_MODELS = {
    "dl": {"method": "random", "tau2": "DL", "test": "z"},
    "reml": {"method": "random", "tau2": "REML", "test": "z"},
}


# Sampling more often would take a share of the cores that are being measured.
SECONDS_BETWEEN_SAMPLES = 0.1


@dataclass(frozen=True)
class Cost:
    """Wall time; and the processor time and peak resident memory of all the command's processes together."""

    seconds: float
    processor_seconds: float
    megabytes: float

    @property
    def resources(self) -> str:
        return f"{self.processor_seconds / self.seconds:.2f} cores, {self.megabytes:,.0f} MB"


def cost(*arguments: object) -> Cost:
    """Run `python -m ARGUMENTS`, while a thread samples its processes."""
    command = [sys.executable, "-m", *map(str, arguments)]
    processor_seconds: dict[int, float] = {}
    memory, ended = [0], threading.Event()

    def sample(parent: psutil.Process) -> None:
        while not ended.wait(SECONDS_BETWEEN_SAMPLES):
            with suppress(psutil.Error):
                family = [parent, *parent.children(recursive=True)]
                memory.append(sum(process.memory_info().rss for process in family))
                processor_seconds.update({process.pid: sum(process.cpu_times()[:2]) for process in family})

    start = time.perf_counter()
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as running:
        sampler = threading.Thread(target=sample, args=(psutil.Process(running.pid),), daemon=True)
        sampler.start()
    seconds = time.perf_counter() - start
    ended.set()
    sampler.join()
    if running.returncode:
        raise RuntimeError(f"{command} failed")
    return Cost(seconds, sum(processor_seconds.values()), max(memory) / 1e6)


def poolwise(*arguments: object) -> Cost:
    return cost("workflow_lib", *arguments)


def cold_run(folder: Path, *arguments: object) -> Cost:
    for made in ("results", ".snakemake"):
        shutil.rmtree(folder / made, ignore_errors=True)
    return poolwise("run", folder, *arguments)


def write_review(folder: Path, table: pd.DataFrame, **settings: Any) -> Path:
    for part in ("config", "data"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / "data/trials.csv", index=False)
    config = {"datasets": {"trials": {"data": "data/trials.csv", "measure": "OR", **settings}}}
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return folder
