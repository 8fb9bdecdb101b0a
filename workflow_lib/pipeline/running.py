"""Run one job, and word its failure for the user."""

import errno
import logging
import sys
import time
import traceback
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from workflow_lib.core.faults import InputError
from workflow_lib.core.windows import is_too_long
from workflow_lib.pipeline import interpreter, workers
from workflow_lib.pipeline.folder import DONE

if TYPE_CHECKING:
    from workflow_lib.pipeline.job import Job

# In a job's log, what follows this line is for whoever mends Poolwise.
DETAILS = "\n\n--- Details ---\n"
STOPPED = "Stopped. Run again to carry on."
# A shell reports this plus the number of the signal that ended a program.
SIGNALLED_STATUS = 128


def progress(text: str) -> None:
    """Say, through Snakemake's logger, how a long job is getting on."""
    logging.getLogger("snakemake.logging").info(text, extra={"job_progress": text})


def run(function: str, job: "Job", log: Path, place: workers.Place) -> str | None:
    """None on success, and otherwise what went wrong."""
    started = time.perf_counter()
    try:
        workers.call(_work, (function, job), place)
        log.write_text(f"Done in {time.perf_counter() - started:.2f} s.\n", encoding="utf-8")
        (job.folder / DONE).write_text(str(job.recipe), encoding="ascii")
    except Exception as error:
        step = job.folder.as_posix().rpartition("/results/")[2]
        message = describe(error, f"The step {step}", f"Please report it, with {log}.")
        details = "" if isinstance(error, InputError) else traceback.format_exc()
        with suppress(OSError):
            log.write_text(message + DETAILS + details, encoding="utf-8")
        return message
    return None


def describe(error: Exception, what: str, otherwise: str) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        return f"{what} could not write its files: {error.strerror}.\nFree some space on the disk, and run again."
    if isinstance(error, OSError):
        file = error.filename2 or error.filename
        problem = f"{file}: {error.strerror}" if file else f"a file: {error}"
        remedy = "Close any program that has it open, such as Excel, check its permissions, and run again."
        if isinstance(file, str | Path) and is_too_long(file):
            remedy = r"Windows takes no path as long as this. Move the review to a shorter one, such as C:\reviews."
        return f"{what} could not use {problem}.\n{remedy}"
    if isinstance(error, BrokenExecutor):
        remedy = "Run again. If it recurs, set `shards` on the dataset, or use fewer cores."
        return f"{what} lost one of its processes, which the system may have ended for lack of memory.\n{remedy}"
    if isinstance(error, MemoryError):
        return f"{what} ran out of memory.\nSet `shards` on the dataset, or use fewer cores."
    return f"{what} failed through a fault in Poolwise: {type(error).__name__}: {error}\n{otherwise}"


def print_error(error: Exception) -> None:
    """An error that no job has worded, with any notes that were added to it."""
    notes = vars(error).get("__notes__", ())
    print(describe(error, "Poolwise", "Please report it."), *notes, sep="\n\n", file=sys.stderr)


def _work(task: tuple[str, "Job"]) -> None:
    """A job's module is imported only now, so that a run with nothing to do imports none."""
    function, job = task
    module, _, name = function.rpartition(".")
    vars(interpreter.load(f"workflow_lib.pipeline.{module}"))[name](job)
