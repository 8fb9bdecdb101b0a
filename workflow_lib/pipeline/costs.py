"""What fits are expected to cost, so that work can be divided among cores. Nothing here imports pandas or SciPy.

The seconds are round figures from profiles of the Cochrane case. They decide where an analysis is computed, which
changes none of its numbers.
"""

from typing import NamedTuple

import numpy as np

from workflow_lib.config.review import Dataset
from workflow_lib.core.numerics.groups import Floats, Ints

# Seconds for each row of a fit that integrates or searches in several dimensions, and of any other fit.
COSTLY_FIT, QUICK_FIT = 2e-4, 2e-6
# Seconds that a model's tables and its lesser diagnostics take: for each row, and however few the rows.
TABLES_A_ROW, TABLES_AT_LEAST = 4e-5, 0.2
# For each row of an analysis it is fitted once without that row, and once up to it, which is half as much.
REFITS_A_ROW = 1.5
# A batch of analyses must repay the sending of its rows and tables, and its share of a worker's start.
LEAST_BATCH = 1.0
# Before a file is read, its size must stand for its rows, and several analyses are taken to be of a usual size.
BYTES_A_ROW, ROWS_AN_ANALYSIS = 40, 10


class _Load(NamedTuple):
    """A model's seconds for each row of a fit, and the most rows of an analysis that it refits row by row."""

    rate: float
    most_refitted: int


def of_fits(sizes: Ints, settings: Dataset) -> Floats:
    """The seconds that the models take on analyses with these numbers of rows."""
    return sizes.astype(float) * sum(load.rate + TABLES_A_ROW for load in _loads(settings))


def of_diagnostics(sizes: Ints, settings: Dataset) -> Floats:
    """The same for the diagnostics, whose refits grow with the square of the rows."""
    seconds = np.zeros(len(sizes))
    for rate, most_refitted in _loads(settings):
        refits = np.where(sizes <= most_refitted, REFITS_A_ROW * sizes, 0)
        seconds += sizes * (refits * rate + TABLES_A_ROW)
    return seconds


def of_file(size: int, settings: Dataset, has_many_analyses: bool) -> float:
    """The seconds for both stages, from the bytes of a data file alone."""
    rows = max(size // BYTES_A_ROW, 1)
    each = min(rows, ROWS_AN_ANALYSIS) if has_many_analyses else rows
    one = of_fits(np.array([each]), settings) + of_diagnostics(np.array([each]), settings)
    return float(one.item() * rows / each) + TABLES_AT_LEAST * len(_loads(settings))


def batch_numbers(seconds: Floats, cores: int) -> Ints:
    """For each analysis, its batch. There is one for each core that would have enough to do.

    The dearest analysis that is left goes to the batch that has least, so the batches take about equally long.
    """
    totals = [0.0] * max(1, min(cores, int(seconds.sum() / LEAST_BATCH)))
    numbers = np.zeros(len(seconds), dtype=np.intp)
    if len(totals) > 1:
        for analysis in np.argsort(-seconds, kind="stable"):
            numbers[analysis] = lightest = totals.index(min(totals))
            totals[lightest] += seconds[analysis]
    return numbers


def _loads(settings: Dataset) -> list[_Load]:
    options = settings.diagnostics
    quick = _Load(QUICK_FIT, options.max_studies)
    refitted, not_refitted = _Load(COSTLY_FIT, options.max_studies_likelihood), _Load(COSTLY_FIT, 0)
    if not settings.models:  # Most tables get two quick models, and a count model where events are rare.
        return [refitted if settings.dependence else quick, quick, not_refitted]
    loads = []
    for place, model in enumerate(settings.models.values()):
        if model.joint or settings.dependence:
            loads.append(refitted)
        elif model.costly:
            loads.append(refitted if place == 0 or options.refit_every_model else not_refitted)
        else:
            loads.append(quick)
    return loads
