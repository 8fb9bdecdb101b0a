"""An arm as papers give it: a standard error, an interval, quantiles or a percentage."""

import re

import numpy as np

from workflow_lib.core.kinds.as_reported import QUANTILES
from workflow_lib.core.numerics.groups import Bools
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.extraction.cells.arms import HEADS_SE
from workflow_lib.extraction.cells.other_cells import CENTRE_AND_MORE, LIMITS_OR_WIDTH, Cells, mostly
from workflow_lib.extraction.parsing import phrases
from workflow_lib.extraction.parsing.numbers import UNREPORTED
from workflow_lib.extraction.reading.other_forms import SAYS_SD, SAYS_SE

# A percentage that is this many points from events over n is not theirs, however it was rounded.
MOST_POINTS_APART = 1.0
# 0.345 is 34.5%, with so many decimals fewer.
DECIMALS_OF_A_PERCENT = 2

_LIMITS_OF = {"iqr": ("q1", "q3"), "range": ("min", "max")}
_BESIDE_MEDIAN = {"iqr": r"(?i)iqr|quartile|q1", "range": r"(?i)range|min"}

SPREAD_UNCONFIRMED = Remark(
    "spread_unconfirmed",
    Weight.WARNING,
    "The column {column} is not used, and each spread is taken as its header says. If that column says which rows "
    "hold an SD and which an SE, set columns: {{spread_is: {column}}}.",
)


def read_spread(cells: Cells, suffix: str) -> Bools:
    """Put the column `spread` in the SD's place, and mark the arms whose SD is a standard error. Returns those."""
    table, sd, spread, se = cells.table, f"sd{suffix}", f"spread{suffix}", f"se{suffix}"
    nothing = np.zeros(len(table), dtype=bool)
    if "spread_is" not in cells:
        if spread in cells:
            cells.read(spread)
            hint = f"Add a column spread_is, which says whether {table.called(spread)} is an SD or an SE."
            cells.set_aside(~nothing, [spread], hint)
        return nothing
    words, source = table.cells("spread_is"), next((name for name in (spread, sd, se) if name in cells), sd)
    given = cells[sd] if source == sd else cells.read(source)["value"]
    says_se, says_sd, filled = words.matches(SAYS_SE), words.matches(SAYS_SD), ~np.isnan(given)
    vouched = cells.configured("spread_is") or table.header("spread_is") == "spread_is"
    if source == spread:
        filled &= np.isnan(cells[sd])
        cells.refuse(filled & (given <= 0), [spread], "but must be more than zero")
        filled &= given > 0
    elif not vouched and not (source == sd and re.search(HEADS_SE, table.header(sd))):
        # The column may record what the paper gave, beside numbers that the reviewer has converted already.
        if (filled & (says_se if source == sd else says_sd)).any():
            table.problems.notice(SPREAD_UNCONFIRMED, column=table.header("spread_is"))
        return nothing
    unsaid = words.matches(f"^$|{UNREPORTED}")
    unknown = filled & ~says_se & ~says_sd & ~(unsaid & (source != spread))
    remedy = "Write SD or SE. Give an interval in lower and upper, and quartiles in q1 and q3."

    def problem(row: int) -> str:
        return f'{table.called("spread_is")} is "{words[row]}", so it is not known what the spread is.'

    table.problems.fault(unknown & vouched, problem, remedy)
    for row in np.flatnonzero(unknown).tolist():
        cells.hints[row] = cells.hints[row] or f"{problem(row)} {remedy}"
    cells.numbers[sd] = np.where(filled & (says_se | says_sd), given, cells[sd])
    cells.numbers.pop(spread, None)
    cells.numbers.pop(se, None)
    cells.fill(f"spread_is_se{suffix}", np.where(filled & says_se, 1, np.nan))
    return filled & says_se


