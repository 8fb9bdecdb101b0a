"""Within-study covariance in long form: both triangles and the diagonal, for the rows that have a variance."""

import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.evidence import Evidence, split
from workflow_lib.core.remarks import remarked
from workflow_lib.core.schemas import checked
from workflow_lib.core.tables import Tables, combine
from workflow_lib.effects.rules_used import row_remarks, rule_remarks


def dataset_covariance(rows: pd.DataFrame, settings: Dataset) -> Tables:
    return checked(combine(compute_covariance(evidence) for evidence in split(rows, settings)))


def compute_covariance(evidence: Evidence) -> Tables:
    """`covariance`, and `fitted_counts` for doses. The effects stage gives only rows, so its remarks are here."""
    return combine([remarked(*row_remarks(evidence), *rule_remarks(evidence)), _covariance(evidence)])


def _covariance(evidence: Evidence) -> Tables:
    if evidence.kind == "dose_response":
        from workflow_lib.covariance.doses import dose_tables

        return dose_tables(evidence)
    if evidence.settings.dependence == "outcomes":
        from workflow_lib.covariance.outcomes import outcome_tables

        return outcome_tables(evidence)
    if evidence.settings.dependence:
        from workflow_lib.covariance.shared_control import dependent_covariance

        return dependent_covariance(evidence)
    variance = evidence.column("variance")
    diagonal = evidence.per_row(other_position=evidence.rows["position"].array, covariance=variance, note="")
    known = variance > 0
    return {"covariance": diagonal if known.all() else diagonal[known].reset_index(drop=True)}
