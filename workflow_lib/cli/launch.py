"""Snakemake in this process, so that a kill leaves no run behind without the lock. It may be called again and again."""

import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path

import yaml
from platformdirs import user_cache_path

from workflow_lib.cli.console import Console
from workflow_lib.cli.leftovers import without_leftovers
from workflow_lib.locations import workflow_root
from workflow_lib.pipeline import interpreter, out_of_date, workers
from workflow_lib.pipeline.folder import finish_committing
from workflow_lib.pipeline.lock import hold_lock
from workflow_lib.pipeline.running import SIGNALLED_STATUS, STOPPED

LOG = "results/logs/snakemake.log"
# A failure that is not of our wording is shown by the end of the log, where one line can list hundreds of files.
LAST_LINES, LONGEST_LINE = 25, 400


@dataclass(frozen=True)
class Outcome:
    """failures: what went wrong, in words for the user; none if the run succeeded. had_jobs: there was work to do."""

    failures: list[str]
    had_jobs: bool


def make(directory: Path, targets: Sequence[str], options: Sequence[str] = ("--cores", "all")) -> Outcome:
    """Bring targets up to date, with Snakemake's own output in the log, and progress and failures on the terminal."""
    root = directory.resolve()
    hold_lock(root)
    console = Console(root, sys.stderr)
    (root / LOG).parent.mkdir(parents=True, exist_ok=True)
    with _Log(root / LOG) as log, _stopping_at_once(console, root), redirect_stdout(log), redirect_stderr(log):
        try:
            status = snakemake(root, targets, ["--logger", console.as_logger(), *options])
        finally:
            console.close()
    if status == 0:
        return Outcome([], console.has_jobs)
    if not console.failures:
        after_banner = log.getvalue().rpartition("Building DAG of jobs...")[2]
        lines = [line[:LONGEST_LINE] for line in after_banner.splitlines() if line.strip()]
        console.failures.append("\n".join(lines[-LAST_LINES:]))
        console.say(f"{console.failures[0]}\n")
    console.say(f"The run did not finish. Details: {directory / LOG}")
    return Outcome(console.failures, console.has_jobs)


def snakemake(directory: Path, targets: Sequence[str], options: Sequence[str]) -> int:
    """Snakemake's own command line, on a review. Returns its exit status."""
    interpreter.tune()
    main = interpreter.load("snakemake.cli").main
    root, start = workflow_root(), Path.cwd()
    find_a_cache(directory.resolve())
    places = ["--snakefile", str(root / "Snakefile"), "--directory", str(directory.resolve())]
    try:
        with without_leftovers():
            main([*targets, *places, *_profile_as_options(root / "profiles/default/config.yaml"), *options])
    except SystemExit as end:
        return int(bool(end.code))
    finally:
        os.chdir(start)
        workers.stop()
    return 0


def _profile_as_options(profile: Path) -> list[str]:
    """Given a profile, Snakemake parses its command line twice, which takes as long as a small job."""
    settings = yaml.safe_load(profile.read_text(encoding="utf-8"))
    options = [f"--{name}" if value is True else f"--{name}={value}" for name, value in settings.items()]
    return [*options, "--workflow-profile=none"]


def say_what_is_old(directory: Path) -> None:
    if old := out_of_date.named_in_notice(directory / "results"):
        print(out_of_date.sentence(old), file=sys.stderr)


class _Log(io.StringIO):
    """Text that also goes to a file, for as long as the disk has room."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._file = path.open("wb", buffering=0)

    def write(self, text: str) -> int:
        with suppress(OSError, ValueError):
            self._file.write(text.encode(errors="replace"))
        return super().write(text)

    def close(self) -> None:
        self._file.close()


@contextmanager
def _stopping_at_once(console: Console, directory: Path) -> Iterator[None]:
    """At Ctrl-C or SIGTERM Snakemake waits for its threads, which may take hours. Ending the process loses nothing.

    On a cluster it is left to cancel its jobs first.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    interrupted = threading.Event()

    def stop(number: int, _: object) -> None:
        if console.uses_cluster and not interrupted.is_set():
            interrupted.set()
            console.say("Cancelling the cluster's jobs.")
            raise KeyboardInterrupt
        finish_committing()
        console.close()
        console.say(STOPPED)
        if old := out_of_date.named_in_notice(directory / "results"):
            console.say(out_of_date.sentence(old))
        os._exit(SIGNALLED_STATUS + number)

    def take_back_sigterm(_: logging.LogRecord) -> bool:
        """The scheduler sets a handler of its own, which can deadlock. It logs a line before it starts any job."""
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, stop)
        return True

    logger = logging.getLogger("snakemake.logging")
    logger.addFilter(take_back_sigterm)
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    if before[signal.SIGINT] != signal.SIG_IGN:
        signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        logger.removeFilter(take_back_sigterm)
        for number, handler in before.items():
            signal.signal(number, handler)
    if interrupted.is_set():
        raise KeyboardInterrupt


def find_a_cache(directory: Path) -> None:
    """Snakemake needs a cache folder. Where the user has no home to hold one, it goes in the review."""
    folder = user_cache_path("snakemake")
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        os.environ["XDG_CACHE_HOME"] = str(directory / ".snakemake" / "cache")
        os.environ.setdefault("MPLCONFIGDIR", str(directory / ".snakemake" / "cache" / "matplotlib"))