def read_applied_errors(cells: Cells, suffix: str) -> None:
    """The standard errors from which the table's own reader made its SDs, so that this too is on record."""
    table, se, mean = cells.quiet(), f"se{suffix}", f"mean{suffix}"
    if re.search(HEADS_SE, table.header(mean)):
        cells.fill(se, table.read(mean)["second"])
    if se in cells and f"sd{suffix}" not in cells:
        cells.fill(se, table.read(se, nature="amount")["value"])


def read_means(cells: Cells, suffix: str, with_limits: bool) -> None:
    """`with_limits`: a bare `se`, `lower` or `upper` is the mean's, and not a reported effect's."""
    se, lower, upper, mean, sd = (part + suffix for part in ("se", "lower", "upper", "mean", "sd"))
    if with_limits:
        known = cells[se]
        for name in (se, lower, upper):
            cells.read(name)
        cells.fill(se, known)
        cells.read_level(f"interval_level{suffix}", lower, upper)
        apart = (cells[mean] < cells[lower]) | (cells[mean] > cells[upper])
        if mostly(apart, ~np.isnan(cells[mean] + cells[sd] + cells[lower] + cells[upper])):
            cells.distrust([lower, upper], "in other rows they are not limits of the mean")
        cells.set_aside(~np.isnan(cells[sd]) & np.isnan(known), [se], "")
        cells.set_aside(~np.isnan(cells[sd]) | ~np.isnan(cells[se]), [lower, upper], "")
        cells.refuse(cells[se] <= 0, [se], "but must be more than zero")
        outside = (cells[mean] < cells[lower]) | (cells[mean] > cells[upper]) | (cells[lower] >= cells[upper])
        cells.refuse(outside, [lower, mean, upper], "which is not a mean inside its interval")
    _read_quantiles(cells, suffix)


def _read_quantiles(cells: Cells, suffix: str) -> None:
    names = low, q1, median, q3, high = [part + suffix for part in QUANTILES]
    mean, widths = f"mean{suffix}", [part + suffix for part in _LIMITS_OF]
    for name in (low, q1, q3, high):
        cells.read(name)
    for width, (first, last) in _LIMITS_OF.items():
        read = cells.read(width + suffix, LIMITS_OR_WIDTH)
        cells.fill(first + suffix, read["second"])
        cells.fill(last + suffix, read["third"])
    _read_median(cells, suffix)
    if not suffix and median not in cells:
        for first, last, width in ((low, high, "range"), (q1, q3, "iqr")):
            if (~cells.wanted & ~np.isnan(cells[first] + cells[last])).any():
                cells.distrust([first, last, width], "rows that have an SD fill them too, and the table has no median")
    _test_against_complete_rows(cells, suffix)
    cells.set_aside(~np.isnan(cells[mean] + cells[f"sd{suffix}"]), [*names, *widths], "")

    values = np.array([cells[name] for name in names])
    falling = np.logical_or.reduce(values < np.fmax.accumulate(values))
    cells.refuse(falling, names, "which are not in rising order", "Check them against the paper.")
    cells.refuse(
        (cells[mean] < cells[low]) | (cells[mean] > cells[high]), [low, mean, high], "so the mean is outside its range"
    )
    for name in widths:
        cells.refuse(cells[name] < 0, [name], "which is negative")
    widest = np.fmax.reduce([cells[q3] - cells[q1], cells[high] - cells[low], *(cells[name] for name in widths)])
    cells.set_aside(
        (widest == 0) & np.isnan(cells[f"sd{suffix}"]), [*names, *widths], "Its quantiles are equal, and so give no SD."
    )


def _test_against_complete_rows(cells: Cells, suffix: str) -> None:
    """In any sample, the mean lies within the range and within an SD of the median, and the range exceeds the SD."""
    mean, sd, low, median, high = (cells[part + suffix] for part in ("mean", "sd", "min", "median", "max"))
    impossible = (np.abs(mean - median) > sd) | (mean < low) | (mean > high) | (high - low < sd)
    if mostly(impossible, ~np.isnan(mean + sd) & ~np.isnan(np.fmax(median, low + high))):
        names = [part + suffix for part in (*QUANTILES, *_LIMITS_OF)]
        cells.distrust(names, "in other rows that does not describe the same measurements as the mean and SD")


