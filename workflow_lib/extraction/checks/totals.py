"""Rows whose counts are the sums of other rows'."""

import numpy as np

from workflow_lib.core.kinds import VALUE_COLUMNS, Kind
from workflow_lib.core.kinds.columns import Form
from workflow_lib.core.numerics.groups import Bools, Floats, Ints

# With a smaller first count than this, a row can be the sum of its neighbours by chance.
TELLING_COUNT = 10
# So many counts must enter the sums: two rows of a 2×2 table, or four of a single arm.
TELLING_CELLS = 8


def summed_columns(kind: Kind) -> list[str]:
    """The columns that a row of totals adds up."""
    return [name for name in kind.columns if VALUE_COLUMNS.get(name) in (Form.EVENTS, Form.COUNT, Form.SIZE)]


def sums_of_neighbours(counts: Floats, analysis: Ints) -> Bools:
    """Which rows are the sums of a run of rows just above or below them, within their analysis.

    `counts` has a column for each kind of count, with events first and a size last.
    """
    counts = np.nan_to_num(counts)
    before = np.vstack([np.zeros(counts.shape[1]), np.cumsum(counts, axis=0)])
    rows, sums = np.arange(len(counts)), np.zeros(len(counts), dtype=bool)
    for edge, target in ((rows, before[:-1] - counts), (rows + 1, before[1:] + counts)):
        other = np.minimum(np.searchsorted(before[:, -1], target[:, -1] - 0.5), len(counts))
        far_row = np.clip(np.where(other > edge, other - 1, other), 0, len(counts) - 1)
        enough = np.abs(other - edge) >= max(2, TELLING_CELLS / counts.shape[1])
        sums |= (np.abs(before[other] - target) < 0.5).all(axis=1) & enough & (analysis[far_row] == analysis)
    return sums & (counts[:, 0] >= TELLING_COUNT)
