"""A model of dependent estimates, fitted to each analysis of a design in turn."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Floats, Texts
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.models.dependent.pooled import FEW_DF, Contrast, Data, Pooled, Refused, data_of, pool
from workflow_lib.models.design import Design
from workflow_lib.models.methods.pooling import Common, Random
from workflow_lib.models.summary import (
    interval,
    join_notes,
    note_where,
    prediction_interval,
    summary_rows,
    test_rows,
    truncated_interval,
)

FEW_ROBUST_DF = Remark(
    "few_robust_df", Weight.NOTE, f"With fewer than {FEW_DF} degrees of freedom, a robust p-value is only a guide."
)


@dataclass(frozen=True)
class Batch:
    """A model fitted to each analysis of a design. An analysis with neither a fit nor a refusal has failed."""

    design: Design
    model: Common | Random
    data: list[Data]
    fits: list[Pooled | None]
    refusal: Texts

    @classmethod
    def of(cls, design: Design, model: Common | Random) -> "Batch":
        data, refusal = list(data_of(design)), design.refusal.copy()
        fits: list[Pooled | None] = [None] * len(data)
        for at in np.flatnonzero(refusal == ""):
            fits[at], refusal[at] = attempt(pool, data[at], model, design.evidence.settings)
        return cls(design, model, data, fits, refusal)

    @property
    def evidence(self) -> Evidence:
        return self.design.evidence

    @property
    def fitted(self) -> Iterator[tuple[int, Pooled]]:
        return ((at, pooled) for at, pooled in enumerate(self.fits) if pooled)

    def each(self, value: Callable[[Pooled], Any], blank: Any = np.nan) -> np.ndarray:
        values = [value(pooled) if pooled else blank for pooled in self.fits]
        return np.array(values, dtype=object if isinstance(blank, str) else float)

    @cached_property
    def tau2(self) -> Floats:
        return self.each(lambda pooled: pooled.tau2)

    def rows(self, term: str, x: Floats, note: Texts | str = "", predict: bool = False, **more: Any) -> pd.DataFrame:
        """Summary rows for a sum of coefficients; `x` holds the multipliers, a row for each analysis."""
        evidence, refusal = self.evidence, self.refusal.copy()
        found = np.full((len(refusal), len(Contrast._fields)), np.nan)
        for at, pooled in self.fitted:
            contrast, refusal[at] = attempt(pooled.contrast, x[at])
            found[at] = contrast or Contrast()
        estimate, se, df, model_se = found.T
        level, scale = evidence.settings.level, evidence.scale_of(term)
        numbers = interval(estimate, se, scale, level, df)
        if predict and isinstance(self.model, Random):
            several = self.each(lambda pooled: pooled.fit.sampling.count) > 1
            numbers |= prediction_interval(
                estimate, se, np.where(several, self.tau2, np.nan), evidence.scale, level, df
            )
        factor = self.each(lambda pooled: pooled.inference.factor[0])
        numbers |= truncated_interval(estimate, se, factor, scale, level, df)
        if evidence.settings.dependence == "clustered":
            numbers["model_se"] = model_se
            note = join_notes(few_df_note(df), note)
        return summary_rows(evidence, term, evidence.groups.sizes, refusal, note, **numbers, **more)

    def moderator_test(self, name: str, columns: list[int] | None = None) -> pd.DataFrame:
        """Of some columns of the design; by default, of all but the intercept."""
        columns = columns or list(range(1, len(self.design.terms)))
        found, note = np.full((len(self.fits), 3), np.nan), self.refusal.copy()
        for at, pooled in self.fitted:
            result, note[at] = attempt(pooled.joint_test, columns)
            found[at] = result or np.nan
        statistic, df2, p = found.T
        note = join_notes(note, few_df_note(df2)) if self.evidence.settings.dependence == "clustered" else note
        return test_rows(self.evidence, name, statistic, len(columns), p, note, df2=df2)


def attempt(step: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    """A step's result; or None with the reason for refusing, which is empty if the arithmetic failed."""
    try:
        with np.errstate(all="ignore"):
            return step(*arguments), ""
    except Refused as refused:
        return None, str(refused)
    except np.linalg.LinAlgError:
        return None, ""


def few_df_note(df: Floats) -> Texts:
    return note_where(df < FEW_DF, FEW_ROBUST_DF.text())
