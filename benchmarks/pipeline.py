"""What a rerun costs: with nothing to do, and after one study is added."""

import shutil
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.cochrane import COCHRANE
from benchmarks.harness import ROOT, Measurement, by_turns
from benchmarks.reviews import cold_run, cost, poolwise, write_review


def run() -> list[Measurement]:
    with TemporaryDirectory() as scratch:
        return [*_example(Path(scratch) / "example"), _update(Path(scratch) / "update")]


def _example(folder: Path) -> list[Measurement]:
    for part in ("config", "data"):
        shutil.copytree(ROOT / part, folder / part)
    one, two = (cold_run(folder, "--cores", cores) for cores in (1, 2))
    (folder / "empty").mkdir()
    (folder / "empty/Snakefile").touch()
    commands = (
        ("snakemake", "--cores", "all", "--snakefile", folder / "empty/Snakefile", "--directory", folder / "empty"),
        ("snakemake", "--cores", "all", "--directory", folder),
        ("workflow_lib", "run", folder),
    )
    empty, plain, ours = by_turns(*(partial(_seconds_of, command) for command in commands))
    figures = len(list(folder.glob("results/figures/**/*.svg")))
    return [
        Measurement(
            "The example, cold, two cores",
            two.seconds,
            one.seconds,
            "one core",
            note=f"{figures} figures; {two.resources}.",
        ),
        Measurement("The example with nothing to do: `poolwise run`", ours, empty, "an empty Snakefile"),
        Measurement("The same with plain `snakemake`", plain, empty, "an empty Snakefile"),
    ]


def _seconds_of(command: tuple[object, ...]) -> float:
    return cost(*command).seconds


def _update(folder: Path) -> Measurement:
    trials = pd.read_csv(COCHRANE)
    trials = trials[trials["outcome"].isin(trials["outcome"].unique()[:300])]
    settings = {"by": ["outcome"], "figures": {"max_analyses": 300}}
    cold = cold_run(write_review(folder, trials[1:], **settings))
    poolwise("snapshot", folder, "first")
    update = poolwise("run", write_review(folder, trials, **settings))
    figures = len(list(folder.glob("results/figures/**/*.svg")))
    note = f"{figures:,} figures; compared with a snapshot."
    return Measurement("One study added to 300 analyses", update.seconds, cold.seconds, "the cold run", note)
