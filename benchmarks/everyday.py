"""The everyday job: a review of 22 trials, from nothing and after one more study, against a reviewer's own R script."""

import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.harness import CASES, ROOT, Measurement, seconds
from benchmarks.reviews import write_review

TRIALS = ROOT / "data" / "beta_blockers.csv"
PEER = CASES.parent / "tools" / "peer_review.R"
PEER_NAME = "a metafor script"
ROUNDS = 3
# A person takes longer than this between two saves, so that `watch` has come to rest.
SECONDS_BETWEEN_SAVES = 1


def run() -> list[Measurement]:
    trials = pd.read_csv(TRIALS)
    eight = pd.concat(trials.assign(outcome=f"Outcome {number}") for number in range(1, 9))
    with TemporaryDirectory() as scratch:
        one = write_review(Path(scratch, "one"), trials, measure="RR")
        many = write_review(Path(scratch, "eight"), eight, measure="RR", by=["outcome"])
        cold, cold_peer = _cold_beside_peer(one, outcomes=1, rounds=ROUNDS)
        cold_eight, cold_eight_peer = _cold_beside_peer(many, outcomes=8, rounds=1)
        rows = [
            Measurement("One outcome of 22 trials, cold", cold, cold_peer, PEER_NAME, note=_made(one)),
            Measurement("Eight such outcomes, cold", cold_eight, cold_eight_peer, PEER_NAME, note=_made(many)),
            _watched(one, trials, cold),
        ]
    return [row for row in rows if row.peer]


def _cold_beside_peer(folder: Path, outcomes: int, rounds: int) -> tuple[float, float]:
    """Median seconds, taken by turns. The peer's are 0 where R or its script is missing."""
    has_peer = PEER.is_file() and shutil.which("Rscript")
    ours, peers = [], []
    for _ in range(rounds):
        for made in ("results", ".snakemake"):
            shutil.rmtree(folder / made, ignore_errors=True)
        ours.append(_seconds_of(*_poolwise("run", folder)))
        with TemporaryDirectory() as scratch:
            peers.append(_seconds_of("Rscript", PEER, TRIALS, scratch, outcomes) if has_peer else 0.0)
    return median(ours), median(peers)


def _watched(folder: Path, trials: pd.DataFrame, cold: float) -> Measurement:
    """From the save until the report is written. `watch` then says what changed, which a cold run does not."""
    write_review(folder, trials[:-ROUNDS], measure="RR")
    to_report, to_account = [], []
    with subprocess.Popen(_poolwise("watch", folder), cwd=ROOT, stdout=subprocess.PIPE, encoding="utf-8") as watch:
        try:
            _read_until(watch, "Watching")
            for studies in range(len(trials) - ROUNDS + 1, len(trials) + 1):
                time.sleep(SECONDS_BETWEEN_SAVES)
                write_review(folder, trials[:studies], measure="RR")
                start = time.perf_counter()
                _read_until(watch, "Report:")
                to_report.append(time.perf_counter() - start)
                _read_until(watch, f"- trials: Trial {studies} was added")
                to_account.append(time.perf_counter() - start)
                _read_until(watch, "Watching")
        finally:
            watch.terminate()
    note = f"from the save to the report; {median(to_account):.1f} s to the account of what changed"
    return Measurement("One study added to the one, under `watch`", median(to_report), cold, "the cold run", note=note)


def _read_until(watch: subprocess.Popen, opening: str) -> None:
    for line in watch.stdout:
        if line.startswith(opening):
            return
        if line.startswith("Watching"):
            break
    raise RuntimeError(f"watch did not say {opening!r}")


def _poolwise(command: str, folder: Path) -> list[str]:
    return [sys.executable, "-m", "workflow_lib", command, str(folder)]


def _seconds_of(*command: object) -> float:
    """Memory is not sampled, as that would take from the cores that Poolwise uses and the peer does not."""
    words = list(map(str, command))
    return seconds(lambda: subprocess.run(words, cwd=ROOT, capture_output=True, check=True), repeats=1)


def _made(folder: Path) -> str:
    figures = len(list(folder.glob("results/figures/**/*.svg")))
    return f"{figures} figures in three formats; Poolwise also writes its tables and report"
