"""Whether a conclusion rests on what the preparation stage approximated or assumed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from workflow_lib.core.numerics.groups import Bools, Groups, Texts
from workflow_lib.core.prepared import APPROXIMATED, BY_ESTIMATE, marked
from workflow_lib.core.wording import listed
from workflow_lib.diagnostics.alternatives import Alternative, without
from workflow_lib.diagnostics.fitted import FittedModel
from workflow_lib.effects.stage import with_effects
from workflow_lib.models.summary import no_notes
from workflow_lib.preparation.assumptions import OF_CELLS, varied_rows
from workflow_lib.preparation.conversions import ASSUMPTIONS

APPROXIMATIONS = "approximations"
# For each `choice` of the table `sensitivity` that is made here, what a verdict calls it.
_SUBJECTS = {APPROXIMATIONS: "the approximated studies"} | {
    key: f"the assumed {words}" for key, words in ASSUMPTIONS.items()
}
_SUBJECTS |= {key + OF_CELLS: f"the studies' own {words}" for key, words in ASSUMPTIONS.items()}


def conversion_alternatives(fitted: FittedModel) -> Iterator[Alternative]:
    """The analysis without its approximated studies, and under each other value of each assumed number."""
    evidence = fitted.given
    used = ~marked(evidence.rows, BY_ESTIMATE) | fitted.model.uses_estimates
    if (approximated := marked(evidence.rows, APPROXIMATED) & used).any():
        yield replace(without(fitted, approximated, "approximated studies left out"), choice=APPROXIMATIONS)
    for choice, variant, rows, changed in varied_rows(evidence.rows):
        varied = replace(evidence, rows=rows).only(evidence.groups.any(changed & used))
        if len(varied.analyses):
            yield Alternative(choice, variant, with_effects(varied), fitted.model)


def conversion_verdicts(choices: pd.Series, groups: Groups, compared: Bools, differs: Bools) -> Texts:
    """For each group of rows of `sensitivity`, sentences on those choices; each starts with a space.

    `compared` marks the rows that have a conclusion, and `differs` those whose conclusion is not the configured one.
    """
    verdicts = no_notes(len(groups))
    if not choices.isin(list(_SUBJECTS)).any():
        return verdicts
    own = {subject: (choices == choice).to_numpy() for choice, subject in _SUBJECTS.items()}
    tried, judged, matters = (
        {subject: groups.any(rows & mask) for subject, rows in own.items()} for mask in (True, compared, differs)
    )
    for group in np.flatnonzero(np.logical_or.reduce(list(tried.values()))):
        if depends := [subject for subject in own if matters[subject][group]]:
            verdicts[group] += f" The conclusion depends on {listed(depends)}."
        if stands := [subject for subject in own if judged[subject][group] and not matters[subject][group]]:
            verdicts[group] += f" The conclusion does not depend on {' or '.join(stands)}."
        if unknown := [subject for subject in own if tried[subject][group] and not judged[subject][group]]:
            verdicts[group] += f" The conclusion cannot be checked without {listed(unknown)}."
    return verdicts
