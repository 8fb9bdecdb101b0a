"""`analyse` on the 22 beta-blocker trials in a warm process, against the first release, which git supplies."""

import os
import subprocess
import sys
import tarfile
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import ROOT, Measurement, by_turns

FIRST_RELEASE = "5a37acf"
# Prints the mean seconds of five calls, after one that pays for the imports.
PROGRAM = """
import sys, timeit, pandas
from workflow_lib.api import analyse
trials = pandas.read_csv(sys.argv[1])
work = lambda: analyse(trials, measure="OR")
work()
print(timeit.timeit(work, "import gc; gc.enable()", number=5) / 5)
"""


def run() -> list[Measurement]:
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    with TemporaryDirectory() as release, tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(release, filter="data")
        ours, first = by_turns(partial(_seconds_in, ROOT), partial(_seconds_in, Path(release)))
    return [Measurement("`analyse` on 22 trials, warm", ours, first, "the first release", "Default models.")]


def _seconds_in(source: Path) -> float:
    command = [sys.executable, "-c", PROGRAM, str(ROOT / "data" / "beta_blockers.csv")]
    environment = os.environ | {"PYTHONPATH": str(source)}
    return float(subprocess.run(command, cwd=source, env=environment, capture_output=True, check=True).stdout)
