"""Running sums over replicates, and the measures of performance that follow from them.

Sums from batches and shards simply add, so no replicate is ever kept. The Monte Carlo standard errors are those of
Morris, White and Crowther (2019).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workflow_lib.core.conclusions import Conclusion
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.simulation.replicates import Fits

SUM = "sum_"
Labels = Mapping[str, Any]
Sums = dict[str, Any]
Totals = dict[str, Floats]


class Tally:
    """Sums by name, in a cell for each set of labels. A sum is a number, or an array such as a histogram."""

    def __init__(self) -> None:
        self._rows: dict[str, dict[str, Any]] = {}

    def add(self, labels: Labels, facts: Labels, sums: Sums) -> None:
        """`facts` go with the labels but do not tell cells apart: two machines may round them differently."""
        cell = repr(labels)
        row = self._rows.setdefault(cell, {"cell": cell, **labels, **facts})
        for name, value in sums.items():
            row[SUM + name] = row.get(SUM + name, 0) + value

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(list(self._rows.values()))


def merge(frame: pd.DataFrame) -> tuple[pd.DataFrame, Totals]:
    """The labels and facts of each cell in stacked tallies, in order of appearance, and the cells' total sums."""
    cell, cells = pd.factorize(frame["cell"])
    totals = {}
    for name in frame.columns[frame.columns.str.startswith(SUM)]:
        values = np.array(frame[name].tolist())
        totals[name] = np.zeros((len(cells), *values.shape[1:]))
        np.add.at(totals[name], cell, values)
    first = np.unique(cell, return_index=True)[1]
    labels = pd.DataFrame({name: frame[name].array[first] for name in frame.columns[1:] if name not in totals})
    return labels, {name.removeprefix(SUM): total for name, total in totals.items()}


def moments(name: str, values: Floats) -> Sums:
    finite = values[np.isfinite(values)]
    return {f"{name}_count": len(finite), name: finite.sum(), f"{name}_squares": np.square(finite).sum()}


def score(fits: Fits, truth: float, null: float = 0.0) -> Sums:
    """What a batch adds to the sums behind `performance`."""
    return {
        "replicates": len(fits.estimate),
        "fitted": fits.ok.sum(),
        "covered": ((fits.lower <= truth) & (truth <= fits.upper)).sum(),
        "rejected": np.isin(fits.conclusion(null), [Conclusion.LOWER, Conclusion.HIGHER]).sum(),
        **moments("error", fits.estimate - truth),
        **moments("width", fits.upper - fits.lower),
        **moments("se", fits.se),
        **moments("tau2", fits.tau2),
    }


def fraction(name: str, count: Floats, among: Floats) -> Totals:
    """A proportion and its Monte Carlo standard error."""
    among = _above(among, 0)
    share = count / among
    return {name: share, f"{name}_mcse": np.sqrt(share * (1 - share) / among)}


def mean(name: str, sums: Totals, of: str) -> Totals:
    """A mean and its Monte Carlo standard error."""
    count = _above(sums[f"{of}_count"], 0)
    return {name: sums[of] / count, f"{name}_mcse": _sd(sums, of) / np.sqrt(count)}


def performance(sums: Totals, truth: ArrayLike, null: ArrayLike) -> pd.DataFrame:
    """Each measure but `failures` is over the replicates that gave an interval. A NaN `null` means no test."""
    fitted, spread = sums["fitted"], _sd(sums, "error")
    distance = np.abs(np.asarray(truth) - np.asarray(null))
    return pd.DataFrame(
        {
            "replicates": sums["replicates"].astype(np.int64),
            **fraction("coverage", sums["covered"], fitted),
            **mean("bias", sums, "error"),
            **fraction("type_i_error", sums["rejected"], fitted * (distance == 0)),
            **fraction("power", sums["rejected"], fitted * (distance > 0)),
            **mean("width", sums, "width"),
            **fraction("failures", sums["replicates"] - fitted, sums["replicates"]),
            "empirical_se": spread,
            "empirical_se_mcse": spread / np.sqrt(2 * (_above(sums["error_count"], 1) - 1)),
            **mean("mean_se", sums, "se"),
            **mean("mean_tau2", sums, "tau2"),
            "tau2_sd": _sd(sums, "tau2"),
        }
    )


def _sd(sums: Totals, of: str) -> Floats:
    count = _above(sums[f"{of}_count"], 1)
    return np.sqrt(np.maximum(sums[f"{of}_squares"] - sums[of] ** 2 / count, 0) / (count - 1))


def _above(count: Floats, least: int) -> Floats:
    """NaN for a count that is too small to divide by."""
    return np.where(count > least, count, np.nan)
