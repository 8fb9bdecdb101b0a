"""What the effects stage did, as remarks. They are made apart from the effects, so that refits do not pay for them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.formulas.cells import Arms
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.tables import says
from workflow_lib.effects.doses import dose_remarks
from workflow_lib.effects.remarks import OMISSIONS
from workflow_lib.effects.zero_cells import ARM_CORRECTED, ZERO_CELL, ZERO_CELL_RULE, row_facts, rule_facts

_SMOOTHING = "Within-study variances were smoothed across studies (Berkey et al. 1995)."
SMOOTHED = Remark("variances_smoothed", Weight.RECORD, _SMOOTHING, methods=_SMOOTHING)


def row_remarks(evidence: Evidence) -> Iterator[pd.DataFrame]:
    """The columns `omitted` and `correction` as remarks."""
    kind = KINDS[evidence.kind]

    def where_said(column: str, remark: Remark, **facts: Any) -> Iterator[pd.DataFrame]:
        if (said := says(evidence.rows, column, remark.text(**facts))).any():
            yield remark.about(evidence.per_row(), said, **facts)

    if kind.per_dose:
        yield dose_remarks(evidence)
    for reason in OMISSIONS:
        yield from where_said("omitted", reason)
    if kind.name == "network":
        yield from where_said("correction", ARM_CORRECTED, **rule_facts(evidence))
    elif kind.counts_events:
        for facts in row_facts(evidence).values():
            yield from where_said("correction", ZERO_CELL, **facts)


def rule_remarks(evidence: Evidence) -> Iterator[pd.DataFrame]:
    """For the methods text, a remark for each analysis and each rule that really touched its estimates."""
    keys, kind = evidence.per_analysis(), KINDS[evidence.kind]
    if evidence.settings.variance == "smoothed" and kind.holds is Arms and MEASURES[evidence.measure].smoothed_variance:
        yield SMOOTHED.about(keys, evidence.groups.any(evidence.has_estimate()))
    if kind.counts_events:
        corrected = ~says(evidence.rows, "correction", "")
        yield ZERO_CELL_RULE.about(keys, evidence.groups.any(corrected), **rule_facts(evidence))
