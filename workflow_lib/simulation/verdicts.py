"""Whether an interval holds its level, judged by its worst plausible scenario."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workflow_lib.core.results import Results

FITTED, NO_EFFECT = "fitted", "no_effect"
HOLDS, BORDERLINE, FALLS_SHORT = "holds", "borderline", "falls_short"

# Bradley's (1978) liberal criterion: an interval may miss half as often again as it claims.
TOLERATED_MISSES = 1.5
# Coverage that meets the criterion exactly must not fail it by rounding.
_ROUNDING = 1e-12


def least_coverage(level: float | pd.Series) -> float | pd.Series:
    return 1 - TOLERATED_MISSES * (1 - level / 100)


def verdicts(table: pd.DataFrame) -> np.ndarray:
    """For each row of `calibration`, its model's verdict. A shortfall within two Monte Carlo errors is borderline."""
    margin = (table["coverage"] - least_coverage(table["level"])).where(table["plausible"])
    margins = pd.DataFrame({"seen": margin, "at_best": margin + 2 * table["coverage_mcse"]})
    worst = margins.groupby([table[key] for key in ("analysis", "model", "term")]).transform("min")
    return np.select(
        [worst["at_best"] < 0, worst["seen"] < -_ROUNDING, worst["seen"].notna()], [FALLS_SHORT, BORDERLINE, HOLDS], ""
    )


@dataclass(frozen=True)
class Record:
    """How one model's interval for one term did.

    `fitted` is its row at the fitted effect and τ². The term is `named` in the label if the model has several.
    """

    model: str
    term: str
    named: bool
    rows: pd.DataFrame
    fitted: pd.Series

    @property
    def label(self) -> str:
        return f"{self.model} ({self.term})" if self.named else self.model

    @property
    def plausible(self) -> pd.DataFrame:
        return self.rows[self.rows["plausible"].astype(bool) & self.rows["coverage"].notna()]

    @property
    def type_i_error(self) -> float:
        at = (self.rows["scenario"] == NO_EFFECT) & (self.rows["heterogeneity"] == FITTED)
        return float(self.rows["type_i_error"][at].mean())


def records(results: Results) -> Iterator[Record]:
    """Those of one analysis: the review's models in their order, then the ones that were only compared."""
    table = results.table("calibration")
    if not len(table):
        return
    for model in dict.fromkeys([*results.models, *table["model"]]):
        own = table[table["model"] == model]
        for term, rows in own.groupby("term", sort=False):
            central = (rows["scenario"] == FITTED) & (rows["heterogeneity"] == FITTED)
            yield Record(model, term, own["term"].nunique() > 1, rows, rows.iloc[central.argmax()])
