"""The rows that extraction and effects hand on. Later stages hand on output tables, less `dataset`."""

from workflow_lib.core.schemas.shared import ANALYSIS, DATA_ROW, ESTIMATE, MEASURE
from workflow_lib.core.schemas.table import NOT_NEGATIVE, Table, number, text, whole

SOURCE = (text("source_file", "The data file"), whole("source_row", "The row's number in that file"))
VARIANCE = number("variance", "The variance of `estimate`", NOT_NEGATIVE)
TREATMENT = (
    text("correction", "What was done to the row: a zero-cell correction, or the rule that gave its dose"),
    text("omitted", "Why the row has no estimate"),
)

EXTRACTED_ROWS = Table(
    "rows",
    ANALYSIS,
    *DATA_ROW,
    text("kind", "The kind of table"),
    MEASURE,
    text("excluded", "Why the row is left out of every model"),
    *SOURCE,
    about="What extraction read, followed by the numbers of its kind of table and the file's other columns.",
    row="a checked row of the data",
    takes_others=True,
)

ROWS_WITH_EFFECTS = Table(
    "rows",
    ESTIMATE,
    VARIANCE,
    *TREATMENT,
    about="What the effects stage adds to those rows, which every later stage starts from.",
    row="a checked row of the data",
    takes_others=True,
)
