"""A dataset's table as checked rows in canonical columns.

Both functions return `rows`, `columns` (the mapping used), `remarks` and `warnings`, or raise one `InputError` with
every fault.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.config.revman_files import RECORDS_ITS_MEASURES
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.core.schemas.checking import check
from workflow_lib.core.schemas.stages import EXTRACTED_ROWS
from workflow_lib.core.tables import Tables
from workflow_lib.extraction.checks.settings import check_settings
from workflow_lib.extraction.files import read_whole_sheet, table_in
from workflow_lib.extraction.files.frames import sheet_of
from workflow_lib.extraction.files.limits import check_file
from workflow_lib.extraction.files.sheet import Sheet
from workflow_lib.extraction.revman.dataset import extract_export, extract_review, is_export
from workflow_lib.extraction.tabular import extract_sheet


@np.errstate(all="ignore")
def extract(path: Path, settings: Dataset, shown: str) -> Tables:
    """`shown` is the file's name in messages and in `source_file`."""
    try:
        check_file(path, shown)
        if path.suffix.lower() in RECORDS_ITS_MEASURES:
            return _checked(extract_review(path, settings, shown), settings, shown)
        sheet = read_whole_sheet(path, settings, shown)
    except OSError as error:
        remedy = "Check its path, and close it in any program that has it open."
        raise InputError([Fault(shown, f"it cannot be opened: {error.strerror or error}.", remedy)]) from None
    return _extracted(sheet, settings, shown)


@np.errstate(all="ignore")
def extract_frame(frame: pd.DataFrame, settings: Dataset, shown: str = "data") -> Tables:
    return _extracted(sheet_of(frame, shown), settings, shown)


def _extracted(sheet: Sheet, settings: Dataset, shown: str) -> Tables:
    if is_export(sheet, settings):
        return _checked(extract_export(sheet, settings, shown), settings, shown)
    return _checked(extract_sheet(table_in(sheet, settings), settings, shown), settings, shown)


def _checked(tables: Tables, settings: Dataset, shown: str) -> Tables:
    """The tables, if the rows follow their schema and the settings suit them."""
    check(EXTRACTED_ROWS, tables["rows"])
    check_settings(tables["rows"], settings, shown)
    # The copy joins the columns in memory. Otherwise pandas warns whenever a stage adds one to a wide sheet.
    return tables | {"rows": tables["rows"].copy()}
