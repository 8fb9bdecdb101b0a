"""A network's trials as independent sets of contrasts, each against its first treatment in alphabetical order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Floats, Groups, Ints, Texts
from workflow_lib.effects.network import Pairs, pairs_of
from workflow_lib.models.multivariate.blocks import Blocks
from workflow_lib.models.multivariate.coding import numbered


@dataclass(frozen=True)
class Contrasts:
    """Treatments are numbered through all the analyses, and so are trials.

    pairs: each pair of a trial's treatments, in both orders. `first`, `second` and `trial` number their parts.
    treatments, names: each analysis's treatments.
    arms, treatment, rows: each trial's arms; and for each arm its treatment, and a row of the evidence.
    """

    pairs: Pairs
    first: Ints
    second: Ints
    trial: Ints
    treatments: Groups
    names: Texts
    trials: Groups
    arms: Groups
    treatment: Ints
    rows: Ints

    @classmethod
    def of(cls, evidence: Evidence) -> "Contrasts":
        pairs = pairs_of(evidence)
        analyses = Groups.from_index(evidence.groups.index[pairs.row], len(evidence.groups))
        first, treatments, names = numbered(analyses, pairs.treatment)
        second = numbered(analyses, pairs.against)[0]
        trial, trials, _ = numbered(analyses, evidence.rows["study"].to_numpy()[pairs.row])
        one = np.unique(trial * len(names) + first, return_index=True)[1]
        arms = Groups.from_index(trial[one], len(trials.index))
        return cls(pairs, first, second, trial, treatments, names, trials, arms, first[one], pairs.row[one])

    @cached_property
    def later(self) -> Ints:
        """The arms that give a contrast: all but each trial's first."""
        return np.flatnonzero(self.arms.position > 0)

    @cached_property
    def groups(self) -> Groups:
        """The contrasts of each analysis."""
        return Groups.from_index(self.trials.index[self.arms.index[self.later]], len(self.trials))

    @cached_property
    def baseline(self) -> Ints:
        """The arm that each contrast is against."""
        return self.arms.starts[self.arms.index[self.later]]

    @cached_property
    def y(self) -> Floats:
        """Reported pairs may not add up exactly. Each arm's mean over its pairs uses them all, in any order."""
        level = np.bincount(self._arm(self.first), self.pairs.estimate) / self.arms.sizes[self.arms.index]
        return level[self.later] - level[self.baseline]

    @cached_property
    def sampling(self) -> Blocks:
        """cov(B − A, C − A) = (v_AB + v_AC − v_BC)/2; NaN if a pair is missing."""
        sizes = self.arms.sizes[self.arms.index]
        starts, place = np.cumsum(sizes) - sizes, self.arms.position
        between = np.full(sizes.sum(), np.nan)
        between[starts + place] = 0
        between[starts[self._arm(self.first)] + place[self._arm(self.second)]] = self.pairs.variance

        def covariance(i: Ints, j: Ints) -> Floats:
            one, other = starts[self.later[i]], starts[self.later[j]]
            return (between[one] + between[other] - between[one + place[self.later[j]]]) / 2

        return Blocks.with_entries(self.arms.index[self.later], covariance)

    def indicators(self, count: int) -> Floats:
        """+1 for each contrast's treatment and −1 for its baseline, where each analysis has `count` treatments."""
        place = self.treatments.position[self.treatment]
        return np.eye(count)[place[self.later]] - np.eye(count)[place[self.baseline]]

    def _arm(self, treatment: Ints) -> Ints:
        """Each pair's arm with that treatment."""
        count = len(self.names)
        return np.searchsorted(self.arms.index * count + self.treatment, self.trial * count + treatment)
