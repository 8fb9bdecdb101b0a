import gc
import io
import logging
import os
import signal
import sys
import threading
import time

import pytest
from filelock import FileLock

from tests.reviews import Folder, trials
from workflow_lib.cli import saves
from workflow_lib.cli.main import main
from workflow_lib.cli.saves import Saves
from workflow_lib.cli.watch import Watcher
from workflow_lib.core.schemas.checking import SWITCH
from workflow_lib.pipeline import jobs

LEAN = {"models": {"main": {"method": "mantel_haenszel"}}, "diagnostics": {"skip": ["leave_one_out", "sensitivity"]}}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.delenv(SWITCH)
    return Folder(tmp_path / "my review").configure({"one": LEAN}).save(one=trials()[:5])


class Clock:
    """Stands in for the module `time`, and does each step when its moment comes."""

    def __init__(self, steps):
        self.now, self.steps = 0.0, sorted(steps.items())

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        assert self.now < 60, "No save was noticed."
        while self.steps and self.steps[0][0] <= self.now:
            self.steps.pop(0)[1]()


def noticed(folder, monkeypatch, steps):
    """The files of the first save, and the second at which it is taken to be over."""
    watched, clock = Saves(folder.path), Clock(steps)
    watched.take_note()
    monkeypatch.setattr(saves, "time", clock)
    return [path.relative_to(folder.path).as_posix() for path in watched.wait()], int(clock.now)


def workbook(studies):
    content = io.BytesIO()
    trials()[:studies].to_excel(content, index=False)
    return content.getvalue()


@pytest.fixture
def book(folder):
    folder.configure({"one": {"data": "data/one.xlsx"}})
    (folder.path / "data/one.xlsx").write_bytes(workbook(5))
    return folder.path / "data/one.xlsx"


def test_a_slow_save_by_excel_is_one_save(folder, book, monkeypatch):
    steps = {
        1: lambda: book.with_name("~$one.xlsx").write_bytes(b"lock"),
        2: lambda: book.with_name("4F2A1000").write_bytes(workbook(6)),
        3: lambda: book.rename(book.with_name("9C1B.tmp")),
        5: lambda: book.with_name("4F2A1000").rename(book),
    }
    assert noticed(folder, monkeypatch, steps) == (["data/one.xlsx"], 5)


def test_a_half_written_workbook_is_waited_for_and_a_lost_one_is_not_for_ever(folder, book, monkeypatch):
    whole = workbook(6)
    steps = {1: lambda: book.write_bytes(b""), 3: lambda: book.write_bytes(whole[:900])}
    assert noticed(folder, monkeypatch, steps | {5: lambda: book.write_bytes(whole)}) == (["data/one.xlsx"], 5)
    assert noticed(folder, monkeypatch, {1: book.unlink}) == (["data/one.xlsx"], 4)


def test_a_file_that_the_config_names_is_watched_before_it_exists(folder, monkeypatch):
    folder.configure({"one": LEAN, "two": LEAN})
    steps = {1: lambda: folder.save(unnamed=trials()), 2: lambda: folder.save(two=trials())}
    assert noticed(folder, monkeypatch, steps) == (["data/two.csv"], 2)


def test_an_export_is_watched_though_the_config_is_at_fault_without_it(folder, monkeypatch):
    """Only RevMan's own header shows that the dataset needs no measure."""
    folder.configure({"export": {"measure": None}})
    assert noticed(folder, monkeypatch, {1: lambda: folder.save(export=trials())}) == (["data/export.csv"], 1)


@pytest.mark.skipif(sys.platform == "win32", reason="a file's status there keeps no trace of such a save")
def test_a_save_that_keeps_the_size_and_the_time_is_noticed(folder, monkeypatch):
    data = folder.path / "data/one.csv"
    before = data.stat()

    def save():
        time.sleep(0.02)  # Files are dated by a coarse clock.
        data.write_bytes(data.read_bytes().replace(b"Trial 1", b"Trial 9"))
        os.utime(data, ns=(before.st_atime_ns, before.st_mtime_ns))

    assert noticed(folder, monkeypatch, {1: save}) == (["data/one.csv"], 1)


