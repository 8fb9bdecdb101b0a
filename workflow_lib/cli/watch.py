"""`poolwise watch`: run whenever the review is saved, in a process that keeps its libraries and workers."""

import gc
import signal
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from workflow_lib.cli.launch import find_a_cache
from workflow_lib.cli.run import run, settings_for, unknown_targets
from workflow_lib.cli.saves import Saves
from workflow_lib.config.load import CONFIG, load_review, require_config
from workflow_lib.core.faults import InputError
from workflow_lib.core.wording import listed
from workflow_lib.history.accounts import Account
from workflow_lib.pipeline import head_start, interpreter, workers
from workflow_lib.pipeline.last_run import LastRun
from workflow_lib.pipeline.lock import release_locks
from workflow_lib.pipeline.running import print_error

MOST_SENTENCES = 20


def watch(directory: Path, targets: Sequence[str] = (), cores: str = "all") -> int:
    """Ends only at Ctrl-C, or at once for a fault in the command line, which no save could mend."""
    require_config(directory / CONFIG)
    if faults := unknown_targets(directory, targets):
        raise InputError(faults)
    find_a_cache(directory.resolve())
    watcher = Watcher(directory, targets, cores)
    with workers.kept(), suppress(KeyboardInterrupt):
        watcher.bring_up_to_date()
        interpreter.load_all(head_start.FOR_ALL)
        while True:
            watcher.wait_for_a_save()
            watcher.bring_up_to_date()
    print("Stopped watching.")
    return 0


class Watcher:
    def __init__(self, directory: Path, targets: Sequence[str], cores: str) -> None:
        self._directory, self._targets, self._cores = directory, targets, cores
        self._saves = Saves(directory)
        self._last: LastRun | None = None

    def bring_up_to_date(self) -> None:
        """Run, and print what changed or went wrong. Other commands may use the review again afterwards."""
        self._saves.take_note()
        try:
            head_start.start(self._cores, head_start.FOR_ALL)
            status = run(self._directory, self._targets, self._cores)
            # What a run made of a file that was still being saved is no version to compare with.
            if status == 0 and not self._saves.changed():
                self._say_what_changed()
        except BrokenPipeError:
            raise
        except Exception as error:
            print_error(error)
        finally:
            release_locks()

    def wait_for_a_save(self) -> None:
        if self._saves.changed():
            print("\nA file was saved during this run, so another follows.", flush=True)
        else:
            print("\nWatching for the next save. Press Ctrl-C to stop.", flush=True)
            _collect_garbage()
        names = [self._shown(path) for path in self._saves.wait()]
        print(f"\n--- {time.strftime('%H:%M:%S')}: {listed(names)} changed ---\n", flush=True)

    def _say_what_changed(self) -> None:
        review = load_review(self._directory, data_may_come=False, **settings_for(self._directory, self._targets))
        earlier, now = self._last, LastRun.read(review, self._directory)
        if now is None:
            return
        self._last = now
        if earlier:
            print("\nSince the last good run:")
            print("\n".join(f"- {line}" for line in _in_brief(now.account_since(earlier))))

    def _shown(self, path: Path) -> str:
        return (path.relative_to(self._directory) if path.is_relative_to(self._directory) else path).as_posix()


def _in_brief(account: Account) -> list[str]:
    """This comparison is in no table, so there is none to point to for the rest."""
    if account.is_empty:
        return ["No study or estimate has changed."]
    lines = account.sentences(most=None)
    if len(lines) <= MOST_SENTENCES:
        return lines
    return [*lines[:MOST_SENTENCES], f"And {len(lines) - MOST_SENTENCES:,} more."]


def _collect_garbage() -> None:
    """A run's workflow and figures are cycles, which Python would leave for many runs.

    A Ctrl-C that came within a finalizer would be lost, so it is held back until the end.
    """
    held = []
    before = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    gc.collect()
    signal.signal(signal.SIGINT, before)
    if held:
        signal.raise_signal(signal.SIGINT)
