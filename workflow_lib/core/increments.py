"""What an analysis's estimates are per, where they are slopes."""

from workflow_lib.core.kinds import KINDS
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.core.results import Results
from workflow_lib.core.tables import says

# The column that marks rows whose reported slope was rescaled. It holds the increment that they are now per.
RESCALED_PER = "rescaled_per"

RESCALED = Remark(
    "slopes_rescaled",
    Weight.RECORD,
    "Each reported slope was rescaled to be {per}.",
    methods=lambda made: f"Each study's reported slope was rescaled to be {made['per'].iloc[0]}.",
)


def increments(results: Results) -> dict[str, str]:
    """For each analysis of slopes, what they are per: `per 10 g/day`."""
    rows = results.rows
    per: dict[str, str] = {}
    for kind in rows["kind"].unique():
        if KINDS[kind].per_dose:
            per |= dict.fromkeys(rows["analysis"][says(rows, "kind", kind)].unique(), results.settings.per_increment)
    if len(rescaled := RESCALED.among(results.table("remarks"))):
        per |= dict(zip(rescaled["analysis"], rescaled["per"], strict=True))
    return per
