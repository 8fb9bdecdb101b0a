"""Kills, full disks and simultaneous runs lose nothing, nothing old passes for current, and users' text stays text."""

import csv
import errno
import io
import itertools
import os
import shutil
import subprocess
import time
from datetime import date
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.reviews import POOLWISE, trials
from tests.support import ROOT
from workflow_lib.cli.main import main
from workflow_lib.core.file_names import file_names
from workflow_lib.history.catalogue import snapshots
from workflow_lib.pipeline.csv_text import csv_bytes


def start(review, *arguments):
    command = [*POOLWISE, arguments[0], review.path, *arguments[1:]]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def kill_when(process, happened, delay):
    while process.poll() is None and not happened():
        time.sleep(0.001)
    time.sleep(delay)
    process.kill()
    process.wait()


def assert_whole(history):
    for snapshot in history:
        for file in snapshot.manifest["files"]:
            assert snapshot.read(file)


@pytest.mark.slow
def test_killed_runs_and_snapshots_lose_nothing(small, tmp_path):
    rng = np.random.default_rng(1)
    assert main(["snapshot", str(small.path), "first"]) == 0
    assert small.build("all") is None
    # On two cores, the tables are written by a worker, which must not outlive the run.
    for size, stage, cores in ((15, "models/one", "1"), (16, "tables", "2")):
        small.save(one=trials()[:size])
        staging = small.path / "results" / stage / ".staging"
        kill_when(start(small, "run", "--cores", cores), staging.exists, rng.uniform(0, 0.01))
        assert small.studies_pooled() == {22}
        assert (small.path / "results/report.html").stat().st_size > 5000
        assert {"results/tables/", "results/report.html"} <= set(small.out_of_date())
    assert small.build("all") is None
    assert small.out_of_date() == []
    kill_when(start(small, "snapshot", "a"), (small.path / "history/.unfinished").exists, rng.uniform(0, 0.003))
    assert main(["snapshot", str(small.path), "last"]) == 0
    history = snapshots(small.path)
    assert_whole(history)
    assert {path.name for path in (small.path / "history").iterdir()} == {snapshot.name for snapshot in history}
    assert small.build() is None
    assert small.tables() == small.cold_copy(tmp_path / "cold").tables()


@pytest.mark.slow
def test_two_runs_at_once_take_turns(small, built_once):
    assert [process.wait() for process in [start(small, "run", "tables") for _ in range(2)]] == [0, 0]
    assert small.tables() == built_once.tables()


@pytest.mark.slow
def test_a_table_that_is_open_in_excel_leaves_every_table_as_it_was(built, monkeypatch, capsys):
    """Windows refuses to replace such a file."""
    replace = os.replace

    def refusing(source, target):
        if Path(target).name == "effects.csv":
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        replace(source, target)

    for size in (7, 9):
        before = built.files("tables/[!.]*")
        built.save(one=trials()[:size])
        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", refusing)
            assert main(["run", str(built.path), "tables"]) == 1
        said = capsys.readouterr().err
        assert "effects.csv: Access is denied" in said
        assert "Out of date, as those of an earlier run: results/tables/." in said
        assert built.files("tables/[!.]*") == before
        assert built.build() is None
        assert (built.studies_pooled(), built.out_of_date()) == ({size}, [])


@pytest.mark.slow
def test_a_partial_or_failed_run_names_what_is_old(pair, lean, capsys):
    def run(*targets):
        status = main(["run", str(pair.path), *targets, "--cores", "1"])
        said = capsys.readouterr().err
        assert all(name in said for name in pair.out_of_date())
        return status, {name.removeprefix("results/") for name in pair.out_of_date()}

    assert run() == (0, set())
    report = (pair.path / "results/report.html").read_text(encoding="utf-8")
    assert f"Made on {date.today().isoformat()} by Poolwise {version('poolwise')}." in report
    behind = {"report.html", "tables.xlsx", "figures/two/"}
    pair.save(two=trials()[:7])
    assert run("tables") == (0, behind)
    pair.save(two=trials()[:7].assign(n_control=2))
    assert run() == (1, behind | {"tables/"})
    pair.configure({"one": {"mesure": "RR"}})
    assert run() == (1, behind | {"tables/", "figures/one/"})
    pair.configure({"one": lean | {"by": ["outcome"]}})
    assert run() == (0, {"figures/two/"})
    shutil.rmtree(pair.path / "results/figures/two")
    assert run() == (0, set())
    assert not (pair.path / "results/OUT-OF-DATE.txt").exists()


