"""Read a file of any supported format into a `Sheet`. Its first bytes say what it is, whatever its name."""

from pathlib import Path

from workflow_lib.config.review import Dataset
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.extraction.files.delimited import read_delimited
from workflow_lib.extraction.files.frames import read_parquet, read_spss, read_stata
from workflow_lib.extraction.files.revman_headings import without_headings
from workflow_lib.extraction.files.sections import HEADING, with_heading_column
from workflow_lib.extraction.files.sheet import Sheet
from workflow_lib.extraction.files.splitting import with_halves_apart
from workflow_lib.extraction.files.stacking import stacked

_FIRST_BYTES = {
    "workbook": (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
    "parquet": (b"PAR1",),
    "stata": (b"<stata_dta>",),
    "spss": (b"$FL2", b"$FL3"),
    "r": (b"RDX2\n", b"RDX3\n"),
}
_SUFFIXES = {"parquet": (".parquet",), "stata": (".dta",), "spss": (".sav", ".zsav"), "r": (".rds", ".rda", ".rdata")}
_UNSUPPORTED = (".sas7bdat", ".por", ".gz", ".json", ".doc", ".docx", ".pdf", ".numbers")


def read_sheet(path: Path, settings: Dataset, shown: str) -> Sheet:
    """The table in the file, less the totals that RevMan puts among its studies, and rearranged as the config says."""
    return table_in(read_whole_sheet(path, settings, shown), settings)


def table_in(whole: Sheet, settings: Dataset) -> Sheet:
    sheet = without_headings(whole, settings.exclude)
    named = (*settings.by, *settings.select, *settings.subgroups, *settings.columns.get("study", ()))
    if HEADING in named:
        sheet = with_heading_column(sheet)
    return stacked(with_halves_apart(sheet, settings.split, settings.unreported), settings.stack)


def read_whole_sheet(path: Path, settings: Dataset, shown: str) -> Sheet:
    form = _format_of(path, shown)
    if form == "workbook":
        from workflow_lib.extraction.files.workbooks import read_workbook

        return read_workbook(path, settings, shown)
    if form == "r":
        from workflow_lib.extraction.files.r_data import read_r_data

        return read_r_data(path, settings, shown)
    if settings.sheet is not None:
        raise InputError([Fault(shown, "it is not a workbook, and has no sheets.", "Remove the key sheet.")])
    if form == "parquet":
        return read_parquet(path, shown)
    if form == "stata":
        return read_stata(path, shown)
    if form == "spss":
        return read_spss(path, settings.encoding, shown)
    return read_delimited(path, settings, shown)


def sheet_names(path: Path, shown: str) -> list[str]:
    """What `sheet` can choose among: a workbook's visible sheets, or an R file's data frames. Other files have none."""
    form = _format_of(path, shown)
    if form == "workbook":
        from workflow_lib.extraction.files.workbooks import visible_sheets

        return visible_sheets(path, shown)
    if form == "r":
        from workflow_lib.extraction.files.r_data import frame_names

        return frame_names(path, shown)
    return []


def _format_of(path: Path, shown: str) -> str:
    suffix = path.suffix.lower()
    if suffix in _UNSUPPORTED:
        raise InputError([Fault(shown, f"we do not read {suffix} files.", "Save the table as CSV or xlsx.")])
    with path.open("rb") as file:
        start = file.read(11)
    by_content = [form for form, marks in _FIRST_BYTES.items() if start.startswith(marks)]
    by_name = [form for form, suffixes in _SUFFIXES.items() if suffix in suffixes]
    return (*by_content, *by_name, "text")[0]
