"""A job's output folder, whose files are replaced all together or not at all.

The folder keeps a listing of the files that the job wrote, which tells them from a user's own, and shows an edit.
"""

import hashlib
import json
import os
import shutil
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from workflow_lib.core.windows import move
from workflow_lib.pipeline.new_fonts import has_new_fonts

# Written last, with the recipe that the folder was made from.
DONE = ".done"
# For each analysis, a hash of what its results were computed from.
FINGERPRINTS = "_fingerprints"
_LISTING = ".contents.json"
_STAGING = ".staging"
# The entry of a listed file whose contents nothing vouches for.
_UNKNOWN = [-1, 0, ""]

# Held while files are put in place, which takes far less than this many seconds.
_committing, _SECONDS_TO_COMMIT = threading.Lock(), 1


def finish_committing() -> None:
    """Before this process is ended: let a job put the rest of its files in place, and let no other begin."""
    _committing.acquire(timeout=_SECONDS_TO_COMMIT)


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def listing(folder: Path) -> dict[str, list[Any]]:
    """The size, time and hash of each file that the job last wrote."""
    try:
        return dict(json.loads((folder / _LISTING).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def has_files(folder: Path) -> bool:
    return any((folder / name).exists() for name in listing(folder))


def users_files(folder: Path) -> list[Path]:
    """The files that no job wrote, hidden ones aside."""
    ours = listing(folder)
    names = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    return [name for name in names if name.as_posix() not in ours and not any(part[0] == "." for part in name.parts)]


def is_unchanged(path: Path, entry: list[Any]) -> bool:
    size, time, digest = entry
    try:
        status = path.stat()
        return status.st_size == size and (status.st_mtime_ns == time or file_hash(path) == digest)
    except OSError:
        return False


def is_intact(folder: Path) -> bool:
    """Whether every file is as the job left it. A job that had nothing to write leaves an empty listing."""
    files = listing(folder)
    if not files:
        return (folder / _LISTING).is_file() and (folder / _LISTING).read_bytes() == b"{}"
    return all(is_unchanged(folder / name, entry) for name, entry in files.items())


def is_made_from(folder: Path, recipe: str, note_times: bool = False) -> bool:
    """Whether the folder was made from this recipe, is still whole, and lacks no font that may since have come.

    Snakemake touches a job's outputs. `note_times` records their new times, which saves hashing them at each run.
    """
    try:
        if (folder / DONE).read_bytes() != recipe.encode() or not is_intact(folder) or has_new_fonts(folder):
            return False
    except OSError:
        return False
    if note_times:
        with suppress(OSError):
            _note_times(folder)
    return True


def forget_fingerprints(folder: Path) -> None:
    """Make the folder's next job reuse nothing."""
    (folder / f"{FINGERPRINTS}.parquet").unlink(missing_ok=True)


def _note_times(folder: Path) -> None:
    before = listing(folder)
    files = {name: [size, (folder / name).stat().st_mtime_ns, digest] for name, (size, _, digest) in before.items()}
    if files != before:
        _write_listing(folder, files)


def _write_listing(folder: Path, files: dict[str, list[Any]]) -> None:
    path = folder / f"{_LISTING}.new"
    path.write_text(json.dumps(files), encoding="utf-8")
    move(path, folder / _LISTING)


@dataclass
class Draft:
    """The next contents of a folder."""

    folder: Path
    staging: Path
    before: dict[str, list[Any]]
    files: dict[str, list[Any]] = field(default_factory=dict)
    staged: dict[str, Path] = field(default_factory=dict)

    def add(self, name: str, content: bytes) -> None:
        self.path(name).write_bytes(content)

    def path(self, name: str) -> Path:
        """Where to write a new file."""
        return self.staged.setdefault(name, self.staging / str(len(self.staged)))

    def keep(self, names: list[str]) -> bool:
        """Carry files over, if all of them are as they were written."""
        whole = all(name in self.before and is_unchanged(self.folder / name, self.before[name]) for name in names)
        if whole:
            self.files |= {name: self.before[name] for name in names}
        return whole

    def adopt(self, names: Iterable[str]) -> None:
        """If the listing is lost, take these files for the job's own, so that none stays on as if it were current."""
        if not self.before:
            self.before = {name: _UNKNOWN for name in names if (self.folder / name).is_file()}

    def commit(self) -> None:
        for name, path in self.staged.items():
            status = path.stat()
            self.files[name] = [status.st_size, status.st_mtime_ns, file_hash(path)]
        with _committing:
            # Until the last line, the listing names old and new files alike and vouches for none that is changing.
            _write_listing(self.folder, self.before | dict.fromkeys(self.staged, _UNKNOWN))
            obsolete = self.before.keys() - self.files.keys()
            # A new file may take the name of an old folder.
            self._remove([name for name in obsolete if name.partition("/")[0] in self.staged])
            self._replace()
            self._remove(list(obsolete))
            _write_listing(self.folder, self.files)

    def _replace(self) -> None:
        """If one file cannot be replaced, as on Windows while Excel has it open, put back those that were."""
        replaced: list[tuple[Path, Path]] = []
        try:
            for name, new in self.staged.items():
                target, old = self.folder / name, new.with_suffix(".old")
                target.parent.mkdir(parents=True, exist_ok=True)
                if target.is_file():
                    _link(target, old)
                move(new, target)
                replaced.append((target, old))
        except OSError:
            for target, old in replaced:
                if old.exists():
                    move(old, target)
                else:
                    target.unlink()
            _write_listing(self.folder, self.before)
            raise

    def _remove(self, names: list[str]) -> None:
        """Where case does not count, an old name can be that of a new file."""
        written = {name.lower(): name for name in self.files}
        for name in names:
            old, twin = self.folder / name, written.get(name.lower())
            with suppress(OSError):
                if twin is None or not old.samefile(self.folder / twin):
                    old.unlink()
                    old.parent.rmdir()


def _link(file: Path, second_name: Path) -> None:
    """Some file systems, such as that of a memory stick, have no hard links."""
    try:
        second_name.hardlink_to(file)
    except OSError:
        shutil.copy2(file, second_name)


@contextmanager
def rewrite(folder: Path) -> Iterator[Draft]:
    """Draft a folder's files, and put them in place if the block ends well. Files that users added are left alone."""
    shutil.rmtree(folder / _STAGING, ignore_errors=True)
    draft = Draft(folder, folder / _STAGING / str(os.getpid()), listing(folder))
    draft.staging.mkdir(parents=True)
    try:
        yield draft
        draft.commit()
    finally:
        shutil.rmtree(folder / _STAGING, ignore_errors=True)
