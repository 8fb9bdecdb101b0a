"""Notice when a review's config, data or history is saved, and wait until the save is over.

The few files are polled by name. That works on network drives, and it passes over the temporary files and lock files
of Excel, which writes a new file, renames the old one away, and then gives the new one its name.
"""

import time
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from workflow_lib.config.load import CONFIG, check, read_config
from workflow_lib.config.review import Review
from workflow_lib.config.rules import data_path
from workflow_lib.core.faults import InputError
from workflow_lib.history.catalogue import MANIFEST

SECONDS_BETWEEN_LOOKS = 0.05
# A save is over once the files have stood still for this long.
SECONDS_STILL = 0.1
# A file that is missing, empty or cut short gets this long to become whole. Then a run says what is wrong with it.
SECONDS_STILL_IF_PARTIAL = 3.0
_ARCHIVES = (".xlsx", ".xlsm", ".xlsb", ".ods", ".zip")


class Stamp(NamedTuple):
    """A program can keep a file's size and `modified`. If it replaces the file, the inode changes.

    If it writes in place, `touched` does, except on Windows; so it does when the file is made readable again.
    """

    size: int
    modified: int
    inode: int
    touched: int


class Saves:
    """The files that a review's results depend on, as they were at the last `take_note`."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._data: list[Path] = []
        self._noted: dict[Path, Stamp | None] = {}

    def take_note(self) -> None:
        """Call this before a run, so that a save during the run is noticed. A faulty config keeps its last files."""
        config = self._directory / CONFIG
        before_reading = _stamp(config)
        with suppress(InputError, OSError):
            # Only its form is checked, because its other faults can lie in a data file, and end when that is saved.
            datasets = check(Review, read_config(config, CONFIG), CONFIG).datasets
            self._data = [data_path(settings, self._directory) for settings in datasets.values() if settings.data]
        self._noted = self._stamps() | {config: before_reading}

    def changed(self) -> list[Path]:
        return _differing(self._noted, self._stamps())

    def wait(self) -> list[Path]:
        """Return the files that have changed, once there are some and their save is over."""
        seen, still_since = self._stamps(), time.monotonic()
        while True:
            time.sleep(SECONDS_BETWEEN_LOOKS)
            now = self._stamps()
            if now != seen:
                seen, still_since = now, time.monotonic()
            elif changed := _differing(self._noted, now):
                patience = SECONDS_STILL_IF_PARTIAL if any(map(_looks_partial, changed)) else SECONDS_STILL
                if time.monotonic() - still_since >= patience:
                    return changed

    def _stamps(self) -> dict[Path, Stamp | None]:
        history = self._directory.glob(f"history/[!.]*/{MANIFEST}")
        return {path: _stamp(path) for path in (self._directory / CONFIG, *self._data, *history)}


def _stamp(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return Stamp(status.st_size, status.st_mtime_ns, status.st_ino, status.st_ctime_ns)


def _differing(before: dict[Path, Stamp | None], now: dict[Path, Stamp | None]) -> list[Path]:
    return [path for path in before | now if before.get(path) != now.get(path)]


def _looks_partial(path: Path) -> bool:
    """A workbook is an archive, whose list of contents is written last."""
    stamp = _stamp(path)
    if stamp is None or stamp.size == 0:
        return True
    return path.suffix.lower() in _ARCHIVES and not zipfile.is_zipfile(path)
