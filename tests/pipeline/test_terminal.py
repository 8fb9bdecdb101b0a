"""Progress, Ctrl-C and closed pipes."""

import io
import os
import re
import signal
import subprocess
import sys
import time

import pytest

from tests.reviews import POOLWISE, trials
from tests.support import ROOT
from workflow_lib.cli import console

unix = pytest.mark.skipif(sys.platform == "win32", reason="uses process groups and Unix paths")


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_progress_is_a_bar_at_a_terminal_and_plain_lines_elsewhere(small, monkeypatch):
    monkeypatch.setattr(console, "QUIET_SECONDS", -1)
    monkeypatch.setenv("TERM", "xterm")
    shown = []
    for size, stream in ((22, io.StringIO()), (7, Terminal())):
        monkeypatch.setattr(sys, "stderr", stream)
        assert small.save(one=trials()[:size]).build() is None
        shown.append(stream.getvalue())
    assert shown[0].splitlines() == [f"{done} of 8 steps done" for done in range(1, 9)]
    assert re.search(r"━.*8 of 8 steps done", shown[1])


@unix
@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_one_ctrl_c_or_sigterm_stops_a_long_job(built, lean, number):
    endless = {"method": "random", "moderators": ["size"], "permutations": 1_000_000}
    built.configure({"one": {"models": {"main": endless}}}).save(one=trials().assign(size=range(22)))
    process = built.start("run", "tables")
    try:
        while process.poll() is None and (built.path / "results/diagnostics/one/.done").exists():
            time.sleep(0.05)
        time.sleep(0.5)
        os.killpg(process.pid, number)
        said, _ = process.communicate(timeout=2)
    finally:
        process.kill()
    assert process.returncode == 128 + number
    assert [line for line in said.splitlines() if "steps done" not in line] == [
        "Stopped. Run again to carry on.",
        "Out of date, as those of an earlier run: results/tables/. See results/OUT-OF-DATE.txt.",
    ]
    assert built.studies_pooled() == {22}
    assert built.configure({"one": lean}).save(one=trials()[:7]).build() is None
    assert built.studies_pooled() == {7}


@unix
@pytest.mark.slow
def test_a_closed_pipe_is_silent_and_a_home_is_not_needed(built):
    built.save(one=trials()[:7])
    no_home = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
    no_home["HOME"] = str(built.path / "data/one.csv/home")
    command = [*POOLWISE, "run", built.path, "tables"]
    with subprocess.Popen(command, cwd=ROOT, env=no_home, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert [line for line in process.stderr if b"steps done" not in line] == []
    assert (process.returncode, built.studies_pooled()) == (141, {7})
