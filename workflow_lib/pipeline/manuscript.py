"""The job that writes the manuscript, and keeps one that its author has edited."""

import hashlib
from datetime import datetime
from itertools import count
from pathlib import Path

from workflow_lib.core.windows import move
from workflow_lib.pipeline import store
from workflow_lib.pipeline.folder import Draft, file_hash, rewrite
from workflow_lib.pipeline.gathering import review_results
from workflow_lib.pipeline.job import Job

DOCUMENT = "manuscript.docx"
# The hash of the document as it was written. The folder's listing leaves the document out, since an edit is no damage.
_AS_WRITTEN = ".written"


def write_manuscript(job: Job) -> None:
    from workflow_lib.manuscript.draft import document

    datasets = review_results(job, store.read_output_tables(job.input("tables")))
    with rewrite(job.folder) as draft:
        _hand_over(draft, document(job.review.title, datasets))


def _hand_over(draft: Draft, content: bytes) -> None:
    """Put the new document in place. One that is not known to be as it was written is first kept beside it."""
    path, record, new = draft.folder / DOCUMENT, draft.folder / _AS_WRITTEN, draft.staging / DOCUMENT
    new.write_bytes(content)
    written = record.read_bytes() if record.is_file() else b""
    if path.is_file() and file_hash(path).encode() != written:
        path.rename(_name_for_edited(path))
    move(new, path)
    draft.add(_AS_WRITTEN, hashlib.sha256(content).hexdigest().encode())


def _name_for_edited(path: Path) -> Path:
    stem = f"{path.stem}-edited-{datetime.now():%Y-%m-%d}"
    names = (path.with_stem(stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(name for name in names if not name.exists())
