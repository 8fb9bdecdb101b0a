"""Review folders for tests, and ways to run them."""

import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import yaml

from tests.support import DATA, ROOT
from workflow_lib.cli.launch import make, snakemake
from workflow_lib.pipeline.lock import release_locks
from workflow_lib.pipeline.out_of_date import named_in_notice

POOLWISE = [sys.executable, "-m", "workflow_lib"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]


def execute(*command, cwd=ROOT, check=True, **more):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, encoding="utf-8", timeout=300, **more)
    done.text = done.stdout + done.stderr
    assert not check or done.returncode == 0, done.text
    return done


def trials(analyses=3):
    """The beta-blocker trials, dealt out among several outcomes."""
    table = pd.read_csv(DATA / "beta_blockers.csv")
    return table.assign(outcome=[f"Outcome {i % analyses + 1}" for i in range(len(table))])


@dataclass
class Folder:
    path: Path

    def configure(self, datasets, **more):
        """Each dataset reads data/<its name>.csv."""
        config = {name: {"data": f"data/{name}.csv", "measure": "OR", **keys} for name, keys in datasets.items()}
        (self.path / "config").mkdir(parents=True, exist_ok=True)
        (self.path / "config/config.yaml").write_text(yaml.safe_dump({"datasets": config, **more}, sort_keys=False))
        return self

    def save(self, **tables):
        (self.path / "data").mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            table.to_csv(self.path / f"data/{name}.csv", index=False)
        return self

    def poolwise(self, command, *arguments, **more):
        return execute(*POOLWISE, command, self.path, *arguments, **more)

    def start(self, command, *arguments):
        """The running command, in a group of processes of its own that heeds Ctrl-C as at a terminal."""
        return subprocess.Popen(
            [*POOLWISE, command, self.path, *arguments],
            cwd=ROOT,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def snakemake(self, *arguments, **more):
        return execute(*SNAKEMAKE, *arguments, "--cores", "2", "--directory", self.path, **more)

    def plain_snakemake(self, *arguments):
        """Snakemake's command line in this process, printing as it does; its exit status."""
        try:
            return snakemake(self.path, [], ["--cores", "1", *map(str, arguments)])
        finally:
            release_locks()

    def build(self, target="tables", *options):
        """Run the workflow in this process, which has Snakemake and the stages imported; what went wrong, or None."""
        try:
            return "\n\n".join(make(self.path, [target], ["--cores", "1", *options]).failures) or None
        finally:
            release_locks()

    def table(self, name):
        return pd.read_parquet(self.path / f"results/tables/{name}.parquet")

    def tables(self):
        return {path.name: path.read_text(encoding="utf-8") for path in (self.path / "results/tables").glob("*.csv")}

    def studies_pooled(self):
        return set(self.table("summary")["k"])

    def files(self, pattern="**/*"):
        """The bytes of the files in results/, but for its logs."""
        results = self.path / "results"
        paths = {path.relative_to(results).as_posix(): path for path in results.glob(pattern) if path.is_file()}
        return {name: path.read_bytes() for name, path in paths.items() if not name.startswith("logs/")}

    def out_of_date(self):
        return named_in_notice(self.path / "results")

    def computed(self, folder):
        """The analyses that the folder's last job did not reuse."""
        record = pd.read_parquet(self.path / "results" / folder / "_fingerprints.parquet")
        return list(record["analysis"][record["computed"]])

    def job_times(self):
        """When each job last ran."""
        results = self.path / "results"
        return {path.parent.relative_to(results).as_posix(): path.stat().st_mtime_ns for path in results.rglob(".done")}

    def rerun_since(self, times):
        return {job for job, time in self.job_times().items() if times.get(job) != time}

    def cold_copy(self, path, target="tables"):
        """The same review, run from nothing."""
        shutil.copytree(self.path, path, ignore=shutil.ignore_patterns("results", ".snakemake"))
        cold = Folder(path)
        assert cold.build(target) is None
        return cold
