"""The job that writes the manuscript, and keeps one that its author has edited."""

import hashlib
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path

from workflow_lib.core.faults import InputError
from workflow_lib.core.results import Results
from workflow_lib.core.tables import of_analyses
from workflow_lib.core.windows import move
from workflow_lib.figures.labels import asks_for_font
from workflow_lib.manuscript.cross_checks import manuscript_faults
from workflow_lib.manuscript.outline import compose
from workflow_lib.manuscript.word.document import word_document
from workflow_lib.pipeline import new_fonts, store
from workflow_lib.pipeline.drawing import chosen_analyses
from workflow_lib.pipeline.folder import Draft, file_hash, rewrite
from workflow_lib.pipeline.gathering import review_results
from workflow_lib.pipeline.job import Job

DOCUMENT = "manuscript.docx"
# The hash of the document as it was written. The folder's listing leaves the document out, since an edit is no damage.
_AS_WRITTEN = ".written"


def write_manuscript(job: Job) -> None:
    datasets = review_results(job, store.read_output_tables(job.input("tables")))
    if faults := manuscript_faults(job.review, [results.rows for results in datasets]):
        raise InputError(faults)
    reported = [_reported(results, job.review.manuscript.max_analyses) for results in datasets]
    unreported = sum(len(every.analyses) - len(some.analyses) for every, some in zip(datasets, reported, strict=True))
    manuscript = compose(job.review, reported, unreported)
    with rewrite(job.folder) as draft:
        for name, content in manuscript.figure_files():
            draft.add(name, content)
        if any(asks_for_font(warning) for figure in manuscript.figures for warning in figure.warnings):
            draft.add(new_fonts.NOTE, new_fonts.note_of_fonts())
        _hand_over(draft, word_document(manuscript, job.review.manuscript.paper))


def _reported(results: Results, most: int) -> Results:
    """The first analyses, and those that the config names for figures. Remarks on the whole dataset stay."""
    figures = results.settings.figures.model_copy(update={"max_analyses": most})
    chosen = chosen_analyses(results.name, figures, results.analyses)
    tables = {name: of_analyses(frame, ["", *chosen]) for name, frame in results.tables.items()}
    return replace(results, rows=of_analyses(results.rows, chosen), tables=tables)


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
