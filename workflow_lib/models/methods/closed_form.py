"""The methods that pool counts by a formula."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from workflow_lib.core.kinds import TWO_ARM_COUNTS, TWO_BY_TWO
from workflow_lib.models.methods.method import Method

if TYPE_CHECKING:
    import pandas as pd

    from workflow_lib.core.evidence import Evidence
    from workflow_lib.core.results import Results
    from workflow_lib.core.tables import Tables

_VARIANCES = {"OR": "Robins et al. (1986)", "RD": "Sato et al. (1989)"}


class MantelHaenszel(Method):
    """One effect in every study, pooled from the raw counts."""

    kinds = TWO_ARM_COUNTS
    measures = ("RR", "OR", "RD", "IRR", "IRD")
    uses_estimates = False
    tables = ("summary", "studies", "tests")

    method: Literal["mantel_haenszel"] = "mantel_haenszel"

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.mantel_haenszel import fit

        return fit(evidence, self, details)

    def label(self, row: Mapping[str, Any]) -> str:
        return "Common effect (Mantel-Haenszel)"

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        sources = {_VARIANCES.get(name, "Greenland and Robins (1985)") for name in set(rows["measure"])}
        return (
            "assumed a common effect, estimated from uncorrected counts by the method of Mantel and Haenszel (1959) "
            f"with the variance of {' or '.join(sorted(sources))}"
        )


class Peto(Method):
    """One odds ratio in every study, by Peto's method for rare events."""

    kinds = TWO_BY_TWO
    measures = ("PETO", "OR")
    uses_estimates = False
    tables = ("summary", "studies", "tests")

    method: Literal["peto"] = "peto"

    def fit(self, evidence: Evidence, details: bool) -> Tables:
        from workflow_lib.models.peto import fit

        return fit(evidence, self, details)

    def as_pooled(self, evidence: Evidence) -> Evidence:
        from workflow_lib.effects.stage import with_effects

        return evidence if evidence.measure == "PETO" else with_effects(replace(evidence, measure="PETO"))

    def label(self, row: Mapping[str, Any]) -> str:
        return "Common effect (Peto)"

    def describe(self, rows: pd.DataFrame, results: Results) -> str:
        return "assumed a common odds ratio, estimated by Peto's method (Yusuf et al. 1985)"
