"""The sampling covariance of estimates from one study.

Each row has a loading, and two rows of a set have the product of their loadings as covariance. A loading's square
is less than the row's variance, so the matrix is always positive definite.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.formulas.cells import Arms
from workflow_lib.core.formulas.means import Means
from workflow_lib.core.kinds import KINDS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Bools, Floats, Ints, pairs_within
from workflow_lib.core.prepared import BY_ESTIMATE, control_arms, marked
from workflow_lib.core.remarks import Remark, Weight, remarked
from workflow_lib.core.tables import Tables
from workflow_lib.effects.stage import added_to_cells, arms_of, means_of

SEPARATE_CONTROLS = Remark(
    "control_not_shared",
    Weight.WARNING,
    "Its rows do not all have the same control data. Rows that differ are taken to have separate control groups, "
    "and count as separate trials. If they are the same people, correct the data or use dependence: clustered.",
)
REPEATED_ARMS = Remark(
    "arms_repeated",
    Weight.WARNING,
    "Two of its rows have the same data in both arms. They are taken for two treatment arms. "
    "If one row repeats the other, remove it.",
)


@dataclass(frozen=True)
class Sharing:
    """For each row: the number of the set of rows that it is correlated with, and its loading (NaN if unknown)."""

    sets: Ints
    loading: Floats


def sharing(used: Evidence) -> Sharing:
    """Of rows that have an estimate. Sets are numbered in the order in which they first appear."""
    keys: list[np.ndarray] = [used.study_numbers]
    if used.settings.dependence == "clustered":
        share = np.full(len(used.rows), used.settings.sampling_correlation)
    else:
        with np.errstate(divide="ignore", invalid="ignore"):
            share = _control_share(used)
            if (by_estimate := marked(used.rows, BY_ESTIMATE)).any():
                share = np.where(by_estimate, _share_by_size(used), share)
        # A study that does not describe all of its control arms stays one set.
        described = pd.Series(np.isfinite(share)).groupby(keys).transform("all").to_numpy(dtype=bool)
        keys += [np.where(described, values, 0) for values in control_arms(used.rows, _control_columns(used))]
    sets = pd.Series(share).groupby(keys, sort=False).ngroup().to_numpy(dtype=np.intp)
    return Sharing(sets, np.sqrt(share * used.column("variance")))


def variance_loadings(used: Evidence) -> Floats:
    """Standardised differences that share a control also share its SD: they covary by g₁g₂n₀/(2N₁N₂) more."""
    if used.settings.dependence != "shared_control" or used.measure != "SMD" or KINDS[used.kind].holds is not Means:
        return np.zeros(len(used.rows))
    t = means_of(used)
    loadings = used.column("estimate") * np.sqrt(t.n0 / 2) / (t.n1 + t.n0)
    return np.where(marked(used.rows, BY_ESTIMATE), 0, loadings)


def _control_columns(evidence: Evidence) -> list[str]:
    """The columns that describe a control arm, if the rows of this kind of table can share one."""
    kind = KINDS[evidence.kind]
    return [f"{part}_control" for part in kind.parts] if kind.arms and not kind.several_rows else []


def can_share_control(evidence: Evidence) -> bool:
    """Whether the covariance of this measure under a shared control is known."""
    return KINDS[evidence.kind].holds is None or MEASURES[evidence.measure].arms_add or evidence.measure in _OWN_SHARES


def _control_share(used: Evidence) -> Floats:
    """The part of each row's variance that comes from its control arm's mean or count (Gleser and Olkin 2009)."""
    holds = KINDS[used.kind].holds
    if not _control_columns(used) or not can_share_control(used):
        return np.full(len(used.rows), np.nan)
    if holds is None:
        return _share_by_size(used)
    if used.measure in _OWN_SHARES:
        return _OWN_SHARES[used.measure](used)
    # Where the arms' terms add, the control arm compared with itself has twice its own term as variance.
    if holds is Arms:
        raw = arms_of(used)
        counts = raw.plus(*added_to_cells(raw, used))
        control_twice = Arms(counts.c, counts.n0, counts.c, counts.n0, counts.timed)
        return _variance(control_twice, used) / 2 / _variance(counts, used)
    twice = KINDS[used.kind].numbers(lambda name: used.column(name.replace("_treated", "_control")))
    return MEASURES[used.measure].effect(twice)[1] / 2 / used.column("variance")


def _share_by_size(used: Evidence) -> Floats:
    """Both arms are taken to have the same variance for each participant, as in Peto's V."""
    sizes = used.rows.reindex(columns=["n_treated", "n_control"]).apply(pd.to_numeric, errors="coerce")
    n1, n0 = sizes.to_numpy(dtype=float).reshape(-1, 2).T
    return np.where((n1 > 0) & (n0 > 0), n1 / (n1 + n0), np.nan)


def _standardised_share(used: Evidence) -> Floats:
    return 1 / means_of(used).n0 / used.column("variance")


# The measures whose arms do not add, and for which the control arm's share is known all the same.
_OWN_SHARES = {"PETO": _share_by_size, "SMD": _standardised_share}


def _variance(counts: Arms, used: Evidence) -> Floats:
    if used.settings.variance == "smoothed" and (smoothed := MEASURES[used.measure].smoothed_variance):
        return smoothed(counts, used.groups, np.ones(len(used.rows), dtype=bool))
    return MEASURES[used.measure].effect(counts)[1]


def shared_control_covariance(evidence: Evidence) -> pd.DataFrame:
    """Long form, with the diagonal. A covariance that the data cannot give is NaN."""
    used = evidence.estimable()
    shared, extra = sharing(used), variance_loadings(used)
    row, other = pairs_within(shared.sets)
    between = shared.loading[row] * shared.loading[other] + extra[row] * extra[other]
    note = "Shared control arm." if used.settings.dependence == "shared_control" else "Assumed correlation."
    table = used.per_row().iloc[row].reset_index(drop=True)
    table = table.assign(
        other_position=used.rows["position"].to_numpy()[other],
        covariance=np.where(row == other, used.column("variance")[row], between),
        note=np.where(row == other, "", np.where(np.isnan(between), "The data do not give this covariance.", note)),
    )
    return table[table["covariance"] != 0].reset_index(drop=True)


def separate_controls(used: Evidence, sets: Ints) -> Bools:
    """The rows of studies that have more than one control arm."""
    return np.asarray(pd.Series(sets).groupby(used.study_numbers).transform("nunique") > 1)


def dependent_covariance(evidence: Evidence) -> Tables:
    """`covariance` under either kind of dependence, and `warnings` about rows that may not be what the config says."""
    tables = {"covariance": shared_control_covariance(evidence)}
    if evidence.settings.dependence != "shared_control" or not _control_columns(evidence):
        return tables
    used = evidence.estimable()
    sets = sharing(used).sets
    repeated = used.rows.assign(_set=sets).duplicated(["_set", "estimate", "variance"]).to_numpy()
    keys = used.per_row()
    found = SEPARATE_CONTROLS.about(keys, separate_controls(used, sets)), REPEATED_ARMS.about(keys, repeated)
    return tables | remarked(*(rows.drop_duplicates() for rows in found))
