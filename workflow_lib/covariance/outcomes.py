"""The sampling covariance of a study's several outcomes."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Floats, Ints, pairs_within, size_of_set
from workflow_lib.core.remarks import Remark, Topic, Weight, remarked
from workflow_lib.core.tables import Tables
from workflow_lib.core.wording import counted


def _how(rows: pd.DataFrame) -> str:
    assumed = rows.dropna(subset="correlation")
    if not len(assumed):
        return "The sampling covariance of each study's outcomes was taken from the data."
    where = "" if len(assumed) == len(rows) else ", where the data did not give it,"
    return (
        f"The sampling correlation of a study's outcomes was{where} assumed to be {assumed['correlation'].iloc[0]:g}."
    )


def _recorded(correlation: float | None) -> str:
    if correlation is None:
        return "The covariance of its outcomes is from the data."
    return f"Its outcomes are assumed to have a sampling correlation of {correlation:g}."


OUTCOME_COVARIANCE = Remark("outcome_covariance", Weight.RECORD, _recorded, methods=_how, topic=Topic.DATA)
TAKEN_AS_UNCORRELATED = Remark(
    "outcomes_uncorrelated",
    Weight.WARNING,
    lambda count: (
        f"The outcomes of {counted(count, 'study', 'studies')} are taken to have independent errors. If they describe "
        "the same people, give sampling_correlation, as a column or as a key."
    ),
)


def outcome_covariance(used: Evidence) -> Callable[[Ints, Ints], Floats]:
    """The covariance of any two rows of a study: its `sampling_covariance`, its `sampling_correlation`, or the key."""
    variance, (covariance, correlation) = used.column("variance"), _given(used)
    correlation = np.where(np.isnan(correlation), used.settings.sampling_correlation, correlation)

    def entry(i: Ints, j: Ints) -> Floats:
        between = np.where(np.isnan(covariance[i]), correlation[i] * np.sqrt(variance[i] * variance[j]), covariance[i])
        return np.where(i == j, variance[i], between)

    return entry


def outcome_tables(evidence: Evidence) -> Tables:
    """`covariance`, and remarks on where it came from."""
    used, key = evidence.estimable(), evidence.settings.sampling_correlation
    study, keys = used.study_numbers, used.per_row()
    covariance, correlation = _given(used)
    assumed = np.isnan(covariance) & np.isnan(correlation)
    row, other = pairs_within(study)
    table = keys.iloc[row].assign(
        other_position=used.rows["position"].to_numpy()[other],
        covariance=outcome_covariance(used)(row, other),
        note=np.where((row != other) & assumed[row], "Assumed correlation.", ""),
    )
    first_of_several = (size_of_set(study) > 1) & ~pd.Series(study).duplicated().to_numpy()
    independent = used.groups.count(first_of_several & assumed & (key == 0))
    return {"covariance": table.reset_index(drop=True)} | remarked(
        OUTCOME_COVARIANCE.about(keys, first_of_several & assumed, correlation=key),
        OUTCOME_COVARIANCE.about(keys, first_of_several & ~assumed, correlation=None),
        TAKEN_AS_UNCORRELATED.about(used.per_analysis(), independent > 0, count=independent),
    )


def _given(used: Evidence) -> Floats:
    """Each row's study's covariance and correlation, which any of its rows may give."""
    given = used.rows.reindex(columns=["sampling_covariance", "sampling_correlation"]).astype(float)
    return given.groupby(used.study_numbers).transform("first").to_numpy().T
