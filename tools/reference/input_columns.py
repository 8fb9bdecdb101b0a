"""What each input column means. A column of the kinds of table that is missing here stops the reference."""

from workflow_lib.core.kinds.columns import ARMS

_MEANINGS = {
    "study": "The study's name. Rows of one name and different years are different studies.",
    "year": "The year of publication, which orders cumulative analyses.",
    "measure": "The row's effect measure, where the rows differ. Name it in `columns`, and put it in `by`.",
    "design": "`cc` or case-control; `ci` or RCT, where `n` is persons; `ir`, where `n` is person-time. `cohort` "
    "could be either of the last two, so the key `design` must say which.",
    "arm": "The arm's label. The key `control` says which labels are controls. Other columns are taken from the "
    "treated arm's row.",
    "treated": "1 for a participant in the treated arm, and 0 for a control.",
    "category": "One of several outcomes that exclude each other, such as a cause of death.",
    "participant": "The participant's identifier, if a person can have several rows.",
    "treatment": "In a network, the arm's treatment, or the first of a pair.",
    "comparator": "In a network, the treatment that `treatment` is compared with.",
    "outcome": "The row's outcome or time, under `dependence: outcomes`.",
    "events": "The number of events, perhaps with its total, as in `12/140`.",
    "n": "The number of people.",
    "non_events": "The number of people without the event, in place of the total.",
    "time": "The person-time.",
    "mean": "The mean, perhaps with its SD, as in `5.1 (2.3)`.",
    "sd": "The standard deviation.",
    "se": "The standard error: of the mean, or of a reported `estimate`.",
    "exposed_cases": "The cases who were exposed.",
    "unexposed_cases": "The cases who were not exposed, in place of `n_cases`.",
    "n_cases": "All the cases; for a test, all who have the condition.",
    "exposed_controls": "The controls who were exposed.",
    "unexposed_controls": "The controls who were not exposed, in place of `n_controls`.",
    "n_controls": "All the controls; for a test, all without the condition.",
    "estimate": "A reported effect on the analysis scale: for a ratio, its natural logarithm.",
    "variance": "The variance of `estimate`.",
    "effect": "A reported effect as the paper prints it, perhaps with its interval, as in `1.57 (0.99–2.51)`. A "
    "reference category has 1 or `ref` (for a difference, 0), and no interval.",
    "lower": "The lower confidence limit, as printed: of a reported effect, or of an arm's mean.",
    "upper": "The upper confidence limit, as printed.",
    "interval": "Both confidence limits in one cell.",
    "interval_level": "The level of the row's interval, in percent.",
    "per": "The increment of exposure that the row's effect is for. It is rescaled to the dataset's `increment`.",
    "sampling_covariance": "Under `dependence: outcomes`, the covariance of the study's sampling errors.",
    "sampling_correlation": "Under `dependence: outcomes`, their correlation, if no covariance is given.",
    "dose": "A dose or a range, in one unit throughout an analysis: `2.5`, `2.5-9.3 g/day`, `<2.5`, `≥35`, `35+`, "
    "`40 and higher`, `Q1 (<2.5)` or `never`. A study that reports only a slope has one row, such as `per 10`.",
    "dose_lower": "The lower end of the range of dose. A blank is an open end.",
    "dose_upper": "The upper end of the range of dose. A blank is an open end.",
    "cases": "The cases in a category of dose. A category without cases needs no ratio.",
    "controls": "The controls in a category of dose, in place of `n`.",
    "baseline_mean": "The mean at baseline.",
    "baseline_sd": "The standard deviation at baseline.",
    "baseline_correlation": "The correlation of baseline and final values.",
    "correlation": "The correlation r itself, and not Fisher's z.",
    "true_positives": "People with the condition and a positive test (TP).",
    "false_positives": "People without the condition who have a positive test (FP).",
    "false_negatives": "People with the condition and a negative test (FN).",
    "true_negatives": "People without the condition who have a negative test (TN).",
    "spread": "A standard deviation or a standard error, as `spread_is` says.",
    "spread_is": "`SD` or `SE`: what the row's `spread` or `sd` holds. It is heeded even under `convert: false`. "
    "Under another header, name it in `columns`.",
    "min": "The smallest value.",
    "q1": "The lower quartile.",
    "median": "The median. `26 (21–33)` is read under a header such as `Median (IQR)`.",
    "q3": "The upper quartile.",
    "max": "The largest value.",
    "iqr": "The two quartiles, or only the distance between them.",
    "range": "The smallest and largest values, or only the distance between them.",
    "percent": "The percentage of people with the event.",
    "difference": "The difference in means, treated less control.",
    "difference_se": "The standard error of that difference.",
    "difference_lower": "Its lower confidence limit.",
    "difference_upper": "Its upper confidence limit.",
    "observed_minus_expected": "The observed less the expected events of the treated arm, O − E.",
    "logrank_variance": "The variance V of O − E.",
    "p": "The exact two-sided p value of the difference or the reported effect.",
    "effect_measure": "The measure of the row's reported effect, for `convert_from`.",
    "assumed_control_risk": "The control risk at which the row's odds ratio becomes a risk ratio.",
    "unit_factor": "What the row's means and SDs, or its difference, are multiplied by, under `adjust: [units]`.",
    "crossover": "`yes` for a crossover trial, under `adjust: [crossover]`.",
    "crossover_correlation": "The correlation of its two periods.",
    "cluster_size": "The mean size of a cluster, under `adjust: [clusters]`. Leave it blank if the paper allowed "
    "for clustering.",
    "icc": "The intracluster correlation.",
    "reverse": "`yes` if the study's scale runs the other way, under `adjust: [reverse]`.",
}


def meaning(column: str) -> str:
    part, _, arm = column.rpartition("_")
    return f"`{part}` in the {arm} arm." if arm in ARMS else _MEANINGS[column]
