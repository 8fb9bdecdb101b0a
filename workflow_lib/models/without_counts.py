"""Rows that give only an estimate, in a table of counts. A method that needs counts leaves them out, and says so."""

import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Texts
from workflow_lib.core.prepared import BY_ESTIMATE, marked
from workflow_lib.core.remarks import Remark, Topic, Weight
from workflow_lib.core.wording import abridged
from workflow_lib.models.baseline import with_median_control
from workflow_lib.models.methods import Model
from workflow_lib.models.summary import no_notes, with_notes

WITHOUT_COUNTS = Remark(
    "left_out_without_counts",
    Weight.NOTE,
    "It enters by its estimate, which a method that pools counts cannot use.",
    methods="Methods that pool counts left out the studies that entered by an estimate.",
    topic=Topic.MODELS,
)


def countable(evidence: Evidence, model: Model | None = None) -> Evidence:
    """The rows that the model can take; without a model, those that any method of counts can."""
    if (model is not None and model.uses_estimates) or not (given := marked(evidence.rows, BY_ESTIMATE)).any():
        return evidence
    return with_median_control(evidence).where(~given)


def notes_without_counts(evidence: Evidence) -> Texts:
    """For each analysis, a sentence that names the studies that enter by their estimate, if any does."""
    given, notes = marked(evidence.rows, BY_ESTIMATE), no_notes(len(evidence.analyses))
    if not given.any():
        return notes
    for at, studies in evidence.rows["study"][given].groupby(evidence.groups.index[given]).unique().items():
        notes[at] = f"This method needs the arms' data, and could not use {abridged(list(studies))}."
    return notes


def accounted_for(evidence: Evidence, summary: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`summary` with a note that names what `countable` left out, and the remarks on those rows."""
    notes = notes_without_counts(evidence)[evidence.analyses.get_indexer(summary["analysis"])]
    keys = evidence.per_row()
    remarks = WITHOUT_COUNTS.about(keys, marked(evidence.rows, BY_ESTIMATE), position=keys["position"])
    return with_notes(summary, notes), remarks
