"""An analysis's control risk or rate, at which all of its absolute effects are given."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds import TWO_ARM_COUNTS
from workflow_lib.core.numerics.groups import Floats
from workflow_lib.effects.stage import arms_of

_KEPT = "_median_control"


def median_control(evidence: Evidence) -> Floats:
    """The median over each analysis's control arms. One that several rows share counts once."""
    if _KEPT in evidence.rows:
        return evidence.groups.max(evidence.column(_KEPT))
    arms = arms_of(evidence)
    risks = pd.Series(arms.c) / arms.n0
    if evidence.settings.dependence:
        controls = pd.DataFrame({"study": evidence.study_numbers, "events": arms.c, "size": arms.n0})
        risks = risks.mask(controls.duplicated())
    medians = risks.groupby(evidence.groups.index).median()
    return medians.reindex(np.arange(len(evidence.analyses))).to_numpy()


def with_median_control(evidence: Evidence) -> Evidence:
    """Evidence that keeps the median of all its rows, even if a model goes on to leave some out."""
    if evidence.kind not in TWO_ARM_COUNTS:
        return evidence
    return replace(evidence, rows=evidence.rows.assign(**{_KEPT: median_control(evidence)[evidence.groups.index]}))
