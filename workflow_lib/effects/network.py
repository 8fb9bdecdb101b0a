"""The effect of each treatment of a trial against each other."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.formulas.cells import Arms, EmptyCells, OneArm
from workflow_lib.core.formulas.means import Means, hedges_correction
from workflow_lib.core.kinds.network import ARM_MEANS
from workflow_lib.core.measures import MEASURES
from workflow_lib.core.numerics.groups import Bools, Floats, Ints, Texts, pairs_within, size_of_set, sum_within
from workflow_lib.core.remarks import Remark
from workflow_lib.effects.remarks import (
    EMPTY_CELL,
    LONE_ARM,
    NO_RATIO_OF_MEANS,
    NO_VARIANCE,
    UNINFORMATIVE,
    omitted_for,
)
from workflow_lib.effects.zero_cells import ARM_CORRECTED, rule_facts


class Pairs(NamedTuple):
    """Each pair of a trial's treatments, in both orders. `row` is a row of the pair's trial, in ascending order."""

    row: Ints
    treatment: Texts
    against: Texts
    estimate: Floats
    variance: Floats


def has_arms(evidence: Evidence) -> bool:
    """Whether each row is an arm, and not a contrast."""
    return bool(len(evidence.rows) and (evidence.rows["comparator"] == "").all())


def pairs_of(evidence: Evidence) -> Pairs:
    """The pairs of a network whose omitted rows have been taken out."""
    treatment = evidence.rows["treatment"].to_numpy(dtype=object)
    if has_arms(evidence):
        trials = _Trials(evidence)
        return Pairs(trials.first, treatment[trials.first], treatment[trials.second], *trials.effects)
    both = np.column_stack([treatment, evidence.rows["comparator"].to_numpy(dtype=object)])
    estimate, variance = np.outer(evidence.column("estimate"), [1, -1]), evidence.column("variance").repeat(2)
    return Pairs(np.arange(len(both)).repeat(2), both.ravel(), both[:, ::-1].ravel(), estimate.ravel(), variance)


def arm_effects(evidence: Evidence) -> dict[str, Any]:
    """Each arm against the reference treatment if its trial has that, and otherwise against the first by name."""
    trials, treatment = _Trials(evidence), evidence.rows["treatment"].to_numpy(dtype=object)
    order = np.lexsort([pd.factorize(treatment, sort=True)[0], treatment != evidence.settings.reference_treatment])
    against = order[np.unique(trials.trial[order], return_index=True)[1]][trials.trial]
    omitted = omitted_for(trials.omissions)
    shown = (trials.second == against[trials.first]) & (omitted.codes == 0)[trials.first]
    estimate, variance = np.full((2, len(treatment)), np.nan)
    estimate[trials.first[shown]], variance[trials.first[shown]] = (values[shown] for values in trials.effects)
    corrected = (trials.added > 0) & (omitted.codes == 0)
    return {
        "against": np.where(np.isnan(estimate), "", treatment[against]),
        "estimate": estimate,
        "variance": variance,
        "omitted": omitted,
        "correction": np.where(corrected, ARM_CORRECTED.text(**rule_facts(evidence)), ""),
    }


@dataclass(frozen=True)
class _Trials:
    """A table of arms. `first` and `second` are the rows of each ordered pair of one trial's arms."""

    evidence: Evidence

    @property
    def trial(self) -> Ints:
        return self.evidence.study_numbers

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints]:
        first, second = pairs_within(self.trial)
        return first[first != second], second[first != second]

    @property
    def first(self) -> Ints:
        return self._pairs[0]

    @property
    def second(self) -> Ints:
        return self._pairs[1]

    @property
    def counts_events(self) -> bool:
        return self.evidence.measure not in ARM_MEANS.measures

    def total(self, values: Floats | Bools) -> Floats:
        """For each arm, the sum over its trial."""
        return sum_within(self.trial, values)

    @cached_property
    def arms(self) -> Ints:
        """For each arm, how many its trial has."""
        return size_of_set(self.trial)

    @cached_property
    def counts(self) -> Arms:
        """Each arm beside itself."""
        timed = MEASURES[self.evidence.measure].per_time
        events, size = self.evidence.column("events"), self.evidence.column("time" if timed else "n")
        return OneArm(events, size, timed).beside_itself()

    @cached_property
    def added(self) -> Floats:
        """What each cell of each arm gains. For two arms, these are the rules of `corrections`."""
        if not self.counts_events:
            return np.zeros(len(self.trial))
        rule, size = self.evidence.settings.zero_cells, self.counts.n1
        empty = self.counts.no_events | self.counts.only_events
        marked = {"arm": empty, "study": self.total(empty) > 0, "all_studies": np.ones_like(empty)}[rule.to]
        by_arm_size = size * self.arms / self.total(size) / 2
        return np.where(marked, by_arm_size if isinstance(rule.add, str) else rule.add, 0)

    @cached_property
    @np.errstate(divide="ignore", invalid="ignore")
    def effects(self) -> tuple[Floats, Floats]:
        """Each pair's estimate and variance."""
        measure, first, second = MEASURES[self.evidence.measure], self.first, self.second
        if self.counts_events:
            own = self.counts
            raw = Arms(own.a[first], own.n1[first], own.a[second], own.n1[second], own.timed)
            return measure.corrected_effect(raw, raw.plus(self.added[first], self.added[second]))
        mean, sd, n = map(self.evidence.column, ("mean", "sd", "n"))
        if measure.arms_add:
            return measure.effect(Means(mean[first], sd[first], n[first], mean[second], sd[second], n[second]))
        # Hedges' g in the SD of all the trial's arms, so that its pairs add up (Gleser and Olkin 2009).
        df = self.total(n - 1)
        pooled_sd = np.sqrt(self.total((n - 1) * sd**2) / df)
        g = (mean[first] - mean[second]) * (hedges_correction(df) / pooled_sd)[first]
        return g, 1 / n[first] + 1 / n[second] + g**2 / (2 * self.total(n)[first])

    @property
    def omissions(self) -> dict[Remark, Bools]:
        """Each reason leaves out a whole trial."""
        measure, (estimate, variance) = MEASURES[self.evidence.measure], self.effects

        def in_any_pair(marked: Bools) -> Bools:
            return np.isin(self.trial, self.trial[self.first[marked]])

        reasons, finite = {LONE_ARM: self.arms == 1}, np.isfinite(estimate) & np.isfinite(variance)
        if self.counts_events and measure.empty_cells is EmptyCells.CORRECTED:
            alike = (self.total(~self.counts.no_events) == 0) | (self.total(~self.counts.only_events) == 0)
            reasons[UNINFORMATIVE] = alike & (self.evidence.settings.zero_cells.double_zero == "omit")
            reasons[EMPTY_CELL] = in_any_pair(~finite)
        elif not self.counts_events and measure.scale.is_logarithm:
            reasons[NO_RATIO_OF_MEANS] = in_any_pair(~np.isfinite(estimate))
        return reasons | {NO_VARIANCE: in_any_pair(~(finite & (variance > 0)))}
