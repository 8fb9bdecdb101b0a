"""The offer of one multivariate model, for a table in which studies report several outcomes or times."""

from workflow_lib.extraction.inference.columns import Column
from workflow_lib.extraction.inference.measure import USUAL_CORRELATIONS
from workflow_lib.extraction.inference.questions import Settings
from workflow_lib.extraction.inference.rows import Rows

JOINT_MODEL_POSSIBLE = "To model the outcomes together, use dependence: outcomes; see the manual's page on it."


def can_be_joined(rows: Rows, outcome: Column) -> bool:
    """Each row has an effect and an outcome, and no study has an outcome twice."""
    suited = rows.reading.is_reported or rows.reading.kind.holds is not None
    complete = outcome.filled.all() and not rows.repeats(outcome).any()
    return bool(suited and complete and "subgroups" not in rows.draft.settings)


def joined(outcome: Column) -> Settings:
    return {"dependence": "outcomes", "columns": {"outcome": outcome.name}}


def settle_sampling_correlation(rows: Rows) -> None:
    if rows.draft.settings.get("dependence") == "outcomes":
        options: dict[str, Settings] = {f"{value:g}": {"sampling_correlation": value} for value in USUAL_CORRELATIONS}
        rows.draft.choose("What correlation between a study's outcomes is to be assumed?", options)
