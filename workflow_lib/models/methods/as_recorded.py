"""The method that recomputes a RevMan file as RevMan would."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from workflow_lib.core.kinds import ROW_AN_ESTIMATE
from workflow_lib.models.methods.method import Method

if TYPE_CHECKING:
    import pandas as pd

    from workflow_lib.core.evidence import Evidence
    from workflow_lib.core.results import Results
    from workflow_lib.core.tables import Tables


class AsRecorded(Method):
    """Each analysis of a RevMan file, with the measure, method, model and level that the file records."""

    kinds = ROW_AN_ESTIMATE
    uses_estimates = False
    follows_file = True
    tables = ("summary", "studies", "tests", "subgroups", "audit")

    method: Literal["as_recorded"] = "as_recorded"

    @property
    def uses_every_row(self) -> bool:
        return False

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.as_recorded import fit

        return fit(evidence, self, details)

    def as_pooled(self, evidence: Evidence) -> Evidence:
        import numpy as np

        from workflow_lib.models.as_recorded.pools import with_revman_effects

        with np.errstate(divide="ignore", invalid="ignore"):
            return with_revman_effects(evidence) if "recorded_method" in evidence.rows else evidence

    def label(self, row: Mapping[str, Any]) -> str:
        recorded = row.get("recorded_as")
        return recorded if isinstance(recorded, str) and recorded else "As recorded"

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        return (
            "recomputed each analysis with the measure, method and level recorded in the RevMan file, following "
            "RevMan's conventions, and compared it with the stored result"
        )