def test_figure_warnings_are_printed_only_for_datasets_in_the_config(small, lean, capsys):
    small.configure({"one": lean | {"figures": lean["figures"] | {"font": "No Such Font"}}})
    assert main(["run", str(small.path), "--cores", "1"]) == 0
    shutil.copytree(small.path / "results/figures/one", small.path / "results/figures/gone")
    assert main(["run", str(small.path), "--cores", "1"]) == 0
    assert capsys.readouterr().out.count("No Such Font is not installed") == 2
    assert small.out_of_date() == ["results/figures/gone/"]


@pytest.mark.slow
def test_users_files_outlive_runs_and_old_files_do_not_outlive_a_lost_listing(small, lean):
    results = small.path / "results"
    drawn = lean | {"figures": {"kinds": ["forest"], "formats": ["svg", "pdf"]}, "subgroups": ["outcome"]}
    assert small.configure({"one": drawn}).build("all") is None
    old = [results / "tables/subgroups.csv", results / "figures/one/forest.pdf"]
    mine = [results / folder / "mine.svg" for folder in ("tables", "figures/one", "models/one", "extraction/one")]
    assert all(path.exists() for path in old)
    for path in mine:
        path.write_text("mine")
        (path.parent / ".contents.json").unlink()
    assert small.save(one=trials().assign(n_control=2)).build("all") is not None
    assert small.configure({"one": lean}).save(one=trials()[:7]).build("all") is None
    assert [path.read_text() for path in mine] == ["mine"] * 4
    assert not any(path.exists() for path in old)


def fill_the_disk_after(writes, monkeypatch):
    count, real = itertools.count(), Path.open

    def limited(path, mode="r", *rest, **more):
        file = real(path, mode, *rest, **more)
        if "w" in mode and next(count) >= writes:
            file.close()
            raise OSError(errno.ENOSPC, "No space left on device")
        return file

    monkeypatch.setattr(Path, "open", limited)


def test_a_full_disk_keeps_the_last_results(built, tmp_path):
    tables = built.tables()
    built.save(one=trials()[:8])
    for writes in (1, 6, 14, 20, 35):
        with pytest.MonkeyPatch.context() as patch:
            fill_the_disk_after(writes, patch)
            assert "Free some space" in built.build()
        assert built.tables() == tables
    assert built.build() is None
    assert built.tables() == built.cold_copy(tmp_path / "cold").tables()


def test_a_full_disk_leaves_no_part_of_a_snapshot(built, monkeypatch, capsys):
    fill_the_disk_after(4, monkeypatch)
    assert main(["snapshot", str(built.path), "first"]) == 1
    assert "Free some space" in capsys.readouterr().err
    assert not list((built.path / "history").iterdir())


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers():
    frame = pd.DataFrame(
        {"study": ["=1+1", "@x", "-5", 'a,"b"\nc', ""], "=x": [-1 / 3, 1e-300 / 3, np.nan, np.inf, 13.0]}
    )
    assert list(csv.reader(io.StringIO(csv_bytes(frame).decode()))) == [
        ["study", "'=x"],
        ["'=1+1", "-0.333333333333"],
        ["'@x", "3.33333333333e-301"],
        ["-5", ""],
        ['a,"b"\nc', "inf"],
        ["", "13"],
    ]


def test_file_names_are_distinct_and_stay_in_their_folder():
    names = ["../up", "a/b", "a b", "A B", "con", "死亡", "再入院", "x" * 300, "..", "Décès 1.10"]
    safe = file_names(names)
    assert len({name.lower() for name in safe.values()}) == len(names)
    assert all(name and Path(name).name == name and name[0] != "." and len(name) < 80 for name in safe.values())
    assert safe["con"] != "con"
    assert safe["Décès 1.10"] == "Deces_1.10"
