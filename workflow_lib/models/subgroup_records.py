"""What a test of subgroup differences records: how it was made, and which subgroups and studies it left out."""

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Ints, Texts
from workflow_lib.core.remarks import Remark, Topic, Weight, remarks_table
from workflow_lib.core.wording import abridged, counted, listed
from workflow_lib.models.summary import with_notes

TEST = "subgroup_difference"


def _compared(code: str, how: str) -> Remark:
    def sentence(made: pd.DataFrame) -> str:
        """It names the models, since another of the dataset's may have compared them in another way."""
        models = listed(f"“{name}”" for name in made["model"].unique())
        return f"Under {models}, subgroups were compared by {how}."

    return Remark(
        f"subgroups_compared_{code}",
        Weight.RECORD,
        f"Subgroups by {{column}} were compared by {how}.",
        methods=sentence,
        topic=Topic.DIAGNOSTICS,
    )


BY_Q = _compared("by_q", "a χ² test of their estimates")
BY_REGRESSION = _compared("by_regression", "a meta-regression on the subgroups")
BY_ROBUST_REGRESSION = _compared(
    "by_robust_regression", "a meta-regression on the subgroups, with a cluster-robust test"
)
BY_LIKELIHOOD_RATIO = _compared("by_likelihood_ratio", "the likelihood ratio of a model of the counts")


def _untested(column: str, subgroups: list[str]) -> str:
    if len(subgroups) == 1:
        return f"The subgroup {subgroups[0]} gives no estimate, and is left out of the test."
    return f"The subgroups {abridged(subgroups)} give no estimate, and are left out of the test."


def _without_subgroup(column: str, count: int, rows: bool) -> str:
    noun = counted(count, "row") if rows else counted(count, "study", "studies")
    return f"{noun} with no {column} {'is' if count == 1 else 'are'} left out of the test."


SUBGROUPS_UNTESTED = Remark("subgroups_untested", Weight.RECORD, _untested)
WITHOUT_SUBGROUP = Remark("studies_without_subgroup", Weight.RECORD, _without_subgroup)


def with_omissions(
    tests: pd.DataFrame, evidence: Evidence, column: str, untested: tuple[Ints, Texts], ungrouped: Ints
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of a test with what it left out in their notes, and the same as remarks.

    untested: for each subgroup that is not in the test, the number of its analysis, and its name.
    ungrouped: for each analysis, the rows of the overall fit that are in no subgroup.
    """
    names, records = evidence.analyses, []
    made: Bools = names.isin(tests["analysis"][tests["p"].notna()])
    notes = np.full((2, len(names)), "", dtype=object)
    owners, labels = untested
    for at in np.unique(owners[made[owners]]):
        lost = labels[owners == at].tolist()
        records.append(SUBGROUPS_UNTESTED.record(names[at], column=column, subgroups=lost))
        notes[0, at] = SUBGROUPS_UNTESTED.text(column=column, subgroups=lost)
    for at in np.flatnonzero(made & (ungrouped > 0)):
        facts = {"column": column, "count": int(ungrouped[at]), "rows": bool(evidence.settings.dependence)}
        records.append(WITHOUT_SUBGROUP.record(names[at], **facts))
        notes[1, at] = WITHOUT_SUBGROUP.text(**facts)
    own = notes[:, names.get_indexer(tests["analysis"])]
    return with_notes(tests, *own), remarks_table(records)


def compared(how: Remark, tests: pd.DataFrame, column: str) -> pd.DataFrame:
    """The record of how a test was made, for each analysis in which it was."""
    return how.about(tests, tests["p"].notna(), column=column)
