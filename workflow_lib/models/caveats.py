"""The caveats that a fit's own rows of `summary` show. Those that need other fits are in `diagnostics/caveats.py`."""

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.remarks import Remark, Weight, remarks_table
from workflow_lib.core.tables import numbers_in
from workflow_lib.core.wording import limits
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.terms import is_intercept
from workflow_lib.models.summary import no_notes, with_notes

# The estimate and the limits come from separate searches, which agree to about this fraction.
_SEARCH_ERROR = 1e-6


def _narrower(shown: str, term: str = "effect") -> str:
    about = "" if term in ("effect", "dose") else f" for {term}"
    return (
        f"The Hartung-Knapp interval{about} came out narrower than that of the z test, so it may be too narrow. "
        f"The truncated Hartung-Knapp interval is {shown}."
    )


NARROWER_THAN_Z = Remark("hartung_knapp_narrower", Weight.CAVEAT, _narrower)
TAU2_OUTSIDE = Remark(
    "tau2_outside_interval",
    Weight.CAVEAT,
    "τ² = {tau2} lies outside its own interval, {lower} to {upper}, which is found by another method. "
    "Take τ², I² and the prediction interval as rough.",
)


def with_caveats(evidence: Evidence, model: Model, summary: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The summary with each caveat in its row's note, and the caveats as remarks.

    An intercept or a curve's coefficient is no finding, so a caveat on its interval stays in its row.
    """
    lower, upper = numbers_in(summary, "truncated_lower"), numbers_in(summary, "truncated_upper")
    tau2, least, most = (numbers_in(summary, name) for name in ("tau2", "tau2_lower", "tau2_upper"))
    records, on_interval, on_tau2 = [], no_notes(len(summary)), no_notes(len(summary))
    for at in np.flatnonzero(~np.isnan(lower)):
        analysis, term = summary["analysis"].iloc[at], summary["term"].iloc[at]
        shown = limits(lower[at], upper[at], evidence.scale_of(term))
        if not (model.curved or is_intercept(model, term)):
            records.append(NARROWER_THAN_Z.record(analysis, term=term, shown=shown))
        on_interval[at] = NARROWER_THAN_Z.text(shown=shown)
    for at in np.flatnonzero((tau2 < least * (1 - _SEARCH_ERROR)) | (tau2 > most * (1 + _SEARCH_ERROR))):
        facts = {"tau2": f"{tau2[at]:.3g}", "lower": f"{least[at]:.3g}", "upper": f"{most[at]:.3g}"}
        records.append(TAU2_OUTSIDE.record(summary["analysis"].iloc[at], **facts))
        on_tau2[at] = TAU2_OUTSIDE.text(**facts)
    if records:
        summary = with_notes(summary, on_interval, on_tau2)
    return summary, remarks_table(dict.fromkeys(records))
