"""What must hold among a study's rows, in a network, among several outcomes, and in nested levels."""

import numpy as np
import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.faults import suggest
from workflow_lib.core.increments import RESCALED_PER
from workflow_lib.core.kinds.network import NETWORK
from workflow_lib.core.networks import disconnected
from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Ints, size_of_set, sum_within
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.extraction.files.sheet import LONGEST_LIST, shortened
from workflow_lib.extraction.problems import Problems

STUDY = ["analysis", "study"]
# Rounding, or a zero-cell correction made pair by pair, leaves a pair within this many standard errors of the others.
PAIRS_ADD_WITHIN = 0.25

DISCONNECTED = Remark("network_disconnected", Weight.WARNING, "{parts}")
PAIRS_DISAGREE = Remark(
    "pairs_do_not_add_up",
    Weight.WARNING,
    "Its pairs do not add up: A against B, and B against C, should give A against C. Is a sign or an order reversed?",
)
NO_REFERENCE = Remark(
    "network_without_reference",
    Weight.WARNING,
    "No reference_treatment is set, so effects are against the treatment that is in most trials. Set it, since a new "
    "trial could change which that is.",
)
REFERENCE_ABSENT = Remark(
    "network_lacks_reference",
    Weight.WARNING,
    "No study of this analysis has {reference}, the reference_treatment, so it gives no estimate. Give it a dataset "
    "of its own, with select and another reference.",
)
ONE_ARM_SELECTED = Remark("network_one_arm", Weight.WARNING, "Only one of its arms is selected, so it is left out.")
NO_DIRECTION = Remark(
    "network_without_direction",
    Weight.WARNING,
    "The treatments are not ranked. To rank them, set better: lower or higher.",
)


def check_related(rows: pd.DataFrame, settings: Dataset, problems: Problems) -> None:
    """`problems` is for these rows. Those that are excluded, or lack a number, take no part."""
    used = (rows["excluded"] == "").to_numpy()
    if not used.any() or problems.faults:
        return
    if rows["kind"].iloc[0] == NETWORK.name:
        _lone_arms(rows, settings, problems)
        _network(rows[used], settings, problems.of_rows(used))
    if settings.dependence == "outcomes":
        _outcomes(rows[used], settings, problems.of_rows(used))
    for model in settings.models.values():
        for name in model.levels_above_study:
            _same_in_study(
                rows[used], name, problems.of_rows(used), f"List {name} after study in levels, if it is within."
            )


def _same_in_study(rows: pd.DataFrame, name: str, problems: Problems, otherwise: str = "") -> None:
    codes = pd.Series(pd.factorize(rows[name], use_na_sentinel=False)[0], rows.index)
    differs = codes != codes.groupby([rows[key] for key in STUDY]).transform("first")
    remedy = f"Give the same value on each of its rows. {otherwise}".strip()
    blank = (rows[name].isna() | (rows[name].astype(object) == "")).to_numpy()
    problems.fault(differs.to_numpy() & blank, f"{name} is blank, but not on the study's first row.", remedy)
    problems.fault(differs.to_numpy() & ~blank, f"{name} differs from the study's first row.", remedy)


def _first_rows(rows: pd.DataFrame) -> Bools:
    return ~rows.duplicated(STUDY).to_numpy()


def _lone_arms(rows: pd.DataFrame, settings: Dataset, problems: Problems) -> None:
    """Selecting some of the treatments leaves lone arms as a matter of course."""
    alone = (~rows.duplicated(STUDY, keep=False) & (rows["comparator"] == "")).to_numpy()
    if settings.select:
        problems.warn(alone, ONE_ARM_SELECTED)
    else:
        problems.fault(alone, "the study has only one arm.", "Add its other arms under the same name, or exclude it.")


def _network(rows: pd.DataFrame, settings: Dataset, problems: Problems) -> None:
    moderators = [name for model in settings.models.values() for name in model.columns_used()["moderators"]]
    for name in dict.fromkeys(moderators):
        _same_in_study(rows, name, problems, "A network's moderators describe whole trials.")
    comparator = rows["comparator"]
    if (comparator == "").all():
        comparator = rows.groupby(STUDY)["treatment"].transform("first")
    else:
        _all_pairs(rows, problems)
    _connected(rows, comparator, problems)
    _reference_present(rows, settings.reference_treatment, problems)
    if settings.better is None:
        problems.notice(NO_DIRECTION)