def test_a_new_snapshot_counts_once_it_has_its_name(folder, monkeypatch):
    draft = folder.path / "history/.first"
    draft.mkdir(parents=True)
    steps = {1: lambda: (draft / "snapshot.json").write_text("{}"), 2: lambda: draft.rename(draft.with_name("first"))}
    assert noticed(folder, monkeypatch, steps) == (["history/first/snapshot.json"], 2)


@pytest.mark.slow
def test_faults_and_saves_during_a_run_leave_the_last_good_run_to_compare_with(folder, capsys, monkeypatch):
    watcher = Watcher(folder.path, ["tables"], "1")

    def said():
        watcher.bring_up_to_date()
        with FileLock(folder.path / ".snakemake/poolwise.lock", blocking=False):
            return "".join(capsys.readouterr())

    assert "Since" not in said()
    (folder.path / "config/config.yaml").write_text("datasets: [")
    assert "config/config.yaml, line 1" in said()
    folder.configure({"one": LEAN}).save(one=trials()[:5].assign(events_treated=[1, 1, 9999, 1, 1]))
    assert "row 4 (Trial 3)" in said()
    assert (folder.studies_pooled(), folder.out_of_date()) == ({5}, ["results/tables/"])

    fit = jobs.fit_models
    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(jobs, "fit_models", lambda job: (folder.save(one=trials()[:6]), fit(job)))
        folder.save(one=trials()[:3])
        assert "Since" not in said()
    watcher.wait_for_a_save()
    last = said()
    assert "saved during this run" in last and "data/one.csv changed" in last
    assert "Since the last good run:" in last and "- one: Trial 6 was added." in last and "removed" not in last
    assert (folder.studies_pooled(), folder.out_of_date()) == ({6}, [])


@pytest.mark.slow
def test_changes_are_told_under_a_target_that_amends_the_config(folder, capsys):
    watcher = Watcher(folder.path, ["calibration"], "1")
    watcher.bring_up_to_date()
    folder.save(one=trials()[:6])
    watcher.bring_up_to_date()
    assert "- one: Trial 6 was added." in capsys.readouterr().out


@pytest.mark.slow
def test_runs_leave_no_workflow_and_no_thread_behind(folder, monkeypatch):
    from snakemake.api import Workflow

    def left_by_a_run():
        watcher.bring_up_to_date()
        gc.collect()
        threads = [thread for thread in threading.enumerate() if not isinstance(thread, threading.Timer)]
        return sum(type(thing) is Workflow for thing in gc.get_objects()), len(threads)

    # pytest would keep the log's records, and the jobs in them.
    monkeypatch.setattr(logging.getLogger("snakemake.logging"), "disabled", True)
    watcher = Watcher(folder.path, ["results/extraction/one"], "1")
    left_by_a_run()
    assert left_by_a_run() == left_by_a_run()


def test_a_wrong_command_line_ends_at_once(folder, capsys):
    assert main(["watch", str(folder.path), "--cores", "1", "tabels"]) == 1
    assert "tabels: there is no such target" in capsys.readouterr().err
    assert main(["watch", str(folder.path / "elsewhere")]) == 1
    assert "there is no such file" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["watch", str(folder.path), "--cores", "two"])
    assert "two is not a number of cores" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal to a group of processes")
@pytest.mark.slow
def test_the_command_follows_a_save_and_ends_at_ctrl_c(folder):
    process = folder.start("watch", "tables", "--cores", "2")
    deadline = threading.Timer(120, process.kill)
    deadline.start()

    def until_idle():
        return "".join(iter(lambda: process.stdout.readline().partition("Watching for")[0], ""))

    try:
        assert "k = 5" in until_idle()
        folder.save(one=trials()[:6])
        assert "Trial 6 was added" in until_idle()
        os.killpg(process.pid, signal.SIGINT)
        # The pipe closes only when the workers, which share it, have ended too.
        assert (process.communicate()[0], process.returncode) == ("Stopped watching.\n", 0)
    finally:
        deadline.cancel()
        process.kill()