def _read_median(cells: Cells, suffix: str) -> None:
    """In `26 (21 to 33)` and `26 (12)`, only the header says whether that is the interquartile range or the range."""
    median = f"median{suffix}"
    read, header = cells.read(median, CENTRE_AND_MORE), cells.table.header(median)
    second, third = read["second"], read["third"]
    width = next((name for name, words in _BESIDE_MEDIAN.items() if re.search(words, header)), None)
    if width is None:
        hint = f"Say in the header of {header} whether its brackets hold the IQR or the range."
        cells.explain(~np.isnan(second), hint)
        return
    cells.fill(width + suffix, np.where(np.isnan(third), second, np.nan))
    for name, values in zip(_LIMITS_OF[width], (second, third), strict=True):
        cells.fill(name + suffix, np.where(np.isnan(third), np.nan, values))


def _decimals(text: str) -> int:
    found = re.search(r"[.,·]([0-9]+)", text)
    return len(found[1]) if found else 0


def read_percent(cells: Cells, suffix: str) -> None:
    percent, events, n = (part + suffix for part in ("percent", "events", "n"))
    if percent not in cells:
        return
    values, texts = cells.read(percent, phrases.less_percent_sign, "ratio")["value"], cells.table.cells(percent)
    cells.numbers[f"percent_decimals{suffix}"] = texts.map(_decimals, float)
    apart = np.abs(values - 100 * cells[events] / cells[n])
    if mostly(apart > MOST_POINTS_APART, ~np.isnan(apart)):
        cells.distrust([percent], "in other rows it is not the percentage with the event")
    elif np.isnan(apart).all() and not (values > 1).any() and not texts.matches("%").any():
        hint = (
            f"{cells.table.called(percent)} may hold fractions. Give percentages, with a % sign if all are below 1, "
            f"or name the column as fraction{suffix} in columns."
        )
        cells.set_aside(values > 0, [percent], hint)
    cells.set_aside(~np.isnan(cells[events]), [percent], "")
    cells.refuse((cells[percent] < 0) | (cells[percent] > 100), [percent], "which is not from 0 to 100")


def read_fraction(cells: Cells, suffix: str) -> None:
    """Only the config names such a column. It goes on as the percentage that it is."""
    fraction = f"fraction{suffix}"
    if fraction not in cells:
        return
    cells.read(fraction, nature="ratio")
    cells.set_aside(~np.isnan(cells[f"events{suffix}"]) | ~np.isnan(cells[f"percent{suffix}"]), [fraction], "")
    cells.refuse((cells[fraction] < 0) | (cells[fraction] > 1), [fraction], "which is not from 0 to 1")
    decimals = f"percent_decimals{suffix}"
    printed = cells.table.cells(fraction).map(_decimals, float) - DECIMALS_OF_A_PERCENT
    cells.numbers[decimals] = np.where(np.isnan(cells[fraction]), cells[decimals], printed)
    cells.fill(f"percent{suffix}", 100 * cells[fraction])


def read_baseline(cells: Cells, suffix: str) -> None:
    """The config asks for these, so a cell that cannot be read is a fault."""
    table, mean, sd = cells.table, f"baseline_mean{suffix}", f"baseline_sd{suffix}"
    for name, parser in ((sd, phrases.single), (mean, phrases.mean)):
        if name in cells:
            table.report(table.called(name), table.cells(name), read := cells.read(name, parser))
            in_errors = re.search(HEADS_SE, table.header(name))
            cells.fill(sd, read["second"] * (np.sqrt(cells[f"n{suffix}"]) if in_errors else 1))
    table.problems.fault(cells[sd] <= 0, f"{table.called(sd)} is not above zero.", "Check it against the paper.")