def _connected(rows: pd.DataFrame, comparator: pd.Series, problems: Problems) -> None:
    analysis, analyses = pd.factorize(rows["analysis"])
    codes, names = pd.factorize(np.append(rows["treatment"].to_numpy(dtype=object), comparator.to_numpy(dtype=object)))
    keys, ends = np.unique(np.tile(analysis, 2) * len(names) + codes, return_inverse=True)
    treatments = Groups.from_index(keys // len(names), len(analyses))
    reasons = disconnected(treatments, names[keys % len(names)], *np.split(ends, 2))
    for name, parts in zip(analyses, reasons, strict=True):
        if parts:
            problems.notice(DISCONNECTED, name, parts=parts)


def _reference_present(rows: pd.DataFrame, reference: str | None, problems: Problems) -> None:
    has_it = (rows["treatment"] == reference) | (rows["comparator"] == reference)
    if reference is None:
        problems.notice(NO_REFERENCE)
    elif not has_it.any():
        treatments = sorted({*rows["treatment"], *rows["comparator"]} - {""})
        remedy = shortened(suggest(reference, treatments), LONGEST_LIST)
        problems.table_fault(f"reference_treatment is {reference}, which no study has.", remedy)
    else:
        for name, present in has_it.groupby(rows["analysis"], sort=False).any().items():
            if not present:
                problems.notice(REFERENCE_ABSENT, name, reference=reference)


def _all_pairs(rows: pd.DataFrame, problems: Problems) -> None:
    """A trial of several arms must give every pair, since their variances are what show its covariance."""
    study = rows.groupby(STUDY, sort=False).ngroup().to_numpy()
    treatment = pd.factorize(
        np.append(rows["treatment"].to_numpy(dtype=object), rows["comparator"].to_numpy(dtype=object))
    )[0]
    _, first, arm = np.unique(np.tile(study, 2) * len(treatment) + treatment, return_index=True, return_inverse=True)
    arms, given = np.bincount(np.tile(study, 2)[first])[study], size_of_set(study)
    needed = arms * (arms - 1) // 2
    problems.fault(
        (given < needed) & _first_rows(rows),
        lambda row: (
            f"the study has {arms[row]} treatments, but an effect for only {given[row]} of their {needed[row]} pairs."
        ),
        "Give every pair a row: their variances show how the trial's effects are correlated. Or give a row an arm.",
    )
    estimate, variance = rows["estimate"].to_numpy(dtype=float), rows["variance"].to_numpy(dtype=float)
    # Where the pairs add up, each is the difference between its two arms' mean effects against all the trial's arms.
    one, other = np.split(sum_within(arm, np.append(estimate, -estimate)), 2)
    misfit = np.abs((one - other) / arms - estimate) * arms
    off = (given == needed) & (misfit > PAIRS_ADD_WITHIN * np.sqrt(variance))
    problems.warn((sum_within(study, off) > 0) & _first_rows(rows), PAIRS_DISAGREE)
    problems.fault(
        _impossible_variances(study, arm.reshape(2, -1), variance, (given == needed) & (arms > 2)),
        "the standard errors of the study's pairs cannot be those of one trial.",
        "Check them: that of A against C must be less than those of A against B and of B against C together.",
    )


def _impossible_variances(study: Ints, ends: Ints, variance: Floats, wanted: Bools) -> Bools:
    """The first row of each trial whose pairs give no covariance matrix. A trial's arms are numbered in a run."""
    marked = np.zeros(len(study), dtype=bool)
    for _, rows in pd.Series(np.flatnonzero(wanted)).groupby(study[wanted]):
        one, other = ends[:, rows] - ends[:, rows].min()
        between = np.zeros((max(one.max(), other.max()) + 1,) * 2)
        between[one, other] = between[other, one] = variance[rows]
        covariance = (between[1:, :1] + between[:1, 1:] - between[1:, 1:]) / 2
        marked[rows.iloc[0]] = np.isfinite(covariance).all() and np.linalg.eigvalsh(covariance)[0] <= 0
    return marked


def _outcomes(rows: pd.DataFrame, settings: Dataset, problems: Problems) -> None:
    outcome, studies = rows["outcome"].to_numpy(dtype=object), [rows[key] for key in STUDY]
    problems.fault(outcome == "", "outcome is blank.", "Name the outcome.")
    problems.fault(
        rows.duplicated([*STUDY, "outcome"]).to_numpy() & (outcome != ""),
        lambda row: f"the study has the outcome {outcome[row]} twice.",
        "Give it one row for each outcome. To pool several estimates of one outcome, use dependence: clustered.",
    )
    for name in rows.columns.intersection(["sampling_covariance", "sampling_correlation"]):
        differs = rows[name].notna() & (rows[name] != rows[name].groupby(studies).transform("first"))
        problems.fault(differs.to_numpy(), f"{name} differs from the study's earlier rows.", "Give one value a study.")
    if "sampling_covariance" in rows and (settings.adjust or settings.convert_from):
        problem = "adjust and convert_from change the estimates, so sampling_covariance would no longer hold."
        problems.table_fault(problem, "Give sampling_correlation in its place.")
    if "sampling_covariance" in rows and RESCALED_PER in rows:
        problem = "the column per rescales the estimates, so sampling_covariance would no longer hold."
        problems.table_fault(problem, "Give sampling_correlation in its place.")
    if "sampling_correlation" in rows:
        beyond = (rows["sampling_correlation"].abs() >= 1).to_numpy()
        problems.fault(beyond, "sampling_correlation is not between −1 and 1.", "Give it as a fraction, such as 0.5.")
    if "sampling_covariance" in rows and "variance" in rows:
        two_least = rows["variance"].where(rows["variance"].groupby(studies).rank(method="first") <= 2)
        greatest = np.sqrt(two_least.groupby(studies).transform("prod")).where(rows.duplicated(STUDY, keep=False))
        problems.fault(
            (rows["sampling_covariance"].abs() >= greatest).to_numpy(),
            "sampling_covariance implies a correlation of ±1 or beyond.",
            "Check it against the variances. If it is a correlation, name the column sampling_correlation.",
        )
    for name, model in settings.models.items():
        if model.outcome_order:
            for label in sorted(set(outcome) - {"", *model.outcome_order}):
                problems.table_fault(
                    f"models.{name}.order lacks the outcome {label}.", "List each, the earliest first."
                )
