"""Which rows a model leaves out, and why.

A model's table `studies` lists exactly what its fit used. Any other row is excluded by the author, or has its reason in
the column `omitted`, or has one of the remarks here. Each is about a study or, with the fact `position`, one row.
"""

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.numerics.groups import Bools, Texts
from workflow_lib.core.remarks import Remark, Topic, Weight, remarks_table
from workflow_lib.core.tables import stack
from workflow_lib.core.wording import abridged, counted, listed
from workflow_lib.models.baseline import with_median_control
from workflow_lib.models.methods import Model
from workflow_lib.models.summary import no_notes


def _no_information(only_events: bool, **_: int) -> str:
    return f"With {'only' if only_events else 'no'} events in both arms, it adds nothing to this model's likelihood."


def _participants_blank(count: int, column: str) -> str:
    return f"This model leaves out {counted(count, 'row')} of its participants, for which {column} is blank."


def _complete_cases(made: pd.DataFrame) -> str:
    return f"Where {listed(made['column'].unique())} was blank, the row was left out of the models that use it."


BLANK_MODERATOR = Remark(
    "left_out_blank_moderator",
    Weight.NOTE,
    "Its {column} is blank, so this model leaves it out.",
    methods=_complete_cases,
    topic=Topic.MODELS,
)
BLANK_FOR_PARTICIPANTS = Remark(
    "left_out_blank_for_participants", Weight.NOTE, _participants_blank, methods=_complete_cases, topic=Topic.MODELS
)
NO_INFORMATION = Remark("left_out_no_information", Weight.NOTE, _no_information)
ONE_ARM = Remark("left_out_one_arm", Weight.NOTE, "Its participants are all in one arm, so this model leaves it out.")
ONLY_A_SLOPE = Remark("left_out_only_a_slope", Weight.NOTE, "It reports only a slope, which says nothing of a curve.")


def blank_cells(evidence: Evidence, model: Model) -> dict[str, Bools]:
    """For each column that a model uses, the rows that it must leave out because they have no value there.

    Any row of a dose-response study may carry the study's value. Where no row of an analysis has one, none is marked,
    and the model refuses that analysis.
    """
    found, groups = {}, evidence.groups
    for name in dict.fromkeys(name for names in model.columns_used().values() for name in names):
        column = evidence.rows[name]
        blank = column.isna() | (column == "")
        if KINDS[evidence.kind].per_dose:
            blank = blank.groupby([groups.index, evidence.rows["study"]], observed=True).transform("all")
        marked = blank.to_numpy(dtype=bool)
        marked = marked & groups.any(~marked)[groups.index]
        if marked.any():
            found[name] = marked
    return found


def complete_rows(evidence: Evidence, model: Model) -> Evidence:
    """The rows that have a value of each of the model's moderators and covariates."""
    if not (blanks := blank_cells(evidence, model)):
        return evidence
    return with_median_control(evidence).where(~np.logical_or.reduce(list(blanks.values())))


def blank_notes(evidence: Evidence, model: Model) -> pd.Series:
    """By analysis, the sentence for `summary` that names what `complete_rows` leaves out."""
    notes: Texts = no_notes(len(evidence.analyses))
    studies = evidence.rows["study"].astype(str)
    for name, blank in blank_cells(evidence, model).items():
        for at, names in studies[blank].groupby(evidence.groups.index[blank]).unique().items():
            kept = studies[~blank & (evidence.groups.index == at)]
            which = f"rows of {abridged(list(names))}" if kept.isin(names).any() else abridged(list(names))
            notes[at] = f"{notes[at]} Left out of this model, because {name} is blank: {which}.".lstrip()
    return pd.Series(notes, evidence.analyses)


def blank_remarks(evidence: Evidence, model: Model) -> pd.DataFrame:
    """The remarks on what `complete_rows` leaves out. People are counted by study, and never listed."""
    kind, keys, found = KINDS[evidence.kind], evidence.per_row(), [remarks_table([])]
    for name, blank in blank_cells(evidence, model).items():
        if kind.individuals:
            lost = keys[blank].groupby(["analysis", "study"], observed=True, sort=False).size().reset_index(name="n")
            found.append(BLANK_FOR_PARTICIPANTS.about(lost, count=lost["n"], column=name))
        elif kind.per_dose:
            found.append(BLANK_MODERATOR.about(keys, blank, column=name).drop_duplicates())
        else:
            found.append(BLANK_MODERATOR.about(keys, blank, column=name, position=keys["position"]))
    return stack(found)
