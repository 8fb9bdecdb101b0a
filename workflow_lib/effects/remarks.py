"""Why a row has no estimate. The column `omitted` is worded from these remarks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from workflow_lib.core.numerics.groups import Bools
from workflow_lib.core.remarks import Remark, Weight

NO_EVENTS = Remark("omitted_no_events", Weight.RECORD, "No events in either arm.")
ONLY_EVENTS = Remark("omitted_only_events", Weight.RECORD, "Only events in both arms.")
EMPTY_CELL = Remark("omitted_empty_cell", Weight.RECORD, "It has an empty cell, and zero_cells adds nothing.")
NO_VARIANCE = Remark("omitted_no_variance", Weight.RECORD, "Its variance is zero or cannot be computed.")
NO_RATIO_OF_MEANS = Remark(
    "omitted_no_ratio_of_means", Weight.RECORD, "A ratio needs two means of the same sign, and neither zero."
)
NO_CASES = Remark("omitted_no_cases", Weight.RECORD, "The category has no cases, and so no ratio.")
NO_RATIO = Remark("omitted_no_ratio", Weight.RECORD, "It has no effect with an interval or a standard error.")
NO_DOSE = Remark(
    "omitted_no_dose", Weight.RECORD, "No dose can be assigned to its open range. Give the dose as a number."
)
NO_REFERENCE = Remark("omitted_no_reference", Weight.RECORD, "Its study has no reference category with a dose.")
NO_CONTRAST = Remark(
    "omitted_no_contrast", Weight.RECORD, "Its study has no effect at a dose other than the reference dose."
)
LONE_ARM = Remark("omitted_lone_arm", Weight.RECORD, "No other arm of its study has data.")
UNINFORMATIVE = Remark(
    "omitted_uninformative_trial",
    Weight.RECORD,
    "Its study has no events in any arm, or only events in all.",
    methods="Trials with no events, or only events, in all their arms were left out.",
)
OMISSIONS = (
    NO_EVENTS,
    ONLY_EVENTS,
    EMPTY_CELL,
    NO_VARIANCE,
    NO_RATIO_OF_MEANS,
    NO_CASES,
    NO_RATIO,
    NO_DOSE,
    NO_REFERENCE,
    NO_CONTRAST,
    LONE_ARM,
    UNINFORMATIVE,
)


def omitted_for(reasons: Mapping[Remark, Bools]) -> pd.Categorical:
    """The column `omitted`: for each row, the first of the reasons that holds."""
    return first_that_holds({reason.text(): rows for reason, rows in reasons.items()})


def first_that_holds(texts: Mapping[str, Bools]) -> pd.Categorical:
    """For each row, the first text that marks it. A row that none marks has the empty text, whose code is 0."""
    codes = np.select(list(texts.values()), list(range(1, len(texts) + 1)))
    return pd.Categorical.from_codes(codes, ["", *texts], validate=False)
