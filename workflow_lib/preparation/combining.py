"""One row for each study, from its arms, its strata or its subscales."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from workflow_lib.core.kinds.as_reported import has_means
from workflow_lib.core.numerics.groups import Bools, Floats, sum_within
from workflow_lib.core.prepared import DECIMALS, is_additive
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.preparation import conversions
from workflow_lib.preparation.contrasts import effects_of_arms, note_corrections, stand_on_estimate
from workflow_lib.preparation.draft import EFFECT, Draft

# The cells that are read after arms are combined, and so must describe the whole study.
_OF_THE_WHOLE_STUDY = ("cluster_size", "icc", "reverse")

ROWS_REPEATED = Remark(
    "combined_rows_repeated",
    Weight.WARNING,
    "Two of its rows have the same data. They are taken for different people. If one repeats the other, remove it.",
    check="arms_repeated",
)


class Studies:
    """The live rows of the studies that have several. A sum has a value for each row of the draft: its study's."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.number = draft, draft.study
        self.rows = draft.live & (sum_within(self.number, draft.live) > 1)
        self.first = self.rows & ~pd.Series(np.where(self.rows, self.number, -1)).duplicated().to_numpy()

    def sum(self, values: Floats | Bools) -> Floats:
        return sum_within(self.number, np.where(self.rows, values, 0))

    def each(self, values: Floats, statistic: str) -> Floats:
        """A statistic that pandas knows by name, over the cells that are filled."""
        return np.asarray(pd.Series(np.where(self.rows, values, np.nan)).groupby(self.number).transform(statistic))

    def differ(self, names: Sequence[str]) -> Bools:
        return np.logical_or.reduce([self.each(self.draft[name], "nunique") > 1 for name in names])

    def cells(self, names: Sequence[str]) -> Callable[[int], str]:
        numbers = self.draft.rows["source_row"].to_numpy()

        def of_study(first: int) -> str:
            rows = np.flatnonzero(self.rows & (self.number == self.number[first])).tolist()
            return "; ".join(f"row {numbers[row]}: {self.draft.cells(row, names)}" for row in rows)

        return of_study

    def joined(self, suffix: str) -> dict[str, Floats]:
        """An arm of all the rows' people."""
        draft = self.draft
        names = [part + suffix for part in draft.kind.parts]
        values = {name: self.sum(draft[name]) for name in names if is_additive(name)}
        if has_means(draft.kind):
            mean, sd, n = (draft[part + suffix] for part in ("mean", "sd", "n"))
            centre = self.sum(n * mean) / self.sum(n)
            squares = self.sum((n - 1) * sd**2 + n * (mean - centre) ** 2)
            values |= {f"mean{suffix}": centre, f"sd{suffix}": np.sqrt(squares / (self.sum(n) - 1))}
        return values

    def close(self) -> None:
        """Each study's first row now stands for the others."""
        draft = self.draft
        draft.approximated |= self.first & (self.sum(draft.approximated) > 0)
        draft.home = np.where(self.rows, self.sum(np.where(self.first, draft.home, 0)), draft.home).astype(int)
        draft.live &= self.first | ~self.rows

    def warn_of_repeats(self, names: Sequence[str]) -> None:
        data = pd.DataFrame({"study": self.number, "live": self.rows} | {name: self.draft[name] for name in names})
        self.draft.warn(self.first & (self.sum(data.duplicated().to_numpy()) > 0), ROWS_REPEATED)


def combine_arms(draft: Draft) -> None:
    """A study's rows repeat its control, or else its one treated arm."""
    studies = Studies(draft)
    if not studies.rows.any():
        return
    treated, control = ([part + suffix for part in draft.kind.parts] for suffix in draft.suffixes)
    without_arms = studies.rows & (draft.by_estimate | draft.by_difference)
    problem = "the study's arms cannot be combined, as this row gives only their comparison."
    draft.fault(without_arms, problem, "Give each arm's data, keep one row, or set dependence: shared_control.")
    controls_differ = studies.differ(control)
    draft.fault(
        studies.first & controls_differ & studies.differ(treated) & (studies.sum(without_arms) == 0),
        "the study's rows repeat neither its control arm nor its treated arm, so they cannot be combined.",
        "Give the whole control arm on each row, with one baseline_correlation and unit_factor. "
        "Name separate comparisons apart, or set dependence: combine_strata.",
    )
    for name in _OF_THE_WHOLE_STUDY:
        problem = f"{name} differs between the study's rows, whose arms are to be combined."
        draft.fault(studies.first & studies.differ([name]), problem, "Give the same value on each of them.")
        draft.put(studies.first, {name: studies.each(draft[name], "max")})
    studies.warn_of_repeats([*treated, *control])
    for suffix, names, rows in (("_treated", treated, ~controls_differ), ("_control", control, controls_differ)):
        draft.derive(conversions.ARMS_COMBINED, studies.first & rows, studies.joined(suffix), studies.cells(names))
    studies.close()


def pool_strata(draft: Draft) -> None:
    """Two arms are compared within each stratum, since their sums could be confounded. A single arm is joined."""
    studies = Studies(draft)
    joinable = not draft.kind.arms and all(is_additive(part) or part in ("mean", "sd") for part in draft.kind.parts)
    joined = studies.first & joinable & (studies.sum(draft.by_estimate | (draft.design_effect > 1)) == 0)
    studies.warn_of_repeats([*draft.kind.columns, *EFFECT])
    if joined.any():
        draft.derive(conversions.STRATA_POOLED, joined, studies.joined(""), studies.cells(draft.kind.columns))
    pooled = studies.first & ~joined
    estimate, variance = _estimates(draft, studies.rows & (studies.sum(pooled) > 0))
    weight = np.nan_to_num(1 / variance)
    total = np.where(studies.sum(weight) > 0, studies.sum(weight), np.nan)
    values = {"estimate": studies.sum(weight * np.nan_to_num(estimate)) / total, "variance": 1 / total}
    draft.derive(conversions.STRATA_POOLED, pooled, values, studies.cells(EFFECT))
    sums = {name: studies.sum(draft[name] * draft.design_effect) for name in draft.additive_columns}
    _finish(studies, pooled, sums)


def average_subscales(draft: Draft) -> None:
    studies = Studies(draft)
    estimate, variance = _estimates(draft, studies.rows)
    r, count = draft.assume("sampling_correlation", studies.first), studies.sum(~np.isnan(estimate))
    own, errors = (studies.sum(np.nan_to_num(values)) for values in (variance, np.sqrt(variance)))
    values = {
        "estimate": studies.sum(np.nan_to_num(estimate)) / count,
        "variance": (own + r * (errors**2 - own)) / count**2,
    }
    draft.derive(conversions.SUBSCALES_AVERAGED, studies.first, values, studies.cells(EFFECT))
    sizes = [f"n{suffix}" for suffix in draft.suffixes]
    _finish(studies, studies.first, {name: studies.each(draft[name] * draft.design_effect, "max") for name in sizes})


def _estimates(draft: Draft, where: Bools) -> tuple[Floats, Floats]:
    note_corrections(draft, where & ~draft.by_estimate)
    draft.put(where & ~draft.by_estimate, effects_of_arms(draft))
    return draft["estimate"], draft["variance"]


def _finish(studies: Studies, pooled: Bools, sizes: dict[str, Floats]) -> None:
    """`sizes` are as observed: any design effect is in the variance by now."""
    draft = studies.draft
    stand_on_estimate(draft, pooled)
    draft.put(pooled, {name: np.round(values, DECIMALS) for name, values in sizes.items()})
    draft.design_effect = np.where(pooled, 1.0, draft.design_effect)
    studies.close()
